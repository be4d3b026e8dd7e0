"""The 0-1 knapsack: what one attack loses when the whole budget can move to it."""

import math
from typing import NamedTuple

import numpy as np

from dca.common.tolerances import PRECISION, SOLVER_TOLERANCE

# Past these limits the bound falls back to the fractional one. Larger ones prove more, slowly.
_MOST_STATES = 3000
_MOST_ITEMS = 400


class Packing(NamedTuple):
    """The items `taken` leave out `loss` of value, and no packing leaves out less than `bound`."""

    taken: np.ndarray
    loss: float
    bound: float


def fractional_loss(costs: np.ndarray, values: np.ndarray, capacity: float) -> float:
    """The value left out when items, in falling order of value per cost, may be split."""
    over = np.cumsum(costs) - capacity
    return float(values @ np.clip(over / costs, 0, 1))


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
