"""The arrays on which the kernels work.

A response is a transportation problem. Node z supplies its resource r[z] in all, and at most
weight × r[z] along each arc; every node has an arc of weight 1 to itself. One `Flow` spans the
whole network, but an attack only touches the arcs into the nodes that it hits, so its cost does
not depend on the size of the network.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import PRECISION, TOLERANCE

# A node asks for this share of its threshold. The model's tolerance is 1e-8, so a set that the
# budget covers exactly is not lost to rounding, and a filled node is always defended.
ASK = 1 - 0.9 * TOLERANCE
# The room that an arc's limit leaves, as a factor and at most in units. It is within the model's,
# and makes 0.3 × 10 three whole units.
WHOLE_ROOM, MOST_ROOM = 1 + 0.99 * PRECISION, 0.0099
NEARLY_ONE = 1 - 1e-4  # the most credit that a node can have

NODE = np.dtype(
    [
        # In the attack that is being visited.
        ("theta", "f8"),
        ("alpha", "f8"),
        ("hopeless", "i8"),  # nonzero if no allocation can defend it
        # As a holder.
        ("low", "f8"),
        ("high", "f8"),
        ("credit", "f8"),  # with whole units: how far it has come towards its next one
        ("used", "f8"),  # the most of its resource that a whole response has needed
        # As a receiver.
        ("reach", "f8"),  # the most that the capacities let it have
        ("want", "f8"),
        ("got", "f8"),
        ("seen", "i8"),  # the last search that reached it
        ("frozen", "i8"),  # the last epoch in which it was cut off from all spare resource
        ("first_in", "i4"),
        ("end_in", "i4"),
        ("via_in", "i4"),  # the arc by which the search reached it
        ("height_in", "i4"),  # a guess at its distance from spare resource
        ("next_in", "i4"),  # how many of its arcs are known not to lead downhill
        # As a sender.
        ("height_out", "i4"),
        ("next_out", "i4"),
        ("via_out", "i4"),
        ("first_out", "i4"),
        ("end_out", "i4"),
        ("sent", "f8"),
        ("tapped", "i8"),  # the last search that reached it
        ("drained", "i8"),  # the last epoch in which all its resource went to frozen nodes
        # Scratch for cuts; zero between uses.
        ("load", "f8"),  # the sum of its weights into a set
        ("kept_load", "f8"),
        ("coefficient", "f8"),
        ("price", "f8"),
        ("barred", "i8"),  # nonzero when the target leaves it no resource
        # Scratch for swaps: the change in two cuts' violations if this node changes sides.
        ("tight_change", "f8"),
        ("whole_change", "f8"),
    ],
    align=True,
)
ARC = np.dtype([("sender", "i4"), ("receiver", "i4"), ("weight", "f8"), ("amount", "f8")])
CLOCK = np.dtype(
    [
        ("nodes", "i8"),  # how many there are
        ("search", "i8"),
        ("epoch", "i8"),
        ("reached", "i8"),  # how many receivers the last search reached
        ("tapped", "i8"),  # how many senders the last complete search reached
        ("horizon", "i8"),  # the greatest height worth descending from; 0 while searches are short
        ("support", "i8"),  # how many senders the current cut has
        ("work", "i8"),  # arcs scanned: a measure of effort that repeats from run to run
        ("random", "u8"),
        ("whole", "i8"),  # nonzero if resources and transfers are whole numbers
        ("ask", "f8"),  # the share of its threshold that a node asks for
    ]
)


class Flow(NamedTuple):
    """A flow, and room to search it. Between kernel calls no arc carries anything."""

    nodes: np.ndarray
    arcs: np.ndarray  # sorted by receiver, the arc from a node's own resource first
    out_arcs: np.ndarray  # arc indices sorted by sender
    resource: np.ndarray
    # Lists of nodes: the two queues of a search, the senders of the current cut, and scratch.
    receivers: np.ndarray
    senders: np.ndarray
    support: np.ndarray
    listed: np.ndarray
    clock: np.ndarray  # one record

    def fork(self, seed: int = 0) -> "Flow":
        """An independent copy, for another search or thread."""
        twin = Flow(*(array.copy() for array in self))
        twin.clock["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64) | 1
        return twin

    def limit(self, low: np.ndarray, high: np.ndarray, whole: bool) -> None:
        """Set what each node may hold."""
        nodes, arcs = self.nodes, self.arcs
        nodes["low"], nodes["high"] = low, high
        self.clock["whole"], self.clock["ask"] = whole, 1.0 if whole else ASK
        most = arcs["weight"] * high[arcs["sender"]]
        most = np.floor(np.minimum(most * WHOLE_ROOM, most + MOST_ROOM)) if whole else most
        nodes["reach"] = np.bincount(arcs["receiver"], most)

    def places(self, links: Iterable[tuple[int, int]], arcs: np.ndarray) -> list[int]:
        """Where some (sender, receiver) stand among the flow's `arcs`, in any order by receiver."""
        places = []
        for sender, receiver in links:
            first, end = self.nodes["first_in"][receiver], self.nodes["end_in"][receiver]
            places += (first + np.flatnonzero(arcs["sender"][first:end] == sender)).tolist()
        return places


class Pairs(NamedTuple):
    """Nodes that an attack hits, with their thresholds and values in that attack."""

    nodes: np.ndarray
    theta: np.ndarray
    alpha: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> "Pairs":
        """Some of them."""
        return Pairs(self.nodes[chosen], self.theta[chosen], self.alpha[chosen])


class Attacks(NamedTuple):
    """The pairs of attack and node: by attack, in falling order of value per unit of threshold."""

    starts: np.ndarray
    pairs: Pairs

    def of(self, attack: int) -> slice:
        """Where one attack lies in `pairs`."""
        return slice(self.starts[attack], self.starts[attack + 1])


class Routes(NamedTuple):
    """Arcs by receiver, the cheapest first. A node's own stock is an arc that is free."""

    starts: np.ndarray
    senders: np.ndarray
    weights: np.ndarray
    costs: np.ndarray


class Priced(NamedTuple):
    """Prices by pair. Beside each attack of a pass stand the weights of its costs and its total."""

    prices: np.ndarray
    cost_weights: np.ndarray
    weights: np.ndarray
    whole: bool  # whether a threshold's last fraction takes a whole unit


class Weights(NamedTuple):
    """Beside each attack of a pass: its weight, and what it gains if it loses over the `edge`."""

    least: np.ndarray
    more: np.ndarray
    edge: float

    @classmethod
    def fixed(cls, weights: np.ndarray) -> "Weights":
        """Those that no loss changes."""
        return cls(weights, weights, np.inf)

    def on(self, block: slice) -> "Weights":
        """Those of some attacks."""
        return Weights(self.least[block], self.more[block], self.edge)

    def at(self, losses: np.ndarray) -> np.ndarray:
        """The weights at these losses."""
        return self.least + self.more * (losses > self.edge)


class Region(NamedTuple):
    """The allocations that spend the budget, and how far each node moves for a unit of pull.

    After the `nodes` there may be entries of a second kind, whose total is at `most` so much.
    """

    centre: np.ndarray
    scale: np.ndarray
    low: np.ndarray
    high: np.ndarray  # finite
    budget: float
    nodes: int
    most: float = 0.0

    def on(self, moving: np.ndarray) -> "Region":
        """The region of some entries, while the others stay at their least."""
        spent, opened = map(np.sum, np.split(self.low * ~moving, [self.nodes]))
        centre, scale, low, high = (entries[moving] for entries in self[:4])
        nodes = int(np.count_nonzero(moving[: self.nodes]))
        return Region(centre, scale, low, high, self.budget - spent, nodes, self.most - opened)


class NewCuts(NamedTuple):
    """For `incremental`: a cut for each of some batches, or none. `slots` receives their places."""

    earnings: np.ndarray
    constants: np.ndarray
    slots: np.ndarray


CUT = np.dtype([("end", "i8"), ("attack", "i8"), ("constant", "f8"), ("slope", "f8")])


class CutLog(NamedTuple):
    """Cuts ``coefficients @ r + slope × loss >= constant``. Row 0 is a header that counts them."""

    rows: np.ndarray
    senders: np.ndarray
    coefficients: np.ndarray
    prices: np.ndarray  # of each sender as a node of the set, which is what proves the cut


class PassSettings(NamedTuple):
    """What one pass over the attacks aims at. All but `swaps` must be floats."""

    target: float = 0.0  # the loss that each attack is to be held to
    omega: float = 0.0  # over-relaxation: how far to move to a violated cut, where 1 is onto it
    budget: float = np.inf  # the total that those moves keep; if infinite, they only add
    swaps: int = 0  # whole responses: how many changes of its set each attack may try
    allowed: float = -1.0  # relaxed responses: a loss up to this counts as no violation
    vital: float = np.inf  # relaxed responses: nodes worth more must be filled


def pass_settings(swaps: int = 0, **numbers: float) -> PassSettings:
    """Settings in the one set of types for which the kernels are compiled."""
    return PassSettings(swaps=swaps, **{name: float(number) for name, number in numbers.items()})


def new_flow(weights: sparse.csr_array, needy: np.ndarray) -> Flow:
    """An empty flow on the arcs, by (sender, receiver), that can bring a `needy` node anything."""
    n, entries = len(needy), weights.tocoo()
    useful = (entries.data > 0) & needy[entries.col] & (entries.row != entries.col)
    senders = np.concatenate([np.arange(n), entries.row[useful]])
    receivers = np.concatenate([np.arange(n), entries.col[useful]])
    order = np.argsort(receivers, kind="stable")
    arcs = np.zeros(len(order), ARC)
    arcs["sender"], arcs["receiver"] = senders[order], receivers[order]
    arcs["weight"] = np.concatenate([np.ones(n), entries.data[useful]])[order]

    nodes = np.zeros(n, NODE)
    for side, ends in (("in", receivers), ("out", senders)):
        counts = np.bincount(ends, minlength=n)
        nodes[f"end_{side}"] = np.cumsum(counts)
        nodes[f"first_{side}"] = nodes[f"end_{side}"] - counts
    out_arcs = np.argsort(arcs["sender"], kind="stable").astype(np.int32)
    clock = np.zeros(1, CLOCK)
    clock["nodes"] = n
    clock["epoch"] = clock["random"] = 1
    receivers, senders, support, listed = np.zeros((4, n), np.int32)
    return Flow(nodes, arcs, out_arcs, np.zeros(n), receivers, senders, support, listed, clock)


def new_log(rows: int, entries: int) -> CutLog:
    """An empty log. Cuts that do not fit are left out."""
    return CutLog(np.zeros(rows + 1, CUT), np.empty(entries, np.int32), *np.empty((2, entries)))


NO_LOG = new_log(0, 0)
