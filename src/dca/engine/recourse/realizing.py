"""From a plan to a `Strategy`, whose losses come from explicit transfers."""

from typing import Any, NamedTuple

import numpy as np

from dca.engine.plan import Plan, losses_of, resources_of
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.partial import PartialResponder
from dca.engine.recourse.responder import Responder
from dca.model.strategy import Strategy

_ROUNDING = 1e-10  # of an attack's value: what it may lose beyond its plan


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
    if resources is None:
        resources = resources_of(game, plan.resource, budget)
    responder = (
        PartialResponder(game, resources, threads)
        if game.partial
        else Responder(game, resources, plan.kept, threads)
    )
    strategy = Strategy._of(game.original, resources, responder)
    planned, attacks = losses_of(game, plan), game.origins
    if game.partial:  # rounding decides among attacks that tie, the dominated too
        planned = (planned + _ROUNDING * game.totals * (planned > 0))[game.cover]
        attacks = np.arange(len(planned))
    first = int(attacks[planned.argmax()])
    return with_its_worst(strategy, attacks, planned * game.value_unit, first)


def with_its_worst(
    strategy: Strategy, attacks: np.ndarray, planned: np.ndarray, first: int
) -> Realized:
    """Work out the `first` attack's response, and those of the others that may lose more."""
    worst, margin = strategy._response(first), 0.0 if strategy.game.partial else 1e-12
    for i in np.argsort(-planned, kind="stable"):
        if planned[i] <= worst.loss * (1 + margin):
            break
        response = strategy._response(int(attacks[i]))
        worst = response if response.loss > worst.loss else worst
    return Realized(strategy, worst.loss, worst.attack)
