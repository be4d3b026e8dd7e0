"""The progress bars of a run and of a study of many."""

import itertools
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from dca.common import checks
from dca.common.display import number, percent
from dca.common.tolerances import PRECISION
from dca.model.result import Progress

_QUIET_SECONDS = 2.0


class ProgressBar:
    """Shows a long run in a terminal or a notebook. `wanted` overrules that choice."""

    def __init__(self, wanted: bool | None, limit: float, quantity: str) -> None:
        self._on = watched() if wanted is None else checks.flag(wanted, "progress")
        self._delay = 0.0 if wanted else _QUIET_SECONDS
        self._limit, self._quantity = limit, quantity
        self._bar: Any = None

    def say(self, message: str) -> None:
        """Print a line, if anyone is watching."""
        if self._on:
            print(message, file=stream(), flush=True)

    def postpone(self, seconds: float) -> None:
        """Do not count this much set-up towards a long run."""
        self._delay += seconds if self._delay else 0.0

    def show(self, state: Progress) -> None:
        """Draw the state of the run."""
        if not self._on or state.elapsed < self._delay:
            return
        text = (
            f"{self._quantity} {number(state.loss)}, bound {number(state.lower_bound)}, "
            f"gap {percent(state.gap)}"
        )
        if self._bar is None:
            self._bar = self._open(text, min(state.elapsed, self._limit))
        self._bar.n = min(state.elapsed, self._limit)
        self._bar.set_description_str(text)

    def close(self) -> None:
        """Take the bar away. Later reports draw nothing."""
        self._on = False
        if self._bar is not None:
            self._bar.close()

    def _open(self, text: str, elapsed: float) -> Any:
        common = {"desc": text, "initial": elapsed}
        if self._limit == math.inf:
            return open_bar(bar_format="{desc}, {n:.0f} s", **common)
        layout = "{desc} |{bar}| {n:.0f} of {total:.0f} s"
        return open_bar(total=max(self._limit, PRECISION), bar_format=layout, **common)


@contextmanager
def tally(wanted: bool | None, name: str, done: int, left: int) -> Iterator[Callable[[bool], None]]:
    """The bar of a long study, as a function to call after each run with whether it failed."""
    if not left or not (watched() if wanted is None else wanted):
        yield lambda failed: None
        return
    failures = itertools.count(1)

    def count(failed: bool) -> None:
        if failed:
            bar.set_postfix_str(f"{next(failures)} failed", refresh=False)
        bar.update()

    with open_bar(desc=name, unit="run", initial=done, total=done + left, miniters=1) as bar:
        yield count


def open_bar(**settings: Any) -> Any:
    """A tqdm bar that leaves neither a line nor a thread behind."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without ipywidgets it falls back to text, and warns
        from tqdm.auto import tqdm

    return type("tqdm", (tqdm,), {"monitor_interval": 0})(leave=False, file=stream(), **settings)


def watched() -> bool:
    """Whether the output goes to a terminal or a notebook."""
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def stream() -> TextIO:
    """Where a bar goes. A notebook would show stderr as an error."""
    return sys.stdout if _in_notebook() else sys.stderr


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
