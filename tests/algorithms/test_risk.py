"""Every pair of loss and objective, against a plain program under every mix of rules."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import reference
from reference import generate, least_budget, least_risk, least_worst
from seeds import thinned

import dca
from dca.engine.risk.relaxed_risk import RiskParameters

TAIL, BLEND = dca.CVaR(tail=0.3), dca.CVaR(tail=0.1, weight=0.5)
PAIRS = [
    (True, "worst"),
    (True, "expected"),
    (True, TAIL),
    (False, BLEND),
    (True, BLEND),
    (False, TAIL),
    (False, "expected"),
]


def drawn(seed):
    partial, objective = PAIRS[seed % len(PAIRS)]
    case = generate(seed, nodes=5)
    return reference.partial(case) if partial else case, objective


def solved(case, objective, max_loss=math.inf, **options):
    result = dca.solve(case.game, case.budget, objective=objective, max_loss=max_loss, **options)
    best = least_risk(case, case.budget, objective, max_loss)
    assert dca.verify(case.game, result.strategy, case.budget) == result.loss
    assert result.loss <= max_loss * (1 + 1e-9)
    assert result.status == "optimal"
    assert result.value == pytest.approx(reference.risk(case, result.strategy.losses, objective))
    assert result.value == pytest.approx(best, rel=1.1e-4)
    assert max(step.lower_bound for step in result.history) <= best * (1 + 1e-8)
    assert dca.verify_bound(case.game, result.certificate, case.budget) <= best * (1 + 1e-8)
    return result


@pytest.mark.parametrize("seed", thinned(range(64)))
def test_the_optimum_is_that_of_a_plain_program_and_is_certified(seed):
    assert solved(*drawn(seed)).certified


@pytest.mark.parametrize("seed", thinned(range(64, 78)))
def test_each_solver_finds_it_too(seed, solver):
    solved(*drawn(seed), method="milp", solver=solver, prune=seed % 3 > 0, polish=False)


@pytest.mark.parametrize("seed", thinned(range(128, 192, 2)))
def test_the_way_of_large_games_agrees(seed, choose):
    choose(RiskParameters(small=0, own=0))
    solved(*drawn(seed))


@pytest.mark.parametrize("seed", thinned(range(192, 256, 2)))
def test_a_ceiling_holds_at_the_least_worst_loss_and_above(seed, choose):
    choose(RiskParameters(small=seed % 3 * 1000))
    case, objective = drawn(seed)
    ceiling = least_worst(case, case.budget) * (1 if seed % 4 else 1.1)
    assert solved(case, objective, ceiling).certified


@pytest.mark.parametrize("seed", thinned(range(256, 320, 2)))
def test_the_least_budget_is_that_of_a_plain_program(seed):
    case, objective = drawn(seed)
    target = least_risk(case, case.budget, objective) * (1.2 if seed % 3 else 0)
    least, method = least_budget(case, target, objective), "auto" if seed % 5 else "milp"
    if least == math.inf:
        with pytest.raises(dca.InputError, match="no budget holds"):
            dca.min_budget(case.game, target, objective=objective)
        return
    result = dca.min_budget(case.game, target, objective=objective, method=method)
    dca.verify(case.game, result.strategy, result.budget)
    assert reference.risk(case, result.strategy.losses, objective) <= target * (1 + 1e-11)
    assert result.status == "optimal"
    assert result.budget == pytest.approx(least, rel=1.1e-4)
    assert result.lower_bound <= least * (1 + 2e-8)
    assert result.certified or method == "milp" or not target


@pytest.mark.parametrize("seed", thinned(range(24)))
def test_a_worst_loss_that_rests_on_whole_units_is_certified(seed):
    case = generate(seed, rules=("unit",), nodes=7)
    assert solved(case, "worst", gap=0, polish=False).certified


def test_only_whole_transfers_raise_this_loss():
    """Two units at either end would send 0.8 to the other, and three send a whole one."""
    network = dca.Network.from_networkx(nx.path_graph(3), threshold={0: 1, 1: 0, 2: 1}, weight=0.4)
    rules = {"attacks": {"a": [0], "b": [2]}, "capacity": {0: 0, 2: 0}, "partial": True}
    assert dca.solve(dca.Game(network, **rules), 2).loss == pytest.approx(0.2)
    result = dca.solve(dca.Game(network, **rules, unit=1), 2)
    assert (result.lower_bound, result.certified) == (1, True)


def test_each_fraction_of_a_unit_takes_a_whole_one():
    """The budget looked more than ample, since the three needs add up to less than one unit."""
    network = dca.Network.from_networkx(nx.star_graph(3), threshold=0.2)
    rules = {"capacity": dict.fromkeys((1, 2, 3), 0), "unit": 1, "partial": True}
    game = dca.Game(network, attacks=[[1, 2, 3]], **rules)
    assert dca.solve(game, 5).loss == 0
    assert dca.min_budget(game, 1.5, objective="expected").budget == 2


def outbreaks(count, seed=0, **rules):
    rng, graph = random.Random(seed), nx.powerlaw_cluster_graph(60, 2, 0.3, seed=seed)
    attacks = {}
    for name in range(count):
        hit = attacks[name] = [rng.randrange(60)]
        for node in hit:
            hit += [v for v in graph[node] if v not in hit and rng.random() < 0.25]
    network = dca.datasets.randomize(graph, seed=seed, values="independent")
    return dca.Game(network, attacks=attacks, **rules)


@pytest.mark.parametrize("objective", ["worst", "expected", BLEND])
def test_many_outbreaks_have_the_optimum_of_the_whole_program(objective):
    game = outbreaks(80, partial=True)
    model = dca.to_pulp(game, 40, objective=objective)
    best, result = model.solve().objective, dca.solve(game, 40, objective=objective)
    assert (result.status, result.certified) == ("optimal", True)
    assert result.lower_bound <= best * (1 + 1e-8) <= result.value * (1 + 1e-7)


def test_a_ceiling_on_many_outbreaks_costs_what_the_whole_program_says():
    game = outbreaks(80, partial=True)
    free, least = (
        dca.solve(game, 40, objective=each, polish=False) for each in ("expected", "worst")
    )
    ceiling = 0.7 * least.loss + 0.3 * free.loss
    model = dca.to_pulp(game, 40, objective="expected")
    model.problem += model.loss <= ceiling
    result = dca.solve(game, 40, objective="expected", max_loss=ceiling)
    assert result.certified
    assert free.value < result.value == pytest.approx(model.solve().objective, rel=1e-4)


@pytest.mark.parametrize("objective", ["expected", TAIL])
def test_threads_do_not_change_a_result_of_many_blocks(objective):
    game = outbreaks(2500, partial=True)
    one, three = (dca.solve(game, 40, objective=objective, gap=3e-3, threads=n) for n in (1, 3))
    assert one.allocation == three.allocation
    assert one.lower_bound == three.lower_bound


def test_all_or_nothing_starts_from_the_partial_optimum():
    relaxed = dca.solve(outbreaks(300, partial=True), 40, objective="expected")
    result = dca.solve(outbreaks(300), 40, objective="expected", gap=0.25)
    assert result.certified
    assert 0.75 * relaxed.value <= result.lower_bound <= relaxed.value * 1.001
    assert result.value <= relaxed.value / 0.75


def test_without_edges_the_nodes_that_are_hit_most_often_are_best():
    rng = np.random.default_rng(1)
    attacks = {
        i: range(s, s + rng.geometric(0.1)) for i, s in enumerate(rng.integers(400, size=300))
    }
    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(600)), attacks=attacks)
    counts = np.sort(np.bincount([v for hit in attacks.values() for v in hit]))
    result = dca.solve(game, 30, objective="expected", gap=0)
    assert (result.status, result.certified) == ("optimal", True)
    assert result.value == pytest.approx(counts[:-30].sum() / 300)


def test_attacks_that_tie_get_a_bound():
    network = dca.Network.from_networkx(nx.cycle_graph(300), weight=0.2)
    result = dca.solve(dca.Game(network, k=15), 90, objective="expected", gap=0.15)
    assert result.lower_bound >= 0.85 * result.value > 0.85 * 31 * 0.6


def test_a_callback_ends_the_run_with_a_certified_plan():
    game, seen = outbreaks(1000, partial=True), []
    result = dca.solve(game, 40, objective=TAIL, callback=lambda p: seen.append(p) or len(seen) > 6)
    assert (result.status, result.certified) == ("interrupted", True)
    assert dca.verify(game, result.strategy, 40) == result.loss
    assert 0 < result.lower_bound < result.value <= seen[-1].loss * (1 + 1e-12)
    bounds = [step.lower_bound for step in result.history]
    assert bounds == sorted(bounds)


TOWNS = dca.Network.from_networkx(
    nx.empty_graph("ab"), threshold={"a": 4, "b": 6}, value={"a": 4, "b": 6}
)
STORMS = {"attacks": {"often": ["a"], "seldom": ["b"]}, "probabilities": {"often": 9, "seldom": 1}}


def test_a_ceiling_moves_resource_to_the_rare_attack():
    game = dca.Game(TOWNS, **STORMS, partial=True)
    assert dca.solve(game, 5, objective="expected").allocation == {"a": 4, "b": 1}
    held = dca.solve(game, 5, objective="expected", max_loss=3)
    assert held.allocation == pytest.approx({"a": 2, "b": 3})
    assert (held.value, held.max_loss) == (pytest.approx(0.9 * 2 + 0.1 * 3), 3)
    assert replace(held, certificate=dca.certify(replace(held, certificate=None))).certified


@pytest.mark.parametrize(("partial", "least"), [(True, "2.5"), (False, "6")])
@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_a_ceiling_that_cannot_be_met_is_refused_with_the_bound(objective, partial, least):
    game = dca.Game(TOWNS, **STORMS, partial=partial)
    with pytest.raises(dca.InputError, match=f"no strategy within .* at least {least};"):
        dca.solve(game, 5, objective=objective, max_loss=2)


def test_a_ceiling_that_the_time_leaves_open_says_so():
    game = outbreaks(300)
    with pytest.raises(dca.InputError, match="the time ended"):
        dca.solve(game, 200, objective="expected", max_loss=1, time_limit=0)


@pytest.mark.parametrize("wrong", [-1, math.nan, "low"])
def test_a_ceiling_must_be_an_amount(wrong):
    with pytest.raises(dca.InputError, match="max_loss"):
        dca.solve(dca.Game(TOWNS, **STORMS), 5, max_loss=wrong)


def test_a_frontier_takes_a_ceiling_and_a_start():
    game = dca.Game(TOWNS, **STORMS, partial=True)
    found = dca.frontier(game, [7, 5, 12], objective="expected", max_loss=3, start={"a": 4, "b": 3})
    assert found.values == pytest.approx((2.1, 0.3, 0))
    assert found.losses == pytest.approx((3, 3, 0))
    assert found[-1].unspent == 2


def test_serving_all_demand_takes_the_perfect_budget():
    game = outbreaks(60, partial=True)
    least = dca.min_budget(outbreaks(60)).budget
    for objective in ("worst", TAIL):
        result = dca.min_budget(game, objective=objective)
        assert (result.budget, result.loss, result.certified) == (least, 0, True)
        assert result.game is game
    assert dca.perfect_strategy(game, least).game is game


def test_a_tail_within_one_attack_is_the_worst_loss(choose):
    """Attacks that are too small for the tail go unvisited, and must give no cut."""
    choose(RiskParameters(small=0))
    game = outbreaks(25, seed=3, partial=True)
    worst, tail = (dca.solve(game, 60, objective=each) for each in ("worst", dca.CVaR(tail=1e-9)))
    assert tail.value == pytest.approx(worst.loss, rel=2e-4)
    assert max(step.lower_bound for step in tail.history) <= worst.loss


def test_only_what_no_response_needs_is_taken_back():
    network = dca.Network.from_networkx(nx.star_graph(3), threshold=2, value=2)
    capacity = dict.fromkeys((1, 2, 3), 0)
    game = dca.Game(network, attacks={"a": [1, 2], "b": [3]}, capacity=capacity, partial=True)
    assert dca.solve(game, 9, objective="expected").allocation[0] == 4
