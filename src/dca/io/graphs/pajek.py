"""Pajek.

`nx.read_pajek` heeds only the first heading of edges. So it takes the routes of USAir97.net, which
stand under *Edges after an empty *Arcs, for one-way arcs.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import labels, limits
from dca.io.listing import Link, Listing, declared, nodes_of, with_usual_weight
from dca.model.arguments.numerals import literal
from dca.model.arguments.records import Origin

_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_RELATION = re.compile(r"^\d+:")
_EDGES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
# The other objects of a project file. The first two give each vertex a number.
_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")

Line = tuple[int, list[str]]


def read_pajek(text: str, origin: Origin) -> Listing:
    """The network in a Pajek file, or in a project that has just one."""
    limits.check_text(text, origin.name)
    nodes: list[tuple[Any, dict[str, Any]]] = []
    links: list[tuple[Link, int, bool]] = []
    numberings: dict[str, list[Any]] = {}
    graph_data = {}
    for (number, (heading, *title)), *lines in _sections(text):
        kind, place = heading.lower().partition(":")[0], f"{origin.name}, line {number}"
        if kind in _EDGES:
            if kind == "*matrix" and [len(cells) for _, cells in lines] != [len(nodes)] * len(
                nodes
            ):
                raise InputError(f"{place}: give the matrix a row and a column for each vertex")
            links += _links(kind, lines, origin.name)
            limits.check_items(len(links), "edges", origin.name)
        elif kind in _OBJECTS[:2]:
            numberings[" ".join(title) or kind[1:]] = [literal(x) for _, row in lines for x in row]
        elif kind == "*network" and not nodes and not lines:
            graph_data["name"] = " ".join(title)
        elif kind == "*vertices" and not nodes and (size := labels.whole([*title, ""][0])):
            limits.check_items(size, "nodes", place)
            nodes = _vertices(size, lines, origin.name)
        elif kind not in _OBJECTS:
            raise InputError(
                f"{place}: {shown(heading)} starts a second network, lacks its count, or is no "
                "part of a network; export one network alone"
            )
    for name, numbers in numberings.items():
        if len(numbers) == len(nodes):  # any other belongs to another network
            for (_, data), entry in zip(nodes, numbers, strict=True):
                data.setdefault(name, entry)
    edges = with_usual_weight([link for link, *_ in links])
    origin = replace(origin, lines=np.array([line for _, line, _ in links]))
    more = {"one_way": [way for *_, way in links], "graph_data": graph_data}
    return declared(origin, nodes or nodes_of(edges), edges, **more).by_label()


def _sections(text: str) -> list[list[Line]]:
    """Each heading with the lines below it, as words."""
    sections: list[list[Line]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        line = _RELATION.sub("", line)
        if not line.strip() or line.startswith("%"):
            continue
        cells = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
        in_object = sections and sections[-1][0][1][0].lower() in _OBJECTS
        if not sections or (line[0] == "*" and not (in_object and cells[0].lower() == "*vertices")):
            sections.append([(number, cells)])
        elif line[0] != "*":
            sections[-1].append((number, cells))
    return sections


def _vertices(size: int, lines: list[Line], name: str) -> list[tuple[Any, dict[str, Any]]]:
    nodes: dict[Any, dict[str, Any]] = {number: {} for number in range(1, size + 1)}
    for line, (number, *rest) in lines:
        if nodes.get(labels.whole(number)) != {}:
            raise InputError(
                f"{name}, line {line}: {shown(number)} is repeated, or is not a vertex number from "
                f"1 to {size}; correct it, or the count after *Vertices"
            )
        data: dict[str, Any] = {"label": rest.pop(0)} if rest else {}
        for axis in "xyz":
            if rest and not isinstance(literal(rest[0]), str):
                data[axis] = literal(rest.pop(0))
        if rest and rest[0].lower() in _SHAPES:
            data["shape"] = rest.pop(0)
        if len(rest) % 2 and not rest[-1].startswith("["):
            raise InputError(
                f"{name}, line {line}: {shown(rest[-1])} has no place here; put quotes around the "
                "label"
            )
        nodes[labels.whole(number)] = _pairs(rest) | data
    return list(nodes.items())


def _links(kind: str, lines: list[Line], name: str) -> Iterator[tuple[Link, int, bool]]:
    """Each link of a section, its line, and whether it is one-way."""
    for row, (line, cells) in enumerate(lines, 1):
        source: Any = labels.spelling(cells[0])
        found: list[tuple[Any, dict[str, Any]]]
        if kind == "*matrix":
            weights = enumerate(map(literal, cells), 1)
            source, found = row, [(i, {"weight": weight}) for i, weight in weights if weight != 0]
        elif kind.endswith("list"):
            found = [(target, {}) for target in cells[1:]]
        elif len(cells) < 2:
            raise InputError(f"{name}, line {line}: the edge lacks its second end; add it")
        else:
            weighted = len(cells) > 2 and (len(cells) % 2 or not cells[2].isalpha())
            data = {"weight": literal(cells[2])} if weighted else {}
            found = [(cells[1], _pairs(cells[2 + len(data) :]) | data)]
        for target, data in found:
            yield (source, labels.spelling(target), data), line, not kind.startswith("*edges")


def _pairs(cells: list[str]) -> dict[str, Any]:
    """Trailing attributes, as in ``c Blue w 2``. A lone last cell is a span of time."""
    pairs = dict(zip(cells[::2], map(literal, cells[1::2]), strict=False))
    return pairs | ({"time": cells[-1]} if len(cells) % 2 else {})
