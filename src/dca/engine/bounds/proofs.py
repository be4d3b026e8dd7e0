"""From a bound in the engine's floating point to a certificate that passed the exact check."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from dca.common.tolerances import NOISE, TOLERANCE
from dca.engine.bounds.dual_function import Bound
from dca.engine.presolve import PresolvedGame
from dca.errors import VerificationError
from dca.model.certificate import Certificate, Leaf, Step, assemble, flatten, preorder
from dca.model.game import Game, view
from dca.model.objectives import Objective, as_given
from dca.model.view import least_spent
from dca.proof.verify_bound import verify_bound

_SHAVED = 1 - NOISE  # covers the rounding of the values into internal units
# Of the exact check.
_SECONDS_PER_PRICE, _SECONDS_PER_WEIGHTED_PRICE = 1e-5, 3e-7
_SECONDS_PER_ARC, _SECONDS_PER_LEAF = 2e-8, 1e-3
_FOR_DEPOTS = 2.5  # times as long

NO_PRICES = Leaf(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def of_loss(game: PresolvedGame, bound: Bound, budget: float) -> Certificate | None:
    """That no strategy within a user's budget loses less than the bound's level."""
    if bound.proof is None or bound.value == 0:
        return Certificate(0.0, budget)
    return _checked(game, bound.value, budget, bound.proof)


def of_budget(game: PresolvedGame, bound: Bound, target: float) -> Certificate | None:
    """That every budget below the bound's level, less the tolerance, loses more than `target`."""
    if bound.proof is None or bound.value <= game.allocations.least_cost * game.lenience**2:
        return of_no_budget(game)
    budget = just_below(game, bound.value)
    level = game.target_in(target)
    if game.whole:
        return _checked(game, level + 1, budget, bound.proof)
    least_value = game.alpha.min()
    return _checked(game, max(level / _SHAVED, least_value), budget, bound.proof)


def just_below(game: PresolvedGame, least: float) -> float:
    """A user's budget that falls short of a `least` one, by the tolerance or by a whole unit."""
    below = least * (1 - 2 * TOLERANCE)
    return (max(below, least - 0.5) if game.in_units else below) * game.resource_unit


def of_no_budget(game: PresolvedGame) -> Certificate:
    """That proves nothing, at the least budget that the game accepts."""
    return Certificate(0.0, least_spent(view(game.original)))


def of_risk(
    game: PresolvedGame,
    bound: Bound,
    budget: float,
    unit: float,
    whole: bool,
    objective: Objective,
    max_loss: float | None,
) -> Certificate | None:
    """That no strategy within a user's budget has a weighted loss below so many of a `unit`."""
    if bound.proof is None or bound.value == 0:
        return Certificate(0.0, budget, objective=as_given(objective))
    step = unit * _SHAVED * whole
    loss = _multiple(bound.value, step) if step else bound.value * unit * _SHAVED
    question = as_given(objective), max_loss
    return _confirmed(game, Certificate(loss, budget, step, bound.proof, *question))


def leaf_seconds(prices: int, arcs: float, depots: bool) -> float:
    """About how long the check of so many weighted prices takes, with the arcs into their nodes."""
    seconds = prices * _SECONDS_PER_WEIGHTED_PRICE + arcs * _SECONDS_PER_ARC
    return seconds * _FOR_DEPOTS if depots else seconds


def weighted_seconds(proof: Step | None, arcs_per_price: float, depots: bool) -> float:
    """The same for a whole proof."""
    prices = sum(each := sizes(proof))
    return leaf_seconds(prices, prices * arcs_per_price, depots) + len(each) * _SECONDS_PER_LEAF


def checking_seconds(proof: Step | None) -> float:
    """About how long the check of a proof by knapsacks will take."""
    return sum(sizes(proof)) * _SECONDS_PER_PRICE


def sizes(proof: Step | None) -> list[int]:
    """How many prices each leaf has."""
    return [len(step.prices) for step in preorder(proof) if isinstance(step, Leaf)]


def _checked(game: PresolvedGame, level: float, budget: float, proof: Step) -> Certificate | None:
    step, loss = 0.0, level * game.value_unit * _SHAVED
    if game.whole:
        # Decimal values are not quite multiples of their step, but they reach a smaller one.
        step = game.value_unit * (1 if game.exact_values else _SHAVED)
        loss = _multiple(level, step)
    return _confirmed(game, Certificate(loss, budget, step, proof))


def _multiple(count: float, step: float) -> float:
    """Their product, rounded down."""
    product = count * step
    return math.nextafter(product, 0) if product > Fraction(count) * Fraction(step) else product


def _confirmed(game: PresolvedGame, certificate: Certificate) -> Certificate | None:
    """The certificate if it is true, or else its form for a budget that is more than ample.

    The engine cuts such a budget down, but the check does not. So nodes with room to spare must
    earn nothing. They could serve all their neighbours in full, so those prices proved nothing.
    """
    if found := if_true(game.original, certificate):
        return found
    roomy = game.allocations.high > game.ample
    served, rows = roomy + roomy @ game.arcs > 0, flatten(certificate.root)
    for fields in (row.fields for row in rows if row.kind is Leaf):
        fields["prices"] = fields["prices"] * ~served[fields["nodes"]]
    return if_true(game.original, replace(certificate, root=assemble(rows)))


def if_true(game: Game, certificate: Certificate) -> Certificate | None:
    """The certificate, if it passes the exact check."""
    try:
        verify_bound(game, certificate, certificate.budget)
    except VerificationError:
        return None
    return certificate
