"""A plan as a manager reads it: who goes short, how often, and by how much."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from dca.common import display
from dca.common.display import number, percent, rounded
from dca.common.frozen import FrozenDict, Immutable
from dca.common.tolerances import PRECISION, TOLERANCE
from dca.model import whole_units
from dca.model.game import Game, view
from dca.model.objectives import CVaR, in_words
from dca.model.response import node_losses, stands
from dca.model.view import GameView

if TYPE_CHECKING:
    import pandas as pd

_PERCENTILES = (50, 90, 95, 99)
_LISTED = 10  # nodes in print
_LONGEST_LABEL = 18  # characters, so that a row fits a terminal
_HEADER = ("node", "allocation", "hit", "short", "expected need", "met", "expected loss")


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


class Briefing(Immutable):
    """What a plan does for each node, and in all. `briefing()` of a result or strategy gives it.

    A hit node's *need* is its threshold in that attack, unless it has no value to lose. It is
    *short* if it gets less. With partial losses, as much of its need is *met* as it gets. With
    all-or-nothing losses the need is met whole or not at all: what a lost node holds is no help.

    Chances and expectations are over the game's attacks, under the plan's own responses. A plan
    does better on the attacks that it was fitted to than on fresh ones. To brief on those, use
    ``dca.evaluate(fresh, result.allocation, objective="expected").briefing()``.

    In print it lists the ten nodes with the largest expected loss. `to_pandas` has them all.

    Attributes
    ----------
    share_served : float
        The share of all the expected need that is met, or 1 if there is none.
    chance_of_loss : float
        The chance that any node goes short.
    expected_loss, worst_loss : float
        The worst counts every attack, even one of probability 0.
    percentiles : mapping
        For 50, 90, 95 and 99, the least loss that is not exceeded with that percent chance.
    spent : float
    unspent : float or None
        None for a strategy, which has no budget.
    why_unspent : str
        A sentence, or "" if nothing is left.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> network = dca.Network.from_networkx(nx.path_graph("ab"), threshold=4, value=4)
    >>> game = dca.Game(network, attacks={"small": ["a"], "large": ["a", "b"]}, partial=True)
    >>> print(dca.Strategy(game, {"a": 4, "b": 1}).briefing())
    Briefing on 2 attacks
      allocated            5
      need met             75%
      any node short       50%
      expected loss        1.5
      median loss          0
      90th percentile      3
      95th percentile      3
      99th percentile      3
      worst loss           3
    <BLANKLINE>
    1 of 2 nodes can go short:
    node  allocation  hit  short  expected need  met  expected loss
    b              1  50%    50%              2  25%            1.5
    """

    def __init__(
        self,
        game: Game,
        resources: np.ndarray,
        power: np.ndarray,
        losses: np.ndarray,
        result: Budgeted | None,
    ) -> None:
        """`power` is by pair of attack and node, and `losses` by attack."""
        given = view(game)
        thresholds, values = given.hit_numbers()
        chances = np.repeat(given.probabilities, np.diff(given.hits.indptr))

        def expected(amounts: Any) -> np.ndarray:
            return np.bincount(given.hits.indices, chances * amounts, len(resources)).astype(float)

        need = thresholds * (values > 0)
        short = ~stands(power, need)
        attacks = np.repeat(np.arange(len(losses)), np.diff(given.hits.indptr))
        self._with_shortfall = np.bincount(attacks, short, len(losses)) > 0
        needed = expected(need)
        met = expected(np.where(short, np.maximum(power, 0) * given.partial, need))
        self._nodes, self._losses, self._probabilities = given.nodes, losses, given.probabilities
        self._columns = {
            "allocation": resources,
            "chance_hit": np.minimum(expected(1), 1),
            "chance_short": np.minimum(expected(short), 1),
            "expected_need": needed,
            "share_met": np.divide(met, needed, out=np.full(len(met), np.nan), where=needed > 0),
            "expected_loss": expected(node_losses(power, thresholds, values, given.partial)),
        }
        self._served = float(met.sum() / needed.sum()) if needed.any() else 1.0
        self._unspent = None if result is None else result.unspent
        self._why = "" if result is None else _why_unspent(result, given, resources, short)

    @property
    def share_served(self) -> float:
        """The share of all the expected need that is met, or 1 if there is none."""
        return self._served

    @property
    def chance_of_loss(self) -> float:
        """The chance that any node goes short."""
        chances = self._probabilities
        return math.fsum(chances[self._with_shortfall].tolist()) / math.fsum(chances.tolist())

    @property
    def expected_loss(self) -> float:
        """The sum over the attacks of probability × loss."""
        return math.fsum((self._probabilities * self._losses).tolist())

    @property
    def worst_loss(self) -> float:
        """The largest loss in any attack."""
        return float(self._losses.max())

    @property
    def percentiles(self) -> Mapping[int, float]:
        """For 50, 90, 95 and 99, the least loss that is not exceeded with that percent chance."""
        order = np.argsort(self._losses)
        reached = np.cumsum(self._probabilities[order])
        # The sums are rounded, and yet nine tenths must reach the 90th percentile.
        places = np.searchsorted(reached, np.divide(_PERCENTILES, 100) - PRECISION)
        return FrozenDict(zip(_PERCENTILES, self._losses[order[places]].tolist(), strict=True))

    @property
    def spent(self) -> float:
        """The total allocated."""
        return math.fsum(self._columns["allocation"].tolist())

    @property
    def unspent(self) -> float | None:
        """The part of the budget that is not allocated. None for a strategy, which has none."""
        return self._unspent

    @property
    def why_unspent(self) -> str:
        """Why some of the budget is left, or "" if none is."""
        return self._why

    def to_pandas(self) -> pd.DataFrame:
        """A row for each node, in the network's order.

        The columns are `node`, `allocation`, `chance_hit`, `chance_short`, `expected_need`,
        `share_met` and `expected_loss`. The share is NaN where there is no need.
        """
        return display.frame(node=self._nodes, **self._columns)

    def __repr__(self) -> str:
        lines = [self._title(), *(f"  {name:<20} {fact}" for name, fact in self._facts().items())]
        if self._why:
            lines += ["", textwrap.fill(self._why, display.LINE)]
        caption, rows = self._shortfalls()
        rows = [[display.short(label, _LONGEST_LABEL), *cells] for label, *cells in rows]
        lines += ["", caption, *([display.text_table(_HEADER, rows)] if rows else [])]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        caption, rows = self._shortfalls()
        if not rows:
            return display.card(self._title(), self._facts(), f"{self._why} {caption}".strip())
        table = display.html_table(_HEADER, rows, caption)
        return display.card(self._title(), self._facts(), self._why, table)

    def _title(self) -> str:
        return f"Briefing on {display.counted(len(self._losses), 'attack')}"

    def _facts(self) -> dict[str, str]:
        return {
            "allocated": display.number(self.spent),
            **({"unspent": display.number(self._unspent or 0.0)} if self._why else {}),
            "need met": percent(self.share_served),
            "any node short": percent(self.chance_of_loss),
            "expected loss": rounded(self.expected_loss),
            **{
                "median loss" if level == 50 else f"{level}th percentile": rounded(loss)
                for level, loss in self.percentiles.items()
            },
            "worst loss": rounded(self.worst_loss),
        }

    def _shortfalls(self) -> tuple[str, list[list[str]]]:
        """A caption, and a row for each of the nodes that lose most."""
        short = np.flatnonzero(self._columns["chance_short"])
        if len(short) == 0:
            exception = ", except in attacks of probability 0" * bool(self._with_shortfall.any())
            return f"No node goes short{exception}.", []
        listed = short[np.argsort(-self._columns["expected_loss"][short], kind="stable")[:_LISTED]]
        forms: list[Callable[[float], str]] = [rounded, percent, percent, rounded, percent, rounded]
        columns = list(zip(forms, self._columns.values(), strict=True))
        rows = [[str(self._nodes[i]), *(form(of[i]) for form, of in columns)] for i in listed]
        caption = f"{len(short):,} of {display.counted(len(self._nodes), 'node')} can go short"
        return caption + (f". These {_LISTED} lose most:" if len(short) > _LISTED else ":"), rows


def _why_unspent(result: Budgeted, game: GameView, held: np.ndarray, short: np.ndarray) -> str:
    """Why a plan leaves some of its budget, or "" if it leaves none.

    Each reason is tested on the plan before it is given. `short` is a mask of the pairs that lose
    something.
    """
    if not result._leaves_some():
        return ""
    reason = _of_no_use(game, held, short, result.unspent) or _left_by(result)
    return f"The budget has {number(result.unspent)} left{reason}."


def _of_no_use(game: GameView, held: np.ndarray, short: np.ndarray, left: float) -> str:
    """What keeps the rest from helping, whichever method made the plan."""
    if not short.any():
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
    if not (room + room @ game.arcs)[needy].any():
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


def _left_by(result: Budgeted) -> str:
    """What the run knows of the rest."""
    if hasattr(result, "target"):  # its status speaks of the budget, and not of the loss
        return ", because the target is met without it"
    measure = in_words(result.objective)
    if result.status == "optimal":
        margin = f" by more than {percent(result.gap)}" if result.gap else ""
        return (
            f", because no use of it lowers the {measure}{margin}. It may still help by another "
            "measure"
        )
    if result.status == "heuristic":
        return f": {result.method} found no use for it, but is a heuristic, and solve may find one"
    return ": the run was stopped before its proof, and a longer one may find a use for it"
