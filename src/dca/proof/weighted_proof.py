"""The leaves of a proof that weighs the attacks: every kind but the paper's own.

One formula serves twice. In floats, whose error is bounded, it settles all but the closest leaves.
Those are worked out again in fractions.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dca.errors import VerificationError
from dca.model import whole_units
from dca.model.certificate import fault
from dca.model.objectives import EXPECTED, WORST
from dca.proof import dyadic
from dca.proof.attack_weights import AttackWeights
from dca.proof.certificate_steps import Member, Prices
from dca.proof.proof_walk import ProofWalk, Walk

# A strategy may pass its ceiling by 1e-9 of it, and its loss is a rounded sum. Without this room,
# a proof could rule out a loss of 0.1 + 0.2 under a ceiling of 0.3.
_CEILING_ROOM = 1 + Fraction(1001, 10**12)
_FINEST = Fraction(1, 2**1074)  # a quotient is rounded down to this, or sums would grow without end
_BLOCK = 2**14  # members that fit in the cache
_RUN = 64  # members whose payments are added up plainly
_OPERATIONS = _RUN + 32  # more than lie between the game's numbers and the sum paid
_MOST_UNITS = 2**48  # a float's whole quotient is exact below this

_fractions: Any = np.frompyfunc(Fraction, 1, 1)


class _Terms(NamedTuple):
    """For some members, in floats or in fractions: what each choice that they have would cost."""

    need: np.ndarray  # the resource that defends it
    value: np.ndarray  # what it loses with none
    stake: np.ndarray  # that, times its attack's least weight
    # With partial losses in whole units, the same three for a member that is one unit short.
    short: tuple[np.ndarray, ...] = ()

    def map(self, change: Any) -> "_Terms":
        return _Terms._make([*map(change, self[:3]), tuple(map(change, self.short))])


class WeightedProof(ProofWalk):
    """A leaf holds if what its members pay, less what the budget can deliver, reaches the bound."""

    def _measure(self, thresholds: np.ndarray, values: np.ndarray) -> None:
        game, claim = self._game, self._claim
        self._step = step = Fraction(claim.step)
        if step and (claim.objective not in (WORST, EXPECTED) or (game.partial and not game.unit)):
            raise VerificationError(
                "the certificate has a step, but this objective's values are not whole steps"
            )
        # With a step, a loss that exceeds this reaches the bound.
        self._below = (math.ceil(Fraction(claim.bound) / step) - 1) * step if step else None
        counts = np.diff(self._read.searchsorted(game.hits.indptr))
        self._attacks, named = np.repeat(np.arange(len(counts)), counts), counts > 0
        for position, leaf in self._leaves.items():
            if self._steps.under[position]:
                raise fault(position, "has parts, which would count a stake twice")
            if len(leaf.extra):
                named |= leaf.extra > 0
        self._weights = AttackWeights(game, claim.objective, named)
        self._thresholds, self._values = thresholds, values
        self._defended, self._open = np.zeros(len(values), bool), np.ones(len(values), bool)
        self._lost: list[int] = []
        self._estimates: _Terms | None = None
        with suppress(FloatingPointError, OverflowError), np.errstate(all="raise"):
            self._estimates = self._estimated_terms()

    def _terms(self, members: Any, exact: bool) -> _Terms:
        number, numbers = (Fraction, _fractions) if exact else (np.float64, np.asarray)
        needs, values = numbers(self._needs[members]), numbers(self._values[members])
        least = self._weights.least(self._attacks[members], exact)

        def in_steps(value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            stake, step = least * value, self._step
            if step and self._claim.objective == WORST:
                value = value // step * step
            return value, stake // step * step if step else stake

        per_need = number(self._per_need)
        if not (self._game.partial and self._game.unit):
            return _Terms(needs * per_need, *in_steps(values))
        # Each unit saves as much as the next, but for the last, which may save less.
        in_units = whole_units.needed(self._thresholds[members], self._game.unit, partial=True)
        thresholds = numbers(np.where(self._needs[members], in_units, 1.0))
        others = np.maximum(needs - 1, 0)
        saved = [values / thresholds, values * (thresholds - others) / thresholds]
        each, last = (in_steps(x // _FINEST * _FINEST if exact else x) for x in saved)
        value, stake = (others * x + y for x, y in zip(each, last, strict=True))
        return _Terms(needs * per_need, value, stake, (others * per_need, *last))

    def _estimated_terms(self) -> _Terms | None:
        """Those of every member, each right but for a few roundings."""
        if self._game.unit and self._needs.max(initial=0) > _MOST_UNITS:
            return None
        if not self._step:
            return self._terms(slice(None), exact=False)
        # A stake is as a rule exactly on a step, which floats cannot tell. Few stakes differ.
        kinds = self._weights.kinds()[self._attacks]
        for column in (self._thresholds, self._values):
            kinds = _ranks(kinds * len(kinds) + _ranks(column))
        samples = np.zeros(kinds.max(initial=-1) + 1, int)
        samples[kinds] = np.arange(len(kinds))
        return self._terms(samples, exact=True).map(lambda x: _floats(x)[kinds])

    def _sides(self, split: Member, defended: Walk, lost: Walk) -> Walk:
        member = int(self._read.searchsorted(split.place))
        self._defended[member] = True
        yield defended
        self._defended[member] = False
        if self._needs[member]:
            self._open[member] = False
            self._lost.append(member)
            yield lost
            self._open[self._lost.pop()] = True

    def _leaf(self, leaf: Prices, position: int) -> Walk:
        yield from ()  # no walk goes on under such a leaf
        charge = self._weights.excess(leaf.extra)
        if charge:
            if self._claim.max_loss is None:
                raise fault(position, "has weights that its objective does not allow")
            charge *= Fraction(self._claim.max_loss) * _CEILING_ROOM
        for exact in (False, True):
            paid, doubt = self._paid(leaf, exact)
            earned, error = self._earnings.of(leaf, exact)
            reach = self._most(earned)
            if self._reaches(paid - doubt - charge - reach):
                return
            if not self._reaches(paid + doubt - charge - reach * (1 - Fraction(error))):
                break
        raise self._too_weak(position, "a value")

    def _reaches(self, least: Fraction) -> bool:
        return least >= self._claim.bound if self._below is None else least > self._below

    def _paid(self, leaf: Prices, exact: bool) -> tuple[Fraction, Fraction]:
        """The sum that the members pay, and how far off that may be."""
        members, prices = self._members(leaf), leaf.prices
        if self._lost and not self._game.partial:  # they pay their stakes, priced or not
            kept = self._open[members]
            members = np.append(members[kept], self._lost)
            prices = np.append(prices[kept], np.zeros(len(self._lost)))

        def sums(exact: bool) -> Iterator[Any]:
            for start in range(0, len(members), _BLOCK):
                block = slice(start, start + _BLOCK)
                paid = self._pay(members[block], prices[block], leaf.extra, exact)
                yield from np.add.reduceat(paid, np.arange(0, len(paid), _RUN)).tolist()

        if not exact and self._estimates is not None:
            with suppress(FloatingPointError, OverflowError), np.errstate(all="raise"):
                total = Fraction(math.fsum(sums(exact=False)))
                return total, total * Fraction(_OPERATIONS * dyadic.ROUNDOFF)
        return sum(sums(exact=True), Fraction(0)), Fraction(0)

    def _pay(
        self, members: np.ndarray, prices: np.ndarray, extra: np.ndarray, exact: bool
    ) -> np.ndarray:
        """What each pays: the least that its loss and its resource can cost."""
        extra = extra[self._attacks[members]] if len(extra) else np.zeros(1)
        if exact := exact or self._estimates is None:
            terms = self._terms(members, exact=True)
            prices, extra = _fractions(prices), _fractions(extra)
        else:
            assert self._estimates is not None
            terms = self._estimates.map(lambda column: column.take(members))
        defended, lost = prices * terms.need, terms.stake + extra * terms.value
        paid = np.minimum(defended, lost)
        if terms.short:
            need, value, stake = terms.short
            paid = np.minimum(paid, prices * need + stake + extra * value)
        paid = np.where(self._defended[members], defended, paid)
        if self._game.partial:  # a node that is short gains nothing from the tolerance
            lost = np.minimum(lost, defended / (Fraction if exact else float)(self._per_need))
        return np.where(self._open[members], paid, lost)


def _ranks(numbers: np.ndarray) -> np.ndarray:
    return np.unique(numbers).searchsorted(numbers)


def _floats(fractions: np.ndarray) -> np.ndarray:
    floats = fractions.astype(float)
    if (fractions[floats < np.finfo(float).tiny] != 0).any():
        raise FloatingPointError  # as NumPy does where a float loses digits
    return floats
