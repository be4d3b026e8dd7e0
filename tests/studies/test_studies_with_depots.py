"""Every study keeps to max_sites, opening costs and transfer costs, and takes no limit on stock."""

import json
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import reference
from reference import generate, with_depots
from seeds import seeds

import dca
from dca.studies.sweeps.identity import game_digest

pytestmark = pytest.mark.filterwarnings("error")

RULES = ("even", "degree", "exposure")
ROAD = dca.Network.from_networkx(nx.path_graph(5), value=10)
COSTS = {"max_sites": 2, "opening_cost": 0.5, "transfer_cost": 2}


def sample(seed, count=200, **rules):
    """One or two towns on the road are hit."""
    hit = np.random.default_rng(seed).integers(5, size=(count, 2)).tolist()
    return dca.Game(ROAD, attacks=list(map(set, hit)), partial=True, **rules)


def supply(**rules):
    """Three depots that reach both places. Only they can hold stock, and "near" is nearest."""
    hours = {(z, v): h for z, h in {"far": 9, "near": 1, "mid": 4}.items() for v in "ab"}
    network = dca.Network.from_networkx(nx.DiGraph(list(hours)), threshold=6, value=600)
    rules |= {"capacity": {"a": 0, "b": 0}, "partial": True, "transfer_cost": hours}
    return dca.Game(network, attacks=[["a"], ["a", "b"]], **rules)


@pytest.mark.parametrize("seed", seeds(64, 14))
def test_every_baseline_keeps_the_rules(seed):
    case = with_depots(generate(5 * seed), seed)
    for rule in (*RULES, dict.fromkeys(list(case.thresholds)[::2], 1)):
        for budget in (case.budget, math.inf):
            strategy = dca.Strategy(case.game, dca.baseline(case.game, budget, rule))
            dca.verify(case.game, strategy, budget)


def test_the_best_scores_become_the_sites():
    game = dca.Game(ROAD, k=0, max_sites=2, minimum={0: 0.25})
    assert dca.baseline(game, 9, {3: 2, 4: 1}) == {0: 0.25, 1: 0, 2: 0, 3: 1, 4: 0}
    assert dca.baseline(game, 3, "even") == {0: 1.5, 1: 1.5, 2: 0, 3: 0, 4: 0}


@pytest.mark.parametrize("rule", RULES)
def test_among_equal_depots_the_cheapest_are_stocked(rule):
    def held(**rules):
        return {z: x for z, x in dca.baseline(supply(**rules), math.inf, rule).items() if x}

    assert held(max_sites=1) == {"near": 12}
    assert held(max_sites=2) == {"near": 6, "mid": 6}
    assert held(max_sites=1, opening_cost={"near": 100}) == {"mid": 12}


def test_opening_costs_move_the_values_and_the_intervals_of_a_comparison():
    plans = {"one": {2: 2}, "two": {1: 1, 3: 1}}
    free, dear = (
        dca.compare(sample(0, transfer_cost=2, opening_cost=cost), plans) for cost in (0, 50)
    )
    assert (free["two"].verdict, dear["two"].verdict) == ("better", "worse")
    for sites, name in enumerate(plans, 1):
        before, after = free[name], dear[name]
        assert (after.opening_cost, after.losses) == (50 * sites, before.losses)
        assert after.value == after.lower_bound == pytest.approx(before.value + 50 * sites)
        assert after.interval == pytest.approx(np.add(before.interval, 50 * sites))
        paired = np.add(before.difference_interval, 50 * (sites - 1))
        assert after.difference_interval == pytest.approx(paired)
    assert dear.to_pandas().opening_cost.tolist() == [50, 100]
    assert "opening + expected loss" in repr(dear) and "opening" not in repr(free)
    with pytest.raises(dca.DcaError, match="max_sites is 1"):
        dca.compare(sample(0, max_sites=1), plans)


@pytest.mark.parametrize("seed", seeds(28, 7))
def test_a_compared_value_is_that_of_a_plain_program(seed):
    case = with_depots(generate(5 * seed, nodes=5), seed)
    plan = dca.baseline(case.game, case.budget, "even")
    losses = {attack: reference.best_response(case, plan, attack) for attack in case.attacks}
    found = dca.compare(case.game, {"even": plan}, objective="worst")["even"]
    stake = max(sum(case.value(a, v) for v in hit) for a, hit in case.attacks.items())
    value = case.opening_costs(plan) + max(losses.values())
    assert found.value == pytest.approx(value, abs=1e-7 * stake)


def test_an_interval_leaves_room_for_the_carriage_of_an_attack_that_was_missed():
    network = dca.Network.from_networkx(nx.path_graph(3), value=[1, 1, 1000])
    costs = {(0, 1): 0, (1, 2): 900}
    game = dca.Game(network, attacks=[[0]] * 200, partial=True, transfer_cost=costs)
    low, high = dca.compare(game, {"plan": {1: 3}})["plan"].interval
    assert low == 0 and high > 900 * 3 / 200


@pytest.mark.parametrize("budget", [2, math.inf])
def test_a_validation_counts_the_opening_costs_on_both_sides(budget):
    result = dca.solve(sample(0, **COSTS), budget, objective="expected")
    fresh = [sample(seed, **COSTS) for seed in range(1, 5)]
    validation = dca.validate(result, fresh, gap=1e-6)
    values = [dca.evaluate(game, result.allocation, objective="expected").value for game in fresh]
    optima = [dca.solve(game, budget, objective="expected", gap=1e-6).value for game in fresh]
    assert validation.gaps == pytest.approx(np.subtract(values, optima), abs=1e-4)
    assert validation.value == pytest.approx(np.mean(values)) == validation.lower_bound
    assert validation.estimate <= validation.limit < math.inf
    assert validation.opening_cost == 1 and "opening costs plus" in " ".join(
        repr(validation).split()
    )


@pytest.mark.parametrize("rule", COSTS)
def test_a_fresh_game_must_have_the_same_rules(rule):
    result = dca.evaluate(sample(0, **COSTS), {2: 1}, objective="expected")
    for other in (None, 3):
        with pytest.raises(dca.InputError, match=rf"games\[1\] differs .* in '{rule}'"):
            dca.validate(result, [sample(1, **COSTS), sample(2, **COSTS | {rule: other})])


@pytest.mark.parametrize("seed", seeds(40, 8))
def test_every_failure_under_transfer_costs_agrees_with_a_plain_program(seed):
    case = with_depots(generate(5 * seed, nodes=5), seed, ["transfer_cost", "opening_cost"])
    plan = dict(dca.baseline(case.game, 2 * case.budget, "even"))
    stake = max(sum(case.value(a, v) for v in hit) for a, hit in case.attacks.items())
    for row in dca.failures(dca.Strategy(case.game, plan)).itertuples():
        left, damaged = plan | {row.failed: 0}, case
        if row.kind == "link":
            ways = [row.failed] if case.directed else [row.failed, row.failed[::-1]]
            left, damaged = plan, replace(case, arcs=case.arcs | dict.fromkeys(ways, 0))
        losses = {a: reference.best_response(damaged, left, a) for a in case.attacks}
        expected = pytest.approx([max(losses.values()), case.mean(losses)], abs=1e-7 * stake)
        assert [row.loss, row.expected_loss] == expected and row.status == "optimal"


def test_a_closed_link_sends_the_stock_the_long_way():
    plan = dca.Strategy(supply(), {"near": 12, "far": 12})
    (row,) = dca.failures(plan, links=[("near", "a")]).itertuples()
    assert (row.loss, row.harm, row.expected_harm) == pytest.approx((60, 48, 48))


def test_each_rule_is_part_of_a_games_identity_unless_it_changes_nothing():
    games = [sample(0), *(sample(0, **{rule: x}) for rule in COSTS for x in (1, 2))]
    assert len({game_digest(game)[0] for game in games}) == len(games)
    assert game_digest(sample(0, opening_cost=0, transfer_cost=0)) == game_digest(games[0])


@pytest.mark.parametrize("objective", ["worst", "expected", dca.CVaR(tail=0.2)])
def test_a_sweep_shows_and_keeps_the_value(objective, tmp_path):
    games = {sites: sample(0, 30, **COSTS | {"max_sites": sites}) for sites in (1, 2)}
    options = {"algorithms": ["solve", "exposure"], "objective": objective, "folder": tmp_path}
    first, second = (dca.sweep(games, [2, math.inf], **options) for _ in "12")
    assert first == second and all(run.reused for run in second)
    for run in second:
        strategy = run.result.strategy
        assert len(strategy.sites) <= run.game and run.opening_cost == strategy.opening_cost
        assert run.value == run.risk(objective) == run.result.value
        assert run.risk("worst") == run.opening_cost + run.loss
        assert (run.share is None) == (run.result.budget == math.inf)
    assert {"opening_cost", "value"} <= {*repr(second).split()} & {*second.to_pandas().columns}
    for path in tmp_path.glob("runs/*.json"):
        json.loads(path.read_text(), parse_constant=pytest.fail)


def test_a_folder_keeps_a_relaxation_without_a_budget(tmp_path):
    for _ in "12":
        (run,) = dca.sweep(sample(0, 9), math.inf, algorithms="relax", folder=tmp_path)
    assert run.reused and run.result.budget == math.inf


@pytest.mark.parametrize("rule", COSTS)
def test_an_answer_to_the_game_without_a_rule_fails(rule):
    free = sample(0, 30)
    algorithms = {
        "plan": lambda game, budget: dca.evaluate(free, {1: 2, 3: 2}).strategy,
        "relaxation": lambda game, budget: dca.relax(free, budget),
    }
    with pytest.warns(UserWarning, match="2 of 2 runs had an error"):
        table = dca.sweep(sample(0, 30, **{rule: 1}), 4, algorithms=algorithms)
    assert [run.status for run in table] == ["failed", "failed"]
