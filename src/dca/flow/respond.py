"""The final response to an attack: explicit transfers that leave no node needlessly lost."""

import numpy as np

from dca.common.tolerances import LAST_DIGITS, PRECISION, TOLERANCE
from dca.flow.augment import ask_at_home, clear, enter, fill, fill_all, give_up, release, thaw
from dca.flow.cells import pointers
from dca.flow.jit import helper, index, kernel
from dca.flow.state import Attacks, Flow

# A little less than the search asks, so that rounding cannot undo what it found.
_ASK = 1 - 0.95 * TOLERANCE
_CLEARLY = 1 - PRECISION  # a bound must fall short by more than rounding
# After less work than this, the transfers are found afresh, so that a node which was added late
# uses its own resource before another's. After more, most resource is contested in any case.
_AFRESH = 50_000
# A failed search is worth a plug if it reached this many nodes, while all plugs withhold no more
# than this share of a threshold. More plugs save searches, but rule out fewer nodes.
_WIDE, _LITTLE = 16, 0.3
_DUST = 10 * LAST_DIGITS  # of a threshold: what rounding leaves on an arc
_MOST_SPARINGS = 50  # rounds; each frees resource one arc further back


@helper
def _withheld(flow: Flow, plugs: int) -> float:
    """What the plugs have from drained senders: all that the frozen nodes could gain from them."""
    total = 0.0
    for j in range(plugs):
        plug = flow.nodes[flow.listed[j]]
        for a in range(plug.first_in, plug.end_in):
            if flow.nodes[flow.arcs[a].sender].drained == flow.clock[0].epoch:
                total += flow.arcs[a].amount
    return total


@helper
def on_offer(flow: Flow, v: int) -> float:
    """The most that the senders which are not drained could send to node v."""
    total = 0.0
    for a in range(flow.nodes[v].first_in, flow.nodes[v].end_in):
        arc = flow.arcs[a]
        if flow.nodes[arc.sender].drained != flow.clock[0].epoch:
            total += arc.weight * flow.resource[arc.sender]
    return total


@helper
def _unplug(flow: Flow, plugs: int) -> None:
    for j in range(plugs):
        release(flow, index(flow.listed[j]))
    thaw(flow)
    flow.clock[0].horizon = 0  # the heights lead away from what was just released


@helper
def _add_the_rest(flow: Flow, hit: np.ndarray, kept: np.ndarray, share: float) -> bool:
    """Bring this share of its threshold to each node that can still get it, the `kept` first.

    Returns False, leaving the flow to be cleared, if asking for `_ASK` might fill one more.

    Finding that a node cannot be filled means searching all that competes with it. So a few such
    nodes, the *plugs* in `listed`, hold on to what they got, and their regions stay frozen. A
    later node can gain no more from those regions than the plugs withhold.
    """
    nodes, clock = flow.nodes, flow.clock[0]
    plugs, widest, withheld = index(0), 0, 0.0
    margin, least = 0.0, share if clock.whole else _ASK
    for u in hit:
        margin += nodes[u].theta * (share - least)
    for turn in range(2 * len(hit)):
        i = turn % len(hit)
        v = index(hit[i])
        node = nodes[v]
        if kept[i] != (turn == i) or node.want > 0:
            continue
        hopeless = node.theta * share * _CLEARLY - margin
        if on_offer(flow, v) + withheld < hopeless:
            continue
        node.want = node.theta * share
        clock.reached = clock.tapped = 0
        while not fill(flow, v):
            if plugs and node.got + _withheld(flow, plugs) >= hopeless:
                _unplug(flow, plugs)
                plugs, widest, withheld = index(0), 0, 0.0
                continue
            if margin > 0 and node.got >= hopeless:
                return False
            flow.listed[plugs] = v
            total = _withheld(flow, plugs + 1)
            if clock.reached > widest or (clock.reached > _WIDE and total < _LITTLE * node.want):
                plugs, widest, withheld = plugs + 1, max(widest, clock.reached), total
            else:
                give_up(flow, v)
            break
    _unplug(flow, plugs)
    return True


@helper
def _fill_kept(flow: Flow, hit: np.ndarray, kept: np.ndarray, share: float) -> bool:
    """Bring each kept node this share of its threshold, its own resource first, if all can."""
    for i in range(len(hit)):
        if kept[i]:
            ask_at_home(flow, index(hit[i]), share)
    return fill_all(flow, hit) == 0


@helper
def _spare_transfers(flow: Flow, hit: np.ndarray) -> None:
    """Let each node use what it has left before it takes, and cancel what crosses on an edge."""
    nodes, arcs, clock = flow.nodes, flow.arcs, flow.clock[0]
    for round_ in range(_MOST_SPARINGS):
        changed = False
        for v in hit:
            own = arcs[nodes[v].first_in]
            home = nodes[own.sender]
            if own.amount >= nodes[v].got:
                continue
            clock.search += 1
            if round_ == 0 and home.sent > own.amount:
                for position in range(home.first_out, home.end_out):
                    back = flow.out_arcs[position]
                    if arcs[back].amount > 0:
                        other = nodes[arcs[nodes[arcs[back].receiver].first_in].sender]
                        other.tapped, other.via_out = clock.search, back
            elif flow.resource[own.sender] - home.sent <= _DUST * nodes[v].theta:
                continue
            for a in range(nodes[v].first_in + 1, nodes[v].end_in):
                arc = arcs[a]
                other = nodes[arc.sender]
                if other.tapped == clock.search:
                    crossing = min(arc.amount, arcs[other.via_out].amount)
                    arcs[other.via_out].amount -= crossing
                    arcs[nodes[arcs[other.via_out].receiver].first_in].amount += crossing
                    arc.amount, own.amount = arc.amount - crossing, own.amount + crossing
                spared = min(arc.amount, flow.resource[own.sender] - home.sent)
                if spared > _DUST * nodes[v].theta:
                    arc.amount, own.amount = arc.amount - spared, own.amount + spared
                    other.sent, home.sent, changed = other.sent - spared, home.sent + spared, True
        if not changed:
            return


@kernel
def respond(
    arrays: Flow,
    attacks: Attacks,
    all_kept: np.ndarray,
    arcs_used: np.ndarray,
    amounts: np.ndarray,
    ends: np.ndarray,
) -> None:
    """In each attack, defend the kept nodes, then each other in turn that can still be filled.

    Updates `all_kept`, and lists the transfers between different nodes. `ends` says where each
    attack's end. With no room for transfers, it only updates `all_kept`.
    """
    flow, count = pointers(arrays), 0
    for attack in range(len(ends)):
        span = slice(attacks.starts[attack], attacks.starts[attack + 1])
        hit, kept = attacks.pairs.nodes[span], all_kept[span]
        enter(flow, attacks, index(attack))
        whole, lenient, started = np.float64(1), np.float64(_ASK), flow.clock[0].work
        lenient = whole if flow.clock[0].whole else lenient
        # Unless a node hangs on the tolerance, one flow gives both the set and its transfers.
        exact = len(amounts) > 0 and _fill_kept(flow, hit, kept, whole)
        exact = exact and _add_the_rest(flow, hit, kept, whole)
        if not exact:
            if len(amounts):
                clear(flow, hit)
            if not _fill_kept(flow, hit, kept, lenient):
                clear(flow, hit)  # the plan does not hold, so its nodes merely go first
            _add_the_rest(flow, hit, kept, lenient)
        for i in range(len(hit)):
            kept[i] = flow.nodes[hit[i]].want > 0
        if len(amounts):
            if exact and flow.clock[0].work - started < _AFRESH:
                clear(flow, hit)
                exact = _fill_kept(flow, hit, kept, whole)
            if not exact:
                clear(flow, hit)
                _fill_kept(flow, hit, kept, lenient)
                # Top up to the exact thresholds where there is resource for it.
                for i in range(len(hit)):
                    if kept[i]:
                        flow.nodes[hit[i]].want = flow.nodes[hit[i]].theta
                fill_all(flow, hit)
            _spare_transfers(flow, hit)
            for v in hit:
                for a in range(flow.nodes[v].first_in + 1, flow.nodes[v].end_in):
                    if flow.arcs[a].amount > _DUST * flow.nodes[v].theta:
                        arcs_used[count], amounts[count] = a, flow.arcs[a].amount
                        count += 1
        clear(flow, hit)
        ends[attack] = count
