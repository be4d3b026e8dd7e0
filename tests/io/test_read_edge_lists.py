"""Ordinary edge lists, and the habits of the programs that write them."""

import json
import re

import numpy as np
import pytest
from edge_lists import edge_list, outcome

from dca import InputError, read_network

pytestmark = pytest.mark.filterwarnings("error")

# Releases 9a62c72 and 00ab49b each read the lists of the first 20,000 seeds. Neither misread one,
# and 00ab49b read none that 9a62c72 refused. A change to the generator needs a new record.
SEEDS = range(1000)
# Among SEEDS. The first row is two names that may be a header.
REFUSED_BY_BOTH = {102, 548, 582, 601, 897, 952}
REFUSED_BY_00AB49B = """
88 288 349 416 638 649 666 859 1020 1131 1395 1406 1469 1474 1595 1657 1821 1946 1989 2043 2079
2132 2321 2422 2487 2593 2672 2682 2835 2946 3019 3130 3280 3395 3399 3484 3755 3794 3870 4149 4452
4798 4845 4915 4996 5257 5300 5327 5393 5425 5429 5631 5657 6156 6300 6345 6415 6429 6495 6587 6625
6693 6729 6791 6893 6933 6944 7242 7340 7461 7478 7583 7594 7674 7951 7998 8004 8078 8122 8225 8343
8742 8751 8793 9081 9488 9533 9624 10019 10058 10158 10196 10225 10259 10436 10610 10697 10818
10969 11036 11157 11258 11269 11451 11559 11569 11578 11659 11696 11888 11954 12056 12078 12122
12214 12298 12331 12461 12553 12775 12829 12879 12967 12979 13136 13208 13300 13612 13632 13733
13817 13858 13980 14149 14232 14345 14376 14574 14590 14600 14719 14795 14953 15053 15093 15452
15569 15793 15813 16197 16250 16398 16401 16530 16538 16542 16740 17003 17163 17374 17465 17549
17550 17763 17780 17924 17957 18333 18378 18413 18481 18578 18646 18798 18886 18975 18985 19165
19453 19543 19607 19746 19752 19869
"""


@pytest.fixture
def read(tmp_path):
    def read(text, nodes=None, **options):
        (tmp_path / "edges").write_text(text)
        (tmp_path / "nodes").write_text(nodes or "")
        return read_network(tmp_path / "edges", nodes and tmp_path / "nodes", **options)

    return read


def test_what_a_release_read_is_read_alike(tmp_path):
    for seed in [*SEEDS, *map(int, REFUSED_BY_00AB49B.split())]:
        text, found = edge_list(seed)[0], outcome(seed, tmp_path / "edges")
        assert found in ("right", "refused" if seed in REFUSED_BY_BOTH else "doubt"), (seed, text)
        if re.search("source|From|node1", text):
            assert found == "right", (seed, text)


def test_a_long_path_that_counts_down_keeps_its_first_edge(read):
    path = [(i, i - 1) for i in range(300, 0, -1)]
    with pytest.warns(UserWarning, match="header=True to skip it"):
        assert [*read("".join(f"{u} {v}\n" for u, v in path)).weights] == path


def test_shares_are_weights_though_nodes_are_called_0_and_1(read):
    assert read("4,1,0\n3,0,1\n2,1,0.75\n").weights == {(4, 1): 0, (3, 0): 1, (2, 1): 0.75}


@pytest.mark.parametrize("text", ["0;1\nx;y\ny;z\n", "0,1,2\nx,y,1\ny,z,1\n"])
def test_a_first_row_that_counts_the_columns_is_skipped_aloud(read, text):
    with pytest.warns(UserWarning, match="header=False if it is an edge. It is skipped"):
        assert read(text).nodes == ("x", "y", "z")
    assert read(text, header=True).nodes == ("x", "y", "z")
    assert read(text, header=False, weight=1).nodes == ("0", "1", "x", "y", "z")


def test_a_matrix_that_is_also_a_faultless_edge_list_is_read_aloud(read):
    text = "0 1 2\n1 0 3\n2 3 0\n"
    with pytest.warns(UserWarning, match="It is read as a matrix"):
        assert [*read(text, weight=1).weights] == [(0, 1), (0, 2), (1, 2)]
    assert [*read(text, weight=1, layout="edges").weights] == [(0, 1), (2, 3)]


def test_two_sets_of_ids(read):
    text, ends = "depot,shop\n1,1\n1,2\n2,2\n3,1\n", {"source": "depot", "target": "shop"}
    with pytest.warns(UserWarning, match=r"line 2: .*2 of 4.*layout='bipartite'"):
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


@pytest.mark.parametrize("text", ["from;to\nx;y\nz;\n", "from to\nx y\nz\n", "w x\nx y\nz\n"])
def test_a_node_without_edges_is_sent_to_a_node_table(read, text):
    with pytest.raises(InputError, match=r"line 3: .* node table, passed as nodes="):
        read(text)


@pytest.mark.parametrize("after", ["17", "\\N"])
def test_an_id_that_is_taken_for_the_weight(read, after):
    text = f"k,x,y,{after}\nl,y,z,18\nm,z,x,19\n"
    with pytest.raises(InputError, match=r"column after the ends .* pass weight=1"):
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
