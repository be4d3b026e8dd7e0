"""The least budget for a weighted loss, by bisection on budgets that each meet or miss it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dca.common.display import number
from dca.common.tolerances import MARGIN, NOISE, PRECISION, TOLERANCE
from dca.engine import loop, reasons
from dca.engine.bounds import proofs
from dca.engine.bounds.dual_function import Bound
from dca.engine.heuristics.trimming import trimmed
from dca.engine.monitor import Monitor
from dca.engine.plan import Candidate, Plan
from dca.engine.presolve import PresolvedGame
from dca.engine.problem import Problem, budget_gaps
from dca.engine.recourse.best_response import LEAST_SECONDS
from dca.engine.risk.bundle import Bundle
from dca.engine.risk.least_risk import LeastRisk
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.solver_search import WholeProgram
from dca.engine.settings import Settings
from dca.engine.tasks import Finding, Tasks
from dca.errors import InputError
from dca.model.certificate import Certificate
from dca.model.objectives import as_given, in_words
from dca.model.result import Status

Kind = Callable[[PresolvedGame, Settings, Monitor, float, RiskMeasure, Bundle | None], LeastRisk]

# The work for one budget: so much, and so much for each transfer. It grows when that leaves the
# budgets in doubt, and after so many rounds it has no limit.
_FIRST_EFFORT, _EFFORT_PER_TRANSFER, _GROWTH, _ROUNDS = 3e7, 150, 4, 4
_NARROW = 0.15  # of the gap: bisecting a narrower stretch of budgets gains little


class LeastRiskBudget(Problem):
    """Each trial is a problem of its `kind`, which ends once it knows its side of the target."""

    def __init__(
        self,
        game: PresolvedGame,
        settings: Settings,
        monitor: Monitor,
        target: float,
        risk: RiskMeasure,
        kind: Kind,
    ) -> None:
        super().__init__(game, settings, monitor)
        self.gap, self.finest_gap = budget_gaps(settings, game)
        self.unit, self.whole = game.resource_unit, game.in_units
        self._risk, self._kind, self._users_target = risk, kind, target
        self._target = target / risk.unit * (1 + NOISE)
        self._bundle: Bundle | None = None
        self._refuted: Bound | None = None  # the value's bound, just below the `priced` budget
        self._last = self._ample()
        self.incumbent = self._last.incumbent
        self._first_effort = _FIRST_EFFORT + _EFFORT_PER_TRANSFER * self._last.size
        self._minimums = Bound(least := game.allocations.least_cost, reasons.minimums(game, least))
        self.bound = self.priced = self._minimums._replace(proof=proofs.NO_PRICES)

    def measure(self, plan: Plan) -> float:
        return plan.spent

    def seconds_to_finish(self, proof: object) -> float:
        return self._last.seconds_to_finish(self._refuted and self._refuted.proof)

    def as_certificate(self) -> Certificate | None:
        if self._refuted is None or self.priced.proof is None:
            objective = as_given(self._risk.objective)
            return replace(proofs.of_no_budget(self.game), objective=objective)
        least = self.priced.value
        budget = proofs.just_below(self.game, least) if self.whole else least * self.unit
        return self._last.certificate_for(self._refuted, budget)

    def ask_solver(self, upper: float, **options: Any) -> Finding:
        self.bound = self.priced
        if self.closed:
            return Finding()
        program = WholeProgram(self._last.dual, self.solver, self.settings.prune, self.monitor)
        answer = program.least_budget(self._target / (1 + NOISE), gap=0.6 * self.gap, **options)
        if answer.candidate is not None:
            with self.monitor.unhurried():
                self._harvest(answer.candidate)
        if program.is_linear:  # whose bound is found again from prices
            return Finding()
        bound = float(np.ceil(answer.bound - PRECISION)) if self.whole else answer.bound
        return Finding(self.solvers_word(bound, len(self._risk.attacks)))

    def challenge(self) -> None:
        if self.lower > self._minimums.value:
            self._try(self.lower - self.whole, self._first_effort)
        if self.bound.proof is None and self.upper <= self.lower and not self.whole:
            # A plan at the solver's very bound does not contradict it, but one below would.
            self._try(max(self.lower / MARGIN, self._minimums.value), self._first_effort)

    def begin(self) -> None:
        if self.game.allocations.sites is not None:  # whose ample plan is far too rich
            self._learn(self._last)
        self.report()
        linear = self.game.is_convex and self.game.allocations.sites is None
        if linear and self._last.size <= self._last.parameters.own:
            with self.monitor.dispensable():
                self.solve_whole()
        for round_ in range(_ROUNDS + 1):
            self._bisect(self._first_effort * _GROWTH**round_ if round_ < _ROUNDS else np.inf)
            self.relent()

    def tasks(self) -> Tasks:
        yield from ()  # the trials have their own

    def polished(self, budget: float) -> tuple[PresolvedGame, Plan, np.ndarray | None]:
        trial = self._trial(budget / self.unit, self.monitor)
        trial.incumbent, trial.effort = self.incumbent, self.effort
        return trial.polished(budget)

    def _harvest(self, candidate: Candidate) -> None:
        """A solver's allocation is right only to its tolerance, and may need a hair more."""
        for room in (1.0, 1 + PRECISION, MARGIN):
            trial = self._trial(candidate.resource.sum() * room, self.monitor)
            resource = self.game.allocations.clip(candidate.resource * room)
            trial.offer(trial.plan_near(candidate._replace(resource=resource), self.monitor))
            if self._learn(trial):
                return

    def _bisect(self, effort: float) -> None:
        """Narrow the budgets on both sides of those that this effort leaves in doubt."""
        doubted: list[float] = []
        budget: float | None = self.lower if self.lower == self._minimums.value else None
        fresh = True  # whether the incumbent came from a bisection, and may well be the cheapest
        while not self.closed:
            self.monitor.check()
            doubted = [each for each in doubted if self.lower <= each < self.upper]
            if top := budget is None and fresh and not doubted and self._is_exact():
                budget = self.highest_open()
            elif budget is None and (budget := self._between(doubted)) is None:
                return
            before = self.incumbent
            if not self._try(budget, effort):
                doubted.append(budget)
            budget, fresh = None, not top and (fresh or self.incumbent is not before)

    def _try(self, budget: float, effort: float) -> bool:
        """Whether this effort decides a budget. What a stopped trial found is kept too."""
        trial = self._trial(budget, self.monitor)
        trial.most_effort = effort
        try:
            if self.game.allocations.sites is not None:  # the best sites so far may well do
                trial.offer(trial.plan_at(self.incumbent.resource))
            loop.close(trial)
        finally:
            self.effort += trial.effort
            decided = self._learn(trial)
        return decided

    def _between(self, doubted: list[float]) -> float | None:
        """The middle of the wider stretch of untried budgets, unless that is too narrow."""
        below = self.lower, min(doubted, default=self.upper)
        above = max(doubted, default=self.lower), self.upper
        low, high = max(below, above, key=lambda ends: ends[1] - ends[0])
        middle = max(np.sqrt(low * high), high / 16) if high > 4 * low else (low + high) / 2
        narrow = self.rounded(middle) in doubted or high - low < _NARROW * (self.upper - self.lower)
        return None if narrow else self.rounded(middle)

    def _is_exact(self) -> bool:
        """Whether a plan is trimmed to the very least that its responses need."""
        small = self._last.size <= self._last.parameters.own
        return small and not (self.game.partial and self.whole)

    def _trial(self, budget: float, monitor: Monitor) -> LeastRisk:
        settings = self.settings._replace(method="auto", gap=0.0, trusting=self.trusting)
        bundle = self._bundle if monitor is self.monitor else None
        trial = self._kind(self.game, settings, monitor, budget * self.unit, self._risk, bundle)
        trial.goal = self._target
        trial.quiet = True
        trial.gap = max(PRECISION, self._risk.finest_gap * self.whole)
        self._bundle = trial.bundle if monitor is self.monitor else None
        return trial

    def _learn(self, trial: LeastRisk) -> bool:
        """Take a trial's plan or bound. False if it has neither."""
        if trial.upper <= self._target:
            plan = trial.incumbent
            if not self.game.partial:
                budget = trial.budget * self.unit
                game = self.game.on_sites(plan.resource > 0)
                plan = trimmed(game, plan, budget, self.monitor, 0.0, top_up=False)[0]
            self.offer(plan)
            return True
        if not trial.misses(trial.lower):
            return False
        least, priced = trial.budget + self.whole, trial.misses(trial.priced.value)
        if priced and (least > self.priced.value or self._refuted is None):
            self._refuted = trial.priced
        missed = f"With a budget of {number(trial.budget * self.unit)} the target is missed."
        bound = trial.priced if priced else trial.bound
        self.prove(Bound(least, f"{missed} {bound.reason}", bound.proof))
        return True

    def _ample(self) -> LeastRisk:
        """A trial that meets the target with no regard to cost, or an error if none can."""
        game, monitor = self.game, Monitor(max(LEAST_SECONDS, self.monitor.left))
        trial = self._trial(float(self.game.ample.sum()), monitor)
        trial.offer(trial.plan_at_home(self.game.ample))
        least = 0.0
        with monitor.running():
            if not trial.closed:
                trial.offer(trial.plan_at(self.game.ample))
            if game.partial and game.allocations.sites is None:
                # One flow gives the best responses, and only the tolerance could better them.
                least = trial.upper - 2 * TOLERANCE * self._risk.most
            if not (trial.closed or trial.misses(least)):
                loop.close(trial)
        if trial.upper <= self._target:
            return trial
        if monitor.stopped is Status.INTERRUPTED:
            raise KeyboardInterrupt
        aim = f"the {in_words(as_given(self._risk.objective))} to {number(self._users_target)}"
        least = max(least, trial.lower)
        rules = "max_sites and the capacities" if game.view.limits_sites else "the capacities"
        if monitor.stopped and not trial.misses(least):
            raise InputError(
                f"the time ended before it was known whether {rules} can hold {aim}; pass a "
                "larger time_limit, or allow a greater loss"
            )
        holder = "site" if game.view.limits_sites else "node"
        raise InputError(
            f"no budget holds {aim}: even with every {holder} at its capacity it is at least "
            f"{number(least * trial.unit)}, and the best found is "
            f"{number(trial.upper * trial.unit)}; raise {rules}, or allow a greater loss"
        )
