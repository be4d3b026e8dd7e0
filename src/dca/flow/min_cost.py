"""The cheapest response to many attacks, by successive shortest paths.

A response is a transportation problem in which going without is one more supplier, at α/θ a unit.
The hit nodes are served one at a time. From each, Dijkstra's method on reduced costs finds the
nearest holder with something to spare, or the nearest node that would rather go without.

Invariant: a link with room has ``cost + rent >= price``, and one in use has ``<=``. A holder with
something to spare has no rent. So the flow is always the cheapest for the nodes served so far, and
the potentials are the prices.
"""

from typing import Any, NamedTuple

import numpy as np

from dca.common.tolerances import LAST_DIGITS
from dca.flow.augment import FILLED, whole_units_in
from dca.flow.cells import pointers
from dca.flow.jit import helper, index, kernel
from dca.flow.state import Attacks, Routes

_END = -1
_UNLISTED = -2
_FULL = 1 - LAST_DIGITS

LINK = np.dtype(
    [
        *((name, "i4") for name in ("sender", "taker", "next", "arc")),
        *((name, "f8") for name in ("cost", "weight", "most", "opening", "amount")),
    ]
)
HOLDER = np.dtype(
    [
        *((name, "f8") for name in ("held", "spare", "rent", "distance")),
        *((name, "i8") for name in ("seen", "settled")),
        *((name, "i4") for name in ("first_used", "via")),
    ]
)
# A hit node. Its last unit may be worth less than the others: it is then `cheap`, at the `rate`.
# No link before its `tap` can bring it spare stock, and that stays so until the attack ends.
TAKER = np.dtype(
    [
        *(
            (name, "f8")
            for name in ("price", "distance", "need", "short", "cheap", "rate", "full_rate")
        ),
        *((name, "i8") for name in ("seen", "settled")),
        *((name, "i4") for name in ("first", "end", "via", "tap")),
    ]
)
ENTRY = np.dtype([("distance", "f8"), ("item", "i8")])  # a holder z, or a taker v as −1 − v
CLOCK = np.dtype([("search", "i8"), ("heap", "i8"), ("used", "i8"), ("work", "i8")])


class CostFlow(NamedTuple):
    """One thread's flow. Between attacks no link carries anything, and no holder has a rent."""

    links: np.ndarray
    holders: np.ndarray
    takers: np.ndarray
    heap: np.ndarray
    near_holders: np.ndarray  # those that the present search has settled
    near_takers: np.ndarray
    used: np.ndarray  # the links that have carried something in this attack
    clock: np.ndarray  # one record


class CostOutput(NamedTuple):
    """What a pass fills in. The last four are left out if `used` is empty."""

    losses: np.ndarray  # by attack
    got: np.ndarray  # by pair
    prices: np.ndarray  # by pair
    used: np.ndarray  # by node: the least holding that allows what it sends
    ends: np.ndarray  # of each visited attack's transfers
    arcs: np.ndarray
    amounts: np.ndarray


def new_cost_flow(nodes: int, arcs: int) -> CostFlow:
    """Room for a flow, which `stock` must prepare."""
    links, holders, takers = np.zeros(arcs, LINK), np.zeros(nodes, HOLDER), np.zeros(nodes, TAKER)
    heap, near, used = (
        np.zeros(2 * arcs + 2, ENTRY),
        np.zeros((2, nodes), "i4"),
        np.zeros(arcs, "i4"),
    )
    return CostFlow(links, holders, takers, heap, near[0], near[1], used, np.zeros(1, CLOCK))


@kernel
def stock(
    flow: CostFlow, routes: Routes, resource: np.ndarray, openings: np.ndarray, whole: bool
) -> None:
    """Give the flow an allocation and how far each node is open, and link those that can send."""
    count = 0
    for v in range(len(resource)):
        holder, taker = flow.holders[v], flow.takers[v]
        holder.held = holder.spare = resource[v]
        holder.first_used, taker.first = _END, count
        for a in range(routes.starts[v], routes.starts[v + 1]):
            z = routes.senders[a]
            most = routes.weights[a] * resource[z]
            most = whole_units_in(most) if whole else most
            if most > 0 and openings[z] > 0:
                link = flow.links[count]
                link.sender, link.taker, link.arc, link.next = z, v, a, _UNLISTED
                link.cost, link.weight, link.most = routes.costs[a], routes.weights[a], most
                link.opening = openings[z] if openings[z] < 1 else np.inf
                count += 1
        taker.end = count


@helper
def _send(flow: CostFlow, a: int, amount: float) -> None:
    link = flow.links[a]
    link.amount += amount
    if link.next == _UNLISTED:
        holder = flow.holders[link.sender]
        link.next, holder.first_used = holder.first_used, a
        flow.used[flow.clock[0].used] = a
        flow.clock[0].used += 1


@helper
def _limit(link: Any, need: float) -> float:
    return min(link.most, need * link.opening)


@helper
def _enqueue(flow: CostFlow, distance: float, item: int) -> None:
    heap, at = flow.heap, flow.clock[0].heap
    flow.clock[0].heap += 1
    while at > 0 and heap[(at - 1) >> 1].distance > distance:
        parent = heap[(at - 1) >> 1]
        heap[at].distance, heap[at].item = parent.distance, parent.item
        at = (at - 1) >> 1
    heap[at].distance, heap[at].item = distance, item


@helper
def _dequeue(flow: CostFlow) -> int:
    heap, first, at = flow.heap, flow.heap[0].item, 0
    flow.clock[0].heap -= 1
    size = flow.clock[0].heap
    distance, item = heap[size].distance, heap[size].item
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap[child + 1].distance < heap[child].distance:
            child += 1
        if heap[child].distance >= distance:
            break
        heap[at].distance, heap[at].item = heap[child].distance, heap[child].item
        at = child
    heap[at].distance, heap[at].item = distance, item
    return first


@helper
def _outlet(flow: CostFlow, v: int) -> float:
    """What a unit costs a node if it takes no other's: from spare stock, or by going without."""
    taker = flow.takers[v]
    while taker.tap < taker.end:
        link = flow.links[taker.tap]
        holder = flow.holders[link.sender]
        if holder.spare > LAST_DIGITS * holder.held and link.amount < _FULL * _limit(
            link, taker.need
        ):
            return min(taker.rate, link.cost)
        taker.tap += 1
    return taker.rate


@helper
def _nearest_outlet(flow: CostFlow, sink: int) -> int:
    """The node whose outlet is nearest the sink. The potentials rise, so that its path is tight.

    Whatever is at the present distance skips the heap, so that without costs this is breadth first.
    """
    links, holders, takers, heap, near_holders, near_takers, _, clocks = flow
    clock = clocks[0]
    clock.search += 1
    search, clock.heap, work = clock.search, 0, 0
    takers[sink].seen = takers[sink].settled = search
    takers[sink].distance, near_takers[0] = 0.0, sink
    holders_found, holders_done, takers_found, takers_done = 0, 0, 1, 0
    last, best, now = sink, _outlet(flow, sink) - takers[sink].price, 0.0
    while best > now:
        if holders_done < holders_found:
            holder = holders[near_holders[holders_done]]
            back, holders_done = index(holder.first_used), holders_done + 1
            while back != _END and best > now:
                link, a, work = links[back], back, work + 1
                v, back = index(link.taker), index(link.next)
                taker = takers[v]
                if link.amount <= 0 or taker.settled == search:
                    continue
                distance = max(now, now + (taker.price - link.cost - holder.rent))
                if distance >= best or (taker.seen == search and taker.distance <= distance):
                    continue
                taker.seen, taker.distance, taker.via = search, distance, a
                through = distance + max(0.0, _outlet(flow, v) - taker.price)
                if through < best:
                    last, best = v, through
                if distance == now:
                    taker.settled, near_takers[takers_found] = search, v
                    takers_found += 1
                else:
                    _enqueue(flow, distance, -1 - v)
        elif takers_done < takers_found:
            taker, takers_done = takers[near_takers[takers_done]], takers_done + 1
            for a in range(taker.first, taker.tap):
                link, work = links[a], work + 1
                holder = holders[link.sender]
                if holder.settled == search:
                    continue
                distance = max(now, now + (link.cost + holder.rent - taker.price))
                if distance >= best or link.amount >= _FULL * _limit(link, taker.need):
                    continue
                if holder.seen == search and holder.distance <= distance:
                    continue
                holder.seen, holder.distance, holder.via = search, distance, a
                if distance == now:
                    holder.settled, near_holders[holders_found] = search, link.sender
                    holders_found += 1
                else:
                    _enqueue(flow, distance, index(link.sender))
        elif clock.heap == 0 or heap[0].distance >= best:
            break
        else:
            now, item = heap[0].distance, _dequeue(flow)
            if item >= 0 and holders[item].settled != search:
                holders[item].settled, near_holders[holders_found] = search, item
                holders_found += 1
            elif item < 0 and takers[-1 - item].settled != search:
                takers[-1 - item].settled, near_takers[takers_found] = search, -1 - item
                takers_found += 1
    if best > 0:
        for j in range(holders_found):
            holders[near_holders[j]].rent += best - holders[near_holders[j]].distance
        for j in range(takers_found):
            taker = takers[near_takers[j]]
            taker.price = min(taker.rate, taker.price + (best - taker.distance))
    clock.work += work + 2 * (holders_found + takers_found)
    return last


@helper
def _push(flow: CostFlow, last: int, sink: int, need: float) -> float:
    """Send what the search's path allows, from the outlet of its `last` node. Returns that."""
    links, holders, takers = flow.links, flow.holders, flow.takers
    outlet, amount, v = takers[last], need, last
    supplied = outlet.tap < outlet.end and links[outlet.tap].cost <= outlet.rate
    if supplied:
        link = links[outlet.tap]
        amount = min(
            amount, min(holders[link.sender].spare, _limit(link, outlet.need) - link.amount)
        )
    elif outlet.cheap > 0:
        amount = min(amount, outlet.cheap)
    while v != sink:
        taken = links[takers[v].via]
        link = links[holders[taken.sender].via]
        v = index(link.taker)
        amount = min(amount, min(taken.amount, _limit(link, takers[v].need) - link.amount))
    if supplied:
        holders[links[outlet.tap].sender].spare -= amount
        _send(flow, index(outlet.tap), amount)
    else:
        outlet.short, outlet.cheap = outlet.short + amount, outlet.cheap - amount
        outlet.rate = outlet.rate if outlet.cheap > 0 else outlet.full_rate
    while last != sink:
        taken = links[takers[last].via]
        taken.amount -= amount
        _send(flow, index(holders[taken.sender].via), amount)
        last = index(links[holders[taken.sender].via].taker)
    return amount


@helper
def _serve(flow: CostFlow, sink: int, need: float) -> None:
    """Meet a node's need, or let some nodes go without."""
    links, holders, taker = flow.links, flow.holders, flow.takers[sink]
    enough, bar = need * (1 - FILLED), taker.rate
    # Most needs are met from spare stock, cheapest first, until a holder's rent might be cheaper.
    for a in range(taker.first, taker.end):
        link, holder = links[a], holders[links[a].sender]
        if link.cost > bar:
            break
        limit, taker.price = _limit(link, taker.need), link.cost
        amount = min(need, min(limit, holder.spare))
        if amount > 0:
            _send(flow, index(a), amount)
            holder.spare, need = holder.spare - amount, need - amount
            if need <= enough:
                return
        if amount < limit:
            bar = min(bar, link.cost + holder.rent)
    while need > enough:
        need -= _push(flow, _nearest_outlet(flow, sink), sink, need)


@kernel
def min_cost_pass(
    state: CostFlow, attacks: Attacks, order: np.ndarray, whole: bool, output: CostOutput
) -> None:
    """Answer each attack in `order`. If `whole`, a threshold's last fraction takes a whole unit."""
    flow = pointers(state)
    links, holders, takers = flow.links, flow.holders, flow.takers
    (nodes, theta, alpha), listed = attacks.pairs, 0
    for turn in range(len(order)):
        first, end = attacks.starts[order[turn]], attacks.starts[order[turn] + 1]
        for i in range(first, end):
            taker, need = takers[nodes[i]], np.ceil(theta[i]) if whole else theta[i]
            taker.price, taker.short, taker.full_rate = 0.0, 0.0, alpha[i] / theta[i]
            taker.need, taker.tap = need, taker.first
            taker.cheap = 1.0 if need > theta[i] else 0.0
            taker.rate = taker.full_rate * (1 - (need - theta[i]))
            _serve(flow, index(nodes[i]), need)
        loss, clock = 0.0, flow.clock[0]
        for i in range(first, end):
            taker = takers[nodes[i]]
            output.got[i], output.prices[i] = taker.need - taker.short, taker.price
            loss += taker.full_rate * max(0.0, taker.short - (taker.need - theta[i]))
        for j in range(clock.used):
            link = links[flow.used[j]]
            holder, loss = holders[link.sender], loss + link.cost * link.amount
            if len(output.used) and link.amount > LAST_DIGITS * takers[link.taker].need:
                most = max(link.amount / link.weight, holder.held - holder.spare)
                output.used[link.sender] = max(output.used[link.sender], most)
                if link.sender != link.taker:
                    output.arcs[listed], output.amounts[listed] = link.arc, link.amount
                    listed += 1
            link.amount, link.next = 0.0, _UNLISTED
            holder.spare, holder.rent, holder.first_used = holder.held, 0.0, _END
        output.losses[order[turn]] = loss
        clock.work, clock.used = clock.work + 3 * clock.used, 0
        if len(output.used):
            output.ends[turn] = listed
