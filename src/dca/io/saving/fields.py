"""Checked access to the fields of a saved file, so that a fault is named by its place."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dca.common import checks
from dca.errors import InputError
from dca.io.saving import saved_values


class Fields:
    """One JSON object, and its place in the file, such as ``game.network``."""

    def __init__(self, content: Any, place: str = "") -> None:
        if not isinstance(content, dict):
            raise InputError(f"{place} must be an object")
        self._content, self.place = content, place
        self._unread = dict.fromkeys(content)

    def name(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key

    def fault(self, key: str, wanted: str) -> InputError:
        return InputError(f"{self.name(key)} must be {wanted}")

    def raw(self, key: str) -> Any:
        if key not in self._content:
            raise InputError(f"{self.name(key)} is missing")
        self._unread.pop(key, None)
        return self._content[key]

    def refuse_unread(self) -> None:
        """For a part of the game, once it is read."""
        for key in self._unread:
            raise InputError(
                f"the field {checks.shown(self.name(key))} is not part of the format, and may be "
                "a rule that changes the game"
            )

    def has(self, key: str) -> bool:
        return key in self._content

    def one_of(self, first: str, second: str) -> str:
        """Which of two keys that exclude each other is present."""
        if (first in self._content) == (second in self._content):
            raise InputError(f"it must have either {self.name(first)} or {self.name(second)}")
        return first if first in self._content else second

    def names(self) -> list[str]:
        return list(self._content)

    def part(self, key: str) -> Fields:
        return Fields(self.raw(key), self.name(key))

    def parts(self, key: str, length: int | None = None) -> list[Fields]:
        entries = enumerate(self._list(key, length))
        return [Fields(entry, f"{self.name(key)}[{i}]") for i, entry in entries]

    def flag(self, key: str) -> bool:
        if not isinstance(self.raw(key), bool):
            raise self.fault(key, "true or false")
        return self.raw(key)

    def text(self, key: str) -> str:
        if not isinstance(self.raw(key), str):
            raise self.fault(key, "a string")
        return self.raw(key)

    def word(self, key: str, options: Iterable[str]) -> str:
        words = [str(option) for option in options]
        if self.raw(key) not in words:
            raise self.fault(key, f"one of {', '.join(words)}")
        return self.raw(key)

    def whole(self, key: str, below: float = math.inf) -> int:
        number = self.raw(key)
        if type(number) is not int or not 0 <= number < below:
            span = "0 or more" if below == math.inf else f"from 0 to {below - 1}"
            raise self.fault(key, f"a whole number, {span}")
        return number

    def real(self, key: str) -> float:
        """Any number, an infinite one too."""
        number = self.value(key)
        if type(number) not in (int, float):
            raise self.fault(key, "a number")
        return number if isinstance(number, float) else checks.as_float(number)

    def amount(self, key: str) -> float:
        number = self.real(key)
        if not 0 <= number < math.inf:
            raise self.fault(key, "a finite number, 0 or more")
        return number

    def amounts(self, key: str, length: int | None = None) -> np.ndarray:
        numbers = self._array(key, length, {int, float}, np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            if numbers is None or (numbers < 0).any() or not np.isfinite(numbers.sum()):
                raise self.fault(key, "a list of finite numbers, 0 or more")
        return numbers

    def limits(self, key: str, length: int) -> np.ndarray:
        """Amounts, each of which may be null for infinity."""
        entries = self._list(key, length)
        numbers = [checks.as_float(x) if type(x) in (int, float) else math.nan for x in entries]
        pairs = zip(entries, numbers, strict=True)
        if not all(entry is None or 0 <= number < math.inf for entry, number in pairs):
            raise self.fault(key, "a list of finite numbers, 0 or more, and nulls")
        return np.nan_to_num(numbers, nan=math.inf)

    def indices(self, key: str, below: int, length: int | None = None) -> np.ndarray:
        numbers = self._array(key, length, {int}, np.int64)
        if numbers is None or ((numbers < 0) | (numbers >= below)).any():
            raise self.fault(key, f"a list of whole numbers from 0 to {below - 1}")
        return numbers.astype(np.int32)

    def value(self, key: str) -> Any:
        return _decoded(self.raw(key), self.name(key))

    def values(self, key: str, length: int | None = None) -> list[Any]:
        entries = enumerate(self._list(key, length))
        return [_decoded(entry, f"{self.name(key)}[{i}]") for i, entry in entries]

    def label(self, key: str) -> Hashable:
        label = self.value(key)
        try:
            hash(label)
        except TypeError:
            raise self.fault(key, "a label") from None
        return label

    def labels(self, key: str) -> list[Hashable]:
        labels = self.values(key)
        try:
            if len(set(labels)) == len(labels) > 0:
                return labels
        except TypeError:
            pass
        raise self.fault(key, "a list of distinct labels, at least one")

    def _list(self, key: str, length: int | None) -> list[Any]:
        entries = self.raw(key)
        if not isinstance(entries, list):
            raise self.fault(key, "a list")
        if length is not None and len(entries) != length:
            raise InputError(f"{self.name(key)} has length {len(entries)}, not {length}")
        return entries

    def _array(
        self, key: str, length: int | None, types: set[type], dtype: type
    ) -> np.ndarray | None:
        given = self.raw(key)
        if isinstance(given, np.ndarray):  # `save` is checking what it wrote
            return given.astype(dtype, copy=False) if length in (None, len(given)) else None
        entries = self._list(key, length)
        try:
            # NumPy alone would take "3" and true for numbers.
            return np.array(entries, dtype) if set(map(type, entries)) <= types else None
        except OverflowError:
            return None


def _decoded(stored: Any, place: str) -> Any:
    try:
        return saved_values.decode(stored)
    except ValueError as error:
        raise InputError(f"{place} cannot be read: {error}") from error
