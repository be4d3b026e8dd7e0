"""The flow on which all-or-nothing responses are made, and violated cuts are found and met."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dca.common.tolerances import SOLVER_TOLERANCE
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.flow.state import NEARLY_ONE, NO_LOG, Attacks, CutLog, Pairs, new_log, pass_settings

PAST_THE_CUT = 1.5  # over-relaxation needs fewer passes, but 2 would never settle
TO_THE_CUT = 1.0001  # the ω that adds least, with a margin for rounding
_PIECE = 20_000  # pairs in one kernel call: smaller pieces stop sooner, and cost more calls
_CALL_WORK = 4000  # what a call from Python costs, in arcs scanned
_LOG_ROWS, _LOG_ENTRIES = 200_000, 4_000_000  # the most cuts kept between solves, for memory
# Annealing for cuts. A temperature is the resource drained from each node, in mean thresholds.
_TEMPERATURES = 0.2, 0.003
_LOGGED_BELOW = 0.04  # hotter cuts lie too far from the optimum to bound it
_COOLING_VISITS = 1e7  # pairs visited in all, within the limits below; slower gives better cuts
_COOLING_PASSES = 15, 90
_NEARLY_WHOLE = (
    10 * SOLVER_TOLERANCE
)  # a solver's amount this far below a whole number stands for it
_NO_SHARES, _ALL, _FIRST = np.empty(0), slice(None), np.zeros(1, np.int64)


class Separator:
    """One thread's flow, with an allocation and the pairs that each attack keeps.

    If `divisible`, it ignores whole units, as a bound's cuts must.
    """

    def __init__(
        self, game: PresolvedGame, monitor: Monitor, seed: int = 0, divisible: bool = False
    ) -> None:
        self.game, self.monitor = game, monitor
        self.flow = game.flow.fork(seed)
        self.resource, self._credit = self.flow.resource, self.flow.nodes["credit"]
        self._whole = game.in_units and not divisible
        if game.in_units and divisible:
            self.flow.limit(game.allocations.low, game.allocations.high, False)
        self.random = np.random.default_rng(seed)
        self.kept = np.zeros(len(game.nodes), bool)
        self.losses, self.shortfalls = np.zeros((2, len(game.totals)))
        self._calls, self._seeded = 0, self.flow.clock["random"].copy()

    @property
    def work(self) -> int:
        """The effort so far, in units of a few nanoseconds that repeat from run to run."""
        return int(self.flow.clock["work"][0]) + _CALL_WORK * self._calls

    def charge(self, work: int) -> None:
        """Count a call that did this much work outside the kernels."""
        self.monitor.check()
        self._calls += 1
        self.flow.clock["work"] += work

    def rewind(self) -> None:
        """Start the kernels' random choices again, so that what follows is free of the past."""
        self.flow.clock["random"] = self._seeded

    def new_log(self) -> CutLog:
        """Room for the cuts of several passes."""
        rows = min(4 * len(self.kept) + 1000, _LOG_ROWS)
        return new_log(rows, min(rows * len(self.resource), _LOG_ENTRIES))

    def relaxed(
        self,
        order: np.ndarray,
        log: CutLog = NO_LOG,
        shares: np.ndarray = _NO_SHARES,
        **settings: Any,
    ) -> int:
        """Run `relaxed_pass` with these `PassSettings`. It fills in `losses`."""
        from dca.flow.relaxed import relaxed_pass

        rest = pass_settings(**settings), log, self.losses, shares
        attacks = self.game.attacks
        return sum(relaxed_pass(self.flow, attacks, p, *rest) for p in self._pieces(order))

    def integral(self, order: np.ndarray, log: CutLog = NO_LOG, **settings: Any) -> int:
        """Run `integral_pass` with these `PassSettings`. It fills in `shortfalls`."""
        from dca.flow.integral import integral_pass

        rest = self.kept, pass_settings(**settings), log, self.shortfalls
        attacks = self.game.attacks
        return sum(integral_pass(self.flow, attacks, p, *rest) for p in self._pieces(order))

    def extend(self, attack: int) -> float:
        """Make an attack's kept pairs a set that fits and cannot grow. Returns its loss."""
        self.charge(0)
        pairs, kept = self.game.pairs(attack), self.kept[self.game.attacks.of(attack)]
        self.grow(alone(pairs), kept)
        return float(pairs.alpha[~kept].sum())

    # These four take any pairs, in the presolved game's order, with a `kept` of their own.

    def grow(self, attacks: Attacks, kept: np.ndarray) -> None:
        """Make `kept` a set that fits and cannot grow, in each attack."""
        from dca.flow.respond import respond

        ends = np.empty(len(attacks.starts) - 1, np.int64)
        respond(self.flow, attacks, kept, np.empty(0, np.int32), np.empty(0), ends)

    def respond(
        self, attacks: Attacks, kept: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`grow`, and return for each transfer its attack, arc and amount."""
        from dca.flow.respond import respond

        room = 1 + int(self.game.degrees[attacks.pairs.nodes].sum())
        arcs, amounts = np.empty(room, np.int32), np.empty(room)
        ends = np.zeros(len(attacks.starts), np.int64)
        respond(self.flow, attacks, kept, arcs, amounts, ends[1:])
        owners = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
        return owners, self.flow.arcs.take(arcs[: ends[-1]]), amounts[: ends[-1]].copy()

    def swap(self, pairs: Pairs, kept: np.ndarray, target: float, swaps: int) -> bool:
        """Change `kept` so that it loses at most `target`. Returns whether it can be defended."""
        from dca.flow.integral import integral_pass

        rest = pass_settings(swaps, target=target), NO_LOG, np.zeros(1)
        return not integral_pass(self.flow, alone(pairs), _FIRST, kept, *rest)

    def fits(self, pairs: Pairs, kept: np.ndarray) -> bool:
        """Whether the `kept` nodes can be defended at once."""
        return self.swap(pairs, kept, 0.0, 0)

    # The rest moves the allocation.

    def drain(self, temperature: float, nodes: np.ndarray | slice = _ALL) -> None:
        """Take `temperature` times the mean threshold from each node, or all that it can spare."""
        taken = temperature * self.game.mean_threshold
        self.place(self.resource[nodes] + self._credit[nodes] - taken, nodes)

    @contextmanager
    def confined(self, nodes: np.ndarray) -> Iterator[None]:
        """A block in which a pass gives resource to these nodes alone."""
        limits, high = self.flow.nodes["high"], self.game.allocations.high
        limits[:], limits[nodes] = self.resource, high[nodes]
        try:
            yield
        finally:
            limits[:] = high

    def cooling(self, log: CutLog) -> Iterator[CutLog]:
        """Drain before each pass, less and less, and log only the cuts of the later passes.

        Those lie near the optimum of the linear program, so that few of them bound it well.
        """
        self.unbar()
        log.rows[0]["attack"] = 0
        passes = int(np.clip(_COOLING_VISITS / len(self.kept), *_COOLING_PASSES))
        for temperature in np.geomspace(*_TEMPERATURES, passes):
            self.drain(temperature)
            yield log if temperature < _LOGGED_BELOW else NO_LOG

    def spend(self, budget: float) -> None:
        """Move to the nearest allocation that spends the budget."""
        resource, allocations = self.resource, self.game.allocations
        if not self._whole:
            resource[:] = allocations.nearest(resource, budget)
            return
        fractional = (resource != np.floor(resource)).any()
        self.place(resource + (_NEARLY_WHOLE if fractional else self._credit))
        if resource.sum() != budget:
            least = resource.copy() if resource.sum() < budget else allocations.low
            self.place(allocations.nearest(resource + self._credit, budget + self._credit.sum()))
            np.maximum(resource, least, out=resource)
            self._even_out(budget, least)

    def place(self, amounts: np.ndarray, nodes: np.ndarray | slice = _ALL) -> None:
        """Take an allocation, within each node's limits. What is no whole unit becomes credit."""
        allocations, held = self.game.allocations, np.floor(amounts) if self._whole else amounts
        self.resource[nodes] = np.minimum(
            np.maximum(held, allocations.low[nodes]), allocations.high[nodes]
        )
        if self._whole:
            self._credit[nodes] = np.clip(amounts - self.resource[nodes], 0, NEARLY_ONE)

    def _even_out(self, budget: float, least: np.ndarray) -> None:
        """Hand the last units to the nodes with the most credit, or take them from the others."""
        resource, credit = self.resource, self._credit
        order = np.argsort(credit, kind="stable")
        gaining = self.game.allocations.largest_remainders(resource, credit, budget)
        resource[gaining], credit[gaining] = resource[gaining] + 1, 0.0
        while (over := int(resource.sum() - max(budget, least.sum()))) > 0:
            self.monitor.check()
            losing = order[(resource > least)[order]][:over]
            resource[losing], credit[losing] = resource[losing] - 1, NEARLY_ONE

    def unbar(self) -> None:
        """Let every node hold resource again, as a new target or budget requires."""
        self.flow.nodes["barred"] = 0

    def _pieces(self, order: np.ndarray) -> Iterator[np.ndarray]:
        pieces = [order]
        if len(self.kept) > _PIECE:
            blocks = np.cumsum(self.game.sizes[order]) // _PIECE
            pieces = np.split(order, np.flatnonzero(np.diff(blocks)) + 1)
        for piece in pieces:
            self.monitor.check()
            self._calls += 1
            yield piece


def alone(pairs: Pairs) -> Attacks:
    """One attack's pairs, as the kernels take them."""
    return Attacks(np.array([0, len(pairs.nodes)], np.int64), pairs)
