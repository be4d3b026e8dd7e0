"""A result in a saved file: its figures, its strategy and its certificate.

The schema names every field, so that a change to a class cannot change the format by accident.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from msgspec import UNSET
from msgspec.structs import astuple

from dca import check_result
from dca.check_result import Claims
from dca.common import checks
from dca.common.warning import warn
from dca.errors import InputError, TooLargeError, VerificationError
from dca.io.saving import schema, values
from dca.model.certificate import Certificate, as_stored, from_stored, stored_question
from dca.model.game import Game, view
from dca.model.moves import Listing, Moves, StoredMoves, for_every_attack, source_of
from dca.model.objectives import CVaR
from dca.model.result import BicriteriaResult, BudgetResult, Guarantee, Progress, Result, Trial
from dca.model.strategy import Strategy
from dca.proof.array_game import ArrayGame
from dca.proof.verify import verified_losses
from dca.proof.verify_bound import verify_bound

_KINDS = {Result: "loss", BicriteriaResult: "bicriteria", BudgetResult: "budget"}
_ANY_KIND: Any = schema.ResultFields | schema.BicriteriaFields | schema.BudgetFields
_NUMBERS = ("loss", "lower_bound", "runtime")


def encode(result: Any) -> dict[str, Any]:
    """One result as JSON's types, and NumPy arrays. It may still be false."""
    if type(result) not in _KINDS:
        raise InputError(
            f"result is a {type(result).__name__}; pass a Result, BudgetResult or Frontier, "
            "such as dca.evaluate(game, allocation)"
        )
    stored = {
        "kind": _KINDS[type(result)],
        "status": str(result.status),
        "method": values.encode(str(result.method)),
        "proof": values.encode(str(result.proof)),
        "budget": None if result.budget == math.inf else _numbers(result, ["budget"])["budget"],
        **_numbers(result, _NUMBERS),
        "worst_attack": result.game._position(result.worst_attack),
        **stored_question(result.objective, getattr(result, "max_loss", None)),
    }
    if result.objective != "worst":
        stored["expected_loss" if result.objective == "expected" else "risk"] = result._risk
    if isinstance(result, BudgetResult):
        stored |= _numbers(result, ["target"])
    else:
        if view(result.game).opening_cost.any():
            stored |= _numbers(result, ["value"])
        stored["history"] = [_record(step, schema.ProgressFields) for step in result.history]
    if isinstance(result, BicriteriaResult):
        stored |= _numbers(result, ["epsilon", "tau"])
        stored["guarantee"] = _record(result.guarantee, schema.GuaranteeFields)
        stored["trials"] = [_record(trial, schema.TrialFields) for trial in result.trials]
    stored["allocation"] = result.strategy._resources
    stored["transfers"] = _stored_transfers(result.strategy)
    stored["certificate"] = None
    if (proof := result.certificate) is not None:
        checks.instance(proof, "certificate", Certificate, "pass dca.certify(result), or None")
        budget = checks.budget(proof.budget, "the certificate's budget")
        stored["certificate"] = as_stored(proof, budget)
    return stored


def _record(owner: object, fields: Any) -> dict[str, Any]:
    return _numbers(owner, fields.__struct_fields__)


def _numbers(owner: object, names: Iterable[str]) -> dict[str, Any]:
    found = {name: getattr(owner, name) for name in names}
    return {
        name: None if number is None else values.encode(checks.as_float(number))
        for name, number in found.items()
    }


def _stored_transfers(strategy: Strategy) -> list[dict[str, Any]]:
    responder, entries = for_every_attack(strategy._responder), []
    for attack in range(len(strategy.game.attacks)):
        source = source_of(responder, attack)
        entries.append(responder(attack)._asdict() if source == attack else {"like": source})
    return entries


def decode(content: dict[str, Any], place: str, game: Game) -> tuple[Result | BudgetResult, Claims]:
    """One result, checked against its game and against itself, and its claims."""
    stored = schema.checked(content, _ANY_KIND, place)
    strategy, budget = _strategy(stored, place, game), schema.limit(stored.budget)
    # Saved plans of billions of units can pass a limit by a few, and must still open.
    taken = verified_losses(game, strategy, budget, grain=0.0)
    claims = Claims(content, place, taken, ArrayGame(view(game)))
    warn_of(claims.doubts())
    objective, max_loss = _question(stored)
    common: dict[str, Any] = {
        **{name: getattr(stored, name) for name in ("status", "method", "proof", *_NUMBERS)},
        "strategy": strategy,
        "budget": budget,
        "worst_attack": view(game).attacks[stored.worst_attack],
        "objective": objective,
        "certificate": _certificate(stored.certificate, f"{place}.certificate", game),
    }
    if isinstance(stored, schema.BudgetFields):
        return BudgetResult(**common, target=stored.target), claims
    common["history"] = _history(stored, claims)
    if not isinstance(stored, schema.BicriteriaFields):
        return Result(**common, max_loss=max_loss), claims
    common["guarantee"] = Guarantee(*_figures(stored.guarantee))
    common["trials"] = tuple(Trial(*_figures(trial)) for trial in stored.trials)
    return BicriteriaResult(**common, epsilon=stored.epsilon, tau=stored.tau), claims


def warn_of(doubts: Iterable[str]) -> None:
    """Releases have saved results that miss a target in its last digits. Those must open."""
    for doubt in doubts:
        warn(f"{doubt}; solve it again before you rely on those digits")


def _figures(stored: Any) -> list[Any]:
    return [None if x is None else float(x) for x in astuple(stored)]


def _question(stored: schema.QuestionFields) -> tuple[str | CVaR, float | None]:
    given = stored.objective
    objective = given if isinstance(given, str) else CVaR(tail=given.tail, weight=given.weight)
    return objective, None if stored.max_loss is UNSET else stored.max_loss


def _history(stored: schema.ResultFields, claims: Claims) -> tuple[Progress, ...]:
    """A false bound gets only a warning, since releases have kept a solver's in the history."""
    history = tuple(Progress(*_figures(step)) for step in stored.history)
    bound = max((step.lower_bound for step in history), default=0.0)
    if bound > claims.reached * (1 + check_result.ROUNDING):
        warn(
            f"{claims.place}.history has a lower bound of {bound!r}, but the strategy reaches "
            f"{claims.reached!r}; do not rely on the history"
        )
    return history


def _strategy(stored: schema.OutcomeFields, place: str, game: Game) -> Strategy:
    """`verify` has yet to check it."""
    m, n = view(game).hits.shape
    schema.check_length(stored.allocation, n, f"{place}.allocation")
    schema.check_length(stored.transfers, m, f"{place}.transfers")
    sources, full = list(range(m)), []
    for attack, entry in enumerate(stored.transfers):
        lists = entry.senders, entry.receivers, entry.amounts
        unset = (lists[0] is UNSET) + (lists[1] is UNSET) + (lists[2] is UNSET)
        if entry.like is UNSET and not unset:
            full.append(lists)
        elif entry.like is not UNSET and unset == len(lists):
            sources[attack] = entry.like if entry.like != attack else m
        else:
            raise InputError(
                f"{place}.transfers[{attack}] must have either senders, receivers and amounts, "
                "or like"
            )
    for attack, source in enumerate(sources):
        if source >= m or sources[source] != source:
            raise InputError(
                f"{place}.transfers[{attack}].like must be the position of an attack whose "
                "transfers are in full"
            )
    own = np.flatnonzero(np.array(sources) == np.arange(m))

    def called(name: str) -> Callable[[int], str]:
        return lambda i: f"{place}.transfers[{own[i]}].{name}"

    senders, receivers, amounts = zip(*full, strict=True)
    lengths, sent = schema.joined(amounts, schema.Amounts, called("amounts"))
    moves = Moves(
        schema.joined_positions(senders, n, called("senders"), lengths)[1],
        schema.joined_positions(receivers, n, called("receivers"), lengths)[1],
        sent,
    )
    starts = np.append(0, np.cumsum(np.bincount(own, lengths, m).astype(np.int64)))
    responder = StoredMoves(view(game), Listing(range(m), starts, moves), sources)
    return Strategy._of(game, stored.allocation, responder)


def _certificate(
    stored: schema.CertificateFields | None, place: str, game: Game
) -> Certificate | None:
    """One that holds for this game, at its own budget."""
    if stored is None:
        return None
    if len(stored.tree) > check_result.MAX_STEPS:
        raise TooLargeError(
            f"{place}.tree has {len(stored.tree):,} steps, and the limit is "
            f"{check_result.MAX_STEPS:,}"
        )
    try:
        root = from_stored(map(schema.given, stored.tree))
        budget = schema.limit(stored.budget)
        proof = Certificate(stored.bound, budget, stored.step, root, *_question(stored))
        verify_bound(game, proof, budget)
    except VerificationError as error:
        raise InputError(f"{place} does not hold: {error}") from error
    return proof
