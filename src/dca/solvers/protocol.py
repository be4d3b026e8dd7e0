"""What `dca` asks of a solver, and what it expects back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol, runtime_checkable

import numpy as np

from dca.common.checks import amount, as_float, count, flag, shown
from dca.errors import InputError
from dca.solvers.program import Program


class SolverStatus(StrEnum):
    """How a solver's run ended. `NODE_LIMIT` stands for any limit in its own settings too."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The settings of one run. A solver may ignore all but `time_limit` and `gap`.

    Attributes
    ----------
    time_limit : float or None
        Seconds of wall-clock time for this call. With 0 or less, no search starts.
    gap : float
        "Optimal" means (objective − bound) ≤ gap × abs(objective).
    start : ndarray or None
        A feasible point to start from. An infeasible one is ignored.
    node_limit : int or None
        The most branch-and-bound nodes to search: a limit that repeats from run to run.
    refute : bool
        A hint that the program is probably infeasible, so that heuristics would be wasted.
    basis : object
        The `Solution.basis` of a linear program whose rows were the first rows of this one.
    presolve : bool or None
        None presolves only linear programs, since presolve can prove a false optimum of a MILP.
        An adapter gets True or False. After presolve, a run without it confirms an "infeasible".
    threads : int or None
        The most threads to use. None leaves it to the solver's own settings, or else means one.
    seed : int
    should_stop : function or None
        Polled during the run, perhaps from another thread. True ends it as "interrupted".
    """

    time_limit: float | None = None
    gap: float = 0.0
    start: np.ndarray | None = None
    node_limit: int | None = None
    refute: bool = False
    basis: object = None
    presolve: bool | None = None
    threads: int | None = None
    seed: int = 0
    should_stop: Callable[[], bool] | None = None

    def __post_init__(self) -> None:
        plain: dict[str, object] = {
            "gap": amount(self.gap, "gap"),
            "seed": count(self.seed, "seed"),
            "presolve": None if self.presolve is None else flag(self.presolve, "presolve"),
        }
        if self.time_limit is not None:
            if math.isnan(seconds := as_float(self.time_limit)):
                raise InputError(f"time_limit is {shown(self.time_limit)}; pass a number or None")
            plain["time_limit"] = None if seconds == math.inf else seconds
        if self.node_limit is not None:
            plain["node_limit"] = count(self.node_limit, "node_limit")
        if self.threads is not None:
            plain["threads"] = count(self.threads, "threads", least=1)
        if self.start is not None:
            try:
                plain["start"] = np.asarray(self.start, dtype=float)
            except (TypeError, ValueError) as error:
                raise InputError(f"start is not an array of numbers: {error}") from error
        if self.should_stop is not None and not callable(self.should_stop):
            raise InputError(f"should_stop is {shown(self.should_stop)}; pass a function or None")
        for name, value in plain.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A solver's answer.

    Attributes
    ----------
    status : SolverStatus
    values : ndarray or None
        The best feasible point found.
    objective : float
        Its cost, or infinity without one.
    bound : float
        No feasible point costs less. Minus infinity when nothing is known.
    duals : ndarray or None
        For a solved linear program, the objective's rate of change with each row's bound.
    basis : object
        Anything that helps this solver with the same linear program plus more rows.
    """

    status: SolverStatus
    values: np.ndarray | None = None
    objective: float = math.inf
    bound: float = -math.inf
    duals: np.ndarray | None = None
    basis: object = None


@runtime_checkable
class Solver(Protocol):
    """Anything with this one method can be passed as ``solver=``."""

    def solve(self, program: Program, options: Options) -> Solution:
        """Minimise the program."""
        ...
