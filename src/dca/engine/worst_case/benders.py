"""Tasks that take their prices from the duals of a pool of Benders cuts."""

from functools import partial

import numpy as np

from dca.common.tolerances import NOISE
from dca.engine import reasons
from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.bounds.dual_function import Bound
from dca.engine.bounds.loss_relaxation import LossRelaxation
from dca.engine.heuristics import cheapest
from dca.engine.plan import Plan
from dca.engine.tasks import Ending, Finding, Task, Tasks
from dca.engine.worst_case.cutoff import CutoffProblem

_MANY = 5000  # attacks; a relaxation over more takes so long that a loss of 0 is decided first
_WORTH_REFINING = 0.02  # a relaxation goes on while it may still close this share of the gap
_WORTH_ANOTHER_STEP = 1.001  # the same for a budget, as its growth over three steps
_WORK_PER_PAIR, _WORK_PER_ROW_PAIR, _MOST_PROGRAM_WORK = 300, 100, 5e8  # fitted to HiGHS


def perfection(problem: CutoffProblem) -> Tasks:
    """Decide a loss of 0. That program is far easier than a relaxation of the same size."""
    if problem.seeks_loss and problem.lower == 0 and len(problem.game.totals) > _MANY:
        yield Task(partial(_perfection, problem, problem.incumbent), _work(problem))


def relaxation(problem: CutoffProblem) -> Tasks:
    """The steps of LP(R), or of its least budget."""
    return _loss_relaxation(problem) if problem.seeks_loss else _budget_relaxation(problem)


def _perfection(problem: CutoffProblem, start: Plan) -> Finding:
    (_, budget), everyone = problem.question(0.0), np.ones_like(start.kept)
    exact = BudgetProgram(problem.game, everyone, problem.solver, problem.monitor, start.resource)
    if exact.within(budget):
        plan = cheapest.as_plan(exact, everyone, problem.monitor)
        return Finding(plan=plan if plan and plan.spent <= budget * (1 + NOISE) else None)
    bound = problem.beyond(0.0)
    return Finding(Bound(bound, reasons.not_every_node(bound * problem.unit), exact.proof))


def _loss_relaxation(problem: CutoffProblem) -> Tasks:
    game, (_, budget) = problem.game, problem.question(0.0)
    program = LossRelaxation(game, problem.solver, problem.monitor)
    program.begin(budget * problem.game.lenience, problem.incumbent.resource)
    steps = program.steps()

    def run() -> Finding:
        ending = Ending.PAUSED if next(steps, False) is None else Ending.DONE
        bound = game.round_up(program.lower)
        reason = reasons.relaxation(bound * problem.unit)
        return Finding(Bound(bound, reason, program.proof), ending=ending)

    while (yield Task(run, _work(problem))).ending is Ending.PAUSED:
        ceiling = min(game.round_up(program.upper), problem.upper)
        if ceiling - problem.lower <= _WORTH_REFINING * (problem.upper - problem.lower):
            return


def _budget_relaxation(problem: CutoffProblem) -> Tasks:
    target, _ = problem.question(problem.lower)
    program = LossRelaxation(problem.game, problem.solver, problem.monitor)
    vertices = program.budget_bounds(target, problem.lower, problem.incumbent.resource)

    def run() -> Finding:
        if (vertex := next(vertices, None)) is None:
            return Finding()
        bound = problem.proven(target, vertex.bound)
        reason = reasons.relaxation(bound * problem.unit)
        return Finding(Bound(bound, reason, vertex.proof), ending=Ending.PAUSED)

    bounds = [0.0] * 3
    while (finding := (yield Task(run, _work(problem)))).ending is Ending.PAUSED:
        bounds.append(max(bounds[-1], finding.bound.value))
        if bounds[-1] <= _WORTH_ANOTHER_STEP * bounds[-4]:
            return


def _work(problem: CutoffProblem) -> float:
    """A step of a relaxation: some passes, and for local attacks a program with many rows."""
    game = problem.game
    rows = len(game.totals) * game.is_local(problem.question(problem.upper)[1])
    solving = min(_WORK_PER_ROW_PAIR * rows**2, _MOST_PROGRAM_WORK)
    return _WORK_PER_PAIR * len(game.nodes) + solving
