"""Hearing what happens inside a run: its warnings, and a Ctrl-C that it swallows."""

import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from dca.errors import TimeLimitWarning

Heard = list[tuple[type[Warning], str]]

# `catch_warnings` is not safe across threads, so the runs of one process share a single one.
_lock = threading.Lock()
_catching = ExitStack()
_listeners: list[tuple[int, Heard]] = []


@contextmanager
def held_warnings() -> Iterator[Heard]:
    """Collect this thread's warnings in place of showing them."""
    listener: tuple[int, Heard] = (threading.get_ident(), [])
    with _lock:
        if not _listeners:
            _start_catching()
        _listeners.append(listener)
    try:
        yield listener[1]
    finally:
        with _lock:
            _listeners[:] = [other for other in _listeners if other is not listener]
            if not _listeners:
                _catching.close()


def _start_catching() -> None:
    _catching.enter_context(warnings.catch_warnings())
    # Even under the filter "error", a run that reaches the default limit keeps its result.
    warnings.simplefilter("always", TimeLimitWarning)
    show = warnings.showwarning

    def hold(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        mine = [heard for thread, heard in list(_listeners) if thread == threading.get_ident()]
        if not mine:
            show(message, category, *place, **more)
            return
        # A base class, because the user's own class may not survive the way back from a worker.
        base = next(c for c in category.__mro__ if c.__module__ in ("builtins", "dca.errors"))
        if (base, str(message)) not in mine[-1]:
            mine[-1].append((base, str(message)))

    warnings.showwarning = hold


@contextmanager
def noted_interrupts() -> Iterator[list[int]]:
    """Note each Ctrl-C, which still raises `KeyboardInterrupt`.

    A user's function may build an ordinary result on one that was cut short. That must not be
    filed as finished.
    """
    heard: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield heard
        return

    def note(number: int, frame: object) -> None:
        heard.append(number)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, note)
        yield heard
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
