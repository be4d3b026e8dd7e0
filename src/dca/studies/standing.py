"""From a plan's loss in each attack to its intervals and its verdict."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dca.common import checks
from dca.common.frozen import FrozenDict
from dca.common.tolerances import LAST_DIGITS
from dca.common.warning import warn
from dca.errors import TimeLimitWarning
from dca.model.game import Game, view
from dca.model.objectives import WORST, Objective
from dca.model.result import BaseResult
from dca.model.strategy import Strategy
from dca.studies import sampling
from dca.studies.comparison import Estimate, Interval
from dca.studies.stakes import PowerRange, Stakes

EXACT = 2e-6  # a value within this share of its bound counts as proven
_ROUNDING = 10 * LAST_DIGITS  # of a value, as a share of what is lost with no defence
_VERDICTS = {-1: "better", 0: "unclear", 1: "worse"}


class Widening(NamedTuple):
    """More room in the intervals, for losses that are not independent draws under one plan."""

    value: float = 1.0  # the factor on a value's sampling error
    difference: float = 1.0  # and on a difference's
    stake: float = 0.0  # what a missed attack may lose
    per_unit: float = 0.0  # and what it may lose for each unit that is lacking

    def excess(self, plan: PowerRange, rival: PowerRange, alike: bool) -> float:
        """How much more a plan may lose than a rival in the missed attack.

        That attack may need all the stock of the rival. If the plans differ, but lost `alike` in
        every attack seen, the history says nothing of it.
        """
        if alike and not np.array_equal(plan.most, rival.most):
            return self.stake
        return min(self.stake, self.per_unit * max(rival.stock - plan.stock, 0.0))


class Sample(NamedTuple):
    """The attacks on which plans are scored, and how."""

    game: Game
    objective: Objective
    miss: float  # how often each end of an interval may fail
    stakes: Stakes | None  # or None for no intervals
    noise: float = 0.0  # a difference that rounding errors can make
    widening: Widening = Widening()


class Standing:
    """The best responses lose between `lower` and `losses`, and up to `unproven` less in value.

    `margins` and `paired` are the sampling errors of the value and of the difference, each as a
    distance below and one above. They need the plan's `supply`. `opening` is what its sites cost.
    """

    def __init__(
        self,
        sample: Sample,
        losses: np.ndarray,
        lower: np.ndarray,
        supply: PowerRange | None,
        first: Standing | None = None,
        opening: float = 0.0,
    ) -> None:
        game, objective, miss, stakes, _, widening = self._sample = sample
        weighting = objective.weighting(view(game).probabilities)
        self._first, self._supply, self._opening = first or self, supply, opening
        self.losses: np.ndarray = losses
        self.value: float = opening + weighting.value(losses)
        self.bound: float = min(self.value, opening + weighting.value(lower))
        gap = self.value - self.bound
        self.unproven: float = gap if gap > EXACT * self.value else 0.0
        self.margins = self.paired = 0.0, 0.0
        if stakes is None or supply is None:
            return

        def margins(rival: np.ndarray, below: float, above: float, factor: float) -> Interval:
            return (
                factor * sampling.margin_over(objective, rival, losses, below, miss),
                factor * sampling.margin_over(objective, losses, rival, above, miss),
            )

        above = max(stakes.excess(supply), widening.stake)
        self.margins = margins(np.zeros(len(losses)), 0.0, above, widening.value)
        if first is not None and (other := first._supply) is not None:
            alike = bool(np.abs(losses - first.losses).max() <= sample.noise)
            below, above = (
                max(stakes.excess(plan, rival.most), widening.excess(plan, rival, alike))
                for plan, rival in ((other, supply), (supply, other))
            )
            self.paired = margins(first.losses, below, above, widening.difference)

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
        game, _, _, stakes, noise, _ = self._sample
        (below, above), first, paired = self.margins, self._first, (0.0, 0.0)
        if first is not self:
            paired = self._paired_interval(self.bound - self.value, first.value - first.bound)
        difference, verdict = self.value - first.value, _VERDICTS[self._side(paired)]
        if first is self or (
            abs(difference) + sum(self.paired) <= noise and not (self.unproven or first.unproven)
        ):
            verdict = "same"
        sampled, low = stakes is not None, max(self._opening, self.bound - below)
        return Estimate(
            value=self.value,
            interval=(low, self.value + above) if sampled else None,
            difference=difference,
            difference_interval=paired if sampled else None,
            verdict=verdict if sampled or not sampling.is_sample(game) else None,
            lower_bound=self.bound,
            losses=FrozenDict(zip(game.attacks, self.losses.tolist(), strict=True)),
            opening_cost=self._opening,
        )

    def _paired_interval(self, low_shift: float, high_shift: float) -> Interval:
        difference, (below, above) = self.value - self._first.value, self.paired
        return difference - below + low_shift, difference + above + high_shift

    def _side(self, interval: Interval) -> int:
        """1 for an interval that is above zero, -1 for one below, and otherwise 0."""
        return (interval[0] > self._sample.noise) - (interval[1] < -self._sample.noise)


def warn_of_unproven(standings: Mapping[Any, Standing]) -> list[str]:
    """Warn if better responses could matter, and return the warning."""
    if names := [name for name, standing in standings.items() if standing.in_doubt]:
        doubt = (
            f"responses left unproven could change the verdict on {checks.named('plan', names)}; "
            "pass a larger time_limit, or None"
        )
    elif names := [name for name, standing in standings.items() if standing.overstated]:
        doubt = (
            f"responses left unproven may overstate the value of {checks.named('plan', names)}; "
            "see lower_bound, or pass a larger time_limit"
        )
    else:
        return []
    warn(doubt, TimeLimitWarning)
    return [doubt]


def undefended(game: Game) -> np.ndarray:
    """What each attack takes if no node holds anything."""
    given = view(game)
    attacks = np.repeat(np.arange(len(given.attacks)), np.diff(given.hits.indptr))
    thresholds, values = given.hit_numbers()
    return np.bincount(attacks, values * (thresholds > 0), len(given.attacks))


def rounding_noise(game: Game, objective: Objective, opening: float) -> float:
    """The difference that rounding errors can make, between plans whose sites cost up to this."""
    stake = objective.weighting(view(game).probabilities).value(undefended(game))
    return _ROUNDING * (stake + opening)


def why_no_interval(game: Game, objective: Objective, fitted: bool) -> str:
    """The reason, or nothing if there are intervals."""
    if not sampling.is_sample(game):
        attacks = (
            "attacks with unequal probabilities" if game.k is None else "the attacks of k hops"
        )
        return f"there are no intervals, since {attacks} are no random sample"
    if objective == WORST:
        return "there are no intervals, since no sample can rule out a worse attack than its own"
    if fitted:
        return "there are no intervals, since the attacks are not fresh"
    if len(game.attacks) < 2:
        return "there are no intervals, since a single attack shows no spread"
    return ""


def fitted_on(game: Game, plans: Mapping[Any, object]) -> list[Any]:
    """The names of the plans that were fitted to the game's attacks."""
    if game.k is not None:  # there are no others
        return []

    @cache
    def marks(other: Game) -> np.ndarray:
        return sampling.fingerprints(other, game.network)

    @cache
    def repeats(other: Game) -> bool:
        if other is game:
            return True
        sampled = sampling.is_sample(game) and sampling.is_sample(other)
        return sampling.overlap(marks(game), marks(other), sampled)

    return [
        name
        for name, plan in plans.items()
        if isinstance(plan, (Strategy, BaseResult))
        and getattr(plan, "method", "") != "evaluate"
        and repeats(plan.game)
    ]
