"""Problems that leave no attack a choice of nodes to give up, and so are linear programs."""

from dataclasses import dataclass

import numpy as np

from dca.common.tolerances import ROUNDING
from dca.engine import reasons
from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.bounds.dual_function import Bound
from dca.engine.heuristics import cheapest
from dca.engine.parameters import Parameters
from dca.engine.plan import make_plan
from dca.engine.worst_case.cutoff import CutoffProblem


@dataclass(frozen=True)
class LinearParameters(Parameters):
    """Whether such problems are told from the others."""

    on: bool = True


def bisect_on_values(problem: CutoffProblem, budget: float) -> None:
    """With one node in each attack (k = 0), a loss of T means defending the nodes worth more."""
    game = problem.game
    values = game.alpha
    losses = np.unique(np.append(values, 0.0))
    problem.prove(
        problem.bound._replace(value=float(losses[losses >= problem.lower * (1 - ROUNDING)][0]))
    )
    while len(open_losses := losses[(losses >= problem.lower) & (losses < problem.upper)]):
        target = open_losses[len(open_losses) // 2]
        exact = BudgetProgram(game, values > target, problem.solver, problem.monitor)
        if exact.within(budget):
            problem.offer(make_plan(game, exact.resource, values > target))
        else:
            bound = float(losses[losses > target][0])
            problem.prove(Bound(bound, reasons.not_every_node(bound * problem.unit), exact.proof))


def afford_vital_nodes(problem: CutoffProblem, target: float) -> None:
    """The least budget, when every node is worth more than the target."""
    game = problem.game
    problem.report()
    vital = game.alpha > target
    exact = BudgetProgram(game, vital, problem.solver, problem.monitor, problem.incumbent.resource)
    for _ in exact.steps():
        problem.offer(cheapest.as_plan(exact, vital, problem.monitor))
        bound = problem.proven(target, exact.lower)
        problem.prove(Bound(bound, reasons.linear_program(bound * problem.unit), exact.proof))
