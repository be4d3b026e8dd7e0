"""A linear or mixed-integer program in a form that every solver can read."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.display import counted
from dca.common.tolerances import PRECISION
from dca.common.warning import warn
from dca.errors import InputError
from dca.solvers import files

_SMALLEST = 1e-12  # HiGHS cannot be made to keep a smaller coefficient


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Program:
    """Minimise ``cost @ x`` with ``row_lower <= matrix @ x <= row_upper``, ``lower <= x <= upper``.

    One number in place of an array stands for every row or column. Arrays of the right type are
    shared, not copied, and never changed.

    Attributes
    ----------
    cost, lower, upper : ndarray of float
        One entry for each column. A missing bound is infinite.
    integer : ndarray of bool
        Which columns must be whole.
    matrix : scipy.sparse.csr_array
        Any sparse or dense matrix is converted. Duplicate entries are summed.
    row_lower, row_upper : ndarray of float
    column_names, row_names : sequence of str, optional
        Used only when the program is written to a file.

    Examples
    --------
    >>> Program(cost=[3, 2], matrix=[[2, 1]], row_lower=3, row_upper=np.inf,
    ...         lower=0, upper=5, integer=[True, False])
    <Program: 2 columns (1 integer), 1 row, 2 nonzeros>
    """

    cost: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    column_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", _canonical(self.matrix))
        rows, columns = self.matrix.shape
        for name, size, unit, allowed in (
            ("cost", columns, "column", None),
            ("lower", columns, "column", -np.inf),
            ("upper", columns, "column", np.inf),
            ("row_lower", rows, "row", -np.inf),
            ("row_upper", rows, "row", np.inf),
        ):
            vector = _vector(getattr(self, name), name, size, unit)
            sound = np.isfinite(vector)
            if allowed is not None:
                sound |= vector == allowed
            if not sound.all():
                at = np.argmin(sound)
                also = "" if allowed is None else f" or {allowed}"
                raise InputError(f"{name}[{at}] is {vector[at]}; pass a finite number{also}")
            object.__setattr__(self, name, vector)

        marks = _vector(self.integer, "integer", columns, "column")
        integer = marks == 1
        if np.count_nonzero(marks) != np.count_nonzero(integer):
            raise InputError("integer holds other values than True and False; pass a mask")
        object.__setattr__(self, "integer", integer)

        for name, size in (("column_names", columns), ("row_names", rows)):
            names = getattr(self, name)
            if names is not None and len(names) != size:
                raise InputError(f"{name} has {len(names)} entries; the matrix needs {size}")

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        return (
            f"<Program: {counted(columns, 'column')} ({self.integer.sum():,} integer), "
            f"{counted(rows, 'row')}, {counted(self.matrix.nnz, 'nonzero')}>"
        )

    def relaxed(self) -> Program:
        """The same program with no column required to be whole."""
        return replace(self, integer=np.zeros_like(self.integer))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the program for another solver to read.

        Parameters
        ----------
        path : str or path
            Ends in ``.mps`` (free MPS) or ``.lp`` (CPLEX LP). An existing file is replaced only
            once the new one is complete.

        Notes
        -----
        A coefficient of 1e-12 or less is left out, with a warning. A name may have up to 100 ASCII
        letters, digits and ``_.,()``. It must start with a letter or ``_``, and be no keyword of
        either format. In an LP file, a row with two bounds becomes two rows, whose names end in
        ``lo`` and ``up``. A row with no bound is left out, and the columns may change their order.

        Raises
        ------
        InputError
            For another suffix, a path that cannot be written, or names the formats cannot hold.
        """
        if not self.cost.size:
            raise InputError("the program has no columns, which a file cannot express; add one")
        if (crossed := np.flatnonzero(self.row_lower > self.row_upper)).size:
            raise InputError(
                f"row_lower[{crossed[0]}] is above row_upper[{crossed[0]}], which a file cannot "
                "express; use two rows"
            )
        highs = files.writer()
        pass_to_highs(self, highs)
        if dropped := np.count_nonzero(self.matrix.data) - highs.getNumNz():
            warn(
                f"the file lacks {counted(dropped, 'coefficient')} of {_SMALLEST:g} or less, which "
                "solvers take for 0; scale the numbers nearer to 1"
            )
        files.write(highs, path, self.column_names, self.row_names)


def one_sided(program: Program) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, sense ('<', '=' or '>') and limit of each constraint, for solvers without ranges.

    They come in row order, so that a program with more rows extends the list.
    """
    equal = program.row_lower == program.row_upper
    limits = np.column_stack([program.row_lower, np.where(equal, np.inf, program.row_upper)])
    rows, side = np.nonzero(np.isfinite(limits))
    return rows, np.where(equal[rows], "=", np.where(side, "<", ">")), limits[rows, side]


def whole_bounds(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """The columns' bounds, rounded inwards where whole. Solvers mishandle fractional ones."""
    return (
        np.where(program.integer, np.ceil(program.lower - PRECISION), program.lower),
        np.where(program.integer, np.floor(program.upper + PRECISION), program.upper),
    )


def size(program: Program) -> int:
    """Rows, columns and nonzeros together: a measure of how long one step of a solver takes."""
    return program.matrix.nnz + sum(program.matrix.shape)


def pass_to_highs(program: Program, highs: Any) -> bool:
    """Put the program into a highspy instance. False if that refuses its numbers."""
    import highspy

    highs.setOptionValue("small_matrix_value", _SMALLEST)
    matrix = program.matrix
    rows, columns = matrix.shape
    status = highs.passModel(
        columns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        *whole_bounds(program),
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32, copy=False),
        matrix.indices.astype(np.int32, copy=False),
        matrix.data,
        program.integer.astype(np.int32),
    )
    return status != highspy.HighsStatus.kError


def _canonical(raw: object) -> sparse.csr_array:
    """The matrix as float rows with sorted, distinct entries, which solvers insist on."""
    if isinstance(raw, sparse.csr_array) and raw.dtype == np.float64:
        matrix = raw
    else:
        try:
            given = raw if sparse.issparse(raw) else np.asarray(raw, dtype=float)
            matrix = sparse.csr_array(given, dtype=float, copy=True)
        except (TypeError, ValueError) as error:
            raise InputError(f"matrix is not a table of numbers: {error}") from error
    if matrix.ndim != 2:
        raise InputError(f"matrix has shape {matrix.shape}; pass rows and columns")
    if matrix.nnz and not 0 <= matrix.indices.min() <= matrix.indices.max() < matrix.shape[1]:
        raise InputError(f"matrix has an entry outside its {matrix.shape[1]} columns")
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    finite = np.isfinite(matrix.data)
    if not finite.all():
        at = np.argmin(finite)
        row = np.searchsorted(matrix.indptr, at, side="right") - 1
        raise InputError(
            f"matrix[{row}, {matrix.indices[at]}] is {matrix.data[at]}; pass a finite number"
        )
    return matrix


def _vector(raw: object, name: str, size: int, unit: str) -> np.ndarray:
    try:
        vector = np.asarray(raw, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
    if vector.ndim == 0:
        return np.full(size, vector)
    if vector.shape != (size,):
        raise InputError(
            f"{name} has shape {vector.shape}, but the matrix has {counted(size, unit)}"
        )
    return np.ascontiguousarray(vector)
