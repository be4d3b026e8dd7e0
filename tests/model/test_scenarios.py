"""Attacks given as a list, and subsets of a game's attacks."""

import gc

import networkx as nx
import numpy as np
import pytest

import dca

LINE = dca.Network.from_networkx(nx.path_graph("abc"), threshold=2, weight=0.5)
NEEDS = [{"b": 3, "a": 1}, {}, {"c": 4}, {"c": 5, "a": 6}]
ODDS = [1, 0, 3, 4]
RULES = {"minimum": {"a": 1}, "capacity": {"b": 2}, "unit": 1, "partial": True}


def by_name(names):
    """The game of these attacks, from mappings alone."""
    needs, odds = ({name: listed[name] for name in names} for listed in (NEEDS, ODDS))
    return dca.Game(
        LINE, attacks=needs, thresholds=needs, values=needs, probabilities=odds, **RULES
    )


def content(game):
    attacks = game.attacks, game.thresholds, game.values, game.probabilities
    limits = game.minimum, game.capacity, game.unit, game.partial, game.k
    return [list(each.items()) for each in attacks], limits


@pytest.mark.parametrize("form", [list, tuple, iter, np.array])
def test_lists_mean_what_mappings_from_their_positions_do(form):
    lists = {name: form(NEEDS) for name in ("attacks", "thresholds", "values")}
    game = dca.Game(LINE, probabilities=form(ODDS), **lists, **RULES)
    assert content(game) == content(by_name(range(4)))


def test_a_node_that_is_listed_twice_is_hit_once():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), attacks=np.array([[2, 0, 2]]))
    assert dca.evaluate(game, {}).loss == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attacks": ["a", "b"]}, "lists the node 'a', where a set of nodes belongs"),
        ({"attacks": "ab"}, "not a mapping or a list"),
        ({"attacks": {"a", "b"}}, "pass a list such as"),
        ({"attacks": 3}, "attacks is 3; pass a list such as"),
        ({"attacks": []}, "at least one attack"),
        ({"attacks": iter([])}, "at least one attack"),
        ({"attacks": [{"a"}, iter("aB")]}, "attack 1 names 'B', .*did you mean 'b'"),
        ({"attacks": [{"a"}, None]}, "attack 1 is None"),
        ({"attacks": np.ones((2, 3), bool)}, "True and False.*read_scenarios"),
        ({"values": NEEDS, "probabilities": [1, 2]}, "probabilities lists 2 for 4 attacks"),
        ({"thresholds": [1, 2, 3, 4]}, r"thresholds\[0\] is 1; pass {node: number}"),
        ({"attacks": {1: ["a"], 0: ["b"]}, "probabilities": [1, 2]}, "pass {attack: number}"),
    ],
)
def test_a_bad_list_is_named(options, message):
    with pytest.raises(dca.InputError, match=message):
        dca.Game(LINE, **{"attacks": NEEDS} | options)


def test_a_flat_list_of_tuples_is_noticed():
    grid = dca.Network.from_networkx(nx.grid_2d_graph(2, 2))
    with pytest.raises(dca.InputError, match=r"lists the node \(0, 1\)"):
        dca.Game(grid, attacks=[(0, 1), (1, 1)])


@pytest.mark.parametrize("names", [[3, 0], [2], [1, 3, 2], range(4), np.array([2, 0])])
def test_a_subset_is_the_game_of_those_attacks(names):
    assert content(by_name(range(4)).subset(iter(names))) == content(by_name(names))


def test_a_subset_of_attacks_by_hops_is_listed():
    subset = dca.Game(LINE, k=1).subset(["c"])
    assert content(subset) == content(dca.Game(LINE, attacks={"c": ["b", "c"]}))


def test_lists_and_subsets_are_saved_and_swept(tmp_path):
    listed = dca.Game(
        LINE, attacks=NEEDS, thresholds=NEEDS, values=NEEDS, probabilities=ODDS, **RULES
    )
    games = [listed, listed.subset([3, 0])]
    dca.sweep(games, 3, objective="expected", folder=tmp_path)
    again = dca.sweep(
        [by_name(range(4)), by_name([3, 0])], 3, objective="expected", folder=tmp_path
    )
    for game, run in zip(games, again, strict=True):
        assert run.reused
        assert content(run.result.game) == content(game)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([0, 7], "no attack 7"),
        ([0, 2, 0], "attack 0 twice"),
        ([], "names is empty"),
        ([1], "the probability is 0 for attack 1"),
        (2, "names is 2; pass a list"),
        ("flood", "pass a list"),
        (np.array([False, True]), "a mask"),
    ],
)
def test_a_bad_subset_is_named(names, message):
    with pytest.raises(dca.InputError, match=message):
        by_name(range(4)).subset(names)


def test_a_generator_of_attacks_runs_with_the_garbage_collector_on():
    """A simulator may leave cycles behind in each of many thousand runs."""
    network = dca.Network.from_networkx(nx.path_graph(2))
    game = dca.Game(network, attacks=({int(gc.isenabled())} for _ in range(1)))
    assert game.attacks[0] == {1}
