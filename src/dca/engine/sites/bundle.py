"""The level bundle method when a node may be open in part.

A point is the allocation r followed by y, which says how far each node is open. A node can use only
y times its *top*: the most that it may hold and has a use for. That limit is part of the cuts, so
r need only keep to the budget, and y to the number of sites.

Among hundreds of nodes, most are never worth opening, but each would slow the passes and blur the
bound. So it looks only at a *core*: the nodes that gained most when the prices were last weighed.
"""

from dataclasses import dataclass, replace

import numpy as np

from dca.common.tolerances import NOISE
from dca.engine.monitor import Monitor
from dca.engine.parameters import Parameters
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.min_cost import MinCostRecourse
from dca.engine.risk.bundle import Bundle
from dca.engine.risk.measure import RiskMeasure
from dca.flow.state import Region, Weights
from dca.model.allocation_set import AllocationSet

_STAYING = 0.02  # a node that is this far open stays in the core


@dataclass(frozen=True)
class CoreParameters(Parameters):
    """The size of the core."""

    on: bool = True
    least: int = 40
    per_site: float = 3  # more, for each site that is open


class SiteBundle(Bundle):
    """Its values include the opening costs."""

    recourse: MinCostRecourse

    def __init__(self, game: PresolvedGame, monitor: Monitor, risk: RiskMeasure) -> None:
        recourse, opening = MinCostRecourse(game, monitor, 1, True), game.allocations.opening_costs
        super().__init__(recourse, risk, np.append(np.zeros(len(opening)), opening))
        self._core, self._size = np.ones(len(opening), bool), CoreParameters.get()

    def choose_core(self, gains: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Those that gain most, and those that are well open. It holds from the next `begin`."""
        optional, size = self._game.allocations.optional, self._size
        count = int(size.least + size.per_site * y[optional].sum()) if size.on else len(y)
        order = np.argsort(np.where(optional, -gains, np.inf), kind="stable")
        self._core = ~optional | (y > _STAYING)
        self._core[order[:count]] = True
        return self._core

    def focus(self, earnings: np.ndarray, bound: float) -> None:
        before, y = self._core, self.centre.resource[len(earnings) :]
        if (self.choose_core(earnings - self._costs[len(y) :], y) > before).any():
            self.lower = self._mixed = min(self._mixed, max(0.0, bound))
        self.lower = max(self.lower, bound)
        self._region = self._confine(*self._given)

    def _confine(self, budget: float, allocations: AllocationSet) -> Region:
        self._given, outside = (budget, allocations), allocations.optional & ~self._core
        self.focused = bool(outside.any())
        allocations = replace(allocations, high=np.where(outside, 0.0, allocations.high))
        low, n, sites = allocations.low, len(allocations.low), allocations.sites
        self._top = np.maximum(np.minimum(self._game.ample, budget), self._game.allocations.low)
        high = np.maximum(np.minimum(self._top, allocations.high), low)
        self._ample, self._sites = self._top.sum() <= budget, allocations
        amounts = AllocationSet(high if high.sum() <= budget else low, high, False)
        low = np.append(amounts.low, allocations.forced)
        high = np.append(high, allocations.high > 0)
        most = float(min(n, sites.most if sites else n))
        return super()._confine(budget, amounts)._replace(low=low, high=high, most=most)

    def _run_blocks(
        self, point: np.ndarray, attacks: np.ndarray, weights: Weights, blocks: list[slice]
    ) -> np.ndarray:
        (r, y), top, levels = point.reshape(2, -1), self._top, self.recourse.levels
        even_share = np.inf if self._ample else self._budget / max(1.0, y.sum())
        levels[:] = np.where(r > 0, top, np.minimum(top, even_share))
        usable = np.append(np.minimum(r, top * y), y)
        slopes, intercepts = np.hsplit(
            self.recourse.run_blocks(usable, attacks, weights, blocks), 2
        )
        full = (levels >= top * (1 - NOISE)) & ((y < 1) | self._ample)  # more stock earns nothing
        return np.hstack([slopes * ~full, intercepts + slopes * top * full])

    def _inside(self, point: np.ndarray) -> np.ndarray:
        (r, y), sites = point.reshape(2, -1), self._sites
        y = np.where(sites.optional, np.clip(y, 0, 1), sites.forced)
        if (total := y[sites.optional].sum()) > sites.sites_left:
            y[sites.optional] *= sites.sites_left / total
        return np.append(super()._inside(r), y)

    def _scale(self, centre: np.ndarray) -> np.ndarray:
        """A share of the budget counts as much as the same share of the open sites."""
        (r, y), holders = centre.reshape(2, -1), max(1, int(np.count_nonzero(self._sites.high)))
        amount, count = self._budget or 1.0, max(1.0, y.sum())
        shares = np.sqrt((np.append(r / amount, y / count) + 1 / holders) / holders)
        return shares * np.repeat([amount, count**2 / amount], len(r))

    def _most(self, earnings: np.ndarray) -> float:
        slopes, gains = earnings.reshape(2, -1)
        return super()._most(slopes) + float(gains[self._sites.best_sites(gains)].sum())
