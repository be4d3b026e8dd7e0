"""Finding the tables of a supply model in frames, files and sheets, and their columns."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from dca.common import checks
from dca.common.checks import shown
from dca.errors import InputError
from dca.io import files, vocabulary, workbook
from dca.io.grid import Grid, IsHeader
from dca.io.table import Table, frame_table
from dca.io.text import TextGrid
from dca.io.workbook import Workbook
from dca.model.arguments import naming, unread
from dca.model.arguments.records import Records


class Sources:
    """The arguments that give tables, by name. A workbook that has several is opened once."""

    def __init__(
        self,
        given: Mapping[str, Any],
        sheets: Mapping[str, str] | None,
        encoding: str | None,
        decimal: str | None,
    ) -> None:
        sheets = {} if sheets is None else sheets
        checks.instance(sheets, "sheets", Mapping, "pass one such as {'links': 'Hours'}")
        for name, title in sheets.items():
            checks.choice(name, "a key of sheets", given)
            checks.instance(title, f"sheets[{name!r}]", str, "pass the sheet's name")
            if not _is_path(given[name]):
                raise InputError(f"sheets names one for {name}, but that is no file; leave it out")
        files.check_options(decimal, encoding=encoding)
        self._given, self._sheets, self._encoding, self._decimal = given, sheets, encoding, decimal
        self._books: dict[str, Workbook] = {}

    def has(self, name: str) -> bool:
        return self._given[name] is not None

    def book(self, name: str) -> Workbook | None:
        """The workbook from which a table was read, if any."""
        return self._books.get(os.fspath(path)) if _is_path(path := self._given[name]) else None

    def opened(self, name: str, *headers: IsHeader) -> Table | Grid:
        """A frame's table, or a file's rows. Of the `headers`, the first tells a sheet best."""
        source, sheet, option = self._given[name], self._sheets.get(name), f"sheets[{name!r}]"
        if not _is_path(source):
            return frame_table(source, name, self._decimal, "pass a frame or the path of a file")
        content = self.book(name) or workbook.opened(
            source, name, sheet, option, self._encoding, self._decimal
        )
        if not isinstance(content, Workbook):
            text, origin = content.text, content.origin
            return TextGrid(
                text,
                origin,
                lambda names: any(heads(names) for heads in headers),
                one_column=name in ("depots", "places"),
            )
        self._books[os.fspath(source)] = content
        fitting = [title for title in content.grids if naming.folded(title) == name]
        for heads in headers:
            fitting = fitting or [
                t for t, grid in content.grids.items() if grid.header(heads) is not None
            ]
        return content.sheet(sheet, fitting, name, option)

    def table(self, name: str, *headers: IsHeader) -> Table:
        """The rows under the first of the `headers` that is found, or else the fullest row."""
        table = grid = self.opened(name, *headers)
        if isinstance(grid, Grid) and grid.head:
            top, fullest = None, grid.fullest()
            for heads in headers:
                top = grid.header(heads) if top is None else top
            # A title may be the name of a column.
            if top is None or len(grid.head[top].filled) == 1 < len(grid.head[fullest].filled):
                top = fullest
            table = grid.table(top)
            grid.refuse_data_above(
                top, {cell for cells in table.cells[:2] if top for cell in cells}
            )
        if not isinstance(table, Table) or not len(table):
            raise InputError(f"{table.origin.place()}no rows of {name}; add them")
        return table


def label_columns(role: str, names: Sequence[Any], elsewhere: Any = None) -> list[int]:
    """The columns that may hold each "depot" or "place". It has the name `elsewhere` in links."""
    found = [] if elsewhere is None else naming.matching(names, elsewhere)
    return found or vocabulary.supply_columns(role, names)


def one_column(table: Table, found: Sequence[int], role: str, remedy: str) -> int:
    """The only one of the columns that were `found` for a role."""
    if len(found) != 1:
        names = [table.names[i] for i in found] or table.names
        raise InputError(
            f"{table.origin.place()}cannot tell which of the columns {naming.listed(names)} holds "
            f"the {role}s; {remedy}"
        )
    return found[0]


def number_column(rows: Records, role: str, given: Any, others: Sequence[Any]) -> Any:
    """The column of each "cost" or "amount": as given, as usual, or the only one of numbers.

    The `others` are known to hold something else.
    """
    place = rows.origin.place()
    if given is not None:
        return rows.names[naming.named(rows.names, given, role, place)]
    usual = [rows.names[i] for i in vocabulary.supply_columns(role, rows.names)]
    if len(found := usual or unread.amounts(rows, others)) != 1:
        calls = " or ".join(f"{role}={shown(name)}" for name in found[:4])
        raise InputError(
            f"{place}cannot tell which column holds the {role}s; "
            + (f"pass {calls}" if calls else f"add one called {role!r}, or pass {role}= its name")
        )
    return found[0]


def _is_path(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike))
