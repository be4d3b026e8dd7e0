"""What a plan could lose in an attack that a sample missed, from what the network knows.

A sample cannot tell that a node which it never hit is a city, but the network can. So the missed
attack is taken to hit the node where the plan can lose most, or all the outsized ones at once.
It cannot be taken to hit every node, or no interval on a large network would be of any use.
"""

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.responder import PartialResponder
from dca.model.game import Game, variant, view
from dca.model.objectives import Objective
from dca.model.response import node_losses, outcome
from dca.studies import sampling

# A node is outsized if it is worth so many times any that was hit and that the plan can lose.
_OUTSIZED = 10
_SMALL = 100  # fewer attacks than this often miss a whole region where two plans differ


class PowerRange(NamedTuple):
    """What each node can count on under a plan whatever is hit, and the most that can reach it."""

    sure: np.ndarray
    most: np.ndarray
    carriage: np.ndarray | float = 0.0  # what it costs to bring each node its sure amount
    stock: float = 0.0  # the plan's total


class Stakes:
    """The largest `thresholds` and `values` of the nodes, from some samples on one network.

    The missed attack hits the outsized nodes or, with `ordinary`, some of the others.
    """

    def __init__(self, games: Sequence[Game], objective: Objective, ordinary: bool = True) -> None:
        views = [view(game) for game in games]
        given = views[0]
        self._partial = given.partial
        self._needs_vary = any(each.hit_thresholds is not None for each in views)
        self._hit = hit = np.zeros(len(given.nodes), bool)
        thresholds, values = np.zeros((2, len(hit)))
        for each in views:
            hit[each.hits.indices] = True
            for largest, own in zip((thresholds, values), each.hit_numbers(), strict=True):
                np.maximum.at(largest, each.hits.indices, own)
        self.thresholds: np.ndarray = np.where(hit, thresholds, given.thresholds)

        # Attacks that raise the values of the nodes they hit may do as much to the others.
        known = hit & (given.values > 0)
        factor = (values[known] / given.values[known]).max() if known.any() else 1.0
        self._worth = np.maximum(values, given.values * factor)
        usual = np.minimum(given.values, self._worth)
        self.values: np.ndarray = np.where(hit, np.maximum(values, usual), self._worth)

        count = sum(len(each.attacks) for each in views)
        self._size = 1  # the ordinary nodes in the missed attack
        if not ordinary:
            self._size = 0
        elif count < sampling.fewest(objective):
            self._size = len(hit)
        elif count < _SMALL:
            self._size = max(1, *(np.diff(each.hits.indptr).max() for each in views))

    def excess(self, plan: PowerRange, rival: np.ndarray | float = math.inf) -> float:
        """How much more a plan may lose than a rival in the missed attack.

        The nodes get `rival` at most under the other plan, which by default loses nothing. Its
        transfers are taken to be free.
        """
        reached = np.broadcast_to(np.minimum(rival, sys.float_info.max), len(plan.sure))
        # Where attacks set their own thresholds, the next may ask for just what the rival has.
        needs = reached if self._needs_vary else self.thresholds
        more = np.maximum(self._most_lost(plan, needs) - self._losses(reached, needs), 0)
        exposed = self._hit & (self._needs_vary | (self._most_lost(plan, self.thresholds) > 0))
        least = self._worth[self._hit].min() if self._hit.any() else np.inf
        outsized = self.values >= _OUTSIZED * self._worth[exposed].max(initial=least)
        return float(max(np.sort(more)[::-1][: self._size].sum(), more[outsized].sum()))

    def _most_lost(self, plan: PowerRange, thresholds: np.ndarray) -> np.ndarray:
        """No node costs more than its value, since a response may leave it without."""
        return np.minimum(self._losses(plan.sure, thresholds) + plan.carriage, self.values)

    def _losses(self, power: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        return node_losses(power, thresholds, self.values, self._partial)


def power_range(game: Game, stakes: Stakes, resources: np.ndarray) -> PowerRange:
    """The range under an allocation. What is sure comes from one response to an attack on all.

    That response is open to any attack. It serves the nodes in falling order of value, or with
    transfer costs at the least loss.
    """
    given = view(game)
    everywhere = variant(
        game,
        attacks=(0,),
        hits=sparse.csr_array(np.ones((1, len(resources)), bool)),
        probabilities=np.ones(1),
        hit_thresholds=stakes.thresholds,
        hit_values=stakes.values * (stakes.thresholds if given.transfer_cost is None else 1),
        partial=True,
    )
    responder = PartialResponder(PresolvedGame(everywhere, "none"), resources)
    senders, receivers, amounts = moves = responder(0)
    sure = outcome(view(everywhere), resources, lambda attack: moves).power
    carriage = np.bincount(receivers, given.costs_of(senders, receivers) * amounts, len(sure))
    return PowerRange(sure, resources + resources @ given.arcs, carriage, resources.sum())
