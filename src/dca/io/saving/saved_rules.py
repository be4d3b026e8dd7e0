"""The `game.rules` part of a saved file. It holds only the rules that are in force."""

import math
from typing import Any

import numpy as np

from dca.common import checks
from dca.errors import InputError
from dca.io.saving.fields import Fields
from dca.model.game import Game, rules_of, variant, view
from dca.model.view import GameView

_RULES = ("minimum", "capacity", "unit", "thresholds", "values", "probabilities", "partial")


def encode(game: Game) -> dict[str, Any]:
    """The rules as JSON's types."""
    return {rule: _written(rule, view(game)) for rule in rules_of(game)}


def decode(stored: Fields, game: Game) -> Game:
    """The game under these rules. An unknown one is refused, since it would change the game."""
    changed = dict(_read(rule, stored, view(game)) for rule in stored.names())
    try:
        return variant(game, **changed)
    except InputError as error:
        raise InputError(f"in {stored.place}, {str(error).rpartition('; ')[0]}") from error


def _written(rule: str, game: GameView) -> Any:
    if rule in ("unit", "partial"):
        return getattr(game, rule)
    if rule not in ("thresholds", "values"):
        return [None if x == math.inf else x for x in getattr(game, rule).tolist()]
    own, nodes = getattr(game, f"hit_{rule}"), game.hits.indices
    differs = own != getattr(game, rule)[nodes]
    return {
        "attacks": _owners(game)[differs].tolist(),
        "nodes": nodes[differs].tolist(),
        "numbers": own[differs].tolist(),
    }


def _read(rule: str, stored: Fields, game: GameView) -> tuple[str, Any]:
    """A field of the game's view, and its content."""
    if rule == "partial":
        return rule, stored.flag(rule)
    if rule == "minimum":
        return rule, stored.amounts(rule, len(game.nodes))
    if rule == "capacity":
        return rule, stored.limits(rule, len(game.nodes))
    if rule == "unit":
        if not 0 < stored.real(rule) < math.inf:
            raise stored.fault(rule, "a finite number above 0")
        return rule, stored.real(rule)
    if rule == "probabilities":
        chances = stored.amounts(rule, len(game.attacks))
        if not math.isclose(math.fsum(chances.tolist()), 1):
            raise stored.fault(rule, "numbers that sum to 1")
        return rule, chances
    if rule in ("thresholds", "values"):
        return f"hit_{rule}", _own_numbers(stored.part(rule), getattr(game, rule), game)
    raise InputError(f"{stored.name(rule)} is not a rule{checks.hint(rule, _RULES)}")


def _own_numbers(stored: Fields, by_node: np.ndarray, game: GameView) -> np.ndarray:
    numbers, n = stored.amounts("numbers"), len(game.nodes)
    attacks = stored.indices("attacks", len(game.attacks), len(numbers))
    nodes = stored.indices("nodes", n, len(numbers))
    # The last entry is no member. It gives every search a place to end.
    members = np.append(_owners(game) * n + game.hits.indices, len(game.attacks) * n)
    named = attacks.astype(np.int64) * n + nodes
    places = members.searchsorted(named)
    for i in np.flatnonzero(members[places] != named)[:1]:
        raise InputError(
            f"{stored.place} has a number for node {checks.shown(game.nodes[nodes[i]])}, which "
            f"the attack {checks.shown(game.attacks[attacks[i]])} does not hit"
        )
    if len(np.unique(places)) < len(places):
        raise InputError(f"{stored.place} lists a node of one attack twice")
    own = by_node[game.hits.indices]
    own[places] = numbers
    stored.refuse_unread()
    return own


def _owners(game: GameView) -> np.ndarray:
    return np.repeat(np.arange(len(game.attacks), dtype=np.int64), np.diff(game.hits.indptr))
