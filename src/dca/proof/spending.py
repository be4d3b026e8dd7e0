"""The most that a budget can earn within the minimums and capacities, in exact arithmetic."""

from fractions import Fraction

import numpy as np

from dca.errors import TooLargeError
from dca.model import whole_units
from dca.model.view import GameView
from dca.proof import dyadic


class Spending:
    """Amounts are counted in `unit`: the game's, or 1 if it has none."""

    def __init__(self, game: GameView, budget: float) -> None:
        self._whole, self.unit = game.unit, Fraction(game.unit or 1)
        low, limits = game.minimum, np.append(game.capacity, budget)
        if game.unit:
            low = whole_units.reaching(low, game.unit)
            with np.errstate(over="ignore"):
                limits = whole_units.within(limits, game.unit)
            if limits[-1] == np.inf:
                raise TooLargeError(f"the budget {budget!r} has too many units to count; lower it")
            limits = np.minimum(limits, limits[-1])  # which limits what an arc can carry
        self.low, self.high = low.copy(), limits[:-1]
        floored, capped = np.flatnonzero(low), np.flatnonzero(limits < np.inf)
        self._scale = dyadic.scale_of(np.append(low[floored], limits[capped]))
        self._low, self._high = (
            dict(zip(at.tolist(), dyadic.integers(amounts[at], self._scale).tolist(), strict=True))
            for at, amounts in ((floored, low), (capped, limits))
        )
        self._spare = max(0, self._high.pop(len(low)) - sum(self._low.values()))

    def limit(self, node: int, low: float, high: float) -> bool:
        """Hold a node to these whole numbers of units. False if no allocation is left."""
        self.low[node], self.high[node] = low, high
        self._spare += self._low.get(node, 0) - (int(low) << self._scale)
        self._low[node] = int(low) << self._scale
        self._high[node] = int(high) << self._scale
        return low <= high and self._spare >= 0

    def counted(self, thresholds: np.ndarray) -> np.ndarray:
        """Thresholds in the same measure."""
        return whole_units.defending(thresholds, self._whole) if self._whole else thresholds

    def most(self, earned: dict[int, int]) -> Fraction:
        """The greatest Σ r(z) × earned[z]: the minimums, then the best earners up to capacity."""
        total = sum(earned[z] * self._low[z] for z in earned.keys() & self._low.keys())
        uncapped = max((e for z, e in earned.items() if z not in self._high), default=0)
        spare = self._spare
        for z in sorted(earned.keys() & self._high.keys(), key=earned.__getitem__, reverse=True):
            if not spare or earned[z] <= uncapped:
                break
            more = min(spare, max(0, self._high[z] - self._low.get(z, 0)))
            total, spare = total + more * earned[z], spare - more
        return Fraction(total + spare * uncapped, 1 << self._scale)
