"""Nodes, edges or attacks as a source lists them, before their numbers are checked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from operator import is_not
from typing import Any

import numpy as np

from dca.common.checks import shown

Positions = Mapping[Hashable, int]


def objects(things: Iterable[Any]) -> np.ndarray:
    """An array with one entry for each thing, even if that is a tuple."""
    return np.fromiter(things, dtype=object)


def is_filled(cells: np.ndarray) -> np.ndarray:
    """Which cells of a column are not None."""
    if cells.dtype != object:
        return np.ones(len(cells), bool)
    return np.fromiter(map(is_not, cells.tolist(), repeat(None)), bool, len(cells))


@dataclass(frozen=True)
class Origin:
    """Where some rows come from, and how numbers are written there."""

    name: str = ""  # empty for a graph in memory
    unit: str = "line"
    lines: Any = None  # an array with the number of each row, if rows have numbers
    decimal: str | None = None
    point_is_usual: bool = True  # False where the text 1.234 may well be a whole number

    def line(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def place(self, row: int | None = None) -> str:
        """The start of a message about one row, or about all of them."""
        if row is None or self.lines is None:
            return self.name and f"{self.name}: "
        return f"{self.name}, {self.line(row)}: "

    def take(self, rows: np.ndarray) -> Origin:
        return self if self.lines is None else replace(self, lines=self.lines[rows])


class EdgeEnds(Sequence[Any]):
    """The ends of edges, held as positions among the labels."""

    def __init__(self, labels: Sequence[Hashable], ends: np.ndarray) -> None:
        self.labels, self.ends = labels, ends

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, which: Any) -> Any:
        ends = self.ends[which]
        if ends.ndim == 2:
            return EdgeEnds(self.labels, ends)
        return self.labels[ends[0]], self.labels[ends[1]]

    def __iter__(self) -> Iterator[tuple[Hashable, Hashable]]:
        return zip(*objects(self.labels)[self.ends.T], strict=True)


class Columns(Sequence[Any]):
    """A table's attributes. Each row's dictionary is made on demand, to save memory."""

    def __init__(self, cells: dict[Any, np.ndarray], size: int) -> None:
        self.cells, self._size = cells, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, which: Any) -> Any:
        if not isinstance(which, np.ndarray):
            return next(iter(self[np.array([range(self._size)[which]])]))
        return Columns({name: cells[which] for name, cells in self.cells.items()}, len(which))

    def __iter__(self) -> Iterator[dict[Any, Any]]:
        rows: list[dict[Any, Any]] = [{} for _ in range(self._size)]
        for name, cells in self.cells.items():
            for row, cell in zip(rows, cells.tolist(), strict=True):
                if cell is not None:
                    row[name] = cell
        return iter(rows)


@dataclass(frozen=True)
class Records:
    """Items of one kind, each with its attributes."""

    kind: str  # such as "node", "edge" or "attack"
    items: Any  # labels, or `EdgeEnds`
    data: Any  # a list of dictionaries, or `Columns`
    origin: Origin = Origin()
    declared: Sequence[Any] = ()  # names that count even if no item has such an attribute
    used: Sequence[Any] = ()  # attributes that the reader has made sense of, such as a direction

    @cached_property
    def names(self) -> list[Any]:
        """The names of the attributes."""
        rows = [self.data.cells] if isinstance(self.data, Columns) else self.data
        return list(dict.fromkeys(name for row in (self.declared, *rows) for name in row))

    def column(self, name: Any) -> np.ndarray:
        """One attribute, with None where an item lacks it."""
        if isinstance(self.data, Columns):
            return self.data.cells[name]
        return objects(row.get(name) for row in self.data)

    def take(self, rows: np.ndarray) -> Records:
        """The items at these positions."""
        items, data = (
            [each[i] for i in rows.tolist()] if isinstance(each, list) else each[rows]
            for each in (self.items, self.data)
        )
        return replace(self, items=items, data=data, origin=self.origin.take(rows))

    def with_defaults(self, graph_data: Mapping[Any, Any]) -> Records:
        """The items with the defaults that networkx's readers keep aside, in `G.graph`."""
        defaults = graph_data.get(f"{self.kind}_default")
        if not isinstance(defaults, Mapping) or not defaults:
            return self
        return replace(self, data=[{**defaults, **row} for row in self.data])

    def subject(self, row: int) -> str:
        """The start of a sentence about one item."""
        return f"{self.origin.place(row)}{self.kind} {shown(self.items[row])}"
