"""Seeds for `parametrize`, of which a plain run takes the first few."""

import pytest


def seeds(count, quick):
    """The numbers below `count`. Those from `quick` on run only with --slow."""
    slow = pytest.mark.slow
    return [seed if seed < quick else pytest.param(seed, marks=slow) for seed in range(count)]
