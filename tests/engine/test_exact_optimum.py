"""The default gap gives up nothing where the exact optimum is cheap."""

import random

import networkx as nx
import pytest
import reference
from seeds import thinned

import dca


def beside_a_city(seed):
    """Villages, and a city of millions that no budget can save."""
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(7, 0.4, seed=seed, directed=True)
    thresholds = {v: rng.randint(1, 6) for v in graph} | {0: 900}
    values = {v: rng.randint(1, 300) for v in graph} | {0: 6_500_000}
    attacks = {i: [0, *rng.sample(range(1, 7), rng.randint(2, 6))] for i in range(3)}
    arcs = dict.fromkeys(graph.edges, 0.5)
    return reference.Case(thresholds, values, arcs, attacks, {}, rng.randint(4, 11) + 0.25)


@pytest.mark.parametrize("objective", ["worst", "expected", dca.CVaR(tail=0.5)])
@pytest.mark.parametrize("seed", thinned(range(12)))
def test_no_village_is_given_up_within_the_default_gap(seed, objective):
    case = beside_a_city(seed)
    result = dca.solve(case.game, case.budget, objective=objective)
    least = reference.least_risk(case, case.budget, objective)
    assert result.value == pytest.approx(least, abs=0.01)
    assert (result.status, result.certified) == ("optimal", True)


@pytest.mark.parametrize("seed", thinned(range(12)))
def test_nor_in_a_response(seed):
    case = beside_a_city(seed)
    case.values[0] = 4e9
    allocation = {v: 0.6 * case.thresholds[v] for v in range(1, 7)}
    best = {a: reference.best_response(case, allocation, a) for a in case.attacks}
    assert dca.evaluate(case.game, allocation, objective="expected").strategy.losses == best
    assert {a: dca.reallocate(case.game, allocation, a).loss for a in best} == best


@pytest.mark.parametrize("objective", ["worst", "expected", dca.CVaR(tail=0.1)])
@pytest.mark.parametrize("seed", thinned(range(25)))
def test_evaluate_gives_every_attack_its_best_response(seed, objective):
    """Few distinct values make attacks tie, and some attacks have no weight."""
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(9, 0.3, seed=seed, directed=True)
    thresholds, values = ({v: rng.randint(1, 3) / 3 for v in graph} for _ in range(2))
    attacks = {i: rng.sample(range(9), 7) for i in range(6)}
    odds = {"probabilities": {i: i % 3 for i in attacks}}
    arcs = {arc: rng.randint(10, 99) / 100 for arc in graph.edges}
    case = reference.Case(thresholds, values, arcs, attacks, odds)
    allocation = {v: rng.choice([0, 0.31, 0.72]) for v in graph}
    result = dca.evaluate(case.game, allocation, objective=objective)
    best = {a: reference.best_response(case, allocation, a) for a in attacks}
    assert result.strategy.losses == pytest.approx(best)
    assert best[result.worst_attack] == pytest.approx(result.loss)
