"""The least weighted loss for a budget, past its relaxation: our branching, and the solver's."""

from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from dca.common.tolerances import MARGIN, PRECISION, ROUNDING, SOLVER_TOLERANCE
from dca.engine import reasons
from dca.engine.bounds import proofs
from dca.engine.bounds.branch_and_bound import BranchAndBound
from dca.engine.bounds.dual_function import Bound
from dca.engine.bounds.node_program import NodeRelaxation
from dca.engine.monitor import Monitor, Stopped
from dca.engine.plan import Candidate, Plan
from dca.engine.risk.leaning import LeaningNode
from dca.engine.risk.node_programs import BundleNode, LinearNode
from dca.engine.risk.relaxed_risk import RelaxedRisk
from dca.engine.risk.solver_search import WholeProgram
from dca.engine.tasks import Ending, Finding, Task, Tasks, in_stretches
from dca.model.certificate import Leaf
from dca.solvers import SolverStatus
from dca.solvers.adapter import DoubtfulAnswer

_PATIENCE, _HEADWAY = 7e7, 0.7  # past this work, ours goes on while doubling leaves this much gap
_WORK_PER_TRANSFER = 5000  # the search's turn beside the solver's
_GRACE = 1.0  # seconds past a limit in which to check what a stopped solver found
_CHALLENGES, _CHALLENGE_WORK = 3, 2e6  # a solver errs where a set misses fitting by its tolerance
_FEW_HOLDERS = 300  # among more, branching on amounts by cuts raises no bound


class LeastRisk(RelaxedRisk):
    """What both kinds of loss share. One tree serves all the branching, so none of it is lost."""

    _tree: BranchAndBound | None = None
    _leaning: LeaningNode | None = None  # the tree's program, once it is this one

    def exact_tasks(self) -> Tasks:
        """Those that suit the game's size, the certifiable first."""
        game, size, sizes = self.game, self.size, self.parameters
        few = int(game.allocations.movable.sum()) <= _FEW_HOLDERS
        by_amounts = game.partial and game.allocations.sites is None
        by_cuts = by_amounts and game.in_units and few and size > sizes.own
        linear = by_amounts and not game.in_units
        self._tree = None  # a challenge may have grown one of another kind
        if size > sizes.small and not by_cuts and self.linear_work > self.most_effort:
            return
        if size <= (sizes.own_alone if linear else sizes.own) or by_cuts:
            yield from self._branching(_PATIENCE * (4 if by_cuts else 1), by_cuts)
        self.relent()
        thorough = size <= sizes.solver and self.most_effort == np.inf
        if thorough and not (linear and size <= sizes.own_alone):
            yield from self._solving()
        if by_cuts or (size <= sizes.own_alone and not linear):
            yield from self._branching(np.inf, by_cuts)
        if thorough and game.is_convex and not self.closed:
            self._leaning, self._tree = LeaningNode(self.dual, self.upper), None
            yield from self._branching(np.inf, by_cuts=False)

    def ask_solver(self, upper: float, start: Plan | None = None, **options: Any) -> Finding:
        monitor, gap = self.monitor, max(0.0, 0.95 * self.gap - 2 * SOLVER_TOLERANCE)
        answer, prices = self._whole_program.least_risk(upper, start, gap=gap, **options)
        plan, candidate, again = None, answer.candidate, False
        with suppress(Stopped, DoubtfulAnswer):
            if candidate is not None:
                clock = Monitor(_GRACE) if monitor.should_stop() else monitor
                plan = self.plan_near(candidate, clock)
            if answer.status is SolverStatus.OPTIMAL and candidate and plan:
                if (found := self.measure(plan)) < upper / 10:
                    again = True  # with scales that suit the new value
                elif found > answer.bound * MARGIN**2 / (1 - gap):  # its answer is false
                    again = self._whole_program.exclude(candidate)
        if prices is None:
            bound = self.solvers_word(self.risk.round_up(answer.bound), len(self.risk.attacks))
        else:
            bound = self.bound_of(prices)
        return Finding(bound, plan, Ending.PAUSED if again else Ending.DONE)

    def challenge(self) -> None:
        for _ in range(_CHALLENGES if self.size <= self.parameters.own else 0):
            enough = max(self.highest_open(), self.lower * (1 - ROUNDING) - self.whole)
            finding = self._branch(enough, self.upper, _CHALLENGE_WORK, by_cuts=False)
            self.take(finding)
            if finding.ending is not Ending.PAUSED or self.bound.proof is not None:
                return

    @cached_property
    def _whole_program(self) -> WholeProgram:
        prune = self.settings.prune or self.settings.method == "auto"
        return WholeProgram(self.dual, self.solver, prune, self.monitor)

    def _solving(self) -> Tasks:
        """The solver's search, from the incumbent."""
        ending = Ending.PAUSED
        while ending is Ending.PAUSED and self.trusting and not self.closed:
            ask = partial(self.ask_solver, self.upper, self.incumbent, seed=self.settings.seed)
            ending = (yield Task(ask, _WORK_PER_TRANSFER * self.size, endless=True)).ending

    def _branching(self, patience: float, by_cuts: bool) -> Tasks:
        """Our own branch and bound, from where it last stopped."""
        looked_at, last_gap = 0.0, np.inf

        def makes_headway(done: float) -> bool:
            nonlocal looked_at, last_gap
            if done < 2 * looked_at:
                return True
            slow = self.upper - self.lower > _HEADWAY * last_gap
            looked_at, last_gap = done, self.upper - self.lower
            return done <= patience or (done <= 8 * patience and not slow)

        yield from in_stretches(
            lambda work: partial(self._branch, self.highest_open(), self.upper, work, by_cuts),
            makes_headway,
        )

    def _node_program(self, by_cuts: bool, _: np.ndarray) -> NodeRelaxation:
        def value_near(candidate: Candidate) -> float:
            return self.measure(self.plan_near(candidate, self.monitor))

        if by_cuts:
            return BundleNode(self.dual, value_near, self.bundle)
        return self._leaning or LinearNode(self.dual, value_near)

    def _branch(self, enough: float, upper: float, work: float, by_cuts: bool) -> Finding:
        attacks, enough = self.risk.attacks, enough + 2 * PRECISION * self.whole
        if self._tree is None:
            build = partial(self._node_program, by_cuts)
            self._tree = BranchAndBound(build, self.monitor, attacks, self.prices)
        tree, plan, stuck = self._tree, None, True
        with suppress(Stopped), self.monitor.dispensable():  # what the tree has proven still counts
            candidate = tree.run(enough, work, depth_first=False)
            if candidate is not None and self._leaning is not None:
                plan = self._leaning.plan_near(candidate)
            elif candidate is not None:
                plan = self.plan_near(candidate, self.monitor)
            stuck = candidate is not None and (plan is None or self.measure(plan) >= upper)
        bound, proof = self.risk.round_up(min(tree.bound, upper)), tree.proof()
        stuck |= sum(proofs.sizes(proof)) > self.most_prices or tree.bound > enough
        reason = reasons.priced(bound * self.unit, len(attacks), True)
        reason = reasons.relaxation(bound * self.unit) if isinstance(proof, Leaf) else reason
        return Finding(Bound(bound, reason, proof), plan, Ending.STUCK if stuck else Ending.PAUSED)
