"""What long and wide tables of scenarios have in common: attacks, nodes and probabilities."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.checks import exact, hint, shown
from dca.errors import InputError
from dca.io import labels, totals, vocabulary
from dca.io.table import Table
from dca.model.arguments import naming, parameters, rules
from dca.model.arguments.attacks import ListedAttacks
from dca.model.arguments.numerals import is_number
from dca.model.arguments.records import Records, is_filled
from dca.model.network import Network

Chances = dict[Hashable, float] | None
_CHANCE = re.compile(r"p|pr|probs?|likelihood|chance|freq(uency)?|rate|weight|aep|odds")
_PERIOD = re.compile(r".*(return(period|interval)|recurrence).*|rp|ari")
_PERCENT = re.compile(r"(?i)%|percent|pct")
_FEW = 4  # so many numbers that are nodes may be a row of a long table, and no header


@dataclass(frozen=True)
class ScenarioColumns:
    """The names that the user gave. None is the usual name, and False leaves a column aside."""

    network: Network
    attack: Any
    node: Any
    threshold: Any
    value: Any
    probability: Any
    weighed: bool  # whether the probabilities are given apart from the table

    def holding(self, role: str, names: Sequence[Any]) -> list[int]:
        """The columns that may hold the attacks, or the nodes."""
        return vocabulary.scenario_columns(role, names, getattr(self, role))

    def keyword(self, role: str) -> str:
        """The option by which the user names a column."""
        return role

    def stray(self, label: Any) -> str:
        """The message about a row whose label is no node."""
        return (
            f"node {shown(label)} is not in the network{self.unknown(label)}; use a label from "
            "network.nodes"
        )

    def heads(self, names: Sequence[Any]) -> bool:
        return self.heads_long(names) or self.heads_wide(names)

    def heads_long(self, names: Sequence[Any]) -> bool:
        return bool(self.holding("attack", names) and self.holding("node", names))

    def heads_wide(self, names: Sequence[Any], from_text: bool = True) -> bool:
        """Whether at least half of the names, besides that of the attacks, are nodes."""
        attack = self.holding("attack", names)
        free = [name for i, name in enumerate(names) if i not in attack and name != ""]
        nodes = [name for name in free if self.position(name, heading=True) >= 0]
        if self.node is not None or not nodes or 2 * len(nodes) + 1 < len(free):
            return False
        many = len(nodes) > _FEW or len(set(nodes)) == len(self.network)
        worded = sum(not is_number(name) for name in nodes) > 1
        return bool(attack or names[0] == "" or many or worded or not from_text)

    def position(self, label: Any, heading: bool = False) -> int:
        """Where a label's node stands in the network, or -1. Case counts if two differ by it."""
        for key, index in self._indexes[: 4 if heading else 3]:
            if (position := index.get(key(label))) is not None:
                return position
        prefixed = heading and re.fullmatch(r"X\d+", str(label))  # as R names a numbered column
        return self.position(label[1:]) if prefixed else -1

    def unknown(self, label: Any) -> str:
        """The end of a message about a label that is no node."""
        bare, nodes = str(label).lstrip("0"), self.network.nodes  # spreadsheets drop the 00 of 007
        twins = [node for node in nodes if str(node).lstrip("0") == bare]
        return f" (did you mean {shown(twins[0])}?)" if twins else hint(label, nodes)

    def number_column(self, rows: Records, role: str) -> Any:
        """The name of the column that has the thresholds, values or probabilities, or None."""
        given = getattr(self, role)
        if given is False or (given is None and not naming.matching(rows.names, role)):
            return None
        if given is not None and not isinstance(given, str):
            raise InputError(
                f"{role} is {shown(given)}; pass the name of a column, or False to read none"
            )
        return rows.names[naming.named(rows.names, given or role, role, rows.origin.place())]

    @cached_property
    def _indexes(self) -> list[tuple[Callable[[Any], Hashable], dict[Hashable, int]]]:
        keys: list[Callable[[Any], Hashable]] = [
            lambda label: label,
            lambda label: str(labels.spelling(label)),
            lambda label: " ".join(str(label).casefold().split()),
            lambda label: label if is_number(label) else naming.folded(label) or label,
        ]
        indexes: list[dict[Hashable, int]] = [{} for _ in keys]
        for key, index in zip(keys, indexes, strict=True):
            for i, spelt in enumerate(map(key, self.network.nodes)):
                index[spelt] = -1 if spelt in index else i
        return list(zip(keys, indexes, strict=True))


def comes_close(name: Any, role: str) -> bool:
    """Whether a column's name suggests that role."""
    key = naming.folded(name)
    chance = _PERIOD.fullmatch(key) or _CHANCE.fullmatch("".join(naming.words(name)[-1:]))
    return naming.resembles(name, role) or (role == "probability" and bool(chance))


def refuse_return_periods(place: str, names: Sequence[Any]) -> None:
    """A longer return period is a smaller chance, so such a column cannot be read as it stands."""
    for name in names:
        if _PERIOD.fullmatch(naming.folded(name)):
            raise InputError(
                f"{place}{shown(name)} holds return periods, and a longer one is less likely; "
                "add a column probability with each event's yearly chance, 1 / its period, and a "
                "calm scenario without nodes for the rest, or pass probability=False for equal odds"
            )


def attack_column(table: Table, wanted: ScenarioColumns) -> int | None:
    """The column that names the attacks. Two such columns must group the rows alike."""
    place, option = table.origin.place(), wanted.keyword("attack")
    if wanted.attack is not None:
        return naming.named(table.names, wanted.attack, option, place)
    found = wanted.holding("attack", table.names)
    for other in found[1:]:
        columns = (map(str, table.cells[i].tolist()) for i in (found[0], other))
        pairs = {pair for pair in zip(*columns, strict=True) if pair[1] != "None"}
        if not len(pairs) == len(dict(pairs)) == len({second for _, second in pairs}):
            one, rival = shown(table.names[found[0]]), shown(table.names[other])
            raise InputError(
                f"{place}{one} and {rival} may both name the attacks, and group the rows "
                f"differently; pass {option}={one} or {option}={rival}"
            )
    return found[0] if found else None


def attack_codes(table: Table, column: int) -> tuple[np.ndarray, Records]:
    """The attack of each row, as a position among the attacks in the order in which they appear."""
    if not len(table):
        raise InputError(f"{table.origin.place()}no rows; add one for each node that is hit")
    for cells in table.cells if table.cells[column][-1] is None else ():
        if totals.is_total(cells[-1]):
            raise totals.refusal(table.origin.place(-1), cells[-1], "a row of totals", "an attack")
    codes, attacks = table.labelled(column, "attack")
    labels.refuse_twins(attacks, "give them distinct names if they are two")
    return codes, attacks


def numbers(rows: Records, role: str, name: Any) -> np.ndarray:
    otherwise = "write 0" if role == "amount" else f"pass {role}=False to leave it aside"
    return parameters.column_numbers(role, name, rows, otherwise)


def chances(rows: Records, codes: np.ndarray, attacks: Records, name: Any) -> Chances:
    """Each attack's probability, which may stand on any of its rows, or on all."""
    if name is None:
        return None
    refuse_return_periods(rows.origin.place(), [name])
    given = is_filled(rows.column(name))
    # The rows of an attack without one stay, so that the first of them is reported.
    kept = np.flatnonzero(given | (np.bincount(codes, given) == 0)[codes])
    items = np.fromiter(attacks.items, object)[codes]
    rows, codes = replace(rows, kind="attack", items=items).take(kept), codes[kept]
    each = numbers(rows, "probability", name)
    firsts = np.unique(codes, return_index=True)[1]
    for row in np.flatnonzero(each != each[firsts][codes])[:1].tolist():
        first = firsts[codes[row]]
        raise InputError(
            f"{rows.subject(row)} has probability {exact(each[row])}, but {exact(each[first])} on "
            f"{rows.origin.line(first)}; give each attack one probability"
        )
    calm = f"a {rows.origin.unit} for a calm scenario with no node,"
    each = each[firsts]
    if _PERCENT.search(str(name)) and each.max() >= 1 and not np.isclose(each.sum(), 1):
        each = each / 100  # which would otherwise pass for counts
    rules.check_total(each, rows.origin.place(), calm)
    return dict(zip(attacks.items, each.tolist(), strict=True))


def listed(
    attacks: Records, keys: np.ndarray, size: int, **own: np.ndarray | None
) -> ListedAttacks:
    """The attacks whose hits have these rising keys, attack × size + node, and `own` numbers."""
    starts = keys.searchsorted(np.arange(len(attacks.items) + 1) * size).astype(np.int32)
    entries = np.ones(len(keys), bool), (keys % size).astype(np.int32), starts
    hits = sparse.csr_array(entries, shape=(len(attacks.items), size))
    return ListedAttacks(tuple(attacks.items), hits, **own)
