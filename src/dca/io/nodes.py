"""Node tables, and the final labels of a network's nodes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import hint, shown
from dca.errors import InputError
from dca.io import labels, totals, vocabulary
from dca.io.files import clean
from dca.io.grid import HEAD_ROWS, Grid
from dca.io.listing import Listing
from dca.io.table import Table
from dca.model.arguments import naming, unread
from dca.model.arguments.numerals import is_number
from dca.model.arguments.records import Columns, objects


class NodeColumns(NamedTuple):
    """The names that the user gave for the columns of a node table."""

    id: Any
    numbers: Sequence[str]  # of the thresholds and the values

    def evidence(self, names: Sequence[Any]) -> int:
        """How many of the columns that a node table is expected to have are among these."""
        ids = vocabulary.id_columns(names) if self.id is None else naming.matching(names, self.id)
        if not ids and any(map(is_number, names)):
            return 0
        wanted = {"threshold", "value", *self.numbers}
        return bool(ids) + sum(bool(naming.matching(names, name)) for name in wanted)


def node_table(grid: Grid, wanted: NodeColumns, listing: Listing) -> Table:
    """A node table, which needs a header since nothing else tells thresholds from values."""
    if not grid.head:
        raise InputError(f"{grid.origin.place()}the node table has no rows; add them")
    known = {*map(labels.as_text, listing.nodes.items)}
    merits = [
        (
            wanted.evidence(row.names),
            known.isdisjoint(row.names) and not any(map(is_number, row.filled)),
            len(row.filled),
        )
        for row in grid.head[:HEAD_ROWS]
    ]
    data = next((i for i, row in enumerate(grid.head) if i and known & {*row.names}), HEAD_ROWS)
    top = merits.index(max(merits[:data]))
    if not any(merits[top][:2]):
        raise InputError(
            f"{grid.place(grid.head[0])}the node table has no header; add a first "
            f"{grid.origin.unit} that names its columns, such as id, threshold and value"
        )
    grid.refuse_data_above(top, known)
    return grid.table(top)


def labelled(listing: Listing, id: Any, from_text: bool) -> Listing:
    """The network under its final labels, where there is no node table."""
    nodes = listing.nodes
    if id is not None and not listing.declared:
        raise InputError(f"id={shown(id)} names a column of the node table; pass nodes= too")
    if id is None:
        _refuse_clash(listing)
    elif id != "id" or id in nodes.names:
        key = nodes.names[naming.named(nodes.names, id, "id", nodes.origin.place())]
        if not (names := listing.captions(key)):
            raise InputError(
                f"{nodes.origin.place()}id={shown(id)}, but that attribute is missing or repeated "
                "on some nodes; give each node its own, or leave id out"
            )
        listing = listing.renamed(names)
    final = labels.typed(listing.nodes.items, from_text)
    if len(set(final)) == len(final):
        listing = listing.renamed(final)
    elif not listing.declared:  # as 7 and 7.0 are one
        firsts, codes = labels.distinct(final)
        listing = listing.on(replace(nodes, items=final).take(firsts), codes)
    if not listing.declared:
        labels.refuse_twins(listing.nodes, "list both in a node table if they are two")
        if from_text:
            _refuse_comments(listing)
    return listing


def joined(listing: Listing, table: Table, wanted: NodeColumns) -> Listing:
    """The network with the nodes of a table, in its order and with its columns."""
    if table.index is not None:
        table = replace(table, names=[*table.names, None], cells=[*table.cells, table.index])
    if listing.counted:
        listing, column = _counted_by(listing, table, wanted.id)
    else:
        key, column = _join(listing, table, wanted)
        listing = listing if key is None else listing.renamed(listing.captions(key))
    own, used = listing.nodes, [column, *[len(table.names) - 1] * (table.index is not None)]
    if len(table) > 1:
        refuse_footer(table, column, used, own.items)
    codes, found = table.coded([column], "a node")
    items = objects(labels.typed(found, table.from_text))[codes.ravel()].tolist()
    nodes = table.records("node", items, used)
    labels.refuse_repeats(nodes, "list each node once")
    rows = rows_of(items, own.items)
    for i in np.flatnonzero(rows < 0)[:1].tolist():
        raise InputError(
            f"{own.subject(i)} is not in {table.origin.name}{hint(own.items[i], items)}; add it "
            "there, or pass id= the column that holds such labels"
        )
    # A column of the table replaces the file's attribute, however either is spelt.
    replaced, cells = {*map(naming.folded, nodes.names)}, {}
    for name in own.names:
        if naming.folded(name) not in replaced:
            cells[name] = np.full(len(items), None)
            cells[name][rows] = own.column(name)
    cells |= {name: nodes.column(name) for name in nodes.names}
    return listing.on(replace(nodes, data=Columns(cells, len(items))), rows)


def rows_of(cells: Any, own: Sequence[Any]) -> np.ndarray:
    """The row in which each of the `own` labels stands, or -1."""

    def spelt(label: Any) -> Hashable:
        return labels.spelling(clean(label) if isinstance(label, str) else label)

    index = {cell: row for row, cell in enumerate(cells) if cell.__hash__ is not None}
    if not all(map(index.__contains__, own)):
        by_spelling = {spelt(cell): row for cell, row in index.items()}
        index = {label: by_spelling.get(spelt(label), -1) for label in own} | index
    return np.array([*map(index.__getitem__, own)], np.int64)


def _join(listing: Listing, table: Table, wanted: NodeColumns) -> tuple[Any, int]:
    """The attribute that the table knows the nodes by, or None for their labels, and its column."""
    place, keys = table.origin.place(), [*map(naming.folded, table.names)]
    owns: dict[Any, list[Any]] = {None: listing.nodes.items}
    for key in listing.nodes.names:
        if naming.folded(key) in ("name", "label", naming.folded(wanted.id or "")):
            owns |= {key: found} if (found := listing.captions(key)) else {}
    amounts = {"threshold", "value", *map(naming.folded, wanted.numbers)}
    columns = [i for i in vocabulary.id_columns(table.names) if keys[i] in vocabulary.SURE_IDS]
    if wanted.id is not None:
        columns = [naming.named(table.names, wanted.id, "id", place)]
    elif not columns or len(owns) > 1:
        columns = [i for i, key in enumerate(keys) if key not in amounts]
    # A column with the name of an attribute holds that attribute.
    namesakes = {naming.folded(key): key for key in owns if key is not None}
    if "id" in keys and (rows_of(table.cells[keys.index("id")].tolist(), owns[None]) >= 0).all():
        namesakes["id"] = None
    joins = {
        (key, i): rows_of(table.cells[i].tolist(), own)
        for i in columns
        for key, own in owns.items()
        if namesakes.get(keys[i], key) == key
    }
    fits = {join: int((rows >= 0).sum()) for join, rows in joins.items()}
    full = [join for join in joins if fits[join] == len(listing.nodes.items)]
    # Beside a usual name that has some of the labels, other numbers have them all by chance.
    if usual := [(key, i) for key, i in joins if fits[key, i] and keys[i] in vocabulary.IDS]:
        index = [j for j in full if len(owns) == 1 and naming.is_index(table.names[j[1]] or "")]
        full = [join for join in full if join in usual] or index
    if full and all(np.array_equal(joins[full[0]], joins[join]) for join in full):
        return min(
            full, key=lambda join: (join[0] is not None, keys[join[1]] not in vocabulary.SURE_IDS)
        )
    if not full and (len(joins) == 1 or any(fits.values())):
        return max(usual or joins, key=fits.__getitem__)  # whose missing label is then named
    calls = [*dict.fromkeys(f"id={shown(table.names[i])}" for _, i in full if table.names[i])]
    remedy = f"pass {' or '.join(calls) or 'id= the column that identifies the nodes'}"
    if len({i for _, i in full}) == 1:
        remedy = "that one fits both the file's ids and its names, so call it 'id' or 'name'"
    raise InputError(
        f"{place}cannot tell which of the columns {naming.listed(filter(None, table.names))} holds "
        f"the labels of the network; {remedy}"
    )


def _counted_by(listing: Listing, table: Table, id: Any) -> tuple[Listing, int]:
    """A matrix without labels under those of a node table, and the column that has them."""
    place, size = table.origin.place(), len(listing.nodes.items)
    usual = [*vocabulary.id_columns(table.names), 0][0]
    column = usual if id is None else naming.named(table.names, id, "id", place)
    given = table.cells[column].tolist()
    numbers = {*map(labels.whole, given)}
    if numbers >= {*range(size)}:
        return listing, column
    if numbers == {*range(1, size + 1)}:
        return listing.renamed([*range(1, size + 1)]), column
    if len(given) != size or id is None:
        raise InputError(
            f"{place}the matrix has no labels, and column {shown(table.names[column])} does not "
            f"number its {size} rows; give the table a row for each, in the same order, and pass "
            "id= the column of their labels"
        )
    return listing.renamed(given), column


def refuse_footer(table: Table, column: int, used: list[int], linked: Sequence[Any]) -> None:
    """A last row without edges may be a note, or the totals."""
    last, place = table.cells[column][-1], table.origin.place(-1)
    if rows_of(linked, [last if last.__hash__ else None])[0] >= 0:
        return
    others = [cells[-1] for i, cells in enumerate(table.cells) if i not in used]
    for word in filter(totals.is_total, [last, *others]):
        raise totals.refusal(place, word, "a row of totals", "a node")
    if totals.is_note(last) and others and all(cell is None for cell in others):
        raise totals.refusal(place, last, "a note", "a node")
    rows = table.records("node", table.cells[column], used)
    columns = [rows.column(name).tolist() for name in unread.amounts(rows, ())]
    columns = [cells for cells in columns if {*map(type, cells)} <= {int, float}]
    amounts = np.array(columns, dtype=float).reshape(-1, len(table)).T
    if len(table) > 3 and totals.adds_up(amounts[-1], amounts[:-1].sum(axis=0)):
        raise totals.refusal(place, last, "the sum of the other rows", "a node")


def _refuse_clash(listing: Listing) -> None:
    """igraph numbers the nodes anew, so that node 0 may be the one that its user calls 2."""
    names = listing.captions("name")
    ids = [*map(labels.as_text, listing.nodes.items)] if names else []
    if names != ids and not set(names).isdisjoint(ids):
        row = next(i for i, name in enumerate(names) if name != ids[i])
        raise InputError(
            f"{listing.nodes.subject(row)} has the name {shown(names[row])}, and some names are "
            "ids too; pass id='name' to label the nodes by their names, or id='id' to keep the ids"
        )


def _refuse_comments(listing: Listing) -> None:
    """A row that starts with # or % and no space may be an edge that was switched off."""
    nodes = listing.nodes
    marked = [i for i, label in enumerate(nodes.items) if str(label)[:1] in "#%"]
    if 0 < len(marked) < len(nodes.items):
        for row in np.setdiff1d(marked, listing.edges.items.ends[:, 1])[:1].tolist():
            raise InputError(
                f"{nodes.subject(row)} may be the start of a comment; put a space after the sign "
                "if it is, or list the node in a node table"
            )
