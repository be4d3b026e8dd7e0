"""Gurobi's environments. Each takes a licence or a server job, and serves one thread at a time."""

import os
import re
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any, NoReturn

from dca.errors import InputError, require
from dca.solvers.running import POLL_SECONDS
from dca.solvers.watch import Listener

BEFORE_START = re.compile(
    "WLS|CS|Cloud|Server|ComputeServer|TokenServer|TSPort|LicenseID|UserName|JobID|MemLimit|Record"
    "|ThreadLimit|GURO_PAR_ISV",
    re.IGNORECASE,
)
"""The parameters that belong to an environment, and cannot be set on a model."""

_local = threading.local()
_turns: dict[int, threading.RLock] = {}


def library() -> ModuleType:
    """gurobipy, or an error that says how to get it."""
    return require("gurobipy", "gurobi", "solver='gurobi'")


class _Owned:
    """An environment that is released when its thread drops it, or at exit."""

    def __init__(self, params: Mapping[str, Any]) -> None:
        self.env = library().Env(params={"OutputFlag": 0, **params})
        weakref.finalize(self, _release, self.env, os.getpid())


def _release(env: Any, owner: int) -> None:
    if os.getpid() == owner:  # a forked process must not end its parent's session
        with suppress(Exception):
            env.dispose()


def for_this_thread(params: Mapping[str, Any]) -> Any:
    """The calling thread's environment for the licence or server that `params` name."""
    needed = {name: value for name, value in params.items() if BEFORE_START.match(name)}
    key = repr((os.getpid(), sorted(needed.items())))
    kept = vars(_local)
    if key not in kept:
        kept[key] = _Owned(needed)
    return kept[key].env


class Borrowed:
    """The user's environment, which threads take in turn and which is never closed here."""

    def __init__(self, env: Any) -> None:
        self.env = env

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "a Gurobi solver with env= cannot go to another process; leave env out and put its "
            "parameters in params, or run in this process"
        )

    @contextmanager
    def turn(self, listener: Listener) -> Iterator[Any]:
        """The environment once it is free, or None if the run must stop first."""
        lock = _turns.setdefault(id(self.env), threading.RLock())
        while not lock.acquire(timeout=POLL_SECONDS):
            if listener.poll():
                yield None
                return
        try:
            yield self.env
        finally:
            lock.release()
