"""The network: nodes with thresholds and values, joined by weighted edges."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from scipy import sparse

from dca.common import checks, display
from dca.common.frozen import EitherWay, FrozenDict, Immutable
from dca.errors import InputError
from dca.model.arguments import assembly
from dca.model.arguments.assembly import NetworkOptions, Parts, Provenance
from dca.model.arguments.parameters import Edge, Parameter
from dca.model.arguments.records import EdgeEnds, Records

if TYPE_CHECKING:
    import pandas as pd


class Network(Immutable):
    """An immutable network to defend.

    Build one with `from_networkx`, `from_scipy`, `from_pandas` or `dca.read_network`.
    A node that is hit loses its *value* unless its power reaches its *threshold*. An arc
    u→v lets an attack spread from u to v, and lets u send v at most *weight* times its own
    resource. An undirected edge is an arc each way.

    Examples
    --------
    >>> import networkx as nx
    >>> Network.from_networkx(nx.path_graph(3), threshold=2, weight=0.5)
    <Network: 3 nodes, 2 edges, total threshold 6, total value 3>
    """

    _nodes: tuple[Hashable, ...]
    _index: dict[Hashable, int]
    _directed: bool
    _theta: np.ndarray
    _alpha: np.ndarray
    _ends: np.ndarray  # a row of two node indices for each edge
    _weights: np.ndarray
    _node_data: list[dict[Any, Any]]
    _edge_data: Sequence[dict[Any, Any]]
    _graph_data: dict[Any, Any]
    _provenance: Provenance

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise InputError(
            "build a Network with Network.from_networkx, from_scipy, from_pandas or read_network"
        )

    @classmethod
    def from_networkx(
        cls,
        G: nx.Graph,
        *,
        threshold: Parameter = None,
        value: Parameter = None,
        weight: Parameter = None,
        normalize: bool = False,
        parallel: str | None = None,
    ) -> Network:
        """Build a network from any networkx graph. Self-loops are dropped.

        Parameters
        ----------
        G : networkx.Graph
            Directed or not, with parallel edges or not.
        threshold, value, weight : str, number, mapping or function, optional
            An attribute name; one number for all; a mapping from nodes, or from ``(u, v)``
            pairs; or a function ``f(node)``, ``f(node, data)``, ``f(u, v)`` or
            ``f(u, v, data)``. Thresholds and values may also be a sequence in node order.
            None means the attribute of that name, or else 1. That 1 is refused while another
            attribute of numbers is unread: name the attribute, or pass 1. The defaults in
            ``G.graph["node_default"]`` and ``G.graph["edge_default"]`` apply, and an attribute
            such as ``"0.5"`` is read as a number.
        normalize : bool
            Divide the weights by the largest. A larger weight means more transfer, so this suits
            flows and capacities. For distances, pass `weight` a function that falls.
        parallel : {"max", "min", "mean", "sum"}, optional
            How to merge parallel edges. Without it, only equal ones merge.
        """
        options = NetworkOptions(threshold, value, weight, normalize, parallel)
        return cls._from_parts(assembly.from_graph(G, options))

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        *,
        nodes: Iterable[Hashable] | None = None,
        directed: bool | None = None,
        threshold: Parameter = None,
        value: Parameter = None,
        weight: Parameter = None,
        normalize: bool = False,
        parallel: str | None = None,
    ) -> Network:
        """Build a network from a square matrix whose entry (u, v) is the weight of arc u→v.

        Every stored entry of a sparse matrix is an edge, a stored zero too. In a dense array,
        zero means no edge. The other options are those of `from_networkx`.

        Parameters
        ----------
        matrix : scipy.sparse matrix or array, or a dense array
        nodes : iterable, optional
            The labels of the rows. By default those of a data frame, or else 0, 1, 2 and so on.
        directed : bool, optional
            By default the network is undirected when the matrix is symmetric.

        Examples
        --------
        >>> Network.from_scipy([[0, 0.5], [0, 0]], nodes="ab", threshold=[1, 2]).weights
        {('a', 'b'): 0.5}
        """
        options = NetworkOptions(threshold, value, weight, normalize, parallel)
        return cls._from_parts(assembly.from_matrix(matrix, nodes, directed, options))

    @classmethod
    def from_pandas(
        cls,
        edges: pd.DataFrame,
        nodes: pd.DataFrame | None = None,
        *,
        directed: bool | None = None,
        threshold: Parameter = None,
        value: Parameter = None,
        weight: Parameter = None,
        normalize: bool = False,
        parallel: str | None = None,
        source: Hashable = None,
        target: Hashable = None,
        id: Hashable = None,
        decimal: str | None = None,
        layout: str | None = None,
        idle: str | None = None,
    ) -> Network:
        """Build a network from a frame of edges and an optional frame of nodes.

        Columns are found as `dca.read_network` finds them, and the options are the same.
        Labels keep their types. Other columns are kept as attributes.

        Parameters
        ----------
        edges : pandas.DataFrame
            A row for each edge.
        nodes : pandas.DataFrame, optional
            A row for each node, with its label in a column or in the index.

        Examples
        --------
        >>> import pandas as pd
        >>> roads = pd.DataFrame({"From": ["a", "b"], "To": ["b", "c"], "weight": [0.5, 1]})
        >>> towns = pd.DataFrame({"people": [3, 1, 2]}, index=["a", "b", "c"])
        >>> Network.from_pandas(roads, towns, threshold="people")
        <Network: 3 nodes, 2 edges, total threshold 6, total value 3>
        """
        from dca.io.networks import Choices, from_frames  # the readers stand above the model

        options = NetworkOptions(threshold, value, weight, normalize, parallel)
        choices = Choices(source, target, id, layout, None, directed, idle)
        return cls._from_parts(from_frames(edges, nodes, decimal, choices, options))

    @classmethod
    def _from_parts(cls, parts: Parts) -> Network:
        self = object.__new__(cls)
        self._nodes, self._index = tuple(parts.positions), parts.positions
        self._theta, self._alpha = parts.thresholds, parts.values
        self._directed, self._ends, self._weights = parts.directed, parts.ends, parts.weights
        self._node_data, self._edge_data = parts.node_data, parts.edge_data
        self._graph_data, self._provenance = parts.graph_data, parts.provenance
        return self

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The node labels, in the order in which they were given."""
        return self._nodes

    @property
    def directed(self) -> bool:
        """Whether an edge works in one direction only."""
        return self._directed

    @cached_property
    def thresholds(self) -> Mapping[Any, float]:
        """The threshold θ of each node."""
        return self._by_label(self._theta)

    @cached_property
    def values(self) -> Mapping[Any, float]:
        """The value α of each node."""
        return self._by_label(self._alpha)

    @cached_property
    def weights(self) -> Mapping[Edge, float]:
        """The weight of each edge ``(u, v)``. An undirected one is listed once, found both ways."""
        return self._by_edge(self._weights)

    @property
    def total_threshold(self) -> float:
        """Σθ: the budget that defends every node without transfers."""
        return math.fsum(self._theta.tolist())

    @property
    def total_value(self) -> float:
        """Σα: the loss when every node falls."""
        return math.fsum(self._alpha.tolist())

    def isolated(self) -> Network:
        """The same network with every weight 0: attacks spread, but resources cannot move."""
        twin = copy.copy(self)
        twin._weights = np.zeros_like(self._weights)
        for cached in ("weights", "_arcs"):
            twin.__dict__.pop(cached, None)
        return twin

    def to_networkx(self) -> nx.Graph:
        """A new graph with `threshold`, `value`, `weight` and every other attribute given."""
        graph = nx.DiGraph() if self._directed else nx.Graph()
        graph.graph.update(self._graph_data)
        graph.add_nodes_from(zip(self._nodes, _one_type_each(self._attributes()), strict=True))
        listed = zip(self._edge_data, self._weights.tolist(), strict=True)
        rows = _one_type_each([data | {"weight": weight} for data, weight in listed])
        graph.add_edges_from((*edge, data) for edge, data in zip(self.weights, rows, strict=True))
        return graph

    def nodes_frame(self) -> pd.DataFrame:
        """A row for each node: `node`, `threshold` and `value`."""
        return display.frame(node=self._nodes, threshold=self._theta, value=self._alpha)

    def edges_frame(self) -> pd.DataFrame:
        """A row for each edge: `source`, `target` and `weight`."""
        return display.frame(
            source=[u for u, _ in self.weights],
            target=[v for _, v in self.weights],
            weight=self._weights,
        )

    def __len__(self) -> int:
        return len(self._nodes)

    def __repr__(self) -> str:
        edges = display.counted(len(self._weights), "arc" if self._directed else "edge")
        return (
            f"<Network: {display.counted(len(self), 'node')}, {edges}, total threshold "
            f"{display.number(self.total_threshold)}, "
            f"total value {display.number(self.total_value)}>"
        )

    def _repr_html_(self) -> str:
        return display.card("Network", self._facts())

    def _facts(self) -> dict[str, object]:
        return {
            "nodes": len(self),
            "arcs" if self._directed else "edges": len(self._weights),
            "total threshold": self.total_threshold,
            "total value": self.total_value,
        }

    @cached_property
    def _arcs(self) -> sparse.csr_array:
        """Weights by (sender, receiver). An arc of weight 0 is stored too."""
        return self._by_arc(self._weights)

    def _by_arc(self, numbers: np.ndarray) -> sparse.csr_array:
        """A number for each edge, as a matrix by (sender, receiver)."""
        ends = self._ends
        if not self._directed:
            ends, numbers = np.vstack([ends, ends[:, ::-1]]), np.tile(numbers, 2)
        return sparse.csr_array((numbers, tuple(ends.T.astype(np.int32))), shape=(len(self),) * 2)

    def _by_edge(self, numbers: np.ndarray) -> Mapping[Edge, float]:
        edges = ((self._nodes[u], self._nodes[v]) for u, v in self._ends.tolist())
        kind = FrozenDict if self.directed else EitherWay
        return kind(zip(edges, numbers.tolist(), strict=True))

    def _attributes(self) -> list[dict[Any, Any]]:
        """Each node's attributes, with the network's own `threshold` and `value`."""
        rows = zip(self._node_data, self._theta.tolist(), self._alpha.tolist(), strict=True)
        return [data | {"threshold": theta, "value": alpha} for data, theta, alpha in rows]

    def _records(self) -> Records:
        """The nodes with those attributes, and with the lines that listed them."""
        origin, names, *_ = self._provenance
        return Records("node", self._nodes, self._attributes(), origin, names)

    def _edge_records(self) -> Records:
        """The edges with the attributes that they were given."""
        return Records("edge", EdgeEnds(self._nodes, self._ends), self._edge_data)

    def _by_label(self, numbers: np.ndarray) -> Mapping[Any, float]:
        return FrozenDict(zip(self._nodes, numbers.tolist(), strict=True))


def _one_type_each(rows: list[dict[Any, Any]]) -> list[dict[Any, Any]]:
    """The rows, with floats throughout any attribute that has some, as networkx's writers need."""
    floats = {name for row in rows for name, cell in row.items() if type(cell) is float}
    for row in rows:
        for name in floats & row.keys():
            if type(row[name]) is int and abs(row[name]) <= 2**53:
                row[name] = float(row[name])
    return rows


def from_parts(parts: Parts) -> Network:
    """The network that holds these parts, which are taken as checked."""
    return Network._from_parts(parts)


def parts_of(network: Network) -> Parts:
    """A network's arrays and attributes, for code outside the model. They must not be changed."""
    return Parts(
        network._index,
        network._directed,
        network._theta,
        network._alpha,
        network._ends,
        network._weights,
        network._node_data,
        network._edge_data,
        network._graph_data,
        network._provenance,
    )


def node_position(network: Network, node: Any) -> int:
    """The index of a node that the user named."""
    try:
        return network._index[node]
    except (KeyError, TypeError):
        raise InputError(
            f"the network has no node {checks.shown(node)}{checks.hint(node, network.nodes)}; "
            "pass a label from network.nodes"
        ) from None
