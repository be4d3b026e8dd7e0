"""The kernels applied to any one set of nodes, under a fixed allocation."""

from functools import cached_property

import numpy as np

from dca.engine.presolve import PresolvedGame
from dca.flow.state import NO_LOG, Attacks, Pairs, PassSettings, pass_settings

_FIRST = np.zeros(1, np.int64)


class SingleAttack:
    """Each method takes pairs in the presolved game's order. For one thread at a time."""

    def __init__(self, game: PresolvedGame, resource: np.ndarray) -> None:
        self._game, self.flow = game, game.flow.fork()
        self.flow.resource[:] = resource
        self._random = self.flow.clock["random"].copy()

    def ask_the_uncontested_first(self) -> None:
        """Let each node turn first to the senders that few others want, which spares rerouting."""
        arcs = self.flow.arcs
        arcs[:] = self._game.arcs_in_turn
        self.flow.out_arcs[:] = np.argsort(arcs["sender"], kind="stable")

    def rewind(self) -> None:
        """Start the random choices again, so that what follows does not depend on the past."""
        self.flow.clock["random"] = self._random

    @cached_property
    def reach(self) -> np.ndarray:
        """The most that each node could hold."""
        arcs, resource = self.flow.arcs, self.flow.resource
        return np.bincount(arcs["receiver"], arcs["weight"] * resource[arcs["sender"]])

    def relaxed(self, pairs: Pairs) -> tuple[float, np.ndarray]:
        """The least relaxed loss, and the share of its threshold that each node gets."""
        from dca.flow.relaxed import relaxed_pass

        loss, shares = np.zeros(1), np.empty(len(pairs.nodes))
        relaxed_pass(self.flow, alone(pairs), _FIRST, PassSettings(), NO_LOG, loss, shares)
        return float(loss[0]), shares

    def swap(self, pairs: Pairs, kept: np.ndarray, target: float, swaps: int) -> bool:
        """Change `kept` so that it loses at most `target`. Returns whether it can be defended."""
        from dca.flow.integral import integral_pass

        settings = pass_settings(swaps, target=target)
        return not integral_pass(
            self.flow, alone(pairs), _FIRST, kept, settings, NO_LOG, np.zeros(1)
        )

    def fits(self, pairs: Pairs, kept: np.ndarray) -> bool:
        """Whether the `kept` nodes can be defended at once."""
        return self.swap(pairs, kept, 0.0, 0)

    def extend(self, pairs: Pairs, kept: np.ndarray) -> None:
        """Make `kept` a set that fits and cannot grow."""
        from dca.flow.respond import respond

        respond(self.flow, alone(pairs), kept, np.empty(0, np.int32), np.empty(0), _FIRST.copy())

    def respond(self, pairs: Pairs, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Extend `kept`, and return the arcs that its transfers use, and their amounts."""
        return self.respond_to_each(alone(pairs), kept)[:2]

    def respond_to_each(
        self, attacks: Attacks, kept: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The same for several attacks, and where each one's transfers end."""
        from dca.flow.respond import respond

        room = 1 + int(self._game.degrees[attacks.pairs.nodes].sum())
        arcs, amounts = np.empty(room, np.int32), np.empty(room)
        ends = np.empty(len(attacks.starts) - 1, np.int64)
        respond(self.flow, attacks, kept, arcs, amounts, ends)
        return self.flow.arcs.take(arcs[: ends[-1]]), amounts[: ends[-1]].copy(), ends


def alone(pairs: Pairs) -> Attacks:
    """One attack's pairs, as the kernels take them."""
    return Attacks(np.array([0, len(pairs.nodes)], np.int64), pairs)
