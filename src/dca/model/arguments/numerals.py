"""Numbers as people write them in cells: 1234.5, 1,234.5, 1.234,5, 1 234,5 and 50%.

pandas reads none of the last four without being told, and cannot say that 1.234 has two readings.
A column is joined into one text, so that a million cells take one pass of each pattern.
"""

import math
import re
from collections.abc import Collection, Mapping
from itertools import repeat
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.model.arguments.records import Origin, Records, objects

MISSING = ("", "na", "n/a", "nan", "null", "none", "-", "–", "—")
_WORDS = dict.fromkeys(MISSING) | dict.fromkeys(("inf", "+inf", "infinity", "+infinity"), math.inf)
_GROUPING = {".": ", '’", ",": ". '’"}
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d{{1,300}}+|[1-9]\d{{0,2}}(?:[{gaps}]\d{{3}}){{1,99}})(?:[{mark}]\d*+)?"
        rf"|[{mark}]\d++)(?:[eE][-+]?\d{{1,4}}| ?%)?"
    )
    for mark, gaps in _GROUPING.items()
}
_LINES = {
    mark: re.compile(rf"(?:(?:{number.pattern}|{'|'.join(map(re.escape, _WORDS))})\n)*+")
    for mark, number in _NUMBER.items()
}
_LITERAL = re.compile(r"[-+]?(?:\d{1,300}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,4})?")
_CODE = re.compile(r"\n[-+]?0\d+\n")


def is_number(cell: Any) -> bool:
    """Whether a cell is a number, with either decimal mark. True and False are none."""
    if isinstance(cell, str):
        return any(number.fullmatch(cell) for number in _NUMBER.values())
    return isinstance(cell, (int, float, np.number)) and not isinstance(cell, bool)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or has a word or a dash in place of a number."""
    return cell is None or (isinstance(cell, str) and cell.lower() in MISSING)


def literal(text: str) -> Any:
    """A number in the plain notation of graph formats, or else the text as it is."""
    return _value(text.lower()) if _LITERAL.fullmatch(text) else text


def either(text: str) -> Any:
    """A number with a decimal point or else a decimal comma, or the text as it is."""
    mark = next((mark for mark, number in _NUMBER.items() if number.fullmatch(text)), "")
    return _value(_plain(text.lower(), mark)) if mark else text


def typed(columns: Mapping[Any, np.ndarray], origin: Origin) -> dict[Any, np.ndarray]:
    """A table's columns, with numbers in place of text wherever all of a column is numbers.

    A column of cells like 1,234 takes its decimal mark from the other columns. It stays text when
    they do not settle it, as does a column of codes like 007.
    """
    texts = {name: _Texts(cells, origin) for name, cells in columns.items()}
    proven = {text.marks for text in texts.values() if len(text.marks) == 1}
    result = dict(columns)
    for name, text in texts.items():
        if (mark := text.mark(proven)) and text.has_amounts():
            result[name] = text.converted(mark)
    return result


def converted(rows: Records, cells: np.ndarray, role: str) -> np.ndarray:
    """The cells of these rows with a number, or None, in place of each text."""
    text = _Texts(cells, rows.origin)
    if mark := text.mark():
        return text.converted(mark)
    spelt = dict(zip(text.rows.tolist(), cells[text.rows], strict=True))
    if text.marks:
        row = next(row for row, cell in spelt.items() if "." in cell or "," in cell)
        point, comma = (_value(_plain(spelt[row].strip().lower(), mark)) for mark in ".,")
        cause = (
            f"which is {point} if the decimal mark is a point and {comma} if it is a comma; "
            + ("pass decimal='.' or decimal=','" if rows.origin.name else "give it as a number")
        )
    else:
        unfit = {
            mark: [row for row, cell in spelt.items() if not _fits(cell, mark)] for mark in ".,"
        }
        mark = rows.origin.decimal or min(unfit, key=lambda mark: len(unfit[mark]))
        words = sorted({*unfit["."]} & {*unfit[","]})
        row = (words or unfit[mark])[0]
        cause = f"but the decimal mark of its column is {mark!r}; use one mark throughout"
        if words:
            cause = "which is not a number; correct it"
    raise InputError(f"{rows.subject(row)} has {role} {shown(cells[row])}, {cause}")


class _Texts:
    """The cells of a column that are text, and the decimal `marks` that read them all."""

    def __init__(self, cells: np.ndarray, origin: Origin) -> None:
        self._cells, self._origin = cells, origin
        held = cells.tolist() if cells.dtype == object else []
        self.rows = np.flatnonzero(np.fromiter(map(isinstance, held, repeat(str)), bool))
        texts = [*map(str.strip, cells[self.rows].tolist()), ""]
        self._lines = "\n".join(texts).lower()
        whole = self._lines.count("\n") == len(self.rows)  # no cell has a line break
        self.marks = "".join(m for m in ".," if whole and _LINES[m].fullmatch(self._lines))
        # One `decimal` serves all the files of a call, so it yields where it can read no cell.
        if given := origin.decimal:
            marked = (text for text in texts if "." in text or "," in text)
            if given in self.marks:
                self.marks = given
            elif any(map(_NUMBER[given].fullmatch, marked)):
                self.marks = ""

    def mark(self, proven: Collection[str] = ()) -> str:
        """The column's decimal mark, or nothing. Other columns have `proven` theirs."""
        if len(self.marks) < 2 or not ("." in self._lines or "," in self._lines):
            return self.marks[:1]
        likely = {*proven, *"." * (self._origin.point_is_usual and "." in self._lines)}
        return likely.pop() if len(likely) == 1 else ""

    def has_amounts(self) -> bool:
        """Whether some cell is a number, and none is a code."""
        some = re.search(r"\d|inf", self._lines) or any(map(is_number, self._cells))
        return bool(some) and not _CODE.search("\n" + self._lines)

    def converted(self, mark: str) -> np.ndarray:
        if not len(self.rows):
            return self._cells
        lines = _plain(self._lines, mark)
        if lines.count(".") == len(self._cells):  # the usual case, in a fraction of the memory
            return np.fromiter(map(float, lines.split()), float)
        cells = self._cells.copy()
        cells[self.rows] = objects(map(_value, lines.split("\n")[:-1]))
        return cells


def _fits(text: str, mark: str) -> bool:
    return "\n" not in text.strip() and bool(_LINES[mark].fullmatch(text.strip().lower() + "\n"))


def _plain(text: str, mark: str) -> str:
    """Numbers with this decimal mark, as Python writes them."""
    for gap in _GROUPING[mark]:
        text = text.replace(gap, "")
    # Shifting the exponent keeps 7% equal to 0.07, which dividing by 100 does not.
    return text.replace(mark, ".").replace("−", "-").replace("%", "e-2")


def _value(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    return float(text) if "." in text or "e" in text else int(text)
