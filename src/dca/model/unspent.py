"""Why a plan leaves some of its budget."""

from typing import Protocol

import numpy as np

from dca.common.display import number, percent
from dca.common.tolerances import TOLERANCE
from dca.model import whole_units
from dca.model.objectives import CVaR, in_words
from dca.model.response import stands
from dca.model.view import GameView


class Budgeted(Protocol):
    """What is read of a result, whose own module imports this one."""

    @property
    def unspent(self) -> float: ...
    @property
    def status(self) -> str: ...
    @property
    def method(self) -> str: ...
    @property
    def objective(self) -> str | CVaR: ...
    @property
    def gap(self) -> float: ...
    def _leaves_some(self) -> bool: ...


def why_unspent(
    result: Budgeted, game: GameView, held: np.ndarray, short: np.ndarray, carries: bool
) -> str:
    """Why a plan leaves some of its budget, or "" if it leaves none.

    Each reason is tested on the plan before it is given. `short` is a mask of the pairs that lose
    something. If the plan `carries` anything at a cost, more stock may help where none is short.
    """
    if not result._leaves_some():
        return ""
    reason = _of_no_use(game, held, short, carries, result.unspent) or _left_by(result, game)
    return f"The budget has {number(result.unspent)} left{reason}."


def _of_no_use(
    game: GameView, held: np.ndarray, short: np.ndarray, carries: bool, left: float
) -> str:
    """What keeps the rest from helping, whichever method made the plan."""
    if not short.any() and not carries:
        return ", because no attack causes any loss"
    if game.unit and whole_units.within(left * (1 + TOLERANCE), game.unit) < 1:
        return f", which is less than one unit of {number(game.unit)}"
    if game.unit:
        room = whole_units.within(game.capacity, game.unit) > np.round(held / game.unit)
    else:
        room = held < game.capacity * (1 - TOLERANCE)
    if not room.any():
        return ", because every node is filled to its capacity"
    needy = game.hits.indices[short]
    if not carries and not (room + room @ game.arcs)[needy].any():
        return (
            ": each node that goes short is filled to its capacity, and so is every node that can "
            "send to it"
        )
    # No weight is above 1, so the rest adds at most itself to what can reach one node.
    most = (held + held @ game.arcs + left)[needy]
    if not game.partial and not stands(most, game.hit_numbers()[0][short]).any():
        return (
            ", which cannot save another whole node, even with all that the node's neighbours can "
            "send"
        )
    return ""


def _left_by(result: Budgeted, game: GameView) -> str:
    """What the run knows of the rest."""
    if hasattr(result, "target"):  # its status speaks of the budget, and not of the loss
        return ", because the target is met without it"
    measure = "value" if game.opening_cost.any() else in_words(result.objective)
    if result.status == "optimal":
        margin = f" by more than {percent(result.gap)}" if result.gap else ""
        return (
            f", because no use of it lowers the {measure}{margin}. It may still help by another "
            "measure"
        )
    if result.status == "heuristic":
        return f": {result.method} found no use for it, but is a heuristic, and solve may find one"
    return ": the run was stopped before its proof, and a longer one may find a use for it"
