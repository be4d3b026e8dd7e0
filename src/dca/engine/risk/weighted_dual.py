"""The Lagrangian bound on a weighted loss.

Each pair pays its weighted value or the price of its threshold. What the budget cannot deliver of
the total must be lost. This is arithmetic, so prices from anywhere are sound.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dca.common.stretches import ENTRIES
from dca.common.tolerances import LAST_BIT, NOISE, PRECISION, TOLERANCE
from dca.engine.bounds.dual_function import FREE, KEPT, LOST, Prices
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.blocks import by_block
from dca.engine.recourse.tangents import site_lines
from dca.engine.risk.concave_reach import Tangency, concave_reach
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.price_lists import UnitEarnings, ordered_leaf
from dca.model.allocation_set import AllocationSet
from dca.model.certificate import Leaf
from dca.programs.allocation import Built

# A leaf of more prices gives away this share of what is paid, so that its check need not be exact.
_MANY_PRICES, _QUICK_CHECK = 3000, 2 * TOLERANCE
_SHARE_OF_GAP = 0.05


class WeightedPrices(NamedTuple):
    """Prices on pairs, and for each attack its weight beyond the objective's least."""

    on_pairs: Prices
    extra: np.ndarray
    tangency: Tangency | None = None  # under the rules for depots, once the prices are weighed


class Proven(NamedTuple):
    """What some prices prove, and what each node earns at them: by the unit, or as a site."""

    bound: float
    prices: WeightedPrices
    earnings: np.ndarray


class WeightedDual:
    """Works out what prices prove for one `budget`, in floating point. For one thread."""

    def __init__(self, game: PresolvedGame, risk: RiskMeasure, budget: float) -> None:
        self.game, self.risk, self.budget = game, risk, budget
        self._earnings, self.threads = UnitEarnings(game), 1
        # Covers the rounding of sums, and of each number into internal units.
        self._noise = 1 + NOISE + LAST_BIT * len(game.view.attacks)

    def nothing(self) -> WeightedPrices:
        """Prices that prove 0."""
        prices = Prices(np.empty(0, np.int64), np.empty(0))
        return WeightedPrices(prices, np.zeros(len(self.game.sizes)))

    def __call__(
        self,
        given: WeightedPrices,
        allocations: AllocationSet | None = None,
        decided: np.ndarray | None = None,
        gap: float = 0.0,
    ) -> Proven:
        """The bound in one case, where each priced pair is `decided` to be free, kept or lost.

        Within a narrower set of `allocations`, arcs carry only what whole units allow there. The
        bound may give away a small share of a `gap` that the caller has open anyway.
        """
        q = self.risk.weighting.base + (extra := self._admissible(given.extra))
        paid, prices = self._paid(given.on_pairs, q, decided)
        accuracy = max(PRECISION * paid, _SHARE_OF_GAP * gap)
        reach, earnings, tangency = self._reach(prices, q, allocations, accuracy)
        bound = paid - self._charge(extra) - reach
        return Proven(bound, WeightedPrices(prices, extra, tangency), earnings)

    def refuting(
        self, given: WeightedPrices, allocations: AllocationSet | None, decided: np.ndarray | None
    ) -> Proven:
        """If the kept pairs and the ceiling leave no plan, a multiple that rules out any value."""
        extra = given.extra * (self.risk.weighting.ceiling < np.inf)
        paid, prices = self._paid(given.on_pairs, extra, decided)
        reach = self._reach(prices, extra, self._free_to_open(allocations), PRECISION * paid)[0]
        charge = extra.sum() * self.risk.charged if extra.any() else 0.0
        if (short := paid - charge - reach) > 0:
            factor = 2 * self.risk.most / short
            pairs, amounts = given.on_pairs
            amounts = self._payments(pairs, amounts, extra, FREE if decided is None else decided)[1]
            given = WeightedPrices(Prices(pairs, amounts * factor), extra * factor)
        return self(given, allocations, decided)

    def levelled(self, proven: Proven) -> Proven:
        """Lower the prices around the nodes that earn most, which alone set the budget's reach."""
        game, ((pairs, amounts), extra, tangency) = self.game, proven.prices
        if tangency is not None:
            return proven
        arcs, movable = game.flow.arcs, game.allocations.movable
        best = np.maximum.reduceat(
            (proven.earnings * movable)[arcs["sender"]], game.flow.nodes["first_in"]
        )
        paid = np.bincount(game.nodes[pairs], amounts * game.theta[pairs], len(best))
        order = np.argsort(-best, kind="stable")[: np.count_nonzero(best)]
        spare = self.budget - game.allocations.least_cost
        last = np.searchsorted(np.cumsum(paid[order] / best[order]), spare)
        if last == len(order) or best[order[last]] == best.max():
            return proven
        factors = best[order[last]] / np.maximum(best, best[order[last]])
        found = self(WeightedPrices(Prices(pairs, amounts * factors[game.nodes[pairs]]), extra))
        return max(proven, found, key=lambda each: each.bound)

    def from_duals(self, built: Built, duals: np.ndarray, pairs: np.ndarray) -> WeightedPrices:
        """The duals of the whole program on these pairs, in that program's own units."""
        duals, extra = np.maximum(duals, 0), np.zeros(len(self.game.sizes))
        amounts, theta = duals[built.rows("threshold")], self.game.theta[pairs[built.broken]]
        amounts[built.broken] += duals[built.rows("last_unit")] * (theta % 1 / theta)
        if len(built.served):
            amounts[built.served] += duals[built.rows("own_stock")]
        for block in filter(built.blocks.get, ("value", "tail")):
            extra[self.risk.attacks] += duals[built.rows(block)]
        return WeightedPrices(Prices(pairs, amounts), extra)

    def from_knapsacks(self, proof: Leaf, loss: float) -> WeightedPrices:
        """Weights for prices which show that some attack loses `loss`.

        An attack's weight is the critical ratio of its fractional knapsack.
        """
        game, (base, room, spare, _) = self.game, self.risk.weighting
        priced = proof.prices > 0
        owners, amounts = game.cover[proof.attacks[priced]], proof.prices[priced]
        if not len(owners):
            return self.nothing()
        pairs = game.hits(np.arange(len(game.sizes)))[owners, proof.nodes[priced]].ravel() - 1
        theta, alpha = game.theta[pairs], game.alpha[pairs]
        ratios = amounts * theta / alpha
        order = np.lexsort((-ratios, owners))
        lost = np.cumsum(alpha[order])
        lost -= np.append(0.0, lost)[np.searchsorted(owners[order], owners[order])]
        q, kept = np.zeros(len(base)), order[lost >= loss * (1 - PRECISION)]
        np.maximum.at(q, owners[kept], ratios[kept])
        if not q.any():
            return self.nothing()
        extra = np.minimum(room, q * (spare / q.sum()))
        factor = ((base + extra)[q > 0] / q[q > 0]).min()
        return WeightedPrices(Prices(pairs, amounts * factor), extra)

    def leaf(self, prices: WeightedPrices) -> Leaf:
        """The prices in the game's own numbering and units."""
        game, (on_pairs, extra, tangency) = self.game, prices
        rate = self.risk.unit / game.resource_unit
        found = ordered_leaf(game, on_pairs, rate, self.threads)
        if tangency is not None:
            levels = tangency.levels.ravel() * game.resource_unit
            found = replace(found, levels=levels, budget_price=tangency.budget_price * rate)
        if not extra.any():
            return found
        weights = np.zeros(len(game.view.attacks))
        weights[game.origins] = extra * self.risk.step
        return replace(found, extra=weights)

    def _paid(
        self, given: Prices, q: np.ndarray, decided: np.ndarray | None
    ) -> tuple[float, Prices]:
        """The sum paid, and the positive prices in order, as `_payments` leaves them."""
        pairs, amounts = given.pairs, np.empty(len(given.pairs))

        def add(block: slice, _: int, total: np.ndarray) -> None:
            state = FREE if decided is None else decided[block]
            total[0], amounts[block] = self._payments(pairs[block], given.amounts[block], q, state)

        blocks = [slice(first, first + ENTRIES) for first in range(0, len(pairs), ENTRIES)]
        paid = float(by_block(add, blocks, 1, self.threads).sum()) / self._noise**2
        paid *= 1 - _QUICK_CHECK * (len(pairs) > _MANY_PRICES)
        if (amounts > 0).all() and (pairs[1:] > pairs[:-1]).all():
            return paid, Prices(pairs, amounts)
        kept = np.flatnonzero(amounts > 0)
        kept = kept[np.argsort(pairs[kept], kind="stable")]
        return paid, Prices(pairs[kept], amounts[kept])

    def _payments(
        self, pairs: np.ndarray, amounts: np.ndarray, q: np.ndarray, state: Any
    ) -> tuple[float, np.ndarray]:
        """Their sum, and the prices without any excess that would only raise the earnings."""
        theta, stakes = (
            self.game.theta[pairs],
            q[self.game.attack_of(pairs)] * self.game.alpha[pairs],
        )
        lenience: Any = self.game.lenience
        if self.game.partial:  # a lost node is only short, and gains nothing from the tolerance
            lenience, state = np.where(state == LOST, 1.0, lenience), state * (state != LOST)
        useful = np.minimum(amounts, stakes / theta * lenience)
        amounts = np.where(state == KEPT, amounts, useful * (state != LOST))
        paid = np.where(state == KEPT, np.inf, stakes)
        costs = amounts / lenience
        if self.game.partial and self.game.in_units:
            others = np.ceil(theta) - 1
            paid = np.minimum(paid, costs * others + stakes * (1 - others / theta))
            theta = others + 1
        paid = np.where(state == LOST, stakes, np.minimum(paid, costs * theta))
        return float(paid.sum()), amounts

    def _admissible(self, extra: np.ndarray) -> np.ndarray:
        """Without a ceiling, the weights must keep to the objective's set."""
        weighting = self.risk.weighting
        if weighting.ceiling < np.inf:
            return extra
        extra = np.minimum(extra, weighting.room)
        if (total := extra.sum()) > weighting.spare:
            extra = extra * (weighting.spare / total)
        return extra / self._noise

    def _charge(self, extra: np.ndarray) -> float:
        """What the weights outside the objective's set cost at the ceiling."""
        _, room, spare, ceiling = self.risk.weighting
        if ceiling == np.inf:
            return 0.0
        free = min(spare, float(np.minimum(extra, room).sum())) / self._noise
        return (float(extra.sum()) * self._noise - free) * self.risk.charged

    def _reach(
        self, prices: Prices, q: np.ndarray, allocations: AllocationSet | None, accuracy: float
    ) -> tuple[float, np.ndarray, Tangency | None]:
        game, budget = self.game, self.budget * self._noise
        allowed = allocations or game.allocations
        if not game.view.has_depot_rules:
            earnings = self._earnings(prices, allocations, self.threads)
            return allowed.most(earnings, budget) * self._noise, earnings, None
        # A gain is a difference, so its error is a share of the price and not of itself.
        amounts, q = prices.amounts * self._noise, q / self._noise
        lines = site_lines(game, prices.pairs, amounts, q, allowed, self.threads)
        found = concave_reach(lines, allowed, game.ample, budget, accuracy)
        doubt = NOISE * (abs(found.amount) + found.tangency.budget_price * budget)
        return found.amount + doubt, found.gains + allowed.opening_costs, found.tangency

    def _free_to_open(self, allocations: AllocationSet | None) -> AllocationSet | None:
        allowed = allocations or self.game.allocations
        if allowed.sites is None:
            return allocations
        return replace(allowed, sites=allowed.sites._replace(costs=0 * allowed.sites.costs))
