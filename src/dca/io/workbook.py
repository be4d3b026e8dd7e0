"""Spreadsheets, read by calamine.

Not through `pandas.read_excel`, which empties a cell such as #REF!: in a wide table of scenarios,
that would pass for a node that is not hit.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Collection, Hashable, Iterator
from typing import Any
from xml.etree import ElementTree

from dca.common.checks import hint
from dca.errors import InputError
from dca.io import files, labels, limits
from dca.io.files import File, Text, clean, refusing
from dca.io.grid import Grid, Row
from dca.model.arguments import naming
from dca.model.arguments.records import Origin

_ADDRESS = re.compile(rb"""<(?:\w+:)?(?:c|row) [^<>]*?\br=["']([A-Z]*)(\d+)""")
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<>]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


class Workbook:
    """The sheets of an xlsx or xls file."""

    def __init__(self, file: File, decimal: str | None) -> None:
        import python_calamine

        self._name, self.grids = file.name, dict[str, Grid]()
        self.uncomputed: dict[str, str] = {}  # a formula without a result, by its sheet's origin
        with refusing(file.name, "the workbook is damaged or locked", "save it as xlsx or CSV"):
            formulas = dict(_inspect(file)) if file.content.startswith(b"PK") else {}
            book = python_calamine.load_workbook(io.BytesIO(file.content))
            for title in book.sheet_names:
                origin = Origin(f"{file.name}, sheet {title!r}", "row", None, decimal, False)
                sheet = book.get_sheet_by_name(title, load_merged_cells=True)
                grid = Grid(origin, _rows(sheet, file.name))
                if title in formulas:
                    self.uncomputed[origin.name] = formulas[title]
                if grid.head or title in formulas:
                    self.grids[title] = grid

    def having(self, test: Callable[[Grid], Any]) -> list[str]:
        """The titles of the sheets that pass a test."""
        return [title for title, grid in self.grids.items() if test(grid)]

    def sheet(self, given: str | None, fitting: list[str], what: str, option: str) -> Grid:
        """The sheet that `option` names, or else the only one that fits."""
        titles = list(self.grids)
        found = fitting or titles
        if given is not None:
            found = [titles[i] for i in naming.matching(titles, given)]
        if len(found) != 1:
            cause = f"{'several sheets may hold' if found else 'no sheet holds'} the {what}"
            if given is not None:
                cause = f"{option}={given!r}, but no sheet has that name{hint(given, titles)}"
            raise InputError(
                f"{self._name}: {cause}; pass {option}= one of {naming.listed(found or titles)}"
            )
        grid = self.grids[found[0]]
        if cell := self.uncomputed.get(grid.origin.name):
            raise InputError(
                f"{grid.origin.name}: the formula in cell {cell} has no stored result; open the "
                "workbook in a spreadsheet program and save it"
            )
        return grid


def opened(
    path: Any, option: str, sheet: str | None, of_sheet: str, encoding: str | None, decimal: Any
) -> Workbook | Text:
    """The workbook or the text at a path. `option` gave the path, and `of_sheet` the sheet."""
    file = files.load(path, option)
    if file.is_workbook:
        return Workbook(file, decimal)
    if sheet is not None:
        raise InputError(
            f"{file.name}: {of_sheet}={sheet!r}, but this is no workbook; leave {of_sheet} out"
        )
    return Text(Origin(file.name, decimal=decimal), files.text_of(file, encoding), file.extension)


def lists(grid: Grid, known: Collection[Hashable], headed: bool) -> bool:
    """Whether a column has most of the labels, once each. Numbers count only if it is `headed`."""
    for column in grid.columns(0, []).cells:
        cells = [labels.spelling(cell) for cell in column if headed or isinstance(cell, str)]
        found = [cell for cell in cells if cell in known]
        if len(found) == len(set(found)) > len(known) / 2:
            return True
    return False


def _inspect(file: File) -> Iterator[tuple[str, str]]:
    """Refuse what calamine would expand without bound, and find formulas without results."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if "xl/workbook.xml" not in parts:
        raise InputError(f"{file.name}: this is no xlsx or xls workbook; save it as xlsx or CSV")
    cells = {}
    for name, content in parts.items():
        if b"<!ENTITY" in content:
            raise InputError(f"{file.name}: the workbook defines XML entities; save it again")
        limits.check_items(content.count(b"<") - content.count(b"</"), "XML elements", file.name)
        if addresses := _ADDRESS.findall(content):
            height = max(int(row) for _, row in addresses)
            last = max(
                {column for column, _ in addresses}, key=lambda column: (len(column), column)
            )
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
            limits.check_cells(height * width, file.name)
        if formula := _UNCOMPUTED.search(content):
            cells[name.rpartition("/")[2]] = formula[1].decode()
    if cells:
        links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
        targets = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
        for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet"):
            (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
            if targets[link] in cells:
                yield sheet.attrib["name"], cells[targets[link]]


def _rows(sheet: Any, name: str) -> list[Row]:
    """The rows that are not blank, with each merged cell repeated in the rows that it spans."""
    if sheet.start is None:
        return []
    limits.check_cells((sheet.end[0] + 1) * (sheet.end[1] + 1), name)
    raw = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    rows = [[_value(cell) for cell in row[sheet.start[1] :]] for row in raw]
    kept = [any(cell is not None for cell in row) for row in rows]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if 0 <= (column := left - sheet.start[1]) < sheet.width:
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]
    return [Row(i + 1, row) for i, row in enumerate(rows) if kept[i]]


def _value(cell: Any) -> Any:
    if isinstance(cell, str):
        return clean(cell).strip() or None
    if isinstance(cell, float):
        return labels.spelling(cell)
    if isinstance(cell, (datetime.date, datetime.time, datetime.timedelta)):
        return str(cell).removesuffix(" 00:00:00")  # as the same table gives it in CSV
    return getattr(cell, "value", cell)  # an error is its text
