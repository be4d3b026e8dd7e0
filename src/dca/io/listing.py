"""What one table or file says of a network, and what the user said about that file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import hint, shown
from dca.errors import InputError
from dca.io import labels, vocabulary
from dca.model.arguments.records import Columns, EdgeEnds, Origin, Records

Node = tuple[Any, dict[Any, Any]]  # a label and its attributes
Link = tuple[Any, Any, dict[Any, Any]]


class Choices(NamedTuple):
    """The keywords of `read_network` that say how to read a table."""

    source: Any = None
    target: Any = None
    id: Any = None
    layout: str | None = None
    header: bool | None = None
    directed: bool | None = None
    idle: str | None = None

    @property
    def has_ends(self) -> bool:
        return self.source is not None or self.target is not None

    @property
    def positional(self) -> bool:
        return type(self.source) is int or type(self.target) is int

    def heads_edges(self, names: Sequence[Any]) -> bool:
        """Whether a row names the two ends."""
        named = not self.positional and self.header is not False
        return named and bool(vocabulary.end_pairs(names, self.source, self.target))


@dataclass(frozen=True)
class Listing:
    """Nodes, and edges whose ends are positions among those."""

    nodes: Records
    edges: Records
    directed: bool | None = None  # None if the source does not say
    one_way: Sequence[bool] | np.ndarray = ()  # by edge, if each says so itself
    graph_data: dict[Any, Any] = field(default_factory=dict)
    declared: bool = False  # whether the source lists its nodes, apart from the edges
    counted: bool = False  # whether their labels are made up, for a matrix without any

    def on(self, nodes: Records, positions: np.ndarray | None = None) -> Listing:
        """The same edges between other nodes, among which the present ones have `positions`."""
        ends = self.edges.items.ends
        pairs = EdgeEnds(nodes.items, ends if positions is None else positions[ends])
        return replace(self, nodes=nodes, edges=replace(self.edges, items=pairs))

    def renamed(self, names: list[Any]) -> Listing:
        return self.on(replace(self.nodes, items=names))

    def captions(self, key: Any) -> list[str]:
        """An attribute as labels, or nothing unless each node has one of its own."""
        found: Any = self.nodes.column(key) if key in self.nodes.names else []
        texts = [labels.as_text(x).strip() for x in found if isinstance(x, (str, int, float))]
        return texts if len(set(texts) - {""}) == len(self.nodes.items) else []

    def by_label(self) -> Listing:
        """The nodes named by their attribute `label`, if each has one of its own."""
        if not (names := self.captions("label")):
            return self
        data = [{key: row[key] for key in row if key != "label"} for row in self.nodes.data]
        return self.on(replace(self.nodes, items=names, data=data))

    def oriented(self, directed: bool | None) -> tuple[Records, bool]:
        """The edges without loops, and whether they are arcs.

        In a directed network, an edge that its source calls undirected is an arc each way.
        """
        edges, ends = self.edges, self.edges.items.ends
        default = bool(directed if self.directed is None else self.directed)
        one_way = np.array(self.one_way) if len(self.one_way) else np.full(len(ends), default)
        if directed is None:
            directed = bool(one_way.any()) if len(ends) else default
        kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
        mirrored = kept[~one_way[kept] & directed]
        if len(kept) < len(ends) or len(mirrored):
            edges = edges.take(np.concatenate([kept, mirrored]))
            edges.items.ends[len(kept) :] = ends[mirrored, ::-1]
        return edges, directed


def gathered(edges: Records) -> Listing:
    """Edges whose ends alone name the nodes, which are numbered as they appear."""
    pairs = edges.items
    origin = edges.origin.take(labels.first_rows(pairs.ends.ravel()) // 2)
    return Listing(Records("node", pairs.labels, Columns({}, len(pairs.labels)), origin), edges)


def declared(origin: Origin, nodes: Sequence[Node], links: Sequence[Link], **more: Any) -> Listing:
    """A file's nodes, and its links, which must join those. `origin` may have the links' lines."""
    names, data = [label for label, _ in nodes], [data for _, data in nodes]
    listed = Records("node", names, data, replace(origin, lines=None))
    labels.refuse_repeats(listed, "list each node once")
    index = {label: i for i, label in enumerate(names)}
    ends = np.array([(index.get(u, -1), index.get(v, -1)) for u, v, _ in links], np.int64)
    for row, end in np.argwhere(ends < 0)[:1].tolist():
        raise InputError(
            f"{origin.place(row)}the edge names node {shown(links[row][end])}, which the file does "
            f"not declare{hint(links[row][end], index)}; add the node or correct the edge"
        )
    edges = Records(
        "edge", EdgeEnds(names, ends.reshape(-1, 2)), [link[2] for link in links], origin
    )
    return Listing(listed, edges, declared=True, **more)


def nodes_of(links: Sequence[Link], first: Sequence[Any] = ()) -> list[Node]:
    """The `first` nodes, and then any others that the links name."""
    ends = (end for link in links for end in link[:2])
    return [(label, {}) for label in dict.fromkeys([*first, *ends])]


def with_usual_weight(links: list[Link]) -> list[Link]:
    """The links of a format that leaves out a weight of 1."""
    if not any("weight" in data for *_, data in links):
        return links
    return [(u, v, data if "weight" in data else data | {"weight": 1}) for u, v, data in links]
