"""An independent check of a strategy, in plain arithmetic."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.checks import shown
from dca.common.display import counted
from dca.common.tolerances import TOLERANCE
from dca.errors import InputError, VerificationError
from dca.model.game import Game, check_game, view
from dca.model.response import Moves, for_every_attack
from dca.model.strategy import Strategy, allocation_array
from dca.model.view import GameView
from dca.model.whole_units import room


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
    responder = for_every_attack(strategy._responder) if direct else None
    losses = []
    for position, attack in enumerate(game.attacks):
        with np.errstate(over="ignore"):
            if responder is not None:
                loss = referee.loss(position, responder(strategy.game._position(attack)))
            else:
                loss = referee.labelled_loss(position, strategy.response(attack).transfers)
        losses.append(loss)
    return losses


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
        # Zero between attacks, so that an attack costs no more than its own size.
        self._sent, self._received = np.zeros((2, len(held)))

    def labelled_loss(self, attack: int, transfers: Mapping[tuple[Any, Any], float]) -> float:
        """The loss under transfers that name their nodes."""
        listed = list(transfers.items())
        ends = [[self._positions.get(node, -1) for node in (u, v)] for (u, v), _ in listed]
        senders, receivers = np.array(ends, np.int64).reshape(-1, 2).T
        amounts = np.array([checks.as_float(raw) for _, raw in listed], float)
        return self.loss(attack, Moves(senders, receivers, amounts), listed)

    def loss(self, attack: int, moves: Moves, listed: list[Any] | None = None) -> float:
        """The loss in one attack. `listed` has the transfers as they were given, for messages."""
        senders, receivers, amounts = moves
        held, sent, received = self._held, self._sent, self._received
        arcs = self._checked_arcs(attack, moves, listed)
        np.add.at(sent, senders, amounts)
        np.add.at(received, receivers, amounts)
        overdrawn = sent[senders] > self._most_sent[senders]
        if overdrawn.any():
            sender = senders[overdrawn.argmax()]
            raise self._fault(
                attack,
                f"{shown(self._game.nodes[sender])} sends {float(sent[sender])!r} in all, "
                f"but holds {float(held[sender])!r}",
            )
        hit = self._game.hit(attack)
        theta, alpha = self._game.thresholds_in(attack), self._game.values_in(attack)
        power = np.maximum(0.0, held[hit] - sent[hit] + received[hit])
        sent[senders] = received[receivers] = 0.0
        lost = power < theta * (1 - TOLERANCE)
        theta, losses, short = theta[lost], alpha[lost], (theta - power)[lost]
        if self._game.partial:
            losses = np.where(losses == theta, short, losses * (short / theta))
        if self._game.transfer_cost is None:
            return math.fsum(losses.tolist())
        return math.fsum(losses.tolist()) + math.fsum((self._costs[arcs] * amounts).tolist())

    def _checked_arcs(self, attack: int, moves: Moves, listed: list[Any] | None) -> np.ndarray:
        """The arc of each transfer, which must keep to it."""
        senders, receivers, amounts = moves
        keys = self._key(senders, receivers)
        arcs = np.searchsorted(self._keys, keys)
        exists, limits = self._keys[arcs] == keys, self._limits[arcs]
        allowed = exists & (amounts >= 0) & (amounts <= self._most_carried[arcs])
        keys.sort()
        if not allowed.all():
            i, nodes = int(allowed.argmin()), self._game.nodes
            (u, v), raw = (
                listed[i] if listed else ((nodes[senders[i]], nodes[receivers[i]]), amounts.item(i))
            )
            raise self._fault(
                attack,
                f"{shown(u)} sends {shown(raw)} to {shown(v)}, "
                f"but that edge carries from 0 to {float(limits[i])!r}"
                if exists[i]
                else f"{shown(u)} sends to {shown(v)}, but no edge leads there",
            )
        if (keys[1:] == keys[:-1]).any():
            raise self._fault(attack, "a transfer is listed twice")
        if (unit := self._game.unit) and not (whole := _whole(amounts, unit, self._grain)).all():
            i, nodes = int(whole.argmin()), self._game.nodes
            raise self._fault(
                attack,
                f"{shown(nodes[senders[i]])} sends {amounts.item(i)!r} to "
                f"{shown(nodes[receivers[i]])}, not a whole multiple of the unit {unit!r}",
            )
        return arcs

    def _key(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """One number for each pair. The position -1, which is no node, matches no arc."""
        return receivers.astype(np.int64) * (len(self._held) + 1) + senders

    def _fault(self, attack: int, what: str) -> VerificationError:
        return VerificationError(f"in the response to {shown(self._game.attacks[attack])}, {what}")
