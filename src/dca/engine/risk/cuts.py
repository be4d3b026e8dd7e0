"""What stands behind a cut on a weighted loss, and the prices that a mix of cuts comes to."""

from typing import NamedTuple

import numpy as np

from dca.engine.bounds.dual_function import Prices
from dca.engine.recourse import Recourse
from dca.engine.risk.weighted_dual import WeightedPrices


class Cut(NamedTuple):
    """The weights `q` of some attacks, and their pairs' packed `prices`.

    A cut on the `objective` bounds the value. Any other says that its attacks keep to the ceiling.
    """

    attacks: np.ndarray
    q: np.ndarray
    prices: np.ndarray
    objective: bool = True


Mix = list[tuple[Cut, float]]  # each cut with its share


def prices_of(mix: Mix, recourse: Recourse, base: np.ndarray) -> WeightedPrices:
    """The cuts' prices, and their weights beyond the objective's `base`, mixed as the cuts are."""
    parts = ((cut.attacks, cut.q * share, cut.prices) for cut, share in mix)
    amounts, extra = recourse.mixed_prices(parts), np.zeros(len(base))
    for (attacks, q, _, objective), share in mix:
        extra[attacks] += share * (q - objective * base[attacks])
    priced = amounts > 0
    pairs = np.arange(len(priced), dtype=np.min_scalar_type(-max(len(priced), 2**31)))[priced]
    return WeightedPrices(Prices(pairs, amounts[priced]), np.maximum(extra, 0))
