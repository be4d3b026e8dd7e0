"""Tables in which each row is a node and then its neighbours."""

import re
from collections.abc import Iterable, Set
from dataclasses import replace
from itertools import islice

import numpy as np

from dca.errors import InputError
from dca.io import labels, limits
from dca.io.grid import Grid, Row
from dca.io.listing import Choices, Link, Listing, declared, nodes_of
from dca.model.arguments import naming
from dca.model.arguments.numerals import is_number

_GAPS = re.compile(r" *[,;|] *")


def fits(grid: Grid, choices: Choices) -> bool:
    """Whether each node starts one row, every other cell is such a node, and it is no edge list."""
    top = _top(grid, choices)
    head = [row.filled for row in grid.head[top:]]
    pairs = all(len(cells) == 2 and not re.search("[,;| ]", str(cells[1])) for cells in head)
    if pairs or (top and len(grid.head[top - 1].filled) > 2):
        return False
    rows, starts = [], set()
    for row in islice(grid.rows(), top, None):  # a long list of edges soon fails
        cells = row.filled
        if cells[0] in starts or len(set(cells)) < len(cells) or not labels.is_plain(cells[-1]):
            return False
        starts.add(cells[0])
        rows.append(row)
    lists = _lists(rows)
    nodes, neighbours = {row[0] for row in lists}, {cell for row in lists for cell in row[1:]}
    return set() < neighbours <= nodes and any(len(row) != 2 for row in lists)


def read(grid: Grid, choices: Choices) -> Listing:
    """An edge from the first cell of each row to each of the others."""
    top = _top(grid, choices)
    rows = list(islice(grid.rows(), top, None))
    lists = _lists(rows)
    below = (cell for row in lists[1:] for cell in row)
    is_open = choices.header is None and not top and len(lists) > 1 and len(lists[0]) > 1
    if is_open and not any(map(is_number, lists[0])) and set(lists[0]).isdisjoint(below):
        raise InputError(
            f"{grid.place(rows[0])}{naming.listed(lists[0])} may be a header, or a node and its "
            "neighbours; pass layout='adjacency' with header=True or header=False"
        )
    for row, cells in zip(rows, lists, strict=True):
        if any(labels.is_placeholder(cell) or cell in ("#", "%") for cell in cells):
            raise InputError(
                f"{grid.place(row)}{naming.listed(cells)} are not all labels; remove what is none"
            )
    sizes = [len(cells) - 1 for cells in lists]
    limits.check_items(sum(sizes), "edges", grid.origin.name)
    links: list[Link] = [(cells[0], other, {}) for cells in lists for other in cells[1:]]
    origin = replace(grid.origin, lines=np.repeat([row.line for row in rows], sizes))
    listing = declared(origin, nodes_of(links, [cells[0] for cells in lists]), links)
    return replace(listing, declared=False)


def _top(grid: Grid, choices: Choices) -> int:
    header = grid.header(choices.heads_edges)
    return int(bool(choices.header)) if header is None else header + 1


def _lists(rows: Iterable[Row]) -> list[list[str]]:
    lists = [[*map(labels.as_text, row.filled)] for row in rows]
    if all(row[0][1:].endswith(":") for row in lists):  # as in "1: 2 3"
        return [[row[0][:-1], *row[1:]] for row in lists]
    if all(len(row) <= 2 for row in lists):
        nodes = {row[0] for row in lists}
        return [[row[0], *_unpacked(row[1], nodes)] if row[1:] else row for row in lists]
    return lists


def _unpacked(cell: str, nodes: Set[str]) -> list[str]:
    """The labels in a cell such as "a b", "a; b" or "['a', 'b']"."""
    inner = cell.strip("[]{}")
    parts = _GAPS.split(inner) if _GAPS.search(inner) or inner != cell else inner.split()
    parts = [part.strip("'\"") for part in parts if part]
    return parts if cell not in nodes and (inner != cell or nodes & set(parts)) else [cell]
