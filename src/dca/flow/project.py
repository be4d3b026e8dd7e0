"""Moving the allocation onto a cut."""

import numpy as np

from dca.common.tolerances import PRECISION, ROUNDING
from dca.flow.jit import helper, index
from dca.flow.state import NEARLY_ONE, Flow

# A cut on less than this share of the nodes is met by adding resource, at a cost that does not
# depend on the network's size. The caller takes the excess back once for the whole pass.
_SPARSE = 0.1
_SMALL_NEED = 0.2  # the same holds only for cuts that take less than this share of the budget


@helper
def _move_to(flow: Flow, z: int, amount: float) -> None:
    """Give node z an amount, within its limits. What is no whole unit becomes its credit."""
    node = flow.nodes[z]
    held = np.floor(amount) if flow.clock[0].whole else amount
    flow.resource[z] = min(max(held, node.low), node.high)
    if flow.clock[0].whole:
        node.credit = min(max(amount - flow.resource[z], 0.0), NEARLY_ONE)


@helper
def _within_budget(flow: Flow, goal: float, budget: float) -> None:
    """Move to a near point with Σr = budget, r within limits, and the cut's left side at `goal`."""
    nodes, resource = flow.nodes, flow.resource
    free = 0
    for z in range(flow.clock[0].nodes):
        node = nodes[z]
        if node.barred or node.high == node.low:
            resource[z], node.credit = node.low, 0.0
        elif resource[z] + node.credit > node.low or node.coefficient > 0:
            flow.listed[free] = z
            free += 1
            budget, goal = budget + node.credit, goal + node.coefficient * node.credit
            continue
        budget, goal = budget - node.low, goal - node.coefficient * node.low
    # The point is r + step × coefficient + shift on the free nodes. Those that would pass a limit
    # are pinned there, and the two multipliers are found again.
    while free:
        flow.clock[0].work += free
        mean = held = 0.0
        for i in range(free):
            mean += nodes[flow.listed[i]].coefficient / free
            held += resource[flow.listed[i]] + nodes[flow.listed[i]].credit
        spread = level = 0.0
        for i in range(free):
            z = flow.listed[i]
            spread += (nodes[z].coefficient - mean) ** 2
            level += (nodes[z].coefficient - mean) * (resource[z] + nodes[z].credit)
        step = (
            max(0.0, goal - mean * budget - level) / spread
            if spread > PRECISION**2 * mean**2
            else 0.0
        )
        shift = (budget - held) / free - step * mean
        left = 0
        for i in range(free):
            z = index(flow.listed[i])
            node = nodes[z]
            amount = resource[z] + node.credit + step * node.coefficient + shift
            if amount < node.low or amount > node.high + flow.clock[0].whole:
                _move_to(flow, z, amount)
                amount = resource[z] + node.credit
                budget, goal = budget - amount, goal - node.coefficient * amount
            else:
                flow.listed[left] = z
                left += 1
        if left == free:
            for i in range(free):
                z = index(flow.listed[i])
                amount = resource[z] + nodes[z].credit + step * nodes[z].coefficient + shift
                _move_to(flow, z, amount)
            return
        free = left


@helper
def project(flow: Flow, needed: float, omega: float, budget: float, may_bar: bool) -> bool:
    """Move the allocation `omega` times the way to where the current cut supplies `needed`.

    With an infinite budget resource is only added. `may_bar` says that every solution obeys
    this cut: if it takes the whole budget, the nodes that serve it less well are barred.
    Returns False if no node that serves the cut has room.
    """
    nodes, resource, support = flow.nodes, flow.resource, flow.clock[0].support
    supplied = norm = best = 0.0
    next_unit = np.inf  # the step at which some node gains a whole one
    for i in range(support):
        z = flow.support[i]
        node = nodes[z]
        supplied += node.coefficient * resource[z]
        if not node.barred and node.high > 0:
            best = max(best, node.coefficient)
            if resource[z] < node.high:
                norm += node.coefficient**2
                next_unit = min(next_unit, (2 - NEARLY_ONE - node.credit) / node.coefficient)
    if supplied >= needed or norm == 0:
        return supplied >= needed
    if budget == np.inf or (
        support < _SPARSE * flow.clock[0].nodes and needed < _SMALL_NEED * best * budget
    ):
        step = omega * (needed - supplied) / norm
        step = max(step, next_unit) if flow.clock[0].whole else step
        for i in range(support):
            z = index(flow.support[i])
            if not nodes[z].barred:
                _move_to(flow, z, resource[z] + nodes[z].credit + step * nodes[z].coefficient)
        return True
    if may_bar and not flow.clock[0].whole and needed >= best * budget * (1 - ROUNDING):
        for z in range(flow.clock[0].nodes):
            if nodes[z].coefficient < best * (1 - ROUNDING):
                nodes[z].barred = 1
    _within_budget(flow, min(supplied + omega * (needed - supplied), best * budget), budget)
    return True
