"""Penalty local search for the least weighted loss: its state, and the passes that change it."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager

import numpy as np

from dca.engine.monitor import Monitor
from dca.engine.plan import Plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import PAST_THE_CUT, TO_THE_CUT, Separator
from dca.flow.state import pass_settings
from dca.model.objectives import Weighting

_LAST_OMEGA = 1.9  # once the sets have settled, a long overshoot soon lands inside what they allow
_CALL_PAIRS = 600  # a call makes several passes until it visits this many, as calls are dear
_QUENCHES, _STUCK_PASSES = 4, 12  # for the attacks that are short and may lose no more
# The spread of the logarithm by which losses are misjudged, and how often.
_BLUR, _BLURRINGS = 0.15, 12
_MOST_RESERVE = 0.02
_NO_ATTACKS = np.empty(0, np.int64)


class PenaltySearch(Separator):
    """Moves a fixed budget about, while no attack keeps a set that loses more than `ceiling`.

    The game must have its dominated attacks. The first plan is feasible, and `best` always is.
    A *temperature* is the shortfall, in mean thresholds, that a mean value is worth.
    """

    def __init__(
        self,
        game: PresolvedGame,
        monitor: Monitor,
        plan: Plan,
        budget: float,
        weighting: Weighting,
        seed: int = 0,
    ) -> None:
        super().__init__(game, monitor, seed)
        self.budget, self.weighting, self.ceiling = budget, weighting, weighting.ceiling
        self.best, self.value = plan, weighting.value(game.losses(plan.kept))
        self.gained_at = 0  # the work at which `value` last fell
        self.every = game.above(0)
        self.breadth = float(np.sqrt(game.sizes.mean())) if len(self.every) else 1.0
        self.reserve = 0.0  # the share of the budget that an anneal leaves for `pay_up`
        self.reweigh()
        # Sets that keep to the ceiling, and that some allocation affords.
        self._anchor = plan.kept & np.repeat(game.totals > self.ceiling, self.game.sizes)

    def reweigh(self) -> None:
        """Weigh the attacks as the objective does near the best plan. A tail's edge is blurred."""
        game, weights = self.game, self.weighting.base
        if self.weighting.spare:
            noise = np.exp(_BLUR * self.random.normal(size=(_BLURRINGS, len(weights))))
            losses = game.losses(self.best.kept) + _BLUR * game.totals
            weights = np.mean([self.weighting.best(losses * each) for each in noise], axis=0)
        self.weights = weights = weights / (weights.sum() or 1.0)
        stake, cost, size, mean_weight = (
            (weights * each).sum() for each in (game.totals, game.costs, game.sizes, weights)
        )
        self.worths = weights * (cost**2 / (size * stake * mean_weight) if stake > 0 else 0.0)

    def offer(self, plan: Plan) -> None:
        """Take up a feasible plan if its value is no higher."""
        losses = self.game.losses(plan.kept)
        value = self.weighting.value(losses)
        if value <= self.value and losses.max() <= self.ceiling:
            self.gained_at = self.work if value < self.value else self.gained_at
            self.best = Plan(plan.resource.copy(), plan.kept.copy(), float(losses.max()))
            self.value = value

    def adopt(self, resource: np.ndarray) -> Iterator[None]:
        """Offer what an allocation affords, moved as far as the ceiling and the units demand."""
        self.resource[:], self.kept[:] = resource, self._anchor
        self.spend(self.budget)
        if not self.fit(self.every) or (yield from self.quench(self.every, _STUCK_PASSES)):
            self.offer_own()

    def offer_own(self) -> None:
        """Offer the present allocation and sets, which must fit each other."""
        self.offer(Plan(self.resource, self.kept, np.inf))

    def resume(self) -> None:
        """Go back to the best plan, with the whole budget spent."""
        self.resource[:], self.kept[:] = self.best.resource, self.best.kept
        self.spend(self.budget)

    def to_the_anchor(self, attacks: np.ndarray) -> None:
        """Let these attacks keep the first plan's sets, or nothing if the ceiling allows that."""
        chosen = np.zeros(len(self.game.sizes), bool)
        chosen[attacks] = True
        np.copyto(self.kept, self._anchor, where=np.repeat(chosen, self.game.sizes))

    def visit(
        self, order: np.ndarray, worths: np.ndarray, cooling: float = 1.0, **settings: float
    ) -> int:
        """Run `penalty_pass` with these `PassSettings`. It fills in `shortfalls`."""
        from dca.flow.penalty import penalty_pass

        swaps = int(settings.pop("swaps", 0))
        aim = pass_settings(swaps, target=self.ceiling, budget=self.budget, **settings)
        given, short = (self.flow, self.game.attacks), 0
        for piece in self._pieces(order):
            short += penalty_pass(*given, piece, self.kept, aim, worths, cooling, self.shortfalls)
            worths = worths * cooling ** len(piece)
        return short

    def fit(self, attacks: np.ndarray) -> int:
        """Keep what the allocation affords, and count the attacks that the ceiling leaves short."""
        return self.visit(attacks, np.zeros(len(self.worths)))

    def cool(
        self,
        free: np.ndarray,
        worths: np.ndarray,
        temperatures: tuple[float, float],
        passes: int,
        *,
        trials: int = 0,
        held: np.ndarray = _NO_ATTACKS,
        last: bool = False,
    ) -> Iterator[None]:
        """Let the `free` attacks choose at falling temperatures. The `held` keep their sets."""
        hot, cold = temperatures
        omega = _LAST_OMEGA if last else PAST_THE_CUT
        cooling = (cold / hot) ** (2 / (passes * len(free)))
        at_once = 1 + _CALL_PAIRS // max(1, len(self.kept))
        for done in range(0, passes, at_once):
            order = np.tile(free, (min(at_once, passes - done), 1))
            order = self.random.permuted(order, axis=1).ravel()
            heat = hot**2 * cooling ** (done * len(free))
            self.visit(order, worths * heat, cooling, omega=omega, swaps=trials)
            if len(held):
                self.integral(held, omega=omega, budget=self.budget)
            self.spend(self.budget)
            yield

    def quench(self, attacks: np.ndarray, passes: int) -> Generator[None, None, bool]:
        """Make these attacks' sets fit the allocation. False if the ceiling does not allow it."""
        yield from self._settle(attacks, passes)
        stuck = attacks[:0]
        for _ in range(_QUENCHES):
            if not self.fit(attacks):
                return True
            stuck = np.union1d(stuck, attacks[self.shortfalls[attacks] > 0])
            if not (yield from self._settle(stuck, _STUCK_PASSES)):
                self.to_the_anchor(stuck[self.shortfalls[stuck] > 0])
                yield from self._settle(stuck, _STUCK_PASSES)
        return not self.fit(attacks)

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """A block that leaves the `reserve` unspent."""
        budget, spare = self.budget, self.budget - self.game.allocations.least_cost
        self.budget -= self.reserve * spare
        try:
            yield
        finally:
            self.budget = budget

    def pay_up(self) -> bool:
        """Add what the sets still lack, if the budget allows, and learn what reserve that takes.

        Where many attacks are each a hair short, a quench would drop a node in every one.
        """
        before, spare = self.resource.copy(), self.budget - self.game.allocations.least_cost
        self.integral(self.every, omega=TO_THE_CUT)
        added = (self.resource.sum() - before.sum()) / (spare or 1.0)
        self.reserve = min(max(2 * added, self.reserve / 2), _MOST_RESERVE)
        if not (paid := self.resource.sum() <= self.budget):
            self.resource[:] = before
        self.spend(self.budget)
        return bool(paid)

    def _settle(self, attacks: np.ndarray, passes: int) -> Generator[None, None, bool]:
        """Move the allocation towards these attacks' sets. True once it affords them."""
        self.unbar()
        short = len(attacks)
        for _ in range(passes):
            if not (short := self.integral(attacks, omega=_LAST_OMEGA, budget=self.budget)):
                break
            self.spend(self.budget)
            yield
        self.unbar()
        return not short
