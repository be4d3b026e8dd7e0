"""Labels and attributes as JSON that keeps their types.

What JSON has no form for becomes an object with one key, which names the type.
"""

import base64
import datetime as dt
import json
import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID

import numpy as np

MAX_DEPTH = 50
_EXACT = 2**53  # many JSON readers round the integers beyond this
_ARRAY_TYPES = (
    *("str", "bool", "float16", "float32", "float64", "complex64", "complex128"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)


class Unstorable(ValueError):
    """A value has no form in the file. The message says what it holds."""


class Escaped(str):
    """Text that is not ASCII, which the file is. It may even hold a lone surrogate."""


def _unpack(text: str) -> bytes:
    return base64.b64decode(text, validate=True)


def _fraction(parts: list[Any]) -> Fraction:
    numerator, denominator = parts
    return Fraction(numerator, denominator)


def _array_parts(array: np.ndarray) -> list[Any]:
    name = "str" if array.dtype.kind == "U" else array.dtype.name
    if name not in _ARRAY_TYPES or isinstance(array, np.ma.MaskedArray):
        raise Unstorable(f"the type {type(array).__name__} of {array.dtype}")
    return [name, list(array.shape), np.asarray(array).ravel().tolist()]


def _array(parts: list[Any]) -> np.ndarray:
    name, shape, items = parts
    if name not in _ARRAY_TYPES:
        raise TypeError(name)
    return np.array(items, dtype=name).reshape(shape)


# The types that are stored as one string. A datetime is also a date, so it comes first.
_TEXTS: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "int": (int, int.__repr__, int),
    "float": (float, float.__repr__, float),
    "complex": (complex, complex.__repr__, complex),
    "decimal": (Decimal, str, Decimal),
    "uuid": (UUID, str, UUID),
    "bytes": (bytes, lambda raw: base64.b64encode(raw).decode(), _unpack),
    "datetime": (dt.datetime, dt.datetime.isoformat, dt.datetime.fromisoformat),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "datetime64": (np.datetime64, str, np.datetime64),
}

# The types that are stored as a list of values: how to take one apart, and put it together.
_LISTS: dict[str, tuple[type, Callable[[Any], Any], Callable[[list[Any]], Any]]] = {
    "tuple": (tuple, list, tuple),
    "frozenset": (frozenset, list, frozenset),
    "set": (set, list, set),
    "dict": (Mapping, lambda table: [list(pair) for pair in table.items()], dict),
    "fraction": (Fraction, Fraction.as_integer_ratio, _fraction),
    "timedelta": (
        dt.timedelta,
        lambda span: [span.days, span.seconds, span.microseconds],
        lambda parts: dt.timedelta(*parts),
    ),
    "array": (np.ndarray, _array_parts, _array),
}


def encode(value: Any, depth: int = 0) -> Any:
    """`value` in JSON's own types. Raises `Unstorable`."""
    if depth > MAX_DEPTH:
        raise Unstorable(f"more than {MAX_DEPTH} levels of nesting")
    if isinstance(value, (np.bool_, np.number)) and not isinstance(value, np.timedelta64):
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        text = str.__str__(value)
        return text if text.isascii() else Escaped(text)
    if isinstance(value, int) and abs(value) <= _EXACT:
        return int(value)
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    if isinstance(value, list):
        return [encode(item, depth + 1) for item in value]
    if type(value).__name__ in ("NAType", "NaTType"):  # the empty cells of pandas
        return None
    if getattr(value, "nanosecond", 0) or getattr(value, "nanoseconds", 0):
        raise Unstorable(f"a {type(value).__name__} with nanoseconds")
    for tag, (kind, write, _) in _TEXTS.items():
        if isinstance(value, kind):
            try:
                return {tag: write(value)}
            except ValueError:  # Python limits the digits of an int
                raise Unstorable(f"an oversized {tag}") from None
    for tag, (kind, split, _) in _LISTS.items():
        if isinstance(value, kind):
            items = [encode(item, depth + 1) for item in split(value)]
            # Sorted, so that the file does not depend on the process's hashes.
            return {tag: sorted(items, key=json.dumps) if tag.endswith("set") else items}
    raise Unstorable(f"the type {type(value).__name__}")


def encode_key(key: Hashable) -> Any:
    """As `encode`, for a value whose copy must find it in a dict. NaN's does not."""
    stored = encode(key)
    if type(key) in (int, str):
        return stored
    with suppress(TypeError, ValueError):
        if decode(stored) in {key}:
            return stored
    raise Unstorable("a value that would not equal its copy")


def decode(stored: Any, depth: int = 0) -> Any:
    """The value that `encode` was given. Raises ValueError."""
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested more than {MAX_DEPTH} deep")
    if isinstance(stored, list):
        return [decode(item, depth + 1) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if len(stored) == 1:
        ((tag, content),) = stored.items()
        try:
            if tag in _TEXTS and isinstance(content, str):
                return _TEXTS[tag][2](content)
            if tag in _LISTS and isinstance(content, list):
                return _LISTS[tag][2](decode(content, depth))
        except (TypeError, ArithmeticError) as error:
            raise ValueError(f"it is not a valid {tag}") from error
    raise ValueError("it is not a known form")
