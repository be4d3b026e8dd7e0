"""One run, as a worker carries it out."""

from __future__ import annotations

import math
import os
import time
import traceback
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from dca.algorithms.relax import relax
from dca.engine.monitor import DEFAULT_LIMIT
from dca.errors import TooLargeError
from dca.flow.loading import load
from dca.model.game import Game
from dca.model.objectives import CVaR
from dca.model.result import Progress, Result, Status
from dca.studies.baseline import baseline
from dca.studies.sweeps import answers, listening, packing
from dca.studies.sweeps.allowance import Allowance, OutOfTime
from dca.studies.sweeps.claims import Question, minimised, objective
from dca.studies.sweeps.competitors import Algorithm

FAILED = "failed"


@dataclass(frozen=True)
class Report:
    """How a run ended. It holds the result itself, or its file's content, or a way to load it."""

    status: str
    loss: float | None = None
    lower_bound: float | None = None
    runtime: float | None = None
    error: str | None = None
    traceback: str | None = None
    spent: float | None = None
    certified: bool = False
    objective: str | CVaR = "worst"
    expected_loss: float | None = None
    value: float | None = None  # an older record has it only as one of the two losses
    max_loss: float | None = None
    source: Any = None
    packed: packing.Packed | None = None
    reused: bool = False
    provisional: bool = False  # the sweep's time limit, which is not in its key, cut it short
    warnings: listening.Heard = field(default_factory=list)

    @classmethod
    def of_error(cls, error: BaseException) -> Report:
        """The report of a run that raised, or that never came back."""
        if isinstance(error, KeyboardInterrupt):
            return INTERRUPTED
        message = f"{type(error).__name__}: {error}".removesuffix(": ")
        return cls(FAILED, error=message, traceback="".join(traceback.format_exception(error)))

    @property
    def finished(self) -> bool:
        """Whether there is no need to run it again."""
        return self.status not in (FAILED, Status.INTERRUPTED) and not self.provisional


INTERRUPTED = Report(Status.INTERRUPTED.value)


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
        with listening.held_warnings() as heard, listening.noted_interrupts() as interrupts:
            try:
                report = self._attempt(interrupts)
            except OutOfTime:
                report = Report(FAILED, error=_too_late("check the algorithm's answer"))
            except (Exception, KeyboardInterrupt, SystemExit) as error:
                report = INTERRUPTED if interrupts else Report.of_error(error)
        return replace(report, warnings=heard)

    def question(self, runtime: float, allowance: Allowance) -> Question:
        """What an answer is held against."""
        algorithm = self.algorithm
        return Question(
            self.game, self.budget, algorithm.common, runtime, allowance, algorithm.objective
        )

    def _attempt(self, interrupts: list[int]) -> Report:
        algorithm, keywords = self.algorithm, self.algorithm.keywords(self.seed)
        if algorithm.takes("progress"):
            keywords["progress"] = False
        if algorithm.built_in and algorithm.takes("callback"):
            keywords["callback"] = self._hear
        load(lambda message: None)  # now, so that a worker's first run is timed like the rest
        limit = self._limit()
        allowance = self._allowance(limit)
        if algorithm.takes("time_limit") and keywords.get("time_limit", DEFAULT_LIMIT) == limit:
            keywords["time_limit"] = allowance.for_the_algorithm
        started = time.perf_counter()
        result = algorithm.function(self.game, self.budget, **keywords)
        runtime, provisional = time.perf_counter() - started, False
        if limit is None:  # nothing limits the function, only its checks
            allowance = self._allowance(limit)
        allowance.begin_checks()
        question = self.question(runtime, allowance)
        if (allocation := answers.allocation_in(result, self.game)) is not None:
            result, provisional = answers.score(allocation, question)
        elif not algorithm.built_in:
            result = answers.checked(result, question)
        if provisional:
            warnings.warn(
                f"the time limit cut short the scoring of an allocation from {algorithm.name!r}, "
                "so better responses may lose less; raise time_limit",
                stacklevel=1,
            )
        status = Status.INTERRUPTED if interrupts else Status(result.status)
        numbers = float(result.loss), float(result.lower_bound), runtime
        ceiling = result.max_loss if isinstance(result, Result) else None
        report = Report(
            status.value,
            *numbers,
            spent=answers.spent(result),
            certified=answers.certified(result),
            objective=objective(result),
            expected_loss=answers.expected_loss(result, self.game, allowance),
            value=float(minimised(result)),
            max_loss=None if ceiling is None else float(ceiling),
            provisional=provisional,
        )
        if not (self._pack and report.finished):
            return replace(report, source=result)
        try:
            return replace(report, packed=packing.pack(result, self.game, allowance))
        except OutOfTime:
            # A longer limit must lead to a new run, so the record stays only if it is in the key.
            error, anew = _too_late("save the result"), not algorithm.takes("time_limit")
            return replace(report, source=result, error=error, provisional=anew)
        except TooLargeError as fault:
            return replace(report, error=f"the result is too large to keep: {fault}")

    def _limit(self) -> float | None:
        """The limit on the run with its checks, or None if a user's function was given none."""
        algorithm, given = self.algorithm, self.algorithm.common
        if algorithm.built_in:
            given = {"time_limit": DEFAULT_LIMIT} | given | algorithm.options
        if "time_limit" not in given:
            return None
        return math.inf if given["time_limit"] is None else given["time_limit"]

    def _allowance(self, limit: float | None) -> Allowance:
        """A clock that keeps back time to work out every response, to verify it and to save it."""
        algorithm = self.algorithm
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
