"""The links from depots to places, with a row for each link or as a matrix."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import exact, shown
from dca.errors import InputError
from dca.io import edges, totals
from dca.io.supply.sources import Sources, label_columns, number_column, one_column
from dca.io.table import Table
from dca.model.arguments import naming, numerals, parameters, unread
from dca.model.arguments.parameters import Parameter
from dca.model.arguments.records import Columns, EdgeEnds, Records, is_filled, objects

ROLES = ("depot", "place")


class LinkColumns(NamedTuple):
    """The names that the user gave. None is the usual name."""

    depot: Any
    place: Any
    cost: Any

    def holding(self, role: str, names: Sequence[Any]) -> list[int]:
        """The columns that may hold the depots, or the places."""
        if (given := getattr(self, role)) is not None:
            return naming.matching(names, given)
        taken = [i for name in self if name is not None for i in naming.matching(names, name)]
        return [i for i in label_columns(role, names) if i not in taken]

    def heads(self, names: Sequence[Any]) -> bool:
        return all(self.holding(role, names) for role in ROLES)


class Links(NamedTuple):
    """A link's two ends are positions among the depots followed by the places."""

    depots: Records
    places: Records
    rows: Records
    costs: np.ndarray  # infinite where the table says that there is no way
    headings: list[Any]  # of the columns of depots and places


def read(sources: Sources, wanted: LinkColumns) -> Links:
    """The links of a table in either layout."""
    table = sources.table("links", wanted.heads)
    for role, given in zip(ROLES, wanted, strict=False):
        if given is not None:
            naming.named(table.names, given, role, table.origin.place())
    if not wanted.heads(table.names) and (listed := _from_matrix(table, wanted)) is not None:
        table, ends, cost = listed, [0, 1], "cost"
        headings = [wanted.depot, wanted.place]
    else:
        ends = [
            one_column(table, wanted.holding(role, table.names), role, f"pass {role}= its name")
            for role in ROLES
        ]
        cost, headings = wanted.cost, [table.names[end] for end in ends]
    if ends[0] == ends[1]:
        raise InputError(f"{table.origin.place()}depot= and place= name one column; pass two")
    if len(table) > 1:
        edges.refuse_totals(table, ends)
    (senders, depots), (receivers, places) = map(table.labelled, ends, ROLES)
    pairs = np.column_stack([senders, receivers + len(depots.items)])
    rows = table.records("edge", EdgeEnds([*depots.items, *places.items], pairs), ends)
    for name in (name for name in unread.amounts(rows, ()) if naming.resembles(name, "capacity")):
        raise InputError(
            f"{rows.origin.place()}column {shown(name)} is not read, since a link carries any "
            "amount; remove it, and put it in the table of depots if it limits their stock"
        )
    cost = number_column(rows, "cost", cost, ())
    costs = _costs(replace(rows, kind="link"), cost)
    _distinct(rows, costs, "cost")
    rows = replace(rows, data=Columns(rows.data.cells | {cost: costs}, len(costs)))
    return Links(depots, places, rows, costs, headings)


def in_use(links: Links, deadline: float, transfer_cost: Parameter) -> tuple[Records, np.ndarray]:
    """The links that keep to the deadline, each once, and what a unit costs on them."""
    kept = np.flatnonzero(np.isfinite(links.costs) & (links.costs <= deadline))
    if hasattr(transfer_cost, "keys"):  # which may name the links that are left out too
        late = {*links.rows.items} - {*links.rows.items[kept]}
        transfer_cost = {link: cost for link, cost in transfer_cost.items() if link not in late}
    rows, rates = links.rows.take(kept), links.costs[kept]
    if transfer_cost is not None:
        rates = parameters.numbers("transfer_cost", transfer_cost, rows).each
    firsts = _distinct(rows, rates, "transfer_cost")
    return rows.take(firsts), rates[firsts]


def _costs(rows: Records, name: Any) -> np.ndarray:
    cells = numerals.converted(rows, rows.column(name), "cost")
    for row in np.flatnonzero(~is_filled(cells))[:1].tolist():
        raise InputError(
            f"{rows.subject(row)} has no number under {shown(name)}; fill it in, or write inf if "
            "the depot cannot reach the place"
        )
    closed = cells == math.inf
    return np.where(closed, math.inf, parameters.checked("cost", np.where(closed, 0, cells), rows))


def _distinct(rows: Records, costs: np.ndarray, role: str) -> np.ndarray:
    """The first row of each link. Any others must have the same cost."""
    _, distinct, groups = np.unique(rows.items.ends @ [len(rows.items.labels), 1], True, True)
    firsts = distinct[groups]
    for row in np.flatnonzero(costs != costs[firsts])[:1].tolist():
        raise InputError(
            f"{rows.origin.place(row)}link {shown(rows.items[row])} has {role} "
            f"{exact(costs[row])}, but {exact(costs[firsts[row]])} on "
            f"{rows.origin.line(firsts[row])}; keep one, such as the cheaper"
        )
    return np.sort(distinct)


def _from_matrix(table: Table, wanted: LinkColumns) -> Table | None:
    """A row for each cell of a table of costs, if that is what it is. An empty cell is no link.

    The rows are the depots, unless the heading of their labels says that they are the places.
    """
    filled = [
        i for i, name in enumerate(table.names) if name != "" or is_filled(table.cells[i]).any()
    ]
    names, cells = [table.names[i] for i in filled], [table.cells[i] for i in filled]
    sides = [role for role in ROLES if wanted.holding(role, names)]
    if sides or naming.is_index(names[0]):
        at = wanted.holding(sides[0], names)[0] if sides else 0
        down, across = cells.pop(at), names[:at] + names[at + 1 :]
    elif table.index is not None:
        down, across = table.index, names
    else:
        return None
    # Under a row of words, row numbers are those of a list of links.
    numbered = not sides and all(map(numerals.is_number, down.tolist()))
    sample = [cell for column in cells for cell in column[:10].tolist()]
    if (
        wanted.cost is not None
        or (numbered and not all(map(numerals.is_number, across)))
        or len({*map(str, down.tolist())}) < len(down)
        or "" in across
        or 2 * sum(numerals.is_number(c) or numerals.is_missing(c) for c in sample) <= len(sample)
    ):
        return None
    for side, kind in (down, "row"), (across, "column"):
        if totals.is_total(side[-1]):
            raise totals.refusal(table.origin.place(), side[-1], f"a {kind} of totals", "a name")
    rows, columns = np.divmod(np.arange(len(down) * len(across)), len(across))
    mixed = len({column.dtype for column in cells}) > 1
    costs = np.column_stack(
        [column.astype(object) if mixed else column for column in cells]
    ).ravel()
    if costs.dtype == object:
        costs = np.where([*map(numerals.is_missing, costs)], math.inf, costs)
    ends = [down[rows], objects(across)[columns]][:: -1 if sides == ["place"] else 1]
    return Table(table.origin.take(rows), [*ROLES, "cost"], [*ends, costs], table.from_text)
