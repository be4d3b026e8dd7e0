"""Wide tables of scenarios, with a row for each attack and a column for each node."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import labels, margins, totals, vocabulary
from dca.io import scenario_columns as common
from dca.io.scenario_columns import Chances, ScenarioColumns
from dca.io.table import Table
from dca.model.arguments import naming, numerals, parameters, unread
from dca.model.arguments.attacks import ListedAttacks
from dca.model.arguments.records import Columns, Records, is_filled, objects
from dca.model.network import parts_of

_MOST_MARKS = 20  # spellings of yes and no
_LARGE = 1e100  # far below amounts whose sum a float cannot hold


def read(table: Table, wanted: ScenarioColumns) -> tuple[ListedAttacks, Chances]:
    """The attacks, and their probabilities if the table has them."""
    place = table.origin.place()
    if wanted.value not in (None, False, True) or wanted.threshold not in (None, False, True):
        raise InputError(
            f"{place}the table has a column for each node, whose cells are thresholds; leave "
            "threshold= and value= out, pass value=True to make them the values too, or give a row "
            "for each node that each attack hits"
        )
    column = common.attack_column(table, wanted)
    positions = {i: wanted.position(name, heading=True) for i, name in enumerate(table.names)}
    across = {i: node for i, node in positions.items() if node >= 0 and i != column}
    for i, _ in labels.repeats(across.values()):
        node = wanted.network.nodes[[*across.values()][i]]
        raise InputError(f"{place}node {shown(node)} has two columns; keep one")
    if column is None:
        refuse_transposed(table, wanted, [*across.values()])
        table, column = _with_names(table, wanted, across)
    codes, attacks = common.attack_codes(table, column)
    rows = table.records("attack", objects(attacks.items)[codes], {column, *across})
    labels.refuse_repeats(rows, f"with a column for each node, give each one {table.origin.unit}")
    probability = wanted.number_column(rows, "probability")
    _refuse_other_columns(rows, probability, wanted)
    keys, amounts = _hits(table, across, wanted)
    found = common.listed(attacks, keys, len(wanted.network))
    chances = common.chances(rows, codes, attacks, probability)
    margins.refuse(attacks, found, amounts, chances, wanted.weighed)
    return _with_numbers(found, amounts, wanted, place), chances


def refuse_transposed(table: Table, wanted: ScenarioColumns, across: list[int]) -> None:
    """Refuse a table whose rows are the nodes, while its columns, which name `across`, are not."""
    size = len(wanted.network)
    if not 0 < len(table) <= size or len(across) == size or len(table.names) < 2:
        return
    entries = [cell for column in table.cells[1:] for cell in column[:10].tolist()]
    if not all(numerals.is_number(cell) or _mark(cell) is not None for cell in entries):
        return
    first = table.cells[0] if wanted.position(table.names[0], heading=True) < 0 else None
    for cells in (first, table.index):
        down = {-1} if cells is None else {wanted.position(str(cell)) for cell in cells}
        if -1 not in down and len(down) == (size if across else len(table)):
            raise InputError(
                f"{table.origin.place()}the rows are the nodes, and the columns are not; transpose "
                "the table, so that each row is an attack, as with frame.T. If the rows are "
                "attacks already, call their column 'attack', or "
                f"pass {wanted.keyword('attack')}= its name"
            )


def _with_names(table: Table, wanted: ScenarioColumns, across: dict[int, int]) -> tuple[Table, int]:
    """The table with a column of the attacks' names: its first, its index, or a count."""
    first = table.names[0]
    if 0 not in across and not naming.matching([first], wanted.probability or "probability"):
        # Numbers under another name may be those of a node that is misspelt.
        if naming.is_index(first) or not any(map(numerals.is_number, table.cells[0].tolist())):
            return table, 0
        if table.index is None or not numerals.is_number(first):
            raise InputError(
                f"{table.origin.place()}{shown(first)} is no node{wanted.unknown(first)}; correct "
                f"it, or pass {wanted.keyword('attack')}={shown(first)} if that column names the "
                "attacks"
            )
    names = np.arange(len(table)) if table.index is None else table.index
    return replace(table, names=[*table.names, ""], cells=[*table.cells, names]), len(table.names)


def _refuse_other_columns(rows: Records, probability: Any, wanted: ScenarioColumns) -> None:
    """Numbers or marks under any other name may be a node's, or the probabilities."""
    place = rows.origin.place()
    others = [name for name in rows.names if name != probability]
    others = [name for name in others if not vocabulary.scenario_columns("attack", [name])]
    amounts = unread.amounts(rows, ())
    for name in others:
        marks = {*map(_mark, rows.column(name)[:1000].tolist())}
        if name not in amounts and (None in marks or True not in marks):
            continue
        is_chance = common.comes_close(name, "probability")
        near = "" if is_chance else wanted.unknown(name)
        if near or labels.whole(name) is not None:
            raise InputError(
                f"{place}column {shown(name)} is no node of the network{near}; name each column "
                "after a label from network.nodes, or remove it"
            )
        if wanted.probability is None and probability is None and not wanted.weighed:
            common.refuse_return_periods(place, [name])
        elif is_chance or wanted.probability is False:
            continue
        use = f"probability={shown(name)} to use them, or " * (probability is None)
        raise InputError(
            f"{place}the numbers under {shown(name)} are not read, as no node has that name; "
            + ("remove the column of totals" if totals.is_total(name) else "correct or remove it")
            + f", or pass {use}probability=False to leave them aside" * (probability is None)
        )


def _mark(cell: Any) -> bool | None:
    return False if numerals.is_missing(cell) else vocabulary.mark(cell)


def _marks(spelt: list[Any], are_marks: bool) -> np.ndarray | None:
    """Which of the distinct cells mark a hit, unless they are amounts."""
    if len(spelt) > _MOST_MARKS:
        return None
    flags = [not numerals.is_missing(x) and vocabulary.flag(labels.as_text(x)) for x in spelt]
    words = [cell for cell, flag in zip(spelt, flags, strict=True) if flag is None]
    if not words:
        return np.array(flags) if any(vocabulary.mark(x) is not None for x in spelt) else None
    # Any one sign will do, once the user has said that the cells are marks.
    if are_marks and len(words) == 1 and True not in flags and not re.search(r"[\d#?]", str(words)):
        return np.array([flag is None for flag in flags])
    return None


def _hits(
    table: Table, across: dict[int, int], wanted: ScenarioColumns
) -> tuple[np.ndarray, np.ndarray | None]:
    """The rising key of each hit, and its amount, unless the cells are words that mark the hits."""
    import pandas as pd

    columns = [table.cells[i] for i in across]
    filled = [np.flatnonzero(is_filled(c) if c.dtype == object else c) for c in columns]
    rows = np.concatenate(filled)
    nodes = np.repeat([*across.values()], [*map(len, filled)])
    parts = [cells[at] for cells, at in zip(columns, filled, strict=True)]
    keys = rows * len(wanted.network) + nodes
    order = np.argsort(keys, kind="stable")
    keys, cells = keys[order], np.concatenate(parts)[order]
    if cells.dtype != object and ((cells > 0) & (cells < _LARGE)).all():
        return keys, cells.astype(float)  # nothing to read or to refuse
    rows, nodes = rows[order], nodes[order]
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # a cell such as a list, which is refused below
        codes, distinct = np.arange(len(cells)), cells
    spelt = distinct.tolist()
    if (marks := _marks(spelt, wanted.threshold is False)) is not None:
        return keys[marks[codes]], None
    # Each spelling is read once, and its first cell stands for it in a message.
    firsts = labels.first_rows(codes)
    items, origin = objects(wanted.network.nodes)[nodes[firsts]], table.origin.take(rows[firsts])
    entries = Records("node", items, Columns({"cell": distinct}, len(firsts)), origin)
    # R writes NA for every empty cell. Beside other ways to say "no hit", it is a missing number.
    is_full = len(cells) == len(table) * len(across) and "0" not in spelt and 0 not in spelt
    for row, cell in enumerate(spelt) if not is_full else ():
        if isinstance(cell, str) and cell.isascii() and cell != "-" and numerals.is_missing(cell):
            raise InputError(
                f"{entries.subject(row)} has no number, but {shown(cell)}; fill it in, or write 0 "
                "if the node is not hit"
            )
    amounts = parameters.column_numbers(wanted.keyword("threshold"), "cell", entries, "", 0.0)[
        codes
    ]
    return keys[amounts > 0], amounts[amounts > 0]


def _with_numbers(
    found: ListedAttacks, amounts: np.ndarray | None, wanted: ScenarioColumns, place: str
) -> ListedAttacks:
    if amounts is None:
        if wanted.threshold or wanted.value:
            raise InputError(
                f"{place}the cells only mark the hits, and give no thresholds or values; leave "
                "threshold= and value= out"
            )
        return found
    usual = parts_of(wanted.network).thresholds[found.hits.indices]
    if wanted.threshold is None and (amounts == 1).all() and (usual != 1).any():
        raise InputError(
            f"{place}every cell is 0 or 1, which may only mark the hits; pass threshold=False to "
            "keep the network's thresholds, or threshold=True if each hit node needs 1"
        )
    return found._replace(
        thresholds=None if wanted.threshold is False else amounts,
        values=amounts if wanted.value else None,
    )
