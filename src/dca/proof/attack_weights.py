"""The weights that a certificate may give the attacks, in exact arithmetic."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from dca.model.objectives import Objective
from dca.model.view import GameView
from dca.proof import dyadic


class AttackWeights:
    """An attack that the tree does not name gives its probability to its first named twin."""

    def __init__(self, game: GameView, objective: Objective, named: np.ndarray) -> None:
        self._tail, self._spare = Fraction(objective.tail), Fraction(objective.weight)
        scale = dyadic.scale_of(game.probabilities)
        self._chances, self._one = dyadic.integers(game.probabilities, scale), 1 << scale
        if objective.tail and not named.all():
            twins, heirs = _twins(game, named)
            np.add.at(self._chances, heirs, self._chances[twins])

    def least(self, attacks: np.ndarray, exact: bool) -> np.ndarray:
        """The least weight of each, as fractions or floats."""
        if exact:
            return self._chances[attacks] * ((1 - self._spare) / self._one)
        return ((self._chances / self._one).astype(float) * float(1 - self._spare))[attacks]

    def kinds(self) -> np.ndarray:
        """A number for each attack, shared only by those of exactly the same probability."""
        seen: dict[int, int] = {}
        return np.array([seen.setdefault(chance, len(seen)) for chance in self._chances.tolist()])

    def excess(self, extra: np.ndarray) -> Fraction:
        """How much of the extra weights lies outside the objective's set."""
        if not len(attacks := np.flatnonzero(extra)):
            return Fraction(0)
        scale = dyadic.scale_of(extra)
        within = given = dyadic.integers(extra[attacks], scale)
        one = 1 << scale
        total = Fraction(sum(given.tolist()), one)
        if self._tail:
            top, bottom = (self._spare / self._tail * one / self._one).as_integer_ratio()
            within, one = np.minimum(given * bottom, self._chances[attacks] * top), one * bottom
        return total - min(self._spare, Fraction(sum(within.tolist()), one))


def _twins(game: GameView, named: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The attacks without a name that have a named twin, and the first such twin of each."""
    hits = game.hits
    counts = np.ones(hits.nnz, bool)  # the nodes that can cost something
    columns = [hits.indices]
    for own, usual in (game.hit_thresholds, game.thresholds), (game.hit_values, game.values):
        if own is not None:
            columns.append(own)
            counts &= own > 0
        elif not usual.all():
            counts &= (usual > 0)[hits.indices]
    rows, starts = np.column_stack(columns), hits.indptr.astype(np.int64)
    if not counts.all():
        rows, starts = rows[counts], starts - np.flatnonzero(~counts).searchsorted(starts)
    text, edges = rows.tobytes(), (starts * rows.itemsize * len(columns)).tolist()
    keys = [text[start:stop] for start, stop in pairwise(edges)]
    first = {keys[attack]: attack for attack in np.flatnonzero(named)[::-1].tolist()}
    others = np.flatnonzero(~named)
    heirs = np.array([first.get(keys[attack], -1) for attack in others.tolist()])
    return others[heirs >= 0], heirs[heirs >= 0]
