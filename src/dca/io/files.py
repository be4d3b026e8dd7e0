"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from dca.common import checks
from dca.common.checks import shown
from dca.errors import DcaError, InputError
from dca.io import limits
from dca.model.arguments.records import Origin

_ZIP, _GZIP, _XLS = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PART = re.compile(r"workbook\.xml$|^\[Content_Types\]\.xml$|^mimetype$")
# What an archive holds beside its data: folders, the litter of file managers, and notes.
_BESIDE = re.compile(
    r"/$|(^|/)(__MACOSX/|\.[^/]*$|(thumbs\.db|desktop\.ini|(readme|licen[cs]e)(\.(txt|md|html))?)$)",
    re.IGNORECASE,
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["'](?i:(?!utf))([\w.-]+)""")


class File(NamedTuple):
    """A file's content, unpacked."""

    name: str
    content: bytes
    extension: str  # of the file within an archive, in lower case

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith((*_ZIP, _XLS))


class Text(NamedTuple):
    """A file's content, decoded."""

    origin: Origin
    text: str
    extension: str


def check_options(decimal: str | None, **names: str | None) -> None:
    """Refuse an unknown decimal mark, and a sheet or an encoding that is not given by name."""
    for option, given in names.items():
        if given is not None:
            checks.instance(given, option, str, "pass its name")
    if decimal is not None:
        checks.choice(decimal, "decimal", [".", ","])


@contextmanager
def refusing(place: str, fault: str, remedy: str) -> Iterator[None]:
    """Turn a library's failure into a refusal. On a damaged file they raise nearly anything."""
    try:
        yield
    except (DcaError, MemoryError):
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise InputError(f"{place[:300]}: {fault} ({cause[:300]}); {remedy}") from error


def load(path: Any, option: str) -> File:
    """The file that an argument names. It may be gzipped, or be the one file of a zip archive."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(
            f"{option} is a {type(path).__name__}, not the path of a file; for objects in memory "
            "use Network.from_pandas, from_networkx or from_scipy"
        )
    name = inner = os.fsdecode(path)
    with (
        refusing(name, "cannot be read", "pass the path of a local file"),
        open(os.path.expanduser(name), "rb") as stream,
    ):
        limits.check_bytes(os.fstat(stream.fileno()).st_size, name)
        content = _drained(stream, name)
    if content.startswith(_ZIP):
        with refusing(name, "the workbook or the archive is damaged", "get a new copy"):
            inner, content = _unzipped(content, name)
    if content.startswith(_GZIP):
        with refusing(name, "the gzip data is damaged", "get a new copy"):
            content = _drained(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
    return File(name, content, os.path.splitext(inner.lower().removesuffix(".gz"))[1])


def text_of(file: File, encoding: str | None) -> str:
    """The text, with \\n for every line end. A byte-order mark overrules `encoding`."""
    import webencodings

    if encoding is None:
        declared = _XML_ENCODING.match(file.content)
        encoding = declared[1].decode() if declared else "utf-8"
    remedy = (
        "save it as UTF-8 text, or pass the encoding that it has, such as encoding='cp1252' for "
        "Western European Windows"
    )
    try:
        codec = webencodings.Encoding(encoding, codecs.lookup(encoding))
        text = webencodings.decode(file.content, codec, errors="strict")[0]
    except UnicodeDecodeError as error:
        content = bytes(error.object)
        line = len((content[: error.start] + b".").splitlines())
        raise InputError(
            f"{file.name}, line {line}: {content[max(0, error.start - 12) : error.end + 12]!r} is "
            f"not {error.encoding.upper()} text; {remedy}"
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{file.name}: the encoding {shown(encoding)} is unknown; pass one such as 'cp1252'"
        ) from None
    # Python's csv module ends a line with \r\r\n on Windows, and DOS ends a file with Ctrl-Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = clean(text).removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{file.name}, line {line}: a NUL character, so this is not plain text; remove it, "
            "save the file as UTF-8, or pass encoding='utf-16-le' or 'utf-16-be' if it is either"
        )
    if text.startswith("```") and (fenced := re.fullmatch(r"(?s)[^\n]*(\n.*\n)```\s*", text)):
        text = fenced[1]  # pasted from Markdown
    if not text or text.isspace():
        raise InputError(f"{file.name}: the file is empty; export it again")
    return text


def clean(text: str) -> str:
    """One spelling for text that looks the same, so that labels join."""
    if text.isascii():
        return text
    text = re.sub("[\ufeff\u200b]", "", re.sub("[\xa0\u2009\u202f]", " ", text))
    return unicodedata.normalize("NFC", text)


def _drained(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(2**20):
        content.write(chunk)
        limits.check_bytes(content.tell(), name)
    return content.getvalue()


def _unzipped(content: bytes, name: str) -> tuple[str, bytes]:
    """The name and content of the one file in an archive. A workbook stays whole."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if not _BESIDE.search(part.filename)]
        limits.check_bytes(sum(part.file_size for part in parts), name)
        # The other methods unpack a whole block at once, whatever its size.
        if any(part.compress_type > zipfile.ZIP_DEFLATED for part in parts):
            raise InputError(f"{name}: this zip archive is packed in a rare way; unpack it")
        names = [part.filename for part in parts]
        if any(map(_WORKBOOK_PART.search, names)):
            return name, content
        if len(parts) != 1 or names[0].lower().endswith(".zip"):
            raise InputError(
                f"{name}: this zip archive holds {len(parts)} files of data "
                f"({shown(names)[1:-1]}); unpack it, and pass the one to read"
            )
        with archive.open(parts[0]) as stream:
            return names[0], _drained(stream, name)
