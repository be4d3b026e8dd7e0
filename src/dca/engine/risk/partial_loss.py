"""The least weighted loss when a node loses only the share of its value that it is short of."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, count

import numpy as np

from dca.common.tolerances import LAST_DIGITS, NOISE, PRECISION, TINY
from dca.engine import loop, scaling
from dca.engine.bounds.loss_relaxation import LossRelaxation
from dca.engine.heuristics.exchange import Exchange
from dca.engine.monitor import Monitor, Stopped
from dca.engine.plan import Candidate, Plan, losses_of, partial_plan, resources_of
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import Recourse, recourse_for
from dca.engine.risk.least_risk import LeastRisk
from dca.engine.risk.measure import RiskMeasure
from dca.engine.settings import DEFAULT_GAP
from dca.engine.tasks import Search, Tasks
from dca.model.allocation_set import within_budget
from dca.model.objectives import EXPECTED, WORST

_START_GAP = 3e-3  # with whole units, the search begins when the relaxation is this close
_FIRST_MOVES = 50  # of a walk; each later one is longer
# The second pass gets the work that the first took, or some hundred passes, within these limits.
_SECOND_PER_ARC, _SECOND_PASS = 1500, (2e7, 4e8)


class PartialRisk(LeastRisk):
    """Without a unit the relaxation is the problem itself. With one, its optimum is rounded."""

    _first_plan: Plan | None = None

    def plan_at(self, resource: np.ndarray) -> Plan:
        return self._plan(self._recourse, resource)

    def plan_near(self, candidate: Candidate, monitor: Monitor) -> Plan:
        plan = self._plan(recourse := recourse_for(self.game, monitor), candidate.resource)
        if self.measure(plan) < np.inf or self.game.in_units:
            return plan
        # A solver's tolerance may pass the ceiling by a hair, which a hair of the first plan mends.
        first, ceiling = self._first_plan or self.incumbent, self.risk.weighting.ceiling
        share = 2 * (plan.loss - ceiling) / max(plan.loss - first.loss, TINY)
        return self._plan(
            recourse, plan.resource + min(share, 1) * (first.resource - plan.resource)
        )

    def follows_the_centre(self) -> bool:
        return not self.game.in_units

    def take_the_centre(self) -> None:
        if self.game.in_units:
            super().take_the_centre()
        elif (point := self.bundle.feasible()) is not None and point.value < self.upper:
            self.offer(partial_plan(point.resource, point.losses))

    def solve_whole(self) -> None:
        self._first_plan = self.incumbent
        super().solve_whole()

    def begin(self) -> Search | None:
        self._first_plan, whole = self.incumbent, self.game.in_units
        self.look_around()
        if self.size > self.parameters.small and not self.closed:
            if self._is_the_papers:
                self._by_single_cuts()
            else:
                self.relax(_START_GAP if whole else PRECISION)
        return self._exchanges() if whole and not self.closed else None

    def tasks(self) -> Tasks:
        whole, large = self.game.in_units, self.size > self.parameters.small
        if whole and large and not self._is_the_papers:
            yield from self.relaxing(max(self.gap / 2, 0.02 * (1 - self.lower / self.upper)))
        yield from self.exact_tasks()
        if large and not whole and self.most_effort == np.inf:
            self._to_the_last_digits()

    def aim_high(self) -> None:
        if self.game.in_units or self.size <= self.parameters.own:  # cuts only near an optimum
            super().aim_high()

    def polished(self, budget: float) -> tuple[PresolvedGame, Plan, np.ndarray | None]:
        game, plan, recourse = self.game, self.incumbent, self._recourse
        if plan.moves is not None:  # it has nothing to spare
            return game, plan, None
        if self.risk.objective == WORST and plan.loss > 0:
            game, plan = self._with_a_lower_mean(budget)
            recourse = recourse_for(game, self.monitor, self.settings.threads)
        with suppress(Stopped):
            resource = recourse.used(plan.resource)
            if (resource < plan.resource).any():
                losses = recourse.losses(resource)
                if (losses <= losses_of(game, plan) * (1 + NOISE)).all():
                    plan = partial_plan(resource, losses)
        resources = resources_of(game, plan.resource, budget)
        if game.in_units:
            return game, plan, resources
        plain = scaling.rounded(resources, 9)
        plain = np.where(np.abs(plain - resources) <= LAST_DIGITS * resources, plain, resources)
        return game, plan, within_budget(plain, budget, game.view.minimum)

    @property
    def _is_the_papers(self) -> bool:
        """Whether the relaxation is LP(R)."""
        return self.risk.objective == WORST and self.game.transfer_cost is None

    @cached_property
    def _recourse(self) -> Recourse:
        return recourse_for(self.game, self.monitor, self.settings.threads)

    def _plan(self, recourse: Recourse, resource: np.ndarray) -> Plan:
        game = self.game
        if game.in_units:
            resource = game.allocations.rounded(resource, self.budget)
        elif not game.allocations.contains(resource, self.budget):
            resource = game.allocations.within(resource, self.budget)
        return partial_plan(resource, recourse.losses(resource))

    def _by_single_cuts(self) -> None:
        """The worst loss is the paper's LP(R), where each attack that binds needs its own cuts."""
        relaxation = LossRelaxation(self.game, self.solver, self.monitor, self.gap / 4)
        relaxation.begin(self.budget, self.incumbent.resource)
        lower, upper = 0.0, np.inf
        try:
            with self.monitor.dispensable():
                for _ in chain([None], relaxation.steps(), relaxation.sharpen()):
                    if relaxation.lower > lower and relaxation.proof is not None:
                        lower = relaxation.lower
                        self.prove(self.bound_of(self.dual.from_knapsacks(relaxation.proof, lower)))
                    if relaxation.upper < upper:
                        upper = relaxation.upper
                        self.offer(self.plan_at(relaxation.resource))
                    if self.closed or self.effort + relaxation.work > self.most_effort:
                        return
        finally:
            self.effort += relaxation.work
        self.bundle.visit(relaxation.resource)

    def _to_the_last_digits(self) -> None:
        """Go on with the cuts, however slowly, unless only the tolerance keeps the gap open."""
        bundle = self.bundle
        while not self.closed and bundle.lower < self.upper * (1 - self.gap / 2):
            if bundle.gap <= PRECISION * bundle.centre.value or self.goal is not None:
                return
            self.relax(PRECISION)

    def _exchanges(self) -> Search:
        weighting, seed = self.risk.weighting, self.settings.seed
        search = Exchange(self.game, self.monitor, weighting, self.budget, seed)
        first = self.game.allocations.rounded(self.bundle.centre.resource, self.budget)

        def passes() -> Iterator[Plan | None]:
            for turn in count(1):
                start = self.incumbent.resource if turn % 2 == 0 else first
                yield from search.walk(start, _FIRST_MOVES * turn**2)

        return Search(search, passes())

    def _with_a_lower_mean(self, budget: float) -> tuple[PresolvedGame, Plan]:
        """The second pass: the least expected loss under a ceiling at the worst loss."""
        every = PresolvedGame(self.game.original, "equal")
        recourse = recourse_for(every, Monitor(None), self.settings.threads)
        plan = partial_plan(self.incumbent.resource, recourse.losses(self.incumbent.resource))
        risk = RiskMeasure(every, EXPECTED, plan.loss * every.value_unit)
        risk.allowed = plan.loss * (1 + NOISE)
        risk.weighting = risk.weighting._replace(ceiling=risk.allowed)
        settings = self.settings._replace(method="auto", trusting=False, gap=DEFAULT_GAP)
        second = PartialRisk(every, settings, self.monitor, budget, risk)
        second.incumbent, second.quiet = plan, True
        second.most_effort = float(
            np.clip(max(self.effort, _SECOND_PER_ARC * second.size), *_SECOND_PASS)
        )
        second.most_effort *= 20 if self.settings.polish == "thorough" else 1
        with suppress(Stopped):
            loop.close(second)
        return every, second.incumbent
