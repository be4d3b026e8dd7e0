"""Separation: finding the cuts that an allocation violates, and projecting it onto them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.single_attack import alone
from dca.flow.state import NEARLY_ONE, NO_LOG, CutLog, new_log, pass_settings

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
_NEARLY_WHOLE = 1e-5  # a solver's amount this far below a whole number stands for it
_NO_SHARES, _ALL = np.empty(0), slice(None)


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
        self._whole = game.box.whole and not divisible
        if game.box.whole and divisible:
            self.flow.limit(game.box.low, game.box.high, False)
        self.random = np.random.default_rng(seed)
        self.kept = np.zeros(len(game.nodes), bool)
        self.losses, self.shortfalls = np.zeros((2, len(game.totals)))
        self._calls = 0

    @property
    def work(self) -> int:
        """The effort so far, in units of a few nanoseconds that repeat from run to run."""
        return int(self.flow.clock["work"][0]) + _CALL_WORK * self._calls

    def charge(self, work: int) -> None:
        """Count a call that did this much work outside the kernels."""
        self.monitor.check()
        self._calls += 1
        self.flow.clock["work"] += work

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
        from dca.flow.respond import respond

        self.monitor.check()
        self._calls += 1
        pairs, kept = self.game.pairs(attack), self.kept[self.game.attacks.of(attack)]
        respond(
            self.flow, alone(pairs), kept, np.empty(0, np.int32), np.empty(0), np.empty(1, np.int64)
        )
        return float(pairs.alpha[~kept].sum())

    def drain(self, temperature: float, nodes: np.ndarray | slice = _ALL) -> None:
        """Take `temperature` times the mean threshold from each node, or all that it can spare."""
        taken = temperature * self.game.mean_threshold
        self.place(self.resource[nodes] + self._credit[nodes] - taken, nodes)

    @contextmanager
    def confined(self, nodes: np.ndarray) -> Iterator[None]:
        """A block in which a pass gives resource to these nodes alone."""
        limits, high = self.flow.nodes["high"], self.game.box.high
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
        resource, box = self.resource, self.game.box
        if not self._whole:
            resource[:] = box.nearest(resource, budget)
            return
        fractional = (resource != np.floor(resource)).any()
        self.place(resource + (_NEARLY_WHOLE if fractional else self._credit))
        if resource.sum() != budget:
            least = resource.copy() if resource.sum() < budget else box.low
            self.place(box.nearest(resource + self._credit, budget + self._credit.sum()))
            np.maximum(resource, least, out=resource)
            self._even_out(budget, least)

    def place(self, amounts: np.ndarray, nodes: np.ndarray | slice = _ALL) -> None:
        """Take an allocation, within each node's limits. What is no whole unit becomes credit."""
        box, held = self.game.box, np.floor(amounts) if self._whole else amounts
        self.resource[nodes] = np.minimum(np.maximum(held, box.low[nodes]), box.high[nodes])
        if self._whole:
            self._credit[nodes] = np.clip(amounts - self.resource[nodes], 0, NEARLY_ONE)

    def _even_out(self, budget: float, least: np.ndarray) -> None:
        """Hand the last units to the nodes with the most credit, or take them from the others."""
        resource, credit = self.resource, self._credit
        order = np.argsort(credit, kind="stable")
        hopeful = order[((resource < self.game.box.high) & (credit > 0))[order]][::-1]
        gaining = hopeful[: max(0, int(budget - resource.sum()))]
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
