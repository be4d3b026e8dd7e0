"""The relaxed response, in which a node can be defended in part.

What a set can draw is submodular, so filling the nodes in falling order of value per unit of
threshold is optimal. When a node stays short, the nodes that its search reached take its ratio
as their price. The prices give a cut that bounds the attack's loss under every allocation, and
is exact under this one.
"""

import numpy as np

from dca.common.tolerances import PRECISION
from dca.flow.augment import clear, enter, fill, fill_all
from dca.flow.cells import pointers
from dca.flow.cuts import add_to_cut, cut_around, drop_cut, record
from dca.flow.jit import flag, helper, index, kernel
from dca.flow.project import project
from dca.flow.state import Attacks, CutLog, Flow, PassSettings

_VITAL_ASK = 1 - PRECISION  # of its threshold, so that rounding leaves no vital node short


@helper
def _fill_by_ratio(flow: Flow, hit: np.ndarray, enough: float) -> tuple[float, float]:
    """Fill the nodes not yet asking, and build their cut. Returns the loss and the constant.

    It stops early, with an upper bound on the loss, once that is below `enough`.
    """
    open_value = 0.0
    for v in hit:
        if flow.nodes[v].want == 0:
            open_value += flow.nodes[v].alpha
    loss = constant = 0.0
    for v in hit:
        node = flow.nodes[v]
        if node.want > 0:
            continue
        if loss + open_value < enough:
            return loss + open_value, 0.0
        open_value -= node.alpha
        node.want = node.theta
        if not fill(flow, index(v)):
            price = node.alpha / node.theta
            loss += price * (node.want - node.got)
            for i in range(flow.clock[0].reached):
                u = index(flow.receivers[i])
                constant += price * flow.nodes[u].theta
                add_to_cut(flow, u, price)
    return loss, constant


@kernel
def relaxed_pass(
    arrays: Flow,
    attacks: Attacks,
    order: np.ndarray,
    settings: PassSettings,
    log: CutLog,
    losses: np.ndarray,
    shares: np.ndarray,
) -> int:
    """Log a cut for each attack in `order` whose relaxed loss exceeds `allowed`, and count them.

    Nodes worth more than `vital` must be filled. With a positive `omega`, the allocation moves
    towards holding each such attack to `target`. `losses` receives each attack's loss, exact
    where it exceeds `allowed`. `shares`, unless empty, receives the share that each node got.
    """
    flow = pointers(arrays)
    target, omega, budget = settings.target, settings.omega, settings.budget
    allowed, vital, violated = settings.allowed, settings.vital, 0
    for attack in order:
        first = attacks.starts[attack]
        hit = attacks.pairs.nodes[first : attacks.starts[attack + 1]]
        enter(flow, attacks, attack)
        for v in hit:
            if flow.nodes[v].alpha > vital:
                flow.nodes[v].want = flow.nodes[v].theta * _VITAL_ASK
        if fill_all(flow, hit) > 0:
            losses[attack] = np.inf
            for v in hit:
                if flow.nodes[v].frozen == flow.clock[0].epoch:
                    needed = cut_around(flow, index(v))
                    record(flow, log, attack, needed, np.float64(0))
                    if omega > 0:
                        project(flow, needed, omega, budget, flag(True))
                    drop_cut(flow)
        else:
            losses[attack], constant = _fill_by_ratio(flow, hit, allowed)
            if losses[attack] > allowed and constant > 0:
                record(flow, log, attack, constant, np.float64(1))
                if omega > 0:
                    project(flow, constant - target, omega, budget, flag(True))
            drop_cut(flow)
        violated += losses[attack] > allowed
        if len(shares):
            for i in range(len(hit)):
                shares[first + i] = flow.nodes[hit[i]].got / flow.nodes[hit[i]].theta
        clear(flow, hit)
    return violated
