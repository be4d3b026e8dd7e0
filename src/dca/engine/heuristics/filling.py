"""Allocations by rule of thumb. They read all the attacks, whichever presolve dropped."""

import numpy as np
from scipy import sparse

from dca.common.tolerances import ROUNDING
from dca.engine import scaling
from dca.engine.presolve import PresolvedGame


def exposures(game: PresolvedGame) -> np.ndarray:
    """Each node's expected value at stake per unit of threshold.

    The part that a node has no room to meet also counts for those that can send to it.
    """
    (nodes, theta, alpha), size, excess = game.distinct, game.node_count, _excess(game)
    theta = np.where(alpha > 0, theta, 1.0)
    stakes = (game.view.probabilities @ game.kinds) * alpha / theta
    own = np.bincount(nodes, stakes, size)
    if excess.any():
        arcs, supply = _supply_lines(game)
        own = own + arcs @ (
            np.bincount(nodes, stakes * excess / theta, size) / np.maximum(supply, 1)
        )
    return scaling.tidy(own)  # so that the order of a sum breaks no tie


def filled(game: PresolvedGame, budget: float, scores: np.ndarray) -> np.ndarray:
    """The minimums, and then each node's need in falling order of score, as capacity allows.

    A node whose score is minus infinity is passed over.
    """
    needs = _needs(game) * (scores > -np.inf)
    needs = np.ceil(needs) if game.in_units else needs
    return game.allocations.filled(np.argsort(-scores, kind="stable"), needs, budget)


def _excess(game: PresolvedGame) -> np.ndarray:
    """Of each distinct threshold that guards a value, over its node's capacity."""
    nodes, theta, alpha = game.distinct
    excess = theta - game.allocations.high[nodes]
    return np.where((excess > theta * ROUNDING) & (alpha > 0), excess, 0.0)


def _supply_lines(game: PresolvedGame) -> tuple[sparse.csr_array, np.ndarray]:
    """The arcs from nodes that can hold more than they need, and their weight into each node."""
    arcs = sparse.diags_array((game.allocations.high > game.home_needs).astype(float)) @ game.arcs
    arcs.eliminate_zeros()
    return arcs, arcs.sum(axis=0)


def _needs(game: PresolvedGame) -> np.ndarray:
    """The most that one attack asks of each node: its threshold, and its part of others' excess."""
    if (game.home_needs <= game.allocations.high).all():
        return game.home_needs
    (nodes, theta, alpha), (arcs, supply) = game.distinct, _supply_lines(game)
    places, shape = (np.arange(len(nodes)), nodes), (len(nodes), game.node_count)
    # Each sender gives its weight times this, and so it must hold this much at least.
    asked = np.divide(_excess(game), supply[nodes], where=supply[nodes] > 0, out=0 * theta)
    asked *= np.bincount(game.kinds.indices, minlength=len(nodes)) > 0
    totals = game.kinds @ sparse.csr_array((asked, places), shape) @ arcs.T
    totals += game.kinds @ sparse.csr_array((theta * (alpha > 0), places), shape)
    needs, most_asked, lines = np.zeros(game.node_count), np.zeros(game.node_count), arcs.tocoo()
    np.maximum.at(most_asked, nodes, asked)
    np.maximum.at(needs, lines.row, most_asked[lines.col])
    np.maximum.at(needs, totals.indices, totals.data)
    return np.maximum(scaling.tidy(needs), game.home_needs)
