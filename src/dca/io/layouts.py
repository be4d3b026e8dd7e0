"""Whether a table is a list of edges, a matrix or an adjacency list. Exactly one must fit.

The cells alone decide. Options such as `weight` and `parallel` apply only to the listing that
comes out, so none of them can turn a refusal of the layout into a wrong network.
"""

import re
from dataclasses import replace

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import adjacency, edges, headerless, labels, matrix, vocabulary
from dca.io.grid import Grid, Row
from dca.io.listing import Choices, Listing
from dca.io.table import Table
from dca.model.arguments import naming

_DIRECTION = re.compile(r"%\s*(a?sym|bip)\b|[#%]+\s*((?:un)?directed)\b", re.IGNORECASE)
_CALLS = {
    "edges": "layout='edges' if each row is two ends and then a weight or other attributes",
    "matrix": "layout='matrix' if each entry is an arc from its row to its column",
    "adjacency": "layout='adjacency' if each row is a node and its neighbours",
}


def read_grid(grid: Grid, choices: Choices) -> Listing:
    """The nodes and edges of a table in any layout."""
    directed = _commented_direction(grid, choices)
    layout = choices.layout or ("edges" if choices.has_ends else None)
    found = None
    if layout in (None, "matrix"):
        found = matrix.find(grid, choices.header, wanted=layout is not None)
    layout = layout or _recognised(grid, choices, found, directed is not None)
    if layout == "matrix":
        if found is None:
            raise InputError(
                f"{grid.origin.name}: the rows make no square matrix; give it a row and a column "
                "for each node, or labels in the first row and column"
            )
        return matrix.read(found, directed if choices.directed is None else choices.directed)
    listing = (adjacency.read if layout == "adjacency" else edges.read)(grid, choices)
    return replace(listing, directed=directed)


def read_frame(table: Table, choices: Choices) -> Listing:
    """The edges of a frame that has a row for each, or that is a matrix."""
    wanted = choices.layout == "matrix"
    is_open = not (choices.layout or choices.has_ends or vocabulary.end_pairs(table.names))
    if wanted or (is_open and abs(len(table) - len(table.names)) < 3):
        grid = _as_saved(table)
        found = matrix.find(grid, True, wanted)
        if found is not None and (wanted or (found.plain and headerless.misfit(grid, None))):
            return matrix.read(found, choices.directed, from_text=False)
    try:
        ends = edges.end_columns(table.names, choices, table.origin.place())
    except InputError as error:
        raise InputError(f"{error}, or {_CALLS['matrix']}") from None
    return edges.from_table(table, ends, choices)


def _recognised(grid: Grid, choices: Choices, found: matrix.Matrix | None, is_list: bool) -> str:
    """The one layout that fits. `is_list` if a SNAP or KONECT comment speaks for the edges."""
    top = grid.header(choices.heads_edges)
    misfit = headerless.misfit(grid, choices.header) if top is None and grid.head else ""
    if is_list and not misfit:
        return "edges"
    fitting = {
        "edges": not misfit,
        "matrix": found is not None
        and (found.plain or (found.may_be_flows and not misfit))
        and (top is None or found.columns != grid.head[top].cells),
        "adjacency": adjacency.fits(grid, choices),
    }
    layouts = [layout for layout, fits in fitting.items() if fits]
    if len(layouts) == 1:
        return layouts[0]
    place, calls = grid.origin.place(), [_CALLS[layout] for layout in layouts or _CALLS]
    if layouts:
        raise InputError(f"{place}the table can be read in two ways; pass {', or '.join(calls)}")
    if found is not None and {*found.rows} != {*found.columns} and {*found.rows} & {*found.columns}:
        odd = sorted({*found.rows} ^ {*found.columns}, key=str)
        raise InputError(
            f"{place}this looks like a matrix, but only its rows or only its columns have "
            f"{naming.listed(odd)}; correct or remove those, or pass layout='matrix' if all "
            "are nodes"
        )
    raise InputError(
        f"{misfit}; pass source= and target= the names or positions of the ends, or "
        f"{', or '.join(calls)}; add header=True if the first row is a header or a count"
    )


def _commented_direction(grid: Grid, choices: Choices) -> bool | None:
    """What a KONECT or SNAP header says."""
    for comment in grid.comments:
        if match := _DIRECTION.match(comment):
            word = (match[1] or match[2]).lower()
            if word == "bip" and choices.layout != "bipartite":
                raise InputError(
                    f"{grid.origin.name}: {shown(comment)} marks a bipartite list, where the same "
                    "number is a different node in each column; pass layout='bipartite'"
                )
            return word in ("asym", "directed")
    return None


def _as_saved(table: Table) -> Grid:
    """A frame as its CSV file would be."""
    names, cells = list(table.names), list(table.cells)
    if names and naming.is_index(names[0]):
        names[0] = None
    elif table.index is not None and (
        not labels.is_count(table.index, [0]) or names == table.index.tolist()
    ):
        names, cells = [None, *names], [table.index, *cells]
    body = zip(table.origin.lines, *(column.tolist() for column in cells), strict=True)
    rows = [Row(line, [c if c.__hash__ else str(c) for c in row]) for line, *row in body]
    return Grid(table.origin, [Row("of the names", names), *rows])
