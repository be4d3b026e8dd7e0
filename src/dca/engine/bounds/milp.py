"""The one driver of the user's solver, for any program over the pairs of some attacks."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.bounds.dual_function import Prices, leaf
from dca.engine.monitor import Monitor
from dca.engine.plan import Candidate
from dca.engine.presolve import PresolvedGame
from dca.programs.allocation import Built
from dca.programs.no_goods import NoGood, excluding
from dca.solvers import Solver, SolverStatus


class Answer(NamedTuple):
    """The solver's word for a status and a bound, and its best point."""

    status: SolverStatus
    bound: float
    candidate: Candidate | None
    duals: np.ndarray | None = None


class Milp:
    """`no_goods` speak of whether pairs are kept, and hold in each program that it is given."""

    def __init__(self, game: PresolvedGame, monitor: Monitor) -> None:
        self._game, self._monitor = game, monitor
        self.no_goods: list[NoGood] = []

    def exclude_losses(self, kept: np.ndarray, attacks: np.ndarray, most: float) -> bool:
        """Forbid each of the attacks' sets that loses more than `most`. False if none does."""
        over = attacks[self._game.losses(kept)[attacks] > most]
        for pairs in map(self._game.pairs_of, over[:, None]):
            self.no_goods.append(NoGood(pairs[~kept[pairs]], False))
        return bool(len(over))

    def exclude_cost(self, kept: np.ndarray, budget: float, solver: Solver) -> bool:
        """Forbid sets that the budget cannot defend, even in fractions. False if it can."""
        game, monitor = self._game, self._monitor
        exact, core = BudgetProgram(game, kept, solver, monitor), kept.copy()
        if exact.within(budget):
            return False
        if exact.proof is not None:  # the pairs that it prices are usually too dear on their own
            pairs, n = np.flatnonzero(kept), game.node_count
            named = leaf(game, Prices(pairs, np.ones(len(pairs))))
            priced = exact.proof.attacks * n + exact.proof.nodes
            core[pairs] = np.isin(named.attacks * n + named.nodes, priced)
            core = kept if BudgetProgram(game, core, solver, monitor).within(budget) else core
        self.no_goods.append(NoGood(np.flatnonzero(core), True))
        return True

    def solve(self, solver: Solver, built: Built, hits: sparse.csr_array, **options: Any) -> Answer:
        """Solve the program that was built on `hits`. It must have an optimum."""
        game, monitor, pairs = self._game, self._monitor, hits.data - 1
        columns = np.zeros(len(game.nodes), np.int64)
        columns[pairs] = np.arange(built.x.start, built.x.stop)
        cuts = [NoGood(columns[cut.variables], cut.value != built.lost) for cut in self.no_goods]
        program = excluding(built.program, cuts)
        solution = monitor.answer(solver, program, presolve=False, **options)
        if solution.values is None:
            return Answer(solution.status, solution.bound, None)
        kept = np.zeros(len(game.nodes), bool)
        kept[pairs] = (solution.values[built.x] > 0.5) != built.lost
        resource = game.allocations.clip(solution.values[: built.nodes])
        if game.allocations.sites is not None:
            resource = resource * (solution.values[built.y] > 0.5)
        resource = np.round(resource) if program.integer[0] else resource
        return Answer(solution.status, solution.bound, Candidate(resource, kept), solution.duals)
