"""A program restated so that a solver can see its small numbers beside its large ones.

Take a node worth 1 beside one worth 1e9. A solver scales their row by the larger, so the smaller
falls within its tolerance, and it proves a false optimum. But once a point that loses 5 is known,
a better one leaves at most 5e-9 of the large node short. Counted in such steps, both nodes have
coefficients near 1.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import LAST_BIT, LAST_DIGITS, PRECISION, SOLVER_TOLERANCE
from dca.solvers import Options, Program, Solution, SolverStatus
from dca.solvers.adapter import Adapter, DoubtfulAnswer
from dca.solvers.watch import START_TOLERANCE, Listener, Watch, box_bound, feasible

_WIDE = 1e4  # a ratio of coefficients in one row, past which a solver may overlook the smaller
_CLOSER = 10  # a smaller gain in scale is not worth another run
_ROUNDS = 4  # enough to lead from a cost through a variable of the user's to the nodes
_FINEST_ROW = 1e-6  # of its terms' size; to magnify a row further would magnify their rounding
_SEARCHED = (SolverStatus.OPTIMAL, SolverStatus.TIME_LIMIT, SolverStatus.NODE_LIMIT)
_MOST_ZOOMS = 8  # each gains at least a digit
_CUTOFF_ROOM = 0.01  # so that the best point lies well inside the next program


class ZoomSearch:
    """Runs the solver until it has seen the program at the scale of its best point's cost."""

    def __init__(
        self,
        program: Program,
        solver: Adapter,
        options: Options,
        clock: Listener,
        restated: Callable[[np.ndarray], Iterator[np.ndarray]],
    ) -> None:
        self._program, self._solver, self._options = program, solver, options
        self._clock, self._restated = clock, restated
        self._best: np.ndarray | None = None
        self._cost, self._floor, self._unit = math.inf, box_bound(program), 0.0

    def run(self) -> Solution:
        """The best point, with a bound and a status that it does not contradict."""
        program = self._program
        if _is_wide(replace(program, cost=np.append(program.cost[:-1], 0.0))):
            status, bound = self._close_in()
        else:
            status, bound = self._attempt(Zoom.whole(program), 1.0)
        if self._best is None:
            return Solution(status=status, bound=bound)
        cost = self._cost
        slack = SOLVER_TOLERANCE * abs(cost) + PRECISION * self._unit + self._rounding(self._best)
        bound = self._floor if bound > cost + slack else max(bound, self._floor)
        if status in (SolverStatus.OPTIMAL, SolverStatus.NODE_LIMIT):
            closed = cost - bound <= self._options.gap * abs(cost) + slack
            status = SolverStatus.OPTIMAL if closed else SolverStatus.NODE_LIMIT
        return Solution(status=status, values=self._best, objective=cost, bound=min(bound, cost))

    def _close_in(self) -> tuple[SolverStatus, float]:
        """Zoom in on each better point. Only the closest view's bound counts."""
        zoom = Zoom.below(self._program, math.inf)
        status, bound = self._attempt(zoom, 0.5)
        late = status is SolverStatus.TIME_LIMIT  # which was only half of the limit
        unit = self._unit
        for _ in range(_MOST_ZOOMS):
            if status not in _SEARCHED or self._cost <= self._floor:
                break
            cutoff = self._cost + _CUTOFF_ROOM * (abs(self._cost) or unit)
            last, zoom = zoom, Zoom.below(self._program, cutoff)
            if zoom.is_closer_than(last):
                bound = -math.inf
            elif not late:
                break
            status, found = self._attempt(zoom, 1.0)
            bound, late = max(bound, found), False
        return status, bound

    def _attempt(self, zoom: "Zoom", share_of_time: float) -> tuple[SolverStatus, float]:
        """One run of the solver, with its status and bound."""
        cost = zoom.program.cost.copy()
        cost[-1] += self._priced(zoom.origin)
        # Solvers' tolerances are absolute. Costs are brought to straddle 1, by an exact factor.
        sizes = np.abs(cost[:-1][cost[:-1] != 0])
        size = np.clip(1.0, sizes.min(), sizes.max()) if len(sizes) else 1.0
        self._unit = 2.0 ** math.floor(math.log2(size))
        options = replace(self._options, time_limit=self._clock.remaining() * share_of_time)
        watch = Watch(replace(zoom.program, cost=cost / self._unit), options, self._solver.log)
        try:
            found = self._solver.solve_watched(watch)
        except DoubtfulAnswer:
            if watch.best[1] is None and self._best is None:
                raise
            found = Solution(status=SolverStatus.NODE_LIMIT, values=watch.best[1])
        if found.values is not None:
            if found.status is SolverStatus.OPTIMAL:  # an earlier point may lean on a tolerance
                self._cost = math.inf
            self._consider(zoom.origin + zoom.step * found.values)
        if found.status is SolverStatus.INFEASIBLE and self._best is not None:
            return SolverStatus.NODE_LIMIT, -math.inf
        return found.status, found.bound * self._unit

    def _consider(self, values: np.ndarray) -> None:
        for later, point in enumerate(self._restated(values)):
            fits = not later or feasible(self._program, point, START_TOLERANCE) is not None
            if fits and (cost := self._priced(point)) < self._cost:
                self._best, self._cost = point, cost

    def _priced(self, point: np.ndarray) -> float:
        """Its cost. What is left when large terms cancel may be only their rounding."""
        cost = math.fsum(self._program.cost * point)
        return 0.0 if abs(cost) < self._rounding(point) else cost

    def _rounding(self, point: np.ndarray) -> float:
        """Of the cost. A column without an upper bound is as exact as the rows that set it."""
        program, sizes = self._program, np.abs(point)
        terms = abs(program.matrix).tocoo()
        setting = (program.upper[terms.col] == math.inf) & (terms.data > 0)
        rows, columns = terms.row[setting], terms.col[setting]
        np.maximum.at(sizes, columns, (terms @ sizes)[rows] / terms.data[setting])
        return LAST_BIT * float(np.abs(program.cost) @ sizes)


def _is_wide(program: Program) -> bool:
    """Whether the cost or a row has coefficients of very different sizes."""
    rows = abs(_with_cost(program))
    largest = np.repeat(rows.max(axis=1).toarray().ravel(), np.diff(rows.indptr))
    return bool((rows.data * _WIDE < largest).any())


class Zoom(NamedTuple):
    """A program whose point `z` stands for ``origin + step * z``. It lacks the origin's cost."""

    program: Program
    origin: np.ndarray
    step: np.ndarray

    @classmethod
    def whole(cls, program: Program) -> "Zoom":
        """The program as it is."""
        return cls(program, np.zeros(len(program.cost)), np.ones(len(program.cost)))

    @classmethod
    def below(cls, program: Program, cutoff: float) -> "Zoom":
        """One that keeps every point which costs at most `cutoff`."""
        lower, upper = _implied_bounds(program, cutoff)
        narrow = (upper - lower < 1) & (program.lower < program.upper)
        origin = np.where(narrow, np.where(upper == program.upper, upper, lower), 0.0)
        step = np.where(narrow, upper - lower, 1.0)
        matrix = sparse.csr_array(program.matrix * step)
        taken, size = program.matrix @ origin, abs(program.matrix) @ np.abs(origin)
        largest = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), _FINEST_ROW * size)
        factor = 1 / np.where(largest > 0, np.minimum(largest, 1.0), 1.0)
        matrix = sparse.csr_array(matrix * factor[:, None])
        matrix.eliminate_zeros()
        divisor = np.where(step > 0, step, 1.0)
        zoomed = replace(
            program,
            cost=program.cost * step,
            matrix=matrix,
            row_lower=(program.row_lower - taken) * factor,
            row_upper=(program.row_upper - taken) * factor,
            lower=np.where(narrow, (lower - origin) / divisor, program.lower),
            upper=np.where(narrow, (upper - origin) / divisor, program.upper),
        )
        return cls(zoomed, origin, step)

    def is_closer_than(self, other: "Zoom") -> bool:
        """Whether some column now counts in far smaller steps, or is fixed."""
        return bool((self.step * _CLOSER < other.step).any())


def _with_cost(program: Program) -> sparse.csr_array:
    rows = sparse.csr_array(sparse.vstack([program.matrix, sparse.csr_array([program.cost])]))
    rows.eliminate_zeros()
    return rows


def _implied_bounds(program: Program, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """The columns' bounds, tightened by what each row leaves when its other terms are least."""
    terms = sparse.coo_array(sparse.vstack([_with_cost(program), -program.matrix]))
    limits = np.concatenate([program.row_upper, [cutoff], -program.row_lower])
    counted = np.isfinite(limits[terms.row]) & (terms.data != 0)
    rows, columns, factors = terms.row[counted], terms.col[counted], terms.data[counted]
    lower, upper, rising = program.lower.copy(), program.upper.copy(), factors > 0
    for _ in range(_ROUNDS):
        least = factors * np.where(rising, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0.0
        total, size, unknown = (np.bincount(rows, x)[rows] for x in (least, abs(least), endless))
        room = limits[rows] - (total - least) + LAST_DIGITS * (size + np.abs(limits[rows]))
        bounds = np.where(unknown > endless, np.inf, room) / factors
        np.minimum.at(upper, columns[rising], bounds[rising])
        np.maximum.at(lower, columns[~rising], bounds[~rising])
        lower = np.where(program.integer, np.ceil(lower), lower)
        upper = np.where(program.integer, np.floor(upper), upper)
    upper = np.maximum(upper, program.lower)  # the bounds cross if no point is so cheap
    return np.minimum(lower, upper), upper
