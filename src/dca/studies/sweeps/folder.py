"""The folder that keeps finished runs. docs/formats.md specifies the format."""

import gzip
import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, cast

import msgspec

from dca.algorithms.relax import Shares
from dca.common import checks
from dca.common.atomic import replace_file
from dca.common.release import __version__
from dca.engine.presolve import PresolvedGame
from dca.errors import InputError
from dca.io.saving import document, files, games, schema
from dca.model.certificate import stored_limit
from dca.model.game import Game
from dca.model.objectives import objective_of
from dca.model.result import Relaxation, Result, Status
from dca.studies.sweeps.answers import without_bound
from dca.studies.sweeps.rows import Answer, Source, Summary

FORMAT = "dca-sweep"
VERSION = 1
_FINISHED = ("optimal", "time_limit", "heuristic")
_OF_A_RELAXATION = ("loss", "lower_bound", "runtime")
_Kind = Literal["result", "relaxation"]


class Packed(NamedTuple):
    """An answer as the content of its file: compressed JSON."""

    kind: _Kind
    content: bytes


class _Marker(msgspec.Struct):
    format: Literal["dca-sweep"]
    version: int


class _ResultFile(msgspec.Struct):
    kind: _Kind
    file: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{32}\.json\.gz$")]
    bytes: int


class _Entry(msgspec.Struct):
    """What is read of a record besides its `Summary`."""

    key: str
    result: _ResultFile | None
    verified: bool = False
    release: str = ""
    game: str = ""


class _Saved(msgspec.Struct):
    """What is read of a saved result to learn which algorithm made it."""

    class _Result(msgspec.Struct):
        method: str

    result: _Result


class _StoredRelaxation(msgspec.Struct):
    budget: schema.Amount | None
    loss: schema.Amount
    lower_bound: schema.Amount
    runtime: schema.Amount
    status: Status
    allocation: schema.Amounts
    game: schema.GameFields


class Folder:
    """Files each run under its key. A run's record is written last, and marks it as finished."""

    def __init__(self, path: object) -> None:
        try:
            self._root = Path(files.path_name(path)).absolute()
        except InputError:
            raise InputError(
                f"folder is {checks.shown(path)}; pass a folder's name, such as 'study'"
            ) from None
        self._marker = self._root / f"{FORMAT}.json"
        self.damaged: list[str] = []
        self.unverified = 0  # runs of 0.1.0, which took an algorithm's word
        if os.path.exists(self._marker):
            self._check_marker()

    def prepare(self) -> None:
        """Make the folder, and find out before any run whether it can be written."""
        try:
            for part in ("runs", "results"):
                (self._root / part).mkdir(parents=True, exist_ok=True)
                if not os.access(self._root / part, os.W_OK):
                    raise PermissionError(f"{part} is read-only")
        except OSError as error:
            raise InputError(
                f"cannot write to the folder {str(self._root)!r}: {error.strerror or error}; "
                "pass a folder that is writable"
            ) from error
        if not self._marker.exists():
            _write_json(self._marker, {"format": FORMAT, "version": VERSION})

    def has(self, key: str) -> bool:
        """Whether a run has been filed under this key."""
        return os.path.exists(self._record(key))

    def stored_games(self, releases: Collection[str]) -> Iterator[dict[str, Any]]:
        """A game as it was saved, for each name under which these releases ran one."""
        seen = set()
        for path in self._root.glob("runs/*.json"):
            with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
                entry = msgspec.convert(json.loads(files.read(str(path))), _Entry)
                if entry.release in releases and entry.result and entry.game not in seen:
                    yield json.loads(files.read(self._path(entry.result)))["game"]
                    seen.add(entry.game)

    def find(self, key: str) -> tuple[Summary, Source] | None:
        """The finished run with this key, if it is there and whole."""
        if not self.has(key):
            return None
        try:
            record = json.loads(files.read(str(self._record(key))))
            entry, summary = msgspec.convert(record, _Entry), _summary(record)
            if entry.key != key:
                raise ValueError("the record is another run's")
            load = None if entry.result is None else self._loader(entry.result)
            if summary.responses is None and entry.result is not None:
                summary = replace(summary, responses=self._responses(entry.result, summary))
        except (OSError, ValueError, RecursionError):
            self.damaged.append(str(self._record(key)))
            return None
        if entry.verified:
            return summary, load
        self.unverified += 1
        summary = replace(summary, status=Status.HEURISTIC.value, lower_bound=0.0, certified=False)
        return summary, None if load is None else partial(_load_without_bound, load)

    def keep(
        self, key: str, about: dict[str, Any], summary: Summary, packed: Packed | None
    ) -> Source:
        """File a finished run, and return a way to load its answer. `about` is for people."""
        stored = None
        if packed is not None:
            # Named by content, so that two sweeps at once cannot pair a record with another's file.
            file = f"{hashlib.sha256(packed.content).hexdigest()[:32]}.json.gz"
            replace_file(str(self._root / "results" / file), [packed.content], "save")
            stored = _ResultFile(packed.kind, file, len(packed.content))
        record = {"key": key, "release": __version__, **about, **vars(summary)}
        _write_json(self._record(key), record | {"verified": True, "result": stored})
        return None if stored is None else partial(_load, stored.kind, self._path(stored))

    def _record(self, key: str) -> Path:
        return self._root / "runs" / f"{key}.json"

    def _path(self, stored: _ResultFile) -> str:
        return str(self._root / "results" / stored.file)

    def _loader(self, stored: _ResultFile) -> Callable[[], Answer]:
        if os.path.getsize(self._path(stored)) != stored.bytes:
            raise ValueError("the result's file has another size")
        return partial(_load, stored.kind, self._path(stored))

    def _responses(self, stored: _ResultFile, summary: Summary) -> str:
        """The column that earlier releases did not write. A scored allocation has no bound."""
        if stored.kind == "relaxation":
            return "relaxed"
        if summary.certified and summary.lower_bound:
            return "own"
        content = msgspec.convert(json.loads(files.read(self._path(stored))), _Saved)
        return "best" if content.result.method == "evaluate" else "own"

    def _check_marker(self) -> None:
        content = files.read(str(self._marker))
        try:
            version = msgspec.json.decode(content, type=_Marker).version
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{str(self._marker)!r} is damaged, or was not written by dca.sweep; restore it "
                "from a copy, or pass another folder"
            ) from error
        if version > VERSION:
            raise InputError(
                f"the folder {str(self._root)!r} has format version {version}, and this release "
                f"reads up to version {VERSION}; upgrade dca"
            )


def pack(answer: Answer, game: Game) -> Packed:
    """A result as `dca.save` writes it, or a relaxation as its game, numbers and allocation.

    Packing can take longer than the run, so the worker does it. Only the caller writes, so workers
    need no access to the folder.
    """
    if isinstance(answer, Result):
        return _compressed("result", document.to_bytes(answer)[0])
    # A user's function may have relaxed another game, such as the one without transfers.
    game = answer.x.game if isinstance(answer.x, Shares) else game
    stored = {
        "budget": stored_limit(answer.budget),
        **{name: float(getattr(answer, name)) for name in _OF_A_RELAXATION},
        "status": str(answer.status),
        "allocation": [float(answer.allocation.get(node, 0.0)) for node in game.network.nodes],
        "game": games.encode(game)[0],
    }
    return _compressed("relaxation", json.dumps(stored, allow_nan=False).encode())


def unpack(packed: Packed) -> Answer:
    """The answer that never reached its file."""
    content = gzip.decompress(packed.content)
    if packed.kind == "result":
        return cast(Result, document.from_bytes(content))
    return _relaxation(content)


def _compressed(kind: _Kind, content: bytes) -> Packed:
    return Packed(kind, gzip.compress(content, compresslevel=4, mtime=0))


def _load(kind: _Kind, path: str) -> Answer:
    if kind == "result":
        return document.load(path)
    content = files.read(path)
    try:
        return _relaxation(content)
    except ValueError as error:
        raise InputError(f"{path!r} is damaged: {error}; delete it and sweep again") from error


def _load_without_bound(load: Callable[[], Answer]) -> Answer:
    return without_bound(load())


def _relaxation(content: bytes) -> Relaxation:
    stored = schema.checked(json.loads(content), _StoredRelaxation)
    game, resources = games.decode(stored.game), stored.allocation
    schema.check_length(resources, len(game.network), "allocation")
    numbers = {name: getattr(stored, name) for name in _OF_A_RELAXATION}
    presolved = PresolvedGame(game)
    return Relaxation(
        **numbers,
        budget=schema.limit(stored.budget),
        status=stored.status,
        allocation=game.network._by_label(resources),
        x=Shares(presolved, resources / presolved.resource_unit),
    )


def _summary(record: dict[str, Any]) -> Summary:
    """A record's columns. The earlier releases wrote no `objective` or `value`."""
    summary = msgspec.convert({"objective": "worst"} | record, Summary)
    objective_of(summary.objective)
    if summary.objective in ("worst", "expected"):
        loss = summary.loss if summary.objective == "worst" else summary.expected_loss
        summary = replace(summary, value=summary._as_value(loss))
    needed = summary.loss, summary.lower_bound, summary.runtime, summary.value
    if summary.status not in _FINISHED or None in needed:
        raise ValueError("the record is not that of a finished run")
    return summary


def _write_json(path: Path, content: dict[str, Any]) -> None:
    files.write(str(path), f"{json.dumps(msgspec.to_builtins(content), indent=1)}\n".encode())
