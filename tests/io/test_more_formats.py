"""TNTP, node-link JSON, lists of neighbours, Pajek projects, and what osmnx and igraph write."""

import io
import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from dca import InputError, Network, read_network

TNTP = """<NUMBER OF ZONES> 1\t\t
<NUMBER OF NODES> 3
<NUMBER OF LINKS> 3
<ORIGINAL HEADER>~\tTail\tHead\tCapacity (veh/h)\tLength\t;
<END OF METADATA>

~ a note
~\tinit_node\tterm_node\tcapacity\tlength\t;
\t3\t1\t800\t1.500\t;
\t1\t3\t400\t1.500\t;
\t1\t2\t200\t2.250\t; ~ a bridge
"""
ARCS = {(3, 1): 1, (1, 3): 0.5, (1, 2): 0.25}


@pytest.mark.parametrize(
    "text",
    [
        TNTP,
        TNTP.replace("\t", " "),
        TNTP.replace("\t;", ";"),
        TNTP.replace("init_node\tterm_node\tcapacity", "Init node \tTerm node \tCapacity "),
        re.sub(r".*~\t.*\n", "", TNTP),
        TNTP.replace(";", "").replace("\t", ","),
        f"```\n# exported today\n{TNTP}```\n",
    ],
    ids=["tabs", "spaces", "close", "old header", "no header", "csv", "pasted"],
)
def test_tntp(read, text):
    network = read(text, weight="capacity", normalize=True)
    assert (network.nodes, network.directed, network.weights) == ((3, 1, 2), True, ARCS)


@pytest.mark.parametrize("ends", [("init_node", "term_node"), ("Tail", "Head"), (0, 1)])
def test_tntp_with_its_ends_named(read, ends):
    assert [*read(TNTP, source=ends[0], target=ends[1], weight=1).weights] == [*ARCS]
    assert [*read(TNTP, source=ends[1], target=ends[0], weight=1).weights] == [
        arc[::-1] for arc in ARCS
    ]
    with pytest.raises(InputError, match="not the ends of a TNTP link"):
        read(TNTP, source=ends[0], target="capacity")


def test_tntp_with_an_empty_column_names_none_by_guess(read):
    text = re.sub(r"\t\d00\t", "\t\t", TNTP)
    with pytest.raises(InputError, match="no number under 'capacity'"):
        read(text, weight="capacity", normalize=True)
    with pytest.raises(InputError, match="no edge has that attribute"):
        read(text.replace("\t", " "), weight="capacity", normalize=True)


@pytest.mark.parametrize("row", ["\t3\t1\t800\t1.500", "\t1\t2\t200\t2.250"])
@pytest.mark.parametrize("blank", ["capacity", "length"])
def test_an_empty_cell_in_tntp_moves_no_other(read, row, blank):
    _, u, v, capacity, length = row.split("\t")
    cells = {"capacity": capacity, "length": length} | {blank: ""}
    network = read(TNTP.replace(row, "\t".join(["", u, v, *cells.values()])), weight=1)
    assert [*network.weights] == [*ARCS]
    data = network.to_networkx().edges[int(u), int(v)]
    assert data == {"weight": 1} | {name: float(cell) for name, cell in cells.items() if cell}


def test_tabs_that_only_align_tntp_are_no_cells(read):
    text = TNTP.replace("00\t1.5", "00\t\t1.5").replace("00\t2.2", "00\t\t2.2")
    assert read(text, weight=1).to_networkx().edges[1, 2]["length"] == 2.25


def test_tntp_nodes_without_a_link_come_from_a_node_table(read):
    text = TNTP.replace("NODES> 3", "NODES> 4")
    assert (len(read(text, weight=1)), len(read(text, "id\n1\n2\n3\n4\n", weight=1))) == (3, 4)


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("names", [(2, 0, 1), ("c", "a", "é")])
def test_json_as_networkx_writes_it(read, key, kind, names):
    graph = kind()
    graph.add_nodes_from(names, threshold=2, name="same")
    graph.add_edge(*names[:2], weight=0.5)
    document = nx.node_link_data(graph)
    document[key] = document.pop("edges" if "edges" in document else "links")
    network = read(json.dumps(document, indent=1))
    assert (network.nodes, network.weights) == (names, {names[:2]: 0.5})
    assert (network.total_threshold, network.directed) == (6, graph.is_directed())


def linked(nodes, source, target):
    return json.dumps({"nodes": nodes, "links": [{"source": source, "target": target}]})


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        (linked([{"name": x} for x in "abc"], 2, 0), "abc"),
        (linked([{"name": x, "index": i} for i, x in enumerate("abc")], 2, 0), "abc"),
        (linked([{"name": x, "index": i} for i, x in enumerate("abc", 1)], 3, 1), "abc"),
        (linked([{"name": x} for x in "abc"], "c", "a"), "abc"),
        (linked([{"id": x} for x in "abc"], 2, 0), "abc"),
        (linked([{"id": x} for x in "abc"], {"id": "c"}, {"id": "a"}), "abc"),
        (linked([{"name": x} for x in "abc"], 2.0, 0.0), "abc"),
        (linked(["a", "b", "c"], "c", "a"), "abc"),
        (linked([{"name": x} for x in "aab"], 2, 0), (0, 1, 2)),
        (
            linked([{"id": [0, i]} for i in range(3)], [0, 2], [0, 0]),
            ("(0, 0)", "(0, 1)", "(0, 2)"),
        ),
        (
            '{"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "edges": [{"from": 3, "to": 1}]}',
            (1, 2, 3),
        ),
    ],
)
def test_json_links_by_position_name_or_id(read, text, nodes):
    network = read(text)
    assert (network.nodes, [*network.weights]) == (tuple(nodes), [(nodes[2], nodes[0])])


def test_json_with_its_ends_named(read):
    text = '{"edges": [{"source": "survey", "a": 1, "b": 2}]}'
    assert [*read(text, source="b", target="a").weights] == [(2, 1)]
    assert [*read('{"edges": [{"from": 1, "to": 2}]}').weights] == [(1, 2)]


@pytest.mark.parametrize("write", [nx.adjacency_data, nx.cytoscape_data, "multiline", "gwt"])
def test_the_line_for_another_format_works(read, tmp_path, write):
    graph, path = nx.DiGraph([("a", "b"), ("b", "c")]), tmp_path / "graph"
    names = {"nx": nx, "json": json, "Network": Network, "path": path}
    names["open"] = lambda path, mode: io.BytesIO(path.read_bytes())
    if write == "multiline":
        nx.write_multiline_adjlist(graph, path)
    elif write == "gwt":
        names["pd"] = pd
        path.write_text("0 3 towns KEY\na b 12.5\nb c 3\n")
    else:
        path.write_text(json.dumps(write(graph)))
    with pytest.raises(InputError) as refusal:
        read_network(path)
    line = re.search(r"Network\.from_.*\)", str(refusal.value))[0]
    assert [*eval(line, names).weights] == [*graph.edges]


@pytest.mark.parametrize(
    ("name", "text", "directed", "edges"),
    [
        ("w", "0 4 map KEY\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n", False, [(1, 2), (2, 3)]),
        ("w.gal", "4\n1 1\n2\n2 1\n3\n3 0\n\n4 0\n", True, [(1, 2), (2, 3)]),
        ("w.sif", "1 pp 2 3\n4\n", False, [(1, 2), (1, 3)]),
        ("w.adjlist", "1 2 3 # a hub\n2\n4\n", False, [(1, 2), (1, 3)]),
    ],
)
def test_lists_of_neighbours(read, name, text, directed, edges):
    network = read(text, name=name)
    assert (sorted(network.nodes), network.directed) == ([1, 2, 3, 4], directed)
    assert [*network.weights] == edges


def test_sif_with_tabs_has_spaces_in_names_and_is_still_a_table(read):
    text = "La Paz\troad\tEl Alto\n"
    for ends in ({}, {"source": 0, "target": 2}):
        assert read(text, name="w.sif", **ends).nodes == ("La Paz", "El Alto")


@pytest.mark.parametrize("gap", ",;|\t")
def test_an_adjacency_list_has_one_separator(read, gap):
    graph = nx.path_graph(["La Paz", "Oruro", "El Alto"])
    network = read("\n".join(nx.generate_adjlist(graph, gap)), name="w.adjlist")
    assert (network.nodes, [*network.weights]) == (tuple(graph), [*graph.edges])


def test_an_adjacency_list_is_known_by_its_comments(tmp_path):
    graph = nx.gnp_random_graph(12, 0.2, seed=1)
    nx.write_adjlist(graph, tmp_path / "graph.txt")
    network = read_network(tmp_path / "graph.txt")
    assert (network.nodes, [*network.weights]) == (tuple(graph), [*graph.edges])


@pytest.mark.parametrize("weight", ["0.5", "{'weight': 0.5}"])
def test_an_edge_list_under_the_same_comments_is_still_one(read, weight):
    assert read(f"# a.py\n# GMT\n#\n1 2 {weight}\n2 3 {weight}\n").weights[2, 3] == 0.5


def test_numpy_scalars_in_an_edge_list(read):
    data = "{'weight': np.float32(0.5), 'road': np.str_('np.int64(1)'), 'open': np.True_}"
    network = read(f"1 2 {data}\n")
    assert network.to_networkx().edges[1, 2] == {"weight": 0.5, "road": "np.int64(1)", "open": True}
    graph = nx.Graph([(1, 2, {"weight": np.float64(0.25), "lanes": np.int64(-2)})])
    assert read("\n".join(nx.generate_edgelist(graph))).weights == {(1, 2): 0.25}


def test_a_pajek_project_keeps_its_vectors(read):
    network = read(
        '*Partition kind\n*Vertices 3\n1\n1\n2\n*Network towns\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
        '*Arcs :1 "road"\n*Arcs\n1: 1 2 0.5\n2:2 3\n*Vector people\n*Vertices 3\n4\n5\n6.5\n'
        "*Cluster some\n1\n3\n",
        threshold="people",
        value="kind",
    )
    assert network.weights == {("a", "b"): 0.5, ("b", "c"): 1}
    assert ([*network.thresholds.values()], network.total_value) == ([4, 5, 6.5], 4)


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


def test_osmnx_numbers_reach_a_function_as_numbers(read):
    graph = nx.MultiDiGraph()
    graph.add_edge(1, 2, length="100.125", lanes="2", name="12", zip="01234", flow="1.125")
    graph.add_edge(2, 3, length="200.250", lanes="['1', '2']", name="13", ref="1,2", flow="2.250")
    network = read(graphml(graph), weight=lambda u, v, data: 100.125 / data["length"])
    assert network.weights == {(1, 2): 1, (2, 3): 0.5}
    kept = network.to_networkx().edges[1, 2]
    assert (kept["lanes"], kept["name"], kept["zip"]) == ("2", "12", "01234")
    graph.nodes[1]["x"] = 1.5  # no longer all text
    assert read(graphml(graph), weight="flow", normalize=True).weights == {(1, 2): 0.5, (2, 3): 1}


def igraph(*names, form="graphml"):
    """A path, with its labels under `name`."""
    if form == "gml":
        nodes = "".join(f'node [ id {i} name "{name}" ]' for i, name in enumerate(names))
        return f"graph [ {nodes} edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"
    graph = nx.path_graph(["n0", "n1", "n2"])
    nx.set_node_attributes(graph, dict(zip(graph, names, strict=True)), "name")
    return graphml(graph)


@pytest.mark.parametrize("form", ["graphml", "gml"])
@pytest.mark.parametrize(
    ("names", "table"),
    [
        ("cab", "name,threshold\na,1\nb,2\nc,3\n"),
        ("cab", "Town,threshold\na,1\nb,2\nc,3\n"),
        ("cab", ",name,threshold\n0,a,1\n1,b,2\n2,c,3\n"),
        ((2, 0, 1), "name,threshold\n0,1\n1,2\n2,3\n"),
    ],
)
def test_a_node_table_joins_igraph_by_name(read, form, names, table):
    network = read(igraph(*names, form=form), table)
    assert [network.thresholds[name] for name in names] == [3, 1, 2]
    assert [*network.weights] == [tuple(names[:2]), tuple(names[1:])]


def test_ids_stay_unless_names_are_asked_for(read):
    assert read(igraph(*"cab")).nodes == ("n0", "n1", "n2")
    assert read(igraph(*"cab"), "id,name\nn1,a\nn0,c\nn2,b\n").nodes == ("n1", "n0", "n2")
    assert read(igraph(*"cab"), id="name").nodes == ("c", "a", "b")
    with pytest.raises(InputError, match="missing or repeated"):
        read(igraph(*"aab"), id="name")


def test_names_that_are_other_ids_need_a_choice(read):
    text = igraph(2, 0, 1, form="gml")
    with pytest.raises(InputError, match="node '0' has the name '2'"):
        read(text)
    assert read(text, id="id").nodes == (0, 1, 2)
    assert read(text, id="name").nodes == (2, 0, 1)


def test_a_table_that_fits_both_ids_and_names_must_choose(read):
    text, table = igraph(*"cab", form="gml"), "id,name,threshold\n0,a,1\n1,b,2\n2,c,3\n"
    with pytest.raises(InputError, match="pass id='id' or id='name'"):
        read(text, table)
    assert [*read(text, table, id="id").weights] == [(0, 1), (1, 2)]
    assert [*read(text, table, id="name").weights] == [("c", "a"), ("a", "b")]
    with pytest.raises(InputError, match="call it 'id' or 'name'"):
        read(igraph(2, 0, 1, form="gml"), "node,threshold\n0,1\n1,2\n2,3\n")


def test_a_name_that_the_table_lacks_is_not_joined_by_position(read):
    with pytest.raises(InputError, match="node '7' is not in"):
        read(igraph(2, 0, 7, form="gml"), "name,threshold\n0,1\n1,2\n2,3\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TNTP.rpartition("\t1\t2\t")[0], "3 links are promised, but 2 follow"),
        (TNTP.replace("400\t", ""), "line 10: 3 cells"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin \t1\n2 : 5.0;\n", "TNTP table of trips"),
        (linked([{"id": 1}, {"id": 2}], 0, 1), "link 1: the edge names node '0'"),
        (linked([{"name": "a"}, {"name": "b"}], 1, 2), "link 1: the edge names node '2'"),
        (linked([{"id": "1"}, {"id": "0"}], 0, 1), "id or its position, and the two differ"),
        (linked([{"id": "a"}, {"id": "a"}], "a", "a"), "node 'a' is already"),
        (linked([{"id": "a"}, {}], "a", "b"), "only 1 of 2 nodes have an id"),
        (linked([], "a", None), "the two ends of an edge"),
        ('{"nodes": [],\n"links": [', "the JSON is broken .*line 2"),
        ('{"format": "dca-result", "game": {}}', "use dca.load"),
        ("0 3 map KEY\n1 1\n2\n2 1\n1\n", "3 areas are promised"),
        ("0 2 map KEY\n1 1\n2\n2 2\n1\n", "area '2' lacks"),
        ("c roads\np sp 2 1\na 1 2 5\n", "a DIMACS file"),
        ("DL n=2\ndata:\n0 1\n1 0\n", "UCINET DL"),
        ("digraph roads {\na -> b\n}\n", "Graphviz DOT"),
        ("*Network a\n*Vertices 1\n*Network b\n", "line 3: .* a second network"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_faulty_file_gets_its_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
