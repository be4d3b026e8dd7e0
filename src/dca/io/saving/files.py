"""The bytes of a saved file: written atomically, and read within a limit."""

import gzip
import os
import zlib

from dca.check_result import MAX_BYTES
from dca.common.atomic import replace_file
from dca.common.checks import shown
from dca.errors import InputError, TooLargeError

_CHUNK = 2**24


def path_name(path: object) -> str:
    """A user's path as a string."""
    name = os.fsdecode(path) if isinstance(path, (str, os.PathLike)) else ""
    if not name or "\0" in name:
        raise InputError(f"path is {shown(path)}; pass a file name, such as 'plan.json'")
    return os.path.expanduser(name)


def write(name: str, content: bytes) -> None:
    """Replace the file in one step, or leave it as it was."""
    if name.lower().endswith(".gz"):
        content = gzip.compress(content, compresslevel=4, mtime=0)
    replace_file(name, [content], "save")


def read(name: str) -> bytes:
    """The content, unpacked if it is gzip, whatever the name says."""
    chunks, size = [], 0
    try:
        with open(name, "rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while chunk := stream.read(_CHUNK):
                chunks.append(chunk)
                size += len(chunk)
                if size > MAX_BYTES:
                    raise TooLargeError(
                        f"{name!r} holds more than {MAX_BYTES:,} bytes, the limit of a saved "
                        "result; check that it is a file that dca.save wrote"
                    )
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            f"{name!r} is damaged: it does not unpack ({error}); restore it from a copy, "
            "or save it again"
        ) from error
    except OSError as error:
        raise InputError(
            f"cannot load {name!r}: {error.strerror or error}; check the path"
        ) from error
    return b"".join(chunks)
