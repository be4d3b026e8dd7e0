"""The contract that `engine/recourse/interface.py` states. Every recourse must pass."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from seeds import seeds

import dca
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import recourse_for
from dca.engine.recourse.min_cost import MinCostRecourse


@pytest.fixture(scope="module", params=[False, True], ids=["greedy", "minimum cost"])
def game(request):
    graph = nx.powerlaw_cluster_graph(60, 3, 0.3, seed=1)
    network = dca.datasets.randomize(graph, seed=1, values="independent")
    attacks = dca.cascades(network, 2500 if request.param else 1500, chance=0.2, seed=1)
    costs = {(u, v): (u + v) % 5 / 8 * request.param for u, v in graph.edges}
    game = dca.Game(network, attacks=attacks, partial=True, transfer_cost=costs)
    return PresolvedGame(game, "none")


def drawn(game, seed):
    """An allocation with some empty nodes, every attack, and weights for them."""
    random, count = np.random.default_rng(seed), len(game.totals)
    resource = game.mean_threshold * random.uniform(-0.5, 1.5, game.node_count).clip(0)
    return resource, np.arange(count), random.random(count)


def test_a_cut_holds_for_every_allocation_and_its_prices_give_its_constant(game):
    recourse = recourse_for(game, Monitor(None), divisible=True)
    resource, every, q = drawn(game, 0)
    earnings = recourse.run(resource, every, q)
    constant = q @ recourse.latest + earnings @ resource
    prices = recourse.mixed_prices([(every, q, recourse.packed_prices(every))])
    most = np.repeat(q, game.sizes) * game.alpha
    assert np.minimum(prices * game.theta, most).sum() == pytest.approx(constant)
    for share in 0.01, 0.3, 1:
        other = resource + share * (drawn(game, 1)[0] - resource)
        assert q @ recourse.losses(other) >= (constant - earnings @ other) * (1 - 1e-12)


def test_a_pass_depends_neither_on_threads_nor_on_the_past(game):
    (resource, every, q), first = drawn(game, 0), recourse_for(game, Monitor(None))
    second = recourse_for(game, Monitor(None), threads=2)
    second.close([(0, 3)])
    second.losses(drawn(game, 1)[0])
    second.close([])
    assert len(first.blocks(every)) > 1
    assert (first.run(resource, every, q) == second.run(resource, every, q)).all()
    assert (first.latest == second.latest).all()


def test_a_closed_link_carries_nothing(game):
    recourse, (resource, _, _) = recourse_for(game, Monitor(None)), drawn(game, 0)
    link = recourse.transfers(resource, game.attacks).arcs[["sender", "receiver"]][0].item()
    recourse.close([link])
    arcs = recourse.transfers(resource, game.attacks).arcs
    assert link not in arcs[["sender", "receiver"]].tolist()


@pytest.mark.parametrize("seed", seeds(40, 10))
def test_with_nodes_open_in_part_the_loss_is_a_linear_programs_and_the_cut_holds(seed):
    random, graph = np.random.default_rng(seed), nx.gnp_random_graph(9, 0.5, seed, directed=True)
    network = dca.datasets.randomize(graph, seed=seed, values="independent")
    costs = {edge: random.choice([0, 0.1, 0.3, 2]) * (seed % 3 > 0) for edge in graph.edges}
    game = dca.Game(network, attacks=[graph.nodes], partial=True, transfer_cost=costs)
    presolved, one = PresolvedGame(game), np.zeros(1, int)
    arcs, costs = presolved.arcs_by_cost
    needs, rates = np.zeros((2, 9))
    needs[presolved.nodes], rates[presolved.nodes] = (
        presolved.theta,
        presolved.alpha / presolved.theta,
    )

    def least_loss(point):
        (r, y), senders, receivers = point.reshape(2, -1), arcs["sender"], arcs["receiver"]
        most = np.minimum(arcs["weight"] * r[senders], needs[receivers] * y[senders])
        rows = np.vstack([np.eye(9)[:, senders], np.eye(9)[:, receivers]])
        limits = np.column_stack([0 * most, most])
        saved = linprog(costs - rates[receivers], rows, np.append(r, needs), bounds=limits)
        return presolved.totals[0] + saved.fun

    def point():
        y = random.uniform(-0.3, 1.3, 9).clip(0, 1)
        return np.append(y * random.uniform(0, 3 * presolved.mean_threshold, 9), y)

    recourse, here = MinCostRecourse(presolved, Monitor(None), 1, True), point()
    earnings = recourse.run(here, one, np.ones(1))
    assert recourse.latest[0] == pytest.approx(least_loss(here))
    for there in (here + share * (point() - here) for share in (0.01, 0.2, 1)):
        assert least_loss(there) >= recourse.latest[0] - earnings @ (there - here) - 1e-9
