"""Matrices, adjacency lists, and tables that may be read in two ways."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from dca import InputError, Network, read_network

TOWNS = ["Le Locle", "Sion", "Brig", "Visp", "Chur"]
SHARES = np.array(
    [
        [0, 0.5, 0, 0.25, 0],
        [0.125, 0, 1, 0, 0],
        [0, 0, 0, 0.75, 0],
        [0.25, 0.5, 0, 0, 0],
        [0, 0, 0, 0, 0],
    ]
)


def arcs(network):
    """The weight of each arc, with an undirected edge as two."""
    return {(u, v): w for u, v, w in network.to_networkx().to_directed().edges(data="weight")}


def entries(matrix, labels):
    rows, columns = np.nonzero(matrix)
    return {
        (labels[i], labels[j]): matrix[i, j] for i, j in zip(rows, columns, strict=True) if i != j
    }


def pairs(network):
    return " ".join(f"{u}-{v}" for u, v in network.weights)


LABELLED = {
    "pandas": lambda frame: frame.to_csv(),
    "a named corner": lambda frame: frame.to_csv(index_label="from/to"),
    "no index": lambda frame: frame.to_csv(index=False),
    "a counting index": lambda frame: frame.reset_index(drop=True).to_csv(),
    "no header": lambda frame: frame.to_csv(header=False),
    "decimal commas": lambda frame: frame.to_csv(sep=";", decimal=","),
    "blank cells": lambda frame: frame.mask(frame == 0).to_csv(sep="\t"),
    "dashes": lambda frame: frame.mask(frame == 0).to_csv(na_rep="-"),
    "R's write.table": lambda frame: frame.to_csv(sep=" ", index_label=False, quoting=2),
    "a title": lambda frame: "Trips in 2020,,\nin shares\n\n" + frame.to_csv(),
    "another order": lambda frame: frame.iloc[:, ::-1].to_csv(),
}


@pytest.mark.parametrize("form", LABELLED)
@pytest.mark.parametrize("labels", [TOWNS, [101, 102, 205, 206, 310]])
@pytest.mark.parametrize(("symmetric", "diagonal"), [(False, 0), (True, 1)])
def test_a_labelled_matrix(read, form, labels, symmetric, diagonal):
    matrix = (np.maximum(SHARES, SHARES.T) if symmetric else SHARES) + diagonal * np.eye(5)
    # Over a blank diagonal, a row of numbers may as well be entries.
    header = (
        True if labels != TOWNS and not diagonal and form in ("blank cells", "dashes") else None
    )
    network = read(LABELLED[form](pd.DataFrame(matrix, labels, labels)), header=header)
    assert (list(network.nodes), network.directed) == (labels, not symmetric)
    assert arcs(network) == entries(matrix, labels)


@pytest.mark.parametrize("diagonal", [0, 1, 0.3])
@pytest.mark.parametrize("options", [{}, {"delimiter": ",", "fmt": "%g"}])
def test_a_bare_matrix(tmp_path, diagonal, options):
    np.savetxt(tmp_path / "matrix", SHARES + diagonal * np.eye(5), **options)
    network = read_network(tmp_path / "matrix")
    assert (network.nodes, arcs(network)) == (tuple(range(5)), entries(SHARES, range(5)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1,1\n1,0,1\n1,1,0\n", "0-1 0-2 1-2"),
        ("0 0.5\n0.5 0\n", "0-1"),
        ("\t1\t1\n1\t\t0\n1\t0\t\n", "0-1 0-2"),
        ("3\n0 1 0\n0 0 1\n1 0 0\n", "0-1 1-2 2-0"),
        ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n', "1-2 2-3"),
        (",X7,St..Moritz\n7,FALSE,TRUE\nSt. Moritz,FALSE,FALSE\n", "7-St. Moritz"),
        (
            ",a,b,c,Grand Total\na,,1,1,2\nb,1,,,1\nc,,1,,1\nGrand Total,1,2,1,4\n",
            "a-b a-c b-a c-b",
        ),
        ("1 2 3 4\n2 3\n3 4\n4\n5\n", "1-2 1-3 1-4 2-3 3-4"),
        ("a: b c\nb: a\nc: a\n", "a-b a-c"),
        (",0,1\n0,5,6\n1,6,7\n2,7,8\n", "5-6 6-7 7-8"),
        (
            "La Paz\tEl Alto\tSan Jose\nEl Alto\tSan Jose\nSan Jose\n",
            "La Paz-El Alto La Paz-San Jose El Alto-San Jose",
        ),
        ("3 3\n0 1 0\n0 0 1\n1 0 0\n", "0-1 1-2 2-0"),
    ],
)
def test_a_table_that_leaves_no_doubt(read, text, expected):
    assert pairs(read(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2\n",
        "1 2\n2 1\n",
        "0 1\n1 2\n2 0\n",
        "0,1,0.5\n1,2,0.5\n2,0,1\n",
        "1,2,3\n2,3,1\n3,4,2\n4,1,7\n",
        "1 2 0.5 1999\n2 3 0.5 2004\n3 4 1 2004\n4 1 1 2010\n",
        "hub,1,1\n1,2,4\n2,3,1\n3,hub,2\n",
    ],
)
def test_a_small_edge_list_is_no_matrix(read, text):
    rows = [re.split("[ ,]", line) for line in text.splitlines()]
    network = read(text, directed=True, weight=1)
    assert pairs(network) == " ".join(f"{u}-{v}" for u, v, *_ in rows)


# Each table, with the edges that each remedy in its message must give.
TWO_READINGS = {
    "90,12,0\n9,40,3\n5,8,60\n": {
        "layout='matrix'": "0-1 1-0 1-2 2-0 2-1",
        "layout='edges'": "90-12 9-40 5-8",
    },
    "0,100\n400,0\n": {"layout='matrix'": "0-1 1-0", "layout='edges'": "0-100 400-0"},
    "1,2,4\n2,1,3\n3,2,4\n4,1,3\n": {
        "layout='adjacency'": "1-2 1-4 2-3 3-4",
        "layout='edges'": "1-2 3-2 4-1",
    },
    ",source,sink\nsource,0,1\nsink,0,0\n": {"layout='matrix'": "source-sink"},
    "origin,b,c,d\na,1,,\nb,,1,1\n": {"layout='matrix'": "a-b b-c b-d"},
    "a,b,c,d\nb,d,,\nc,,,\n": {"layout='adjacency'": "a-b a-c a-d b-d"},
    "3 2\n1 2 0.5\n2 3 1\n": {"header=True": "1-2 2-3"},
    "3 2\n0 1\n1 2\n": {"header=True": "0-1 1-2", "header=False": "3-2 0-1 1-2"},
    "0,1\n70,80\n80,90\n": {"header=True": "70-80 80-90", "header=False": "0-1 70-80 80-90"},
    "0,1,2\nx,y,1\ny,z,1\n": {"header=True": "x-y y-z"},
    "from,to,origin,destination\n1 May,9 May,A,B\n": {
        "source='origin', target='destination'": "A-B"
    },
    ",x,y\na,1,0\nb,1,1\n": {"layout='matrix'": "a-x b-x b-y"},
    ",a,b,cc\na,0,1,1\nb,1,0,0\nc,1,0,0\n": {"layout='matrix'": "a-b a-cc b-a c-a"},
    "i,j,k\n7,0,5\n9,3,0\n0,4,2\n": {"layout='matrix'": "i-k j-i k-j"},
    ",a,b,c\na,0,,\nb,1,0,\nc,0,1,0\n": {"directed=False": "b-a c-b", "directed=True": "b-a c-b"},
    "5,6,7\n6,7\n7,8\n": {"layout='adjacency'": "5-6 5-7 6-7 7-8", "layout='edges'": "5-6 6-7 7-8"},
    "from,to\na,b c\nb,c\nc,\n": {"layout='adjacency'": "a-b a-c b-c"},
    ",a,b,z\na,0,1,70\nb,0,0,90\n": {"layout='matrix'": "a-b a-z b-z"},
    "3\n2\n7 8\n8 9\n": {"header=True": "7-8 8-9"},
    "900 1 2\n900 2 3\n920 3 1\n" * 7: {
        "layout='edges'": "900-1 900-2 920-3",
    },
    "3 2\na b\nb c\n": {"header=True": "a-b b-c", "header=False": "3-2 a-b b-c"},
    "source,origin,destination\nb,a,b\nc,b,c\n": {
        "source='origin', target='destination'": "a-b b-c",
    },
}


@pytest.mark.parametrize("text", TWO_READINGS)
def test_each_remedy_gives_the_reading_that_it_promises(read, text):
    for options in ({}, {"weight": 0.5}, {"parallel": "max", "normalize": True}):
        with pytest.raises(InputError) as refusal:
            read(text, **options)
        assert all(remedy in str(refusal.value) for remedy in TWO_READINGS[text])
    for remedy, expected in TWO_READINGS[text].items():
        chosen = eval(f"dict({remedy.replace(' with', ',')})")
        assert pairs(read(text, weight=0.5, **chosen)) == expected


def test_numbers_around_a_matrix_may_be_labels_or_entries(read):
    text = "0,1,2,3\n1,0,1,0\n2,1,0,0\n3,0,0,0\n"
    with pytest.raises(InputError, match="layout='matrix'"):
        read(text, weight=1)
    with pytest.raises(InputError, match="header=True for labels or header=False for entries"):
        read(text, weight=1, layout="matrix")
    assert pairs(read(text, weight=1, layout="matrix", header=True)) == "1-2"
    assert pairs(read(text, weight=1, layout="matrix", header=False)) == "0-1 0-2 0-3 1-2"


@pytest.mark.parametrize("rows", ["a,b,c\nb,c\nc\n", "a,\"['b', 'c']\"\nb,['c']\nc,[]\n"])
def test_a_header_above_an_adjacency_list_is_no_node(read, rows):
    text = "town,neighbours\n" + rows
    with pytest.raises(InputError, match="header=True"):
        read(text)
    with pytest.raises(InputError, match="header=True or header=False"):
        read(text, layout="adjacency")
    assert pairs(read(text, layout="adjacency", header=True)) == "a-b a-c b-c"


@pytest.mark.parametrize("delimiter", " ,;\t")
def test_the_adjacency_list_of_networkx(read, delimiter):
    graph = nx.gnm_random_graph(30, 50, seed=1)
    network = read("\n".join(nx.generate_adjlist(graph, delimiter)))
    assert list(network.nodes) == list(graph)
    assert {*map(frozenset, network.weights)} == {*map(frozenset, graph.edges)}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",a,b\na,0,high\nb,1,0\n", {}, "line 2: the matrix holds 'high' under 'b'"),
        (",a,b\na,0,9\nb,9,0\n", {}, "line 2: .* has weight 9"),
        (
            ",a,b\na,0,1\nb,1,0\nSource: a survey\n",
            {"layout": "matrix"},
            "line 4: .* if it is a note",
        ),
        (",a,b,Total\na,0,1,5\nb,1,0,7\n", {}, "'Total' looks like the totals"),
        (",a,b,c,Somme\na,0,1,1,2\nb,1,0,0,1\nc,1,0,0,1\nSomme,2,1,1,4\n", {}, "the totals"),
        ("0,1,0,1,0\n1,0,1,0,0\n0,1,0,1,1\n", {"weight": 1}, "cannot tell the two ends"),
        (",a,b,b\na,0,1,0\nb,1,0,0\nb,0,0,0\n", {}, "line 4: a row .* has the label 'b'"),
        ("0,1,2,3\n1,0,1,0\n2,1,0,0\n3,0,0,0\n", {"layout": "matrix"}, "labels or entries"),
        ("1,2\n2,3\n3,4\n4,5\n", {"layout": "matrix"}, "make no square"),
        ("0.5\n0.3 0.7\n0.2 0.8 0.9\n", {"layout": "matrix", "directed": False}, "its diagonal"),
        ("1,2\n", {"layout": "list"}, "layout is 'list'"),
        ("1,2\n", {"header": 0}, "header is 0"),
        ("1,2\n", {"layout": "matrix", "source": 0}, "leave source and target out"),
        ("a,b\n", {"header": False, "source": "a"}, "as positions"),
        ("graph [ node [ id 1 ] ]", {"layout": "edges"}, "layout and header out"),
    ],
)
def test_a_fault_is_named(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_node_table_labels_a_bare_matrix(read):
    matrix, towns = "0,1,1\n1,0,0\n1,0,0\n", "name,value\nz,5\ny,6\nx,7\n"
    with pytest.raises(InputError, match="in the same order, and pass id="):
        read(matrix, towns)
    assert pairs(read(matrix, towns, id="name")) == "z-y z-x"
    assert pairs(read(matrix, "id,value\n3,1\n2,1\n1,1\n")) == "1-2 1-3"
    assert pairs(read(matrix, "id,value\n2,1\n1,1\n0,1\n")) == "0-1 0-2"


def test_ids_that_count_the_rows_are_no_ends(read):
    edges = nx.gnm_random_graph(20, 30, seed=2).edges
    text = "".join(f"{i},{u},{v}\n" for i, (u, v) in enumerate(edges))
    with pytest.raises(InputError, match="first column may be ids"):
        read(text, weight=1)
    assert list(read(text, source=1, target=2).weights) == list(edges)


def test_long_rows_with_decimal_commas(read):
    shares = np.random.default_rng(0).random((4, 600))
    frame = pd.DataFrame(shares, range(1000, 1004), range(1000, 1600))
    network = read(frame.to_csv(sep=";", decimal=","), layout="matrix")
    assert arcs(network) == entries(shares, range(1000, 1600))


def test_the_diagonal_does_not_count_in_normalize(read):
    network = read(",a,b\na,900,10\nb,40,700\n", normalize=True)
    assert network.weights == {("a", "b"): 0.25, ("b", "a"): 1}


@pytest.mark.parametrize("labels", [TOWNS, [*range(5)], [11, 12, 13, 14, 15]])
def test_a_matrix_in_a_frame_or_a_workbook(tmp_path, labels):
    frame = pd.DataFrame(SHARES, labels, labels)
    nodes = pd.DataFrame({"id": labels, "threshold": range(5)})
    frame.to_csv(tmp_path / "od.csv")
    with pd.ExcelWriter(tmp_path / "od.xlsx") as book:
        nodes.to_excel(book, sheet_name="Places", index=False)
        frame.to_excel(book, sheet_name="Trips", startrow=2, startcol=1)
    for network in (
        read_network(tmp_path / "od.xlsx"),
        Network.from_pandas(frame, nodes),
        Network.from_pandas(frame.rename_axis("origin"), nodes),
        Network.from_pandas(pd.read_csv(tmp_path / "od.csv"), nodes),
        Network.from_pandas(pd.read_csv(tmp_path / "od.csv", index_col=0), nodes),
    ):
        assert arcs(network) == entries(SHARES, labels)
        assert network.thresholds == dict(zip(labels, range(5), strict=True))


@pytest.mark.parametrize(
    ("branches", "buses"),
    [
        ("UID,From Bus,To Bus\nA,0,1\nB,1,2\n", "Bus ID,Bus Name,Pd\n0,x,5\n1,y,6\n2,z,7\n"),
        ("r,F_BUS,T_BUS\n9,0,1\n9,1,2\n", "type,bus_i,Pd\n1,0,5\n1,1,6\n3,2,7\n"),
        (",from_bus,to_bus\n0,0,1\n1,1,2\n", ",name,Pd\n0,1,5\n1,2,6\n2,3,7\n"),
        ("name,bus0,bus1\n0,0,1\n1,1,2\n", "name,Pd\n0,5\n1,6\n2,7\n"),
    ],
)
def test_branches_and_buses(read, branches, buses):
    network = read(branches, buses, threshold=1, value="Pd", weight=1)
    assert (pairs(network), network.values) == ("0-1 1-2", {0: 5, 1: 6, 2: 7})


def test_names_that_no_edge_uses_are_not_the_labels(read):
    assert read("from,to\nZRH,GVA\n", "name,code\nCity,GVA\nCity,ZRH\n").nodes == ("GVA", "ZRH")


@pytest.mark.parametrize("layout", ["edges", "adjacency"])
def test_a_lone_count_above_the_edges_is_no_node(read, layout):
    text = "3\n0 1\n1 2\n"
    with pytest.raises(InputError, match="header=True"):
        read(text)
    assert read(text, layout=layout, header=True).nodes == (0, 1, 2)


@pytest.mark.parametrize("text", ["# a comment\n", ",,\n", "% sym\n\n"])
def test_a_table_without_rows_is_refused_or_takes_its_nodes_from_a_node_table(read, text):
    with pytest.raises(InputError):
        read(text)
    assert read(text, "id\na\nb\n").nodes == ("a", "b")
