"""A game and a certificate's prices as arrays, in the form that the standalone checker reads."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.check_result import PricedLeaf
from dca.common.checks import shown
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
    for start in range(0, len(prices) if hits.nnz else 0, BLOCK_PAIRS):
        block = slice(start, start + BLOCK_PAIRS)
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
        leaf: PriceArrays(*(column[start:stop] for column in kept))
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


def _smallest(numbers: np.ndarray) -> float:
    return float(numbers.min(where=numbers > 0, initial=1.0))
