"""Tables in which each row is an edge."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import headerless, labels, totals, vocabulary
from dca.io.grid import Grid
from dca.io.listing import Choices, Listing, gathered
from dca.io.table import Table
from dca.model.arguments import naming
from dca.model.arguments.numerals import is_number
from dca.model.arguments.records import EdgeEnds, Records, objects

_LONE_NODE = " (a node without edges belongs in a node table, passed as nodes=)"
_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}
_DIRECTIONS: dict[str, Callable[[str], bool | None]] = {
    "type": _ONE_WAY.get,
    "directed": lambda text: _ONE_WAY.get(text, vocabulary.flag(text)),
}
# Columns that switch edges off, with what a working edge has. An open switch is off, a road on.
_SERVICE: dict[str, bool | None] = {
    **dict.fromkeys(["status", "brstatus", "inservice", "active", "enabled", "available"], True),
    **dict.fromkeys(["outofservice", "inactive", "disabled", "offline"], False),
    **dict.fromkeys(["open", "closed"]),
}


def read(grid: Grid, choices: Choices) -> Listing:
    """The edges of a file or a sheet, with or without a header."""
    top = grid.header(choices.heads_edges)
    if not grid.head:
        return from_table(grid.columns(0, ["source", "target"]), [0, 1], choices)
    if top is None and (choices.positional or not choices.has_ends):
        return from_table(*headerless.table(grid, choices), choices)
    top = grid.fullest() if top is None else top  # so that the error lists the columns
    header = grid.head[top]
    ends = end_columns(header.names, choices, grid.origin.place())
    listing = from_table(grid.table(top), ends, choices)
    one, other = (header.names[end] for end in ends)
    if not choices.has_ends and not choices.header:  # nodes may be called u and v
        like_data = len(one) == 1 and (top or any(map(is_number, header.filled)))
        if like_data or one in listing.nodes.items or other in listing.nodes.items:
            raise InputError(
                f"{grid.place(header)}{naming.listed(header.filled)} may be the header or an edge; "
                f"pass source={one!r}, target={other!r} if it is the header, or source={ends[0]}, "
                f"target={ends[1]} if the table has none"
            )
    if top:
        grid.refuse_data_above(top, {*map(labels.as_text, listing.nodes.items)})
    return listing


def end_columns(names: Sequence[Any], choices: Choices, place: str) -> list[int]:
    """The columns of the two ends, which the names must leave in no doubt."""
    for option in ("source", "target"):
        if getattr(choices, option) is not None:
            naming.named(names, getattr(choices, option), option, place)
    pairs = vocabulary.end_pairs(names, choices.source, choices.target)
    if len(pairs) != 1:
        calls = [f"source={shown(names[i])}, target={shown(names[j])}" for i, j in pairs[:4]]
        raise InputError(
            f"{place}cannot tell which of the columns {naming.listed(names)} hold the two ends of "
            f"an edge; pass {' or '.join(calls) or 'source= and target= the names of two columns'}"
        )
    return pairs[0]


def from_table(table: Table, ends: list[int], choices: Choices) -> Listing:
    """The edges of a table whose ends are in these columns."""
    if len(table) > 1:
        refuse_totals(table, ends)
    codes, found = table.coded(ends, "a node", _LONE_NODE)
    if choices.layout == "bipartite":
        sides = [str(table.names[end]) for end in ends]
        sides = ["source", "target"] if "" in sides or sides[0] == sides[1] else sides
        spelt = [labels.spelling(label) for label in found]
        named = [f"{sides[i % 2]} {spelt[code]}" for i, code in enumerate(codes.ravel().tolist())]
        firsts, codes = labels.distinct(named)
        found, codes = objects(named)[firsts].tolist(), codes.reshape(-1, 2)
    elif choices.layout is None:
        _refuse_two_sets_of_ids(table, found, codes)
    listing = gathered(table.records("edge", EdgeEnds(found, codes), ends))
    return _without_idle(_with_directions(listing), choices.idle)


def refuse_totals(table: Table, ends: list[int]) -> None:
    """Refuse a last row that is called a total, and whose ends no other row has."""
    for word in filter(totals.is_total, (cells[-1] for cells in table.cells)):
        last = [table.cells[end][-1] for end in ends]
        if not any(cell in table.cells[end][:-1].tolist() for end in ends for cell in last):
            raise totals.refusal(table.origin.place(-1), word, "a row of totals", "an edge")


def _refuse_two_sets_of_ids(table: Table, found: list[Any], ends: np.ndarray) -> None:
    """Where each column numbers its own kind of node from the start, many rows seem loops."""
    loops = np.flatnonzero(ends[:, 0] == ends[:, 1])
    if len(loops) >= max(2, len(ends) / 10) and all(map(is_number, found)):
        raise InputError(
            f"{table.origin.place(loops[0])}this row joins a node to itself, as {len(loops):,} of "
            f"{len(ends):,} do; pass layout='bipartite' if the two columns have separate sets of "
            "ids, or layout='edges' to drop them as loops"
        )


def _flags(edges: Records, name: Any, meaning: Callable[[str], bool | None]) -> np.ndarray | None:
    """A column as True and False, or None if it is about something else."""
    texts = ["" if cell is None else labels.as_text(cell) for cell in edges.column(name).tolist()]
    said = {text: meaning(text.strip().lower()) for text in set(texts)}
    flags = [*map(said.__getitem__, texts)]
    if None not in said.values():
        return np.array(flags, dtype=bool)
    if {*said.values()} == {None} or all(map(is_number, said)):  # codes, such as 0, 1 and 2
        return None
    row = flags.index(None)
    raise InputError(
        f"{edges.origin.place(row)}column {shown(name)} holds {shown(texts[row])}, while other "
        f"rows have {naming.listed(sorted(text for text in said if said[text] is not None))}; "
        "write one of those, or rename the column"
    )


def _with_directions(listing: Listing) -> Listing:
    """The edges with the directions that a column `Type` or `Directed` gives them."""
    edges = listing.edges
    for name in edges.names:
        meaning = _DIRECTIONS.get(naming.folded(name))
        if meaning is not None and (ways := _flags(edges, name, meaning)) is not None:
            return replace(listing, edges=replace(edges, used=(name,)), one_way=ways)
    return listing


def _without_idle(listing: Listing, idle: str | None) -> Listing:
    """A power grid's table also lists the branches that are switched off."""
    for name in listing.edges.names:
        if naming.folded(name) not in _SERVICE:
            continue
        edges = replace(listing.edges, used=(*listing.edges.used, name))
        listing = replace(listing, edges=edges)
        if idle == "keep":
            continue
        working = _working(edges, name)
        if idle is None and not working.all():
            raise InputError(
                f"{edges.origin.place(int(working.argmin()))}column {shown(name)} marks this "
                f"edge as out of service ({(~working).sum():,} in all); pass idle='drop' to "
                "leave such edges out, or idle='keep' to use them"
            )
        ways = np.array(listing.one_way)[working] if len(listing.one_way) else ()
        listing = replace(listing, edges=edges.take(np.flatnonzero(working)), one_way=ways)
    return listing


def _working(edges: Records, name: Any) -> np.ndarray:
    """Which edges are in service, by such a column."""
    sense = _SERVICE[naming.folded(name)]
    if sense is not None and (flags := _flags(edges, name, vocabulary.flag)) is not None:
        return flags == sense
    if len(states := sorted({str(cell) for cell in edges.column(name).tolist()})) > 1:
        raise InputError(
            f"{edges.origin.place()}column {shown(name)} holds {naming.listed(states)}, so some "
            "edges may be out of service; remove their rows, or pass idle='keep' to use them all"
        )
    return np.ones(len(edges.items), dtype=bool)
