"""A program restated so that a solver can see its small numbers beside its large ones.

Take a node worth 1 beside one worth 1e9. A solver scales their row by the larger, so the smaller
falls within its tolerance, and it proves a false optimum. But once a point that loses 5 is known,
a better one leaves at most 5e-9 of the large node short. Counted in such steps, both nodes have
coefficients near 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.solvers.program import Program

_WIDE = 1e4  # a ratio of coefficients in one row, past which a solver may overlook the smaller
_CLOSER = 10  # a smaller gain in scale is not worth another run
_ROUNDS = 4  # enough to lead from a cost through a variable of the user's to the nodes
_ROUNDING = 1e-14  # of a sum of terms
_FINEST_ROW = 1e-6  # of its terms' size; to magnify a row further would magnify their rounding


def is_wide(program: Program) -> bool:
    """Whether the cost or a row has coefficients of very different sizes."""
    rows = abs(_with_cost(program))
    largest = np.repeat(rows.max(axis=1).toarray().ravel(), np.diff(rows.indptr))
    return bool((rows.data * _WIDE < largest).any())


class Zoom(NamedTuple):
    """A program whose point `z` stands for ``origin + step * z``. It lacks the origin's cost."""

    program: Program
    origin: np.ndarray
    step: np.ndarray

    @classmethod
    def whole(cls, program: Program) -> "Zoom":
        """The program as it is."""
        return cls(program, np.zeros(len(program.cost)), np.ones(len(program.cost)))

    @classmethod
    def below(cls, program: Program, cutoff: float) -> "Zoom":
        """One that keeps every point which costs at most `cutoff`."""
        lower, upper = _implied_bounds(program, cutoff)
        narrow = (upper - lower < 1) & (program.lower < program.upper)
        origin = np.where(narrow, np.where(upper == program.upper, upper, lower), 0.0)
        step = np.where(narrow, upper - lower, 1.0)
        matrix = sparse.csr_array(program.matrix * step)
        taken, size = program.matrix @ origin, abs(program.matrix) @ np.abs(origin)
        largest = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), _FINEST_ROW * size)
        factor = 1 / np.where(largest > 0, np.minimum(largest, 1.0), 1.0)
        matrix = sparse.csr_array(matrix * factor[:, None])
        matrix.eliminate_zeros()
        divisor = np.where(step > 0, step, 1.0)
        zoomed = replace(
            program,
            cost=program.cost * step,
            matrix=matrix,
            row_lower=(program.row_lower - taken) * factor,
            row_upper=(program.row_upper - taken) * factor,
            lower=np.where(narrow, (lower - origin) / divisor, program.lower),
            upper=np.where(narrow, (upper - origin) / divisor, program.upper),
        )
        return cls(zoomed, origin, step)

    def is_closer_than(self, other: "Zoom") -> bool:
        """Whether some column now counts in far smaller steps, or is fixed."""
        return bool((self.step * _CLOSER < other.step).any())


def _with_cost(program: Program) -> sparse.csr_array:
    rows = sparse.csr_array(sparse.vstack([program.matrix, sparse.csr_array([program.cost])]))
    rows.eliminate_zeros()
    return rows


def _implied_bounds(program: Program, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """The columns' bounds, tightened by what each row leaves when its other terms are least."""
    terms = sparse.coo_array(sparse.vstack([_with_cost(program), -program.matrix]))
    limits = np.concatenate([program.row_upper, [cutoff], -program.row_lower])
    counted = np.isfinite(limits[terms.row]) & (terms.data != 0)
    rows, columns, factors = terms.row[counted], terms.col[counted], terms.data[counted]
    lower, upper, rising = program.lower.copy(), program.upper.copy(), factors > 0
    for _ in range(_ROUNDS):
        least = factors * np.where(rising, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0.0
        total, size, unknown = (np.bincount(rows, x)[rows] for x in (least, abs(least), endless))
        room = limits[rows] - (total - least) + _ROUNDING * (size + np.abs(limits[rows]))
        bounds = np.where(unknown > endless, np.inf, room) / factors
        np.minimum.at(upper, columns[rising], bounds[rising])
        np.maximum.at(lower, columns[~rising], bounds[~rising])
        lower = np.where(program.integer, np.ceil(lower), lower)
        upper = np.where(program.integer, np.floor(upper), upper)
    upper = np.maximum(upper, program.lower)  # the bounds cross if no point is so cheap
    return np.minimum(lower, upper), upper
