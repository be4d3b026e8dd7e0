"""Finding the runs that 0.1.0 and 0.2.0 filed for a game that was read from a file.

Their readers gave the edges of a graph file in another order, and some attributes other types.
Both are part of a game's digest, though neither changes what a run of ours has found.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

from dca.io.saving import games
from dca.model.game import Game
from dca.studies.sweeps import identity
from dca.studies.sweeps.folder import Folder

_RELEASES = ("0.1.0", "0.2.0")


class EarlierKeys:
    """The digests under which those releases filed the same games. Nothing is read until asked."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._known: dict[Game, list[str]] = {}

    def instead_of(self, key: str, game: Game, run: tuple[Any, ...]) -> str:
        """The key that the folder has for this run of the game, or else `key` itself."""
        if self._folder.has(key) or not self._stored:
            return key
        if game not in self._known:
            self._known[game] = self._stored.get(_essence(games.encode(game)[0]), [])
        keys = (identity.digest((each, *run)) for each in self._known[game])
        return next(filter(self._folder.has, keys), key)

    @cached_property
    def _stored(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for stored in self._folder.stored_games(_RELEASES):
            with suppress(KeyError, TypeError, ValueError):  # damage is reported if a run needs it
                found.setdefault(_essence(stored), []).append(identity.stored_digest(stored))
        return found


def _essence(stored: dict[str, Any]) -> str:
    """A digest of a saved game without its attributes, and with its edges in order."""
    network = stored["network"]
    ends: Iterable[Any] = zip(network["sources"], network["targets"], strict=True)
    ends = map(list if network["directed"] else sorted, ends)
    edges = sorted(zip(ends, network["weights"], strict=True))
    nodes = [network[key] for key in ("directed", "nodes", "thresholds", "values")]
    return identity.stored_digest(stored | {"network": [nodes, edges]})
