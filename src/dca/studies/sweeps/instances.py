"""The games and budgets of a sweep, checked."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from dca.common import checks
from dca.errors import InputError
from dca.model.game import Game
from dca.model.network import Network


class Point(NamedTuple):
    """A game at a budget."""

    name: Hashable
    game: Game
    budget: float
    share: float | None


def points(games: Any, budgets: Any, shares: Any) -> list[Point]:
    """Each game at each of its budgets."""
    named = _named(games)
    if (budgets is None) == (shares is None):
        raise InputError(
            "pass either budgets, or shares of each game's total threshold such as "
            f"shares=[0.25, 0.5]{'' if budgets is None else ', but not both'}"
        )
    argument, raw = ("budgets", budgets) if shares is None else ("shares", shares)
    found = []
    for name, amounts in _by_game(raw, argument, named).items():
        game = named[name]
        total = game.network.total_threshold
        for amount in amounts:
            if shares is None:
                found.append(Point(name, game, amount, amount / total if total else None))
            elif amount <= 1:
                found.append(Point(name, game, amount * total, amount))
            else:
                raise InputError(
                    f"shares holds {amount:g}, but a share is at most 1; pass 0.5 for 50%, or "
                    "pass budgets instead"
                )
    return found


def listed(raw: Any, argument: str) -> list[Any]:
    """One thing or several, as a list that is not empty."""
    raw = raw.tolist() if isinstance(raw, np.ndarray) else raw
    several = isinstance(raw, Iterable) and not isinstance(raw, (str, bytes))
    entries = list(raw) if several else [raw]
    if isinstance(raw, (set, frozenset)):  # whose order may differ from process to process
        entries.sort(key=repr)
        with suppress(TypeError):
            entries.sort()
    if not entries:
        raise InputError(f"{argument} is empty; pass at least one")
    return entries


def _named(games: Any) -> dict[Hashable, Game]:
    if isinstance(games, (set, frozenset)):
        raise InputError("games is a set, which has no order; pass a list, or {name: game}")
    if isinstance(games, (nx.Graph, Network)):
        checks.instance(games, "games", Game, "build one with Game(network, k=2)")
    if isinstance(games, Mapping):
        named = dict(listed(games.items(), "games"))
    else:
        named = dict(enumerate(listed(games, "games")))
    for name, game in named.items():
        place = f"games[{checks.shown(name)}]"
        checks.instance(game, place, Game, "build one with Game(network, k=2)")
    return named


def _by_game(raw: Any, argument: str, names: Mapping[Hashable, Game]) -> dict[Any, list[float]]:
    if not isinstance(raw, Mapping):
        return dict.fromkeys(names, _amounts(raw, argument))
    for name in raw:
        if name not in names:
            raise InputError(
                f"{argument} names {checks.shown(name)}, which is not among the games"
                f"{checks.hint(name, names)}; use the keys of games, or positions in a list"
            )
    for name in names:
        if name not in raw:
            raise InputError(f"{argument} has no entry for the game {checks.shown(name)}; add one")
    return {name: _amounts(raw[name], f"{argument}[{checks.shown(name)}]") for name in names}


def _amounts(raw: Any, argument: str) -> list[float]:
    return [checks.amount(entry, f"an entry of {argument}") for entry in listed(raw, argument)]
