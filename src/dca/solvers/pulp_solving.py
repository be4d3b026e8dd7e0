"""Solving a PuLP problem that a user has added to, under PuLP 3.3 or 4."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pulp
from scipy import sparse

from dca.errors import InputError
from dca.solvers.adapter import Adapter, DoubtfulAnswer
from dca.solvers.program import Program
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.pulp_settings import is_a
from dca.solvers.watch import START_TOLERANCE, TOLERANCE, Listener, Watch, box_bound, feasible
from dca.solvers.zoom import Zoom, is_wide

# PuLP 3's codes. Any other ending is "not solved".
_CODES = {SolverStatus.OPTIMAL: 1, SolverStatus.INFEASIBLE: -1, SolverStatus.UNBOUNDED: -2}
_FEASIBLE = 2
_SEARCHED = (SolverStatus.OPTIMAL, SolverStatus.TIME_LIMIT, SolverStatus.NODE_LIMIT)
_MOST_ZOOMS = 8  # each gains at least a digit
_FINEST = 1e-9  # of the unit in which the solver counts the cost
_CUTOFF_ROOM = 0.01  # so that the best point lies well inside the next program
_ROUNDING = 2e-16  # of a sum of terms

# From a solver's point, by name, to ways of changing it. The first says no more than is true of
# it, and any others count only if they fit the problem.
Restate = Callable[[dict[str, float]], Iterator[dict[str, float]]]


class Problem(pulp.LpProblem):  # type: ignore[misc]
    """A PuLP problem on which HiGHS and CBC run without their unsafe presolve, unless it is set."""

    def solve(self, solver: Any = None, **keywords: Any) -> Any:
        run = super().solve
        return self._safely(solver, lambda safe: run(safe, **keywords))

    def sequentialSolve(
        self,
        objectives: Any,
        absoluteTols: Any = None,
        relativeTols: Any = None,
        solver: Any = None,
        debug: bool = False,
    ) -> Any:
        run = super().sequentialSolve
        return self._safely(
            solver, lambda safe: run(objectives, absoluteTols, relativeTols, safe, debug)
        )

    def _safely(self, solver: Any, run: Callable[[Any], Any]) -> Any:
        solver = solver or self.solver or getattr(pulp, "LpSolverDefault", None)
        safe = _without_presolve(solver)
        try:
            return run(safe)
        finally:
            if self.solver is safe:  # PuLP remembers it for the next call
                self.solver: Any = solver


def _without_presolve(solver: Any) -> Any:
    """For PuLP's HiGHS and CBC, a copy with presolve off, unless the user's settings say otherwise.

    An object of a subclass comes back as it is, since it may keep what it learns on itself.
    """
    known = is_a(solver, "HiGHS", "HiGHS_CMD", "COIN_CMD")
    if not known or not type(solver).__module__.startswith("pulp."):
        return solver
    safe = copy.copy(solver)
    if is_a(solver, "HiGHS"):
        safe.optionsDict = {"presolve": "off"} | solver.optionsDict
    else:  # CBC's `presolve` is that of its LPs. What fails there is the integer preprocessing.
        first = "preprocess off" if is_a(solver, "COIN_CMD") else "presolve=off"
        safe.options = [first, *solver.options]
    return safe


def solve(problem: Any, solver: Adapter, options: Options, restate: Restate) -> Solution:
    """Solve the problem as it now stands with an adapter, and leave the point in its variables.

    The objective and the bound are in the problem's own sense and units.
    """
    clock = Listener(options.time_limit)
    if problem.has_sos() if hasattr(problem, "has_sos") else problem.sos1 or problem.sos2:
        raise InputError(
            "the problem has special ordered sets, which model.solve does not take; state them "
            "with binary variables, or call model.problem.solve"
        )
    variables, sense = problem.variables(), float(problem.sense)
    found = Solution(status=SolverStatus.TIME_LIMIT)
    if (program := _program(problem, variables, clock)) is not None:
        names = [variable.name for variable in variables]

        def restated(values: np.ndarray) -> Iterator[np.ndarray]:
            named = dict(zip(names, values[:-1].tolist(), strict=True))
            return (np.array([*(named | changes).values(), 1.0]) for changes in restate(named))

        program = replace(program, cost=program.cost * sense)
        found = _Search(program, solver, options, clock, restated).run()

    values = None if found.values is None else found.values[:-1]
    for at, variable in enumerate(variables):
        variable.varValue = None if values is None else float(values[at])
    if hasattr(problem, "assignStatus"):
        code = _CODES.get(found.status, 0)
        problem.assignStatus(code, code or (0 if values is None else _FEASIBLE))
    objective, bound = (sense * number + 0.0 for number in (found.objective, found.bound))
    return Solution(status=found.status, values=values, objective=objective, bound=bound)


class _Search:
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
        if is_wide(replace(program, cost=np.append(program.cost[:-1], 0.0))):
            status, bound = self._close_in()
        else:
            status, bound = self._attempt(Zoom.whole(program), 1.0)
        if self._best is None:
            return Solution(status=status, bound=bound)
        cost = self._cost
        slack = TOLERANCE * abs(cost) + _FINEST * self._unit + self._rounding(self._best)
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

    def _attempt(self, zoom: Zoom, share_of_time: float) -> tuple[SolverStatus, float]:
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
        return _ROUNDING * float(np.abs(program.cost) @ sizes)


def _program(problem: Any, variables: list[Any], clock: Listener) -> Program | None:
    """The problem, or None if time runs out. A last column, fixed at 1, has the constant cost."""
    place = {variable.name: at for at, variable in enumerate(variables)}
    if len(place) < len(variables):
        twice = next(each.name for at, each in enumerate(variables) if place[each.name] != at)
        raise InputError(f"two variables of the problem are named {twice!a}; rename one")
    cost = np.zeros(len(variables) + 1)
    if problem.objective is not None:
        for variable, factor in problem.objective.items():
            cost[place[variable.name]] += factor
        cost[-1] = problem.objective.constant
    entries, columns, starts, lower, upper = [], [], [0], [], []
    for constraint in problem.constraints():
        if not clock.remaining():
            return None
        for variable, factor in constraint.items():
            entries.append(factor)
            columns.append(place[variable.name])
        starts.append(len(entries))
        lower.append(-math.inf if constraint.sense == pulp.LpConstraintLE else -constraint.constant)
        upper.append(math.inf if constraint.sense == pulp.LpConstraintGE else -constraint.constant)
    return Program(
        cost=cost,
        matrix=sparse.csr_array((entries, columns, starts), (len(lower), len(cost)), dtype=float),
        row_lower=np.array(lower),
        row_upper=np.array(upper),
        lower=np.array([-math.inf if v.lowBound is None else v.lowBound for v in variables] + [1]),
        upper=np.array([math.inf if v.upBound is None else v.upBound for v in variables] + [1]),
        integer=np.array([variable.isInteger() for variable in variables] + [False]),
    )
