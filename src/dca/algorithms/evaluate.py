"""What a given allocation is worth when every attack gets its best response."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.display import number
from dca.common.tolerances import LENIENCE, MARGIN, ROUNDING
from dca.engine import reasons
from dca.engine.monitor import DEFAULT_LIMIT, MOST_KEPT_BACK, Callback, Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.questions import presolved_for
from dca.engine.recourse.best_response import BestOnDemand, best_moves
from dca.engine.recourse.realizing import Realized, realize, with_its_worst
from dca.engine.recourse.reallocation import Reallocator
from dca.engine.recourse.responder import PartialResponder, Responder, seconds_to_respond
from dca.engine.recourse.scoring import Scorer, Scores, score
from dca.engine.risk.measure import FINEST_GAP
from dca.engine.settings import Settings, checked_settings
from dca.model.game import Game, check_game, view
from dca.model.objectives import WORST, CVaR, as_given, in_words, objective_of
from dca.model.response import Response
from dca.model.result import SOLVERS_WORD, Result
from dca.model.strategy import Strategy
from dca.proof.verify import checked_allocation
from dca.solvers import get_solver

RESPONSE_GAP = 1e-6


def reallocate(
    game: Game,
    allocation: Mapping[Any, float],
    attack: Hashable,
    *,
    method: str = "auto",
    solver: object = "highs",
    time_limit: float | None = DEFAULT_LIMIT,
    gap: float = RESPONSE_GAP,
) -> Response:
    """The transfers that lose least in one attack, under a given allocation.

    A node that the allocation leaves out holds nothing. The other parameters are those of
    `solve`; "milp" hands the paper's reduced reallocation program to the solver. A response has
    no status, so a warning says if it is left unproven, as by any time limit. With partial losses
    one flow gives the best response, whatever the method, and no solver is called.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), k=1)
    >>> response = reallocate(game, {0: 1, 2: 1}, attack=0)
    >>> response.transfers, response.loss
    ({(2, 1): 1.0}, 0.0)
    """
    monitor = Monitor(time_limit)
    check_game(game)
    resources, position = checked_allocation(game, allocation, "allocation"), game._position(attack)
    method, gap = checks.choice(method, "method", ["auto", "milp"]), checks.gap(gap)
    backend = get_solver(solver)
    monitor.prepare(game)
    presolved = PresolvedGame(game, only=position)
    if game.partial:
        return Response(game, resources, position, PartialResponder(presolved, resources)(position))
    shared = Reallocator(presolved, presolved.resource_in(resources), method, backend, gap)
    moves = best_moves(shared, resources, position, np.empty(0, int), monitor)
    return Response(game, resources, position, moves)


def evaluate(
    game: Game,
    allocation: Mapping[Any, float],
    *,
    objective: str | CVaR = "worst",
    method: str = "auto",
    solver: object = "highs",
    time_limit: float | None = DEFAULT_LIMIT,
    gap: float = RESPONSE_GAP,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Result:
    """What a given allocation loses by the measure of `objective`, under the best responses.

    The parameters are those of `reallocate` and `solve`. The result's `value`, `lower_bound` and
    `status` speak of this allocation alone, and its `budget` is the allocation's total.

    Every attack gets its best response. With partial losses one flow gives it. Otherwise the
    attacks that decide the value are proven first. Under "worst", each other response is found
    when it is first asked for, within a `time_limit` of its own. Under any other objective they
    are all found in this call, for as long as its limit allows.

    With partial losses the bound allows for the model's tolerance, so the gap cannot go below 1e-6.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), k=1)
    >>> evaluate(game, {0: 1, 2: 1}).loss
    1.0
    >>> evaluate(game, {0: 1, 2: 1}, objective="expected").value
    0.75
    """
    monitor = Monitor(time_limit, callback, progress)
    check_game(game)
    resources = checked_allocation(game, allocation, "allocation")
    settings = checked_settings(method, solver, True, gap, 0, threads)
    return evaluated(game, resources, objective, settings, monitor, every_response=True)


def evaluated(
    game: Game,
    resources: np.ndarray,
    objective: str | CVaR,
    settings: Settings,
    monitor: Monitor,
    *,
    every_response: bool,
) -> Result:
    """`evaluate`. Without `every_response`, those that cannot move the value stay as found."""
    measured = objective_of(objective)
    monitor.prepare(game)
    presolved = presolved_for(game, measured, settings)
    # A value needs every attack's transfers.
    listing = min(seconds_to_respond(presolved), MOST_KEPT_BACK * monitor.limit)
    with monitor.keeping_back(listing * (measured != WORST)):
        scorer = Scorer(presolved, resources, settings)
        scorer.improve(measured, monitor)
        scores = scorer.scores()
        if game.partial and not game.unit:
            # A response that leans on the model's tolerance does as well as a little more resource.
            lenient = score(presolved, resources * LENIENCE, measured, settings, monitor)
            carrying = 1.0 if presolved.transfer_cost is None else LENIENCE  # and it carries less
            scores = scores._replace(lower=lenient.lower / carrying)
        searching = every_response and not game.partial and not monitor.stopped
        if searching and measured != WORST:
            with monitor.running():
                scorer.best.find_each(monitor)
            scores = scores._replace(plan=scorer.best.plan())

    budget = math.fsum(resources.tolist())
    if searching and measured == WORST:
        strategy, loss, worst = _on_demand(presolved, resources, scores, settings, monitor)
    else:
        strategy, loss, worst = realize(presolved, scores.plan, budget, resources, settings.threads)
    weighting = measured.weighting(view(game).probabilities)
    value = loss if measured == WORST else strategy.risk(objective)
    value, bound = (x + strategy.opening_cost for x in (value, weighting.value(scores.lower)))
    bound = value if bound >= value * (1 - 2 * ROUNDING) else bound
    gap = max(settings.gap, FINEST_GAP * game.partial)
    status = monitor.status(value - bound <= gap * value * MARGIN)
    monitor.report(value, bound)
    return Result(
        strategy=strategy,
        budget=budget,
        loss=loss,
        lower_bound=bound,
        status=status,
        runtime=monitor.elapsed,
        method="evaluate",
        worst_attack=worst,
        proof=monitor.explained(_reason(game, objective, bound, scores.searched) if bound else ""),
        history=tuple(monitor.history),
        objective=as_given(measured),
    )


def _on_demand(
    game: PresolvedGame, resources: np.ndarray, scores: Scores, settings: Settings, monitor: Monitor
) -> Realized:
    """A strategy that finds each best response when asked. That to the worst attack is proven."""
    proven = int(game.origins[scores.lower[game.origins].argmax()])
    known = Responder(game, resources, scores.plan.kept)
    shared = Reallocator(game, scores.plan.resource, settings.method, settings.solver, settings.gap)
    responder = BestOnDemand(game, resources, shared, known, proven, monitor.time_limit)
    strategy = Strategy._of(game.original, resources, responder)
    return with_its_worst(strategy, game.origins, scores.losses[game.origins], proven)


def _reason(game: Game, objective: str | CVaR, bound: float, searched: bool) -> str:
    """Why the bound holds."""
    opens = bool(view(game).opening_cost.any())
    if objective == "worst" and not (game.partial or opens):
        return reasons.fixed_allocation(bound, searched)
    if view(game).transfer_cost is not None:
        why = "each response is a minimum-cost flow"
    elif game.partial:
        why = "each response serves the nodes in falling order of value per unit, which is best"
    elif searched:
        why = f"that {SOLVERS_WORD}"
    else:
        why = "in each attack, the resource within reach can defend no more than that allows"
    what = f"{in_words(objective)}{', with the opening costs,' * opens}"
    return f"Under this allocation the {what} is at least {number(bound)}: {why}."
