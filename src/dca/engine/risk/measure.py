"""An objective in a presolved game's units."""

import math

import numpy as np

from dca.common.tolerances import PRECISION, ROUNDING, TOLERANCE
from dca.engine import scaling
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.greedy import unit_by_unit
from dca.model.objectives import EXPECTED, WORST, Objective, Weighting

# Prices give away the model's tolerance on all that is delivered, so with partial losses or
# depots no finer gap can be proven, unless the value has whole steps.
FINEST_GAP = 100 * TOLERANCE
_MOST_STEPS = 1e10  # in all; with more, rounding errors would be as large as a step
# The model lets a loss pass `max_loss` by 1e-9 of it. A plan may use nearly all that room, and a
# bound must allow for a little more. Where losses are continuous, programs aim well within it.
CEILING_AIMED_AT = 1 + ROUNDING
CEILING_ALLOWED, CEILING_CHARGED = 1 + 0.99 * PRECISION, 1 + 1.002 * PRECISION


class RiskMeasure:
    """The `weighting`'s value times `unit` is the user's. If `whole`, it is always an integer.

    `attacks` are those that can add to it, or pass the ceiling. A plan may lose up to `allowed`,
    and a bound holds for losses up to `charged`.
    """

    def __init__(self, game: PresolvedGame, objective: Objective, max_loss: float | None = None):
        self.objective, self.max_loss = objective, max_loss
        base, room, spare, ceiling = objective.weighting(game.weights)
        opening = float(game.allocations.opening_costs.sum())
        has_costs = opening or game.transfer_cost is not None
        step = _loss_step(game) if objective in (WORST, EXPECTED) and not has_costs else 0.0
        if step and objective == EXPECTED:
            chances, chance_step, whole = scaling.scaled(game.view.probabilities)
            base, step = np.bincount(game.cover, chances) * chance_step, step * chance_step * whole
        self.whole = bool(step and (base + room) @ game.totals <= _MOST_STEPS * step)
        self.step = step = step if self.whole else 1.0
        if max_loss is not None and (objective != WORST or opening):
            ceiling = max_loss / game.value_unit
            ceiling = ceiling if ceiling * CEILING_ALLOWED < game.totals[0] else math.inf
        self.allowed, self.charged = ceiling * CEILING_ALLOWED, ceiling * CEILING_CHARGED
        ceiling = ceiling * CEILING_AIMED_AT if game.partial and not game.in_units else self.allowed
        self.unit = game.value_unit * step
        self.weighting = Weighting(base / step, room / step, spare / step, ceiling)
        self.attacks = np.flatnonzero(((base + room) * game.totals > 0) | (game.totals > ceiling))
        self.finest_gap = FINEST_GAP * (
            (game.partial or game.view.has_depot_rules) and not self.whole
        )
        self.mass = float(base.sum() + spare) / step  # what the weights come to
        self.most = self.mass * float(game.totals[0]) + opening  # no value is greater

    def __call__(self, losses: np.ndarray) -> float:
        """The value of these losses, or infinity if one passes the ceiling."""
        if losses.max() > self.allowed:
            return math.inf
        value = self.weighting.value(losses)
        return float(round(value)) if self.whole else value

    def round_up(self, bound: float) -> float:
        """The least value that a strategy can have if it is not below `bound`."""
        return max(0.0, float(np.ceil(bound - PRECISION)) if self.whole else bound)


def _loss_step(game: PresolvedGame) -> float:
    """What every attack's loss is a whole multiple of, or 0."""
    if not (game.partial and game.in_units):
        return float(game.whole)
    _, units, values = unit_by_unit(game.attacks).pairs
    _, step, whole = scaling.scaled(values / units)
    return step * whole
