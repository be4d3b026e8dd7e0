"""The Lagrangian dual function: the budget that prices prove to be needed.

A *price* is the Lagrange multiplier of a pair's threshold.
One unit held at a node can earn only so much in priced resource, and each attack must be
brought at least the cost of its cheapest set. Prices from anywhere are sound, since this is
arithmetic: poor ones only prove less.
"""

from typing import NamedTuple

import numpy as np

from dca.engine.presolve import PresolvedGame
from dca.model.allocation_set import AllocationSet
from dca.model.certificate import Leaf, Step
from dca.model.whole_units import carrying

FREE, KEPT, LOST = 0, 1, 2  # what a branch has decided about a pair
_MOST_STATES = 2**17  # of one knapsack: enough for any 17 pairs


class Prices(NamedTuple):
    """A positive price for some pairs, which are given by their indices."""

    pairs: np.ndarray
    amounts: np.ndarray


class Bound(NamedTuple):
    """A value that no strategy can beat, why in words, and the prices that show it.

    A positive value without prices is a solver's word.
    """

    value: float = 0.0
    reason: str = ""
    proof: Step | None = None


class DualValue(NamedTuple):
    """Every allocation r that meets the target has ``earnings @ r >= needs.sum()``."""

    earnings: np.ndarray
    attacks: np.ndarray
    needs: np.ndarray
    least_budget: float  # that this takes


class DualFunction:
    """Works out what prices prove, in floating point. For one thread at a time."""

    def __init__(self, game: PresolvedGame) -> None:
        self.game, self._flow = game, game.flow.fork()
        self._states = np.empty((2, 2 * _MOST_STATES))

    def at(self, prices: Prices, target: float) -> DualValue:
        """What the prices prove when each attack may lose `target`."""
        count = len(prices.pairs)
        return self(prices, np.full(count, float(target)), np.zeros(count, bool))

    def __call__(
        self,
        prices: Prices,
        allowances: np.ndarray,
        vital: np.ndarray,
        allocations: AllocationSet | None = None,
    ) -> DualValue:
        """For each price: what its attack may still lose, and whether its pair must be kept.

        Within a narrower set of whole `allocations`, arcs carry only what whole units allow.
        """
        from dca.flow.pricing import PriceList, dual_function

        game = self.game
        owners = game.attack_of(prices.pairs)
        order = np.lexsort((-prices.amounts, owners))
        owners, pairs, amounts = owners[order], prices.pairs[order], prices.amounts[order]
        nodes = game.nodes[pairs]
        costs = amounts * game.theta[pairs]
        values = np.where(vital[order], np.inf, game.alpha[pairs])
        starts = np.flatnonzero(np.diff(owners, prepend=-1, append=len(game.totals)))
        starts = starts if len(owners) else starts[:1]
        listed = PriceList(starts, nodes, amounts, costs, values, allowances[order[starts[:-1]]])
        earnings, needs = np.zeros(game.node_count), np.empty(len(starts) - 1)
        arcs, weights = self._flow.arcs, game.flow.arcs["weight"]
        if allocations is not None:
            arcs["weight"] = carrying(
                weights, allocations.low[arcs["sender"]], allocations.high[arcs["sender"]]
            )
        dual_function(self._flow, listed, earnings, needs, *self._states)
        if allocations is not None:
            arcs["weight"] = weights
        for i in np.flatnonzero(needs < 0):
            items = slice(starts[i], starts[i + 1])
            needs[i] = _fractional_need(costs[items], values[items], listed.allowances[i])
        least_budget = (allocations or game.allocations).least(earnings, float(needs.sum()))
        return DualValue(earnings, owners[starts[:-1]], needs, least_budget)


def leaf(game: PresolvedGame, prices: Prices, parts: tuple[Step, ...] = ()) -> Leaf:
    """The prices in the game's own numbering."""
    attacks = game.origins[game.attack_of(prices.pairs)]
    nodes = game.nodes[prices.pairs]
    return Leaf(attacks, nodes, prices.amounts, parts)


def flat_prices(game: PresolvedGame, attack: int, chosen: np.ndarray | None = None) -> Leaf:
    """Price 1 on an attack's pairs, or on the `chosen` among all pairs."""
    pairs = np.arange(*game.attacks.starts[attack : attack + 2])
    pairs = pairs if chosen is None else pairs[chosen[pairs]]
    return leaf(game, Prices(pairs, np.ones(len(pairs))))


def fractional_loss(costs: np.ndarray, values: np.ndarray, capacity: float) -> float:
    """The value left out when items, in falling order of value per cost, may be split."""
    over = np.cumsum(costs) - capacity
    return float(values @ np.clip(over / costs, 0, 1))


def _fractional_need(costs: np.ndarray, values: np.ndarray, allowance: float) -> float:
    vital = values > allowance
    order = np.argsort(-costs[~vital] / values[~vital])
    spared = fractional_loss(values[~vital][order], costs[~vital][order], allowance)
    return float(costs[vital].sum()) + spared
