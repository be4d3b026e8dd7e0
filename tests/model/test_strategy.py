"""Strategies and their responses, on a game small enough to work out on paper."""

import pickle

import networkx as nx
import pandas as pd
import pytest

import dca


@pytest.fixture
def game():
    network = dca.Network.from_networkx(
        nx.path_graph("abcd"), threshold=[2, 1, 3, 1], value=[1, 10, 100, 1000], weight=0.5
    )
    return dca.Game(network, k=1)


@pytest.fixture
def strategy(game):
    transfers = {"a": {("c", "b"): 1}, "d": {("c", "d"): 1}, "b": {("a", "b"): 1}}
    return dca.Strategy(game, {"c": 4, "a": 2}, transfers)


def test_the_allocation_covers_every_node_in_order(strategy):
    assert list(strategy.allocation.items()) == [("a", 2), ("b", 0), ("c", 4), ("d", 0)]
    assert strategy.spent == 6


def test_a_sender_outside_the_attack_helps(strategy):
    response = strategy.response("a")
    assert (response.attack, response.transfers) == ("a", {("c", "b"): 1})
    assert response.power == {"a": 2, "b": 1}
    assert (response.defended, response.lost, response.loss) == ({"a", "b"}, set(), 0)


def test_what_a_hit_node_sends_counts_against_it(strategy):
    response = strategy.response("b")
    assert response.power == {"a": 1, "b": 1, "c": 4}
    assert (response.defended, response.lost, response.loss) == ({"b", "c"}, {"a"}, 1)


def test_an_attack_left_out_gets_no_transfers(strategy):
    assert strategy.response("c").transfers == {}
    assert strategy.losses == {"a": 0, "b": 1, "c": 1010, "d": 0}


def test_a_transfer_to_a_node_outside_the_attack_helps_no_one(game):
    response = dca.Strategy(game, {"b": 1}, {"a": {("b", "c"): 0.5}}).response("a")
    assert response.power == {"a": 0, "b": 0.5}


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("share", "loss"), [(1 - 0.9e-8, 0), (1 - 1.1e-8, 1)])
def test_the_tolerance_is_relative(unit, share, loss):
    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(1), threshold=unit), k=0)
    strategy = dca.Strategy(game, {0: share * unit})
    assert strategy.response(0).loss == dca.verify(game, strategy, unit) == loss


def test_a_threshold_of_zero_stands_though_rounding_overdraws_it():
    game = dca.Game(dca.Network.from_networkx(nx.star_graph(2), threshold=[0, 0.1, 0.2]), k=1)
    strategy = dca.Strategy(game, {0: 0.3}, {u: {(0, 1): 0.1, (0, 2): 0.2} for u in range(3)})
    assert strategy.response(0).lost == set()
    assert dca.verify(game, strategy, 0.3) == 0


def test_an_attack_that_hits_nothing_costs_nothing(game):
    calm = dca.Game(game.network, attacks={"calm": []})
    response = dca.Strategy(calm, {"a": 2}, {"calm": {("a", "b"): 1}}).response("calm")
    assert (response.loss, response.power, response.defended) == (0, {}, set())


def test_the_graph_carries_the_allocation_and_is_a_copy(strategy):
    graph = strategy.to_networkx()
    assert graph.nodes["c"] == {"threshold": 3, "value": 100, "allocation": 4}
    assert "allocation" not in strategy.game.network.to_networkx().nodes["c"]


def test_later_changes_to_the_arguments_do_not_reach_it(game):
    allocation, transfers = {"a": 2}, {"a": {("a", "b"): 1}}
    strategy = dca.Strategy(game, allocation, transfers)
    allocation["a"] = transfers["a"]["a", "b"] = 0
    assert (strategy.allocation["a"], strategy.response("a").transfers["a", "b"]) == (2, 1)


def test_it_is_read_only(strategy):
    response = strategy.response("a")
    for mapping in (strategy.allocation, strategy.losses, response.transfers, response.power):
        with pytest.raises(TypeError, match="read-only"):
            mapping["a"] = 0
    with pytest.raises(AttributeError, match="cannot be changed"):
        strategy.allocation = {}
    with pytest.raises(AttributeError, match="cannot be changed"):
        response.loss = 0


def test_it_pickles(strategy):
    losses = strategy.losses
    copy = pickle.loads(pickle.dumps(strategy))
    assert (copy.losses, copy.response("d").transfers) == (losses, {("c", "d"): 1})


@pytest.mark.parametrize(
    ("allocation", "transfers", "message"),
    [
        ([1, 1, 1, 1], None, "allocation is a list; pass a mapping"),
        ({"e": 1}, None, "the allocation names 'e', which is not a node"),
        ({"a": -1}, None, "the allocation of node 'a' is -1"),
        ({"a": float("nan")}, None, "the allocation of node 'a' is nan"),
        ({"a": "1"}, None, "the allocation of node 'a' is '1'"),
        ({"a": 1e308, "b": 1e308}, None, "the allocation adds up to more than"),
        ({}, [], "transfers is a list"),
        ({}, {"e": {}}, "the game has no attack 'e'"),
        ({}, {"a": [("a", "b")]}, "the response to 'a' is a list"),
        ({}, {"a": {"ab": 1}}, r"has the key 'ab'; use \(sender, receiver\)"),
        ({}, {"a": {("a", "e"): 1}}, "the response to 'a' names 'e'"),
        ({}, {"a": {("a", "b"): -1}}, r"transfer \('a', 'b'\) in the response to 'a' is -1"),
    ],
)
def test_a_bad_argument_is_named(game, allocation, transfers, message):
    with pytest.raises(dca.InputError, match=message):
        dca.Strategy(game, allocation, transfers)


def test_a_series_serves_as_an_allocation_unless_it_repeats_a_node(game):
    assert dca.Strategy(game, pd.Series({"b": 2})).allocation["b"] == 2
    with pytest.raises(dca.InputError, match="the allocation names 'b' twice"):
        dca.Strategy(game, pd.Series([2, 3], index=["b", "b"]))


def test_an_unknown_attack_is_named(strategy):
    with pytest.raises(dca.InputError, match=r"no attack 'e'; pass the attacked node"):
        strategy.response("e")
