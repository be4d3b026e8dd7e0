"""What bounds a node of the branch and bound: the whole linear program, or the bundle's cuts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dca.common.tolerances import NOISE, PRECISION, SOLVER_TOLERANCE, TOLERANCE
from dca.engine.bounds.dual_function import FREE, KEPT, LOST, Prices
from dca.engine.bounds.node_program import (
    Branch,
    LinearRelaxation,
    NodeRelaxation,
    Solved,
    fractions,
)
from dca.engine.plan import Candidate
from dca.engine.risk.bundle import STEPS_BETWEEN, Bundle
from dca.engine.risk.weighted_dual import Proven, WeightedDual, WeightedPrices
from dca.model.allocation_set import AllocationSet
from dca.model.certificate import Leaf
from dca.programs.allocation import Built, least_loss
from dca.programs.elastic import elastic
from dca.solvers import Program
from dca.solvers.warm import WarmProgram

_DEAREST = 1e3  # cost for a unit of threshold, which must stay well below the elastic penalty
_NODE_STEPS, _NODE_GAP = 60, 0.15  # the bundle's steps at one node, and its gap over the cutoff's
_PAST_THE_CUTOFF = 1.001  # the highest level there, since a bound only nears its level
_WELL_OPEN = 0.01  # a node that is nearer to open or closed is split last, if at all


def rounded_sites(allocations: AllocationSet, point: np.ndarray) -> np.ndarray:
    """From r followed by y, the stock of the most open nodes, as if those were wholly open."""
    r, y = point.reshape(2, -1)
    sites = allocations.best_sites(y, np.ceil(y[allocations.optional].sum() - _WELL_OPEN))
    return np.divide(r, y, out=np.zeros(len(r)), where=sites & (y > 0))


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
        opening = game.allocations.opening_costs.max()
        dearest = ((self._stakes + opening) / self._theta).max() * self._step
        self._scale = max(np.median(self._stakes), max(dearest, opening) / _DEAREST)
        self._value_scale = float(np.median(self._alpha))
        self._q_scale = self._scale / self._value_scale
        theta = self._theta / (1.0 if game.partial else game.lenience)
        self._built = self._build(theta, weighting.ceiling, dual.budget)
        self._height = len(self._built.program.row_lower)
        self._program = WarmProgram(self._elastic(self._built))
        self._sites = self.near[: self._built.y.stop - self._built.y.start]
        self.variables = np.append(self.variables, -1 - game.node_count - self._sites)

    def plan(self, solved: Solved) -> tuple[np.ndarray, np.ndarray]:
        resource, kept = LinearRelaxation.plan(self, solved)
        if len(self._sites):
            y = self.game.allocations.forced * 1.0
            y[self._sites] = solved.x[-len(self._sites) :]
            resource = rounded_sites(self.game.allocations, np.append(resource, y))
        return resource, kept

    def _build(self, theta: np.ndarray, ceiling: float, budget: float) -> Built:
        theta, budget = theta / self._step, (budget - self._elsewhere) / self._step
        instance = self._locally()._replace(theta=theta)
        instance = instance.scaled(1 / self._value_scale, 1 / self._scale)
        weighting = self._dual.risk.weighting.on(self.attacks)._replace(ceiling=ceiling)
        weighting = weighting.scaled(1 / self._q_scale, 1 / self._value_scale)
        return least_loss(instance, budget, weighting, lost=True)

    def _elastic(self, built: Built) -> Program:
        capped = self._dual.risk.weighting.ceiling < np.inf
        rows, names = np.arange(self._height), ["threshold", "last_unit", *["value"] * capped]
        names += ["own_stock"] * bool(len(built.served))
        return elastic(built.program, np.concatenate([rows[built.rows(name)] for name in names]))

    def _prices(self, duals: np.ndarray) -> WeightedPrices:
        (pairs, amounts), extra, _ = self._dual.from_duals(self._built, duals, self.pairs)
        return WeightedPrices(
            Prices(pairs, amounts * self._scale / self._step), extra * self._q_scale
        )

    def solve(self, decisions: dict[int, Any], refine: bool) -> Solved:
        built, allocations, whole = self._built, self._narrowed(decisions), self.game.in_units
        if allocations.is_empty(self._dual.budget):
            return self._beyond_budget()
        decided = self._decided(decisions)
        self._confine(allocations)
        if len(sites := self._sites):
            self._program.limit(built.y, allocations.forced[sites], allocations.high[sites] > 0)
        answer = self._vertex(built.x, decided == LOST, decided != KEPT, refine)
        infeasible = answer.values[len(built.program.cost) :].any()
        prove = self._dual.refuting if infeasible else self._dual
        narrower = allocations if whole or len(sites) else None
        proven: Proven = prove(self._prices(answer.duals), narrower, decided)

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
        y = np.clip(answer.values[built.y], 0, 1)
        ajar = allocations.optional[sites] & (np.minimum(y, 1 - y) > PRECISION)
        if refine and not (ajar.any() or split.any() or moved.any()):
            ajar = allocations.optional[sites]  # the solver's tolerance may have opened one a crack
        worth = np.full(len(past) + len(y), proven.earnings.max() or self._scale)
        return Solved(
            *proven,
            objective=answer.objective * self._scale,
            resource=resource,
            x=np.concatenate([x, past, y]),
            worth=np.append(self._stakes, worth),
            branchable=np.append(np.append(split, moved) & ~ajar.any(), ajar),
        )

    def _over_the_ceiling(self, x: np.ndarray) -> np.ndarray:
        """Within the solver's tolerance, whole sets can lose a hair more than they may."""
        rows = self._built.layout.x_attack
        losses = np.bincount(rows, self._alpha * (x < 0.5))
        return (losses > self._dual.risk.weighting.ceiling)[rows] & (x < 0.5)


class BundleNode(_RiskRelaxation):
    """For games of many attacks. It decides sites and, with partial losses, whole amounts.

    Under rules for sites, a point is the allocation followed by how far each node is open.
    """

    def __init__(
        self, dual: WeightedDual, value_near: Callable[[Candidate], float], cuts: Bundle
    ) -> None:
        super().__init__(dual, value_near)
        self._cuts, self._before, self._start = cuts, cuts.recourse.work, cuts.centre.resource
        self.variables = -1 - np.arange(len(self._start))

    @property
    def work(self) -> float:
        return self._cuts.recourse.work - self._before

    def plan(self, solved: Solved) -> tuple[np.ndarray, np.ndarray]:
        allocations, point = self.game.allocations, solved.resource
        resource = point if allocations.sites is None else rounded_sites(allocations, point)
        return resource, np.empty(0, bool)

    def branch(self, decisions: dict[int, Any], solved: Solved, column: int) -> Branch:
        self._start = solved.resource
        return super().branch(decisions, solved, column)

    def solve(self, decisions: dict[int, Any], refine: bool) -> Solved:
        game, cuts, allocations = self.game, self._cuts, self._narrowed(decisions)
        if allocations.is_empty(self._dual.budget):
            return self._beyond_budget()
        cutoff = self.cutoff * (1 + SOLVER_TOLERANCE) + 1e-3 * self._dual.risk.whole
        cuts.begin(self._dual.budget, allocations, self._start, cutoff * _PAST_THE_CUTOFF)
        proven, point = self._narrow(allocations, cutoff, _NODE_STEPS * (1 + 4 * refine))
        (past, moved), y = fractions(point[: game.node_count]), point[game.node_count :]
        moved &= game.partial and game.in_units
        ajar = np.minimum(y, 1 - y) * allocations.optional[: len(y)]
        if (wide := ajar > _WELL_OPEN).any():
            moved[:] = False
        elif game.partial and not moved.any():
            wide = ajar > PRECISION
        stalled = not (moved.any() or wide.any()) and game.partial and game.in_units
        if stalled and cuts.centre.value > self.cutoff:  # its bound has yet to follow
            moved, past = allocations.movable, past + 0.5
        worth = np.full(len(point), proven.earnings.max() or 1.0)
        objective, x = cuts.lower + cuts.gap / 2, np.append(past, y)
        return Solved(*proven, objective, point, x, worth, np.append(moved, wide))

    def _narrow(
        self, allocations: AllocationSet, cutoff: float, steps: int
    ) -> tuple[Proven, np.ndarray]:
        """Step until the case is ruled out, or plainly will not be. Also returns the best point."""
        cuts, best = self._cuts, None

        def decided() -> bool:
            return cuts.lower > cutoff or cuts.gap <= _NODE_GAP * (cutoff - cuts.lower)

        while True:
            cuts.lower = max(cuts.lower, self.floor, best.bound if best else 0.0)
            for _ in range(min(steps, STEPS_BETWEEN if cuts.focused else steps)):
                if not decided():
                    cuts.step()
                steps -= 1
            proven = self._dual(cuts.prices(), allocations, gap=abs(cutoff - cuts.lower))
            cuts.focus(proven.earnings, proven.bound)
            cuts.recourse.charge(30 * len(self.game.nodes))
            best = max(proven, best or proven, key=lambda each: each.bound)
            if best.bound > self.cutoff or decided() or not steps:
                return best, cuts.centre.resource
