"""What bounds on a plan's losses in a sample show, alone and against the first plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dca.common.frozen import FrozenDict
from dca.model.game import Game, view
from dca.model.objectives import Objective
from dca.studies import sampling
from dca.studies.comparison import Estimate, Interval
from dca.studies.stakes import PowerRange, Stakes

EXACT = 2e-6  # a value within this share of its bound counts as proven
_VERDICTS = {-1: "better", 0: "unclear", 1: "worse"}


class Sample(NamedTuple):
    """The attacks on which plans are scored, and how."""

    game: Game
    objective: Objective
    miss: float  # how often each end of an interval may fail
    stakes: Stakes | None  # or None for no intervals
    noise: float = 0.0  # a difference that rounding errors can make


class Standing:
    """The best responses lose between `lower` and `losses`, and up to `unproven` less in value.

    `margins` and `paired` are the sampling errors of the value and of the difference, each as a
    distance below and one above. They need the plan's `supply`.
    """

    def __init__(
        self,
        sample: Sample,
        losses: np.ndarray,
        lower: np.ndarray,
        supply: PowerRange | None,
        first: Standing | None = None,
    ) -> None:
        game, objective, miss, stakes, _ = self._sample = sample
        weighting = objective.weighting(view(game).probabilities)
        self._first, self._supply = first or self, supply
        self.losses: np.ndarray = losses
        self.value: float = weighting.value(losses)
        self.bound: float = min(self.value, weighting.value(lower))
        gap = self.value - self.bound
        self.unproven: float = gap if gap > EXACT * self.value else 0.0
        self.margins = self.paired = 0.0, 0.0
        if stakes is None or supply is None:
            return

        def margins(rival: np.ndarray, below: float, above: float) -> Interval:
            return (
                sampling.margin_over(objective, rival, losses, below, miss),
                sampling.margin_over(objective, losses, rival, above, miss),
            )

        self.margins = margins(np.zeros(len(losses)), 0.0, stakes.excess(supply.sure))
        if first is not None and (other := first._supply) is not None:
            excesses = (
                stakes.excess(other.sure, supply.most),
                stakes.excess(supply.sure, other.most),
            )
            self.paired = margins(first.losses, *excesses)

    @property
    def in_doubt(self) -> bool:
        """Whether better responses could change the verdict against the first plan."""
        least, most = (self._paired_interval(s, s) for s in (-self.unproven, self._first.unproven))
        return self._first is not self and self._side(least) != self._side(most)

    @property
    def overstated(self) -> bool:
        """Whether better responses could lower the value by more than its sampling error."""
        return self.unproven > sum(self.margins)

    def estimate(self) -> Estimate:
        """The same for the user, with intervals and a verdict that allow for what is unproven."""
        game, _, _, stakes, noise = self._sample
        (below, above), first, paired = self.margins, self._first, (0.0, 0.0)
        if first is not self:
            paired = self._paired_interval(self.bound - self.value, first.value - first.bound)
        difference, verdict = self.value - first.value, _VERDICTS[self._side(paired)]
        if first is self or (
            abs(difference) + sum(self.paired) <= noise and not (self.unproven or first.unproven)
        ):
            verdict = "same"
        sampled = stakes is not None
        return Estimate(
            value=self.value,
            interval=(max(0.0, self.bound - below), self.value + above) if sampled else None,
            difference=difference,
            difference_interval=paired if sampled else None,
            verdict=verdict if sampled or not sampling.is_sample(game) else None,
            lower_bound=self.bound,
            losses=FrozenDict(zip(game.attacks, self.losses.tolist(), strict=True)),
        )

    def _paired_interval(self, low_shift: float, high_shift: float) -> Interval:
        difference, (below, above) = self.value - self._first.value, self.paired
        return difference - below + low_shift, difference + above + high_shift

    def _side(self, interval: Interval) -> int:
        """1 for an interval that is above zero, -1 for one below, and otherwise 0."""
        return (interval[0] > self._sample.noise) - (interval[1] < -self._sample.noise)
