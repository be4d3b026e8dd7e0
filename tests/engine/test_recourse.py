"""The contract that `engine/recourse/interface.py` states. Every recourse must pass."""

import networkx as nx
import numpy as np
import pytest

import dca
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import recourse_for


@pytest.fixture(scope="module")
def game():
    graph = nx.powerlaw_cluster_graph(60, 3, 0.3, seed=1)
    network = dca.datasets.randomize(graph, seed=1, values="independent")
    attacks = dca.cascades(network, 1500, chance=0.2, seed=1)
    return PresolvedGame(dca.Game(network, attacks=attacks, partial=True), "none")


def drawn(game, seed):
    """An allocation with some empty nodes, every attack, and weights for them."""
    random, count = np.random.default_rng(seed), len(game.totals)
    resource = game.mean_threshold * random.uniform(-0.5, 1.5, game.node_count).clip(0)
    return resource, np.arange(count), random.random(count)


def test_a_cut_holds_for_every_allocation_and_its_prices_give_its_constant(game):
    recourse, (resource, every, q) = recourse_for(game, Monitor(None)), drawn(game, 0)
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
