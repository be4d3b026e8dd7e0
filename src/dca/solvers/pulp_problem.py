"""A program as a PuLP problem, and the point that a solver left in one, under PuLP 3.3 or 4."""

import math
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np
import pulp

from dca.errors import SolverError
from dca.solvers.program import Program, one_sided, whole_bounds
from dca.solvers.watch import Listener

_NO_POINT = {-1: "infeasible", -2: "unbounded"}  # only PuLP 3 keeps a status on the problem
_SLACK = 1e-5  # the loosest tolerance that solvers have by default
_LARGEST_SCALE = 1e6  # CBC proves false optima once a variable nears 1e10


def expression(terms: Iterable[tuple[Any, float]]) -> Any:
    """The sum of variables times coefficients."""
    return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(list(terms))


def fill(problem: Any, program: Program, listener: Listener, named: bool = False) -> list[Any]:
    """Put the program into an empty problem, until the listener says stop, and give its variables.

    With `named`, they take the program's names.
    """

    def heeding(items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        return takewhile(lambda item: item[0] % 256 or not listener.poll(), enumerate(items))

    lower, upper = (
        [bound if math.isfinite(bound) else None for bound in side.tolist()]
        for side in whole_bounds(program)
    )
    column_names, row_names = (program.column_names, program.row_names) if named else (None, None)
    columns = [
        problem.add_variable(
            column_names[at] if column_names else f"c{at}",
            lower[at],
            upper[at],
            "Integer" if whole else "Continuous",
        )
        for at, whole in heeding(program.integer.tolist())
    ]
    if listener.stopped:
        return columns
    problem.setObjective(expression(zip(columns, program.cost.tolist(), strict=True)))
    matrix = program.matrix
    for at, (row, sense, limit) in heeding(zip(*one_sided(program), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        total = expression([(columns[j], entry) for j, entry in terms] or [(columns[0], 0.0)])
        limit = float(limit)
        problem.addConstraint(
            total <= limit if sense == "<" else total >= limit if sense == ">" else total == limit,
            row_names[row] if row_names else f"r{at}",
        )
    return columns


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
