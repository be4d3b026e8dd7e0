"""The paper's LP(R)."""

import threading
from collections.abc import Hashable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from dca.algorithms.refusal import refuse_depot_rules, refuse_rules
from dca.common import checks
from dca.common.frozen import FrozenDict
from dca.engine.bounds.loss_relaxation import FINEST_GAP, LossRelaxation
from dca.engine.monitor import DEFAULT_LIMIT, Callback, Monitor
from dca.engine.plan import resources_of
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.greedy import GreedyFlow
from dca.engine.recourse.separator import Separator, alone
from dca.model.game import Game, check_budget, check_game
from dca.model.result import Relaxation
from dca.solvers import get_solver

# Under limits on the nodes, a bound allows for the model's tolerance, which costs it some digits.
_FINEST_LIMITED_GAP = 1e-5


def relax(
    game: Game,
    budget: float,
    *,
    method: str = "auto",
    solver: object = "highs",
    prune: bool = True,
    time_limit: float | None = DEFAULT_LIMIT,
    gap: float = 1e-8,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Relaxation:
    """Solve LP(R), in which meeting a share of a threshold saves that share of the value.

    The parameters are those of `solve`. The method "lp", or "milp", hands the paper's linear
    program whole to the solver. The optimum is seldom unique, and neither is x.

    It refuses `unit`, `max_sites`, `opening_cost` and `transfer_cost`, and honours the other rules.
    With a `minimum` or `capacity`, the gap cannot go below 1e-5. With partial losses LP(R) is the
    game itself, so `solve` gives the same loss, and a strategy too.

    Examples
    --------
    >>> import dca
    >>> relaxation = relax(dca.Game(dca.datasets.paper("rand"), k=2), 518.5)
    >>> round(relaxation.loss, 6)
    68.5
    """
    monitor = Monitor(time_limit, callback, progress)
    check_game(game)
    refuse_depot_rules(game, "relax")
    refuse_rules(game, "relax", ("unit",), "a linear program has no whole numbers")
    budget, gap = check_budget(game, budget), checks.gap(gap)
    method = checks.choice(method, "method", ["auto", "lp", "milp"])
    prune, backend = checks.flag(prune, "prune"), get_solver(solver)
    monitor.prepare(game)
    presolved = PresolvedGame(game, "dominated" if prune or method == "auto" else "none")
    gap = gap if presolved.allocations.plain else max(gap, _FINEST_LIMITED_GAP)
    unit, relaxation = presolved.value_unit, LossRelaxation(presolved, backend, monitor, gap)
    relaxation.begin(presolved.budget_in(budget), presolved.home_needs)
    with monitor.running():
        if method != "auto":
            with monitor.dispensable():
                relaxation.solve_whole(backend, prune)
        for _ in chain(relaxation.steps(), relaxation.sharpen()):
            monitor.report(relaxation.upper * unit, min(relaxation.lower, relaxation.upper) * unit)

    shares = Shares(presolved, relaxation.resource)
    loss = shares.worst_loss()
    resources = resources_of(presolved, relaxation.resource, budget)
    return Relaxation(
        budget=budget,
        loss=loss * unit,
        lower_bound=min(relaxation.lower, loss) * unit,
        status=monitor.status(loss - relaxation.lower <= max(gap, FINEST_GAP) * loss),
        runtime=monitor.elapsed,
        allocation=game.network._by_label(resources),
        x=shares,
    )


class Shares(Mapping[Any, Mapping[Any, float]]):
    """The best x of each attack under an allocation, worked out when asked for."""

    def __init__(self, presolved: PresolvedGame, resource: np.ndarray) -> None:
        self.game, self._presolved, self._resource = presolved.original, presolved, resource
        self._lock = threading.Lock()
        self._flow = GreedyFlow(presolved, whole=False)
        self._flow.hold(resource)

    def __reduce__(self) -> tuple[Any, ...]:
        return Shares, (self._presolved, self._resource)

    def __getitem__(self, attack: Any) -> Mapping[Any, float]:
        game = self.game
        position = game._position(attack)
        needy = self._presolved.needy(position)
        with self._lock:
            shares = self._flow.received(alone(needy)) / needy.theta
        met = dict(zip(needy.nodes.tolist(), np.clip(shares, 0, 1).tolist(), strict=True))
        hit = self._presolved.view.hit(position).tolist()
        return FrozenDict((game.network.nodes[v], met.get(v, 1.0)) for v in hit)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._presolved.view.attacks)

    def __len__(self) -> int:
        return len(self._presolved.view.attacks)

    def __repr__(self) -> str:
        return "<mapping of each attack to the share of each hit node's threshold that is met>"

    def worst_loss(self) -> float:
        """The greatest relaxed loss, in internal units."""
        flow, worst = Separator(self._presolved, Monitor(None)), 0.0
        flow.resource[:] = self._resource
        for attack, total in enumerate(self._presolved.totals):
            if total > worst:
                flow.relaxed(np.array([attack]))
                worst = max(worst, float(flow.losses[attack]))
        return worst
