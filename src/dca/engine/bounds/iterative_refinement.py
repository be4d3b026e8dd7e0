"""Iterative refinement of LP(R), for games whose numbers span many orders of magnitude.

One cut then mixes prices so far apart that no solver can honour it. The whole program keeps them
in separate rows. As always, only its allocation and its prices are used, never its word.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from dca.common.tolerances import PRECISION
from dca.engine.bounds.cut_pool import MOST_NEWTON_STEPS, PricedPoint
from dca.engine.bounds.dual_function import DualFunction, Prices, leaf
from dca.engine.presolve import PresolvedGame
from dca.programs.allocation import least_loss
from dca.solvers.warm import WarmProgram


def newton_steps(
    game: PresolvedGame, budget: float, lower: float, upper: float, gap: float
) -> Iterator[PricedPoint]:
    """Bounds and allocations from Newton's method on the least budget for a loss."""
    attacks = game.above(lower * (1 - PRECISION))
    hits = game.hits(attacks)
    instance = game.instance(hits)
    built = least_loss(instance, np.inf, lost=True)
    program, layout, nodes = built.program, built.layout, built.nodes
    theta, alpha = instance.theta, instance.alpha
    thresholds, values = built.rows("threshold"), built.rows("value")

    # Each x becomes the resource missing, which keeps the solver's tolerance out of the loss.
    factors, upper_limits = np.ones(len(program.cost)), program.upper.copy()
    factors[built.x], upper_limits[built.x] = 1 / theta, theta
    matrix = program.matrix @ sparse.diags_array(factors)
    cost = (np.arange(len(factors)) < nodes).astype(float)
    warm = WarmProgram(replace(program, cost=cost, matrix=matrix, upper=upper_limits))

    dual, loss, best = DualFunction(game), np.array([lower or upper]), 0.0
    for _ in range(MOST_NEWTON_STEPS):
        answer = warm.solve(slice(nodes, nodes + 1), loss, loss)
        if answer is None:
            return
        answer = warm.refined(answer)
        duals = np.maximum(answer.duals, 0)
        prices, weights = duals[thresholds], duals[values]
        priced = Prices((hits.data - 1)[prices > 0], prices[prices > 0])
        earned = dual.at(priced, 0.0).earnings.max() * budget
        paid = np.minimum(prices * theta, weights[layout.x_attack] * alpha).sum()
        best = max(best, (paid - earned) / weights.sum() if weights.any() else 0.0)
        yield PricedPoint(best, np.maximum(answer.values[:nodes], 0), leaf(game, priced))
        # Aiming a little high leaves some resource over, to cover the rounding errors.
        if (aim := best * (1 + gap / 2)) == loss[0]:
            return
        loss[0] = aim
