"""What bounds a node of the branch and bound: the whole linear program, or the bundle's cuts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dca.common.tolerances import NOISE, PRECISION, SOLVER_TOLERANCE, TOLERANCE
from dca.engine.bounds.dual_function import FREE, KEPT, LOST, Prices
from dca.engine.bounds.node_program import LinearRelaxation, NodeRelaxation, Solved, fractions
from dca.engine.plan import Candidate
from dca.engine.risk.bundle import Bundle
from dca.engine.risk.weighted_dual import Proven, WeightedDual, WeightedPrices
from dca.model.certificate import Leaf
from dca.programs.allocation import Built, least_loss
from dca.programs.elastic import elastic
from dca.solvers import Program
from dca.solvers.warm import WarmProgram

_DEAREST = 1e3  # cost for a unit of threshold, which must stay well below the elastic penalty
_NODE_STEPS, _NODE_GAP = 60, 0.15  # the bundle's steps at one node, and its gap over the cutoff's


class _RiskRelaxation(NodeRelaxation):
    """`value_near` is the value of a plan near a solution, which may spare branching on amounts."""

    def __init__(self, dual: WeightedDual, value_near: Callable[[Candidate], float]) -> None:
        self.game, self.attacks = dual.game, dual.risk.attacks
        self._dual, self._value_near, self.on_amounts = dual, value_near, dual.game.in_units

    def leaf(self, prices: WeightedPrices) -> Leaf:
        return self._dual.leaf(prices)

    def seed(self, start: WeightedPrices | None) -> tuple[float, WeightedPrices, np.ndarray]:
        return self._dual(start or self._dual.nothing())

    def reaches(self, solved: Solved, enough: float) -> bool:
        on_amounts = self.variables[solved.branchable.argmax()] < 0
        return bool(on_amounts and self._value_near(Candidate(*self.plan(solved))) <= enough)

    def _beyond_budget(self) -> Solved:
        """The case whose least amounts cost too much. It cannot occur, and needs no prices."""
        none = np.zeros(len(self.variables))
        return Solved(np.inf, self._dual.nothing(), none, np.inf, none, none, none, none > 0)


class LinearNode(_RiskRelaxation, LinearRelaxation):
    """The whole program, with no variable held to whole numbers."""

    def __init__(self, dual: WeightedDual, value_near: Callable[[Candidate], float]) -> None:
        _RiskRelaxation.__init__(self, dual, value_near)
        LinearRelaxation.__init__(self, dual.game, dual.risk.attacks)
        game, weighting = self.game, dual.risk.weighting.on(self.attacks)
        most = np.repeat(weighting.base + weighting.room, np.diff(self._hits.indptr))
        self._stakes = np.where(most > 0, most, most.max() or 1.0) * self._alpha
        self._scale = max(
            np.median(self._stakes), (self._stakes / self._theta).max() * self._step / _DEAREST
        )
        self._value_scale = float(np.median(self._alpha))
        self._q_scale = self._scale / self._value_scale
        theta = self._theta / (1.0 if game.partial else game.lenience)
        self._built = self._build(theta, weighting.ceiling, dual.budget)
        self._height = len(self._built.program.row_lower)
        self._program = WarmProgram(self._elastic(self._built))

    def _build(self, theta: np.ndarray, ceiling: float, budget: float) -> Built:
        theta, budget = theta / self._step, (budget - self._elsewhere) / self._step
        instance = self._locally()._replace(theta=theta, alpha=self._alpha / self._value_scale)
        weighting = self._dual.risk.weighting.on(self.attacks)._replace(ceiling=ceiling)
        weighting = weighting.scaled(1 / self._q_scale, 1 / self._value_scale)
        return least_loss(instance, budget, weighting, lost=True)

    def _elastic(self, built: Built) -> Program:
        capped = self._dual.risk.weighting.ceiling < np.inf
        rows, names = np.arange(self._height), ["threshold", "last_unit", *["value"] * capped]
        return elastic(built.program, np.concatenate([rows[built.rows(name)] for name in names]))

    def _prices(self, duals: np.ndarray) -> WeightedPrices:
        (pairs, amounts), extra = self._dual.from_duals(self._built, duals, self.pairs)
        return WeightedPrices(
            Prices(pairs, amounts * self._scale / self._step), extra * self._q_scale
        )

    def solve(self, decisions: dict[int, Any], refine: bool) -> Solved:
        built, allocations, whole = self._built, self._narrowed(decisions), self.game.in_units
        if allocations.least_cost > self._dual.budget:
            return self._beyond_budget()
        decided = self._decided(decisions)
        self._confine(allocations)
        answer = self._vertex(built.x, decided == LOST, decided != KEPT, refine)
        infeasible = answer.values[len(built.program.cost) :].any()
        prove = self._dual.refuting if infeasible else self._dual
        proven: Proven = prove(self._prices(answer.duals), allocations if whole else None, decided)

        x, resource = 1 - answer.values[built.x], answer.values[: built.nodes].copy()
        fractional = np.minimum(x, 1 - x) > (NOISE if refine else PRECISION)
        split = fractional & (decided == FREE) & (not self.game.partial)
        if not (split.any() or self.game.partial):
            split = self._over_the_ceiling(x) & (decided == FREE)
        past, moved = self._amounts_to_split(answer.values, allocations, split)
        hair_short = self.cutoff * (1 - TOLERANCE) < proven.bound <= self.cutoff
        if (hair_short or infeasible) and not (split.any() or moved.any() or self.game.partial):
            # The solution keeps some nodes that it can only nearly afford, or the bound gives away
            # a hair of what they pay. Deciding them settles both.
            split = (self._amounts(proven.prices.on_pairs) > 0) & (decided == FREE)
        return Solved(
            *proven,
            objective=answer.objective * self._scale,
            resource=resource,
            x=np.append(x, past),
            worth=np.append(self._stakes, np.full(len(past), proven.earnings.max() or self._scale)),
            branchable=np.append(split, moved),
        )

    def _over_the_ceiling(self, x: np.ndarray) -> np.ndarray:
        """Within the solver's tolerance, whole sets can lose a hair more than they may."""
        rows = self._built.layout.x_attack
        losses = np.bincount(rows, self._alpha * (x < 0.5))
        return (losses > self._dual.risk.weighting.ceiling)[rows] & (x < 0.5)


class BundleNode(_RiskRelaxation):
    """For partial losses in games of many attacks. It rounds no transfer."""

    def __init__(
        self, dual: WeightedDual, value_near: Callable[[Candidate], float], bundle: Bundle
    ) -> None:
        super().__init__(dual, value_near)
        self._bundle, self._before = bundle, bundle.recourse.work
        self.variables = -1 - np.arange(self.game.node_count)

    @property
    def work(self) -> float:
        return self._bundle.recourse.work - self._before

    def plan(self, solved: Solved) -> tuple[np.ndarray, np.ndarray]:
        return solved.resource, np.empty(0, bool)

    def solve(self, decisions: dict[int, Any], refine: bool) -> Solved:
        bundle, allocations = self._bundle, self._narrowed(decisions)
        if allocations.least_cost > self._dual.budget:
            return self._beyond_budget()
        bundle.begin(self._dual.budget, allocations, bundle.centre.resource)
        cutoff = self.cutoff * (1 + SOLVER_TOLERANCE) + 1e-3 * self._dual.risk.whole
        for _ in range(_NODE_STEPS):
            if bundle.lower > cutoff or bundle.gap <= _NODE_GAP * (cutoff - bundle.lower):
                break
            bundle.step()
        proven, resource = self._dual(bundle.prices(), allocations), bundle.centre.resource
        bundle.recourse.charge(30 * len(self.game.nodes))
        past, moved = fractions(resource)
        if not moved.any() and bundle.centre.value > self.cutoff:  # its bound has yet to follow
            moved, past = allocations.movable, past + 0.5
        worth = np.full(len(past), proven.earnings.max() or 1.0)
        return Solved(*proven, bundle.lower + bundle.gap / 2, resource, past, worth, moved)
