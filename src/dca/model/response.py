"""What happens in one attack: the transfers, and who is left standing."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from dca.common import display
from dca.common.frozen import FrozenDict, Immutable
from dca.common.tolerances import TOLERANCE
from dca.model.game import Game, view
from dca.model.moves import Listing, Moves, listings
from dca.model.view import GameView, entries_at

if TYPE_CHECKING:
    import pandas as pd

_DENSE = 16  # cells for each one in use, up to which a full array is quicker than a search


class Outcome(NamedTuple):
    """What the responses to all the attacks come to."""

    power: np.ndarray  # of each of `hits.indices`
    losses: np.ndarray  # of each attack
    carriage: np.ndarray  # the part of it that its transfers cost
    # What a unit costs on some arc, in rising order, and the expected amount sent at that cost.
    rates: np.ndarray
    carried: np.ndarray


class Response(Immutable):
    """The transfers that answer one attack, and their outcome.

    `Strategy.response` and `dca.reallocate` return it. The outcome is computed from the
    transfers, never taken from a solver.
    """

    def __init__(self, game: Game, resources: np.ndarray, attack: int, moves: Moves) -> None:
        self._game, self._resources, self._attack, self._moves = game, resources, attack, moves
        self._hit = view(game).hit(attack)
        self._power = _power(resources[self._hit], self._hit, moves)
        self._stands = stands(self._power, view(game).thresholds_in(attack))

    @property
    def attack(self) -> Hashable:
        """The attack's name."""
        return view(self._game).attacks[self._attack]

    @cached_property
    def transfers(self) -> Mapping[tuple[Any, Any], float]:
        """The amount of each transfer made, by ``(sender, receiver)``."""
        pairs = zip(*map(self._labels, self._moves[:2]), strict=True)
        return FrozenDict(zip(pairs, self._moves.amounts.tolist(), strict=True))

    @cached_property
    def power(self) -> Mapping[Any, float]:
        """What each hit node holds after the transfers."""
        return FrozenDict(zip(self._labels(self._hit), self._power.tolist(), strict=True))

    @cached_property
    def defended(self) -> frozenset[Any]:
        """The hit nodes whose power reaches their threshold."""
        return frozenset(self._labels(self._hit[self._stands]))

    @cached_property
    def lost(self) -> frozenset[Any]:
        """The other hit nodes."""
        return frozenset(self._labels(self._hit[~self._stands]))

    @cached_property
    def loss(self) -> float:
        """The total value of the lost nodes.

        With partial losses it is the share of it that they lack, plus `transfer_cost`.
        """
        return math.fsum(self._losses().tolist()) + self.transfer_cost

    @cached_property
    def transfer_cost(self) -> float:
        """The part of the loss that is carriage: each transfer's amount times its edge's cost."""
        return math.fsum(cost_columns(view(self._game), self._moves).get("transfer_cost", ()))

    def nodes_frame(self) -> pd.DataFrame:
        """A row for each hit node: its numbers here, `allocation`, `power` and `defended`.

        With partial losses, its `loss` follows, which is without carriage.
        """
        return display.frame(node=self._labels(self._hit), **self._columns())

    def transfers_frame(self) -> pd.DataFrame:
        """A row for each transfer: `sender`, `receiver` and `amount`.

        With transfer costs, its `cost_per_unit` and its whole `transfer_cost` follow.
        """
        return display.frame(
            sender=self._labels(self._moves.senders),
            receiver=self._labels(self._moves.receivers),
            amount=self._moves.amounts,
            **cost_columns(view(self._game), self._moves),
        )

    def __repr__(self) -> str:
        carriage = f" ({display.number(self.transfer_cost)} carriage)" * bool(self.transfer_cost)
        return (
            f"<Response to {self.attack!r}: loss {display.number(self.loss)}{carriage}, "
            f"{self._stands.sum():,} of {display.counted(len(self._hit), 'hit node')} defended, "
            f"{display.counted(len(self._moves.amounts), 'transfer')}>"
        )

    def _repr_html_(self) -> str:
        facts: dict[str, object] = {
            "loss": self.loss,
            **({"of which carriage": self.transfer_cost} if self.transfer_cost else {}),
            "nodes defended": len(self.defended),
            "nodes lost": len(self.lost),
            "transfers": len(self._moves.amounts),
            "amount moved": float(self._moves.amounts.sum()),
        }
        return display.card(f"Response to the attack {self.attack!r}", facts)

    def _losses(self) -> np.ndarray:
        game = view(self._game)
        theta, alpha = game.thresholds_in(self._attack), game.values_in(self._attack)
        return node_losses(self._power, theta, alpha, game.partial)

    def _columns(self) -> dict[str, np.ndarray]:
        columns = {
            "threshold": view(self._game).thresholds_in(self._attack),
            "value": view(self._game).values_in(self._attack),
            "allocation": self._resources[self._hit],
            "power": self._power,
            "defended": self._stands,
        }
        return columns | {"loss": self._losses()} if self._game.partial else columns

    def _labels(self, indices: np.ndarray) -> list[Hashable]:
        return list(map(self._game.network.nodes.__getitem__, indices.tolist()))


def stands(power: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Whether each node is defended."""
    return (power >= thresholds * (1 - TOLERANCE)) | (thresholds == 0)


def node_losses(
    power: np.ndarray, thresholds: np.ndarray, values: np.ndarray, partial: bool
) -> np.ndarray:
    """What each node loses."""
    lost = ~stands(power, thresholds)
    if not partial:
        return values * lost
    short = (thresholds - np.maximum(power, 0)) * lost
    shares = np.divide(short, thresholds, out=np.zeros(len(short)), where=lost)
    return np.where(values == thresholds, short, values * shares)  # unmet demand stays exact


def cost_columns(game: GameView, moves: Moves) -> dict[str, np.ndarray]:
    """What each transfer costs, for a unit and in all. It is empty without transfer costs."""
    if game.transfer_cost is None:
        return {}
    rates = game.costs_of(moves.senders, moves.receivers)
    return {"cost_per_unit": rates, "transfer_cost": rates * moves.amounts}


def totals(amounts: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The sum from each start to the next, which does not depend on the order of its terms."""
    kept = np.flatnonzero(amounts)
    terms, ends = amounts[kept].tolist(), pairwise(kept.searchsorted(starts).tolist())
    return np.array([math.fsum(terms[a:b]) if a < b else 0.0 for a, b in ends])


def outcome(
    game: GameView, resources: np.ndarray, responder: Callable[[int], Moves], powers: bool = True
) -> Outcome:
    """That of a responder. Without `powers` those are left empty, which spares their memory."""
    rates, ranks = _rates(game)
    losses, carriage = np.zeros((2, len(game.attacks)))
    power, carried = np.empty(game.hits.nnz * powers), np.zeros(len(rates))
    for listing in listings(game, responder):
        (senders, receivers, amounts), attacks = listing.moves, listing.attacks
        span, (places, starts) = slice(attacks.start, attacks.stop), game.places_of(attacks)
        if ranks is not None and len(amounts):
            paid = entries_at(ranks, senders, receivers)
            carriage[span] = totals(rates[paid] * amounts, listing.starts)
            np.add.at(carried, paid, game.probabilities[span][listing.owners] * amounts)
        held = _powers_in(listing, resources, game.hits.indices[places], starts)
        lost = node_losses(held, *game.hit_numbers(places), game.partial)
        losses[span] = totals(lost, starts) + carriage[span]
        if powers:
            power[places] = held
    return Outcome(power, losses, carriage, rates, carried)


def _powers_in(
    listing: Listing, resources: np.ndarray, hit: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """Each attack gets a copy of the nodes, so that the listing is like one attack."""
    (senders, receivers, amounts), copies = listing.moves, listing.owners * len(resources)
    keys = hit + np.repeat(np.arange(len(listing.attacks)) * len(resources), np.diff(starts))
    return _power(resources[hit], keys, Moves(senders + copies, receivers + copies, amounts))


def _rates(game: GameView) -> tuple[np.ndarray, Any]:
    """The distinct costs of a unit from 0 up, and a matrix of each arc's place among them."""
    if (costs := game.transfer_cost) is None:
        return np.empty(0), None
    rates, places = np.unique(np.append(costs.data, 0.0), return_inverse=True)
    ranks = sparse.csr_array((places[:-1], costs.indices, costs.indptr), costs.shape)
    return rates, ranks.toarray() if len(game.nodes) ** 2 <= _DENSE * costs.nnz else ranks


def _power(held: np.ndarray, hit: np.ndarray, moves: Moves) -> np.ndarray:
    sent = _total_by_node(hit, moves.senders, moves.amounts)
    return held - sent + _total_by_node(hit, moves.receivers, moves.amounts)


def _total_by_node(hit: np.ndarray, nodes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """For each node of the sorted array `hit`, the sum of its amounts."""
    if len(hit) == 0:
        return np.empty(0)
    if hit[-1] < _DENSE * len(hit):
        return np.bincount(nodes, amounts, hit[-1] + 1)[hit]
    places = np.minimum(np.searchsorted(hit, nodes), len(hit) - 1)
    return np.bincount(places, np.where(hit[places] == nodes, amounts, 0.0), len(hit))
