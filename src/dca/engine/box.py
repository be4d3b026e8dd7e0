"""What each node may hold."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dca.engine.scaling import ROUNDING
from dca.model.response import TOLERANCE

# A bound must also hold for strategies that lean on the tolerance, which is worth this much.
# The last part covers the rounding of the numbers into internal units.
LENIENCE = 1 + TOLERANCE + ROUNDING
# The search asks for a little more than the tolerance demands, and a bound for a little less. A
# budget between the two gets a plan that passes it by at most this. `realize` takes most back.
HAIR = 1 + 1.1e-9
# A solver gets this much more budget than there is, so that its tolerances cannot refute a true
# strategy. What it finds is checked exactly.
MARGIN = 1 + 1e-6
_MOST_SCALINGS = 4  # on the way up to a budget; each fills some nodes to their capacity


class _Limits(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    whole: bool


class Box(_Limits):
    """Each node holds from `low` to `high`, in whole numbers if `whole`."""

    @cached_property
    def capped(self) -> bool:
        """Whether some sets may be beyond any budget."""
        return bool(np.isfinite(self.high).any())

    @cached_property
    def plain(self) -> bool:
        """Whether the whole budget may go to the node that earns most."""
        return not (self.capped or self.low.any())

    @property
    def lenience(self) -> float:
        """`LENIENCE`, less the tolerance if that is counted in the thresholds' whole units."""
        return 1 + ROUNDING if self.whole else LENIENCE

    def most(self, earnings: np.ndarray, budget: float) -> float:
        """The most that a budget can earn: the minimums, and then the best earners first."""
        if self.plain:
            return float(earnings.max() * budget)
        rates, room = self._best_first(earnings)
        left = budget - self.low.sum() - np.append(0.0, np.cumsum(room)[:-1])
        return float(earnings @ self.low + rates @ np.clip(left, 0, room))

    def least(self, earnings: np.ndarray, need: float) -> float:
        """The least budget that earns `need`, which may be infinite.

        No budget that `lenience` leaves below it earns the need within the model's tolerance.
        """
        if self.plain:
            return float(need / best) if (best := earnings.max()) > 0 else 0.0
        rates, room = self._best_first(earnings)
        left = need / self.lenience - earnings @ self.low - np.append(0.0, np.cumsum(rates * room))
        if left[-1] > 0:
            return np.inf
        return float(self.low.sum() + np.clip(left[:-1] / rates, 0, room).sum()) * self.lenience

    def nearest(self, resource: np.ndarray, budget: float) -> np.ndarray:
        """A near allocation that spends the budget, or as much as its own holders have room for.

        It need not be whole.
        """
        room, budget = self.high - self.low, max(0.0, budget - self.low.sum())
        extra = np.clip(resource - self.low, 0, room)
        if extra.sum() > budget * (1 + 1e-12):
            falling = np.sort(extra)[::-1]
            levels = (np.cumsum(falling) - budget) / np.arange(1, len(extra) + 1)
            extra = np.maximum(extra - levels.max(), 0)
        if not self.capped or extra.sum() >= budget:
            return self.low + extra * (budget / spent if (spent := extra.sum()) > 0 else 1.0)
        for _ in range(_MOST_SCALINGS):
            if (movable := extra[extra < room].sum()) > 0:
                extra = np.minimum(extra * (1 + (budget - extra.sum()) / movable), room)
        return np.minimum(self.low + extra, self.high)

    def _best_first(self, earnings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.flatnonzero((earnings > 0) & (self.high > self.low))
        order = order[np.argsort(-earnings[order], kind="stable")]
        return earnings[order], (self.high - self.low)[order]
