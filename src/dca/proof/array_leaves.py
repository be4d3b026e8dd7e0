"""The sums over a certificate's prices, in NumPy, for the standalone checker's `Proof`.

Earnings and payments are added up in floats, with a bound on the error. That settles all but the
closest leaves, which go to the checker's own exact sums.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca import check_result
from dca.check_result import (
    Case,
    Earned,
    Holdings,
    Item,
    Leaves,
    PricedLeaf,
    Terms,
    TreeStep,
    WeightedLoss,
    WorstLoss,
)
from dca.common.checks import shown
from dca.model import whole_units
from dca.model.view import GameView

# These trade time and memory, and change no verdict.
BLOCK_ARCS = 120_000  # how many are in the cache at once, unless one attack has more
_BLOCK_PAIRS = 2**14

_DIGITS = 53  # of a float, in binary
_ROUNDOFF = 2.0**-52  # twice the share by which one operation on floats can err, if it is in range
_RUN = 64  # payments that are added up plainly
_OPERATIONS = _RUN + 32  # more than lie between the game's numbers and the sum paid
_MOST_UNITS = 2**48  # a float holds a count of units below this, and that count less 1, exactly

# Which way an estimate errs.
_AGAINST_THE_LEAF, _FOR_THE_LEAF, _EXACT = 1, -1, 0


class ArrayGame:
    """A game's arrays, as a `check_result.ProofGame`."""

    def __init__(self, arrays: GameView) -> None:
        self.arrays, self.size = arrays, len(arrays.nodes)
        self.minimum: list[float] = arrays.minimum.tolist()
        self.capacity: list[float] = arrays.capacity.tolist()
        self.chances: list[float] = arrays.probabilities.tolist()
        self.unit, self.partial = float(arrays.unit), arrays.partial
        self._numbers = {
            "thresholds": (arrays.hit_thresholds, arrays.thresholds),
            "values": (arrays.hit_values, arrays.values),
        }

    def place(self, attack: int, node: int) -> int:
        """The pair's position in `hits.indices`, or where it would be."""
        return self.arrays.hits.indptr.item(attack) + int(
            self.arrays.hit(attack).searchsorted(node)
        )

    def is_hit(self, attack: int, node: int) -> bool:
        hits, place = self.arrays.hits, self.place(attack, node)
        return place < hits.indptr.item(attack + 1) and hits.indices.item(place) == node

    def number(self, kind: str, attack: int, node: int) -> float:
        own, usual = self._numbers[kind]
        return usual.item(node) if own is None else own.item(self.place(attack, node))

    def numbers(self, kind: str, places: np.ndarray) -> np.ndarray:
        """The same for many pairs."""
        own, usual = self._numbers[kind]
        return usual[self.arrays.hits.indices[places]] if own is None else own[places]

    def smallest_number(self) -> float:
        columns = [usual if own is None else own for own, usual in self._numbers.values()]
        return min(map(_smallest, [*columns, self.arrays.arcs.data]))

    @cached_property
    def incoming(self) -> sparse.csr_array:
        """Weights by (receiver, sender). Each node supplies itself at a weight of 1."""
        arcs = self.arrays.arcs
        incoming = (arcs + sparse.eye_array(self.size, format="csr")).T.tocsr()
        index = np.int32 if incoming.nnz < 2**31 else np.int64  # the shorter is quicker
        indices, indptr = incoming.indices.astype(index), incoming.indptr.astype(index)
        return sparse.csr_array((incoming.data, indices, indptr), shape=arcs.shape)

    def suppliers(self, node: int) -> Iterable[tuple[int, float]]:
        incoming = self.incoming
        row = slice(incoming.indptr[node], incoming.indptr[node + 1])
        return zip(incoming.indices[row].tolist(), incoming.data[row].tolist(), strict=True)

    def at_stake(self) -> list[Hashable]:
        hits = self.arrays.hits
        counts = np.ones(hits.nnz, bool)  # the nodes that can cost something
        columns = [hits.indices]
        for own, usual in self._numbers.values():
            if own is not None:
                columns.append(own)
                counts &= own > 0
            elif not usual.all():
                counts &= (usual > 0)[hits.indices]
        rows, starts = np.column_stack(columns), hits.indptr.astype(np.int64)
        if not counts.all():
            rows, starts = rows[counts], starts - np.flatnonzero(~counts).searchsorted(starts)
        text, edges = rows.tobytes(), (starts * rows.itemsize * len(columns)).tolist()
        return [text[start:stop] for start, stop in pairwise(edges)]

    def name(self, attack: int, node: int) -> str:
        labels = self.arrays
        return f"node {shown(labels.nodes[node])} in attack {shown(labels.attacks[attack])}"


class _PriceArrays(NamedTuple):
    """A leaf's positive prices, in rising order of `places`, their positions in `hits.indices`."""

    attacks: np.ndarray
    nodes: np.ndarray
    prices: np.ndarray
    places: np.ndarray


class ArrayLeaves(Leaves):
    """A *member* is a pair of attack and node that the tree reads, by its position in `_read`."""

    game: ArrayGame

    def __init__(self, game: ArrayGame, steps: list[TreeStep]) -> None:
        self.game, self._steps, self._lean = game, steps, _EXACT
        self._columns = _checked_columns(game, [x for x in steps if isinstance(x, PricedLeaf)])
        lowest = min((leaf.prices.min(initial=1.0) for leaf in self._columns.values()), default=1.0)
        self.one = check_result.one_for(game, float(lowest))
        self._items: tuple[np.ndarray, np.ndarray] | None = None
        self._terms: list[Terms] | None = None

    def holds(self, leaf: PricedLeaf, case: Case) -> bool:
        patience = case.patience

        def verdict(lean: int) -> bool:
            self._lean, case.patience = lean, patience  # so that an estimate changes no verdict
            return case.is_ruled_out_by(leaf)

        return verdict(_AGAINST_THE_LEAF) or (verdict(_FOR_THE_LEAF) and verdict(_EXACT))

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

    def costs(
        self, leaf: PricedLeaf, case: WorstLoss
    ) -> Iterator[tuple[int, list[int], list[Item]]]:
        if self._items is None:
            values = self.game.numbers("values", self._read).tolist()
            sizes = np.array(list(map(case.in_steps, values)), object)
            self._items = sizes, _integers(self._needs, self.one)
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
                return Fraction(total * (1 - self._lean * _OPERATIONS * _ROUNDOFF))
        return super().paid(leaf, case)

    @cached_property
    def _supply(self) -> "_Supply":
        return _Supply(self.game)

    @cached_property
    def _split_places(self) -> dict[tuple[int, int], int]:
        return {pair: self.game.place(*pair) for pair in {x.pair for x in self._steps} if pair}

    @cached_property
    def _read(self) -> np.ndarray:
        """The place of each member."""
        read = np.zeros(self.game.arrays.hits.nnz, bool)
        read[list(self._split_places.values())] = True
        for leaf in self._columns.values():
            read[leaf.places] = True
        return np.flatnonzero(read)

    @cached_property
    def _attacks(self) -> np.ndarray:
        counts = np.diff(self._read.searchsorted(self.game.arrays.hits.indptr))
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def _needs(self) -> np.ndarray:
        thresholds, unit = self.game.numbers("thresholds", self._read), self.game.unit
        return whole_units.defending(thresholds, unit) if unit else thresholds

    def _members(self, leaf: _PriceArrays) -> np.ndarray:
        if len(leaf.places) == len(self._read):
            return np.arange(len(self._read))
        return self._read.searchsorted(leaf.places)

    def _payments(self, leaf: PricedLeaf, case: WeightedLoss) -> Iterator[float]:
        """`WeightedLoss.pays` for every member, in sums of a few."""
        if self._terms is None:
            self._terms = self._rounded_terms(case) if case.step else self._plain_terms(case)
        prices = np.zeros(len(self._read))
        prices[self._members(self._columns[leaf])] = self._columns[leaf].prices
        defended, lost = self._said(case, "defended"), self._said(case, "lost")
        extra = np.array(leaf.extra)
        for start in range(0, len(prices), _BLOCK_PAIRS):
            block = slice(start, start + _BLOCK_PAIRS)
            weights = extra[self._attacks[block]] if len(extra) else 0.0
            (cost, stake), *short = (
                (prices[block] * resource[block], least_stake[block] + weights * value[block])
                for resource, value, least_stake in self._terms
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

    def _plain_terms(self, case: WeightedLoss) -> list[Terms]:
        """`WeightedLoss.terms` for every member, each right but for a few roundings."""
        game, needs, per_need = self.game, self._needs, float(case.per_need)
        values = game.numbers("values", self._read)
        chances = {x: x / check_result.ONE for x in set(case.probabilities)}
        least = np.array([chances[x] for x in case.probabilities]) * float(1 - case.weight)
        least = least[self._attacks]
        if not (game.partial and game.unit):
            return [Terms(needs * per_need, values, least * values)]
        if needs.max(initial=0) > _MOST_UNITS:
            raise FloatingPointError
        units = whole_units.needed(game.numbers("thresholds", self._read), game.unit, partial=True)
        units, others = np.where(needs, units, 1.0), np.maximum(needs - 1, 0)
        last = values * (units - others) / units
        whole = others * (values / units) + last
        return [
            Terms(needs * per_need, whole, least * whole),
            Terms(others * per_need, last, least * last),
        ]

    def _rounded_terms(self, case: WeightedLoss) -> list[Terms]:
        """The same with a step. A stake is as a rule exactly on one, which floats cannot tell.

        Few members differ, so one of each kind is worked out exactly.
        """
        ranks = {chance: i for i, chance in enumerate(set(case.probabilities))}
        kinds = np.array([ranks[chance] for chance in case.probabilities])[self._attacks]
        for name in ("thresholds", "values"):
            kinds = _ranks(kinds * len(kinds) + _ranks(self.game.numbers(name, self._read)))
        samples = np.zeros(kinds.max(initial=-1) + 1, int)
        samples[kinds] = np.arange(len(kinds))
        nodes = self.game.arrays.hits.indices[self._read[samples]]
        exact = np.array(
            [*map(case.terms, self._attacks[samples].tolist(), nodes.tolist())], object
        )
        floats = exact.astype(float)
        if (exact[floats < np.finfo(float).tiny] != 0).any():
            raise FloatingPointError  # as NumPy does where a float loses digits
        return [Terms(*(x[kinds] for x in terms)) for terms in np.moveaxis(floats, 0, -1)]


class _Supply:
    """Estimates `Leaves.earnings`."""

    def __init__(self, game: ArrayGame) -> None:
        self._full = self._incoming = game.incoming
        self._size, self._degrees = game.size, np.diff(game.incoming.indptr)
        self._block_arcs = BLOCK_ARCS * (1 + game.size // 20_000)  # each block scans the nodes
        self._widest = int(np.diff(game.arrays.arcs.indptr).max()) + 1
        self._grid = 62 - self._widest.bit_length()  # on which a sender's weights sum in 64 bits
        self._limits: tuple[list[float], list[float]] | None = None

    def earnings(self, leaf: _PriceArrays, holdings: Holdings, lean: int) -> np.ndarray:
        """Each e(z), a little above or below.

        Nothing is subtracted in floats, so each operation errs by a share of the total.
        """
        if holdings.unit and self._limits != (holdings.low, holdings.high):
            self._limits = holdings.low.copy(), holdings.high.copy()
            low, high = np.array(self._limits, float)[:, self._full.indices]
            self._incoming = self._full.copy()
            self._incoming.data = whole_units.carrying(self._full.data, low, high)
        totals, longest, blocks = np.zeros(self._size), 0, 0
        for block in self._blocks(leaf):
            longest = max(longest, self._add(totals, *(column[block] for column in leaf[:3])))
            blocks += 1
        error = (longest + blocks + 4) * _ROUNDOFF
        if lean == _FOR_THE_LEAF:
            error += self._widest / 2**self._grid
        totals *= (1 + lean * error) / 2**self._grid
        if not np.isfinite(totals).all():
            raise FloatingPointError
        return totals

    def _blocks(self, leaf: _PriceArrays) -> Iterator[slice]:
        """The prices of a few whole attacks at a time."""
        arcs = np.cumsum(self._degrees[leaf.nodes], dtype=np.int64)
        edges = [0, len(arcs)]
        if arcs[-1] > self._block_arcs:
            cuts = leaf.attacks[arcs.searchsorted(np.arange(0, arcs[-1], self._block_arcs))]
            edges = [*np.unique(leaf.attacks.searchsorted(cuts)).tolist(), len(arcs)]
        return (slice(start, stop) for start, stop in pairwise(edges))

    def _add(
        self, totals: np.ndarray, attacks: np.ndarray, nodes: np.ndarray, prices: np.ndarray
    ) -> int:
        """Add these earnings, times 2**grid, and return the most arcs that one sender has."""
        # Short integers are sorted in linear time. The attacks are in order, and stay so.
        attacks = (attacks - attacks[0]).astype(np.min_scalar_type(attacks[-1] - attacks[0]))
        order = np.argsort(-prices)
        order = order[np.argsort(attacks[order], kind="stable")]
        # The transpose lists the arcs by sender, then by attack, then dearest first.
        arcs = self._incoming[nodes[order].astype(self._incoming.indices.dtype)].tocsc()
        counts = arcs.indptr[1:] - arcs.indptr[:-1]
        senders = np.flatnonzero(counts)
        firsts, priced = arcs.indptr[senders], arcs.indices.astype(np.intp)
        # A run is the arcs of one sender in one attack.
        owners, opens = attacks.take(priced), np.ones(len(priced) + 1, bool)
        np.not_equal(owners[1:], owners[:-1], out=opens[1:-1])
        opens[firsts] = True
        gains = np.multiply(arcs.data, 2.0**self._grid, out=arcs.data)
        # Rounding the earlier weights down leaves more for each arc, never less.
        left = _left(gains.astype(np.int64), np.flatnonzero(opens), 1 << self._grid)
        np.minimum(gains, left, out=gains)
        gains *= prices[order].take(priced)
        totals[senders] += np.add.reduceat(gains, firsts)
        return int(counts.max())


def _left(weights: np.ndarray, runs: np.ndarray, unit: int) -> np.ndarray:
    """What is left for each arc, when each run of arcs is filled from one unit.

    The running sum may wrap around in 64 bits. The differences within a run are still right.
    """
    before = np.cumsum(weights)
    before -= weights
    left = np.repeat(before.take(runs[:-1]) + unit, runs[1:] - runs[:-1])
    left -= before
    return np.maximum(left, 0, out=left)


def _checked_columns(game: ArrayGame, leaves: list[PricedLeaf]) -> dict[PricedLeaf, _PriceArrays]:
    """The leaves' prices. They are checked as one list, since there may be thousands of leaves."""
    if not leaves:
        return {}
    attacks, nodes, prices = (
        np.concatenate([leaf.stored[key] for leaf in leaves], dtype=dtype, casting="unsafe")
        for key, dtype in (("attacks", np.int64), ("nodes", np.int64), ("prices", np.float64))
    )
    owners = np.repeat(np.arange(len(leaves)), [len(leaf.stored["prices"]) for leaf in leaves])

    def refuse(faulty: np.ndarray, what: str) -> None:
        if faulty.any():
            i = faulty.argmax()
            pair = game.name(attacks[i], nodes[i]) if "{pair}" in what else ""
            raise leaves[owners[i]].fault(what.format(pair=pair, price=prices.item(i)))

    hits = game.arrays.hits
    m, n = hits.shape
    refuse((attacks < 0) | (attacks >= m), f"has attacks that are not from 0 to {m - 1}")
    refuse((nodes < 0) | (nodes >= n), f"has nodes that are not from 0 to {n - 1}")
    amounts = (prices >= 0) & (prices < np.inf)
    refuse(~amounts, "has the price {price!r}, not a finite number, 0 or more")
    places = np.full(len(prices), -1)
    for start in range(0, len(prices) if hits.nnz else 0, _BLOCK_PAIRS):
        block = slice(start, start + _BLOCK_PAIRS)
        places[block] = _places(hits, attacks[block], nodes[block])
    refuse(places < 0, "prices {pair}, which does not hit it")
    keys = owners.astype(np.int64) * hits.nnz + places
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys)  # which leaves the owners as they are
        attacks, nodes, prices, places = (x[order] for x in (attacks, nodes, prices, places))
        refuse(np.diff(keys[order]) == 0, "prices {pair} twice")
    kept = [owners, attacks, nodes, prices, places]
    owners, *kept = kept if (positive := prices > 0).all() else [x[positive] for x in kept]
    edges = owners.searchsorted(np.arange(len(leaves) + 1)).tolist()
    return {
        leaf: _PriceArrays(*(column[start:stop] for column in kept))
        for leaf, (start, stop) in zip(leaves, pairwise(edges), strict=True)
    }


def _places(hits: sparse.csr_array, attacks: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Positions in `hits.indices`, and -1 for a node that its attack does not hit.

    It bisects the rows side by side, so that the time does not grow with the game.
    """
    indptr, indices = hits.indptr, hits.indices
    first, last = indptr[attacks].astype(np.int64), indptr[attacks + 1].astype(np.int64) - 1
    found, nodes = first.copy(), nodes.astype(indices.dtype)
    for bit in reversed(range(int((last - first).max()).bit_length())):
        ahead = found + (1 << bit)
        fits = (indices.take(ahead, mode="clip") <= nodes) & (ahead <= last)
        found += fits.astype(np.int64) << bit
    return np.where((first <= last) & (indices.take(found, mode="clip") == nodes), found, -1)


def _integers(numbers: np.ndarray, one: int) -> np.ndarray:
    """`check_result.exact` of each, as Python's integers. `one` makes their last digits whole."""
    mantissas, exponents = np.frexp(numbers)
    shifts = np.maximum(exponents + (one.bit_length() - 1 - _DIGITS), 0)  # negative only for 0
    return np.ldexp(mantissas, _DIGITS).astype(np.int64).astype(object) << shifts.astype(object)


def _smallest(numbers: np.ndarray) -> float:
    return float(numbers.min(where=numbers > 0, initial=1.0))


def _ranks(numbers: np.ndarray) -> np.ndarray:
    return np.unique(numbers).searchsorted(numbers)
