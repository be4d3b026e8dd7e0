"""Finding a column or an attribute by its name, however that is spelt."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

from dca.common.checks import hint, shown
from dca.errors import InputError

_INDEXES = ("", "unnamed0", "index", "column1")
_PARTS = ("bipartite", "block", "subset")  # how networkx's generators number a graph's parts
# The last word of a name whose numbers say which item it is, or where.
_ID = re.compile(
    r"(osm|geo|object|node|edge|link|bus|[fgu])?id|key|code|(zip|post)(code)?|fips|name|label"
)
_COORDINATE = re.compile(
    r"[xyz]|[xy](coord|pos)|coord(inate)?|lat(itude)?|lon(g|gitude)?|lng|easting|northing"
)


def folded(name: object) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name)).casefold()


def words(name: object) -> list[str]:
    """The words of a name such as "Event id", "event_id" or "EventId", in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold())


def matching(names: Sequence[Any], wanted: Any) -> list[int]:
    """The positions of `wanted`, or failing that of its other spellings."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    key = folded(wanted)
    return exact or [i for i, name in enumerate(names) if key and folded(name) == key]


def named(names: Sequence[Any], wanted: Any, option: str, place: str) -> int:
    """The position of the column that an option names."""
    found = matching(names, wanted)
    if len(found) != 1:
        cause = "several columns have that name"
        if not found:
            cause = f"no column has that name{hint(wanted, names)}"
        raise InputError(
            f"{place}{option}={shown(wanted)}, but {cause}; the columns are {listed(names)}"
        )
    return found[0]


def resembles(name: Any, role: str) -> bool:
    """Whether a name is the role's own with a unit, a plural or a slip of the finger."""
    key = folded(name)
    return (
        role in words(name)
        or key == role.removesuffix("y") + "ies"
        or sorted(key) == sorted(role)
        or (len(key) < 20 and difflib.SequenceMatcher(None, key, role).ratio() > 0.85)
    )


def is_index(name: Any) -> bool:
    """Whether a name is that of the index of a data frame, saved and perhaps read again."""
    return folded(name) in _INDEXES


def is_id_or_coordinate(name: Any) -> bool:
    """Whether numbers under this name are no amounts."""
    last = "".join(words(name)[-1:])
    return folded(name) in _INDEXES + _PARTS or bool(_ID.fullmatch(last)) or is_coordinate(name)


def is_coordinate(name: Any) -> bool:
    """Whether numbers under this name say where an item is."""
    return bool(_COORDINATE.fullmatch("".join(words(name)[-1:])))


def listed(names: Iterable[Any]) -> str:
    """Names as a message lists them."""
    texts = [shown(name) for name in names]
    return ", ".join(texts[:12]) + (", ..." if len(texts) > 12 else "")
