"""An independent check of a strategy, in plain arithmetic."""

import math
from collections.abc import Callable, Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.checks import shown
from dca.common.display import counted
from dca.common.tolerances import TOLERANCE
from dca.errors import InputError, VerificationError
from dca.model.game import Game, check_game, view
from dca.model.moves import Listing, Moves, for_every_attack, listings
from dca.model.strategy import Strategy, allocation_array
from dca.model.view import GameView
from dca.model.whole_units import room

_CELLS = 2**18  # pairs of attack and node whose totals are kept at once


def verify(game: Game, strategy: Strategy, budget: float) -> float:
    """Check every rule of the game, and return the strategy's worst loss.

    It reads only the allocation and each response's transfers, and shares no code with the
    algorithms. The loss includes carriage but no opening cost, as a result's `loss` does.

    Raises
    ------
    VerificationError
        If the strategy overspends or breaks a minimum, a capacity or `max_sites`; if a transfer
        has no arc, exceeds its arc's share or overdraws its sender; or if an amount is not in
        whole units.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> verify(game, dca.Strategy(game, {0: 1, 1: 1}), budget=2)
    1.0
    """
    check_game(game)
    return max(verified_losses(game, strategy, budget, view(game).unit))


def verified_losses(game: Game, strategy: Strategy, budget: float, grain: float) -> list[float]:
    """The loss in each attack. Rounding may excuse only a small part of a `grain` that is not 0."""
    budget = checks.budget(budget)
    if not (hasattr(strategy, "allocation") and hasattr(strategy, "response")):
        raise InputError(
            f"strategy is a {type(strategy).__name__}; pass a Strategy, such as result.strategy"
        )
    referee = _Referee(game, verified_allocation(game, strategy.allocation, budget, grain), grain)
    # Where positions mean the same nodes, a Strategy's arrays need no detour through labels.
    direct = type(strategy) is Strategy and strategy.game.network.nodes == game.network.nodes
    losses: list[float] = []
    with np.errstate(over="ignore"):
        if direct:
            for listing in listings(view(game), _responder_in(game, strategy)):
                losses += referee.losses(listing)
        else:
            for position, attack in enumerate(game.attacks):
                losses += referee.labelled_loss(position, strategy.response(attack).transfers)
    return losses


def _responder_in(game: Game, strategy: Strategy) -> Callable[[int], Moves]:
    """The strategy's moves by the positions of this game's attacks, which may be other ones."""
    if (names := view(game).attacks) == view(strategy.game).attacks:
        return strategy._responder
    responder = for_every_attack(strategy._responder)
    return lambda attack: responder(strategy.game._position(names[attack]))


def verified_allocation(
    game: Game, allocation: Mapping[Any, float], budget: float, grain: float | None = None
) -> dict[Hashable, float]:
    """What every node holds, if the allocation keeps to the game and the budget."""
    held = dict.fromkeys(game.network.nodes, 0.0)
    for node, resource in allocation.items():
        if node not in held:
            raise VerificationError(f"the allocation names {shown(node)}, which is not a node")
        if not 0 <= checks.as_float(resource) < math.inf:
            raise VerificationError(
                f"node {shown(node)} is allocated {shown(resource)}, not a finite amount, 0 or more"
            )
        held[node] = float(resource)
    grain = view(game).unit if grain is None else grain
    spent = sum(held.values())
    if spent > budget + room(budget, grain):
        raise VerificationError(f"the allocation spends {spent!r}, above the budget of {budget!r}")
    _check_rules(view(game), np.array(list(held.values())), grain)
    return held


def checked_allocation(
    game: Game, allocation: Any, name: str, budget: float = math.inf
) -> np.ndarray:
    """A user's allocation in node order. It must keep to the game's rules and the budget."""
    resources = allocation_array(game.network, allocation, name)
    try:
        _check_rules(view(game), resources, view(game).unit)
    except VerificationError as error:
        raise InputError(f"in {name}, {error}; change that amount, or the game's rule") from None
    if (spent := math.fsum(resources.tolist())) > budget + room(budget, view(game).unit):
        raise InputError(
            f"{name} spends {spent!r}, above the budget of {budget!r}; lower it or raise the budget"
        )
    return resources


def _check_rules(game: GameView, held: np.ndarray, grain: float) -> None:
    def refuse(faulty: np.ndarray, fault: str, limits: np.ndarray) -> None:
        for i in np.flatnonzero(faulty)[:1].tolist():
            raise VerificationError(
                f"node {shown(game.nodes[i])} is allocated {held.item(i)!r}, "
                f"{fault} {limits.item(i)!r}"
            )

    least, most = game.minimum, game.capacity
    refuse(held < least - room(least, grain), "below its minimum of", least)
    refuse(held > most + room(most, grain), "above its capacity of", most)
    if game.max_sites is not None and np.count_nonzero(held) > game.max_sites:
        sites = np.flatnonzero(held)
        least_held = sites[held[sites].argmin()]
        raise VerificationError(
            f"{counted(len(sites), 'node')} {'holds' if len(sites) == 1 else 'hold'} something, "
            f"but max_sites is {game.max_sites} (node {shown(game.nodes[least_held])} holds the "
            f"least, {held.item(least_held)!r})"
        )
    if game.unit:
        broken = ~_whole(held, game.unit, grain)
        refuse(broken, "not a whole multiple of the unit", np.full(len(held), game.unit))


def _whole(amounts: np.ndarray, unit: float, grain: float) -> np.ndarray:
    return np.abs(amounts - np.rint(amounts / unit) * unit) <= room(amounts, grain)


def _sums(terms: np.ndarray, starts: np.ndarray) -> np.ndarray:
    listed = terms.tolist()
    return np.array([math.fsum(listed[start:end]) for start, end in pairwise(starts.tolist())])


class _Referee:
    """Checks the responses to a game's attacks, each on its own, under one allocation."""

    def __init__(self, game: Game, held: Mapping[Hashable, float], grain: float) -> None:
        self._game, self._grain = view(game), grain
        self._positions = {node: i for i, node in enumerate(held)}
        self._held = np.array(list(held.values()))
        arcs = self._game.arcs.tocoo()
        keys = self._key(arcs.row, arcs.col)
        order = np.argsort(keys)
        # The last entry is no arc. It gives every search a place to end.
        self._keys = np.append(keys[order], np.iinfo(np.int64).max)
        self._limits = np.append((arcs.data * self._held[arcs.row])[order], 0.0)
        self._costs = np.append(self._game.costs_of(arcs.row, arcs.col)[order], 0.0)
        self._most_sent = self._held + room(self._held, grain)
        self._most_carried = self._limits + room(self._limits, grain)
        # A cell for each node in each of some attacks. They are zero between uses, so that an
        # attack costs no more than its own size.
        self._at_once = max(1, min(_CELLS // len(held), len(self._game.attacks)))
        self._sent, self._received = np.zeros((2, self._at_once * len(held)))

    def labelled_loss(self, attack: int, transfers: Mapping[tuple[Any, Any], float]) -> list[float]:
        """The loss under transfers that name their nodes."""
        listed = list(transfers.items())
        ends = [[self._positions.get(node, -1) for node in (u, v)] for (u, v), _ in listed]
        senders, receivers = np.array(ends, np.int64).reshape(-1, 2).T
        amounts = np.array([checks.as_float(raw) for _, raw in listed], float)
        starts, moves = np.array([0, len(listed)]), Moves(senders, receivers, amounts)
        return self._losses(Listing(range(attack, attack + 1), starts, moves), listed)

    def losses(self, listing: Listing) -> list[float]:
        """The loss in each of its attacks."""
        firsts = range(0, len(listing.attacks), self._at_once)
        return [x for i in firsts for x in self._losses(listing.part(i, i + self._at_once))]

    def _losses(self, listing: Listing, listed: list[Any] | None = None) -> list[float]:
        """`listed` has the transfers as they were given, for messages."""
        (senders, receivers, amounts), attacks, owners = (
            listing.moves,
            listing.attacks,
            listing.owners,
        )
        game, held, sent, received = self._game, self._held, self._sent, self._received
        arcs = self._checked_arcs(attacks.start + owners, listing.moves, listed)
        sending, receiving = owners * len(held) + senders, owners * len(held) + receivers
        np.add.at(sent, sending, amounts)
        np.add.at(received, receiving, amounts)
        overdrawn = sent[sending] > self._most_sent[senders]
        if overdrawn.any():
            i = overdrawn.argmax()
            raise self._fault(
                attacks[owners[i]],
                f"{shown(game.nodes[senders[i]])} sends {float(sent[sending[i]])!r} in all, "
                f"but holds {float(held[senders[i]])!r}",
            )
        places, starts = game.places_of(attacks)
        hit, (theta, alpha) = game.hits.indices[places], game.hit_numbers(places)
        cells = np.repeat(np.arange(len(attacks)) * len(held), np.diff(starts)) + hit
        power = np.maximum(0.0, held[hit] - sent[cells] + received[cells])
        sent[sending] = received[receiving] = 0.0
        lost = np.flatnonzero(power < theta * (1 - TOLERANCE))
        theta, losses, short = theta[lost], alpha[lost], (theta - power)[lost]
        if game.partial:
            losses = np.where(losses == theta, short, losses * (short / theta))
        totals = _sums(losses, lost.searchsorted(starts))
        if game.transfer_cost is not None:
            totals += _sums(self._costs[arcs] * amounts, listing.starts)
        return totals.tolist()

    def _checked_arcs(
        self, attacks: np.ndarray, moves: Moves, listed: list[Any] | None
    ) -> np.ndarray:
        """The arc of each transfer, which must keep to it. Beside each stands its attack."""
        senders, receivers, amounts = moves
        keys = self._key(senders, receivers)
        arcs = np.searchsorted(self._keys, keys)
        exists, limits = self._keys[arcs] == keys, self._limits[arcs]
        allowed = exists & (amounts >= 0) & (amounts <= self._most_carried[arcs])
        if not allowed.all():
            i, nodes = int(allowed.argmin()), self._game.nodes
            (u, v), raw = (
                listed[i] if listed else ((nodes[senders[i]], nodes[receivers[i]]), amounts.item(i))
            )
            raise self._fault(
                attacks[i],
                f"{shown(u)} sends {shown(raw)} to {shown(v)}, "
                f"but that edge carries from 0 to {float(limits[i])!r}"
                if exists[i]
                else f"{shown(u)} sends to {shown(v)}, but no edge leads there",
            )
        uses = np.sort(attacks * len(self._keys) + arcs)
        if (twice := uses[1:] == uses[:-1]).any():
            raise self._fault(attacks[twice.argmax()], "a transfer is listed twice")
        if (unit := self._game.unit) and not (whole := _whole(amounts, unit, self._grain)).all():
            i, nodes = int(whole.argmin()), self._game.nodes
            raise self._fault(
                attacks[i],
                f"{shown(nodes[senders[i]])} sends {amounts.item(i)!r} to "
                f"{shown(nodes[receivers[i]])}, not a whole multiple of the unit {unit!r}",
            )
        return arcs

    def _key(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """One number for each pair. The position -1, which is no node, matches no arc."""
        return receivers.astype(np.int64) * (len(self._held) + 1) + senders

    def _fault(self, attack: int, what: str) -> VerificationError:
        return VerificationError(f"in the response to {shown(self._game.attacks[attack])}, {what}")
