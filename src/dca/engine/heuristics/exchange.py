"""Local search for partial losses in whole units: moving a few from one node to another."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dca.engine.monitor import Monitor
from dca.engine.parameters import Parameters
from dca.engine.plan import Plan, partial_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import recourse_for
from dca.model.objectives import Weighting

_CANDIDATES = 40  # nodes that may take, and as many that may give, in one move
_NOISE = 0.3  # the spread of the logarithm by which their earnings are misjudged, so that they vary
_MOST_CUTS = 150
_MOVE_WORK = 60_000  # what a move costs in Python


@dataclass(frozen=True)
class ExchangeParameters(Parameters):
    """A walk over allocations in whole units."""

    on: bool = True
    temperature: float = 0.03  # a move that costs this share of a unit's earnings is often taken


class Exchange:
    """Each move is tried on the attacks that it touches, and leaves a Benders cut.

    The next move is the untried one that the cuts think best, so few need trying.
    """

    def __init__(
        self, game: PresolvedGame, monitor: Monitor, weighting: Weighting, budget: float, seed: int
    ) -> None:
        self.game, self.monitor, self._recourse = game, monitor, recourse_for(game, monitor)
        self._weighting, self._budget, self._random = weighting, budget, np.random.default_rng(seed)
        self._serves = sparse.csr_array(game.arcs + sparse.eye_array(game.node_count))
        self._hit_by = game.hits(np.arange(len(game.sizes))).tocsc()
        self._mass = float(weighting.base.sum() + weighting.spare)
        # How often one unit moves. Through an arc of less weight, one alone may change nothing.
        self._single = 0.9 if (game.arcs.data % 1 == 0).all() else 0.3

    @property
    def work(self) -> int:
        """The effort so far."""
        return self._recourse.work

    def walk(self, start: np.ndarray, moves: int) -> Iterator[Plan | None]:
        """From a whole allocation. It pauses after each move, with the plan if it moved."""
        parameters, weighting = ExchangeParameters.get(), self._weighting
        resource, losses, cap = start, self._recourse.losses(start), weighting.ceiling
        if weighting.is_worst:  # or the walk could not tell one worst attack from many
            cap = min(cap, losses.max() * (1 - 1e-3))
        q, merit = self._weighed(losses, cap)
        earnings = self._recourse.run(resource, np.arange(len(losses)), q)
        cuts, heights = np.empty((_MOST_CUTS, len(start))), np.full(_MOST_CUTS, -np.inf)
        cuts[:], heights[0] = earnings, merit  # a cut's height is its value at `resource`
        tried = {zlib.crc32(resource.tobytes())}
        yield partial_plan(resource, losses)
        for turn in range(1, 1 + moves * parameters.on):
            if (move := self._best_move(resource, earnings, cuts, heights, tried)) is None:
                continue
            moved, after, touched = resource + move, losses.copy(), self._touched(move)
            there = self._recourse.run(moved, touched, q[touched])
            after[touched] = self._recourse.latest[touched]
            if len(touched) < len(losses):
                there += earnings - self._recourse.run(resource, touched, q[touched])
            new_q, new_merit = self._weighed(after, cap)
            if len(changed := np.flatnonzero(new_q != q)):
                there += self._recourse.run(moved, changed, (new_q - q)[changed])
            at = np.flatnonzero(move)
            cuts[turn % _MOST_CUTS] = there
            heights[turn % _MOST_CUTS] = new_merit + there[at] @ move[at]
            heat = parameters.temperature * abs(earnings[at].max()) * self._random.exponential()
            if new_merit > merit + heat:
                yield None
                continue
            heights -= cuts[:, at] @ move[at]
            resource, losses, earnings, q, merit = moved, after, there, new_q, new_merit
            yield partial_plan(resource, losses)

    def _best_move(
        self,
        resource: np.ndarray,
        earnings: np.ndarray,
        cuts: np.ndarray,
        heights: np.ndarray,
        tried: set[int],
    ) -> np.ndarray | None:
        """The change in every node's amount, which joins the `tried`. None if all have been."""
        allocations = self.game.allocations
        random = self._random
        spare = self._budget - resource.sum()
        room, held = allocations.high - resource, resource - allocations.low
        self.monitor.check()
        self._recourse.charge(_MOVE_WORK + len(self.game.sizes) + 20 * len(resource))
        if (most := min(room.max(), spare or held.max())) < 1:
            return None
        units = 1.0 if random.random() < self._single else np.floor((most + 1) ** random.random())
        order = np.argsort(earnings * np.exp(_NOISE * random.normal(size=len(resource))))
        takers, known = order[room[order] >= units][-_CANDIDATES:], np.isfinite(heights)
        donors = order[held[order] >= units][: _CANDIDATES * (not spare)]
        freed = np.zeros((len(cuts), 1)) if spare else cuts[:, donors] * units
        after = (heights[:, None] - cuts[:, takers] * units)[known, :, None] + freed[known, None, :]
        guesses = after.max(axis=0)
        self._recourse.charge(after.size // 2)
        for flat in np.argsort(guesses, axis=None, kind="stable").tolist():
            taker, donor = divmod(flat, guesses.shape[1])
            move = np.zeros(len(resource))
            move[takers[taker]] = units
            move[donors[donor : donor + 1]] -= units
            if move.any() and (key := zlib.crc32((resource + move).tobytes())) not in tried:
                tried.add(key)
                return move
        return None

    def _touched(self, move: np.ndarray) -> np.ndarray:
        serves, hit_by, marked = self._serves, self._hit_by, np.zeros(len(self.game.sizes), bool)
        for z in np.flatnonzero(move).tolist():
            for v in serves.indices[serves.indptr[z] : serves.indptr[z + 1]].tolist():
                marked[hit_by.indices[hit_by.indptr[v] : hit_by.indptr[v + 1]]] = True
        return np.flatnonzero(marked) if marked.mean() < 0.5 else np.arange(len(marked))

    def _weighed(self, losses: np.ndarray, cap: float) -> tuple[np.ndarray, float]:
        """The attacks' weights, and the value with a penalty for passing the cap."""
        q, excess = self._weighting.best(losses), np.maximum(losses - cap, 0)
        return q + self._mass * (excess > 0), float((q * losses + self._mass * excess).sum())
