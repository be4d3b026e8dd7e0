"""Floats as Python integers on a common scale. Every float is an integer times a power of 2."""

import numpy as np

_BITS = 53
ROUNDOFF = 2.0**-52  # twice the share by which one operation on floats can err, if it is in range


def scale_of(numbers: np.ndarray) -> int:
    """A power s of 2 such that 1 and each of `numbers`, times 2**s, are whole."""
    return _BITS - int(np.frexp(numbers.min(where=numbers > 0, initial=1.0))[1])


def integers(numbers: np.ndarray, scale: int) -> np.ndarray:
    """Exactly `numbers` × 2**`scale`, as Python integers. The scale is at least `scale_of` them."""
    mantissas, exponents = np.frexp(numbers)
    shifts = np.maximum(exponents + (scale - _BITS), 0)  # negative only for the number 0
    return np.ldexp(mantissas, _BITS).astype(np.int64).astype(object) << shifts.astype(object)
