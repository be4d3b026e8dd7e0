"""The usual names of columns, and the usual words in cells."""

import re
from collections.abc import Sequence
from typing import Any

from dca.model.arguments.naming import folded, matching

# Names are compared without case, spaces or punctuation.
_ENDS = (
    (("source", "src"), ("target", "tgt", "destination", "dest", "dst", "sink")),
    (("from", "origin", "orig"), ("to", "destination", "dest", "target")),
    (("sender",), ("receiver", "recipient")),
    (("node1", "vertex1", "id1", "nodea"), ("node2", "vertex2", "id2", "nodeb")),
    (("u",), ("v",)),
    # The branches of MATPOWER, PyPSA and pandapower, and lists of trips and of road links.
    (("fbus",), ("tbus",)),
    (("bus0",), ("bus1",)),
    (("bus1",), ("bus2",)),
    (("hvbus",), ("lvbus",)),
    (("startnode", "startstation", "initnode"), ("endnode", "endstation", "termnode")),
)
_SUFFIX = re.compile(
    r"(?<=.)(node|town|city|airport|station|bus|substation|zone|taz|county|region|state|country"
    r"|stop|junction|site|place|location|port)?(id|name|number|num|no|nr|code)?$"
)
SURE_IDS = ("id", "nodeid", "node", "vertex")
IDS = (*SURE_IDS, "name", "label", "busid", "busi", "busnumber", "bus")
# In a table of scenarios. A bare `id` or `name` could be that of either, or of the row.
_SCENARIO_NAMES = {
    role: [name + suffix for name in names for suffix in ("", "id", "name")]
    for role, names in (("attack", ("attack", "scenario", "event")), ("node", ("node", "vertex")))
}
# In the tables of a supply model. Each later group counts only if no column is of an earlier one.
_SUPPLY_NAMES: dict[str, list[tuple[str, ...]]] = {
    "depot": [
        ("depot",),
        ("warehouse", "facility", "supplier", "source", "from", "origin", "sender"),
        ("site", "plant", "hub"),
    ],
    "place": [
        ("place",),
        ("customer", "client", "destination", "target", "to", "receiver", "recipient"),
        ("town", "city", "village", "district", "region", "county", "zone", "tract", "location"),
    ],
    "scenario": [("disaster", "storm", "sample")],
    "cost": [("cost",), ("transfercost", "unitcost", "costperunit")],
    "amount": [("amount", "demand", "need", "quantity", "qty", "threshold")],
}
_MARKS = {
    **dict.fromkeys(
        ["true", "t", "yes", "y", "on", "x", "hit", "✓", "✔", "ja", "wahr", "oui"], True
    ),
    **dict.fromkeys(["false", "f", "no", "n", "off", "nein", "falsch", "non"], False),
}


def end_pairs(names: Sequence[Any], source: Any = None, target: Any = None) -> list[list[int]]:
    """Each pair of columns that may hold the ends. Plain names win, and source and target most."""
    # A row of a matrix may have thousands of numbers.
    exact = {i: folded(name) for i, name in enumerate(names) if not str(name)[:1].isdigit()}
    for keys, usual in (
        (exact, [(("source",), ("target",))]),
        (exact, _ENDS),
        ({i: _SUFFIX.sub("", key) for i, key in exact.items()}, _ENDS),
    ):
        pairs = {
            (i, j)
            for firsts, seconds in usual
            for i in (_among(keys, firsts) if source is None else matching(names, source))
            for j in (_among(keys, seconds) if target is None else matching(names, target))
            if i != j
        }
        if pairs:
            return sorted(map(list, pairs))
    return []


def id_columns(names: Sequence[Any]) -> list[int]:
    """The columns with the most telling of the usual names for a node's id."""
    keys = dict(enumerate(map(folded, names)))
    return next(filter(None, (_among(keys, [name]) for name in IDS)), [])


def scenario_columns(role: str, names: Sequence[Any], given: Any = None) -> list[int]:
    """The columns that may hold the "attack" or the "node", the most telling first."""
    if given is not None:
        return matching(names, given)
    keys, usual = dict(enumerate(map(folded, names))), _SCENARIO_NAMES[role]
    return sorted(_among(keys, usual), key=lambda i: usual.index(keys[i]))


def supply_columns(role: str, names: Sequence[Any]) -> list[int]:
    """The columns with the most telling of the usual names for a role in a supply model."""
    keys = {i: folded(name) for i, name in enumerate(names) if not str(name)[:1].isdigit()}
    suffixes = [""] if role in ("cost", "amount") else ["", "id", "name"]
    groups = ([name + end for name in group] for group in _SUPPLY_NAMES[role] for end in suffixes)
    return next(filter(None, (_among(keys, group) for group in groups)), [])


def mark(cell: Any) -> bool | None:
    """What a cell such as TRUE, yes or x says, if it is one."""
    return _MARKS.get(str(cell).strip().lower())


def flag(text: str) -> bool | None:
    """The same, where 1 and 0 count too."""
    return {"1": True, "0": False}.get(text, mark(text))


def _among(keys: dict[int, str], usual: Sequence[str]) -> list[int]:
    return [i for i, key in keys.items() if key in usual]
