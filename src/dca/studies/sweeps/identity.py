"""Digests that tell whether two runs are the same.

A run is filed under its digest, so these are part of the folder's format: after a change here,
older folders would be run again. When in doubt, two things get different digests.
"""

import copyreg
import dis
import hashlib
import json
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from dca.io.saving import games
from dca.model.game import Game
from dca.model.network import parts_of
from dca.model.objectives import CVaR
from dca.solvers.adapter import Adapter

# A solver's log changes no answer, and a Gurobi environment counts by its parameters alone.
_IDLE_IN_A_SOLVER = ("log", "_borrowed")


def digest(thing: object) -> str:
    """A digest of a value that is the same in every process."""
    return _hash(_Reader().read(thing))


def game_digest(game: Game) -> tuple[str, list[str]]:
    """The digest of a game, and the attributes that a saved result leaves out."""
    stored, left_out = games.encode(game)
    parts = parts_of(game.network)
    attributes = [parts.graph_data, parts.node_data, list(parts.edge_data)] if left_out else []
    return stored_digest(stored, attributes), left_out


def stored_digest(stored: dict[str, Any], left_out: Sequence[Any] = ()) -> str:
    """The digest of a game as a saved result has it, with any attributes that it lacks."""
    return _hash(json.dumps(stored, sort_keys=True) + digest(list(left_out)))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


class _Reader:
    """Describes values, and the code and variables of functions."""

    def __init__(self) -> None:
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[object, str]] = {}

    def read(self, thing: Any) -> str:
        if isinstance(thing, (np.number, np.bool_, np.str_)) and thing.dtype.char not in "gGm":
            thing = thing.item()
        if thing is None or type(thing) in (bool, int, float, complex, str, bytes):
            return ascii(thing)
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, "cycle"
            self._seen[id(thing)] = thing, _hash(self._describe(thing))
        return self._seen[id(thing)][1]

    def _describe(self, thing: Any) -> str:
        kind = type(thing)
        if kind in (list, tuple):
            return f"{kind.__name__}({','.join(map(self.read, thing))})"
        if kind in (set, frozenset):
            return f"set({','.join(sorted(map(self.read, thing)))})"
        if kind in (dict, MappingProxyType):
            return f"dict({self.read(list(thing.items()))})"
        if isinstance(thing, Game):
            return game_digest(thing)[0]
        if isinstance(thing, CVaR):  # by its meaning, which will outlast the layout of its class
            return f"CVaR({thing.tail!r},{thing.weight!r})"
        if isinstance(thing, ModuleType):
            return f"module({thing.__name__})"
        if isinstance(thing, (FunctionType, type)) and _package(thing.__module__) == "dca":
            return f"dca({thing.__qualname__})"  # without the module, which a release may move
        return f"object({self.read(_parts(thing))})"


def _parts(thing: Any) -> Any:
    """What an object consists of."""
    if isinstance(thing, FunctionType):
        defaults = thing.__defaults__, thing.__kwdefaults__
        attributes = vars(thing) if _is_users(thing.__module__) else None
        return thing.__code__, defaults, attributes, _variables(thing)
    if isinstance(thing, CodeType):  # without its file and lines, which differ in a notebook
        counts = thing.co_argcount, thing.co_kwonlyargcount
        names = thing.co_names, thing.co_varnames, thing.co_freevars
        return thing.co_code, thing.co_exceptiontable, thing.co_consts, counts, names
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, (staticmethod, classmethod)):
        return thing.__func__
    if isinstance(thing, (property, cached_property)):
        return thing.fget if isinstance(thing, property) else thing.func
    if isinstance(thing, type):
        if not _is_users(thing.__module__):
            return _package(thing.__module__), thing.__qualname__
        members = [
            (name, member)
            for name, member in vars(thing).items()
            if isinstance(member, FunctionType) or not name.startswith("__")
        ]
        return thing.__qualname__, thing.__bases__, members
    if _package(type(thing).__module__) == "numba" and hasattr(thing, "py_func"):
        return thing.py_func
    return _pickled_parts(thing)


def _pickled_parts(thing: Any) -> Any:
    """What pickle would store. Its bytes will not do: they depend on sharing and on hashes."""
    kind = type(thing)
    try:
        reducer = copyreg.dispatch_table.get(kind)
        reduced = reducer(thing) if reducer else thing.__reduce_ex__(4)
    except Exception:  # a lock, an open file or a connection
        return kind
    if isinstance(reduced, str):
        return reduced, getattr(thing, "__wrapped__", None)
    maker, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        state = {
            name: value
            for name, value in state.items()
            if not isinstance(getattr(kind, str(name), None), cached_property)
            and not (isinstance(thing, Adapter) and name in _IDLE_IN_A_SOLVER)
        }
    maker = maker.__qualname__ if isinstance(maker, FunctionType) else maker
    return kind, maker, arguments, state or None, list(items or ()), list(pairs or ())


def _variables(function: FunctionType) -> list[tuple[str, Any]]:
    """The variables outside a function that it reads. A library's globals are left out."""
    code, scope = function.__code__, function.__globals__
    steps = [pair for block in _blocks(code) for pair in pairwise(dis.get_instructions(block))]
    outer = {}
    if _is_users(scope.get("__name__")):
        named = {step.argval for step, _ in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        outer = {name: scope[name] for name in sorted(named) if name in scope}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            outer[name] = cell.cell_contents

    # A list that is only appended to is a log of the runs, and cannot affect one.
    read = {
        step.argval
        for step, following in steps
        if step.opname.startswith("LOAD_")
        and step.opname not in ("LOAD_CONST", "LOAD_CLOSURE")
        and not (following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval == "append")
    }
    found = [(n, value) for n, value in outer.items() if n in read or type(value) is not list]

    attributes = sorted({name for block in _blocks(code) for name in block.co_names})
    modules = set()
    for _, value in found:  # the list grows, to follow `package.module.setting`
        if isinstance(value, ModuleType) and value not in modules and _is_users(value.__name__):
            modules.add(value)
            found += [(name, vars(value)[name]) for name in attributes if name in vars(value)]
    return found


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def _package(module: str | None) -> str:
    return str(module).partition(".")[0]


def _is_users(module: str | None) -> bool:
    """Whether a module is the user's own, rather than an installed library."""
    if _package(module) == "dca":
        return False
    file = getattr(sys.modules.get(str(module)), "__file__", None)
    if file is None or module == "__main__":
        return _package(module) not in sys.stdlib_module_names
    installed = {"site-packages", "dist-packages"}.intersection(PurePath(file).parts)
    return not (installed or file.startswith(sysconfig.get_path("stdlib")))
