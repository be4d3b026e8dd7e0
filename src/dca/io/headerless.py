"""Edge lists without known names: two ends in each row, and then perhaps a weight."""

from typing import Any

from dca.errors import InputError
from dca.io import labels, vocabulary
from dca.io.grid import Grid
from dca.io.listing import Choices
from dca.io.table import Table
from dca.model.arguments import naming
from dca.model.arguments.numerals import is_missing, is_number


def misfit(grid: Grid, header: bool | None) -> str:
    """Why the rows are no such list, or nothing if they are one."""
    rows = grid.head[_body(grid, header)[0] :]
    lists = [row.filled[_is_indexed(grid) :] for row in rows]
    for row, cells in zip(rows, lists, strict=True):
        if len(cells) != len(lists[0]):
            return f"{grid.place(row)}the rows differ in length, or a node has no edge"
        weighed = all(is_number(cell) or is_missing(cell) for cell in cells[2:3])
        if not (2 <= len(cells) <= 4 and all(map(labels.is_plain, cells[:2])) and weighed):
            return f"{grid.place(row)}cannot tell the two ends of an edge in {naming.listed(cells)}"
    if len(lists) < min([3, *map(len, lists)]) or not lists:
        return ""
    firsts, seconds, *rest = ([*map(labels.whole, cells)] for cells in zip(*lists, strict=True))
    if {*firsts, *seconds} <= {0, 1}:
        return f"{grid.origin.place()}the rows start with only 0 and 1, yet make no square matrix"
    if rest and len(lists) > 4 and None not in rest[0] and len({*rest[0]} & {*seconds}) > 1:
        ids = labels.is_count(firsts) and not labels.is_count(seconds, [1, 2])
        if ids or {*firsts}.isdisjoint([*seconds, *rest[0]]):
            return f"{grid.origin.place()}the first column may be ids or times, before the ends"
    return ""


def table(grid: Grid, choices: Choices) -> tuple[Table, list[int]]:
    """The table, and the columns of its ends: the first two, or those at the given positions."""
    top, columns = _body(grid, choices.header)
    width = len(grid.head[min(top, len(grid.head) - 1)].cells)
    ends: list[Any] = [choices.source, choices.target] if choices.positional else columns[:2]
    if len({end for end in ends if type(end) is int and 0 <= end < width}) != 2:
        raise InputError(
            f"{grid.place(grid.head[0])}the two ends of an edge need two column names, or two "
            f"positions from 0 to {width - 1}; pass source= and target=, or header=True to skip a "
            "title or a count"
        )
    if top and not all(map(is_number, grid.head[top - 1].filled)):
        return grid.table(top - 1), ends
    names = [""] * width
    names[ends[0]], names[ends[1]] = "source", "target"
    for after in [i for i in columns if max(ends) < i < width][:1]:
        cells = [cell for row in grid.head[top:] for cell in row.cells[after : after + 1]]
        if not choices.positional or 2 * sum(map(is_number, cells)) >= len(cells):
            names[after] = "weight"
    found = grid.columns(top, names)
    if not top and choices.header is None and _may_be_header(grid, found, ends, choices):
        raise InputError(
            f"{grid.place(grid.head[0])}cannot tell the two ends of an edge, as the first row, "
            f"{naming.listed(grid.head[0].filled)}, may be a header or a count; pass header=True "
            "if it is, or source= and target= two of its names, or header=False if it is an edge"
        )
    return found, ends


def _is_indexed(grid: Grid) -> bool:
    """Whether the first column is the index that pandas saves."""
    corner, *below = (row.cells[0] for row in grid.head)
    return corner is None and labels.is_count(below)


def _body(grid: Grid, header: bool | None) -> tuple[int, list[int]]:
    """The first row of edges, and the columns in use."""
    indexed, top = _is_indexed(grid), 0
    if header or (header is None and indexed and labels.is_count(grid.head[0].filled, [0])):
        titles = next((i for i, row in enumerate(grid.head) if len(row.filled) > 1), 0)
        top = titles if titles and is_number(grid.head[titles - 1].filled[0]) else titles + 1
    used = {i for row in grid.head[top:] for i, cell in enumerate(row.cells) if cell is not None}
    return top, sorted(used - {0} if indexed else used)


def _may_be_header(grid: Grid, found: Table, ends: list[int], choices: Choices) -> bool:
    """Whether the first row may name the columns, or count the nodes and the edges."""
    if len(found) < 2:
        return False
    first, second = (row.filled for row in grid.head[:2])
    pair = {labels.spelling(found.cells[end][:1].tolist()[0]) for end in ends}
    below = (labels.spelling(cell) for end in ends for cell in found.cells[end][1:].tolist())
    if choices.positional:  # which says that there is no header
        return (
            bool(vocabulary.end_pairs(first)) and len(str(first[0])) > 1 and pair.isdisjoint(below)
        )
    *sizes, count = map(labels.whole, first)
    if count == len(found) - 1 > 1 and len(set(sizes)) == 1 and sizes[0] is not None:
        return all(not isinstance(label, int) or label <= sizes[0] for label in below)
    kinds = [*map(is_number, first)]
    numbered = labels.is_count(first, [0])  # as pandas names the columns
    like_the_rest = any(kinds) and kinds == [*map(is_number, second)] and not numbered
    return (numbered and len(first) > 2) or (not like_the_rest and pair.isdisjoint(below))
