"""Sampled outbreaks, as the sets of nodes that independent cascades hit."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Set
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from dca.common import checks
from dca.common.checks import exact, shown
from dca.common.collector import collector_paused
from dca.errors import InputError
from dca.flow import loading
from dca.model.arguments import parameters
from dca.model.arguments.assembly import Parts
from dca.model.arguments.mappings import entries, node_position
from dca.model.arguments.parameters import Parameter
from dca.model.arguments.records import EdgeEnds, Positions, Records
from dca.model.network import Network, parts_of

_BATCH = 1 << 16  # about how many hits the kernel hands over at once


def cascades(
    network: Network,
    count: int,
    *,
    chance: Parameter,
    starts: Iterable[Hashable] | Mapping[Any, float] | None = None,
    hops: int | None = None,
    seed: int | None = None,
) -> list[frozenset[Any]]:
    """The nodes that each of `count` independent cascades hits, for ``Game(attacks=...)``.

    A cascade begins at one node. Each node that it hits has one try at each of its arcs. The sets
    are fixed before any defence, so a plan relieves an outbreak and does not contain it.

    Parameters
    ----------
    network : Network
    count : int
    chance : number, str, mapping or function
        That an edge passes a cascade on, in the forms that `Network` takes for a weight.
        ``"weight"`` is the network's own weights. A function is asked for each direction of an
        undirected edge, with the sender first.
    starts : list or mapping, optional
        The nodes at which a cascade may begin, or their odds. By default all are equally likely.
    hops : int, optional
        The most steps that a cascade takes.
    seed : int, optional
        The same seed gives the same list on any machine, and a larger `count` only extends it.
        Without one, each call draws a fresh sample.

    Examples
    --------
    >>> import networkx as nx
    >>> network = Network.from_networkx(nx.path_graph(5))
    >>> [sorted(hit) for hit in cascades(network, 2, chance=1, starts=[1], hops=2)]
    [[0, 1, 2, 3], [0, 1, 2, 3]]
    """
    checks.instance(network, "network", Network, "build one with Network.from_networkx(G)")
    count, size, parts = checks.count(count, "count"), len(network), parts_of(network)
    hops = size if hops is None else min(checks.count(hops, "hops"), size)
    entropy = None if seed is None else checks.count(seed, "seed")
    (key,) = np.random.SeedSequence(entropy).generate_state(1, np.uint64)
    arcs, totals = _arc_chances(parts, chance), np.cumsum(_start_odds(parts.positions, starts))
    with loading.importing:
        from dca.flow.cascade import spread

    graph = arcs.indptr.astype(np.int64), arcs.indices.astype(np.int32), arcs.data
    rules = totals / totals[-1], hops, key
    labels, last_hit_by = np.fromiter(network.nodes, object, size), np.full(size, -1, np.int64)
    hit, ends = np.empty(size + _BATCH, np.int32), np.empty(_BATCH, np.int64)
    found: list[frozenset[Any]] = []
    distinct: dict[frozenset[Any], frozenset[Any]] = {}  # so that equal ones share their memory
    with collector_paused():
        while left := count - len(found):
            done = spread(*graph, *rules, len(found), last_hit_by, hit, ends[: min(left, _BATCH)])
            nodes = labels[hit[: ends[done - 1]]].tolist()
            spans = pairwise([0, *ends[:done].tolist()])
            # A set that knows its size from the start takes a fifth less memory.
            sets = (frozenset(dict.fromkeys(nodes[a:b])) for a, b in spans)
            found += [distinct.setdefault(each, each) for each in sets]
    return found


def _both_ways(network: Parts) -> Parts:
    """An undirected network as a directed one, with two arcs for each edge."""
    return network._replace(
        directed=True,
        ends=np.vstack([network.ends, network.ends[:, ::-1]]),
        weights=np.tile(network.weights, 2),
        edge_data=list(network.edge_data) * 2,
    )


def _arc_chances(network: Parts, given: Parameter) -> sparse.csr_array:
    """The chance of passing a cascade on, by (sender, receiver), with sorted rows."""
    if callable(given) and not network.directed:  # it is asked for each direction
        network = _both_ways(network)
    ends, chances = network.ends, _edge_chances(network, given)
    if not network.directed:
        ends, chances = np.vstack([ends, ends[:, ::-1]]), np.tile(chances, 2)
    arcs = sparse.csr_array((chances, tuple(ends.T)), shape=(len(network.positions),) * 2)
    arcs.sort_indices()
    return arcs


def _edge_chances(network: Parts, given: Parameter) -> np.ndarray:
    if not (isinstance(given, str) or callable(given) or hasattr(given, "keys")):
        if isinstance(given, (bool, np.bool_)) or not 0 <= checks.as_float(given) <= 1:
            raise InputError(
                f"chance is {shown(given)}; pass a number from 0 to 1, the name of an attribute "
                "of the edges, a mapping from (u, v), or a function"
            )
        return np.full(len(network.ends), checks.as_float(given))
    listed = zip(network.edge_data, network.weights.tolist(), strict=True)
    data = [data | {"weight": weight} for data, weight in listed]
    edges = Records("edge", EdgeEnds(list(network.positions), network.ends), data)
    edges = edges.with_defaults(network.graph_data)
    chances, read = parameters.numbers("chance", given, edges, network.directed)
    for name, edge in network.provenance.disputed.items():
        if name in read and name != "weight":
            raise InputError(
                f"edge {shown(edge)} was merged from several that differ in {shown(name)}, so it "
                f"has no one chance; combine them first, or build the network with "
                f"weight={shown(name)} and parallel='max', and pass chance='weight'"
            )
    for position in np.flatnonzero(chances > 1)[:1].tolist():
        raise InputError(
            f"edge {shown(edges.items[position])} has chance {exact(chances[position])}; "
            "give a number from 0 to 1, such as 0.3 for 30%"
        )
    return chances


def _start_odds(positions: Positions, starts: Any) -> np.ndarray:
    """Each node's odds of being the first that is hit. The largest is 1."""
    if starts is None:
        return np.ones(len(positions))
    odds, form = np.zeros(len(positions)), "a list of nodes, or a mapping {node: odds}"
    if hasattr(starts, "items") and not isinstance(starts, Set):  # G.nodes is both
        parameters.refuse_row_numbers("starts", starts, "node", positions)
        for node, raw in entries(starts, "starts", form):
            position = node_position(positions, node, "starts")
            odds[position] = checks.amount(raw, f"the entry of starts for node {shown(node)}")
    elif isinstance(starts, (str, bytes)) or not isinstance(starts, Iterable):
        raise InputError(f"starts is {shown(starts)}; pass {form}")
    else:
        counts = Counter(node_position(positions, node, "starts") for node in starts)
        odds[list(counts)] = list(counts.values())
    if not odds.any():
        raise InputError("starts gives no node a chance; name at least one, with odds above 0")
    return odds / odds.max()
