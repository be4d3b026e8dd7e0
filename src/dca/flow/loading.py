"""Loading the kernels all at once, so that no run stops halfway to compile."""

import gc
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.cores import usable_cores
from dca.flow.state import Attacks, Pairs, PassSettings, new_flow, new_log

_LONGEST_WAIT = 20  # seconds
importing = threading.Lock()  # two threads that import numba at once can deadlock
_loaded = threading.Event()


def load(say: Callable[[str], None]) -> float:
    """Load the kernels from numba's cache, or compile them. Returns the seconds spent compiling."""
    started = time.monotonic()
    with importing:
        if _loaded.is_set():
            return time.monotonic() - started
        collecting = gc.isenabled()
        gc.disable()  # numba makes many objects and little garbage
        try:
            compiling = _load(say)
        finally:
            if collecting:
                gc.enable()
        _loaded.set()
    return compiling


def _load(say: Callable[[str], None]) -> float:
    started: float | None = None
    child: subprocess.Popen[bytes] | None = None
    caller = threading.get_ident()

    def notice() -> None:
        nonlocal started, child
        if started is None and threading.get_ident() == caller:
            started = time.monotonic()
            say("dca is compiling its kernels. This happens once, and takes 10 to 40 s.")
            child = _start_second_half()

    with ExitStack() as stack:
        try:
            stack.enter_context(_on_compile(notice))
        except Exception:  # numba's events have changed, so all of the time counts as compiling
            started = time.monotonic()
        try:
            _first_half()
            if child is not None:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_LONGEST_WAIT)
            second_half()
        finally:
            if child is not None:
                child.kill()
                child.wait()
    return 0.0 if started is None else time.monotonic() - started


def _on_compile(call: Callable[[], None]) -> AbstractContextManager[object]:
    """A block in which `call` hears of each compilation as it starts."""
    from numba.core import event

    class Notice(event.Listener):
        def on_start(self, *_: Any) -> None:
            call()

        def on_end(self, *_: Any) -> None:
            pass

    return event.install_listener("numba:compile", Notice())


def _start_second_half() -> subprocess.Popen[bytes] | None:
    """Let another process fill the cache meanwhile. Whatever it fails to do is done here after."""
    if usable_cores() < 2 or not sys.executable or getattr(sys, "frozen", False):
        return None
    code = (
        "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; "
        "from dca.flow.loading import second_half; second_half()"
    )
    quiet = subprocess.DEVNULL
    try:
        command = [sys.executable, "-c", code, *map(str, sys.path)]
        return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        return None


def _first_half() -> None:
    from dca.flow.dominance import find_covers
    from dca.flow.integral import integral_pass
    from dca.flow.nearest import Region, nearest, room_for
    from dca.flow.penalty import penalty_pass

    flow, attacks, log, longs, ints, floats, flags = _nothing()
    find_covers(longs, ints, longs, longs, longs, ints, longs)
    integral_pass(flow, attacks, longs, flags, PassSettings(), log, floats)
    penalty_pass(flow, attacks, longs, flags, PassSettings(), floats, 1.0, floats)
    region = Region(floats, floats, floats, floats, 0.0)
    nearest(np.empty((0, 0)), floats, floats, region, floats, room_for(0, 0), 0)


def second_half() -> None:
    """Load the kernels that a second process may compile."""
    from dca.flow.greedy import Outcome, Suppliers, greedy_pass, hold, new_supply
    from dca.flow.pricing import PriceList, dual_function
    from dca.flow.primal_dual import HOLDER, PAIR, SENDER, TRANSFER, iterate
    from dca.flow.relaxed import relaxed_pass
    from dca.flow.respond import respond

    flow, attacks, log, longs, ints, floats, flags = _nothing()
    relaxed_pass(flow, attacks, longs, PassSettings(), log, floats, floats)
    respond(flow, attacks, flags, ints, floats, longs)
    places = np.empty(0, np.uint32)
    supply, suppliers = new_supply(0, 0), Suppliers(places, places, floats)
    hold(supply, suppliers, floats, False)
    outcome = Outcome(floats, floats, ints, floats, floats, longs, ints, floats)
    greedy_pass(supply, attacks, longs, floats, suppliers, outcome, False)
    dual_function(flow, PriceList(longs, ints, *[floats] * 4), *[floats] * 4)
    holders, *others = (np.empty(0, kind) for kind in (HOLDER, PAIR, SENDER, TRANSFER))
    iterate(holders, longs, *others, np.empty((1, 1)), 0.0, 0)


def _nothing() -> tuple[Any, ...]:
    """Empty arguments of the types that the kernels take."""
    longs, ints, floats, flags = (np.empty(0, kind) for kind in ("i8", "i4", "f8", "?"))
    flow = new_flow(sparse.csr_array((1, 1)), np.ones(1, bool))
    attacks = Attacks(np.zeros(2, np.int64), Pairs(ints, floats, floats))
    return flow, attacks, new_log(0, 0), longs, ints, floats, flags
