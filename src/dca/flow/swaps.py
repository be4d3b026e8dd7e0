"""Choosing which nodes an attack keeps.

A node is *kept* while it wants its threshold. The nodes not kept may be worth at most the
target; among such choices the search lowers the shortfall of the maximum flow.
"""

import numpy as np

from dca.common.tolerances import PRECISION
from dca.flow.augment import FILLED, fill, fill_all, release
from dca.flow.jit import helper, index
from dca.flow.state import Flow

_NONE = -1
_OVER_BUDGET = 4  # the penalty on thresholds that no allocation can meet, against a shortfall's 1
_TIE_BREAK = 0.01  # among moves of equal shortfall, prefer the set that is cheaper as a whole
_HOPELESS = 1e30  # a node that no allocation can defend is kept only if nothing else is left
_SAMPLES = 2  # random moves for each candidate node; more find better moves, at a linear cost


@helper
def draw(flow: Flow, size: int) -> int:
    """A random index below `size`, by xorshift."""
    state = flow.clock[0].random
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    flow.clock[0].random = state
    return index(((state >> np.uint64(32)) * np.uint64(size)) >> np.uint64(32))


@helper
def totals(flow: Flow, hit: np.ndarray) -> tuple[float, float]:
    """The value not kept, and the threshold kept."""
    lost = cost = 0.0
    for v in hit:
        if flow.nodes[v].want > 0:
            cost += flow.nodes[v].theta
        else:
            lost += flow.nodes[v].alpha
    return lost, cost


@helper
def complete(flow: Flow, hit: np.ndarray, target: float, ceiling: float, short: float) -> None:
    """Keep the nodes that spare resource can fill, then those that the target still needs."""
    nodes = flow.nodes
    lost, cost = totals(flow, hit)
    partial = 0
    for v in hit:
        node = nodes[v]
        if short == 0 and lost <= target:
            break
        if node.want > 0 or (lost <= target and cost + node.theta > ceiling):
            continue
        node.want = node.theta * flow.clock[0].ask
        if fill(flow, index(v)):
            lost -= node.alpha
            cost += node.theta
        else:
            flow.listed[partial] = v
            partial += 1
    while lost > target and partial:
        best, least = 0, np.inf
        for i in range(partial):
            node = nodes[flow.listed[i]]
            price = (node.theta - node.got) / min(node.alpha, lost - target)
            price *= _HOPELESS if node.hopeless else 1.0
            if price < least:
                best, least = i, price
        lost -= nodes[flow.listed[best]].alpha
        partial -= 1
        flow.listed[best] = flow.listed[partial]
    for i in range(partial):
        release(flow, index(flow.listed[i]))


@helper
def shed(flow: Flow, hit: np.ndarray, target: float) -> None:
    """Give up short nodes while the target allows, the least valuable first."""
    lost, _ = totals(flow, hit)
    for i in range(len(hit) - 1, -1, -1):
        node = flow.nodes[hit[i]]
        if node.got < node.want * FILLED and lost + node.alpha <= target:
            lost += node.alpha
            release(flow, index(hit[i]))


@helper
def _estimate(flow: Flow, hit: np.ndarray, target: float) -> tuple[int, int, float]:
    """Work out how each node's change of side moves two cuts: the frozen set, and all kept.

    Lists the nodes that may be dropped at the front of `listed` and those that may be added at
    its back. Returns how many there are of each, and the second cut's violation.
    """
    nodes, arcs, epoch = flow.nodes, flow.arcs, flow.clock[0].epoch
    violation = 0.0
    for v in hit:
        node = nodes[v]
        if node.want > 0:
            violation += node.want
            for a in range(node.first_in, node.end_in):
                sender = nodes[arcs[a].sender]
                gain = min(arcs[a].weight, max(0.0, 1 - sender.kept_load))
                violation -= gain * flow.resource[arcs[a].sender]
                sender.kept_load += arcs[a].weight
                if node.frozen == epoch:
                    sender.load += arcs[a].weight
    drops = adds = 0
    for v in hit:
        node = nodes[v]
        if node.alpha > target or (node.hopeless and node.want == 0):
            continue
        tight = whole = node.theta
        flow.clock[0].work += 2 * (node.end_in - node.first_in)
        for a in range(node.first_in, node.end_in):
            sender, weight = nodes[arcs[a].sender], arcs[a].weight
            room = 1 + weight if node.want > 0 else 1.0
            held = flow.resource[arcs[a].sender]
            tight -= held * min(weight, max(0.0, room - sender.load))
            whole -= held * min(weight, max(0.0, room - sender.kept_load))
        if node.want == 0:
            node.tight_change, node.whole_change = max(0.0, tight), whole
            adds += 1
            flow.listed[flow.clock[0].nodes - adds] = v
        else:
            node.tight_change = -tight if node.frozen == epoch else 0.0
            node.whole_change = -whole
            flow.listed[drops] = v
            drops += 1
    for v in hit:
        for a in range(nodes[v].first_in, nodes[v].end_in):
            nodes[arcs[a].sender].load = nodes[arcs[a].sender].kept_load = 0.0
    return drops, adds, violation


@helper
def _switch(flow: Flow, move: tuple[int, int, int, int]) -> None:
    for v in move:
        if v != _NONE:
            if flow.nodes[v].want > 0:
                release(flow, v)
            else:
                flow.nodes[v].want = flow.nodes[v].theta * flow.clock[0].ask


@helper
def _propose(
    flow: Flow, drops: int, adds: int, tight: float, whole: float, slack: float, room: float
) -> tuple[int, int, int, int]:
    """The most promising of some random moves, each dropping and adding up to two nodes."""
    nodes = flow.nodes
    best, least = (
        (_NONE, _NONE, _NONE, _NONE),
        tight + _TIE_BREAK * whole + _OVER_BUDGET * max(0.0, -room) + PRECISION,
    )
    samples = _SAMPLES * (drops + adds)
    flow.clock[0].work += 4 * samples
    for _ in range(samples):
        out = index(flow.listed[draw(flow, drops)])
        out_too = index(flow.listed[draw(flow, drops)])
        into = into_too = _NONE
        left = slack - nodes[out].alpha
        if out_too == out or draw(flow, index(2)) == 0:
            out_too = _NONE
        else:
            left -= nodes[out_too].alpha
        if left < 0 and adds:
            into = index(flow.listed[flow.clock[0].nodes - 1 - draw(flow, adds)])
            left += nodes[into].alpha
            if left < 0:
                into_too = index(flow.listed[flow.clock[0].nodes - 1 - draw(flow, adds)])
                left += nodes[into_too].alpha if into_too != into else 0.0
        if left < 0:
            continue
        move = (out, out_too, into, into_too)
        new_tight, new_whole, new_room = tight, whole, room
        for v in move:
            if v != _NONE:
                new_tight += nodes[v].tight_change
                new_whole += nodes[v].whole_change
                new_room += nodes[v].theta if nodes[v].want > 0 else -nodes[v].theta
        score = (
            max(0.0, max(new_tight, new_whole))
            + _TIE_BREAK * new_whole
            + _OVER_BUDGET * max(0.0, -new_room)
        )
        if score < least:
            best, least = move, score
    return best


@helper
def improve(
    flow: Flow, hit: np.ndarray, target: float, ceiling: float, short: float, swaps: int
) -> float:
    """Try up to `swaps` moves, while anything is short. Returns the shortfall.

    A set whose thresholds exceed `ceiling` can never be afforded, and is penalised.
    """
    stale = True
    drops, adds, whole, lost, cost = 0, 0, 0.0, 0.0, 0.0
    for _ in range(swaps):
        if short == 0:
            break
        if stale:
            lost, cost = totals(flow, hit)
            drops, adds, whole = _estimate(flow, hit, target)
            stale = False
        if drops == 0:
            break
        move = _propose(flow, drops, adds, short, whole, target - lost, ceiling - cost)
        if move[0] == _NONE:
            continue
        before = short + _OVER_BUDGET * max(0.0, cost - ceiling)
        _switch(flow, move)
        trial = fill_all(flow, hit)
        after = trial + _OVER_BUDGET * max(0.0, totals(flow, hit)[1] - ceiling)
        if after <= before * (1 + PRECISION):
            short, stale = trial, True
        else:
            _switch(flow, move)
            short = fill_all(flow, hit)
    return short
