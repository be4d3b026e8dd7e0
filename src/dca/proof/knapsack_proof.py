"""The leaves of a proof of the worst all-or-nothing loss."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dca.model.certificate import fault
from dca.proof import dyadic
from dca.proof.certificate_steps import Limit, Member, Prices
from dca.proof.exact_knapsack import Knapsack
from dca.proof.proof_walk import ProofWalk, Walk

# The states that one whole knapsack may visit before its fractional bound has to do. Once a few
# have run out, the others get only what any 17 items need. Saved files rely on these numbers.
_EFFORT = 2_500_000
_LEAST_EFFORT = 2**17
_PATIENCE = 3


class _Demand(NamedTuple):
    """Every allocation r that fits the case has Σ r(z) × earned[z] ≥ needed, up to tolerance."""

    earned: dict[int, int]
    needed: int


class KnapsackProof(ProofWalk):
    """A leaf holds if the cheapest allowed sets cost more than the budget can deliver."""

    def _measure(self, thresholds: np.ndarray, values: np.ndarray) -> None:
        for position, leaf in self._leaves.items():
            if len(leaf.extra):
                raise fault(position, "has extra weights, which this kind of proof has no use for")
        scale = dyadic.scale_of(self._needs)
        self._thresholds = dyadic.integers(self._needs, scale)
        # What 1 of price × threshold is worth as priced resource.
        self._per_cost = self._per_need / 2 ** (self._price_scale + scale)
        values = np.append(values, [self._claim.bound, self._claim.step])
        *sizes, limit, unit = dyadic.integers(values, dyadic.scale_of(values)).tolist()
        unit = unit or math.gcd(*sizes) or 1
        self._sizes = np.array([size // unit for size in sizes], object)
        # What each attack may still lose, and which of its nodes the splits above have kept.
        self._allowance: dict[int, int] = defaultdict(lambda: (limit - 1) // unit)
        self._defended: dict[int, dict[int, bool]] = defaultdict(dict)
        self._patience = _PATIENCE

    def _leaf(self, leaf: Prices, position: int) -> Walk:
        patience = self._patience
        for exact in (False, True):
            self._patience = patience  # so that the estimate changes no verdict
            earned, needed = yield self._beside(leaf, position, exact)
            affordable = math.floor(self._most(earned) / self._per_cost)
            needed += self._needed(leaf, affordable + 1 - needed)
            if needed > affordable:
                return
        raise self._too_weak(position, "a loss")

    def _sides(self, split: Member, defended: Walk, lost: Walk) -> Walk:
        """The answers of the sides that some allowed set agrees with."""
        attack, node, member = split.attack, split.node, self._read.searchsorted(split.place)
        self._defended[attack][node] = True
        answers = [(yield defended)]
        if self._thresholds[member] and self._sizes[member] <= self._allowance[attack]:
            self._defended[attack][node] = False
            self._allowance[attack] -= self._sizes[member]
            answers.append((yield lost))
            self._allowance[attack] += self._sizes[member]
        del self._defended[attack][node]
        return answers

    def _part(self, position: int, exact: bool) -> Walk:
        """The demand of a step inside a part."""
        content = self._steps.content[position]
        if isinstance(content, Prices):
            earned, needed = yield self._beside(content, position, exact)
            return _Demand(earned, needed + self._needed(content, None))
        if isinstance(content, Limit):
            raise fault(position, "splits on an amount inside a part")
        walks = [self._part(side, exact) for side in self._steps.under[position]]
        sides = yield self._sides(content, *walks)
        earned, *others = sorted((side.earned for side in sides), key=len, reverse=True)
        for other in others:
            earned.update({z: e for z, e in other.items() if e > earned.get(z, 0)})
        return _Demand(earned, min(side.needed for side in sides))

    def _beside(self, leaf: Prices, position: int, exact: bool) -> Walk:
        """A leaf's demand, but for its own knapsacks."""
        earned, needed = self._earnings.of(leaf, exact).by_node, 0
        for part in self._steps.under[position]:
            more, also = yield self._part(part, exact)
            if len(more) > len(earned):
                earned, more = more, earned
            earned.update({z: e + earned.get(z, 0) for z, e in more.items()})
            needed += also
        return _Demand(earned, needed)

    def _needed(self, leaf: Prices, enough: int | None) -> int:
        """What the cheapest allowed sets cost, or less once that is `enough`."""
        order = np.lexsort((-leaf.prices, leaf.attacks))  # a knapsack's effort depends on its ties
        members = self._members(leaf)[order]
        costs = dyadic.integers(leaf.prices[order], self._price_scale) * self._thresholds[members]
        items = list(zip(self._sizes[members].tolist(), costs.tolist(), strict=True))
        nodes, needed, knapsacks = leaf.nodes[order].tolist(), sum(costs.tolist()), []
        starts = np.flatnonzero(np.diff(leaf.attacks, prepend=-1)).tolist()
        for start, stop in pairwise([*starts, len(items)]):
            attack, free = leaf.attacks.item(start), items[start:stop]
            if decided := self._defended.get(attack):
                pairs = list(zip(nodes[start:stop], free, strict=True))
                free = [item for node, item in pairs if node not in decided]
                needed -= sum(cost for node, (_, cost) in pairs if decided.get(node) is False)
            knapsacks.append(Knapsack(free, self._allowance[attack]))
            needed -= knapsacks[-1].bound
        for knapsack in knapsacks:
            if enough is not None and needed >= enough:
                break
            needed += knapsack.bound
            effort = _EFFORT if self._patience > 0 else _LEAST_EFFORT
            if not knapsack.tighten(0 if enough is None else needed - enough, effort):
                self._patience -= 1
            needed -= knapsack.bound
        return needed
