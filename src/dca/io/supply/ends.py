"""The depots and the places, as the links name them or as tables of their own list them."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from dca.common.checks import hint, shown
from dca.errors import InputError
from dca.io import labels, nodes, vocabulary
from dca.io.supply.sources import Sources, label_columns, one_column
from dca.model.arguments import naming, parameters, rules, unread
from dca.model.arguments.parameters import Parameter
from dca.model.arguments.records import Records, objects

# What a depot has unless it is told otherwise, and the words that suggest a column of each.
_RULES = {
    "opening_cost": (0.0, re.compile(r"costs?|rent|fixed|setup|opening")),
    "capacity": (math.inf, re.compile(r"cap|capacit(y|ies)|max(imum)?")),
    "minimum": (0.0, re.compile(r"min(imums?)?")),
}


def listed(sources: Sources, linked: Records, heading: Any) -> tuple[Records, np.ndarray]:
    """All depots or places, and the position among them of each one that the links name."""
    role = linked.kind
    if not sources.has(f"{role}s"):
        labels.refuse_twins(linked, f"list both in a table, passed as {role}s=, if they are two")
        return linked, np.arange(len(linked.items))

    def holding(names: Any) -> list[int]:
        return label_columns(role, names, heading) or vocabulary.id_columns(names)

    def heads_alone(names: Any) -> bool:
        others = label_columns("place" if role == "depot" else "depot", names)
        return bool(holding(names)) and not others + vocabulary.scenario_columns("attack", names)

    table = sources.table(f"{role}s", heads_alone, holding)
    found = holding(table.names)
    if not found and table.index is not None:
        table = replace(table, names=["", *table.names], cells=[table.index, *table.cells])
    # Failing a name, the first column that has any of the labels will do.
    found = (
        found
        or [
            i
            for i, cells in enumerate(table.cells[:2])
            if nodes.rows_of(cells.tolist(), linked.items).max() >= 0
        ][:1]
    )
    column = one_column(table, found, role, f"call it {shown(heading or role)}, as in the links")
    if len(table) > 1:
        nodes.refuse_footer(table, column, [column], linked.items)
    codes, distinct = table.labelled(column, role)
    every = table.records(role, objects(distinct.items)[codes].tolist(), [column])
    labels.refuse_repeats(every, f"list each {role} once")
    rows = nodes.rows_of(every.items, linked.items)
    for i in np.flatnonzero(rows < 0)[:1].tolist():
        raise InputError(
            f"{linked.subject(i)} is not in {table.origin.name}{hint(linked.items[i], every.items)}"
            "; add it there, or correct or remove its links"
        )
    return every, rows


def depot_rules(depots: Records, given: dict[str, Parameter]) -> dict[str, np.ndarray]:
    """Each depot's minimum, capacity and opening cost: as given, or from the column so called."""
    found = {
        name: rules.by_node(name, name if given[name] is None else given[name], depots, free)
        for name, (free, _) in _RULES.items()
        if given[name] is not None or naming.matching(depots.names, name)
    }
    left = unread.amounts(depots, [name for numbers in found.values() for name in numbers.read])
    _refuse_unread(depots, left, [name for name in _RULES if name not in found])
    return {
        name: found[name].each if name in found else np.full(len(depots.items), free)
        for name, (free, _) in _RULES.items()
    }


def shortage_costs(places: Records, given: Parameter) -> np.ndarray:
    """What each place loses for a unit that it lacks."""
    if given is None:
        raise InputError("shortage_cost is None; pass what a unit of unmet demand loses")
    return parameters.numbers("shortage_cost", given, places).each


def _refuse_unread(depots: Records, left: list[Any], defaults: list[str]) -> None:
    """Numbers under another name may be those of a rule that is at its default."""
    for name in left:
        suggested = [
            rule
            for rule, (_, words) in _RULES.items()
            if naming.resembles(name, rule) or any(map(words.fullmatch, naming.words(name)))
        ]
        if meant := [
            rule for rule in defaults if rule in (suggested or ("opening_cost", "capacity"))
        ]:
            uses = " or ".join(f"{rule}={shown(name)}" for rule in meant)
            aside = " and ".join(f"{rule}={'math.inf' if _RULES[rule][0] else 0}" for rule in meant)
            raise InputError(
                f"{depots.origin.place()}the numbers under {shown(name)} are not read; pass {uses} "
                f"to use them, or {aside} to leave them aside"
            )
