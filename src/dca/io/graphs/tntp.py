"""TNTP, the format of the Transportation Networks for Research collection: a table under tags."""

import re
from dataclasses import replace

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import edges, labels
from dca.io.listing import Choices, Listing
from dca.io.text import SPACES, TextGrid
from dca.model.arguments import naming, numerals
from dca.model.arguments.records import Origin

# The order that the format prescribes, under the names that the collection uses.
_STANDARD = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_TAG = re.compile(r"(?m)^[ \t]*<([^<>\n]*)>(.*)")
_FIRST_NAME = r"init|from|tail|start|source|orig(?!in +\d)|a[ \t]+b\b"
_HEADER = re.compile(rf"(?im)(?:^|~)[~ \t]*((?:{_FIRST_NAME}).*)")


def read_tntp(text: str, origin: Origin, choices: Choices) -> Listing:
    """The one-way links of a network file. Its nodes are those that have a link."""
    name, text = origin.name, text.replace('"', "")
    if re.search(r"(?im)^origin\s+\d+[;\s]*$", text):
        raise InputError(
            f"{name}: this is a TNTP table of trips, not of links; pass the file whose name ends "
            "in _net.tntp"
        )
    if saved_as_csv := re.search(r"(?m)^[,;]?[0-9]+([,;])[0-9]+\1", text):
        text = text.replace(saved_as_csv[1], "\t")
    tags = {key.strip().upper(): value.strip(" \t;") for key, value in _TAG.findall(text)}
    headers = [
        line.strip("; \t")
        for line in reversed(_HEADER.findall(text))
        if "\t" in line or " " in line
    ]
    body = re.sub(r"(?m)^[ \t]*[<#a-zA-Z].*|~.*|^[ \t]+(?=\d)|\t?[ ]*;.*", "", text)
    grid, names = _columns(body, headers, origin)
    table = grid.columns(0, names)
    listing = edges.from_table(
        table, _ends(headers, choices, name), choices._replace(layout="edges")
    )
    promised = labels.whole(tags.get("NUMBER OF LINKS"))
    if promised not in (None, len(table)):
        raise InputError(
            f"{name}: {promised} links are promised, but {len(table)} follow; get a whole copy of "
            "the file, or correct <NUMBER OF LINKS>"
        )
    kept = {tag: numerals.literal(value) for tag, value in tags.items() if value}
    return replace(listing, directed=True, graph_data=kept)


def _names(header: str) -> list[list[str]]:
    return [
        [name.strip() for name in re.split(gap, header)] for gap in (r"\t\s*", r"\s\s+", r"\s+")
    ]


def _columns(body: str, headers: list[str], origin: Origin) -> tuple[TextGrid, list[str]]:
    """The rows, and their names. Two tabs in a row may enclose an empty cell, or only align."""
    lines = [line for line in body.split("\n") if line.strip()]
    gaps = {SPACES: {len(line.split()) for line in lines}}
    gaps["\t"] = {line.count("\t") + 1 for line in lines}
    for gap, widths in gaps.items():
        for names in (names for header in headers for names in _names(header)):
            if widths == {len(names)} == {len(set(names))} != {1}:
                return TextGrid(body, origin, lambda _: False, gap), names
    width = len(lines[0].split()) if lines else 2
    # Under a header that is wider than the rows, there is no telling which column is missing.
    known = _STANDARD[:2] if headers and width < len(_STANDARD) else _STANDARD
    names = [known[i] if i < len(known) else "" for i in range(max(width, 2))]
    return TextGrid(body, origin, lambda _: False, SPACES), names


def _ends(headers: list[str], choices: Choices, name: str) -> list[int]:
    """The first two columns, in the order that `source` and `target` give under any header."""
    rows = [_STANDARD, (0, 1), *(names for line in headers for names in _names(line) if names[1:])]
    for ends in ([0, 1], [1, 0]):
        wishes = zip(ends, (choices.source, choices.target), strict=True)
        if all(x is None or naming.matching([row[i] for row in rows], x) for i, x in wishes):
            return ends
    raise InputError(
        f"{name}: source={shown(choices.source)} and target={shown(choices.target)} are not the "
        "ends of a TNTP link, which runs from the first column to the second; leave them out"
    )
