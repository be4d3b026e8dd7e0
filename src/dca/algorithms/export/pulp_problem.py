"""A PuLP problem that a user has added to: solving it and reading its point, in PuLP 3.3 or 4."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pulp
from scipy import sparse

from dca.algorithms.export.zoom import ZoomSearch
from dca.errors import InputError, SolverError
from dca.solvers.adapter import Adapter
from dca.solvers.program import Program
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.pulp_settings import is_a
from dca.solvers.through_pulp import expression
from dca.solvers.watch import Listener

# PuLP 3's codes. Any other ending is "not solved".
_CODES = {SolverStatus.OPTIMAL: 1, SolverStatus.INFEASIBLE: -1, SolverStatus.UNBOUNDED: -2}
_FEASIBLE = 2
_NO_POINT = {-1: "infeasible", -2: "unbounded"}  # only PuLP 3 keeps a status on the problem
_SLACK = 1e-5  # the loosest tolerance that solvers have by default
_LARGEST_SCALE = 1e6  # CBC proves false optima once a variable nears 1e10

# From a solver's point, by name, to ways of changing it. The first says no more than is true of
# it, and any others count only if they fit the problem.
Restate = Callable[[dict[str, float]], Iterator[dict[str, float]]]


class SafeProblem(pulp.LpProblem):  # type: ignore[misc]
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
        found = ZoomSearch(program, solver, options, clock, restated).run()

    values = None if found.values is None else found.values[:-1]
    for at, variable in enumerate(variables):
        variable.varValue = None if values is None else float(values[at])
    if hasattr(problem, "assignStatus"):
        code = _CODES.get(found.status, 0)
        problem.assignStatus(code, code or (0 if values is None else _FEASIBLE))
    objective, bound = (sense * number + 0.0 for number in (found.objective, found.bound))
    return Solution(status=found.status, values=values, objective=objective, bound=bound)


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


def multiple(problem: Any, name: str, column: Any, scale: float) -> Any:
    """A variable that is `scale` times another, which is never negative.

    One that would be too large for a solver is an expression instead.
    """
    if scale == 1:
        return column
    if scale > _LARGEST_SCALE:
        return scale * column
    scaled, root = problem.add_variable(name, 0, None), math.sqrt(scale)
    # Solvers drop tiny coefficients, so each side takes half of the scale.
    problem.addConstraint(expression([(scaled, 1 / root), (column, -root)]) == 0, f"{name}_is")
    return scaled


def checked_point(problem: Any, columns: list[Any], scales: dict[str, float]) -> np.ndarray:
    """The values of some variables, if the problem holds a point that fits it as it now stands.

    A solver leaves values behind even when it finds no point, so every constraint is read.
    `scales` gives, by name, the size of each variable whose tolerance is not that of a 1.
    """
    if word := _NO_POINT.get(getattr(problem, "status", 0)):
        raise SolverError(f"the problem is {word}; change its constraints, and solve it again")
    variables = problem.variables()
    if all(variable.varValue is None for variable in variables):
        raise SolverError("the problem has no solution yet; call model.solve() first")
    values = {each.name: _value(each, scales.get(each.name, 1.0)) for each in variables}
    sizes = {each.name: scales.get(each.name, 1.0) for each in variables if not each.isInteger()}
    for constraint in problem.constraints():
        factors = [(variable.name, factor) for variable, factor in constraint.items()]
        terms = [values[name] * factor for name, factor in factors]
        size = max((sizes[name] * abs(f) for name, f in factors if name in sizes), default=1.0)
        excess = math.fsum(terms) + constraint.constant
        excess = -excess * constraint.sense if constraint.sense else abs(excess)
        if excess > _SLACK * (size + sum(map(abs, terms))):
            raise _misfit(f"the constraint {constraint.name or str(constraint)[:80]}")
    return np.array([_value(column) for column in columns])


def _value(variable: Any, size: float = 1.0) -> float:
    """A variable's value, rounded if it is whole. A solver drops one that is in no row."""
    low = -math.inf if variable.lowBound is None else variable.lowBound
    high = math.inf if variable.upBound is None else variable.upBound
    value = min(max(0.0, low), high) if variable.varValue is None else variable.varValue
    whole = round(value) if variable.isInteger() else value
    slack = _SLACK * (size + abs(value))
    if abs(whole - value) > slack or not low - slack <= value <= high + slack:
        raise _misfit(f"the limits of the variable {variable.name}")
    return float(whole)


def _misfit(what: str) -> SolverError:
    return SolverError(
        f"the solver's point breaks {what}, so the problem is infeasible, was stopped before it "
        "had a point, has changed since, or has a coefficient too large for the solver's "
        "tolerance; check the solver's status, and solve it again"
    )
