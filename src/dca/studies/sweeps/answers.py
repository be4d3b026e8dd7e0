"""What an algorithm returned, held against the run's game and budget.

`verify` settles a loss, and `verify_bound` a bound. A bound without a certificate counts as 0.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dca.algorithms.evaluate import RESPONSE_GAP, evaluated
from dca.algorithms.refusal import refuse_depot_rules
from dca.algorithms.relax import Shares
from dca.common import checks
from dca.common.display import number
from dca.common.tolerances import PRECISION, SOLVER_TOLERANCE
from dca.common.warning import warn
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.best_response import BestOnDemand
from dca.engine.settings import DEFAULT_GAP, checked_settings
from dca.errors import InputError, VerificationError
from dca.model.certificate import Certificate
from dca.model.game import Game, rules_of, view
from dca.model.objectives import CEILING_ROOM, CVaR, in_words, objective_of
from dca.model.result import BaseResult, Relaxation, Result, Status
from dca.model.strategy import Strategy, allocation_array
from dca.proof.verify import verified_allocation, verify
from dca.proof.verify_bound import verify_bound
from dca.studies.sweeps.allowance import Allowance, OutOfTime
from dca.studies.sweeps.rows import Answer, Summary

A = TypeVar("A", bound=Answer)

# The expected loss takes every response. Beyond this many hits, that can take longer than the run.
_MOST_HITS = 10**6
_INSTEAD = "to run one of dca's own algorithms, pass its name or a functools.partial of it"


class Assignment(NamedTuple):
    """What the algorithm was asked, the sweep's common options, and the time taken and left."""

    game: Game
    budget: float
    objective: str | CVaR  # by which to measure an answer that claims no bound
    options: Mapping[str, Any]
    runtime: float
    allowance: Allowance


def summary_of(answer: Answer, asked: Assignment, responses: str) -> Summary:
    """The row of an answer that is ours, or has been checked."""
    loss = float(answer.loss)
    summary = Summary(
        status=Status(answer.status).value,
        loss=loss,
        lower_bound=float(answer.lower_bound),
        runtime=asked.runtime,
        spent=math.fsum(amount for _, amount in answer.allocation.items()),
        objective="worst",
        value=loss,
        responses="relaxed",
    )
    if isinstance(answer, Relaxation):
        return summary
    opens = view(asked.game).opening_cost.any() or answer.strategy.opening_cost
    return replace(
        summary,
        certified=answer.certified,
        objective=answer.objective,
        expected_loss=_expected_loss(answer, asked),
        value=float(answer.value),
        max_loss=None if answer.max_loss is None else float(answer.max_loss),
        opening_cost=answer.strategy.opening_cost if opens else None,
        responses=responses,
    )


def is_small(game: Game) -> bool:
    """Whether a row has the expected loss even if its run did not need it."""
    return view(game).hits.nnz <= _MOST_HITS


def _expected_loss(result: Result, asked: Assignment) -> float | None:
    if not _same_game(result.game, asked.game):
        return None
    if result.objective != "worst":  # its value has taken every response already
        return result.expected_loss
    with suppress(OutOfTime):
        if is_small(asked.game):
            return asked.allowance.timed(result.strategy).expected_loss
    return None


def allocation_in(raw: Any, game: Game) -> Any:
    """What the sweep must score: a mapping or a pandas Series, and otherwise None.

    A strategy from `evaluate` may search for each response when asked, which no limit would cover.
    """
    strategy = raw.strategy if isinstance(raw, BaseResult) else raw
    if isinstance(strategy, Strategy) and isinstance(strategy._responder, BestOnDemand):
        return strategy.allocation if _same_game(strategy.game, game) else None
    return raw if hasattr(raw, "items") else None


def scored(allocation: Any, asked: Assignment) -> tuple[Result, bool]:
    """A plain allocation's value under the best responses, and whether the limit cut that short."""
    resources, options = _check_spending(allocation, asked), asked.options
    monitor = Monitor(asked.allowance.for_scoring)
    solver, threads = options.get("solver", "highs"), options.get("threads")
    settings = checked_settings("auto", solver, True, RESPONSE_GAP, 0, threads)
    result = evaluated(
        asked.game, resources, asked.objective, settings, monitor, every_response=False
    )
    return replace(without_bound(result), budget=asked.budget), result.status == Status.TIME_LIMIT


def checked(raw: object, asked: Assignment) -> Answer:
    """The answer, saying only what is true of the run. Raises if it breaks a rule of the run."""
    if isinstance(raw, Relaxation):
        return _relaxation(raw, asked)
    if isinstance(raw, BaseResult):
        return _result(raw, asked)
    if isinstance(raw, Strategy):
        return _unbounded(raw, _verified_loss(raw, asked), asked)
    raise InputError(
        f"the algorithm returned a {type(raw).__name__}; return a Result, a Relaxation, a "
        "Strategy, or an allocation such as {node: amount}"
    )


def without_bound(answer: A) -> A:
    """The same answer, claiming nothing but its loss."""
    changes: dict[str, Any] = {"lower_bound": 0.0, "status": _unproven(answer)}
    if isinstance(answer, Result):
        changes |= {"proof": "", "history": (), "certificate": None}
    return replace(answer, **changes)


def _result(result: BaseResult, asked: Assignment) -> Result:
    loss = _verified_loss(result.strategy, asked)
    _check_loss(result.loss, loss, PRECISION * loss)
    if (
        not isinstance(result, Result)  # the bound of `min_budget` speaks of a budget
        or result.method == "evaluate"  # and this one of a single allocation
        or result.budget < asked.budget
        or not _same_game(result.game, asked.game)
    ):
        return _unbounded(result.strategy, loss, asked, result)
    _check_objective(result)
    if result.strategy.response(result.worst_attack).loss < loss * (1 - PRECISION):
        raise VerificationError(
            f"the algorithm names {checks.shown(result.worst_attack)} as the worst attack, but "
            "another costs more; name that one, or return the strategy alone"
        )
    if result.budget > asked.budget:  # its bound holds here too, but a guarantee would not
        same = {part.name: getattr(result, part.name) for part in fields(Result)}
        result = replace(Result(**same), budget=asked.budget)
    asked.allowance.admit(result.certificate, result.game)
    result = _with_proven_bound(result)
    close = result.gap <= asked.options.get("gap", DEFAULT_GAP) + PRECISION
    if result.status == Status.OPTIMAL and not close:
        return replace(result, status=Status.HEURISTIC)
    return result


def _with_proven_bound(result: Result) -> Result:
    """The result with as much of its bound as its certificate proves."""
    certificate, claim = _checked_certificate(result), checks.as_float(result.lower_bound)
    result = replace(result, certificate=certificate, lower_bound=claim)
    if claim == 0 or (claim > 0 and result.certified):
        return result
    warn(
        "an algorithm claimed a lower bound that no certificate covers, so its row shows only "
        f"what is proven; return it with the certificate from dca.certify, or {_INSTEAD}"
    )
    bound = 0.0 if certificate is None else min(certificate.bound, result.value)
    proof = f"The algorithm's certificate proves a loss of at least {number(bound)}."
    return replace(result, lower_bound=bound, proof=proof if bound else "", history=())


def _checked_certificate(result: Result) -> Certificate | None:
    """The result's certificate, if it holds for the result's game, budget and objective."""
    if (certificate := result.certificate) is None:
        return None
    try:
        bound = verify_bound(result.game, certificate, result.budget)
        if certificate.objective != result.objective:
            raise VerificationError(
                f"it bounds the {in_words(certificate.objective)}, not the "
                f"{in_words(result.objective)}"
            )
        if not certificate.admits(result.max_loss):
            raise VerificationError("it holds only under a max_loss that the result does not have")
    except VerificationError as error:
        warn(f"an algorithm's certificate was dropped, since {error}")
        return None
    return replace(certificate, bound=bound, budget=result.budget)


def _relaxation(relaxation: Relaxation, asked: Assignment) -> Relaxation:
    refuse_depot_rules(game := asked.game, "a Relaxation")
    same_game = not isinstance(relaxation.x, Shares) or _same_game(relaxation.x.game, game)
    resources, presolved = _check_spending(relaxation.allocation, asked), PresolvedGame(game)
    loss = (
        Shares(presolved, resources / presolved.resource_unit).worst_loss() * presolved.value_unit
    )
    tolerance = SOLVER_TOLERANCE * loss + PRECISION * game.network.total_value
    _check_loss(relaxation.loss, loss if same_game else max(loss, relaxation.loss), tolerance)
    if same_game and relaxation.budget >= asked.budget and relaxation.lower_bound:
        warn(f"a relaxation has no certificate, so its row shows the bound 0; {_INSTEAD}")
    return replace(without_bound(relaxation), budget=asked.budget)


def _unbounded(
    strategy: Strategy, loss: float, asked: Assignment, origin: BaseResult | None = None
) -> Result:
    """A strategy as a result that claims nothing but its loss."""
    losses = strategy.losses
    return Result(
        strategy=strategy,
        budget=asked.budget,
        loss=loss,
        lower_bound=0.0,
        status=Status.HEURISTIC if origin is None else _unproven(origin),
        runtime=asked.runtime if origin is None else origin.runtime,
        method="strategy" if origin is None else origin.method,
        worst_attack=max(losses, key=losses.__getitem__),
        proof="",
        objective=asked.objective if _same_game(strategy.game, asked.game) else "worst",
    )


def _unproven(answer: BaseResult | Relaxation) -> Status:
    """The status of an answer whose bound says nothing about the run."""
    return Status.INTERRUPTED if answer.status == Status.INTERRUPTED else Status.HEURISTIC


def _verified_loss(strategy: Strategy, asked: Assignment) -> float:
    checks.instance(strategy, "the result's strategy", Strategy, "pass Strategy(game, allocation)")
    strategy = asked.allowance.timed(strategy)
    loss = verify(strategy.game, strategy, asked.budget)
    if not _same_game(strategy.game, asked.game):
        # A baseline may play a harder variant, such as the isolated network, but no easier one.
        try:
            holds = verify(asked.game, strategy, asked.budget) <= loss
            holds &= Strategy(asked.game, strategy.allocation).opening_cost <= strategy.opening_cost
        except InputError:
            holds = False
        if not holds:
            raise VerificationError(
                "the algorithm's answer is for another game, and does not hold in the run's; "
                "return its allocation to have it scored here, or add the other game to the sweep"
            )
    return loss


def _check_objective(result: Result) -> None:
    """A result must name a known objective, and keep to its own ceiling."""
    try:
        objective_of(result.objective)
        ceiling = (
            math.inf if result.max_loss is None else checks.amount(result.max_loss, "max_loss")
        )
    except InputError as error:
        raise InputError(f"the result's {error}") from None
    if result.loss > ceiling * CEILING_ROOM:
        raise VerificationError(
            f"the algorithm's result has a max_loss of {ceiling!r}, but loses {result.loss!r}; "
            "leave max_loss out of it, or return the strategy alone"
        )


def _check_spending(allocation: Any, asked: Assignment) -> np.ndarray:
    network = asked.game.network
    resources = allocation_array(network, allocation)
    verified_allocation(asked.game, network._by_label(resources), asked.budget)
    return resources


def _check_loss(reported: object, true: float, tolerance: float) -> None:
    if not abs(checks.as_float(reported) - true) <= tolerance:
        raise VerificationError(
            f"the algorithm reports a loss of {checks.shown(reported)}, but its answer loses "
            f"{true!r}; report that, or return the allocation alone"
        )


def _same_game(played: Game, game: Game) -> bool:
    return played is game or _rules(played) == _rules(game)


def _rules(game: Game) -> tuple[object, ...]:
    """All that decides a value, whatever the order of the nodes."""
    network, costs = game.network, game.transfer_cost
    arcs = {edge: (weight, costs[edge]) for edge, weight in network.weights.items()}
    if not network.directed:
        arcs |= {(v, u): numbers for (u, v), numbers in arcs.items()}
    rules = {rule: getattr(game, rule) for rule in rules_of(game) if rule != "transfer_cost"}
    return network.thresholds, network.values, arcs, game.attacks, rules
