"""Loss against budget."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from dca.common import display
from dca.model.game import view
from dca.model.objectives import in_brief
from dca.model.result import Result

if TYPE_CHECKING:
    import pandas as pd

_OF_THE_VALUE = ("lower_bound", "gap", "status", "runtime", "certified")


class Frontier(tuple[Result, ...]):
    """A `Result` for each budget, in rising order of budget.

    The `values`, which were minimised, never rise.
    """

    def __new__(cls, results: Iterable[Result]) -> Frontier:
        return super().__new__(cls, results)

    @property
    def budgets(self) -> tuple[float, ...]:
        """The budget of each result."""
        return tuple(result.budget for result in self)

    @property
    def losses(self) -> tuple[float, ...]:
        """The worst loss of each result."""
        return tuple(result.loss for result in self)

    @property
    def values(self) -> tuple[float, ...]:
        """The number that was minimised in each result."""
        return tuple(result.value for result in self)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each `budget`: what was minimised, and its `lower_bound`, `gap` and so on.

        What was minimised is the column `loss` for the worst loss. For any other objective, or
        with opening costs, it is `value`, and the `expected_loss` and the worst `loss` follow.
        Any `opening_cost` comes last.
        """
        names = ["budget", "value", *_OF_THE_VALUE, "expected_loss", "loss"]
        if self._name() == "loss":
            names = ["budget", "loss", *_OF_THE_VALUE]
        table = display.frame(**{name: [getattr(r, name) for r in self] for name in names})
        if self._pays_to_open():
            table["opening_cost"] = [result.strategy.opening_cost for result in self]
        return table.assign(status=[result.status.value for result in self])

    def __repr__(self) -> str:
        pairs = zip(self.budgets, self.values, strict=True)
        points = [" -> ".join(map(display.number, pair)) for pair in pairs]
        if len(points) > 8:
            points[4:-3] = ["..."]
        return f"<Frontier, budget -> {self._name()}: {', '.join(points)}>"

    def _repr_html_(self) -> str:
        rows = [
            (r.budget, r.value, r.lower_bound, r.status, "yes" if r.certified else "no")
            for r in self
        ]
        table = display.html_table(
            ("budget", self._name(), "lower bound", "status", "certified"), rows
        )
        return display.card("Frontier", {}, extra=table)

    def _pays_to_open(self) -> bool:
        return any(view(result.game).opening_cost.any() for result in self)

    def _name(self) -> str:
        """Of what was minimised."""
        if self._pays_to_open():
            return "value"
        objectives = {result.objective for result in self}
        if objectives <= {"worst"}:
            return "loss"
        return in_brief(*objectives) if len(objectives) == 1 else "value"
