"""What is known about a run while it goes on: its clock, its best point and its bound."""

import math
import time
from contextlib import suppress

import numpy as np

from dca.common.tolerances import SOLVER_TOLERANCE
from dca.solvers.program import Program
from dca.solvers.protocol import Options, Solution, SolverStatus

START_TOLERANCE = 1e-7
"""Tighter than a solver's, since a start is evidence against one that finds nothing as good."""


def slack(number: float, tolerance: float = SOLVER_TOLERANCE) -> float:
    """The tolerance at the size of `number`."""
    return tolerance * max(1.0, abs(number))


def feasible(program: Program, values: np.ndarray, tolerance: float) -> np.ndarray | None:
    """A copy of the point, exactly whole and in bounds, or None if it breaks the program."""
    if not np.isfinite(values).all():
        return None
    point = np.where(program.integer, np.rint(values), values)
    point = np.minimum(np.maximum(point, program.lower), program.upper) + 0.0
    room = tolerance * np.where(program.integer, 1.0, np.maximum(1.0, np.abs(point)))
    if (np.abs(point - values) > room).any():
        return None
    activity = program.matrix @ point
    excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
    if (excess > tolerance).any():
        size = abs(program.matrix) @ np.abs(point)
        if (excess > tolerance * np.maximum(1.0, size)).any():
            return None
    return point


def box_bound(program: Program) -> float:
    """The least cost that the columns' bounds allow, whatever the rows say."""
    cost = program.cost
    return float(cost @ np.where(cost > 0, program.lower, np.where(cost < 0, program.upper, 0)))


class Listener:
    """The side of a run that a solver sees. This one hears nothing and never asks to stop."""

    def __init__(self, time_limit: float | None) -> None:
        self.deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self.trial_end = math.inf  # an earlier end, which only the solver itself keeps
        self.stopped: SolverStatus | None = None

    def remaining(self) -> float:
        """Seconds that the solver may take."""
        return max(0.0, min(self.deadline, self.trial_end) - time.monotonic())

    def found(self, values: np.ndarray) -> None:
        """Hear of a point."""

    def proved(self, bound: float) -> None:
        """Hear of a bound."""

    def logged(self, text: str) -> None:
        """Hear a piece of the solver's log."""

    def stop(self, reason: SolverStatus) -> None:
        """Ask the run to end."""
        self.stopped = reason

    def poll(self) -> SolverStatus | None:
        """Why the run must end, if it must. Only the calling thread polls."""
        return self.stopped


class Watch(Listener):
    """Keeps the best checked point and bound of one call, and says when it must end."""

    def __init__(self, program: Program, options: Options, log: bool | str = False) -> None:
        super().__init__(options.time_limit)
        self.program, self.options, self.log = program, options, log
        self.best: tuple[float, np.ndarray | None] = (math.inf, None)
        self.floor = self.bound = box_bound(program)

    def found(self, values: np.ndarray, tolerance: float = SOLVER_TOLERANCE) -> None:
        point = feasible(self.program, values, tolerance)
        if point is not None:
            objective = float(self.program.cost @ point)
            if objective < self.best[0]:
                self.best = (objective, point)

    def proved(self, bound: float) -> None:
        if self.bound < bound < math.inf:
            self.bound = bound

    def logged(self, text: str) -> None:
        with suppress(OSError, ValueError):  # a full disk or a closed pipe must not end the run
            if self.log is True:
                print(text, end="", flush=True)
            elif self.log:
                with open(self.log, "a", encoding="utf-8") as file:
                    file.write(text)

    def poll(self) -> SolverStatus | None:
        if self.stopped is None:
            if self.options.should_stop is not None and self.options.should_stop():
                self.stopped = SolverStatus.INTERRUPTED
            elif time.monotonic() >= self.deadline:
                self.stopped = SolverStatus.TIME_LIMIT
        return self.stopped

    def solution(self, status: SolverStatus) -> Solution:
        """All that is known, under this status. A bound that the best point refutes is dropped."""
        objective, values = self.best
        bound = self.floor if self.bound > objective + slack(objective) else self.bound
        return Solution(
            status=status, values=values, objective=objective, bound=min(bound, objective)
        )
