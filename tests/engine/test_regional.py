"""Annealing by regions saves resource, and breaks no rule while it does."""

import networkx as nx
import numpy as np
import pytest

import dca
from dca.datasets import randomize
from dca.engine.heuristics import regional
from dca.engine.heuristics.primal_search import AnnealingParameters, PrimalSearch
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.realizing import realize

GRID = randomize(nx.grid_2d_graph(10, 10), seed=3, values="independent")
LOSS, PASSES = 14, 100
RULES = {
    "none": {},
    "unit": {"unit": 0.5},
    "limits": {"capacity": 6, "minimum": dict.fromkeys(GRID.nodes[::7], 1)},
    "thresholds": {"thresholds": lambda attack, node: 2 + (sum(attack) + 3 * node[0]) % 7},
}


def descent(game):
    presolved = PresolvedGame(game)
    search = PrimalSearch(presolved, Monitor(None))
    search.place(presolved.home_needs)
    return search, presolved.target_in(LOSS)


def outcome(attempt):
    try:
        while True:
            next(attempt)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("rules", RULES)
def test_regions_meet_a_budget_that_the_anneal_misses(rules, choose):
    choose(regional.RegionalParameters(equal_at=2))
    choose(AnnealingParameters(hopeless=np.inf))
    game = dca.Game(GRID, k=1, **RULES[rules])
    search, target = descent(game)
    assert outcome(search.anneal(target, 0.0, PASSES)) is None
    budget = 0.99 * search.resource.sum()

    search, _ = descent(game)
    assert outcome(search.anneal(target, budget, PASSES)) is None
    search, _ = descent(game)
    plan = outcome(regional.anneal_and_refine(search, target, budget, PASSES))
    budget *= search.game.resource_unit
    assert dca.verify(game, realize(search.game, plan, budget).strategy, budget) <= LOSS


def test_a_confined_pass_gives_to_no_other_node():
    search, target = descent(dca.Game(GRID, k=1, capacity=9))
    search.place(np.ones(100))
    region, order = np.arange(30), search.game.above(target)
    with pytest.raises(KeyboardInterrupt), search.confined(region):
        search.integral(order, target=target, swaps=1, omega=1.3)
        raise KeyboardInterrupt
    assert search.resource[:30].sum() > 30
    assert (search.resource[30:] == 1).all()

    search.integral(order, target=target, swaps=1, omega=1.3)
    assert search.resource[30:].sum() > 70


def test_a_network_with_no_edges_has_regions_of_one_node():
    network = randomize(nx.empty_graph(40), seed=1, values="independent")
    pairs = {i: [i, (i + 1) % 40, (i + 7) % 40] for i in range(40)}
    search, _ = descent(dca.Game(network, attacks=pairs))
    target = search.game.target_in(8)
    outcome(search.anneal(target, 0.0, PASSES))
    search.repaired()
    before, regions = search.resource.sum(), regional._RegionalAnnealing(search, target)
    for _ in range(20):
        region = regions._region()
        assert len(region) == 1
        regions._anneal(region)
    assert search.resource.sum() <= before
    assert search.plan_within(before, regions.order).loss <= target
