"""Deciding whether a budget can meet a target, by a search over the few attacks that matter."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dca.common.tolerances import PRECISION
from dca.engine.bounds.branch_and_bound import BranchAndBound
from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.bounds.dual_function import DualFunction, Prices
from dca.engine.bounds.node_program import BudgetNode
from dca.engine.heuristics.primal_search import PrimalSearch, ProjectionParameters
from dca.engine.monitor import Monitor
from dca.engine.plan import Candidate, Plan, make_plan
from dca.engine.recourse.separator import PAST_THE_CUT
from dca.engine.tasks import Ending
from dca.model.certificate import Step
from dca.solvers import Solver

FEW = 10  # attacks; a program over fewer is usually solved near its root
_FOLLOW_UP_PASSES = 30  # tries at turning a partial answer into a plan
_TRIAL_SWAPS = 10  # tries at a response, before an attack counts as neglected
_SHARE_VISITS, _SHARE_PASSES = 60_000, (10, 100)  # effort on estimating who uses the budget
_MOST, _NEARLY_ALL = 0.8, 0.98  # shares of the budget that the first attacks must account for
_GROWTH = 3  # the attacks grow by one in this many; faster needs fewer programs, but larger ones
_CHEAPER = 1e-3  # the next candidate, after one that whole units spoil; less finds more of them
_MOST_TREES = 4  # unfinished ones are kept to be resumed, which costs memory


class Verdict(NamedTuple):
    """What some work showed: a plan, or a least budget with its `proof`, or neither."""

    ending: Ending
    plan: Plan | None = None
    least_budget: float = 0.0
    proof: Step | None = None


class ColumnAndConstraint:
    """Column-and-constraint generation.

    If some of the attacks cannot all be held to the target, neither can all of them. If they
    can, the attacks that the answer neglects join them.
    """

    def __init__(self, dual: DualFunction, solver: Solver, monitor: Monitor, seed: int) -> None:
        self._dual, self._solver, self._monitor, self._seed = dual, solver, monitor, seed
        self._game = game = dual.game
        self._search = PrimalSearch(game, monitor, seed + 1)
        self._shares = np.zeros(len(game.totals))
        self.attacks = np.empty(0, np.int64)
        self.prices = Prices(np.empty(0, np.int64), np.empty(0))  # a start for each tree
        self._trees: dict[float, BranchAndBound] = {}
        self._unrounded: dict[tuple[float, float], float] = {}  # what a candidate may still cost

    @property
    def size(self) -> int:
        """The transfers in the next program."""
        return int(self._game.transfers[self.attacks].sum())

    def choose_attacks(self, plan: Plan, target: float) -> None:
        """Begin with the attacks that account for most of the budget."""
        self._search.start_from(plan)
        passes = int(np.clip(_SHARE_VISITS / len(plan.kept), *_SHARE_PASSES))
        self._shares = self._search.budget_shares(target, passes)
        order = np.argsort(-self._shares, kind="stable")
        most, nearly_all = 1 + np.searchsorted(np.cumsum(self._shares[order]), [_MOST, _NEARLY_ALL])
        # Where many attacks share the budget, each one left out weakens the bound.
        self.attacks = order[: most if most < FEW else nearly_all]

    def branch(self, target: float, budget: float, work: float) -> Verdict:
        """Work on the master's branch and bound, from where it last stopped."""
        tree = self._tree(target)
        until, whole = tree.work + work, self._game.in_units
        while True:
            tree.cover(attacks := self.attacks)
            enough = min(
                budget * self._game.lenience, self._unrounded.get((target, budget), np.inf)
            )
            candidate = tree.run(enough, until - tree.work, depth_first=True)
            if candidate is None:
                if tree.bound > budget * self._game.lenience:
                    return Verdict(Ending.DONE, None, tree.bound, tree.proof())
                return Verdict(Ending.STUCK if tree.bound > enough else Ending.PAUSED)
            plan = self._follow_up(candidate, target, budget)
            if plan is None and whole and self.attacks is attacks:
                # A cheaper candidate leaves more room for rounding.
                cost = min(enough, float(candidate.resource.sum()))
                self._unrounded[target, budget] = cost - max(_CHEAPER * cost, 0.25)
            elif plan is not None or self.attacks is attacks:
                return Verdict(Ending.STUCK if plan is None else Ending.DONE, plan)

    def branch_on_amounts(self, target: float, budget: float, work: float) -> Verdict:
        """The same, once it has shown that only whole units can rule the budget out."""
        self._tree(target).round_amounts()
        self._unrounded.pop((target, budget), None)
        return self.branch(target, budget, work)

    def _tree(self, target: float) -> BranchAndBound:
        build = partial(BudgetNode, self._dual, target, None)
        tree = self._trees.pop(target, None)
        tree = tree or BranchAndBound(build, self._monitor, self.attacks, self.prices)
        self._trees = dict([*self._trees.items(), (target, tree)][-_MOST_TREES:])
        return tree

    def _follow_up(self, candidate: Candidate, target: float, budget: float) -> Plan | None:
        """Complete a candidate to a plan, or add attacks. If neither, the budget is too small."""
        game, search = self._game, self._search
        order = game.above(target)
        others = np.setdiff1d(order, self.attacks)
        search.resource[:], search.kept[:] = candidate
        search.unbar()
        search.spend(budget)
        if game.in_units and search.integral(self.attacks):
            return self._rounded(candidate, target, budget)
        search.integral(others, target=target, swaps=_TRIAL_SWAPS)
        neglected = others[search.shortfalls[others] > 0]
        if len(neglected) == 0 and game.in_units:
            return make_plan(game, search.resource, search.kept)
        if len(neglected) == 0:
            exact = BudgetProgram(game, search.kept, self._solver, self._monitor, search.resource)
            if exact.within(budget):
                return make_plan(game, exact.resource, search.kept)
            if len(others) == 0 or not self._affordable(candidate.kept, budget):
                return None
            neglected = others
        shares = self._shares[neglected] + 0.1 * self._shares.mean()
        urgent = np.argsort(-(search.shortfalls[neglected] + PRECISION) * shares, kind="stable")
        joining = neglected[urgent[: max(1, len(self.attacks) // _GROWTH)]]
        self.attacks = np.append(self.attacks, joining)
        return self._projected(target, budget)

    def _rounded(self, candidate: Candidate, target: float, budget: float) -> Plan | None:
        """A plan in whole units near a candidate that is not."""
        search = self._search
        search.place(candidate.resource)
        if search.round_off(self.attacks, budget):
            return self._follow_up(
                Candidate(search.resource.copy(), candidate.kept), target, budget
            )
        search.spend(budget)
        return self._projected(target, budget)

    def _projected(self, target: float, budget: float) -> Plan | None:
        game, search, order = self._game, self._search, self._game.above(target)
        swaps = ProjectionParameters.get().swaps
        projecting: dict[str, Any] = {"swaps": swaps, "omega": PAST_THE_CUT, "budget": budget}
        for _ in range(_FOLLOW_UP_PASSES):
            if not search.integral(order, target=target, **projecting):
                return make_plan(game, search.resource, search.kept)
            search.spend(budget)
        return None

    def _affordable(self, kept: np.ndarray, budget: float) -> bool:
        return BudgetProgram(self._game, kept, self._solver, self._monitor).within(budget)
