"""The first plans of a game with huge attacks: solve the relaxation, and round it."""

import numpy as np

from dca.engine.bounds.level_method import LevelMethod
from dca.engine.heuristics.rounding import LevelRounding
from dca.engine.recourse.separator import Separator
from dca.engine.worst_case.cutoff import CutoffProblem

_SOLVED = 5e-4  # of the relaxed loss; a stage that can gain less is the last
_LEAST_SCALE = 0.01  # of the largest attack's value; it stands in for a relaxed loss near 0
_FIRST_PLAN, _NEXT_PLAN = 10**8, 4  # work before a plan is made for a time limit, and its growth
_BOLD, _TIMID = 1 / 8, 1 / 2  # the share of rounding's loss that a target leaves, until one fails


def by_levels(problem: CutoffProblem) -> np.ndarray | None:
    """Offer the problem plans that come ever nearer the relaxed loss.

    Returns the relaxation's allocation if a plan may yet meet the bound.
    """
    _, budget = problem.question(problem.lower)
    separator = Separator(problem.game, problem.monitor, problem.settings.seed)
    method = LevelMethod(separator, budget, problem.lower)
    last, due = float("inf"), _FIRST_PLAN
    for _ in method.stages():
        to_gain = min(method.upper - method.lower, abs(last - method.upper))
        solved = to_gain <= _SOLVED * max(method.upper, _LEAST_SCALE * problem.game.totals[0])
        if solved or separator.work >= due:
            separator.resource[:] = method.centre
            rounding = LevelRounding(separator, method.active, method.lower)
            problem.offer(rounding.down())
            due = _NEXT_PLAN * separator.work
        if solved or problem.closed:
            break
        last = method.upper

    # A bound that the relaxation has all but reached is probably the optimum.
    reached = method.upper <= problem.lower * (1 + _SOLVED) + problem.whole
    least = problem.lowest_open() if reached else method.upper
    for share in (_BOLD, _TIMID):
        while not problem.closed and problem.highest_open() >= least:
            before = problem.upper
            target = min(problem.rounded(least + share * (before - least)), problem.highest_open())
            problem.offer(rounding.to(target, budget))
            if problem.upper == before:
                least = target + max(problem.whole, problem.gap * target)
                break
    return method.centre if reached else None
