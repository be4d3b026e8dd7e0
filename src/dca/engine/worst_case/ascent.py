"""Tasks for a Lagrangian bound: a dual ascent, and then a decomposition into regions."""

from functools import partial

import numpy as np

from dca.engine import reasons
from dca.engine.bounds.chambolle_pock import ChambollePock
from dca.engine.bounds.decomposition import Decomposition
from dca.engine.bounds.dual_function import Bound, DualFunction, Prices, leaf
from dca.engine.tasks import MOST_WORK, Finding, Task, Tasks
from dca.engine.worst_case.cutoff import CutoffProblem

_ITERATIONS = 100  # averaged into one set of prices; fewer are noisy, and more are slow to steer
_MOST_ROUNDS = 30  # of those, before the ascent gives way to branching
_FIRST_AIM = 0.7  # of the incumbent's loss: about where prices end on roads and grids
_STEERING = 0.8  # the power of (budget needed / budget) by which the target moves; 1 overshoots
_OUT_OF_REACH = 1.2  # stands in for that ratio when the capacities rule the target out
_CONVERGED = 0.005  # the ascent's two sides are this near, as a share of the budget
_HALVINGS = 12  # of the search for the highest loss that some prices refute
_REACH = 0.03  # how far above the bound regions aim, when values have no coarser step
# Attacks in a region, the work for each, and the most of the budget that they were seen to add.
_REGION_SIZES = (4, 4e6, 0.045), (9, 8e7, 0.06), (14, 4e8, 0.07)


class Ascent:
    """Steers the ascent's target to the highest loss that the budget cannot meet."""

    def __init__(self, problem: CutoffProblem, dual: DualFunction) -> None:
        self._problem, self._dual = problem, dual
        floor, _ = problem.question(problem.lowest_open())
        self._ascent = ChambollePock(dual, problem.monitor, floor, problem.incumbent.resource)

    @property
    def prices(self) -> Prices:
        """The latest prices, in rising order of pair."""
        prices = self._ascent.prices
        order = np.argsort(prices.pairs)
        return Prices(prices.pairs[order], prices.amounts[order])

    def tasks(self, cutoff: float | None = None) -> Tasks:
        """Ascend until the prices settle, at one cutoff or at a moving one."""
        problem, ascent = self._problem, self._ascent
        aim = _FIRST_AIM * problem.upper if cutoff is None else cutoff
        for _ in range(_MOST_ROUNDS):
            lowest, highest = problem.lowest_open(), problem.highest_open()
            tried = max(lowest, min(problem.rounded(aim), highest))
            target, budget = problem.question(tried)
            run = partial(self._iterate, target, lowest, highest)
            yield Task(run, _ITERATIONS * ascent.work(target))
            proven, spent = ascent.dual_value.least_budget, ascent.spent
            settled = abs(spent - proven) <= _CONVERGED * max(spent, proven)
            if not problem.seeks_loss or cutoff is not None:
                if settled:
                    return
            elif settled and problem.whole and problem.lower == tried:
                return
            else:
                ratio = (proven + spent) / 2 / budget if budget else 1.0
                ratio = _OUT_OF_REACH if ratio == np.inf else ratio
                if settled and abs(ratio - 1) <= _CONVERGED and not problem.whole:
                    return
                aim = tried * ratio**_STEERING

    def by_regions(self) -> Tasks:
        """Try for one more cutoff at a time, with larger regions each time that one fails."""
        problem = self._problem
        for size, work, most_gain in _REGION_SIZES:
            while True:
                cutoff = min(
                    problem.rounded(problem.lowest_open() * (1 + _REACH)), problem.highest_open()
                )
                yield from self.tasks(cutoff)
                (target, budget), before = problem.question(cutoff), problem.lower
                proven = self._ascent.dual_value.least_budget
                if before > cutoff:
                    continue
                if proven <= budget * (1 - most_gain):
                    break
                regions = Decomposition(
                    self._dual, problem.monitor, self._ascent.prices, target, size
                )
                if regions.left < 2 * size:  # one tree would do better
                    return
                while regions.left and problem.lower <= cutoff:
                    yield Task(partial(self._branch, regions, target, work), max(work, MOST_WORK))
                if problem.lower < cutoff or problem.lower == before:
                    break

    def _iterate(self, target: float, lowest: float, highest: float) -> Finding:
        problem, ascent = self._problem, self._ascent
        ascent.run(target, _ITERATIONS)
        bound = problem.proven(target, ascent.dual_value.least_budget)
        if problem.seeks_loss:  # the same prices may refute other losses
            low, high = (bound, highest) if bound else (lowest, target - problem.whole)
            for halving in range(_HALVINGS):
                if low > high:
                    break
                middle = problem.rounded((low + high) / 2) if halving else low
                least_budget = self._dual.at(ascent.prices, middle).least_budget
                if proven := problem.proven(middle, least_budget):
                    bound = low = proven
                else:
                    high = middle - problem.whole if halving else -1.0
        reason = reasons.priced(bound * problem.unit, len(ascent.dual_value.attacks), False)
        return Finding(Bound(bound, reason, leaf(problem.game, ascent.prices)))

    def _branch(self, regions: Decomposition, target: float, work: float) -> Finding:
        problem, until = self._problem, regions.work + MOST_WORK
        while regions.left and regions.work < until:
            regions.improve(work)
        if bound := problem.proven(target, regions.least_budget):
            reason = reasons.priced(
                bound * problem.unit, len(self._ascent.dual_value.attacks), True
            )
            return Finding(Bound(bound, reason, regions.proof()))
        return Finding()
