"""No-good cuts, which exclude an answer that only a solver's tolerance allowed."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.solvers import Program


class NoGood(NamedTuple):
    """These binary variables may not all have this value."""

    variables: np.ndarray
    value: bool


def minimal(chosen: np.ndarray, possible: Callable[[np.ndarray], bool]) -> np.ndarray:
    """A minimal part of an impossible choice. Its cut excludes many more answers."""
    core = chosen.copy()
    for variable in np.flatnonzero(chosen):
        core[variable] = False
        core[variable] = possible(core)
    return core


def excluding(program: Program, no_goods: list[NoGood]) -> Program:
    """The program with a row for each cut. Their variables are its columns."""
    starts = np.cumsum([0, *(len(cut.variables) for cut in no_goods)])
    columns = np.concatenate([starts[:0], *(cut.variables for cut in no_goods)])
    shape, ones = (len(no_goods), len(program.cost)), np.array([c.value for c in no_goods], bool)
    rows = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
    return replace(
        program,
        matrix=sparse.vstack([program.matrix, rows], format="csr"),
        row_lower=np.append(program.row_lower, ~ones),
        row_upper=np.append(program.row_upper, np.diff(starts) - ones),
    )
