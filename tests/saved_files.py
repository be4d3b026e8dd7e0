"""The files that releases have saved, and changed copies of a saved file."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

from dca import check_result

# Users hold files like these, so they must load for ever. Never write them again.
SAVED = Path(__file__).parent / "io" / "saving" / "saved"
KEPT = {path.stem: path.read_bytes() for path in sorted(SAVED.glob("*.json"))}
ABSENT = object()


def edited(content, changes):
    """A file with other values at places such as "frontier.0.loss". A function gets the old one."""
    document = json.loads(content)
    for place, change in changes.items():
        *above, last = [int(key) if key.isdigit() else key for key in place.split(".")]
        owner = reduce(getitem, above, document)
        if change is ABSENT:
            del owner[last]
        else:
            owner[last] = change(owner[last]) if callable(change) else change
    return json.dumps(document).encode()


def report(path):
    """What the standalone checker prints of a file."""
    return "\n".join(statement.text for statement in check_result.examine(str(path)))
