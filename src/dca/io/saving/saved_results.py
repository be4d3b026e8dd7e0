"""The `result` and `frontier` parts of a saved file.

Every field is named here rather than read off the classes, so that a change to a class cannot
change the format by accident.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from dca.common import checks
from dca.common.warning import warn
from dca.errors import InputError
from dca.io.saving import saved_certificate, saved_objective, saved_transfers, saved_values
from dca.io.saving.fields import Fields
from dca.model.frontier import Frontier
from dca.model.game import Game, view
from dca.model.objectives import CEILING_ROOM
from dca.model.result import (
    BicriteriaResult,
    BudgetResult,
    Guarantee,
    Progress,
    Result,
    Status,
    Trial,
)
from dca.proof.verify import verified_loss

_KINDS = {Result: "loss", BicriteriaResult: "bicriteria", BudgetResult: "budget"}
_COMMON = ("budget", "loss", "lower_bound", "runtime")
_PROGRESS = ("elapsed", "loss", "lower_bound")
_GUARANTEE = ("loss_factor", "budget_factor", "loss_bound")
_TRIAL = ("epsilon", "tau", "relaxed_loss")

_ROUNDING = 1e-11  # the share by which two sums of the same values may differ
# Releases have saved results that miss a target by 1e-9 of it. Those must open, with a warning.
_DOUBT = 2e-9


def encode(result: Any) -> dict[str, Any]:
    """One result as JSON's types, and NumPy arrays."""
    if type(result) not in _KINDS:
        raise InputError(
            f"result is a {type(result).__name__}; pass a Result, BudgetResult or Frontier, "
            "such as dca.evaluate(game, allocation)"
        )
    strategy = result.strategy
    stored = {
        "kind": _KINDS[type(result)],
        "status": str(result.status),
        "method": str(result.method),
        "proof": str(result.proof),
        **_numbers(result, _COMMON),
        "worst_attack": result.game._position(result.worst_attack),
    }
    stored |= saved_objective.encode(result.objective, getattr(result, "max_loss", None))
    stored[_measured(result)] = stored["loss"] if result.objective == "worst" else result._risk
    if isinstance(result, BudgetResult):
        stored |= _numbers(result, ("target",))
    else:
        stored["history"] = [_numbers(step, _PROGRESS) for step in result.history]
    if isinstance(result, BicriteriaResult):
        stored |= _numbers(result, ("epsilon", "tau"))
        stored["guarantee"] = _numbers(result.guarantee, _GUARANTEE)
        stored["trials"] = [_numbers(trial, (*_TRIAL, "loss")) for trial in result.trials]
    stored["allocation"] = strategy._resources
    stored["transfers"] = saved_transfers.encode(strategy)
    stored["certificate"] = saved_certificate.encode(result.certificate, result.game)
    return stored


def decode(stored: Fields, game: Game, version: int) -> Result | BudgetResult:
    """One result, checked against its game and against itself."""
    kind = stored.word("kind", _KINDS.values())
    common: dict[str, Any] = {
        "strategy": saved_transfers.decode(stored, game),
        "status": Status(stored.word("status", Status)),
        "method": stored.text("method"),
        "proof": stored.text("proof"),
        "worst_attack": view(game).attacks[stored.whole("worst_attack", len(game.attacks))],
        **{name: stored.amount(name) for name in _COMMON},
    }
    if version > 1:
        common["objective"] = saved_objective.objective(stored)
        if kind == "bicriteria" and common["objective"] != "worst":
            raise stored.fault("objective", "one of worst")
    result: Result | BudgetResult
    if kind == "budget":
        result = BudgetResult(**common, target=stored.amount("target"))
        _check_order(stored, "lower_bound", "budget")
        _check_order(stored, _measured(result), "target")
    else:
        history = tuple(Progress(*map(step.real, _PROGRESS)) for step in stored.parts("history"))
        if kind == "bicriteria":
            result = BicriteriaResult(**common, history=history, **_rounding(stored))
        else:
            result = Result(**common, history=history, max_loss=saved_objective.max_loss(stored))
        _check_order(stored, "lower_bound", _measured(result))
    _check_loss(stored, result)
    _check_figure(stored, _measured(result), result._risk)
    if stored.has("max_loss") and result.loss > stored.amount("max_loss") * CEILING_ROOM:
        raise stored.fault("loss", "at most max_loss")
    if isinstance(result, Result):
        _check_history(stored, result)
    if isinstance(result, BicriteriaResult):
        _check_guarantee(stored, result)
    if version == 1 or stored.raw("certificate") is None:
        return result
    return replace(result, certificate=saved_certificate.decode(stored.part("certificate"), game))


def decode_frontier(stored: list[Fields], game: Game, version: int) -> Frontier:
    """A frontier, checked for its order."""
    results = [decode(point, game, version) for point in stored]
    points = [result for result in results if isinstance(result, Result)]
    if not len(points) == len(results) > 0:
        raise InputError("frontier must hold at least one result, and none of the kind 'budget'")
    if len({(point.objective, point.max_loss) for point in points}) > 1:
        raise InputError("the frontier's results must all have the same objective and max_loss")
    name = _measured(points[0])
    steps = [(point.budget, point.value) for point in points]
    for (budget, loss), (next_budget, next_loss) in pairwise(steps):
        complaint = (
            f"the frontier goes from {name} {loss!r} at budget {budget!r} to "
            f"{next_loss!r} at {next_budget!r}, but its budgets must rise and its {name} not"
        )
        if next_budget < budget:
            raise InputError(complaint)
        _at_most(next_loss, loss, complaint)
    return Frontier(points)


def _measured(result: Result | BudgetResult) -> str:
    """The field that holds the strategy's loss by the measure of the objective."""
    return {"worst": "loss", "expected": "expected_loss"}.get(str(result.objective), "risk")


def _numbers(owner: object, names: tuple[str, ...]) -> dict[str, Any]:
    found = {name: getattr(owner, name) for name in names}
    return {
        name: None if number is None else saved_values.encode(checks.as_float(number))
        for name, number in found.items()
    }


def _rounding(stored: Fields) -> dict[str, Any]:
    return {
        "epsilon": stored.amount("epsilon"),
        "tau": stored.amount("tau"),
        "guarantee": Guarantee(*map(stored.part("guarantee").real, _GUARANTEE)),
        "trials": tuple(map(_trial, stored.parts("trials"))),
    }


def _trial(stored: Fields) -> Trial:
    epsilon, tau, relaxed_loss = map(stored.real, _TRIAL)
    loss = None if stored.raw("loss") is None else stored.real("loss")
    return Trial(epsilon, tau, relaxed_loss, loss)


def _at_most(low: float, high: float, complaint: str) -> None:
    if not low <= high * (1 + _DOUBT):
        raise InputError(complaint)
    if low > high * (1 + _ROUNDING):
        warn(f"{complaint}; solve it again before you rely on those digits")


def _check_order(stored: Fields, low: str, high: str) -> None:
    small, large = stored.amount(low), stored.amount(high)
    _at_most(small, large, f"{stored.name(low)} is {small!r}, above its {high} of {large!r}")


def _check_figure(stored: Fields, name: str, true: float) -> None:
    stated = stored.amount(name)
    complaint = f"{stored.name(name)} is {stated!r}, but the transfers give {true!r}"
    _at_most(max(true, stated), min(true, stated), complaint)


def _check_loss(stored: Fields, result: Result | BudgetResult) -> None:
    # Saved plans of billions of units can pass a limit by a few, and must still open.
    worst = verified_loss(result.game, result.strategy, result.budget, grain=0.0)
    _check_figure(stored, "loss", worst)
    named = result.strategy.response(result.worst_attack).loss
    complaint = f"names an attack that costs {named!r}, but the worst costs {worst!r}"
    _at_most(worst, named, f"{stored.name('worst_attack')} {complaint}")


def _check_history(stored: Fields, result: Result) -> None:
    """Only a warning, since a solver's false bound may have stayed in a release's history."""
    reached = stored.amount(_measured(result))
    bound = max((step.lower_bound for step in result.history), default=0.0)
    if bound > reached * (1 + _ROUNDING):
        warn(
            f"{stored.name('history')} has a lower bound of {bound!r}, but the strategy reaches "
            f"{reached!r}; do not rely on the history"
        )


def _check_guarantee(stored: Fields, result: BicriteriaResult) -> None:
    if not 0 < result.tau <= result.epsilon < 1:
        raise stored.fault("tau", "above 0 and at most epsilon, which must be below 1")
    least = Guarantee(1 / (1 - result.tau), 1 / result.epsilon, result.loss)
    for name, true, stated in zip(_GUARANTEE, least, result.guarantee, strict=True):
        _at_most(true, stated, f"{stored.name('guarantee')}.{name} is {stated!r}, below {true!r}")
    for i, trial in enumerate(result.trials):
        if trial.loss is not None:
            complaint = f"[{i}].loss is {trial.loss!r}, below the best loss of {result.loss!r}"
            _at_most(result.loss, trial.loss, stored.name("trials") + complaint)
