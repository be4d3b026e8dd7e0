"""The `game` part of a saved file."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.io.saving import saved_rules, saved_values
from dca.io.saving.fields import Fields
from dca.io.saving.saved_values import Unstorable
from dca.model.arguments.rules import FREE
from dca.model.game import Game, view
from dca.model.network import Network, from_parts, parts_of

# The network's own numbers replace these attributes, so they are not stored twice.
_REPLACED = {"graph": (), "node": ("threshold", "value"), "edge": ("weight",)}


def encode(game: Game) -> tuple[dict[str, Any], list[str]]:
    """The game as JSON's types, and a description of each attribute left out."""
    network, parts = game.network, parts_of(game.network)
    left_out: list[str] = []
    stored: dict[str, Any] = {
        "network": {
            "directed": network.directed,
            "nodes": [_label(node, "node") for node in network.nodes],
            "thresholds": parts.thresholds.tolist(),
            "values": parts.values.tolist(),
            "sources": parts.ends[:, 0].tolist(),
            "targets": parts.ends[:, 1].tolist(),
            "weights": parts.weights.tolist(),
            "graph_attributes": _columns([parts.graph_data], "graph", left_out),
            "node_attributes": _columns(parts.node_data, "node", left_out),
            "edge_attributes": _columns(parts.edge_data, "edge", left_out),
        }
    }
    if game.k is None:
        arrays = view(game)
        stored["attacks"] = [
            {"name": _label(name, "attack"), "hits": arrays.hit(i).tolist()}
            for i, name in enumerate(game.attacks)
        ]
    else:
        stored["k"] = game.k
    # A sweep files a game under a digest of all this, so a game without rules must add nothing.
    if rules := saved_rules.encode(game):
        stored["rules"] = rules
    return stored, left_out


def decode(stored: Fields) -> Game:
    """The game, checked as any new one is."""
    game = _without_rules(stored)
    if stored.has("rules"):
        game = saved_rules.decode(stored.part("rules"), game)
    stored.refuse_unread()
    return game


def _without_rules(stored: Fields) -> Game:
    network = _network(stored.part("network"))
    # The file's own rules follow, whatever attributes its nodes have.
    free: dict[str, Any] = FREE if parts_of(network).provenance.unread else {}
    if stored.one_of("k", "attacks") == "k":
        return Game(network, stored.whole("k"), **free)
    listed = stored.parts("attacks")
    nodes = network.nodes
    attacks = {
        attack.label("name"): {nodes[i] for i in attack.indices("hits", len(nodes)).tolist()}
        for attack in listed
    }
    if not len(attacks) == len(listed) > 0:
        raise stored.fault("attacks", "a list of attacks with distinct names, at least one")
    for attack in listed:
        attack.refuse_unread()
    return Game(network, attacks=attacks, **free)


def _network(stored: Fields) -> Network:
    nodes = stored.labels("nodes")
    if any(node is None for node in nodes):
        raise stored.fault("nodes", "free of null")
    graph = nx.DiGraph() if stored.flag("directed") else nx.Graph()
    graph.add_nodes_from(
        zip(nodes, _rows(stored.parts("node_attributes"), len(nodes)), strict=True)
    )
    network = Network.from_networkx(
        graph,
        threshold=stored.amounts("thresholds", len(nodes)),
        value=stored.amounts("values", len(nodes)),
    )
    network = _with_edges(network, stored)
    stored.refuse_unread()
    return network


def _with_edges(network: Network, stored: Fields) -> Network:
    """Not through networkx, which would reorder them and turn some keys of `weights` round."""
    n, weights = len(network), stored.amounts("weights")
    if (weights > 1).any():
        raise stored.fault("weights", "at most 1")
    columns = [stored.indices(key, n, len(weights)) for key in ("sources", "targets")]
    ends = np.column_stack(columns).astype(np.int64)
    keys = (ends if network.directed else np.sort(ends)) @ [n, 1]
    if len(np.unique(keys)) < len(keys) or (ends[:, 0] == ends[:, 1]).any():
        raise InputError(f"{stored.place} has a repeated edge or a loop")
    edge_data = _rows(stored.parts("edge_attributes"), len(weights))
    # Only now, or `from_networkx` would apply defaults that the saved network did not have.
    (graph_data,) = _rows(stored.parts("graph_attributes"), 1)
    parts = parts_of(network)._replace(ends=ends, weights=weights)
    return from_parts(parts._replace(edge_data=edge_data, graph_data=graph_data))


def _label(label: Hashable, owner: str) -> Any:
    try:
        return saved_values.encode_key(label)
    except Unstorable as error:
        raise InputError(
            f"the file has no form for the label of {owner} {shown(label)}, which has {error}; "
            "use numbers, strings or tuples of them as labels"
        ) from None


def _columns(rows: Sequence[Mapping[Any, Any]], owner: str, left_out: list[str]) -> list[Any]:
    """For each attribute, the positions that have it and their values."""
    columns: dict[Hashable, dict[str, Any]] = {}
    faults: dict[Hashable, Unstorable] = {}
    for position, row in enumerate(rows):
        for name, value in row.items():
            if name in _REPLACED[owner]:
                continue
            try:
                stored = saved_values.encode(value)
                if name not in columns:
                    columns[name] = {"name": saved_values.encode_key(name), "at": [], "values": []}
            except Unstorable as error:
                faults.setdefault(name, error)
            else:
                columns[name]["at"].append(position)
                columns[name]["values"].append(stored)
    left_out += [
        f"the {owner} attribute {shown(n)} where it has {why}" for n, why in faults.items()
    ]
    return list(columns.values())


def _rows(columns: list[Fields], size: int) -> list[dict[Any, Any]]:
    rows: list[dict[Any, Any]] = [{} for _ in range(size)]
    for column in columns:
        name, positions = column.label("name"), column.indices("at", size).tolist()
        for position, value in zip(positions, column.values("values", len(positions)), strict=True):
            if name in rows[position]:
                raise InputError(f"{column.place} repeats the attribute {shown(name)}")
            rows[position][name] = value
    return rows
