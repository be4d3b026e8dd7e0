"""Cutting planes with Ben-Ameur and Neto's in-out search, when a node may be open in part.

A point is the allocation r followed by y, which says how far each node is open. The master's
optimum jumps about, so the next point lies only part of the way to it from the best one so far.
"""

from dataclasses import dataclass

import numpy as np

from dca.common.tolerances import NOISE, PRECISION
from dca.engine.parameters import Parameters
from dca.engine.recourse import Recourse
from dca.engine.risk.cut_store import CutStore
from dca.engine.risk.measure import RiskMeasure
from dca.engine.sites.master import CutRows, Master
from dca.model.allocation_set import AllocationSet

_FEW_NODES, _ENTERING = 60, 15  # so few all get columns at once; of more, so many in each round
_PRICING_ROUNDS = 3
_RESCALING = 50  # the master is built anew when its values are this many times too small
_MOST_PENALTY = 1e7  # for passing the ceiling; a larger one would cost the multipliers their digits


@dataclass(frozen=True)
class InOutParameters(Parameters):
    """How the method steps."""

    stride: float = 0.5  # the first share of the way to the master's optimum
    longer: float = 1.5
    shorter: float = 0.7
    shortest: float = 0.1
    most_cuts: int = 300


class InOut(CutStore):
    """Its recourse must be one for nodes that are open in part."""

    def __init__(self, recourse: Recourse, risk: RiskMeasure) -> None:
        self._parameters, game = InOutParameters.get(), recourse.game
        costs = np.append(np.zeros(game.node_count), game.allocations.opening_costs)
        super().__init__(recourse, risk, costs, self._parameters.most_cuts)
        self._master: Master | None = None
        self._nodes, self._top = game.node_count, np.empty(0)

    def begin(self, budget: float, allocations: AllocationSet, start: np.ndarray) -> None:
        """The first step visits the start, unless the cuts already rule it out."""
        game = self._game
        self._budget, self._allocations, self._stride = budget, allocations, self._parameters.stride
        top = np.maximum(np.minimum(game.ample, budget), game.allocations.low)
        if not np.array_equal(top, self._top):
            self._top, self._master = top, None
        self._restart(self._inside(start))
        if self._master is not None:
            self._solve()

    def step(self, goal: float | None = None) -> None:
        before, parameters = self.centre, self._parameters
        self.steps += 1
        if before.value == np.inf:
            self.visit(before.resource)
        else:
            way = self._spending(self._aim) - before.resource
            self.visit(before.resource + self._stride * way)
            self._stride *= parameters.shorter if self.centre is before else parameters.longer
            self._stride = min(1.0, max(self._stride, parameters.shortest))
        self._solve()

    def model(self) -> tuple[np.ndarray, np.ndarray]:
        """The cuts on the objective, as ``value ≥ constants − earnings @ point``."""
        rows = np.flatnonzero(self._slopes[: len(self._cuts)])
        return self._constants[rows], self._earnings[rows] - self._costs

    def _inside(self, start: np.ndarray) -> np.ndarray:
        """A point of the present set, whose nodes are about as open as at the start."""
        allocations, (r, y), optional = (
            self._allocations,
            start.reshape(2, -1),
            self._allocations.optional,
        )
        levels = np.divide(r, y, out=np.full(len(r), r.sum() / max(y.sum(), 1)), where=y > 0)
        y = np.where(optional, y, allocations.forced)
        if (left := allocations.sites_left) < np.inf and (total := y[optional].sum()) > 0:
            y[optional] = np.minimum(y[optional] * (left / total), 1)
        return self._spending(np.append(levels * y, y))

    def _spending(self, point: np.ndarray) -> np.ndarray:
        """The point with as much of the budget as its open nodes have room for."""
        (r, y), allocations = point.reshape(2, -1), self._allocations
        room = np.maximum(np.minimum(self._top * y, allocations.high), allocations.low)
        if room.sum() > self._budget:
            allowed = AllocationSet(allocations.low, room, False)
            room = allowed.within(allowed.nearest(r, self._budget), self._budget)
        return np.append(room, y)

    def _solve(self) -> None:
        """Bring the master up to date, and take its optimum and the bound of its multipliers."""
        count, allocations = len(self._cuts), self._allocations
        cuts = CutRows(self._earnings, self._constants, self._slopes)
        master = self._updated(cuts)
        before, gains = master.work, allocations.forced * 1.0
        for _ in range(_PRICING_ROUNDS):
            self._admit(master, gains, cuts)
            found = master.solve(allocations, self._budget, self._penalty / self._risk.mass, count)
            gains = self._take(found.multipliers, found.budget_price)
            if np.isin(
                np.flatnonzero(allocations.best_sites(gains) & (self._top > 0)), master.working
            ).all():
                break
        self._aim, self._y[:count] = found.point, found.multipliers
        self._idle = (np.maximum(self._idle, 0) + 1) * (self._y == 0)
        merit = self._merit(self.centre)
        if found.excess > PRECISION or self.gap < merit - self.centre.value:
            self._penalty = min(4 * self._penalty, _MOST_PENALTY * self._risk.mass)
        self.recourse.charge(master.work - before + 20 * self._nodes)

    def _updated(self, cuts: CutRows) -> Master:
        """The master with every cut. Those that are new have not yet been idle."""
        master, value, count = self._master, self.centre.value, len(self._cuts)
        changed = np.flatnonzero(self._idle[:count] < 0)
        if master is None or 0 < value < master.scale / _RESCALING:
            scale = max(value, NOISE * self._risk.most)
            costs, changed = self._costs[self._nodes :], np.arange(count)
            self._master = master = Master(self._top, costs, scale, self.recourse.monitor)
            self._admit(master, self.centre.resource[self._nodes :] + NOISE, cuts, _FEW_NODES)
        if len(changed):
            master.replace(changed, cuts)
        return master

    def _admit(
        self, master: Master, gains: np.ndarray, cuts: CutRows, most: int = _ENTERING
    ) -> None:
        """Give columns to the forced nodes, and to those others that gain most."""
        absent, allocations = self._top > 0, self._allocations
        absent[master.working] = False
        hopeful = np.flatnonzero(absent & allocations.optional & (gains > 0))
        hopeful = hopeful[np.argsort(-gains[hopeful], kind="stable")[:most]]
        if len(nodes := np.append(np.flatnonzero(absent & allocations.forced), hopeful)):
            master.admit(nodes, cuts)

    def _take(self, multipliers: np.ndarray, price: float) -> np.ndarray:
        """Raise the bound by a mix of the cuts. Returns what each site gains under that mix."""
        allocations, used = self._allocations, np.flatnonzero(multipliers)
        shares = multipliers[used] / max(1.0, multipliers[used] @ self._slopes[used])
        slopes, intercepts = (shares @ self._earnings[used] - self._costs).reshape(2, -1)
        stocks = np.where(slopes > price, np.minimum(self._top, allocations.high), allocations.low)
        gains = (slopes - price) * stocks + intercepts
        reach = price * self._budget + gains[allocations.best_sites(gains)].sum()
        if (lower := float(shares @ self._constants[used] - reach)) > self.lower:
            self.lower = lower
            self._proof = [(self._cuts[j], share) for j, share in zip(used, shares, strict=True)]
        return gains
