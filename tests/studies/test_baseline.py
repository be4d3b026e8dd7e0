"""Rules of thumb, against loops that follow their descriptions."""

import math
import random
from fractions import Fraction

import networkx as nx
import pytest
from seeds import seeds

import dca

RULES = ("even", "degree", "exposure")


def random_game(seed, tight=False):
    """Only a `tight` game has capacities below its thresholds."""
    rng, unit = random.Random(seed), [None, 1, 0.5][seed % 3]
    graph = nx.gnp_random_graph(7, 0.4, seed=seed, directed=seed % 2 == 0)
    numbers = {name: [rng.randint(1, 4) for _ in graph] for name in ("threshold", "value")}
    network = dca.Network.from_networkx(
        graph, weight=lambda u, v: rng.choice([0, 0.5, 1]), **numbers
    )
    attacks = [rng.sample(range(7), rng.randint(1, 4)) for _ in range(5)]
    minimum = {node: rng.choice([0, 0, 1]) for node in graph}
    game = dca.Game(
        network,
        attacks=attacks,
        minimum=minimum,
        capacity={v: minimum[v] + rng.choice([0, 1] if tight else [4, 5]) for v in range(4)},
        unit=unit,
        probabilities=[rng.randint(1, 3) for _ in attacks],
        partial=seed % 4 < 2,
    )
    return graph, game, sum(minimum.values()) + rng.choice([0, 1, 2.7, 6, 40])


@pytest.mark.parametrize("seed", seeds(24, 8))
def test_thresholds_are_filled_in_falling_order(seed):
    graph, game, budget = random_game(seed)
    theta, alpha = game.network.thresholds, game.network.values
    odds = {u: Fraction(p).limit_denominator(100) for u, p in game.probabilities.items()}
    hit = {v: sum(p for u, p in odds.items() if v in game.attacks[u]) for v in graph}
    own = {5: -1, 2: 0.5, 6: math.inf, 0: 0.5}
    for rule, scores in [
        ("degree", {v: len(graph[v]) for v in graph}),
        ("exposure", {v: hit[v] * int(alpha[v]) / int(theta[v]) for v in graph}),
        (own, own),
    ]:
        expected = dict(game.minimum)
        left = (budget // game.unit * game.unit if game.unit else budget) - sum(expected.values())
        for node in sorted(scores, key=lambda v: (-scores[v], v)):
            extra = min(left, theta[node] - expected[node])
            expected[node], left = expected[node] + extra, left - extra
        assert dca.baseline(game, budget, rule) == pytest.approx(expected)


@pytest.mark.parametrize("seed", seeds(24, 8))
def test_even_is_what_pouring_into_the_lowest_gives(seed):
    _, game, budget = random_game(seed, tight=True)
    expected, drop = dict(game.minimum), game.unit or 1 / 64
    for _ in range(int((budget - sum(expected.values())) / drop)):
        with_room = [node for node, held in expected.items() if held < game.capacity[node]]
        expected[min(with_room, key=expected.get)] += drop
    even = dca.baseline(game, budget, "even")
    assert even == (expected if game.unit else pytest.approx(expected, abs=drop))
    assert sum(even.values()) == pytest.approx(budget // drop * drop if game.unit else budget)


@pytest.mark.parametrize("seed", seeds(12, 4))
def test_the_rules_are_kept_and_solve_is_never_worse_than_exposure(seed):
    _, game, budget = random_game(seed, tight=True)
    for rule in RULES:
        scored = dca.evaluate(game, dca.baseline(game, budget, rule), objective="expected")
        dca.verify(game, scored.strategy, budget)
    first = dca.solve(game, budget, objective="expected", gap=0.99)
    assert first.value <= scored.value * (1 + 1e-6)


def test_a_full_node_holds_its_threshold_to_the_last_digit():
    network = dca.Network.from_networkx(nx.path_graph(3), threshold=[0.1, 0.3, 0.7])
    assert dca.baseline(dca.Game(network, k=1), 2, "degree") == network.thresholds


def test_even_leaves_what_no_node_can_hold():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(2)), k=1, capacity=[0.1, 0.3])
    assert dca.baseline(game, 9, "even") == {0: 0.1, 1: 0.3}


def test_a_node_is_filled_to_the_largest_of_its_own_thresholds():
    needs = [{0: 2, 1: 1}, {0: 5}]
    network = dca.Network.from_networkx(nx.path_graph(3))
    game = dca.Game(network, attacks=needs, thresholds=needs, values=needs)
    assert dca.baseline(game, 3, "exposure") == {0: 3, 1: 0, 2: 0}
    assert dca.baseline(game, 9, "exposure") == {0: 5, 1: 1, 2: 0}


def test_stations_are_filled_for_districts_that_can_hold_nothing():
    roads = nx.DiGraph([("idle", "c"), ("west", "a"), ("west", "b"), ("east", "b")])
    calls = [{"a": 1, "b": 2}, {"b": 2}, {"a": 1}]
    rules = {"attacks": calls, "thresholds": calls, "values": calls, "unit": 1}
    game = dca.Game(dca.Network.from_networkx(roads), capacity=dict.fromkeys("abc", 0), **rules)
    for budget, held in [(1, {"west": 1}), (9, {"west": 2, "east": 1})]:
        assert {v: x for v, x in dca.baseline(game, budget, "exposure").items() if x} == held


@pytest.mark.parametrize("seed", seeds(12, 4))
def test_an_ample_budget_defends_every_node_that_has_a_sender_with_room(seed):
    rng = random.Random(seed)
    graph = nx.complete_bipartite_graph(3, 4)
    network = dca.Network.from_networkx(
        graph, threshold=lambda v: rng.uniform(1, 5), weight=lambda u, v: rng.uniform(0.05, 1)
    )
    game = dca.Game(network, k=1, capacity={v: rng.choice([0, 0.5]) for v in range(3)})
    assert dca.evaluate(game, dca.baseline(game, 1000, "degree")).loss == 0


@pytest.mark.parametrize(
    ("budget", "rule", "message"),
    [
        (2, "evenly", "did you mean 'even'"),
        (2, [1, 2], "'exposure' or a mapping {node: score}"),
        (2, {9: 1}, "rule names 9, which is not a node"),
        (2, {0: math.nan}, "gives node 0 the score nan"),
        (0.5, "even", "the budget includes the minimums"),
    ],
)
def test_a_bad_argument_is_named(budget, rule, message):
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(2)), k=1, minimum={0: 1})
    with pytest.raises(dca.InputError, match=message):
        dca.baseline(game, budget, rule)
