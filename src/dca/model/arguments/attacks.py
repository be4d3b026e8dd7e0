"""The matrix of the nodes that each attack hits: as a user lists them, or within k hops."""

import os
from collections.abc import Hashable, Iterable, Mapping, Set
from contextlib import suppress
from itertools import chain
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dca.common.checks import shown
from dca.common.frozen import plain
from dca.errors import InputError, TooLargeError
from dca.model.arguments.mappings import node_position
from dca.model.arguments.records import Positions

_FORMS = "a list such as [{'a', 'b'}, {'c'}], or a mapping such as {'flood': ['a', 'b']}"
_TABLE = "read a table with dca.read_scenarios(network, table)"
_MATRIX = (
    "pass the nodes that each attack hits, or read a row for each attack with "
    "dca.read_scenarios(network, pd.DataFrame(rows, columns=network.nodes))"
)

MAX_HITS = 100_000_000  # (attack, node) pairs; each takes five bytes
_SAMPLE = 48


class ListedAttacks(NamedTuple):
    """Attacks by position, with any numbers of their own for the entries of `hits`."""

    names: tuple[Hashable, ...]
    hits: sparse.csr_array
    thresholds: np.ndarray | None = None
    values: np.ndarray | None = None


def listed(positions: Positions, attacks: Any, has_numbers: bool) -> ListedAttacks:
    """The attacks that a user listed. `has_numbers` if thresholds or values come with them."""
    if isinstance(attacks, ListedAttacks):
        return attacks
    names: dict[Hashable, None] = {}
    rows = []
    for name, nodes in _named(attacks):
        if name in names:  # a pandas Series can repeat a key
            raise InputError(f"attack {shown(name)} is listed twice; give each attack its own name")
        names[plain(name)] = None
        if not hasattr(attacks, "items") and _is_lone_node(positions, nodes):
            raise InputError(
                f"attacks lists the node {shown(nodes)}, where a set of nodes belongs; pass "
                "[nodes] for one attack on them all, or [{node} for node in nodes] for one on each"
            )
        rows.append(_members(name, nodes, has_numbers))
    if not names:
        raise InputError(f"attacks is {shown(attacks)}; pass at least one attack, in {_FORMS}")
    _refuse_matrix(positions, rows)
    sizes = np.fromiter(map(len, rows), np.int64)
    try:
        hit = np.fromiter(map(positions.__getitem__, chain(*rows)), np.int32, sizes.sum())
    except (KeyError, TypeError):
        named = ((node, name) for name, nodes in zip(names, rows, strict=True) for node in nodes)
        found = (node_position(positions, node, f"attack {shown(name)}") for node, name in named)
        hit = np.fromiter(found, np.int32)
    return from_positions(tuple(names), sizes, hit, len(positions))


def from_positions(
    names: tuple[Hashable, ...], sizes: np.ndarray, hit: np.ndarray, nodes: int
) -> ListedAttacks:
    """The attacks of these sizes, whose nodes stand one after another in `hit`."""
    entries = np.ones(len(hit), bool), hit, np.append(0, np.cumsum(sizes)).astype(np.int32)
    hits = sparse.csr_array(entries, shape=(len(names), nodes))
    hits.sum_duplicates()  # which also sorts each row
    return ListedAttacks(names, hits)


def _named(attacks: Any) -> Iterable[tuple[Hashable, Any]]:
    if isinstance(attacks, (str, os.PathLike)):
        raise InputError(f"attacks is {shown(attacks)}, not a mapping or a list; {_TABLE}")
    if hasattr(attacks, "columns"):
        raise InputError(f"attacks is a data frame, not a mapping or a list; {_TABLE}")
    if sparse.issparse(attacks):
        raise InputError(f"attacks is a sparse matrix; {_MATRIX}")
    if hasattr(attacks, "items"):
        return attacks.items()
    if isinstance(attacks, (Set, bytes)) or not np.iterable(attacks):  # a set has no order
        raise InputError(f"attacks is {shown(attacks)}; pass {_FORMS}")
    return enumerate(attacks)


def _members(name: Hashable, nodes: Any, has_numbers: bool) -> Any:
    """The nodes of one attack, in a collection of its own: a generator may reuse one."""
    if isinstance(nodes, frozenset):
        return nodes
    if type(nodes).__name__ == "Series" and nodes.dtype.kind in "iufb":
        nodes = nodes.to_dict() if nodes.index.dtype.kind == "O" else nodes  # numbers by label
    if isinstance(nodes, (str, bytes)) or not isinstance(nodes, Iterable):
        raise InputError(
            f"attack {shown(name)} is {shown(nodes)}; pass a list of the nodes it hits"
        )
    if isinstance(nodes, Mapping) and not isinstance(nodes, Set):  # G.nodes is both
        if any(isinstance(state, (str, bool, np.bool_)) for state in nodes.values()):
            raise InputError(
                f"attack {shown(name)} gives each node a state, so all of them would be hit; pass "
                "only those that are, such as {node for node in states if states[node] == 'R'}"
            )
        if nodes and not has_numbers:
            raise InputError(
                f"attack {shown(name)} is a mapping, whose numbers would be dropped; pass it as "
                "thresholds= or values= too, or pass only the nodes that are hit, as a set"
            )
    return list(nodes)


def _refuse_matrix(positions: Positions, rows: list[Any]) -> None:
    """A row of marks or amounts, one for each node, would pass for a list of numbered nodes."""
    firsts = {type(next(iter(row), None)) for row in rows}
    if firsts & {bool, np.bool_} and bool not in map(type, positions):
        raise InputError(f"attacks holds True and False, which are no nodes; {_MATRIX}")
    if len({*map(len, rows)}) == 1 and all(issubclass(kind, Number) for kind in firsts):
        with suppress(TypeError):  # an entry that cannot be hashed is refused as no node
            kinds, width = [*map(set, rows)], len(rows[0])
            repeats = any(len(each) < width for each in kinds)
            marks = set().union(*kinds) <= {0, 1} and (width > 2 or len(positions) == 2)
            if repeats and (marks or (width == len(positions) and len(rows) > 1)):
                raise InputError(f"attacks is a matrix of numbers, not lists of nodes; {_MATRIX}")


def _is_lone_node(positions: Positions, thing: Any) -> bool:
    """Whether a thing is a node, and no collection of nodes too."""
    if isinstance(thing, (set, list)):
        return False
    with suppress(TypeError):
        several = isinstance(thing, (tuple, frozenset))
        return thing in positions and not (several and all(part in positions for part in thing))
    return False


def within_hops(arcs: sparse.csr_array, k: int, block_hits: int = 4_000_000) -> sparse.csr_array:
    """A boolean matrix whose row u marks the nodes within `k` hops of u, built in blocks."""
    n = arcs.shape[0]
    step = sparse.csr_array((np.ones(arcs.nnz, bool), arcs.indices, arcs.indptr), shape=(n, n))
    k = min(k, n)
    size, depth = (n, k) if n * n <= block_hits and k <= 3 else _sampled_size(step, k)
    _check_size(size * n, k)
    # A product costs the attack's size at every hop; a search costs a dense row once.
    searching = depth > 3 and size * depth > n
    rows = max(1, int(block_hits / (n if searching else size)))
    blocks, total = [], 0
    for start in range(0, n, rows):
        sources = np.arange(start, min(n, start + rows), dtype=np.int32)
        if searching:
            blocks.append(sparse.csr_array(np.isfinite(_distances(step, sources, k))))
        else:
            blocks.append(_by_products(step, sources, k))
        total += blocks[-1].nnz
        _check_size(total, k)
    hits = blocks[0] if len(blocks) == 1 else sparse.vstack(blocks, format="csr")
    # Two transposes sort the rows in linear time.
    return hits.tocsc().tocsr()


def _distances(step: sparse.csr_array, sources: np.ndarray, k: int) -> np.ndarray:
    from scipy.sparse import csgraph  # slow to import, and small games do without it

    return csgraph.dijkstra(step, indices=sources, unweighted=True, limit=k)


def _sampled_size(step: sparse.csr_array, k: int) -> tuple[float, int]:
    """The mean size and the greatest depth of a sample of the attacks."""
    sources = np.random.default_rng(0).permutation(step.shape[0])[:_SAMPLE]
    distances = _distances(step, sources, k)
    reached = np.isfinite(distances)
    return reached.sum() / len(sources), int(distances[reached].max())


def _by_products(step: sparse.csr_array, sources: np.ndarray, k: int) -> sparse.csr_array:
    starts = np.arange(len(sources) + 1, dtype=np.int32)
    reached = front = sparse.csr_array(
        (np.ones(len(sources), bool), sources, starts), shape=(len(sources), step.shape[0])
    )
    for hops_left in reversed(range(k)):
        # The sample can miss a few huge attacks, so bound each product before making it.
        _check_size(np.minimum(front @ np.diff(step.indptr), step.shape[0]).sum() / 4, k)
        front = front @ step
        if hops_left:
            front = front > reached
        if front.nnz == 0:
            break
        reached = reached + front
    return reached


def _check_size(hits: float, k: int) -> None:
    if hits > MAX_HITS:
        raise TooLargeError(
            f"with k={k} the attacks hit about {hits:,.0f} nodes in all, and the limit is "
            f"{MAX_HITS:,}; use a smaller k, or pass the attacks that matter as "
            "attacks={name: nodes}"
        )
