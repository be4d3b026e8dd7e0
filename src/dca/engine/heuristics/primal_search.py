"""Looking for a plan that meets a target loss within a budget. Nothing here proves anything."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from dca.common.tolerances import PRECISION, TINY
from dca.engine.bounds.knapsack import Packing, pack
from dca.engine.bounds.level_method import is_huge
from dca.engine.heuristics import cooling
from dca.engine.parameters import Parameters
from dca.engine.plan import Plan, make_plan
from dca.engine.recourse.separator import PAST_THE_CUT, TO_THE_CUT, Separator
from dca.engine.recourse.working_set import WorkingSet

# An attempt pauses after each pass, and returns its plan or None.
Attempt = Generator[None, None, Plan | None]

_ROUNDING_DRAINS, _ROUNDING_PASSES = (1.5, 0.1), 60  # in units; more would undo a program's answer
_RELAXED_SLACK = 1 + 1e-4  # the relaxed passes need only come near the target


@dataclass(frozen=True)
class ProjectionParameters(Parameters):
    """Projection with over-relaxation."""

    on: bool = True
    relaxed_start: bool = True  # relaxed passes first find the right region
    relaxed_share: int = 50  # whole passes for each of those
    repacking: bool = True  # a set beyond the budget gives way to a knapsack's
    swaps: int = 3  # tries in one visit; many short visits beat a few long ones


@dataclass(frozen=True)
class AnnealingParameters(Parameters):
    """Annealing for the least budget."""

    on: bool = True
    swaps: int = 4
    hopeless: float = 1.1  # the last of the cooling never saves this much of the budget


class PrimalSearch(Separator):
    """Two ways to afford every attack at once, by turns of choosing sets and moving resource."""

    def start_from(self, plan: Plan) -> None:
        """Take up a plan's allocation and sets."""
        halfway = 0.5 * (plan.resource > self.game.allocations.low) * self.game.in_units
        self.place(plan.resource + halfway)
        self.kept[:] = plan.kept

    def project(self, target: float, budget: float, passes: int) -> Attempt:
        """Move a fixed budget about. This suits attacks that each need much of it."""
        order, parameters = self.game.above(target), ProjectionParameters.get()
        self.unbar()
        self.spend(budget)
        allowed = target * _RELAXED_SLACK + PRECISION
        working_set = WorkingSet(order)
        while (
            parameters.relaxed_start
            and working_set.full_passes <= passes // parameters.relaxed_share
        ):
            visit = working_set.visit
            self.relaxed(
                visit,
                target=target,
                allowed=allowed,
                omega=PAST_THE_CUT,
                budget=budget,
                vital=target,
            )
            self.spend(budget)
            if working_set.settled(self.losses[visit] > allowed):
                break
            yield
        self.kept[:] = False
        packings: dict[int, Packing] = {}
        working_set = WorkingSet(order)
        while working_set.full_passes < passes:
            visit = working_set.visit
            self.integral(
                visit, target=target, swaps=parameters.swaps, omega=PAST_THE_CUT, budget=budget
            )
            if working_set.settled(short := self.shortfalls[visit] > 0):
                return make_plan(self.game, self.resource, self.kept)
            if short.any():
                self.spend(budget)
                if parameters.repacking:
                    self._repack(visit[short], target, budget, packings)
            yield
        return None

    def anneal(self, target: float, budget: float, passes: int) -> Attempt:
        """Take resource from all nodes, less each time, and give it back where it is missed.

        This suits many small attacks.
        """
        order = self.game.above(target)
        self.unbar()
        self.kept[self.game.attacks.starts[len(order)] :] = False
        parameters = AnnealingParameters.get()
        for temperature, _ in cooling.schedule(passes):
            self.shake(order, target, temperature)
            if plan := self.plan_within(budget, order):
                return plan
            if temperature < cooling.WARM and self.resource.sum() > parameters.hopeless * budget:
                break
            yield
        return None

    def shake(
        self,
        order: np.ndarray,
        target: float,
        temperature: float,
        omega: float = cooling.CALM_OMEGA,
    ) -> None:
        """One pass of annealing over these attacks."""
        self.drain(temperature)
        order = self.random.permutation(order)
        self.integral(order, target=target, swaps=AnnealingParameters.get().swaps, omega=omega)

    def plan_within(self, budget: float, order: np.ndarray) -> Plan | None:
        """The present plan, if it keeps to the budget and defends these attacks' sets."""
        if self.resource.sum() <= budget and not self.integral(order):
            return make_plan(self.game, self.resource, self.kept)
        return None

    def budget_shares(self, target: float, passes: int) -> np.ndarray:
        """How much of the budget each attack is responsible for, at a target, as shares."""
        order = self.game.above(target)
        self.unbar()
        for temperature in np.geomspace(cooling.HOT, cooling.WARM, passes):
            self.shake(order, target, temperature)
        shares = np.zeros(len(self.shortfalls))
        for _ in range(passes):
            self.shake(order, target, cooling.WARM)
            shares[order] += self.shortfalls[order]
        return shares / max(shares.sum(), TINY)

    def settle(self, budget: float, beat: float) -> Plan | None:
        """The plan that the present allocation allows, if it loses less than `beat`."""
        self.spend(budget)
        losses = self.game.losses(self.kept)
        self.shortfalls[:] = 0
        self.integral(np.flatnonzero(losses < self.game.totals))
        worst = 0.0
        for attack in np.lexsort((-losses, -self.shortfalls)):
            if self.shortfalls[attack] == 0 and losses[attack] <= worst:
                break
            # Extending a huge attack costs as much as a hundred greedy fills.
            huge = worst > 0 and is_huge(self.game, attack)
            if huge and not self.integral(np.array([attack]), target=worst, swaps=1):
                continue
            worst = max(worst, self.extend(attack))
            if worst >= beat:
                return None
        return make_plan(self.game, self.resource, self.kept)

    def repaired(self) -> Plan | None:
        """The present sets, with whatever more resource they need, if the capacities allow."""
        self.unbar()
        before = self.resource.copy()
        while self.integral(self.game.above(0), omega=TO_THE_CUT):
            if np.array_equal(before, self.resource):
                return None
            before[:] = self.resource
        return make_plan(self.game, self.resource, self.kept)

    def round_off(self, attacks: np.ndarray, budget: float) -> bool:
        """Anneal in whole units with the sets fixed. True once the budget affords them."""
        self.unbar()
        for units in np.geomspace(*_ROUNDING_DRAINS, _ROUNDING_PASSES):
            self.integral(self.random.permutation(attacks), omega=TO_THE_CUT)
            if self.resource.sum() <= budget and not self.integral(attacks):
                return True
            self.drain(units / self.game.mean_threshold)
        return False

    def _repack(
        self, attacks: np.ndarray, target: float, budget: float, packings: dict[int, Packing]
    ) -> None:
        """Replace each set whose thresholds alone exceed the budget by a knapsack's."""
        game, capacity = self.game, budget * (1 + PRECISION)
        for attack in attacks[game.costs[attacks] > capacity]:
            (_, costs, values), kept = game.pairs(attack), self.kept[game.attacks.of(attack)]
            if costs[kept].sum() > capacity:
                self.monitor.check()
                if attack not in packings:
                    packings[attack] = pack(costs, values, capacity, game.whole, target)
                if packings[attack].loss <= target:
                    kept[:] = packings[attack].taken
