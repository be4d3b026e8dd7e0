"""Lagrangian decomposition: a small branch and bound in each region of a large network.

Each node's cost of 1 is split among the regions by what their prices earn there. A region's tree
then bounds its own share of the cost, and the bounds add up.
"""

from functools import partial

import numpy as np
from scipy import sparse

from dca.common.tolerances import SOLVER_TOLERANCE, TINY
from dca.engine.bounds.branch_and_bound import BranchAndBound
from dca.engine.bounds.dual_function import DualFunction, Prices, leaf
from dca.engine.bounds.node_program import BudgetNode
from dca.engine.monitor import Monitor
from dca.model.certificate import Step

_IDLE = 0.01  # of the mean need; an attack that needs less joins no region


class Decomposition:
    """Improves on some prices one region at a time, the neediest first."""

    def __init__(
        self, dual: DualFunction, monitor: Monitor, prices: Prices, target: float, size: int
    ) -> None:
        self._dual, self._monitor, self._target, self._size = dual, monitor, target, size
        game, order = dual.game, np.argsort(prices.pairs)
        scale = dual.at(prices, target).earnings.max()
        self._prices = Prices(prices.pairs[order], prices.amounts[order] / scale)
        self._owners = game.attack_of(self._prices.pairs)
        whole = dual.at(self._prices, target)
        self._earnings, self._need = whole.earnings, float(whole.needs.sum())
        self._needs = np.zeros(len(game.totals))
        self._needs[whole.attacks] = whole.needs
        self._waiting = self._needs > _IDLE * whole.needs.mean()
        self._replaced = np.zeros(len(self._needs), bool)
        self._parts: list[Step] = []
        self.work = 0.0

        # Two attacks belong together when they draw on the same holders.
        nodes = game.nodes[self._prices.pairs]
        shape = (len(self._needs), game.node_count)
        priced = sparse.csr_array((self._prices.amounts, (self._owners, nodes)), shape=shape)
        draws = priced + priced @ game.arcs.T
        self._ties = draws.multiply(whole.earnings**8).tocsr() @ draws.T.tocsr()

    @property
    def least_budget(self) -> float:
        """What the prices and the regions so far prove."""
        return self._need / float(self._earnings.max())

    @property
    def left(self) -> int:
        """How many attacks are in no region yet."""
        return int(self._waiting.sum())

    def improve(self, work: float) -> None:
        """Branch in one more region, for at most this much work."""
        attacks = self._next_region()
        inside = np.isin(self._owners, attacks)
        start = Prices(self._prices.pairs[inside], self._prices.amounts[inside])
        others = self._earnings - self._dual.at(start, self._target).earnings
        costs = np.maximum(1 - others, 0)
        build = partial(BudgetNode, self._dual, self._target, costs)
        tree = BranchAndBound(build, self._monitor, attacks, start)
        tree.run(np.inf, work, depth_first=False)
        self.work += tree.work
        near, earnings = tree.earnings()
        gain = tree.bound - self._needs[attacks].sum()
        if gain > 1e-3 * tree.bound and (earnings <= costs[near] + SOLVER_TOLERANCE).all():
            others[near] += earnings
            self._earnings, self._need = others, self._need + gain
            self._replaced[attacks] = True
            self._parts.append(tree.proof())

    def proof(self) -> Step:
        """The prices outside the regions, with each region's tree as a part."""
        rest = ~self._replaced[self._owners]
        prices = Prices(self._prices.pairs[rest], self._prices.amounts[rest])
        return leaf(self._dual.game, prices, tuple(self._parts))

    def _next_region(self) -> np.ndarray:
        region: list[int] = []
        ties = self._ties
        pull, scores = np.zeros(len(self._needs)), self._needs
        while len(region) < self._size and (scores := scores * self._waiting).max() > 0:
            attack = int(scores.argmax())
            region.append(attack)
            self._waiting[attack] = False
            row = slice(ties.indptr[attack], ties.indptr[attack + 1])
            pull[ties.indices[row]] += ties.data[row]
            scores = pull / np.sqrt(self._needs + TINY)
        return np.sort(region)
