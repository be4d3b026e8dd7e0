"""Where the nodes are drawn. None of this needs matplotlib."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import dca
from dca.plotting.coordinates import positions


def pair(first, second):
    graph = nx.Graph()
    graph.add_nodes_from([("a", first), ("b", second)])
    return dca.Network.from_networkx(graph, threshold=1)


def laid_out(graph):
    return positions(dca.Network.from_networkx(graph), None).xy


@pytest.mark.parametrize(("x", "y"), [("lon", "lat"), ("Longitude", "Latitude"), ("lng", "lat")])
def test_degrees_make_a_map_with_north_up(x, y):
    network = pair({x: -3, y: 59}, {x: "4.5", y: "61"})
    for pos in (None, (x, y), (y, x)):
        xy, aspect = positions(network, pos)
        assert xy.tolist() == [[-3, 59], [4.5, 61]]
        assert aspect == pytest.approx(2)


@pytest.mark.parametrize(
    ("first", "second", "pos"),
    [
        ({"pos": (1, 2)}, {"pos": np.array([3, 4])}, None),
        ({"x": 1, "y": 2}, {"x": 3, "y": 4}, None),
        ({"east": 1, "north": 2}, {"east": 3, "north": 4}, ("east", "north")),
        ({"pos": (0, 0)}, {"pos": (0, 0)}, {"b": (3, 4), "a": [1, 2], "other": None}),
    ],
)
def test_other_positions_are_drawn_as_given(first, second, pos):
    xy, aspect = positions(pair(first, second), pos)
    assert (xy.tolist(), aspect) == ([[1, 2], [3, 4]], 1)


def test_coordinates_that_only_some_nodes_have_give_way_to_the_layout():
    xy = positions(pair({"lon": 5, "lat": 50}, {}), None).xy
    assert np.array_equal(xy, laid_out(nx.empty_graph(2)))


@pytest.mark.parametrize(
    ("pos", "message"),
    [
        ({"a": (0, 0)}, "pos has no entry for node 'b'"),
        ({"a": (0, 0), "b": (1, float("nan"))}, "node 'b' has the position"),
        ({"a": (0, 0), "b": (1, 2, 3)}, "node 'b' has the position"),
        ({"a": (0, 0), "b": "12"}, "node 'b' has the position"),
        (("lon", "lat"), "the attribute 'lon', which node 'b' lacks"),
        ("spring", "pos is 'spring'; pass a mapping"),
    ],
)
def test_a_bad_position_is_named(pos, message):
    with pytest.raises(dca.InputError, match=message):
        positions(pair({"lon": 5, "lat": 50}, {}), pos)


@pytest.mark.parametrize("side", [8, 40])  # a large network is refined roughly
def test_distance_in_the_layout_follows_hops(side):
    grid = nx.grid_2d_graph(side, side)
    assert np.corrcoef(pdist(laid_out(grid)), pdist(list(grid)))[0, 1] > 0.95


@pytest.mark.parametrize(
    "graph",
    [
        nx.star_graph(12),
        nx.complete_graph(6),
        nx.path_graph(5, nx.DiGraph),
        nx.empty_graph(9),
        nx.disjoint_union_all([nx.cycle_graph(9), nx.path_graph(2), nx.path_graph(3)]),
    ],
    ids=["star", "clique", "arcs", "loose nodes", "components"],
)
def test_the_layout_is_repeatable_and_keeps_nodes_apart(graph):
    assert np.array_equal(laid_out(graph), laid_out(graph))
    assert pdist(laid_out(graph)).min() > 0.2
