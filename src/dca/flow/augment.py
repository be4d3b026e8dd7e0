"""Filling nodes by augmenting paths.

Invariant: a frozen node can reach no spare resource. That stays true while flow is only added,
so searches skip frozen nodes until `thaw` starts a new epoch.
"""

import numpy as np

from dca.common.tolerances import LAST_DIGITS, ROUNDING
from dca.flow.jit import helper, index
from dca.flow.state import MOST_ROOM, WHOLE_ROOM, Attacks, Flow

FILLED = 1 - ROUNDING
_LONG_SEARCH = 32  # receivers; after a longer search, keeping heights pays for itself
_DUST = LAST_DIGITS  # as a share of the sender's resource


@helper
def whole_units_in(limit: float) -> float:
    """The most whole units that keep to an arc's limit."""
    return np.floor(min(limit * WHOLE_ROOM, limit + MOST_ROOM))


@helper
def carried(flow: Flow, share: float) -> float:
    """What an arc can carry of its share of the sender's resource."""
    return whole_units_in(share) if flow.clock[0].whole else share


@helper
def enter(flow: Flow, attacks: Attacks, attack: int) -> None:
    """Give the nodes that an attack hits their numbers in it."""
    pairs, first, end = attacks.pairs, attacks.starts[attack], attacks.starts[attack + 1]
    for i in range(first, end):
        node = flow.nodes[pairs.nodes[i]]
        node.theta, node.alpha = pairs.theta[i], pairs.alpha[i]
        node.hopeless = node.reach < node.theta * flow.clock[0].ask


@helper
def thaw(flow: Flow) -> None:
    """Forget which nodes are frozen."""
    flow.clock[0].epoch += 1


@helper
def release(flow: Flow, v: int) -> None:
    """Give back all that node v has, and stop it asking. The caller must thaw."""
    node = flow.nodes[v]
    if node.got > 0:
        for a in range(node.first_in, node.end_in):
            arc = flow.arcs[a]
            flow.nodes[arc.sender].sent -= arc.amount
            arc.amount = 0.0
    node.want = node.got = 0.0


@helper
def give_up(flow: Flow, v: int) -> None:
    """Release a node that could not be filled, and thaw only what its search froze."""
    for j in range(flow.clock[0].reached):
        flow.nodes[flow.receivers[j]].frozen = 0
    for j in range(flow.clock[0].tapped):
        flow.nodes[flow.senders[j]].drained = 0
    release(flow, v)


@helper
def clear(flow: Flow, hit: np.ndarray) -> None:
    """Empty the flow into an attack's nodes, leaving no rounding behind."""
    for v in hit:
        node = flow.nodes[v]
        if node.want > 0:
            flow.clock[0].work += node.end_in - node.first_in
        for a in range(node.first_in, node.end_in):
            sender = flow.nodes[flow.arcs[a].sender]
            sender.sent = flow.arcs[a].amount = 0.0
            sender.height_out = sender.next_out = 0
        node.want = node.got = 0.0
        node.height_in = node.next_in = 0
    flow.clock[0].horizon = 0
    thaw(flow)


@helper
def ask_at_home(flow: Flow, v: int, share: float) -> None:
    """Let node v ask for a share of its threshold, and take what it still holds itself."""
    node = flow.nodes[v]
    node.want = node.theta * share
    arc = flow.arcs[node.first_in]
    amount = min(node.want - node.got, flow.resource[arc.sender] - flow.nodes[arc.sender].sent)
    if amount > 0:
        arc.amount += amount
        flow.nodes[arc.sender].sent += amount
        node.got += amount


@helper
def _push(flow: Flow, source: int, sink: int) -> bool:
    """Send what the search's path from a sender to the sink allows. False if it is blocked."""
    nodes, arcs = flow.nodes, flow.arcs
    amount = min(flow.resource[source] - nodes[source].sent, nodes[sink].want - nodes[sink].got)
    arc = arcs[nodes[source].via_out]
    while True:
        held = flow.resource[arc.sender]
        room = carried(flow, arc.weight * held) - arc.amount
        if room <= _DUST * held:
            return False
        amount = min(amount, room)
        if arc.receiver == sink:
            break
        back = arcs[nodes[arc.receiver].via_in]
        if back.amount <= 0:
            return False
        amount = min(amount, back.amount)
        arc = arcs[nodes[back.sender].via_out]

    nodes[source].sent += amount
    nodes[sink].got += amount
    arc = arcs[nodes[source].via_out]
    arc.amount += amount
    while arc.receiver != sink:
        back = arcs[nodes[arc.receiver].via_in]
        back.amount -= amount
        arc = arcs[nodes[back.sender].via_out]
        arc.amount += amount
    return True


@helper
def _search(flow: Flow, sink: int) -> bool:
    """Search breadth first for spare resource, and push it. If there is none, freeze."""
    nodes, arcs, clock = flow.nodes, flow.arcs, flow.clock[0]
    clock.search += 1
    search, epoch = clock.search, clock.epoch
    nodes[sink].seen = search
    flow.receivers[0] = sink
    receivers, senders, next_receiver, next_sender = 1, 0, 0, 0
    pushed = False
    while next_receiver < receivers or next_sender < senders:
        if next_receiver < receivers:
            node = nodes[flow.receivers[next_receiver]]
            next_receiver += 1
            clock.work += node.end_in - node.first_in
            for a in range(node.first_in, node.end_in):
                z = arcs[a].sender
                sender, held = nodes[z], flow.resource[z]
                if carried(flow, arcs[a].weight * held) - arcs[a].amount <= _DUST * held:
                    continue
                if sender.tapped == search or sender.drained == epoch:
                    continue
                sender.tapped, sender.via_out = search, a
                flow.senders[senders] = z
                senders += 1
                if held - sender.sent > _DUST * held:
                    blocked = not _push(flow, index(z), sink)
                    if blocked or nodes[sink].got >= nodes[sink].want * FILLED:
                        clock.reached = receivers
                        return True
                    pushed = True
        else:
            sender = nodes[flow.senders[next_sender]]
            next_sender += 1
            clock.work += sender.end_out - sender.first_out
            for position in range(sender.first_out, sender.end_out):
                a = flow.out_arcs[position]
                if arcs[a].amount > 0:
                    node = nodes[arcs[a].receiver]
                    if node.seen != search and node.frozen != epoch:
                        node.seen, node.via_in = search, a
                        flow.receivers[receivers] = arcs[a].receiver
                        receivers += 1
    clock.reached, clock.tapped = receivers, senders
    if not pushed:
        for i in range(receivers):
            nodes[flow.receivers[i]].frozen = epoch
        for i in range(senders):
            nodes[flow.senders[i]].drained = epoch
    return pushed


@helper
def _descend(flow: Flow, sink: int) -> None:
    """Walk downhill to spare resource and push it, raising each dead end, up to the horizon.

    The heights outlast the call, so that one node's effort serves the next. They only guide:
    `_search` has the last word on whether a node can be filled.
    """
    nodes, arcs, clock = flow.nodes, flow.arcs, flow.clock[0]
    v, z = sink, index(-1)  # the walk stands on sender z, or if there is none on receiver v
    while nodes[sink].height_in <= clock.horizon and nodes[sink].got < nodes[sink].want * FILLED:
        lowest, found = clock.horizon + 1, -1
        if z < 0:
            node = nodes[v]
            for a in range(node.first_in + node.next_in, node.end_in):
                clock.work += 1
                sender, held = nodes[arcs[a].sender], flow.resource[arcs[a].sender]
                if carried(flow, arcs[a].weight * held) - arcs[a].amount > _DUST * held:
                    if sender.drained != clock.epoch:
                        lowest = min(lowest, sender.height_out)
                    if lowest <= node.height_in:
                        found = a
                        break
            if found >= 0:
                node.next_in, z = found - node.first_in, index(arcs[found].sender)
                nodes[z].via_out = found
            elif node.next_in > 0:
                node.next_in = 0
            else:
                node.height_in = lowest
                z = -1 if v == sink else index(arcs[node.via_in].sender)
        elif flow.resource[z] - nodes[z].sent > _DUST * flow.resource[z]:
            _push(flow, index(z), sink)
            v, z = sink, -1
        else:
            sender = nodes[z]
            for position in range(sender.first_out + sender.next_out, sender.end_out):
                clock.work += 1
                arc = arcs[flow.out_arcs[position]]
                if arc.amount > 0 and nodes[arc.receiver].frozen != clock.epoch:
                    lowest = min(lowest, nodes[arc.receiver].height_in + 1)
                    if lowest <= sender.height_out:
                        found = position
                        break
            if found >= 0:
                sender.next_out = found - sender.first_out
                v, z = index(arcs[flow.out_arcs[found]].receiver), -1
                nodes[v].via_in = flow.out_arcs[found]
            elif sender.next_out > 0:
                sender.next_out = 0
            else:
                sender.height_out = lowest
                v, z = index(arcs[sender.via_out].receiver), -1


@helper
def fill(flow: Flow, v: int) -> bool:
    """Bring node v what it wants, taking from no other node. False if it stays short."""
    node, clock = flow.nodes[v], flow.clock[0]
    while node.got < node.want * FILLED:
        if node.frozen == clock.epoch:
            return False
        if clock.horizon > 0:
            _descend(flow, v)
        if node.got < node.want * FILLED:
            if not _search(flow, v):
                return False
            if clock.reached > _LONG_SEARCH:
                clock.horizon += 1
    return True


@helper
def fill_all(flow: Flow, hit: np.ndarray) -> float:
    """Make the flow a maximum, and return the total shortfall. The frozen set is a minimum cut."""
    thaw(flow)
    shortfall = 0.0
    for v in hit:
        node = flow.nodes[v]
        if node.got < node.want * FILLED and not fill(flow, index(v)):
            shortfall += node.want - node.got
    return shortfall
