"""Turn whatever a user passes as ``solver=`` into a `Solver`."""

import inspect
import sys
from typing import Any

from dca.common.checks import choice, shown
from dca.errors import InputError
from dca.solvers.adapter import Adapter
from dca.solvers.cbc import Cbc
from dca.solvers.custom import Custom
from dca.solvers.gurobi import Gurobi
from dca.solvers.highs import Highs
from dca.solvers.protocol import Solver

_NAMED: dict[str, type[Adapter]] = {"highs": Highs, "cbc": Cbc, "gurobi": Gurobi}


def get_solver(solver: object) -> Adapter:
    """The solver that a name or an object stands for.

    Parameters
    ----------
    solver : str or object
        ``"highs"``, ``"cbc"``, ``"gurobi"``, a `Highs`, `Cbc` or `Gurobi` object, a PuLP
        solver object, or a `Solver` of your own.

    Raises
    ------
    InputError
        For anything else.
    MissingDependencyError
        If that solver is not installed.

    Examples
    --------
    >>> from dca.solvers import Options, Program
    >>> program = Program(cost=[3, 2], matrix=[[2, 1]], row_lower=3, row_upper=9,
    ...                   lower=0, upper=5, integer=True)
    >>> get_solver("highs").solve(program, Options()).objective
    5.0
    """
    if isinstance(solver, Adapter):
        return solver
    if isinstance(solver, str):
        return _NAMED[choice(solver, "solver", _NAMED)]()
    if isinstance(solver, type):
        raise InputError(f"solver is the class {solver.__name__}; pass {solver.__name__}()")
    if "pulp" in sys.modules and isinstance(solver, getattr(sys.modules["pulp"], "LpSolver", ())):
        from dca.solvers.through_pulp import adapt

        return adapt(solver)
    if isinstance(solver, Solver) and _takes_two(solver.solve):
        return Custom(solver)
    raise InputError(
        f"solver is {shown(solver)}; pass 'highs', 'cbc', 'gurobi', a PuLP solver object, "
        "or an object with the method solve(program, options)"
    )


def _takes_two(method: Any) -> bool:
    try:
        inspect.signature(method).bind(None, None)
    except TypeError:
        return False
    except ValueError:  # compiled methods may have no signature
        pass
    return True
