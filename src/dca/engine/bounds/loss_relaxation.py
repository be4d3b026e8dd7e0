"""LP(R), solved by Benders cuts."""

from collections.abc import Iterator

import numpy as np

from dca.common.tolerances import ROUNDING, TOLERANCE
from dca.engine.bounds.cut_pool import PricedPoint
from dca.engine.bounds.cutting_planes import CuttingPlaneParameters, CuttingPlanes
from dca.engine.bounds.dual_function import Bound
from dca.engine.bounds.iterative_refinement import newton_steps
from dca.engine.bounds.knapsack import fractional_bound
from dca.engine.bounds.level_method import LevelMethod, suits
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import PAST_THE_CUT
from dca.programs.allocation import least_loss
from dca.solvers import Solver

FINEST_GAP = 10 * ROUNDING  # below it, rounding errors decide
_PRUNING_GAP = 1.001  # a bound that only prunes attacks does not need its last digits
_MOST_TRANSFERS = 30_000  # of a whole program; past that, one solve could outlast a time limit
_FIRST_GUESS = 0.9  # of the best loss: where Newton's method starts while there is no bound
_BUDGET_STEP = 1.002  # the next budget tried, over the bound; nearer gives better cuts, but fewer
_DAMPING = 0.7  # how hard annealing steers its target towards the budget; 1 would oscillate
_PROJECTING_WORK = 1e8  # on huge attacks; projection is the quicker where it soon settles
_FRESH_SHARE = 0.05  # of the level method's start, spread widely, since a factor cannot raise a 0
_LEVEL_GAP, _LEVEL_PATIENCE = 1e-4, 4  # it ends at this gap, or after so many stages gain little


class LossRelaxation(CuttingPlanes):
    """`resource` loses at most `upper`, and no allocation less than `lower`.

    The cuts hold for every budget, so one object serves several in turn.
    """

    def __init__(
        self, game: PresolvedGame, solver: Solver, monitor: Monitor, gap: float = TOLERANCE
    ) -> None:
        super().__init__(game, solver, monitor)
        self._gap = max(gap, FINEST_GAP)
        self.resource = np.zeros(game.node_count)
        self.budget, self.lower, self.upper = 0.0, 0.0, float(game.totals[0])

    def begin(self, budget: float, start: np.ndarray) -> None:
        """Turn to a budget, from an allocation of any total."""
        self.budget, self._separator.resource[:] = budget, np.maximum(start, 0)
        self._separator.spend(budget)
        self.resource = self._separator.resource.copy()
        self.lower, self.proof = fractional_bound(self.game, budget)
        self.upper = float(self.game.totals[0])

    @property
    def solved(self) -> bool:
        return self.upper <= self.lower * (1 + self._gap)

    def steps(self) -> Iterator[None]:
        """Pause whenever a side may have moved."""
        self._separator.resource[:] = self.resource
        if self.game.is_local(self.budget):
            self._measure(self.lower)
            if not self.solved:
                self._anneal(self.upper / 2, self.budget)
                self._measure(self.lower)
        elif suits(self.game):
            self._project(self.budget, self.lower, _PROJECTING_WORK)
            if not self.solved and self.budget > 0:
                yield from self._levels()
            yield
        else:
            self._project(self.budget, self.lower)
            yield
        yield from self._rounds()

    def solve_whole(self, solver: Solver, prune: bool) -> None:
        """Begin from the solver's answer to the whole program. Cuts must still measure it."""
        game, monitor = self.game, self._separator.monitor
        instance = game.instance(game.hits(np.argsort(game.origins)))
        program = least_loss(instance, self.budget, prune=prune).program.relaxed()
        if (values := monitor.answer(solver, program).values) is not None:
            self.begin(self.budget, values[: game.node_count])

    def sharpen(self) -> Iterator[None]:
        """Close what `steps` left open, if the whole program is small enough."""
        game = self.game
        large = game.transfers[game.above(self.lower)].sum() > _MOST_TRANSFERS
        if self.solved or large or not game.allocations.plain:
            return
        for vertex in newton_steps(game, self.budget, self.lower, self.upper, self._gap):
            self._raise(vertex)
            self._separator.resource[:] = vertex.resource
            self._measure(self.lower)
            yield
            if self.solved:
                return

    def budget_bounds(
        self, target: float, lower: float, start: np.ndarray
    ) -> Iterator[PricedPoint]:
        """Rising bounds on the budget that holds the relaxed loss to `target`, from `lower` on."""
        self._separator.resource[:] = start
        if self.game.is_local(start.sum()):
            self._anneal(target, None)
        while True:
            if self._pool.take(self._log):
                vertex = self._pool.least_budget(target)
                lower = max(lower, vertex.bound)
                yield vertex
            self.begin(_BUDGET_STEP * lower, self._separator.resource.copy())
            self._project(self.budget, target)
            if self.upper <= target * (1 + self._gap) or not self._log.rows[0]["attack"]:
                return
            yield PricedPoint(0.0, start, None)

    def _levels(self) -> Iterator[None]:
        """Narrow the gap by the level method, for as long as that makes headway."""
        method = LevelMethod(self._separator, self.budget, self.lower, self._pool.take)
        method.centre += (1 - _FRESH_SHARE) * (self.resource - method.centre)
        gaps = [np.inf] * _LEVEL_PATIENCE
        for _ in method.stages():
            if method.upper < self.upper:
                self.upper, self.resource = method.upper, method.centre
            if len(self._pool):
                self._solve_pool()
            method.lower = max(method.lower, self.lower)
            gaps.append(self.upper - self.lower)
            if gaps[-1] <= _LEVEL_GAP * self.upper or gaps[-1] > 0.9 * gaps[-1 - _LEVEL_PATIENCE]:
                break
            yield
        self._separator.resource[:] = self.resource

    def _anneal(self, target: float, budget: float | None) -> None:
        """Collect the cuts near the optimum. With a budget, the target moves to spend it."""
        separator = self._separator
        if not CuttingPlaneParameters.get().annealing:
            return
        for log in separator.cooling(self._log):
            order = separator.random.permutation(self.game.above(target))
            separator.relaxed(order, target=target, allowed=target, omega=1.0, log=log)
            if budget is not None:
                spent = separator.resource.sum() / budget
                target *= spent**_DAMPING if spent > 0.9 else spent / 2 + 0.01

    def _allowed(self, loss: float) -> float:
        return loss * (1 + self._gap / 2)

    def _solve_pool(self) -> tuple[np.ndarray, float, float]:
        vertex = self._pool.least_loss(self.budget, self.lower or _FIRST_GUESS * self.upper)
        self._raise(vertex)
        return vertex.resource, self.budget, self.lower

    def _attacks(self, loss: float) -> np.ndarray:
        return self.game.above(loss)

    def _measure(self, loss: float) -> None:
        self._separator.spend(self.budget)
        order = self._attacks(loss)
        self._separator.relaxed(order, target=loss, allowed=self._allowed(loss), log=self._log)
        self._conclude(loss, settled=True)

    def _separate(self, attacks: np.ndarray, budget: float, loss: float) -> np.ndarray:
        allowed, separator = self._allowed(loss), self._separator
        separator.relaxed(
            attacks, target=loss, allowed=allowed, omega=PAST_THE_CUT, budget=budget, log=self._log
        )
        return np.maximum(separator.losses[attacks] - allowed, 0)

    def _conclude(self, loss: float, settled: bool) -> None:
        if not settled:
            return self._measure(loss)
        worst = float(self._separator.losses[self._attacks(loss)].max(initial=loss))
        if worst < self.upper:
            self.upper, self.resource = worst, self._separator.resource.copy()


def pruning_bound(game: PresolvedGame, budget: float, solver: Solver, monitor: Monitor) -> Bound:
    """LP(R), for the paper's rule that drops the attacks worth no more."""
    relaxation = LossRelaxation(game, solver, monitor)
    relaxation.begin(budget * game.lenience, game.home_needs)
    for _ in relaxation.steps():
        if relaxation.upper <= relaxation.lower * _PRUNING_GAP:
            break
    return Bound(relaxation.lower, "", relaxation.proof)
