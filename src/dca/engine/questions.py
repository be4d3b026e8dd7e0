"""Which kind of problem a question is, and how one with a ceiling gets its first plan."""

from contextlib import suppress

import numpy as np

from dca.common import checks
from dca.common.display import number
from dca.engine import loop
from dca.engine.allocating import Question, allocation_problem
from dca.engine.finishing import first_pass
from dca.engine.monitor import Monitor, Stopped
from dca.engine.plan import Plan
from dca.engine.presolve import PresolvedGame
from dca.engine.problem import Problem
from dca.engine.risk.all_or_nothing import AllOrNothingRisk
from dca.engine.risk.least_budget import Kind, LeastRiskBudget
from dca.engine.risk.measure import CEILING_ALLOWED, RiskMeasure
from dca.engine.risk.partial_loss import PartialRisk
from dca.engine.settings import Settings
from dca.engine.sites.problem import SiteRisk
from dca.engine.worst_case.polishing import lifted
from dca.engine.worst_case.problems import LeastBudget
from dca.errors import InputError
from dca.model.game import Game, variant
from dca.model.objectives import WORST, Objective, objective_of
from dca.model.result import Status

_TIGHTENING_SECONDS = 1.0  # for a better bound to put in the error


def checked_question(objective: object, max_loss: object) -> Question:
    """The user's arguments. An infinite ceiling is none."""
    free = max_loss is None or checks.as_float(max_loss) == np.inf
    return Question(objective_of(objective), None if free else checks.amount(max_loss, "max_loss"))


def presolved_for(game: Game, objective: Objective, settings: Settings) -> PresolvedGame:
    """The game without the attacks that cannot matter to an objective."""
    if settings.method != "auto" and not settings.prune:
        return PresolvedGame(game, "none")
    return PresolvedGame(game, "dominated" if objective == WORST else "equal")


def problem_for(
    game: PresolvedGame, question: Question, settings: Settings, monitor: Monitor, budget: float
) -> Problem:
    """The least value of an objective for a budget."""
    if game.allocations.sites is None:
        return allocation_problem(game, question, settings, monitor, budget)
    risk = RiskMeasure(game, *question)
    return SiteRisk(game, settings.no_finer_than(risk.finest_gap), monitor, budget, risk)


def budget_problem_for(
    game: PresolvedGame, objective: Objective, settings: Settings, monitor: Monitor, target: float
) -> Problem:
    """The least budget for a value of an objective."""
    kind: Kind = PartialRisk if game.partial else AllOrNothingRisk
    if game.allocations.sites is not None:
        kind = SiteRisk
    elif objective == WORST and not game.partial:
        return LeastBudget(game, settings, monitor, target)
    return LeastRiskBudget(game, settings, monitor, target, RiskMeasure(game, objective), kind)


def answer(
    problem: Problem,
    question: Question,
    budget: float,
    start: np.ndarray | None = None,
    cheaper: Plan | None = None,
) -> None:
    """Work on a problem for as long as its monitor allows, from a user's allocation or a plan.

    Raises `InputError` unless that leaves a plan which keeps to the ceiling.
    """
    game, monitor = problem.game, problem.monitor
    ceiling = np.inf if question.max_loss is None else question.max_loss / game.value_unit
    problem.aim_high()
    with first_pass(problem):
        if start is not None:
            problem.start_from(start)
        if cheaper is not None:
            problem.inherit(cheaper)
            monitor.check()
        if problem.incumbent.loss > ceiling * CEILING_ALLOWED:
            problem.report()
            problem.offer(_under_the_ceiling(problem, ceiling, budget))
        loop.close(problem)
    if problem.incumbent.loss <= ceiling * CEILING_ALLOWED:
        return
    if monitor.stopped is Status.INTERRUPTED:
        raise KeyboardInterrupt  # there is no plan to return
    raise InputError(
        f"the time ended before a strategy was found that loses at most max_loss="
        f"{number(ceiling * game.value_unit)} in every attack, or was ruled out; pass a larger "
        "time_limit or max_loss, or a start that keeps to it"
    )


def too_close(max_loss: float, reached: float) -> InputError:
    """The error for a ceiling that rounding errors decide."""
    return InputError(
        f"max_loss={checks.exact(max_loss)} is within rounding of what can be reached, and the "
        f"best strategy found loses {checks.exact(reached)}; raise max_loss or the budget a little"
    )


def _under_the_ceiling(problem: Problem, ceiling: float, budget: float) -> Plan:
    """A plan from the problem of the least worst loss, which ends once it has one."""
    game, monitor = problem.game, problem.monitor
    few = game if game.partial or game.drop == "dominated" else PresolvedGame(game.original)
    lifting, settings = few is not game, problem.settings._replace(gap=0.0, prune=True)
    if game.view.opening_cost.any():  # which is no part of a loss
        few = few.limited_as(variant(game.original, opening_cost=np.zeros(game.node_count)))
    worst = problem_for(few, Question(), settings, monitor, budget)
    scale = game.value_unit / worst.unit
    worst.goal, worst.quiet = ceiling * CEILING_ALLOWED * scale, True
    worst.gap *= game.in_units  # a linear program ends by itself, at its very optimum
    with suppress(Stopped):
        loop.close(worst)
    if worst.upper <= worst.goal:
        return lifted(worst.incumbent, few, game) if lifting else worst.incumbent
    wanted = f"max_loss={number(ceiling * game.value_unit)}"
    if not worst.misses(worst.lower):
        monitor.check()
        raise too_close(ceiling * game.value_unit, worst.upper * worst.unit)
    least = problem_for(
        few, Question(), settings, Monitor(min(_TIGHTENING_SECONDS, monitor.left)), budget
    )
    least.offer(worst.incumbent)
    with suppress(Stopped):
        loop.close(least)
    bound = max(least.lower, worst.lower)
    raise InputError(
        f"no strategy within the budget of {number(budget)} keeps to {wanted}, since some attack "
        f"always takes at least {number(bound * worst.unit)}; raise max_loss or the budget"
    )
