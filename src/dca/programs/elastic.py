"""A linear program that always has an optimum, so that its duals always give prices."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from dca.common.tolerances import PRECISION
from dca.solvers import Program

_PENALTY = 1e5  # for each unit that a row falls short; far more would cost the duals their digits


def elastic(program: Program, rows: np.ndarray) -> Program:
    """The program with a dear column at its end for each of these rows, to fill its gap."""
    count, shape = len(rows), (len(program.row_lower), len(rows))
    slack = sparse.csr_array((np.ones(count), (rows, np.arange(count))), shape=shape)
    return replace(
        program,
        cost=np.append(program.cost, np.full(count, _PENALTY)),
        matrix=sparse.hstack([program.matrix, slack], format="csr"),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, np.inf)),
        integer=np.append(program.integer, np.zeros(count, bool)),
    )


def overpriced(duals: np.ndarray, gaps: np.ndarray) -> bool:
    """Whether a row has the penalty for its price, although no row falls short.

    A capacity that just meets a need allows that. Such a price is optimal, but it multiplies the
    model's tolerance, which a bound must give away.
    """
    return bool(duals.max(initial=0) > _PENALTY / 2 and gaps.max(initial=0) <= PRECISION)
