"""Benders cuts for the least weighted loss when a node may be defended in part.

An attack's loss is then convex in the allocation. One pass over the attacks, weighted by the
objective's best q, gives one cut for the whole objective.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dca.common.tolerances import PRECISION
from dca.engine.bounds.dual_function import Prices
from dca.engine.parameters import Parameters
from dca.engine.recourse import Recourse
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.weighted_dual import WeightedPrices
from dca.model.allocation_set import AllocationSet

_MOST_BYTES = 4e8  # of the cuts' prices and coefficients, unless that leaves too few cuts
_FEWEST_CUTS = 40
_SINGLE_CUTS = 6  # for the worst attacks, where each of them must keep to a level


@dataclass(frozen=True)
class PassParameters(Parameters):
    """How a pass is made."""

    skipping: bool = True  # attacks that are worth less than the tail's edge are not visited


class Point(NamedTuple):
    """An allocation, its value whatever the ceiling, and the most that each attack loses."""

    resource: np.ndarray
    value: float
    losses: np.ndarray


class Cut(NamedTuple):
    """What stands behind a row: the weights `q` of some attacks, and their pairs' packed `prices`.

    A cut on the `objective` bounds the value. Any other says that its attacks keep to the ceiling.
    """

    attacks: np.ndarray
    q: np.ndarray
    prices: np.ndarray
    objective: bool


class CutStore(ABC):
    """`centre` is the best point, and no point has a value below `lower`.

    Row j says ``constants[j] − earnings[j] @ r ≤ risk``, or ``≤ 0`` for the ceiling. A value is the
    risk plus ``costs @ r``. The rows hold for every budget and set of allocations, so one store
    serves several in turn. It ignores whole units. A subclass chooses the points to visit.
    """

    centre: Point
    _anchor: Point | None  # the point that keeps furthest below the ceiling

    def __init__(self, recourse: Recourse, risk: RiskMeasure, costs: np.ndarray, most: int) -> None:
        self.recourse, self._risk, self._game = recourse, risk, (game := recourse.game)
        size = recourse.price_bytes * len(game.nodes) + 16 * (len(costs) + len(game.sizes))
        most = min(most, max(_FEWEST_CUTS, int(_MOST_BYTES / size)))
        self._costs, self._earnings = costs, np.empty((most, len(costs)))
        self._constants, self._slopes, self._y, self._idle = np.zeros((4, most))
        self._cuts: list[Cut] = []
        self._q, self._edge, self.steps = risk.weighting.base, 0.0, 0
        self._skipping = PassParameters.get().skipping

    @abstractmethod
    def begin(self, budget: float, allocations: AllocationSet, start: np.ndarray) -> None:
        """Turn to a budget and a set of allocations, from a point of any total."""

    @abstractmethod
    def step(self, goal: float | None = None) -> None:
        """Visit a point, or only raise the bound. A `goal` is all that need be decided."""

    @property
    def gap(self) -> float:
        """How far the bound is from the centre's value, with a penalty for passing the ceiling."""
        return self._merit(self.centre) - self.lower

    def feasible(self) -> Point | None:
        """The centre, moved towards the anchor as far as the ceiling demands.

        By convexity its losses are at most those given.
        """
        centre, anchor, ceiling = self.centre, self._anchor, self._risk.weighting.ceiling
        if not (over := centre.losses > ceiling).any():
            return centre
        if anchor is None:
            return None
        excess = centre.losses[over] - ceiling
        share = min(1.0, (excess / (centre.losses - anchor.losses)[over]).max() * (1 + PRECISION))
        resource, value, losses = (a + share * (b - a) for a, b in zip(centre, anchor, strict=True))  # type: ignore[operator]
        return Point(resource, value, np.minimum(losses, ceiling))

    def visit(self, resource: np.ndarray) -> None:
        """Find the losses and the cuts at an allocation, and make it the centre if it is best."""
        weighting = self._risk.weighting
        earnings, losses, visited = self._pass(resource)
        opening = float(self._costs @ resource)
        point = Point(resource, float((self._q * losses).sum()) + opening, losses)
        counted = np.flatnonzero(self._q)
        self._add(point, counted, self._q[counted], earnings, True)
        if weighting.is_worst and not weighting.base.any():
            self._hold_to(max(0.0, self.lower - opening) / weighting.spare, point, visited, True)
        self._hold_to(weighting.ceiling, point, visited, False)
        if self._merit(point) < self._merit(self.centre):
            self.centre = point
        anchor = self._anchor
        if losses.max() <= (weighting.ceiling if anchor is None else anchor.losses.max()):
            self._anchor = point

    def prices(self) -> WeightedPrices:
        """Those behind `lower`: the cuts' prices and weights, mixed as the cuts are."""
        game, base = self._game, self._risk.weighting.base
        parts = ((cut.attacks, cut.q * share, cut.prices) for cut, share in self._proof)
        amounts, extra = self.recourse.mixed_prices(parts), np.zeros(len(game.sizes))
        for (attacks, q, _, objective), share in self._proof:
            extra[attacks] += share * (q - objective * base[attacks])
        priced = np.flatnonzero(amounts)
        return WeightedPrices(Prices(priced, amounts[priced]), np.maximum(extra, 0))

    def _restart(self, start: np.ndarray) -> None:
        self.lower, self._proof = 0.0, list[tuple[Cut, float]]()
        self._anchor = None
        self._penalty, self._y[:] = self._risk.mass, 0.0
        self.centre = Point(start, np.inf, self._game.totals)

    def _merit(self, point: Point) -> float:
        excess = point.losses.max() - self._risk.weighting.ceiling
        return point.value + self._penalty * max(0.0, float(excess))

    def _hold_to(self, level: float, at: Point, visited: np.ndarray, objective: bool) -> None:
        """Add cuts for the attacks that lose more. On the objective, the worst already has one."""
        over = visited[at.losses[visited] > level]
        over = over[np.argsort(-at.losses[over], kind="stable")]
        singles = [over[i : i + 1] for i in range(objective, min(len(over), _SINGLE_CUTS))]
        for attacks in [*singles, *[over] * (len(over) > _SINGLE_CUTS)]:
            q = at.losses[attacks] - level
            q *= self._risk.mass / q.sum()
            self._add(at, attacks, q, self.recourse.run(at.resource, attacks, q), objective)

    def _pass(self, resource: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cut for the best q, the losses, and the attacks whose losses are exact.

        It guesses that q is the last one, and then corrects the sum.
        """
        recourse, totals, weighting = self.recourse, self._game.totals, self._risk.weighting
        waiting, losses = self._risk.attacks, totals.copy()
        earnings, guess = np.zeros(len(resource)), np.zeros(len(totals))
        skipping = self._skipping and not weighting.base.any()
        floor = min(0.9 * self._edge, weighting.ceiling) if skipping else 0.0
        while len(now := waiting[totals[waiting] >= floor]) or floor > 0:
            earnings += recourse.run(resource, now, self._q[now])
            waiting = waiting[len(now) :]
            losses[now] = recourse.latest[now]
            guess[now] = self._q[now]
            known = losses.copy()
            known[waiting] = 0.0
            self._edge = weighting.edge(known) if skipping else 0.0
            if not len(waiting) or totals[waiting[0]] < self._edge:
                break
            floor = self._edge
        self._q = weighting.best(losses) * (weighting.base + weighting.room > 0)
        if len(changed := np.flatnonzero(self._q != guess)):
            earnings += recourse.run(resource, changed, (self._q - guess)[changed])
        visited = self._risk.attacks[: len(self._risk.attacks) - len(waiting)]
        return np.maximum(earnings, 0), losses, visited

    def _add(
        self, at: Point, attacks: np.ndarray, q: np.ndarray, earnings: np.ndarray, objective: bool
    ) -> None:
        cut = Cut(attacks, q, self.recourse.packed_prices(attacks), objective)
        if (row := len(self._cuts)) < len(self._y):
            self._cuts.append(cut)
        else:
            row = int(np.lexsort((self._y, -self._idle))[0])
            self._cuts[row] = cut
        constant = (q * at.losses[attacks]).sum() + (earnings * at.resource).sum()
        constant -= 0.0 if objective else q.sum() * self._risk.weighting.ceiling
        self._earnings[row], self._constants[row], self._slopes[row] = earnings, constant, objective
        self._y[row], self._idle[row] = 0.0, -1
