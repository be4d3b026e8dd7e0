"""The least weighted loss for a budget, as far as its relaxation goes."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from dca.common.tolerances import MARGIN, TOLERANCE
from dca.engine import reasons
from dca.engine.bounds import proofs
from dca.engine.bounds.dual_function import Bound
from dca.engine.heuristics.filling import exposures, filled
from dca.engine.monitor import Monitor, Stopped
from dca.engine.parameters import Parameters
from dca.engine.plan import Candidate, Plan, losses_of, plan_at_home, plan_of, resources_of
from dca.engine.presolve import PresolvedGame
from dca.engine.problem import Problem
from dca.engine.recourse import recourse_for
from dca.engine.recourse.realizing import strategy_of
from dca.engine.recourse.responder import seconds_to_respond
from dca.engine.risk.bundle import STEPS_BETWEEN, Bundle
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.weighted_dual import Proven, WeightedDual, WeightedPrices
from dca.engine.settings import Settings
from dca.engine.tasks import MOST_WORK, Ending, Finding, Tasks, in_stretches
from dca.model.certificate import Certificate, Step
from dca.model.objectives import WORST

_STALL_STEPS, _HEADWAY = 150, 0.9  # so many steps must cut the relaxation's gap to this share
_LAST_RESORT = 5  # times as many, where no linear program can take over
_NEAR = 3  # from so many times the gap on, prices are worked out
_PASSES_BETWEEN = 3  # incremental ones, after which a core of sites is chosen again
_PLAN_GAP = 0.3  # a plan is made of the centre when the gap has shrunk to this share
_WORK_PER_SQUARE = 4  # of the whole linear program, in its transfers


@dataclass(frozen=True)
class RiskParameters(Parameters):
    """Which method suits a program of how many transfers."""

    small: int = 1500  # up to here a linear program is quicker than the bundle
    own: int = 6000  # for our branch and bound, with a solver to turn to
    own_alone: int = 30_000  # and without
    solver: int = 400_000  # a solver does not get past the root of a larger program
    levelling: bool = True  # lower the prices around the nodes that earn most


def value_of(game: PresolvedGame, risk: RiskMeasure, plan: Plan) -> float:
    """A plan's risk, and what its sites cost."""
    opening = float(game.allocations.opening_costs @ (plan.resource > 0))
    return risk(losses_of(game, _as_played(game, plan))) + opening


def _as_played(game: PresolvedGame, plan: Plan) -> Plan:
    """Very many whole units leave out the tolerance, which a node that is short loses too."""
    if game.partial and game.in_units and game.theta.max(initial=0) * TOLERANCE > 0.5:
        return plan_of(game, strategy_of(game, plan, resources_of(game, plan.resource, np.inf)))
    return plan


class RelaxedRisk(Problem):
    """It starts from the relaxation, in which any amount may move and save a part of a node.

    Problems of one game and measure may pass a `bundle` on, since its cuts hold for every budget.
    """

    most_prices = 5_000_000  # in a tree, for its memory and its check

    def __init__(
        self,
        game: PresolvedGame,
        settings: Settings,
        monitor: Monitor,
        budget: float,
        risk: RiskMeasure,
        bundle: Bundle | None = None,
    ) -> None:
        super().__init__(game, settings, monitor)
        self.risk, self.unit, self.whole = risk, risk.unit, risk.whole
        self.finest_gap = risk.finest_gap
        self.budget, self._users_budget = game.budget_in(budget), budget
        self.dual, self.parameters = WeightedDual(game, risk, self.budget), RiskParameters.get()
        self.size = int((game.transfers + game.sizes)[risk.attacks].sum())
        self._warm = bundle is not None and hasattr(bundle, "centre")
        self.bundle = bundle or self.new_bundle()
        self.prices, self._relaxed = self.dual.nothing(), 0.0  # the best, and their bound
        self._measured: tuple[Plan | None, float] = None, 0.0

    @cached_property
    def incumbent(self) -> Plan:  # type: ignore[override]
        """At first, that of a rule of thumb."""
        return self.plan_at_home(filled(self.game, self.budget, self._exposures))

    @cached_property
    def _exposures(self) -> np.ndarray:
        return exposures(self.game)

    def new_bundle(self) -> Bundle:
        """One for the relaxation."""
        return Bundle(recourse_for(self.game, self.monitor, divisible=True), self.risk)

    def plan_at_home(self, resource: np.ndarray) -> Plan:
        """A plan with no transfers, and with as much of this allocation as is allowed."""
        resource = resource * self.game.allocations.best_sites(resource)
        return _as_played(self.game, plan_at_home(self.game, resource))

    @abstractmethod
    def plan_at(self, resource: np.ndarray) -> Plan | None:
        """A plan near an allocation of the relaxation, by one pass or a few."""

    @abstractmethod
    def plan_near(self, candidate: Candidate, monitor: Monitor) -> Plan:
        """A plan, checked by flows, that does what a program's solution does if it can."""

    def measure(self, plan: Plan) -> float:
        return value_of(self.game, self.risk, plan)

    @property
    def upper(self) -> float:
        if self._measured[0] is not self.incumbent:
            self._measured = self.incumbent, self.measure(self.incumbent)
        return self._measured[1]

    @property
    def linear_work(self) -> float:
        """About what the whole linear program takes."""
        return _WORK_PER_SQUARE * self.size**2 if self.size <= self.parameters.own_alone else np.inf

    @cached_property
    def finishing_seconds(self) -> float:
        """To work out the incumbent's responses. The worst loss needs only a few."""
        return seconds_to_respond(self.game) * (self.risk.objective != WORST)

    def seconds_to_finish(self, proof: Step | None) -> float:
        return self.finishing_seconds + self._checking_seconds(proof)

    def as_certificate(self) -> Certificate | None:
        return self.certificate_for(self.priced, self._users_budget)

    def certificate_for(self, bound: Bound, budget: float) -> Certificate | None:
        """A bound as a certificate for a user's budget, if it passes the exact check."""
        risk = self.risk
        question = risk.objective, risk.max_loss if risk.weighting.ceiling < np.inf else None
        return proofs.of_risk(self.game, bound, budget, risk.unit, risk.whole, *question)

    def bound_of(self, prices: WeightedPrices) -> Bound:
        """What some prices prove."""
        return self._kept(self.dual(prices))

    def bound_of_cuts(self, levelling: bool = True) -> Bound:
        """What the bundle's prices prove."""
        proven = self.dual(self.bundle.prices(), gap=self.bundle.gap)
        self.bundle.focus(proven.earnings, proven.bound)
        levelling &= self.parameters.levelling and not self.bundle.incremental  # already level
        return self._kept(self.dual.levelled(proven) if levelling else proven)

    def _kept(self, proven: Proven) -> Bound:
        """The best prices are kept, to start a branch and bound, if a tree could hold them."""
        if proven.bound > self._relaxed:
            few = len(proven.prices.on_pairs.pairs) <= self.most_prices
            self._relaxed, self.prices = proven.bound, proven.prices if few else self.prices
        value, proof = self.risk.round_up(proven.bound), self.dual.leaf(proven.prices)
        return Bound(value, reasons.relaxation(value * self.unit) if value else "", proof)

    def look_around(self) -> None:
        """A first plan and bound, from the rule of thumb and from a spread of the budget."""
        game, bundle = self.game, self.bundle
        self.report()
        if self.closed:
            return
        self.keep_back(self.seconds_to_finish(None))
        rule = filled(game, self.budget, self._exposures)
        spread = self._exposures + game.arcs @ self._exposures * (self._exposures == 0)
        spread = spread * (self.budget / (spread.sum() or 1.0))
        start = bundle.centre.resource if self._warm else spread
        bundle.recourse.threads = self.dual.threads = self.settings.threads
        spare_a_pass = bundle.has_batches and self.follows_the_centre()

        def begin() -> None:
            bundle.begin(
                self.budget, game.allocations, rule if spare_a_pass and not self._warm else start
            )
            if spare_a_pass:
                self.take_the_centre()
            else:
                self.offer(self.plan_at(rule))

        self.look_first(begin, start)
        if not bundle.has_batches:
            bundle.visit(self.incumbent.resource)

    def look_first(
        self, begin: Callable[[], None], start: np.ndarray, incremental: bool = True
    ) -> None:
        """Call what begins the bundle and makes a plan, and take a step, however short the limit.

        In a large game that step gets a while of its own, and its prices can wait. It is an
        `incremental` pass from `start`, which proves something however little of it is done. So
        it is one in any case if there was no time for a whole visit.
        """
        bundle = self.bundle
        if not bundle.has_batches:
            with self._unhurried():
                begin()
                bundle.step()
                self.prove(self.bound_of_cuts())
            return self.monitor.check()
        try:
            with suppress(Stopped), self._unhurried():
                begin()
            with self._unhurried():
                if incremental or bundle.centre.value == np.inf:
                    bundle.increment(start)
                bundle.step(self.goal, self.aim)
            self.monitor.check()
        except (Stopped, KeyboardInterrupt):
            self._wind_up()
            raise

    def _wind_up(self, tried: float = 0.0) -> None:
        """Take what the bundle has come to since its bound was last `tried`."""
        bundle = self.bundle
        if not hasattr(bundle, "centre") or self.closed:
            return
        if self.follows_the_centre() and not self.quiet:
            with suppress(Stopped), self.monitor.unhurried(np.inf):
                bundle.catch_up()
                self.take_the_centre()
        if bundle.lower > tried or bundle.focused:
            self.prove(self.bound_of_cuts())

    def _unhurried(self) -> AbstractContextManager[None]:
        """A block that runs however short the limit, unless the problem only serves another."""
        return nullcontext() if self.quiet else self.monitor.unhurried()

    def relax(self, gap: float) -> None:
        """Narrow the relaxation on all threads, to a relative gap or until it stalls."""
        bundle, recourse = self.bundle, self.bundle.recourse
        self.keep_back(self.seconds_to_finish(None) + self._most_checking_seconds())
        recourse.threads, begun, planned = self.settings.threads, recourse.work, bundle.gap
        work = max(MOST_WORK, self.linear_work)
        tried, due, until = 0.0, 0, begun + min(work, self.most_effort - self.effort)
        earlier = self.effort - begun
        try:
            for _ in self._steps(gap, until, self.goal):
                self.effort = earlier + recourse.work
                if self.follows_the_centre() or bundle.gap <= _PLAN_GAP * planned:
                    planned = bundle.gap
                    self.take_the_centre()
                # A ceiling's prices can magnify the tolerance, which the cuts leave out.
                if self.risk.weighting.ceiling == np.inf and not bundle.focused:
                    self.report(self.risk.round_up(bundle.lower - 10 * TOLERANCE * self.risk.most))
                # Working the prices out costs some passes, and often proves more than the cuts.
                near = bundle.gap <= _NEAR * self.aim * self.upper and not bundle.incremental
                near |= bundle.focused
                enough = self.settles(self.risk.round_up(bundle.lower * (1 - 10 * TOLERANCE)))
                if bundle.lower > tried and (enough or (near and bundle.steps >= due)):
                    self.prove(self.bound_of_cuts(levelling=not enough))
                    pause = _PASSES_BETWEEN if bundle.incremental else STEPS_BETWEEN
                    tried, due = bundle.lower, bundle.steps + pause
                if self.closed:
                    return
            self.take_the_centre()
        finally:
            self.effort = earlier + recourse.work
            self._wind_up(tried)

    def follows_the_centre(self) -> bool:
        """Whether a plan costs so little that one is made after every step."""
        return False

    def take_the_centre(self) -> None:
        """Offer a plan near the relaxation's best point."""
        self.offer(self.plan_at((self.bundle.feasible() or self.bundle.centre).resource))

    def relaxing(self, gap: float) -> Tasks:
        """The same in tasks, on the threads that the search leaves."""
        bundle = self.bundle
        bundle.recourse.threads = self.dual.threads = max(1, self.settings.threads - 1)
        steps = self._steps(gap, np.inf, self.goal)

        def run(enough: float, work: float) -> Finding:
            until, ending = bundle.recourse.work + work, Ending.DONE
            with suppress(Stopped):  # what the cuts have proven so far still counts
                for _ in steps:
                    if bundle.recourse.work >= until or bundle.lower > enough:
                        ending = Ending.PAUSED
                        break
            return Finding(self.bound_of_cuts(), ending=ending)

        yield from in_stretches(
            lambda work: partial(run, max(self.highest_open(), bundle.lower) * MARGIN, work),
            lambda _: bundle.gap > gap * bundle.centre.value,
            least=max(MOST_WORK / 8, 8 * self.size),
        )

    def _steps(self, gap: float, until: float, goal: float | None) -> Iterator[None]:
        bundle, mark, waited = self.bundle, np.inf, 0
        patience = _STALL_STEPS * (1 if self.linear_work < np.inf else _LAST_RESORT)
        while bundle.recourse.work < until and waited < patience:
            if bundle.gap <= gap * bundle.centre.value or bundle.lower > self.risk.most:
                return
            bundle.step(goal, max(gap, self.aim))
            mark, waited = (bundle.gap, 0) if bundle.gap < _HEADWAY * mark else (mark, waited + 1)
            yield

    def _checking_seconds(self, proof: Step | None) -> float:
        arcs = self.size * self.game.share_scanned
        return proofs.weighted_seconds(
            proof, arcs / max(1, len(self.game.nodes)), self.game.view.has_depot_rules
        )

    def _most_checking_seconds(self) -> float:
        """With the last visit and the weighing of the prices, which take half as long."""
        game = self.game
        arcs = self.size * game.share_scanned
        return 1.5 * proofs.leaf_seconds(len(game.nodes), arcs, game.view.has_depot_rules)
