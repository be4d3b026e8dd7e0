"""The steps of the incremental passes: dual coordinate ascent on a proximal multi-cut model.

Each batch of attacks has a few cuts, and a share of each. The point is a centre, pulled by the
earnings of that mix as in `nearest`. A step moves some of one batch's shares from its lowest cut at
the point to its highest, until the two meet. The centre follows the point slowly, which levels the
mix's earnings, and so raises the bound that it proves.

A point has one entry more than its region: the edge of the tail, which no total confines.
"""

from typing import NamedTuple

import numpy as np

from dca.common.tolerances import TINY
from dca.flow.jit import helper, index, kernel, place, summing
from dca.flow.nearest import pulled
from dca.flow.state import NewCuts, Region

_LEAST_CURVATURE = 1e-3  # of what it would be if no total were fixed


class Model(NamedTuple):
    """A batch's part of the value is at least ``constants[b, k] − earnings[b, k] @ point``."""

    earnings: np.ndarray  # in single precision
    constants: np.ndarray  # minus infinity in a slot that has no cut
    shares: np.ndarray  # a batch's sum to 1, once it has a cut
    mixed: np.ndarray  # the earnings of the mix
    point: np.ndarray
    edge: np.ndarray  # its centre and its scale
    shifts: np.ndarray
    values: np.ndarray  # scratch: one batch's cuts at the point


def new_model(batches: int, slots: int, width: int) -> Model:
    """One with no cuts."""
    earnings, shares = np.zeros((batches, slots, width), np.float32), np.zeros((batches, slots))
    (mixed, point), (edge, shifts) = np.zeros((2, width)), np.zeros((2, 2))
    return Model(earnings, shares - np.inf, shares, mixed, point, edge, shifts, np.zeros(slots))


@summing
def _value(model: Model, batch: int, slot: int) -> float:
    earnings, point, earned = model.earnings[batch, slot], model.point, 0.0
    for v in range(len(point)):
        earned += earnings[v] * point[v]
    return model.constants[batch, slot] - earned


@helper
def _share(model: Model, batch: int, slot: int, more: float) -> None:
    earnings, mixed = model.earnings[batch, slot], model.mixed
    model.shares[batch, slot] += more
    for v in range(len(mixed)):
        mixed[v] += more * earnings[v]


@summing
def _curvature(
    model: Model, region: Region, batch: int, first: int, second: int, moved: float
) -> float:
    """How fast two cuts close in on each other at the point, as share moves between them.

    An entry at its least counts if so much share would lift it.
    """
    one, other, point = model.earnings[batch, first], model.earnings[batch, second], model.point
    (centre, scale, low, high, _, nodes, _), size = region, len(region.scale)
    curvature = model.edge[1] * (np.float64(one[size]) - other[size]) ** 2
    for kind in range(2):
        squares, total, free = 0.0, 0.0, TINY
        for v in range(place(nodes * kind), place(size if kind else nodes)):
            change = np.float64(one[v]) - other[v]
            lifted = centre[v] + scale[v] * (model.mixed[v] + moved * change - model.shifts[kind])
            weight = scale[v] * ((low[v] < max(point[v], lifted)) & (point[v] < high[v]))
            squares, total = squares + weight * change * change, total + weight * change
            free += weight
        confined = kind == 0 or model.shifts[1] > 0
        curvature += max(squares - confined * total * total / free, _LEAST_CURVATURE * squares)
    return curvature


@helper
def _move(model: Model, region: Region, following: float) -> None:
    """Let the centre go this share of the way to the point, and find the point again."""
    centre, point, edge = region.centre, model.point, model.edge
    for v in range(len(centre)):
        centre[v] += following * (point[v] - centre[v])
    pulled(region, model.mixed, model.shifts, point)
    edge[0] += following * (point[len(centre)] - edge[0])
    point[len(centre)] = max(0.0, edge[0] + edge[1] * model.mixed[len(centre)])


@helper
def _enter(model: Model, batch: int, cuts: NewCuts, i: int) -> None:
    """A new cut takes the slot with the least share, and that share. Of equals the lowest goes."""
    shares, values, slot, others = model.shares[batch], model.values, index(0), 0.0
    for k in range(len(shares)):
        others += shares[k]
        if shares[k] < shares[slot] or (shares[k] == shares[slot] and values[k] < values[slot]):
            slot = k
    share = shares[slot] if others else 1.0
    if shares[slot]:
        _share(model, batch, slot, -share)
    for v in range(len(model.point)):
        model.earnings[batch, slot, v] = cuts.earnings[i, v]
    model.constants[batch, slot], cuts.slots[i] = cuts.constants[i], slot
    if share:
        _share(model, batch, slot, share)
    values[slot] = _value(model, batch, slot)


@kernel
def ascend(model: Model, region: Region, batches: np.ndarray, cuts: NewCuts, pace: float) -> None:
    """Step on each of the `batches`, which first takes in its new cut if there are any.

    At each step the centre goes the share `pace` of its way.
    """
    values = model.values
    _move(model, region, np.float64(0))
    for i in range(len(batches)):
        batch, shares = batches[i], model.shares[batches[i]]
        for k in range(len(values)):
            empty = model.constants[batch, k] == -np.inf
            values[k] = -np.inf if empty else _value(model, batch, k)
        if len(cuts.slots):
            _enter(model, batch, cuts, i)
        highest, lowest = index(0), index(-1)
        for k in range(len(values)):
            highest = k if values[k] > values[highest] else highest
            lowest = k if shares[k] > 0 and (lowest < 0 or values[k] < values[lowest]) else lowest
        if lowest >= 0 and values[highest] > values[lowest]:
            curvature = _curvature(model, region, batch, highest, lowest, shares[lowest])
            moved = min(shares[lowest], (values[highest] - values[lowest]) / curvature)
            _share(model, batch, highest, moved)
            _share(model, batch, lowest, -moved)
        _move(model, region, pace)
