"""The least budget that defends given sets: a linear program, solved by cutting planes."""

from collections.abc import Iterator

import numpy as np

from dca.common.tolerances import HAIR, NOISE, PRECISION, ROUNDING
from dca.engine.bounds.cut_pool import PricedPoint
from dca.engine.bounds.cutting_planes import CuttingPlaneParameters, CuttingPlanes
from dca.engine.bounds.dual_function import DualFunction, Prices, flat_prices, leaf
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import PAST_THE_CUT, TO_THE_CUT
from dca.flow.state import ASK
from dca.programs.allocation import least_budget
from dca.solvers import Solver
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.warm import WarmProgram

_TOO_CLOSE = (
    "no solver was precise enough to tell whether a need is covered; try a budget or capacities "
    "that are a little larger"
)


class BudgetProgram(CuttingPlanes):
    """`resource` always defends the sets, and no allocation below `lower` does."""

    def __init__(
        self,
        game: PresolvedGame,
        kept: np.ndarray,
        solver: Solver,
        monitor: Monitor,
        start: np.ndarray | None = None,
    ) -> None:
        super().__init__(game, solver, monitor)
        self._separator.kept[:] = kept
        costs = game.sums(game.theta, kept)
        self._order = np.argsort(-costs, kind="stable")[: np.count_nonzero(costs)]
        self.lower, self._aim = float(costs.max()), 0.0
        self.proof = flat_prices(game, int(costs.argmax()), kept)
        self.resource = np.zeros(game.node_count)
        np.maximum.at(self.resource, game.nodes[kept], game.theta[kept])
        self.resource, self._possible = np.maximum(self.resource, game.allocations.low), True
        self.lower = max(self.lower, game.allocations.least_cost)
        if (self.resource > game.allocations.high).any():
            self._try_ample()
        self._start = self.resource.copy() if start is None else start

    def _try_ample(self) -> None:
        """Begin from the capacities, or show that even they do not defend the sets."""
        self.resource = self.game.ample.copy()
        self._separator.resource[:] = self.resource
        if self._separator.integral(self._order, log=self._log):
            self._possible = False
            self._pool.take(self._log)
            self._raise(self._pool.most_violated(self.resource))
            if self.lower < np.inf:
                raise DoubtfulAnswer(_TOO_CLOSE)

    @property
    def upper(self) -> float:
        """The total of `resource`, or infinity if no allocation defends the sets."""
        return float(self.resource.sum()) if self._possible else np.inf

    @property
    def solved(self) -> bool:
        return self.upper <= self.lower * (1 + PRECISION)

    def within(self, budget: float) -> bool:
        """Whether the budget is enough. If so, `resource` keeps to it, or passes it by a `HAIR`."""
        for _ in self.steps(budget):
            if self.upper <= budget * (1 + NOISE):
                return True
            if self.lower > budget * self.game.lenience:
                return False
        low = self.game.allocations.low
        share = (budget - low.sum()) / (self.upper - low.sum())
        return self._defends(low + (self.resource - low) * share) or self._within_tolerance(budget)

    def steps(self, aim: float = 0.0) -> Iterator[None]:
        """Pause whenever a side may have moved. No budget below `aim` is tried."""
        separator, self._aim = self._separator, aim
        yield
        if not self._possible:
            return
        separator.place(self._start)
        local = self.game.is_local(self.upper)
        if aim or not local:
            self._project(max(aim, self.lower), 0.0)
            yield
        if local and not self.solved and CuttingPlaneParameters.get().annealing:
            for log in separator.cooling(self._log):
                order = separator.random.permutation(self._order)
                separator.integral(order, omega=TO_THE_CUT, log=log)
            self._conclude(0.0, settled=False)
            yield
        yield from self._rounds()

    def _within_tolerance(self, budget: float) -> bool:
        """Decide by the whole program, to all its digits, with thresholds as low as a bound's."""
        game, kept, lenience = self.game, self._separator.kept, self.game.lenience
        hits = game.hits(self._order, kept)
        instance = game.instance(hits)
        built = least_budget(instance._replace(theta=instance.theta / lenience), 0.0)
        program = WarmProgram(built.program)
        program.seconds = self._separator.monitor.left
        if (vertex := program.solve(built.x, *np.ones((2, hits.nnz)))) is not None:
            vertex = program.refined(vertex)
            amounts = vertex.duals[built.rows("threshold")]
            prices = Prices((hits.data - 1)[amounts > 0], amounts[amounts > 0])
            least = DualFunction(game).at(prices, 0.0).least_budget
            self._raise(PricedPoint(least, self.resource, leaf(game, prices)))
            if self.lower > budget * lenience:
                return False
            resource = np.maximum(vertex.values[: built.nodes], game.allocations.low)
            resource *= max(1.0, lenience * ASK * (1 + 2 * ROUNDING))
            if resource.sum() <= budget * HAIR and self._defends(resource):
                return True
        self._separator.monitor.check()
        raise DoubtfulAnswer(_TOO_CLOSE)

    def _defends(self, resource: np.ndarray) -> bool:
        """Whether an allocation defends the sets. If so, it becomes `resource`."""
        self._separator.resource[:] = resource
        if defends := not self._separator.integral(self._order):
            self.resource = resource
        return defends

    def _solve_pool(self) -> tuple[np.ndarray, float, float]:
        vertex = self._pool.least_budget()
        self._raise(vertex)
        return vertex.resource, max(self._aim, vertex.resource.sum()), 0.0

    def _attacks(self, loss: float) -> np.ndarray:
        return self._order

    def _measure(self, loss: float) -> None:
        self._separator.integral(self._order, log=self._log)

    def _separate(self, attacks: np.ndarray, budget: float, loss: float) -> np.ndarray:
        self._separator.integral(attacks, omega=PAST_THE_CUT, budget=budget, log=self._log)
        return self._separator.shortfalls[attacks]

    def _conclude(self, loss: float, settled: bool) -> None:
        """Add resource until every set is defended, and keep the result if it is the best."""
        separator = self._separator
        separator.unbar()
        while not settled and separator.resource.sum() < self.upper:
            settled = not separator.integral(self._order, omega=TO_THE_CUT, log=self._log)
        if separator.resource.sum() < self.upper:
            self.resource = separator.resource.copy()


def from_the_whole_program(
    game: PresolvedGame, kept: np.ndarray, solver: Solver, monitor: Monitor
) -> BudgetProgram:
    """One that begins from the solver's answer to the same program with all its transfers."""
    if game.allocations.capped and (exact := BudgetProgram(game, kept, solver, monitor)).solved:
        return exact  # the capacities decide, and may leave the solver no answer
    built = least_budget(game.instance(game.hits(game.above(-1.0), kept)), 0.0)
    values = monitor.answer(solver, built.program).values
    monitor.check()
    assert values is not None
    return BudgetProgram(game, kept, solver, monitor, np.maximum(values[: built.nodes], 0))
