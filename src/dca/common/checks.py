"""Checks on single arguments, with the wording of their errors."""

import difflib
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from dca.errors import InputError


def shown(thing: object) -> str:
    """A label or number as an error message shows it."""
    text = repr(thing.item() if isinstance(thing, np.generic) else thing)
    return text if len(text) <= 80 else text[:77] + "..."


def exact(number: float) -> str:
    """A number with all its digits, and without a trailing zero."""
    return repr(float(number)).removesuffix(".0")


def named(noun: str, labels: Sequence[object]) -> str:
    """'node 1', 'nodes 1 and 2', or the first few and how many more."""
    listed = [shown(label) for label in labels[:6]]
    if len(listed) == 1:
        return f"{noun} {listed[0]}"
    last = listed[-1] if len(labels) <= 6 else f"{len(labels) - 5:,} more"
    return f"{noun}s {', '.join(listed[:-1])} and {last}"


def as_float(raw: object) -> float:
    """`raw` as a float, or NaN when it is not a real number."""
    if isinstance(raw, (float, int, Real, Decimal, np.bool_)):
        try:
            return float(raw) + 0.0  # turns -0.0 into 0.0
        except (OverflowError, ValueError):
            pass
    return math.nan


def amount(raw: object, name: str) -> float:
    """An argument that must be a finite number, 0 or more."""
    number = math.nan if isinstance(raw, (bool, np.bool_)) else as_float(raw)
    if not 0 <= number < math.inf:
        raise InputError(f"{name} is {shown(raw)}; pass a finite number, 0 or more")
    return number


def budget(raw: object, name: str = "budget") -> float:
    """A budget or another limit, which may be infinite."""
    return math.inf if as_float(raw) == math.inf else amount(raw, name)


def gap(raw: object) -> float:
    """An argument that must be a relative gap."""
    if (number := amount(raw, "gap")) >= 1:
        raise InputError(f"gap is {shown(raw)}; pass a share below 1, such as 0.01 for 1%")
    return number


def count(raw: object, name: str, least: int = 0) -> int:
    """An argument that must be a whole number."""
    whole = isinstance(raw, Integral) or as_float(raw).is_integer()
    if isinstance(raw, (bool, np.bool_)) or not whole or as_float(raw) < least:
        raise InputError(f"{name} is {shown(raw)}; pass a whole number, {least} or more")
    return int(raw)  # type: ignore[call-overload]


def flag(raw: object, name: str) -> bool:
    """An argument that must be True or False."""
    if not isinstance(raw, (bool, np.bool_)):
        raise InputError(f"{name} is {shown(raw)}; pass True or False")
    return bool(raw)


def choice(raw: object, name: str, options: Iterable[str]) -> str:
    """An argument that must be one of a few words."""
    words = list(options)
    if not isinstance(raw, str) or raw not in words:
        raise InputError(
            f"{name} is {shown(raw)}; pass one of {', '.join(map(repr, words))}{hint(raw, words)}"
        )
    return raw


def instance(raw: object, name: str, kind: type, remedy: str) -> None:
    """Refuse an argument of the wrong class."""
    if not isinstance(raw, kind):
        raise InputError(f"{name} is a {type(raw).__name__}, not a {kind.__name__}; {remedy}")


def hint(wanted: object, known: Iterable[Any]) -> str:
    """' (did you mean ...?)' for the nearest of `known`, or nothing."""
    by_text = {str(label).lower(): label for label, _ in zip(known, range(20_000), strict=False)}
    close = difflib.get_close_matches(str(wanted).lower(), by_text, n=1, cutoff=0.75)
    return f" (did you mean {shown(by_text[close[0]])}?)" if close else ""
