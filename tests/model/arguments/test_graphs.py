"""Networks from networkx graphs."""

import math
import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from dca import InputError, Network


@pytest.fixture
def graph():
    graph = nx.Graph(name="valley")
    graph.add_node("a", threshold=1, value=10, people=5)
    graph.add_node("b", threshold=2, value=20, people=6)
    graph.add_node("c", threshold=3, value=0, people=7)
    graph.add_edge("a", "b", weight=0.5, share=0.1)
    graph.add_edge("b", "c", weight=0, share=0.2)
    return graph


def test_reads_the_usual_attributes(graph):
    network = Network.from_networkx(graph)
    assert network.nodes == ("a", "b", "c")
    assert network.thresholds == {"a": 1, "b": 2, "c": 3}
    assert network.values == {"a": 10, "b": 20, "c": 0}
    assert network.weights == {("a", "b"): 0.5, ("b", "c"): 0}
    assert (len(network), network.total_threshold, network.total_value) == (3, 6, 30)
    assert not network.directed


def test_everything_is_1_without_attributes():
    network = Network.from_networkx(nx.path_graph(2))
    assert network.thresholds == network.values == {0: 1, 1: 1}
    assert network.weights == {(0, 1): 1}


@pytest.mark.parametrize("role", ["threshold", "value"])
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("people", [5, 6, 7]),
        (2.5, [2.5] * 3),
        (0, [0] * 3),
        (np.int8(4), [4] * 3),
        (Fraction(1, 4), [0.25] * 3),
        ({"c": 7, "a": 5, "b": 6}, [5, 6, 7]),
        ([5, 6, 7], [5, 6, 7]),
        (np.array([5, 6, 7]), [5, 6, 7]),
        (ord, [97, 98, 99]),
        (lambda node, scale=2: scale * "abc".index(node), [0, 2, 4]),
        (lambda node, data: data["people"] + 1, [6, 7, 8]),
    ],
)
def test_each_form_of_a_node_parameter(graph, role, given, expected):
    network = Network.from_networkx(graph, **{role: given})
    assert getattr(network, role + "s") == dict(zip("abc", expected, strict=True))


def test_a_degree_view_is_a_parameter(graph):
    assert Network.from_networkx(graph, value=graph.degree).values == {"a": 1, "b": 2, "c": 1}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("share", [0.1, 0.2]),
        (0.3, [0.3, 0.3]),
        ({("b", "a"): 0.1, ("b", "c"): 0.2}, [0.1, 0.2]),
        (lambda u, v: "a" in (u, v), [1, 0]),
        (lambda u, v, data: 2 * data["share"], [0.2, 0.4]),
    ],
)
def test_each_form_of_a_weight(graph, given, expected):
    assert list(Network.from_networkx(graph, weight=given).weights.values()) == expected


@pytest.mark.parametrize(("given", "expected"), [([2, 8], [0.25, 1]), ([0, 0], [0, 0])])
def test_normalize_divides_by_the_largest(graph, given, expected):
    weights = dict(zip(graph.edges, given, strict=True))
    network = Network.from_networkx(graph, weight=weights, normalize=True)
    assert list(network.weights.values()) == expected


def test_arcs_keep_their_direction():
    graph = nx.DiGraph([(0, 1, {"weight": 0.5}), (1, 0, {"weight": 0.25}), (1, 2, {"weight": 1})])
    network = Network.from_networkx(graph)
    assert network.directed
    assert network._arcs.toarray().tolist() == [[0, 0.5, 0], [0.25, 0, 1], [0, 0, 0]]


def test_an_edge_of_weight_0_is_still_an_arc_each_way(graph):
    assert Network.from_networkx(graph)._arcs.nnz == 4


def test_a_loop_means_nothing(graph):
    graph.add_edge("a", "a", weight=99)
    network = Network.from_networkx(graph, normalize=True)
    assert network.weights == {("a", "b"): 1, ("b", "c"): 0}


def parallel_edges(*weights):
    return nx.MultiGraph([(0, 1, {"weight": weight}) for weight in weights])


def test_equal_parallel_edges_merge():
    assert Network.from_networkx(parallel_edges(0.5, 0.5)).weights == {(0, 1): 0.5}


@pytest.mark.parametrize(
    ("rule", "expected"), [("max", 0.5), ("min", 0.25), ("mean", 0.375), ("sum", 0.75)]
)
def test_unequal_parallel_edges_follow_the_rule(rule, expected):
    network = Network.from_networkx(parallel_edges(0.25, 0.5), parallel=rule)
    assert network.weights == {(0, 1): expected}


def test_unequal_parallel_edges_need_a_rule():
    with pytest.raises(InputError, match=r"\(0, 1\) is repeated with weights 0.25 and 0.5.*parall"):
        Network.from_networkx(parallel_edges(0.25, 0.5))


def test_any_hashable_is_a_label():
    labels = ((0, 1), frozenset({2}), "1", 1, 2.5, "")
    network = Network.from_networkx(nx.path_graph(labels))
    assert network.nodes == labels
    assert len(network.weights) == 5


def test_numpy_labels_become_plain():
    network = Network.from_networkx(nx.path_graph(np.arange(2)))
    assert [type(node) for node in network.nodes] == [int, int]


@pytest.mark.parametrize("role", ["threshold", "value"])
@pytest.mark.parametrize("bad", [-1, math.nan, math.inf, "3,000", None, 1j, [1]])
def test_a_bad_number_names_its_node(graph, role, bad):
    graph.nodes["b"][role] = bad
    with pytest.raises(InputError, match=f"node 'b' has .*{role}"):
        Network.from_networkx(graph)


@pytest.mark.parametrize("bad", [-0.1, 7, math.nan, math.inf, "heavy", None])
def test_a_bad_weight_names_its_edge(graph, bad):
    graph.edges["b", "c"]["weight"] = bad
    with pytest.raises(InputError, match=r"edge \('b', 'c'\) has .*weight"):
        Network.from_networkx(graph)


def test_an_attribute_that_only_some_have_is_refused(graph):
    graph.add_node("d")
    with pytest.raises(InputError, match="node 'd' has no number under 'threshold'"):
        Network.from_networkx(graph)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": "peple"}, "did you mean 'people'"),
        ({"weight": "shar"}, "did you mean 'share'"),
        ({"threshold": -1}, "threshold is -1"),
        ({"value": True}, "value is True"),
        ({"value": 1e308}, "values add up to more"),
        ({"value": [1, 2]}, "2 entries for 3 nodes"),
        ({"value": {"a": 1, "b": 1}}, "no entry for node 'c'"),
        ({"value": dict.fromkeys("abcz", 1)}, "given for 'z'"),
        ({"value": lambda a, b, c: 1}, r"value is a function of \(a, b, c\)"),
        ({"weight": lambda edge: 1}, r"pass one of \(u, v\)"),
        ({"weight": 2}, "between 0 and 1.*pass a number in that range"),
        ({"weight": {("a", "b"): 1, ("b", "a"): 0, ("b", "c"): 1}}, "1 one way and 0 the other"),
        ({"normalize": "yes"}, "normalize is 'yes'"),
        ({"parallel": "maxx"}, "did you mean 'max'"),
    ],
)
def test_a_bad_option_is_named(graph, options, message):
    with pytest.raises(InputError, match=message):
        Network.from_networkx(graph, **options)


@pytest.mark.parametrize(("given", "message"), [(nx.Graph(), "empty"), ([(0, 1)], "G is a list")])
def test_needs_a_graph_with_nodes(given, message):
    with pytest.raises(InputError, match=message):
        Network.from_networkx(given)


def test_the_defaults_that_networkx_keeps_aside_apply():
    graph = nx.Graph(node_default={"threshold": 3}, edge_default={"weight": 0.4})
    graph.add_nodes_from(["a", ("b", {"threshold": 5})])
    graph.add_edges_from([("a", "b"), ("b", "c", {"weight": 0.0})])
    network = Network.from_networkx(nx.parse_graphml("".join(nx.generate_graphml(graph))))
    assert network.thresholds == {"a": 3, "b": 5, "c": 3}
    assert Network.from_networkx(graph).weights == {("a", "b"): 0.4, ("b", "c"): 0}
    assert graph.nodes["a"] == {}


def test_numbers_held_as_text_are_converted_in_a_copy():
    graph = nx.Graph([("a", "b", {"flow": "100.125"}), ("b", "c", {"flow": " 200.250"})])
    nx.set_node_attributes(graph, "2", "threshold")
    network = Network.from_networkx(graph, weight="flow", normalize=True)
    assert (network.total_threshold, network.weights) == (6, {("a", "b"): 0.5, ("b", "c"): 1})
    assert graph.nodes["a"] == {"threshold": "2"}


def test_text_that_a_function_trips_over_is_named():
    graph = nx.Graph([("a", "b", {"road": "A1", "km": "2.5"})])
    with pytest.raises(InputError, match=r"'km' is the text '2.5'.*float\(data\['km'\]\)"):
        Network.from_networkx(graph, weight=lambda u, v, d: len(d["road"]) / d["km"])
    with pytest.raises(InputError, match="has weight 'A1', which is not a number"):
        Network.from_networkx(graph, weight="road")
    with pytest.raises(TypeError):
        Network.from_networkx(graph, weight=lambda u, v, d: 1 / u)


@pytest.mark.parametrize("name", ["weight", "km"])
def test_the_recipe_for_distances_favours_the_short_road(name):
    graph = nx.Graph([(0, 1, {name: 10}), (1, 2, {name: 30}), (2, 3, {name: 90})])
    with pytest.raises(InputError, match="MORE transfer") as refusal:
        Network.from_networkx(graph, weight=None if name == "weight" else name)
    recipe = eval(re.search(r"lambda[^;]*", str(refusal.value))[0])
    assert [*Network.from_networkx(graph, weight=recipe).weights.values()] == [0.75, 0.5, 0.25]


def test_parallel_distances_are_not_just_merged():
    with pytest.raises(InputError, match=r"MORE transfer, so for distances .* parallel='max'"):
        Network.from_networkx(parallel_edges(80, 220))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["capacity", "district_flow", "inverse_distance", "1/km"])
def test_a_flow_may_be_the_weight(name):
    graph = nx.Graph([(0, 1, {name: 1}), (1, 2, {name: 4})])
    assert Network.from_networkx(graph, weight=name, normalize=True).weights[0, 1] == 0.25
