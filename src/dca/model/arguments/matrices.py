"""Adjacency matrices as networks."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from dca.common import checks
from dca.errors import InputError
from dca.model.arguments.assembly import NetworkOptions, Parts, assemble
from dca.model.arguments.records import Columns, EdgeEnds, Records


def from_matrix(
    matrix: Any, nodes: Iterable[Hashable] | None, directed: bool | None, options: NetworkOptions
) -> Parts:
    """The parts of a network with an edge for each stored entry."""
    try:
        entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"matrix is {checks.shown(matrix)}; pass a square array of numbers"
        ) from error
    if entries.ndim != 2 or not entries.shape[0] == entries.shape[1] > 0:
        raise InputError(f"matrix has shape {entries.shape}; pass a square matrix")
    if nodes is None and hasattr(matrix, "columns"):
        nodes = _frame_labels(matrix)
    labels = _labels(nodes, entries.shape[0])
    ends = np.column_stack([entries.row, entries.col]).astype(np.int64)
    kept = ends[:, 0] != ends[:, 1]
    if directed is not None:
        directed = checks.flag(directed, "directed")
    if not directed and is_symmetric(ends[kept], entries.data[kept]):
        kept, directed = ends[:, 0] < ends[:, 1], False  # an entry and its image are one edge
    directed = directed is None or directed
    ends = ends[kept] if directed else np.sort(ends[kept], axis=1)
    order = np.argsort(ends[:, 0], kind="stable")
    data = Columns({"weight": entries.data[kept][order]}, len(order))
    edges = Records("edge", EdgeEnds(labels, ends[order]), data)
    return assemble(Records("node", labels, Columns({}, len(labels))), edges, directed, {}, options)


def is_symmetric(ends: np.ndarray, entries: np.ndarray, tolerance: float = 0) -> bool:
    """Whether each entry has its mirror image, to a relative tolerance."""
    size = ends.max(initial=0) + 1
    keys = ends @ [size, 1], ends @ [1, size]
    forth, back = (np.lexsort((entries, each)) for each in keys)
    mirrored = np.array_equal(keys[0][forth], keys[1][back])
    return mirrored and np.allclose(entries[forth], entries[back], tolerance, 0)


def _frame_labels(frame: Any) -> list[Hashable]:
    if [*map(str, frame.index)] != [*map(str, frame.columns)]:
        raise InputError(
            "matrix is a data frame whose rows and columns have different labels; give both the "
            "same labels in the same order, or pass nodes="
        )
    return list(frame.index)


def _labels(nodes: Iterable[Hashable] | None, size: int) -> list[Hashable]:
    try:
        labels: list[Hashable] = list(range(size) if nodes is None else nodes)
        if len(labels) == len(set(labels) - {None}) == size:
            return labels
    except TypeError:  # not iterable, or a label that cannot be hashed
        pass
    raise InputError(f"nodes must be {size} distinct labels, one for each row of the matrix")
