"""The linear program at a node of the branch and bound, and what its duals prove as prices."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import PRECISION, SOLVER_TOLERANCE
from dca.engine.bounds.dual_function import FREE, KEPT, LOST, DualFunction, DualValue, Prices, leaf
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.model import whole_units
from dca.model.allocation_set import AllocationSet
from dca.model.certificate import AmountSplit, Leaf, SiteSplit, Split, Step
from dca.programs.allocation import Built, Instance, least_budget
from dca.programs.elastic import elastic
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.warm import Vertex, WarmProgram

_WORTH_A_CUT = 1e-3  # of an attack's need; weaker cuts slow each solve for nothing
# The work of building a program, of a solve, and of a pivot for each row: fitted to HiGHS.
_BUILD_WORK, _SOLVE_WORK, _PIVOT_WORK = 300_000, 40_000, 5


class Solved(NamedTuple):
    """`bound`, `prices` and `earnings` are proven. The rest is the solver's hint."""

    bound: float
    prices: Any
    earnings: np.ndarray
    objective: float
    resource: np.ndarray
    x: np.ndarray  # for each of the relaxation's variables, from 0 to 1
    worth: np.ndarray  # about what the whole of each x is worth to the objective
    branchable: np.ndarray


class Branch(NamedTuple):
    """The decisions of two cases, and what joins their proofs."""

    join: Callable[[Step, Step], Step]
    up: dict[int, Any]
    down: dict[int, Any]


class NodeRelaxation(ABC):
    """Bounds what some attacks allow, once some of its `variables` are decided.

    Those from 0 on are pairs, which are `KEPT` or `LOST`. The variable −1 − z is the whole amount
    at node z, which is held between two limits once it branches `on_amounts`. Among n nodes, the
    variable −1 − n − z says whether z is open. No bound need go past the `cutoff`.
    """

    game: PresolvedGame
    attacks: np.ndarray
    variables: np.ndarray
    near: np.ndarray
    monitor: Monitor  # the tree sets it before the first `solve`
    floor: float  # and this before each: what the case is already known to cost
    on_amounts, cutoff = False, np.inf

    @abstractmethod
    def seed(self, start: Any) -> tuple[float, Any, np.ndarray]:
        """Make it prove at least what some prices do, and return that."""

    @abstractmethod
    def solve(self, decisions: dict[int, Any], refine: bool) -> Solved:
        """Solve one case. `refine` asks for more digits."""

    @abstractmethod
    def leaf(self, prices: Any) -> Leaf:
        """Prices in the game's own numbering."""

    @abstractmethod
    def plan(self, solved: Solved) -> tuple[np.ndarray, np.ndarray]:
        """A whole solution's allocation and kept pairs, over the whole game."""

    @property
    @abstractmethod
    def work(self) -> float:
        """The effort so far."""

    def reaches(self, solved: Solved, enough: float) -> bool:
        """Whether rounding a solution gives a plan that is good enough."""
        return False

    def branch(self, decisions: dict[int, Any], solved: Solved, column: int) -> Branch:
        """Split a case on one variable."""
        game, variable = self.game, int(self.variables[column])
        if variable >= 0:
            attack, node = int(game.origins[game.attack_of(variable)]), int(game.nodes[variable])
            sides = (decisions | {variable: side} for side in (KEPT, LOST))
            return Branch(partial(Split, attack, node), *sides)
        if (site := -1 - game.node_count - variable) >= 0:
            sides = (decisions | {variable: side} for side in (True, False))
            return Branch(lambda opened, closed: SiteSplit(site, closed, opened), *sides)
        node, allocations = -1 - variable, self._narrowed(decisions)
        low, high = allocations.low[node], allocations.high[node]
        units = min(max(np.floor(self.plan(solved)[0][node] + SOLVER_TOLERANCE), low), high - 1)
        return Branch(
            lambda more, fewer: AmountSplit(node, int(units), fewer, more),
            decisions | {variable: (units + 1, high)},
            decisions | {variable: (low, units)},
        )

    def _narrowed(self, decisions: dict[int, Any]) -> AllocationSet:
        allocations, n = self.game.allocations, self.game.node_count
        limits = {-1 - variable: side for variable, side in decisions.items() if -n <= variable < 0}
        sites = {-1 - n - variable: side for variable, side in decisions.items() if variable < -n}
        return allocations.narrowed(limits, sites) if limits or sites else allocations


def fractions(resource: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each amount is past a whole number, and whether that is more than noise."""
    past = np.maximum(resource - np.floor(resource + SOLVER_TOLERANCE), 0)
    return past, past > SOLVER_TOLERANCE


class LinearRelaxation(NodeRelaxation):
    """A linear program with every transfer of some attacks, on the nodes `near` them alone.

    It counts amounts in `_step`s, since a solver's tolerance is too fine for millions of units.
    """

    _built: Built
    _program: WarmProgram
    _height: int  # its rows

    def __init__(self, game: PresolvedGame, attacks: np.ndarray) -> None:
        self.game, self.attacks, self._hits = game, attacks, game.hits(attacks)
        self.pairs = self._hits.data - 1
        nodes = self._hits.indices
        self._column = dict(zip(self.pairs.tolist(), range(len(nodes)), strict=True))
        self.near = np.union1d(nodes, game.inward[:, np.unique(nodes)].indices)
        self._elsewhere = game.allocations.least_cost - game.allocations.low[self.near].sum()
        self._theta, self._alpha = game.theta[self.pairs], game.alpha[self.pairs]
        self.variables = np.append(self.pairs, -1 - self.near)
        self._solves, self._weights = 0, np.empty(0)
        self._step = 2.0 ** round(np.log2(game.mean_threshold)) if game.countless else 1.0

    @property
    def work(self) -> float:
        return self._work(self._program.pivots, builds=1)

    def _work(self, pivots: int, builds: int) -> float:
        pivoting = _PIVOT_WORK * self._height * pivots
        return _BUILD_WORK * builds + _SOLVE_WORK * self._solves + pivoting

    def plan(self, solved: Solved) -> tuple[np.ndarray, np.ndarray]:
        game = self.game
        resource, kept = np.zeros(game.node_count), np.zeros(len(game.nodes), bool)
        resource[self.near] = np.maximum(solved.resource, 0)
        kept[self.pairs] = solved.x[: len(self.pairs)] > 0.5
        return resource, kept

    def _locally(self) -> Instance:
        """The program's numbers, on the nodes that are near."""
        whole, near, hits = self.game.instance(self._hits), self.near, self._hits
        rows = (hits.data, np.searchsorted(near, hits.indices), hits.indptr)
        local = sparse.csr_array(rows, shape=(len(self.attacks), len(near)))
        arcs = whole.arcs[near][:, near]
        allocations = whole.allocations.on(near, self._step)
        allocations = replace(allocations, whole=False) if self.game.countless else allocations
        theta = whole.theta / self._step
        costs = (
            None if whole.transfer_cost is None else whole.transfer_cost[near][:, near] * self._step
        )
        # A site's reach counts a last fraction as a whole unit, and so its prices must.
        unit = self.game.countless * (allocations.sites is not None) / self._step
        return Instance(arcs, local, theta, whole.alpha, allocations, whole.partial, costs, unit)

    def _amounts(self, prices: Prices | None) -> np.ndarray:
        """The price of each of the program's pairs."""
        if prices is None or not len(prices.pairs):
            return np.zeros(len(self.pairs))
        order = np.argsort(prices.pairs)
        at = order.take(np.searchsorted(prices.pairs, self.pairs, sorter=order), mode="clip")
        return np.where(prices.pairs[at] == self.pairs, prices.amounts[at], 0.0)

    def _decided(self, decisions: dict[int, Any]) -> np.ndarray:
        decided = np.full(len(self.pairs), FREE)
        for pair, side in decisions.items():
            if pair >= 0:
                decided[self._column[pair]] = side
        return decided

    def _confine(self, allocations: AllocationSet) -> None:
        """Limit the amounts, and with them what an arc can carry in whole units."""
        if not self.on_amounts:
            return
        built, low, high = self._built, allocations.low[self.near], allocations.high[self.near]
        senders, full = built.layout.t_sender[built.limited], built.layout.t_weight[built.limited]
        weights = whole_units.carrying(full, low[senders], high[senders])
        changed = np.flatnonzero(weights != (self._weights if len(self._weights) else full))
        rows, self._weights = built.rows("transfer").start + changed, weights
        self._program.change(rows, senders[changed], -weights[changed])
        self._program.limit(slice(0, built.nodes), low / self._step, high / self._step)

    def _amounts_to_split(
        self, values: np.ndarray, allocations: AllocationSet, pairs_to_split: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The x of each amount, and whether to branch on it. Pairs go first, and arcs last."""
        layout, resource = self._built.layout, values[: len(self.near)]
        if not self.on_amounts or pairs_to_split.any():
            return np.zeros(len(resource)), np.zeros(len(resource), bool)
        past, split = fractions(resource)
        if not split.any():
            most = whole_units.within(layout.t_weight * np.round(resource)[layout.t_sender], 1.0)
            split[layout.t_sender[values[self._built.t] > most + SOLVER_TOLERANCE]] = True
            past = past + 0.5
        return past, split & allocations.movable[self.near]

    def _vertex(self, columns: slice, lower: np.ndarray, upper: np.ndarray, refine: bool) -> Vertex:
        self._program.seconds = self.monitor.left
        if not self._solves and self._program.is_long:
            self._program.stop_when(self.monitor.should_stop)
        answer = self._program.solve(columns, lower, upper)
        self._solves += 1
        if answer is None:
            raise DoubtfulAnswer("HiGHS could not solve a linear program of the search")
        answer = self._program.refined(answer) if refine else answer
        for amounts in slice(self._built.nodes), self._built.t:
            answer.values[amounts] *= self._step
        return answer


class BudgetNode(LinearRelaxation):
    """The least budget that holds some attacks to a target.

    With `costs`, it bounds ``costs @ r`` instead, so that the bounds of regions can be added.
    """

    def __init__(
        self, dual: DualFunction, target: float, costs: np.ndarray | None, attacks: np.ndarray
    ) -> None:
        super().__init__(dual.game, attacks)
        self._dual, self._target = dual, target
        self._built = built = least_budget(self._locally(), target)
        self._weighted = costs is not None
        if costs is not None:
            built.program.cost[: len(self.near)] = costs[self.near]
        may_fall_short = self.game.allocations.capped or self.game.in_units
        thresholds = built.rows("threshold").start + np.arange(len(self.pairs) * may_fall_short)
        self._program, self._x = WarmProgram(elastic(built.program, thresholds)), built.x
        self._rows, self._height = built.layout.x_attack, len(built.program.row_lower)

    def seed(self, start: Prices | None) -> tuple[float, Prices, np.ndarray]:
        amounts = self._amounts(start)
        self._add_cuts(amounts)
        return self._proven(amounts, np.full(len(amounts), FREE))

    def leaf(self, prices: Prices) -> Leaf:
        return leaf(self.game, prices)

    def solve(self, decisions: dict[int, int], refine: bool) -> Solved:
        decided = self._decided(decisions)
        decided[(decided == FREE) & (self._alpha > self._allowances(decided)[self._rows])] = KEPT
        self._confine(allocations := self._narrowed(decisions))
        answer = self._vertex(self._x, decided == KEPT, decided != LOST, refine)
        amounts = np.maximum(answer.duals[self._built.rows("threshold")], 0)
        x = answer.values[self._x]
        branchable = np.minimum(x, 1 - x) > PRECISION
        if not branchable.any():
            # Within the solver's tolerance, whole sets can lose a hair more than the target.
            losses = np.bincount(self._rows, self._alpha * (x < 0.5))
            branchable = (losses > self._target)[self._rows] & (x < 0.5)
        branchable &= decided == FREE
        past, split = self._amounts_to_split(answer.values, allocations, branchable)
        return Solved(
            *self._proven(amounts, decided, allocations if self.on_amounts else None),
            objective=answer.objective * self._step + self._elsewhere,
            resource=answer.values[: len(self.near)].copy(),
            x=np.append(x, past),
            worth=np.append(amounts * self._theta, np.ones(len(past))),
            branchable=np.append(branchable, split),
        )

    def _allowances(self, decided: np.ndarray) -> np.ndarray:
        return self._target - np.bincount(self._rows, self._alpha * (decided == LOST))

    def _evaluated(
        self, amounts: np.ndarray, decided: np.ndarray, allocations: AllocationSet | None = None
    ) -> tuple[Prices, DualValue]:
        priced = (amounts > 0) & (decided != LOST)
        prices = Prices(self.pairs[priced], amounts[priced])
        allowances = self._allowances(decided)[self._rows[priced]]
        return prices, self._dual(prices, allowances, decided[priced] == KEPT, allocations)

    def _proven(
        self, amounts: np.ndarray, decided: np.ndarray, allocations: AllocationSet | None = None
    ) -> tuple[float, Prices, np.ndarray]:
        prices, dual_value = self._evaluated(amounts, decided, allocations)
        bound = float(dual_value.needs.sum()) if self._weighted else dual_value.least_budget
        return bound, prices, dual_value.earnings[self.near]

    def _add_cuts(self, amounts: np.ndarray) -> None:
        """Demand of each attack what its whole knapsack does at these prices."""
        _, dual_value = self._evaluated(amounts, np.full(len(amounts), FREE))
        worth = amounts * self._theta
        sorter = np.argsort(self.attacks)
        needs = np.zeros(len(self.attacks))
        needs[sorter[np.searchsorted(self.attacks, dual_value.attacks, sorter=sorter)]] = (
            dual_value.needs
        )
        needy = needs > _WORTH_A_CUT * (needs + needs.mean())
        entries = np.flatnonzero(needy[self._rows] & (worth > 0))
        rows = self._rows[entries]
        starts = np.searchsorted(rows, np.flatnonzero(needy))
        self._program.add_covers(starts, self._x.start + entries, worth[entries] / needs[rows])
