"""The `game` part of a saved file: its network, its attacks, and the rules in force."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
from msgspec import UNSET

from dca.common.checks import shown
from dca.errors import InputError
from dca.io.saving import schema, values
from dca.io.saving.schema import check_length, check_positions
from dca.io.saving.values import Unstorable
from dca.model.arguments.attacks import from_positions
from dca.model.arguments.rules import FREE
from dca.model.certificate import stored_limit
from dca.model.game import Game, rules_of, variant, view
from dca.model.network import Network, from_parts, parts_of
from dca.model.view import GameView

# The network's own numbers replace these attributes, so they are not stored twice.
_REPLACED = {"graph": (), "node": ("threshold", "value"), "edge": ("weight",)}
_SINGLE = ("unit", "partial", "max_sites")  # the rules that are one value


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
    if rules := {rule: _stored_rule(rule, view(game), parts.ends) for rule in rules_of(game)}:
        stored["rules"] = rules
    return stored, left_out


def _label(label: Hashable, owner: str) -> Any:
    try:
        return values.encode_key(label)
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
                stored = values.encode(value)
                if name not in columns:
                    columns[name] = {"name": values.encode_key(name), "at": [], "values": []}
            except Unstorable as error:
                faults.setdefault(name, error)
            else:
                columns[name]["at"].append(position)
                columns[name]["values"].append(stored)
    left_out += [
        f"the {owner} attribute {shown(n)} where it has {why}" for n, why in faults.items()
    ]
    return list(columns.values())


def _stored_rule(rule: str, game: GameView, ends: np.ndarray) -> Any:
    if rule in _SINGLE:
        return getattr(game, rule)
    if rule == "transfer_cost":
        return game.costs_of(*ends.T).tolist()
    if rule not in ("thresholds", "values"):
        return list(map(stored_limit, getattr(game, rule).tolist()))
    own, nodes = getattr(game, f"hit_{rule}"), game.hits.indices
    differs = own != getattr(game, rule)[nodes]
    return {
        "attacks": _owners(game)[differs].tolist(),
        "nodes": nodes[differs].tolist(),
        "numbers": own[differs].tolist(),
    }


def decode(stored: schema.GameFields) -> Game:
    """The game, checked as any new one is."""
    game = _without_rules(stored)
    if stored.rules is UNSET:
        return game
    rules = dict(_rule(*each, game) for each in schema.given(stored.rules).items())
    try:
        return variant(game, **rules)
    except InputError as error:
        raise InputError(f"in game.rules, {str(error).rpartition('; ')[0]}") from error


def _without_rules(stored: schema.GameFields) -> Game:
    network = _network(stored.network)
    # The file's own rules follow, whatever attributes its nodes have.
    free: dict[str, Any] = FREE if parts_of(network).provenance.unread else {}
    if stored.k is not UNSET and stored.attacks is UNSET:
        return Game(network, stored.k, **free)
    if stored.k is not UNSET or stored.attacks is UNSET:
        raise InputError("it must have either game.k or game.attacks")
    names, lists = zip(*((each.name.value, each.hits) for each in stored.attacks), strict=True)
    sizes, hit = schema.joined_positions(lists, len(network), "game.attacks[{}].hits".format)
    if len(set(names)) < len(names):
        raise InputError("game.attacks must be a list of attacks with distinct names")
    attacks: Any = from_positions(names, sizes, hit, len(network))
    return Game(network, attacks=attacks, **free)


def _network(stored: schema.NetworkFields) -> Network:
    nodes = stored.nodes
    try:
        distinct = len(set(nodes) - {None}) == len(nodes) > 0
    except TypeError:
        distinct = False
    if not distinct:
        raise InputError("game.network.nodes must be a list of distinct labels, none of them null")
    check_length(stored.thresholds, len(nodes), "game.network.thresholds")
    check_length(stored.values, len(nodes), "game.network.values")
    graph = nx.DiGraph() if stored.directed else nx.Graph()
    graph.add_nodes_from(zip(nodes, _rows(stored.node_attributes, "node", len(nodes)), strict=True))
    network = Network.from_networkx(graph, threshold=stored.thresholds, value=stored.values)
    return _with_edges(network, stored)


def _with_edges(network: Network, stored: schema.NetworkFields) -> Network:
    """Not through networkx, which would reorder them and turn some keys of `weights` round."""
    n, weights = len(network), stored.weights
    if (weights > 1).any():
        raise InputError("game.network.weights must be at most 1")
    check_positions(stored.sources, n, len(weights), "game.network.sources")
    check_positions(stored.targets, n, len(weights), "game.network.targets")
    ends = np.column_stack([stored.sources, stored.targets]).astype(np.int64)
    keys = (ends if network.directed else np.sort(ends)) @ [n, 1]
    if len(np.unique(keys)) < len(keys) or (ends[:, 0] == ends[:, 1]).any():
        raise InputError("game.network has a repeated edge or a loop")
    edge_data = _rows(stored.edge_attributes, "edge", len(weights))
    # Only now, or `from_networkx` would apply defaults that the saved network did not have.
    (graph_data,) = _rows(stored.graph_attributes, "graph", 1)
    parts = parts_of(network)._replace(ends=ends, weights=weights)
    return from_parts(parts._replace(edge_data=edge_data, graph_data=graph_data))


def _rows(columns: list[schema.AttributeFields], owner: str, size: int) -> list[dict[Any, Any]]:
    rows: list[dict[Any, Any]] = [{} for _ in range(size)]
    for i, column in enumerate(columns):
        name, place = column.name.value, f"game.network.{owner}_attributes[{i}]"
        check_positions(column.at, size, len(column.values), f"{place}.at")
        for position, value in zip(column.at.tolist(), column.values, strict=True):
            if name in rows[position]:
                raise InputError(f"{place} repeats the attribute {shown(name)}")
            rows[position][name] = value
    return rows


def _rule(rule: str, stored: Any, without_rules: Game) -> tuple[str, Any]:
    """A field of the game's view, and its content."""
    place, game, network = f"game.rules.{rule}", view(without_rules), without_rules.network
    if rule in _SINGLE:
        return rule, stored
    if rule == "transfer_cost":
        check_length(stored, len(parts_of(network).ends), place)
        return rule, network._by_arc(stored)
    if rule in ("thresholds", "values"):
        return f"hit_{rule}", _own_numbers(stored, place, getattr(game, rule), game)
    check_length(stored, len(getattr(game, rule)), place)
    if rule == "capacity":
        return rule, np.array(list(map(schema.limit, stored)))
    if rule == "probabilities" and not math.isclose(math.fsum(stored.tolist()), 1):
        raise InputError(f"{place} must be numbers that sum to 1")
    return rule, stored


def _own_numbers(
    stored: schema.OwnNumberFields, place: str, by_node: np.ndarray, game: GameView
) -> np.ndarray:
    attacks, nodes, (m, n) = stored.attacks, stored.nodes, game.hits.shape
    check_positions(attacks, m, len(stored.numbers), f"{place}.attacks")
    check_positions(nodes, n, len(stored.numbers), f"{place}.nodes")
    # The last entry is no member. It gives every search a place to end.
    members = np.append(_owners(game) * n + game.hits.indices, m * n)
    named = attacks.astype(np.int64) * n + nodes
    found = members.searchsorted(named)
    for i in np.flatnonzero(members[found] != named)[:1]:
        raise InputError(
            f"{place} has a number for node {shown(game.nodes[nodes[i]])}, which "
            f"the attack {shown(game.attacks[attacks[i]])} does not hit"
        )
    if len(np.unique(found)) < len(found):
        raise InputError(f"{place} lists a node of one attack twice")
    own = by_node[game.hits.indices]
    own[found] = stored.numbers
    return own


def _owners(game: GameView) -> np.ndarray:
    return np.repeat(np.arange(len(game.attacks), dtype=np.int64), np.diff(game.hits.indptr))
