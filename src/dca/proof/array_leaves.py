"""The sums over a certificate's prices, in NumPy, for the standalone checker's `Proof`.

Earnings and payments are added up in floats, with a bound on the error. That settles all but the
closest leaves, which go to the checker's own exact sums.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from dca import check_result
from dca.check_result import (
    Case,
    Earned,
    Holdings,
    Item,
    Leaves,
    Lines,
    PricedLeaf,
    Terms,
    TreeStep,
    WeightedLoss,
    WorstLoss,
)
from dca.model import whole_units
from dca.proof.array_earnings import AGAINST_THE_LEAF, EXACT, FOR_THE_LEAF, ROUNDOFF, Supply
from dca.proof.array_game import BLOCK_PAIRS, ArrayGame, PriceArrays, checked_columns
from dca.proof.array_lines import Offers

_DIGITS = 53  # of a float, in binary
_RUN = 64  # payments that are added up plainly
_OPERATIONS = _RUN + 32  # more than lie between the game's numbers and the sum paid
_MOST_UNITS = 2**48  # a float holds a count of units below this, and that count less 1, exactly


class ArrayLeaves(Leaves):
    """A *member* is a pair of attack and node that the tree reads, by its position in `_read`."""

    game: ArrayGame

    def __init__(self, game: ArrayGame, steps: list[TreeStep]) -> None:
        self.game, self._steps, self._lean = game, steps, EXACT
        self._columns = checked_columns(game, [x for x in steps if isinstance(x, PricedLeaf)])
        lowest = min((leaf.prices.min(initial=1.0) for leaf in self._columns.values()), default=1.0)
        self.one = check_result.one_for(game, self._columns, float(lowest))
        self._items: tuple[np.ndarray, np.ndarray] | None = None
        self._terms: dict[int, tuple[np.ndarray, list[Terms]]] = {}  # by block, if read again
        self._least: np.ndarray | None = None
        self._offers: Offers | None = None

    def holds(self, leaf: PricedLeaf, case: Case) -> bool:
        patience = case.patience

        def verdict(lean: int) -> bool:
            self._lean, case.patience = lean, patience  # so that an estimate changes no verdict
            return case.is_ruled_out_by(leaf)

        return verdict(AGAINST_THE_LEAF) or (verdict(FOR_THE_LEAF) and verdict(EXACT))

    def priced_attacks(self) -> set[int]:
        priced = np.zeros(len(self.game.chances), bool)
        for leaf in self._columns.values():
            priced[leaf.attacks] = True
        return set(np.flatnonzero(priced).tolist())

    def prices_of(self, leaf: PricedLeaf) -> dict[tuple[int, int], float]:
        attacks, nodes, prices = (column.tolist() for column in self._columns[leaf][:3])
        return dict(zip(zip(attacks, nodes, strict=True), prices, strict=True))

    def earnings(self, leaf: PricedLeaf, holdings: Holdings) -> Earned:
        if self._lean and len(self._columns[leaf].prices):
            with suppress(FloatingPointError), np.errstate(all="raise"):
                totals = self._supply.earnings(self._columns[leaf], holdings, self._lean)
                earners = np.flatnonzero(totals)
                earned = _integers(totals[earners], self.one**2)
                return dict(zip(earners.tolist(), earned.tolist(), strict=True))
        return super().earnings(leaf, holdings)

    def lines(self, leaf: PricedLeaf, case: WeightedLoss) -> Lines:
        if self._lean and len((columns := self._columns[leaf]).prices):
            self._offers = self._offers or Offers(self.game, case)
            with suppress(FloatingPointError), np.errstate(all="raise"):
                needs = self._needs(columns.places)
                sums = self._offers.lines(leaf, columns, needs, self._lean)
                sites = np.flatnonzero(sums.any(axis=1))
                lines = _integers(sums[sites], self.one**2)
                return dict(zip(sites.tolist(), lines.tolist(), strict=True))
        return super().lines(leaf, case)

    def costs(
        self, leaf: PricedLeaf, case: WorstLoss
    ) -> Iterator[tuple[int, list[int], list[Item]]]:
        if self._items is None:
            values = self.game.numbers("values", self._read).tolist()
            sizes = np.array(list(map(case.in_steps, values)), object)
            self._items = sizes, _integers(self._needs(self._read), self.one)
        columns = self._columns[leaf]
        order = np.lexsort((-columns.prices, columns.attacks))
        members = self._members(columns)[order]
        sizes, needs = (column[members] for column in self._items)
        costs = _integers(columns.prices[order], self.one) * needs
        items = list(zip(sizes.tolist(), costs.tolist(), strict=True))
        nodes = columns.nodes[order].tolist()
        starts = np.flatnonzero(np.diff(columns.attacks, prepend=-1)).tolist()
        for start, stop in pairwise([*starts, len(items)]):
            yield columns.attacks.item(start), nodes[start:stop], items[start:stop]

    def paid(self, leaf: PricedLeaf, case: WeightedLoss) -> Fraction:
        if self._lean:
            with suppress(FloatingPointError, OverflowError), np.errstate(all="raise"):
                total = np.float64(math.fsum(self._payments(leaf, case)))
                return Fraction(total * (1 - self._lean * _OPERATIONS * ROUNDOFF))
        return super().paid(leaf, case)

    @cached_property
    def _supply(self) -> Supply:
        return Supply(self.game)

    @cached_property
    def _split_places(self) -> dict[tuple[int, int], int]:
        return {pair: self.game.place(*pair) for pair in {x.pair for x in self._steps} if pair}

    @cached_property
    def _read(self) -> np.ndarray:
        """The place of each member."""
        if len(self._columns) == 1 and not self._split_places:
            return next(iter(self._columns.values())).places
        read = np.zeros(self.game.arrays.hits.nnz, bool)
        read[list(self._split_places.values())] = True
        for leaf in self._columns.values():
            read[leaf.places] = True
        return np.flatnonzero(read).astype(self.game.arrays.hits.indptr.dtype)

    def _needs(self, places: np.ndarray) -> np.ndarray:
        thresholds, unit = self.game.numbers("thresholds", places), self.game.unit
        return whole_units.defending(thresholds, unit) if unit else thresholds

    def _members(self, leaf: PriceArrays) -> np.ndarray:
        if len(leaf.places) == len(self._read):
            return np.arange(len(self._read))
        return self._read.searchsorted(leaf.places)

    def _payments(self, leaf: PricedLeaf, case: WeightedLoss) -> Iterator[float]:
        """`WeightedLoss.pays` for every member, in sums of a few."""
        columns = self._columns[leaf]
        if len(prices := columns.prices) < len(self._read):
            prices = np.zeros(len(self._read))
            prices[self._members(columns)] = columns.prices
        defended, lost = self._said(case, "defended"), self._said(case, "lost")
        extra = np.array(leaf.extra)
        for start in range(0, len(prices), BLOCK_PAIRS):
            block = slice(start, start + BLOCK_PAIRS)
            attacks, terms = self._terms.get(start) or self._terms_of(self._read[block], case)
            if len(self._columns) > 1:
                self._terms[start] = attacks, terms
            weights = extra[attacks] if len(extra) else 0.0
            (cost, stake), *short = (
                (prices[block] * resource, least_stake + weights * value)
                for resource, value, least_stake in terms
            )
            paid = np.minimum(cost, stake)
            for lesser_cost, lesser_stake in short:
                paid = np.minimum(paid, lesser_cost + lesser_stake)
            if self.game.partial:
                stake = np.minimum(stake, cost / float(case.per_need))
            paid = np.where(defended[block], cost, np.where(lost[block], stake, paid))
            yield from np.add.reduceat(paid, np.arange(0, len(paid), _RUN)).tolist()

    def _said(self, case: Case, word: str) -> np.ndarray:
        """Whether the splits above say this of each member."""
        pairs = ((u, v) for u, said in case.said.items() for v in said if said[v] == word)
        said = np.zeros(len(self._read), bool)
        if places := [self._split_places[pair] for pair in pairs]:
            said[self._read.searchsorted(places)] = True
        return said

    def _terms_of(self, places: np.ndarray, case: WeightedLoss) -> tuple[np.ndarray, list[Terms]]:
        """The attacks of some members, and their `WeightedLoss.terms`, but for a few roundings."""
        attacks = self.game.arrays.hits.indptr.searchsorted(places, "right") - 1
        work_out = self._rounded_terms if case.step else self._plain_terms
        return attacks, work_out(places, attacks, case)

    def _plain_terms(
        self, places: np.ndarray, attacks: np.ndarray, case: WeightedLoss
    ) -> list[Terms]:
        game, needs, per_need = self.game, self._needs(places), float(case.per_need)
        if self._least is None:
            chances = {x: x / check_result.ONE for x in set(case.probabilities)}
            self._least = np.array([chances[x] for x in case.probabilities]) * float(
                1 - case.weight
            )
        values, least = game.numbers("values", places), self._least[attacks]
        if not (game.partial and game.unit):
            return [Terms(needs * per_need, values, least * values)]
        if needs.max(initial=0) > _MOST_UNITS:
            raise FloatingPointError
        units = whole_units.needed(game.numbers("thresholds", places), game.unit, partial=True)
        units, others = np.where(needs, units, 1.0), np.maximum(needs - 1, 0)
        last = values * (units - others) / units
        whole = others * (values / units) + last
        return [
            Terms(needs * per_need, whole, least * whole),
            Terms(others * per_need, last, least * last),
        ]

    def _rounded_terms(
        self, places: np.ndarray, attacks: np.ndarray, case: WeightedLoss
    ) -> list[Terms]:
        """The same with a step. A stake is as a rule exactly on one, which floats cannot tell.

        Few members differ, so one of each kind is worked out exactly.
        """
        chances = case.probabilities[attacks[0] : attacks[-1] + 1]
        ranks = {chance: i for i, chance in enumerate(set(chances))}
        kinds = np.array([ranks[chance] for chance in chances])[attacks - attacks[0]]
        for name in ("thresholds", "values"):
            kinds = _ranks(kinds * len(kinds) + _ranks(self.game.numbers(name, places)))
        samples = np.zeros(kinds.max(initial=-1) + 1, int)
        samples[kinds] = np.arange(len(kinds))
        nodes = self.game.arrays.hits.indices[places[samples]]
        exact = np.array([*map(case.terms, attacks[samples].tolist(), nodes.tolist())], object)
        floats = exact.astype(float)
        if (exact[floats < np.finfo(float).tiny] != 0).any():
            raise FloatingPointError  # as NumPy does where a float loses digits
        return [Terms(*(x[kinds] for x in terms)) for terms in np.moveaxis(floats, 0, -1)]


def _integers(numbers: np.ndarray, one: int) -> np.ndarray:
    """`check_result.exact` of each, as Python's integers. `one` makes their last digits whole."""
    mantissas, exponents = np.frexp(numbers)
    shifts = np.maximum(exponents + (one.bit_length() - 1 - _DIGITS), 0)  # negative only for 0
    return np.ldexp(mantissas, _DIGITS).astype(np.int64).astype(object) << shifts.astype(object)


def _ranks(numbers: np.ndarray) -> np.ndarray:
    return np.unique(numbers).searchsorted(numbers)
