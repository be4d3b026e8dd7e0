"""The Lagrangian dual function: what a unit can earn, and what each attack must be brought."""

from typing import NamedTuple

import numpy as np

from dca.flow.cells import pointers
from dca.flow.cuts import add_to_cut, drop_cut
from dca.flow.jit import helper, index, kernel
from dca.flow.state import Flow

_MOST_KNAPSACK_WORK = 1_000_000  # states visited; past it the fractional knapsack must do


class PriceList(NamedTuple):
    """The priced nodes of some attacks, the dearest of each attack first."""

    starts: np.ndarray
    nodes: np.ndarray
    prices: np.ndarray
    costs: np.ndarray  # price × threshold
    values: np.ndarray  # infinite for a node that must be defended
    allowances: np.ndarray  # for each attack, the value that it may still lose


@helper
def _cheapest_set(listed: PriceList, attack: int, lost: np.ndarray, paid: np.ndarray) -> float:
    """The least cost of the nodes kept, over Pareto pairs of value lost and cost paid.

    The two halves of `lost` and `paid` take turns to hold the pairs. -1 if they are too many.
    """
    half, allowance = len(lost) // 2, listed.allowances[attack]
    old, new, count, work = 0, half, 1, 0
    lost[0] = paid[0] = 0.0
    for item in range(listed.starts[attack], listed.starts[attack + 1]):
        cost, value = listed.costs[item], listed.values[item]
        work += count
        if 2 * count > half or work > _MOST_KNAPSACK_WORK:
            return -1.0
        keeping, losing, end, made = old, old, old + count, new
        while True:
            may_lose = losing < end and lost[losing] + value <= allowance
            if may_lose and (keeping == end or lost[losing] + value < lost[keeping]):
                lost[made], paid[made] = lost[losing] + value, paid[losing]
                losing += 1
            elif keeping < end:
                lost[made], paid[made] = lost[keeping], paid[keeping] + cost
                keeping += 1
            else:
                break
            if made == new or paid[made] < paid[made - 1]:
                made += 1
        old, new, count = new, old, made - new
    return paid[old + count - 1]


@helper
def _collect(flow: Flow, earnings: np.ndarray) -> None:
    for i in range(flow.clock[0].support):
        earnings[flow.support[i]] += flow.nodes[flow.support[i]].coefficient
    drop_cut(flow)


@kernel
def dual_function(
    arrays: Flow,
    listed: PriceList,
    earnings: np.ndarray,
    needs: np.ndarray,
    lost: np.ndarray,
    paid: np.ndarray,
) -> None:
    """Add to `earnings` what a unit at each node can earn, and set each attack's `needs`."""
    flow = pointers(arrays)
    for attack in range(len(needs)):
        for item in range(listed.starts[attack], listed.starts[attack + 1]):
            add_to_cut(flow, index(listed.nodes[item]), listed.prices[item])
        _collect(flow, earnings)
        needs[attack] = _cheapest_set(listed, attack, lost, paid)


@helper
def _dearest_first(prices: np.ndarray, first: int, count: int, order: np.ndarray) -> None:
    """Shell's sort of so many prices from the `first`. `order` receives their places."""
    for i in range(count):
        order[i] = first + i
    gap = count
    while gap > 1:
        gap = 1 if gap < 8 else gap * 3 // 10 | 1
        for i in range(gap, count):
            moving, j = order[i], i
            while j >= gap and prices[order[j - gap]] < prices[moving]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = moving


@kernel
def unit_earnings(
    arrays: Flow,
    starts: np.ndarray,
    nodes: np.ndarray,
    prices: np.ndarray,
    order: np.ndarray,
    earnings: np.ndarray,
) -> None:
    """Only the earnings, from prices in any order within each attack. `order` is scratch."""
    flow = pointers(arrays)
    for attack in range(len(starts) - 1):
        count = starts[attack + 1] - starts[attack]
        _dearest_first(prices, starts[attack], count, order)
        for i in range(count):
            add_to_cut(flow, index(nodes[order[i]]), prices[order[i]])
        _collect(flow, earnings)
