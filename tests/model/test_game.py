"""Games: the attacks within k hops, and listed attacks."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dca
from dca.model.arguments.attacks import within_hops
from dca.model.game import view

GRAPHS = {
    "loose nodes": nx.gnp_random_graph(40, 0.04, seed=1),
    "directed": nx.gnp_random_graph(40, 0.05, seed=2, directed=True),
    "dense": nx.gnp_random_graph(30, 0.5, seed=3),
    "grid": nx.grid_2d_graph(5, 6),
    "long ring": nx.cycle_graph(90),
    "one-way path": nx.path_graph(70, nx.DiGraph),
    "no edges": nx.empty_graph(3),
    "one node": nx.empty_graph(["only"]),
    "odd labels": nx.path_graph(["a", 1, (2, 3), "1", 2.5, frozenset({1})]),
}


def balls(graph, k):
    return {node: set(nx.single_source_shortest_path_length(graph, node, k)) for node in graph}


@pytest.fixture
def towns():
    return dca.Network.from_networkx(nx.path_graph(["Ayr", "Bath", "Cork"]))


@pytest.mark.parametrize("k", [0, 1, 2, 3, 4, 9, 10**30])
@pytest.mark.parametrize("name", GRAPHS)
def test_attacks_are_the_balls_of_networkx(name, k):
    game = dca.Game(dca.Network.from_networkx(GRAPHS[name]), k)
    assert game.k == k
    assert list(game.attacks.items()) == list(balls(GRAPHS[name], k).items())


@pytest.mark.parametrize("k", [2, 5, 40])
@pytest.mark.parametrize("name", ["directed", "long ring", "one-way path"])
def test_attacks_built_in_blocks_are_the_same_and_sorted(name, k):
    arcs = view(dca.Game(dca.Network.from_networkx(GRAPHS[name]), 0)).arcs
    hits = within_hops(arcs, k, block_hits=100)
    assert [row.tolist() for row in np.split(hits.indices, hits.indptr[1:-1])] == [
        sorted(ball) for ball in balls(GRAPHS[name], k).values()
    ]


@pytest.mark.parametrize("k", [1, 8])
def test_an_edge_of_weight_zero_spreads_the_attack(k):
    graph = nx.path_graph(10)
    assert dca.Game(dca.Network.from_networkx(graph, weight=0), k).attacks == balls(graph, k)
    assert dca.Game(dca.Network.from_networkx(graph).isolated(), k).attacks == balls(graph, k)


def test_256_paths_to_a_node_do_not_overflow():
    game = dca.Game(dca.Network.from_networkx(nx.complete_bipartite_graph(2, 256)), 2)
    assert 1 in game.attacks[0]


def test_attacks_too_large_to_hold_are_refused():
    star = dca.Network.from_networkx(nx.star_graph(11_000))
    with pytest.raises(dca.TooLargeError, match=r"with k=2 .* use a smaller k"):
        dca.Game(star, 2)
    assert len(dca.Game(star, 1).attacks[0]) == 11_001


def test_listed_attacks_keep_their_names_and_order(towns):
    listed = {"west": ["Cork", "Ayr", "Cork"], 7: iter(["Bath"]), ("no", "one"): set()}
    game = dca.Game(towns, attacks=listed)
    listed["west"].clear()
    assert game.k is None
    assert list(game.attacks.items()) == [
        ("west", {"Ayr", "Cork"}),
        (7, {"Bath"}),
        (("no", "one"), set()),
    ]


def test_attacks_behave_as_a_mapping(towns):
    attacks = dca.Game(towns, 1).attacks
    assert (len(attacks), "Ayr" in attacks, "York" in attacks) == (3, True, False)
    assert attacks.get("York") is None
    assert dca.Game(towns, attacks=attacks).attacks == attacks
    with pytest.raises(KeyError, match=r"^the game has no attack 'ayr' \(did you mean 'Ayr'\?\)"):
        attacks["ayr"]


@pytest.mark.parametrize("k", [np.int64(1), 1.0])
def test_k_may_be_any_whole_number(towns, k):
    assert repr(dca.Game(towns, k).k) == "1"


@pytest.mark.parametrize("k", [-1, 1.5, "2", True, float("nan"), float("inf")])
def test_a_bad_k_is_named(towns, k):
    with pytest.raises(dca.InputError, match=r"^k is .*; pass a whole number"):
        dca.Game(towns, k)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "neither has a default"),
        ({"k": 1, "attacks": {"a": ["Ayr"]}}, "but not both"),
        ({"attacks": {}}, "at least one attack"),
        ({"attacks": {"a": "Ayr"}}, "attack 'a' is 'Ayr'; pass a list"),
        ({"attacks": {"a": 3}}, "attack 'a' is 3; pass a list"),
        ({"attacks": {"a": ["bath"]}}, r"attack 'a' names 'bath', .* \(did you mean 'Bath'\?\)"),
        ({"attacks": {"a": [["Ayr"]]}}, r"names \['Ayr'\], which is not a node"),
        ({"network": nx.path_graph(2), "k": 1}, r"Network\.from_networkx"),
    ],
)
def test_a_bad_argument_is_named(towns, options, message):
    with pytest.raises(dca.InputError, match=message):
        dca.Game(**{"network": towns} | options)


def test_a_series_of_attacks_may_not_repeat_a_name(towns):
    with pytest.raises(dca.InputError, match="attack 'flood' is listed twice"):
        dca.Game(towns, attacks=pd.Series([["Ayr"], ["Bath"]], index=["flood", "flood"]))


def test_a_game_is_immutable_and_pickles(towns):
    game = dca.Game(towns, 1)
    with pytest.raises(AttributeError, match="cannot be changed"):
        game.k = 2
    assert pickle.loads(pickle.dumps(game)).attacks == game.attacks
