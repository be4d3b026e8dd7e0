"""The walk through a certificate's tree, and what every kind of leaf reads."""

from collections.abc import Generator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dca.errors import VerificationError
from dca.model.certificate import fault
from dca.model.objectives import Objective
from dca.model.view import GameView
from dca.proof import dyadic
from dca.proof.certificate_steps import Limit, Member, Prices, Steps
from dca.proof.earnings import Earnings, EarningsParams
from dca.proof.spending import Spending

# The share of its threshold that defends a node, less what `verify` may gain by rounding that.
_REQUIRED = 1 - Fraction(1, 10**8) - Fraction(1, 10**15)

# A walk yields the walks under it and is sent their answers, so that depth needs no recursion.
Walk = Generator[Any, Any, Any]


class Claim(NamedTuple):
    """A certificate's checked fields, and the budget at which it must hold."""

    bound: float
    step: float
    budget: float
    objective: Objective
    max_loss: float | None
    whole_arcs: bool = True  # whether the proof may use that an arc carries whole units


class ProofWalk:
    """A *member* is a pair of attack and node that the tree reads, by its position in `_read`."""

    def __init__(self, game: GameView, steps: Steps, claim: Claim, params: EarningsParams) -> None:
        self._game, self._steps, self._claim = game, steps, claim
        self._leaves = {i: x for i, x in enumerate(steps.content) if isinstance(x, Prices)}
        read = np.zeros(game.hits.nnz, bool)
        read[[split.place for split in steps.content if isinstance(split, Member)]] = True
        for leaf in self._leaves.values():
            read[leaf.places] = True
        self._read = np.flatnonzero(read)
        self._price_scale = max(dyadic.scale_of(leaf.prices) for leaf in self._leaves.values())
        self._earnings = Earnings(game.arcs, self._price_scale, params)
        self._spending = Spending(game, claim.budget)
        # What a need of 1 takes. A count of units has allowed for the tolerance already.
        self._per_need = self._spending.unit if game.unit else _REQUIRED
        self._per_earning = self._spending.unit / 2**self._earnings.scale
        self._limits_are_new = bool(game.unit)
        thresholds = self._own(game.hit_thresholds, game.thresholds)
        self._needs = self._spending.counted(thresholds)
        self._measure(thresholds, self._own(game.hit_values, game.values))

    def check(self) -> None:
        """Raise unless every leaf holds."""
        stack, answer = [self._holds(0)], None
        while stack:
            try:
                stack.append(stack[-1].send(answer))
                answer = None
            except StopIteration as end:
                stack.pop()
                answer = end.value

    def _measure(self, thresholds: np.ndarray, values: np.ndarray) -> None:
        """Take in the members' numbers, and refuse what this kind of proof may not have."""
        raise NotImplementedError

    def _sides(self, split: Member, defended: Walk, lost: Walk) -> Walk:
        """The answers of the sides that can occur."""
        raise NotImplementedError

    def _leaf(self, leaf: Prices, position: int) -> Walk:
        """Raise unless the leaf rules out the present case."""
        raise NotImplementedError

    def _holds(self, position: int) -> Walk:
        content, spending = self._steps.content[position], self._spending
        if isinstance(content, Prices):
            if self._limits_are_new and self._claim.whole_arcs:
                self._earnings.limit(spending.low, spending.high)
                self._limits_are_new = False
            yield self._leaf(content, position)
            return
        first, second = map(self._holds, self._steps.under[position])
        if isinstance(content, Limit):
            node, units = content
            low, high = spending.low[node], spending.high[node]
            if self._limit(node, low, min(high, units)):
                yield first
            if self._limit(node, max(low, units + 1), high):
                yield second
            self._limit(node, low, high)
        else:
            yield self._sides(content, first, second)

    def _limit(self, node: int, low: float, high: float) -> bool:
        self._limits_are_new = True
        return self._spending.limit(node, low, high)

    def _own(self, by_member: np.ndarray | None, by_node: np.ndarray) -> np.ndarray:
        if by_member is None:
            return by_node[self._game.hits.indices[self._read]]
        return by_member[self._read]

    def _members(self, leaf: Prices) -> np.ndarray:
        """Those that a leaf prices."""
        if len(leaf.places) == len(self._read):
            return np.arange(len(self._read))
        return self._read.searchsorted(leaf.places)

    def _most(self, earned: dict[int, int]) -> Fraction:
        """The most priced resource that the budget can deliver."""
        return self._spending.most(earned) * self._per_earning

    def _too_weak(self, position: int, loss: str) -> VerificationError:
        return fault(
            position,
            f"is a leaf whose prices do not rule out {loss} below {self._claim.bound!r} at the "
            f"budget {self._claim.budget!r}",
        )
