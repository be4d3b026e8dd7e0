"""One linear program on HiGHS, solved again and again from its last basis."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import PRECISION
from dca.solvers.highs import load
from dca.solvers.program import Program
from dca.solvers.running import in_thread
from dca.solvers.watch import Listener

_LATE = 0.02  # seconds, so that the caller's own clock has run out too
_MAGNIFICATION = 1e5  # more would magnify rounding errors past the tolerance
_LONG_ROWS = 5000  # a larger program may take seconds, so it must hear of an interrupt


class Vertex(NamedTuple):
    """What HiGHS calls optimal. Nothing has checked it."""

    objective: float
    values: np.ndarray
    duals: np.ndarray


class WarmProgram:
    """For callers that check each answer themselves."""

    def __init__(self, program: Program) -> None:
        self.seconds = math.inf  # after which a solve ends with no answer
        self._highs, self._program = load(program.relaxed()), program
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        self._covers: list[sparse.csr_array] = []
        self._changed: dict[tuple[int, int], float] = {}
        self.pivots, self._interrupted = 0, threading.Event()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("threads", 1)
        # A hundredth of HiGHS's own tolerances, since budgets are told apart at 1e-8.
        for side in ("primal", "dual"):
            self._highs.setOptionValue(f"{side}_feasibility_tolerance", PRECISION)
        self.is_long = len(program.row_lower) > _LONG_ROWS
        if self.is_long:
            self.stop_when(lambda: False)

    def start_as(self, other: "WarmProgram") -> None:
        """Begin from the basis of another program of the same shape."""
        self._highs.setBasis(other._highs.getBasis())

    def stop_when(self, should_stop: Callable[[], bool]) -> None:
        """Let a solve be ended from outside, or by Ctrl-C. That costs a call for each pivot."""
        import highspy

        interrupted = self._interrupted  # HiGHS keeps the callback, which must not keep `self`

        def on_pivot(_kind: int, _message: str, _out: Any, into: Any, _data: Any) -> None:
            into.user_interrupt = interrupted.is_set() or should_stop()

        self._highs.setCallback(on_pivot, None)
        self._highs.startCallback(highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt)

    def solve(self, columns: slice, lower: np.ndarray, upper: np.ndarray) -> Vertex | None:
        """The optimum with new bounds on some columns, or None if HiGHS finds none."""
        self.limit(columns, lower, upper)
        return self._run()

    def limit(self, columns: slice, lower: np.ndarray, upper: np.ndarray) -> None:
        """Give some columns new bounds."""
        self._lower[columns], self._upper[columns] = lower, upper
        indices = np.arange(columns.start, columns.stop, dtype=np.int32)
        self._highs.changeColsBounds(
            len(indices), indices, self._lower[columns], self._upper[columns]
        )

    def change(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> None:
        """Give some of the matrix's entries new values."""
        for row, column, entry in zip(
            rows.tolist(), columns.tolist(), entries.tolist(), strict=True
        ):
            self._highs.changeCoeff(row, column, entry)
            self._changed[row, column] = entry

    def add_covers(self, starts: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> None:
        """Add rows, given as a sparse matrix's arrays, that must each come to at least 1."""
        if len(starts):
            ones, indices = np.ones(len(starts)), (starts.astype("i4"), columns.astype("i4"))
            self._highs.addRows(len(ones), ones, ones * np.inf, len(weights), *indices, weights)
            rows = (weights, columns, np.append(starts, len(weights)))
            self._covers.append(sparse.csr_array(rows, shape=(len(ones), len(self._lower))))

    def refined(self, vertex: Vertex) -> Vertex:
        """The last optimum with more digits, by solving again for its magnified error."""
        self._move_origin(vertex.values, _MAGNIFICATION)
        error = self._run()
        self._move_origin(np.zeros(len(vertex.values)), 1.0)
        if error is None:
            return vertex
        values = vertex.values + error.values / _MAGNIFICATION
        return Vertex(float(self._program.cost @ values), values, error.duals)

    def _move_origin(self, origin: np.ndarray, scale: float) -> None:
        program = self._program
        activity = np.concatenate([rows @ origin for rows in (program.matrix, *self._covers)])
        for (row, column), entry in self._changed.items():
            activity[row] += (entry - program.matrix[row, column]) * origin[column]
        ones = np.ones(len(activity) - len(program.row_lower))
        limits = np.append(program.row_lower, ones), np.append(program.row_upper, ones * np.inf)
        for change, lower, upper, centre in (
            (self._highs.changeColsBounds, self._lower, self._upper, origin),
            (self._highs.changeRowsBounds, *limits, activity),
        ):
            indices = np.arange(len(centre), dtype=np.int32)
            change(len(centre), indices, (lower - centre) * scale, (upper - centre) * scale)

    def _run(self) -> Vertex | None:
        import highspy

        highs, deadline = self._highs, time.monotonic() + self.seconds
        for _ in range(2):
            left = max(0.0, deadline - time.monotonic())
            highs.setOptionValue("time_limit", highs.getRunTime() + left + _LATE)
            _run_apart(highs, self._interrupted.set)
            self.pivots += highs.getInfoValue("simplex_iteration_count")[1]
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                found = highs.getSolution()
                objective = highs.getObjectiveValue()
                return Vertex(objective, np.array(found.col_value), np.array(found.row_dual))
            if highs.getModelStatus().name in ("kTimeLimit", "kInterrupt"):
                break
            highs.clearSolver()  # a cold start escapes a bad basis
        return None


def _run_apart(highs: Any, interrupt: Callable[[], None]) -> None:
    """Run HiGHS on one thread, and leave the user free to run it on any number.

    A thread's first run fixes its scheduler, and later runs with another thread count fail.
    """
    if threading.current_thread() is threading.main_thread():
        # Only this thread hears Ctrl-C, and the user's own HiGHS may be using its scheduler.
        listener = Listener(None)
        in_thread(highs.run, listener, interrupt)
        if listener.stopped:
            raise KeyboardInterrupt
        return
    # Nearly all runs come here, and are too short to be worth a thread.
    highs.resetGlobalScheduler(True)
    highs.run()
    highs.resetGlobalScheduler(True)
