"""Bounds from one attack alone, with the whole budget free to move to it: price 1 on its nodes."""

import numpy as np

from dca.engine import reasons
from dca.engine.bounds.dual_function import Bound, flat_prices
from dca.engine.bounds.knapsack import fractional_loss, pack
from dca.engine.presolve import PresolvedGame
from dca.model.certificate import Leaf

_MOST_PACKINGS = 6  # attacks whose knapsack is solved whole; the largest few nearly always decide


def fractional_bound(game: PresolvedGame, budget: float) -> tuple[float, Leaf]:
    """A lower bound on LP(R), and its prices."""
    loss, attack = max(_fractional_losses(game, budget, 0.0), default=(0.0, 0))
    return loss, flat_prices(game, attack)


def loss_bound(game: PresolvedGame, budget: float) -> Bound:
    """A lower bound on the loss, for a budget in the user's units."""
    capacity = game.budget_in(budget) * game.box.lenience
    candidates = sorted(_fractional_losses(game, capacity, game.alpha.max(initial=0)), reverse=True)
    best, cause = 0.0, 0
    for _, attack in candidates[:_MOST_PACKINGS]:
        _, costs, values = game.pairs(attack)
        bound = pack(costs, values, capacity, game.whole, best, for_bound=True).bound
        if bound > best:
            best, cause = bound, attack
    best = game.round_up(best)
    if best == 0:
        return Bound()
    return Bound(best, reasons.one_attack(game, cause, budget, best), flat_prices(game, cause))


def budget_bound(game: PresolvedGame, target: float) -> Bound:
    """A lower bound on the budget that holds the loss to `target`."""
    attacks = game.above(target)
    # Giving up nodes of average ratio would leave this cost, and the best choice leaves less.
    hopes = game.costs[attacks] * (1 - target / game.totals[attacks]) + game.theta.max(initial=0)
    best, cause = 0.0, 0
    for attack in np.argsort(-hopes, kind="stable")[: 4 * _MOST_PACKINGS]:
        if hopes[attack] <= best:
            break
        _, costs, values = game.pairs(attack).take(slice(None, None, -1))
        vital = values > target
        bound = costs[vital].sum()
        items = values[~vital], costs[~vital]
        bound += pack(*items, target, game.whole_thresholds, for_bound=True).bound
        if bound > best:
            best, cause = float(bound), int(attack)
    if (least := game.box.least_cost) >= best:
        no_prices = flat_prices(game, 0, np.zeros(len(game.nodes), bool))
        return Bound(least, reasons.minimums(game, least), no_prices) if least else Bound()
    return Bound(best, reasons.one_attack_needs(game, cause, best), flat_prices(game, cause))


def _fractional_losses(
    game: PresolvedGame, capacity: float, margin: float
) -> list[tuple[float, int]]:
    """The fractional knapsack's loss for each attack that may come within `margin` of the worst."""
    attacks = np.flatnonzero(game.costs > capacity)
    hopes = game.totals[attacks] * (1 - capacity / game.costs[attacks])
    found: list[tuple[float, int]] = []
    best = 0.0
    for i in np.argsort(-hopes, kind="stable"):
        if hopes[i] + (margin if len(found) < 100 else 0.0) <= best:
            break
        loss = fractional_loss(*game.pairs(attacks[i])[1:], capacity)
        found.append((loss, int(attacks[i])))
        best = max(best, loss)
    return found
