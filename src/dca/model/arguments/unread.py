"""A default stands only if nothing in the input could be the missing number."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from numbers import Number
from typing import Any, NoReturn

from dca.common.checks import shown
from dca.errors import InputError
from dca.model.arguments import naming, numerals
from dca.model.arguments.records import Records

_SAMPLE = 1000  # cells that show what a column holds
_AMOUNT = re.compile(r"(?!0\d+$)(?:[$€£] ?)?(.+?)(?: ?[$€£]| [^\W\d]{1,12})?")  # 40, $40 or 40 kg


def amounts(rows: Records, read: Collection[Any]) -> list[Any]:
    """The attributes that are not `read` and mostly hold numbers, but no ids or coordinates."""
    read = {*read, *rows.used}
    return [
        name
        for name in rows.names
        if name not in read and not naming.is_id_or_coordinate(name) and _holds_amounts(rows, name)
    ]


def refuse(
    place: str, names: Sequence[Any], defaults: Sequence[str], aside: str, effect: str
) -> NoReturn:
    """Ask what the unread `names` are. A keyword among the `defaults` is meant if it is `aside`."""
    close = [(role, name) for role in defaults for name in names if naming.resembles(name, role)]
    role, name = close[0] if close else (defaults[0], names[0])
    found = f"the numbers under {naming.listed(names)} are not read"
    if close and naming.folded(name) != role:
        found = f"nothing is called {role!r}, but {shown(name)} comes close and is not read"
    others = "".join(f" or {other}={shown(name)}" for other in defaults if other != role)
    use = f"{role}={shown(name)}{'' if close else others}"
    if not isinstance(name, str):  # which would pass for a number
        use = f"{role}= a function of data[{shown(name)}]"
    raise InputError(
        f"{place}{found}, so {effect}; pass {use} to use them, "
        f"or {', '.join(f'{each}={aside}' for each in defaults)} to leave them aside"
    )


def _holds_amounts(rows: Records, name: Any) -> bool:
    filled = (cell for cell in rows.column(name) if not numerals.is_missing(cell))
    votes = [*map(_is_amount, islice(filled, _SAMPLE))]
    return 2 * sum(votes) >= len(votes) > 0


def _is_amount(cell: Any) -> bool:
    if isinstance(cell, str):
        match = len(cell) < 100 and _AMOUNT.fullmatch(cell.strip())
        return bool(match and numerals.is_number(match[1]))
    return isinstance(cell, Number) and not isinstance(cell, bool)
