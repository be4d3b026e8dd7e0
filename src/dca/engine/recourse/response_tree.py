"""Branch and bound on the nodes that one attack defends, with flows in place of a solver.

A *case* fixes some nodes as kept and some as lost. What a set can draw is submodular, so its
relaxation is solved by filling the kept nodes first, and then the free ones in their usual order.
Each case is thus an attack to the kernel, which bounds many of them in one call.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dca.engine.parameters import Parameters
from dca.flow.state import Attacks, Pairs

_KEPT, _FREE, _LOST = 0, 1, 2  # in the order of filling
_ROUND_WORK = 2_000_000  # arcs scanned on each side of a round's splits, between looks at the clock


@dataclass(frozen=True)
class ResponseTreeParameters(Parameters):
    """How far a tree may grow before the solver takes over."""

    width: int = 32  # cases that are split together; more save calls, but some need no split
    most_cases: int = 30_000
    most_work: float = 1e8  # arcs scanned


class Filler(Protocol):
    """Fills pairs in the order given, under one allocation, and counts the arcs that it scans."""

    @property
    def work(self) -> int: ...

    def shares_met(self, attacks: Attacks) -> np.ndarray: ...


class ResponseTree:
    """The open cases of one attack. No response loses less than `lower`."""

    def __init__(self, filler: Filler, pairs: Pairs) -> None:
        self._filler, self._pairs = filler, pairs
        self._cases = np.full((1, len(pairs.nodes)), _FREE, np.int8)
        self._bounds, self._splits = np.zeros(1), np.zeros(1, np.intp)
        self._settled = np.inf  # the least bound of a case that is no longer open
        self.cutoff = np.inf  # a case with this bound needs no split

    @property
    def lower(self) -> float:
        """The least bound of any case."""
        return float(self._bounds.min(initial=self._settled))

    def grow(self, size: float) -> Iterator[np.ndarray]:
        """Split the cases with the least bounds, up to this share of the limits.

        After each round, it suggests a set to defend.
        """
        limits, filler = ResponseTreeParameters.get(), self._filler
        most_work, count = filler.work + size * limits.most_work, 0
        new, waiting = self._cases, np.zeros(1, bool)
        while len(new) and count < size * limits.most_cases and filler.work < most_work:
            count, before = count + len(new), filler.work
            yield self._add(new, waiting)
            each = 1 + (filler.work - before) // len(new)
            width = min(limits.width, 1 + _ROUND_WORK // each)
            waiting = self._bounds < self.cutoff
            self._settled = self._bounds.min(where=~waiting, initial=self._settled)
            chosen = np.argsort(self._bounds, kind="stable")[: min(width, waiting.sum())]
            waiting[chosen] = False
            new = np.repeat(self._cases[chosen], 2, axis=0)
            sides = np.tile([_KEPT, _LOST], len(chosen))
            new[np.arange(len(new)), np.repeat(self._splits[chosen], 2)] = sides

    def _add(self, cases: np.ndarray, waiting: np.ndarray) -> np.ndarray:
        """Bound new cases, which join those `waiting`. Returns the best set that one fills."""
        alpha = self._pairs.alpha
        order = np.argsort(cases, axis=1, kind="stable")
        sizes = (cases != _LOST).sum(axis=1)
        asking = np.arange(len(alpha)) < sizes[:, None]
        columns, shares = order[asking], np.zeros(cases.shape)
        cells = columns + np.repeat(np.arange(0, cases.size, len(alpha)), sizes)
        attacks = Attacks(np.append(0, np.cumsum(sizes)), self._pairs.take(columns))
        shares.ravel()[cells] = self._filler.shares_met(attacks)

        short = shares < 1
        bounds = ((1 - shares) * alpha).sum(axis=1)
        bounds[(short & (cases == _KEPT)).any(axis=1)] = np.inf
        # The split is on the node whose fraction saves most, which neither side can then keep.
        gains = np.where(short & (cases == _FREE), shares * alpha, -1.0)
        ended = gains.max(axis=1) < 0
        self._settled = bounds.min(where=ended, initial=self._settled)
        self._cases = np.vstack([self._cases[waiting], cases[~ended]])
        self._bounds = np.append(self._bounds[waiting], bounds[~ended])
        self._splits = np.append(self._splits[waiting], gains.argmax(axis=1)[~ended])
        return ~short[(short * alpha).sum(axis=1).argmin()]
