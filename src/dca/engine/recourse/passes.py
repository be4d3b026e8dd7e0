"""Passes over many attacks under one allocation, in which a node may be defended in part."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.flow.state import Attacks, Pairs

T = TypeVar("T")

# A block of attacks has at least so many arcs, and so many for each node, since it has a sum of its
# own. Larger blocks share the work less evenly, and hear of the clock later.
_BLOCK_ARCS, _BLOCK_PER_NODE, _BLOCKS, _MOST_BLOCK_ARCS = 40_000, 8, 24, 3_000_000
_CALL_WORK = 12_000  # what a pass costs in Python, in arcs scanned
_NO_INTS, _NO_LONGS, _NO_FLOATS = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0)


class Transfers(NamedTuple):
    """For each transfer its attack, arc and amount, and the least allocation that allows them."""

    attacks: np.ndarray
    arcs: np.ndarray
    amounts: np.ndarray
    used: np.ndarray


class Greedy:
    """One thread's flow."""

    def __init__(self, game: PresolvedGame, whole: bool) -> None:
        from dca.flow.greedy import Suppliers, new_supply

        self._arcs, self._whole = game.arcs_in_turn, whole
        starts = np.append(game.flow.nodes["first_in"], len(self._arcs)).astype(np.uint32)
        columns = self._arcs["sender"].astype(np.uint32), self._arcs["weight"].copy()
        self._suppliers = Suppliers(starts, *columns)
        self._supply = new_supply(game.node_count, len(self._arcs))

    @property
    def work(self) -> int:
        """The effort so far."""
        return 2 * int(self._supply.clock["work"][0])

    def hold(self, resource: np.ndarray) -> None:
        """Take an allocation."""
        from dca.flow.greedy import hold

        if (self._supply.holders["held"] != resource).any():
            hold(self._supply, self._suppliers, np.array(resource, float), self._whole)

    def answer(
        self, attacks: Attacks, order: np.ndarray, weights: np.ndarray, *outcome: np.ndarray
    ) -> None:
        """Fill in the first four arrays of a `flow.greedy.Outcome`."""
        from dca.flow.greedy import Outcome, greedy_pass

        wanted = Outcome._make((*outcome, _NO_FLOATS, _NO_LONGS, _NO_INTS, _NO_FLOATS))
        greedy_pass(self._supply, attacks, order, weights, self._suppliers, wanted, False)

    def transfers(self, attacks: Attacks) -> Transfers:
        """The best responses to all these attacks."""
        from dca.flow.greedy import Outcome, greedy_pass

        count, (nodes, theta, alpha) = len(attacks.starts) - 1, attacks.pairs
        order, unweighted, got = np.arange(count), np.zeros(count), np.empty(len(theta))
        unread = np.empty(count), np.empty(len(theta)), np.empty(len(theta), np.int32), _NO_FLOATS
        self.answer(attacks, order, unweighted, unread[0], got, *unread[2:])
        # The same amounts again, so that each node uses its own resource before another's.
        takers = self._supply.takers
        room = int((takers["end"] - takers["first"])[nodes].sum())
        used, ends = np.zeros(len(takers)), np.zeros(count, np.int64)
        outcome = Outcome(*unread, used, ends, np.empty(room, np.int32), np.empty(room))
        filled = Attacks(attacks.starts, Pairs(nodes, got, alpha))
        greedy_pass(self._supply, filled, order, unweighted, self._suppliers, outcome, True)
        arcs = self._arcs.take(outcome.arcs[: ends[-1]])
        owners = np.repeat(order, np.diff(ends, prepend=0))
        return Transfers(owners, arcs, outcome.amounts[: ends[-1]], used)


class Passes:
    """The blocks are fixed and are summed in order, so the threads do not change the result.

    If `divisible`, whole units are ignored, as a bound's cuts must. A pass leaves each attack's
    loss in `latest`. It leaves its prices in `setters`, as `flow.greedy.Outcome` describes.
    """

    def __init__(
        self, game: PresolvedGame, monitor: Monitor, threads: int = 1, divisible: bool = False
    ) -> None:
        self.game, self.monitor, self.threads = game, monitor, threads
        self._whole = game.box.whole and not divisible
        self._attacks = unit_by_unit(game.attacks) if self._whole else game.attacks
        self.latest = game.totals.copy()
        self.setters = np.zeros(len(self._attacks.pairs.nodes), np.int32)
        self._got = np.empty(len(self.setters))
        self._arcs, self._flows = game.transfers + game.sizes, [Greedy(game, self._whole)]
        self._charged = 0

    @property
    def work(self) -> int:
        """The effort so far, in units of a few nanoseconds that repeat from run to run."""
        return self._charged + sum(each.work for each in self._flows)

    def charge(self, work: float) -> None:
        """Count work that was done outside the kernels."""
        self._charged += int(work)

    def losses(self, resource: np.ndarray) -> np.ndarray:
        """The least loss of every attack."""
        self.run(resource, self._every)
        return self.latest.copy()

    def used(self, resource: np.ndarray) -> np.ndarray:
        """The allocation without what no response draws on."""
        (starts, pairs), greedy, used = self._attacks, self._flows[0], self.game.box.low
        if (self.run(resource, self._every, np.ones(len(self.latest))) > 0)[resource > used].all():
            return resource  # all of it is wanted in some attack
        greedy.hold(resource)
        for block in blocks_of(self._arcs, len(resource)):
            self.monitor.check()
            ends = starts[block.start : block.stop + 1]
            some = Attacks(ends - ends[0], pairs.take(slice(ends[0], ends[-1])))
            used = np.maximum(used, greedy.transfers(some).used)
        used = np.ceil(used * (1 - 1e-12)) if self._whole else used
        return np.where(used < resource * (1 - 1e-10), used, resource)

    def run(
        self, resource: np.ndarray, attacks: np.ndarray, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Answer some attacks. Returns how fast a unit at each node lowers their weighted loss."""
        counted = np.zeros(len(attacks)) if weights is None else weights
        blocks = blocks_of(self._arcs[attacks], len(resource))
        sums = np.zeros((len(blocks), len(resource)))

        def answer(block: int, greedy: Greedy) -> None:
            self.monitor.check()
            greedy.hold(resource)
            outcome = self.latest, self._got, self.setters, sums[block]
            greedy.answer(self._attacks, attacks[blocks[block]], counted[blocks[block]], *outcome)

        while len(self._flows) < (threads := min(self.threads, len(blocks))):
            self._flows.append(Greedy(self.game, self._whole))
        shared(answer, len(blocks), self._flows[:threads])
        self.charge(_CALL_WORK + len(self.game.flow.arcs) + 5 * self.game.sizes[attacks].sum())
        return sums.sum(axis=0)

    @cached_property
    def _every(self) -> np.ndarray:
        return np.arange(len(self.latest))


def blocks_of(arcs: np.ndarray, nodes: int, most: float = _MOST_BLOCK_ARCS) -> list[slice]:
    """Stretches of attacks with about equally many `arcs`."""
    reached = np.cumsum(arcs)
    if not len(arcs) or reached[-1] <= _BLOCK_ARCS:
        return [slice(0, len(arcs))]
    size = max(_BLOCK_ARCS, _BLOCK_PER_NODE * nodes, min(reached[-1] / _BLOCKS, most))
    ends = np.unique(np.searchsorted(reached, np.arange(size, reached[-1], size)) + 1).tolist()
    ends = [end for end in ends if end < len(arcs)]
    return list(map(slice, [0, *ends], [*ends, len(arcs)]))


def shared(job: Callable[[int, T], None], count: int, workers: list[T]) -> None:
    """Do the jobs from 0 to `count`, each worker in a thread. The first has the caller's."""
    jobs, ended = iter(range(count)), threading.Event()

    def work(numbers: Iterator[int], worker: T) -> None:
        try:
            for number in numbers:
                if ended.is_set():
                    break
                job(number, worker)
        except BaseException:
            ended.set()
            raise

    if len(workers) == 1:
        return work(jobs, workers[0])
    with ThreadPoolExecutor(len(workers) - 1, "dca-pass") as pool:
        others = [pool.submit(work, jobs, worker) for worker in workers[1:]]
        work(jobs, workers[0])
        for other in others:
            other.result()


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
