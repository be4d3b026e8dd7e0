"""The level method, and the plans that come of it."""

from itertools import islice

import networkx as nx
import numpy as np
import pytest

import dca
from dca.engine.bounds.level_method import LevelMethod, LevelParameters, hub_allocation
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import Separator


def social_game(nodes, seed, k=2):
    graph = nx.barabasi_albert_graph(nodes, 2, seed=seed)
    return dca.Game(dca.datasets.randomize(graph, seed=seed, values="independent"), k=k)


@pytest.mark.parametrize(("seed", "k", "share"), [(0, 2, 0.1), (1, 2, 0.3), (2, 1, 0.2)])
def test_the_two_sides_close_in_on_the_papers_relaxation(seed, k, share):
    game = social_game(40, seed, k)
    budget = share * game.network.total_threshold
    presolved = PresolvedGame(game)
    optimum = dca.relax(game, budget, method="lp").loss / presolved.value_unit
    method = LevelMethod(
        Separator(presolved, Monitor(None, None, False)), presolved.budget_in(budget), 0
    )
    for _ in islice(method.stages(), 20):
        assert method.lower <= optimum * (1 + 1e-6)
        assert method.upper >= optimum * (1 - 1e-6)
        if method.upper <= 1.01 * optimum:
            break
    assert method.upper <= 1.01 * optimum
    assert method.centre.sum() == pytest.approx(presolved.budget_in(budget))


def test_the_start_spends_the_budget_and_favours_the_hub():
    network = dca.datasets.randomize(nx.star_graph(30), seed=0)
    resource = hub_allocation(PresolvedGame(dca.Game(network, k=1)), 20.0)
    assert resource.sum() == pytest.approx(20)
    assert resource.min() >= 0 and resource[0] > 10


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("share", [0.001, 0.15, 0.4, 0.9])
def test_treating_every_attack_as_huge_changes_no_optimum(choose, seed, share):
    choose(LevelParameters(huge=0))
    game = social_game(12, seed)
    budget = share * game.network.total_threshold
    result = dca.solve(game, budget)
    assert result.loss == dca.solve(game, budget, method="milp").loss
    assert np.isclose(dca.verify(game, result.strategy, budget), result.loss)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize(("seed", "k", "share"), [(0, 2, 0.1), (1, 2, 0.3), (2, 1, 0.2), (3, 2, 1)])
def test_levels_reach_the_papers_relaxation(choose, solver, seed, k, share):
    choose(LevelParameters(huge=0))
    game = social_game(30 * k, seed, k)
    budget = share * game.network.total_threshold
    expected = dca.relax(game, budget, method="lp").loss
    assert dca.relax(game, budget, solver=solver).loss == pytest.approx(expected, abs=1e-5)
