"""The `transfers` of a saved result: a list with one entry for each attack, in one of two forms.

``{"senders": [...], "receivers": [...], "amounts": [...]}``
    The transfers in full. No pair of sender and receiver appears twice.
``{"like": j}``
    The transfers of the attack at position j, in their order, keeping only those whose receiver
    this attack hits. Entry j is in full, and may come before or after this one. Nothing is
    implied about how the two attacks' nodes relate. Version 1 does not have this form.
"""

from typing import Any

import numpy as np

from dca.errors import InputError
from dca.io.saving.fields import Fields
from dca.model.game import Game
from dca.model.response import ListedMoves, Moves, SharedMoves, for_every_attack, source_of
from dca.model.strategy import Strategy


def encode(strategy: Strategy) -> list[dict[str, Any]]:
    """The entries, as JSON's types and NumPy arrays."""
    responder, entries = for_every_attack(strategy._responder), []
    for attack in range(len(strategy.game.attacks)):
        source = source_of(responder, attack)
        entries.append(responder(attack)._asdict() if source == attack else {"like": source})
    return entries


def decode(stored: Fields, game: Game) -> Strategy:
    """The strategy in a result's `allocation` and `transfers`. `verify` has yet to check it."""
    n, count = len(game.network), len(game.attacks)
    entries = stored.parts("transfers", count)
    listed, sources = ListedMoves(), list(range(count))
    for attack, entry in enumerate(entries):
        if entry.one_of("amounts", "like") == "like":
            sources[attack] = entry.whole("like", count)
        else:
            listed[attack] = _moves(entry, n)
    for entry, source in zip(entries, sources, strict=True):
        if source not in listed:
            raise entry.fault("like", "the position of an attack whose transfers are in full")
    return Strategy._of(game, stored.amounts("allocation", n), SharedMoves(game, listed, sources))


def _moves(entry: Fields, n: int) -> Moves:
    amounts = entry.amounts("amounts")
    senders = entry.indices("senders", n, len(amounts))
    receivers = entry.indices("receivers", n, len(amounts))
    pairs = np.sort(senders.astype(np.int64) * n + receivers)
    if (pairs[1:] == pairs[:-1]).any():
        raise InputError(f"{entry.place} lists a transfer twice")
    return Moves(senders, receivers, amounts)
