"""Seeds for `parametrize`, of which a plain run takes a few, and a run with --slow all."""

import pytest


def seeds(count, quick):
    """The numbers below `count`. A plain run takes the first `quick`."""
    return [_seed(seed, seed < quick) for seed in range(count)]


def thinned(numbers):
    """A plain run takes every third, so seeds whose bits choose rules still cover them all."""
    return [_seed(seed, place % 3 == 0) for place, seed in enumerate(numbers)]


def _seed(seed, quick):
    return seed if quick else pytest.param(seed, marks=pytest.mark.slow)
