"""The lines above what each site earns at a leaf's prices, in floats, with a bound on the error.

The gains, the shares and so the rents are the standalone checker's, bit for bit. Only the sums are
estimates. All their terms are 0 or more, so each operation errs by a share of the total.
"""

from typing import NamedTuple

import numpy as np

from dca.check_result import RAISED, SMALLEST, WHOLE_SHARE, PricedLeaf, WeightedLoss
from dca.proof.array_earnings import ROUNDOFF, blocks_of, carried, left_for, shortened
from dca.proof.array_game import ArrayGame, PriceArrays


class _Block(NamedTuple):
    """The offers that gain something in a few attacks: by site, by attack, then dearest first."""

    sites: np.ndarray
    attacks: np.ndarray
    gains: np.ndarray
    weights: np.ndarray
    needs: np.ndarray


class Offers:
    """Estimates `Leaves.lines`."""

    def __init__(self, game: ArrayGame, case: WeightedLoss) -> None:
        self._game, self._holdings = game, case.holdings
        self._least_weights = np.array(case.least_weights)
        # The arcs from nodes that may hold something, by receiver.
        incoming = game.incoming
        arcs = np.flatnonzero(game.arrays.capacity[incoming.indices])
        self._senders = incoming.indices[arcs].astype(np.min_scalar_type(game.size))
        self._weights, self._costs = incoming.data[arcs], game.incoming_costs[arcs]
        self._starts = arcs.searchsorted(incoming.indptr)
        self._degrees = np.diff(self._starts)

    def lines(
        self, leaf: PricedLeaf, columns: PriceArrays, needs: np.ndarray, lean: int
    ) -> np.ndarray:
        """For each node, the slope and intercept of its two lines, a little above or below."""
        game, holdings = self._game, self._holdings
        levels = np.array(leaf.levels).reshape(-1, 2).T / (game.unit or 1)
        differ = levels[0] != levels[1]
        q = self._least_weights + np.array(leaf.extra) if leaf.extra else self._least_weights
        weights, high = self._weights, np.array(holdings.high, float)[self._senders]
        if game.unit:
            low = np.array(holdings.low, float)[self._senders]
            weights = carried(weights, low, high)
        usable = (high > 0) & (weights > 0)

        sums, additions, blocks = np.zeros((4, game.size)), 0, 0
        for block in blocks_of(columns, self._degrees):
            priced = (column[block] for column in (*columns[:3], needs))
            offers = self._block(q, weights, usable, *priced)
            additions, blocks = max(additions, _add(sums[:2], offers, levels[0])), blocks + 1
            if not (again := differ.take(offers.sites)).all():
                offers = _Block(*(column[again] for column in offers))
            _add(sums[2:], offers, levels[1])
        sums[2:] = np.where(differ, sums[2:], sums[:2])
        sums *= 1 + lean * (additions + blocks + 4) * ROUNDOFF
        if not np.isfinite(sums).all():
            raise FloatingPointError
        return sums.T

    def _block(
        self,
        q: np.ndarray,
        weights: np.ndarray,
        usable: np.ndarray,
        attacks: np.ndarray,
        nodes: np.ndarray,
        prices: np.ndarray,
        needs: np.ndarray,
    ) -> _Block:
        """The offers to some priced pairs. `q` is by attack; `weights` and `usable` are by arc."""
        counts = self._degrees[nodes]
        ends = np.cumsum(counts)
        pairs = np.repeat(np.arange(len(nodes)), counts)
        arcs = (self._starts[nodes] + counts - ends).take(pairs)
        arcs += np.arange(len(arcs))
        gains = (prices * RAISED + SMALLEST).take(pairs)
        if self._game.has_transfer_costs:
            gains -= q[attacks].take(pairs) * self._costs.take(arcs)
        kept = np.flatnonzero((gains > 0) & usable.take(arcs))
        kept = kept.take(np.argsort(-gains.take(kept)))
        attacks = shortened(attacks)
        keys = attacks.take(pairs.take(kept)), self._senders.take(arcs.take(kept))
        kept = kept.take(np.lexsort(keys))
        pairs, arcs = pairs.take(kept), arcs.take(kept)
        sites = self._senders.take(arcs).astype(np.intp)
        return _Block(
            sites, attacks.take(pairs), gains.take(kept), weights.take(arcs), needs.take(pairs)
        )


def _add(sums: np.ndarray, offers: _Block, levels: np.ndarray) -> int:
    """Add each site's slope and intercept at its level. Return the most additions behind one."""
    sites, attacks, gains, weights, needs = offers
    if not len(sites):
        return 0
    # A run is the offers of one site in one attack.
    opens = np.ones(len(sites) + 1, bool)
    opens[1:-1] = (sites[1:] != sites[:-1]) | (attacks[1:] != attacks[:-1])
    runs = np.flatnonzero(opens)
    firsts, lengths = runs[:-1], runs[1:] - runs[:-1]

    level = levels.take(sites)
    with np.errstate(all="ignore"):  # as in the checker, where these only choose
        by_weight = weights * level <= needs
        shares = (np.where(by_weight, weights, needs / level) * WHOLE_SHARE).astype(np.int64)
    filled = left_for(shares, runs, WHOLE_SHARE) <= shares
    rents = np.maximum.reduceat(gains * filled, firsts)
    above = np.maximum(gains - np.repeat(rents, lengths), 0)

    owners = sites.take(firsts)
    slopes = rents + np.add.reduceat(above * (weights * by_weight), firsts)
    intercepts = np.add.reduceat(above * (needs * ~by_weight), firsts)
    sums[0] += np.bincount(owners, slopes, len(levels))
    sums[1] += np.bincount(owners, intercepts, len(levels))
    return int(lengths.max() + np.bincount(owners).max())
