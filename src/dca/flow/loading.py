"""Loading the kernels all at once, so that no run stops halfway to compile."""

import gc
import pickle
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.collector import collector_paused
from dca.common.cores import usable_cores
from dca.common.process import python_command, started
from dca.errors import DcaError
from dca.flow.state import (
    Attacks,
    NewCuts,
    Pairs,
    PassSettings,
    Priced,
    Region,
    Routes,
    Weights,
    new_flow,
    new_log,
)

_LONGEST_WAIT = 20  # seconds
importing = threading.Lock()  # two threads that import numba at once can deadlock
_loaded, _loaded_for_depots = threading.Event(), threading.Event()


def load(say: Callable[[str], None], depots: bool = False) -> float:
    """Load the kernels from numba's cache, or compile them. Returns the seconds spent compiling.

    Those for sites and transfer costs wait until a game has such `depots`.
    """
    usual = _once(_loaded, partial(_load, say))
    return usual + (_once(_loaded_for_depots, partial(_load_for_depots, say)) if depots else 0.0)


def _once(loaded: threading.Event, loader: Callable[[], float]) -> float:
    began = time.monotonic()
    with importing:
        if loaded.is_set():
            return time.monotonic() - began
        try:
            with collector_paused():
                compiling = loader()
        except (EOFError, pickle.UnpicklingError) as error:
            raise DcaError(
                "numba's cache of compiled code is damaged; delete the .nbi and .nbc files in "
                "dca/flow/__pycache__, or set NUMBA_CACHE_DIR to a new folder"
            ) from error
        loaded.set()
    return compiling


def _load(say: Callable[[str], None]) -> float:
    began: float | None = None
    child: subprocess.Popen[bytes] | None = None
    caller = threading.get_ident()

    def notice() -> None:
        nonlocal began, child
        if began is not None or threading.get_ident() != caller:
            return
        began = time.monotonic()
        say("dca is compiling its kernels. This happens once, and takes 10 to 40 s.")
        # Another process fills the cache meanwhile. Whatever it fails to do is done here after.
        if usable_cores() > 1 and (command := python_command(_fill_cache)):
            with suppress(OSError):
                child = stack.enter_context(started(command))

    with ExitStack() as stack, _on_compile(notice):
        _first_half()
        if child is not None:
            with suppress(subprocess.TimeoutExpired):
                child.wait(_LONGEST_WAIT)
        _second_half()
    return 0.0 if began is None else time.monotonic() - began


def _load_for_depots(say: Callable[[str], None]) -> float:
    from dca.flow.earning import add_prices, new_ledger, tangent_pass
    from dca.flow.min_cost import CostOutput, min_cost_pass, new_cost_flow, stock

    began: list[float] = []

    def notice() -> None:
        if not began:
            began.append(time.monotonic())
            say("dca is compiling its kernels for depots. This happens once, in a few seconds.")

    _, attacks, _, longs, ints, floats, _ = _nothing()
    flow, routes = new_cost_flow(0, 0), Routes(longs, ints, floats, floats)
    output = CostOutput(floats, floats, floats, floats, longs, ints, floats)
    with _on_compile(notice):
        stock(flow, routes, floats, floats, False)
        min_cost_pass(flow, attacks, longs, False, output)
        priced, lines = Priced(floats, floats, floats, False), np.empty((2, 0))
        tangent_pass(new_ledger(0, 0), routes, attacks, longs, priced, floats, lines)
        add_prices(longs, longs, floats, np.empty(0, np.float32), floats)
    return time.monotonic() - began[0] if began else 0.0


def _on_compile(call: Callable[[], None]) -> AbstractContextManager[object]:
    """A block in which `call` hears of each compilation as it starts."""
    from numba.core import event

    class Notice(event.Listener):
        def on_start(self, *_: Any) -> None:
            call()

        def on_end(self, *_: Any) -> None:
            pass

    return event.install_listener("numba:compile", Notice())


def _fill_cache() -> None:
    """The whole life of the second process."""
    gc.disable()
    _second_half()


def _first_half() -> None:
    from dca.flow.dominance import find_covers
    from dca.flow.incremental import ascend, new_model
    from dca.flow.integral import integral_pass
    from dca.flow.nearest import nearest, room_for
    from dca.flow.penalty import penalty_pass

    flow, attacks, log, longs, ints, floats, flags = _nothing()
    find_covers(longs, ints, longs, longs, longs, ints, longs)
    integral_pass(flow, attacks, longs, flags, PassSettings(), log, floats)
    penalty_pass(flow, attacks, longs, flags, PassSettings(), floats, 1.0, floats)
    region = Region(floats, floats, floats, floats, 0.0, 0)
    nearest(np.empty((0, 0)), floats, floats, region, floats, room_for(0, 0), 0)
    ascend(new_model(0, 0, 1), region, longs, NewCuts(np.empty((0, 0)), floats, longs), 0.0)


def _second_half() -> None:
    from dca.flow.greedy import (
        PassOutput,
        Suppliers,
        add_ratios,
        gather,
        greedy_pass,
        hold,
        new_supply,
    )
    from dca.flow.pricing import PriceList, dual_function, unit_earnings
    from dca.flow.primal_dual import HOLDER, PAIR, SENDER, TRANSFER, iterate
    from dca.flow.relaxed import relaxed_pass
    from dca.flow.respond import respond

    flow, attacks, log, longs, ints, floats, flags = _nothing()
    relaxed_pass(flow, attacks, longs, PassSettings(), log, floats, floats)
    respond(flow, attacks, flags, ints, floats, longs)
    places = np.empty(0, np.uint32)
    supply, suppliers = new_supply(0, 0), Suppliers(places, places, floats)
    hold(supply, suppliers, floats, False)
    outcome = PassOutput(floats, floats, ints, floats, floats, longs, ints, floats)
    greedy_pass(supply, attacks, longs, Weights.fixed(floats), suppliers, outcome, False)
    gather(longs, longs, ints, ints)
    add_ratios(attacks, longs, floats, ints, floats)
    dual_function(flow, PriceList(longs, ints, *[floats] * 4), *[floats] * 4)
    unit_earnings(flow, longs, ints, floats, longs, floats)
    holders, *others = (np.empty(0, kind) for kind in (HOLDER, PAIR, SENDER, TRANSFER))
    iterate(holders, longs, *others, np.empty((1, 1)), 0.0, 0)


def _nothing() -> tuple[Any, ...]:
    """Empty arguments of the types that the kernels take."""
    longs, ints, floats, flags = (np.empty(0, kind) for kind in ("i8", "i4", "f8", "?"))
    flow = new_flow(sparse.csr_array((1, 1)), np.ones(1, bool))
    attacks = Attacks(np.zeros(2, np.int64), Pairs(ints, floats, floats))
    return flow, attacks, new_log(0, 0), longs, ints, floats, flags
