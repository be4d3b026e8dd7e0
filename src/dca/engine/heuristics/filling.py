"""Allocations by rule of thumb."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import ROUNDING
from dca.engine import scaling
from dca.engine.presolve import PresolvedGame
from dca.model import whole_units


def exposures(game: PresolvedGame) -> np.ndarray:
    """Each node's expected value at stake per unit of threshold.

    The part that a node has no room to meet also counts for those that can send to it.
    """
    pairs, size = _Hits.of(game), game.node_count
    own = np.bincount(pairs.nodes, pairs.stakes, size)
    if pairs.excess.any():
        arcs, supply = _supply_lines(game)
        unmet = np.bincount(pairs.nodes, pairs.stakes * pairs.excess / pairs.theta, size)
        own = own + arcs @ (unmet / np.maximum(supply, 1))
    return scaling.tidy(own)  # so that the order of a sum breaks no tie


def filled(game: PresolvedGame, budget: float, scores: np.ndarray) -> np.ndarray:
    """The minimums, and then each node's need in falling order of score, as capacity allows.

    A node whose score is minus infinity is passed over.
    """
    needs = _needs(game) * (scores > -np.inf)
    needs = np.ceil(needs) if game.in_units else needs
    return game.allocations.filled(np.argsort(-scores, kind="stable"), needs, budget)


class _Hits(NamedTuple):
    """The pairs of all the game's attacks, so that no rule depends on what presolve dropped."""

    attacks: np.ndarray
    nodes: np.ndarray
    theta: np.ndarray
    excess: np.ndarray  # of the threshold over the node's capacity
    stakes: np.ndarray  # probability times value, per unit of threshold

    @classmethod
    def of(cls, game: PresolvedGame) -> "_Hits":
        given, (theta, alpha) = game.view, game.view.hit_numbers()
        if given.unit:
            theta = whole_units.needed(theta, given.unit, given.partial)
        else:
            theta = theta / game.resource_unit
        counts = (theta > 0) & (alpha > 0)
        attacks = np.repeat(np.arange(len(given.attacks)), np.diff(given.hits.indptr))[counts]
        nodes, theta, alpha = given.hits.indices[counts], theta[counts], alpha[counts]
        excess = theta - game.allocations.high[nodes]
        excess[excess <= theta * ROUNDING] = 0
        stakes = given.probabilities[attacks] * (alpha / game.value_unit) / theta
        return cls(attacks, nodes, theta, excess, stakes)


def _supply_lines(game: PresolvedGame) -> tuple[sparse.csr_array, np.ndarray]:
    """The arcs from nodes that can hold more than they need, and their weight into each node."""
    arcs = sparse.diags_array((game.allocations.high > game.home_needs).astype(float)) @ game.arcs
    arcs.eliminate_zeros()
    return arcs, arcs.sum(axis=0)


def _needs(game: PresolvedGame) -> np.ndarray:
    """The most that one attack asks of each node: its threshold, and its part of others' excess."""
    if (game.home_needs <= game.allocations.high).all():
        return game.home_needs
    pairs, (arcs, supply) = _Hits.of(game), _supply_lines(game)
    places, shape = (pairs.attacks, pairs.nodes), (len(game.view.attacks), game.node_count)
    # Each sender gives its weight times this, and so it must hold this much at least.
    asked = np.divide(
        pairs.excess, supply[pairs.nodes], where=supply[pairs.nodes] > 0, out=0 * pairs.excess
    )
    totals = sparse.csr_array((asked, places), shape) @ arcs.T
    totals += sparse.csr_array((pairs.theta, places), shape)
    needs, most_asked, lines = np.zeros(game.node_count), np.zeros(game.node_count), arcs.tocoo()
    np.maximum.at(most_asked, pairs.nodes, asked)
    np.maximum.at(needs, lines.row, most_asked[lines.col])
    np.maximum.at(needs, totals.indices, totals.data)
    return np.maximum(scaling.tidy(needs), game.home_needs)
