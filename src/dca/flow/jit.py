"""How the kernels are compiled."""

import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from dca.common import tolerances

F = TypeVar("F", bound=Callable[..., Any])

_FILES = [*sorted(Path(__file__).parent.glob("*.py")), Path(tolerances.__file__)]
_SOURCES = b"".join(path.read_bytes() for path in _FILES)
CHECKED = bool(getattr(numba.config, "BOUNDSCHECK", False))  # NUMBA_BOUNDSCHECK=1
_VERSION = f"_{zlib.crc32(_SOURCES, CHECKED):08x}"

# numba compiles a helper anew for each integer width and each literal that it is called with.
# These casts give it one signature.
index: Callable[[Any], Any] = np.int64
place: Callable[[Any], Any] = np.uint64  # which also spares the check for a negative index
flag: Callable[[Any], Any] = np.bool_


# No kernel allocates, so numba's reference counting is switched off. So are the wrappers that
# nothing calls. These options are private, but without them compiling takes a third longer.
_njit: Callable[..., Any] = partial(
    numba.njit, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, no_rewrites=True
)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    # numba notices a change only in the kernel's own file, not in those of its helpers.
    function.__qualname__ += _VERSION
    try:
        return _njit(nogil=True, cache=True)(function)
    except RuntimeError:  # no cache folder is writable
        return _njit(nogil=True)(function)


def helper(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _njit(no_cpython_wrapper=True)(function)


def summing(function: F) -> F:
    """A `helper` whose sums may be regrouped, so that they use the processor's vectors."""
    return _njit(no_cpython_wrapper=True, fastmath={"reassoc", "contract"})(function)
