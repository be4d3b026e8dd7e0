"""Named columns of cells, from a file or a data frame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.checks import shown
from dca.common.frozen import plain
from dca.errors import InputError
from dca.io import labels
from dca.model.arguments import numerals
from dca.model.arguments.records import Columns, Origin, Records, objects


@dataclass(frozen=True)
class Table:
    """An empty cell is None, and a missing name is ''."""

    origin: Origin
    names: list[Any]
    cells: list[np.ndarray]  # column by column
    from_text: bool = True  # False for a data frame, whose cells have their types already
    index: np.ndarray | None = None  # the unnamed index of a data frame

    def __len__(self) -> int:
        return len(self.origin.lines)

    def take(self, rows: np.ndarray) -> Table:
        cells = [column[rows] for column in self.cells]
        return replace(self, origin=self.origin.take(rows), cells=cells, index=None)

    def coded(self, columns: Sequence[int], what: str, note: str = "") -> tuple[np.ndarray, list]:
        """The distinct labels of some columns as they appear, and each cell's place among them.

        Each cell must name `what`, and `note` ends the error if one does not.
        """
        import pandas as pd

        parts = [self.cells[i] for i in columns]
        if len({part.dtype for part in parts}) > 1:
            parts = [part.astype(object) for part in parts]
        cells = np.column_stack(parts).ravel()
        try:
            codes, found = pd.factorize(cells)
            stand_ins = [self.from_text and labels.is_placeholder(cell) for cell in found.tolist()]
            faulty = np.array([*stand_ins, True])[codes]  # an empty cell has the code -1
        except TypeError:
            faulty = np.array([not pd.api.types.is_hashable(cell) for cell in cells])
        for at in np.flatnonzero(faulty)[:1].tolist():
            row, column = divmod(at, len(columns))
            fault = "is empty" if cells[at] is None else f"holds {shown(cells[at])}, not a label"
            if cells[at] is None and not self.from_text:
                fault += " (pandas reads NA as missing unless keep_default_na=False)"
            raise InputError(
                f"{self.origin.place(row)}column {shown(self.names[columns[column]])} {fault}; "
                f"name {what} there, or remove the {self.origin.unit}"
                + (" if it is a second header or gives units" if row == 0 else "")
                + note
            )
        return codes.reshape(-1, len(columns)), found.tolist()

    def labelled(self, column: int, kind: str) -> tuple[np.ndarray, Records]:
        """Each row's position among the items that a column names, and those as they appear."""
        codes, found = self.coded([column], f"a{'n' * (kind[0] in 'aeiou')} {kind}")
        names = labels.typed(found, self.from_text)
        firsts, merged = labels.distinct(names)
        codes, names = merged[codes.ravel()], [names[i] for i in firsts.tolist()]
        origin = self.origin.take(labels.first_rows(codes))
        return codes, Records(kind, names, Columns({}, len(names)), origin)

    def records(self, kind: str, items: Any, used: Collection[int]) -> Records:
        """An item for each row, with the columns that are not `used` as its attributes."""
        free = [i for i in range(len(self.names)) if i not in used]
        repeats = Counter(self.names[i] for i in free)
        others: dict[Any, np.ndarray] = {}
        for i in free:
            name, cells = self.names[i], self.cells[i]
            if name != "":
                # Neither of two columns keeps their name, so that no option takes one by chance.
                others[f"{name} (column {i + 1})" if repeats[name] > 1 else name] = cells
            elif any(cell is not None for cell in cells):
                others[f"column {i + 1}"] = cells
        if self.from_text:
            others = numerals.typed(others, self.origin)
        origin = replace(self.origin, point_is_usual=False)  # what is still text is in doubt
        return Records(kind, items, Columns(others, len(self)), origin)


def frame_table(frame: Any, name: str, decimal: str | None, remedy: str) -> Table:
    """The columns of a frame as plain values. A named index counts as columns."""
    import pandas as pd

    checks.instance(frame, name, pd.DataFrame, remedy)
    if frame.columns.nlevels > 1:
        raise InputError(
            f"the {name} frame has two header rows or more; keep one, as with "
            "frame.droplevel(0, axis=1)"
        )
    named = [
        frame.index.get_level_values(level)
        for level, title in enumerate(frame.index.names)
        if title is not None and title not in frame.columns
    ]
    series = named + [column for _, column in frame.items()]
    index = objects(frame.index.tolist())
    has_gaps = any(frame.index.get_level_values(i).hasnans for i in range(frame.index.nlevels))
    return Table(
        Origin(f"the {name} frame", "row", index, decimal, point_is_usual=False),
        [plain(column.name) for column in series],
        [_cells(column) for column in series],
        from_text=False,
        index=None if named or has_gaps else index,
    )


def _cells(column: Any) -> np.ndarray:
    import pandas as pd

    if column.dtype.kind in "iuf" and not column.hasnans:
        return np.array(column.to_numpy())  # a copy, since the frame may change
    if pd.api.types.infer_dtype(column) in ("string", "categorical"):
        codes, distinct = pd.factorize(column)  # so that each label is looked at once
        return objects([*map(_cell, distinct.tolist()), None])[codes]
    cells = objects(column.tolist() if column.dtype.kind == "f" else map(_cell, column.tolist()))
    cells[np.asarray(column.isna())] = None
    return cells


def _cell(cell: Any) -> Any:
    return None if isinstance(cell, str) and not cell.strip() else plain(cell)
