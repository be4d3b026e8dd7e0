"""The labels of nodes and attacks: their spelling, and their type."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.model.arguments.numerals import is_number
from dca.model.arguments.records import Records

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,99})(?:\.0)?")
# As %e and %f write a number. Shorter forms may be codes (1e5) or thousands (1.000).
_PRINTED = re.compile(r"-?(?:[0-9]\.[0-9]{4,30}[eE]\+[0-9]{2}|(?:0|[1-9][0-9]{0,30})\.0{4,30})")
# Among labels between NULs: a closing point, the commas in 1,200, and the zeros in 12.00 and 007.
_INCIDENTAL = re.compile(r"\.(?:(?<=\d\.)0+)?(?=\0)|,(?<=\d,)(?=\d{3}\b)|0(?<=\x000)0*(?=\d)")
# What stands in for a missing entry: dashes, or the error of a spreadsheet's formula.
_PLACEHOLDER = re.compile(r"[-–—]+|#(N/A|[A-Z/0]+[!?])")


def whole(cell: Any) -> int | None:
    """The number that 7, 7.0, '7' and '7.000000e+00' all are."""
    if type(cell) is int:
        return cell
    if type(cell) in (float, str) and (match := _WHOLE.fullmatch(str(cell))):
        return int(match[1])
    if type(cell) is str and _PRINTED.fullmatch(cell) and (x := Decimal(cell)) == int(x):
        return int(x) if x.adjusted() < len(x.as_tuple().digits) else None  # or it was rounded
    return None


def spelling(label: Hashable) -> Hashable:
    """What all the spellings of a whole number have in common. Any other label is itself."""
    return label if (number := whole(label)) is None else number


def as_text(cell: Any) -> str:
    return cell if type(cell) is str else str(spelling(cell))


def is_placeholder(cell: Any) -> bool:
    return type(cell) is str and not cell[:1].isalnum() and bool(_PLACEHOLDER.fullmatch(cell))


def is_plain(cell: Any) -> bool:
    """Whether a cell is a word, a code or a whole number, as labels mostly are."""
    return str(spelling(cell)).lstrip("-").isdigit() or not (cell is None or is_number(cell))


def is_count(cells: Sequence[Any] | np.ndarray, starts: Sequence[int] = (0, 1)) -> bool:
    """Whether the cells count up, as the labels that programs make up do."""
    first = whole(cells[0]) if len(cells) else None
    return first in starts and all(whole(cell) == i for i, cell in enumerate(cells, first or 0))


def typed(labels: list[Any], from_text: bool) -> list[Any]:
    """Integers when every label is a whole number, so that one network has one type of label."""
    if (from_text or str not in map(type, labels)) and None not in map(whole, labels):
        return [*map(whole, labels)]
    if from_text:
        return [*map(as_text, labels)]
    if len({*map(type, labels)}) == 1:
        return labels
    # pandas types each column alone, so 7 in one column is '7' in a column that has any text.
    mixed = len({*map(spelling, labels)}) < len(labels)
    return [label if whole(label) is None or not mixed else as_text(label) for label in labels]


def distinct(labels: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Where each label first stands, and the position of each entry among those."""
    index: dict[Hashable, int] = {}
    codes = np.array([index.setdefault(label, len(index)) for label in labels], dtype=np.int64)
    return first_rows(codes), codes


def first_rows(codes: np.ndarray) -> np.ndarray:
    """Where each code first stands, if they are numbered as they appear."""
    return np.maximum.accumulate(codes).searchsorted(np.arange(codes.max(initial=-1) + 1))


def repeats(keys: Iterable[Hashable]) -> Iterator[tuple[int, int]]:
    """The position of each key that came before, and the position where it came first."""
    first: dict[Hashable, int] = {}
    return ((i, first[key]) for i, key in enumerate(keys) if first.setdefault(key, i) != i)


def refuse_repeats(rows: Records, remedy: str) -> None:
    """Refuse an item that is listed twice."""
    for row, first in repeats(rows.items):
        where = "listed" if rows.origin.lines is None else f"on {rows.origin.line(first)}"
        raise InputError(f"{rows.subject(row)} is already {where}; {remedy}")


def refuse_twins(rows: Records, otherwise: str) -> None:
    """With no list to check against, a slip in a label would make an item of its own."""
    at = [i for i, label in enumerate(rows.items) if isinstance(label, str)]
    text = "\0".join(["", *map(rows.items.__getitem__, at), ""])  # one pass over all of them
    text = "".join(unicodedata.normalize("NFKD", text).casefold().split())
    text = re.sub("[\u0300-\u036f]", "", text)  # accents
    keys = _INCIDENTAL.sub("", text).split("\0")[1:-1]
    if len(keys) == len(at) > len(set(keys)):
        row, twin = (at[i] for i in next(repeats(keys)))
        where = "" if rows.origin.lines is None else f" on {rows.origin.line(twin)}"
        raise InputError(
            f"{rows.subject(row)} is spelt nearly as {shown(rows.items[twin])}{where}; "
            f"spell them alike if they are one, or {otherwise}"
        )
