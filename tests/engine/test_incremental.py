"""Incremental passes reach the plain program's optimum, in few passes, on any number of threads."""

import math
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import reference
from reference import generate, with_depots
from seeds import seeds

import dca
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import Recourse, recourse_for
from dca.engine.risk.bundle import Bundle
from dca.engine.risk.incremental import IncrementalParameters, IncrementalPasses
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.relaxed_risk import RiskParameters
from dca.model.objectives import objective_of

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))

from campaign_trial import IN_ANY_GAME

OBJECTIVES = ["expected", dca.CVaR(tail=0.6), dca.CVaR(tail=0.1, weight=0.5)]
TAIL = dca.CVaR(tail=0.1)


def outbreaks(count=4000, size=1.0, worth=1.0, **rules):
    """A game, and a tenth of its total threshold."""
    random, graph = np.random.default_rng(5), nx.powerlaw_cluster_graph(120, 2, 0.6, seed=5)
    thresholds, values = random.integers(1, 11, (2, len(graph))) * [[size], [worth]]
    network = dca.Network.from_networkx(
        graph, threshold=dict(enumerate(thresholds)), value=dict(enumerate(values)), weight=0.6
    )
    attacks = dca.cascades(network, count, chance=0.28, seed=5)
    return dca.Game(network, attacks=attacks, **{"partial": True} | rules), thresholds.sum() / 10


@pytest.fixture
def counts(monkeypatch):
    """How many incremental passes are made, and how many attacks are answered."""
    counts = {"passes": 0, "attacks": 0}
    run, in_blocks = IncrementalPasses.run, Recourse._in_blocks

    def counted_run(*args):
        counts["passes"] += 1
        return run(*args)

    def counted_blocks(recourse, attacks, *args):
        counts["attacks"] += len(attacks)
        return in_blocks(recourse, attacks, *args)

    monkeypatch.setattr(IncrementalPasses, "run", counted_run)
    monkeypatch.setattr(Recourse, "_in_blocks", counted_blocks)
    return counts


@pytest.mark.parametrize("seed", seeds(96, 24))
def test_the_optimum_is_the_plain_programs_under_any_rules(seed, choose):
    choose(IN_ANY_GAME, RiskParameters(small=0, own=0))
    case, objective = generate(seed, nodes=6), OBJECTIVES[seed % 3]
    case = (
        with_depots(case, seed) if seed % 4 == 3 else reference.partial(case) if seed % 4 else case
    )
    ceiling = reference.least_worst(case, case.budget) * 1.1 if seed % 8 == 1 else math.inf
    result = dca.solve(case.game, case.budget, objective=objective, max_loss=ceiling)
    best = reference.least_risk(case, case.budget, objective, ceiling)
    stake = max(sum(case.value(a, v) for v in hit) for a, hit in case.attacks.items())
    assert result.status == "optimal"
    assert result.value == pytest.approx(best, rel=1.1e-4, abs=1e-6 * stake)
    assert max(step.lower_bound for step in result.history) <= best + 1e-7 * stake


@pytest.mark.parametrize(
    ("objective", "rules"),
    [
        ("expected", {}),
        (TAIL, {}),
        (dca.CVaR(tail=0.05, weight=0.5), {"capacity": 2, "minimum": 0.1}),
        ("expected", {"transfer_cost": 0.05}),
        ("expected", {"max_sites": 6}),
    ],
)
def test_they_agree_with_the_bundle_in_half_the_work(objective, rules, choose, counts):
    game, budget = outbreaks(**rules)
    result = dca.solve(game, budget, objective=objective, gap=1e-3)
    work = counts["attacks"]
    choose(IncrementalParameters(on=False))
    other = dca.solve(game, budget, objective=objective, gap=1e-3)
    assert result.status == other.status == "optimal" and result.certified
    assert max(result.lower_bound, other.lower_bound) <= min(result.value, other.value)
    assert 2 * work < counts["attacks"] - work


@pytest.mark.parametrize("objective", ["expected", TAIL])
@pytest.mark.parametrize(("size", "worth"), [(1234.5, 0.0007), (0.0007, 98765.4321)])
def test_no_step_depends_on_the_units(objective, size, worth, counts):
    usual = dca.solve(*outbreaks(), objective=objective, gap=1e-3)
    passes = counts["passes"]
    scaled = dca.solve(*outbreaks(size=size, worth=worth), objective=objective, gap=1e-3)
    assert scaled.value == pytest.approx(usual.value * worth, rel=1e-3)
    assert 0 < passes <= 12 and counts["passes"] - passes <= 12


@pytest.mark.parametrize("objective", ["expected", TAIL])
def test_threads_change_no_digit(objective):
    game, budget = outbreaks()
    one, five = (dca.solve(game, budget, objective=objective, threads=n) for n in (1, 5))
    assert (one.allocation, one.lower_bound) == (five.allocation, five.lower_bound)
    assert np.array_equal(one.certificate.root.prices, five.certificate.root.prices)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_mixed_cut_holds_for_every_allocation(objective):
    game, budget = outbreaks(2000)
    game = PresolvedGame(game, "equal")
    risk, recourse = RiskMeasure(game, objective_of(objective)), recourse_for(game, Monitor(None))
    bundle = Bundle(recourse_for(game, Monitor(None), divisible=True), risk)
    bundle.begin(game.budget_in(budget), game.allocations, np.ones(game.node_count))
    bundle.increment(bundle.centre.resource)
    random = np.random.default_rng(0)
    for _ in range(7):
        bundle.step()
        constant, earnings, _ = bundle._passes.cut()
        for spread in 0, 0.05, 1:
            point = bundle._passes.point * random.lognormal(0, spread, game.node_count)
            assert risk(recourse.losses(point)) >= (constant - earnings @ point) * (1 - 1e-7)
    assert bundle.incremental and bundle.lower > 0.99 * risk(recourse.losses(bundle._passes.point))


def test_a_least_budget_is_found_with_the_same_cuts(counts):
    game, budget = outbreaks()
    target = dca.solve(game, budget, objective="expected").value
    found = dca.min_budget(game, target, objective="expected", gap=0.01)
    assert found.certified and found.lower_bound <= budget
    assert found.budget == pytest.approx(budget, rel=0.011)


def test_all_or_nothing_starts_from_them(counts):
    relaxed = dca.solve(*outbreaks(), objective="expected")
    counts["passes"] = 0
    result = dca.solve(*outbreaks(partial=False), objective="expected", gap=0.2)
    assert counts["passes"] > 0 and result.certified
    assert result.lower_bound <= relaxed.value <= result.value


@pytest.mark.parametrize("objective", ["expected", TAIL])
@pytest.mark.parametrize("rounds", [10, 30, 100])
def test_a_run_that_is_stopped_within_a_pass_has_a_certified_bound(objective, rounds, monkeypatch):
    game, budget = outbreaks()
    best = dca.solve(game, budget, objective=objective)
    cuts_at, left = IncrementalPasses._cuts_at, iter(range(rounds))

    def until_the_time_is_up(passes, *args):
        if next(left, None) is None:
            passes._recourse.monitor.deadline = 0.0
        return cuts_at(passes, *args)

    monkeypatch.setattr(IncrementalPasses, "_cuts_at", until_the_time_is_up)
    result = dca.solve(game, budget, objective=objective, time_limit=100)
    rule = dca.evaluate(game, dca.baseline(game, budget, "exposure"), objective=objective)
    assert result.status == "time_limit" and result.certified
    assert 0 < dca.verify_bound(game, result.certificate, budget) <= best.value
    assert best.lower_bound <= result.value < rule.value


def test_the_check_is_made_however_long_it_is_expected_to_take(monkeypatch):
    monkeypatch.setattr("dca.engine.bounds.proofs._SECONDS_PER_WEIGHTED_PRICE", 1.0)
    assert dca.solve(*outbreaks(), objective="expected", time_limit=5).certified


def test_thresholds_and_values_that_span_orders_of_magnitude_are_no_obstacle(counts):
    """A village's first unit earns thousands of times a city's, and must not draw the budget."""
    random, graph = np.random.default_rng(0), nx.powerlaw_cluster_graph(200, 2, 0.5, seed=1)
    threshold, value = (dict(enumerate(x)) for x in random.lognormal(8, 2, (2, len(graph))))
    network = dca.Network.from_networkx(graph, threshold=threshold, value=value, weight=0.5)
    game = dca.Game(network, attacks=dca.cascades(network, 4000, chance=0.2, seed=1), partial=True)
    result = dca.solve(game, network.total_threshold / 20, objective="expected", gap=0.01)
    assert result.certified and counts["attacks"] < 40 * len(set(game.attacks.values()))
