"""Testing the bound and the status that a user's algorithm claims.

A certificate settles a bound. Any other stands as far as a short run of our own confirms it.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from dca.algorithms.relax import relax
from dca.algorithms.solve import solve
from dca.common import checks
from dca.common.display import number
from dca.engine.settings import DEFAULT_GAP
from dca.errors import DcaError, VerificationError
from dca.model.certificate import Certificate
from dca.model.game import Game
from dca.model.objectives import CVaR, in_words
from dca.model.result import Relaxation, Result, Status, relative_gap
from dca.proof.verify_bound import verify_bound
from dca.studies.sweeps.allowance import Allowance, OutOfTime

A = TypeVar("A", Result, Relaxation)

ROUNDING = 1e-9  # relative, between two sums of the same numbers
SOLVER_TOLERANCE = 1e-6  # relative, between two runs that found the same optimum
# The run that tests a bound gets this many seconds, and this share of the function's own time.
_TEST_SECONDS, _TEST_SHARE = 1.0, 0.1


class Question(NamedTuple):
    """What the algorithm was asked, the sweep's common options, how long it took, and its clock."""

    game: Game
    budget: float
    options: Mapping[str, Any]
    runtime: float
    allowance: Allowance
    objective: str | CVaR = "worst"  # by which to measure an answer that claims no bound


class _Evidence(NamedTuple):
    """What a certificate shows, or our own run found."""

    loss: float = math.inf
    lower_bound: float = 0.0
    proof: str = ""
    certificate: Certificate | None = None


def objective(answer: Result | Relaxation) -> str | CVaR:
    """Which loss the answer's bound and status speak of."""
    return answer.objective if isinstance(answer, Result) else "worst"


def minimised(answer: Result | Relaxation) -> float:
    """The loss that the answer's bound and status speak of."""
    return answer.value if isinstance(answer, Result) else answer.loss


def tested(answer: A, question: Question) -> A:
    """An answer whose loss is verified, with as much of its bound and status as stands."""
    claim, found = checks.as_float(answer.lower_bound), _Evidence()
    if isinstance(answer, Result) and answer.certificate is not None:
        found = _proven(answer, answer.certificate, question)
        kept: dict[str, Any] = {"certificate": found.certificate}
        answer = replace(answer, **kept)
    if claim * (1 - ROUNDING) > found.lower_bound:
        trial = _evidence(answer, claim, question)
        found = trial if trial.lower_bound > found.lower_bound else found._replace(loss=trial.loss)
    loss = minimised(answer)
    least = min(loss, found.loss)
    if not 0 <= claim * (1 - SOLVER_TOLERANCE) <= least:
        warnings.warn(
            f"an algorithm claimed a lower bound of {number(claim)} at the budget "
            f"{number(question.budget)}, where a loss of {number(least)} is possible; its row "
            "shows a true bound instead",
            stacklevel=1,
        )
    if not 0 <= claim * (1 - ROUNDING) <= found.lower_bound:
        changes: dict[str, Any] = {"lower_bound": min(found.lower_bound, loss)}
        if isinstance(answer, Result):
            changes |= {"proof": found.proof, "history": (), "certificate": found.certificate}
        answer = replace(answer, **changes)
    gap = relative_gap(loss, answer.lower_bound)
    close = gap <= question.options.get("gap", DEFAULT_GAP) + ROUNDING
    if answer.status == Status.OPTIMAL and not close:
        return replace(answer, status=Status.HEURISTIC)
    return answer


def _proven(answer: Result, certificate: Certificate, question: Question) -> _Evidence:
    """What the answer's own certificate shows at the run's budget."""
    budget = question.budget
    try:
        question.allowance.admit(certificate, answer.game)
        bound = verify_bound(answer.game, certificate, budget)
        if certificate.objective != answer.objective:
            raise VerificationError(
                f"it bounds the {in_words(certificate.objective)}, not the "
                f"{in_words(answer.objective)}"
            )
        if not certificate.admits(answer.max_loss):
            raise VerificationError("it holds only under a max_loss that the result does not have")
    except (VerificationError, OutOfTime) as error:
        why = str(error) or "the time limit left too little time to check it"
        warnings.warn(f"an algorithm's certificate was dropped, since {why}", stacklevel=1)
        return _Evidence()
    proof = f"The algorithm's certificate proves a loss of at least {number(bound)}."
    return _Evidence(math.inf, bound, proof, replace(certificate, budget=budget))


def _evidence(answer: Result | Relaxation, claim: float, question: Question) -> _Evidence:
    """Run until the claim is confirmed or refuted, or the time is up."""
    confirms, refutes = claim * (1 - ROUNDING), claim * (1 - SOLVER_TOLERANCE)
    seconds = _TEST_SECONDS + _TEST_SHARE * question.runtime
    settings: dict[str, Any] = {
        "time_limit": min(seconds, float(question.allowance.for_a_search)),
        "callback": lambda state: state.lower_bound >= confirms or state.loss < refutes,
        "progress": False,
    }
    try:
        if isinstance(answer, Relaxation):
            relaxation = relax(question.game, question.budget, **settings)
            return _Evidence(relaxation.loss, relaxation.lower_bound)
        settings |= {"objective": answer.objective, "polish": False}
        settings |= {} if answer.max_loss is None else {"max_loss": answer.max_loss}
        result = solve(question.game, question.budget, gap=ROUNDING, threads=1, **settings)
    except DcaError:  # which says nothing about the answer
        return _Evidence()
    # A certificate counts nodes by position, and an equal game may list them in another order.
    certificate = result.certificate if answer.game is question.game else None
    return _Evidence(minimised(result), result.lower_bound, result.proof, certificate)
