"""A warm linear program that gains columns, and gains and loses rows."""

import numpy as np
from scipy import sparse

from dca.solvers.warm import WarmProgram


class GrowingProgram(WarmProgram):
    """New rows and columns come last. It cannot be `refined`."""

    def add_rows(self, rows: np.ndarray | sparse.csr_array, lower: np.ndarray) -> None:
        """Add rows that must each come to at least their entry of `lower`."""
        self._highs.addRows(len(lower), lower, np.full(len(lower), np.inf), *_packed(rows))

    def drop_rows(self, rows: np.ndarray) -> None:
        """Remove some rows, which are given in rising order. The later ones move up."""
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def add_columns(self, columns: np.ndarray, costs: np.ndarray) -> None:
        """Add a column from 0 to 1 for each row of `columns`."""
        lower, upper = np.zeros(len(costs)), np.ones(len(costs))
        self._highs.addCols(len(costs), costs, lower, upper, *_packed(columns))
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)

    def set_cost(self, column: int, cost: float) -> None:
        """Give a column another cost."""
        self._highs.changeColCost(column, cost)


def _packed(lines: np.ndarray | sparse.csr_array) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    if isinstance(lines, np.ndarray):  # SciPy would take longer than a small solve
        owners, places = np.nonzero(lines)
        starts, entries = owners.searchsorted(np.arange(len(lines))), lines[owners, places]
    else:
        starts, places, entries = lines.indptr[:-1], lines.indices, lines.data
    return len(entries), starts.astype(np.int32), places.astype(np.int32), entries
