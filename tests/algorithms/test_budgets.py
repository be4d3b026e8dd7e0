"""`min_budget`, `perfect_strategy` and `frontier`."""

import games
import networkx as nx
import pytest
from seeds import thinned

import dca


def assert_least(case, loss, **options):
    result, least = dca.min_budget(case.game, loss, gap=0, **options), case.truth.least_budget(loss)
    assert result.status == "optimal"
    assert result.budget == pytest.approx(least, rel=4e-6)
    assert result.lower_bound <= least * (1 + 1e-7)
    assert dca.verify(case.game, result.strategy, result.budget) == result.loss <= loss * (1 + 1e-9)


@pytest.mark.parametrize("seed", thinned(range(80)))
def test_the_least_budget_matches_brute_force(seed):
    for loss in (0, games.optimum(seed)):
        assert_least(games.small(seed), loss)


def test_the_literal_programs_match_brute_force_on_every_solver(solver):
    for seed in range(16):
        assert_least(games.small(seed), 0, method="lp", solver=solver, prune=seed % 2 == 0)
        assert_least(games.small(seed), games.optimum(seed), method="milp", solver=solver)


@pytest.mark.parametrize("method", ["auto", "lp"])
def test_a_perfect_strategy_exists_from_the_least_budget_on(method, solver):
    for case in map(games.small, range(25)):
        least, options = case.truth.least_budget(0), {"method": method, "solver": solver}
        assert dca.verify(case.game, dca.perfect_strategy(case.game, least, **options), least) == 0
        assert least == 0 or dca.perfect_strategy(case.game, least * 0.9999999, **options) is None


@pytest.mark.parametrize(
    ("name", "with_transfers", "without"),
    [("rand", 587, 1037), ("pow-s", 1686, 1892), ("pow-l", 2319, 3406)],
)
def test_the_papers_perfect_budgets(name, with_transfers, without):
    network = dca.datasets.paper(name)
    for each, least in ((network, with_transfers), (network.isolated(), without)):
        game = dca.Game(each, k=2)
        result = dca.min_budget(game)
        assert (result.budget, result.status) == (least, "optimal")
        assert dca.verify(game, result.strategy, least) == 0
        assert dca.perfect_strategy(game, least).spent <= least
        assert dca.perfect_strategy(game, least - 0.01) is None


def test_a_node_without_value_needs_no_defence():
    game = games.uniform(nx.empty_graph(2), k=0, value={0: 1, 1: 0})
    assert dca.min_budget(game).budget == 1


def test_the_least_budget_for_a_published_loss():
    assert dca.min_budget(dca.Game(dca.datasets.paper("rand"), k=2), 69).budget == 518


@pytest.mark.parametrize("seed", thinned(range(12)))
def test_a_frontier_matches_brute_force(seed):
    case = games.small(seed)
    budgets = [share * case.budget for share in (1.5, 0, 1, 0.5, 1)]
    results = dca.frontier(case.game, budgets, gap=0)
    assert list(results.budgets) == sorted(budgets)
    assert results.losses == pytest.approx([case.truth.least_loss(b) for b in results.budgets])
    for result in results:
        assert dca.verify(case.game, result.strategy, result.budget) == result.loss


def test_a_frontier_never_rises_even_when_cut_short():
    game, budget = games.local()
    results = dca.frontier(game, [budget + i / 10 for i in range(12)], time_limit=0.03)
    assert list(results.losses) == sorted(results.losses, reverse=True)
    bounds = [result.lower_bound for result in results]
    assert bounds == sorted(bounds, reverse=True)


@pytest.mark.parametrize(("budgets", "named"), [([], "empty"), (3, "list"), ([1, -1], r"\[1\]")])
def test_bad_budgets_are_named(budgets, named):
    with pytest.raises(dca.InputError, match=named):
        dca.frontier(games.small(1).game, budgets)


def test_minimums_that_suffice_are_optimal_with_no_time_left():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(2)), k=0, minimum=1, unit=1)
    result = dca.min_budget(game, method="milp", time_limit=0)
    assert (result.budget, result.status) == (2, "optimal")
