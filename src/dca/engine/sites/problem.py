"""The least value when sites are limited or cost something: branch and Benders cut."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dca.engine.allocating import Question, allocation_problem
from dca.engine.heuristics.filling import filled
from dca.engine.monitor import Monitor
from dca.engine.plan import Candidate, Plan
from dca.engine.presolve import PresolvedGame
from dca.engine.risk.all_or_nothing import AllOrNothingRisk
from dca.engine.risk.bundle import Bundle
from dca.engine.risk.incremental import IncrementalParameters
from dca.engine.risk.least_risk import LeastRisk
from dca.engine.risk.node_programs import rounded_sites
from dca.engine.risk.partial_loss import PartialRisk
from dca.engine.sites.bundle import SiteBundle
from dca.engine.sites.search import SiteSearch
from dca.engine.sites.swaps import walk
from dca.engine.tasks import Search, Tasks
from dca.model.objectives import WORST

_LINEAR = 3000  # transfers, up to which a linear program beats cuts even where those suffice
_ROOT_GAP = 2e-2  # at which the relaxation's sites are worth improving by swaps
_SHARE_OF_GAP = 0.1  # of the open gap: how far the root is worked out
_MOST_ROUNDS = 6  # of the root, each with a closer gap
_SWAPS_SHARE = 0.3  # of the root's work


class SiteRisk(LeastRisk):
    """The tree decides the sites. On each set of them, another problem finds the amounts."""

    bundle: SiteBundle
    most_prices = 20_000_000  # no other method can take over from a large tree

    @cached_property
    def incumbent(self) -> Plan:  # type: ignore[override]
        """At first, the minimums alone."""
        return self.plan_at_home(self.game.allocations.low)

    def new_bundle(self) -> Bundle:
        return SiteBundle(self.game, self.monitor, self.risk)

    def plan_at(self, resource: np.ndarray) -> Plan:
        self._search.offer(self.incumbent)
        return self._attempt(resource, self.aim)

    def plan_near(self, candidate: Candidate, monitor: Monitor) -> Plan:
        game, sites = self.game, self.game.allocations.best_sites(candidate.resource)
        if len(candidate.kept):  # a whole program's solution, which may be exact
            kind, on_sites = PartialRisk if game.partial else AllOrNothingRisk, game.on_sites(sites)
            problem = kind(on_sites, self.settings, monitor, self._users_budget, self.risk)
            candidate = candidate._replace(resource=candidate.resource * sites)
            plan = problem.plan_near(candidate, monitor)
            if self.measure(plan) < np.inf or not game.partial or monitor.should_stop():
                return plan
        return self._attempt(candidate.resource, self.aim)

    def take_the_centre(self) -> None:
        resource = rounded_sites(self.game.allocations, self.bundle.centre.resource)
        unsure = self.bundle.gap / (self.bundle.centre.value or 1.0)
        self._search.offer(self.incumbent)
        self.offer(self._attempt(resource, max(self.aim, unsure)))

    def aim_high(self) -> None:
        if not self._by_cuts:  # cuts only near an optimum
            super().aim_high()

    def begin(self) -> Search | None:
        game = self.game
        if not (self._by_cuts and game.partial):  # else the root has a plan at once
            self.offer(self.plan_at_home(filled(game, self.budget, self._exposures)))
        self.prove(self.bound_of(self.dual.nothing()))
        if self.closed:
            return None
        if self.risk.objective == WORST and not (game.partial or game.view.opening_cost.any()):
            self._without_limit()
        if self.closed or not self._by_cuts:
            return None
        self._root()
        if game.ample.sum() <= self.budget:  # then one pass tells
            self.offer(self._last_try())
        return None if game.is_convex else self._swaps()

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
        sizes = self.parameters
        return self.size > (min(sizes.own, _LINEAR) if self.game.is_convex else sizes.own)

    @cached_property
    def _search(self) -> SiteSearch:
        search = self._new_search()
        search.cuts.recourse.threads = self.settings.threads
        return search

    def _new_search(self) -> SiteSearch:
        search = SiteSearch(self.game, self.settings, self.monitor, self._users_budget, self.risk)
        search.goal = self.goal
        return search

    def _attempt(self, resource: np.ndarray, gap: float) -> Plan:
        """The search's best plan, after a try on the sites that hold most.

        A task may ask, so it must not look at an incumbent that another thread may be changing.
        """
        search, before = self._search, self._search.work
        search.gap = gap
        search.attempt(self.game.allocations.best_sites(resource), resource)
        self.bundle.recourse.charge(search.work - before)
        return search.best or self.incumbent

    def _without_limit(self) -> None:
        """The paper's game has stronger bounds, and its plan may well need few enough sites."""
        free = self._search.without_limit()
        self.prove(free.priced)
        if not self.game.allocations.with_sites(free.incumbent.resource > 0).is_empty(np.inf):
            self.offer(free.incumbent)

    def _root(self) -> None:
        """Narrow the relaxation, from a point at which every node is a little open."""
        allocations, bundle = self.game.allocations, self.bundle
        bundle.recourse.threads = self.dual.threads = self.settings.threads
        self.keep_back(self.seconds_to_finish(None))
        appeal = (self._exposures + self.game.arcs @ self._exposures) * (allocations.high > 0)
        count = min(allocations.sites_left, float(allocations.optional.sum()))
        appeal *= bundle.choose_core(appeal, allocations.optional * (count / len(appeal)))
        shares = appeal / (appeal.sum() or 1.0)
        y = shares * count if allocations.sites_left < np.inf else np.ones(len(shares))
        start = np.append(shares * self.budget, y)

        def begin() -> None:
            bundle.begin(self.budget, allocations, start)
            self.take_the_centre()

        many = allocations.optional.sum() > IncrementalParameters.get().few_sites
        scarce = self.budget < self.game.ample.sum()  # or only the sites move, in few passes
        self.look_first(begin, start, incremental=many and scarce)
        gap, swapped = _ROOT_GAP, not self.game.is_convex
        for _ in range(_MOST_ROUNDS):
            if self.closed:
                break
            self.relax(gap)
            if not (swapped or self.closed) and self.upper > bundle.centre.value + bundle.gap:
                swapped = True
                self._descend(_SWAPS_SHARE * bundle.recourse.work)
            wanted = _SHARE_OF_GAP * (self.upper - self.lower)
            if bundle.gap <= wanted:
                break
            gap = wanted / 2 / (bundle.centre.value or 1.0)

    def _last_try(self) -> Plan | None:
        """The sites that gain most at the best prices. Where the relaxation is tight, they win."""
        allocations = self.game.allocations
        sites = allocations.best_sites(self.dual(self.prices).earnings - allocations.opening_costs)
        return self._attempt(self.game.ample * sites, self.aim)

    def _descend(self, work: float) -> None:
        """Swap sites for so much work."""
        search = self._search
        search.gap, until = self.aim, search.work + work
        for plan in walk(search):
            self.offer(plan)
            if self.closed or search.work > until:
                return

    def _swaps(self) -> Search:
        """The walk beside the tree, with cuts of its own."""
        search = self._new_search()

        def passes() -> Iterator[Plan | None]:
            search.offer(self.incumbent)
            for plan in walk(search):
                yield plan
                search.offer(self.incumbent)

        return Search(search, passes())
