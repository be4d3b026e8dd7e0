"""Benders decomposition, which solves a linear program without its transfer variables."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dca.common.tolerances import ROUNDING
from dca.engine.bounds.cut_pool import CutPool, PricedPoint
from dca.engine.monitor import Monitor
from dca.engine.parameters import Parameters
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import Separator
from dca.engine.recourse.working_set import StallDetector, WorkingSet
from dca.model.certificate import Leaf
from dca.solvers import Solver

_ROOM = 1 + ROUNDING  # without it, rounding makes the nearest point's program infeasible


@dataclass(frozen=True)
class CuttingPlaneParameters(Parameters):
    """Where cuts are looked for."""

    annealing: bool = True  # gather the first cuts of local attacks in an anneal
    nearest_point: bool = True  # separate near the last point, and not at the program's vertex


class CuttingPlanes(ABC):
    """Closes in on an optimum: the allocation `resource` from above, and `lower` from below.

    Each round solves the program over the cut pool, steps to the nearest allocation that obeys
    the pool, and separates more cuts from there.
    """

    resource: np.ndarray
    lower: float
    proof: Leaf | None = None  # the prices behind `lower`

    def __init__(self, game: PresolvedGame, solver: Solver, monitor: Monitor) -> None:
        self.game, self._separator = game, Separator(game, monitor, divisible=True)
        self._pool = CutPool(game, solver, monitor, self._separator.resource)
        self._log = self._separator.new_log()

    @property
    def work(self) -> int:
        """The effort of the passes so far."""
        return self._separator.work

    @property
    @abstractmethod
    def solved(self) -> bool:
        """Whether the two sides have met."""

    @abstractmethod
    def _solve_pool(self) -> tuple[np.ndarray, float, float]:
        """Raise `lower`. Returns the pool's optimum, and the budget and loss to try next."""

    @abstractmethod
    def _measure(self, loss: float) -> None:
        """Log the cuts that the present allocation violates, and keep it if it is the best."""

    @abstractmethod
    def _separate(self, attacks: np.ndarray, budget: float, loss: float) -> np.ndarray:
        """Project onto the cuts of some attacks. Returns how far each was violated."""

    @abstractmethod
    def _conclude(self, loss: float, settled: bool) -> None:
        """Make the most of where projections ended. `settled` means that no cut is violated."""

    @abstractmethod
    def _attacks(self, loss: float) -> np.ndarray:
        """The attacks that can be violated at this loss, the likeliest first."""

    def _raise(self, vertex: PricedPoint) -> None:
        if vertex.bound > self.lower:
            self.lower, self.proof = vertex.bound, vertex.proof

    def _rounds(self) -> Iterator[None]:
        separator, pool = self._separator, self._pool
        while not self.solved:
            pool.take(self._log)
            vertex, budget, loss = self._solve_pool()
            yield
            near = CuttingPlaneParameters.get().nearest_point
            point = pool.nearest(separator.resource, budget * _ROOM, loss) if near else None
            separator.resource[:] = vertex if point is None else point
            self._measure(loss)
            if self.solved or not pool.take(self._log):
                self._conclude(loss, settled=False)  # optimal, as nearly as the solver can tell
                break
            self._project(budget, loss)
            yield
        yield

    def _project(self, budget: float, loss: float, work: float = np.inf) -> None:
        """Project within a budget for as long as that makes headway, or for some work."""
        until = self._separator.work + work
        working_set, detector = WorkingSet(self._attacks(loss)), StallDetector()
        self._separator.unbar()
        self._separator.spend(budget)
        while True:
            violations = self._separate(working_set.visit, budget, loss)
            if violations.any():
                self._separator.spend(budget)
            settled = working_set.settled(violations > 0)
            stalled = detector.stalled(working_set.full_passes, violations.sum())
            if settled or stalled or self._separator.work > until:
                return self._conclude(loss, settled)
