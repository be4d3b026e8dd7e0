"""Run a process that is gone when the call returns, whatever it was doing."""

import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

from dca.errors import SolverError
from dca.solvers.thread import in_thread
from dca.solvers.watch import Listener

GRACE_SECONDS = 0.6
"""How long a process that was asked to stop has to hand in its answer."""

Process = subprocess.Popen[bytes]


@contextmanager
def scratch_folder() -> Iterator[str]:
    """A temporary folder that is left behind if it cannot be removed."""
    folder = tempfile.mkdtemp(prefix="dca-")
    try:
        yield folder
    finally:
        # Windows holds the files of a killed process for a moment.
        for pause in (0.0, 0.02, 0.1, 0.3):
            time.sleep(pause)
            with suppress(OSError):
                shutil.rmtree(folder)
            if not os.path.exists(folder):
                break


@contextmanager
def started(command: Sequence[str], **settings: Any) -> Iterator[Process]:
    """A process outside the terminal's reach, so that only we decide what Ctrl-C does to it."""
    if sys.platform == "win32":
        settings["creationflags"] = subprocess.CREATE_NO_WINDOW
    else:
        settings["start_new_session"] = True
    settings["env"] = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | settings.get("env", {})
    process = None
    try:
        with _ctrl_c_deferred():
            process = _start(command, settings)
        yield process
    finally:
        if process is not None:
            with _ctrl_c_deferred():
                _end(process)


def _start(command: Sequence[str], settings: dict[str, Any]) -> Process:
    try:
        return subprocess.Popen(command, **settings)
    except OSError as error:
        raise SolverError(f"cannot start {command[0]!r}: {error}; try another solver") from error


def _end(process: Process) -> None:
    _kill(process)
    for stream in (process.stdin, process.stdout):
        if stream is not None:
            with suppress(OSError):
                stream.close()
    with suppress(OSError, subprocess.TimeoutExpired):  # it may have survived the kill
        process.wait(timeout=5)


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A block in which an interrupt would lose track of a process. It is delivered afterwards."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    heard: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: heard.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if heard:
            handler(*heard[0])


def supervise(
    process: Process, read: Callable[[], object], ask: Callable[[], object], listener: Listener
) -> None:
    """Call `read`, which ends with the process at the latest. To stop, `ask` once and then kill."""
    patience = math.inf

    def cancel() -> None:
        nonlocal patience
        if patience == math.inf:
            patience = time.monotonic() + GRACE_SECONDS
            ask()
        elif time.monotonic() >= patience:
            _kill(process)

    in_thread(read, listener, cancel)


def run_logged(
    command: Sequence[str], folder: str, hear: Callable[[str], None], listener: Listener
) -> int:
    """Run a command that stops on SIGINT, pass on each line it prints, and give its exit code."""
    source, sink = _channel()
    with (
        open(source, encoding="ascii", errors="replace") as log,
        open(sink, "wb") as output,
        started(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        ) as process,
        _guard(process),
    ):
        output.close()

        def read() -> None:
            with suppress(OSError):  # how a terminal reports its end
                for line in log:
                    hear(line)
            process.wait()

        def ask() -> None:
            if sys.platform != "win32":
                with suppress(OSError):
                    process.send_signal(signal.SIGINT)

        supervise(process, read, ask, listener)
    return process.returncode


def _guard(process: Process) -> AbstractContextManager[object]:
    """A shell that kills the process if we are killed, which it learns from the end of its input.

    A hang-up would not do: under `nohup`, the process inherits that signal as ignored.
    """
    if sys.platform == "win32":
        return nullcontext()
    command = ["/bin/sh", "-c", f"read _; kill -s KILL -- -{process.pid}"]
    quiet = subprocess.DEVNULL
    return started(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)


def _channel() -> tuple[int, int]:
    """A terminal where there is one, because C programs hold back what they print to a pipe."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.openpty()
    return os.pipe()


def _kill(process: Process) -> None:
    """Kill the process and any that it started."""
    if sys.platform != "win32" and process.returncode is None:  # else its number may be another's
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    with suppress(OSError):
        process.kill()
