"""The best response to an attack when the allocation is fixed. The problem is NP-hard."""

from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import named, shown
from dca.common.display import number
from dca.common.tolerances import HAIR, LENIENCE, MARGIN, ROUNDING
from dca.engine.monitor import Monitor, Stopped
from dca.engine.plan import Plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.responder import to_moves
from dca.engine.recourse.response_tree import Filler, ResponseTree
from dca.engine.recourse.single_attack import SingleAttack
from dca.engine.settings import first_aim
from dca.errors import InputError
from dca.flow.state import Attacks, Pairs
from dca.model.objectives import WORST, Weighting
from dca.model.response import Moves
from dca.model.result import Status
from dca.programs.no_goods import NoGood, excluding
from dca.programs.reallocation import best_response
from dca.solvers import Solver, SolverStatus, get_solver
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.watch import slack

LEAST_SECONDS = 2.0  # for the responses that a call cannot do without, however short its limit
_SWAPS = 100  # tries in one step; they are far cheaper than the solver that comes next
_SETBACKS = 4  # steps that gain nothing, before the solver takes over
# A solver errs where a set is within its tolerance of fitting. Another margin moves that set away.
_MARGINS = MARGIN, MARGIN**5
_ASKED_TWICE = 50  # pairs; a larger program can take too long to be solved with both margins
_BATCH_ARCS = 1_000_000  # in one call of the kernel, between looks at the clock
_ROUNDS = 32  # a round takes this fraction of the attacks that are due, and then weighs them anew
_PATIENCE = 3e8  # arcs scanned, which take a few seconds


class Slack(NamedTuple):
    """A gap that may be left at once, and one that may be left once proof has turned out dear."""

    negligible: float
    tolerable: float


NO_SLACK, ANY_SLACK = Slack(0.0, 0.0), Slack(np.inf, np.inf)


class _Step(IntEnum):
    """What an attack gets next. The cheap steps gain most, so every attack gets them first."""

    RELAX = 0
    SMALL_TREE = 1
    MIDDLE_TREE = 2
    SWAP = 3  # for the attacks so large that a tree has had only a few cases
    FULL_TREE = 4
    SOLVE = 5
    NOTHING = 6


_EFFORTS: dict[int, float] = {_Step.SMALL_TREE: 0.001, _Step.MIDDLE_TREE: 0.02, _Step.FULL_TREE: 1}
_LAST_CHEAP_STEP = _Step.MIDDLE_TREE


class Reallocation:
    """Closes in on one attack's least loss: `kept` loses `loss`, and no set less than `lower`."""

    def __init__(
        self,
        game: PresolvedGame,
        flow: SingleAttack,
        pairs: Pairs,
        kept: np.ndarray,
        gap: float,
    ) -> None:
        self._game, self._flow, self._pairs, self.gap = game, flow, pairs, gap
        self._values = pairs.alpha
        self.kept, self.lower = kept.copy(), 0.0
        self.searched = False  # whether the bound rests on a solver's search
        flow.extend(pairs, self.kept)

    @property
    def loss(self) -> float:
        """The value that is not kept."""
        return float(self._values[~self.kept].sum())

    @property
    def closed(self) -> bool:
        """Whether `kept` is proven to within the gap."""
        return self.lower >= self.loss * (1 - self.gap - ROUNDING)

    def by_flows(self, monitor: Monitor, enough: float = 0.0) -> None:
        """Bound the loss by the relaxation, and swap nodes towards that bound or `enough`."""
        if self.loss <= enough:
            return
        game, flow = self._game, self._flow
        within = _within_reach(flow, self._pairs)
        relaxed, _ = flow.relaxed(self._pairs.take(within))
        bound = relaxed + self._values[~within].sum() - (LENIENCE - 1) * self._values.sum()
        self.lower = max(self.lower, game.round_up(max(bound, self._values[~within].sum())))
        target = max(enough, game.round_down(self.lower * (1 + self.gap / 2)))
        setbacks = 0
        while self.loss > target and not self.closed and setbacks < _SETBACKS:
            monitor.check()
            kept = self.kept[within]
            flow.swap(self._pairs.take(within), kept, target - self._values[~within].sum(), _SWAPS)
            trial = np.zeros_like(self.kept)
            trial[within] = kept
            setbacks += not self._offer(trial)

    def by_branching(
        self, filler: Filler, monitor: Monitor, enough: float = 0.0, effort: float = 1.0
    ) -> None:
        """Search a tree of limited size."""
        game, within = self._game, _within_reach(self._flow, self._pairs)
        if self.closed or self.loss <= enough or not within.any():
            return
        beyond = self._values[~within].sum()
        tree = ResponseTree(filler, self._pairs.take(within))
        try:
            for suggested in tree.grow(effort):
                trial = np.zeros_like(self.kept)
                trial[within] = suggested
                self._offer(trial)
                cutoff = self.loss * (1 - self.gap)
                # With whole losses, a bound that is clearly above the step below will round up.
                cutoff = np.ceil(cutoff) - 1 + 1e-8 * (1 + cutoff) if game.whole else cutoff
                tree.cutoff = cutoff - beyond
                if self.loss <= enough:
                    return
                monitor.check()
        finally:
            self.lower = min(max(self.lower, game.round_up(tree.lower + beyond)), self.loss)

    def by_solver(self, solver: Solver, monitor: Monitor) -> None:
        """Solve the paper's reduced program. If the solver fails, HiGHS gets it."""
        before = self.lower, self.searched
        twice = len(self.kept) <= _ASKED_TWICE and not self._game.box.whole
        for margin, other in _MARGINS, _MARGINS[::-1]:
            self.lower, self.searched = before
            try:
                self._search(solver, monitor, margin)
            except DoubtfulAnswer as error:
                monitor.note(error)
                self.lower, self.searched = before
                self._search(get_solver("highs"), monitor, other)
                return
            if not (twice and self.searched):
                return

    def _search(self, solver: Solver, monitor: Monitor, margin: float) -> None:
        """Exclude each answer that leans on the margin or a tolerance, until the gap closes."""
        game, order = self._game, np.argsort(self._pairs.nodes)
        whole = game.box.whole
        resource = self._flow.flow.resource * (1 if whole else margin)
        program = best_response(game.arcs, *self._pairs.take(order), resource, whole)
        program.lower[-1], program.integer[-1] = self.lower, game.whole
        lenient = self._flow if whole else SingleAttack(game, self._flow.flow.resource * HAIR)
        excluded = np.inf  # no response that was cut off loses less
        while True:
            solution = monitor.run(solver, program, gap=0.9 * self.gap, presolve=False)
            chosen = np.zeros_like(self.kept)
            if solution.values is not None:
                chosen[order] = solution.values[: len(order)] > 0.5
                self._offer(chosen.copy())
            bound = min(max(solution.bound, 0.0), excluded)
            if bound > self.loss + slack(self.loss):
                raise DoubtfulAnswer(f"{solver!r} claimed a bound that a response beats")
            bound = game.round_up(bound - 1e-6 * game.whole)
            if bound > self.lower:
                self.lower, self.searched = min(bound, self.loss), True
            monitor.check()
            if self.closed:
                return
            if solution.status is not SolverStatus.OPTIMAL:
                raise DoubtfulAnswer(f"{solver!r} met a limit of its own")
            if self._flow.fits(self._pairs, chosen):
                excluded = min(excluded, self._values[~chosen].sum())
                program = excluding(program, [NoGood(np.flatnonzero(~chosen[order]), False)])
            elif lenient.fits(self._pairs, chosen):
                return  # the set is on the very edge of the tolerance, and cannot be ruled out
            else:
                core = np.flatnonzero(self._core(chosen, lenient)[order])
                program = excluding(program, [NoGood(core, True)])

    def _offer(self, kept: np.ndarray) -> bool:
        self._flow.extend(self._pairs, kept)
        better = self._values[~kept].sum() < self.loss
        if better:
            self.kept = kept
        return bool(better)

    def _core(self, chosen: np.ndarray, flow: SingleAttack) -> np.ndarray:
        """A minimal part of `chosen` that still cannot be defended."""
        core = chosen.copy()
        for pair in np.flatnonzero(chosen):
            core[pair] = False
            core[pair] = flow.fits(self._pairs, core)
        return core


def _within_reach(flow: SingleAttack, pairs: Pairs) -> np.ndarray:
    """A node that its neighbours could never fill would only weaken a bound."""
    return flow.reach[pairs.nodes] * LENIENCE >= pairs.theta


class BestResponses:
    """Solves attacks under one allocation. No response to one loses less than its `bounds`."""

    def __init__(
        self, game: PresolvedGame, resources: np.ndarray, method: str, solver: Solver, gap: float
    ) -> None:
        self.game, self.resources = game, resources
        self._literal, self._solver, self._gap = method == "milp", solver, gap
        self.flow = SingleAttack(game, game.resource_in(resources))
        self.bounds = np.zeros(len(game.totals))
        self._by_flows = self.bounds.copy()  # the same without the solver's word
        self._weighting = WORST.weighting(game.weights)
        self._steps = np.full(len(self.bounds), _Step.RELAX)

    @property
    def lower(self) -> float:
        """The bound on what was last sought."""
        return self._weighting.value(self.bounds)

    @property
    def searched(self) -> bool:
        """Whether `lower` rests on a solver's search."""
        return self._weighting.value(self._by_flows) < self.lower

    def find_all(self, kept: np.ndarray, monitor: Monitor) -> None:
        """Make `kept` the best in every attack, each to within the gap."""
        while len(due := np.flatnonzero(self._open(self.game.losses(kept)))):
            weights = np.bincount(due, minlength=len(self.bounds)).astype(float)
            self.find(Weighting(weights, 0 * weights, 0.0), kept, monitor, quiet=True)

    def find_worst(self, kept: np.ndarray, monitor: Monitor) -> None:
        """Improve `kept` until the worst loss is proven."""
        self.find(WORST.weighting(self.game.weights), kept, monitor)

    def find(
        self,
        weighting: Weighting,
        kept: np.ndarray,
        monitor: Monitor,
        slack: Slack = NO_SLACK,
        quiet: bool = False,
    ) -> None:
        """Improve `kept` until its value under a weighting is proven, or is within `slack`.

        The gap is at most that of the attacks' own gaps under the weights of their losses. So the
        attacks that have a weight take each step in turn, the greatest weighted gap first. No slack
        spares them the first step. Another call with the same `kept` goes on where this one ended.
        """
        game, bounds, self._weighting = self.game, self.bounds, weighting
        losses, steps = game.losses(kept), self._steps
        while True:
            weights = weighting.best(losses)
            value = float((weights * losses).sum())
            lower = float((weighting.best(bounds) * bounds).sum())
            if not quiet:
                monitor.report(value * game.value_unit, min(lower, value) * game.value_unit)
            # Below the edge of the tail, only an attack's share in the mean counts.
            enough = np.where(weighting.base > 0, 0.0, weighting.edge(bounds))
            pending = (losses > enough) & self._open(losses)
            due = np.flatnonzero(pending & (weights > 0))
            if not len(due) or value * (1 - self._gaps(steps[due].min()) - ROUNDING) <= lower:
                return
            step = steps[due].min()
            if step > _Step.RELAX and self._may_leave((value - lower) * game.value_unit, slack):
                return
            monitor.check()
            if step == _Step.RELAX:
                attacks = self._batch(pending & (steps == step), weights, losses, steps)
                self._relax(attacks, kept, losses)
                steps[attacks] = _Step.SOLVE if self._literal else step + 1
            else:
                due = due[steps[due] == step]
                order = np.argsort((weights * (bounds - losses))[due], kind="stable")
                attacks = due[order[: 1 + len(due) // _ROUNDS]]
                for attack in attacks.tolist():
                    losses[attack] = self._improve(attack, step, kept, enough[attack], monitor)
                    steps[attack] = step + 1

    def _gaps(self, steps: Any) -> Any:
        """What each step aims at."""
        return np.where(steps > _LAST_CHEAP_STEP, self._gap, first_aim(self._gap))

    def _open(self, losses: np.ndarray) -> np.ndarray:
        """Whether another step may close each attack's gap."""
        close = 1 - self._gaps(self._steps) - ROUNDING
        return (losses * close > self.bounds) & (self._steps < _Step.NOTHING)

    def _may_leave(self, gap: float, slack: Slack) -> bool:
        return gap <= slack.negligible or (gap <= slack.tolerable and self._filler.work > _PATIENCE)

    def _batch(
        self, fresh: np.ndarray, weights: np.ndarray, losses: np.ndarray, steps: np.ndarray
    ) -> np.ndarray:
        """The attacks that have a weight, and as many next in line as have had their turn."""
        attacks = np.flatnonzero(fresh)
        attacks = attacks[np.lexsort((-losses[attacks], weights[attacks] == 0))]
        attacks = attacks[: max(np.count_nonzero(weights[attacks]), np.count_nonzero(steps))]
        return attacks[: 1 + np.searchsorted(np.cumsum(self.game.transfers[attacks]), _BATCH_ARCS)]

    def _relax(self, attacks: np.ndarray, kept: np.ndarray, losses: np.ndarray) -> None:
        """Bound many attacks in one compiled pass, and respond from the nodes that it fills."""
        game, start = self.game, kept.copy()
        if not self._literal:
            pairs = game.pairs_of(attacks)
            owners = np.repeat(np.arange(len(attacks)), game.sizes[attacks])
            within = _within_reach(self.flow, game.attacks.pairs.take(pairs))
            starts = np.searchsorted(owners[within], np.arange(len(attacks) + 1))
            shares = np.zeros(len(pairs))
            asking = Attacks(starts, game.attacks.pairs.take(pairs[within]))
            shares[within] = self._filler.shares_met(asking)
            relaxed = np.bincount(owners, game.alpha[pairs] * (1 - shares), len(attacks))
            self.bounds[attacks] = self._by_flows[attacks] = [*map(game.round_up, relaxed.tolist())]
            start[pairs] = shares == 1
        for attack in attacks[losses[attacks] > self.bounds[attacks]].tolist():
            span = game.attacks.of(attack)
            self.flow.extend(game.pairs(attack), start[span])
            if (loss := game.alpha[span][~start[span]].sum()) < losses[attack]:
                kept[span], losses[attack] = start[span], loss

    def _improve(
        self, attack: int, step: int, kept: np.ndarray, enough: float, monitor: Monitor
    ) -> float:
        """Take one step in one attack, and return its loss. What a stopped step found is kept."""
        monitor.check()
        span = self.game.attacks.of(attack)
        gap = float(self._gaps(step))
        search = Reallocation(self.game, self.flow, self.game.pairs(attack), kept[span], gap)
        search.lower = self.bounds[attack]
        try:
            if step == _Step.SWAP:
                search.by_flows(monitor, enough)
            elif step in _EFFORTS:
                search.by_branching(self._filler, monitor, enough, _EFFORTS[step])
            elif not search.closed:
                search.by_solver(self._solver, monitor)
        finally:
            kept[span], self.bounds[attack] = search.kept, search.lower
            if not search.searched:
                self._by_flows[attack] = search.lower
        return search.loss

    @cached_property
    def _filler(self) -> Filler:
        return Filler(self.game, self.flow.flow.resource)

    def moves(self, attack: int, start: np.ndarray, monitor: Monitor) -> Moves:
        """The best transfers for one of the game's attacks, no worse than defending `start`."""
        game, needy = self.game, self.game.needy(attack)
        pairs = needy.take(needy.alpha > 0)
        self.flow.rewind()
        search = Reallocation(game, self.flow, pairs, np.isin(pairs.nodes, start), self._gap)
        with monitor.running():
            if not self._literal:
                search.by_flows(monitor)
                search.gap = first_aim(self._gap)
                search.by_branching(self._filler, monitor, effort=_EFFORTS[_LAST_CHEAP_STEP])
                search.gap = self._gap
                search.by_branching(self._filler, monitor)
            if len(pairs.nodes) and (self._literal or not search.closed):
                search.by_solver(self._solver, monitor)
        monitor.insist(search.closed)
        kept = np.isin(needy.nodes, pairs.nodes[search.kept])
        return to_moves(game, self.resources, *self.flow.respond(needy, kept))


def responses_to(game: PresolvedGame, resources: np.ndarray, solver: Solver, run: Monitor) -> Plan:
    """A user's allocation with the best responses, to as many attacks as can matter."""
    monitor = Monitor(max(LEAST_SECONDS, run.left))
    best = BestResponses(game, resources, "auto", solver, 0.0)
    kept = game.at_home(resource := game.resource_in(resources))
    with monitor.running():
        (best.find_worst if game.drop == "dominated" else best.find_all)(kept, monitor)
    run.follow(monitor)
    return make_plan(game, resource, kept)


def ample_plan(game: PresolvedGame, target: float, solver: Solver, seconds: float) -> Plan:
    """A plan that meets a target with no regard to cost, or an error if the capacities forbid.

    There is no answer without it, so only the solver is timed, and gets `LEAST_SECONDS` at least.
    """
    monitor = Monitor(max(LEAST_SECONDS, seconds))
    kept, flow = game.at_home(game.ample), SingleAttack(game, game.ample)
    for attack in np.flatnonzero(game.losses(kept) > target).tolist():
        pairs, span = game.pairs(attack), game.attacks.of(attack)
        search = Reallocation(game, flow, pairs, kept[span], 0.0)
        search.by_flows(Monitor(None), target)
        if search.loss > target >= search.lower:
            with suppress(Stopped):
                search.by_solver(solver, monitor)
            if monitor.stopped is Status.INTERRUPTED:
                raise KeyboardInterrupt
        given, unit = game.view, game.value_unit
        if search.loss > target >= search.lower and monitor.stopped:
            raise InputError(
                f"the time ended before it was known whether the capacities can hold the loss to "
                f"{number(target * unit)}; pass a larger time_limit, or allow a greater loss"
            )
        if search.loss > target:
            lost = named("node", [given.nodes[v] for v in np.sort(pairs.nodes[~search.kept])])
            raise InputError(
                f"no budget holds the loss to {number(target * unit)}: even with every node at its "
                f"capacity, the attack {shown(given.attacks[game.origins[attack]])} takes "
                f"{lost}, worth {number(search.loss * unit)}; raise the "
                "capacity of those nodes or their neighbours, or allow a greater loss"
            )
        kept[span] = search.kept
    return make_plan(game, game.ample, kept)
