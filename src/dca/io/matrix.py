"""Tables in which the entry in row u and column v is the weight of the arc u→v."""

import math
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.checks import shown
from dca.errors import InputError
from dca.io import labels, totals, vocabulary
from dca.io.grid import HEAD_ROWS, Grid, Row, block
from dca.io.listing import Listing
from dca.model.arguments import naming, numerals
from dca.model.arguments.assembly import is_symmetric
from dca.model.arguments.records import Columns, EdgeEnds, Origin, Records, is_filled, objects

_BLANK, _WORD = math.nan, math.inf  # how `_sizes` shows the cells that are no numbers


@dataclass(frozen=True)
class Matrix:
    """A table read as a matrix. It is `plain` if the manual's rule says that it is one."""

    origin: Origin  # with a line for each row of entries
    cells: np.ndarray
    rows: list[Any]  # their labels
    columns: list[Any]
    plain: bool
    bare: bool = False  # whether the labels are made up, counting from 0
    may_have_labels: bool = False  # whether its first row and column may be labels after all

    @property
    def may_be_flows(self) -> bool:
        """Whether it may be a table of counts, whose diagonal can hold anything."""
        return self.bare and len(self.rows) > 2 and all(map(labels.is_plain, self.cells.flat))


def find(grid: Grid, header: bool | None, wanted: bool) -> Matrix | None:
    """The table as a matrix, if its shape allows that. Unless `wanted`, it must be about square."""
    tall = max((len(row.cells) for row in grid.head), default=0) + HEAD_ROWS
    rows = list(islice(grid.rows(), None if wanted else tall))
    if not rows or (len(rows) == tall and not wanted):
        return None
    while len(rows) > 2 and _is_title(rows):
        del rows[0]
    cells = block(rows, max(len(row.cells) for row in rows), grid.origin.name)
    if len(rows) != cells.shape[1] or _has_words(cells[0], cells[:, 0]):
        used = np.flatnonzero([is_filled(column).any() for column in cells.T])
        cells = cells[:, used[0] : used[-1] + 1]  # only a bare matrix has blank columns
    if min(cells.shape) < 2:
        return None
    origin = replace(grid.origin, lines=objects(row.line for row in rows))
    below = origin.take(np.arange(1, len(rows)))
    heads, names = cells[0, 1:].tolist(), cells[1:, 0].tolist()
    sides = _labelled_sides(cells, header)
    if sides == "both" and len(heads) == len(names) and all(map(_is_respelt, heads, names)):
        return _labelled(below, cells[1:, 1:], names, names)
    if cells[0, 0] is None and labels.is_count(names, [0]) and {*heads}.isdisjoint(names):
        return _square(below, cells[1:, 1:], heads)  # beside the index that pandas saves
    if sides == "both":
        return _labelled(below, cells[1:, 1:], names, heads)
    if sides == "above":
        return _square(below, cells[1:], cells[0].tolist())
    if sides == "beside":
        return _square(origin, cells[:, 1:], cells[:, 0].tolist())
    found = _square(origin, cells, [*range(len(cells))])
    numbers = {number for number in map(labels.whole, heads) if number is not None}
    mirrored = header is None and heads == names and len(numbers) == len(heads) > 1 < max(numbers)
    return found and replace(
        found, bare=True, may_have_labels=mirrored, plain=_is_plain(cells, True)
    )


def read(matrix: Matrix, directed: bool | None, from_text: bool = True) -> Listing:
    """An arc from row to column for each entry off the diagonal that is neither 0 nor blank."""
    if matrix.may_have_labels:
        raise InputError(
            f"{matrix.origin.place()}the first row and column of this matrix may be labels or "
            "entries; pass layout='matrix' with header=True for labels or header=False for entries"
        )
    sizes = _sizes(matrix.cells)
    matrix, sizes = _without_margins(matrix, sizes)
    nodes, down, across = _nodes(matrix, sizes, from_text)
    rows, columns = np.nonzero((sizes != 0) & ~np.isnan(sizes) & (down[:, None] != across))
    origin, found = matrix.origin.take(rows), sizes[rows, columns]
    for i in np.flatnonzero(found == _WORD)[:1]:
        raise InputError(
            f"{origin.place(i)}the matrix holds {shown(matrix.cells[rows[i], columns[i]])} under "
            f"{shown(matrix.columns[columns[i]])}, which is not a number; write a weight there, or "
            "0 or nothing for no edge"
        )
    entries = matrix.cells[rows, columns]
    entries[[i for i in np.flatnonzero(found == 1) if vocabulary.mark(entries[i])]] = 1
    ends = np.column_stack([down[rows], across[columns]])
    data = Columns(numerals.typed({"weight": entries}, origin), len(rows))
    edges = Records("edge", EdgeEnds(nodes.items, ends), data, origin)
    listing = Listing(nodes, edges, directed=True, counted=matrix.bare)
    if is_symmetric(ends, found, 1e-12):  # the halves of a computed matrix may differ so much
        halves = np.flatnonzero(ends[:, 0] < ends[:, 1])
        return replace(listing, edges=edges.take(halves), directed=False)
    written = ~np.isnan(sizes)
    has_halves = np.triu(written, 1).any() and np.tril(written, -1).any()
    if np.array_equal(down, across) and not has_halves:
        if matrix.bare and len(set(np.nan_to_num(np.diag(sizes)))) > 1:
            raise InputError(
                f"{origin.place()}this half of a matrix may or may not have its diagonal; write "
                "the diagonal as 0, or add labels in the first row and column"
            )
        if directed is None:
            raise InputError(
                f"{origin.place()}one half of the matrix is blank; pass directed=False if each "
                "entry holds both ways, or directed=True if it is an arc from its row to its column"
            )
    return listing


def _is_title(rows: list[Row]) -> bool:
    """Whether the first row is a few words, or the matrix's size."""
    first, widest = rows[0].filled, max(len(row.filled) for row in rows[:HEAD_ROWS])
    if len(first) < min(3, len(rows) - 1) and {*map(labels.whole, first)} == {len(rows) - 1}:
        return widest == len(rows) - 1
    narrow = len(first) < widest - 1 or len(first) == 1 < len(rows[1].filled)
    return narrow and _size(first[0]) == _WORD


def _labelled_sides(cells: np.ndarray, header: bool | None) -> str:
    """Where the labels stand: "above", "beside", on "both" sides or on "neither"."""
    corner, spare = cells[0, 0], cells.shape[0] - cells.shape[1]
    above, beside = _has_words(cells[0, 1:]), _has_words(cells[1:, 0])
    if header is False:
        return "beside" if spare == -1 else "neither"
    if corner is None:  # which is an entry only in a blank diagonal
        blank = np.isnan(_sizes(np.diag(cells))).all() and not labels.is_count(cells[0, 1:])
        return "neither" if blank and not (above or beside or header) else "both"
    if not (above or beside or _size(corner) == _WORD):
        return "above" if spare == 1 else "both" if header else "beside" if spare else "neither"
    if above and not beside and spare == 1:
        return "above"
    return "beside" if beside and not above and spare == -1 and not header else "both"


def _labelled(
    origin: Origin, cells: np.ndarray, rows: list[Any], columns: list[Any]
) -> Matrix | None:
    if not all(map(labels.is_plain, rows + columns)):
        return None
    down, across = (
        {labels.spelling(label) for label in side if not totals.is_total(label)}
        for side in (rows, columns)
    )
    sizes = _sizes(cells)
    numeric = np.isfinite(sizes).sum() >= (sizes == _WORD).sum()
    return (
        Matrix(origin, cells, rows, columns, down == across and len(down) > 1) if numeric else None
    )


def _square(origin: Origin, cells: np.ndarray, names: list[Any]) -> Matrix | None:
    """The matrix of a square of entries, whose rows and columns have the same labels."""
    alike = all(map(labels.is_plain, names)) and len({*map(numerals.is_number, names)}) == 1
    if not alike or cells.shape != (len(set(names)),) * 2 or _has_words(cells[0, 1:], cells[1:, 0]):
        return None
    telling = len(names) > 2 or not numerals.is_number(names[0])
    return Matrix(origin, cells, names, names, telling and _is_plain(cells, False))


def _is_plain(cells: np.ndarray, bare: bool) -> bool:
    """Whether a square has a diagonal of 0, or is shares and is bare or has a diagonal of 1."""
    sizes = np.nan_to_num(_sizes(cells), posinf=0)
    diagonal = np.diag(sizes)
    return bool(not diagonal.any() or ((sizes <= 1).all() and (bare or (diagonal == 1).all())))


def _is_respelt(head: Any, name: Any) -> bool:
    """Whether a column is called as its row is, or as R respells or makes up such a name."""
    if numerals.is_number(head):
        return labels.spelling(head) == labels.spelling(name)
    key = naming.folded(name)
    return naming.folded(head) in (key, f"x{key}", f"v{labels.whole(name)}")


def _nodes(matrix: Matrix, sizes: np.ndarray, from_text: bool) -> tuple[Records, Any, Any]:
    """The nodes, and the node of each row and of each column."""
    origin, count = matrix.origin, len(matrix.rows)
    named = matrix.rows + matrix.columns
    firsts, codes = labels.distinct([*map(labels.spelling, named)])
    for side, start, end in ("row", 0, count), ("column", count, len(named)):
        faulty = [i for i, _ in labels.repeats(codes[start:end].tolist())]
        faulty += [i for i in range(end - start) if labels.is_placeholder(named[start + i])]
        for i in faulty[:1]:
            raise InputError(
                f"{origin.place(None if start else i)}a {side} of the matrix has the label "
                f"{shown(named[start + i])}; give each {side} the name of a node of its own"
            )
    for row in np.flatnonzero(~np.isin(codes[:count], codes[count:]) & np.isnan(sizes).all(1))[:1]:
        raise InputError(
            f"{origin.place(row)}{shown(named[row])} has no entries and no column in the matrix; "
            f"remove the {origin.unit} if it is a note, or write 0 in it if it is a node"
        )
    items = [labels.as_text(named[i]) if from_text else named[i] for i in firsts]
    nodes = Records("node", items, Columns({}, len(items)), origin.take(firsts % count))
    return nodes, codes[:count], codes[count:]


def _without_margins(matrix: Matrix, sizes: np.ndarray) -> tuple[Matrix, np.ndarray]:
    """The matrix without the last row and column of sums that a pivot table has."""
    amounts = np.nan_to_num(sizes, posinf=0).clip(-1e100, 1e100)
    sums = [totals.adds_up(part[-1], part[:-1].sum(axis=0)) for part in (amounts, amounts.T)]
    lasts = matrix.rows[-1], matrix.columns[-1]
    called = [totals.is_total(last) or last == "All" for last in lasts]
    alone = lasts[0] not in matrix.columns, lasts[1] not in matrix.rows
    for last, adds_up, is_called, is_alone in zip(lasts, sums, called, alone, strict=True):
        hidden = adds_up and len(sizes) > 3 and (is_alone or all(sums)) and isinstance(last, str)
        if hidden != is_called and not (is_called and adds_up):
            raise totals.refusal(matrix.origin.place(), last, "the totals of the matrix", "a node")
    rows, columns = (slice(-1 if each else None) for each in called)
    inner = replace(matrix, rows=matrix.rows[rows], columns=matrix.columns[columns])
    return replace(inner, cells=matrix.cells[rows, columns]), sizes[rows, columns]


def _has_words(*parts: np.ndarray) -> bool:
    return any((_sizes(part) == _WORD).any() for part in parts)


def _sizes(cells: np.ndarray) -> np.ndarray:
    """The cells as floats, `_BLANK` or `_WORD`. Either decimal mark will do to tell a shape."""
    flat = cells.ravel().tolist()
    distinct = {cell: _size(cell) for cell in set(flat)}
    return np.fromiter(map(distinct.__getitem__, flat), dtype=float).reshape(cells.shape)


def _size(cell: Any) -> float:
    if numerals.is_missing(cell) or str(cell).lower() in (".", "inf", "infinity"):
        return _BLANK
    if isinstance(cell, str):
        if cell.lower() in ("true", "false"):
            return float(cell.lower() == "true")
        cell = numerals.either(cell)
    return number if math.isfinite(number := checks.as_float(cell)) else _WORD
