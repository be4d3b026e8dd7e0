"""The best all-or-nothing response to one attack under a fixed allocation, which is NP-hard."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.tolerances import HAIR, LENIENCE, MARGIN, PRECISION, ROUNDING, SOLVER_TOLERANCE
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.greedy import GreedyFlow
from dca.engine.recourse.response_tree import ResponseTree
from dca.engine.recourse.separator import Separator, alone
from dca.engine.settings import first_aim
from dca.flow.state import Attacks, Pairs
from dca.programs.no_goods import NoGood, excluding, minimal
from dca.programs.reallocation import best_response
from dca.solvers import Solver, SolverStatus, get_solver
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.watch import slack

_SWAPS = 100  # tries in one step; they are far cheaper than the solver that comes next
_SETBACKS = 4  # steps that gain nothing, before the solver takes over
# A solver errs where a set is within its tolerance of fitting. Another margin moves that set away.
_MARGINS = MARGIN, MARGIN**5
_ASKED_TWICE = 50  # pairs; a larger program can take too long to be solved with both margins


class Effort(IntEnum):
    """The steps of a search. The cheap ones gain most, so they come first."""

    RELAX = 0  # one fill, which `BestResponses` makes for many attacks at once
    SMALL_TREE = 1
    MIDDLE_TREE = 2
    SWAP = 3  # for the attacks so large that a tree has had only a few cases
    FULL_TREE = 4
    SOLVE = 5
    NOTHING = 6


_TREE_SIZES: dict[int, float] = {
    Effort.SMALL_TREE: 0.001,
    Effort.MIDDLE_TREE: 0.02,
    Effort.FULL_TREE: 1.0,
}


class Reallocator:
    """What the searches under one allocation share: flows, a solver and a gap. For one thread.

    The method "milp" is `literal`: it leaves the search to the solver.
    """

    def __init__(
        self, game: PresolvedGame, resource: np.ndarray, method: str, solver: Solver, gap: float
    ) -> None:
        self.game, self.method, self.solver, self.gap = game, method, solver, gap
        self.literal, self.flow = method == "milp", Separator(game, Monitor(None))
        self.closed: Sequence[tuple[int, int]] = ()
        self.flow.resource[:] = resource

    def __reduce__(self) -> tuple[Any, ...]:
        return Reallocator, (self.game, self.flow.resource, self.method, self.solver, self.gap)

    @property
    def work(self) -> int:
        """The arcs that relaxations have scanned."""
        return self._greedy.work

    def hold(self, resource: np.ndarray, closed: Sequence[tuple[int, int]]) -> None:
        """Turn to another allocation, under which some links carry nothing."""
        flow, intact = self.flow.flow, self.game.flow.arcs
        reopened = flow.places(self.closed, intact)
        flow.arcs["weight"][reopened] = intact["weight"][reopened]
        flow.arcs["weight"][flow.places(closed, intact)] = 0.0
        flow.resource[:], self.closed = resource, closed
        self._greedy.hold(resource, closed)

    def aim(self, effort: Any) -> Any:
        """The gap that each of these steps works for. The cheap ones go past the user's."""
        return np.where(effort > Effort.MIDDLE_TREE, self.gap, first_aim(self.gap))

    def within_reach(self, pairs: Pairs) -> np.ndarray:
        """A node that its neighbours could never fill would only weaken a bound."""
        return self._greedy.reach[pairs.nodes] * LENIENCE >= pairs.theta

    def shares_met(self, attacks: Attacks) -> np.ndarray:
        """The share of each threshold that is met when the pairs are filled in the order given.

        Thresholds are eased by the model's tolerance, so any set that can be defended is filled.
        """
        theta = attacks.pairs.theta / (1 if self.game.in_units else LENIENCE)
        shares = self._greedy.received(attacks._replace(pairs=attacks.pairs._replace(theta=theta)))
        shares /= theta
        shares[shares >= 1 - PRECISION] = 1.0  # which can only lower a bound, and forgives rounding
        return shares

    def open_arcs(self) -> sparse.csr_array:
        """The game's arcs, with the weight 0 on those that are closed."""
        arcs = self.game.arcs.copy() if self.closed else self.game.arcs
        for link in self.closed:
            arcs[link] = 0.0
        return arcs

    @cached_property
    def _greedy(self) -> GreedyFlow:
        greedy = GreedyFlow(self.game, self.game.in_units)
        greedy.hold(self.flow.resource)
        return greedy


class Reallocation:
    """Closes in on one attack's least loss: `kept` loses `loss`, and no set less than `lower`.

    It begins from a set that fits. It is content with any loss that is not above `enough`.
    """

    def __init__(
        self,
        shared: Reallocator,
        pairs: Pairs,
        kept: np.ndarray,
        lower: float = 0.0,
        enough: float = 0.0,
    ) -> None:
        self._shared, self._game, self._pairs, self._enough = shared, shared.game, pairs, enough
        self.kept, self.lower, self._gap = kept.copy(), lower, shared.gap
        self.loss = float(pairs.alpha[~kept].sum())
        self.searched = False  # whether the bound rests on a solver's search
        self._offer(kept.copy())

    @property
    def closed(self) -> bool:
        """Whether `kept` is proven to within the gap."""
        return self.lower >= self.loss * (1 - self._gap - ROUNDING)

    def step(self, effort: int, monitor: Monitor) -> None:
        """Take one step, unless there is no need. What a stopped step found is kept."""
        self._gap = float(self._shared.aim(effort))
        if self.closed or self.loss <= self._enough:
            return
        monitor.check()
        if effort == Effort.SOLVE:
            self._ask_solver(monitor)
        elif effort == Effort.SWAP:
            self._swap(monitor)
        else:
            self._branch(_TREE_SIZES[effort], monitor)

    def _branch(self, size: float, monitor: Monitor) -> None:
        """Search a tree of limited size."""
        game, shared = self._game, self._shared
        within = shared.within_reach(self._pairs)
        beyond = self._pairs.alpha[~within].sum()
        tree = ResponseTree(shared, self._pairs.take(within))
        try:
            for suggested in tree.grow(size) if within.any() else ():
                self._offer_among(within, suggested)
                cutoff = self.loss * (1 - self._gap)
                # With whole losses, a bound that is clearly above the step below will round up.
                if game.whole:
                    cutoff = np.ceil(cutoff) - 1 + 10 * PRECISION * (1 + cutoff)
                tree.cutoff = cutoff - beyond
                if self.loss <= self._enough:
                    return
                monitor.check()
        finally:
            self.lower = min(max(self.lower, game.round_up(tree.lower + beyond)), self.loss)

    def _swap(self, monitor: Monitor) -> None:
        """Swap nodes towards the bound."""
        within = self._shared.within_reach(self._pairs)
        pairs, beyond = self._pairs.take(within), self._pairs.alpha[~within].sum()
        target = max(self._enough, self._game.round_down(self.lower * (1 + self._gap / 2)))
        setbacks = 0
        while self.loss > target and not self.closed and setbacks < _SETBACKS:
            monitor.check()
            kept = self.kept[within]
            self._shared.flow.swap(pairs, kept, target - beyond, _SWAPS)
            setbacks += not self._offer_among(within, kept)

    def _ask_solver(self, monitor: Monitor) -> None:
        """Solve the paper's reduced program. If the solver fails, HiGHS gets it."""
        before = self.lower, self.searched
        twice = len(self.kept) <= _ASKED_TWICE and not self._game.in_units
        for margin, other in _MARGINS, _MARGINS[::-1]:
            self.lower, self.searched = before
            try:
                self._solve(self._shared.solver, monitor, margin)
            except DoubtfulAnswer as error:
                monitor.note(error)
                self.lower, self.searched = before
                self._solve(get_solver("highs"), monitor, other)
                return
            if not (twice and self.searched):
                return

    def _solve(self, solver: Solver, monitor: Monitor, margin: float) -> None:
        """Exclude each answer that leans on the margin or a tolerance, until the gap closes."""
        game, flow, order = self._game, self._shared.flow, np.argsort(self._pairs.nodes)
        pairs, whole = self._pairs, game.in_units
        resource = flow.resource * (1 if whole else margin)
        program = best_response(self._shared.open_arcs(), *pairs.take(order), resource, whole)
        program.lower[-1], program.integer[-1] = self.lower, game.whole
        excluded = np.inf  # no response that was cut off loses less
        while True:
            solution = monitor.run(solver, program, gap=0.9 * self._gap, presolve=False)
            chosen = np.zeros_like(self.kept)
            if solution.values is not None:
                chosen[order] = solution.values[: len(order)] > 0.5
                self._offer(chosen.copy())
            bound = min(max(solution.bound, 0.0), excluded)
            if bound > self.loss + slack(self.loss):
                raise DoubtfulAnswer(f"{solver!r} claimed a bound that a response beats")
            bound = game.round_up(bound - SOLVER_TOLERANCE * game.whole)
            if bound > self.lower:
                self.lower, self.searched = min(bound, self.loss), True
            monitor.check()
            if self.closed:
                return
            if solution.status is not SolverStatus.OPTIMAL:
                raise DoubtfulAnswer(f"{solver!r} met a limit of its own")
            if flow.fits(pairs, chosen):
                excluded = min(excluded, pairs.alpha[~chosen].sum())
                cut = NoGood(np.flatnonzero(~chosen[order]), False)
            elif self._nearly_fits(chosen):
                return  # the set is on the very edge of the tolerance, and cannot be ruled out
            else:
                cut = NoGood(np.flatnonzero(minimal(chosen, self._nearly_fits)[order]), True)
            program = excluding(program, [cut])

    def _nearly_fits(self, kept: np.ndarray) -> bool:
        """Whether a strategy that leans on all of the model's tolerance might defend a set."""
        stretch = 1 if self._game.in_units else HAIR
        return self._shared.flow.fits(self._pairs._replace(theta=self._pairs.theta / stretch), kept)

    def _offer_among(self, within: np.ndarray, kept: np.ndarray) -> bool:
        trial = np.zeros_like(self.kept)
        trial[within] = kept
        return self._offer(trial)

    def _offer(self, kept: np.ndarray) -> bool:
        """Turn any set into one that fits and cannot grow, and keep that if it is the best."""
        self._shared.flow.grow(alone(self._pairs), kept)
        loss = float(self._pairs.alpha[~kept].sum())
        if better := loss < self.loss:
            self.kept, self.loss = kept, loss
        return better
