"""Counting in whole units. The model, the engine and the programs must all round alike.

Every limit leaves a room of `PRECISION`, so that 0.3 × 10 is three whole units.
"""

from typing import Any

import numpy as np

from dca.common.tolerances import LAST_DIGITS, PRECISION, TOLERANCE

MOST_UNITS = 2.0**53  # beyond this, a float no longer tells one whole number from the next
_MOST_ROOM = 0.01  # of a unit, or a limit of billions of units could be passed by several


def within(limit: Any, unit: float) -> Any:
    """The most units that keep to a budget, a capacity or an arc's share."""
    count = limit / unit
    return np.floor(np.minimum(count * (1 + PRECISION), count + _MOST_ROOM))


def room(amounts: Any, unit: float) -> Any:
    """How far a strategy may be off at these amounts. With a unit, that is a small part of one."""
    most = np.maximum(2 * _MOST_ROOM * unit, amounts * LAST_DIGITS) if unit else np.inf
    return np.minimum(amounts * (PRECISION + LAST_DIGITS), most)


def reaching(minimum: Any, unit: float) -> Any:
    """The fewest units that reach a minimum."""
    count = minimum / unit
    return np.ceil(np.maximum(count * (1 - PRECISION), count - _MOST_ROOM))


def defending(threshold: Any, unit: float) -> Any:
    """The fewest units that defend a threshold."""
    return np.ceil(threshold / unit * (1 - TOLERANCE))


def needed(threshold: Any, unit: float, partial: bool) -> Any:
    """A threshold in units. With partial losses, the last unit may meet only a part of one."""
    count = defending(threshold, unit)
    exact = threshold / unit
    return np.where(exact < count * (1 - 10 * LAST_DIGITS), exact, count) if partial else count


def carrying(weight: Any, low: Any, high: Any) -> Any:
    """A weight that allows an arc every whole transfer, from a sender of `low` to `high` units."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.fmin(weight, within(weight * high, 1.0) / np.maximum(low, 1))
