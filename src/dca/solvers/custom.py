"""A user's own solver, held to the same meanings as the built-in ones."""

import math
from dataclasses import replace

import numpy as np

from dca.common.checks import as_float, shown
from dca.errors import SolverError
from dca.solvers.adapter import Adapter, DoubtfulAnswer, promised_bound
from dca.solvers.program import Program
from dca.solvers.protocol import Options, Solution, Solver, SolverStatus
from dca.solvers.watch import Listener


class Custom(Adapter):
    """Calls `solver` in the calling thread, and checks the form of what it returns."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.name = solver, type(solver).__name__

    def attempt(
        self, program: Program, options: Options, listener: Listener, careful: bool
    ) -> Solution:
        options = replace(
            options,
            time_limit=listener.remaining(),
            should_stop=lambda: listener.poll() is not None,
        )
        try:
            answer = self.solver.solve(program, options)
        except Exception as error:
            raise DoubtfulAnswer(f"solver {self.name}.solve raised {error!a}") from error
        if not isinstance(answer, Solution):
            raise self._malformed(shown(answer), "return a dca.solvers.Solution")
        if not isinstance(answer.status, str) or answer.status not in list(SolverStatus):
            words = ", ".join(repr(status.value) for status in SolverStatus)
            raise self._malformed(f"the status {shown(answer.status)}", f"use one of {words}")
        status, bound = SolverStatus(answer.status), as_float(answer.bound)
        if math.isnan(bound):
            raise self._malformed(f"the bound {shown(answer.bound)}", "give a number or omit it")
        rows, columns = program.matrix.shape
        values = self._vector(answer.values, "values", columns, "column")
        duals = self._vector(answer.duals, "duals", rows, "row")
        if status is SolverStatus.OPTIMAL:
            if values is None:
                raise self._malformed("'optimal' without values", "give the point too")
            if bound == -math.inf:
                bound = promised_bound(program, values, options.gap)
        return replace(answer, status=status, values=values, bound=bound, duals=duals)

    def _vector(self, raw: object, name: str, size: int, unit: str) -> np.ndarray | None:
        if raw is None:
            return None
        remedy = f"give None or one finite number for each {unit}, {size} in all"
        try:
            vector = np.array(raw, dtype=float)
        except (TypeError, ValueError) as error:
            raise self._malformed(f"{name} that are not numbers", remedy) from error
        if vector.shape != (size,):
            raise self._malformed(f"{name} of shape {vector.shape}", remedy)
        if not np.isfinite(vector).all():
            raise self._malformed(f"{name} that are not finite", remedy)
        return vector

    def _malformed(self, what: str, remedy: str) -> SolverError:
        return SolverError(f"solver {self.name}.solve returned {what}; {remedy}")
