"""Where a cascade starts and how it spreads, from the forms in which users give them."""

from collections import Counter
from collections.abc import Iterable, Set
from typing import Any

import numpy as np
from scipy import sparse

from dca.common import checks
from dca.common.checks import exact, shown
from dca.errors import InputError
from dca.model.arguments import parameters
from dca.model.arguments.assembly import Parts
from dca.model.arguments.mappings import entries, node_position
from dca.model.arguments.parameters import Parameter
from dca.model.arguments.records import EdgeEnds, Positions, Records


def arc_chances(network: Parts, given: Parameter) -> sparse.csr_array:
    """The chance of passing a cascade on, by (sender, receiver), with sorted rows."""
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


def start_odds(positions: Positions, starts: Any) -> np.ndarray:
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
