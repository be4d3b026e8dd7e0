"""What a user's algorithm returned, held against the run's game and budget."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from dca.algorithms.evaluate import RESPONSE_GAP, BestOnDemand, evaluated
from dca.algorithms.relax import Shares
from dca.common import checks
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.settings import checked_settings
from dca.errors import InputError, VerificationError
from dca.model.game import Game, rules_of, view
from dca.model.objectives import CEILING_ROOM, objective_of
from dca.model.result import BaseResult, Relaxation, Result, Status
from dca.model.strategy import Strategy, allocation_array
from dca.proof.verify import verified_allocation, verify
from dca.studies.sweeps.allowance import Allowance, OutOfTime
from dca.studies.sweeps.claims import ROUNDING, SOLVER_TOLERANCE, Question, objective, tested

Answer = Result | Relaxation
# The expected loss takes every response. Beyond this many hits, that can take longer than the run.
_MOST_HITS = 10**6


def spent(answer: Answer) -> float:
    """The total that an answer allocates."""
    if isinstance(answer, Relaxation):
        return math.fsum(amount for _, amount in answer.allocation.items())
    return answer.strategy.spent


def is_small(game: Game) -> bool:
    """Whether a run is worth the time for an expected loss that it did not minimise."""
    return view(game).hits.nnz <= _MOST_HITS


def expected_loss(answer: Answer, game: Game, allowance: Allowance) -> float | None:
    """The answer's expected loss in this game, if it is at hand or there is time to work it out."""
    if isinstance(answer, Relaxation) or not _same_game(answer.game, game):
        return None
    if objective(answer) != "worst":  # its value has taken every loss already
        return answer.expected_loss
    try:
        return allowance.timed(answer.strategy).expected_loss if is_small(game) else None
    except OutOfTime:
        return None


def certified(answer: Answer) -> bool:
    """Whether a certificate covers the answer's bound."""
    return isinstance(answer, Result) and answer.certified


def allocation_in(raw: Any, game: Game) -> Any:
    """What the sweep must score: a mapping or a pandas Series, and otherwise None.

    A strategy from `evaluate` may search for each response when asked, which no limit would cover.
    """
    strategy = raw.strategy if isinstance(raw, BaseResult) else raw
    if isinstance(strategy, Strategy) and isinstance(strategy._responder, BestOnDemand):
        return strategy.allocation if _same_game(strategy.game, game) else None
    return raw if hasattr(raw, "items") else None


def score(allocation: Any, question: Question) -> tuple[Result, bool]:
    """A plain allocation's value under the best responses, and whether the limit cut that short."""
    resources = _check_spending(allocation, question)
    monitor = Monitor(question.allowance.for_a_search)
    solver, threads = question.options.get("solver", "highs"), question.options.get("threads")
    settings = checked_settings("auto", solver, True, RESPONSE_GAP, 0, threads)
    scored = evaluated(
        question.game, resources, question.objective, settings, monitor, every_response=False
    )
    unbounded = replace(
        scored,
        budget=question.budget,
        lower_bound=0.0,
        status=_unproven(scored),
        proof="",
        history=(),
    )
    return unbounded, scored.status == Status.TIME_LIMIT


def checked(raw: object, question: Question) -> Answer:
    """The answer, saying only what is true of the run. Raises if it breaks a rule of the run."""
    if isinstance(raw, Relaxation):
        return _relaxation(raw, question)
    if isinstance(raw, BaseResult):
        return _outcome(raw, question)
    if isinstance(raw, Strategy):
        return _unbounded(raw, _verified_loss(raw, question), question)
    raise InputError(
        f"the algorithm returned a {type(raw).__name__}; return a Result, a Relaxation, a "
        "Strategy, or an allocation such as {node: amount}"
    )


def _outcome(outcome: BaseResult, question: Question) -> Result:
    loss = _verified_loss(outcome.strategy, question)
    _check_loss(outcome.loss, loss, ROUNDING * loss)
    # The bound of `evaluate` speaks of one allocation, and that of `min_budget` of a budget.
    bounds_the_game = isinstance(outcome, Result) and outcome.method != "evaluate"
    same_game = _same_game(outcome.game, question.game)
    if not (bounds_the_game and same_game and outcome.budget >= question.budget):
        return _unbounded(outcome.strategy, loss, question, outcome)
    assert isinstance(outcome, Result)
    _check_question(outcome)
    if outcome.strategy.response(outcome.worst_attack).loss < loss * (1 - ROUNDING):
        raise VerificationError(
            f"the algorithm names {checks.shown(outcome.worst_attack)} as the worst attack, but "
            "another costs more; name that one, or return the strategy alone"
        )
    if outcome.budget > question.budget:  # its bound holds here too, but a guarantee would not
        same = {part.name: getattr(outcome, part.name) for part in fields(Result)}
        outcome = replace(Result(**same), budget=question.budget)
    return tested(outcome, question)


def _check_question(result: Result) -> None:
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


def _relaxation(relaxation: Relaxation, question: Question) -> Relaxation:
    game = question.game
    same_game = not isinstance(relaxation.x, Shares) or _same_game(relaxation.x.game, game)
    resources, presolved = _check_spending(relaxation.allocation, question), PresolvedGame(game)
    loss = (
        Shares(presolved, resources / presolved.resource_unit).worst_loss() * presolved.value_unit
    )
    tolerance = SOLVER_TOLERANCE * loss + ROUNDING * game.network.total_value
    _check_loss(relaxation.loss, loss if same_game else max(loss, relaxation.loss), tolerance)
    if not (same_game and relaxation.budget >= question.budget):
        status = _unproven(relaxation)
        return replace(relaxation, budget=question.budget, lower_bound=0.0, status=status)
    if relaxation.budget > question.budget:
        relaxation = replace(relaxation, budget=question.budget)
    return tested(relaxation, question)


def _unbounded(
    strategy: Strategy, loss: float, question: Question, origin: BaseResult | None = None
) -> Result:
    """A strategy as a result that claims nothing but its loss."""
    losses = strategy.losses
    return Result(
        strategy=strategy,
        budget=question.budget,
        loss=loss,
        lower_bound=0.0,
        status=Status.HEURISTIC if origin is None else _unproven(origin),
        runtime=question.runtime if origin is None else origin.runtime,
        method="strategy" if origin is None else origin.method,
        worst_attack=max(losses, key=losses.__getitem__),
        proof="",
        objective=question.objective if _same_game(strategy.game, question.game) else "worst",
    )


def _unproven(answer: BaseResult | Relaxation) -> Status:
    """The status of an answer whose bound says nothing about the run."""
    return Status.INTERRUPTED if answer.status == Status.INTERRUPTED else Status.HEURISTIC


def _verified_loss(strategy: Strategy, question: Question) -> float:
    checks.instance(strategy, "the result's strategy", Strategy, "pass Strategy(game, allocation)")
    strategy = question.allowance.timed(strategy)
    loss = verify(strategy.game, strategy, question.budget)
    if not _same_game(strategy.game, question.game):
        # A baseline may play a harder variant, such as the isolated network, but no easier one.
        try:
            holds = verify(question.game, strategy, question.budget) <= loss
        except InputError:
            holds = False
        if not holds:
            raise VerificationError(
                "the algorithm's answer is for another game, and does not hold in the run's; "
                "return its allocation to have it scored here, or add the other game to the sweep"
            )
    return loss


def _check_spending(allocation: Any, question: Question) -> np.ndarray:
    network = question.game.network
    resources = allocation_array(network, allocation)
    verified_allocation(question.game, network._by_label(resources), question.budget)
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
    """All that decides a loss, whatever the order of the nodes."""
    network = game.network
    arcs = dict(network.weights)
    if not network.directed:
        arcs |= {(v, u): weight for (u, v), weight in arcs.items()}
    rules = {rule: getattr(game, rule) for rule in rules_of(game)}
    return network.thresholds, network.values, arcs, game.attacks, rules
