"""The least worst loss for a budget, and the least budget for a worst loss."""

from abc import abstractmethod
from typing import Any

import numpy as np

from dca.common.tolerances import MARGIN, PRECISION, ROUNDING, SOLVER_TOLERANCE
from dca.engine import reasons
from dca.engine.bounds import proofs
from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.bounds.dual_function import Bound
from dca.engine.bounds.knapsack import budget_bound, loss_bound
from dca.engine.bounds.loss_relaxation import pruning_bound
from dca.engine.bounds.milp import Answer, Milp
from dca.engine.heuristics import cheapest
from dca.engine.heuristics.primal_search import PrimalSearch
from dca.engine.monitor import Monitor
from dca.engine.plan import Plan, home_plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.problem import budget_gaps
from dca.engine.recourse.best_response import ample_plan
from dca.engine.settings import Settings
from dca.engine.tasks import Finding, Search, Tasks
from dca.engine.worst_case import linear, schedule
from dca.engine.worst_case.cutoff import CutoffProblem
from dca.engine.worst_case.descent import Descent
from dca.engine.worst_case.polishing import polished
from dca.model.certificate import Certificate
from dca.programs.allocation import Built, Instance, least_budget, least_loss
from dca.solvers import SolverStatus


class _WorstCase(CutoffProblem):
    @abstractmethod
    def _close_if_linear(self) -> None:
        """Close the gap in polynomial time, if no attack has a choice of nodes to give up."""

    @abstractmethod
    def _needless_up_to(self) -> float:
        """A loss such that attacks worth no more can be left out of the whole program."""

    @abstractmethod
    def _program(self, instance: Instance) -> tuple[Built, float]:
        """The whole program, and the gap that the solver gets for it."""

    @abstractmethod
    def _take_answer(self, answer: Answer, is_linear: bool) -> float:
        """Make the most of the solver's point. Returns as much of its bound as can be believed."""

    def ask_solver(self, upper: float, **options: Any) -> Finding:
        game = self.game
        attacks = game.above(self._needless_up_to() if self.settings.prune else -1)
        if len(attacks) == 0:
            return Finding()
        hits = game.hits(np.argsort(game.origins[attacks]))
        built, gap = self._program(game.instance(hits))
        answer = Milp(game, self.monitor).solve(self.solver, built, hits, gap=gap, **options)
        with self.monitor.unhurried():
            if answer.candidate is not None:
                search = PrimalSearch(game, self.monitor)
                search.place(answer.candidate.resource)
                search.kept[:] = answer.candidate.kept
                self.harvest(search, None)
            bound = self._take_answer(answer, not built.program.integer.any())
        return Finding(self.solvers_word(bound, len(attacks)))

    def challenge(self) -> None:
        if self.closed or self.lower >= self.upper * (1 - self.gap - ROUNDING):
            Descent(self).challenge()

    def begin(self) -> Search:
        if self.settings.method != "auto":
            self.monitor.check()
        if linear.LinearParameters.get().on:
            with self.monitor.dispensable():
                self._close_if_linear()
        self.report()
        descent = Descent(self)
        if not self.closed:
            descent.at_the_bound()
        return Search(descent.search, descent.downwards())

    def tasks(self) -> Tasks:
        return schedule.tasks(self)

    def inherit(self, plan: Plan) -> None:
        self.offer(plan)
        search = PrimalSearch(self.game, self.monitor)
        search.start_from(plan)
        self.harvest(search, None)

    def polished(self, budget: float) -> tuple[PresolvedGame, Plan, np.ndarray | None]:
        return polished(self, budget)


class LeastLoss(_WorstCase):
    """The least loss for a budget."""

    seeks_loss = True

    def __init__(
        self, game: PresolvedGame, settings: Settings, monitor: Monitor, budget: float
    ) -> None:
        super().__init__(game, settings, monitor)
        self.budget = game.budget_in(budget)
        self.unit, self.whole = game.value_unit, game.whole
        self.incumbent = home_plan(game, self.budget)
        self.bound = self.priced = loss_bound(game, budget)
        self._users_budget = budget

    def measure(self, plan: Plan) -> float:
        return plan.loss

    def question(self, cutoff: float) -> tuple[float, float]:
        return cutoff, self.budget

    def beyond(self, cutoff: float) -> float:
        least_value = self.game.alpha.min()
        return float(max(cutoff + self.whole, least_value))

    def proven(self, target: float, least_budget: float) -> float:
        return self.beyond(target) if least_budget > self.budget * self.game.lenience else 0.0

    def as_certificate(self) -> Certificate | None:
        return proofs.of_loss(self.game, self.priced, self._users_budget)

    def harvest(self, search: PrimalSearch, found: Plan | None) -> None:
        self.offer(found)
        if not self.closed:
            self.offer(search.settle(self.budget, self.upper))

    def _needless_up_to(self) -> float:
        relaxed = pruning_bound(self.game, self.budget, self.solver, self.monitor)
        bound = self.game.round_up(relaxed.value)
        self.prove(Bound(bound, reasons.relaxation(bound * self.unit), relaxed.proof))
        return self.lower

    def _program(self, instance: Instance) -> tuple[Built, float]:
        budget = self.budget * (1.0 if instance.allocations.whole else MARGIN)
        return least_loss(instance, budget, prune=self.settings.prune), 0.9 * self.gap

    def _take_answer(self, answer: Answer, is_linear: bool) -> float:
        game = self.game
        # A solver's allocation is right only to its tolerance.
        if answer.status is SolverStatus.OPTIMAL and answer.candidate and not game.in_units:
            resource, kept = answer.candidate
            if self.upper > game.losses(kept).max():
                exact = BudgetProgram(game, kept, self.solver, self.monitor, resource)
                if exact.within(self.budget):
                    self.offer(make_plan(game, exact.resource, kept))
        return game.round_up(max(0.0, answer.bound / MARGIN - SOLVER_TOLERANCE))

    def _close_if_linear(self) -> None:
        if self.game.sizes.max() <= 1 and not self.game.in_units:
            linear.bisect_on_values(self, self.budget)


class LeastBudget(_WorstCase):
    """The least budget for a target loss."""

    seeks_loss = False

    def __init__(
        self, game: PresolvedGame, settings: Settings, monitor: Monitor, target: float
    ) -> None:
        super().__init__(game, settings, monitor)
        self.gap, self.finest_gap = budget_gaps(settings, game)
        self.target = game.target_in(target)
        self.unit, self.whole = game.resource_unit, game.in_units
        self.incumbent = ample_plan(game, self.target, self.solver, monitor.left)
        if self.target >= game.totals[0]:
            self.incumbent = home_plan(game, 0.0)
        bound = budget_bound(game, self.target)
        self.bound = self.priced = bound._replace(value=self.proven(self.target, bound.value))
        self._users_target = target

    def measure(self, plan: Plan) -> float:
        return plan.spent

    def question(self, cutoff: float) -> tuple[float, float]:
        return self.target, cutoff

    def beyond(self, cutoff: float) -> float:
        return cutoff + self.whole

    def proven(self, target: float, least_budget: float) -> float:
        return (
            float(np.ceil(least_budget / self.game.lenience - PRECISION))
            if self.whole
            else least_budget
        )

    def as_certificate(self) -> Certificate | None:
        return proofs.of_budget(self.game, self.priced, self._users_target)

    def lowest_open(self) -> float:
        return self.lower

    def harvest(self, search: PrimalSearch, found: Plan | None) -> None:
        if found is None and self.game.losses(search.kept).max() <= self.target:
            found = search.repaired()
        if found is not None and found.spent < self.upper:
            self.offer(found)
            self.offer(self.refined(found))

    def refined(self, plan: Plan) -> Plan:
        return cheapest.for_the_same_sets(self.game, plan, self.solver, self.monitor)

    def _needless_up_to(self) -> float:
        return self.target

    def _program(self, instance: Instance) -> tuple[Built, float]:
        return least_budget(instance, self.target, prune=self.settings.prune), 0.6 * self.gap

    def _take_answer(self, answer: Answer, is_linear: bool) -> float:
        # The bound of a linear program is found again from cuts, which need no one's word.
        return 0.0 if is_linear else self.proven(self.target, max(0.0, answer.bound) / MARGIN)

    def _close_if_linear(self) -> None:
        game = self.game
        if (game.alpha[: game.attacks.starts[len(game.above(self.target))]] > self.target).all():
            linear.afford_vital_nodes(self, self.target)
