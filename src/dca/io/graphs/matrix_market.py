"""Matrix Market, as SciPy reads it."""

import io
import re

import numpy as np
from scipy import sparse

from dca.errors import InputError
from dca.io import limits
from dca.io.files import refusing
from dca.io.listing import Listing
from dca.model.arguments.assembly import is_symmetric
from dca.model.arguments.records import Columns, EdgeEnds, Origin, Records

_BANNER = re.compile(
    r"(?i)\s*%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+"
    r"(general|symmetric) *\n((?:\s*%.*\n)*+)"
)
_ENTRY = {
    "pattern": "",
    "integer": r"[ \t]+[-+]?\d+",
    "real": r"[ \t]+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?",
}


def read_matrix_market(text: str, origin: Origin) -> Listing:
    """The network whose adjacency matrix this is. Its nodes are 1 to n, as in the file."""
    import scipy.io

    name = origin.name
    limits.check_text(text, name)
    if (banner := _BANNER.match(text + "\n")) is None:
        raise InputError(
            f"{name}, line 1: this is not the banner of a real, general or symmetric matrix; start "
            "with a line such as '%%MatrixMarket matrix coordinate real general'"
        )
    storage, kind, symmetry = (
        word.lower().replace("double", "real") for word in banner.groups()[:3]
    )
    body = re.sub(r"\n\s*(?:%.*\n\s*)*", "\n", text[banner.end() :].strip()) + "\n"
    lines = body.count("\n")
    # ca-netscience.mtx and others of the Network Repository have their size in a comment.
    if commented := re.search(rf"% *((\d+) +\2 +{lines}) *\n", banner[4]):
        body = body if re.match(rf"(\d+) +\1 +{lines - 1} *\n", body) else f"{commented[1]}\n{body}"
    # SciPy skips whatever follows the part of a line that it expects, such as the 5 of 0,5.
    entry = r"\d+[ \t]+\d+" + _ENTRY[kind] if storage == "coordinate" else _ENTRY[kind][6:]
    good = re.match(rf".*\n(?:{entry}[ \t]*\n)*+", body).end()  # type: ignore[union-attr]
    if good < len(body):
        raise InputError(
            f"{name}: {body[good:].partition(chr(10))[0][:80]!r} is no entry of a {kind} matrix; "
            "correct it, or the banner"
        )
    content = f"%%MatrixMarket matrix {storage} {kind} {symmetry}\n{body}".encode()
    with refusing(name, "SciPy cannot read the matrix", "mend it, or get a whole copy"):
        height, width, stored, *_ = scipy.io.mminfo(io.BytesIO(content))
        if height != width:
            raise ValueError(f"it is {height} by {width}, and a network needs a square one")
        limits.check_items(height, "nodes", name)
        limits.check_cells(stored, name)
        entries = sparse.coo_array(scipy.io.mmread(io.BytesIO(content), spmatrix=False))
    ends = np.column_stack([entries.row, entries.col]).astype(np.int64)
    kept, directed = np.arange(len(ends)), not is_symmetric(ends, entries.data)
    if not directed:  # a symmetric file holds the lower half
        kept = kept[(ends[:, 0] > ends[:, 1]) == (symmetry == "symmetric")]
    nodes = Records("node", [*range(1, height + 1)], Columns({}, height), origin)
    data = Columns({} if kind == "pattern" else {"weight": entries.data[kept]}, len(kept))
    edges = Records("edge", EdgeEnds(nodes.items, ends[kept]), data, origin)
    return Listing(nodes, edges, directed, declared=True)
