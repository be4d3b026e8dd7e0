"""What a sweep returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dca.common import display
from dca.model.objectives import CVaR, as_given, objective_of
from dca.model.result import Relaxation, Result, relative_gap

if TYPE_CHECKING:
    import pandas as pd

Answer = Result | Relaxation
Source = Answer | Callable[[], Answer] | None  # a run's answer, or a way to load it

_COLUMNS = (
    *("game", "budget", "share", "algorithm", "seed"),
    *("status", "loss", "lower_bound", "gap", "runtime", "spent", "error", "certified"),
    *("objective", "expected_loss", "value", "max_loss", "opening_cost", "responses"),
)
_REAL = (
    *("budget", "share", "loss", "lower_bound", "gap", "runtime", "spent"),
    *("expected_loss", "value", "max_loss", "opening_cost"),
)
_MOST_SHOWN = 40  # rows
_WIDEST = 60  # characters in a cell


@dataclass(frozen=True, kw_only=True)
class Place:
    """The columns that say what was run. `Run` describes them."""

    game: Hashable
    budget: float
    share: float | None
    algorithm: str
    seed: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The columns that say how a run ended. A folder's records have them under these names."""

    status: str
    loss: float | None = None
    lower_bound: float | None = None
    runtime: float | None = None
    spent: float | None = None
    certified: bool = False
    objective: str | CVaR | None = None
    expected_loss: float | None = None
    value: float | None = None
    max_loss: float | None = None
    opening_cost: float | None = None
    responses: str | None = None
    error: str | None = None

    def _as_value(self, loss: float | None) -> float | None:
        """A loss of this run as a value."""
        return None if loss is None else (self.opening_cost or 0.0) + loss


@dataclass(frozen=True, kw_only=True)
class Run(Summary, Place):
    """One row of a `Sweep`.

    Attributes
    ----------
    game : hashable
        The game's name, or its position in a list.
    budget : float
    share : float or None
        The budget as a share of the game's total threshold, or None if that is 0 or the budget
        is infinite.
    algorithm : str
    seed : int
    status : str
        The result's status, or "failed". A run that Ctrl-C kept from starting is "interrupted".
    loss, lower_bound : float or None
        Those of the result, or None without one. `loss` is always the worst loss.
    objective : "worst", "expected", CVaR or None
        The measure of which `lower_bound`, `gap` and `status` speak.
    value : float or None
        The loss by that measure, plus `opening_cost`.
    opening_cost : float or None
        What the result's sites cost, or None in a game without opening costs.
    responses : {"own", "best", "best found", "relaxed"} or None
        Whose transfers gave the loss: the algorithm's own, or the best for the allocation that it
        returned. "best found" means that the time limit ended the search for them. A relaxation
        defends nodes in part, so its loss is no plan's.
    max_loss : float or None
        The result's ceiling. Its bound speaks only of strategies that keep to it.
    expected_loss : float or None
        None for a relaxation, and under "worst" where the game is huge.
    runtime : float or None
        The seconds that the algorithm's whole function took.
    spent : float or None
        The total that the result allocates.
    certified : bool
        Whether `lower_bound` rests on a certificate that was checked exactly.
    error, traceback : str or None
        What went wrong, and where.
    reused : bool
        Whether the run was found in the folder.
    """

    traceback: str | None = field(repr=False, compare=False)
    reused: bool = field(repr=False, compare=False)
    _source: Source = field(repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """(value − lower_bound) / value, and 0 at value 0."""
        if self.value is None or self.lower_bound is None:
            return None
        return relative_gap(self.value, self.lower_bound)

    def risk(self, objective: str | CVaR) -> float | None:
        """The value by any measure, to compare runs whose own objectives differ.

        Like `value`, and unlike `Strategy.risk`, it includes the opening costs.
        A `CVaR` other than the run's own is worked out from its result. It is None wherever
        `expected_loss` is, and for a result that was too large to keep.
        """
        objective = as_given(objective_of(objective))
        if not isinstance(objective, CVaR):
            return self._as_value(self.loss if objective == "worst" else self.expected_loss)
        if objective == self.objective:
            return self.value
        if self.expected_loss is None or not isinstance(self.result, Result):
            return None
        return self._as_value(self.result.strategy.risk(objective))

    @cached_property
    def result(self) -> Answer | None:
        """The algorithm's checked answer, or None. With a folder, it is loaded when asked for."""
        return self._source() if callable(self._source) else self._source


class Sweep(tuple[Run, ...]):
    """A `Run` for each game, budget, algorithm and seed, nested in that order."""

    def __new__(cls, runs: Iterable[Run]) -> Sweep:
        return super().__new__(cls, runs)

    def to_dicts(self) -> list[dict[str, Any]]:
        """The rows of `to_pandas` as plain dicts, for `csv`, `json` or another table library."""
        return [{name: _cell(run, name) for name in self._columns()} for run in self]

    def to_pandas(self) -> pd.DataFrame:
        """A row for each run. A missing number is NaN, and a `CVaR` is written as text."""
        columns = {name: [_cell(run, name) for run in self] for name in self._columns()}
        return display.frame(**columns).astype({name: float for name in _REAL if name in columns})

    def _columns(self) -> tuple[str, ...]:
        opens = any(run.opening_cost is not None for run in self)
        return tuple(name for name in _COLUMNS if opens or name != "opening_cost")

    def __repr__(self) -> str:
        return f"Sweep of {self._summary()}\n{display.text_table(*self._shown())}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return display.card("Sweep", {}, self._summary(), display.html_table(*self._shown()))

    def _summary(self) -> str:
        statuses = Counter(run.status for run in self)
        parts = [display.counted(len(self), "run")]
        parts += [f"{count:,} {status}" for status, count in statuses.items()]
        reused = sum(run.reused for run in self)
        return ", ".join(parts) + (f"; {reused:,} from the folder" if reused else "")

    def _shown(self) -> tuple[Sequence[str], list[list[str]]]:
        """The header and rows as text. A long table shows its two ends."""
        header = [name for name in _COLUMNS[: _COLUMNS.index("objective")] if name != "error"]
        weighed = any(run.objective not in (None, "worst") for run in self)
        opens = "opening_cost" in self._columns()
        wanted = {
            "max_loss": any(run.max_loss is not None for run in self),
            "expected_loss": weighed,
            "objective": weighed,
            "opening_cost": opens,
            "value": opens or any(isinstance(run.objective, CVaR) for run in self),
        }
        place = header.index("lower_bound")  # beside the bound that they explain
        header[place:place] = filter(wanted.__getitem__, wanted)
        header += ["responses"] * (len({run.responses for run in self} - {None}) > 1)
        header += ["error"] if any(run.error for run in self) else []
        half, long = _MOST_SHOWN // 2, len(self) > _MOST_SHOWN
        runs = self[:half] + self[-half:] if long else self
        rows = [[_text(run, name) for name in header] for run in runs]
        if long:
            rows.insert(half, ["..."] * len(header))
        return header, rows


def _cell(run: Run, column: str) -> Any:
    """A plain value, which any file can hold and any table can sort."""
    cell = getattr(run, column)
    return repr(cell) if isinstance(cell, CVaR) else cell


def _text(run: Run, column: str) -> str:
    cell = getattr(run, column)
    if cell is None:
        return ""
    if column == "certified":
        return "yes" if cell else "no"
    if column in _REAL:
        forms = {"gap": display.percent, "share": "{:.3g}".format, "runtime": display.seconds}
        return forms.get(column, display.number)(cell)  # type: ignore[operator]
    return display.short(cell, _WIDEST)
