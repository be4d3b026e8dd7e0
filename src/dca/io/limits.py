"""How large an input file may be. Each check is far quicker than reading the file."""

import re

import numpy as np

from dca.errors import TooLargeError

MAX_BYTES = 256 * 2**20  # after unpacking
MAX_ITEMS = 5_000_000  # rows, nodes, edges or XML elements
MAX_CELLS = 50_000_000
MAX_DEPTH = 100

_REMEDY = "read a part of it, or build the network with Network.from_scipy"


def check_bytes(size: int, place: str) -> None:
    if size > MAX_BYTES:
        raise TooLargeError(
            f"{place}: the file holds more than the limit of {MAX_BYTES / 2**20:g} MiB, unpacked; "
            + _REMEDY
        )


def check_items(count: int, what: str, place: str) -> None:
    if count > MAX_ITEMS:
        raise TooLargeError(f"{place}: more than the limit of {MAX_ITEMS:,} {what}; {_REMEDY}")


def check_cells(count: int, place: str) -> None:
    if count > MAX_CELLS:
        raise TooLargeError(f"{place}: more than the limit of {MAX_CELLS:,} cells; {_REMEDY}")


def check_text(text: str, place: str) -> None:
    """Count the lines, and the cells or words."""
    check_items(text.count("\n"), "lines", place)
    if len(text) > MAX_CELLS:
        check_cells(max(map(text.count, ",;|\t")), place)
        filled = np.frombuffer(text.encode(errors="replace"), dtype=np.uint8) > ord(" ")
        check_cells(int(np.count_nonzero(filled[1:] > filled[:-1])), place)


def check_depth(depth: int, place: str) -> None:
    if depth > MAX_DEPTH:
        raise TooLargeError(
            f"{place}: nested deeper than the limit of {MAX_DEPTH} levels; export a flat graph"
        )


def check_brackets(text: str, place: str) -> None:
    """Count and nest the brackets of JSON or GML, outside strings."""
    check_items(max(map(text.count, "[{")), "nodes and edges", place)
    bare = re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text)
    signs = np.frombuffer(bare.encode(errors="replace"), dtype=np.uint8)
    opens = np.isin(signs[np.isin(signs, list(b"[]{}"))], list(b"[{"))
    check_depth(np.where(opens, 1, -1).cumsum().max(initial=0), place)
