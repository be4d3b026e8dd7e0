"""Reading a game's attacks from a long or a wide table."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dca.common import checks
from dca.errors import InputError
from dca.io import files, labels, long, wide, workbook
from dca.io.grid import Grid
from dca.io.scenario_columns import Chances, ScenarioColumns
from dca.io.table import Table, frame_table
from dca.io.text import TextGrid
from dca.io.workbook import Workbook
from dca.model.arguments import naming
from dca.model.arguments.attacks import ListedAttacks
from dca.model.arguments.numerals import is_number
from dca.model.arguments.parameters import Parameter
from dca.model.game import Game
from dca.model.network import Network

if TYPE_CHECKING:
    import pandas as pd


def read_scenarios(
    network: Network,
    table: str | os.PathLike[str] | pd.DataFrame,
    *,
    attack: str | None = None,
    node: str | None = None,
    threshold: str | bool | None = None,
    value: str | bool | None = None,
    probability: str | bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    minimum: Parameter = None,
    capacity: Parameter = None,
    unit: float | None = None,
    probabilities: Mapping[Any, float] | None = None,
    partial: bool = False,
    max_sites: int | None = None,
    opening_cost: Parameter = None,
    transfer_cost: Parameter = None,
) -> Game:
    """Build a game from a table with a row for each node that each attack hits.

    Parameters
    ----------
    network : Network
    table : str, path or pandas.DataFrame
        It has the columns `attack` and `node`. It may have `threshold` and `value`, which are the
        node's in that attack, and the attack's `probability`. An attack whose node is empty hits
        nothing. A wide table has a row for each attack and a column for each node instead: its
        cells are thresholds, and 0 or an empty cell is no hit.
    attack, node, threshold, value, probability : str, optional
        The names of those columns, if they are unusual. False leaves a column of numbers aside,
        and is needed if one is unread.
        In a wide table, `threshold` says whether the cells are thresholds or only mark the hits,
        and ``value=True`` makes them the values too, so that a partial loss is the unmet demand.
    sheet, encoding, decimal : str, optional
        As in `read_network`.
    minimum, capacity, unit, probabilities, partial, max_sites, opening_cost, transfer_cost
        As in `Game`.

    Raises
    ------
    InputError
        If the table is faulty or ambiguous. The message gives the line, cause and remedy.

    Examples
    --------
    >>> import networkx as nx, pathlib, tempfile
    >>> network = Network.from_networkx(nx.path_graph("abc"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "storms.csv")
    ...     _ = path.write_text("attack,node,threshold\\nwest,a,5\\nwest,b,2\\neast,c,4\\n")
    ...     game = read_scenarios(network, path)
    >>> game.thresholds["west"]
    {'a': 5.0, 'b': 2.0}
    """
    checks.instance(network, "network", Network, "pass the network first, and then the table")
    files.check_options(decimal, sheet=sheet, encoding=encoding)
    weighed = probabilities is not None
    wanted = ScenarioColumns(network, attack, node, threshold, value, probability, weighed)
    content = None
    if isinstance(table, (str, os.PathLike)):
        content = workbook.opened(table, "table", sheet, "sheet", encoding, decimal)
        cells = table_in(_grid(content, sheet, wanted), wanted)
    elif (sheet, encoding) != (None, None):
        raise InputError("sheet= and encoding= are for files; leave them out for a DataFrame")
    else:
        remedy = "pass a frame or the path of a file, or give a mapping to Game(network, attacks=)"
        cells = frame_table(table, "scenarios", decimal, remedy)
    attacks, chances = attacks_in(cells, wanted, content if isinstance(content, Workbook) else None)
    return Game(
        network,
        attacks=attacks,  # type: ignore[arg-type]
        probabilities=probabilities if chances is None else chances,
        minimum=minimum,
        capacity=capacity,
        unit=unit,
        partial=partial,
        max_sites=max_sites,
        opening_cost=opening_cost,
        transfer_cost=transfer_cost,
    )


def attacks_in(
    table: Table, wanted: ScenarioColumns, book: Workbook | None
) -> tuple[ListedAttacks, Chances]:
    """The attacks of a table in either layout, and any probabilities. It may be from a `book`."""
    is_wide = not wanted.heads_long(table.names) and wanted.heads_wide(table.names, table.from_text)
    attacks, chances = (wide if is_wide else long).read(table, wanted)
    if chances is not None and wanted.weighed:
        raise InputError(
            f"{table.origin.place()}the table has probabilities too; leave probabilities= out, or "
            "pass probability=False to leave the column aside"
        )
    if book is not None and chances is None and wanted.probability is None and not wanted.weighed:
        _refuse_other_sheets(book, table, attacks.names, wanted)
    return attacks, chances


def _grid(content: Workbook | files.Text, sheet: str | None, wanted: ScenarioColumns) -> Grid:
    if not isinstance(content, Workbook):
        return TextGrid(content.text, content.origin, wanted.heads)
    fitting = content.having(lambda grid: grid.header(wanted.heads_long) is not None)
    fitting = fitting or content.having(lambda grid: _is_wide(grid, wanted))
    return content.sheet(sheet, fitting, "scenarios", "sheet")


def _is_wide(grid: Grid, wanted: ScenarioColumns) -> bool:
    """Whether a header names nodes. Below a fuller row, such cells are a row of another table."""
    top = grid.header(wanted.heads_wide)
    return top is not None and top <= grid.fullest()


def table_in(grid: Grid, wanted: ScenarioColumns) -> Table:
    """The rows below the header. Failing one, below the fullest row, which the error then lists."""
    if not grid.head:
        raise InputError(f"{grid.origin.place()}no rows; add one for each node that is hit")
    top = grid.header(wanted.heads_long)
    if top is None and _is_wide(grid, wanted):
        top = grid.header(wanted.heads_wide)
    if top is None:
        return grid.table(grid.fullest())
    # pandas writes a pivot table's columns on two rows, and then the name of its index on a third.
    header, around = grid.head[top], grid.head[max(top - 1, 0) : top + 2]
    if top and len(around) == 3 and len(around[2].filled) == 1 and around[0].cells[0] is None:
        raise InputError(
            f"{grid.place(header)}the table has two header rows, as a pivot table may; keep only "
            "the one that names the nodes, as with pivot.droplevel(0, axis=1) in pandas"
        )
    table = grid.table(top)
    if top:
        attacks = [cell for i in wanted.holding("attack", table.names) for cell in table.cells[i]]
        grid.refuse_data_above(top, {*map(labels.as_text, [*wanted.network.nodes, *attacks])})
    return table


def _refuse_other_sheets(book: Workbook, table: Table, names: Any, wanted: ScenarioColumns) -> None:
    """A sheet with a number for each attack may hold their probabilities."""
    known = {*map(labels.spelling, names)}
    of_nodes = not known.isdisjoint(map(labels.spelling, wanted.network.nodes))

    def weighs_attacks(grid: Grid) -> bool:
        if (
            grid.origin.name == table.origin.name
            or grid.header(wanted.heads_long) is not None
            or _is_wide(grid, wanted)
        ):
            return False
        headed = grid.header(lambda names: wanted.holding("attack", names)) is not None
        numbers = sum(is_number(cell) and cell not in known for cell in grid.head[-1].filled)
        return bool(numbers and (headed or not of_nodes) and workbook.lists(grid, known, headed))

    if others := book.having(lambda grid: grid.head and weighs_attacks(grid)):
        raise InputError(
            f"{table.origin.place()}the numbers for the attacks on sheet {naming.listed(others)} "
            "are not read, so all would be equally likely; pass those as probabilities=, copy them "
            "to a column of this sheet, or pass probability=False to leave them aside"
        )
