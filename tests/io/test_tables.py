"""Edge and node tables in text files, as people save them."""

import gzip
import pickle
import unicodedata

import networkx as nx
import pytest

from dca import InputError, read_network

ROADS = "From,To,Weight\nZürich,St. Gallen,0.5\nSt. Gallen,NA,0.07\nNA,007,1\n007,Depot #2,0.25\n"
WEIGHTS = {
    ("Zürich", "St. Gallen"): 0.5,
    ("St. Gallen", "NA"): 0.07,
    ("NA", "007"): 1,
    ("007", "Depot #2"): 0.25,
}
BODY = ROADS.partition("\n")[2]
ROAD = "from,to\nBern,Thun\n"


SAVED = {
    "clean": ROADS,
    "byte-order mark": ROADS.encode("utf-8-sig"),
    "utf-16": ROADS.encode("utf-16"),
    "decomposed accents": unicodedata.normalize("NFD", ROADS),
    "no-break spaces": ROADS.replace(" ", "\xa0"),
    "gzip": gzip.compress(ROADS.encode(), mtime=0),
    "crlf": ROADS.replace("\n", "\r\n"),
    "cr": ROADS.replace("\n", "\r"),
    "tabs": ROADS.replace(",", "\t"),
    "decimal commas": ROADS.replace(",", ";").replace("0.", "0,"),
    "sep line": "sep=;\n" + ROADS.replace(",", ";"),
    "percentages": ROADS.replace("0.5", "50%").replace("0.07", "7 %"),
    "padded cells": ROADS.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in ROADS.splitlines()),
    "trailing separators": ROADS.replace("\n", ",\n"),
    "title": "Roads of the canton,,\nExported,2024,\n,,\n" + ROADS,
    "empty rows": ROADS.replace("\n", "\n\n,,\n"),
    "comments": "# roads\n" + ROADS + "# the end\n",
    "no header": BODY,
    "upper case": "SOURCE,TARGET,WEIGHT\n" + BODY,
    "origin": "origin,destination,weight\n" + BODY,
    "from town": "From town,To town,Weight\n" + BODY,
    "joined files": ROADS + "from,to,weight\n" + BODY,
}


@pytest.mark.parametrize("form", SAVED)
def test_an_ordinary_file_reads_like_a_clean_one(read, form):
    network = read(SAVED[form])
    assert network.weights == WEIGHTS
    assert (len(network), network.directed) == (5, False)


@pytest.mark.parametrize(
    ("text", "directed", "weights"),
    [
        ("1 2\n2\t3\n3 3\n", False, {(1, 2): 1, (2, 3): 1}),
        ("# Directed graph: x\n# FromNodeId\tToNodeId\n2\t1\n", True, {(2, 1): 1}),
        ("% asym posweighted\n% 1 2 2\n1 2 0.5 1262304000\n", True, {(1, 2): 0.5}),
        ("% sym unweighted\n1 2\n2 1\n", False, {(1, 2): 1}),
        ('"La Paz" Sucre 0,5\n', False, {("La Paz", "Sucre"): 0.5}),
        ("Source,Target,Type\n1,2,Directed\n", True, {(1, 2): 1}),
        ("from,to,directed\n1,2,yes\n2,3,no\n", True, {(1, 2): 1, (2, 3): 1, (3, 2): 1}),
        ("from,to,type\n1,2,motorway\n", False, {(1, 2): 1}),
        ("from,to\n#1,#2\n", False, {("#1", "#2"): 1}),
        ("from,to\n007,8\n", False, {("007", "8"): 1}),
        ("from,to\n1.0,2.0\n2,3\n", False, {(1, 2): 1, (2, 3): 1}),
        ("from to weight\na b 0,5\nb c 0,25\n", False, {("a", "b"): 0.5, ("b", "c"): 0.25}),
        ("u,v\n1,2\n", False, {(1, 2): 1}),
    ],
)
def test_edge_lists(read, text, directed, weights):
    network = read(text)
    assert (network.directed, network.weights) == (directed, weights)


def test_the_edge_list_of_networkx(tmp_path):
    nx.write_edgelist(nx.Graph([("a", "b", {"weight": 0.5, "km": 3})]), tmp_path / "list")
    assert read_network(tmp_path / "list").to_networkx().edges["a", "b"] == {"weight": 0.5, "km": 3}


def test_a_table_of_many_batches_keeps_its_attributes_and_line_numbers(read):
    graph = nx.gnm_random_graph(900, 6000, seed=0, directed=True)
    for u, v, data in graph.edges(data=True):
        data.update(weight=(u + v) / 2000, km=u, note="two\nlines" if v == 7 else "none yet")
    rows = [f'{u},{v},{d["weight"]},{d["km"]},"{d["note"]}"\n' for u, v, d in graph.edges.data()]
    text = "from,to,weight,km,note\n" + "".join(rows)
    network = read(text, directed=True)
    for twin in (network, pickle.loads(pickle.dumps(network))):
        assert dict(twin.to_networkx().edges) == dict(graph.edges)
    with pytest.raises(InputError, match=f"line {text.count(chr(10)) + 1}: column 'to' is empty"):
        read(text + "5,,1,1,\n")


def test_directed_overrules_the_file(read):
    assert read("1 2\n2 1\n", directed=True).weights == {(1, 2): 1, (2, 1): 1}
    assert read("% asym\n1 2\n2 1\n", directed=False).weights == {(1, 2): 1}


@pytest.mark.parametrize(
    "text", ["u,v\nv,w\n", "u v 0.5\na b 1\n", "a b\nu v\nc d\n", "s a\nsource sink\na sink\n"]
)
def test_an_edge_is_not_taken_for_the_header(read, text):
    with pytest.raises(InputError, match="may be the header or an edge"):
        read(text)
    assert len(read(text, source=0, target=1).weights) == text.count("\n")


def test_an_edge_is_not_taken_for_a_repeated_header(read):
    assert list(read("A,B\nA,B\nB,C\n", source="A", target="B").weights) == [("A", "B"), ("B", "C")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": the file is empty"),
        ("from,to\n", ": no nodes or edges"),
        ("Von;Nach\nBern;Thun\n", ", line 1: cannot tell the two ends"),
        ("from,to\na,b\nc,\n", ", line 3: column 'to' is empty"),
        ("from,to,weight\n-,-,-\n1,2,1\n", ", line 2: column 'from' holds '-'"),
        ("from,to\na,#N/A\n", ", line 2: column 'to' holds '#N/A'"),
        ("from,to,weight\na,b,0,5\n", ", line 2: 4 cells"),
        ("from,to,weight\na,b,1\n\nb,c,\n", ", line 4: .* has no number under 'weight'"),
        ("from,to,weight\na,b,high\n", ", line 2: .* 'high', which is not a number"),
        ("1,2,NaN\n2,3,1\n", r", line 1: edge \(1, 2\) has no number"),
        ("from,to,weight\na,b,-1\n", ", line 2: .* has weight -1"),
        ("from,to,weight\na,b,7\n", ", line 2: .*normalize=True"),
        ("from;to;weight\na;b;0,5\nb;c;0.5\nc;d;0,1\n", ", line 3: .*use one mark throughout"),
        ("from,to,weight\na,b,1\nb,a,0.5\n", ", line 3: .*directed=True"),
        ("from,to,wieght\na,b,0.5\n", ": .*'wieght' comes close"),
        ("from,to,,town,threshold\na,b,,a,3\n", ": 'threshold' is a column of the edges"),
        ("from,to,weight,weight\na,b,1,0\n", r": .*pass weight='weight \(column 3\)'"),
        ('from,to\n"a,b\nb,c\n', ", line 2: a quote is left open"),
        ("from,to\na,b\n#b,c\n", ", line 3: .*start of a comment"),
        ("from,to,weight,\na,b,0,5\n", ", line 2: 4 cells"),
        ('from,to,note\na,b,"5 in\nb,c,"x"\n', ", line 2: a quote is left open"),
        ("a,b,1\nfrom,to,weight\nb,c,1\n", ", line 1: this looks like data"),
        ("from,to\na\0,b\n", ", line 2: a NUL"),
        ("% bip unweighted\n1 1\n", ": .*bipartite"),
        ('{"nodes": []}', ": this is JSON"),
        (b"\xd0\xcf\x11\xe0", ": the workbook is damaged"),
        (gzip.compress(ROADS.encode(), mtime=0)[:-12], ": the gzip data is damaged"),
    ],
)
def test_a_faulty_table_gets_its_file_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=f"^roads.csv{message}"):
        read(text, name="roads.csv")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Bern", "bern"),
        ("A B", "A  B"),
        ("12", "12.00"),
        ("601", "0601"),
        ("Ltd", "Ltd."),
        ("A", "\uff21"),
    ],
)
def test_nearly_equal_labels_are_refused_unless_both_are_listed(read, one, other):
    edges = f"from,to\n{one},x\n{other},x\n"
    with pytest.raises(InputError, match=f"line 3: node '{other}' is spelt nearly as"):
        read(edges)
    assert len(read(edges, f"id,value\n{one},1\n{other},1\nx,1\n")) == 3


def test_a_node_table_gives_order_numbers_and_loose_nodes(read):
    towns = "Towns in 2024\n\nTown;People;Value;Zip\nThun;43.000,5;2;036\nBern;7;0,5;030\nFar;1;3;1"
    network = read(ROAD, towns, threshold="people")
    assert list(network.thresholds.items()) == [("Thun", 43000.5), ("Bern", 7), ("Far", 1)]
    assert network.values == {"Thun": 2, "Bern": 0.5, "Far": 3}
    assert network.to_networkx().nodes["Bern"]["Zip"] == "030"


@pytest.mark.parametrize(
    ("edges", "nodes", "options", "expected"),
    [
        ("1.0,2.0\n", "id\n2\n1\n", {}, (2, 1)),
        ("1,2\n", "id\n1\n2\ndepot\n", {}, ("1", "2", "depot")),
        (ROAD, "Town\nBern\nThun\nLa Paz\n", {}, ("Bern", "Thun", "La Paz")),
        (ROAD, "id,name\n1,Thun\n2,Bern\n", {"id": "name"}, ("Thun", "Bern")),
    ],
)
def test_ids_join_between_the_tables(read, edges, nodes, options, expected):
    network = read(edges, nodes, **options)
    assert (network.nodes, len(network.weights)) == (expected, 1)


def test_a_doubtful_decimal_mark_must_be_given(read):
    towns = "id;value\nBern;1.234\nThun;5\n"
    with pytest.raises(InputError, match=r"towns.csv, line 2: .*pass decimal="):
        read(ROAD, towns)
    assert [read(ROAD, towns, decimal=mark).values["Bern"] for mark in ".,"] == [1.234, 1234]


@pytest.mark.parametrize(
    ("towns", "message"),
    [
        ("Town,Canton\nBern,BE\nThunn,BE\n", "line 2: node 'Thun' is not in towns.csv.*'Thunn'"),
        ("id\nBern\nThun\nBern\n", "line 4: node 'Bern' is already on line 2"),
        ("Bern,1\nThun,2\n", "line 1: the node table has no header"),
        ("id,value\nBern,1\nThun,2\nTotal,3\n", "line 4: 'Total' looks like a row of totals"),
        ("id,value\nBern,1\nThun,2\nTotal BE,3\n", "line 4: 'Total BE' looks like a row of totals"),
        ("id,value\nBern,1\nThun,2\nFar,4\nAll,7\n", "line 5: 'All' looks like the sum"),
        ("id,value\nBern,1\nThun,n/a\n", "line 3: node 'Thun' has no number"),
    ],
)
def test_a_faulty_node_table_is_named(read, towns, message):
    with pytest.raises(InputError, match=message):
        read(ROAD, towns)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "frm"}, "did you mean 'from'"),
        ({"source": 0, "target": 5}, "positions from 0 to 1"),
        ({"id": "town"}, "pass nodes= too"),
        ({"sheet": "Roads"}, "no workbook"),
        ({"encoding": "klingon"}, "'klingon' is unknown"),
        ({"decimal": ";"}, "decimal is ';'"),
        ({"directed": "yes"}, "directed is 'yes'"),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(ROAD, **options)


def test_a_bad_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_network(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="path is a Graph"):
        read_network(nx.Graph())


@pytest.mark.parametrize("late", ["007", "+7", "1e3", "1.000", "x"])
def test_a_late_label_that_is_no_integer_keeps_its_spelling(read, late):
    rows = "".join(f"{i},{i + 1}\n" for i in range(100, 300))
    assert read(f"from,to\n{rows}{late},100\n").nodes[-1] == late
