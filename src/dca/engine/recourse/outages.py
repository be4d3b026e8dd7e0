"""Each attack's least loss under a fixed allocation, when a link or a holder fails.

A failure only takes options away. So it costs nothing if some best response does without the
failed part, and a bound on the intact loss holds after any failure.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import ROUNDING
from dca.engine.monitor import Monitor
from dca.engine.parameters import Parameters
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import Recourse, recourse_for
from dca.engine.recourse.best_response import Reallocation
from dca.engine.recourse.interface import taken
from dca.engine.recourse.single_attack import SingleAttack
from dca.model.arguments.assembly import Parts
from dca.model.game import Game, variant, view
from dca.model.network import from_parts
from dca.solvers import Solver

Part = tuple[int, int]  # a link by its ends, or a holder as its own node twice


@dataclass(frozen=True)
class EnumerationParameters(Parameters):
    """When to try every subset of an attack's nodes."""

    most_nodes: int = 14  # up to here, that is quicker than a solver


class Figures(NamedTuple):
    """Losses beside their lower bounds: `intact` for each attack, and `failed` for some failures.

    An entry of `failed` is for one of `rows` in one of `attacks`, and is never below the intact
    figures. A failure that is not listed has those. All hold whenever the monitor stops the work.
    """

    intact: np.ndarray
    rows: np.ndarray
    attacks: np.ndarray
    failed: np.ndarray


def partial_outages(
    game: Game, resources: np.ndarray, rows: dict[Part, int], monitor: Monitor
) -> Figures:
    """With partial losses, a failure takes one pass over the attacks that used the part.

    `rows` numbers the parts of interest. Both ways along an undirected link share one.
    """
    presolved = PresolvedGame(game, "none")
    recourse, resource = recourse_for(presolved, monitor), presolved.resource_in(resources)
    parts, every = _Parts(rows, len(resource)), np.arange(len(presolved.totals))
    intact = np.column_stack([presolved.totals, np.zeros(len(every))])
    blocks = []
    with monitor.running():
        for block in recourse.blocks(every):
            recourse.run(resource, every[block])
            intact[block] = recourse.counted(every[block])[:, None]
            blocks.append(_supplied(recourse, resource, every[block], parts))
    supplied = sparse.vstack(blocks or [sparse.csr_array((1, 1))], "csr").tocsc()
    counts, attacks = np.diff(supplied.indptr), supplied.indices
    failed = intact[attacks]
    failed[:, 0] = np.minimum(failed[:, 0] + supplied.data, presolved.totals[attacks])
    at_risk = presolved.weights[: supplied.shape[0]] @ supplied
    with monitor.running():
        for row in np.argsort(-at_risk, kind="stable")[: np.count_nonzero(at_risk)]:
            left, links = parts.failing(row, resource)
            entries = slice(*supplied.indptr[row : row + 2])
            recourse.close(links)
            recourse.run(left, some := attacks[entries].astype(np.int64))
            before, after = intact[some, 0], recourse.counted(some)
            # Another order of the same sums must not pass for harm.
            failed[entries] = np.where(after > before * (1 + ROUNDING), after, before)[:, None]
    unit, listed = presolved.value_unit, np.repeat(np.arange(len(counts)), counts)
    return Figures(
        intact[presolved.cover] * unit, listed, presolved.origins[attacks], failed * unit
    )


class _Parts:
    """The parts that may fail, by their rows."""

    def __init__(self, rows: dict[Part, int], nodes: int) -> None:
        self.count = max(rows.values(), default=0) + 1
        self._parts: list[list[Part]] = [[] for _ in range(self.count)]
        for part, row in rows.items():
            self._parts[row].append(part)
        ends, numbers = np.array(list(rows), int).reshape(-1, 2), np.array(list(rows.values()), int)
        # One more than each part's row, so that 0 stands for a part of no interest.
        self._rows = sparse.csr_array((numbers + 1, ends.T), (nodes, nodes))

    def failing(self, row: int, resource: np.ndarray) -> tuple[np.ndarray, list[Part]]:
        """What is left of an allocation after a failure, and the links that it closes."""
        sender, receiver = self._parts[row][0]
        if sender != receiver:
            return resource, self._parts[row]
        left = resource.copy()
        left[sender] = 0.0
        return left, []

    def rows_of(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """The rows of each arc's sender and of its link, or -1."""
        links = self._rows[senders, receivers] if len(senders) else senders
        return np.array([self._rows.diagonal()[senders], links * (senders != receivers)]) - 1


def _supplied(
    recourse: Recourse, resource: np.ndarray, attacks: np.ndarray, parts: _Parts
) -> sparse.csr_array:
    """By attack and row, at least the value that the intact response saves through a part."""
    some = taken(recourse.game.attacks, attacks)
    (nodes, theta, alpha), moves = some.pairs, recourse.transfers(resource, some)
    owners, rates = np.repeat(np.arange(len(attacks)), np.diff(some.starts)), np.zeros(len(attacks))
    np.maximum.at(rates, owners, alpha / theta)
    owners = np.append(moves.attacks, owners)
    saved = np.append(moves.amounts, np.minimum(resource[nodes], theta)) * rates[owners]
    rows = parts.rows_of(*(np.append(moves.arcs[end], nodes) for end in ("sender", "receiver")))
    side, used = np.nonzero((rows >= 0) & (saved > 0))
    shape = len(attacks), parts.count
    return sparse.csr_array((saved[used], (owners[used], rows[side, used])), shape)


def all_or_nothing_outages(
    game: Game,
    resources: np.ndarray,
    rows: dict[Part, int],
    solver: Solver,
    gap: float,
    monitor: Monitor,
) -> Figures:
    """The same where each response takes a search. The attacks most at risk go first."""
    attacks = [_Outages(game, resources, attack, rows) for attack in range(len(game.attacks))]
    with monitor.running():
        for effort in Effort:
            for attack in sorted(attacks, key=_Outages.at_risk, reverse=True):
                attack.visit(effort, solver, gap, monitor)
    return Figures(
        np.array([(attack.loss, attack.lower) for attack in attacks]),
        np.array([row for attack in attacks for row in attack.failed], int),
        np.repeat(np.arange(len(attacks)), [len(attack.failed) for attack in attacks]),
        np.array([pair for attack in attacks for pair in attack.failed.values()]).reshape(-1, 2),
    )


class Effort(IntEnum):
    """How far one visit to an attack goes."""

    INTACT = 0  # flows answer the attack, and a failure loses every node that the part supplied
    FLOWS = 1  # flows answer each failure too
    PROOF = 2


class _Outages:
    """One all-or-nothing attack's `loss` and `lower` bound, intact and by row in `failed`."""

    def __init__(self, game: Game, resources: np.ndarray, attack: int, rows: dict[Part, int]):
        self._game, self._resources, self._attack, self._rows = game, resources, attack, rows
        self.loss, self.lower = math.fsum(view(game).values_in(attack).tolist()), 0.0
        self.failed: dict[int, tuple[float, float]] = {}
        self._kept: np.ndarray | None = None

    def at_risk(self) -> float:
        """The most that it may lose after any failure."""
        return max([self.loss, *(loss for loss, _ in self.failed.values())])

    def visit(self, effort: Effort, solver: Solver, gap: float, monitor: Monitor) -> None:
        """Improve the figures. They hold whenever the monitor stops this."""
        pairs = [(self.loss, self.lower), *self.failed.values()]
        if all(lower >= loss * (1 - gap) for loss, lower in pairs):
            return
        monitor.check()
        scene = _Scene(self._game, self._resources, self._attack, self._rows)
        start = np.zeros(len(scene.pairs.nodes), bool) if self._kept is None else self._kept
        intact = _Case(scene, None, start, gap)
        try:
            intact.improve(self.lower, self.lower, effort, solver, monitor)
        finally:
            self._adopt(intact)
        if effort is Effort.INTACT:
            return
        for row in list(self.failed):
            loss, lower = self.failed.get(row, (0.0, 0.0))
            if lower >= loss * (1 - gap):
                continue
            monitor.check()
            case = _Case(scene, row, intact.kept, gap)
            try:
                case.improve(lower, self.loss, effort, solver, monitor)
            finally:
                loss = max(min(loss, case.loss), self.loss)
                self.failed[row] = loss, min(max(lower, case.lower), loss)
            if case.loss <= self.loss:  # as good a response, so what it does without is harmless
                needed = case.reliance()
                self.failed = {r: pair for r, pair in self.failed.items() if r in needed}

    def _adopt(self, intact: _Case) -> None:
        """Take up a better intact response, and list the parts that it relies on."""
        first = self._kept is None
        if first or intact.loss < self.loss:
            before, known = (self.loss, self.lower), self.failed
            self.failed = {}
            for row, supplied in intact.reliance().items():
                loss, lower = known.get(row, before)
                self.failed[row] = min(loss, intact.loss + supplied), lower
            self._kept, self.loss = intact.kept, intact.loss
        self.lower = min(max(self.lower, intact.lower), self.loss)
        self.failed = {r: (loss, max(low, self.lower)) for r, (loss, low) in self.failed.items()}


class _Scene:
    """An attack as a game of its own: the nodes that it hits, and those that can supply them."""

    def __init__(self, game: Game, resources: np.ndarray, attack: int, rows: dict[Part, int]):
        given = view(game)
        hit = given.hit(attack)
        arcs = given.arcs[:, hit].tocoo()
        useful = arcs.data * resources[arcs.row] > 0
        ends = np.column_stack([arcs.row, hit[arcs.col]])[useful]
        nodes = np.union1d(hit, ends)
        ends, inside = np.searchsorted(nodes, ends), np.searchsorted(nodes, hit)
        thresholds, self.values = np.zeros((2, len(nodes)))
        thresholds[inside] = given.thresholds_in(attack)
        self.values[inside] = given.values_in(attack)
        positions: dict = {i: i for i in range(len(nodes))}
        parts = Parts(positions, True, thresholds, self.values, ends, arcs.data[useful], [], [], {})
        alone = Game(from_parts(parts), attacks={0: inside.tolist()})
        # The minimums and capacities bind an allocation as it is made, not what a failure leaves.
        self.presolved = PresolvedGame(variant(alone, unit=given.unit))
        self.pairs = self.presolved.pairs(0)
        self.resources = resources[nodes]

        def rows_of(senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
            pairs = zip(nodes[senders].tolist(), nodes[receivers].tolist(), strict=True)
            return np.array([rows.get(pair, -1) for pair in pairs], int)

        self._row_of = lambda u, v: rows.get((nodes[u], nodes[v]), -1)
        listed, flowing = self.presolved.arcs.tocoo(), self.presolved.flow.arcs
        self._holder_rows = rows_of(*[np.arange(len(nodes))] * 2)
        self._arc_rows = rows_of(listed.row, listed.col)
        self._flow_rows = rows_of(flowing["sender"], flowing["receiver"])

    def without(self, row: int | None) -> tuple[PresolvedGame, np.ndarray]:
        """The game and the allocation after a failure. The attack still hits the same nodes."""
        if row is None or row in self._holder_rows:
            return self.presolved, self.resources * (self._holder_rows != row)
        presolved, arcs = copy.copy(self.presolved), self.presolved.flow.arcs.copy()
        arcs["weight"][self._flow_rows == row] = 0
        presolved.flow, presolved.arcs = presolved.flow._replace(arcs=arcs), presolved.arcs.copy()
        presolved.arcs.data[self._arc_rows == row] = 0
        return presolved, self.resources

    def reliance(
        self, senders: np.ndarray, receivers: np.ndarray, served: np.ndarray
    ) -> dict[int, float]:
        """For each part that a response uses for the `served` nodes, the value it supplies."""
        pairs = [*zip(senders.tolist(), receivers.tolist(), strict=True)]
        pairs += [(v, v) for v in served.tolist() if self.resources[v] > 0]
        supplied: dict[int, float] = {}
        for u, v in pairs:
            for row in {self._row_of(u, v), self._row_of(u, u)} - {-1}:
                supplied[row] = supplied.get(row, 0.0) + self.values[v]
        return supplied


class _Case:
    """The search for the best response in a scene, intact or after one failure."""

    def __init__(self, scene: _Scene, row: int | None, start: np.ndarray, gap: float) -> None:
        presolved, resources = scene.without(row)
        self._scene, self._flow = scene, SingleAttack(presolved, presolved.resource_in(resources))
        self._problem = Reallocation(presolved, self._flow, scene.pairs, start, gap)

    @property
    def kept(self) -> np.ndarray:
        """The nodes that the best response so far defends."""
        return self._problem.kept

    @property
    def loss(self) -> float:
        """What it loses, in the user's units."""
        return math.fsum(self._scene.values[self._scene.pairs.nodes[~self.kept]].tolist())

    @property
    def lower(self) -> float:
        """No response loses less."""
        problem = self._problem
        exact = problem.lower >= problem.loss * (1 - 1e-10)
        return self.loss if exact else problem.lower * self._scene.presolved.value_unit

    def improve(
        self, lower: float, enough: float, effort: Effort, solver: Solver, monitor: Monitor
    ) -> None:
        """Search on from a known bound, unless the loss is down to `enough`."""
        problem, presolved = self._problem, self._scene.presolved
        problem.lower = presolved.round_up(lower / presolved.value_unit)
        if self.loss <= enough or problem.closed:
            return
        if len(self.kept) <= EnumerationParameters.get().most_nodes:
            self._enumerate()
            return
        problem.by_flows(monitor, enough / presolved.value_unit)
        if effort is Effort.PROOF and self.loss > enough and not problem.closed:
            with monitor.dispensable():
                problem.by_solver(solver, monitor)

    def reliance(self) -> dict[int, float]:
        """For each part that the response uses, the value of the nodes that it supplies."""
        scene = self._scene
        arcs, _ = self._flow.respond(scene.pairs.take(self.kept), self.kept[self.kept])
        return scene.reliance(arcs["sender"], arcs["receiver"], scene.pairs.nodes[self.kept])

    def _enumerate(self) -> None:
        """Try each set that could lose less than the best so far, the valuable nodes first."""
        problem, pairs = self._problem, self._scene.pairs
        values = self._scene.values[pairs.nodes]
        order, chosen = np.argsort(-values, kind="stable"), np.zeros(len(values), bool)
        least = self.loss

        def decide(depth: int, lost: float) -> None:
            nonlocal least
            if lost >= least:
                return
            if depth == len(order):
                problem.kept, least = chosen.copy(), lost
                return
            chosen[order[depth]] = True
            if self._flow.fits(pairs, chosen.copy()):
                decide(depth + 1, lost)
            chosen[order[depth]] = False
            decide(depth + 1, lost + values[order[depth]])

        decide(0, 0.0)
        problem.lower = problem.loss
