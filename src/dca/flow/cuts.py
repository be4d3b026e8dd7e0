"""Cuts on the allocation.

A set S can draw at most Σ_z r[z] × min(1, Σ_{v in S} weight(z, v)). The *current cut* holds
those coefficients in the nodes, and lists their senders in `support`.
"""

import numpy as np

from dca.common.tolerances import PRECISION
from dca.flow.augment import carried
from dca.flow.jit import helper, index
from dca.flow.state import CutLog, Flow

_ROUNDING = PRECISION  # of a unit, which must not count as one more


@helper
def add_to_cut(flow: Flow, v: int, price: float) -> None:
    """Add node v to the set, and `price` times the coefficients' growth to the current cut."""
    node, clock = flow.nodes[v], flow.clock[0]
    node.price = price
    for a in range(node.first_in, node.end_in):
        arc = flow.arcs[a]
        sender = flow.nodes[arc.sender]
        if sender.load == 0 and arc.weight > 0:  # a failed link leaves an arc of weight 0
            flow.support[clock.support] = arc.sender
            clock.support += 1
        if sender.load < 1:
            sender.coefficient += price * min(arc.weight, 1 - sender.load)
        sender.load += arc.weight


@helper
def drop_cut(flow: Flow) -> None:
    """Empty the current cut."""
    for i in range(flow.clock[0].support):
        sender = flow.nodes[flow.support[i]]
        sender.load = sender.coefficient = sender.price = 0.0
    flow.clock[0].support = 0


@helper
def _in_whole_steps(flow: Flow, listed: int) -> float:
    """Replace the coefficients by what the next whole units bring to the listed nodes, per unit.

    Returns the left side that would make up those nodes' shortfall. This only steers a search.
    """
    nodes, goal = flow.nodes, 0.0
    for i in range(flow.clock[0].support):
        nodes[flow.support[i]].coefficient = 0.0
    for i in range(listed):
        node = nodes[flow.listed[i]]
        goal += node.want - node.got
        for a in range(node.first_in, node.end_in):
            arc = flow.arcs[a]
            sender, held = nodes[arc.sender], flow.resource[arc.sender]
            more = 1.0
            if arc.amount >= carried(flow, arc.weight * held):
                more = max(1.0, np.ceil((arc.amount + 1) / arc.weight - _ROUNDING) - held)
            gain = min(1 / more, 1 - sender.coefficient)
            sender.coefficient += gain
            goal += gain * held
    return goal


@helper
def cut_around(flow: Flow, start: int) -> float:
    """Make the current cut that of the frozen nodes which compete with `start`, and thaw them.

    Returns their total threshold. Each such part of a minimum cut is violated on its own, and
    is sparser and stronger than the whole.
    """
    nodes, arcs, epoch = flow.nodes, flow.arcs, flow.clock[0].epoch
    nodes[start].frozen = 0
    flow.listed[0] = start
    listed, done, total = 1, 0, 0.0
    while done < listed:
        v = index(flow.listed[done])
        done += 1
        total += nodes[v].theta
        add_to_cut(flow, v, 1.0)
        for a in range(nodes[v].first_in, nodes[v].end_in):
            sender = nodes[arcs[a].sender]
            if sender.drained != epoch:
                continue
            sender.drained = 0
            for position in range(sender.first_out, sender.end_out):
                rival = arcs[flow.out_arcs[position]].receiver
                if nodes[rival].frozen == epoch:
                    nodes[rival].frozen = 0
                    flow.listed[listed] = rival
                    listed += 1
    return _in_whole_steps(flow, index(listed)) if flow.clock[0].whole else total


@helper
def record(flow: Flow, log: CutLog, attack: int, constant: float, slope: float) -> None:
    """Append the current cut to the log, if there is room."""
    count, size = log.rows[0].attack, flow.clock[0].support
    start = log.rows[count].end
    if count + 1 < len(log.rows) and start + size <= len(log.senders):
        for i in range(size):
            z = flow.support[i]
            log.senders[start + i] = z
            log.coefficients[start + i] = flow.nodes[z].coefficient
            log.prices[start + i] = flow.nodes[z].price
        row = log.rows[count + 1]
        row.end, row.attack, row.constant, row.slope = start + size, attack, constant, slope
        log.rows[0].attack = count + 1
