"""MPS and LP files, which HiGHS writes with all their digits."""

import math
import os
import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dca.common.atomic import replace_file
from dca.common.checks import shown
from dca.errors import InputError

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.,()]{0,99}")
# Keywords of either format, and what some readers take for the start of a number.
_RESERVED = re.compile(
    r"obj(ective)?|(min|max)(imi[sz]e|imum)?|subject|such|st\.?|s\.t\.|bounds?|free|end"
    r"|gen(erals?)?|bin(ary|aries)?|integers?|semis?|sos|(inf|nan).*"
    r"|name|objsense|rows|columns|rhs|ranges|endata|marker",
    re.IGNORECASE,
)
# CBC takes these headings of an LP file for columns, and so would solve the relaxation.
_HEADINGS = {b"\nbin\n": b"\nbinaries\n", b"\ngen\n": b"\ngenerals\n", b"\nsemi\n": b"\n"}


def writer() -> Any:
    """A silent HiGHS instance, to which no finite number is too large."""
    import highspy

    highs = highspy._Highs()  # type: ignore[attr-defined]
    highs.setOptionValue("output_flag", False)
    for name in ("large_matrix_value", "infinite_bound", "infinite_cost"):
        highs.setOptionValue(name, math.inf)
    return highs


def write(
    highs: Any,
    path: str | os.PathLike[str],
    column_names: Sequence[str] | None,
    row_names: Sequence[str] | None,
) -> None:
    """Write the program that a `writer` holds. See `Program.write`."""
    name = os.fspath(path) if isinstance(path, (str, os.PathLike)) else None
    suffix = os.path.splitext(name)[1].lower() if isinstance(name, str) else ""
    if name is None or suffix not in (".mps", ".lp") or "\0" in name:
        raise InputError(f"path is {shown(path)}; pass a file name that ends in .mps or .lp")
    for at, text in enumerate(_checked(column_names, "column_names")):
        highs.passColName(at, text)
    for at, text in enumerate(_checked(row_names, "row_names")):
        highs.passRowName(at, text)
    content = b""
    with suppress(OSError), tempfile.TemporaryDirectory(prefix="dca-") as folder:
        draft = Path(folder, f"program{suffix}")
        highs.writeModel(str(draft))
        content = draft.read_bytes().replace(b"\r\n", b"\n")
    if not content.endswith((b"\nENDATA\n", b"\nend\n")):  # HiGHS does not notice a full disk
        raise InputError(f"cannot write a draft of {name!r}; set TMPDIR to a folder with room")
    for short, full in _HEADINGS.items():
        content = content.replace(short, full)
    replace_file(os.path.expanduser(name), [content], "write")


def _checked(given: Sequence[str] | None, argument: str) -> list[str]:
    names, seen = [] if given is None else list(given), set()
    for at, name in enumerate(names):
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            fault = "use up to 100 ASCII letters, digits and _.,() and start with a letter"
        elif _RESERVED.fullmatch(name):
            fault = "readers take that for a keyword or a number, so choose another name"
        elif name in seen:
            fault = "so is an earlier one, and names must differ"
        else:
            seen.add(name)
            continue
        raise InputError(f"{argument}[{at}] is {shown(name)}; {fault}")
    return names
