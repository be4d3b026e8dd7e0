"""Programs for the solver tests, and answers that owe nothing to a solver."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pulp
from scipy import sparse

from dca.solvers import Program, cbc

INF = np.inf


class OwnHiGHS(pulp.HiGHS):
    """A subclass runs through PuLP, where a plain object runs as the named solver."""


class OwnGUROBI(pulp.GUROBI):
    pass


class OwnCoin(pulp.COIN_CMD):
    pass


def coin(*options, kind=pulp.COIN_CMD, **keywords):
    return kind(path=cbc.executable(), msg=False, options=list(options), **keywords)


def deaf(program, options, listener, careful):
    """A solver's run that finds a point and a bound, and then hears nothing."""
    listener.found(np.zeros(len(program.cost)))
    listener.proved(-110_000.0)
    listener.logged("searching\n")
    time.sleep(600)


def small(seed):
    """Five whole columns, with every kind of row."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-4, 5, (4, 5)) / 3
    middle = matrix @ rng.integers(-1, 3, 5) + (seed % 4 == 3) / 6
    return Program(
        cost=rng.integers(-9, 10, 5) / 7,
        matrix=matrix,
        row_lower=middle - [0, 1.1, INF, 2.1],
        row_upper=middle + [0, INF, 1.1, 2.1],  # noqa: RUF005
        lower=-1,
        upper=2,
        integer=True,
    )


def knapsack(columns, rows):
    """Ten columns are easy. 250 columns and 30 rows take any solver hours to prove."""
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (rows, columns))
    return Program(
        cost=-(weights.sum(axis=0) // rows + rng.integers(0, 500, columns)),
        matrix=weights,
        row_lower=-INF,
        row_upper=weights.sum(axis=1) // 2,
        lower=0,
        upper=1,
        integer=True,
    )


def padded(program, rows=300_000):
    """The same program with empty rows, by default so many that it runs in a child process."""
    return replace(
        program,
        matrix=sparse.vstack([program.matrix, sparse.csr_array((rows, len(program.cost)))]),
        row_lower=np.append(program.row_lower, np.full(rows, -INF)),
        row_upper=np.append(program.row_upper, np.full(rows, INF)),
    )


def cover(size):
    """A set cover whose relaxation alone takes minutes at a size of 40,000."""
    rng = np.random.default_rng(0)
    entries = (np.repeat(np.arange(size), 8), rng.integers(0, size, 8 * size))
    return Program(
        cost=rng.uniform(1, 2, size),
        matrix=sparse.coo_array((np.ones(8 * size), entries), shape=(size, size)),
        row_lower=1,
        row_upper=INF,
        lower=0,
        upper=1,
        integer=True,
    )


def satisfies(program, points):
    activity = np.asarray(points) @ program.matrix.T
    rows = (activity >= program.row_lower - 1e-7) & (activity <= program.row_upper + 1e-7)
    return rows.all(axis=-1) & ((points >= program.lower) & (points <= program.upper)).all(axis=-1)


def least_cost(program):
    """By trying every point."""
    ranges = map(np.arange, program.lower, program.upper + 1)
    points = np.array(list(itertools.product(*ranges)))
    return (points[satisfies(program, points)] @ program.cost).min(initial=INF)
