"""Which kind of problem a question is, once it is settled which nodes may hold anything."""

from typing import NamedTuple

from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.problem import Problem
from dca.engine.risk.all_or_nothing import AllOrNothingRisk
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.partial_loss import PartialRisk
from dca.engine.settings import Settings
from dca.engine.worst_case.problems import LeastLoss
from dca.model.objectives import WORST, Objective


class Question(NamedTuple):
    """What is to be minimised, and what no attack may lose more than."""

    objective: Objective = WORST
    max_loss: float | None = None


def allocation_problem(
    game: PresolvedGame, question: Question, settings: Settings, monitor: Monitor, budget: float
) -> Problem:
    """The least value of an objective for a budget, in a game without rules for sites."""
    if question.objective == WORST and not game.partial:
        return LeastLoss(game, settings, monitor, budget)
    risk, kind = RiskMeasure(game, *question), PartialRisk if game.partial else AllOrNothingRisk
    return kind(game, settings.no_finer_than(risk.finest_gap), monitor, budget, risk)
