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
_PRICING_ROUNDS = 4
_RESCALING = 50  # the master is built anew when its values are this many times too small
_MOST_PENALTY = 1e7  # for passing the ceiling; a larger one would cost the multipliers their digits


@dataclass(frozen=True)
class InOutParameters(Parameters):
    """How the method steps."""

    stride: float = 0.5  # the first share of the way to the master's optimum
    longer: float = 1.5
    shorter: float = 0.7
    shortest: float = 0.1
    faint: float = 0.02  # a node that is less open, and that the master closes, only slows a pass
    most_cuts: int = 300
    idle: int = 15  # solves after which an unused cut leaves the master, until it is violated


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
        self._gained = True
        if self._master is not None:
            self._solve()

    def step(self, goal: float | None = None) -> None:
        before, parameters = self.centre, self._parameters
        self.steps += 1
        if before.value == np.inf:
            self.visit(before.resource)
        else:
            point = before.resource + self._stride * (self._spending(self._aim) - before.resource)
            y, wanted = point[self._nodes :], self._aim[self._nodes :] > 0
            if self._gained and (fading := (y > 0) & (y < parameters.faint) & ~wanted).any():
                point = self._spending(point * np.tile(~fading, 2))
            self.visit(point)
            self._gained = self.centre is not before
            self._stride *= parameters.longer if self._gained else parameters.shorter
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
            levels = levels * (total / max(left, 1))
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
        cuts = CutRows(self._earnings[:count], self._constants[:count], self._slopes[:count])
        master = self._updated(cuts)
        before, entering = master.work, self._entering(master, allocations.forced * 1.0)
        for _ in range(_PRICING_ROUNDS):
            master.admit(entering, cuts)
            found = master.solve(allocations, self._budget, self._penalty / self._risk.mass, cuts)
            gains = self._take(found.multipliers, found.budget_price)
            wanted = self._entering(master, gains * allocations.best_sites(gains))
            entering = self._entering(master, gains) if len(wanted) else wanted
            if not (len(entering) or len(found.violated)):
                break
            master.exchange(found.violated, found.violated, cuts)
            self._idle[found.violated] = 0
        self._aim, self._y[:count] = found.point, found.multipliers
        self._idle = (np.maximum(self._idle, 0) + 1) * (self._y == 0)
        merit = self._merit(self.centre)
        if found.excess > PRECISION or self.gap < merit - self.centre.value:
            self._penalty = min(4 * self._penalty, _MOST_PENALTY * self._risk.mass)
        self.recourse.charge(master.work - before + 20 * self._nodes)

    def _updated(self, cuts: CutRows) -> Master:
        """The master with the new cuts, and without those that have long been idle."""
        master, value, count = self._master, self.centre.value, len(self._cuts)
        new, stale = (self._idle[:count] < 0), self._idle[:count] > self._parameters.idle
        if master is None or 0 < value < master.scale / _RESCALING:
            scale, costs = max(value, NOISE * self._risk.most), self._costs[self._nodes :]
            self._master = master = Master(self._top, costs, scale, self.recourse.monitor)
            y, new = self.centre.resource[self._nodes :], ~stale
            master.admit(self._entering(master, y + NOISE, _FEW_NODES), cuts)
        master.exchange(np.flatnonzero(new | stale), np.flatnonzero(new), cuts)
        return master

    def _entering(self, master: Master, gains: np.ndarray, most: int = _ENTERING) -> np.ndarray:
        """Of the nodes that have no columns, the forced ones and those that gain most."""
        absent, allocations = self._top > 0, self._allocations
        absent[master.working] = False
        hopeful = np.flatnonzero(absent & allocations.optional & (gains > 0))
        hopeful = hopeful[np.argsort(-gains[hopeful], kind="stable")[:most]]
        return np.append(np.flatnonzero(absent & allocations.forced), hopeful)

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
