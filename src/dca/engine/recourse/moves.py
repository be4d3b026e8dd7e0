"""From a flow's amounts to transfers in the user's units."""

import numpy as np

from dca.common.tolerances import LAST_BIT, NOISE, ROUNDING, TINY
from dca.engine import scaling
from dca.engine.presolve import PresolvedGame
from dca.model.moves import Moves


def to_moves(
    game: PresolvedGame, resources: np.ndarray, arcs: np.ndarray, amounts: np.ndarray
) -> Moves:
    """One attack's transfers in the user's units."""
    return moves_by_attack(game, resources, arcs, amounts, np.zeros(len(arcs), int), 1)[1]


def moves_by_attack(
    game: PresolvedGame,
    resources: np.ndarray,
    arcs: np.ndarray,
    amounts: np.ndarray,
    owners: np.ndarray,
    count: int,
) -> tuple[list[int], Moves]:
    """The same for `count` attacks in turn, with where each begins, and where the last ends."""
    sources = arcs["sender"].astype(np.intp)
    if count > 1:
        sources = np.unique(owners * game.node_count + sources, return_inverse=True)[1]
    amounts = _users_amounts(game, resources, arcs, amounts, sources)
    made = amounts > 0
    edges = np.searchsorted(owners[made], np.arange(count + 1)).tolist()
    return edges, Moves(arcs["sender"][made], arcs["receiver"][made], amounts[made])


def _users_amounts(
    game: PresolvedGame,
    resources: np.ndarray,
    arcs: np.ndarray,
    amounts: np.ndarray,
    sources: np.ndarray,
) -> np.ndarray:
    """Amounts in the user's units, without the rounding errors that take one past a limit.

    The transfers of one sender in one attack have the same number in `sources`.
    """
    amounts = amounts * game.resource_unit
    short = scaling.rounded(amounts, 15 if game.in_units else 10)
    # A node that is short loses by all that rounding takes from it, so it may take only a few bits.
    error = 10 * LAST_BIT if game.partial and not game.in_units else NOISE
    round_ = np.abs(short - amounts) <= error * amounts
    amounts = np.where(round_, short, amounts)
    if not game.in_units:
        held = resources[arcs["sender"]]
        amounts = np.minimum(amounts, arcs["weight"] * held)
        sent = np.bincount(sources, amounts)[sources]
        # Unless its terms are round, a sum depends on its order, so the sender keeps a few bits.
        inexact = np.bincount(sources, np.floor(amounts * 1024) < amounts * 1024)[sources] > 0
        limit = held * (1 - 2 * LAST_BIT * (np.bincount(sources)[sources] - 1) * inexact)
        if (excess := np.maximum(sent - limit, 0)).any():
            # The amounts that are not round give way, if they would hardly notice.
            rough = np.bincount(sources, amounts * ~round_)[sources]
            spared = excess < ROUNDING * rough
            cut = excess / np.where(spared, rough, np.maximum(sent, TINY))
            amounts = amounts * (1 - cut * ~(spared & round_))
    return amounts
