"""A certificate's tree as a list, once every field of it has been checked against the game."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import shown
from dca.errors import VerificationError
from dca.model.certificate import MAX_PRICES, AmountSplit, Leaf, Split, Step, fault, preorder
from dca.model.view import GameView

MAX_UNITS = 2**52  # so that a float holds the next whole number too
_BLOCK = 2**14  # prices that fit in the cache


class Prices(NamedTuple):
    """A leaf's positive prices, in rising order of `places`, their positions in `hits.indices`."""

    attacks: np.ndarray
    nodes: np.ndarray
    prices: np.ndarray
    places: np.ndarray
    extra: np.ndarray


class Member(NamedTuple):
    """What a split decides."""

    attack: int
    node: int
    place: int


class Limit(NamedTuple):
    """What a split on an amount decides."""

    node: int
    units: int


class Steps(NamedTuple):
    """The steps in preorder, and the positions of those directly under each."""

    content: list[Prices | Member | Limit]
    under: list[list[int]]


def checked_steps(root: Step | None, game: GameView) -> Steps:
    """Raises VerificationError for anything but a tree of splits and prices on nodes hit."""
    listed = list(preorder(root))
    leaves = {i: _columns(step, i) for i, step in enumerate(listed) if isinstance(step, Leaf)}
    if sum(len(prices) + len(extra) for *_, prices, extra in leaves.values()) > MAX_PRICES:
        raise VerificationError(f"the certificate has more than {MAX_PRICES:,} prices, the limit")
    priced = _priced(leaves, game)
    steps = Steps([], [[] for _ in listed])
    path: list[tuple[int, int, Member | None]] = []  # position, steps under it, what it decides
    decided: set[Member | None] = set()
    for position, step in enumerate(listed):
        while path and len(steps.under[path[-1][0]]) == path[-1][1]:
            decided.discard(path.pop()[2])
        if path:
            steps.under[path[-1][0]].append(position)
        if isinstance(step, Split):
            member = _member(step, position, game)
            if member in decided:
                raise fault(position, f"splits again on {_named(game, *member[:2])}")
            decided.add(member)
            steps.content.append(member)
            path.append((position, 2, member))
        elif isinstance(step, AmountSplit):
            steps.content.append(_limit(step, position, game))
            path.append((position, 2, None))
        else:
            steps.content.append(priced[position])
            path.append((position, len(step.parts), None))
    return steps


def _whole(step: Step, name: str, count: int, position: int) -> int:
    index = getattr(step, name)
    if not (type(index) is int or isinstance(index, np.integer)) or not 0 <= index < count:
        raise fault(position, f"has the {name} {shown(index)}, not one from 0 to {count - 1}")
    return int(index)


def _limit(split: AmountSplit, position: int, game: GameView) -> Limit:
    if not game.unit:
        raise fault(position, "splits on an amount, but the game has no unit")
    node = _whole(split, "node", len(game.nodes), position)
    return Limit(node, _whole(split, "units", MAX_UNITS, position))


def _member(split: Split, position: int, game: GameView) -> Member:
    if game.partial and game.unit:
        raise fault(
            position, "splits on whether a node is lost, but the losses are partial in units"
        )
    attack = _whole(split, "attack", len(game.attacks), position)
    node = _whole(split, "node", len(game.nodes), position)
    hit = game.hit(attack)
    found = int(hit.searchsorted(node))
    if found == len(hit) or hit[found] != node:
        raise fault(position, f"splits on {_named(game, attack, node)}, which does not hit it")
    return Member(attack, node, int(game.hits.indptr[attack]) + found)


def _columns(leaf: Leaf, position: int) -> tuple[np.ndarray, ...]:
    attacks = _column(leaf.attacks, "iu", position, "attacks that are not a list of whole numbers")
    nodes = _column(leaf.nodes, "iu", position, "nodes that are not a list of whole numbers")
    prices = _column(leaf.prices, "iuf", position, "prices that are not a list of numbers")
    if not len(attacks) == len(nodes) == len(prices):
        raise fault(position, "has attacks, nodes and prices of different lengths")
    extra = _column(leaf.extra, "iuf", position, "extra weights that are not a list of numbers")
    return attacks, nodes, prices, extra


def _column(raw: Any, kinds: str, position: int, what: str) -> np.ndarray:
    flat = isinstance(raw, (list, tuple)) and all(
        isinstance(x, (int, float, np.number)) for x in raw
    )
    if flat or isinstance(raw, np.ndarray):
        column = np.asarray(raw)
        if column.ndim == 1 and (column.dtype.kind in kinds or not column.size):
            return column if column.size else np.zeros(0, np.int64)
    raise fault(position, f"has {what}")


def _priced(leaves: dict[int, tuple[np.ndarray, ...]], game: GameView) -> dict[int, Prices]:
    """The leaves by position. They are checked as one list, since there may be thousands."""
    if not leaves:
        return {}
    *columns, extras = zip(*leaves.values(), strict=True)
    attacks, nodes, prices = map(_joined, columns, (np.int64, np.int64, float))
    owners = np.repeat(list(leaves), [len(column) for column in columns[0]])

    def refuse(faulty: np.ndarray, what: str) -> None:
        if faulty.any():
            i = faulty.argmax()
            pair = _named(game, attacks[i], nodes[i]) if "{pair}" in what else ""
            raise fault(owners[i], what.format(pair=pair, price=prices.item(i)))

    m, n = game.hits.shape
    refuse((attacks < 0) | (attacks >= m), f"has attacks that are not from 0 to {m - 1}")
    refuse((nodes < 0) | (nodes >= n), f"has nodes that are not from 0 to {n - 1}")
    refuse(_no_amount(prices), "has the price {price!r}, not a finite number, 0 or more")
    places = np.full(len(prices), -1)
    for start in range(0, len(prices) if game.hits.nnz else 0, _BLOCK):
        block = slice(start, start + _BLOCK)
        places[block] = _places(game, attacks[block], nodes[block])
    refuse(places < 0, "prices {pair}, which does not hit it")
    keys = owners.astype(np.int64) * game.hits.nnz + places
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys)  # which leaves the owners as they are
        attacks, nodes, prices, places = (x[order] for x in (attacks, nodes, prices, places))
        refuse(np.diff(keys[order]) == 0, "prices {pair} twice")
    kept = [owners, attacks, nodes, prices, places]
    owners, *kept = kept if (positive := prices > 0).all() else [x[positive] for x in kept]
    edges = [*owners.searchsorted(list(leaves)).tolist(), len(owners)]
    return {
        position: Prices._make([*(x[start:stop] for x in kept), _extra(extra, position, game)])
        for position, extra, (start, stop) in zip(leaves, extras, pairwise(edges), strict=True)
    }


def _joined(columns: tuple[np.ndarray, ...], dtype: type) -> np.ndarray:
    with np.errstate(over="ignore", under="ignore"):
        return np.concatenate(columns, dtype=dtype, casting="unsafe")


def _no_amount(numbers: np.ndarray) -> np.ndarray:
    return ~((numbers >= 0) & (numbers < np.inf))


def _extra(extra: np.ndarray, position: int, game: GameView) -> np.ndarray:
    if not len(extra):
        return extra
    if len(extra) != len(game.attacks):
        raise fault(position, f"has {len(extra)} extra weights, not one for each attack")
    extra = _joined((extra,), float)
    for wrong in extra[_no_amount(extra)][:1].tolist():
        raise fault(position, f"has the extra weight {wrong!r}, not a finite number, 0 or more")
    return extra


def _places(game: GameView, attacks: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Positions in `hits.indices`, and -1 for a node that its attack does not hit.

    It bisects the rows side by side, so that the time does not grow with the game.
    """
    indptr, indices = game.hits.indptr, game.hits.indices
    first, last = indptr[attacks].astype(np.int64), indptr[attacks + 1].astype(np.int64) - 1
    found, nodes = first.copy(), nodes.astype(indices.dtype)
    for bit in reversed(range(int((last - first).max()).bit_length())):
        ahead = found + (1 << bit)
        fits = (indices.take(ahead, mode="clip") <= nodes) & (ahead <= last)
        found += fits.astype(np.int64) << bit
    return np.where((first <= last) & (indices.take(found, mode="clip") == nodes), found, -1)


def _named(game: GameView, attack: int, node: int) -> str:
    return f"node {shown(game.nodes[node])} in attack {shown(game.attacks[attack])}"
