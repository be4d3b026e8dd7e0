"""The best all-or-nothing responses to a game's attacks, under a fixed allocation."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import named, shown
from dca.common.display import number
from dca.common.tolerances import ROUNDING
from dca.engine.monitor import Monitor, Stopped
from dca.engine.plan import Plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.interface import taken
from dca.engine.recourse.moves import to_moves
from dca.engine.recourse.reallocation import Effort, Reallocation, Reallocator
from dca.engine.recourse.responder import LazyResponder, Responder
from dca.engine.recourse.separator import alone
from dca.errors import InputError
from dca.flow.state import Attacks
from dca.model.moves import Moves
from dca.model.objectives import WORST, Weighting
from dca.model.response import Response
from dca.model.result import Status
from dca.solvers import Solver

LEAST_SECONDS = 2.0  # for the responses that a call cannot do without, however short its limit
_BATCH_ARCS = 1_000_000  # in one call of the kernel, between looks at the clock
_ROUNDS = 32  # a round takes this fraction of the attacks that are due, and then weighs them anew
_PATIENCE = 3e8  # arcs scanned, which take a few seconds


class Slack(NamedTuple):
    """A gap that may be left at once, and one that may be left once proof has turned out dear."""

    negligible: float
    tolerable: float


NO_SLACK, ANY_SLACK = Slack(0.0, 0.0), Slack(np.inf, np.inf)


class BestResponses:
    """In each attack the `kept` pairs lose `losses`, and no response loses less than `bounds`.

    These hold whenever a monitor stops the work, and the next call goes on from there.
    """

    def __init__(self, shared: Reallocator) -> None:
        self._shared, self.game = shared, shared.game
        self.kept = self.game.at_home(shared.flow.resource)
        self.losses = self.game.losses(self.kept)
        self.bounds = np.zeros(len(self.losses))
        self._by_flows = self.bounds.copy()  # the same without the solver's word
        self._efforts = np.full(len(self.losses), Effort.RELAX)  # what each attack gets next

    def plan(self) -> Plan:
        """The allocation with the best responses so far."""
        return make_plan(self.game, self._shared.flow.resource, self.kept)

    def searched(self, weighting: Weighting) -> bool:
        """Whether the bound on the value under a weighting rests on a solver's search."""
        return weighting.value(self._by_flows) < weighting.value(self.bounds)

    def find(self, weighting: Weighting, monitor: Monitor, slack: Slack = NO_SLACK) -> None:
        """Go on until the value under a weighting is proven, or is within `slack`.

        The gap is at most that of the attacks' own gaps under the weights of their losses. So the
        attacks that have a weight take each step in turn, the greatest weighted gap first. No slack
        spares them the first step.
        """
        losses, bounds, efforts = self.losses, self.bounds, self._efforts
        unit = self.game.value_unit
        while True:
            weights = weighting.best(losses)
            value = float((weights * losses).sum())
            lower = float((weighting.best(bounds) * bounds).sum())
            monitor.report(value * unit, min(lower, value) * unit)
            # Below the edge of the tail, only an attack's share in the mean counts.
            enough = np.where(weighting.base > 0, 0.0, weighting.edge(bounds))
            pending = (losses > enough) & self._open(slice(None))
            if not len(due := np.flatnonzero(pending & (weights > 0))):
                return
            effort = efforts[due].min()
            if value * (1 - self._shared.aim(effort) - ROUNDING) <= lower:
                return
            if effort == Effort.RELAX:
                self._relax(self._batch(pending & (efforts == effort), weights), monitor)
            elif self._may_leave((value - lower) * unit, slack):
                return
            else:
                due = due[efforts[due] == effort]
                order = np.argsort((weights * (bounds - losses))[due], kind="stable")
                for attack in due[order[: 1 + len(due) // _ROUNDS]].tolist():
                    self._step(attack, enough[attack], monitor)

    def find_each(
        self,
        monitor: Monitor,
        attacks: np.ndarray | None = None,
        enough: Any = 0.0,
        last: Effort = Effort.SOLVE,
    ) -> None:
        """Take steps up to the `last` until each attack is proven, or is down to `enough`."""
        attacks = np.arange(len(self.losses)) if attacks is None else attacks
        enough = np.broadcast_to(enough, len(attacks))
        while (pending := self._open(attacks) & (self.losses[attacks] > enough)).any():
            attacks, enough = attacks[pending], enough[pending]
            if (effort := self._efforts[attacks].min()) > last:
                return
            due = np.flatnonzero(self._efforts[attacks] == effort)
            if effort == Effort.RELAX:
                self._relax(attacks[due], monitor)
                continue
            gaps = self.losses[attacks[due]] - self.bounds[attacks[due]]
            for i in due[np.argsort(-gaps, kind="stable")].tolist():
                self._step(attacks[i], enough[i], monitor)

    def restart(self, attacks: np.ndarray, kept: np.ndarray, bounds: np.ndarray) -> None:
        """Begin some attacks anew, from known bounds and the sets in `kept`, which need not fit."""
        self.losses[attacks], self._efforts[attacks] = np.inf, Effort.RELAX
        self.bounds[attacks] = self._by_flows[attacks] = bounds
        self._offer(attacks, kept[self.game.pairs_of(attacks)])

    def _open(self, attacks: np.ndarray | slice) -> np.ndarray:
        """Whether another step may close each one's gap."""
        efforts = self._efforts[attacks]
        close = 1 - self._shared.aim(efforts) - ROUNDING
        return (self.losses[attacks] * close > self.bounds[attacks]) & (efforts < Effort.NOTHING)

    def _may_leave(self, gap: float, slack: Slack) -> bool:
        return gap <= slack.negligible or (gap <= slack.tolerable and self._shared.work > _PATIENCE)

    def _batch(self, fresh: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The attacks that have a weight, and as many next in line as have had their turn."""
        attacks = np.flatnonzero(fresh)
        attacks = attacks[np.lexsort((-self.losses[attacks], weights[attacks] == 0))]
        return attacks[: max(np.count_nonzero(weights[attacks]), np.count_nonzero(self._efforts))]

    def _relax(self, attacks: np.ndarray, monitor: Monitor) -> None:
        """Bound the first so many attacks in one fill, and respond from the nodes that it fills."""
        game, shared = self.game, self._shared
        monitor.check()
        attacks = attacks[: 1 + np.searchsorted(np.cumsum(game.transfers[attacks]), _BATCH_ARCS)]
        if shared.literal:
            self._offer(attacks, self.kept[game.pairs_of(attacks)])
            self._efforts[attacks] = Effort.SOLVE
            return
        pairs = taken(game.attacks, attacks).pairs
        owners = np.repeat(np.arange(len(attacks)), game.sizes[attacks])
        within, shares = shared.within_reach(pairs), np.zeros(len(owners))
        starts = np.searchsorted(owners[within], np.arange(len(attacks) + 1))
        shares[within] = shared.shares_met(Attacks(starts, pairs.take(within)))
        relaxed = np.bincount(owners, pairs.alpha * (1 - shares), len(attacks))
        bounds = np.maximum([*map(game.round_up, relaxed.tolist())], self.bounds[attacks])
        self.bounds[attacks] = self._by_flows[attacks] = bounds
        beatable = self.losses[attacks] > bounds
        self._offer(attacks[beatable], shares[beatable[owners]] == 1)
        self._efforts[attacks] = Effort.SMALL_TREE

    def _offer(self, attacks: np.ndarray, kept: np.ndarray) -> None:
        """Turn a set for each attack into one that fits and cannot grow, and keep the better."""
        game, pairs = self.game, self.game.pairs_of(attacks)
        owners = np.repeat(np.arange(len(attacks)), game.sizes[attacks])
        self._shared.flow.grow(taken(game.attacks, attacks), kept)
        losses = np.bincount(owners, game.alpha[pairs] * ~kept, len(attacks))
        better = losses < self.losses[attacks]
        self.kept[pairs[better[owners]]] = kept[better[owners]]
        self.losses[attacks[better]] = losses[better]

    def _step(self, attack: int, enough: float, monitor: Monitor) -> None:
        pairs, span = self.game.pairs(attack), self.game.attacks.of(attack)
        search = Reallocation(self._shared, pairs, self.kept[span], self.bounds[attack], enough)
        try:
            with monitor.dispensable():
                search.step(self._efforts[attack], monitor)
        finally:
            self.kept[span], self.losses[attack] = search.kept, search.loss
            self.bounds[attack] = search.lower
            if not search.searched:
                self._by_flows[attack] = search.lower
        self._efforts[attack] += 1


def best_moves(
    shared: Reallocator, resources: np.ndarray, attack: int, start: np.ndarray, monitor: Monitor
) -> Moves:
    """The best transfers for one of the game's attacks, no worse than defending `start`."""
    game, needy = shared.game, shared.game.needy(attack)
    pairs = needy.take(needy.alpha > 0)
    shared.flow.rewind()
    search = Reallocation(shared, pairs, np.isin(pairs.nodes, start))
    with monitor.running():
        for effort in range(Effort.SOLVE if shared.literal else Effort.SMALL_TREE, Effort.NOTHING):
            search.step(effort, monitor)
    monitor.insist(search.closed)
    kept = np.isin(needy.nodes, pairs.nodes[search.kept])
    return to_moves(game, resources, *shared.flow.respond(alone(needy), kept)[1:])


class BestOnDemand(LazyResponder):
    """Makes each `known` response the best when it is first asked for, within a time limit.

    That to the attack `proven` already is. A search is dear and may not repeat, so all are kept.
    """

    def __init__(
        self,
        game: PresolvedGame,
        resources: np.ndarray,
        shared: Reallocator,
        known: Responder,
        proven: int,
        time_limit: float | None,
    ) -> None:
        super().__init__(game, resources, shared, known, proven, time_limit)
        self._shared, self._first, self._proven = shared, known, self.source(proven)
        self._time_limit, self._room = time_limit, np.inf

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_known": self._known}

    def _respond(self, attacks: np.ndarray, thread: int) -> tuple[list[int], Moves]:
        moves = self._first(attack := attacks.item())
        if attack != self._proven:
            known = Response(self._game.original, self._resources, attack, moves)
            start, monitor = known._hit[known._stands], Monitor(self._time_limit)
            moves = best_moves(self._shared, self._resources, attack, start, monitor)
        return [0, len(moves.amounts)], moves


def responses_to(game: PresolvedGame, resources: np.ndarray, solver: Solver, run: Monitor) -> Plan:
    """A user's allocation with the best responses, to as many attacks as can matter."""
    monitor = Monitor(max(LEAST_SECONDS, run.left))
    best = BestResponses(Reallocator(game, game.resource_in(resources), "auto", solver, 0.0))
    with monitor.running():
        if game.drop == "dominated":
            best.find(WORST.weighting(game.weights), monitor)
        else:
            best.find_each(monitor)
    run.follow(monitor)
    return best.plan()


def ample_plan(game: PresolvedGame, target: float, solver: Solver, seconds: float) -> Plan:
    """A plan that meets a target with no regard to cost, or an error if the capacities forbid.

    There is no answer without it, so only the solver is timed, and gets `LEAST_SECONDS` at least.
    """
    monitor, untimed = Monitor(max(LEAST_SECONDS, seconds)), Monitor(None)
    kept, shared = game.at_home(game.ample), Reallocator(game, game.ample, "auto", solver, 0.0)
    for attack in np.flatnonzero(game.losses(kept) > target).tolist():
        pairs, span = game.pairs(attack), game.attacks.of(attack)
        search = Reallocation(shared, pairs, kept[span], enough=target)
        for effort in Effort.SMALL_TREE, Effort.SWAP:
            search.step(effort, untimed)
        if search.lower <= target:
            with suppress(Stopped):
                search.step(Effort.SOLVE, monitor)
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
