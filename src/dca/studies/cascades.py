"""Sampled outbreaks, as the sets of nodes that independent cascades hit."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from dca.common import checks
from dca.flow import loading
from dca.model.arguments.assembly import Parts
from dca.model.arguments.chances import arc_chances, start_odds
from dca.model.arguments.parameters import Parameter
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
    if callable(chance) and not parts.directed:
        parts = _both_ways(parts)
    arcs, totals = arc_chances(parts, chance), np.cumsum(start_odds(parts.positions, starts))
    with loading.importing:
        from dca.flow.cascade import spread

    graph = arcs.indptr.astype(np.int64), arcs.indices.astype(np.int32), arcs.data
    rules = totals / totals[-1], hops, key
    labels, last_hit_by = np.fromiter(network.nodes, object, size), np.full(size, -1, np.int64)
    hit, ends = np.empty(size + _BATCH, np.int32), np.empty(_BATCH, np.int64)
    found: list[frozenset[Any]] = []
    while left := count - len(found):
        done = spread(*graph, *rules, len(found), last_hit_by, hit, ends[: min(left, _BATCH)])
        nodes = labels[hit[: ends[done - 1]]].tolist()
        found += [frozenset(nodes[a:b]) for a, b in pairwise([0, *ends[:done].tolist()])]
    return found


def _both_ways(network: Parts) -> Parts:
    """An undirected network as a directed one, with two arcs for each edge."""
    return network._replace(
        directed=True,
        ends=np.vstack([network.ends, network.ends[:, ::-1]]),
        weights=np.tile(network.weights, 2),
        edge_data=list(network.edge_data) * 2,
    )
