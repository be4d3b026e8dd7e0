"""Start a process that is gone when we are done with it, even if we are killed.

This is `subprocess` and not an executor such as loky's, whose workers outlive a killed parent, and
cannot be started from the daemonic workers of dask or `multiprocessing.Pool`.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

# A guard learns of our death from the end of its input. A hang-up would not do: under `nohup`,
# that signal is ignored.
_GUARD = 'read _; rm -rf -- "$@"; kill -s KILL 0'

# The empty package spares the child the imports of dca/__init__.py.
# Windows has no guard, so there the child itself waits for the end of its input. It reads a copy,
# since a thread that waits on the standard input can hang the loading of DLLs.
_CALL = """
import importlib, os, sys, threading, types
parent = os.dup(0)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
threading.Thread(target=lambda: (os.read(parent, 1), os._exit(1)), daemon=True).start()
_, package, module, function, *sys.path = sys.argv
sys.modules["dca"] = types.ModuleType("dca")
sys.modules["dca"].__path__ = [package]
getattr(importlib.import_module(module), function)()
"""


def python_command(function: Callable[[], object]) -> list[str] | None:
    """The command for a new interpreter that calls one of our functions, and not the user's script.

    None in an application that has no interpreter to start.
    """
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    names = [str(Path(__file__).parents[1]), function.__module__, function.__name__]
    return [sys.executable, "-P", "-c", _CALL, *names, *map(os.path.abspath, sys.path)]


@contextmanager
def started(
    command: Sequence[str],
    output: int = DEVNULL,
    folder: Path | None = None,
    cwd: Path | None = None,
) -> Iterator[Popen[bytes]]:
    """A process that is killed at the end of the block, with any that it has started.

    It is outside the terminal's reach, so that only we decide what Ctrl-C does to it. Its temporary
    files go in `folder`, which is removed if we are killed.
    """
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    if folder:
        env |= dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(folder))
    settings: dict[str, Any] = {"stdin": PIPE, "stdout": output, "stderr": output, "cwd": cwd}
    with ExitStack() as stack:
        if sys.platform == "win32":
            process = Popen(command, env=env, creationflags=subprocess.CREATE_NO_WINDOW, **settings)
            stack.enter_context(process)
            stack.callback(process.kill)
        else:
            watching = ["/bin/sh", "-c", _GUARD, "dca-guard", *([str(folder)] if folder else [])]
            guard = Popen(watching, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, process_group=0)
            stack.enter_context(guard)
            try:
                process = Popen(command, env=env, process_group=guard.pid, **settings)
                stack.enter_context(process)
            finally:  # a Ctrl-C may have come after the process began
                stack.callback(_kill_group, guard.pid)
        yield process


def _kill_group(leader: int) -> None:
    with suppress(OSError):  # all of it has ended
        os.killpg(leader, signal.SIGKILL)
