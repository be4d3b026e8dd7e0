"""The table of how several plans did on the same attacks."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common import checks, display
from dca.common.frozen import FrozenDict, Immutable
from dca.model.game import Game, view
from dca.model.objectives import CVaR, in_brief
from dca.model.result import Result

if TYPE_CHECKING:
    import pandas as pd

Interval = tuple[float, float]

_MOST_SITES = 20  # in print


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """How one plan did. `Comparison` describes the attributes."""

    value: float
    interval: Interval | None
    difference: float
    difference_interval: Interval | None
    verdict: str | None
    lower_bound: float
    losses: Mapping[Any, float] = field(repr=False)
    opening_cost: float = field(default=0.0, repr=False)


class Comparison(Immutable, Mapping[Any, Estimate]):
    """How each plan did on the same attacks, by name and in the order given.

    ``comparison[name]`` has these attributes:

    value : float
        The objective on these attacks, under the best responses found, plus `opening_cost`.
    interval : (float, float) or None
        A confidence interval for its value on the distribution behind them.
    difference : float
        `value` minus that of the first plan, so it is positive if this plan loses more.
    difference_interval : (float, float) or None
        A confidence interval for that, paired by attack. The first plan's is (0, 0).
    verdict : {"better", "worse", "same", "unclear"} or None
        Against the first plan: by that interval, or in a game that is no sample by the exact
        difference. A sample without intervals gives none.
    lower_bound : float
        No responses bring `value` below this. Both intervals allow for the distance.
    losses : mapping
        The loss in each attack, under the response found.
    opening_cost : float
        What the plan's sites cost. It is certain, so it moves an interval but does not widen it.

    Each interval holds on its own, and not jointly with the others. Where there are none, the
    printed table says why.
    """

    def __init__(
        self,
        estimates: Mapping[Any, Estimate],
        game: Game,
        objective: str | CVaR,
        confidence: float,
        notes: Iterable[str] = (),
    ) -> None:
        self._estimates, self._game = dict(estimates), game
        self._notes = tuple(f"{note[0].upper()}{note[1:]}." for note in notes if note)
        self._objective, self._confidence = objective, confidence

    @property
    def game(self) -> Game:
        """The game on whose attacks the plans were scored."""
        return self._game

    @property
    def objective(self) -> str | CVaR:
        """What each `value` measures."""
        return self._objective

    @property
    def confidence(self) -> float:
        """How often an interval is meant to hold the true number."""
        return self._confidence

    def __getitem__(self, name: Any) -> Estimate:
        if name not in self._estimates:
            known = checks.named("plan", list(self))
            raise KeyError(f"there is no plan {checks.shown(name)}; the comparison has {known}")
        return self._estimates[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each `plan`, with NaN for the ends of an interval that does not exist.

        The other columns are `value`, `low`, `high`, `difference`, `difference_low`,
        `difference_high` and `lower_bound`, and `opening_cost` if the game has any.
        """
        none = math.nan, math.nan
        rows = [
            (e.value, *(e.interval or none), e.difference, *(e.difference_interval or none))
            for e in self.values()
        ]
        names = "value", "low", "high", "difference", "difference_low", "difference_high"
        columns = dict(zip(names, np.array(rows).T, strict=True))
        for name in ("lower_bound", "opening_cost")[: 1 + self._opens]:
            columns[name] = [getattr(estimate, name) for estimate in self.values()]
        return display.frame(plan=list(self), **columns)

    def __repr__(self) -> str:
        table, *more = (display.text_table(header, rows) for header, *rows in self._tables())
        notes = [textwrap.fill(note, 88) for note in self._notes]
        return "\n\n".join(["\n".join([self._title(), table, *notes]), *more])

    def _repr_html_(self) -> str:
        tables = "".join(display.html_table(header, rows) for header, *rows in self._tables())
        return display.card(self._title(), {}, " ".join(self._notes), tables)

    @property
    def _opens(self) -> bool:
        return bool(view(self._game).opening_cost.any())

    def _title(self) -> str:
        return f"Comparison of {display.counted(len(self), 'plan')} on {self._attacks()}"

    def _attacks(self) -> str:
        return display.counted(len(self._game.attacks), "attack")

    def _tables(self) -> list[list[list[str]]]:
        """Each as its header and its rows, without the columns that would be empty."""
        interval = f"{100 * self._confidence:.6g}% interval"
        rows: list[list[str]] = []
        for name, e in self.items():
            row = [str(name), *_cells(e.value, e.interval, "")]
            against = [*_cells(e.difference, e.difference_interval, "+"), e.verdict or ""]
            rows.append(row + (against if rows else [""] * len(against)))
        measure = "opening + " * self._opens + in_brief(self._objective)
        header = ["plan", measure, interval, "difference", interval, "verdict"]
        filled = [i for i in range(len(header)) if any(row[i] for row in rows)]
        return [[[row[i] for i in filled] for row in (header, *rows)]]


class CrossValidation(Comparison):
    """A `Comparison` in which no attack was scored by a plan that had seen it.

    The row ``"plan"`` comes first. A row's `losses` come from the folds' own allocations, and its
    `opening_cost` is their mean over the attacks. The intervals are for the allocation that the
    same method gives on the whole history.
    """

    def __init__(
        self,
        estimates: Mapping[Any, Estimate],
        result: Result,
        folds: Mapping[tuple[Any, ...], Mapping[Any, float]],
        confidence: float,
        notes: Iterable[str] = (),
    ) -> None:
        fitted = (
            f"fitted to all the attacks and scored on them too, the plan has the value "
            f"{display.rounded(result.value)}"
        )
        super().__init__(estimates, result.game, result.objective, confidence, [fitted, *notes])
        self._result, self._folds = result, dict(folds)

    @property
    def result(self) -> Result:
        """The plan fitted to every attack, which is the one to use."""
        return self._result

    @property
    def fitted_value(self) -> float:
        """That plan's value on the attacks that it was fitted to, which tends to flatter it."""
        return self._result.value

    @property
    def folds(self) -> tuple[tuple[Any, ...], ...]:
        """The names of the attacks in each fold."""
        return tuple(self._folds)

    @property
    def allocations(self) -> tuple[Mapping[Any, float], ...]:
        """For each fold, the allocation that was fitted without it."""
        return tuple(self._folds.values())

    @cached_property
    def site_frequencies(self) -> Mapping[Any, float]:
        """The share of those allocations in which a node holds anything, the largest first.

        It has the sites of any of them, and those of `result`.
        """
        held = self._result.allocation
        chosen = Counter(node for each in self.allocations for node in each if each[node] > 0)
        sites = [node for node in held if held[node] > 0 or chosen[node]]
        sites.sort(key=lambda node: (-chosen[node], -held[node]))
        return FrozenDict((node, chosen[node] / len(self._folds)) for node in sites)

    def _title(self) -> str:
        return f"Cross-validation in {len(self._folds):,} folds, on {self._attacks()}"

    def _attacks(self) -> str:
        return display.counted(len(self._game.attacks), "held-out attack")

    def _tables(self) -> list[list[list[str]]]:
        """With a table of the sites, if they are few."""
        if not 0 < len(self.site_frequencies) <= _MOST_SITES:
            return super()._tables()
        rows = [
            [str(node), display.rounded(self._result.allocation[node]), display.percent(share)]
            for node, share in self.site_frequencies.items()
        ]
        return [*super()._tables(), [["site", "stock", "folds that chose it"], *rows]]


def _cells(value: float, interval: Interval | None, sign: str) -> tuple[str, str]:
    """A number and its interval, to the decimals that give two digits of the width."""
    if interval is None or interval[0] == interval[1]:
        shown = f"{sign * (value > 0)}{display.number(value)}"
        return shown, "" if interval is None else f"{shown} to {shown}"
    decimals = max(0, 1 - math.floor(math.log10(interval[1] - interval[0])))
    shown, low, high = (f"{number:{sign},.{decimals}f}" for number in (value, *interval))
    return shown, f"{low} to {high}"
