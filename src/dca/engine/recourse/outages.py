"""Each attack's least loss under a fixed allocation, when a link or a holder fails.

A failure only takes options away. So it costs nothing if some best response does without the
failed part, and a bound on the intact loss holds after any failure. The work therefore has two
halves: answer the attacks intact, and then, for each part, answer again those that relied on it.
"""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import ROUNDING
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import recourse_for
from dca.engine.recourse.best_response import BestResponses
from dca.engine.recourse.blocks import blocks_of
from dca.engine.recourse.interface import taken
from dca.engine.recourse.reallocation import Effort, Reallocator
from dca.flow.state import Attacks
from dca.model.game import Game
from dca.solvers import Solver

Part = tuple[int, int]  # a link by its ends, or a holder as its own node twice


class Figures(NamedTuple):
    """Losses beside their lower bounds: `intact` for each attack, and `failed` for some failures.

    An entry of `failed` is for one of `rows` in one of `attacks`, and is never below the intact
    figures. A failure that is not listed has those. All hold whenever the monitor stops the work.
    """

    intact: np.ndarray
    rows: np.ndarray
    attacks: np.ndarray
    failed: np.ndarray


def outages(
    game: Game,
    resources: np.ndarray,
    rows: dict[Part, int],
    solver: Solver,
    gap: float,
    monitor: Monitor,
) -> Figures:
    """The figures for the parts that `rows` numbers. Both ways along a link may share a row."""
    presolved = PresolvedGame(game, "none")
    kind = _PartialOutages if game.partial else _AllOrNothingOutages
    study = kind(presolved, presolved.resource_in(resources), rows, solver, gap, monitor)
    for effort, every in study.sweeps:
        if not monitor.stopped:
            study.answer_intact(effort)
        if not monitor.stopped:
            study.answer_failures(effort, every)
    intact, listed, attacks, failed = study.figures
    return Figures(intact[presolved.cover], listed, presolved.origins[attacks], failed)


class _Supplies(NamedTuple):
    """What responses rely on. For each arc in use: its attack, its ends, and what it may save."""

    attacks: np.ndarray
    senders: np.ndarray
    receivers: np.ndarray
    values: np.ndarray


class _Outages(ABC):
    """The `figures` are in the user's units, for the presolved attacks, and sorted by attack."""

    # In turn: how far each sweep searches, and whether it is for every attack or only the worst.
    sweeps: tuple[tuple[Effort, bool], ...]

    def __init__(
        self,
        game: PresolvedGame,
        resource: np.ndarray,
        rows: dict[Part, int],
        solver: Solver,
        gap: float,
        monitor: Monitor,
    ) -> None:
        self._game, self._resource, self._monitor = game, resource, monitor
        self._solver, self._gap = solver, gap
        self._parts: dict[int, list[Part]] = {}
        for part, row in rows.items():
            self._parts.setdefault(row, []).append(part)
        ends, numbers = np.array(list(rows), int).reshape(-1, 2), np.array(list(rows.values()), int)
        # One more than each part's row, so that 0 stands for a part of no interest.
        self._rows = sparse.csr_array((numbers + 1, ends.T), (len(resource),) * 2)
        self._totals = game.totals * game.value_unit
        intact, none = np.column_stack([self._totals, 0 * self._totals]), np.empty(0, np.int64)
        self.figures = Figures(intact, none, none, np.empty((0, 2)))
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Set up the flows."""

    @abstractmethod
    def _intact(self, attacks: np.ndarray, effort: Effort) -> tuple[np.ndarray, _Supplies]:
        """The attacks' figures, and what the responses behind them rely on."""

    @abstractmethod
    def _failed(
        self,
        resource: np.ndarray,
        closed: list[Part],
        attacks: np.ndarray,
        bounds: np.ndarray,
        effort: Effort,
    ) -> np.ndarray:
        """The attacks' figures under what is left of the allocation and the links."""

    def answer_intact(self, effort: Effort) -> None:
        """Improve the intact figures. A failure loses at most all that its part supplied."""
        game, (intact, rows, attacks, failed) = self._game, self.figures
        blocks = blocks_of(game.transfers + game.sizes, game.node_count)
        spans = [slice(*attacks.searchsorted([block.start, block.stop])) for block in blocks]
        pieces = [
            Figures(intact[b], rows[s], attacks[s], failed[s])
            for b, s in zip(blocks, spans, strict=True)
        ]
        with self._monitor.running():
            for number, block in enumerate(blocks):
                self._monitor.check()
                if self._open(intact[block]).any():
                    pieces[number] = self._answered(pieces[number], block.start, effort)
        self.figures = Figures._make(map(np.concatenate, zip(*pieces, strict=True)))

    def _answered(self, before: Figures, first: int, effort: Effort) -> Figures:
        """The figures of a block of attacks from `first` on, with better intact responses."""
        intact, due, count = before.intact.copy(), self._open(before.intact), len(self._parts)
        intact[due], supplies = self._intact(first + np.flatnonzero(due), effort)
        supplied = self._by_row(supplies, first, len(intact))
        # Entries are keyed by attack and row. What was known of each still holds.
        fresh = supplied.row.astype(np.int64) * count + supplied.col
        old = (before.attacks - first) * count + before.rows
        keys = np.sort(np.append(fresh, old[~due[before.attacks - first]]))
        attacks, rows = np.divmod(keys, max(count, 1))
        failed, places = before.intact[attacks], old.searchsorted(keys)
        known = np.append(old, -1)[places] == keys
        failed[known] = before.failed[places[known]]
        places = keys.searchsorted(fresh)
        failed[places, 0] = np.minimum(failed[places, 0], intact[supplied.row, 0] + supplied.data)
        return Figures(intact, rows, attacks + first, np.maximum(failed, intact[attacks]))

    def answer_failures(self, effort: Effort, every: bool) -> None:
        """Improve the other figures, for the parts with most at risk first."""
        intact, rows, attacks, failed = self.figures
        worst = np.full(len(self._parts), intact[:, 1].max())  # no row's worst loss is less
        np.maximum.at(worst, rows, failed[:, 1])
        enough = np.maximum(intact[attacks, 0], 0 if every else worst[rows])
        due = np.flatnonzero(self._open(failed) & (failed[:, 0] > enough))
        if not len(due):
            return
        rows, attacks, known = rows[due], attacks[due], failed[due]
        before, found = intact[attacks, 0], known.copy()
        risks = np.bincount(rows, self._game.weights[attacks] * (known[:, 0] - before))
        by_row = sparse.csr_array(
            (np.ones(len(due), bool), (rows, np.arange(len(due)))), (len(risks), len(due))
        )
        with self._monitor.running():
            for row in np.argsort(-risks, kind="stable").tolist():
                if len(entries := by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]):
                    some, bounds = attacks[entries], known[entries, 1]
                    found[entries] = self._failed(*self._damage(row), some, bounds, effort)

        losses = np.minimum(found[:, 0], known[:, 0])
        # Another order of the same sums must not pass for harm.
        losses = np.where(losses > before * (1 + ROUNDING), losses, before)
        bounds = np.where(found[:, 1] >= losses * (1 - ROUNDING), losses, found[:, 1])
        failed[due] = np.column_stack([losses, np.clip(bounds, known[:, 1], losses)])

    def _damage(self, row: int) -> tuple[np.ndarray, list[Part]]:
        """What a failure leaves of the allocation, and the links that it closes."""
        sender, receiver = self._parts[row][0]
        if sender != receiver:
            return self._resource, self._parts[row]
        left = self._resource.copy()
        left[sender] = 0.0
        return left, []

    def _open(self, figures: np.ndarray) -> np.ndarray:
        return figures[:, 1] < figures[:, 0] * (1 - self._gap)

    def _by_row(self, supplies: _Supplies, first: int, count: int) -> sparse.coo_array:
        """By attack, from `first` on, and by row: at least the value saved through the part."""
        attacks, senders, receivers, values = supplies
        links = self._rows[senders, receivers] if len(senders) else senders
        rows = np.array([self._rows.diagonal()[senders], links * (senders != receivers)]) - 1
        side, used = np.nonzero((rows >= 0) & (values > 0))
        values = values[used] * self._game.value_unit
        places = attacks[used] - first, rows[side, used]
        return sparse.csr_array((values, places), (count, max(1, len(self._parts)))).tocoo()


class _PartialOutages(_Outages):
    """A failure takes one pass over the attacks that used the part, which is exact."""

    sweeps = ((Effort.RELAX, True),)

    def _prepare(self) -> None:
        self._recourse, self._gap = recourse_for(self._game, self._monitor), 0.0

    def _intact(self, attacks: np.ndarray, effort: Effort) -> tuple[np.ndarray, _Supplies]:
        game, resource = self._game, self._resource
        figures = self._failed(resource, [], attacks, np.zeros(len(attacks)), effort)
        some = taken(game.attacks, attacks)
        (nodes, theta, alpha), made = some.pairs, self._recourse.transfers(resource, some)
        owners, rates = np.repeat(np.arange(len(attacks)), game.sizes[attacks]), 0.0 * attacks
        np.maximum.at(rates, owners, alpha / theta)
        owners = np.append(made.attacks, owners)
        saved = np.append(made.amounts, np.minimum(resource[nodes], theta)) * rates[owners]
        ends = (np.append(made.arcs[end], nodes) for end in ("sender", "receiver"))
        return figures, _Supplies._make((attacks[owners], *ends, saved))

    def _failed(
        self,
        resource: np.ndarray,
        closed: list[Part],
        attacks: np.ndarray,
        bounds: np.ndarray,
        effort: Effort,
    ) -> np.ndarray:
        self._recourse.close(closed)
        self._recourse.run(resource, attacks)
        return np.outer(self._recourse.counted(attacks) * self._game.value_unit, [1, 1])


class _AllOrNothingOutages(_Outages):
    """Each response takes a search, which after a failure starts from the intact response."""

    sweeps = (
        (Effort.SMALL_TREE, False),
        (Effort.SWAP, False),
        (Effort.SMALL_TREE, True),
        (Effort.SWAP, True),
        (Effort.SOLVE, False),
        (Effort.SOLVE, True),
    )

    def _prepare(self) -> None:
        shared = partial(Reallocator, self._game, self._resource, "auto", self._solver, self._gap)
        self._sound, self._damaged = shared(), shared()
        self._best, self._after = BestResponses(self._sound), BestResponses(self._damaged)

    def _intact(self, attacks: np.ndarray, effort: Effort) -> tuple[np.ndarray, _Supplies]:
        game, best = self._game, self._best
        with self._monitor.running():
            best.find_each(self._monitor, attacks, last=effort)
        pairs = game.pairs_of(attacks)
        owners = np.repeat(np.arange(len(attacks)), game.sizes[attacks])[best.kept[pairs]]
        served = game.attacks.pairs.take(pairs[best.kept[pairs]])
        some = Attacks(np.searchsorted(owners, np.arange(len(attacks) + 1)), served)
        makers, arcs, _ = self._sound.flow.respond(some, np.ones(len(owners), bool))
        # A node that lacks any of what it gets is lost whole.
        keys = owners * game.node_count + served.nodes
        order = np.argsort(keys)
        taking = order[np.searchsorted(keys[order], makers * game.node_count + arcs["receiver"])]
        values = np.append(served.alpha[taking], served.alpha * (self._resource[served.nodes] > 0))
        ends = (np.append(arcs[end], served.nodes) for end in ("sender", "receiver"))
        supplies = _Supplies._make((attacks[np.append(makers, owners)], *ends, values))
        return self._figures(best, attacks), supplies

    def _failed(
        self,
        resource: np.ndarray,
        closed: list[Part],
        attacks: np.ndarray,
        bounds: np.ndarray,
        effort: Effort,
    ) -> np.ndarray:
        game, best, after = self._game, self._best, self._after
        self._damaged.hold(resource, closed)
        lower = np.array([*map(game.round_up, (bounds / game.value_unit).tolist())])
        for block in blocks_of(game.transfers[attacks], 0):
            self._monitor.check()
            after.restart(attacks[block], best.kept, lower[block])
        with self._monitor.running():
            after.find_each(self._monitor, attacks, best.losses[attacks], effort)
        return self._figures(after, attacks)

    def _figures(self, best: BestResponses, attacks: np.ndarray) -> np.ndarray:
        game, given, losses, bounds = self._game, self._game.view, [], best.bounds[attacks]
        # Losses are sums of the user's own values, which the presolved game has rounded.
        for span, origin in zip(map(game.attacks.of, attacks), game.origins[attacks], strict=True):
            lost = given.hit(origin).searchsorted(game.nodes[span][~best.kept[span]])
            losses.append(math.fsum(given.values_in(origin)[lost].tolist()))
        exact = bounds >= best.losses[attacks] * (1 - 10 * ROUNDING)
        return np.column_stack([losses, np.where(exact, losses, bounds * game.value_unit)])
