"""One run, as a worker carries it out."""

from __future__ import annotations

import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from dca.algorithms.relax import relax
from dca.common.warning import warn
from dca.engine.monitor import DEFAULT_LIMIT
from dca.errors import TimeLimitWarning, TooLargeError
from dca.flow.loading import load
from dca.model.game import Game
from dca.model.result import Progress, Result, Status
from dca.studies.baseline import baseline
from dca.studies.sweeps import answers
from dca.studies.sweeps.allowance import Allowance, OutOfTime
from dca.studies.sweeps.arguments import Algorithm
from dca.studies.sweeps.folder import Packed, pack
from dca.studies.sweeps.rows import Source, Summary

FAILED = "failed"
HeldWarning = tuple[type[Warning], str]


class Report(NamedTuple):
    """How a run ended. Its answer is in `source`, or `packed` for a folder."""

    summary: Summary
    traceback: str | None = None
    source: Source = None
    packed: Packed | None = None
    reused: bool = False
    provisional: bool = False  # the sweep's time limit, which is not in its key, cut it short
    warnings: Sequence[HeldWarning] = ()

    @classmethod
    def of_error(cls, error: BaseException) -> Report:
        """The report of a run that raised, or that never came back."""
        if isinstance(error, KeyboardInterrupt):
            return INTERRUPTED
        message = f"{type(error).__name__}: {error}".removesuffix(": ")
        summary = Summary(status=FAILED, error=message)
        return cls(summary, "".join(traceback.format_exception(error)))

    @property
    def status(self) -> str:
        return self.summary.status

    @property
    def finished(self) -> bool:
        """Whether there is no need to run it again."""
        return self.status not in (FAILED, Status.INTERRUPTED) and not self.provisional


INTERRUPTED = Report(Summary(status=Status.INTERRUPTED.value))


class Job:
    """A run that can be sent to another process. Not a tuple or dataclass, which dask takes apart.

    The job gives up once a file called `stop_file` exists.
    """

    def __init__(
        self, game: Game, budget: float, algorithm: Algorithm, seed: int, pack: bool
    ) -> None:
        self.game, self.budget, self.algorithm, self.seed = game, budget, algorithm, seed
        self.stop_file: str | None = None
        self._pack = pack

    def __repr__(self) -> str:
        return f"<Job: {self.algorithm.name}, budget {self.budget:g}, seed {self.seed}>"

    def run(self) -> Report:
        """Call the algorithm. Whatever it raises becomes the report."""
        if self._must_stop():
            return INTERRUPTED
        with _held_warnings() as held, _noted_interrupts() as interrupts:
            try:
                report = self._attempt(interrupts)
            except OutOfTime:
                report = Report(Summary(status=FAILED, error=_too_late("check the answer")))
            except (Exception, KeyboardInterrupt, SystemExit) as error:
                report = INTERRUPTED if interrupts else Report.of_error(error)
        return report._replace(warnings=list(held))

    def _attempt(self, interrupts: list[int]) -> Report:
        algorithm, keywords = self.algorithm, self.algorithm.keywords(self.seed)
        if algorithm.takes("progress"):
            keywords["progress"] = False
        if algorithm.built_in and algorithm.takes("callback"):
            keywords["callback"] = self._hear
        load(lambda message: None)  # now, so that a worker's first run is timed like the rest
        limit, allowance = algorithm.time_limit, self._allowance()
        if algorithm.takes("time_limit") and keywords.get("time_limit", DEFAULT_LIMIT) == limit:
            keywords["time_limit"] = allowance.for_the_algorithm
        started = time.perf_counter()
        answer = algorithm.function(self.game, self.budget, **keywords)
        runtime, provisional, responses = time.perf_counter() - started, False, "own"

        if limit is None:  # nothing limits the function, only its checks
            allowance = self._allowance()
        allowance.begin_checks()
        asked = answers.Assignment(
            self.game, self.budget, algorithm.objective, algorithm.common, runtime, allowance
        )
        if (allocation := answers.allocation_in(answer, self.game)) is not None:
            answer, provisional = answers.scored(allocation, asked)
            responses = "best found" if provisional else "best"
        elif not algorithm.built_in:
            answer = answers.checked(answer, asked)
        if provisional:
            warn(
                f"the time limit cut short the scoring of an allocation from {algorithm.name!r}, "
                "so better responses may lose less; raise time_limit"
            )
        summary = answers.summary_of(answer, asked, responses)
        if interrupts:
            summary = replace(summary, status=Status.INTERRUPTED.value)

        report = Report(summary, source=answer, provisional=provisional)
        if not (self._pack and report.finished):
            return report
        try:
            if isinstance(answer, Result):
                allowance.admit(answer.certificate, answer.game)
                answer = replace(answer, strategy=allowance.timed(answer.strategy, to_write=True))
            return Report(summary, packed=pack(answer, self.game))
        except OutOfTime:
            # A longer limit must lead to a new run, so the record stays only if it is in the key.
            summary = replace(summary, error=_too_late("save the result"))
            return report._replace(summary=summary, provisional=not algorithm.takes("time_limit"))
        except TooLargeError as fault:
            return Report(replace(summary, error=f"the result is too large to keep: {fault}"))

    def _allowance(self) -> Allowance:
        """A clock that keeps back time to work out every response, to verify it and to save it."""
        algorithm, limit = self.algorithm, self.algorithm.time_limit
        verified = not (algorithm.built_in or algorithm.function is baseline)
        averaged = algorithm.objective == "worst" and answers.is_small(self.game)
        passes = (verified or averaged or self._pack) + verified + self._pack
        limit = DEFAULT_LIMIT if limit is None else limit
        return Allowance(limit, self.game, 0 if algorithm.function is relax else passes)

    def _hear(self, state: Progress) -> bool:
        callback = self.algorithm.options.get("callback")
        return bool(callback is not None and callback(state)) or self._must_stop()

    def _must_stop(self) -> bool:
        return self.stop_file is not None and os.path.exists(self.stop_file)


def _too_late(task: str) -> str:
    return f"the time limit left too little time to {task}; raise time_limit"


# Two threads that each enter `catch_warnings` take each other's warnings, and leave the filters
# changed. So the runs of a process share one, which the first enters and the last leaves.
_lock = threading.Lock()
_catching = ExitStack()
_held_by_thread: dict[int, list[dict[HeldWarning, None]]] = {}


@contextmanager
def _held_warnings() -> Iterator[dict[HeldWarning, None]]:
    """Collect this thread's warnings, each once, in place of showing them."""
    thread, held = threading.get_ident(), dict[HeldWarning, None]()
    with _lock:
        if not _held_by_thread:
            _start_catching()
        nested = _held_by_thread.setdefault(thread, [])  # an algorithm may itself run a sweep
        nested.append(held)
    try:
        yield held
    finally:
        with _lock:
            nested.pop()
            if not nested:
                del _held_by_thread[thread]
            if not _held_by_thread:
                _catching.close()


def _start_catching() -> None:
    _catching.enter_context(warnings.catch_warnings())
    # Even under the filter "error", a run that reaches the default limit keeps its result.
    warnings.simplefilter("always", TimeLimitWarning)
    show = warnings.showwarning

    def hold(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not (nested := _held_by_thread.get(threading.get_ident())):
            return show(message, category, *place, **more)
        # A base class, because the user's own class may not survive the way back from a worker.
        base = next(c for c in category.__mro__ if c.__module__ in ("builtins", "dca.errors"))
        nested[-1][base, str(message)] = None

    warnings.showwarning = hold


@contextmanager
def _noted_interrupts() -> Iterator[list[int]]:
    """Note each Ctrl-C, which still raises `KeyboardInterrupt`.

    A user's function may build an ordinary result on one that was cut short. That must not be
    filed as finished.
    """
    heard: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield heard
        return

    def note(number: int, frame: object) -> None:
        heard.append(number)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, note)
        yield heard
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
