"""Telling which graph format a text is in, and reading it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from dca.errors import InputError
from dca.io.files import Text
from dca.io.graphs.graphml_gexf import read_xml
from dca.io.graphs.matrix_market import read_matrix_market
from dca.io.graphs.neighbours import read_adjlist, read_gal, read_sif
from dca.io.graphs.node_link import read_node_link
from dca.io.graphs.pajek import read_pajek
from dca.io.graphs.through_networkx import read_edgelist, read_gml
from dca.io.graphs.tntp import read_tntp
from dca.io.listing import Choices, Listing
from dca.model.arguments import naming, numerals
from dca.model.arguments.records import Columns, Records


class _Format(NamedTuple):
    read: Callable[..., Listing] | str  # or what it is, and the remedy
    start: str  # how its text starts, if that tells it from a table
    extensions: tuple[str, ...] = ()


_GWT = (
    "a GWT file, whose third column may hold distances or weights; use Network.from_pandas("
    "pd.read_csv(path, sep=r'\\s+', skiprows=1, names=['from', 'to', 'gwt']), directed=True, "
    "weight=1), or weight='gwt' if they are weights"
)
_DOT = "a Graphviz DOT file; use Network.from_networkx(nx.nx_pydot.read_dot(path))"
_LGL = (
    "an LGL file; use Network.from_networkx(igraph.Graph.Read_Lgl(path, directed=False)"
    ".to_networkx(vertex_attr_hashable='name'))"
)
_DIMACS = (
    "a DIMACS file; keep only the lines of its edges, and pass source=1, target=2, with "
    "directed=True if they start with 'a'"
)
_DL = "a UCINET DL file; export the network as Pajek or as a table"
_MULTILINE = "a multiline list; use Network.from_networkx(nx.read_multiline_adjlist(path))"

_SPATIAL = r"0 \d+ [^\n\t,;]+ [^\W\d]\S* *\n\S+ "  # GeoDa's header: 0, a count, a layer and its key
_FORMATS = (
    _Format(read_xml, r"<(\?xml|!--|!doctype|graphml|gexf|html)", (".graphml", ".gexf", ".xml")),
    _Format(read_tntp, r'([~#].*\n\s*)*+"?<(number of \w+|first thru node|end of metadata)>'),
    _Format(read_node_link, r'(//.*\n\s*)*+\{\s*"|\[\s*[\[{]'),
    _Format(read_matrix_market, r"%+\s*matrixmarket", (".mtx",)),
    _Format(
        read_pajek, r"(%.*\n\s*)*+\*(vertices|network|arcs|edges|partition|vector)\b", (".paj",)
    ),
    _Format(
        read_gml, r'(#.*\n\s*|(?!graph\b)\w+\s+("[^"]*"|[\d.]+)\s+){0,50}+graph\s*\[', (".gml",)
    ),
    _Format(read_gal, _SPATIAL + r"\d+ *\n", (".gal",)),
    _Format(_GWT, _SPATIAL + r"\S+ +\S+ *\n", (".gwt", ".kwt")),
    _Format(_MULTILINE, r"(#.*\n)*+(\S+ \d+\n)+\S+ \{.*\}\n"),
    _Format(read_edgelist, r"(#.*\n)*+[^\s{]+?([ \t,;|])[^\s{]+?\2\{.*\}(\n|$)"),
    _Format(read_adjlist, r"#.*\n# GMT.*\n#.*\n(?!.*\d\.\d)", (".adjlist",)),
    _Format(read_sif, "", (".sif",)),
    _Format(_LGL, "", (".lgl",)),
    _Format(_DIMACS, r"(c\b.*\n\s*)*+p +(sp|edges?|col|max|min) +\d+ +\d+ *\n"),
    _Format(_DL, r"dl[\s,]+n[rc]? *= *\d"),
    _Format(_DOT, r'(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{', (".dot", ".gv")),
)


def read_graph(content: Text, choices: Choices) -> Listing | None:
    """What a graph file lists, or None for a table."""
    origin, head = content.origin, content.text[:100_000].lstrip()
    by_start = (f.read for f in _FORMATS if f.start and re.match(f.start, head, re.IGNORECASE))
    by_name = (f.read for f in _FORMATS if content.extension in f.extensions)
    read = next(by_start, None) or next(by_name, None)
    if isinstance(read, str):
        raise InputError(f"{origin.name}: this is {read}")
    is_edges = choices.has_ends or choices.layout == "edges"
    if read is None or (is_edges and read in (read_sif, read_adjlist)):
        return None
    if read in (read_tntp, read_node_link, read_edgelist, read_adjlist):
        listing = read(content.text, origin, choices)
    elif (
        choices.has_ends or choices.header is not None or choices.layout not in (None, "adjacency")
    ):
        raise InputError(
            f"{origin.name}: this is a graph file, not a table; leave source, target, layout and "
            "header out"
        )
    else:
        listing = read(content.text, origin)
    nodes = listing.nodes.with_defaults(listing.graph_data)
    edges = listing.edges.with_defaults(listing.graph_data)
    if not isinstance(edges.data, Columns):
        cells = (cell for row in (*nodes.data, *edges.data) for cell in row.values())
        if all(isinstance(cell, str) for cell in cells):
            nodes, edges = _with_numbers(nodes), _with_numbers(edges)
    return replace(listing, nodes=nodes, edges=edges)


def _with_numbers(rows: Records) -> Records:
    """Some programs, such as osmnx, declare every number as text."""
    columns = {name: rows.column(name) for name in rows.names}
    amounts = {
        name: cells
        for name, cells in columns.items()
        if naming.folded(name) not in ("id", "name", "label")
        and (rows.origin.decimal or not any("," in (cell or "") for cell in cells))
    }
    columns |= numerals.typed(amounts, rows.origin)
    return replace(rows, data=list(Columns(columns, len(rows.data))))
