"""The most that an allocation can earn at given prices, less what its sites cost to open.

What a site earns is concave in its stock, since no node takes more than it needs. At a price λ for
the budget, each site has a best gain on its own, and the best sites are those with the largest.
Tangents close in on each site's best stock, and the two beside it prove that gain.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dca.common.tolerances import NOISE, PRECISION
from dca.model.allocation_set import AllocationSet

# A level on a kink would leave it to rounding which tangent the exact check takes.
_OFF = 1 + PRECISION / np.e
_FIRST_LEVELS = 0.0, 0.3, 1.0, 3.0  # times an even share of the budget
_MOST_TANGENTS, _MOST_PRICES = 40, 40

# From a level for each node, and which of them matter, to a row of slopes and one of intercepts.
LinesAt = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Tangency(NamedTuple):
    """Two `levels` in a row for each node, and λ. Together they prove a reach."""

    levels: np.ndarray
    budget_price: float


class Reach(NamedTuple):
    """An `amount` that no allocation earns, and what each site adds to it if it is open."""

    amount: float
    tangency: Tangency
    gains: np.ndarray


class _Choice(NamedTuple):
    """The best at one λ, as far as the tangents tell."""

    price: float
    amount: float
    unspent: float  # which is the amount's slope in λ
    corners: np.ndarray
    gains: np.ndarray
    sites: np.ndarray


class _Envelope:
    """The least of each node's tangents, from its minimum to its `top`. They are in rows."""

    def __init__(
        self, tangents: np.ndarray, allocations: AllocationSet, top: np.ndarray, budget: float
    ) -> None:
        order = np.argsort(tangents[0], axis=0)
        self.levels, self.slopes, intercepts = np.take_along_axis(tangents, order[None], axis=1)
        self.intercepts, self._allocations, self._budget = intercepts, allocations, budget
        with np.errstate(divide="ignore", invalid="ignore"):
            meeting = (intercepts[1:] - intercepts[:-1]) / (self.slopes[:-1] - self.slopes[1:])
        meeting = np.fmin(np.fmax(meeting, self.levels[:-1]), self.levels[1:])
        self.stocks = np.vstack([allocations.low, np.minimum(meeting, top), top])
        before = np.vstack([self.slopes[:1], self.slopes]) * self.stocks
        after = np.vstack([self.slopes, self.slopes[-1:]]) * self.stocks
        before += np.vstack([intercepts[:1], intercepts])
        self.earned = np.maximum(before, after + np.vstack([intercepts, intercepts[-1:]]))
        self._nodes = np.arange(len(top))

    def at(self, rows: np.ndarray, table: np.ndarray) -> np.ndarray:
        return table[np.minimum(np.maximum(rows, 0), len(table) - 1), self._nodes]

    def choice(self, price: float) -> _Choice:
        corners = (self.slopes > price).sum(axis=0)
        stocks, earned = self.stocks[corners, self._nodes], self.earned[corners, self._nodes]
        gains = earned * (1 + NOISE) - price * stocks - self._allocations.opening_costs
        sites = self._allocations.best_sites(gains)
        amount = price * self._budget + float(gains[sites].sum())
        return _Choice(price, amount, self._budget - stocks[sites].sum(), corners, gains, sites)

    def sides(self, accuracy: float) -> tuple[_Choice, _Choice]:
        """The choices just below and just above the best λ."""
        below = above = self.choice(0.0)
        if below.unspent < 0:
            above = self.choice(float(self.slopes.max()))
        for _ in range(_MOST_PRICES if above.unspent > below.unspent else 0):
            rise = above.amount - above.unspent * (above.price - below.price) - below.amount
            step = rise / (below.unspent - above.unspent)
            if min(below.amount, above.amount) <= below.amount + below.unspent * step + accuracy:
                break
            found = self.choice(float(np.clip(below.price + step, below.price, above.price)))
            below, above = (found, above) if found.unspent < 0 else (below, found)
        return below, above

    def may_matter(self, choice: _Choice) -> np.ndarray:
        """The sites that could still be among the best."""
        allocations = self._allocations
        reached = ((self.slopes - choice.price) * self.levels + self.intercepts).max(axis=0)
        reached -= allocations.opening_costs
        sure = allocations.best_sites(reached) & allocations.optional
        full = np.count_nonzero(sure) >= allocations.sites_left
        bar = reached[sure].min(initial=np.inf) if full else 0.0
        return choice.sites | (allocations.optional & (choice.gains > bar))


def concave_reach(
    lines_at: LinesAt, allocations: AllocationSet, ample: np.ndarray, budget: float, accuracy: float
) -> Reach:
    """To within about `accuracy`. No node earns more by holding more than is `ample`."""
    top = np.maximum(np.minimum(np.minimum(allocations.high, ample), budget), allocations.low)
    holders = allocations.high > 0
    slopes, intercepts = lines = lines_at(top * _OFF, holders)
    gains = (slopes * top + intercepts) * (1 + NOISE) - allocations.opening_costs
    if top[sites := allocations.best_sites(gains)].sum() <= budget:
        levels = np.column_stack([top * _OFF] * 2)
        return Reach(float(gains[sites].sum()), Tangency(levels, 0.0), gains)

    share = np.full(len(top), budget / np.count_nonzero(sites))
    first = [np.clip(share * factor, allocations.low, top) * _OFF for factor in _FIRST_LEVELS]
    others = ([level, *lines_at(level, holders)] for level in first)
    tangents = np.stack([[top * _OFF, *lines], *others], axis=1)
    settled = 0
    for turn in range(_MOST_TANGENTS):
        envelope = _Envelope(tangents, allocations, top, budget)
        sides = envelope.sides(accuracy / 4)
        if settled == 2:
            break
        choice = sides[turn % 2]
        corners = np.clip(choice.corners, 1, len(envelope.levels) - 1)  # the ends are exact
        stocks, wanted = envelope.at(corners, envelope.stocks), envelope.may_matter(choice)
        slopes, intercepts = lines = lines_at(stocks * _OFF, wanted)
        errors = envelope.at(corners, envelope.earned) - slopes * stocks - intercepts
        errors *= corners == choice.corners
        settled = settled + 1 if errors[choice.sites].sum() <= accuracy / 2 else 0
        new = np.where(wanted, [stocks * _OFF, *lines], tangents[:, 0])
        tangents = np.concatenate([tangents, new[:, None]], axis=1)
    best = min(sides, key=lambda each: each.amount)
    levels = np.column_stack([envelope.at(best.corners + i, envelope.levels) for i in (-1, 0)])
    return Reach(best.amount, Tangency(levels, best.price), best.gains)
