"""What every suite does to a call: time it, and check its result."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, Protocol

import dca

Rows = Iterator[Iterable[object]]  # A header comes first. A string is the title of a further table.


class Playable(Protocol):
    def game(self) -> dca.Game: ...


def timed(call: Callable[..., Any], instance: Playable, *args: Any, **options: Any) -> Any:
    """A call's result and seconds, with building the game included."""
    started = time.perf_counter()
    result = call(instance.game(), *args, progress=False, **options)
    return result, time.perf_counter() - started


def apart(call: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """A call in a process of its own, whose peak memory owes nothing to earlier rows."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(call, *args, **options).result()


def verified(result: dca.Result) -> dca.Result:
    if dca.verify(result.game, result.strategy, result.budget) != result.loss:
        sys.exit(f"verify disagrees with {result}")
    return result


def refereed(result: dca.Result) -> str:
    """Whether the result is certified, and passes the standalone checker once saved."""
    with tempfile.TemporaryDirectory() as folder:
        dca.save(result, path := Path(folder) / "plan.json")
        checker = Path(dca.__file__).with_name("check_result.py")
        subprocess.run([sys.executable, "-I", checker, path], check=True, capture_output=True)
    return "yes" if result.certified else "no"
