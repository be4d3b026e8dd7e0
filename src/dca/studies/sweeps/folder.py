"""The folder that keeps finished runs. docs/sweeps.md specifies the format."""

import hashlib
import json
import os
import re
from collections.abc import Collection, Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dca.common import checks
from dca.common.atomic import replace_file
from dca.common.release import __version__
from dca.errors import InputError
from dca.io.saving import saved_file, saved_objective, saved_values
from dca.io.saving.fields import Fields
from dca.model.objectives import CVaR
from dca.studies.sweeps import packing, unverified
from dca.studies.sweeps.job import Job, Report

FORMAT = "dca-sweep"
VERSION = 1
_FINISHED = ("optimal", "time_limit", "heuristic")
_NUMBERS = ("loss", "lower_bound", "runtime")
_RESULT_FILE = re.compile(r"[0-9a-f]{32}\.json\.gz")


class Folder:
    """Files each run under its key. A run's record is written last, and marks it as finished."""

    def __init__(self, path: object) -> None:
        try:
            self._root = Path(saved_file.path_name(path)).absolute()
        except InputError:
            raise InputError(
                f"folder is {checks.shown(path)}; pass a folder's name, such as 'study'"
            ) from None
        self._marker = self._root / f"{FORMAT}.json"
        self.damaged: list[str] = []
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
                record = json.loads(saved_file.read(str(path)))
                name, file = record["game"], record["result"]["file"]
                if (
                    record["release"] in releases
                    and name not in seen
                    and _RESULT_FILE.fullmatch(file)
                ):
                    yield json.loads(saved_file.read(str(self._root / "results" / file)))["game"]
                    seen.add(name)

    def find(self, key: str, job: Job) -> Report | None:
        """The finished run with this key, if it is there and whole."""
        if not self.has(key):
            return None
        path = self._record(key)
        try:
            record = json.loads(saved_file.read(str(path)))
            report = self._decode(Fields(record), key)
            if record.get("verified") is True:
                return _with_later_fields(report, record)
            return unverified.review(report, job, str(path))
        except (OSError, ValueError, RecursionError):
            self.damaged.append(str(path))
            return None

    def keep(self, key: str, name: Hashable, job: Job, report: Report) -> Report:
        """File a finished run. Returns its report, without the bulk."""
        stored, source = None, report.source
        if report.packed is not None:
            kind, content = report.packed
            # Named by content, so that two sweeps at once cannot pair a record with another's file.
            file = f"{hashlib.sha256(content).hexdigest()[:32]}.json.gz"
            path = self._root / "results" / file
            replace_file(str(path), [content], "save")
            stored = {"kind": kind, "file": file, "bytes": len(content)}
            source = partial(packing.unpack, kind, str(path))
        record = {
            "key": key,
            "release": __version__,
            "game": str(name),
            "budget": job.budget,
            "algorithm": job.algorithm.name,
            "seed": job.seed if job.algorithm.takes("seed") else None,
            "options": {option: checks.shown(raw) for option, raw in job.algorithm.options.items()},
            "status": report.status,
            **{number: saved_values.encode(getattr(report, number)) for number in _NUMBERS},
            "spent": report.spent,
            "verified": True,
            "certified": report.certified,
            "objective": saved_objective.written(report.objective),
            "expected_loss": report.expected_loss,
            "value": report.value,
            "max_loss": report.max_loss,
            "error": report.error,
            "result": stored,
        }
        _write_json(self._record(key), record)
        return replace(report, source=source, packed=None)

    def _record(self, key: str) -> Path:
        return self._root / "runs" / f"{key}.json"

    def _decode(self, record: Fields, key: str) -> Report:
        source = None
        if record.text("key") != key:
            raise record.fault("key", "the file's name")
        if record.raw("result") is not None:
            stored = record.part("result")
            path = self._root / "results" / stored.text("file")
            if not _RESULT_FILE.fullmatch(stored.text("file")):
                raise stored.fault("file", "the name of a result")
            if path.stat().st_size != stored.whole("bytes"):
                raise stored.fault("bytes", "the file's size")
            source = partial(packing.unpack, stored.word("kind", packing.KINDS), str(path))
        loss, lower_bound, runtime = map(record.real, _NUMBERS)
        error = None if record.raw("error") is None else record.text("error")
        status = record.word("status", _FINISHED)
        return Report(status, loss, lower_bound, runtime, error, source=source, reused=True)

    def _check_marker(self) -> None:
        content = saved_file.read(str(self._marker))
        try:
            marker = Fields(json.loads(content), "it")
            marker.word("format", [FORMAT])
            version = marker.whole("version")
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


def _with_later_fields(report: Report, record: dict[str, Any]) -> Report:
    """The report with the fields that the first release did not write."""
    stored = Fields(record)
    objective = saved_objective.objective(stored)

    def amount(name: str, needed: bool = False) -> float | None:
        return stored.amount(name) if needed or record.get(name) is not None else None

    return replace(
        report,
        spent=stored.real("spent"),
        certified=record.get("certified") is True,
        objective=objective,
        expected_loss=amount("expected_loss", objective == "expected"),
        value=amount("value", isinstance(objective, CVaR)),
        max_loss=amount("max_loss"),
    )


def _write_json(path: Path, document: dict[str, Any]) -> None:
    saved_file.write(str(path), f"{json.dumps(document, indent=1)}\n".encode())
