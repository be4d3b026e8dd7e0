"""Ordinary edge lists, and the habits of the programs that write them."""

import json
import random
from itertools import combinations, pairwise

import numpy as np
import pytest

from dca import InputError, read_network

LABELS = [lambda i: i, lambda i: i + 1, lambda i: 101 + i, lambda i: chr(65 + i), "n{}".format]
SHAPES = [
    [*combinations(range(6), 2)],
    [*pairwise(range(16))],
    [(0, leaf) for leaf in range(1, 16)],
    [(u, v) for u in range(3, 8) for v in range(3)],
]
# What each cell after the two ends may hold. The first is the weight.
EXTRAS = [[], [], [[1]], [[0, 1]], [[0, 0.25, 0.5, 1]], [range(1, 6)], [[0.5, 1], range(5)]]


def edge_list(seed):
    """A small list as people write them, the options that it needs, and the weights meant."""
    rng = random.Random(seed)
    label, shape, extras = rng.choice(LABELS), rng.choice(SHAPES), rng.choice(EXTRAS)
    width = 2 + len(extras)
    count = rng.choice([width, width + 1, rng.randint(1, 15)])  # a square could be a matrix
    pairs = rng.choice([shape[:count], rng.sample(shape, count)])
    first = max(map(max, pairs)) + 1, count  # could be the numbers of nodes and edges
    if rng.random() < 0.1 and first[0] != count:
        pairs, label = [first, *pairs], LABELS[0]
    options = {"directed": True} if rng.random() < 0.25 else {}
    if options and rng.random() < 0.4:
        pairs = [arc for pair in pairs for arc in (pair, pair[::-1])]
    rows = [[label(u), label(v), *map(rng.choice, extras)] for u, v in pairs]
    weights = {(u, v): rest[0] if rest else 1 for u, v, *rest in rows}
    if (top := max(weights.values())) > 1:
        options["normalize"], weights = True, {edge: w / top for edge, w in weights.items()}
    if rng.random() < 0.1:  # a row that is entered twice, or a loop
        u, v, *rest = rng.choice(rows)
        rows.append([u, rng.choice([u, v]), *rest])
    if headed := rng.random() < 0.2:
        rows.insert(0, ["From", "To", "weight", "year"][:width])
    gap, end = rng.choice([" ", ",", "\t", ";", ", ", "|"]), rng.choice(["\n", "\r\n"])
    return end.join(gap.join(map(str, row)) for row in rows), options, headed, weights


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_small_list_is_never_misread_and_seldom_refused(read, count):
    refused = 0
    for text, options, headed, weights in map(edge_list, range(count)):
        try:
            network = read(text, **options)
        except InputError:
            refused += 1
            network = read(text, layout="edges", header=headed, **options)
        assert network.directed == ("directed" in options), text
        assert set(network.nodes) == {node for edge in weights for node in edge}, text
        assert len(network.weights) == len(weights), text
        assert {edge: network.weights[edge] for edge in weights} == pytest.approx(weights), text
    assert refused < count / 4


def test_two_sets_of_ids(read):
    text, ends = "depot,shop\n1,1\n1,2\n2,2\n3,1\n", {"source": "depot", "target": "shop"}
    with pytest.raises(InputError, match=r"line 2: .*2 of 4.*layout='bipartite'"):
        read(text, **ends)
    assert [*read(text, layout="edges", **ends).weights] == [(1, 2), (3, 1)]
    assert [*read(text, layout="bipartite", **ends).weights] == [
        (f"depot {u}", f"shop {v}") for u, v in [(1, 1), (1, 2), (2, 2), (3, 1)]
    ]


def test_a_bipartite_list_of_konect_with_a_node_table(read):
    nodes = "id,value\nsource 1,4\nsource 2,5\ntarget 1,6\n"
    network = read("% bip posweighted\n1 1 0.5\n2 1 1\n", nodes, layout="bipartite")
    assert network.weights == {("source 1", "target 1"): 0.5, ("source 2", "target 1"): 1}
    assert (network.directed, network.values["target 1"]) == (False, 6)


@pytest.mark.parametrize("fmt", ["%.18e", "%e", "%f"])
def test_labels_that_numpy_saved_as_floats(tmp_path, fmt):
    edges, nodes = tmp_path / "edges", tmp_path / "nodes"
    np.savetxt(edges, [[0, 12, 0.5], [12, 305, 1], [305, 7, 0.25], [7, 0, 1]], fmt)
    expected = {(0, 12): 0.5, (12, 305): 1, (305, 7): 0.25, (7, 0): 1}
    assert read_network(edges).weights == expected
    for spelt in (fmt, "%d"):
        np.savetxt(nodes, [[7, 1], [0, 2], [12, 3], [305, 4]], spelt, header="id value")
        assert read_network(edges, nodes).values == {7: 1, 0: 2, 12: 3, 305: 4}


@pytest.mark.parametrize("label", ["1e5", "2E10", "3.000", "1.250000e+00", "1.234567e+08"])
def test_other_labels_that_look_like_floats_stay_text(read, label):
    assert read(f"from,to\n{label},8\n").nodes == (label, "8")


@pytest.mark.parametrize("gap", " \t,;")
@pytest.mark.parametrize("labels", [['"x"', '"y"', '"z"'], ["2", "3", "1"], ['"2"', '"3"', '"1"']])
def test_the_row_names_of_r(read, gap, labels):
    a, b, c = labels
    edges = f'"from" "to" "weight"\n"1" {a} {b} 0.5\n"4" {b} {c} 1\n"5" {c} {a} 0.25\n'
    nodes = f'"id" "value"\n"1" {a} 7\n"2" {b} 8\n"3" {c} 9\n'
    a, b, c = (int(x) if (x := label.strip('"')).isdigit() else x for label in labels)
    network = read(edges.replace(" ", gap), nodes.replace(" ", gap))
    assert network.weights == {(a, b): 0.5, (b, c): 1, (c, a): 0.25}
    assert network.values == {a: 7, b: 8, c: 9}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight\n1,2,0,5\n2,3,0,25\n",
        '"from","to","weight"\n"1","2",0,5\n"2","3",0,25\n',
        '"from" "to"\n"1" "2" 0.5\n"2" "3" 0.25\n',
    ],
)
def test_another_spare_cell_is_no_row_name(read, text):
    with pytest.raises(InputError, match=r"line 2: \d cells"):
        read(text)


@pytest.mark.parametrize("text", ["from;to\nx;y\nz;\n", "from to\nx y\nz\n"])
def test_a_node_without_edges_is_sent_to_a_node_table(read, text):
    with pytest.raises(InputError, match=r"line 3: .* node table, passed as nodes="):
        read(text)


def test_an_id_that_is_taken_for_the_weight(read):
    text = "k,x,y,17\nl,y,z,18\nm,z,x,19\n"
    with pytest.raises(InputError, match="if they are ids, times or the like, pass weight=1"):
        read(text, source=1, target=2)
    assert set(read(text, source=1, target=2, weight=1).weights.values()) == {1}


@pytest.mark.parametrize(("graph", "edge"), [([], (1, 2)), ([["name", "g"]], (1, 2)), ({}, (0, 1))])
def test_networkx_1_gave_links_by_position(read, graph, edge):
    nodes, links = [{"id": i} for i in (1, 2, 0)], [{"source": 0, "target": 1}]
    assert [*read(json.dumps({"graph": graph, "nodes": nodes, "links": links})).weights] == [edge]


@pytest.mark.parametrize(
    ("kind", "directed", "edges"),
    [("directed", True, "xy yz"), ("undirected", False, "xy yz"), ("mixed", True, "xy yz zy")],
)
def test_the_direction_of_graphology(read, kind, directed, edges):
    links = [{"source": "x", "target": "y"}, {"source": "y", "target": "z"}]
    if kind == "mixed":
        links[1]["undirected"] = True
    nodes = [{"key": key} for key in "xyz"]
    network = read(json.dumps({"options": {"type": kind}, "nodes": nodes, "edges": links}))
    assert (network.directed, [*map("".join, network.weights)]) == (directed, edges.split())
