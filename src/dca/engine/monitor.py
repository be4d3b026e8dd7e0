"""The clock of a run, its history, and who gets to hear of it."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dca.common import checks
from dca.common.warning import warn
from dca.engine.progress_bar import ProgressBar
from dca.errors import InputError, SolverWarning, TimeLimitWarning
from dca.model.game import Game, view
from dca.model.result import Progress, Status
from dca.solvers import Options, Program, Solution, Solver, SolverStatus, get_solver
from dca.solvers.adapter import DoubtfulAnswer

Callback = Callable[[Progress], object]


class DefaultLimit(float):
    """Tells a limit that the user left alone from the same number passed on purpose."""


DEFAULT_LIMIT: float = DefaultLimit(60)
MOST_KEPT_BACK = 0.7  # of a limit, for the responses and the exact check that end a run
_HEARTBEAT = 1.0  # seconds between reports when nothing improves
_GRACE = 0.5  # seconds past a limit in which to save what a stopped solver found
# Time set aside for the worst responses: so much for each hit, within these shares of the limit.
_SECONDS_PER_HIT, _MOST_OF_SHORT_LIMIT, _MOST_OF_LONG_LIMIT, _SHORT_SECONDS = 2e-7, 0.3, 0.08, 0.7


class Stopped(Exception):
    """The run must end now. `Monitor.stopped` says why."""


class Monitor:
    """Keeps time for one public call. Any thread may `check`; only the caller's own reports."""

    def __init__(
        self,
        time_limit: float | None,
        callback: Callback | None = None,
        progress: bool | None = False,
        quantity: str = "loss",
    ) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback is {checks.shown(callback)}; pass a function or None")
        unlimited = time_limit is None or checks.as_float(time_limit) == math.inf
        limit = math.inf if unlimited else checks.amount(time_limit, "time_limit")
        self.limit, self._listeners = limit, (callback, progress, quantity)
        self.time_limit = time_limit  # as it was passed
        self._by_default = isinstance(time_limit, DefaultLimit)
        self._started = self._heard = time.monotonic()
        self.deadline = self._started + limit
        self._reserved = 0.0
        self.stopped: Status | None = None
        self._cancelled = False
        self.history: list[Progress] = []
        self.failure = ""  # the first thing that went wrong with a solver
        self._callback_error: Exception | None = None
        self._callback, self._owner = callback, threading.get_ident()
        self._bar = ProgressBar(progress, limit, quantity)

    @property
    def elapsed(self) -> float:
        """Seconds since the call began."""
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        """Seconds until the run must end."""
        return max(0.0, self.deadline - time.monotonic())

    def follow(self, other: Monitor) -> None:
        """Take over an interrupt or a solver's failure from a step that had a clock of its own."""
        self.failure = self.failure or other.failure
        if other.stopped is Status.INTERRUPTED:
            self.stopped = other.stopped

    @contextmanager
    def keeping_back(self, seconds: float) -> Iterator[None]:
        """A block that must end this much sooner than the run."""
        seconds = seconds if self.deadline < math.inf else 0.0
        self.deadline -= seconds
        try:
            yield
        finally:
            self.deadline += seconds

    @contextmanager
    def resumed(self) -> Iterator[None]:
        """A block for the time that was kept back, even if an earlier one ran out of its own."""
        earlier = self.stopped
        self.stopped = None if earlier is Status.TIME_LIMIT else earlier
        try:
            yield
        finally:
            self.stopped = self.stopped or earlier

    @contextmanager
    def cancelling(self) -> Iterator[None]:
        """A block in which work in other threads stops, since it is no longer needed."""
        self._cancelled = True
        try:
            yield
        finally:
            self._cancelled = False

    def again(self) -> Monitor:
        """A monitor for the next run of the same call. An interrupt ends that one too."""
        following = Monitor(self.limit, *self._listeners)
        following._by_default = self._by_default
        if self.stopped is Status.INTERRUPTED:
            following.stopped = self.stopped
        return following

    def prepare(self, game: Game) -> None:
        """Load the kernels, and set time aside to work out the worst responses at the end.

        If the kernels have to be compiled first, the clock waits.
        """
        from dca.flow.loading import load

        compiling = load(self._bar.say, view(game).has_depot_rules)
        self._bar.postpone(self.elapsed)
        most = max(_SHORT_SECONDS, _MOST_OF_LONG_LIMIT * self.limit)
        most = min(most, _MOST_OF_SHORT_LIMIT * self.limit)
        finishing = min(_SECONDS_PER_HIT * view(game).hits.nnz, most)
        self.deadline += compiling - finishing

    def reserve(self, seconds: float) -> None:
        """Set time aside for the end of the run, in place of what was set aside before."""
        seconds = min(seconds, MOST_KEPT_BACK * self.limit)
        self.deadline, self._reserved = self.deadline + self._reserved - seconds, seconds

    @contextmanager
    def running(self) -> Iterator[None]:
        """A block that the time limit, Ctrl-C, the callback or a failed solver may end early."""
        try:
            with self.dispensable():
                yield
        except Stopped:
            pass
        except KeyboardInterrupt:
            self.stopped = Status.INTERRUPTED
        finally:
            self._bar.close()

    @contextmanager
    def dispensable(self) -> Iterator[None]:
        """A block that is given up if its solver fails. The run goes on."""
        try:
            yield
        except DoubtfulAnswer as error:
            self.note(error)

    @contextmanager
    def unhurried(self, seconds: float = _GRACE) -> Iterator[None]:
        """A short block that runs even after the end, such as to save what a solver found."""
        stopped, deadline, reserved = self.stopped, self.deadline, self._reserved
        self.stopped = None
        self.deadline = max(time.monotonic() + seconds, 0 if stopped else deadline)
        try:
            yield
        finally:
            self.stopped = stopped or self.stopped
            self.deadline = deadline + reserved - self._reserved

    def report(self, found: float, bound: float) -> None:
        """Note the best objective and bound so far, in the user's units."""
        if not self.history or self.history[-1][1:] != (found, bound):
            self.history.append(Progress(self.elapsed, found, bound))
            self._tell()

    def withdraw(self, bound: float) -> None:
        """Strike every bound above this one from the history."""
        self.history[:] = [
            step._replace(lower_bound=min(step.lower_bound, bound)) for step in self.history
        ]

    def note(self, failure: object) -> None:
        """Keep a solver's failure for the result to mention."""
        self.failure = self.failure or str(failure).partition("; ")[0]

    def explained(self, proof: str) -> str:
        """The reason for a bound, and any failure on the way to it."""
        aside = f"A solver failed, and its answer was not used: {self.failure}."
        return f"{proof} {aside}".strip() if self.failure else proof

    def should_stop(self) -> bool:
        """Whether the run must end."""
        now = time.monotonic()
        if threading.get_ident() == self._owner and now > self._heard + _HEARTBEAT and self.history:
            self._tell()
        if self.stopped is None and now >= self.deadline:
            self.stopped = Status.TIME_LIMIT
        return self.stopped is not None or self._cancelled

    def check(self) -> None:
        """Raise `Stopped` if the run must end."""
        if self.should_stop():
            raise Stopped

    def run(self, solver: Solver, program: Program, **settings: Any) -> Solution:
        """Give a solver the time that is left. The caller uses the answer, then calls `check`."""
        self.check()
        left = self.deadline - time.monotonic()
        options = Options(time_limit=left, should_stop=self.should_stop, **settings)
        try:
            solution = solver.solve(program, options)
        finally:
            if self._callback_error is not None:  # it must not pass for the solver's crash
                raise self._callback_error
        cut_short = solution.status in (SolverStatus.INTERRUPTED, SolverStatus.TIME_LIMIT)
        if cut_short and not self.should_stop():
            self.stopped = Status(solution.status.value)
        return solution

    def answer(self, solver: Solver, program: Program, **settings: Any) -> Solution:
        """`run` a program that is known to have an optimum. If the solver fails, HiGHS gets it."""
        try:
            return self._answer(solver, program, settings)
        except DoubtfulAnswer as error:
            self.note(error)
        return self._answer(get_solver("highs"), program, settings | {"basis": None})

    def _answer(self, solver: Solver, program: Program, settings: dict[str, Any]) -> Solution:
        solution = self.run(solver, program, **settings)
        usable = solution.status is SolverStatus.NODE_LIMIT and program.integer.any()
        if solution.status is SolverStatus.OPTIMAL or usable or self.should_stop():
            return solution
        raise DoubtfulAnswer(
            f"{solver!r} answered {solution.status.value!r} to a program that has an optimum; "
            "try another solver"
        )

    def status(self, proven: bool, otherwise: Status = Status.HEURISTIC) -> Status:
        """How the run ended. Warns if that was by a limit which the user did not set."""
        self.warn_of_failure()
        if proven:
            return Status.OPTIMAL
        if self.stopped is Status.TIME_LIMIT and self._by_default:
            self._by_default = False
            warn(
                f"the default time limit of {DEFAULT_LIMIT:g} s ended the run, so the result is "
                "not proven optimal; pass a larger time_limit, or None to run to the end",
                TimeLimitWarning,
            )
        return self.stopped or otherwise

    def insist(self, proven: bool) -> None:
        """End a run whose answer has no status in which to say that it was cut short."""
        if self.stopped is Status.INTERRUPTED:
            raise KeyboardInterrupt
        self.warn_of_failure()
        if not proven and self.stopped:
            warn(
                "the time limit ended the search for the best response, so the response is not "
                "proven optimal; pass a larger time_limit, or None to run to the end",
                TimeLimitWarning,
            )
        elif not proven and not self.failure:
            warn(
                "some nodes can be defended or not by the last digits of the allocation, so the "
                "response is not proven optimal; round the amounts up or down"
            )

    def warn_of_failure(self) -> None:
        """Say so if a solver failed."""
        if self.failure:
            warn(
                f"{self.failure}; the run went on without that answer, so what it reports holds, "
                "but another solver may be quicker or prove more",
                SolverWarning,
            )

    def _tell(self) -> None:
        self._heard = time.monotonic()
        state = self.history[-1]._replace(elapsed=self.elapsed)
        self._bar.show(state)
        try:
            if self._callback is not None and self._callback(state) and self.stopped is None:
                self.stopped = Status.INTERRUPTED
        except Exception as error:
            self._callback_error = error
            raise
