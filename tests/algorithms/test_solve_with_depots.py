"""The engine under max_sites, opening costs and transfer costs, against plain programs."""

import math
import signal
import threading
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import reference
import sites
from reference import generate, with_depots
from seeds import seeds

import dca
from dca.engine.risk.relaxed_risk import RiskParameters
from dca.engine.sites.bundle import CoreParameters
from dca.model.allocation_set import AllocationSet

OBJECTIVES = ["worst", "expected", dca.CVaR(tail=0.4), dca.CVaR(tail=0.05, weight=0.3)]
FOR_LARGE_GAMES = RiskParameters(small=0, own=0), CoreParameters(least=1, per_site=1)


def posed(seed):
    case = with_depots(generate(3 * seed, nodes=5), seed)
    return case, case.budget if seed % 5 else math.inf, OBJECTIVES[seed % 4]


def near(case, value):
    stake = max(sum(case.value(a, v) for v in hit) for a, hit in case.attacks.items())
    return pytest.approx(value, rel=1e-4, abs=1e-6 * stake)


def assert_optimal(result, least):
    game = result.game
    assert dca.verify(game, result.strategy, result.budget) == pytest.approx(result.loss)
    assert result.status == "optimal"
    assert result.value == least and result.lower_bound == least


@pytest.mark.parametrize("seed", seeds(120, 24))
def test_the_optimum_is_the_best_over_every_set_of_sites(seed):
    game, budget, objective, ceiling = sites.drawn(seed)
    result = dca.solve(game, budget, objective=objective, max_loss=ceiling)
    least = sites.optimum(game, budget, objective, ceiling)
    assert_optimal(result, pytest.approx(least, abs=1e-5))
    assert result.certified


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", seeds(84, 14))
def test_each_method_reaches_the_plain_programs_optimum(seed, large, choose):
    case, budget, objective = posed(seed)
    choose(*FOR_LARGE_GAMES * large)
    result = dca.solve(case.game, budget, objective=objective)
    assert_optimal(result, near(case, reference.least_risk(case, budget, objective)))


@pytest.mark.parametrize("seed", seeds(28, 7))
def test_so_does_the_solver(seed, solver):
    case, budget, objective = posed(seed)
    result = dca.solve(case.game, budget, objective=objective, method="milp", solver=solver)
    assert_optimal(result, near(case, reference.least_risk(case, budget, objective)))
    assert dca.certify(result).bound <= result.value


@pytest.mark.parametrize("seed", seeds(42, 7))
def test_an_allocation_is_worth_its_opening_costs_and_its_best_responses(seed):
    case, budget, objective = posed(seed)
    allocation = dca.solve(case.game, budget, polish=False).allocation
    losses = {a: reference.best_response(case, allocation, a) for a in case.attacks}
    value = case.opening_costs(allocation) + reference.risk(case, losses, objective)
    assert dca.evaluate(case.game, allocation, objective=objective).value == near(case, value)


@pytest.mark.parametrize("seed", seeds(30, 6))
def test_the_least_budget_keeps_to_the_sites_and_pays_for_carriage(seed):
    rules = [["max_sites"], ["transfer_cost"], ["max_sites", "transfer_cost"]][seed % 3]
    case, objective = with_depots(generate(3 * seed, nodes=5), seed, rules), OBJECTIVES[seed % 4]
    target = 1.01 * reference.least_risk(case, case.budget, objective)
    result = dca.min_budget(case.game, target, objective=objective)
    dca.verify(case.game, result.strategy, result.budget)
    assert result.status == "optimal" and result.strategy.risk(objective) <= target * (1 + 1e-9)
    least = reference.least_budget(case, target, objective)
    assert result.budget == pytest.approx(least, rel=3e-4, abs=1e-6 * case.budget)


def line(**rules):
    """Each of five nodes in a row may be hit, and needs 1."""
    return dca.Game(dca.Network.from_networkx(nx.path_graph(5), value=10), k=0, **rules)


def test_a_least_budget_refuses_opening_costs_and_names_too_few_sites():
    with pytest.raises(dca.InputError, match=r"opening_cost.*frontier"):
        dca.min_budget(line(opening_cost=1))
    with pytest.raises(dca.InputError, match="raise max_sites"):
        dca.min_budget(line(max_sites=1))


def test_a_perfect_strategy_needs_enough_sites_and_uses_only_free_links():
    assert dca.perfect_strategy(line(max_sites=1), math.inf) is None
    assert len(dca.perfect_strategy(line(max_sites=2, opening_cost=99), 2).sites) == 2
    tolls = line(partial=True, transfer_cost=lambda u, v: 3 * (0 in (u, v)))
    assert dca.perfect_strategy(tolls, 2.9) is None
    assert dca.verify(tolls, dca.perfect_strategy(tolls, 3), 3) == 0


def test_a_frontier_may_end_at_no_limit():
    game = line(partial=True, opening_cost=1, transfer_cost=2)
    results = dca.frontier(game, [math.inf, 0, 2], objective="expected")
    # Two sites serve three other nodes at 2 each, and a third saves only 0.4.
    assert [result.value for result in results] == pytest.approx([10, 3.2, 3.2])


def test_no_site_at_all_and_nothing_at_stake():
    assert dca.solve(line(max_sites=0), 5).value == 10
    worthless = line(values=lambda attack, node: 0, minimum={2: 1}, opening_cost=3)
    result = dca.solve(worthless, 5, objective="expected")
    assert (result.value, result.status, result.certified) == (3, "optimal", True)


def test_a_ceiling_on_the_worst_loss_can_force_a_dear_site_open():
    game = line(opening_cost=1e6)
    assert dca.solve(game, 5).value == 10
    assert dca.solve(game, 5, max_loss=9).value == 2e6


def test_rounding_counts_the_minimums_that_an_allocation_leaves_out():
    allowed = AllocationSet(np.array([0.0, 2.0]), np.full(2, np.inf), True)
    assert allowed.rounded(np.array([3.0, 0.0]), 3).tolist() == [1, 2]


def supply(seed, scenarios=60, **rules):
    """Ten depots and 25 places, which is enough for cuts."""
    random = np.random.default_rng(seed)
    depots, places = random.random((10, 1, 2)), random.random((25, 2))
    names = [f"p{v}" for v in range(25)]
    hours = np.round(10 * np.linalg.norm(depots - places, axis=2), 1)
    links = pd.DataFrame(hours, index=[f"d{z}" for z in range(10)], columns=names)
    demand = pd.DataFrame(random.integers(0, 20, (scenarios, 25)), columns=names)
    return dca.Game.from_tables(links, demand, shortage_cost=30, **rules)


@pytest.mark.parametrize(
    ("rules", "budget"),
    [
        ({"opening_cost": 60, "capacity": 90}, math.inf),
        ({"max_sites": 3}, 260),
        ({"opening_cost": 40, "max_sites": 4, "capacity": 100}, 280),
        ({"capacity": 40}, 250),
    ],
)
@pytest.mark.parametrize("seed", seeds(6, 1))
def test_a_supply_model_has_the_whole_milps_optimum(seed, rules, budget):
    game, objective = supply(seed, 15, **rules), OBJECTIVES[(seed + 1) % 4]
    result = dca.solve(game, budget, objective=objective)
    least = dca.to_pulp(game, budget, objective=objective).solve().objective
    assert_optimal(result, pytest.approx(least, rel=1.1e-4))
    assert result.certified


@cache
def outbreaks(**rules):
    graph = nx.powerlaw_cluster_graph(120, 3, 0.3, seed=2)
    network = dca.datasets.randomize(graph, seed=2, values="independent")
    return dca.Game(network, attacks=dca.cascades(network, 600, chance=0.2, seed=2), **rules)


@pytest.mark.parametrize(
    "rules",
    [
        {"max_sites": 4, "partial": True},
        {"transfer_cost": 0.2, "partial": True},
        pytest.param({"max_sites": 4}, marks=pytest.mark.slow),
    ],
)
def test_the_threads_change_no_digit(rules):
    game, gap = outbreaks(**rules), 0.005 if "partial" in rules else 0.05
    one, two = (dca.solve(game, 80, objective="expected", gap=gap, threads=n) for n in (1, 2))
    assert one.certified and one.status == "optimal"
    assert (one.allocation, one.lower_bound) == (two.allocation, two.lower_bound)


def test_the_sites_beat_the_largest_holders_of_the_free_plan():
    game, free = outbreaks(max_sites=4, partial=True), outbreaks(partial=True)
    stock = dca.solve(free, 80, objective="expected", gap=0.01).allocation
    closed = dict.fromkeys(sorted(stock, key=stock.get)[:-4], 0)
    largest = dca.Game(game.network, attacks=game.attacks, partial=True, capacity=closed)
    chosen, other = (dca.solve(g, 80, objective="expected", gap=1e-3) for g in (game, largest))
    assert chosen.value <= other.value * (1 + 1e-3) and len(chosen.strategy.sites) == 4


def test_a_limit_that_the_papers_plan_keeps_to_costs_nothing():
    result = dca.solve(dca.Game(dca.datasets.paper("rand"), k=2, max_sites=150), 518.5)
    assert (result.loss, result.status, result.certified) == (69, "optimal", True)


def assert_sound(result, status):
    assert result.status == status and 0 <= result.lower_bound < result.value
    assert dca.verify(result.game, result.strategy, 80) == pytest.approx(result.loss)
    assert all(step.lower_bound <= result.lower_bound for step in result.history)


@pytest.mark.parametrize("limit", [0, 0.3])
def test_a_time_limit_leaves_a_plan_on_few_sites(limit):
    game = outbreaks(max_sites=4, opening_cost=0.5)
    assert_sound(dca.solve(game, 80, objective="expected", time_limit=limit), "time_limit")


def test_a_callback_hears_the_value_and_can_stop_the_run():
    game, heard = outbreaks(opening_cost=2, partial=True), []

    def listen(step):
        heard.append(step)
        return len(heard) > 3

    result = dca.solve(game, 80, objective="expected", callback=listen)
    assert_sound(result, "interrupted")
    assert heard[-1].loss == pytest.approx(result.value)


@pytest.mark.usefixtures("no_finalizers")
def test_ctrl_c_ends_the_tree_and_the_swaps():
    game, threads = outbreaks(max_sites=4), set(threading.enumerate())
    timer = threading.Timer(1.5, signal.raise_signal, [signal.SIGINT])

    def start_once(step):
        if timer.ident is None:
            timer.start()

    try:
        result = dca.solve(game, 80, objective="expected", callback=start_once)
    finally:
        timer.cancel()
        timer.join()
    assert_sound(result, "interrupted")
    assert set(threading.enumerate()) <= threads


def test_a_start_is_never_made_worse():
    game = supply(0, max_sites=3, opening_cost=20)
    best = dca.solve(game, 260, objective="expected")
    again = dca.solve(game, 260, objective="expected", start=best.allocation, time_limit=0)
    assert again.value <= best.value * (1 + 1e-9)
    assert replace(again, certificate=best.certificate).certified


def test_a_game_without_these_rules_loads_no_kernel_for_them(monkeypatch):
    from dca.flow import loading

    def refuse(say):
        raise AssertionError("loaded")

    monkeypatch.setattr(loading, "_loaded_for_depots", threading.Event())
    monkeypatch.setattr(loading, "_load_for_depots", refuse)
    assert dca.solve(line(partial=True), 2).loss == 0
    with pytest.raises(AssertionError, match="loaded"):
        dca.solve(line(max_sites=2), 2)


def test_a_ceiling_that_only_the_tolerance_seems_to_allow_still_forces_a_site_open():
    network = dca.Network.from_networkx(nx.empty_graph("ab"), value={"a": 100, "b": 5})
    game = dca.Game(network, attacks=[{"a", "b"}], partial=True, opening_cost={"a": 1, "b": 1000})
    result = dca.solve(game, 2, max_loss=5 - 1e-7)
    assert (result.value, result.status, result.certified) == (1001, "optimal", True)


def test_a_last_fraction_is_priced_as_a_whole_unit_among_millions():
    needs = {"city": 4_000_000.3, "farm": 5.6, "mill": 65.2}
    network = dca.Network.from_networkx(nx.empty_graph(needs), threshold=needs, value=9)
    game = dca.Game(network, attacks=[set(needs)], partial=True, unit=1, opening_cost=1)
    result = dca.solve(game, 2_000_000, gap=0)
    least = 3 + 9 * (1 - (2_000_000 - 72) / needs["city"])
    assert_optimal(result, pytest.approx(least, rel=1e-6))
    assert result.certified
