"""A game and a certificate's prices as arrays, in the form that the standalone checker reads."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.check_result import PricedLeaf
from dca.common.checks import shown
from dca.common.stretches import stretches
from dca.model.view import GameView

BLOCK_PAIRS = 2**14  # how many are in the cache at once; it changes no verdict


class ArrayGame:
    """A game's arrays, as a `check_result.ProofGame`."""

    def __init__(self, arrays: GameView) -> None:
        self.arrays, self.size = arrays, len(arrays.nodes)
        self.minimum: list[float] = arrays.minimum.tolist()
        self.capacity: list[float] = arrays.capacity.tolist()
        self.chances: list[float] = arrays.probabilities.tolist()
        self.unit, self.partial = float(arrays.unit), arrays.partial
        self.max_sites = self.size if arrays.max_sites is None else arrays.max_sites
        self.has_transfer_costs = arrays.transfer_cost is not None
        self.opening_cost: list[float] = arrays.opening_cost.tolist()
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

    @cached_property
    def incoming_costs(self) -> np.ndarray:
        """What a unit costs on each arc of `incoming`."""
        receivers = np.repeat(np.arange(self.size), np.diff(self.incoming.indptr))
        return self.arrays.costs_of(self.incoming.indices, receivers)

    def suppliers(self, node: int) -> Iterable[tuple[int, float, float]]:
        incoming = self.incoming
        row = slice(incoming.indptr[node], incoming.indptr[node + 1])
        columns = incoming.indices, incoming.data, self.incoming_costs
        return zip(*(column[row].tolist() for column in columns), strict=True)

    def at_stake(self) -> list[Hashable]:
        hits, found = self.arrays.hits, list[Hashable]()
        for block in stretches(hits.indptr):
            places, starts = self.arrays.places_of(block)
            thresholds, values = self.arrays.hit_numbers(places)
            counts = np.flatnonzero((thresholds > 0) & (values > 0))  # can cost something
            owned = [own[places] for own, _ in self._numbers.values() if own is not None]
            rows = np.column_stack([hits.indices[places], *owned])[counts]
            edges = counts.searchsorted(starts) * rows.itemsize * (1 + len(owned))
            text = rows.tobytes()
            found += [text[start:stop] for start, stop in pairwise(edges.tolist())]
        return found

    def name(self, attack: int, node: int) -> str:
        labels = self.arrays
        return f"node {shown(labels.nodes[node])} in attack {shown(labels.attacks[attack])}"


class PriceArrays(NamedTuple):
    """A leaf's positive prices, in rising order of `places`, their positions in `hits.indices`."""

    attacks: np.ndarray
    nodes: np.ndarray
    prices: np.ndarray
    places: np.ndarray


def checked_columns(game: ArrayGame, leaves: list[PricedLeaf]) -> dict[PricedLeaf, PriceArrays]:
    """The leaves' prices. They are checked as one list, since there may be thousands of leaves."""
    if not leaves:
        return {}
    attacks, nodes, prices = (
        _joined([leaf.stored[key] for leaf in leaves], dtype)
        for key, dtype in (("attacks", np.int64), ("nodes", np.int64), ("prices", np.float64))
    )
    edges = np.cumsum([0, *(len(leaf.stored["prices"]) for leaf in leaves)])

    def refuse(faulty: np.ndarray, what: str) -> None:
        if faulty.any():
            i = faulty.argmax()
            pair = game.name(attacks[i], nodes[i]) if "{pair}" in what else ""
            leaf = leaves[edges.searchsorted(i, "right") - 1]
            raise leaf.fault(what.format(pair=pair, price=prices.item(i)))

    hits = game.arrays.hits
    m, n = hits.shape
    refuse((attacks < 0) | (attacks >= m), f"has attacks that are not from 0 to {m - 1}")
    refuse((nodes < 0) | (nodes >= n), f"has nodes that are not from 0 to {n - 1}")
    amounts = (prices >= 0) & (prices < np.inf)
    refuse(~amounts, "has the price {price!r}, not a finite number, 0 or more")
    places = np.full(len(prices), -1, hits.indptr.dtype)
    for start in range(0, len(prices) if hits.nnz else 0, BLOCK_PAIRS):
        block = slice(start, start + BLOCK_PAIRS)
        places[block] = _places(hits, attacks[block], nodes[block])
    refuse(places < 0, "prices {pair}, which does not hit it")
    if not np.isin(np.flatnonzero(places[1:] <= places[:-1]) + 1, edges).all():
        keys = np.repeat(np.arange(len(leaves), dtype=np.int64), np.diff(edges)) * hits.nnz + places
        order = np.argsort(keys)  # which leaves each leaf's prices together
        attacks, nodes, prices, places = (x[order] for x in (attacks, nodes, prices, places))
        refuse(np.diff(keys[order]) == 0, "prices {pair} twice")
    kept = [attacks, nodes, prices, places]
    if not prices.all():
        positive = np.flatnonzero(prices)
        kept, edges = [x[positive] for x in kept], positive.searchsorted(edges)
    return {
        leaf: PriceArrays(*(column[start:stop] for column in kept))
        for leaf, (start, stop) in zip(leaves, pairwise(edges.tolist()), strict=True)
    }


def _joined(columns: list[np.ndarray], dtype: type) -> np.ndarray:
    """A lone leaf may be huge, so its columns are not copied if their types will do."""
    if len(columns) == 1 and columns[0].dtype in (dtype, np.int32 if dtype is np.int64 else dtype):
        return columns[0]
    return np.concatenate(columns, dtype=dtype, casting="unsafe")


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


def _smallest(numbers: np.ndarray) -> float:
    return float(numbers.min(where=numbers > 0, initial=1.0))
