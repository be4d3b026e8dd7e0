"""The rows of a sheet or a text, before it is known which of them is the header."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from dca.errors import InputError
from dca.io import labels, limits
from dca.io.table import Table
from dca.model.arguments.numerals import is_number
from dca.model.arguments.records import Origin, objects

HEAD_ROWS = 50  # how far down a header is looked for
IsHeader = Callable[[Sequence[Any]], Any]


class Row(NamedTuple):
    """A row that is not blank. An empty cell is None."""

    line: Any
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    @property
    def names(self) -> list[str]:
        return ["" if cell is None else labels.as_text(cell) for cell in self.cells]


class Grid:
    """Rows that are in memory. Only the `head` of a subclass's rows need be."""

    comments: Sequence[str] = ()  # those above the first row

    def __init__(self, origin: Origin, rows: Sequence[Row] = ()) -> None:
        self.origin, self._rows = origin, rows
        self.head = list(islice(self._read(), HEAD_ROWS + 10))
        self._taken = len(self.head)

    def rows(self) -> Iterator[Row]:
        """All the rows, each read when it is asked for."""
        return chain(self.head, islice(self._read(), self._taken, None))

    def place(self, row: Row) -> str:
        return f"{self.origin.name}, {self.origin.unit} {row.line}: "

    def header(self, is_header: IsHeader) -> int | None:
        """The first row that passes for the header."""
        rows = enumerate(self.head[:HEAD_ROWS])
        return next((i for i, row in rows if is_header(row.names)), None)

    def fullest(self) -> int:
        """The first row that has as many cells as any."""
        return max(range(len(self.head)), key=lambda i: len(self.head[i].filled))

    def table(self, top: int) -> Table:
        """The rows under the header in row `top`, less its copies in files that were joined."""
        import pandas as pd

        names = self.head[top].names
        table = self.columns(top + 1, names)
        copies = np.arange(len(table))
        for name, cells in [*zip(names, table.cells, strict=False)][::-1]:
            if name and len(copies):
                spellings = [name, name.lower(), name.upper(), name.title()]
                alike = pd.Series(cells[copies], dtype=object).isin(spellings)
                copies = copies[alike.to_numpy()] if cells.dtype == object else copies[:0]
        if not len(copies):
            return table
        rest = table.take(np.delete(np.arange(len(table)), copies))
        # Under the header A and B, a row of A and B is an edge if other rows have those nodes.
        used = (cells[copies[0]] in kept for cells in table.cells[:2] for kept in rest.cells[:2])
        return table if len(names) == 2 and any(used) else rest

    def columns(self, top: int, names: list[str]) -> Table:
        """The rows from `top` on, under these names."""
        rows = list(islice(self.rows(), top, None))
        width = max([len(names), *(len(row.cells) for row in rows)])
        origin = replace(self.origin, lines=objects(row.line for row in rows))
        cells = list(block(rows, width, self.origin.name).T)
        return Table(origin, names + [""] * (width - len(names)), cells)

    def refuse_data_above(self, top: int, known: Collection[Hashable]) -> None:
        """Refuse a row of data that would be skipped as a title. `known` has labels as text."""
        header = self.head[top]
        for row in self.head[:top]:
            telling = sum(labels.as_text(cell) in known or is_number(cell) for cell in row.filled)
            if telling > 1 and len(row.filled) >= min(3, len(header.filled)):
                raise InputError(
                    f"{self.place(row)}this looks like data, but the header comes later, on "
                    f"{self.origin.unit} {header.line}; move the header to the top"
                )

    def _read(self) -> Iterator[Row]:
        return iter(self._rows)


def block(rows: Sequence[Row], width: int, place: str) -> np.ndarray:
    """The cells of the rows, with the short ones filled up."""
    limits.check_cells(len(rows) * width, place)
    padded = (row.cells + [None] * (width - len(row.cells)) for row in rows)
    return objects(chain.from_iterable(padded)).reshape(len(rows), width)
