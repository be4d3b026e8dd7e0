"""What one unit of resource can earn at a leaf's prices.

In each attack, a unit held at z goes to z and its out-neighbours, dearest first, up to the arc's
weight each and 1 in all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.model import whole_units
from dca.proof import dyadic
from dca.proof.certificate_steps import Prices


@dataclass(frozen=True)
class EarningsParams:
    """These trade time and memory, and change no verdict."""

    block_arcs: int = 120_000  # how many are in the cache at once, unless one attack has more


class Earned(NamedTuple):
    """By node, a number that is at least e(z) × 2**`Earnings.scale`."""

    by_node: dict[int, int]
    error: float  # the share of each by which it may be too large


class _Block(NamedTuple):
    """The arcs into some attacks' priced nodes: by sender, then by attack, then dearest first."""

    senders: np.ndarray
    firsts: np.ndarray  # the first arc of each sender
    longest: int  # the most arcs of one sender
    runs: np.ndarray  # the first arc of each sender in each attack, and then the end
    weights: np.ndarray
    prices: np.ndarray
    priced: np.ndarray  # for each arc, its receiver's position in `prices`


class Earnings:
    """Works them out for any leaf whose prices are whole at `price_scale`."""

    def __init__(self, arcs: sparse.csr_array, price_scale: int, params: EarningsParams) -> None:
        self._size = arcs.shape[0]
        self._block_arcs = params.block_arcs * (1 + self._size // 20_000)  # each scans the nodes
        incoming = (arcs + sparse.eye_array(self._size, format="csr")).T.tocsr()
        self._index = np.int32 if incoming.nnz < 2**31 else np.int64  # the shorter is quicker
        indices, indptr = incoming.indices.astype(self._index), incoming.indptr.astype(self._index)
        self._incoming = sparse.csr_array((incoming.data, indices, indptr), shape=arcs.shape)
        self._degrees = np.diff(self._incoming.indptr)
        self._weights = self._incoming.data
        self._widest = int(np.diff(arcs.indptr).max()) + 1
        self._grid = 62 - self._widest.bit_length()  # on which a sender's weights sum in 64 bits
        # `limit` leaves a weight 0, or more than a quarter of what it was. An estimate is at least
        # a weight times a price, so it is whole on this scale too.
        self._price_scale, self._weight_scale = price_scale, dyadic.scale_of(arcs.data) + 2
        self.scale = price_scale + self._weight_scale

    def limit(self, low: np.ndarray, high: np.ndarray) -> None:
        """Let arcs carry only whole units, from senders that hold from `low` to `high` of them."""
        senders = self._incoming.indices
        self._incoming.data = whole_units.carrying(self._weights, low[senders], high[senders])

    def of(self, leaf: Prices, exact: bool) -> Earned:
        """Unless `exact`, in floats, if they can hold every product."""
        if not exact:
            try:
                with np.errstate(all="raise"):
                    return self._estimated(leaf)
            except FloatingPointError:
                pass
        totals = np.zeros(self._size, object)
        for block in self._blocks(leaf):
            weights = dyadic.integers(block.weights, self._weight_scale)
            gains = np.minimum(weights, _left(weights, block.runs, 1 << self._weight_scale))
            gains *= dyadic.integers(block.prices, self._price_scale)[block.priced]
            totals[block.senders] += np.add.reduceat(gains, block.firsts)
        earners = np.flatnonzero(totals)
        return Earned(dict(zip(earners.tolist(), totals[earners].tolist(), strict=True)), 0.0)

    def _estimated(self, leaf: Prices) -> Earned:
        """Nothing is subtracted in floats, so each operation errs by a share of the total."""
        totals, longest, blocks = np.zeros(self._size), 0, 0
        for block in self._blocks(leaf):
            gains = np.multiply(block.weights, 2.0**self._grid, out=block.weights)
            # Rounding the earlier weights down leaves more for each arc, never less.
            left = _left(gains.astype(np.int64), block.runs, 1 << self._grid)
            np.minimum(gains, left, out=gains)
            gains *= block.prices.take(block.priced)
            totals[block.senders] += np.add.reduceat(gains, block.firsts)
            longest, blocks = max(longest, block.longest), blocks + 1
        rounding = (longest + blocks + 4) * dyadic.ROUNDOFF
        earners = np.flatnonzero(totals)
        above = totals[earners] * ((1 + rounding) / 2**self._grid)
        if not np.isfinite(above).all():
            raise FloatingPointError
        by_node = zip(earners.tolist(), dyadic.integers(above, self.scale).tolist(), strict=True)
        return Earned(dict(by_node), 2 * rounding + self._widest / 2**self._grid)

    def _blocks(self, leaf: Prices) -> Iterator[_Block]:
        arcs = np.cumsum(self._degrees[leaf.nodes], dtype=np.int64)
        edges = [0, len(arcs)] if len(arcs) else []
        if len(arcs) and arcs[-1] > self._block_arcs:
            cuts = leaf.attacks[arcs.searchsorted(np.arange(0, arcs[-1], self._block_arcs))]
            edges = [*np.unique(leaf.attacks.searchsorted(cuts)).tolist(), len(arcs)]
        for start, stop in pairwise(edges):
            yield self._block(*(x[start:stop] for x in (leaf.attacks, leaf.nodes, leaf.prices)))

    def _block(self, attacks: np.ndarray, nodes: np.ndarray, prices: np.ndarray) -> _Block:
        # Short integers are sorted in linear time. The attacks are in order, and stay so.
        attacks = (attacks - attacks[0]).astype(np.min_scalar_type(attacks[-1] - attacks[0]))
        order = np.argsort(-prices)
        order = order[np.argsort(attacks[order], kind="stable")]
        # The transpose lists each sender's arcs in that order.
        arcs = self._incoming[nodes[order].astype(self._index)].tocsc()
        counts = arcs.indptr[1:] - arcs.indptr[:-1]
        senders = np.flatnonzero(counts)
        firsts, priced = arcs.indptr[senders], arcs.indices.astype(np.intp)
        owners, opens = attacks.take(priced), np.ones(len(priced) + 1, bool)
        np.not_equal(owners[1:], owners[:-1], out=opens[1:-1])
        opens[firsts] = True
        runs = np.flatnonzero(opens)
        return _Block(senders, firsts, int(counts.max()), runs, arcs.data, prices[order], priced)


def _left(weights: np.ndarray, runs: np.ndarray, unit: int) -> np.ndarray:
    """What is left for each arc, when each run of arcs is filled from one unit.

    The running sum may wrap around in 64 bits. The differences within a run are still right.
    """
    before = np.cumsum(weights)
    before -= weights
    left = np.repeat(before.take(runs[:-1]) + unit, runs[1:] - runs[:-1])
    left -= before
    return np.maximum(left, 0, out=left)
