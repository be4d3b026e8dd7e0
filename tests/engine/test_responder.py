"""Responses that are worked out on demand, shared and remembered."""

import networkx as nx
import numpy as np
import pytest
from seeds import seeds

import dca
from dca.datasets import randomize
from dca.engine.plan import make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.realizing import realize
from dca.engine.recourse.responder import ResponderParameters
from dca.engine.recourse.separator import Separator


def planned(seed, n=120, threads=1):
    """A strategy on a contested network, whose plan leaves every choice to the responses."""
    random = np.random.default_rng(seed)
    graph = nx.powerlaw_cluster_graph(n, 4, 0.5, seed=seed)
    scale = 10.0 ** random.integers(-6, 7)
    theta = random.uniform(1, 10, n) ** (seed % 3) * scale
    network = dca.Network.from_networkx(
        graph,
        threshold=dict(enumerate(theta)),
        value=dict(enumerate(random.integers(0, 4, n).tolist())),
        weight={edge: random.uniform(0.05, 0.6) for edge in graph.edges},
    )
    presolved = PresolvedGame(dca.Game(network, k=2))
    resources = theta * random.uniform(0.2, 0.9, n)
    kept = np.zeros(len(presolved.nodes), bool)
    plan = make_plan(presolved, resources / presolved.resource_unit, kept)
    return realize(presolved, plan, resources.sum(), resources, threads).strategy


def can_defend(strategy, nodes):
    """By NetworkX's maximum flow, on amounts rounded to 12 digits."""
    network, graph = strategy.game.network, nx.DiGraph()
    unit = network.total_threshold / 1e12
    held = {node: amount / unit for node, amount in strategy.allocation.items()}
    graph.add_weighted_edges_from(("source", ("from", u), int(held[u])) for u in held)
    arcs = [(u, v, w) for edge, w in network.weights.items() for u, v in (edge, edge[::-1])]
    arcs += [(v, v, 1) for v in nodes]
    graph.add_weighted_edges_from(
        (("from", u), v, int(w * held[u])) for u, v, w in arcs if v in nodes
    )
    wanted = {v: int(network.thresholds[v] / unit) for v in nodes}
    graph.add_weighted_edges_from((v, "sink", amount) for v, amount in wanted.items())
    return nx.maximum_flow_value(graph, "source", "sink", capacity="weight") == sum(wanted.values())


@pytest.mark.parametrize("seed", seeds(6, 3))
def test_a_contested_response_is_valid_and_cannot_grow(seed):
    strategy = planned(seed)
    assert dca.verify(strategy.game, strategy, strategy.spent) == max(strategy.losses.values())
    response = strategy.response(seed * 3)
    assert response.lost
    assert {v for _, v in response.transfers} <= response.defended
    for node in sorted(response.lost)[::3]:
        assert not can_defend(strategy, response.defended | {node})


@pytest.mark.parametrize("seed", range(3))
def test_responses_depend_neither_on_their_order_nor_on_being_remembered(seed, choose):
    strategy = planned(seed)
    forwards = {a: strategy.response(a).transfers for a in strategy.game.attacks}
    choose(ResponderParameters(remembered=0))
    strategy = planned(seed)
    assert {a: strategy.response(a).transfers for a in reversed(forwards)} == forwards


@pytest.mark.parametrize(("seed", "room"), [(0, 10**6), (1, 10**6), (2, 500)])
def test_two_threads_give_the_responses_of_one(seed, room, choose):
    expected = planned(seed).transfers_frame()
    choose(ResponderParameters(remembered=room))
    assert planned(seed, threads=2).transfers_frame().equals(expected)


def test_optimal_responses_do_not_depend_on_their_order():
    network = randomize(nx.gnp_random_graph(24, 0.15, seed=1), seed=1, values="independent")
    game = dca.Game(network, k=2)
    allocation = {node: 0.4 * theta for node, theta in network.thresholds.items()}
    first, second = (dca.evaluate(game, allocation).strategy for _ in range(2))
    forwards = {a: first.response(a).transfers for a in game.attacks}
    assert {a: second.response(a).transfers for a in reversed(forwards)} == forwards


def test_an_inner_attack_gets_no_transfer_that_only_its_cover_needs():
    graph = nx.DiGraph([("a", "b"), ("b", "c")])
    network = dca.Network.from_networkx(graph, threshold=1, weight=1)
    presolved = PresolvedGame(dca.Game(network, attacks={"both": ["b", "c"], "b": ["b"]}))
    resources = np.array([1.0, 1.0, 0.0])
    strategy = realize(presolved, make_plan(presolved, resources, np.ones(2, bool)), 2).strategy
    assert strategy.response("both").transfers == {("a", "b"): 1, ("b", "c"): 1}
    assert strategy.response("b").transfers == {}


def test_equal_attacks_that_were_not_merged_share_their_best_response():
    numbers = {"threshold": {0: 1, 1: 2}, "value": {0: 2, 1: 3}}
    network = dca.Network.from_networkx(nx.path_graph(2), **numbers)
    game = PresolvedGame(dca.Game(network, attacks=[[0, 1], [0, 1]]), "none")
    plan = make_plan(game, np.array([0.0, 2.0]), np.array([True, False, False, True]))
    assert realize(game, plan, 2).strategy.losses == {0: 2, 1: 2}


@pytest.mark.parametrize("drop", ["dominated", "equal", "none"])
def test_many_responses_take_few_calls_and_equal_those_found_one_by_one(drop, monkeypatch):
    network = randomize(nx.powerlaw_cluster_graph(80, 2, 0.3, seed=2), seed=2, values="independent")
    presolved = PresolvedGame(
        dca.Game(network, attacks=dca.cascades(network, 400, chance=0.2, seed=2)), drop
    )
    resources = 0.6 * presolved.view.thresholds
    plan = make_plan(
        presolved, presolved.resource_in(resources), np.zeros(len(presolved.nodes), bool)
    )
    singly, together = (
        realize(presolved, plan, resources.sum(), resources).strategy for _ in range(2)
    )
    expected = {attack: singly.response(attack) for attack in singly.game.attacks}

    calls, real = [], Separator.respond
    monkeypatch.setattr(Separator, "respond", lambda *a: calls.append(1) or real(*a))
    assert together.losses == {attack: each.loss for attack, each in expected.items()}
    assert all(together.response(a).transfers == each.transfers for a, each in expected.items())
    assert len(calls) <= 1 + len(presolved.origins) * (drop == "dominated")
