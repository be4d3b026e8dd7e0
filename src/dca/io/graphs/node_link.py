"""Node-link JSON, as networkx, d3 and graphology write it.

`nx.node_link_graph` invents a node for each unknown end. So it misreads graphology's exports,
whose nodes have a `key`, and the force.json of networkx 1.x, whose links are positions.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import labels, limits
from dca.io.edges import end_columns
from dca.io.files import clean, refusing
from dca.io.listing import Choices, Link, Listing, declared, nodes_of
from dca.model.arguments.records import Origin

_THROUGH_NETWORKX = "use Network.from_networkx(nx.{}(json.load(open(path, 'rb'))){})"
# Other layouts, by a key that each has at the top.
_OTHER_LAYOUTS = {
    "adjacency": "networkx's adjacency JSON; " + _THROUGH_NETWORKX.format("adjacency_graph", ""),
    # Cytoscape's `value` is a node's label.
    "elements": "Cytoscape JSON; " + _THROUGH_NETWORKX.format("cytoscape_graph", ", value=1"),
    "children": "a tree in JSON; " + _THROUGH_NETWORKX.format("tree_graph", ""),
    "features": "GeoJSON, which has shapes but no links; export a table of the neighbours",
    "game": "JSON like that of a saved result; use dca.load, whose result has game.network",
}
_NO_LINKS = (
    "JSON without 'links' or 'edges'; if it is a table with a row for each edge, use "
    "Network.from_pandas(pd.read_json(path))"
)


def read_node_link(text: str, origin: Origin, choices: Choices) -> Listing:
    """The graph in an object with `nodes`, and with `links` or `edges`."""
    document = _document(text, origin.name)
    rows = _objects(document.get("links") or document.get("edges") or [], origin.name, "link")
    origin = replace(origin, unit="link", lines=np.arange(1, len(rows) + 1))
    links = _links(rows, origin, choices)
    directed, graph, options = map(document.get, ("directed", "graph", "options"))
    if directed not in (None, True, False):
        raise InputError(f"{origin.name}: directed is {shown(directed)}; write true or false")
    more: dict[str, Any] = {"graph_data": graph if isinstance(graph, dict) else {}}
    kind = options.get("type") if isinstance(options, dict) else None  # graphology's
    if directed is None and kind == "mixed":
        more["one_way"] = [not data.pop("undirected", False) for *_, data in links]
    elif directed is not None or kind in ("directed", "undirected"):
        more["directed"] = bool(directed) or kind == "directed"
    by_number = all(type(end) in (int, float) for link in links for end in link[:2])
    links = [(_text(u), _text(v), data) for u, v, data in links]
    if not document.get("nodes"):
        return replace(declared(origin, nodes_of(links), links, **more), declared=False)
    nodes = _objects(document["nodes"], origin.name, "node")
    ends = {end for link in links for end in link[:2]}
    known, final = _labels(nodes, ends, by_number, isinstance(graph, list), origin.name)
    listing = declared(origin, list(zip(known, nodes, strict=True)), links, **more).renamed(final)
    labels.refuse_repeats(listing.nodes, "list each node once")
    return listing


def _document(text: str, name: str) -> dict[str, Any]:
    limits.check_text(text, name)
    limits.check_brackets(text, name)
    with refusing(name, "the JSON is broken", "mend it there, or export the file again"):
        document = json.loads(text)
    keys = document if isinstance(document, dict) else {}
    if keys.get("links") and keys.get("edges"):
        raise InputError(f"{name}: the JSON has both 'links' and 'edges'; keep one of the two")
    if "links" not in keys and "edges" not in keys:
        other = next((words for key, words in _OTHER_LAYOUTS.items() if key in keys), _NO_LINKS)
        raise InputError(f"{name}: this is {other}")
    return keys


def _objects(entries: Any, name: str, unit: str) -> list[dict[Any, Any]]:
    """The nodes or links with their attributes. A bare node is its id, and a bare link a pair."""
    if not isinstance(entries, list):
        raise InputError(f"{name}: the {unit}s are {shown(entries)}; write them as a list")
    rows = []
    for entry in entries:
        if not isinstance(entry, dict):
            keys = ("source", "target", "weight") if unit == "link" else ("id",)
            cells = entry if unit == "link" and isinstance(entry, list) else [entry]
            entry = dict(zip(keys, cells, strict=False)) if len(cells) <= len(keys) else {}
        for holder in ("attributes", "data"):  # where sigma.js and Cytoscape keep the rest
            if isinstance(entry.get(holder), dict):
                entry = entry[holder] | entry
        rows.append({key: value for key, value in entry.items() if value is not None})
    return rows


def _links(rows: list[dict[Any, Any]], origin: Origin, choices: Choices) -> list[Link]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    ends = [keys[i] for i in end_columns(keys, choices, origin.place())] if rows else []
    links: list[Link] = []
    for row, data in enumerate(rows):
        if not all(end in data for end in ends):
            raise InputError(
                f"{origin.place(row)}a link needs {shown(ends[0])} and {shown(ends[1])}; add what "
                "this one lacks"
            )
        # d3 replaces each end by its node once a layout has run.
        u, v = (
            end.get("id", end.get("index", end)) if isinstance(end, dict) else end
            for end in map(data.pop, ends)
        )
        links.append((u, v, data))
    return links


def _labels(
    nodes: list[dict[Any, Any]], ends: set[str], by_number: bool, by_position: bool, name: str
) -> tuple[list[str], list[str]]:
    """What the links call the nodes, and their final labels. `by_position` marks networkx 1.x."""
    places = [str(i) for i in range(len(nodes))]
    given = [data.pop("id") for data in nodes if "id" in data]
    if 0 < len(given) < len(nodes):
        raise InputError(
            f"{name}: only {len(given)} of {len(nodes)} nodes have an id; add the rest"
        )
    readings = {"id": [*map(_text, given)]} if given else {}
    for key in () if given else ("name", "label", "index", "key", "node"):
        if len({_text(data[key]) for data in nodes if key in data}) == len(nodes):
            readings[key] = [_text(data[key]) for data in nodes]
    captions = [readings[key] for key in ("id", "name", "label") if key in readings]
    # Where the ids are numbers too, a link to a missing one must not pass for a position.
    if by_number and by_position:
        readings = {"position": places}
    elif by_number and all(isinstance(label, str) for label in given):
        readings["position"] = places
    fitting = {key: found for key, found in readings.items() if ends <= set(found)}
    for key, found in fitting.items():
        first, usual = next(iter(fitting.items()))
        if any(a != b and (a in ends or b in ends) for a, b in zip(usual, found, strict=True)):
            raise InputError(
                f"{name}: the links may give a node's {first} or its {key}, and the two differ; "
                "give each node an id that is written exactly as its links write it"
            )
    known = max([*readings.values()] or [places], key=lambda found: len(ends & set(found)))
    return known, [*captions, known][0]


def _text(label: Any) -> str:
    """A label as the other formats spell it. JSON stores a tuple as a list."""
    if isinstance(label, str):
        return clean(label).strip()
    return labels.as_text(tuple(label) if isinstance(label, list) else label)
