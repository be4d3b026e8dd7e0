"""From a plan to a `Strategy`, whose losses come from explicit transfers."""

from typing import Any, NamedTuple

import numpy as np

from dca.common.tolerances import NOISE, PRECISION, ROUNDING, TOLERANCE
from dca.engine.plan import LEANING_ROOM, Plan, losses_of, passes_a_limit, resources_of
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.responder import PartialResponder, Responder
from dca.model.allocation_set import within_budget
from dca.model.moves import ListedMoves, received_by
from dca.model.strategy import Strategy

_SPARED = 1 - 0.48 * PRECISION  # a final response asks for that much less than the search does


class Realized(NamedTuple):
    """A strategy, what it really loses, and where."""

    strategy: Strategy
    loss: float
    worst_attack: Any


def realize(
    game: PresolvedGame,
    plan: Plan,
    budget: float,
    resources: np.ndarray | None = None,
    threads: int = 1,
) -> Realized:
    """Turn a plan into a strategy. `resources` is its allocation in the user's units, if fixed."""
    if resources is None and passes_a_limit(game, plan, budget):
        resources = _with_the_least_excess(game, plan, budget)
    elif resources is None:
        room = LEANING_ROOM if plan.moves else 0.0
        resources = resources_of(game, plan.resource, budget * (1 + room))
    strategy = strategy_of(game, plan, resources, threads)
    planned, attacks = losses_of(game, plan), game.origins
    if game.partial:  # rounding decides among attacks that tie, the dominated too
        # A count of very many units leaves out the tolerance, which a short node loses too.
        doubt = PRECISION + TOLERANCE * game.in_units
        planned = (planned + doubt * game.totals * (planned > 0))[game.cover]
        attacks = np.arange(len(planned))
    first = int(attacks[planned.argmax()])
    return with_its_worst(strategy, attacks, planned * game.value_unit, first)


def _with_the_least_excess(game: PresolvedGame, plan: Plan, budget: float) -> np.ndarray:
    """An allocation within the limits if that will do, or else within their room for rounding."""
    given, planned = game.view, losses_of(game, plan) * game.value_unit * (1 + ROUNDING)
    exact = plan.resource / plan.spent * min(budget, plan.spent * game.resource_unit)
    exact = within_budget(np.minimum(exact, given.capacity), budget, given.minimum)
    if (strategy_of(game, plan, exact)._losses <= planned[game.cover]).all():
        return exact
    return plan.resource * game.resource_unit * _SPARED


def strategy_of(
    game: PresolvedGame, plan: Plan, resources: np.ndarray, threads: int = 1
) -> Strategy:
    """The plan's responses under an allocation in the user's units."""
    if not game.partial:
        return Strategy._of(
            game.original, resources, Responder(game, resources, plan.kept, threads)
        )
    greedy = PartialResponder(game, resources, threads)
    if plan.moves is None:
        return Strategy._of(game.original, resources, greedy)
    listed = ListedMoves()
    for attack, cover in enumerate(game.cover.tolist()):
        own = plan.moves.get(cover)
        listed[attack] = greedy(attack) if own is None else received_by(game.view.hit(attack), own)
    return Strategy._of(game.original, resources, listed)


def with_its_worst(
    strategy: Strategy, attacks: np.ndarray, planned: np.ndarray, first: int
) -> Realized:
    """Work out the `first` attack's response, and those of the others that may lose more."""
    worst, margin = strategy._response(first), 0.0 if strategy.game.partial else NOISE
    for i in np.argsort(-planned, kind="stable"):
        if planned[i] <= worst.loss * (1 + margin):
            break
        response = strategy._response(int(attacks[i]))
        worst = response if response.loss > worst.loss else worst
    return Realized(strategy, worst.loss, worst.attack)
