"""The second pass, which holds the worst loss and lowers the expected one."""

import numpy as np

from dca.common.tolerances import NOISE
from dca.engine.heuristics.penalty_search import PenaltySearch
from dca.engine.heuristics.second_pass import second_pass
from dca.engine.heuristics.trimming import trimmed
from dca.engine.plan import Plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import Separator
from dca.engine.worst_case.cutoff import CutoffProblem
from dca.model.objectives import EXPECTED

_TRIMMING_SHARE = 0.25  # of the time that is left when the second pass begins


def polished(problem: CutoffProblem, budget: float) -> tuple[PresolvedGame, Plan, np.ndarray]:
    """The incumbent with a lower expected loss and no waste, within a user's budget."""
    game, monitor, effort = problem.game, problem.monitor, problem.effort
    plan = _with_the_worst_extended(problem)
    if plan.loss > 0:
        every = PresolvedGame(game.original, "equal")
        game, plan = every, lifted(plan, game, every)
        with monitor.resumed(), monitor.keeping_back(_TRIMMING_SHARE * monitor.left):
            internal, seed = game.budget_in(budget), problem.settings.seed
            mean = EXPECTED.weighting(game.weights)._replace(ceiling=plan.loss * (1 + NOISE))
            search = PenaltySearch(game, monitor, plan, internal, mean, seed)
            plan = second_pass(search, effort, problem.settings.polish == "thorough")
            effort += search.work
    with monitor.resumed():
        return game, *trimmed(game, plan, budget, monitor, effort)


def _with_the_worst_extended(problem: CutoffProblem) -> Plan:
    """The incumbent, at the loss that its responses would really have."""
    game, plan = problem.game, problem.incumbent
    if plan.loss <= problem.question(problem.lower)[0] == problem.lower:
        return plan
    separator, planned, worst = Separator(game, problem.monitor), game.losses(plan.kept), 0.0
    separator.resource[:], separator.kept[:] = plan.resource, plan.kept
    for attack in np.argsort(-planned, kind="stable").tolist():
        if planned[attack] <= worst:
            break
        worst = max(worst, separator.extend(attack))
    return make_plan(game, plan.resource, separator.kept)


def lifted(plan: Plan, few: PresolvedGame, every: PresolvedGame) -> Plan:
    """The plan for a game with all attacks. Each keeps what its cover does."""
    kept, marked = np.empty(len(every.nodes), bool), np.zeros(few.node_count, bool)
    covers, last = few.cover[every.origins], -1
    for attack in np.argsort(covers, kind="stable").tolist():
        if covers[attack] != last:
            last = covers[attack]
            marked[few.pairs(last).nodes] = plan.kept[few.attacks.of(last)]
        kept[every.attacks.of(attack)] = marked[every.pairs(attack).nodes]
    return make_plan(every, plan.resource, kept)
