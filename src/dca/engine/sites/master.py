"""The Benders master: the least value that some cuts allow, when a node may be open in part."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import PRECISION
from dca.engine.monitor import Monitor
from dca.model.allocation_set import AllocationSet
from dca.solvers import Program
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.growing import GrowingProgram

_RISK, _EXCESS, _OWN = 0, 1, 2  # the first columns, and their number
_NO_CUT = -1
_RETURNING = 10  # cuts in one round
_SOLVE_WORK, _PIVOT_WORK = 30_000, 0.5  # the second is for each entry: fitted to HiGHS


class CutRows(NamedTuple):
    """``slopes × risk + earnings @ (r, y) ≥ constants``, where a slope is 1 or 0."""

    earnings: np.ndarray
    constants: np.ndarray
    slopes: np.ndarray


class MasterOptimum(NamedTuple):
    """The solver's word for r and y, each cut's multiplier, and the price of the budget."""

    point: np.ndarray
    multipliers: np.ndarray
    budget_price: float
    excess: float  # by which the cuts on the ceiling are missed
    violated: np.ndarray  # the cuts outside the master that it misses most


class Master:
    """Only the `working` nodes have columns: y, and r as a share of their `top`.

    Values count in `scale`s. A cut is known by its position in the caller's `CutRows`.
    """

    def __init__(self, top: np.ndarray, costs: np.ndarray, scale: float, monitor: Monitor) -> None:
        self.scale, self.working, self.work = scale, np.empty(0, int), 0.0
        self._top, self._costs, self._monitor = top, costs, monitor
        self._amount = float(top.max()) or 1.0
        self._cuts = np.full(2, _NO_CUT)  # by row; the first two hold the budget and the sites
        # Those two rows get their limits from columns, since only a column's limits can change.
        self._program = GrowingProgram(
            Program(
                cost=np.array([1.0, 0, 0, 0]),
                matrix=sparse.csr_array(np.eye(2, 4, _OWN)),
                row_lower=np.zeros(2),
                row_upper=np.full(2, np.inf),
                lower=np.zeros(4),
                upper=np.full(4, np.inf),
                integer=np.zeros(4, bool),
            )
        )

    def admit(self, nodes: np.ndarray, cuts: CutRows) -> None:
        """Give some more nodes their columns."""
        if not len(nodes):
            return
        count, first, is_cut = len(nodes), _OWN + 2 + 2 * len(self.working), self._cuts != _NO_CUT
        columns = np.zeros((count, 2, len(self._cuts)))
        columns[:, 0, 0], columns[:, 1, 1] = -self._top[nodes] / self._amount, -1.0
        entries = self._entries(cuts.earnings, self._cuts[is_cut], nodes)
        columns[:, :, is_cut] = entries.T.reshape(count, 2, -1)
        costs = np.column_stack([np.zeros(count), self._costs[nodes] / self.scale])
        self._program.add_columns(columns.reshape(2 * count, -1), costs.ravel())
        links = np.tile([-1.0, 1.0], count), first + np.arange(2 * count), 2 * np.arange(count + 1)
        self._program.add_rows(sparse.csr_array(links), np.zeros(count))
        self.working = np.append(self.working, nodes)
        self._cuts = np.append(self._cuts, np.full(count, _NO_CUT))

    def exchange(self, leaving: np.ndarray, coming: np.ndarray, cuts: CutRows) -> None:
        """Drop the rows of the cuts at some positions, and then add the cuts at others."""
        goes = np.zeros(len(cuts.slopes) + 1, bool)
        goes[leaving] = True
        if (old := goes[self._cuts]).any():
            self._program.drop_rows(np.flatnonzero(old))
        if len(coming):
            slopes, entries = (
                cuts.slopes[coming],
                self._entries(cuts.earnings, coming, self.working),
            )
            rows = np.column_stack([slopes, 1 - slopes, np.zeros((len(coming), 2)), entries])
            self._program.add_rows(rows, cuts.constants[coming] / self.scale)
        self._cuts = np.append(self._cuts[~old], coming)

    def solve(
        self, allocations: AllocationSet, budget: float, penalty: float, cuts: CutRows
    ) -> MasterOptimum:
        """The optimum, when each unit of excess over the ceiling costs `penalty`."""
        program, nodes, n = self._program, self.working, len(self._top)
        top, most = self._top[nodes], allocations.sites_left + np.count_nonzero(allocations.forced)
        limits = np.empty((2, len(nodes) + 1, 2))
        limits[:, 0] = budget / self._amount, min(most, n)
        limits[0, 1:, 0], limits[0, 1:, 1] = allocations.low[nodes] / top, allocations.forced[nodes]
        limits[1, 1:, 0] = np.minimum(allocations.high[nodes] / top, 1)
        limits[1, 1:, 1] = allocations.high[nodes] > 0
        program.set_cost(_EXCESS, penalty)
        program.seconds, pivots = self._monitor.left, program.pivots
        found = program.solve(slice(_OWN, _OWN + limits[0].size), *limits.reshape(2, -1))
        entries = np.count_nonzero(is_cut := self._cuts != _NO_CUT) * len(nodes)
        self.work += _SOLVE_WORK + _PIVOT_WORK * (program.pivots - pivots + 5) * entries
        if found is None:
            self._monitor.check()
            raise DoubtfulAnswer("HiGHS could not solve a linear program of the search")
        point, multipliers = np.zeros(2 * n), np.zeros(len(cuts.slopes))
        shares = np.clip(found.values[_OWN + 2 :], 0, 1)
        point[nodes], point[n + nodes] = shares[::2] * top, shares[1::2]
        multipliers[self._cuts[is_cut]] = np.maximum(found.duals[is_cut], 0)
        price = max(0.0, found.duals[0]) * self.scale / self._amount
        risk, excess = found.values[:_OWN]
        used = np.flatnonzero(point)
        misses = (cuts.constants - cuts.earnings[:, used] @ point[used]) / self.scale
        misses -= np.where(cuts.slopes, risk, excess)
        misses[self._cuts[is_cut]] = 0.0
        worst = np.argsort(-misses, kind="stable")[:_RETURNING]
        return MasterOptimum(point, multipliers, price, excess, worst[misses[worst] > PRECISION])

    def _entries(self, earnings: np.ndarray, cuts: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """A row for each of these cuts, with two entries for each node."""
        columns = np.column_stack([nodes, len(self._top) + nodes]).ravel()
        factors = np.column_stack([self._top[nodes], np.ones(len(nodes))]).ravel()
        return earnings[np.ix_(cuts, columns)] * (factors / self.scale)
