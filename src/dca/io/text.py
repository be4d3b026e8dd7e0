"""Tables in plain text. The csv module reads the first rows, and pandas the bulk."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from dca.errors import InputError
from dca.io import labels, limits, vocabulary
from dca.io.files import refusing
from dca.io.grid import HEAD_ROWS, Grid, IsHeader, Row
from dca.io.table import Table
from dca.model.arguments.numerals import is_number
from dca.model.arguments.records import Origin, objects

SPACES = " "
_SEPARATORS = "\t;,|"
_COMMENT = r" *[#%](?:[ \t#%].*)?$"
_QUOTED = r'(?<![^\n\t;,| ])"(?:[^"]|"")*+"'
# Two ends and then numbers, where a tab among the spaces or a decimal comma separates nothing.
_SPACED = re.compile(r'\s*\d+\s+\d+(\s+[-+\d.,eE]+)*\s*|(("[^"]*"|[^\s,;|]+) +){2}\d+,\d+\s*')
_PADDED = re.compile(r"[+0](?<![\w.][+0])\d")  # 007 and +7, which pandas would read as 7
_SAMPLE = 20_000  # characters that show the separator


class TextGrid(Grid):
    """A table whose separator is the one under which it has a header, or else clevercsv's."""

    def __init__(
        self,
        text: str,
        origin: Origin,
        is_header: IsHeader,
        separator: str | None = None,
        one_column: bool = False,
    ) -> None:
        limits.check_text(text, origin.name)
        top: Any = re.match(rf'(?im)(?:"?sep=(.)"?\n)?(?:(?:{_COMMENT}|[ \t]*)(?:\n|\Z))*+', text)
        self.comments = [line.strip(" ") for line in top[0].split("\n") if re.match(_COMMENT, line)]
        self._text, self._first = text[top.end() :], top[0].count("\n") + 1
        if ("#" in text or "%" in text) and re.search(rf"(?m)\n{_COMMENT}", self._text):
            self._text = re.sub(rf"(?m)({_QUOTED})|^{_COMMENT}", r"\1", self._text)
        self._separator = separator or top[1] or _separator(self._sample(), is_header, one_column)
        super().__init__(replace(origin, point_is_usual=self._separator != ";"))
        if not self.head:
            return
        header = self.header(is_header)
        if header is None and self.comments:  # as SNAP and NumPy write a header
            names = _split(self.comments[-1].lstrip("#% "), self._separator)
            if len(names) == len(self.head[0].cells) and is_header(Row(0, names).names):
                self.head.insert(0, Row(self._first - 1, names))
        elif self._has_row_names(header or 0):
            self.head[header or 0].cells.insert(0, None)

    def columns(self, top: int, names: list[str]) -> Table:
        rows = self.head[top:]
        if not rows:
            return super().columns(top, names)
        start, width = rows[0].line, max(len(names), *(len(row.cells) for row in rows))
        body = self._text.split("\n", start - self._first)[-1].rstrip("\n ")
        lines = np.arange(start, start + body.count("\n") + 1)
        limits.check_cells(len(lines) * width, self.origin.name)
        cells = self._parsed(body, width, rows, len(names))
        if not body.isascii() or any(sign in body for sign in {*' \t"'} - {self._separator}):
            cells = [objects(map(str.strip, c)) if c.dtype == object else c for c in cells]
        filled = np.array([column.astype(bool) | (column.dtype != object) for column in cells])
        for i in np.flatnonzero(~filled.all(axis=1)):
            cells[i] = np.where(filled[i], cells[i], np.array(None))
        kept = np.flatnonzero(filled.any(axis=0))
        if len(cells[0]) == len(lines):
            lines = lines[kept]
        else:  # a quoted cell holds a line break, or a stray quote has swallowed some rows
            lines = np.array([row.line for row in islice(self.rows(), top, None)])
        short = self._separator == SPACES and not filled[len(names) - 1, kept].all()
        if short or filled[len(names) :].any():
            self._refuse_width(top, len(names))
        if len(kept) < len(cells[0]):
            cells = [column[kept] for column in cells]
        return Table(replace(self.origin, lines=lines), names, cells[: len(names)])

    def table(self, top: int) -> Table:
        table = super().table(top)
        # A number right of the last name may be what a decimal comma has pushed there.
        named = max(i + 1 for i, name in enumerate(table.names) if name)
        spare = (cell for column in table.cells[named:] for cell in column.tolist())
        if self._separator == "," and any(str(cell).isdigit() for cell in spare):
            self._refuse_width(top + 1, named)
        return table

    def _parsed(self, body: str, width: int, sample: list[Row], named: int) -> list[np.ndarray]:
        """Each column as text, or as integers where that loses nothing, which is far faster."""
        import pandas as pd

        def read(as_text: list[int]) -> Any:
            return pd.read_csv(
                io.BytesIO(body.encode()),
                sep=r"\s+" if self._separator == SPACES else self._separator,
                header=None,
                names=range(width),
                dtype=dict.fromkeys(as_text, object),
                engine="c",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )

        leads = zip(*(row.cells for row in sample), strict=False)
        whole = {i for i, cells in enumerate(leads) if all(c and c.isdigit() for c in cells)}
        if whole and _PADDED.search(body):
            whole = set()
        with refusing(self.origin.name, "the table cannot be read", "save it again as CSV"):
            try:
                frame = read([i for i in range(width) if i not in whole])
            except pd.errors.ParserError:
                self._refuse_width(self.head.index(sample[0]), named)
            if any(frame[i].dtype != np.int64 for i in whole):
                frame = read([*range(width)])
        return [column.to_numpy() for _, column in frame.items()]

    def _refuse_width(self, top: int, width: int) -> NoReturn:
        spaced = self._separator == SPACES
        rows = list(islice(self.rows(), top, None))
        uneven = (r for r in rows if any(r.cells[width:]) or (spaced and len(r.cells) < width))
        row = next(uneven, None) or max(rows, key=lambda row: len(row.cells))
        raise InputError(
            f"{self.place(row)}{len(row.cells)} cells, but the table has {width} columns; give "
            f"each line {width} and each column a name, and put quotes around a label or number "
            f"that contains {'a space' if spaced else repr(self._separator)}"
            + " (a node without edges belongs in a node table, passed as nodes=)"
            * (len(row.cells) == 1)
        )

    def _has_row_names(self, top: int) -> bool:
        """Whether the header is a cell short, as R's write.table leaves it."""
        header, body = self.head[top].cells, [row.cells for row in self.head[top + 1 :]]
        if {len(row) for row in body} != {len(header) + 1} or not any(row[-1] for row in body):
            return False
        *_, line = islice(self._lines(), self.head[top + 1].line - self._first + 1)
        firsts, numeric = [row[0] for row in body], all(map(is_number, body[0][1:]))
        # The spare cell may as well come from a decimal comma, or be a weight without a name.
        comma = self._separator == "," and all(f"{row[-2]}{row[-1]}".isdigit() for row in body)
        comma = comma and '"' not in line.split(",")[-2]
        weight = len(header) == 2 and vocabulary.end_pairs(header) and is_number(body[0][-1])
        if (comma or weight) and not re.match(r'"[^"]*".[^"]', line):
            return False
        if all(map(is_number, header)) and is_number(firsts[0]):  # it may count nodes and edges
            return line[0] == '"' or header[: len(firsts)] == firsts
        named = line[0] == '"' or labels.is_count(firsts) or (numeric and not is_number(firsts[0]))
        return named and len(set(firsts)) == len(firsts)

    def _lines(self) -> Iterator[str]:
        return (line[0] for line in re.finditer(r".*\n|.+", self._text))

    def _sample(self) -> list[str]:
        filled = (line.rstrip("\n") for line in self._lines() if not line.isspace())
        return list(islice(filled, HEAD_ROWS + 1))

    def _read(self) -> Iterator[Row]:
        reader, line = _reader(self._lines(), self._separator), self._first
        try:
            for cells in reader:
                if any(row := [cell.strip() or None for cell in cells]):
                    yield Row(line, row)
                line = self._first + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self.origin.name}, line {line}: a quote is left open or stands within a cell, "
                f"or a cell is too long ({error}); put the whole cell in quotes, and write a "
                'quote within it as ""'
            ) from error


def _reader(lines: Iterator[str], separator: str) -> Any:
    # Strict reading catches a quote left open, but also refuses a space after a closed one.
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    else:
        gap = re.compile(rf'(?<=[^"{re.escape(separator)} ]") +(?={re.escape(separator)}|$)')
        lines = (gap.sub("", line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _split(line: str, separator: str) -> list[Any]:
    try:
        return [cell.strip() or None for cell in next(_reader(iter([line]), separator))]
    except csv.Error:
        return []


def _separator(lines: list[str], is_header: IsHeader, one_column: bool) -> str:
    marked = sum(any(mark in line for mark in _SEPARATORS) for line in lines) > len(lines) / 2
    for separator in _SEPARATORS + SPACES:
        for line, below in zip(lines, [*lines[1:], *lines[-1:]], strict=True):
            if separator in line and len(names := Row(0, _split(line, separator)).names) > 1:
                # Spaces make columns of any title.
                even = len(_split(below, SPACES)) - len(names) in (0, 1)
                if (separator != SPACES or (even and not marked)) and is_header(names):
                    return separator
    spaced = any(_SPACED.fullmatch(line[:1000]) and " " in line.strip() for line in lines)
    spaced &= len({len(_split(line, SPACES)) for line in lines[1:]}) < 2
    if spaced or not any(mark in line for mark in _SEPARATORS for line in lines):
        return "," if one_column and len(lines) > 0 and len(lines[0].split()) == 1 else SPACES
    import clevercsv

    sample = "\n".join(lines[len(lines) // 2 :] if len(lines) > 10 else lines)[:_SAMPLE]
    dialect = clevercsv.Detector().detect(sample, delimiters=list(_SEPARATORS))
    return dialect.delimiter if dialect and dialect.delimiter else SPACES
