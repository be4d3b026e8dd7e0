"""Long tables of scenarios, with a row for each node that each attack hits."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import margins, totals, vocabulary, wide
from dca.io import scenario_columns as common
from dca.io.scenario_columns import Chances, ScenarioColumns
from dca.io.table import Table
from dca.model.arguments import naming, unread
from dca.model.arguments.attacks import ListedAttacks
from dca.model.arguments.numerals import MISSING, is_missing
from dca.model.arguments.records import Records, is_filled, objects

_ROLES = ("threshold", "value", "probability")
_STATE = re.compile(r"status|state|(is)?(hit|infected|affected)")


def read(table: Table, wanted: ScenarioColumns) -> tuple[ListedAttacks, Chances]:
    """The attacks, and their probabilities if the table has them."""
    attack, node = _label_columns(table, wanted)
    codes, attacks = common.attack_codes(table, attack)
    rows = table.records("node", table.cells[node], [attack, node])
    columns = {role: wanted.number_column(rows, role) for role in _ROLES}
    own = {role: name for role in _ROLES[:2] if (name := columns[role]) is not None}
    kept = _hitting_rows(table, node, codes, [rows.column(name) for name in own.values()], wanted)
    positions = _positions(table.take(kept), node, wanted)
    size = len(wanted.network)
    hits = replace(rows.take(kept), items=objects(wanted.network.nodes)[positions])
    keys, firsts, groups = np.unique(codes[kept] * size + positions, True, True)
    for row in np.flatnonzero(firsts[groups] != np.arange(len(kept)))[:1] if own else ():
        names = [table.names[attack], table.names[node]]
        raise InputError(
            f"{hits.subject(row)} is in attack {shown(attacks.items[codes[kept[row]]])} on "
            f"{hits.origin.line(firsts[groups[row]])} too; if both count, sum them, as with "
            f"frame.groupby({names}, as_index=False, sort=False)[{[*own.values()]}].sum(), and if "
            "one is a copy, remove it"
        )
    numbers = {
        f"{role}s": common.numbers(hits, wanted.keyword(role), name)[firsts]
        for role, name in own.items()
    }
    found = common.listed(attacks, keys, size, **numbers)
    chances = common.chances(rows, codes, attacks, columns["probability"])
    amounts = next(iter(numbers.values()), None)
    margins.refuse(attacks, found, amounts, chances, wanted.weighed)
    is_full = not own and len(keys) == size * len(attacks.items) and size > 1
    _refuse_states(replace(hits, used=[*columns.values()]), codes[kept], positions, is_full, wanted)
    _refuse_unread(rows, codes, columns, wanted)
    return found, chances


def _label_columns(table: Table, wanted: ScenarioColumns) -> tuple[int, int]:
    place, attack = table.origin.place(), common.attack_column(table, wanted)
    nodes = wanted.holding("node", table.names)
    if wanted.node is not None:
        nodes = [naming.named(table.names, wanted.node, "node", place)]
    if attack is None:
        wide.refuse_transposed(table, wanted, [])
    if attack is None or not nodes:
        role = "attack" if attack is None else "node"
        raise InputError(
            f"{place}cannot tell which of the columns {naming.listed(table.names)} holds the "
            f"{role}s, and they are not named after nodes; pass {role}= its name, or add a header "
            "such as attack, node, threshold"
        )
    if attack == nodes[0]:
        raise InputError(f"{place}attack= and node= name one column; pass two")
    return attack, nodes[0]


def _hitting_rows(
    table: Table, node: int, codes: np.ndarray, amounts: list[np.ndarray], wanted: ScenarioColumns
) -> np.ndarray:
    """All rows but those of the attacks that hit nothing: they have no node, and no amounts."""
    cells = table.cells[node]
    has_word = any(str(label).lower() in MISSING for label in wanted.network.nodes)
    if has_word and not table.from_text:  # pandas makes an empty cell of a label such as NA
        return np.arange(len(table))
    named = is_filled(cells)
    if not has_word and cells.dtype == object:
        named &= cells != "NA"  # R's empty cell
    kept = (np.bincount(codes, named) > 0)[codes]
    for row in np.flatnonzero(~kept).tolist():
        kept[row] = any(not is_missing(each[row]) and each[row] != 0 for each in amounts)
    if kept[-1] and not named[-1]:
        for word in filter(totals.is_total, (column[-1] for column in table.cells)):
            raise totals.refusal(table.origin.place(-1), word, "a row of totals", "an attack")
    return np.flatnonzero(kept)


def _positions(table: Table, column: int, wanted: ScenarioColumns) -> np.ndarray:
    """Where the node of each row stands in the network."""
    codes, found = table.coded([column], "a node")
    positions = np.array([*map(wanted.position, found)], np.int64)[codes.ravel()]
    for row in np.flatnonzero(positions < 0)[:1].tolist():
        label, place = table.cells[column][row], table.origin.place(row)
        parts = re.split(r"""['"]?\s*[;,|/+ ]\s*['"]?""", str(label).strip("[](){}'\""))
        if sum(wanted.position(part) >= 0 for part in parts) > 1:
            raise InputError(
                f"{place}the cell {shown(label)} lists several nodes; give each a "
                f"{table.origin.unit} of its own, as pandas does with str.split and explode"
            )
        raise InputError(
            place
            + wanted.stray(label)
            + ", or remove the row if it holds totals" * totals.is_total(label)
        )
    return positions


def _varies(cells: np.ndarray, groups: np.ndarray) -> bool:
    """Whether two rows of one group have different entries."""
    import pandas as pd

    filled = is_filled(cells)
    pairs = pd.DataFrame({"group": groups[filled], "cell": cells[filled].astype(str)})
    return bool(pairs.drop_duplicates()["group"].duplicated().any())


def _refuse_states(
    rows: Records, attacks: np.ndarray, nodes: np.ndarray, is_full: bool, wanted: ScenarioColumns
) -> None:
    """A simulator may list every node, with a column that says which of them were hit."""
    for name in rows.names:
        if name in rows.used or naming.is_id_or_coordinate(name):
            continue
        cells = rows.column(name)
        flags = all(vocabulary.mark(cell) is not None for cell in cells[:1000].tolist())
        telling = (flags or _STATE.fullmatch(naming.folded(name))) and _varies(cells, nodes)
        if (is_full or telling) and _varies(cells, attacks):
            cause = "every attack lists every node" if is_full else "every row is a hit"
            raise InputError(
                f"{rows.origin.place()}{cause}, but column {shown(name)} is not read, and may say "
                "which nodes are hit; keep only the rows of those, drop the column if all are hit, "
                f"or pass {wanted.keyword('threshold')}={shown(name)} if it holds their needs"
            )


def _refuse_unread(
    rows: Records, codes: np.ndarray, columns: dict[str, Any], wanted: ScenarioColumns
) -> None:
    """Refuse numbers that could be those of a keyword that is at its default."""
    aside = [role for role in _ROLES if getattr(wanted, role) is False]
    defaults = [role for role in _ROLES if columns[role] is None and role not in aside]
    if wanted.weighed and "probability" in defaults:
        defaults.remove("probability")
    labelling = [i for role in ("attack", "node") for i in wanted.holding(role, rows.names)]
    left = unread.amounts(rows, [*columns.values(), *(rows.names[i] for i in labelling)])
    # False with no column of its own to leave aside says that the user has seen the others.
    seen = any(not naming.matching(rows.names, role) for role in aside)

    def could_be(name: Any, role: str) -> bool:
        suggested = [each for each in _ROLES if common.comes_close(name, each)]
        if suggested and not {*suggested} & {*defaults}:
            return False
        if role == "probability" and len(codes) > codes.max() + 1:
            return not _varies(rows.column(name), codes)
        return role in suggested or role == "threshold" or not seen

    left = [name for name in left if any(could_be(name, role) for role in defaults)]
    if left:
        if "probability" in defaults:
            common.refuse_return_periods(rows.origin.place(), left)
            defaults.sort(key=lambda role: not common.comes_close(left[0], role))
        effect = f"the defaults would stand for {', '.join(defaults)}"
        unread.refuse(rows.origin.place(), left, defaults, "False", effect)
