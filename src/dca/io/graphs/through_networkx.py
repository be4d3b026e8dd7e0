"""GML, and edge lists with a dictionary of attributes, as networkx reads them."""

import re
from dataclasses import replace

import networkx as nx

from dca.io import layouts, limits
from dca.io.files import clean, refusing
from dca.io.listing import Choices, Listing, declared
from dca.io.text import TextGrid
from dca.model.arguments.records import Origin

# Outside strings: the start of the graph, and the numbers that igraph writes but GML lacks.
_LOOSE_GML = re.compile(r'"[^"]*"|#.*|\b(graph\s*\[)|(?<=\s)(-?\d+)(?=[eE][-+]?\d)|\b(NaN|Inf)\b')
_NUMPY_SCALAR = re.compile(r"(?<=: )np\.(?:\w+\(((?:'[^']*'|[^()])*)\)|(True|False)_)")


def read_gml(text: str, origin: Origin) -> Listing:
    """The graph in a GML file. As a multigraph, since polblogs.gml and others repeat edges."""
    limits.check_text(text, origin.name)
    limits.check_brackets(text, origin.name)
    with refusing(origin.name, "networkx cannot read the GML", "mend it, or export it again"):
        graph = nx.parse_gml(_LOOSE_GML.sub(_as_gml, text), label=None)
    for _, data in graph.nodes(data=True):
        if isinstance(data.get("label"), str):
            data["label"] = clean(data["label"])
    return _listing(graph, origin, graph.is_directed()).by_label()


def read_edgelist(text: str, origin: Origin, choices: Choices) -> Listing:
    """What `nx.write_edgelist` writes by default: two ends and a dictionary on each line."""
    limits.check_text(text, origin.name)
    gap = re.search(r"(?m)^[^#\n{]*(.)\{", text)[1]  # type: ignore[index]
    if text.count("{") == text.count("{}"):  # as a table, which reads several times faster
        choices = choices._replace(header=False, layout=choices.layout or "edges")
        grid = TextGrid(text.replace(gap + "{}", ""), origin, choices.heads_edges, gap)
        return layouts.read_grid(grid, choices)
    lines = _NUMPY_SCALAR.sub(r"\1\2", text).split("\n")
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    with refusing(origin.name, "networkx cannot read the edges", "write each as 1 2 {'weight': 1}"):
        graph = nx.parse_edgelist(lines, "\0", gap.strip() or None, nx.MultiDiGraph)
        if graph.number_of_edges() < len(lines):
            raise ValueError("a line lacks its second end")
    return replace(_listing(graph, origin, None), declared=False)


def _as_gml(match: re.Match[str]) -> str:
    start, digits, word = match.groups()
    if start or digits:
        return match[0] + (" multigraph 1 " if start else ".0")
    return word.upper() if word else match[0]


def _listing(graph: nx.Graph, origin: Origin, directed: bool | None) -> Listing:
    nodes = [(str(node), data) for node, data in graph.nodes(data=True)]
    links = [(str(u), str(v), data) for u, v, data in graph.edges(data=True)]
    return declared(origin, nodes, links, directed=directed, graph_data=graph.graph)
