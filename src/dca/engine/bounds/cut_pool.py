"""The Benders cuts found so far, and the linear programs over them."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import ROUNDING, SOLVER_TOLERANCE
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.flow.state import CutLog
from dca.model.certificate import Leaf
from dca.programs.elastic import elastic, overpriced
from dca.solvers import Program, Solution, Solver, SolverStatus, get_solver
from dca.solvers.adapter import DoubtfulAnswer

_MOST_IDLE_SOLVES = 8  # keeping slack cuts longer slows each solve, but spares finding them again
_MOST_NEW, _NEW_PER_NODE = 1000, 10  # whichever is more; a vertex rests on one for each node
MOST_NEWTON_STEPS = 30  # a guard against cycling; a handful is usual


class PricedPoint(NamedTuple):
    """The optimum of a program over the cuts: a `bound`, where it is reached, and its prices."""

    bound: float
    resource: np.ndarray
    proof: Leaf | None


class CutPool:
    """Cuts ``coefficients @ r + slope × loss >= constant``, each of them kept once.

    Of very many new feasibility cuts it keeps those that the present `resource` misses most.
    """

    def __init__(
        self, game: PresolvedGame, solver: Solver, monitor: Monitor, resource: np.ndarray
    ) -> None:
        self._resource, self._most_new = resource, max(_MOST_NEW, _NEW_PER_NODE * len(resource))
        self._solver, self._monitor, nodes = solver, monitor, game.node_count
        self._allocations = game.allocations
        if not self._allocations.plain:  # only HiGHS is sure to give duals, and nothing rests on it
            self._solver = get_solver("highs")
        self._origins, self._attacks = game.origins, np.empty(0, np.int64)
        self._prices = sparse.csr_array((0, nodes))  # of each cut, in its attack
        self._matrix = sparse.csr_array((0, nodes))
        self._constants, self._slopes = np.empty(0), np.empty(0)
        self._keys, self._idle = np.empty(0), np.empty(0, int)
        self._probe = np.random.default_rng(0).random(nodes) + 1
        self._basis: object = None
        self._last = -math.inf

    def __len__(self) -> int:
        return len(self._constants)

    def take(self, log: CutLog) -> int:
        """Move a log's cuts into the pool, and count those that are new."""
        rows = log.rows[: log.rows[0]["attack"] + 1]
        log.rows[0]["attack"] = 0
        size = rows["end"][-1]
        entries = (log.coefficients[:size], log.senders[:size], rows["end"].astype(np.int32))
        matrix = sparse.csr_array(entries, shape=(len(rows) - 1, len(self._probe)))
        constants, slopes = rows["constant"][1:], rows["slope"][1:]
        keys = np.round(np.log(matrix @ self._probe + math.pi * constants + slopes), 12)
        _, new = np.unique(keys, return_index=True)
        new = np.sort(new[~np.isin(keys[new], self._keys)])
        if len(new) > self._most_new and not slopes.any():
            met = (matrix @ self._resource)[new] / constants[new]
            new = np.sort(new[np.argsort(met, kind="stable")[: self._most_new]])
        # Rows of one size suit the solvers' absolute tolerances.
        matrix = matrix[new]
        scale = 1 / np.maximum.reduceat(matrix.data, matrix.indptr[:-1]) if len(new) else keys[:0]
        matrix.data *= np.repeat(scale, np.diff(matrix.indptr))
        self._matrix = sparse.vstack([self._matrix, matrix], format="csr")
        prices = sparse.csr_array(
            (log.prices[:size], *entries[1:]), shape=(len(keys), len(self._probe))
        )[new]
        prices.data *= np.repeat(scale, np.diff(prices.indptr))
        prices.eliminate_zeros()
        self._prices = sparse.vstack([self._prices, prices], format="csr")
        self._attacks = np.append(self._attacks, rows["attack"][1:][new])
        self._constants = np.append(self._constants, constants[new] * scale)
        self._slopes = np.append(self._slopes, slopes[new] * scale)
        self._keys = np.append(self._keys, keys[new])
        self._idle = np.append(self._idle, np.zeros(len(new), int))
        return len(new)

    def least_budget(self, loss: float = 0.0) -> PricedPoint:
        """The least budget that the cuts allow for a loss."""
        resource, duals = self._solve(loss)
        return self._vertex(resource, loss, self._least_budget(duals, loss), duals)

    def most_violated(self, resource: np.ndarray) -> PricedPoint:
        """The least budget for a loss of 0, by the one cut that an allocation misses most."""
        duals = np.zeros(len(self))
        duals[np.argmin(self._matrix @ resource / self._constants)] = 1.0
        return self._vertex(resource, 0.0, self._least_budget(duals, 0.0), duals)

    def _least_budget(self, duals: np.ndarray, loss: float) -> float:
        if self._allocations.plain:
            return max(0.0, float(duals @ (self._constants - self._slopes * loss)))
        need = float(duals @ (self._constants - self._slopes * loss * self._allocations.lenience))
        return self._allocations.least(duals @ self._matrix, need)

    def least_loss(self, budget: float, guess: float) -> PricedPoint:
        """The least loss that the cuts allow for a budget.

        This is Newton's method on the least budget. A column for the loss would be dense, and
        make the program many times slower.
        """
        loss, bound, best = guess, 0.0, np.zeros(len(self))
        for _ in range(MOST_NEWTON_STEPS):
            resource, duals = self._solve(loss)
            constant, slope = float(duals @ self._constants), float(duals @ self._slopes)
            earned = budget
            if not self._allocations.plain:
                earned = (
                    self._allocations.most(duals @ self._matrix, budget)
                    * self._allocations.lenience
                )
            if slope > 0 and (constant - earned) / slope > bound:
                bound, best = (constant - earned) / slope, duals
            if abs(bound - loss) <= ROUNDING * loss:
                break
            loss = bound
        return self._vertex(resource, loss, bound, best)

    def nearest(self, centre: np.ndarray, budget: float, loss: float = 0.0) -> np.ndarray | None:
        """The allocation that obeys every cut and moves the least resource from `centre`, if any.

        The programs are degenerate, and their vertices lie far out, where the cuts say little.
        """
        rows = sparse.vstack([-np.ones((1, len(centre))), self._matrix], format="csr")
        least = np.append(-budget, self._constants - loss * self._slopes) - rows @ centre
        upper = np.maximum(
            np.append(self._allocations.high - centre, centre - self._allocations.low), 0
        )
        program = _program(np.ones(len(upper)), sparse.hstack([rows, -rows], "csr"), least, upper)
        try:
            solution = self._monitor.run(self._solver, program)
        except DoubtfulAnswer:  # the program is often feasible or not by a hair
            return None
        self._monitor.check()
        if solution.values is None:
            return None
        more, less = solution.values.reshape(2, -1)
        return self._allocations.clip(centre + more - less)

    def _vertex(
        self, resource: np.ndarray, loss: float, bound: float, duals: np.ndarray
    ) -> PricedPoint:
        """A weighted sum of cuts is proven by the same sum of their prices."""
        used = np.flatnonzero(duals)
        shape = (len(self._origins), len(self))
        sums = sparse.csr_array((duals[used], (self._attacks[used], used)), shape=shape)
        prices = (sums @ self._prices).tocoo()
        self._retire(resource, loss, bound)
        proof = Leaf(self._origins[prices.row], prices.col, prices.data)
        return PricedPoint(bound, resource, proof)

    def _solve(self, loss: float) -> tuple[np.ndarray, np.ndarray]:
        """The cheapest allocation for a loss, and weights at which the cuts sum to a bound.

        No coefficient of that sum is above 1, so it holds however inexact the solver is.
        """
        needs, ones = self._constants - loss * self._slopes, np.ones(len(self._probe))
        program = _program(ones, self._matrix, needs)
        low = self._allocations.low
        high = self._allocations.high
        if self._allocations.plain:
            solution = self._optimum(program, self._basis)
        else:
            solution = self._within_limits(replace(program, lower=low, upper=high))
        self._basis, duals = solution.basis, solution.duals
        if duals is None:
            duals = self._optimum(_program(-needs, -self._matrix.T.tocsr(), -ones), None).values
        assert solution.values is not None and duals is not None
        duals = np.maximum(duals, 0)
        duals /= (duals @ self._matrix).max() or 1.0
        return np.clip(solution.values[: len(low)], low, high), duals

    def _within_limits(self, program: Program) -> Solution:
        """The optimum within the nodes' limits, or the nearest to it that they allow."""
        solution = self._optimum(elastic(program, np.arange(len(self))), None)
        assert solution.values is not None and solution.duals is not None
        if overpriced(solution.duals, solution.values[len(program.cost) :]):
            with suppress(DoubtfulAnswer):
                strict = self._monitor.run(self._solver, program)
                if strict.status is SolverStatus.OPTIMAL:
                    return strict
        return solution

    def _optimum(self, program: Program, basis: object) -> Solution:
        solution = self._monitor.answer(self._solver, program, basis=basis)
        if solution.status is not SolverStatus.OPTIMAL:
            self._monitor.check()
        return solution

    def _retire(self, resource: np.ndarray, loss: float, bound: float) -> None:
        """Drop the cuts that have long been slack, but only while the bound rises."""
        slack = self._matrix @ resource + loss * self._slopes > self._constants * (
            1 + SOLVER_TOLERANCE
        )
        self._idle = (self._idle + 1) * slack
        stay = self._idle <= _MOST_IDLE_SOLVES
        if bound > self._last * (1 + SOLVER_TOLERANCE) and stay.sum() < len(stay) / 2:
            self._matrix, self._basis = self._matrix[stay], None
            self._constants, self._slopes = self._constants[stay], self._slopes[stay]
            self._prices, self._attacks = self._prices[stay], self._attacks[stay]
            self._keys, self._idle = self._keys[stay], self._idle[stay]
        self._last = bound


def _program(
    cost: np.ndarray, matrix: sparse.csr_array, least: np.ndarray, upper: np.ndarray | None = None
) -> Program:
    return Program(
        cost=cost,
        matrix=matrix,
        row_lower=least,
        row_upper=np.full(len(least), np.inf),
        lower=np.zeros(len(cost)),
        upper=np.full(len(cost), np.inf) if upper is None else upper,
        integer=np.zeros(len(cost), bool),
    )
