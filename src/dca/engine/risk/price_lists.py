"""Sums over prices that may number tens of millions, a stretch of attacks at a time.

The pairs are in rising order.
"""

from collections import defaultdict

import numpy as np

from dca.common.stretches import ENTRIES, stretches
from dca.engine.bounds.dual_function import Prices
from dca.engine.presolve import PresolvedGame, ranges
from dca.engine.recourse.blocks import by_block, shared
from dca.flow.state import Flow
from dca.model.allocation_set import AllocationSet
from dca.model.certificate import Leaf
from dca.model.whole_units import carrying

_MOST_BLOCKS = 64


class UnitEarnings:
    """What a unit at each node earns at some prices."""

    def __init__(self, game: PresolvedGame) -> None:
        self._game, self._flows = game, defaultdict[int, Flow](game.flow.fork)

    def __call__(
        self, prices: Prices, allocations: AllocationSet | None, threads: int
    ) -> np.ndarray:
        """Within a narrower set of whole `allocations`, arcs carry only what whole units allow."""
        from dca.flow.pricing import unit_earnings

        game, starts, arcs = self._game, _starts(self._game, prices), self._game.flow.arcs
        weights, senders = arcs["weight"], arcs["sender"]
        if allocations is not None:
            weights = carrying(weights, allocations.low[senders], allocations.high[senders])

        def add(block: slice, thread: int, earnings: np.ndarray) -> None:
            flow, span = self._flows[thread], slice(starts[block.start], starts[block.stop])
            flow.arcs["weight"] = weights
            ends, nodes = starts[block.start : block.stop + 1], game.nodes[prices.pairs[span]]
            order = np.empty(game.node_count, np.int64)
            unit_earnings(flow, ends - span.start, nodes, prices.amounts[span], order, earnings)

        blocks = stretches(starts, max(len(arcs), ENTRIES, len(prices.pairs) // _MOST_BLOCKS))
        return by_block(add, blocks, game.node_count, threads).sum(axis=0)


def ordered_leaf(game: PresolvedGame, prices: Prices, rate: float, threads: int) -> Leaf:
    """The prices times a `rate`, in the game's own numbering and order, which the check needs."""
    order, starts = np.argsort(game.origins), _starts(game, prices)
    counts, firsts = np.diff(starts)[order], starts[order]
    ends = np.append(0, np.cumsum(counts))
    attacks = np.repeat(game.origins[order].astype(np.int32), counts)
    nodes, amounts, blocks = np.empty_like(attacks), np.empty(len(attacks)), stretches(ends)

    def fill(number: int, _: int) -> None:
        block = blocks[number]
        places, span = (
            ranges(firsts[block], counts[block]),
            slice(ends[block.start], ends[block.stop]),
        )
        hit = game.nodes[prices.pairs[places]]
        by_node = np.argsort(attacks[span].astype(np.int64) * game.node_count + hit)
        nodes[span], amounts[span] = hit[by_node], prices.amounts[places[by_node]] * rate

    shared(fill, len(blocks), threads)
    return Leaf(attacks, nodes, amounts)


def _starts(game: PresolvedGame, prices: Prices) -> np.ndarray:
    """Where each attack's prices begin."""
    return prices.pairs.searchsorted(game.attacks.starts.astype(prices.pairs.dtype))
