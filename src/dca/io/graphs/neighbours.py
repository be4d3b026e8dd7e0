"""Formats that list each node's neighbours. networkx has no reader for GAL or SIF."""

import re
from dataclasses import replace
from itertools import islice

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import layouts, limits
from dca.io.listing import Choices, Link, Listing, Node, declared, nodes_of
from dca.io.text import TextGrid
from dca.model.arguments.records import Origin

_COUNT = re.compile(r"[0-9]{1,18}")


def read_gal(text: str, origin: Origin) -> Listing:
    """Spatial neighbours: a header, then each area, its number of neighbours, and those."""
    name = origin.name
    limits.check_text(text, name)
    header, _, body = text.strip().partition("\n")
    if not _COUNT.fullmatch(size := header.split()[:2][-1]):
        raise InputError(f"{name}: a GAL file starts with the number of its areas; add that line")
    nodes: list[Node] = []
    links: list[Link] = []
    words = iter(body.split())
    for area in words:
        count = next(words, "")
        neighbours = [*islice(words, int(count))] if _COUNT.fullmatch(count) else None
        if neighbours is None or len(neighbours) != int(count):
            raise InputError(
                f"{name}: area {shown(area)} lacks its number of neighbours, or some of them; in a "
                "GAL file the number must match the list below it"
            )
        nodes.append((area, {}))
        links += [(area, neighbour, {}) for neighbour in neighbours]
    if len(nodes) != int(size):
        raise InputError(
            f"{name}: {size} areas are promised, but {len(nodes)} follow; get a whole copy of the "
            "GAL file, or correct its first line"
        )
    limits.check_items(len(links), "edges", name)
    pairs = {link[:2] for link in links}
    return declared(origin, nodes, links, directed=any(pair[::-1] not in pairs for pair in pairs))


def read_sif(text: str, origin: Origin) -> Listing:
    """Cytoscape's lines of a node, a kind of interaction, and the nodes at its other end."""
    limits.check_text(text, origin.name)
    firsts: list[str] = []
    links: list[Link] = []
    gap = "\t" if "\t" in text else None  # with any tab in the file, names may have spaces
    for number, line in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in line.split(gap) if cell.strip()]
        if len(cells) == 2:
            raise InputError(
                f"{origin.name}, line {number}: a SIF line needs a node, an interaction and a "
                "second node; add what it lacks, or pass source=0, target=1 if each line is an edge"
            )
        firsts += cells[:1]
        links += [(cells[0], other, {"interaction": cells[1]}) for other in cells[2:]]
        limits.check_items(len(links), "edges", origin.name)
    return declared(origin, nodes_of(links, firsts), links)


def read_adjlist(text: str, origin: Origin, choices: Choices) -> Listing:
    """networkx's adjacency list, which is a table. Its reader must be told the separator."""
    text = re.sub(r"[ \t]+#.*", "", text)
    body = re.sub(r"(?m)^#.*", "", text)
    if re.search(r"(?m)^\(\S+, ", body):
        raise InputError(f"{origin.name}: an adjacency list cannot hold tuples; write GraphML")
    gap = next((mark for mark in "\t;|," if mark in body), " ")
    choices = choices._replace(layout="adjacency", header=bool(choices.header))
    listing = layouts.read_grid(TextGrid(body, origin, choices.heads_edges, gap), choices)
    return replace(listing, declared=True)
