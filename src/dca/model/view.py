"""A game as arrays, and whether its rules can all be kept.

Code outside the model reads a game through `view(game)`. Edges as listed, and attributes, come
from `network.parts_of`.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common import checks
from dca.common.checks import exact, shown
from dca.common.tolerances import PRECISION
from dca.errors import InputError
from dca.model import whole_units

_ALL = slice(None)


class GameView(NamedTuple):
    """Nodes and attacks are numbered by position. A new rule of the game gets a field here."""

    nodes: tuple[Hashable, ...]
    attacks: tuple[Hashable, ...]
    thresholds: np.ndarray
    values: np.ndarray
    arcs: sparse.csr_array  # weights by (sender, receiver)
    hits: sparse.csr_array  # attack by node, with sorted rows
    minimum: np.ndarray  # of each node's allocation, or 0
    capacity: np.ndarray  # or infinity
    unit: float  # of which every amount is a whole multiple, or 0
    # The attacks' own numbers, one for each of `hits.indices`. None if all are the network's.
    hit_thresholds: np.ndarray | None
    hit_values: np.ndarray | None
    probabilities: np.ndarray  # of each attack
    partial: bool  # whether a node loses only the share of its value that it is short of
    max_sites: int | None  # the most nodes that may hold anything
    opening_cost: np.ndarray  # of each node that holds anything
    transfer_cost: sparse.csr_array | None  # of a unit, by (sender, receiver); None if all are 0

    @property
    def limits_sites(self) -> bool:
        """Whether more nodes could hold something than `max_sites` allows."""
        return self.max_sites is not None and self.max_sites < int(np.count_nonzero(self.capacity))

    @property
    def has_depot_rules(self) -> bool:
        """Whether sites are limited or cost something, or transfers do."""
        return self.limits_sites or bool(self.opening_cost.any()) or self.transfer_cost is not None

    def costs_of(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """What a unit costs on each of these arcs."""
        return entries_at(self.transfer_cost, senders, receivers)

    def hit(self, attack: int) -> np.ndarray:
        """The nodes that an attack hits, in rising order."""
        return self.hits.indices[self._span(attack)]

    def thresholds_in(self, attack: int) -> np.ndarray:
        """The thresholds of those nodes in this attack."""
        own = self.hit_thresholds
        return self.thresholds[self.hit(attack)] if own is None else own[self._span(attack)]

    def values_in(self, attack: int) -> np.ndarray:
        """Their values in this attack."""
        own = self.hit_values
        return self.values[self.hit(attack)] if own is None else own[self._span(attack)]

    def hit_numbers(self, places: slice | np.ndarray = _ALL) -> tuple[np.ndarray, np.ndarray]:
        """The threshold and the value of each of `hits.indices`, or of those at some places."""
        hit, theta, alpha = self.hits.indices[places], self.hit_thresholds, self.hit_values
        theta = self.thresholds[hit] if theta is None else theta[places]
        return theta, self.values[hit] if alpha is None else alpha[places]

    def places_of(self, attacks: range | slice) -> tuple[slice, np.ndarray]:
        """Where a stretch of attacks lies in `hits.indices`, and where each begins within that."""
        starts = self.hits.indptr[attacks.start : attacks.stop + 1].astype(np.int64)
        return slice(starts[0], starts[-1]), starts - starts[0]

    def _span(self, attack: int) -> slice:
        return slice(self.hits.indptr[attack], self.hits.indptr[attack + 1])


def entries_at(
    matrix: sparse.csr_array | None, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Some entries of a matrix. Those of None are 0."""
    if matrix is None or not len(rows):
        return np.zeros(len(rows))
    return np.asarray(matrix[rows, columns]).ravel()


def in_force(game: GameView) -> tuple[str, ...]:
    """The keywords of `Game` whose rules differ from the default."""
    differs = {
        "minimum": game.minimum.any(),
        "capacity": np.isfinite(game.capacity).any(),
        "unit": game.unit > 0,
        "thresholds": game.hit_thresholds is not None,
        "values": game.hit_values is not None,
        "probabilities": game.probabilities.min() < game.probabilities.max(),
        "partial": game.partial,
        "max_sites": game.limits_sites,
        "opening_cost": game.opening_cost.any(),
        "transfer_cost": game.transfer_cost is not None,
    }
    return tuple(name for name, holds in differs.items() if holds)


def settled(game: GameView) -> GameView:
    """The game without numbers that only repeat a default. Its rules must agree."""
    hit = game.hits.indices
    if game.hit_thresholds is not None and (game.hit_thresholds == game.thresholds[hit]).all():
        game = game._replace(hit_thresholds=None)
    if game.hit_values is not None and (game.hit_values == game.values[hit]).all():
        game = game._replace(hit_values=None)
    if game.transfer_cost is not None and not game.transfer_cost.data.any():
        game = game._replace(transfer_cost=None)
    if game.transfer_cost is not None and not game.partial:
        raise InputError(
            "transfer_cost needs partial losses, but this game's are all or nothing; pass "
            "partial=True, or leave transfer_cost out"
        )
    if game.max_sites is not None and np.count_nonzero(game.minimum) > game.max_sites:
        sites = [game.nodes[i] for i in np.flatnonzero(game.minimum).tolist()]
        raise InputError(
            f"max_sites is {game.max_sites}, but a minimum above 0 makes a site of "
            f"{checks.named('node', sites)}; raise max_sites to {len(sites)}, or set minimums to 0"
        )
    _refuse(
        game,
        game.minimum > game.capacity,
        "the minimum is above the capacity",
        "lower the minimum or raise the capacity",
    )
    if game.unit:
        _check_unit(game)
    return game


def least_spent(game: GameView) -> float:
    """The total of the minimums, each rounded up to whole units."""
    if game.unit:
        return float(whole_units.reaching(game.minimum, game.unit).sum()) * game.unit
    return math.fsum(game.minimum[game.minimum > 0].tolist())


def check_affordable(game: GameView, budget: float) -> None:
    """Refuse a budget that does not cover the minimums."""
    least = least_spent(game)
    if game.unit:
        covered = round(least / game.unit) <= whole_units.within(budget, game.unit)
    else:
        covered = least <= budget * (1 + PRECISION)
    if not covered:
        largest = np.argsort(-game.minimum, kind="stable")[: np.count_nonzero(game.minimum)]
        whose = checks.named("node", [game.nodes[i] for i in largest.tolist()])
        raise InputError(
            f"the budget is {exact(budget)}, but the minimums of {whose} take {exact(least)}"
            f"{f' in whole units of {exact(game.unit)}' if game.unit else ''}; "
            "the budget includes the minimums, so raise it or lower them"
        )


def _check_unit(game: GameView) -> None:
    thresholds = game.thresholds if game.hit_thresholds is None else game.hit_thresholds
    largest = float(max(thresholds.max(initial=0), game.minimum.max()))
    if largest > game.unit * whole_units.MOST_UNITS:
        raise InputError(
            f"unit is {shown(game.unit)}, too small to count a threshold or minimum of "
            f"{exact(largest)}; pass a larger one, or None to allow any amount"
        )
    with np.errstate(over="ignore"):
        most = whole_units.within(game.capacity, game.unit)
    _refuse(
        game,
        whole_units.reaching(game.minimum, game.unit) > most,
        f"no multiple of the unit {exact(game.unit)} lies between the minimum and the capacity",
        "move one of them, or choose a smaller unit",
    )


def _refuse(game: GameView, faulty: np.ndarray, fault: str, remedy: str) -> None:
    if at := np.flatnonzero(faulty).tolist():
        raise InputError(
            f"{fault} at {checks.named('node', [game.nodes[i] for i in at])} "
            f"({'the first has ' if len(at) > 1 else ''}minimum {exact(game.minimum[at[0]])} and "
            f"capacity {exact(game.capacity[at[0]])}); {remedy}"
        )
