"""Prices for every attack at once, by Chambolle and Pock's first-order method."""

import numpy as np
from scipy import sparse

from dca.common.tolerances import TINY
from dca.engine.bounds.dual_function import DualFunction, DualValue, Prices
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.programs.layout import lay_out

_PACE = 4.0  # the primal steps over the dual ones; from 2 to 6 converge about equally
_MOST_COLUMNS = 160  # of a knapsack's table; values are rounded to fit, which only blunts prices
_MOST_LOST = 40  # nodes; when an attack loses more, whole sets add little to LP(R)
_MOST_TRANSFERS = 4_000_000  # past this, too few iterations fit in a run
_WORK_PER_CALL = 5e6  # between looks at the clock
_NEGLIGIBLE = 1e-4  # smaller prices would swell a certificate, and add nothing


def suits(game: PresolvedGame, target: float) -> bool:
    """Whether the method is likely to pay, at about this target."""
    values = game.alpha
    few_lost = target <= _MOST_LOST * values.mean()
    return bool(few_lost and game.transfers.sum() + len(values) <= _MOST_TRANSFERS)


class ChambollePock:
    """Works on the attacks worth more than `floor`.

    `prices` are the latest, and `dual_value` what they prove. `spent` guesses their limit.
    """

    prices: Prices
    dual_value: DualValue

    def __init__(self, dual: DualFunction, monitor: Monitor, floor: float, start: np.ndarray):
        from dca.flow.primal_dual import HOLDER, PAIR, SENDER, TRANSFER

        self._dual, self._monitor = dual, monitor
        self._game = game = dual.game
        n, hits = game.node_count, game.hits(game.above(floor))
        arcs = sparse.csr_array(game.arcs + sparse.eye_array(n))
        arcs.eliminate_zeros()
        self._layout = layout = lay_out(hits, arcs)
        self._indices, self._starts = hits.data - 1, hits.indptr.astype(np.int64)
        self._inward, self._target = arcs.tocsc(), 0.0

        # Pock and Chambolle's diagonal steps, with each amount measured in nearby thresholds.
        theta, weight = game.theta[self._indices], layout.t_weight
        size = theta[layout.t_into]
        reach = np.bincount(layout.t_sender, weight, n)
        held = np.bincount(layout.t_sender, weight * size, n) / np.maximum(reach, TINY)
        self._holders = holders = np.zeros(n, HOLDER)
        holders["resource"], holders["earning"] = start, 1.0
        holders["low"], holders["high"] = game.allocations.low, game.allocations.high
        holders["step"] = (
            held * _PACE / np.maximum(1, reach + np.bincount(layout.source_node, None, n))
        )
        self._pairs = pairs = np.zeros(len(theta), PAIR)
        pairs["theta"] = pairs["demand"] = theta
        pairs["price_step"] = 1 / (_PACE * theta * (1 + np.bincount(layout.t_into)))
        self._senders = senders = np.zeros(len(layout.source_node), SENDER)
        senders["node"] = layout.source_node
        senders["step"] = 1 / (
            _PACE * (held[layout.source_node] + np.bincount(layout.t_source, size))
        )
        self._transfers = transfers = np.zeros(len(size), TRANSFER)
        transfers["pair"], transfers["sender"] = layout.t_into, layout.t_source
        transfers["node"], transfers["weight"] = layout.t_sender, weight
        transfers["step"] = _PACE * size / 3
        transfers["limit_step"] = 1 / (_PACE * (size + weight * held[layout.t_sender]))

    @property
    def spent(self) -> float:
        """The total of the method's own allocation, which need not meet the target."""
        return float(self._holders["resource"].sum())

    def work(self, target: float) -> float:
        """The cost of one iteration, fitted to that of the search."""
        return 0.4 * len(self._transfers) + len(self._pairs) * (2 + self._columns(target) / 10)

    def _columns(self, target: float) -> int:
        return int(min(target, _MOST_COLUMNS)) if self._game.whole or not target else _MOST_COLUMNS

    def _iterate(self, target: float, iterations: int) -> None:
        from dca.flow.primal_dual import iterate

        table = np.empty((np.diff(self._starts).max() + 1, self._columns(target) + 1))
        state = self._holders, self._starts, self._pairs, self._senders, self._transfers, table
        piece = max(1, int(_WORK_PER_CALL / self.work(target)))
        for done in range(0, iterations, piece):
            self._monitor.check()
            iterate(*state, _PACE, min(piece, iterations - done))

    def _best_supplier(self, earnings: np.ndarray) -> np.ndarray:
        """For each pair, the most that a node which can supply it earns."""
        # A node that is full may rightly earn more than the others.
        limit = np.where(self._holders["resource"] < self._holders["high"], np.inf, 1.0)
        earnings, inward = np.minimum(earnings, limit), self._inward
        best = np.maximum.reduceat(earnings[inward.indices], inward.indptr[:-1])
        return best[self._layout.x_node]

    def run(self, target: float, iterations: int) -> None:
        """Iterate, and take the mean of the prices on the way."""
        game, pairs, columns = self._dual.game, self._pairs, self._columns(target)
        values = game.alpha[self._indices]
        steps = np.round(values * (columns / max(target, TINY)))
        pairs["value"] = np.where(values > target, columns + 1, steps)
        if target < self._target:  # the demands have left the hull, and no step would lead back
            pairs["demand"] = pairs["theta"]
        self._target = target
        pairs["price_sum"] = 0.0
        self._iterate(target, iterations)

        # One node that earns too much would spoil the whole bound, so prices are scaled locally.
        amounts = pairs["price_sum"] / iterations
        self._adopt(amounts, target)
        for _ in range(2):
            amounts = amounts / np.maximum(self._best_supplier(self.dual_value.earnings), 0.5)
            self._adopt(amounts, target)

    def _adopt(self, amounts: np.ndarray, target: float) -> None:
        priced = amounts > _NEGLIGIBLE
        self.prices = Prices(self._indices[priced], amounts[priced])
        self.dual_value = self._dual.at(self.prices, target)
