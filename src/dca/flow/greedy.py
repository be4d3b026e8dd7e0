"""The greedy response to many attacks, and one Benders cut for a weighted sum of their losses.

As in `relaxed`, the nodes are filled in falling order of value per unit, and those that a failed
search reaches take its ratio as their price. Here the allocation stays fixed, so the flow has only
the arcs of its holders, and each holder lists the few that it has used. That makes a pass several
times as quick as on `augment`'s flow, which must allow for an allocation that moves.

Invariant: a frozen node or holder can reach no spare resource, until the attack ends.
"""

from typing import NamedTuple

import numpy as np

from dca.common.tolerances import LAST_DIGITS
from dca.flow.augment import FILLED, whole_units_in
from dca.flow.cells import pointers
from dca.flow.jit import helper, index, kernel, place
from dca.flow.state import Attacks, Pairs, Weights

_DUST = LAST_DIGITS  # as a share of the sender's resource
_FROZEN = 2**62  # a mark that is later than every search
_UNLISTED, _END = 2**32 - 1, 2**32 - 2

LINK = np.dtype(
    [
        ("sender", "u4"),
        ("receiver", "u4"),
        ("next", "u4"),
        ("arc", "u4"),
        ("limit", "f8"),
        ("amount", "f8"),
    ]
)
HOLDER = np.dtype(
    [("held", "f8"), ("spare", "f8"), ("mark", "i8"), ("first_used", "u4"), ("via", "u4")]
)
TAKER = np.dtype([("first", "u4"), ("end", "u4"), ("mark", "i8"), ("via", "u4"), ("setter", "i4")])
CLOCK = np.dtype([("search", "i8"), ("priced", "i8"), ("work", "i8")])


class Suppliers(NamedTuple):
    """Every arc, by receiver, with the arc from a node's own resource first."""

    starts: np.ndarray
    senders: np.ndarray
    weights: np.ndarray


class SupplyState(NamedTuple):
    """One thread's flow. Between attacks no link carries anything, and all of `left` is 1."""

    links: np.ndarray
    holders: np.ndarray
    takers: np.ndarray
    queue: np.ndarray  # of holders
    reached: np.ndarray  # the frozen nodes, dearest first, and then those of the present search
    left: np.ndarray  # of a unit at each node, while a cut is made
    clock: np.ndarray  # one record


class PassOutput(NamedTuple):
    """What a pass fills in. `got` and `setters` may be empty, and so may the last four together."""

    losses: np.ndarray  # by attack
    got: np.ndarray  # by pair
    setters: np.ndarray  # by pair: where in its attack the pair that prices it stands, from 1
    earnings: np.ndarray  # by node, added to: the cut's coefficients
    used: np.ndarray  # by node: the least holding that allows what it sends
    ends: np.ndarray  # of each visited attack's transfers
    arcs: np.ndarray
    amounts: np.ndarray


def new_supply(nodes: int, arcs: int) -> SupplyState:
    """Room for a flow, which `hold` must prepare."""
    links, holders, takers = np.zeros(arcs, LINK), np.zeros(nodes, HOLDER), np.zeros(nodes, TAKER)
    queue, reached = np.empty((2, nodes), np.uint32)
    return SupplyState(links, holders, takers, queue, reached, np.ones(nodes), np.zeros(1, CLOCK))


@kernel
def hold(supply: SupplyState, suppliers: Suppliers, resource: np.ndarray, whole: bool) -> None:
    """Give the flow an allocation, and a link for each arc that can then carry something."""
    count = 0
    for v in range(len(resource)):
        holder, taker = supply.holders[v], supply.takers[v]
        holder.held = holder.spare = resource[v]
        holder.first_used, taker.first = _END, count
        for a in range(suppliers.starts[v], suppliers.starts[v + 1]):
            limit = suppliers.weights[a] * resource[suppliers.senders[a]]
            limit = whole_units_in(limit) if whole else limit
            if limit > 0:
                link = supply.links[count]
                link.sender, link.receiver, link.arc = suppliers.senders[a], v, a
                link.limit, link.next = limit, _UNLISTED
                count += 1
        taker.end = count


@helper
def _add_cut(
    supply: SupplyState,
    pairs: Pairs,
    first: int,
    weight: float,
    suppliers: Suppliers,
    earnings: np.ndarray,
) -> None:
    """Add what a unit at each node earns from the frozen ones, in the attack at `first`."""
    starts, senders, weights = suppliers
    left, priced, scanned = supply.left, supply.clock[0].priced, 0
    for j in range(priced):
        v = supply.reached[j]
        setter = first + supply.takers[v].setter - 1
        price = weight * (pairs.alpha[setter] / pairs.theta[setter])
        scanned += index(starts[v + 1] - starts[v])
        for a in range(starts[v], starts[v + 1]):
            z = senders[a]
            share = min(weights[a], left[z])
            left[z] -= share
            earnings[z] += share * price
    if 4 * scanned > len(left):
        for z in range(len(left)):
            left[z] = 1.0
    else:
        for j in range(priced):
            for a in range(starts[supply.reached[j]], starts[supply.reached[j] + 1]):
                left[senders[a]] = 1.0
    supply.clock[0].work += scanned // 4


@helper
def _send(supply: SupplyState, a: int, amount: float) -> None:
    link = supply.links[a]
    link.amount += amount
    if link.next == _UNLISTED:
        holder = supply.holders[link.sender]
        link.next, holder.first_used = holder.first_used, a


@helper
def _push(supply: SupplyState, last: int, sink: int, most: float) -> float:
    """Send what the search's path allows, from the sender of link `last` to the sink."""
    links, holders, takers = supply.links, supply.holders, supply.takers
    link = links[last]
    amount = min(most, link.limit - link.amount)
    while link.receiver != sink:
        taken = links[takers[link.receiver].via]
        link = links[holders[taken.sender].via]
        amount = max(0.0, min(amount, min(taken.amount, link.limit - link.amount)))
    holders[links[last].sender].spare -= amount
    while True:
        _send(supply, last, amount)
        if links[last].receiver == sink:
            return amount
        taken = links[takers[links[last].receiver].via]
        taken.amount -= amount
        last = place(holders[taken.sender].via)


@helper
def _search(supply: SupplyState, sink: int, need: float, enough: float, setter: int) -> float:
    """Search breadth first for spare resource, and push it. If there is none, freeze.

    Returns what the sink still needs.
    """
    links, holders, takers, queue, reached, _, clocks = supply
    clock = clocks[0]
    clock.search += 1
    search = clock.search
    takers[sink].mark, reached[clock.priced] = search, sink
    found, scanned, tapped, expanded, work, spare = clock.priced + 1, clock.priced, 0, 0, 0, False
    while scanned < found or expanded < tapped:
        if scanned == found:
            back = holders[queue[expanded]].first_used
            expanded += 1
            while back != _END:
                link = links[back]
                if (link.amount > 0) & (takers[link.receiver].mark < search):
                    takers[link.receiver].mark, takers[link.receiver].via = search, back
                    reached[found] = link.receiver
                    found += 1
                back, work = link.next, work + 1
            continue
        taker = takers[reached[scanned]]
        scanned, work = scanned + 1, work + 1 + index(taker.end - taker.first)
        for a in range(taker.first, taker.end):
            link, source = links[a], holders[links[a].sender]
            if (source.mark < search) & (link.limit - link.amount > _DUST * source.held):
                source.mark, source.via, queue[tapped] = search, a, link.sender
                tapped += 1
                if source.spare > _DUST * source.held:
                    spare, wanted = True, min(need, source.spare)
                    amount = _push(supply, place(a), sink, wanted)
                    need -= amount
                    if need <= enough or (amount < wanted and link.amount < link.limit):
                        clock.work += work
                        return need
    clock.work += work
    if not spare:
        for j in range(clock.priced, found):
            takers[reached[j]].mark, takers[reached[j]].setter = _FROZEN, setter
        for j in range(tapped):
            holders[queue[j]].mark = _FROZEN
        clock.priced = found
    return need


@kernel
def greedy_pass(
    supply: SupplyState,
    attacks: Attacks,
    order: np.ndarray,
    weights: Weights,
    suppliers: Suppliers,
    output: PassOutput,
    at_home: bool,
) -> None:
    """Answer each attack in `order`, whose cuts count with the `weights` that stand beside it.

    A node may occur twice in an attack, if its last unit is worth less than the others. `at_home`
    lets each node first take its own resource, which is right only if all can be filled. It needs
    `got`.
    """
    flow = pointers(supply)
    links, holders, takers, clock = flow.links, flow.holders, flow.takers, flow.clock[0]
    (nodes, theta, alpha), listed = attacks.pairs, 0
    for turn in range(len(order)):
        first, end = place(attacks.starts[order[turn]]), place(attacks.starts[order[turn] + 1])
        loss, clock.priced, scanned = 0.0, 0, 0
        for i in range(first, end if at_home else first):
            output.got[i] = 0.0
            if holders[nodes[i]].spare > 0:
                output.got[i] = min(theta[i], holders[nodes[i]].spare)
                holders[nodes[i]].spare -= output.got[i]
                _send(flow, place(takers[nodes[i]].first), output.got[i])
        for i in range(first, end):
            sink, setter = place(nodes[i]), index(i - first) + 1
            taker, enough = takers[sink], theta[i] * (1 - FILLED)
            need = theta[i] - output.got[i] if at_home else theta[i]
            # Most nodes are filled by their neighbours' spare resource, or find them all frozen.
            hopeful = False
            for a in range(taker.first, taker.end):
                link, source = links[a], holders[links[a].sender]
                hopeful |= source.mark != _FROZEN
                amount = min(need, min(link.limit - link.amount, source.spare))
                if amount > 0:
                    _send(flow, place(a), amount)
                    source.spare, need = source.spare - amount, need - amount
                    if need <= enough:
                        break
            if need > enough and not hopeful and taker.mark != _FROZEN:
                taker.mark, taker.setter, flow.reached[clock.priced] = _FROZEN, setter, sink
                clock.priced += 1
            while need > enough and taker.mark != _FROZEN:
                need = _search(flow, sink, need, enough, setter)
            scanned += index(taker.end - taker.first)
            if len(output.got):
                output.got[i] = theta[i] - need
            if need > enough:
                loss += alpha[i] / theta[i] * need
        output.losses[order[turn]] = loss
        clock.work += scanned
        weight = weights.least[turn] + (weights.more[turn] if loss > weights.edge else 0.0)
        if weight != 0:
            _add_cut(supply, attacks.pairs, index(first), weight, suppliers, output.earnings)

        for i in range(first, end if len(output.used) else first):
            for a in range(takers[nodes[i]].first, takers[nodes[i]].end):
                link, holder = links[a], holders[links[a].sender]
                if link.amount > _DUST * theta[i]:
                    most = link.amount / suppliers.weights[link.arc]
                    most = max(most, max(holder.held - holder.spare, output.used[link.sender]))
                    output.used[link.sender] = most
                    if link.sender != link.receiver:
                        output.arcs[listed], output.amounts[listed] = link.arc, link.amount
                        listed += 1
                link.amount = 0.0
        if len(output.used):
            output.ends[turn] = listed

        for i in range(first, end):
            taker = takers[nodes[i]]
            if len(output.setters):
                output.setters[i] = taker.setter
            taker.setter = taker.mark = 0
            for a in range(taker.first, taker.end):
                link, holder = links[a], holders[links[a].sender]
                link.amount, link.next = 0.0, _UNLISTED
                holder.spare, holder.mark, holder.first_used = holder.held, 0, _END


@kernel
def gather(
    starts: np.ndarray, attacks: np.ndarray, setters: np.ndarray, packed: np.ndarray
) -> None:
    """Copy some attacks' setters into `packed`, one after another."""
    at = place(0)
    for attack in attacks:
        for i in range(place(starts[attack]), place(starts[attack + 1])):
            packed[at] = setters[i]
            at += place(1)


@kernel
def add_ratios(
    attacks: Attacks, order: np.ndarray, weights: np.ndarray, packed: np.ndarray, prices: np.ndarray
) -> None:
    """Add the prices that `gather` packed, times their attacks' weights, to those of all pairs."""
    (_, theta, alpha), at = attacks.pairs, place(0)
    for turn in range(len(order)):
        first = attacks.starts[order[turn]]
        for i in range(place(first), place(attacks.starts[order[turn] + 1])):
            if packed[at]:
                setter = place(first + packed[at] - 1)
                prices[i] += alpha[setter] / theta[setter] * weights[turn]
            at += place(1)
