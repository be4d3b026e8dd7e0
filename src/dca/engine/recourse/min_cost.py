"""The recourse when transfers cost something, or nodes are open in part: a minimum-cost flow."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.interface import Recourse, Transfers
from dca.engine.recourse.tangents import Tangents, routes_of
from dca.flow.state import Attacks, Priced, Weights
from dca.model.response import stands

_NO_INTS, _NO_LONGS, _NO_FLOATS = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0)


class MinCostRecourse(Recourse):
    """Each pair has a price of its own, which is packed in single precision.

    A threshold's last fraction takes a whole unit even if amounts are `divisible`, which tightens
    the cuts.

    In place of an allocation r, a pass may be given r followed by y: how far each node is open,
    from 0 to 1. An arc then carries at most y times its receiver's need, and the cut has slopes in
    both. They are a site's `Tangents` at the level r / y. Where y is 0, the caller sets `levels`.
    """

    price_bytes = 4

    def __init__(
        self, game: PresolvedGame, monitor: Monitor, threads: int, divisible: bool
    ) -> None:
        from dca.flow.min_cost import new_cost_flow

        super().__init__(game, monitor, threads, divisible)
        self.levels = np.zeros(game.node_count)
        self._got, self._prices = np.zeros((2, len(game.nodes)))
        self._answered = np.zeros(len(game.sizes), bool)  # at the last point
        self._point = _NO_FLOATS
        self.close([])
        self._flows = defaultdict[int, Any](
            partial(new_cost_flow, game.node_count, len(self._links))
        )

    @property
    def work(self) -> int:
        flows = sum(int(flow.clock["work"][0]) for flow in list(self._flows.values()))
        return super().work + 2 * flows

    def run_blocks(
        self, resource: np.ndarray, attacks: np.ndarray, weights: Weights, blocks: list[slice]
    ) -> np.ndarray:
        from dca.flow.min_cost import CostOutput, min_cost_pass

        game, n = self.game, self.game.node_count
        if not np.array_equal(resource, self._point):
            self._point, self._answered[:] = np.array(resource, float), False
        if with_sites := len(resource) > n:
            np.divide(resource[:n], resource[n:], out=self.levels, where=resource[n:] > 0)
        by_pair = self._got, self._prices
        output = CostOutput(self.latest, *by_pair, _NO_FLOATS, _NO_LONGS, _NO_INTS, _NO_FLOATS)
        levels, works = self.levels * with_sites, [0]

        def answer(block: slice, thread: int, earnings: np.ndarray) -> None:
            if len(waiting := (some := attacks[block])[~self._answered[some]]):
                flow = self._stocked(self._point, thread)
                min_cost_pass(flow, game.attacks, waiting, game.in_units, output)
                self._answered[waiting] = True
            if (q := weights.on(block).at(self.latest[some])).any():
                priced = Priced(self._prices, np.ones(len(some)), q, game.in_units)
                works.append(
                    self._tangents.add(earnings.reshape(2, n), levels, some, priced, thread)
                )

        earnings = self._in_blocks(attacks, blocks, answer, 2 * n)
        self.charge(sum(works))
        return earnings[:, : len(resource)]

    def counted(self, attacks: np.ndarray) -> np.ndarray:
        game, pairs = self.game, self.game.pairs_of(attacks)
        got, theta = self._got[pairs], game.theta[pairs]
        forgiven = game.alpha[pairs] * np.maximum(1 - got / theta, 0) * stands(got, theta)
        owners = np.repeat(np.arange(len(attacks)), game.sizes[attacks])
        return np.maximum(self.latest[attacks] - np.bincount(owners, forgiven, len(attacks)), 0)

    def packed_prices(self, attacks: np.ndarray) -> np.ndarray:
        if len(attacks) and (attacks == np.arange(len(attacks))).all():  # which needs no gathering
            return self._prices[: self.game.attacks.starts[len(attacks)]].astype(np.float32)
        return self._prices[self.game.pairs_of(attacks)].astype(np.float32)

    def mixed_prices(
        self, parts: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]]
    ) -> np.ndarray:
        from dca.flow.earning import add_prices

        mixed = np.zeros(len(self.game.nodes))
        for attacks, weights, prices in parts:
            add_prices(self.game.attacks.starts, attacks, weights, prices, mixed)
        return mixed

    def transfers(self, resource: np.ndarray, attacks: Attacks, thread: int = 0) -> Transfers:
        from dca.flow.min_cost import CostOutput, min_cost_pass

        flow, nodes = self._stocked(np.array(resource, float), thread), attacks.pairs.nodes
        order, takers = np.arange(len(attacks.starts) - 1), flow.takers
        room = int((takers["end"] - takers["first"])[nodes].sum())
        unread = np.empty(len(order)), np.empty(len(nodes)), np.empty(len(nodes))
        used, ends = np.zeros(len(takers)), np.zeros(len(order), np.int64)
        output = CostOutput(*unread, used, ends, np.empty(room, np.int32), np.empty(room))
        min_cost_pass(flow, attacks, order, self.game.in_units, output)
        owners = np.repeat(order, np.diff(ends, prepend=0))
        arcs = self._links.take(output.arcs[: ends[-1]])
        return Transfers(owners, arcs, output.amounts[: ends[-1]], used)

    def close(self, links: Iterable[tuple[int, int]]) -> None:
        game, (arcs, costs) = self.game, self.game.arcs_by_cost
        arcs, holding = arcs.copy(), game.allocations.high[arcs["sender"]] > 0
        arcs["weight"][game.flow.places(links, arcs)] = 0.0
        self._links = arcs[holding]
        self._routes = routes_of(self._links, costs[holding], game.node_count)
        self._tangents, self._point = Tangents(game, self._routes), _NO_FLOATS
        self._held: dict[int, np.ndarray] = {}  # by thread

    def _stocked(self, point: np.ndarray, thread: int) -> Any:
        from dca.flow.min_cost import stock

        flow, n = self._flows[thread], self.game.node_count
        if self._held.get(thread) is not point:
            openings = point[n:] if len(point) > n else np.ones(n)
            stock(flow, self._routes, point[:n], openings, self.whole)
            self._held[thread] = point
        return flow
