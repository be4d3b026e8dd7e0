"""The `objective` and `max_loss` of a saved result or certificate. The defaults are left out."""

from typing import Any

from dca.common import checks
from dca.errors import InputError
from dca.io.saving.fields import Fields
from dca.model.objectives import NAMED, CVaR, objective_of


def written(objective: str | CVaR) -> Any:
    """An objective as JSON's types."""
    checked = objective_of(objective)
    return (
        {"tail": checked.tail, "weight": checked.weight} if isinstance(checked, CVaR) else objective
    )


def encode(objective: str | CVaR, max_loss: float | None) -> dict[str, Any]:
    """The two fields, as far as they are needed."""
    stored = {} if objective == "worst" else {"objective": written(objective)}
    return (
        stored if max_loss is None else stored | {"max_loss": checks.amount(max_loss, "max_loss")}
    )


def objective(stored: Fields) -> str | CVaR:
    """The objective of a result, a certificate or a sweep's record."""
    if not stored.has("objective"):
        return "worst"
    if not isinstance(stored.raw("objective"), dict):
        return stored.word("objective", NAMED)
    part = stored.part("objective")
    if sorted(part.names()) != ["tail", "weight"]:
        raise stored.fault("objective", "a word, or an object with a tail and a weight")
    tail, weight = part.amount("tail"), part.amount("weight")
    try:
        return CVaR(tail=tail, weight=weight)
    except InputError as error:
        raise InputError(f"in {part.place}, {str(error).partition('; ')[0]}") from error


def max_loss(stored: Fields) -> float | None:
    """Its ceiling."""
    return stored.amount("max_loss") if stored.has("max_loss") else None
