"""GraphML, GEXF, GML, Pajek and Matrix Market."""

import gzip

import networkx as nx
import pytest
import scipy.io
from scipy import sparse

from dca import InputError, read_network

BANNER = "%%MatrixMarket matrix coordinate real general\n"
GRAPHML = """<graphml>
<key id="t" for="node" attr.name="threshold" attr.type="double"><default>2</default></key>
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>0.5</default></key>
<graph edgedefault="undirected">
<node id="a"><data key="t">7</data></node><node id="b"/><node id="é"/>
<edge source="a" target="b"/>
<edge source="b" target="é"><data key="w">0</data></edge>
</graph></graphml>"""

GEXF = """<gexf><graph defaultedgetype="mixed"><nodes><node id="a"/><node id="b"/><node id="c"/>
</nodes><edges><edge id="0" source="b" target="a" {}><attvalues>{}</attvalues></edge>
<edge id="0" source="b" target="c"/></edges></graph></gexf>"""
WEIGHT = '<attvalue for="weight" value="{}"/>'


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek])
def test_reads_what_networkx_writes(read, tmp_path, write, pack, kind):
    graph = kind()
    graph.add_nodes_from(["St. Gallen", "Genève & Co", "007"], threshold="2.5")
    graph.add_edge("St. Gallen", "Genève & Co", weight=0.25)
    write(graph, tmp_path / "written")
    network = read(pack((tmp_path / "written").read_bytes()))
    assert network.thresholds == dict.fromkeys(graph, 2.5)
    assert network.weights == {("St. Gallen", "Genève & Co"): 0.25}
    assert network.directed == graph.is_directed()


def test_graphml_defaults_apply(read):
    network = read(GRAPHML)
    assert network.thresholds == {"a": 7, "b": 2, "é": 2}
    assert network.weights == {("a", "b"): 0.5, ("b", "é"): 0}


def test_graphml_may_mix_directions(read):
    network = read(GRAPHML.replace('target="b"', 'target="b" directed="true"'))
    assert set(network.weights) == {("a", "b"), ("b", "é"), ("é", "b")}


def test_xml_declares_its_encoding(read):
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>' + GRAPHML
    assert read(text.encode("latin-1")).nodes == ("a", "b", "é")


def test_a_node_table_replaces_attributes_in_any_case(read, tmp_path):
    towns = tmp_path / "towns.csv"
    towns.write_text("id,Threshold\na,1\nb,3\né,5\n", encoding="utf-8")
    assert read(GRAPHML, towns).thresholds == {"a": 1, "b": 3, "é": 5}
    towns.write_text("id,threshold\na,1\nb,\né,5\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 3: node 'b' has no number"):
        read(GRAPHML, towns)


def test_gexf_as_gephi_writes_it(read):
    network = read(
        """\ufeff<gexf xmlns:viz="v"><graph defaultedgetype="directed"><nodes>
        <node id="0.0" label="A"><viz:size value="4"/></node><node id="1.0"/></nodes><edges>
        <edge source="0.0" target="1.0" weight="4.0"/><edge source="1.0" target="0.0"/>
        </edges></graph></gexf>""",
        normalize=True,
    )
    assert network.weights == {(0, 1): 1, (1, 0): 0.25}
    assert network.to_networkx().nodes[0] == {
        "label": "A",
        "viz": {"size": 4},
        "threshold": 1,
        "value": 1,
    }


@pytest.mark.parametrize("label", ["", 'label "same"'])
def test_gml_without_distinct_labels_and_with_repeated_edges(read, label):
    network = read(
        f"""Creator "someone" graph [ directed 1 node [ id 4 {label} ] node [ id 5 {label} ]
        edge [ source 4 target 5 ] edge [ source 4 target 5 ] edge [ source 5 target 5 ] ]"""
    )
    assert (network.directed, network.weights) == (True, {(4, 5): 1})


@pytest.mark.parametrize(
    ("text", "directed", "weights"),
    [
        ("*Vertices 3\n*Edges\n1 2 0.5\n2 3\n", False, {(1, 2): 0.5, (2, 3): 1}),
        ("*Vertices 3\n*Arcs\n1 2\n*Arcs\n2 3\n", True, {(1, 2): 1, (2, 3): 1}),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", True, {(1, 2): 1, (2, 3): 1, (3, 2): 1}),
        ("% note\n*vertices 3\n*arcs\n*edges\n1 2\n", False, {(1, 2): 1}),
        ("*Vertices 3\n*Arcslist\n1 2 3\n", True, {(1, 2): 1, (1, 3): 1}),
        ("*Vertices 3\n*Matrix\n0 0.5 0\n0 0 0\n0 0 0\n", True, {(1, 2): 0.5}),
        (BANNER + "3 3 1\n2 1 0.5\n", True, {(2, 1): 0.5}),
        (BANNER + "3 3 2\n2 1 0.5\n1 2 0.5\n", False, {(1, 2): 0.5}),
        ("%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 1\n2 1\n", False, {(2, 1): 1}),
    ],
)
def test_pajek_and_matrix_market(read, text, directed, weights):
    network = read(text)
    assert (network.nodes, network.directed, network.weights) == ((1, 2, 3), directed, weights)


@pytest.mark.parametrize("form", [sparse.coo_array, lambda rows: rows])
def test_reads_what_scipy_writes(tmp_path, form):
    scipy.io.mmwrite(tmp_path / "m.mtx", form([[0, 0.5], [0.25, 0]]))
    assert read_network(tmp_path / "m.mtx").weights == {(1, 2): 0.5, (2, 1): 0.25}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPHML[:-12], "the XML is broken .*line 8"),
        (GRAPHML.replace('target="b"', 'target="z"'), "the edge names node 'z'"),
        (GRAPHML.replace('id="b"', 'id="a"'), "node 'a' is already"),
        (GRAPHML.replace('key="w"', 'key="x"'), "no key x"),
        (GRAPHML.replace(">7<", ">many<"), "to float: 'many'"),
        ("<graphml><graph/><graph/></graphml>", "holds 2 graphs"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("<html></html>", "neither GraphML nor GEXF"),
        ("graph [\nnode [ id 1\n", "expected '.', found EOF"),
        ("graph [\nnode [ label 1 ] ]", "no 'id' attribute"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: the edge names node 3"),
        ("*Vertices 1\n1 La Paz\n", "line 2: .*quotes around the label"),
        (BANNER + "2 3 1\n1 2 1\n", "2 by 3"),
        (BANNER + "2 2 2\n1 2 1\n", "Truncated"),
        (BANNER + "2 2 1\n0 1 1\n", "out of bounds"),
        (BANNER + "2 2 1\n2 1 0,5\n", "'2 1 0,5' is no entry"),
        (GRAPHML.replace(">0<", ">0x1p-2<"), "to float: '0x1p-2'"),
        (GEXF.format("", WEIGHT.format(0.1) + WEIGHT.format(0.9)), "changes over time"),
        (BANNER.replace("real", "complex") + "1 1 0\n", "line 1: .*not the banner"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_faulty_file_gets_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_gexf_may_mix_directions_and_repeat_ids(read):
    network = read(GEXF.format('type="directed"', WEIGHT.format(0.5)))
    assert network.weights == {("b", "a"): 0.5, ("b", "c"): 1, ("c", "b"): 1}


def test_a_nested_graph_is_not_lost(read):
    inner = '<node id="b"><graph><node id="c"/><edge source="c" target="a"/></graph></node>'
    assert read(GRAPHML.replace('<node id="b"/>', inner)).weights["c", "a"] == 0.5


def test_a_default_for_all_kinds_applies(read):
    assert read(GRAPHML.replace('for="edge" ', ""), value=1).weights["a", "b"] == 0.5


def test_gml_numbers_as_igraph_writes_them(read):
    nodes = "node [ id 0 lat NaN ] node [ id 1 lat Inf ]"
    assert read(f"graph [ {nodes} edge [ source 0 target 1 weight 1e-05 ] ]").weights == {
        (0, 1): 1e-5
    }
