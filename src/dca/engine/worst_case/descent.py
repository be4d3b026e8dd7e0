"""The search's side: which cutoff to try next, how, and for how long."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from dca.engine.bounds.level_method import suits
from dca.engine.heuristics.primal_search import (
    AnnealingParameters,
    Attempt,
    PrimalSearch,
    ProjectionParameters,
)
from dca.engine.heuristics.regional import anneal_and_refine
from dca.engine.parameters import Parameters
from dca.engine.worst_case.cutoff import CutoffProblem
from dca.engine.worst_case.huge_attacks import by_levels


@dataclass(frozen=True)
class DescentParameters(Parameters):
    """How the cutoff falls."""

    at_the_bound: bool = True  # the first attempt aims straight at the knapsacks' bound
    first_passes: int = 30  # of an attempt; short attempts find most of what there is to find
    lengthening: float = 1.5  # attempts grow by this much when the smallest step fails
    boldness: float = 1.5  # the step down grows by this much after a success
    smallest_step: float = 1 / 16  # of the gap; smaller steps gain less than a longer attempt
    near_the_bound: float = 0.02  # this near to a new bound, aim at it, since that ends the run
    early_plans: bool = True  # a long attempt is harvested on its way, at the cost of some passes
    first_harvest: int = 10**8  # of work


class Descent:
    """Offers a problem better and better plans. Each stream pauses after every pass."""

    def __init__(self, problem: CutoffProblem) -> None:
        self._problem, self._parameters = problem, DescentParameters.get()
        self.search = PrimalSearch(problem.game, problem.monitor, problem.settings.seed)
        self._next_harvest = self._parameters.first_harvest

    def at_the_bound(self) -> None:
        """Try for a plan that meets the bound. Where one attack is large, there often is one."""
        problem = self._problem
        cutoff = problem.lowest_open()
        if not self._parameters.at_the_bound or self.search.project not in self._methods(cutoff):
            return
        if problem.seeks_loss and suits(problem.game) and not problem.game.in_units:
            start = by_levels(problem)
        else:
            start = problem.game.home_needs
        if start is not None:
            self.search.place(start)
            for _ in self._attempt(self.search.project, cutoff, self._parameters.first_passes):
                pass

    def challenge(self) -> None:
        """Try briefly for a plan below a solver's bound."""
        problem = self._problem
        cutoff = problem.highest_open()
        for method in self.search.project, self.search.anneal:
            self.search.start_from(problem.incumbent)
            attempt = method(*problem.question(cutoff), self._parameters.first_passes)
            try:
                while True:
                    next(attempt)
            except StopIteration as end:
                problem.offer(end.value)

    def downwards(self) -> Iterator[None]:
        """Step down from the best plan, halving the step on failure, then trying harder."""
        problem, passes = self._problem, self._parameters.first_passes
        step, seen = (problem.upper - problem.lower) / 2, problem.lower
        while True:
            problem.monitor.check()
            before = problem.upper
            step = min(step, (before - problem.lower) / 2)
            cutoff = min(problem.rounded(before - step), problem.highest_open())
            if (
                problem.lower > seen
                and cutoff - problem.lower < self._parameters.near_the_bound * cutoff
            ):
                cutoff, seen = problem.lowest_open(), problem.lower
            cutoff = max(cutoff, problem.lowest_open())
            for method in self._methods(cutoff):
                if problem.upper > cutoff:
                    self.search.start_from(problem.incumbent)
                    yield from self._attempt(method, cutoff, passes)
            if problem.upper <= cutoff:
                step *= self._parameters.boldness
            elif step > max(
                problem.whole, (before - problem.lower) * self._parameters.smallest_step
            ):
                step /= 2
            else:
                passes = int(passes * self._parameters.lengthening)

    def _methods(self, cutoff: float) -> list[Callable[[float, float, int], Attempt]]:
        _, budget = self._problem.question(cutoff)
        if self._problem.game.is_local(budget):
            return [partial(anneal_and_refine, self.search)]
        methods = [self.search.project] * ProjectionParameters.get().on
        return methods + [self.search.anneal] * AnnealingParameters.get().on

    def _attempt(
        self, method: Callable[[float, float, int], Attempt], cutoff: float, passes: int
    ) -> Iterator[None]:
        problem = self._problem
        attempt = method(*problem.question(cutoff), passes)
        while problem.lower <= cutoff < problem.upper:
            try:
                next(attempt)
            except StopIteration as end:
                problem.harvest(self.search, end.value)
                break
            if self._parameters.early_plans and self.search.work >= self._next_harvest:
                self._harvest()
            yield
        yield

    def _harvest(self) -> None:
        """Harvest in the middle of a long attempt, so that a time limit finds a decent plan."""
        search = self.search
        resource, kept = search.resource.copy(), search.kept.copy()
        self._problem.harvest(search, None)
        search.resource[:], search.kept[:] = resource, kept
        self._next_harvest = 3 * search.work
