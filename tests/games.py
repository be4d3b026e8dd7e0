"""Seeded small games of every awkward kind."""

import random
from functools import cache
from typing import NamedTuple

import networkx as nx
from brute_force import BruteForce

import dca

LABELS = [0, "1", (2, "x"), -3.5, "é f", frozenset({5}), "NA", 7, ("a", ("b",))]


class Case(NamedTuple):
    graph: nx.Graph
    game: dca.Game
    budget: float
    truth: BruteForce


@cache
def small(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 8) if seed % 5 == 0 else rng.randint(5, 8)
    shape = nx.gnp_random_graph(n, rng.uniform(0.15, 0.55), seed=seed, directed=seed % 3 == 0)
    graph = nx.relabel_nodes(shape, dict(enumerate(LABELS))) if seed % 2 else shape

    def numbers():
        return rng.choice(
            [
                lambda: rng.randint(1, 9),
                lambda: rng.randint(0, 4),
                lambda: rng.randint(0, 30) / 10,
                lambda: rng.uniform(0.1, 5),
                lambda: 1,
            ]
        )

    threshold, value = numbers(), numbers()
    weight = rng.choice([rng.random, rng.random, lambda: rng.choice([0, 0.25, 0.5, 1]), lambda: 1])
    for node in graph:
        graph.nodes[node].update(threshold=threshold(), value=value())
    for edge in graph.edges:
        graph.edges[edge]["weight"] = weight()
    k = rng.choice([0, 1, 1, 1, 2, 2, 3])
    network = dca.Network.from_networkx(graph)
    budget = rng.uniform(0.05, 0.75) * network.total_threshold
    budget = round(budget) if seed % 4 == 0 else budget
    return Case(graph, dca.Game(network, k=k), budget, BruteForce(graph, k))


@cache
def optimum(seed):
    return small(seed).truth.least_loss(small(seed).budget)


def allocation(seed):
    rng, graph = random.Random(seed), small(seed).graph
    share = rng.choice([rng.random, lambda: rng.choice([0, 0.5, 1, 2])])
    return {node: share() * threshold for node, threshold in graph.nodes(data="threshold")}


def uniform(graph, k, **numbers):
    return dca.Game(dca.Network.from_networkx(graph, **numbers), k=k)


def local(side=9, k=2):
    """A game that takes far longer to prove than any test waits."""
    network = dca.datasets.randomize(nx.grid_2d_graph(side, side), values="independent")
    return dca.Game(network, k=k), 0.2 * network.total_threshold


def gapped(seed):
    """A game whose proof needs branching, but little time."""
    graph = nx.watts_strogatz_graph(14, 4, 0.2, seed=seed)
    network = dca.datasets.randomize(graph, seed=seed, values="independent")
    return dca.Game(network, k=1), 0.3 * network.total_threshold


@cache
def gapped_optimum(seed):
    """From the paper's program alone."""
    program = dca.build_program(*gapped(seed), prune=False)
    return round(dca.solvers.get_solver("highs").solve(program, dca.solvers.Options()).objective)


def three_node_plan():
    """A strategy whose transfers are listed, and not all of use."""
    network = dca.Network.from_networkx(nx.path_graph("abc"), threshold=2, weight=0.5)
    attacks = {"ends": "ac", "left": "ab", "middle": "b", "none": "c"}
    attacks = {name: list(nodes) for name, nodes in attacks.items()}
    game = dca.Game(network, attacks=attacks, thresholds={"left": {"b": 3.5}, "ends": {"c": 1}})
    sent = {"ends": {("b", "a"): 1, ("b", "c"): 1}, "left": {("b", "a"): 1}}
    return dca.Strategy(game, {"a": 1, "b": 5}, sent | {"middle": {("a", "b"): 0.5}})
