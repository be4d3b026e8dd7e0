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
TAKER = np.dtype(
    [
        *(
            (name, "f8")
            for name in ("price", "distance", "need", "short", "cheap", "rate", "full_rate")
        ),
        *((name, "i8") for name in ("seen", "settled")),
        *((name, "i4") for name in ("first", "end", "via", "unused")),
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
    settled: np.ndarray  # the items of the present search, in rising order of distance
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
    heap, settled = np.zeros(2 * arcs + 2, ENTRY), np.zeros(2 * nodes, np.int64)
    used = np.zeros(arcs, np.int32)
    return CostFlow(links, holders, takers, heap, settled, used, np.zeros(1, CLOCK))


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
def _nearest_source(flow: CostFlow, sink: int) -> int:
    """Search from the sink, and raise the potentials so that the path found is tight.

    Items at the present distance skip the heap, so that without costs this is breadth first.
    """
    links, holders, takers, heap, settled, _, clocks = flow
    clock = clocks[0]
    clock.search += 1
    search, clock.heap, work = clock.search, 0, 0
    takers[sink].seen = takers[sink].settled = search
    takers[sink].distance, settled[0], count, done = 0.0, -1 - sink, 1, 0
    source, best, now = -1 - sink, takers[sink].rate - takers[sink].price, 0.0
    while best > now:
        if done == count:
            if clock.heap == 0 or heap[0].distance >= best:
                break
            now, item = heap[0].distance, _dequeue(flow)
            if item >= 0 and holders[item].settled != search:
                holders[item].settled, settled[count], count = search, item, count + 1
            elif item < 0 and takers[-1 - item].settled != search:
                takers[-1 - item].settled, settled[count], count = search, item, count + 1
            continue
        item, done = settled[done], done + 1
        if item < 0:
            taker = takers[-1 - item]
            for a in range(taker.first, taker.end):
                link, work = links[a], work + 1
                if now + link.cost - taker.price >= best:
                    break
                holder = holders[link.sender]
                distance = max(now, now + (link.cost + holder.rent - taker.price))
                if distance >= best or link.amount >= _FULL * _limit(link, taker.need):
                    continue
                if holder.seen == search and holder.distance <= distance:
                    continue
                holder.seen, holder.distance, holder.via = search, distance, a
                if holder.spare > LAST_DIGITS * holder.held:
                    source, best = index(link.sender), distance
                elif distance == now:
                    holder.settled, settled[count], count = search, link.sender, count + 1
                else:
                    _enqueue(flow, distance, index(link.sender))
        else:
            holder, back = holders[item], index(holders[item].first_used)
            while back != _END:
                link, a, work = links[back], back, work + 1
                taker, back = takers[link.taker], index(link.next)
                distance = max(now, now + (taker.price - link.cost - holder.rent))
                if distance >= best or link.amount <= 0:
                    continue
                if taker.seen == search and taker.distance <= distance:
                    continue
                taker.seen, taker.distance, taker.via = search, distance, a
                if distance + (taker.rate - taker.price) < best:
                    source, best = -1 - index(link.taker), distance + (taker.rate - taker.price)
                if distance == now:
                    taker.settled, settled[count], count = search, -1 - link.taker, count + 1
                else:
                    _enqueue(flow, distance, -1 - index(link.taker))
    for j in range(count if best > 0 else 0):
        if settled[j] >= 0:
            holders[settled[j]].rent += max(0.0, best - holders[settled[j]].distance)
        else:
            taker = takers[-1 - settled[j]]
            taker.price = min(taker.rate, taker.price + max(0.0, best - taker.distance))
    clock.work += work + 4 * count
    return source


@helper
def _push(flow: CostFlow, source: int, sink: int, need: float) -> float:
    """Send what the search's path allows, and return that amount."""
    links, holders, takers = flow.links, flow.holders, flow.takers
    amount, item = need, source
    if source >= 0:
        amount = min(amount, holders[source].spare)
    elif takers[-1 - source].cheap > 0:
        amount = min(amount, takers[-1 - source].cheap)
    while item != -1 - sink:
        if item >= 0:
            link = links[holders[item].via]
            room = _limit(link, takers[link.taker].need) - link.amount
            amount, item = min(amount, room), -1 - index(link.taker)
        else:
            link = links[takers[-1 - item].via]
            amount, item = min(amount, link.amount), index(link.sender)
    if source >= 0:
        holders[source].spare -= amount
    else:
        taker = takers[-1 - source]
        taker.short, taker.cheap = taker.short + amount, taker.cheap - amount
        taker.rate = taker.rate if taker.cheap > 0 else taker.full_rate
    item = source
    while item != -1 - sink:
        if item >= 0:
            _send(flow, index(holders[item].via), amount)
            item = -1 - index(links[holders[item].via].taker)
        else:
            link = links[takers[-1 - item].via]
            link.amount, item = link.amount - amount, index(link.sender)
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
        need -= _push(flow, _nearest_source(flow, sink), sink, need)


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
            taker.need = need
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
