"""The explicit transfers in a game of partial losses, where the greedy response is the best."""

import threading
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import recourse_for
from dca.engine.recourse.blocks import blocks_of, shared
from dca.engine.recourse.responder import BLOCK_ARCS, ResponderParameters, moves_by_attack
from dca.model.response import Moves


class _Block(NamedTuple):
    starts: list[int]
    moves: Moves


class PartialResponder:
    """Works out the transfers for a block of the game's attacks at a time, on demand."""

    def __init__(self, game: PresolvedGame, resources: np.ndarray, threads: int = 1) -> None:
        self._game, self._resources, self._threads = game, resources, threads
        self._arcs = game.view.hits @ (game.degrees + 1.0)
        self._blocks = blocks_of(self._arcs, game.node_count, BLOCK_ARCS)
        self._firsts = [block.start for block in self._blocks]
        self._known: dict[int, _Block] = {}
        self._last: dict[int, _Block] = {}  # serves when there is no room to keep more
        self._room = ResponderParameters.get().remembered
        self._lock, self._recourse = threading.Lock(), recourse_for(game, Monitor(None))

    def __reduce__(self) -> tuple[Any, ...]:
        return PartialResponder, (self._game, self._resources, self._threads)

    def __call__(self, attack: int) -> Moves:
        number = bisect_right(self._firsts, attack) - 1
        if (block := self._known.get(number) or self._last.get(number)) is None:
            with self._lock:
                block = self._respond(number, 0)
                self._last = {number: block}
        place = attack - self._firsts[number]
        start, end = block.starts[place : place + 2]
        senders, receivers, amounts = block.moves
        return Moves(senders[start:end], receivers[start:end], amounts[start:end])

    def work_ahead(self) -> None:
        """Work out the other blocks on all threads, while there is room."""

        def respond(number: int, thread: int) -> None:
            if self._room > 0:
                self._respond(pending[number], thread)

        with self._lock:
            if pending := [i for i in range(len(self._blocks)) if i not in self._known]:
                shared(respond, len(pending), self._threads)

    def _respond(self, number: int, thread: int) -> _Block:
        game, span = self._game, self._blocks[number]
        attacks = game.all_needy(np.arange(span.start, span.stop))
        count = len(attacks.starts) - 1
        owners, arcs, amounts, _ = self._recourse.transfers(
            game.resource_in(self._resources), attacks, thread
        )
        block = _Block(*moves_by_attack(game, self._resources, arcs, amounts, owners, count))
        if self._room > 0:
            self._known[number] = block
            self._room -= len(block.moves.amounts)
        return block
