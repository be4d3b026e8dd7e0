"""A plan as a manager reads it: who goes short, how often, and by how much."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common import display
from dca.common.display import percent, rounded
from dca.common.frozen import FrozenDict, Immutable
from dca.common.tolerances import PRECISION
from dca.model.game import Game, view
from dca.model.objectives import in_words, objective_of
from dca.model.response import Outcome, node_losses, stands
from dca.model.unspent import Budgeted, why_unspent

if TYPE_CHECKING:
    import pandas as pd

_PERCENTILES = (50, 90, 95, 99)
_LISTED = 10  # nodes in print
_SITES_LISTED = 25
_LONGEST_LABEL, _LONGEST_SITE = 18, 40  # characters, so that a row fits a terminal
_HEADER = ("node", "allocation", "hit", "short", "expected need", "met", "expected loss")


class Briefing(Immutable):
    """What a plan does for each node, and in all. `briefing()` of a result or strategy gives it.

    A hit node's *need* is its threshold in that attack, unless it has no value to lose. It is
    *short* if it gets less. With partial losses, as much of its need is *met* as it gets. With
    all-or-nothing losses the need is met whole or not at all: what a lost node holds is no help.

    Chances and expectations are over the game's attacks, under the plan's own responses. A plan
    does better on the attacks that it was fitted to than on fresh ones. To brief on those, use
    ``dca.evaluate(fresh, result.allocation, objective="expected").briefing()``.

    In print it lists the ten nodes with the largest expected loss. `to_pandas` has them all.
    If the game has `max_sites` or costs, it also gives the sites, and what the plan pays for.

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
    sites : mapping
        The stock of each node that holds any, the largest first.
    costs : mapping
        The "opening", "carriage" and "shortage" that add up to a `Result`'s `value`. The attacks
        are weighed as its objective weighs them, and for a strategy by their probabilities.
    delivery_cost : float or None
        What a delivered unit costs to carry, on average. A node's use of its own stock counts as
        a delivery at no cost. None if nothing is delivered.
    delivery_percentiles : mapping
        For 50, 90, 95 and 99, the least cost that this percent of the delivered units keep to.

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
        found: Outcome,
        result: Budgeted | None,
    ) -> None:
        given, power, losses = view(game), found.power, found.losses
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
        carries = bool(found.carriage.any())
        self._why = "" if result is None else why_unspent(result, given, resources, short, carries)
        self._game, self._carriage = given, found.carriage
        self._objective = "expected" if result is None else result.objective
        # What is met and was not carried came from a node's own stock, which costs nothing.
        own = max(0.0, met.sum() - found.carried.sum())
        self._rates, self._delivered = np.append(found.rates, 0.0), np.append(found.carried, own)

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
        return _percentiles(self._losses, self._probabilities)

    @property
    def sites(self) -> Mapping[Any, float]:
        """The stock of each node that holds any, the largest first."""
        held = self._columns["allocation"]
        return FrozenDict((self._nodes[i], held.item(i)) for i in self._holders())

    @property
    def costs(self) -> Mapping[str, float]:
        """The "opening", "carriage" and "shortage" that add up to the value."""
        weighting = objective_of(self._objective).weighting(self._probabilities)
        weights = weighting.best(self._losses)
        parts = {
            "opening": self._game.opening_cost[self._holders()],
            "carriage": weights * self._carriage,
            "shortage": weights * (self._losses - self._carriage),
        }
        return FrozenDict((name, math.fsum(terms.tolist())) for name, terms in parts.items())

    @property
    def delivery_cost(self) -> float | None:
        """What a delivered unit costs to carry, on average. None if nothing is delivered."""
        total = self._delivered.sum()
        return float(self._rates @ self._delivered / total) if total else None

    @property
    def delivery_percentiles(self) -> Mapping[int, float]:
        """For 50, 90, 95 and 99, the least cost that this percent of the units keep to."""
        total = self._delivered.sum()
        return _percentiles(self._rates, self._delivered / total) if total else FrozenDict()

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
        `share_met` and `expected_loss`, which is without carriage. The share is NaN where there is
        no need.
        """
        return display.frame(node=self._nodes, **self._columns)

    def __repr__(self) -> str:
        lines = _lines(self._title(), self._facts())
        if self._why:
            lines += ["", textwrap.fill(self._why, display.LINE)]
        for title, facts in self._accounts().items():
            lines += ["", *_lines(title, facts)]
        header, rows, caption = self._stocks()
        if rows:
            rows = [[display.short(label, _LONGEST_SITE), *cells] for label, *cells in rows]
            lines += ["", caption, display.text_table(header, rows)]
        caption, rows = self._shortfalls()
        rows = [[display.short(label, _LONGEST_LABEL), *cells] for label, *cells in rows]
        lines += ["", caption, *([display.text_table(_HEADER, rows)] if rows else [])]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        extra = "".join(display.card(*account) for account in self._accounts().items())
        if (stocks := self._stocks())[1]:
            extra += display.html_table(*stocks)
        caption, rows = self._shortfalls()
        note = self._why if rows else f"{self._why} {caption}".strip()
        extra += display.html_table(_HEADER, rows, caption) if rows else ""
        return display.card(self._title(), self._facts(), note, extra)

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

    def _holders(self) -> list[int]:
        held = self._columns["allocation"]
        return np.argsort(-held, kind="stable")[: np.count_nonzero(held)].tolist()

    def _accounts(self) -> dict[str, dict[str, str]]:
        """What the plan pays for, under a title each. A game without costs has none."""
        accounts, opens = {}, self._game.opening_cost.any()
        if opens or self._game.transfer_cost is not None:
            parts = {**self.costs, "in all": math.fsum(self.costs.values())}
            title = "Opening costs and the {}" if opens else "The {}"
            accounts[title.format(in_words(self._objective))] = {
                name: rounded(part) for name, part in parts.items() if opens or name != "opening"
            }
        if self._game.transfer_cost is not None and (mean := self.delivery_cost) is not None:
            accounts["Carriage of a delivered unit"] = {
                "mean": rounded(mean),
                **{
                    "median" if level == 50 else f"{level}th percentile": rounded(cost)
                    for level, cost in self.delivery_percentiles.items()
                },
            }
        return accounts

    def _stocks(self) -> tuple[list[str], list[list[str]], str]:
        """A header, a row for each of the largest sites if the game has such rules, a caption."""
        game, holders = self._game, self._holders()
        columns = {"stock": self._columns["allocation"]}
        if np.isfinite(game.capacity[holders]).any():
            columns["capacity"] = game.capacity
        if game.opening_cost.any():
            columns["opening cost"] = game.opening_cost
        listed = holders[:_SITES_LISTED] * game.has_depot_rules
        rows = [[str(game.nodes[i]), *(rounded(of[i]) for of in columns.values())] for i in listed]
        ending = f". These {_SITES_LISTED} hold most:" if len(holders) > _SITES_LISTED else ":"
        return ["site", *columns], rows, display.counted(len(holders), "site") + ending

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


def _percentiles(numbers: np.ndarray, chances: np.ndarray) -> Mapping[int, float]:
    order = np.argsort(numbers)
    # The sums are rounded, and yet nine tenths must reach the 90th percentile.
    places = np.searchsorted(np.cumsum(chances[order]), np.divide(_PERCENTILES, 100) - PRECISION)
    return FrozenDict(zip(_PERCENTILES, numbers[order[places]].tolist(), strict=True))


def _lines(title: str, facts: Mapping[str, str]) -> list[str]:
    return [title, *(f"  {name:<20} {fact}" for name, fact in facts.items())]
