"""Bounds from one attack alone, with the whole budget free to move to it: a 0-1 knapsack."""

import math
from typing import NamedTuple

import numpy as np

from dca.common.tolerances import PRECISION, SOLVER_TOLERANCE
from dca.engine import reasons
from dca.engine.bounds.dual_function import Bound, flat_prices, fractional_loss
from dca.engine.presolve import PresolvedGame
from dca.model.certificate import Leaf

_MOST_PACKINGS = 6  # attacks whose knapsack is solved whole; the largest few nearly always decide
# Past these limits the bound falls back to the fractional one. Larger ones prove more, slowly.
_MOST_STATES, _MOST_ITEMS = 3000, 400


class Packing(NamedTuple):
    """The items `taken` leave out `loss` of value, and no packing leaves out less than `bound`."""

    taken: np.ndarray
    loss: float
    bound: float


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


def pack(
    costs: np.ndarray,
    values: np.ndarray,
    capacity: float,
    whole: bool,
    enough: float = 0.0,
    for_bound: bool = False,
) -> Packing:
    """Pack items that come in falling order of value per cost. Stop at a loss of `enough`.

    Starting from the greedy packing, items on both sides of the first that does not fit may
    change sides, one after another. Only undominated states that can still win are kept.
    `whole` says that the values are integers. With `for_bound`, it stops as soon as the bound can
    only be the fractional one.
    """
    n = len(costs)
    split = int(np.searchsorted(np.cumsum(costs), capacity, side="right"))
    taken = np.arange(n) < split
    best = float(values[split:].sum())
    fractional = fractional_loss(costs, values, capacity)
    floor = math.ceil(fractional - PRECISION * (1 + fractional)) if whole else fractional
    ratios = values / costs
    # A packing in which an item has changed sides loses at least this.
    if_changed = fractional + np.abs(values - ratios[min(split, n - 1)] * costs) if n else costs
    used, lost = np.array([costs[:split].sum()]), np.array([best])
    steps: list[tuple[int, np.ndarray, int]] = []
    winner, exact = None, True
    low, high = split, split
    while len(used) and best > max(floor, enough) and (low > 0 or high < n):
        if len(steps) == _MOST_ITEMS or (for_bound and not exact):
            break
        if high < n and (low == 0 or high - split <= split - low):
            item, sign, high = high, 1, high + 1
        else:
            item, sign, low = low - 1, -1, low - 1
        if if_changed[item] >= best:
            continue
        before = len(used)
        used = np.concatenate([used, used + sign * costs[item]])
        lost = np.concatenate([lost, lost - sign * values[item]])
        order = np.lexsort((lost, used))
        used, lost = used[order], lost[order]
        fitting = np.searchsorted(used, capacity, side="right")
        if fitting and lost[:fitting].min() < best:
            state = int(lost[:fitting].argmin())
            best, winner = float(lost[state]), [*steps, (item, order[state : state + 1], before)]
        room = capacity - used
        to_gain = room * (ratios[high] if high < n else 0.0)
        to_shed = room * ratios[low - 1] if low else np.full(len(room), -np.inf)
        hope = lost - np.where(room >= 0, to_gain, to_shed)
        alive = hope < best - (1 - SOLVER_TOLERANCE if whole else 0.0)
        alive[1:] &= lost[1:] < np.minimum.accumulate(lost)[:-1]
        survivors = np.flatnonzero(alive)
        if len(survivors) > _MOST_STATES:
            exact, survivors = False, survivors[:: len(survivors) // _MOST_STATES + 1]
        steps.append((item, order[survivors], before))
        used, lost = used[survivors], lost[survivors]

    state = 0
    for item, parents, before in reversed(winner or []):
        changed, state = divmod(int(parents[state]), before)
        taken[item] ^= bool(changed)
    best = float(values[~taken].sum())
    finished = exact and (len(used) == 0 or (low == 0 and high == n))
    return Packing(taken, best, best if finished else min(floor, best))
