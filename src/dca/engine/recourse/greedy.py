"""The recourse when transfers are free: fill the nodes in falling order of value per unit."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame, ranges
from dca.engine.recourse.interface import Recourse, Transfers
from dca.flow.state import Attacks, Pairs, Weights
from dca.model.response import node_losses

_NO_INTS, _NO_LONGS, _NO_FLOATS = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0)


class GreedyFlow:
    """One thread's flow, which fills each attack's pairs in the order given."""

    def __init__(self, game: PresolvedGame, whole: bool) -> None:
        from dca.flow.greedy import Suppliers, new_supply

        self._game, self._arcs, self._whole = game, game.arcs_in_turn, whole
        starts = np.append(game.flow.nodes["first_in"], len(self._arcs)).astype(np.uint32)
        columns = self._arcs["sender"].astype(np.uint32), self._arcs["weight"].copy()
        self._suppliers = Suppliers(starts, *columns)
        self._supply = new_supply(game.node_count, len(self._arcs))
        self._closed: list[tuple[int, int]] = []
        self._reach: np.ndarray | None = None

    @property
    def work(self) -> int:
        """The arcs scanned so far."""
        return int(self._supply.clock["work"][0])

    def hold(self, resource: np.ndarray, closed: Iterable[tuple[int, int]] = ()) -> None:
        """Take an allocation, and the links that carry nothing."""
        from dca.flow.greedy import hold

        if (closed := list(closed)) != self._closed:
            weights, flow = self._suppliers.weights, self._game.flow
            reopened = flow.places(self._closed, self._arcs)
            weights[reopened] = self._arcs["weight"][reopened]
            weights[flow.places(closed, self._arcs)], self._closed = 0.0, closed
        elif (self._supply.holders["held"] == resource).all():
            return
        hold(self._supply, self._suppliers, np.array(resource, float), self._whole)
        self._reach = None

    @property
    def reach(self) -> np.ndarray:
        """The most that each node could get, if it had its senders to itself."""
        if self._reach is None:
            self._reach = self._inward @ self._supply.holders["held"]
        return self._reach

    @cached_property
    def _inward(self) -> sparse.csr_array:
        """The arcs by receiver. It shares the suppliers' weights, and so sees what is closed."""
        starts, senders, weights = self._suppliers
        return sparse.csr_array((weights, senders.astype(np.int32), starts.astype(np.int32)))

    def answer(
        self, attacks: Attacks, order: np.ndarray, weights: Weights, *output: np.ndarray
    ) -> None:
        """Fill in the first four arrays of a `flow.greedy.PassOutput`."""
        from dca.flow.greedy import PassOutput, greedy_pass

        wanted = PassOutput._make((*output, _NO_FLOATS, _NO_LONGS, _NO_INTS, _NO_FLOATS))
        greedy_pass(self._supply, attacks, order, weights, self._suppliers, wanted, False)

    def received(self, attacks: Attacks) -> np.ndarray:
        """What each pair gets."""
        count, got = len(attacks.starts) - 1, np.empty(len(attacks.pairs.nodes))
        output = np.empty(count), got, _NO_INTS, _NO_FLOATS
        self.answer(attacks, np.arange(count), Weights.fixed(np.zeros(count)), *output)
        return got

    def transfers(self, attacks: Attacks) -> Transfers:
        """The responses to all these attacks."""
        from dca.flow.greedy import PassOutput, greedy_pass

        # A second pass asks for what the first gave, so that each node uses its own resource first.
        count, (nodes, _, alpha) = len(attacks.starts) - 1, attacks.pairs
        filled = Attacks(attacks.starts, Pairs(nodes, self.received(attacks), alpha))
        takers, order = self._supply.takers, np.arange(count)
        room = int((takers["end"][nodes] - takers["first"][nodes]).sum())
        unread = np.empty(count), np.empty(len(nodes)), _NO_INTS, _NO_FLOATS
        used, ends = np.zeros(len(takers)), np.zeros(count, np.int64)
        output = PassOutput(*unread, used, ends, np.empty(room, np.int32), np.empty(room))
        unweighted = Weights.fixed(np.zeros(count))
        greedy_pass(self._supply, filled, order, unweighted, self._suppliers, output, True)
        arcs = self._arcs.take(output.arcs[: ends[-1]])
        owners = np.repeat(order, np.diff(ends, prepend=0))
        return Transfers(owners, arcs, output.amounts[: ends[-1]], used)


class GreedyRecourse(Recourse):
    """What a set of nodes can draw is submodular, so the greedy order is the best.

    Every price equals some hit node's value per unit, α/θ. To save memory, a packed price is that
    node's position in the attack, counted from 1. It is 0 for a pair that has no price.
    """

    def __init__(
        self, game: PresolvedGame, monitor: Monitor, threads: int, divisible: bool
    ) -> None:
        super().__init__(game, monitor, threads, divisible)
        self._flows = defaultdict[int, GreedyFlow](partial(GreedyFlow, game, self.whole))
        self._closed: list[tuple[int, int]] = []
        self._position = np.min_scalar_type(int(game.sizes.max()))
        self.price_bytes = self._position.itemsize

    @property
    def work(self) -> int:
        return super().work + 2 * sum(flow.work for flow in list(self._flows.values()))

    def run_blocks(
        self, resource: np.ndarray, attacks: np.ndarray, weights: Weights, blocks: list[slice]
    ) -> np.ndarray:
        every, *by_pair = self._by_pair

        def answer(block: slice, thread: int, earnings: np.ndarray) -> None:
            flow = self._flows[thread]
            flow.hold(resource, self._closed)
            flow.answer(every, attacks[block], weights.on(block), self.latest, *by_pair, earnings)

        return self._in_blocks(attacks, blocks, answer, len(resource))

    def counted(self, attacks: np.ndarray) -> np.ndarray:
        (starts, (_, theta, alpha)), got, _ = self._by_pair
        sizes = starts[attacks + 1] - starts[attacks]
        pairs, owners = ranges(starts[attacks], sizes), np.repeat(np.arange(len(attacks)), sizes)
        lost = node_losses(got[pairs], theta[pairs], alpha[pairs], True)
        return np.bincount(owners, lost, len(attacks))

    def packed_prices(self, attacks: np.ndarray) -> np.ndarray:
        from dca.flow.greedy import gather

        packed = np.empty(self.game.sizes[attacks].sum(), np.int32)
        gather(self.game.attacks.starts, attacks, self._by_pair[2], packed)
        return packed.astype(self._position)

    def mixed_prices(
        self, parts: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]]
    ) -> np.ndarray:
        from dca.flow.greedy import add_ratios

        mixed = np.zeros(len(self.game.nodes))
        for attacks, weights, setters in parts:
            add_ratios(self.game.attacks, attacks, weights, setters.astype(np.int32), mixed)
        return mixed

    def transfers(self, resource: np.ndarray, attacks: Attacks, thread: int = 0) -> Transfers:
        flow = self._flows[thread]
        flow.hold(resource, self._closed)
        return flow.transfers(unit_by_unit(attacks) if self.whole else attacks)

    def close(self, links: Iterable[tuple[int, int]]) -> None:
        self._closed = list(links)

    @cached_property
    def _by_pair(self) -> tuple[Attacks, np.ndarray, np.ndarray]:
        """The attacks as the kernel takes them, and what each pair last got or its packed price."""
        attacks = unit_by_unit(self.game.attacks) if self.whole else self.game.attacks
        count = len(attacks.pairs.nodes)
        return (
            attacks,
            np.empty(count * (not self.divisible)),
            np.zeros(count * self.divisible, np.int32),
        )


def unit_by_unit(attacks: Attacks) -> Attacks:
    """The pairs with whole thresholds. A last unit that meets only a fraction becomes a pair."""
    nodes, theta, alpha = attacks.pairs
    if not (fraction := theta % 1).any():
        return attacks
    owners = np.tile(np.repeat(np.arange(len(attacks.starts) - 1), np.diff(attacks.starts)), 2)
    units = np.append(np.floor(theta), fraction > 0)
    rates = np.append(alpha / theta, alpha / theta * fraction)
    order = np.lexsort((-rates, owners))
    order = order[units[order] > 0]
    starts = np.searchsorted(owners[order], np.arange(len(attacks.starts)))
    return Attacks(starts, Pairs(np.tile(nodes, 2), units, units * rates).take(order))
