"""Reading a network from files or data frames."""

from __future__ import annotations

import os
from typing import Any

from dca.common import checks
from dca.errors import InputError
from dca.io import files, labels, layouts, matrix, vocabulary, workbook
from dca.io.graphs.formats import read_graph
from dca.io.grid import Grid
from dca.io.listing import Choices, Listing
from dca.io.nodes import NodeColumns, joined, labelled, node_table
from dca.io.table import Table, frame_table
from dca.io.text import TextGrid
from dca.io.workbook import Workbook
from dca.model.arguments import naming
from dca.model.arguments.assembly import NetworkOptions, Parts, assemble
from dca.model.arguments.parameters import Parameter
from dca.model.network import Network, from_parts

_LAYOUTS = ["edges", "matrix", "bipartite"]


def read_network(
    path: str | os.PathLike[str],
    nodes: str | os.PathLike[str] | None = None,
    *,
    directed: bool | None = None,
    threshold: Parameter = None,
    value: Parameter = None,
    weight: Parameter = None,
    normalize: bool = False,
    parallel: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    layout: str | None = None,
    header: bool | None = None,
    id: str | None = None,
    sheet: str | None = None,
    node_sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    idle: str | None = None,
) -> Network:
    """Read a network from a table or a graph file, plain, gzipped or zipped.

    The content tells the format: a table (CSV, TSV, whitespace, a workbook, a SNAP or KONECT list),
    GraphML, GML, GEXF, Pajek, Matrix Market, node-link JSON, TNTP or GAL; SIF needs its
    extension. Labels become integers when all of them are whole numbers.
    Other columns and attributes are kept for `Network.to_networkx`.

    Parameters
    ----------
    path : str or path
        The edge list, matrix, adjacency list or graph file.
    nodes : str or path, optional
        A table with a row for each node. It sets the order of the nodes.
    directed : bool, optional
        By default as the file declares, and undirected if it does not. A matrix is
        directed unless it is symmetric.
    threshold, value, weight, normalize, parallel : optional
        As in `Network.from_networkx`. A name is that of a column or an attribute.
    source, target : str or int, optional
        The columns of an edge's two ends, if their names are unusual. Positions, counted
        from 0, say that the table has no header, unless `header` is True.
    layout : {"edges", "matrix", "adjacency", "bipartite"}, optional
        Whether each row is an edge, a row of an adjacency matrix, or a node and its
        neighbours, if a table leaves doubt. "bipartite" is for edges whose two columns have
        separate sets of ids: each label gets its column's name in front, as in ``"depot 0"``.
    header : bool, optional
        Whether the first row holds names or counts and no data, if a table leaves doubt.
    id : str, optional
        The column of the node table that holds the labels. Without a table, the attribute of
        a graph file that does, such as igraph's ``"name"``.
    sheet, node_sheet : str, optional
        The sheets of the edges and of the nodes, if a workbook leaves doubt.
    encoding : str, optional
        For text that is not UTF-8 and has no byte-order mark, such as ``"cp1252"``.
    decimal : {".", ","}, optional
        The decimal mark, if a table leaves doubt.
    idle : {"drop", "keep"}, optional
        What to do with the edges that a column such as `in_service` marks as switched off.

    Raises
    ------
    InputError
        If a file is faulty or ambiguous. The message gives the file, line, cause and remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     roads = pathlib.Path(folder, "roads.csv")
    ...     _ = roads.write_text("From;To;Weight\\nBern;Thun;0,5\\nThun;Spiez;25%\\n")
    ...     network = read_network(roads, threshold=2)
    >>> network.weights
    {('Bern', 'Thun'): 0.5, ('Thun', 'Spiez'): 0.25}
    """
    files.check_options(decimal, sheet=sheet, node_sheet=node_sheet, encoding=encoding)
    choices = Choices(source, target, id, layout, header, directed, idle)
    _check(choices, [*_LAYOUTS, "adjacency"])
    options = NetworkOptions(threshold, value, weight, normalize, parallel)
    wanted = _node_columns(choices, options)
    content: Workbook | files.Text | None
    content = workbook.opened(path, "path", sheet, "sheet", encoding, decimal)
    if isinstance(content, Workbook):
        grid = content.sheet(sheet, _edge_sheets(content, choices), "edges", "sheet")
        listing = layouts.read_grid(grid, choices)
    else:
        listing = _read_text(content, choices)
        content = None  # a large text need not stay in memory
        if nodes is None and node_sheet is not None:
            raise InputError(f"node_sheet={node_sheet!r} needs a workbook; pass it as nodes=")
    if nodes is not None:
        content = workbook.opened(nodes, "nodes", node_sheet, "node_sheet", encoding, decimal)
    table = None
    if isinstance(content, Workbook):
        fitting = _node_sheets(content, choices, wanted, listing)
        if fitting or (nodes, node_sheet, id) != (None, None, None):
            grid = content.sheet(node_sheet, fitting, "nodes", "node_sheet")
            table = node_table(grid, wanted, listing)
    elif content is not None:
        grid = TextGrid(content.text, content.origin, wanted.evidence, one_column=True)
        table = node_table(grid, wanted, listing)
    return from_parts(_assembled(listing, table, choices, options, from_text=True))


def from_frames(
    edges: Any, nodes: Any, decimal: str | None, choices: Choices, options: NetworkOptions
) -> Parts:
    """The parts of a frame of edges, and of a frame of nodes or None."""
    files.check_options(decimal)
    _check(choices, _LAYOUTS)
    remedy = "for a file, use dca.read_network"
    listing = layouts.read_frame(frame_table(edges, "edges", decimal, remedy), choices)
    table = None if nodes is None else frame_table(nodes, "nodes", decimal, remedy)
    return _assembled(listing, table, choices, options, from_text=False)


def _assembled(
    listing: Listing,
    table: Table | None,
    choices: Choices,
    options: NetworkOptions,
    from_text: bool,
) -> Parts:
    if table is None:
        listing = labelled(listing, choices.id, from_text)
    else:
        listing = joined(listing, table, _node_columns(choices, options))
    if not listing.nodes.items:
        place = listing.edges.origin.place()
        raise InputError(f"{place}no nodes or edges; a network needs at least one node")
    edges, directed = listing.oriented(choices.directed)
    return assemble(listing.nodes, edges, directed, listing.graph_data, options)


def _check(choices: Choices, known: list[str]) -> None:
    for name in ("header", "directed"):
        if getattr(choices, name) is not None:
            checks.flag(getattr(choices, name), name)
    if choices.idle is not None:
        checks.choice(choices.idle, "idle", ["drop", "keep"])
    if choices.layout is not None:
        checks.choice(choices.layout, "layout", known)
    if choices.has_ends and choices.layout in ("matrix", "adjacency"):
        raise InputError(
            f"layout={choices.layout!r} has no columns of ends; leave source and target out"
        )
    if choices.has_ends and not choices.positional and choices.header is False:
        raise InputError(
            "with header=False no column has a name; give source and target as positions"
        )


def _node_columns(choices: Choices, options: NetworkOptions) -> NodeColumns:
    return NodeColumns(choices.id, [name for name in options[:2] if isinstance(name, str)])


def _read_text(content: files.Text, choices: Choices) -> Listing:
    if (listing := read_graph(content, choices)) is not None:
        return listing
    return layouts.read_grid(TextGrid(content.text, content.origin, choices.heads_edges), choices)


def _is_matrix(grid: Grid) -> bool:
    found = matrix.find(grid, None, wanted=False)
    return found is not None and found.plain and not vocabulary.id_columns(grid.head[0].names[1:])


def _edge_sheets(book: Workbook, choices: Choices) -> list[str]:
    headed = book.having(lambda grid: grid.header(choices.heads_edges) is not None)
    return (headed if choices.layout != "matrix" else []) or book.having(_is_matrix)


def _node_sheets(
    book: Workbook, choices: Choices, wanted: NodeColumns, listing: Listing
) -> list[str]:
    """The sheet that is called so, or else those that list the nodes, other than by attack."""
    known = {*map(labels.spelling, listing.nodes.items)}

    def lists_nodes(grid: Grid) -> bool:
        if grid.origin.name == listing.edges.origin.name or _is_matrix(grid):
            return False
        if grid.header(choices.heads_edges) is not None:
            return False
        if grid.header(lambda names: vocabulary.scenario_columns("attack", names)) is not None:
            return False
        evidence = max((wanted.evidence(row.names) for row in grid.head), default=0)
        # Labels that are formulas without results cannot be recognised.
        unknown = grid.origin.name in book.uncomputed
        return evidence + unknown > 1 or workbook.lists(grid, known, evidence > 0)

    called = [title for title in book.grids if naming.folded(title) in ("nodes", "vertices")]
    return called or book.having(lists_nodes)
