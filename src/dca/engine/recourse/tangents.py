"""What each site earns at given prices, as a line above that concave function of its stock."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.blocks import blocks_of, by_block
from dca.flow.state import Priced, Routes
from dca.model.allocation_set import AllocationSet
from dca.model.whole_units import carrying


def routes_of(arcs: np.ndarray, costs: np.ndarray, nodes: int) -> Routes:
    """Some of a game's `arcs_by_cost`, as the kernels take them."""
    starts = np.searchsorted(arcs["receiver"], np.arange(nodes + 1))
    return Routes(starts, arcs["sender"].copy(), arcs["weight"].copy(), costs)


class Tangents:
    """For the senders of some `routes`. See `flow.earning` for the method."""

    def __init__(self, game: PresolvedGame, routes: Routes) -> None:
        from dca.flow.earning import new_ledger

        self._game, self._routes = game, routes
        self._ledgers = defaultdict[int, Any](
            partial(new_ledger, game.node_count, len(routes.costs))
        )

    def add(
        self,
        lines: np.ndarray,
        levels: np.ndarray,
        attacks: np.ndarray,
        priced: Priced,
        thread: int,
    ) -> int:
        """Add the slopes at these levels to row 0 of `lines`, and the intercepts to row 1.

        Returns the work.
        """
        from dca.flow.earning import tangent_pass

        ledger = self._ledgers[thread]
        return tangent_pass(
            ledger, self._routes, self._game.attacks, attacks, priced, levels, lines
        )


def site_lines(
    game: PresolvedGame,
    pairs: np.ndarray,
    prices: np.ndarray,
    q: np.ndarray,
    allocations: AllocationSet,
    threads: int,
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """From levels, and the sites wanted, to their tangents at a certificate's prices and weights.

    In whole units, an arc carries only what these allow within the `allocations`.
    """
    (arcs, costs), n, by_pair = game.arcs_by_cost, game.node_count, np.zeros(len(game.nodes))
    by_pair[pairs] = prices
    if game.in_units:
        arcs, senders = arcs.copy(), arcs["sender"]
        arcs["weight"] = carrying(
            arcs["weight"], allocations.low[senders], allocations.high[senders]
        )
    attacks = np.flatnonzero(game.sums(by_pair))
    blocks, ones = (
        blocks_of(game.transfers[attacks] + game.sizes[attacks], n),
        np.ones(len(attacks)),
    )

    def lines_at(levels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        used = wanted[arcs["sender"]]
        tangents = Tangents(game, routes_of(arcs[used], costs[used], n))

        def add(block: slice, thread: int, lines: np.ndarray) -> None:
            priced = Priced(by_pair, q[attacks[block]], ones[block], game.in_units)
            tangents.add(lines.reshape(2, n), levels, attacks[block], priced, thread)

        return by_block(add, blocks, 2 * n, threads).sum(axis=0).reshape(2, n)

    return lines_at
