"""The level bundle method, for the least weighted loss when a node may be defended in part.

An attack's loss is then convex in the allocation. One pass over the attacks, weighted by the
objective's best q, gives one Benders cut for the whole objective. The next point is the best one
so far, projected onto where the cuts allow a lower value: the *level*. The projection's multipliers
mix the cuts into a bound, so no linear program is solved.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dca.common.tolerances import LAST_DIGITS, PRECISION, TINY
from dca.engine.parameters import Parameters
from dca.engine.recourse import Recourse
from dca.engine.risk.cuts import Cut, Mix, prices_of
from dca.engine.risk.incremental import IncrementalPasses, batch_count
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.weighted_dual import WeightedPrices
from dca.flow.state import Region, Weights
from dca.model.allocation_set import AllocationSet

STEPS_BETWEEN = 12  # after which it is worth weighing the prices again
_MOST_BYTES = 4e8  # of the cuts' prices and coefficients, unless that leaves too few cuts
_FEWEST_CUTS = 40
_SINGLE_CUTS = 6  # for the worst attacks, where each of them must keep to a level
_NEWTON_STEPS, _ACCURACY = 12, 0.03  # of a projection; the second is a share of the level's depth
_FEW_FIXED = 200  # more entries that cannot move are worth leaving out of a projection
_VISITS = 8  # incremental passes, after which their point is visited in any case
_PROBES = 4  # projections that only seek a bound, in one step at most
_CHEAP = 0.4  # they are made while a projection takes less than this share of a visit's work


@dataclass(frozen=True)
class BundleParameters(Parameters):
    """How the method steps."""

    depth: float = 0.25  # of the gap: how far the level lies below the best value
    most_cuts: int = 200
    probing: bool = True  # a second level, near the bound, raises that sooner
    skipping: bool = True  # attacks that are worth less than the tail's edge are not visited


class Point(NamedTuple):
    """An allocation, its value whatever the ceiling, and the most that each attack loses."""

    resource: np.ndarray
    value: float
    losses: np.ndarray


class Bundle:
    """`centre` is the best point, and no allocation has a value below `lower`.

    Row j says ``constants[j] − earnings[j] @ r ≤ value``, or ``≤ 0`` for the ceiling. The rows hold
    for every budget and set of allocations, so one bundle serves several in turn. It ignores whole
    units. A value is the risk plus ``costs @ r``.
    """

    centre: Point
    focused = False  # whether it looks at only some points, so that `lower` may be too high

    def __init__(
        self, recourse: Recourse, risk: RiskMeasure, costs: np.ndarray | None = None
    ) -> None:
        from dca.flow.nearest import room_for

        self.recourse, self._risk, game = recourse, risk, recourse.game
        self._parameters, self._game = BundleParameters.get(), game
        self._costs = costs = np.zeros(game.node_count) if costs is None else costs
        size = recourse.price_bytes * len(game.nodes) + 16 * (len(costs) + len(game.sizes))
        most = min(self._parameters.most_cuts, max(_FEWEST_CUTS, int(_MOST_BYTES / size)))
        self._room = room_for(most, len(costs))
        self._earnings = np.empty((most, len(costs)))
        self._constants, self._slopes, self._y, self._idle = np.zeros((4, most))
        self._cuts: list[Mix] = []
        self._q, self._edge, self.steps = risk.weighting.base, 0.0, 0
        self._visiting = self._projecting = 0.0  # the work of the last of each
        self._passes: IncrementalPasses | None = None
        self._caught_up: np.ndarray | None = None  # their point, when it was last visited
        self._their_cut: Mix | None = None  # which keeps one row
        if count := batch_count(recourse, risk, len(costs)):
            self._passes = IncrementalPasses(recourse, risk, costs, count)

    def begin(
        self, budget: float, allocations: AllocationSet, start: np.ndarray, cutoff: float = np.inf
    ) -> None:
        """Turn to a budget and a set of allocations, from an allocation of any total.

        With a `cutoff`, no level lies above it, and the cuts in hand may spare every visit.
        """
        self._region, self._cutoff = self._confine(budget, allocations), cutoff
        self.lower, self._proof = 0.0, Mix()
        self.incremental = False
        self._mixed = 0.0  # what that mix of cuts proves; a caller may know of a higher `lower`
        self._anchor: Point | None = None  # the point that keeps furthest below the ceiling
        self._penalty, self._y[:] = self._risk.mass, 0.0
        start = self._projected(start)
        self.centre = Point(start, np.inf, self._game.totals)
        if cutoff == np.inf or not self._cuts:
            self.visit(start)

    @property
    def has_batches(self) -> bool:
        """Whether the game is large enough for incremental passes."""
        return self._passes is not None

    def increment(self, start: np.ndarray) -> None:
        """Let the steps be incremental passes from here, for as long as those make headway."""
        if self._passes is not None:
            self._passes.begin(self._projected(start), self.centre.losses)
            self.incremental = True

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

    def step(self, goal: float | None = None, gap: float = 0.0) -> None:
        """Project and visit, or only raise the bound. A `goal` or a relative `gap` is enough."""
        if self._passes is not None and self.incremental:
            return self._pass_incrementally(self._passes, goal or 0.0, gap)
        if self.gap < self._merit(self.centre) - self.centre.value:
            self._penalty *= 4  # or the centre's merit could be below the optimum
        upper, parameters = min(self._merit(self.centre), self._cutoff), self._parameters
        self.steps += 1
        cheap = self._projecting < _CHEAP * self._visiting
        for _ in range(_PROBES if parameters.probing and cheap and self.steps % 3 == 0 else 0):
            level = self.lower + parameters.depth * (upper - self.lower)
            self._project(level, upper, self._y.copy())
            if self.lower < level:
                break
        level = upper - parameters.depth * (upper - self.lower)
        if goal is not None and 0 < upper - goal < upper - level:
            level = max(level, 2 * goal - upper)
        point = self._project(level, upper, self._y)
        if self.lower < level - 0.3 * (upper - level):
            self._idle = (self._idle + 1) * (self._y == 0)
            self.visit(point)
        else:
            self._y[:] = 0.0

    def catch_up(self) -> None:
        """Visit the incremental passes' point, unless that is done."""
        if (passes := self._passes) and self.incremental and passes.point is not self._caught_up:
            point, self._caught_up = self.visit(self._projected(passes.point)), passes.point
            self.incremental &= self._risk.weighting.allows(point.losses)  # they heed no ceiling

    def visit(self, resource: np.ndarray) -> Point:
        """Find the losses and the cuts at an allocation, and make it the centre if it is best."""
        weighting, begun = self._risk.weighting, self.recourse.work
        earnings, losses, visited = self._pass(resource)
        self._visiting = self.recourse.work - begun
        cost = float(self._costs @ resource)
        point = Point(resource, float((self._q * losses).sum()) + cost, losses)
        counted = np.flatnonzero(self._q)
        self._add(point, counted, self._q[counted], earnings, True)
        if weighting.is_worst and not weighting.base.any():
            self._hold_to(max(0.0, self.lower - cost) / weighting.spare, point, visited, True)
        self._hold_to(weighting.ceiling, point, visited, False)
        if self._merit(point) < self._merit(self.centre):
            self.centre = point
        anchor = self._anchor
        if losses.max() <= (weighting.ceiling if anchor is None else anchor.losses.max()):
            self._anchor = point
        return point

    def prices(self) -> WeightedPrices:
        """Those behind `lower`."""
        return prices_of(self._proof, self.recourse, self._risk.weighting.base)

    def focus(self, earnings: np.ndarray, bound: float) -> None:
        """Hear what each node earns at its `prices`, and what these prove."""

    def model(self) -> tuple[np.ndarray, np.ndarray]:
        """The cuts on the objective, as their constants and their earnings."""
        rows = np.flatnonzero(self._slopes[: len(self._cuts)])
        return self._constants[rows], self._earnings[rows]

    # What a point is. A subclass may have other points than allocations.

    def _confine(self, budget: float, allocations: AllocationSet) -> Region:
        self._allocations, self._budget = allocations, min(budget, float(allocations.high.sum()))
        low, high = allocations.low, np.minimum(allocations.high, self._budget)
        return Region(low, low, low, high, self._budget, len(low))

    def _run_blocks(
        self, point: np.ndarray, attacks: np.ndarray, weights: Weights, blocks: list[slice]
    ) -> np.ndarray:
        return self.recourse.run_blocks(point, attacks, weights, blocks)

    def _inside(self, point: np.ndarray) -> np.ndarray:
        return self._allocations.within(np.minimum(point, self._budget), self._budget)

    def _scale(self, centre: np.ndarray) -> np.ndarray:
        """How far each entry moves for a unit of pull. A node that holds more moves further."""
        even = (self._budget or 1.0) / len(centre)
        return np.sqrt((centre + even) * even)

    def _most(self, earnings: np.ndarray) -> float:
        return self._allocations.most(earnings, self._budget)

    # The method

    def _run(self, point: np.ndarray, attacks: np.ndarray, q: np.ndarray) -> np.ndarray:
        blocks = self.recourse.blocks(attacks)
        return self._run_blocks(point, attacks, Weights.fixed(q), blocks).sum(axis=0)

    def _pass_incrementally(self, passes: IncrementalPasses, goal: float, gap: float) -> None:
        """Its point is visited now and then, and whenever that may end the work."""
        self.steps += 1
        try:
            passes.run(self._run_blocks, self._region, self._scale(passes.point))
        finally:  # even a part of a pass proves something
            constant, earnings, mix = passes.cut()
            rows = [row for row, each in enumerate(self._cuts) if each is self._their_cut]
            row, self._their_cut = self._enter(mix, constant, earnings, True, *rows), mix
            self._weigh(1.0 * (np.arange(len(self._cuts)) == row))
        earnings = self._earnings[row]
        passes.balance(constant - earnings @ passes.point, constant - self._most(earnings))
        stalls = passes.stalls(passes.value - self.lower)
        enough = max(goal, self.lower + gap * passes.value)
        if passes.value <= enough or passes.count % _VISITS == 0 or stalls:
            self.catch_up()
        self.incremental &= not stalls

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
            self._add(at, attacks, q, self._run(at.resource, attacks, q), objective)

    def _pass(self, resource: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cut for the best q, the losses, and the attacks whose losses are exact.

        It guesses that q is the last one, and then corrects the sum.
        """
        recourse, totals, weighting = self.recourse, self._game.totals, self._risk.weighting
        waiting, losses = self._risk.attacks, totals.copy()
        earnings, guess = np.zeros(len(resource)), np.zeros(len(totals))
        skipping = self._parameters.skipping and not weighting.base.any()
        floor = min(0.9 * self._edge, weighting.ceiling) if skipping else 0.0
        while len(now := waiting[totals[waiting] >= floor]) or floor > 0:
            earnings += self._run(resource, now, self._q[now])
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
            earnings += self._run(resource, changed, (self._q - guess)[changed])
        visited = self._risk.attacks[: len(self._risk.attacks) - len(waiting)]
        return np.maximum(earnings, 0), losses, visited

    def _add(
        self, at: Point, attacks: np.ndarray, q: np.ndarray, earnings: np.ndarray, objective: bool
    ) -> None:
        cut = Cut(attacks, q, self.recourse.packed_prices(attacks), objective)
        constant = (q * at.losses[attacks]).sum() + (earnings * at.resource).sum()
        constant -= 0.0 if objective else q.sum() * self._risk.weighting.ceiling
        self._enter([(cut, 1.0)], constant, earnings, objective)

    def _enter(
        self, mix: Mix, constant: float, earnings: np.ndarray, objective: bool, row: int = -1
    ) -> int:
        """Put a cut into a row: by default a new one, or that which has been idle longest."""
        if row < 0 and len(self._cuts) < len(self._y):
            row = len(self._cuts)
            self._cuts.append(mix)
        elif row < 0:
            row = int(np.lexsort((self._y, -self._idle))[0])
        self._cuts[row], earnings = mix, earnings - self._costs * objective
        self._earnings[row], self._constants[row], self._slopes[row] = earnings, constant, objective
        self._y[row], self._idle[row] = 0.0, -1
        return row

    def _project(self, level: float, upper: float, multipliers: np.ndarray) -> np.ndarray:
        """The point nearest the centre that the cuts allow this level. It also raises the bound."""
        self.recourse.monitor.check()
        count = len(self._cuts)
        y, slopes, constants = multipliers[:count], self._slopes[:count], self._constants[:count]
        slacks = _ACCURACY * (upper - level) * np.where(slopes, 1, self._risk.mass / self._penalty)
        slacks = np.maximum(slacks, LAST_DIGITS * np.abs(constants) + TINY)
        point = self._nearest(self.centre.resource, constants - level * slopes, slacks, y)
        if not np.isfinite(y).all():
            y[:] = 0.0
        if y.any():
            self._weigh(y)
        return point

    def _weigh(self, y: np.ndarray) -> None:
        """Raise the bound to what the cuts prove with these multipliers."""
        mixed = np.einsum("j,jv->v", y[y > 0], self._earnings[: len(y)][y > 0])
        excess = float(y @ self._constants[: len(y)]) - self._most(mixed)
        # If the ceiling's cuts alone leave no point, any multiple of them is a proof.
        weight = max(float(y @ self._slopes[: len(y)]), excess / (2 * self._risk.most))
        if weight > 0 and excess > self._mixed * weight:
            self._mixed, self.lower = excess / weight, max(self.lower, excess / weight)
            rows = np.flatnonzero(y).tolist()
            self._proof = [(cut, x * y[j] / weight) for j in rows for cut, x in self._cuts[j]]

    def _projected(self, start: np.ndarray) -> np.ndarray:
        return self._nearest(start, np.empty(0), np.empty(0), np.empty(0))

    def _nearest(
        self, centre: np.ndarray, needs: np.ndarray, slacks: np.ndarray, y: np.ndarray
    ) -> np.ndarray:
        from dca.flow.nearest import nearest

        scale = self._scale(centre)
        region, cuts = self._region._replace(centre=centre, scale=scale), self._earnings[: len(y)]
        point, moving = region.low.copy(), region.low < region.high
        if len(centre) - 2 * np.count_nonzero(moving) > _FEW_FIXED:
            held = np.flatnonzero(point * ~moving)
            needs, cuts = needs - cuts[:, held] @ point[held], cuts.compress(moving, axis=1)
            region = region.on(moving)
        else:
            moving[:] = True
        size = len(region.centre)
        steps = nearest(cuts, needs, slacks, region, y, self._room, _NEWTON_STEPS)
        self._projecting = 10_000 + (1 + steps) * size * (10 + len(y)) / 8
        self.recourse.charge(self._projecting)
        point[moving] = np.nan_to_num(self._room.by_node[2, :size])
        return self._inside(point)  # large multipliers lose digits
