"""The cheapest allocation that defends given sets, as a plan."""

from itertools import islice

import numpy as np

from dca.common.tolerances import SOLVER_TOLERANCE
from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.heuristics.primal_search import PrimalSearch
from dca.engine.monitor import Monitor
from dca.engine.plan import Plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.solvers import Solver

_REFINING_VISITS = 200_000  # effort on the exact budget of a plan; better sets would gain more


def as_plan(exact: BudgetProgram, kept: np.ndarray, monitor: Monitor) -> Plan | None:
    """The program's allocation. In whole units it is rounded, and may then cost more."""
    if not exact.game.in_units:
        return make_plan(exact.game, exact.resource, kept)
    search = PrimalSearch(exact.game, monitor)
    search.place(exact.resource + SOLVER_TOLERANCE)
    search.kept[:] = kept
    return search.repaired()


def for_the_same_sets(game: PresolvedGame, plan: Plan, solver: Solver, monitor: Monitor) -> Plan:
    """A cheaper plan if a little effort finds one, and else this one."""
    with monitor.dispensable():
        exact = BudgetProgram(game, plan.kept, solver, monitor, plan.resource)
        with monitor.dispensable():
            for _ in islice(exact.steps(), _REFINING_VISITS // len(plan.kept)):
                pass
        found = as_plan(exact, plan.kept, monitor) if exact.upper < plan.spent else None
        if found is not None and found.spent < plan.spent:
            return found
    return plan
