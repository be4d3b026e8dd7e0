"""The least weighted loss when a node is saved whole or not at all."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.heuristics.penalty_search import PenaltySearch
from dca.engine.heuristics.second_pass import plans
from dca.engine.heuristics.trimming import trimmed
from dca.engine.monitor import Monitor
from dca.engine.plan import Candidate, Plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import Separator
from dca.engine.risk.least_risk import LeastRisk
from dca.engine.tasks import Search, Tasks

_START_GAP = 5e-3  # the search begins when the relaxation is this close
_LAST_GAP = 2e-5  # and the relaxation ends here, or at this share of the problem's own gap
_SHARE_OF_GAP = 0.01


class AllOrNothingRisk(LeastRisk):
    """The penalty local search starts from the partial optimum, which is also the first bound."""

    def plan_at(self, resource: np.ndarray) -> Plan | None:
        for _ in self._search.adopt(resource):
            pass
        return self._search.best

    def plan_near(self, candidate: Candidate, monitor: Monitor) -> Plan:
        game, attacks = self.game, self.risk.attacks
        flows = Separator(game, monitor)
        flows.resource[:] = game.allocations.clip(candidate.resource)
        flows.kept[:] = candidate.kept
        flows.spend(self.budget)
        if not game.in_units and not monitor.stopped and flows.integral(attacks):
            with monitor.dispensable():
                exact = BudgetProgram(game, candidate.kept, self.solver, monitor, flows.resource)
                if exact.within(self.budget):
                    flows.resource[:] = exact.resource
        for attack in attacks.tolist():
            flows.extend(attack)
        return make_plan(game, flows.resource, flows.kept)

    def begin(self) -> Search:
        self.look_around()
        if self.size > self.parameters.small and not self.closed:
            self.relax(_START_GAP)
        flows = self._search

        def passes() -> Iterator[Plan | None]:
            told, heard = self.incumbent, self.incumbent
            flows.offer(self.incumbent)
            for plan in plans(flows):
                yield None if plan is told else plan
                if self.incumbent is not heard:
                    flows.offer(self.incumbent)
                told, heard = plan, self.incumbent

        return Search(flows, passes())

    def tasks(self) -> Tasks:
        if self.size > self.parameters.small:
            open_gap = 1 - self.lower / self.upper
            yield from self.relaxing(max(_LAST_GAP, _SHARE_OF_GAP * open_gap))
        yield from self.exact_tasks()

    def polished(self, budget: float) -> tuple[PresolvedGame, Plan, np.ndarray | None]:
        return self.game, *trimmed(self.game, self.incumbent, budget, self.monitor, self.effort)

    @cached_property
    def _search(self) -> PenaltySearch:
        game, weighting, seed = self.game, self.risk.weighting, self.settings.seed
        return PenaltySearch(game, self.monitor, self.incumbent, self.budget, weighting, seed)
