"""Rows of totals and notes, which would pass for an edge, a node or an attack."""

import re
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError

_TOTAL = re.compile(r"(?i)(grand ?|sub ?|row |column )?totals?\b.*|(sum|summe|gesamt\w*|totaal)\W*")
_NOTE = re.compile(r"(?i)(sources?|notes?)\b.*|\*.*|.*[a-z]: .*|(\S+ ){4}.*")


def is_total(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def is_note(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_NOTE.fullmatch(cell[:500]))


def adds_up(row: np.ndarray, others: np.ndarray, rounding: float = 0.0) -> bool:
    """Whether a row has the numbers that the others sum or average to, as a report rounds them."""
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(row.any() and np.allclose(row, others, rtol=0.002, atol=rounding))


def refusal(place: str, label: Any, what: str, kind: str) -> InputError:
    """The error for a first or last row that looks like `what`, and may yet be of this `kind`."""
    return InputError(
        f"{place}{shown(label)} looks like {what}; remove it, or move it among the other rows if "
        f"it is {kind}"
    )
