"""The tasks that go past the relaxation: our own branch and bound, and the solver's."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from dca.common.tolerances import MARGIN, PRECISION, ROUNDING
from dca.engine import reasons
from dca.engine.bounds.branch_and_bound import BranchAndBound
from dca.engine.bounds.dual_function import Bound
from dca.engine.bounds.node_program import Relaxation
from dca.engine.monitor import Monitor, Stopped
from dca.engine.plan import Candidate, Plan
from dca.engine.problem import MOST_WORK, Finding, Task
from dca.engine.risk.leaning import LeaningNode
from dca.engine.risk.least_risk import LeastRisk
from dca.engine.risk.node_programs import BundleNode, LinearNode
from dca.engine.risk.solver_search import WholeProgram
from dca.model.certificate import Leaf
from dca.solvers import SolverStatus
from dca.solvers.adapter import DoubtfulAnswer

_FIRST_STRETCH = 7e5  # of work; stretches double, so the search never waits long for an easy proof
_PATIENCE, _HEADWAY = 7e7, 0.7  # past this work, ours goes on while doubling leaves this much gap
_WORK_PER_TRANSFER = 5000  # the search's turn beside the solver's
_GRACE = 1.0  # seconds past a limit in which to check what a stopped solver found
_CHALLENGES, _CHALLENGE_WORK = 3, 2e6  # a solver errs where a set misses fitting by its tolerance
_FEW_HOLDERS = 300  # among more, branching on amounts by cuts raises no bound
_MOST_PRICES = 5_000_000  # in a tree, for its memory and its check


class ExactTasks:
    """Each method yields tasks. Each must have run before the next is asked for."""

    def __init__(self, problem: LeastRisk) -> None:
        self._problem = problem
        self._tree: BranchAndBound | None = None
        self._leaning: LeaningNode | None = None  # the tree's program, once it is this one
        self._stuck = False  # whether the last task showed that another like it would not help

    def all(self) -> Iterator[Task]:
        """Those that suit the game's size, the certifiable first."""
        problem, sizes = self._problem, self._problem.parameters
        game, size = problem.game, problem.size
        few = int(game.box.movable.sum()) <= _FEW_HOLDERS
        by_cuts = game.partial and game.box.whole and few and size > sizes.own
        linear = game.partial and not game.box.whole
        if size > sizes.small and not by_cuts and problem.linear_work > problem.most_effort:
            return
        if size <= (sizes.own_alone if linear else sizes.own) or by_cuts:
            yield from self.branching(_PATIENCE * (4 if by_cuts else 1), by_cuts)
        problem.relent()
        thorough = size <= sizes.solver and problem.most_effort == np.inf
        if thorough and not (linear and size <= sizes.own_alone):
            yield from self.solving(whole=False)
        if thorough and linear and not problem.closed:
            self._leaning = LeaningNode(problem.dual, problem.monitor, problem.upper)
            self._tree = None
        if self._leaning or by_cuts or (size <= sizes.own_alone and not linear):
            yield from self.branching(np.inf, by_cuts)

    def branching(self, patience: float, by_cuts: bool) -> Iterator[Task]:
        """Our own branch and bound, from where it last stopped."""
        problem, stretch, done, gaps = self._problem, _FIRST_STRETCH, 0.0, [np.inf]
        self._stuck, mark = False, stretch
        while not self._stuck:
            enough = problem.highest_open() + 2 * PRECISION * problem.whole
            yield Task(partial(self._branch, enough, problem.upper, stretch, by_cuts), stretch)
            done, stretch = done + stretch, min(2 * stretch, MOST_WORK)
            if done >= mark:
                gaps.append(problem.upper - problem.lower)
                mark = 2 * done
                if (done > patience and gaps[-1] > _HEADWAY * gaps[-2]) or done > 8 * patience:
                    return

    def whole_program(self) -> None:
        """Hand the solver the whole program, and let a short search of ours challenge its word."""
        problem = self._problem
        for task in self.solving(whole=True):
            problem.take(task.run())
        self._stuck = problem.size > problem.parameters.own
        for _ in range(_CHALLENGES):
            if self._stuck or problem.bound.proof is not None or not problem.lower:
                return
            enough = max(problem.highest_open(), problem.lower * (1 - ROUNDING) - problem.whole)
            enough += 2 * PRECISION * problem.whole
            problem.take(self._branch(enough, problem.upper, _CHALLENGE_WORK, by_cuts=False))

    def solving(self, whole: bool) -> Iterator[Task]:
        """The solver's search, again whenever its answer proves false or calls for new scales.

        If `whole`, it is on its own, and gets no start.
        """
        problem, settings = self._problem, self._problem.settings
        prune = settings.prune or not whole
        program = WholeProgram(problem.dual, problem.solver, prune, problem.monitor)
        options = {"seed": settings.seed, "threads": settings.threads if whole else None}
        self._stuck = False
        while not self._stuck and (whole or problem.trusting) and not problem.closed:
            start = None if whole else problem.incumbent
            ask = partial(self._ask, program, problem.upper, start, options)
            yield Task(ask, _WORK_PER_TRANSFER * problem.size, endless=True)

    def _relaxation(self, by_cuts: bool, _: np.ndarray) -> Relaxation:
        problem = self._problem

        def value_near(candidate: Candidate) -> float:
            return problem.measure(problem.plan_near(candidate, problem.monitor))

        if by_cuts:
            return BundleNode(problem.dual, value_near, problem.bundle)
        return self._leaning or LinearNode(problem.dual, value_near)

    def _branch(self, enough: float, upper: float, work: float, by_cuts: bool) -> Finding:
        problem, self._stuck = self._problem, True
        if self._tree is None:
            build, attacks = partial(self._relaxation, by_cuts), problem.risk.attacks
            self._tree = BranchAndBound(build, problem.monitor, attacks, problem.multipliers)
        tree, plan = self._tree, None
        try:
            candidate = tree.run(enough, work, depth_first=False)
            if candidate is not None and self._leaning is not None:
                plan = self._leaning.plan_near(candidate)
            elif candidate is not None:
                plan = problem.plan_near(candidate, problem.monitor)
            self._stuck = candidate is not None and (plan is None or problem.measure(plan) >= upper)
        except Stopped:
            pass  # what the tree has proven so far still counts
        except DoubtfulAnswer as error:
            problem.monitor.note(error)
        self._stuck |= tree.leaves * len(problem.game.nodes) > _MOST_PRICES or tree.bound > enough
        bound, proof = problem.risk.round_up(min(tree.bound, upper)), tree.proof()
        reason = reasons.priced(bound * problem.unit, len(problem.risk.attacks), True)
        reason = reasons.relaxation(bound * problem.unit) if isinstance(proof, Leaf) else reason
        return Finding(Bound(bound, reason, proof), plan)

    def _ask(
        self, program: WholeProgram, upper: float, start: Plan | None, options: dict[str, Any]
    ) -> Finding:
        problem, monitor, self._stuck = self._problem, self._problem.monitor, True
        gap = max(0.0, 0.95 * problem.gap - 2 * (MARGIN - 1))
        answer, multipliers = program.least_risk(upper, start, gap=gap, **options)
        plan, candidate = None, answer.candidate
        try:
            if candidate is not None:
                clock = Monitor(_GRACE) if monitor.should_stop() else monitor
                plan = problem.plan_near(candidate, clock)
            if answer.status is SolverStatus.OPTIMAL and candidate and plan:
                if (found := problem.measure(plan)) < upper / 10:
                    self._stuck = False
                elif found > answer.bound * MARGIN**2 / (1 - gap):
                    self._stuck = not program.exclude(candidate)
        except (Stopped, DoubtfulAnswer):
            pass
        if multipliers is not None:
            return Finding(problem.bound_of(multipliers), plan)
        bound, attacks = problem.risk.round_up(answer.bound), len(problem.risk.attacks)
        return Finding(Bound(bound, reasons.search(bound * problem.unit, attacks)), plan)
