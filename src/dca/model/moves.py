"""Transfers as arrays, and the ways in which a strategy holds those of all its attacks.

A *responder* is a function from an attack's index to its `Moves`. It may also have these methods:

- `source` names for each attack the one whose response it shares: its own moves are then those of
  its source that go to a node that it hits. A source is its own source.
- `work_ahead` prepares it for being asked about every attack.
- `listings` gives the moves of all attacks, a stretch at a time, sooner than asking for each would.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dca.common.stretches import stretches
from dca.model.view import GameView

_BLOCK = 20_000  # hits in a listing


class Moves(NamedTuple):
    """Transfers as parallel arrays of node indices and amounts."""

    senders: np.ndarray
    receivers: np.ndarray
    amounts: np.ndarray


NO_MOVES = Moves(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))


class Listing(NamedTuple):
    """The moves of some attacks, one after another. `starts` runs from 0 to their count."""

    attacks: range
    starts: np.ndarray
    moves: Moves

    @property
    def owners(self) -> np.ndarray:
        """Each move's attack, counted from the first."""
        return np.repeat(np.arange(len(self.attacks)), np.diff(self.starts))

    def part(self, first: int, end: int) -> "Listing":
        """That of a stretch of its attacks, which are counted from the first."""
        starts, (senders, receivers, amounts) = self.starts[first : end + 1], self.moves
        span = slice(starts[0], starts[-1])
        moves = Moves(senders[span], receivers[span], amounts[span])
        return Listing(self.attacks[first:end], starts - starts[0], moves)


class ListedMoves(dict[int, Moves]):
    """A responder that looks the transfers up."""

    def __call__(self, attack: int) -> Moves:
        return self.get(attack, NO_MOVES)


class StoredMoves:
    """A responder with one listing of all attacks, in which only the `sources` have moves."""

    def __init__(self, game: GameView, listing: Listing, sources: list[int]) -> None:
        self._game, self._listing, self._sources = game, listing, sources

    def source(self, attack: int) -> int:
        """The attack whose response this one shares."""
        return self._sources[attack]

    def __call__(self, attack: int) -> Moves:
        source = self._sources[attack]
        moves = self._listing.part(source, source + 1).moves
        return moves if source == attack else received_by(self._game.hit(attack), moves)

    def listings(self) -> Iterator[Listing]:
        """Parts of the one, where no attack shares another's response."""
        for attacks in _stretches(self._game):
            if self._sources[attacks.start : attacks.stop] == list(attacks):
                yield self._listing.part(attacks.start, attacks.stop)
            else:
                yield _listed(self, attacks)


def source_of(responder: Callable[[int], Moves], attack: int) -> int:
    """The attack whose response this one shares, which may be itself."""
    return responder.source(attack) if hasattr(responder, "source") else attack


def for_every_attack(responder: Callable[[int], Moves]) -> Callable[[int], Moves]:
    """The responder, told that every attack is about to be asked for."""
    if hasattr(responder, "work_ahead"):
        responder.work_ahead()
    return responder


def received_by(nodes: np.ndarray, moves: Moves) -> Moves:
    """The moves that go to one of these nodes."""
    inside = np.isin(moves.receivers, nodes)
    return moves if inside.all() else Moves(*(column[inside] for column in moves))


def listings(game: GameView, responder: Callable[[int], Moves]) -> Iterator[Listing]:
    """The moves of all attacks in order. Each is asked for once, since it may not be kept."""
    if hasattr(responder, "listings"):
        return responder.listings()
    for_every_attack(responder)
    return (_listed(responder, attacks) for attacks in _stretches(game))


def _stretches(game: GameView) -> list[range]:
    return [range(each.start, each.stop) for each in stretches(game.hits.indptr, _BLOCK)]


def _listed(responder: Callable[[int], Moves], attacks: range) -> Listing:
    each = list(map(responder, attacks))
    starts = np.cumsum([0, *(len(moves.amounts) for moves in each)])
    return Listing(attacks, starts, Moves(*map(np.concatenate, zip(*each, strict=True))))
