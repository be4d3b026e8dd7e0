"""What the built-in adapters share: the same meanings, and no claim taken on trust."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from dca.common.checks import instance
from dca.common.tolerances import PRECISION, SOLVER_TOLERANCE
from dca.errors import InputError, SolverError
from dca.solvers.program import Program, whole_bounds
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.watch import START_TOLERANCE, Listener, Watch, feasible, slack


class DoubtfulAnswer(SolverError):
    """The solver broke down or contradicted itself. More careful settings may help."""


class Adapter(ABC):
    """A solver whose subclass only translates, in `attempt`. This class judges the answer."""

    name: str
    log: bool | str = False

    def __repr__(self) -> str:
        return f"<{self.name} solver>"

    @abstractmethod
    def attempt(
        self, program: Program, options: Options, listener: Listener, careful: bool
    ) -> Solution:
        """Run the solver once and repeat what it says.

        The clock and the request to stop are the listener's, not the options'. The program has
        rows and columns. "Unbounded" may stand for "unbounded or infeasible". `careful` asks for
        the safest settings, after a run that failed.
        """

    def solve(self, program: Program, options: Options) -> Solution:
        """Minimise the program."""
        instance(program, "program", Program, "build one with dca.solvers.Program")
        instance(options, "options", Options, "pass dca.solvers.Options()")
        if options.start is not None and options.start.shape != program.cost.shape:
            raise InputError(
                f"start has shape {options.start.shape}, "
                f"but the program has {program.cost.size} columns"
            )
        if options.presolve is None:
            options = replace(options, presolve=not program.integer.any())
        return self.solve_watched(Watch(program, options, self.log))

    def solve_watched(self, watch: Watch) -> Solution:
        """Minimise a watch's program. The watch keeps the best point even if the solver fails."""
        options = watch.options
        try:
            if options.start is not None:
                watch.found(options.start, START_TOLERANCE)
            try:
                solution = self._judged(watch, careful=False)
                if solution.status is SolverStatus.INFEASIBLE and options.presolve:
                    # Presolve calls some feasible programs infeasible.
                    watch.options, watch.bound = replace(options, presolve=False), watch.floor
                    solution = self._judged(watch, careful=False)
            except DoubtfulAnswer:
                watch.bound = watch.floor
                solution = self._judged(watch, careful=True)
        except DoubtfulAnswer:
            if watch.stopped is not SolverStatus.INTERRUPTED:
                raise
            watch.bound = watch.floor
            return watch.solution(watch.stopped)
        except KeyboardInterrupt:
            return watch.solution(SolverStatus.INTERRUPTED)
        if watch.stopped is SolverStatus.INTERRUPTED:
            # Even a run that finished meanwhile must say so, or the caller's Ctrl-C is lost.
            return replace(solution, status=watch.stopped)
        return solution

    def _judged(self, watch: Watch, careful: bool) -> Solution:
        program = watch.program
        if _plainly_infeasible(program):
            return Solution(status=SolverStatus.INFEASIBLE, bound=math.inf)
        if stopped := watch.poll():
            return watch.solution(stopped)

        options = _solver_options(watch, careful)
        if program.matrix.data.any():
            answer = self.attempt(program, options, watch, careful)
        else:
            answer = _without_rows(program)

        if answer.status is SolverStatus.OPTIMAL:
            return self._optimum(watch, answer, options.gap)
        if answer.status in (SolverStatus.INFEASIBLE, SolverStatus.UNBOUNDED):
            return self._no_optimum(watch, answer.status, careful)
        if answer.values is not None:
            watch.found(answer.values)
        watch.proved(answer.bound)
        return watch.solution(watch.stopped or answer.status)

    def _optimum(self, watch: Watch, answer: Solution, gap: float) -> Solution:
        program = watch.program
        point = (
            None if answer.values is None else feasible(program, answer.values, SOLVER_TOLERANCE)
        )
        if point is None:
            raise self._doubt("called a point optimal that breaks the constraints")
        objective = float(program.cost @ point)
        bound = min(answer.bound, objective) if program.integer.any() else objective
        known = watch.best[0]
        if bound > known + slack(known):
            raise self._doubt(f"claimed a bound of {bound}, but a feasible point costs {known}")
        if objective <= known + slack(known):
            watch.best = (objective, point)
        objective = watch.best[0]
        if objective - bound > gap * abs(objective) + slack(objective):
            raise self._doubt(f"called {objective} optimal with a bound of only {bound}")
        watch.bound = max(bound, watch.floor)
        solution = watch.solution(SolverStatus.OPTIMAL)
        return replace(solution, duals=answer.duals, basis=answer.basis)

    def _no_optimum(self, watch: Watch, claim: SolverStatus, careful: bool) -> Solution:
        has_point = watch.best[1] is not None
        may_be_unbounded = watch.floor == -math.inf
        if claim is SolverStatus.UNBOUNDED and not may_be_unbounded:
            raise self._doubt("called a program unbounded whose columns bound its cost")
        if may_be_unbounded and not has_point:
            # Solvers confuse the two claims. Without costs, only one of them is possible.
            has_point = self._has_point(watch, careful)
            if watch.stopped is not None:
                return watch.solution(watch.stopped)
        if not has_point:
            return Solution(status=SolverStatus.INFEASIBLE, bound=math.inf)
        if claim is SolverStatus.UNBOUNDED:
            return Solution(status=claim)
        raise self._doubt("called a program infeasible that has a feasible point")

    def _has_point(self, watch: Watch, careful: bool) -> bool:
        free = replace(watch.program, cost=np.zeros_like(watch.program.cost))
        options = replace(watch.options, time_limit=watch.remaining(), basis=None)
        status = self._judged(Watch(free, options, self.log), careful).status
        if status not in (SolverStatus.OPTIMAL, SolverStatus.INFEASIBLE):
            watch.stopped = status
        return status is SolverStatus.OPTIMAL

    def _doubt(self, fault: str) -> DoubtfulAnswer:
        return DoubtfulAnswer(f"{self.name} {fault}; rescale the numbers or try another solver")


def promised_bound(program: Program, values: np.ndarray, gap: float) -> float:
    """The bound that "optimal within the gap" implies, for a solver that states none."""
    objective = float(program.cost @ values)
    return objective - gap * abs(objective)


def _solver_options(watch: Watch, careful: bool) -> Options:
    """The options as `attempt` takes them: plain data, with only the hints that are safe."""
    options = watch.options
    mixed = watch.program.integer.any()
    return Options(
        gap=options.gap,
        start=watch.best[1] if mixed and not careful else None,
        node_limit=options.node_limit if mixed else None,
        refute=options.refute,
        basis=None if mixed or careful else options.basis,
        presolve=options.presolve and not careful,
        threads=options.threads,
        seed=options.seed % 2_000_000_000,
    )


def _plainly_infeasible(program: Program) -> bool:
    """Crossed bounds, or an empty row that excludes 0. Some solvers take those for errors."""
    lower, upper = whole_bounds(program)
    starts = program.matrix.indptr
    empty = (starts[1:] == starts[:-1]) | (not program.matrix.data.any())
    return bool(
        (lower > upper).any()
        or (program.row_lower > program.row_upper).any()
        or (empty & ((program.row_lower > PRECISION) | (program.row_upper < -PRECISION))).any()
    )


def _without_rows(program: Program) -> Solution:
    """Solve a program whose rows say nothing: each column goes to its cheaper bound."""
    lower, upper = whole_bounds(program)
    cost = program.cost
    values = np.where(cost > 0, lower, np.where(cost < 0, upper, np.clip(0.0, lower, upper)))
    if not np.isfinite(values).all():
        return Solution(status=SolverStatus.UNBOUNDED)
    duals = None if program.integer.any() else np.zeros_like(program.row_lower)
    return Solution(
        status=SolverStatus.OPTIMAL, values=values, bound=float(cost @ values), duals=duals
    )
