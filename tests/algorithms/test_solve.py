"""`solve` against the brute force, the plain MILP and the published optima."""

import math
import pickle

import games
import networkx as nx
import pytest
from seeds import thinned

import dca


def assert_optimal(result, case, optimum):
    assert result.status == "optimal"
    assert result.loss == pytest.approx(optimum, rel=1e-9)
    assert dca.verify(case.game, result.strategy, case.budget) == result.loss
    assert result.strategy.response(result.worst_attack).loss == result.loss
    for step in result.history:
        assert step.lower_bound <= optimum * (1 + 1e-9)
        assert step.loss >= optimum * (1 - 1e-9)


@pytest.mark.parametrize("seed", thinned(range(200)))
def test_the_default_method_matches_brute_force(seed):
    case = games.small(seed)
    assert_optimal(dca.solve(case.game, case.budget, gap=0), case, games.optimum(seed))


@pytest.mark.parametrize("prune", [True, False])
@pytest.mark.parametrize("seed", thinned(range(40)))
def test_the_milp_matches_brute_force_on_every_solver(seed, solver, prune):
    options = {"method": "milp", "solver": solver, "prune": prune, "gap": 0}
    case = games.small(seed := seed + 40 * prune)
    result = dca.solve(case.game, case.budget, polish=seed % 5 == 0, **options)
    assert_optimal(result, case, games.optimum(seed))


@pytest.mark.parametrize("seed", range(3))
def test_the_default_method_matches_the_milp_where_it_must_branch(seed, solver):
    game, budget = games.gapped(seed)
    result = dca.solve(game, budget, solver=solver, polish=False)
    assert (result.status, result.certified) == ("optimal", True)
    assert result.loss == games.gapped_optimum(seed)


@pytest.mark.parametrize("seed", thinned(range(40)))
def test_a_budget_on_the_edge_of_a_loss(seed):
    case, loss = games.small(seed), games.optimum(seed)
    needed = case.truth.least_budget(loss)
    assert dca.solve(case.game, needed, gap=0).loss == pytest.approx(loss)
    short = dca.solve(case.game, needed * (1 - 1e-7), gap=0)
    assert short.status == "optimal"
    assert needed == 0 or short.loss > loss * (1 + 1e-9)


@pytest.mark.parametrize("seed", thinned(range(40)))
def test_a_loose_gap_still_brackets_the_optimum(seed):
    case = games.small(seed)
    result = dca.solve(case.game, case.budget, gap=0.3)
    assert result.status == "optimal"
    assert result.gap <= 0.3
    assert result.lower_bound <= games.optimum(seed) * (1 + 1e-9) <= result.loss * (1 + 2e-9)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(("resources", "values"), [(1e-7, 1), (1e9, 1), (1, 1e-7), (1e-7, 1e9)])
def test_units_change_nothing(method, resources, values):
    for seed in range(12):
        case = games.small(seed)
        network = case.game.network
        scaled = games.uniform(
            case.graph,
            case.game.k,
            threshold={v: t * resources for v, t in network.thresholds.items()},
            value={v: a * values for v, a in network.values.items()},
        )
        result = dca.solve(scaled, case.budget * resources, method=method, gap=0)
        assert result.status == "optimal"
        assert result.loss / values == pytest.approx(games.optimum(seed), rel=1e-9)
        assert dca.verify(scaled, result.strategy, case.budget * resources) == result.loss


@pytest.mark.parametrize(("name", "optimum"), [("rand", 69), ("pow-s", 740), ("pow-l", 616)])
def test_the_published_optima(name, optimum):
    game = dca.Game(dca.datasets.paper(name), k=2)
    budget = game.network.total_threshold / 2
    result = dca.solve(game, budget)
    assert (result.status, result.loss, result.lower_bound) == ("optimal", optimum, optimum)
    assert dca.verify(game, result.strategy, budget) == optimum


@pytest.mark.parametrize("values", ["threshold", "independent"])
@pytest.mark.parametrize("seed", range(3))
def test_other_seeds_of_the_recipes(seed, values):
    game = dca.Game(dca.datasets.powerlaw_network(300, seed=seed, values=values), k=2)
    budget = game.network.total_threshold * 0.3
    result = dca.solve(game, budget)
    assert result.status == "optimal"
    assert dca.verify(game, result.strategy, budget) == result.loss


@pytest.mark.parametrize("seed", thinned(range(60)))
def test_no_response_leaves_a_node_that_it_could_also_save(seed):
    case = games.small(seed)
    strategy, truth = dca.solve(case.game, case.budget).strategy, case.truth
    fine = truth.defensible([strategy.allocation[v] for v in truth.nodes])
    for attack in case.game.attacks:
        response = strategy.response(attack)
        kept = sum(1 << truth.nodes.index(v) for v in response.defended)
        assert not any(fine[kept | 1 << truth.nodes.index(v)] for v in response.lost)


def test_the_users_own_attack_sets():
    network = dca.Network.from_networkx(
        nx.empty_graph("abcd"), value={"a": 5, "b": 1, "c": 3, "d": 3}
    )
    game = dca.Game(network, attacks={"north": ["a", "b"], "south": ["c", "d"], "none": []})
    assert [dca.solve(game, budget).loss for budget in range(5)] == [6, 6, 3, 1, 0]
    assert dca.solve(game, 2).strategy.response("none").loss == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_result_is_the_same_for_any_thread_count(seed):
    game, budget = games.gapped(seed)
    one, *others = (dca.solve(game, budget, threads=n, seed=7) for n in (1, 2, 8))
    for other in others:
        assert other.strategy.allocation == one.strategy.allocation
        assert (other.loss, other.lower_bound) == (one.loss, one.lower_bound)


def test_a_result_survives_pickling():
    case = games.small(3)
    result = dca.solve(case.game, case.budget)
    assert pickle.loads(pickle.dumps(result)).strategy.losses == result.strategy.losses


def test_the_explanation_names_the_attack_and_the_numbers():
    result = dca.solve(dca.Game(dca.datasets.paper("rand"), k=2), 518.5)
    assert "reaches thresholds of 587 and the budget is 518.5" in result.explain()


def test_the_explanation_admits_a_solvers_search():
    game, budget = games.gapped(0)
    result = dca.solve(game, budget, method="milp")
    assert "solver's search" in result.explain() and "was not checked" in result.explain()
    assert not result.certified
    assert 0 < dca.verify_bound(game, result.certificate, budget) < result.lower_bound


def test_the_solver_given_is_the_one_used():
    class Counting:
        calls = 0

        def solve(self, program, options):
            self.calls += 1
            return dca.solvers.get_solver("highs").solve(program, options)

    solver = Counting()
    result = dca.solve(*games.gapped(0), method="milp", solver=solver)
    assert result.loss == games.gapped_optimum(0)
    assert solver.calls > 0


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        *(("budget", bad) for bad in (-1, math.nan, -math.inf, "3", None, True)),
        ("method", "mip"),
        ("solver", "higs"),
        ("prune", "yes"),
        ("time_limit", -1),
        ("time_limit", math.nan),
        ("gap", 1),
        ("gap", -0.1),
        ("seed", 0.5),
        ("threads", 0),
        ("callback", 3),
        ("progress", "on"),
        ("game", nx.path_graph(2)),
    ],
)
def test_a_bad_argument_is_named(name, bad):
    arguments = {"game": games.small(1).game, "budget": 1, name: bad}
    with pytest.raises(dca.InputError, match=name):
        dca.solve(**arguments)
