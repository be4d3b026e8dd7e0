"""What `compare` returns."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common import checks, display
from dca.common.frozen import Immutable
from dca.model.game import Game
from dca.model.objectives import CVaR, in_brief

if TYPE_CHECKING:
    import pandas as pd

Interval = tuple[float, float]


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


class Comparison(Immutable, Mapping[Any, Estimate]):
    """How each plan did on the same attacks, by name and in the order given.

    ``comparison[name]`` has these attributes:

    value : float
        The objective on these attacks, under the best responses found.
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

    Each interval holds on its own, and not jointly with the others. Where there are none, the
    printed table says why.
    """

    def __init__(
        self,
        estimates: Mapping[Any, Estimate],
        game: Game,
        objective: str | CVaR,
        confidence: float,
        notes: tuple[str, ...] = (),
    ) -> None:
        self._estimates, self._game, self._notes = dict(estimates), game, notes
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
        `difference_high` and `lower_bound`.
        """
        none = math.nan, math.nan
        rows = [
            (e.value, *(e.interval or none), e.difference, *(e.difference_interval or none))
            for e in self.values()
        ]
        names = "value", "low", "high", "difference", "difference_low", "difference_high"
        columns = dict(zip(names, np.array(rows).T, strict=True))
        bounds = [estimate.lower_bound for estimate in self.values()]
        return display.frame(plan=list(self), **columns, lower_bound=bounds)

    def __repr__(self) -> str:
        header, *rows = self._table()
        table = display.text_table(header, rows)
        return "\n".join([self._title(), table, *(textwrap.fill(n, 88) for n in self._notes)])

    def _repr_html_(self) -> str:
        header, *rows = self._table()
        table = display.html_table(header, rows)
        return display.card(self._title(), {}, " ".join(self._notes), table)

    def _title(self) -> str:
        attacks = display.counted(len(self._game.attacks), "attack")
        return f"Comparison of {display.counted(len(self), 'plan')} on {attacks}"

    def _table(self) -> list[list[str]]:
        """The header and the rows, without the columns that would be empty."""
        interval = f"{100 * self._confidence:.6g}% interval"
        rows: list[list[str]] = []
        for name, e in self.items():
            row = [str(name), *_cells(e.value, e.interval, "")]
            against = [*_cells(e.difference, e.difference_interval, "+"), e.verdict or ""]
            rows.append(row + (against if rows else [""] * len(against)))
        header = ["plan", in_brief(self._objective), interval, "difference", interval, "verdict"]
        filled = [i for i in range(len(header)) if any(row[i] for row in rows)]
        return [[row[i] for i in filled] for row in (header, *rows)]


def _cells(value: float, interval: Interval | None, sign: str) -> tuple[str, str]:
    """A number and its interval, to the decimals that give two digits of the width."""
    if interval is None or interval[0] == interval[1]:
        shown = f"{sign * (value > 0)}{display.number(value)}"
        return shown, "" if interval is None else f"{shown} to {shown}"
    decimals = max(0, 1 - math.floor(math.log10(interval[1] - interval[0])))
    shown, low, high = (f"{number:{sign},.{decimals}f}" for number in (value, *interval))
    return shown, f"{low} to {high}"
