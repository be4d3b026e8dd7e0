"""From a saved file's document to its JSON, and back."""

import json
from collections import Counter
from contextlib import suppress
from typing import Any, NoReturn

import msgspec

from dca.common import checks
from dca.errors import InputError, TooLargeError
from dca.io.saving import files, values


def written(document: dict[str, Any]) -> bytes:
    """The document may hold NumPy arrays."""
    text = msgspec.json.encode(document, enc_hook=_writable)
    if len(text) >= files.MAX_BYTES:
        raise TooLargeError(
            f"it takes {len(text):,} bytes, and the limit is {files.MAX_BYTES:,}; save a "
            "frontier's results one by one, or keep the allocation from result.nodes_frame()"
        )
    return text + b"\n"


def _writable(thing: Any) -> Any:
    """Arrays become lists one at a time, as all the transfers at once would take gigabytes."""
    return msgspec.Raw(json.dumps(thing)) if isinstance(thing, values.Escaped) else thing.tolist()


def parsed(content: bytes) -> Any:
    """msgspec is three times as quick, but passes repeated keys and refuses lone surrogates.

    So its reading counts only if it has every colon of the text, which a repeated key would lose.
    """
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        document = msgspec.json.decode(content)
        if _colons(document) == content.count(b":") and b"\\u003" not in content:
            return document
    try:
        return json.loads(content, parse_constant=_refuse_constant, object_pairs_hook=_object)
    except RecursionError:
        raise InputError("it is nested far deeper than any saved result") from None
    except ValueError as error:
        raise InputError(f"it is not complete, valid JSON ({error})") from error


def _colons(thing: Any) -> int:
    """No more than its text has, unless some are escaped. Lists of numbers are passed over."""
    if type(thing) is dict:
        return len(thing) + sum(map(_colons, thing.values()))
    if type(thing) is list:
        return sum(map(_colons, thing)) if thing and type(thing[0]) not in (int, float) else 0
    return thing.count(":") if type(thing) is str else 0


def _refuse_constant(token: str) -> NoReturn:
    raise ValueError(f"{token} is not a JSON number")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {checks.shown(key)} is repeated")
    return fields
