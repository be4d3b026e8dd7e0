"""The recourse: it turns an allocation into losses, a cut and transfers.

It answers attacks in which a node may be defended in part. That is the game itself when losses are
partial, and its relaxation otherwise. Numbers are in the presolved game's units, and an attack is
named by its position there. An implementation promises:

- **Losses.** An attack's loss is the least that any response allows.
- **A cut.** With weights q, a pass at the allocation r gives the `earnings` of a unit at each node.
  If amounts are divisible and q ≥ 0, then every allocation s has
  ``q @ losses(s) ≥ q @ losses(r) − earnings @ (s − r)``. The earnings are linear in q, so a caller
  may correct them with a second pass over the attacks whose weights it guessed wrongly.
- **Prices.** Each pair has a price, and the prices prove the cut. Certificates are made of them.
- **Transfers.** They keep to the rules of the game, and reach the loss.
- **Repeatability.** What an attack gets depends neither on the other attacks of the pass nor on
  earlier passes, and the number of threads changes no digit.

Another kind of response needs a subclass of `Recourse`, and a line in `recourse_for`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dca.common.tolerances import NOISE, PRECISION
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame, ranges
from dca.engine.recourse.blocks import blocks_of, by_block
from dca.flow.state import Attacks, Weights

_CALL_WORK = 12_000  # what a pass costs in Python, in arcs scanned


class Transfers(NamedTuple):
    """For each transfer its attack, arc and amount, and the least allocation that allows them."""

    attacks: np.ndarray
    arcs: np.ndarray
    amounts: np.ndarray
    used: np.ndarray


class Recourse(ABC):
    """Passes over a game's attacks. Each leaves the losses of those that it answered in `latest`.

    If `divisible`, whole units are ignored, as a bound's cuts must. The `monitor` may stop a pass.
    """

    price_bytes: int  # for each pair, in `packed_prices`

    def __init__(
        self, game: PresolvedGame, monitor: Monitor, threads: int, divisible: bool
    ) -> None:
        self.game, self.monitor, self.threads, self.divisible = game, monitor, threads, divisible
        self.whole = game.in_units and not divisible
        self.latest = game.totals.copy()
        self._arcs, self._charged = (game.transfers + game.sizes) * game.share_scanned, 0

    @abstractmethod
    def run_blocks(
        self, resource: np.ndarray, attacks: np.ndarray, weights: Weights, blocks: list[slice]
    ) -> np.ndarray:
        """`run`, with a row of earnings for each block of the attacks."""

    @abstractmethod
    def counted(self, attacks: np.ndarray) -> np.ndarray:
        """Their `latest` losses as the model counts them, which forgives a node its tolerance.

        It must not be `divisible`.
        """

    @abstractmethod
    def packed_prices(self, attacks: np.ndarray) -> np.ndarray:
        """Their latest prices, in a form that only `mixed_prices` reads. It must be `divisible`."""

    @abstractmethod
    def mixed_prices(
        self, parts: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]]
    ) -> np.ndarray:
        """Each pair's weighted sum of prices. A part has attacks, weights and packed prices."""

    @abstractmethod
    def transfers(self, resource: np.ndarray, attacks: Attacks, thread: int = 0) -> Transfers:
        """The best responses to attacks that need not be among the presolved game's.

        Calls with different numbers for `thread` may run at once.
        """

    @abstractmethod
    def close(self, links: Iterable[tuple[int, int]]) -> None:
        """Let these (sender, receiver) carry nothing in later passes, and reopen all others."""

    @property
    def work(self) -> int:
        """The effort so far, in units of a few nanoseconds that repeat from run to run."""
        return self._charged

    def charge(self, work: float) -> None:
        """Count work that was done outside the kernels."""
        self._charged += int(work)

    def run(
        self, resource: np.ndarray, attacks: np.ndarray, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Answer some attacks. Returns how fast a unit at each node lowers their weighted loss."""
        q = Weights.fixed(np.zeros(len(attacks)) if weights is None else weights)
        return self.run_blocks(resource, attacks, q, self.blocks(attacks)).sum(axis=0)

    def losses(self, resource: np.ndarray) -> np.ndarray:
        """The least loss of every attack."""
        self.run(resource, np.arange(len(self.latest)))
        return self.latest.copy()

    def used(self, resource: np.ndarray) -> np.ndarray:
        """The allocation without what no response draws on."""
        every, used = np.arange(len(self.latest)), self.game.allocations.low
        if (self.run(resource, every, np.ones(len(every))) > 0)[resource > used].all():
            return resource  # all of it is wanted in some attack
        for block in self.blocks(every):
            self.monitor.check()
            some = taken(self.game.attacks, every[block])
            used = np.maximum(used, self.transfers(resource, some).used)
        used = np.ceil(used * (1 - NOISE)) if self.whole else used
        return np.where(used < resource * (1 - PRECISION), used, resource)

    def blocks(self, attacks: np.ndarray) -> list[slice]:
        """Stretches of these attacks, each about as much work as should go unchecked."""
        return blocks_of(self._arcs[attacks], self.game.node_count)

    def _in_blocks(
        self,
        attacks: np.ndarray,
        blocks: list[slice],
        answer: Callable[[slice, int, np.ndarray], None],
        width: int,
    ) -> np.ndarray:
        """Make a pass of `answer(block, thread, earnings)`, which adds to its block's earnings."""
        game = self.game
        earnings = by_block(answer, blocks, width, self.threads, self.monitor.check)
        self.charge(_CALL_WORK + len(game.flow.arcs) + 5 * game.sizes[attacks].sum())
        return earnings


def taken(attacks: Attacks, chosen: np.ndarray) -> Attacks:
    """Some of the attacks, on their own."""
    firsts = attacks.starts[chosen]
    sizes = attacks.starts[chosen + 1] - firsts
    return Attacks(np.append(0, np.cumsum(sizes)), attacks.pairs.take(ranges(firsts, sizes)))
