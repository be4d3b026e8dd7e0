"""What a unit at each node earns at a leaf's prices, in floats, with a bound on the error."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dca.check_result import Holdings
from dca.model import whole_units
from dca.proof.array_game import ArrayGame, PriceArrays

BLOCK_ARCS = 120_000  # how many are in the cache at once, unless one attack has more
_SAMPLED = 7
ROUNDOFF = 2.0**-52  # twice the share by which one operation on floats can err, if it is in range

# Which way an estimate errs.
AGAINST_THE_LEAF, FOR_THE_LEAF, EXACT = 1, -1, 0


class Supply:
    """Estimates `Leaves.earnings`."""

    def __init__(self, game: ArrayGame) -> None:
        self._full = self._incoming = game.incoming
        self._size, self._degrees = game.size, np.diff(game.incoming.indptr)
        self._widest = int(np.diff(game.arrays.arcs.indptr).max()) + 1
        self._grid = 62 - self._widest.bit_length()  # on which a sender's weights sum in 64 bits
        self._limits: tuple[list[float], list[float]] | None = None

    def earnings(self, leaf: PriceArrays, holdings: Holdings, lean: int) -> np.ndarray:
        """Each e(z), a little above or below.

        Nothing is subtracted in floats, so each operation errs by a share of the total.
        """
        if holdings.unit and self._limits != (holdings.low, holdings.high):
            self._limits = holdings.low.copy(), holdings.high.copy()
            low, high = np.array(self._limits, float)[:, self._full.indices]
            high = np.minimum(high, float(holdings.budget))
            self._incoming = self._full.copy()
            self._incoming.data = carried(self._full.data, low, high)
        totals, longest, blocks = np.zeros(self._size), 0, 0
        for block in blocks_of(leaf, self._degrees):
            longest = max(longest, self._add(totals, *(column[block] for column in leaf[:3])))
            blocks += 1
        error = (longest + blocks + 4) * ROUNDOFF
        if lean == FOR_THE_LEAF:
            error += self._widest / 2**self._grid
        totals *= (1 + lean * error) / 2**self._grid
        if not np.isfinite(totals).all():
            raise FloatingPointError
        return totals

    def _add(
        self, totals: np.ndarray, attacks: np.ndarray, nodes: np.ndarray, prices: np.ndarray
    ) -> int:
        """Add these earnings, times 2**grid, and return the most arcs that one sender has."""
        attacks = shortened(attacks)
        order = np.argsort(-prices)
        order = order[np.argsort(attacks[order], kind="stable")]
        # The transpose lists the arcs by sender, then by attack, then dearest first.
        arcs = self._incoming[nodes[order].astype(self._incoming.indices.dtype)].tocsc()
        counts = arcs.indptr[1:] - arcs.indptr[:-1]
        senders = np.flatnonzero(counts)
        firsts, priced = arcs.indptr[senders], arcs.indices.astype(np.intp)
        # A run is the arcs of one sender in one attack.
        owners, opens = attacks.take(priced), np.ones(len(priced) + 1, bool)
        np.not_equal(owners[1:], owners[:-1], out=opens[1:-1])
        opens[firsts] = True
        gains = np.multiply(arcs.data, 2.0**self._grid, out=arcs.data)
        # Rounding the earlier weights down leaves more for each arc, never less.
        left = left_for(gains.astype(np.int64), np.flatnonzero(opens), 1 << self._grid)
        np.minimum(gains, left, out=gains)
        gains *= prices[order].take(priced)
        totals[senders] += np.add.reduceat(gains, firsts)
        return int(counts.max())


def carried(weights: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """`Holdings.carried` for many arcs, from senders that hold from `low` to `high` units."""
    shares = whole_units.carrying(weights, low, high)
    return np.nextafter(shares, np.sign(shares))


def blocks_of(leaf: PriceArrays, degrees: np.ndarray) -> Iterator[slice]:
    """The prices of a few whole attacks at a time. `degrees` counts the arcs into each node."""
    size = BLOCK_ARCS * (1 + len(degrees) // 20_000)  # each block scans the nodes
    # Counting the arcs of every few prices is enough, and spares memory.
    arcs = np.cumsum(degrees[leaf.nodes[::_SAMPLED]], dtype=np.int64) * _SAMPLED
    edges = [0, len(leaf.nodes)]
    if arcs[-1] > size:
        cuts = leaf.attacks[::_SAMPLED][arcs.searchsorted(np.arange(0, arcs[-1], size))]
        edges = [*np.unique(leaf.attacks.searchsorted(cuts)).tolist(), len(leaf.nodes)]
    return (slice(start, stop) for start, stop in pairwise(edges))


def shortened(attacks: np.ndarray) -> np.ndarray:
    """Rising attacks, counted from the first. Short integers are sorted in linear time."""
    return (attacks - attacks[0]).astype(np.min_scalar_type(attacks[-1] - attacks[0]))


def left_for(weights: np.ndarray, runs: np.ndarray, unit: int) -> np.ndarray:
    """What is left for each arc, when each run of arcs is filled from one unit.

    The running sum may wrap around in 64 bits. The differences within a run are still right.
    """
    before = np.cumsum(weights)
    before -= weights
    left = np.repeat(before.take(runs[:-1]) + unit, runs[1:] - runs[:-1])
    left -= before
    return np.maximum(left, 0, out=left)
