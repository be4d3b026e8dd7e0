"""The least value when sites are limited or cost something: branch and Benders cut."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dca.common.tolerances import PRECISION
from dca.engine.allocating import Question, allocation_problem
from dca.engine.monitor import Monitor
from dca.engine.parameters import Parameters
from dca.engine.plan import Candidate, Plan, plan_at_home
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import Recourse
from dca.engine.risk.all_or_nothing import AllOrNothingRisk
from dca.engine.risk.cut_store import CutStore
from dca.engine.risk.least_risk import LeastRisk
from dca.engine.risk.node_programs import rounded_sites
from dca.engine.risk.partial_loss import PartialRisk
from dca.engine.sites.in_out import InOut
from dca.engine.sites.search import SiteSearch, value_of
from dca.engine.tasks import Search, Tasks

_FIRST_STEPS = 4  # before the first plan and bound
_ROOT_GAP, _SHARE_OF_GAP = 1e-2, 0.1  # at which the root gets a plan, and then of the open gap


@dataclass(frozen=True)
class SiteParameters(Parameters):
    """Which relaxation suits a program of how many transfers."""

    linear: int = 3000  # up to here the whole linear program is quicker than cuts, if those suffice
    wide: int = 5


class SiteRisk(LeastRisk):
    """The tree decides the sites. On each set of them, another problem finds the amounts."""

    def new_store(self, recourse: Recourse) -> CutStore:
        return InOut(recourse, self.risk)

    def measure(self, plan: Plan) -> float:
        return value_of(self.game, self.risk, plan)

    def plan_at_home(self, resource: np.ndarray) -> Plan:
        return plan_at_home(self.game, resource * self.game.allocations.best_sites(resource))

    def plan_at(self, resource: np.ndarray) -> Plan | None:
        self._search.offer(self.incumbent)
        self._search.attempt(self.game.allocations.best_sites(resource), resource)
        return self._search.best

    def plan_near(self, candidate: Candidate, monitor: Monitor) -> Plan:
        game, search = self.game, self._search
        sites = game.allocations.best_sites(candidate.resource)
        if len(candidate.kept):  # a whole program's solution, which may be exact
            kind, on_sites = PartialRisk if game.partial else AllOrNothingRisk, game.on_sites(sites)
            problem = kind(on_sites, self.settings, monitor, self._users_budget, self.risk)
            candidate = candidate._replace(resource=candidate.resource * sites)
            plan = problem.plan_near(candidate, monitor)
            if self.measure(plan) < np.inf or not game.partial or monitor.should_stop():
                return plan
        search.gap, before = self.aim, search.work
        search.offer(self.incumbent)
        search.attempt(sites, candidate.resource)
        self.bundle.recourse.charge(search.work - before)
        return search.best or self.incumbent

    def aim_high(self) -> None:
        if not self._by_cuts:  # cuts only near an optimum
            super().aim_high()

    def begin(self) -> Search | None:
        self.offer(self.plan_at_home(self.game.allocations.low))
        self.report()
        if self.closed or not self._by_cuts:
            return None
        self._root()
        return None if self.game.partial else self._swaps()

    def tasks(self) -> Tasks:
        if self._by_cuts:
            yield from self._branching(np.inf, by_cuts=True)
        yield from self.exact_tasks()

    def polished(self, budget: float) -> tuple[PresolvedGame, Plan, np.ndarray | None]:
        sites = self.game.allocations.best_sites(self.incumbent.resource)
        question = Question(self.risk.objective, self.risk.max_loss)
        on_sites = self.game.on_sites(sites)
        problem = allocation_problem(on_sites, question, self.settings, self.monitor, budget)
        problem.incumbent, problem.effort = self.incumbent, self.effort
        game, plan, resources = problem.polished(budget)
        return game.limited_as(self.game.original), plan, resources

    @cached_property
    def _by_cuts(self) -> bool:
        exact = self.game.partial and not self.game.in_units
        return self.size > (SiteParameters.get().linear if exact else self.parameters.own)

    @cached_property
    def _search(self) -> SiteSearch:
        search = SiteSearch(self.game, self.settings, self.monitor, self._users_budget, self.risk)
        search.cuts.recourse.threads = self.settings.threads
        return search

    def _root(self) -> None:
        """Narrow the relaxation, from a point at which every node is a little open."""
        allocations, bundle = self.game.allocations, self.bundle
        bundle.recourse.threads = self.dual.threads = self.settings.threads
        self.dual.accuracy = max(PRECISION, self.gap / 100)
        self.keep_back(self.seconds_to_finish(None))
        appeal, y = self._exposures + self.game.arcs @ self._exposures, allocations.high > 0
        if allocations.sites_left < np.inf:
            hopeful = np.flatnonzero(allocations.optional)
            y[
                hopeful[
                    np.argsort(-appeal[hopeful])[
                        int(SiteParameters.get().wide * allocations.sites_left) :
                    ]
                ]
            ] = False
        r = appeal * y * (self.budget / (appeal @ y or 1.0))
        with self.first_look():
            bundle.begin(self.budget, allocations, np.append(r, y))
            bundle.step()
        self.relax(_ROOT_GAP)
        while not self.closed and bundle.gap > (gap := _SHARE_OF_GAP * (self.upper - self.lower)):
            before = bundle.steps
            self.relax(gap / 2 / bundle.centre.value)
            if bundle.steps == before or bundle.gap > gap:
                break

    def take_the_centre(self) -> None:
        if (
            self.bundle.gap <= _ROOT_GAP * self.bundle.centre.value
            or self.monitor.left < self.monitor.elapsed
        ):
            self.offer(
                self.plan_at(rounded_sites(self.game.allocations, self.bundle.centre.resource))
            )

    def _swaps(self) -> Search:
        search = SiteSearch(self.game, self.settings, self.monitor, self._users_budget, self.risk)

        def passes() -> Iterator[Plan | None]:
            search.offer(self.incumbent)
            for plan in search.walk():
                yield plan
                search.offer(self.incumbent)

        return Search(search, passes())
