"""The explicit transfers of a plan, worked out on demand."""

import threading
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from dca.engine import scaling
from dca.engine.parameters import Parameters
from dca.engine.presolve import PresolvedGame, ranges
from dca.engine.recourse.blocks import blocks_of, shared
from dca.engine.recourse.single_attack import SingleAttack
from dca.flow.state import Attacks, Pairs
from dca.model.response import Moves, received_by

BLOCK_ARCS = 500_000  # of the attacks that are answered together; fewer cost more calls
# Of working out every transfer and loss, for each attack, hit node and arc into one.
_SECONDS = 8e-6, 1e-6, 6e-8
_LAST_BITS = 2e-15  # all that rounding may take from a node that is short, since it loses by that


@dataclass(frozen=True)
class ResponderParameters(Parameters):
    """Memory against time."""

    remembered: int = 6_000_000  # transfers, at 16 bytes each; others are worked out again


class Responder:
    """Works out the transfers of a plan for one attack at a time.

    A dominated attack starts from the nodes that its cover defends, so it never loses more. It
    shares another's response only where that is as good as one of its own.
    """

    def __init__(
        self, game: PresolvedGame, resources: np.ndarray, kept: np.ndarray, threads: int = 1
    ) -> None:
        self._game, self._resources, self._kept = game, resources, kept
        self._threads = threads
        self._lock = threading.Lock()
        self._attack = SingleAttack(game, game.resource_in(resources))
        if game.drop == "none":
            self._kept = self._with_the_best_of_equals()
        self._covered: dict[int, Pairs] = {}
        self._sources: dict[int, int] = {}
        self._known: dict[int, Moves] = {}
        self._room = ResponderParameters.get().remembered

    def __reduce__(self) -> tuple[Any, ...]:
        return Responder, (self._game, self._resources, self._kept, self._threads)

    def __call__(self, attack: int) -> Moves:
        if (known := self._known.get(first := self.first_equal(attack))) is not None:
            return known
        source = self.source(attack)
        with self._lock:
            moves = self._moves(source)
        return moves if source == first else received_by(self._game.view.hit(attack), moves)

    def first_equal(self, attack: int) -> int:
        """The first attack on the same nodes with the same numbers."""
        return self._game.first_equal.item(attack)

    def source(self, attack: int) -> int:
        """The attack whose response this one shares, which may be itself."""
        attack = self.first_equal(attack)
        if self._game.drop != "dominated":
            return attack
        with self._lock:
            if attack not in self._sources:
                self._sources[attack] = self._find_source(attack)
            return self._sources[attack]

    def work_ahead(self) -> None:
        """Work out the many lesser responses in blocks, on all threads, while there is room."""
        game = self._game
        sources = dict.fromkeys(map(self.source, np.unique(game.first_equal).tolist()))
        with self._lock:
            pending = np.array([a for a in sources if a not in self._known], np.int64)
            if game.drop == "dominated":
                pending = pending[[*map(self._is_inside, pending.tolist())]]
                for cover in np.unique(game.cover[pending]).tolist():
                    self._defended(cover)  # so that the threads only read it
            if not len(pending) or self._room <= 0:
                return
            arcs = (game.view.hits @ (game.degrees + 1.0))[pending]
            blocks = blocks_of(arcs, 0, BLOCK_ARCS)

            def respond(block: int, thread: int) -> None:
                if self._room > 0:
                    self._respond(pending[blocks[block]], flows[thread])

            others = [self._new_inner() for _ in range(1, min(self._threads, len(blocks)))]
            flows = [self._inner, *others]
            shared(respond, len(blocks), len(flows))

    def _with_the_best_of_equals(self) -> np.ndarray:
        """Equal attacks share the first one's response, so it must keep the best of their sets."""
        game, kept = self._game, self._kept.copy()
        losses = game.losses(kept)
        for attack, origin in enumerate(game.origins.tolist()):
            if losses[attack] < losses[first := game.cover[self.first_equal(origin)]]:
                kept[game.attacks.of(first)] = kept[game.attacks.of(attack)]
                losses[first] = losses[attack]
        return kept

    def _find_source(self, attack: int) -> int:
        """The cover, if its response defends every hit node and sends none more than it needs."""
        game = self._game
        cover = int(game.cover[attack])
        origin = self.first_equal(int(game.origins[cover]))
        if origin == attack:
            return attack
        if not self._defends(self._defended(cover), game.needy(attack)).all():
            return attack
        senders, receivers, _ = self._moves(origin)
        inside = self._among(receivers, game.view.hit(attack))
        # A node that gives to one outside this attack would keep that, and need less itself.
        return attack if self._among(senders[~inside], receivers[inside]).any() else origin

    def _moves(self, attack: int) -> Moves:
        if attack in self._known:
            return self._known[attack]
        few = self._game.drop == "dominated" and not self._is_inside(attack)
        return self._respond(np.array([attack]), self._attack if few else self._inner)[0]

    def _is_inside(self, attack: int) -> bool:
        """Whether its nodes with a threshold are other than those of its cover's pairs."""
        game, needy = self._game, self._game.view.thresholds_in(attack) > 0
        size = game.sizes[game.cover[attack]]
        return bool(needy.sum() != size or not game.view.values_in(attack)[needy].all())

    def _respond(self, attacks: np.ndarray, flow: SingleAttack) -> list[Moves]:
        game, (starts, needy) = self._game, self._game.all_needy(attacks)
        kept = self._planned(attacks, starts, needy)
        if flow is not self._attack:  # among equals the poorly supplied go first, to reroute less
            differs = np.append(False, (np.diff(needy.theta) != 0) | (np.diff(needy.alpha) != 0))
            differs[starts[starts < len(kept)]] = True
            order = np.lexsort((self._attack.reach[needy.nodes], np.cumsum(differs[: len(kept)])))
            needy, kept = needy.take(order), kept[order]
        arcs, amounts, ends = flow.respond_to_each(Attacks(starts, needy), kept)
        if flow is self._attack and attacks[0] == game.origins[game.cover[attacks[0]]]:
            self._covered[int(game.cover[attacks[0]])] = needy.take(kept)
        owners = np.repeat(np.arange(len(attacks)), np.diff(ends, prepend=0))
        edges, moves = moves_by_attack(game, self._resources, arcs, amounts, owners, len(attacks))
        senders, receivers, amounts = moves
        each = [Moves(senders[a:b], receivers[a:b], amounts[a:b]) for a, b in pairwise(edges)]
        if self._room > 0:
            self._known.update(zip(attacks.tolist(), each, strict=True))
            self._room -= len(amounts)
        return each

    def _planned(self, attacks: np.ndarray, starts: np.ndarray, needy: Pairs) -> np.ndarray:
        """Which of these attacks' `needy` nodes the plan defends."""
        game, kept = self._game, np.zeros(len(needy.nodes), bool)
        covers = game.cover[attacks]
        if game.drop == "dominated" and self._is_inside(int(attacks[0])):
            for cover, span in zip(covers.tolist(), map(slice, starts, starts[1:]), strict=True):
                kept[span] = self._defends(self._defended(cover), needy.take(span))
        else:  # each begins with its cover's pairs, and any others are worth nothing
            kept[ranges(starts[:-1], game.sizes[covers])] = self._kept[game.pairs_of(covers)]
        return kept

    @cached_property
    def _inner(self) -> SingleAttack:
        """For the many lesser attacks. A run that asks for none need not sort."""
        return self._new_inner()

    def _new_inner(self) -> SingleAttack:
        inner = SingleAttack(self._game, self._attack.flow.resource)
        inner.ask_the_uncontested_first()
        return inner

    def _defended(self, cover: int) -> Pairs:
        if cover not in self._covered:
            game = self._game
            pairs, origin = game.pairs(cover), int(game.origins[cover])
            if not self._is_inside(origin):
                self._moves(origin)
            else:
                kept = self._kept[game.attacks.of(cover)].copy()
                self._attack.extend(pairs, kept)
                self._covered[cover] = pairs.take(kept)
        return self._covered[cover]

    def _defends(self, defended: Pairs, needy: Pairs) -> np.ndarray:
        """Which of the `needy` are among the `defended`, with the same threshold."""
        met = np.zeros(self._game.node_count)
        met[defended.nodes] = defended.theta
        return met[needy.nodes] == needy.theta

    def _among(self, nodes: np.ndarray, others: np.ndarray) -> np.ndarray:
        """`np.isin`, which is slow on short arrays."""
        marked = np.zeros(self._game.node_count, bool)
        marked[others] = True
        return marked[nodes]


def seconds_to_respond(game: PresolvedGame) -> float:
    """About how long it takes to work out a strategy's loss in every attack."""
    hits = game.view.hits
    return float(np.dot(_SECONDS, [hits.shape[0], hits.nnz, game.degrees[hits.indices].sum()]))


def to_moves(
    game: PresolvedGame, resources: np.ndarray, arcs: np.ndarray, amounts: np.ndarray
) -> Moves:
    """One attack's transfers in the user's units."""
    return moves_by_attack(game, resources, arcs, amounts, np.zeros(len(arcs), int), 1)[1]


def moves_by_attack(
    game: PresolvedGame,
    resources: np.ndarray,
    arcs: np.ndarray,
    amounts: np.ndarray,
    owners: np.ndarray,
    count: int,
) -> tuple[list[int], Moves]:
    """The same for `count` attacks in turn, with where each begins, and where the last ends."""
    sources = arcs["sender"].astype(np.intp)
    if count > 1:
        sources = np.unique(owners * game.node_count + sources, return_inverse=True)[1]
    amounts = _users_amounts(game, resources, arcs, amounts, sources)
    made = amounts > 0
    edges = np.searchsorted(owners[made], np.arange(count + 1)).tolist()
    return edges, Moves(arcs["sender"][made], arcs["receiver"][made], amounts[made])


def _users_amounts(
    game: PresolvedGame,
    resources: np.ndarray,
    arcs: np.ndarray,
    amounts: np.ndarray,
    sources: np.ndarray,
) -> np.ndarray:
    """Amounts in the user's units, without the rounding errors that take one past a limit.

    The transfers of one sender in one attack have the same number in `sources`.
    """
    amounts = amounts * game.resource_unit
    short = scaling.rounded(amounts, 15 if game.box.whole else 10)
    round_ = (
        np.abs(short - amounts)
        <= (_LAST_BITS if game.partial and not game.box.whole else 1e-12) * amounts
    )
    amounts = np.where(round_, short, amounts)
    if not game.box.whole:
        held = resources[arcs["sender"]]
        amounts = np.minimum(amounts, arcs["weight"] * held)
        sent = np.bincount(sources, amounts)[sources]
        # Unless its terms are round, a sum depends on its order, so the sender keeps a few bits.
        inexact = np.bincount(sources, np.floor(amounts * 1024) < amounts * 1024)[sources] > 0
        limit = held * (1 - 4e-16 * (np.bincount(sources)[sources] - 1) * inexact)
        if (excess := np.maximum(sent - limit, 0)).any():
            # The amounts that are not round give way, if they would hardly notice.
            rough = np.bincount(sources, amounts * ~round_)[sources]
            spared = excess < 1e-11 * rough
            cut = excess / np.where(spared, rough, np.maximum(sent, 1e-300))
            amounts = amounts * (1 - cut * ~(spared & round_))
    return amounts
