"""The allocation nearest a centre that obeys some dense cuts, by Newton's method on the dual.

For multipliers y ≥ 0, the point is centre + scale × (y @ cuts − shift), within each node's limits,
where the shift makes it spend the budget. Each step solves the quadratic model of the dual on the
nodes that are not at a limit. If no point obeys the cuts, y grows along a ray that proves it.

Under rules for sites, how far each node is open follows the allocation, with a shift of its own.
"""

from typing import NamedTuple

import numpy as np

from dca.common.tolerances import LAST_BIT, LAST_DIGITS, PRECISION, TINY
from dca.flow.jit import helper, index, kernel, place, summing
from dca.flow.state import Region

# Of a cut's own size. It keeps the model solvable when the cuts outnumber the nodes.
_RIDGE = PRECISION
_LEAST_SIZE = 1e-100  # of a cut that no entry can move, whose multiplier must stay finite
_SPENT = 10 * LAST_DIGITS  # of the budget: how far a point's total may be off
_LAST_BITS = 4 * LAST_BIT  # of a shift that can come no closer
_ENTERING = 8  # violated cuts that may join in one step


class Room(NamedTuple):
    """Scratch. Its matrices have a row for each cut."""

    by_node: np.ndarray  # four rows
    by_cut: np.ndarray  # five rows
    free: np.ndarray
    chosen: np.ndarray
    basis: np.ndarray
    rows: np.ndarray
    gram: np.ndarray
    factor: np.ndarray
    shifts: np.ndarray  # for each kind of entry


def room_for(cuts: int, nodes: int) -> Room:
    """For at most so many cuts."""
    free, chosen, basis = (np.empty(size, np.int64) for size in (nodes, cuts, cuts))
    rows, gram, factor = (np.empty((cuts, size)) for size in (nodes, cuts, cuts))
    by_node, by_cut = np.empty((4, nodes)), np.empty((5, cuts))
    return Room(by_node, by_cut, free, chosen, basis, rows, gram, factor, np.zeros(2))


@summing
def _dot(first: np.ndarray, i: int, second: np.ndarray, j: int, count: int) -> float:
    total = 0.0
    for v in range(count):
        total += first[i, v] * second[j, v]
    return total


@summing
def pulled(region: Region, pull: np.ndarray, shifts: np.ndarray, point: np.ndarray) -> None:
    """Set the `point` for a `pull`, and the `shifts`, of which the first is a guess to begin."""
    centre, scale, low, high, _, nodes, _ = region
    for kind in range(1 + (nodes < len(centre))):
        first, end = (nodes, len(centre)) if kind else (0, nodes)
        total, shift = region.most if kind else region.budget, 0.0 if kind else shifts[0]
        least, most = -np.inf, np.inf
        for turn in range(100):
            excess, slope = -total, 0.0
            for v in range(place(first), place(end)):
                amount = centre[v] + scale[v] * (pull[v] - shift)
                within = min(max(amount, low[v]), high[v])
                point[v], excess = within, excess + within
                slope += scale[v] * (within == amount)
            least, most = (max(least, shift), most) if excess > 0 else (least, min(most, shift))
            if abs(excess) <= _SPENT * total or most - least <= _LAST_BITS * abs(shift):
                break
            if kind and turn == 0 and excess < 0:
                break
            following = shift + excess / slope
            if not least < following < most and most - least == np.inf:
                below = above = shift  # past these, every entry is at a limit
                for v in range(place(first), place(end)):
                    below = min(below, pull[v] + (centre[v] - high[v]) / scale[v])
                    above = max(above, pull[v] + (centre[v] - low[v]) / scale[v])
                least, most = max(least, below), min(most, above)
            shift = following if least < following < most else (least + most) / 2
        shifts[kind] = shift


@helper
def _place(region: Region, room: Room, step: float) -> None:
    """Row 2 of `by_node` becomes the point for the pull of row 0 plus `step` times row 1."""
    by_node = room.by_node
    for v in range(len(region.centre)):
        by_node[3, v] = by_node[0, v] + step * by_node[1, v]
    pulled(region, by_node[3], room.shifts, by_node[2])


@helper
def _model(cuts: np.ndarray, region: Region, room: Room, count: int) -> None:
    """The dual's curvature for the chosen cuts.

    Where a total is fixed, a cut's mean over the free entries moves nothing.
    """
    scale, point, free, spending = region.scale, room.by_node[2], 0, 0
    for v in range(len(scale)):
        if region.low[v] < point[v] < region.high[v]:
            room.free[free], room.by_node[1, free] = v, np.sqrt(scale[v])
            free, spending = free + 1, spending + (v < region.nodes)
    for i in range(count):
        cut, size = cuts[room.chosen[i]], _LEAST_SIZE
        for v in range(len(scale)):
            size = max(size, cut[v] * cut[v] * scale[v])
        for kind in range(2):
            first, end, mean, total = spending * kind, free if kind else spending, 0.0, TINY
            for f in range(first, end if kind == 0 or room.shifts[1] > 0 else first):
                mean += cut[room.free[f]] * scale[room.free[f]]
                total += scale[room.free[f]]
            mean /= total
            for f in range(first, end):
                room.rows[i, f] = (cut[room.free[f]] - mean) * room.by_node[1, f]
        for j in range(i + 1):
            room.gram[i, j] = room.gram[j, i] = _dot(room.rows, i, room.rows, j, index(free))
        room.gram[i, i] += _RIDGE * (size + room.gram[i, i])


@helper
def _newton_step(room: Room, count: int) -> None:
    """Row 1 of `by_cut` has the chosen cuts' violations, and row 2 their multipliers.

    Row 2 becomes the model's best multipliers, by an active set that only shrinks.
    """
    gram, factor, basis, by_cut = room.gram, room.factor, room.basis, room.by_cut
    size, factored = count, 0
    for i in range(count):
        basis[i] = i
    while size:
        for i in range(factored, size):
            for j in range(i + 1):
                rest = gram[basis[i], basis[j]] - _dot(factor, i, factor, j, j)
                least = 1e-3 * _RIDGE * gram[basis[i], basis[i]]
                factor[i, j] = np.sqrt(max(rest, least)) if j == i else rest / factor[j, j]
        for i in range(size):
            by_cut[3, i] = (by_cut[1, basis[i]] - _dot(factor, i, by_cut, index(3), i)) / factor[
                i, i
            ]
        share, blocking = 1.0, -1
        for i in range(size - 1, -1, -1):
            by_cut[3, i] /= factor[i, i]
            for j in range(i):
                by_cut[3, j] -= factor[i, j] * by_cut[3, i]
            if by_cut[2, basis[i]] + share * by_cut[3, i] < 0:
                share, blocking = -by_cut[2, basis[i]] / by_cut[3, i], i
        for i in range(size):
            by_cut[2, basis[i]] = max(0.0, by_cut[2, basis[i]] + share * by_cut[3, i])
            by_cut[1, basis[i]] *= 1 - share
        if blocking < 0:
            return
        by_cut[2, basis[blocking]], factored, size = 0.0, blocking, size - 1
        for i in range(blocking, size):
            basis[i] = basis[i + 1]


@kernel
def nearest(
    cuts: np.ndarray,
    needs: np.ndarray,
    slacks: np.ndarray,
    region: Region,
    multipliers: np.ndarray,
    room: Room,
    steps: int,
) -> int:
    """Seek ``cuts @ point >= needs`` to within `slacks`, from these `multipliers` on.

    The point is left in row 2 of `by_node`. Returns the steps taken, which is `steps` if it failed.
    """
    by_node, by_cut, chosen, n = room.by_node, room.by_cut, room.chosen, len(region.centre)
    for v in range(n):
        by_node[0, v] = by_node[1, v] = 0.0
    for j in range(len(needs)):
        for v in range(n if multipliers[j] else 0):
            by_node[0, v] += multipliers[j] * cuts[j, v]
    room.shifts[0] = 0.0
    _place(region, room, np.float64(0))
    for taken in range(steps):
        count, settled = 0, True
        for j in range(len(needs)):
            by_cut[0, j] = (needs[j] - _dot(cuts, j, by_node, index(2), n)) / slacks[j]
            settled &= by_cut[0, j] <= 1 and (by_cut[0, j] >= -1 or multipliers[j] == 0)
            if multipliers[j] > 0:
                chosen[count], by_cut[1, count], by_cut[0, j] = j, by_cut[0, j] * slacks[j], 0.0
                count += 1
        if settled:
            return taken
        for _ in range(_ENTERING):
            worst = 0
            for j in range(len(needs)):
                worst = j if by_cut[0, j] > by_cut[0, worst] else worst
            if by_cut[0, worst] > 0:
                chosen[count], by_cut[1, count] = worst, by_cut[0, worst] * slacks[worst]
                by_cut[0, worst], count = 0.0, count + 1
        for i in range(count):
            by_cut[2, i], by_cut[4, i] = multipliers[chosen[i]], by_cut[1, i]
        _model(cuts, region, room, index(count))
        _newton_step(room, index(count))

        rise = goal = 0.0  # the dual's slope along the step, and the needs' part of it
        for v in range(n):
            by_node[1, v] = 0.0
        for i in range(count):
            change = by_cut[2, i] = by_cut[2, i] - multipliers[chosen[i]]
            rise, goal = rise + change * by_cut[4, i], goal + change * needs[chosen[i]]
            for v in range(n):
                by_node[1, v] += change * cuts[chosen[i], v]
        if not rise > 0:
            break
        step, short, long, above, below = 1.0, 0.0, 1.0, rise, 0.0
        for turn in range(40):
            _place(region, room, step)
            slope = goal - _dot(by_node, index(1), by_node, index(2), n)
            if abs(slope) <= 0.3 * rise or (slope > 0 and turn == 0) or turn == 39:
                break
            short, above, long, below = (
                (step, slope, long, below) if slope > 0 else (short, above, step, slope)
            )
            share = min(max(above / (above - below), 0.1), 0.9)
            step = short + (long - short) * (share if short else share / 2**turn)
        for i in range(count):
            multipliers[chosen[i]] = max(0.0, multipliers[chosen[i]] + step * by_cut[2, i])
        for v in range(n):
            by_node[0, v] += step * by_node[1, v]
    return steps
