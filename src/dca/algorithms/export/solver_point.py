"""From a solver's point, which is right only to its tolerances, to a strategy that is exact."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import sparse

from dca.algorithms.export.program import GameProgram
from dca.common.checks import shown
from dca.common.tolerances import LAST_DIGITS, PRECISION, TOLERANCE
from dca.errors import SolverError
from dca.model import whole_units
from dca.model.game import Game
from dca.model.moves import ListedMoves, Moves
from dca.model.response import node_losses
from dca.model.strategy import Strategy
from dca.programs.allocation import Built
from dca.solvers import Options, Program, get_solver

_DUST = 1e-5  # what a solver may leave in a column that it takes for 0
_REACH = 1e-4  # the share by which an amount may be corrected, well above any solver's tolerance
_ZOOM = 1e4  # corrections are solved at this scale, which divides the tolerance by as much


def exact_strategy(
    game: Game, whole: GameProgram, built: Built, point: np.ndarray, budget: float
) -> Strategy:
    """A strategy within `budget` that defends every node whose x is 1 at the `point`.

    With partial losses a node that stays a little short is no error. The strategy is then the one
    that falls least short of the point.
    """
    partial = whole.given.partial
    promised = point[built.x]
    kept = promised > 1 - (TOLERANCE if partial else _REACH)
    dust = min(_DUST, _REACH * whole.needs[whole.needs > 0].min(initial=np.inf))
    point = np.where(point < dust, 0.0, point)
    point[built.y] = np.round(point[built.y])
    point[np.flatnonzero(point[built.y] == 0)] = 0.0  # the r of a closed node
    point[: built.nodes] = whole.allocations.clip(point[: built.nodes])
    limit, fault, nearly = float(whole.steps_within(budget)), "", []
    for each in _candidates(whole, built, point, kept, limit):
        if each[: built.nodes].sum() > limit * (1 + PRECISION / 2):
            fault = "exceeds the budget"
            continue
        strategy = _strategy(game, whole, built, each)
        short = _shortfalls(strategy, whole)
        if not (fault := _first_lost(whole, built, kept & (short > 0))) and not partial:
            return strategy
        if partial:
            missed = np.maximum(short - (1 - promised), 0)
            if not fault and missed.max(initial=0) <= LAST_DIGITS:
                return strategy
            nearly.append((whole.values @ missed, strategy))
    if nearly:
        return min(nearly, key=lambda pair: pair[0])[1]
    raise SolverError(
        f"the solver's point {fault}, by less than the solver's tolerance, and no point near it "
        "keeps the rules; tighten that solver's feasibility and integrality tolerances, or move "
        "the budget a little"
    )


def points_of(
    strategy: Strategy, whole: GameProgram, built: Built, point: np.ndarray
) -> Iterator[np.ndarray]:
    """The `point` with no loss below its strategy's, and then with exactly the strategy's."""
    short, values = _shortfalls(strategy, whole), whole.values / whole.value_step
    worst, edge, beyond = built.nodes, built.tail.start, slice(built.tail.start + 1, None)
    cost, layout = built.program.cost, built.layout
    paid = whole.carriage(built) / whole.value_step * point[built.t]
    carriage = np.bincount(layout.x_attack[layout.t_into], paid, layout.attacks)
    for exactly in (False, True):
        found, least = point.copy(), point * (not exactly)
        lost = short if exactly else np.maximum(short, 1 - point[built.x])
        losses = np.bincount(layout.x_attack, values * lost, layout.attacks) + carriage
        found[built.x], found[worst] = 1 - lost, max(least[worst], losses.max())
        if built.blocks["tail"]:
            if exactly:  # the edge is the loss at which the tail is full
                order = np.argsort(-losses)
                full = np.cumsum(cost[beyond][order]) >= cost[edge]
                found[edge] = losses[order[full]].max(initial=0)
            found[beyond] = np.maximum(least[beyond], losses - found[edge])
        yield found


def _shortfalls(strategy: Strategy, whole: GameProgram) -> np.ndarray:
    """The share of its value that each hit node loses."""
    ones = np.ones(len(whole.values))
    return node_losses(strategy._powers(), whole.thresholds, ones, whole.given.partial)


def _candidates(
    whole: GameProgram, built: Built, point: np.ndarray, kept: np.ndarray, limit: float
) -> Iterator[np.ndarray]:
    if whole.given.unit:
        yield np.round(point)
        return
    yield point
    # The nodes that are defended in part give way, to leave room for a correction.
    shares, ways = point[built.x] * whole.given.partial, [0.0, _DUST][: 1 + whole.given.partial]
    for way, met in product(ways, (1.0, 1 - 0.9 * TOLERANCE)):
        point[built.x] = np.where(kept, met, np.maximum(shares - way, 0))
        if (nearest := _corrected(built, point, limit)) is not None:
            yield nearest
    if whole.given.partial:
        point[: built.nodes] = whole.allocations.within(point[: built.nodes], limit)
        yield point


def _corrected(built: Built, point: np.ndarray, limit: float) -> np.ndarray | None:
    """The nearest point with the same x that keeps every row. What is 0 stays 0."""
    program = built.program
    moving = point > 0
    moving[built.nodes : built.x.stop] = moving[built.t.stop :] = False
    if not moving.any():
        return None
    rows = slice(built.rows("value").start)
    matrix, at = program.matrix[rows], point[moving]
    reached, row_upper = matrix @ point, program.row_upper[rows].copy()
    row_upper[0] = limit
    room = np.concatenate([program.upper[moving] - at, at - program.lower[moving]])
    moves = Program(  # a column for each rise, and one for each fall
        cost=np.ones(len(room)),
        matrix=sparse.hstack([matrix[:, moving], -matrix[:, moving]], format="csr"),
        row_lower=(program.row_lower[rows] - reached) * _ZOOM,
        row_upper=(row_upper - reached) * _ZOOM,
        lower=np.zeros(len(room)),
        upper=np.minimum(room, _REACH * np.tile(at + 1, 2)) * _ZOOM,
        integer=np.zeros(len(room), bool),
    )
    values = get_solver("highs").solve(moves, Options()).values
    if values is None:
        return None
    nearest = point.copy()
    nearest[moving] += (values[: len(at)] - values[len(at) :]) / _ZOOM
    return np.clip(nearest, program.lower, program.upper)


def _strategy(game: Game, whole: GameProgram, built: Built, point: np.ndarray) -> Strategy:
    """The point's allocation, with its transfers cut down to their limits."""
    layout, held = built.layout, point[: built.nodes]
    limits = layout.t_weight * held[layout.t_sender]
    sent = np.minimum(
        point[built.t], whole_units.within(limits, 1.0) if whole.given.unit else limits
    )
    totals = np.bincount(layout.t_source, sent)[layout.t_source]
    over = totals > held[layout.t_sender]
    sent[over] *= held[layout.t_sender[over]] / totals[over]
    sent = np.floor(sent) if whole.given.unit else sent
    made = np.flatnonzero(sent > 0)
    attacks, starts = np.unique(layout.x_attack[layout.t_into[made]], return_index=True)
    moves = ListedMoves(
        (attack, Moves(layout.t_sender[t], layout.x_node[layout.t_into[t]], sent[t] * whole.step))
        for attack, t in zip(attacks.tolist(), np.split(made, starts)[1:], strict=True)
    )
    return Strategy._of(game, held * whole.step, moves)


def _first_lost(whole: GameProgram, built: Built, lost: np.ndarray) -> str:
    """Words for the first of the pairs that are `lost`, or none."""
    if not lost.any():
        return ""
    given, layout, at = whole.given, built.layout, lost.argmax()
    node, attack = given.nodes[layout.x_node[at]], given.attacks[layout.x_attack[at]]
    return f"leaves {shown(node)} short in {shown(attack)}"
