"""Which allocations are allowed. A new rule on what may be held goes here."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from dca.common.tolerances import LAST_BIT, LENIENCE, NOISE, PRECISION, ROUNDING
from dca.model.view import GameView

_MOST_SCALINGS = 4  # on the way up to a budget; each fills some nodes to their capacity


class Constraint(NamedTuple):
    """The constraint ``coefficients @ allocation <= limit``."""

    name: str
    coefficients: np.ndarray
    limit: float


class SiteRules(NamedTuple):
    """At `most` so many nodes are open, each at its cost. Only an open node may hold anything."""

    most: float
    costs: np.ndarray
    opened: np.ndarray  # whether each is open whatever it holds

    @classmethod
    def of(cls, game: GameView, value_unit: float) -> "SiteRules | None":
        """Those of a game, if it has any. Without a limit, a site that is free may as well open."""
        if not (game.limits_sites or game.opening_cost.any()):
            return None
        most = game.max_sites if game.limits_sites and game.max_sites is not None else math.inf
        return cls(
            most, game.opening_cost / value_unit, (game.opening_cost == 0) & (most == np.inf)
        )


@dataclass(frozen=True, eq=False)
class AllocationSet:
    """Each node holds from `low` to `high`, in whole numbers if `whole`.

    One set serves many budgets, so the budget is an argument. The units are the caller's. Only the
    methods on sites heed the rules for `sites`: choose those first, and then the amounts.
    """

    low: np.ndarray
    high: np.ndarray
    whole: bool
    sites: SiteRules | None = None

    @cached_property
    def capped(self) -> bool:
        """Whether some sets may be beyond any budget."""
        return bool(np.isfinite(self.high).any())

    @cached_property
    def plain(self) -> bool:
        """Whether the whole budget may go to the node that earns most."""
        return not (self.capped or self.low.any())

    @cached_property
    def least_cost(self) -> float:
        """What the cheapest allocation takes of the budget."""
        return float(self.low.sum())

    @property
    def movable(self) -> np.ndarray:
        """Whether each node has a choice of amounts."""
        return self.low < self.high

    @property
    def lenience(self) -> float:
        """`LENIENCE`, less the tolerance if that is counted in the thresholds' whole units."""
        return 1 + ROUNDING if self.whole else LENIENCE

    def contains(self, resource: np.ndarray, budget: float) -> bool:
        """Whether these amounts keep to every limit and to the budget. They need not be whole."""
        return bool(resource.sum() <= budget and (resource == self.clip(resource)).all())

    def is_empty(self, budget: float) -> bool:
        """Whether the minimums take more than the budget, or more sites than there may be."""
        return self.least_cost > budget or self.sites_left < 0

    # Sites

    @cached_property
    def forced(self) -> np.ndarray:
        """Whether each node must be open."""
        opened = True if self.sites is None else self.sites.opened
        return (self.low > 0) | (opened & (self.high > 0))

    @cached_property
    def optional(self) -> np.ndarray:
        """Whether each node may be open or closed."""
        return (self.high > 0) & ~self.forced

    @cached_property
    def sites_left(self) -> float:
        """How many of the optional nodes may be open."""
        return math.inf if self.sites is None else self.sites.most - np.count_nonzero(self.forced)

    @cached_property
    def opening_costs(self) -> np.ndarray:
        """What each node costs if it is open."""
        return np.zeros(len(self.low)) if self.sites is None else self.sites.costs

    def best_sites(self, gains: np.ndarray, most: float = math.inf) -> np.ndarray:
        """The forced nodes, and at `most` so many others with the largest positive gains."""
        chosen, hopeful = self.forced.copy(), np.flatnonzero(self.optional & (gains > 0))
        if (count := min(most, self.sites_left)) < len(hopeful):
            hopeful = hopeful[np.argsort(-gains[hopeful], kind="stable")[: max(0, int(count))]]
        chosen[hopeful] = True
        return chosen

    def with_sites(self, sites: np.ndarray) -> Self:
        """The set in which just these nodes are open."""
        rules = self.sites and self.sites._replace(opened=sites)
        return replace(self, high=np.where(sites, self.high, 0.0), sites=rules)

    # Linear functions

    def most(self, earnings: np.ndarray, budget: float) -> float:
        """The most that a budget can earn: the minimums, and then the best earners first."""
        if self.plain:
            return float(earnings.max() * budget)
        order, room = self._best_first(earnings)
        extra = in_turn(room, budget - self.least_cost)
        return float(earnings @ self.low + earnings[order] @ extra)

    def least(self, earnings: np.ndarray, need: float) -> float:
        """The least budget that earns `need`, which may be infinite.

        No budget that `lenience` leaves below it earns the need within the model's tolerance.
        """
        if self.plain:
            return float(need / best) if (best := earnings.max()) > 0 else 0.0
        order, room = self._best_first(earnings)
        rates, left = earnings[order], need / self.lenience - earnings @ self.low
        if left > (rates * room).sum():
            return np.inf
        return float(self.least_cost + (in_turn(rates * room, left) / rates).sum()) * self.lenience

    def _best_first(self, earnings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.flatnonzero((earnings > 0) & self.movable)
        order = order[np.argsort(-earnings[order], kind="stable")]
        return order, (self.high - self.low)[order]

    # From any amounts to allowed ones

    def clip(self, resource: np.ndarray) -> np.ndarray:
        """The nearest amounts within each node's limits, whatever their total."""
        return np.minimum(np.maximum(resource, self.low), self.high)

    def nearest(self, resource: np.ndarray, budget: float) -> np.ndarray:
        """A near allocation that spends the budget, or as much as its own holders have room for.

        It need not be whole.
        """
        room, budget = self.high - self.low, max(0.0, budget - self.least_cost)
        extra = np.clip(resource - self.low, 0, room)
        if extra.sum() > budget * (1 + NOISE):
            falling = np.sort(extra)[::-1]
            levels = (np.cumsum(falling) - budget) / np.arange(1, len(extra) + 1)
            extra = np.maximum(extra - levels.max(), 0)
        if not self.capped or extra.sum() >= budget:
            return self.low + extra * (budget / spent if (spent := extra.sum()) > 0 else 1.0)
        for _ in range(_MOST_SCALINGS):
            if (movable := extra[extra < room].sum()) > 0:
                extra = np.minimum(extra * (1 + (budget - extra.sum()) / movable), room)
        return np.minimum(self.low + extra, self.high)

    def within(self, resource: np.ndarray, budget: float) -> np.ndarray:
        """An allocation without the rounding errors that take it past a limit or the budget."""
        return within_budget(np.minimum(resource, self.high), budget, self.low)

    def rounded(self, resource: np.ndarray, budget: float) -> np.ndarray:
        """Whole amounts near these: what rounding down frees goes to the largest remainders."""
        resource = self.clip(resource)
        resource = self.nearest(resource, budget) if resource.sum() > budget else resource
        whole = self.clip(np.floor(resource + PRECISION / len(resource)))
        return whole + self.largest_remainders(whole, resource - whole, budget)

    def largest_remainders(
        self, whole: np.ndarray, remainders: np.ndarray, budget: float
    ) -> np.ndarray:
        """Whether each node gets one of the units that some whole amounts leave of the budget."""
        order = np.argsort(-remainders, kind="stable")
        hopeful = order[((whole < self.high) & (remainders > 0))[order]]
        gains = np.zeros(len(whole), bool)
        gains[hopeful[: max(0, int(budget - math.fsum(whole)))]] = True
        return gains

    # Allocations by rule

    def filled(self, order: np.ndarray, needs: np.ndarray, budget: float) -> np.ndarray:
        """The minimums, and then each node's need in this order, as far as capacity allows."""
        resource = self.low.copy()
        resource[order] += in_turn((self.clip(needs) - self.low)[order], budget - self.least_cost)
        return resource

    def levelled(self, budget: float) -> np.ndarray:
        """One level for all, cut to each node's limits, that spends as much as fits."""
        # The total is piecewise linear in the level, and bends only at these.
        bends = np.unique(np.append(self.low, self.high[self.high < np.inf]))
        above = bisect_right(bends, budget, key=lambda level: self.clip(level).sum())
        level = bends[max(above - 1, 0)]
        resource, rising = self.clip(level), (self.low <= level) & (level < self.high)
        if rising.any():
            resource[rising] = max(level, (budget - resource[~rising].sum()) / rising.sum())
        resource = self.clip(resource)
        if not self.whole:
            return resource
        whole = np.floor(resource)
        return whole + self.largest_remainders(whole, resource - whole, budget)

    # For programs

    def rows(self, budget: float) -> list[Constraint]:
        """The constraints that a program needs besides each node's limits."""
        return [Constraint("allocation", np.ones(len(self.low)), budget)]

    def on(self, nodes: np.ndarray, step: float = 1.0) -> Self:
        """The set of some nodes alone, with amounts counted in steps."""
        if (sites := self.sites) is not None:
            most = self.sites_left + np.count_nonzero(self.forced[nodes])
            sites = SiteRules(most, sites.costs[nodes], sites.opened[nodes])
        return replace(self, low=self.low[nodes] / step, high=self.high[nodes] / step, sites=sites)

    def narrowed(self, limits: dict[int, tuple[float, float]], sites: dict[int, bool]) -> Self:
        """The set in a case of a branch and bound, with other limits and some sites decided.

        A node is closed only while its minimum is 0.
        """
        low, high, rules = self.low.copy(), self.high.copy(), self.sites
        for node, (least, most) in limits.items():
            low[node], high[node] = least, most
        if rules is not None and sites:
            rules = rules._replace(opened=rules.opened.copy())
            for node, is_open in sites.items():
                rules.opened[node], high[node] = is_open, high[node] if is_open else 0.0
        return replace(self, low=low, high=high, sites=rules)


def in_turn(wanted: np.ndarray, total: float) -> np.ndarray:
    """What each gets of a total, when each in turn takes all that it wants."""
    before = np.append(0.0, np.cumsum(wanted)[:-1])[: len(wanted)]
    return np.clip(total - before, 0, wanted)


def within_budget(resources: np.ndarray, budget: float, least: Any = 0.0) -> np.ndarray:
    """An allocation without the rounding errors that take it past the budget, in any sum."""
    resources = np.maximum(resources, least)
    while (spent := max(math.fsum(resources), sum(resources.tolist()), resources.sum())) > budget:
        extra = resources - least
        if not extra.any():
            break
        share = max(0.0, 1 - (spent - budget) / extra.sum()) * (1 - 2 * LAST_BIT)
        resources = np.where(extra > 0, np.nextafter(least + extra * share, 0), resources)
        resources = np.maximum(resources, least)
    return resources
