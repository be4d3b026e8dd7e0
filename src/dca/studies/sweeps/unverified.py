"""Runs that a folder holds from before sweeps verified their answers."""

from dataclasses import replace

from dca.errors import VerificationError
from dca.flow.loading import load
from dca.model.result import Relaxation, Status, relative_gap
from dca.studies.sweeps import answers, listening
from dca.studies.sweeps.allowance import unlimited
from dca.studies.sweeps.competitors import Algorithm
from dca.studies.sweeps.job import FAILED, Job, Report

_RELAX_GAP = 1e-8  # the default of `relax` when these runs were kept


def review(report: Report, job: Job, record: str) -> Report:
    """The report as it would be today, as far as that can be told without the algorithm."""
    algorithm = job.algorithm
    if report.source is None:  # it was too large to keep
        if algorithm.built_in and not algorithm.takes("solver"):
            return report
        return replace(report, status=Status.HEURISTIC.value, lower_bound=0.0)
    kept, question = report.source(), job.question(0.0, unlimited(job.game))
    mean = answers.expected_loss(kept, job.game, question.allowance)
    report = replace(report, spent=answers.spent(kept), expected_loss=mean)
    if algorithm.built_in:
        if not _doubtful(kept, algorithm):
            return report
        own = {"gap": _RELAX_GAP} if isinstance(kept, Relaxation) else {}
        question = question._replace(options=own | algorithm.options)
    load(lambda message: None)
    try:
        with listening.held_warnings() as heard:
            answer = answers.checked(kept, question)
    except VerificationError as error:
        message = f"VerificationError: {error}; to run it again, delete {record!r}"
        return Report(FAILED, error=message, reused=True)
    return replace(
        report,
        status=Status(answer.status).value,
        lower_bound=answer.lower_bound,
        certified=answers.certified(answer),
        source=report.source if answer is kept else answer,
        warnings=heard,
    )


def _doubtful(kept: answers.Answer, algorithm: Algorithm) -> bool:
    """Whether the bound or status rests on a solver's word that nothing confirmed."""
    if algorithm.options.get("method", "auto") != "auto":
        return True
    if isinstance(kept, Relaxation):
        asked = algorithm.options.get("gap", _RELAX_GAP)
        return kept.status == Status.OPTIMAL and relative_gap(kept.loss, kept.lower_bound) > asked
    return kept.method == "milp" or "solver's search" in kept.proof
