"""A game's numbers in units of their own, so that no result depends on the user's."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dca.common.tolerances import LAST_DIGITS

_MOST_STEPS = 1e6  # with a finer step, rounding a bound up would gain less than it risks
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])


class Scaled(NamedTuple):
    """``numbers × unit`` are the original numbers. `whole` says that they are all integers."""

    numbers: np.ndarray
    unit: float
    whole: bool


def scaled(numbers: np.ndarray, most_steps: float = _MOST_STEPS) -> Scaled:
    """Integers if the numbers share a step that is not too fine, else numbers near 1."""
    positive = np.unique(numbers[numbers > 0])
    if len(positive) == 0:
        return Scaled(numbers.copy(), 1.0, True)
    step = _common_step(positive, most_steps)
    if step is not None:
        return Scaled(np.round(numbers / step), step, True)
    unit = float(positive[len(positive) // 2])
    return Scaled(tidy(numbers / unit), unit, False)


def tidy(numbers: np.ndarray) -> np.ndarray:
    """Round to 42 bits, which removes the noise that a change of units leaves."""
    fractions, exponents = np.frexp(numbers)
    return np.ldexp(np.round(np.ldexp(fractions, 42)), exponents - 42)


def _common_step(positive: np.ndarray, most_steps: float) -> float | None:
    """The greatest common divisor of sorted floats, up to rounding."""
    least, parts = float(positive[0]), 1
    if positive[-1] > most_steps * least:
        return None
    while positive[-1] / least * parts <= most_steps:
        steps = positive / least * parts
        off = np.flatnonzero(np.abs(steps - np.round(steps)) > LAST_DIGITS * steps)
        if len(off) == 0:
            return least / parts
        finer = Fraction(steps[off[0]]).limit_denominator(math.ceil(most_steps)).denominator
        if finer == 1:
            return None
        parts *= finer
    return None


def rounded(numbers: np.ndarray, digits: int) -> np.ndarray:
    """Round to so many significant decimal digits, as far as powers of ten are exact."""
    sizes = np.log10(np.where((numbers > 0) & (numbers < np.inf), numbers, 1.0))
    places = digits - 1 - np.floor(sizes).astype(np.intp)
    up, down = (_EXACT_POWERS.take(power, mode="clip") for power in (places, -places))
    near = np.round(numbers * up / down) * down / up
    return np.where(np.abs(places) < len(_EXACT_POWERS), near, numbers)
