"""A user's own settings for a solver, and where its log goes."""

import os
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.common.warning import warn
from dca.errors import InputError

Log = bool | str | os.PathLike[str] | None


def named_values(raw: object, name: str) -> dict[str, Any]:
    """A sorted copy of a mapping from names to plain numbers or text."""
    if raw is None:
        return {}
    if not isinstance(raw, Mapping) or not all(isinstance(key, str) for key in raw):
        raise InputError(f"{name} is {shown(raw)}; pass a dict from the solver's names to values")
    values = {}
    for key, value in sorted(raw.items()):
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, PurePath):
            value = str(value)
        if not isinstance(value, (int, float, str)) or value != value:
            raise InputError(f"{name}[{key!r}] is {shown(value)}; pass a number or text")
        values[key] = value
    return values


def warn_overruled(solver: str, names: Iterable[str]) -> None:
    """Say which of the user's settings will have no effect."""
    if listed := ", ".join(map(ascii, names)):
        warn(
            f"dca overrules {listed} for {solver}, to keep its bounds true; to stop sooner, pass "
            "gap or time_limit to the call",
        )


def checked_log(raw: object) -> bool | str:
    """True, False, or the full path of a file that can be appended to."""
    if raw is None or isinstance(raw, (bool, np.bool_)):
        return bool(raw)
    if not isinstance(raw, (str, os.PathLike)):
        raise InputError(f"log is {shown(raw)}; pass True, False or the path of a file")
    path = os.path.abspath(os.path.expanduser(os.fsdecode(raw)))
    try:
        open(path, "ab").close()
    except (OSError, ValueError) as error:
        raise InputError(f"log cannot be written: {error}; pass another path") from error
    return path


def as_call(name: str, settings: Mapping[str, Any], **keywords: object) -> str:
    """The call that builds a solver, without its defaults."""
    parts = [ascii(dict(settings))] if settings else []
    parts += [f"{key}={value!a}" for key, value in keywords.items() if value]
    return f"{name}({', '.join(parts)})"
