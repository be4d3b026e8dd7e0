"""The explicit transfers of a plan, worked out on demand."""

import threading
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dca.engine.monitor import Monitor
from dca.engine.parameters import Parameters
from dca.engine.presolve import PresolvedGame, ranges
from dca.engine.recourse import recourse_for
from dca.engine.recourse.blocks import blocks_of, shared
from dca.engine.recourse.moves import moves_by_attack
from dca.engine.recourse.separator import Separator
from dca.flow.state import Attacks, Pairs
from dca.model.moves import Listing, Moves

_BLOCK_ARCS = 500_000  # of the attacks that are answered together; fewer cost more calls
_BLOCKS_A_THREAD = 8
# Of working out every transfer and loss, for each attack, hit node and arc into one.
_SECONDS, _GREEDY_SECONDS = (8e-6, 1e-6, 6e-8), (1e-6, 1.5e-7, 1.5e-8)


@dataclass(frozen=True)
class ResponderParameters(Parameters):
    """Memory against time."""

    remembered: int = 6_000_000  # transfers, at 16 bytes each; others are worked out again


class _MovesOfBatch(NamedTuple):
    """The transfers of some `attacks`, which are in rising order, and where each one's begin."""

    attacks: Sequence[int]
    starts: list[int]
    moves: Moves


class LazyResponder(ABC):
    """Works out the transfers of the game's attacks when asked, and keeps them while it has room.

    A subclass passes on its own arguments after the first two, from which a pickle builds it again.
    """

    def __init__(self, game: PresolvedGame, resources: np.ndarray, *arguments: Any) -> None:
        self._game, self._resources, self._arguments = game, resources, arguments
        self._known: list[_MovesOfBatch | None] = [None] * len(game.view.attacks)
        self._room: float = ResponderParameters.get().remembered
        self._passing: Sequence[int] = ()  # the last batch that found no room, kept until the next
        self._lock, self._keeping = threading.RLock(), threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._game, self._resources, *self._arguments)

    def source(self, attack: int) -> int:
        """The first attack on the same nodes with the same numbers, whose response this shares."""
        return self._game.first_equal.item(attack)

    def __call__(self, attack: int) -> Moves:
        if (batch := self._known[attack := self.source(attack)]) is None:
            with self._lock:
                batch = self._known[attack] or self._learn(self._batch_of(attack), 0)
        place, (senders, receivers, amounts) = bisect_left(batch.attacks, attack), batch.moves
        start, end = batch.starts[place : place + 2]
        return Moves(senders[start:end], receivers[start:end], amounts[start:end])

    @abstractmethod
    def _respond(self, attacks: np.ndarray, thread: int) -> tuple[list[int], Moves]:
        """The attacks' transfers, as `moves_by_attack` gives them."""

    def _batch_of(self, attack: int) -> Sequence[int]:
        """The attacks that are worked out when this one is asked for."""
        return [attack]

    def _learn(self, attacks: Sequence[int], thread: int) -> _MovesOfBatch:
        batch = _MovesOfBatch(attacks, *self._respond(np.array(attacks), thread))
        with self._keeping:
            if self._room <= 0:
                for attack in self._passing:
                    self._known[attack] = None
                self._passing = attacks
            self._room -= len(batch.moves.amounts)
            for attack in attacks:
                self._known[attack] = batch
        return batch

    def _learn_all(
        self, batches: Sequence[Sequence[int]], threads: int, ahead: bool = False
    ) -> list[Any]:
        """Each batch's moves. Those that are only worked out `ahead` end when there is no room."""
        found = [self._known[batch[0]] for batch in batches]

        def learn(number: int, thread: int) -> None:
            if found[number] is None and (self._room > 0 or not ahead):
                found[number] = self._learn(batches[number], thread)

        with self._lock:
            shared(learn, len(batches), threads)
        return found


class PartialResponder(LazyResponder):
    """With partial losses the recourse has the transfers. It is asked for a block at a time."""

    def __init__(self, game: PresolvedGame, resources: np.ndarray, threads: int = 1) -> None:
        super().__init__(game, resources, threads)
        self._recourse = recourse_for(game, Monitor(None), threads)
        blocks = blocks_of(_arcs_into(game), game.node_count, _BLOCK_ARCS)
        self._blocks = [range(block.start, block.stop) for block in blocks]

    def source(self, attack: int) -> int:
        """Itself, since finding the equal attacks would cost as much as answering them."""
        return attack

    def work_ahead(self) -> None:
        """Work out the other blocks on all threads, while there is room."""
        self._learn_all(self._blocks, self._recourse.threads, ahead=True)

    def listings(self) -> Iterator[Listing]:
        """One for each block. A few are worked out at a time, on all threads."""
        threads = self._recourse.threads
        for first in range(0, len(self._blocks), _BLOCKS_A_THREAD * threads):
            blocks = self._blocks[first : first + _BLOCKS_A_THREAD * threads]
            for block, (_, starts, moves) in zip(
                blocks, self._learn_all(blocks, threads), strict=True
            ):
                yield Listing(block, np.array(starts), moves)

    def _batch_of(self, attack: int) -> Sequence[int]:
        return self._blocks[bisect_right(self._blocks, attack, key=lambda block: block.start) - 1]

    def _respond(self, attacks: np.ndarray, thread: int) -> tuple[list[int], Moves]:
        game, resources = self._game, self._resources
        made = self._recourse.transfers(
            game.resource_in(resources), game.all_needy(attacks), thread
        )
        return moves_by_attack(game, resources, made.arcs, made.amounts, made.attacks, len(attacks))


class Responder(LazyResponder):
    """With all-or-nothing losses, a response defends the plan's `kept` pairs and what else fits.

    A dominated attack starts from the nodes that its cover defends, so it never loses more.
    """

    def __init__(
        self, game: PresolvedGame, resources: np.ndarray, kept: np.ndarray, threads: int = 1
    ) -> None:
        super().__init__(game, resources, kept, threads)
        self._kept = _with_the_best_of_equals(game, kept) if game.drop == "none" else kept
        self._threads, self._resource = threads, game.resource_in(resources)
        self._flows: dict[int, Separator] = {}  # by thread
        arcs = game.flow.arcs
        self._reach = np.bincount(arcs["receiver"], arcs["weight"] * self._resource[arcs["sender"]])
        self._defended: dict[int, Pairs] = {}  # by undominated attack, once it has a response

    def work_ahead(self) -> None:
        """Work out the responses in blocks, on all threads, while there is room."""
        first = self._game.first_equal
        self._learn_ahead(first[self._game.origins])  # the others start from these
        self._learn_ahead(first)

    def _learn_ahead(self, attacks: np.ndarray) -> None:
        if pending := [a for a in np.unique(attacks).tolist() if self._known[a] is None]:
            blocks = blocks_of(_arcs_into(self._game)[pending], 0, _BLOCK_ARCS)
            self._learn_all([pending[block] for block in blocks], self._threads, ahead=True)

    def _respond(self, attacks: np.ndarray, thread: int) -> tuple[list[int], Moves]:
        game, (starts, needy) = self._game, self._game.all_needy(attacks)
        kept, covers = np.zeros(len(needy.nodes), bool), game.cover[attacks]
        dominated = game.drop == "dominated"
        origins = game.first_equal[game.origins[covers]] if dominated else attacks
        # One that is not dominated begins with its cover's pairs. Any others are worth nothing.
        own = origins == attacks
        planned = self._kept[game.pairs_of(covers[own])]
        kept[ranges(starts[:-1][own], game.sizes[covers[own]])] = planned
        for i in np.flatnonzero(~own).tolist():
            if (origin := int(origins[i])) not in self._defended:
                self._learn([origin], thread)
            span = slice(starts[i], starts[i + 1])
            kept[span] = self._defends(origin, needy.take(span))

        # Among equals the poorly supplied go first, to reroute less.
        differs = np.append(False, (np.diff(needy.theta) != 0) | (np.diff(needy.alpha) != 0))
        differs[starts[starts < len(kept)]] = True
        order = np.lexsort((self._reach[needy.nodes], np.cumsum(differs[: len(kept)])))
        needy, kept = needy.take(order), kept[order]
        owners, arcs, amounts = self._flow(thread).respond(Attacks(starts, needy), kept)

        for i in np.flatnonzero(own & dominated).tolist():
            pairs = needy.take(span := slice(starts[i], starts[i + 1]))
            self._defended[int(attacks[i])] = pairs.take(kept[span] & (pairs.alpha > 0))
        return moves_by_attack(game, self._resources, arcs, amounts, owners, len(attacks))

    def _flow(self, thread: int) -> Separator:
        if thread not in self._flows:
            self._flows[thread] = Separator(self._game, Monitor(None))
            self._flows[thread].resource[:] = self._resource
        return self._flows[thread]

    def _defends(self, origin: int, needy: Pairs) -> np.ndarray:
        """Which of the `needy` the response to `origin` defends, with the same threshold."""
        met, defended = np.zeros(self._game.node_count), self._defended[origin]
        met[defended.nodes] = defended.theta
        return met[needy.nodes] == needy.theta


def _with_the_best_of_equals(game: PresolvedGame, kept: np.ndarray) -> np.ndarray:
    """Equal attacks share the first one's response, so it must keep the best of their sets."""
    kept, losses = kept.copy(), game.losses(kept)
    for attack, first in enumerate(game.cover[game.first_equal[game.origins]].tolist()):
        if losses[attack] < losses[first]:
            kept[game.attacks.of(first)] = kept[game.attacks.of(attack)]
            losses[first] = losses[attack]
    return kept


def _arcs_into(game: PresolvedGame) -> np.ndarray:
    """For each of the game's attacks, how many arcs lead to its nodes, their own included."""
    return game.view.hits @ (game.degrees + 1.0)


def seconds_to_respond(game: PresolvedGame) -> float:
    """About how long it takes to work out a strategy's loss in every attack."""
    hits = game.view.hits
    arcs = game.degrees[hits.indices].sum() * game.share_scanned
    greedy = game.partial and game.transfer_cost is None
    return float(np.dot(_GREEDY_SECONDS if greedy else _SECONDS, [hits.shape[0], hits.nnz, arcs]))
