"""The level bundle method.

The next point is the best one so far, projected onto where the cuts allow a lower value: the
*level*. The projection's multipliers mix the cuts into a bound, so no linear program is solved.
"""

from dataclasses import dataclass

import numpy as np

from dca.common.tolerances import LAST_DIGITS, TINY
from dca.engine.parameters import Parameters
from dca.engine.recourse import Recourse
from dca.engine.risk.cut_store import CutStore
from dca.engine.risk.measure import RiskMeasure
from dca.model.allocation_set import AllocationSet

_NEWTON_STEPS, _ACCURACY = 12, 0.03  # of a projection; the second is a share of the level's depth
_PROBES = 4  # projections that only seek a bound, in one step at most


@dataclass(frozen=True)
class BundleParameters(Parameters):
    """How the method steps."""

    depth: float = 0.25  # of the gap: how far the level lies below the best value
    most_cuts: int = 200
    probing: bool = True  # a second level, near the bound, raises that sooner
    scaling: bool = True  # a node that holds more moves further


class Bundle(CutStore):
    """For allocations that spend a budget within each node's limits."""

    def __init__(self, recourse: Recourse, risk: RiskMeasure) -> None:
        from dca.flow.nearest import room_for

        self._parameters, nodes = BundleParameters.get(), recourse.game.node_count
        super().__init__(recourse, risk, np.zeros(nodes), self._parameters.most_cuts)
        self._room = room_for(len(self._y), nodes)

    def begin(self, budget: float, allocations: AllocationSet, start: np.ndarray) -> None:
        from dca.flow.nearest import Region

        self._allocations, self._budget = allocations, min(budget, float(allocations.high.sum()))
        high = np.minimum(allocations.high, self._budget)
        self._region = Region(start, np.ones(len(start)), allocations.low, high, self._budget)
        self._restart(start)
        self.visit(self._nearest(start, np.empty(0), np.empty(0), np.empty(0)))

    def step(self, goal: float | None = None) -> None:
        if self.gap < self._merit(self.centre) - self.centre.value:
            self._penalty *= 4  # or the centre's merit could be below the optimum
        upper, parameters = self._merit(self.centre), self._parameters
        self.steps += 1
        for _ in range(_PROBES if parameters.probing and self.steps % 3 == 0 else 0):
            level = self.lower + parameters.depth * (upper - self.lower)
            self._project(level, upper, self._y.copy())
            if self.lower < level:
                break
        level = upper - parameters.depth * (upper - self.lower)
        if goal is not None and 0 < upper - goal < upper - level:
            level = max(level, 2 * goal - upper)
        point = self._project(level, upper, self._y)
        if self.lower < level - 0.3 * (upper - level):
            self._idle = (self._idle + 1) * (self._y == 0)
            self.visit(point)
        else:
            self._y[:] = 0.0

    def _project(self, level: float, upper: float, multipliers: np.ndarray) -> np.ndarray:
        """The point nearest the centre that the cuts allow this level. It also raises the bound."""
        count = len(self._cuts)
        y, slopes, constants = multipliers[:count], self._slopes[:count], self._constants[:count]
        slacks = _ACCURACY * (upper - level) * np.where(slopes, 1, self._risk.mass / self._penalty)
        slacks = np.maximum(slacks, LAST_DIGITS * np.abs(constants) + TINY)
        point = self._nearest(self.centre.resource, constants - level * slopes, slacks, y)
        if not np.isfinite(y).all():
            y[:] = 0.0
        if y.any():
            mixed = np.einsum("j,jv->v", y[y > 0], self._earnings[:count][y > 0])
            excess = float(y @ constants) - self._allocations.most(mixed, self._budget)
            # If the ceiling's cuts alone leave no point, any multiple of them is a proof.
            weight = max(float(y @ slopes), excess / (2 * self._risk.most))
            if weight > 0 and excess > self.lower * weight:
                self.lower = excess / weight
                self._proof = [(self._cuts[j], y[j] / weight) for j in np.flatnonzero(y).tolist()]
        return point

    def _nearest(
        self, centre: np.ndarray, needs: np.ndarray, slacks: np.ndarray, y: np.ndarray
    ) -> np.ndarray:
        from dca.flow.nearest import nearest

        self.recourse.monitor.check()
        scale = centre + (self._budget or 1.0) / len(centre)
        scale = scale if self._parameters.scaling else np.ones(len(centre))
        region = self._region._replace(centre=centre, scale=scale)
        steps = nearest(self._earnings, needs, slacks, region, y, self._room, _NEWTON_STEPS)
        self.recourse.charge(10_000 + (1 + steps) * len(centre) * (10 + len(y)) / 8)
        point = np.minimum(np.nan_to_num(self._room.by_node[2]), self._budget)
        return self._allocations.within(point, self._budget)  # large multipliers lose digits
