"""GraphML and GEXF. networkx decodes the attributes.

It would invent a node for an unknown end, merge edges that share an id, skip nested graphs and
refuse mixed directions. So it gets a tree in which every edge is an arc with a number of its own.
"""

import io
import warnings
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import networkx as nx
from networkx.readwrite.gexf import GEXFReader
from networkx.readwrite.graphml import GraphMLReader

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import limits
from dca.io.files import refusing
from dca.io.listing import Link, Listing, declared, with_usual_weight
from dca.model.arguments.records import Origin

_ONE_WAY = {"true": True, "1": True, "directed": True}
_ONE_WAY |= {"false": False, "0": False, "undirected": False, "mutual": False}
# The attributes that give the direction of a graph, and of an edge.
_DIRECTIONS = {"graphml": ("edgedefault", "directed"), "gexf": ("defaultedgetype", "type")}
_VIZ = ("color", "size", "thickness", "shape", "position")


def read_xml(text: str, origin: Origin) -> Listing:
    """The graph in a GraphML or GEXF document."""
    name = origin.name
    root = _parsed(text, name)
    kind, graphs = root.tag.rpartition("}")[2], root.findall("{*}graph")
    if kind not in _DIRECTIONS:
        raise InputError(
            f"{name}: <{kind}> starts neither GraphML nor GEXF; export the network in one of "
            "those, or as CSV"
        )
    if len(graphs) != 1:
        raise InputError(f"{name}: the file holds {len(graphs)} graphs; export exactly one")
    of_graph, of_edge = _DIRECTIONS[kind]
    directed = _direction(graphs[0].get(of_graph), name)
    edges, ways = [], []
    for part in root.iterfind(".//{*}graph"):
        default = part.get(of_graph)
        part.set(of_graph, "directed")
        for edge in part.iterfind("{*}edge" if kind == "graphml" else ".//{*}edge"):
            ways.append(_direction(edge.attrib.pop(of_edge, default), name))
            edges.append(dict(edge.attrib))
            edge.set("id", str(len(edges) - 1))
    with (
        refusing(name, f"networkx cannot read the {kind}", "mend it, or export it again"),
        warnings.catch_warnings(action="ignore"),  # of ports, and of attributes without a type
    ):
        graph = (_graphml if kind == "graphml" else _gexf)(root, graphs[0])
        ids = [node.attrib["id"] for node in root.iterfind(".//{*}node")]
        nodes = [(label, _filled(graph.nodes[label])) for label in ids]
        found = {
            int(data.pop("id") if kind == "gexf" else key): data
            for *_, key, data in graph.edges(keys=True, data=True)
        }
        links: list[Link] = [
            (edge["source"], edge["target"], _filled({"id": edge.get("id")} | found[i]))
            for i, edge in enumerate(edges)
        ]
    graph_data = {key: value for key, value in graph.graph.items() if value != {} and key != "mode"}
    if kind == "gexf" and "weight" not in graph_data.get("edge_default", ()):
        links = with_usual_weight(links)
    one_way = [bool(way) for way in ways] if any(way is not None for way in ways) else []
    return declared(origin, nodes, links, directed=directed, one_way=one_way, graph_data=graph_data)


def _parsed(text: str, name: str) -> Element:
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError(
            f"{name}: the XML uses definitions of its own, such as entities, which can expand "
            "without bound; remove the DOCTYPE and write them out"
        )
    limits.check_items(text.count("<") - text.count("</"), "XML elements", name)
    with refusing(name, "the XML is broken", "mend it there, or export the file again"):
        depth, events = 0, ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end"))
        for event, _ in events:
            limits.check_depth(depth := depth + (1 if event == "start" else -1), name)
    return events.root  # type: ignore[attr-defined]


def _graphml(root: Element, graph: Element) -> nx.MultiDiGraph:
    reader = GraphMLReader(force_multigraph=True)
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = f"{{{reader.NS_GRAPHML}}}{element.tag}"
    for key in root.iterfind("{*}key"):
        key.set("attr.name", key.get("attr.name") or key.attrib["id"])
        if key.get("attr.type") not in reader.python_type:
            key.set("attr.type", "string")
    for node in root.iterfind(".//{*}node"):
        node.set("yfiles.foldertype", "" if node.find("{*}graph") is None else "group")
    keys, defaults = reader.find_graphml_keys(root)
    found = reader.make_graph(graph, keys, defaults)
    for key, default in defaults.items():
        for kind in ("node", "edge") if keys[key]["for"] in (None, "all") else ():
            found.graph[f"{kind}_default"][keys[key]["name"]] = default
    return found


def _gexf(root: Element, graph: Element) -> nx.MultiDiGraph:
    reader = GEXFReader()
    reader.simple_graph = False
    for element in root.iter():
        tag = element.tag.rpartition("}")[2]
        element.tag = f"{{{reader.NS_VIZ if tag in _VIZ else reader.NS_GEXF}}}{tag}"
        if tag == "attribute" and element.get("type") not in reader.python_type:
            element.set("type", "string")
        if tag == "attvalues" and len({value.get("for") for value in element}) < len(element):
            raise ValueError("a weight or another attribute changes over time; export one moment")
    found = reader.make_graph(graph)
    for _, data in found.nodes(data=True):
        data |= data.get("viz", {}).get("position", {})
    return found


def _direction(word: str | None, name: str) -> bool | None:
    if word is not None and word.lower() not in (*_ONE_WAY, "mixed"):
        raise InputError(f"{name}: {shown(word)} is no direction; write directed or undirected")
    return _ONE_WAY.get(str(word).lower())


def _filled(data: dict[Any, Any]) -> dict[Any, Any]:
    return {key: value for key, value in data.items() if value is not None and value != ""}
