"""From a graph, a matrix, or listed nodes and edges to the checked arrays that a network holds."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from dca.common import checks
from dca.common.checks import shown
from dca.common.frozen import FrozenDict, plain
from dca.errors import InputError
from dca.model.arguments import naming, parameters, unread, weights
from dca.model.arguments.parameters import Edge, Numbers, Parameter
from dca.model.arguments.records import Columns, EdgeEnds, Origin, Records
from dca.model.arguments.rules import FREE


class NetworkOptions(NamedTuple):
    """The options that every constructor of a network takes."""

    threshold: Parameter
    value: Parameter
    weight: Parameter
    normalize: bool
    parallel: str | None


class Provenance(NamedTuple):
    """What a game or a cascade must know of a network's source, since it may read attributes."""

    origin: Origin = Origin()  # of the nodes
    names: Sequence[Any] = ()  # of their attributes, even those that are always empty
    unread: Sequence[Any] = ()  # those of numbers that the network did not read
    disputed: Mapping[Any, Edge] = FrozenDict()  # attributes in which merged edges differ


class Parts(NamedTuple):
    """A network without loops or parallel edges, in the order of its nodes and edges."""

    positions: dict[Hashable, int]
    directed: bool
    thresholds: np.ndarray
    values: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    node_data: list[dict[Any, Any]]
    edge_data: Sequence[dict[Any, Any]]  # a list, or the `Columns` of a table
    graph_data: dict[Any, Any]
    provenance: Provenance = Provenance()


def from_graph(graph: nx.Graph, options: NetworkOptions) -> Parts:
    """The parts of a networkx graph."""
    checks.instance(graph, "G", nx.Graph, "see also Network.from_scipy and from_pandas")
    if len(graph) == 0:
        raise InputError("the graph is empty; a network needs at least one node")
    nodes = Records("node", list(graph), [data for _, data in graph.nodes(data=True)])
    index = {node: i for i, node in enumerate(graph)}
    listed = [edge for edge in graph.edges(data=True) if index[edge[0]] != index[edge[1]]]
    ends = np.array([(index[u], index[v]) for u, v, _ in listed], dtype=np.int64).reshape(-1, 2)
    edges = Records("edge", EdgeEnds(nodes.items, ends), [edge[2] for edge in listed])
    nodes, edges = nodes.with_defaults(graph.graph), edges.with_defaults(graph.graph)
    return assemble(nodes, edges, graph.is_directed(), graph.graph, options)


def assemble(
    nodes: Records,
    edges: Records,
    directed: bool,
    graph_data: Mapping[Any, Any],
    options: NetworkOptions,
) -> Parts:
    """The parts of a network whose edges have no loops."""
    if not {*map(type, nodes.items)} <= {int, str}:
        nodes = replace(nodes, items=[*map(plain, nodes.items)])
    thresholds = parameters.numbers("threshold", options.threshold, nodes)
    values = parameters.numbers("value", options.value, nodes)
    listed = parameters.numbers("weight", options.weight, edges, directed)
    if isinstance(options.weight, str):
        for name in listed.read:
            weights.refuse_distances(edges, listed.each, name)
    left = unread.amounts(nodes, thresholds.read | values.read)
    _check_node_defaults(nodes, left, options, thresholds, values)
    _check_edge_defaults(edges, options, thresholds, listed)
    edges, shares, disputed = weights.merged(edges, listed.each, directed, options.parallel)
    return Parts(
        dict(zip(nodes.items, range(len(nodes.items)), strict=True)),
        directed,
        thresholds.each,
        values.each,
        edges.items.ends,
        weights.as_shares(edges, shares, options.normalize, options.weight),
        _copies(nodes),
        edges.data if isinstance(edges.data, Columns) else _copies(edges),
        dict(graph_data),
        Provenance(nodes.origin, nodes.names, left, disputed),
    )


def _check_node_defaults(
    nodes: Records, left: list[Any], options: NetworkOptions, thresholds: Numbers, values: Numbers
) -> None:
    found = {"threshold": thresholds, "value": values}
    defaults = [role for role in found if getattr(options, role) is None and not found[role].read]
    # The game asks about its limits.
    left = [name for name in left if naming.folded(name) not in FREE]
    if isinstance(options.threshold, Real) and options.threshold == 1:  # the ones are meant
        left = [name for name in left if naming.resembles(name, "value")]
    if left and defaults:
        effect = f"every {' and '.join(defaults)} would be 1"
        unread.refuse(nodes.origin.place(), left, defaults, "1", effect)


def _check_edge_defaults(
    edges: Records, options: NetworkOptions, thresholds: Numbers, listed: Numbers
) -> None:
    place = edges.origin.place()
    if options.threshold is None and not thresholds.read:
        for i in naming.matching(edges.names, "threshold"):
            if edges.names[i] not in listed.read:
                raise InputError(
                    f"{place}{shown(edges.names[i])} is a column of the edges, but thresholds "
                    "belong to nodes; give it to the nodes, or pass threshold=1"
                )
    if options.weight is None and not listed.read and (left := unread.amounts(edges, ())):
        left.sort(key=weights.is_distance)
        if weights.is_distance(left[0]):
            raise InputError(
                f"{place}the numbers under {naming.listed(left)} are not read, so every weight "
                "would be 1; pass a function that falls with distance, such as weight=lambda u, v, "
                f"data: 1 / (1 + float(data[{left[0]!r}])), or weight=1 to leave them aside"
            )
        unread.refuse(place, left, ["weight"], "1", "every weight would be 1")


def _copies(rows: Records) -> list[dict[Any, Any]]:
    """Attributes that no caller holds. They are never changed, so the empty ones can be one."""
    empty: dict[Any, Any] = {}
    if not rows.names:
        return [empty] * len(rows.items)
    return [dict(row) if row else empty for row in rows.data]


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
