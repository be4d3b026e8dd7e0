"""Carrying out jobs, here or on an executor, until all are done or one is interrupted."""

import atexit
import os
import queue
import secrets
import sys
import tempfile
import time
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Executor, Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from dca.common import checks
from dca.errors import InputError
from dca.model.result import Status
from dca.studies.sweeps.job import Job, Report

# Takes a job's report. After a Ctrl-C it may be given the same one again.
Deliver = Callable[[Any, Report], None]

_POLL = 0.2  # seconds; on Windows an endless wait hears no Ctrl-C
_GRACE = 3.0  # seconds for running jobs to hand in their best, once told to stop


def as_executor(raw: Any) -> Executor | None:
    """The user's `executor`, checked."""
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(raw, distributed.Client):
        return raw.get_executor(pure=False)
    if raw is None or (callable(getattr(raw, "submit", None)) and not isinstance(raw, type)):
        return raw
    raise InputError(
        f"executor is {checks.shown(raw)}; pass a concurrent.futures executor such as "
        "ProcessPoolExecutor(4), a dask.distributed Client, or None to run here"
    )


def run_here(jobs: Mapping[Any, Job], deliver: Deliver) -> None:
    """One job after another, in this thread."""
    for key, job in jobs.items():
        report = None
        try:
            report = job.run()
            deliver(key, report)
        except KeyboardInterrupt:
            if report is not None:
                deliver(key, report)
            return
        if report.status == Status.INTERRUPTED:
            return


def run_on(executor: Executor, jobs: Mapping[Any, Job], deliver: Deliver) -> None:
    """All jobs on an executor, which is left open."""
    batch = _Batch(executor, deliver)
    try:
        batch.run(jobs)
    except KeyboardInterrupt:
        pass
    finally:
        batch.cancel()
    with suppress(KeyboardInterrupt):
        batch.gather_rest()


class _Batch:
    """The jobs that are with the executor."""

    def __init__(self, executor: Executor, deliver: Deliver) -> None:
        self._executor, self._deliver = executor, deliver
        self._open: dict[Future[Report], Hashable] = {}
        # Not `as_completed`, which never hears of a future that a shutdown cancelled.
        self._done: queue.SimpleQueue[Future[Report]] = queue.SimpleQueue()
        # Executors cannot stop a job that runs, but every worker on this machine can see a file.
        # The random name also keeps dask from answering with an earlier sweep's results.
        self._stop_file = os.path.join(tempfile.gettempdir(), f"dca-stop-{secrets.token_hex(16)}")

    def run(self, jobs: Mapping[Any, Job]) -> None:
        """Submit the jobs and deliver their reports. An interrupted one acts as Ctrl-C."""
        for key, job in jobs.items():
            job.stop_file = self._stop_file
            try:
                future = self._executor.submit(Job.run, job)
            except Exception as error:  # it cannot be pickled, or the pool is broken
                self._deliver(key, Report.of_error(error))
                continue
            self._open[future] = key
            future.add_done_callback(self._done.put)
            while not self._done.empty():
                self._take(self._done.get())
        while self._open:
            with suppress(queue.Empty):
                self._take(self._done.get(timeout=_POLL))

    def cancel(self) -> None:
        """Withdraw the jobs that wait, and tell those that run to stop."""
        if not self._open:
            return
        # The file outlives this call, since a pool may still start the jobs in its own queue.
        atexit.register(_remove, self._stop_file)
        with suppress(OSError):
            Path(self._stop_file).touch(exist_ok=False)
        for future in list(self._open):
            if future.cancel():
                del self._open[future]

    def gather_rest(self) -> None:
        """Deliver what comes back soon after `cancel`."""
        deadline = time.monotonic() + _GRACE
        while self._open:
            late = time.monotonic() > deadline
            for future in [future for future in self._open if future.done()]:
                key = self._open.pop(future)
                # An error here is the work of Ctrl-C, which also reaches a pool's idle workers.
                if not future.cancelled() and future.exception() is None:
                    self._deliver(key, future.result())
            if late:
                return
            time.sleep(_POLL / 10)

    def _take(self, future: Future[Report]) -> None:
        if future.cancelled():
            report = Report.of_error(RuntimeError("the executor cancelled the run"))
        elif (error := future.exception()) is not None:
            report = Report.of_error(error)
        else:
            report = future.result()
        self._deliver(self._open[future], report)
        del self._open[future]
        if report.status == Status.INTERRUPTED:
            raise KeyboardInterrupt


def _remove(file: str) -> None:
    with suppress(OSError):
        os.remove(file)
