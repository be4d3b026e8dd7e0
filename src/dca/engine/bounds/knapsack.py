"""Bounds from one attack alone, with the whole budget free to move to it: a 0-1 knapsack."""

import math

import numpy as np

from dca.common.tolerances import PRECISION, SOLVER_TOLERANCE
from dca.engine import reasons
from dca.engine.bounds.dual_function import Bound, flat_prices, fractional_loss
from dca.engine.presolve import PresolvedGame
from dca.model.certificate import Leaf

_MOST_PACKINGS = 6  # attacks whose knapsack is solved whole; the largest few nearly always decide
# Past these limits the bound falls back to the fractional one. Larger ones prove more, slowly.
_MOST_STATES, _MOST_ITEMS = 3000, 400


def fractional_bound(game: PresolvedGame, budget: float) -> tuple[float, Leaf]:
    """A lower bound on LP(R), and its prices."""
    loss, attack = max(_fractional_losses(game, budget, 0.0), default=(0.0, 0))
    return loss, flat_prices(game, attack)


def loss_bound(game: PresolvedGame, budget: float) -> Bound:
    """A lower bound on the loss, for a budget in the user's units."""
    capacity = game.budget_in(budget) * game.lenience
    candidates = sorted(_fractional_losses(game, capacity, game.alpha.max(initial=0)), reverse=True)
    best, cause = 0.0, 0
    for _, attack in candidates[:_MOST_PACKINGS]:
        _, costs, values = game.pairs(attack)
        bound = least_left_out(costs, values, capacity, game.whole, best)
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
        bound += least_left_out(*items, target, game.whole_thresholds)
        if bound > best:
            best, cause = float(bound), int(attack)
    if (least := game.allocations.least_cost) >= best:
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


def least_left_out(
    costs: np.ndarray, values: np.ndarray, capacity: float, whole: bool, of_no_use: float = 0.0
) -> float:
    """A bound on the value that a packing leaves out. It is exact unless that is too hard.

    The items come in falling order of value per cost, and `whole` says that the values are
    integers. Starting from the greedy packing, items on both sides of the first that does not fit
    may change sides, one after another. Only undominated states that can still win are kept. It
    gives up once the bound is known to be at most `of_no_use`.
    """
    n, ratios = len(costs), values / costs
    split = int(np.searchsorted(np.cumsum(costs), capacity, side="right"))
    best, fractional = float(values[split:].sum()), fractional_loss(costs, values, capacity)
    floor = math.ceil(fractional - PRECISION * (1 + fractional)) if whole else fractional
    # A packing in which an item has changed sides loses at least this.
    if_changed = fractional + np.abs(values - ratios[min(split, n - 1)] * costs) if n else costs
    # A state's `lost` leaves out the items from `high` on, so that it is a sum and no difference.
    used, lost = np.array([costs[:split].sum()]), np.zeros(1)
    from_here = np.append(np.cumsum(values[::-1])[::-1], 0.0)
    low, high, changed = split, split, 0
    while len(used) and (low > 0 or high < n):
        if best <= max(floor, of_no_use) or changed == _MOST_ITEMS or len(used) > _MOST_STATES:
            return min(floor, best)
        if high < n and (low == 0 or high - split <= split - low):
            item, high = high, high + 1
            before, after = (used, lost + values[item]), (used + costs[item], lost)
        else:
            item = low = low - 1
            before, after = (used, lost), (used - costs[item], lost + values[item])
        if if_changed[item] >= best:
            used, lost = before
            continue
        used, lost = np.concatenate([before, after], axis=1)
        order = np.lexsort((lost, used))
        used, lost, changed = used[order], lost[order], changed + 1
        best = min(best, float(lost[used <= capacity].min(initial=np.inf) + from_here[high]))
        room = capacity - used
        to_gain = room * (ratios[high] if high < n else 0.0)
        to_shed = room * ratios[low - 1] if low else np.full(len(room), -np.inf)
        hope = lost + from_here[high] - np.where(room >= 0, to_gain, to_shed)
        alive = hope < best - (1 - SOLVER_TOLERANCE if whole else 0.0)
        alive[1:] &= lost[1:] < np.minimum.accumulate(lost)[:-1]
        used, lost = used[alive], lost[alive]
    return best
