"""A number for each node or edge, from the forms in which users give it."""

import contextlib
import inspect
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dca.common import checks
from dca.common.checks import shown
from dca.errors import InputError
from dca.model.arguments import naming, numerals
from dca.model.arguments.records import Origin, Records, is_filled, objects

# An attribute name, number, mapping, function, sequence or None; told apart by behaviour, so
# that pandas series and networkx views work too.
Parameter: TypeAlias = Any
Edge: TypeAlias = tuple[Hashable, Hashable]


class Numbers(NamedTuple):
    """A checked number for each item, and the attributes that were read to get them."""

    each: np.ndarray
    read: frozenset[Any] = frozenset()


def numbers(
    role: str, given: Parameter, rows: Records, directed: bool = True, blank: float | None = None
) -> Numbers:
    """The numbers that a parameter gives. None is the attribute called `role`, or else 1.

    An empty cell gets `blank`, if there is one. A number may be infinite only if `blank` is.
    """
    size = len(rows.items)
    if hasattr(given, "keys"):
        raw = _look_up(role, given, rows, directed)
    elif callable(given):
        raw, read = _call(given, role, rows)
        return Numbers(checked(role, raw, rows, blank), read)
    elif given is None or isinstance(given, str):
        return _attribute(role, given, rows, blank)
    elif rows.kind != "edge" and (
        isinstance(given, (list, tuple, range)) or getattr(given, "ndim", 0) == 1
    ):
        if len(raw := objects(given)) != size:
            raise InputError(
                f"{role} has {len(raw)} entries for {size} {rows.kind}s; "
                f"give one for each {rows.kind}"
            )
    else:
        raw = np.full(size, checks.amount(given, role))
    return Numbers(checked(role, raw, replace(rows, origin=Origin()), blank))  # no line is at fault


def column_numbers(
    role: str, name: Any, rows: Records, otherwise: str, blank: float | None = None
) -> np.ndarray:
    """One attribute as checked numbers. `otherwise` is a second remedy for an empty cell."""
    cells = numerals.converted(rows, rows.column(name), role)
    if not (filled := is_filled(cells)).all():
        if blank is None:
            raise InputError(
                f"{rows.subject(int(filled.argmin()))} has no number under {shown(name)}; "
                f"fill it in, or {otherwise}"
            )
        cells = np.where(filled, cells, blank)
    return checked(role, cells, rows, blank)


def checked(role: str, raw: np.ndarray, rows: Records, blank: float | None = None) -> np.ndarray:
    """The entries as floats. They must be 0 or more, and finite unless `blank` is not."""
    if raw.dtype.kind in "iuf" or {*map(type, raw)} <= {float}:
        each = raw.astype(float) + 0.0
    else:
        each = np.fromiter(map(checks.as_float, raw), float, len(raw))
    finite, endless = np.isfinite(each), blank == math.inf
    for row in np.flatnonzero(~((finite | endless) & (each >= 0)))[:1].tolist():
        raise InputError(
            f"{rows.subject(row)} has {role} {shown(raw[row])}; a{'n' * (role[0] in 'aeiou')} "
            f"{role} must be a finite number, 0 or more"
            + (", or math.inf for no limit" if endless else "")
        )
    with np.errstate(over="ignore"):
        if not np.isfinite(each[finite].sum()):
            raise InputError(f"the {role}s add up to more than a float holds; use a larger unit")
    return each


def refuse_row_numbers(name: str, given: Any, kind: str, labels: Iterable[Hashable]) -> None:
    """A column of a data frame is a mapping from row numbers, which may pass for labels."""
    index: Any = getattr(given, "index", None)
    if type(index).__name__ != "RangeIndex" or index.name is not None:
        return
    order, rows = list(labels), list(index)
    if rows == list(range(len(rows))) != order[: len(rows)] and set(rows) <= set(order):
        raise InputError(
            f"{name} is a Series with pandas's default index, and the {kind}s are in another "
            f"order; call set_index on its frame with the column of {kind}s, or pass "
            "series.to_dict() if the row numbers are the labels"
        )


def fitting_form(function: Callable[..., Any], name: str, *forms: str) -> str:
    """The first of the `forms`, such as "u, v", in which the function can be called."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some built-ins have no signature
        return forms[0]
    for form in forms:
        with contextlib.suppress(TypeError):
            signature.bind(*form.split())
            return form
    wanted = " or ".join(f"of ({form})" for form in forms)
    raise InputError(f"{name} is a function of {signature}; pass one {wanted}")


def _attribute(role: str, given: str | None, rows: Records, blank: float | None) -> Numbers:
    wanted, place = role if given is None else given, rows.origin.place()
    if naming.matching(rows.names, wanted):
        name = rows.names[naming.named(rows.names, wanted, role, place)]
        otherwise = f"pass {role}= a number, mapping or function"
        return Numbers(column_numbers(role, name, rows, otherwise, blank), frozenset([name]))
    if given is None or not len(rows.items):
        return Numbers(np.ones(len(rows.items)))
    raise InputError(
        f"{place}{role}={given!r}, but no {rows.kind} has that attribute"
        f"{checks.hint(given, rows.names)}; "
        + (f"choose from {naming.listed(rows.names)}" if rows.names else "pass a number")
    )


class _Watched(dict[Any, Any]):
    """A copy of an item's attributes that notes which of them a function asks for."""

    asked: tuple[Any, ...] = ()

    def __getitem__(self, key: Any) -> Any:
        self.asked += (key,)
        return super().__getitem__(key)

    def get(self, key: Any, default: Any = None) -> Any:
        self.asked += (key,)
        return super().get(key, default)


def _call(
    function: Callable[..., Any], role: str, rows: Records
) -> tuple[np.ndarray, frozenset[Any]]:
    """The function's answer for each item, and the attributes that it asked for."""
    arguments, items = ("u, v", rows.items) if rows.kind == "edge" else ("node", zip(rows.items))
    if fitting_form(function, role, arguments, f"{arguments}, data") == arguments:
        return objects(function(*item) for item in items), frozenset()
    raw: list[Any] = []
    read: set[Any] = set()
    for item, data in zip(items, rows.data, strict=True):
        watched = _Watched(data)
        try:
            raw.append(function(*item, watched))
        except TypeError as error:
            for key in watched.asked[::-1]:
                if isinstance(text := data.get(key), str):
                    remedy = f"if that has a decimal point, write float(data[{key!r}])"
                    raise InputError(
                        f"{rows.subject(len(raw))} made the {role} function fail ({error}), and "
                        f"its {shown(key)} is the text {shown(text)}; "
                        + (remedy if numerals.is_number(text) else "correct or convert it")
                    ) from error
            raise
        read.update(watched.asked)
    return objects(raw), frozenset(read)


def _look_up(role: str, given: Any, rows: Records, directed: bool) -> np.ndarray:
    def spellings(item: Any) -> list[Any]:
        return [item] if directed else [item, item[::-1]]

    kind, items = rows.kind, rows.items
    refuse_row_numbers(role, given, kind, items)
    table = dict(given)
    known = {key for item in items for key in spellings(item)}
    for key in table:
        loop = kind == "edge" and isinstance(key, tuple) and len(key) == 2 and key[0] == key[1]
        if key not in known and not loop:
            raise InputError(
                f"{role} is given for {shown(key)}, but the network has no such {kind}"
                f"{checks.hint(key, items)}; remove or correct that entry"
            )
    raw = []
    for item in items:
        found = [table[key] for key in spellings(item) if key in table]
        if not found:
            raise InputError(f"{role} has no entry for {kind} {shown(item)}; add one")
        if len(found) == 2 and found[0] != found[1]:
            raise InputError(
                f"edge {shown(item)} has {role} {shown(found[0])} one way and {shown(found[1])} "
                f"the other; use a directed graph, or give one {role}"
            )
        raw.append(found[0])
    return objects(raw)
