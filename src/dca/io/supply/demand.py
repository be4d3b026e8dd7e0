"""The demand at each place in each scenario, which the readers of scenarios take as thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import scenarios, totals, vocabulary
from dca.io.grid import Grid
from dca.io.scenario_columns import Chances, ScenarioColumns, comes_close
from dca.io.supply.sources import Sources, label_columns, number_column, one_column
from dca.io.table import Table
from dca.model.arguments import naming, unread
from dca.model.arguments.attacks import ListedAttacks
from dca.model.network import Network

_ONLY = "demand"  # the name of the one scenario of a table that names none


@dataclass(frozen=True)
class DemandColumns(ScenarioColumns):
    """The network has the places alone. `heading` is the name of their column in the links."""

    heading: Any = None

    def holding(self, role: str, names: Sequence[Any]) -> list[int]:
        if role == "attack" and self.attack is not None:
            return super().holding(role, names)
        if role == "attack":
            return super().holding(role, names) or vocabulary.supply_columns("scenario", names)
        taken = self.holding("attack", names)
        names = ["" if i in taken else name for i, name in enumerate(names)]
        return label_columns("place", names, self.heading) or super().holding(role, names)

    def keyword(self, role: str) -> str:
        return {"attack": "scenario", "threshold": "amount"}.get(role, role)

    def stray(self, label: Any) -> str:
        return (
            f"place {shown(label)} has no link{self.unknown(label)}; correct the name, add a link, "
            "or list it in a table passed as places= if no depot can reach it"
        )


def read(
    sources: Sources,
    places: Network,
    heading: Any,
    scenario: Any,
    amount: Any,
    probability: Any,
    weighed: bool,
) -> tuple[ListedAttacks, Chances]:
    """The scenarios, whose thresholds are the amounts above 0, and any probabilities."""
    wanted = DemandColumns(places, scenario, None, None, None, probability, weighed, heading)

    def heads_one(names: Sequence[Any]) -> bool:
        return bool(wanted.holding("node", names)) and not label_columns("depot", names)

    table = sources.opened("demand", wanted.heads_long, wanted.heads_wide, heads_one)
    if isinstance(table, Grid):
        alone = table.header(wanted.heads) is None and table.header(heads_one) is not None
        table = sources.table("demand", heads_one) if alone else scenarios.table_in(table, wanted)
    if not wanted.holding("node", table.names) and wanted.heads_wide(table.names, table.from_text):
        _check_wide(table, wanted, amount)
    else:
        table, wanted = _long(table, wanted, amount)
    found, chances = scenarios.attacks_in(table, wanted, sources.book("demand"))
    amounts = found.thresholds
    if amounts is None:
        raise InputError(f"{table.origin.place()}the cells only mark places; give their demand")
    if found.values is not None and (found.values != amounts).any():
        raise InputError(
            f"{table.origin.place()}column 'value' is not read, since each unit unmet loses "
            "shortage_cost; remove it, or pass amount='value' if it holds the demand"
        )
    hits = sparse.csr_array((amounts, found.hits.indices, found.hits.indptr), found.hits.shape)
    hits.eliminate_zeros()
    return ListedAttacks(found.names, hits.astype(bool), hits.data), chances


def _check_wide(table: Table, wanted: DemandColumns, amount: Any) -> None:
    """A column of numbers that is called after nothing else is that of a place without links."""
    if amount is not None:
        raise InputError(
            f"{table.origin.place()}the table has a column for each place; leave amount= out"
        )
    used = [i for i, name in enumerate(table.names) if wanted.position(name, heading=True) >= 0]
    used += wanted.holding("attack", table.names) or [0] * (table.index is None)
    if wanted.probability:
        used += naming.matching(table.names, wanted.probability)
    for name in unread.amounts(table.records("attack", range(len(table)), used), ()):
        if not (comes_close(name, "probability") or totals.is_total(name)):
            raise InputError(
                f"{table.origin.place()}{wanted.stray(name)}; if that column names the scenarios, "
                f"pass scenario={shown(name)}"
            )


def _long(table: Table, wanted: DemandColumns, amount: Any) -> tuple[Table, DemandColumns]:
    """A table with a row for each place in each scenario, and the name of its amounts."""
    names, place = table.names, table.origin.place()
    if wanted.attack is not None:
        naming.named(names, wanted.attack, "scenario", place)
    remedy = (
        f"call it {shown(wanted.heading or 'place')}, or give each scenario a row and each place "
        "a column that is named after it"
    )
    column = one_column(table, wanted.holding("node", names), "place", remedy)
    attacks = wanted.holding("attack", names)
    sample = table.take(np.arange(min(len(table), 1000)))
    rows = sample.records("place", sample.cells[column], [column, *attacks])
    chances = [n for n in rows.names if n == wanted.probability or comes_close(n, "probability")]
    amount = number_column(rows, "amount", amount, chances)
    if not attacks:
        if others := [n for n in rows.names if n != amount and not _is_aside(n)]:
            raise InputError(
                f"{place}cannot tell which of the columns {naming.listed(others)} holds the "
                "scenarios; pass scenario= its name, or remove them if the table is one scenario"
            )
        cells = [*table.cells, np.full(len(table), _ONLY, object)]
        table = replace(table, names=[*names, "scenario"], cells=cells)
    value = "value" if amount != "value" and "value" in rows.names else False
    return table, replace(wanted, threshold=amount, value=value)


def _is_aside(name: Any) -> bool:
    """Whether a column surely names no scenarios."""
    return naming.is_index(name) or naming.is_coordinate(name)
