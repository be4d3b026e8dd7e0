"""Taking back what no response needs, and giving the amounts their plainest form."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dca.common.tolerances import LAST_DIGITS, NOISE, PRECISION, ROUNDING, TOLERANCE
from dca.engine import scaling
from dca.engine.bounds.budget_program import BudgetProgram
from dca.engine.heuristics import cheapest
from dca.engine.monitor import Monitor, Stopped
from dca.engine.parameters import Parameters
from dca.engine.plan import Plan, make_plan, resources_of
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import Separator
from dca.model.allocation_set import within_budget
from dca.programs.allocation import least_budget
from dca.solvers import get_solver
from dca.solvers.warm import WarmProgram

_EFFORT = 1.5e6  # work on each way of trimming; enough to finish on games of a few hundred hits
# Transfers of a whole program, whose time grows as their square. Between these sizes it is solved
# only after a search that took longer, at this much work for each pair of transfers.
_FEW_TRANSFERS, _MOST_TRANSFERS, _WORK_PER_PAIR = 2500, 12_000, 3
_TRANSFER_COST = 1e-7  # among the cheapest allocations, prefer one that moves least
_MOST_ROUNDS = 6  # of taking back what is unused; each changes the routes, and so frees a little
# An amount this close to a decimal of so many digits stands for it. With more digits, one such as
# 31/49 would often be that close by chance, and rounding it would leave crumbs in the transfers.
_NEAR, _SHORT = 20 * TOLERANCE, 4
_LONG = 9  # the digits of a decimal that only noise may hide
_BLOCK = 20_000  # transfers; a pass can end after each block, once its answer is plain
_MOST_CHECKED = 1_000_000  # transfers; past this, rounding down is not worth a pass
_TIGHT = 0.995  # a plan whose dearest attack alone takes this share of it has little to spare


@dataclass(frozen=True)
class TrimmingParameters(Parameters):
    """The ways of saving resource, and of spending what was saved."""

    vertex: bool = True
    cuts: bool = True
    unit_by_unit: bool = True
    topping_up: bool = True


def trimmed(
    game: PresolvedGame,
    plan: Plan,
    budget: float,
    monitor: Monitor,
    effort: float,
    top_up: bool = True,
) -> tuple[Plan, np.ndarray]:
    """A plan that wastes nothing and defends at least as much, and its allocation for the user.

    `effort` is the work that went into finding it.
    """
    most = game.budget_in(budget)
    transfers = min(max(_FEW_TRANSFERS, (effort / _WORK_PER_PAIR) ** 0.5), _MOST_TRANSFERS)
    trimmer = _Trimmer(game, plan, most, monitor)
    with suppress(Stopped):
        trimmer.trim(transfers)
        tops_up = top_up and game.drop != "dominated" and TrimmingParameters.get().topping_up
        while tops_up and (richer := _topped_up(game, trimmer.plan(), most)):
            trimmer = _Trimmer(game, richer, most, monitor)
            monitor.check()
            trimmer.trim(transfers)
        if not game.in_units:
            for resources in _plain_forms(game, trimmer.resource, budget):
                if trimmer.allows(game.resource_in(resources)):
                    return trimmer.plan(), resources
    return trimmer.plan(), resources_of(game, trimmer.resource, budget)


def _topped_up(game: PresolvedGame, plan: Plan, budget: float) -> Plan | None:
    """Give lost nodes their whole thresholds at home, best value first. None if none fits.

    An anneal overlooks nodes that need very little.
    """
    homes, values, resource, kept = game.nodes, game.weighted_values, plan.resource, plan.kept
    spare = budget - resource.sum()
    room = np.minimum(game.allocations.high - resource, spare)
    within_reach = ~kept & (values > 0) & (game.theta <= room[homes])
    if not within_reach.any():
        return None
    gains, needs = np.bincount(homes, values * within_reach, len(room)), np.zeros(len(room))
    np.maximum.at(needs, homes[within_reach], game.theta[within_reach])
    nodes, bought = np.flatnonzero(gains), np.zeros(len(room), bool)
    for node in nodes[np.argsort(needs[nodes] / gains[nodes], kind="stable")].tolist():
        if needs[node] <= spare:
            bought[node], spare = True, spare - needs[node]
    return make_plan(game, resource + needs * bought, kept | within_reach & bought[homes])


class _Trimmer:
    """`resource` always defends the plan's sets."""

    def __init__(self, game: PresolvedGame, plan: Plan, most: float, monitor: Monitor) -> None:
        self._game, self._plan, self._most, self._monitor = game, plan, most, monitor
        self._separator = Separator(game, monitor)
        self._separator.kept[:], self.resource = plan.kept, plan.resource
        self._costs = game.sums(game.theta, plan.kept)
        self._order = np.flatnonzero(self._costs)

    def plan(self) -> Plan:
        """The plan as it now stands."""
        return self._plan._replace(resource=self.resource)

    def trim(self, most_transfers: float) -> None:
        """Take back resource in each way that suits the plan."""
        parameters = TrimmingParameters.get()
        if not (parameters.vertex and self.to_a_vertex(most_transfers)) and parameters.cuts:
            self.to_the_cheapest()
        self.to_what_is_used()
        if self._game.in_units and parameters.unit_by_unit:
            self.unit_by_unit()

    def holds(self, resource: np.ndarray, attacks: np.ndarray | None = None) -> bool:
        """Whether an allocation defends the sets."""
        self._separator.resource[:] = resource
        return not any(map(self._separator.integral, self._blocks(attacks)))

    def allows(self, resource: np.ndarray) -> bool:
        """`holds`, for a plainer form. A large plan takes only one that needs no check."""
        if (resource >= self.resource * (1 - LAST_DIGITS)).all():
            return True
        return self._game.transfers.sum() <= _MOST_CHECKED and self.holds(resource)

    def _blocks(self, attacks: np.ndarray | None = None) -> list[np.ndarray]:
        attacks = self._order if attacks is None else attacks
        blocks = np.cumsum(self._game.transfers[attacks]) // _BLOCK
        return np.split(attacks, np.flatnonzero(np.diff(blocks)) + 1)

    def to_a_vertex(self, most_transfers: float) -> bool:
        """Solve the whole linear program if it is small. A vertex has few and round amounts."""
        game, plan = self._game, self._plan
        if game.in_units or game.sums(game.degrees[game.nodes], plan.kept).sum() > most_transfers:
            return False
        hits = game.hits(self._order, plan.kept)
        built = least_budget(game.instance(hits), 0)
        built.program.cost[built.t] = _TRANSFER_COST
        program = WarmProgram(built.program)
        program.seconds = self._monitor.left / 2  # the rest is for the other ways
        vertex = program.solve(built.x, *np.ones((2, hits.nnz)))
        if vertex is None:
            return False
        resource = game.allocations.clip(vertex.values[: built.nodes])
        if better := resource.sum() <= self._most * (1 + NOISE) and self.holds(resource):
            self.resource = resource
        return bool(better)

    def to_the_cheapest(self) -> None:
        """Solve the same program by cuts, as far as the effort goes."""
        plan, monitor, large = self._plan, self._monitor, len(self._plan.kept) > _EFFORT / 1000
        if self._costs.max() >= plan.spent * (_TIGHT if large else 1 - PRECISION):
            return
        if self._game.transfers.sum() > _EFFORT:  # it would end within its first pass
            return
        with monitor.dispensable():
            highs = get_solver("highs")
            exact = BudgetProgram(self._game, plan.kept, highs, monitor, plan.resource)
            for _ in exact.steps():
                if exact.work > _EFFORT or exact.lower >= plan.spent * (1 - PRECISION):
                    break
            if exact.upper < plan.spent * (1 - PRECISION):
                found = cheapest.as_plan(exact, plan.kept, monitor)
                self.resource = (
                    found.resource if found and found.spent < plan.spent else self.resource
                )

    def to_what_is_used(self) -> None:
        """Leave each node the most that any response draws from it."""
        allocations, theta, flow = self._game.allocations, self._game.theta, self._separator.flow
        ask, until = flow.clock["ask"].copy(), self._separator.work + _EFFORT
        dust = NOISE * theta.min(initial=self._most)
        flow.clock["ask"] = 1.0  # or the amounts would come to lean on the tolerance
        for _ in range(_MOST_ROUNDS):
            flow.nodes["used"] = 0.0
            self._separator.resource[:] = self.resource
            for block in self._blocks():
                self._separator.integral(block)
                used = np.where(flow.nodes["used"] > dust, flow.nodes["used"], 0.0)
                used = np.maximum(
                    np.ceil(used * (1 - NOISE)) if allocations.whole else used, allocations.low
                )
                if not (spare := used < self.resource * (1 - 10 * ROUNDING)).any():
                    break
            self.resource = np.where(spare, used, self.resource)
            if not spare.any() or self._separator.work > until:
                break
        flow.clock["ask"] = ask

    def unit_by_unit(self) -> None:
        """Take a unit from each node in turn, for as long as the responses can do without."""
        game, until = self._game, self._separator.work + 10 * _EFFORT
        for node in np.flatnonzero(self.resource > game.allocations.low).tolist():
            served = game.arcs[[node]].toarray()[0]
            served[node] = 1.0
            attacks = np.flatnonzero(game.sums(served[game.nodes], self._plan.kept))
            while self.resource[node] > game.allocations.low[node]:
                fewer = self.resource.copy()
                fewer[node] -= 1
                if self._separator.work > until:
                    return
                if not self.holds(fewer, attacks):
                    break
                self.resource = fewer


def _plain_forms(game: PresolvedGame, resource: np.ndarray, budget: float) -> Iterator[np.ndarray]:
    """The allocation with its amounts rounded, boldly at first, and within the budget."""
    given, least, most = game.view, game.view.minimum, game.view.capacity
    exact = np.clip(resource * game.resource_unit, least, most)
    plain, round_ = exact, np.zeros(len(exact), bool)
    forms = scaling.rounded(exact, _SHORT), given.thresholds, least, most
    for form, reach in (
        (scaling.rounded(exact, _LONG), NOISE),
        *((form, _NEAR) for form in forms),
    ):
        near = np.abs(form - exact) <= reach * exact
        plain, round_ = np.where(near, form, plain), round_ | near
    plain = np.clip(plain, least, most)
    dust = exact - least < _NEAR * exact.max()
    tried = None
    for resources in (np.where(dust, least, plain), plain, np.maximum(plain, exact), exact):
        # The amounts that are not round make up for the others' rounding, in either direction.
        fixed = np.where(round_ | dust, resources, least)
        if (free := (resources - fixed).sum()) > 0 and (missing := (exact - resources).sum()) > 0:
            resources = np.minimum(resources + (resources - fixed) * (missing / free), most)
        resources = within_budget(resources, budget, fixed)
        resources = within_budget(resources, budget, least)
        if tried is None or (resources != tried).any():
            yield (tried := resources)
