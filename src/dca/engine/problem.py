"""What the loop knows of a question: a primal and a dual bound, and how to improve each."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dca.common.tolerances import MARGIN, PRECISION, ROUNDING, SOLVER_TOLERANCE
from dca.engine import reasons
from dca.engine.bounds import proofs
from dca.engine.bounds.dual_function import Bound
from dca.engine.monitor import Monitor
from dca.engine.plan import Plan, partial_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import recourse_for
from dca.engine.recourse.best_response import responses_to
from dca.engine.settings import Settings, first_aim
from dca.engine.tasks import Ending, Finding, Search, Tasks
from dca.model.certificate import Certificate, Step

# A run aims at the exact optimum for so much work, if its game has no more than so many transfers.
_CHEAP_WORK, _CHEAP_TRANSFERS = 5e7, 200_000
# An attack of more nodes has too many sets to rule out, so within the gap it gets only a short try.
_FEW_NODES, _SHORT_TRY = 64, 5e5
# The shares tried of a bound that fails the exact check.
_RETREATS = (1 - SOLVER_TOLERANCE, 0.99, 0.5, 0.0)


def budget_gaps(settings: Settings, game: PresolvedGame) -> tuple[float, float]:
    """The gap and the finest gap for a least budget.

    A solver cannot tell budgets apart that are within its margin. Prices alone go further, so that
    they can certify whatever it claims.
    """
    finest = (3 if settings.trusting else 0.5) * (MARGIN - 1)
    return max(settings.gap, finest), 0.0 if game.in_units else finest


class Problem(ABC):
    """The `incumbent`, or best plan so far, and a `lower` bound on the quantity to be minimised.

    A problem that serves another is `quiet`. It may have a `goal`, and is then closed once the
    optimum is known to lie on one side of that. It is given up after its `most_effort`, or once
    its bound reaches the `cutoff`.
    """

    incumbent: Plan
    unit: float
    whole: bool
    finest_gap = 0.0  # that prices can prove

    def __init__(self, game: PresolvedGame, settings: Settings, monitor: Monitor) -> None:
        self.game, self.settings, self.monitor = game, settings, monitor
        self.solver, self.gap = settings.solver, settings.gap
        # The best bound, and the best that has prices: it stands if a solver's word is withdrawn.
        self.bound = self.priced = Bound()
        # Whether a solver's word counts. It stops when a plan contradicts the solver.
        self.trusting = settings.trusting and not game.countless
        self.effort = 0.0  # the work of the rounds begun, the same with any number of threads
        self.goal: float | None = None
        self.cutoff = np.inf
        self.quiet, self.most_effort, self._coming = False, np.inf, 0.0
        self._first_aim, self._past_the_gap = np.inf, 0.0

    @abstractmethod
    def measure(self, plan: Plan) -> float:
        """A plan's value."""

    @abstractmethod
    def as_certificate(self) -> Certificate | None:
        """The priced bound as a certificate, if it passes the exact check."""

    @abstractmethod
    def ask_solver(self, upper: float, **options: Any) -> Finding:
        """Give the solver the whole program, whose optimum is at most `upper`.

        The finding is `PAUSED` if the solver would do better when asked again.
        """

    @abstractmethod
    def challenge(self) -> None:
        """Try briefly for a plan below the solver's bound, which would withdraw that bound."""

    @abstractmethod
    def begin(self) -> Search | None:
        """Try what is quick, and then return the endless search for better plans, if it has one."""

    @abstractmethod
    def tasks(self) -> Tasks:
        """The tasks that raise the bound."""

    @abstractmethod
    def polished(self, budget: float) -> tuple[PresolvedGame, Plan, np.ndarray | None]:
        """The incumbent after the second pass, with its game and the user's allocation."""

    @property
    def lower(self) -> float:
        """The dual bound."""
        return self.bound.value

    @property
    def upper(self) -> float:
        """The primal bound."""
        return self.measure(self.incumbent)

    @property
    def aim(self) -> float:
        """The gap to work for. It may be below `gap` for as long as that is cheap."""
        return min(self._first_aim, self.gap) if self.effort <= _CHEAP_WORK else self.gap

    def aim_high(self) -> None:
        """Go on past the gap to the exact optimum, if that turns out cheap."""
        if self.game.transfers.sum() <= _CHEAP_TRANSFERS:
            self._first_aim = max(first_aim(self.settings.gap), self.finest_gap)

    def note_work(self, work: float) -> None:
        """Count work that serves only the exact optimum, and relent once that is too much."""
        if self._first_aim < self.gap and self.lower >= self.upper * (1 - self.gap):
            self._past_the_gap += work
            if self._past_the_gap > _SHORT_TRY and self.game.sizes.max() > _FEW_NODES:
                self.relent()

    def relent(self) -> None:
        """Be content with the gap."""
        self._first_aim = np.inf

    @property
    def closed(self) -> bool:
        """Whether the best plan is proven to within the aim."""
        return self.settles(self.lower)

    def settles(self, lower: float) -> bool:
        """Whether this bound would close the problem."""
        if self.goal is not None and (self.upper <= self.goal or self.misses(lower)):
            return True
        return lower >= min(self.upper, self.cutoff) * (1 - self.aim - ROUNDING)

    def misses(self, lower: float) -> bool:
        """Whether this bound puts the goal out of reach."""
        return self.goal is not None and lower > self.goal * (1 + ROUNDING)

    def seconds_to_finish(self, proof: Step | None) -> float:
        """What to keep back, beyond what every run does, if this is to be the certificate."""
        return proofs.checking_seconds(proof)

    def rounded(self, value: float) -> float:
        """The greatest value that can occur and is not above this one."""
        return float(np.floor(value + PRECISION)) if self.whole else value

    def highest_open(self) -> float:
        """The least cutoff whose refutation would close the gap."""
        enough = self.upper * (1 - 0.99 * self.aim - ROUNDING / 2)
        enough = float(np.ceil(enough)) - 1 if self.whole else enough
        if self.goal is None:
            return enough
        return min(enough, self.rounded(self.goal * (1 + 2 * ROUNDING)))

    def lowest_open(self) -> float:
        """A cutoff at which a plan would close the gap."""
        gap = self.gap if self.lower * (1 + self.gap) < self.upper else self.aim
        return self.rounded(self.lower * (1 + gap / 2 + ROUNDING / 2))

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan if it is the best."""
        if plan is not None and self.measure(plan) < self.upper:
            self.incumbent = plan
            self.confront(self.upper)
            self.report()

    def start_from(self, resources: np.ndarray) -> None:
        """Take a user's allocation, with the best responses to it, unless it is worse."""
        if self.game.partial:
            resource = self.game.resource_in(resources)
            plan = partial_plan(resource, recourse_for(self.game, Monitor(None)).losses(resource))
        else:
            plan = responses_to(self.game, resources, self.solver, self.monitor)
        if self.measure(plan) <= self.upper:
            self.incumbent = plan

    def solve_whole(self) -> None:
        """Leave the problem to the solver, and take what it finds."""
        ending, settings = Ending.PAUSED, self.settings
        while ending is Ending.PAUSED and not self.closed:
            finding = self.ask_solver(self.upper, seed=settings.seed, threads=settings.threads)
            self.take(finding)
            ending = finding.ending

    def solvers_word(self, bound: float, attacks: int) -> Bound:
        """A bound that has no prices."""
        return Bound(bound, reasons.search(bound * self.unit, attacks))

    def inherit(self, plan: Plan) -> None:
        """Begin from the plan for a smaller budget."""
        self.offer(plan)

    def prove(self, bound: Bound) -> None:
        """Keep a bound if it is the best. A solver's word counts until a plan contradicts it."""
        if bound.proof is not None and bound.value > self.priced.value:
            self.priced = bound
            self.keep_back(self.seconds_to_finish(bound.proof))
        if self.bound.proof is None and bound.proof is not None and bound.value == self.lower:
            self.bound = bound
        if bound.value > self.lower and (self.trusting or bound.proof is not None):
            self.bound = bound
            self.confront(self.upper)
        self.report()

    def confront(self, reached: float) -> None:
        """Withdraw the solver's word if a strategy does better than it allows."""
        if self.bound.proof is None and self.lower > reached * (1 + 100 * ROUNDING):
            self.monitor.note(
                f"{self.solver!r} claimed a bound of {self.lower * self.unit:.9g}, but a "
                f"strategy reaches {reached * self.unit:.9g}"
            )
            self.bound, self.trusting = self.priced, False
            if not self.quiet:
                self.monitor.withdraw(self.lower * self.unit)

    def certificate(self) -> Certificate | None:
        """The proof of the priced bound. What the exact check does not confirm is withdrawn."""
        claimed, certificate = self.priced, self.as_certificate()
        for share in _RETREATS:
            if certificate is not None:
                break
            value = self.rounded(claimed.value * share)
            reason = reasons.withdrawn(claimed.value * self.unit, value * self.unit)
            self.priced = Bound(value, reason, claimed.proof if value else None)
            if self.bound.proof is not None:
                self.bound = self.priced
            certificate = self.as_certificate()
        return certificate

    def report(self, coming: float = 0.0) -> None:
        """Tell the monitor, also of a bound whose prices are still `coming`."""
        self._coming = max(self._coming, coming)
        if not self.quiet:
            lower = min(max(self.lower, self._coming), self.upper)
            self.monitor.report(self.upper * self.unit, lower * self.unit)

    def keep_back(self, seconds: float) -> None:
        """Set time aside for the end of the run."""
        if not self.quiet:
            self.monitor.reserve(seconds)

    def take(self, finding: Finding) -> None:
        """Keep what is good in a task's finding."""
        self.offer(finding.plan)
        self.prove(finding.bound)
