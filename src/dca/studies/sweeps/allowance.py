"""How a run's time limit is shared between its algorithm and the sweep's checks."""

import copy
import time
from collections.abc import Callable

from dca.engine.bounds import proofs
from dca.model.certificate import Certificate
from dca.model.game import Game, view
from dca.model.moves import Moves, source_of
from dca.model.strategy import Strategy

_GRACE = 0.5  # seconds past the limit for the checks, so that small games lose no time to them
_MOST_OF_LIMIT = 0.5  # that is kept back for the checks
# About what it takes to go once through every response, to work it out, check it or write it.
_SECONDS_PER_ATTACK, _SECONDS_PER_ITEM = 1e-4, 2e-6


class OutOfTime(Exception):
    """A check would outlast the run's time limit."""


class Allowance:
    """The clock of one run, which keeps back time for so many `passes` over the responses."""

    def __init__(self, limit: float, game: Game, passes: int) -> None:
        seconds = passes * _seconds(len(game.attacks), view(game).hits.nnz)
        self._limit, self._kept = limit, max(_GRACE, min(seconds, _MOST_OF_LIMIT * limit))
        self._end = time.monotonic() + limit + _GRACE

    @property
    def left(self) -> float:
        """Seconds until the checks must end."""
        return self._end - time.monotonic()

    @property
    def for_the_algorithm(self) -> float:
        """The limit, less the checks' part. A default limit stays one, so that it warns."""
        return type(self._limit)(self._limit - (self._kept - _GRACE))

    @property
    def for_scoring(self) -> float:
        """The limit on the search for an allocation's responses, which other checks follow."""
        return type(self._limit)(min(self._limit, max(_GRACE, self.left - self._kept)))

    def begin_checks(self) -> None:
        """Give the checks their part, even after a function that could not be stopped."""
        self._end = max(self._end, time.monotonic() + self._kept)

    def timed(self, strategy: Strategy, to_write: bool = False) -> Strategy:
        """A copy that raises `OutOfTime` in place of a response for which it is too late."""
        timed = copy.copy(strategy)
        timed._responder = _Timed(strategy._responder, self, to_write)
        return timed

    def admit(self, certificate: Certificate | None, game: Game) -> None:
        """Raise `OutOfTime` if the check of a certificate, which cannot be stopped, is too long."""
        if certificate is None:
            return
        if certificate.objective == "worst" and not game.partial:
            seconds = proofs.checking_seconds(certificate.root)
        else:
            seconds = proofs.weighted_seconds(
                certificate.root,
                view(game).arcs.nnz / len(game.network),
                view(game).has_depot_rules,
            )
        if seconds > self.left:
            raise OutOfTime


class _Timed:
    """A responder that watches the clock. Writing cannot be stopped, so its time is counted now."""

    def __init__(self, inner: Callable[[int], Moves], allowance: Allowance, to_write: bool) -> None:
        self._inner, self._allowance, self._to_write, self._owed = inner, allowance, to_write, 0.0

    def source(self, attack: int) -> int:
        """The attack whose response this one shares."""
        self._spend(1, 0)
        return source_of(self._inner, attack)

    def __call__(self, attack: int) -> Moves:
        moves = self._inner(attack)
        self._spend(0, len(moves.amounts))
        return moves

    def _spend(self, attacks: int, transfers: int) -> None:
        self._owed += self._to_write * _seconds(attacks, transfers)
        if self._owed > self._allowance.left:
            raise OutOfTime


def _seconds(attacks: int, items: int) -> float:
    return attacks * _SECONDS_PER_ATTACK + items * _SECONDS_PER_ITEM
