"""The fields of a saved file, and their types. msgspec checks them, and names a fault's place.

What depends on the game, such as the range of a position, is checked where the part is decoded.
"""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Annotated, Any, Literal, Self, TypeVar

import msgspec
import numpy as np
from msgspec import UNSET, Meta, Struct, UnsetType

from dca.common import checks
from dca.errors import InputError
from dca.io.saving import values
from dca.model.result import Status

_T = TypeVar("_T")

Amount = Annotated[float, Meta(ge=0, le=sys.float_info.max)]
Limit = Amount | None  # null is no limit
Whole = Annotated[int, Meta(ge=0)]
Amounts = np.ndarray[Any, np.dtype[np.float64]]
Positions = np.ndarray[Any, np.dtype[np.int32]]


class Figure(float):
    """A number in the record of a run, where infinity is allowed."""

    def __new__(cls, stored: Any) -> Self:
        if type(number := values.decode(stored)) not in (int, float):
            raise TypeError("expected a number")
        return super().__new__(cls, number if type(number) is float else checks.as_float(number))


class Values(list[Any]):
    """Labels or attributes, with the types that they had."""

    def __init__(self, stored: Any) -> None:
        if not isinstance(stored, list):
            raise TypeError("expected a list")
        try:
            self.extend(map(values.decode, stored))
        except ValueError as error:
            raise ValueError(f"entry {len(self)} cannot be read: {error}") from error


class Label:
    """The name of an attack or an attribute."""

    def __init__(self, stored: Any) -> None:
        self.value = values.decode(stored)
        hash(self.value)  # a list is no label


class GamePart(Struct, forbid_unknown_fields=True):
    """An unknown field here might be a rule, so that ignoring it would give another game."""


class AttributeFields(Struct):
    name: Label
    at: Positions
    values: Values


class NetworkFields(GamePart):
    directed: bool
    nodes: Values
    thresholds: Amounts
    values: Amounts
    sources: Positions
    targets: Positions
    weights: Amounts
    graph_attributes: list[AttributeFields]
    node_attributes: list[AttributeFields]
    edge_attributes: list[AttributeFields]


class AttackFields(GamePart):
    name: Label
    hits: Any  # see `joined`


class OwnNumberFields(GamePart):
    attacks: Positions
    nodes: Positions
    numbers: Amounts


class RuleFields(GamePart):
    minimum: Amounts | UnsetType = UNSET
    capacity: list[Limit] | UnsetType = UNSET
    unit: Annotated[float, Meta(gt=0, le=sys.float_info.max)] | UnsetType = UNSET
    thresholds: OwnNumberFields | UnsetType = UNSET
    values: OwnNumberFields | UnsetType = UNSET
    probabilities: Amounts | UnsetType = UNSET
    partial: bool | UnsetType = UNSET
    max_sites: Whole | UnsetType = UNSET
    opening_cost: Amounts | UnsetType = UNSET
    transfer_cost: Amounts | UnsetType = UNSET


class GameFields(GamePart):
    network: NetworkFields
    k: Whole | UnsetType = UNSET
    attacks: Annotated[list[AttackFields], Meta(min_length=1)] | UnsetType = UNSET
    rules: RuleFields | UnsetType = UNSET


class CVaRFields(Struct, forbid_unknown_fields=True):
    tail: Annotated[float, Meta(gt=0, le=1)]
    weight: Annotated[float, Meta(ge=0, le=1)]


class QuestionFields(Struct, kw_only=True):
    """What a result or a certificate speaks of."""

    objective: Literal["worst", "expected"] | CVaRFields = "worst"
    max_loss: Amount | UnsetType = UNSET


class StepFields(Struct):
    """Each kind of step has some of these."""

    attack: Whole | UnsetType = UNSET
    node: Whole | UnsetType = UNSET
    units: Whole | UnsetType = UNSET
    site: Whole | UnsetType = UNSET
    attacks: Positions | UnsetType = UNSET
    nodes: Positions | UnsetType = UNSET
    prices: Amounts | UnsetType = UNSET
    parts: Whole | UnsetType = UNSET
    extra: Annotated[list[Amount], Meta(min_length=1)] | UnsetType = UNSET
    levels: Annotated[list[Amount], Meta(min_length=1)] | UnsetType = UNSET
    budget_price: Amount | UnsetType = UNSET


class CertificateFields(QuestionFields):
    bound: Amount
    budget: Limit
    step: Amount
    tree: list[StepFields]


class TransferFields(Struct):
    """Either the three lists, which are for `joined`, or `like`."""

    senders: Any = UNSET
    receivers: Any = UNSET
    amounts: Any = UNSET
    like: Whole | UnsetType = UNSET


class ProgressFields(Struct):
    elapsed: Figure
    loss: Figure
    lower_bound: Figure


class GuaranteeFields(Struct):
    loss_factor: Figure
    budget_factor: Figure
    loss_bound: Figure


class TrialFields(Struct):
    epsilon: Figure
    tau: Figure
    relaxed_loss: Figure
    loss: Figure | None


class OutcomeFields(QuestionFields, tag_field="kind"):
    """The checker's `Claims` reads the rest: `expected_loss` or `risk`, and `value`."""

    status: Status
    method: str
    proof: str
    budget: Limit
    loss: Amount
    lower_bound: Amount
    runtime: Amount
    worst_attack: Whole
    allocation: Amounts
    transfers: list[TransferFields]
    certificate: CertificateFields | None


class ResultFields(OutcomeFields, tag="loss"):
    history: list[ProgressFields]


class BicriteriaFields(ResultFields, tag="bicriteria"):
    epsilon: Amount
    tau: Amount
    guarantee: GuaranteeFields
    trials: list[TrialFields]


class BudgetFields(OutcomeFields, tag="budget"):
    target: Amount


class DocumentFields(Struct):
    """A result's fields are checked once its version has been allowed for."""

    version: Annotated[int, Meta(ge=1)]
    game: GameFields
    result: dict[str, Any] | UnsetType = UNSET
    frontier: list[dict[str, Any]] | UnsetType = UNSET


def checked(content: Any, kind: type[_T], place: str = "") -> _T:
    """Parsed JSON as this kind of object. `place` is where it stands, such as "frontier[2]"."""
    try:
        return msgspec.convert(content, kind, dec_hook=_converted)
    except msgspec.ValidationError as error:
        fault, found, inner = str(error).rpartition(" - at `$")
        fault, inner = (fault, inner[:-1]) if found else (inner, "")
        place = f"{place}{inner}".lstrip(".") or "the file"
        raise InputError(f"in {place}, {fault[:1].lower()}{fault[1:]}") from None
    except UnicodeEncodeError as error:  # msgspec's, for a lone surrogate in a key or a fixed word
        raise InputError(f"in {place or 'the file'}, {error.object!a} is not valid text") from None


def given(stored: Struct) -> dict[str, Any]:
    """The fields that the file has."""
    return {name: x for name, x in msgspec.structs.asdict(stored).items() if x is not UNSET}


def limit(stored: Limit) -> float:
    return math.inf if stored is None else stored


def check_length(entries: Any, length: int, place: str) -> None:
    if len(entries) != length:
        raise InputError(f"{place} has length {len(entries)}, not {length}")


def check_positions(positions: np.ndarray, count: int, length: int, place: str) -> None:
    """Refuse anything but `length` positions among `count` things."""
    check_length(positions, length, place)
    if length and positions.max() >= count:
        raise InputError(f"{place} must be a list of whole numbers from 0 to {count - 1}")


def joined(
    lists: Sequence[Any], kind: Any, place: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray]:
    """The lengths of many short lists, and their `Amounts` or `Positions` as one array."""
    with suppress(ValueError):
        if (types := set(map(type, lists))) in ({list}, {np.ndarray}):
            flat = list(chain.from_iterable(lists)) if list in types else np.concatenate(lists)
            return np.fromiter(map(len, lists), np.int64), _converted(kind, flat)
    arrays = [checked(each, kind, place(i)) for i, each in enumerate(lists)]  # to name a fault
    return np.fromiter(map(len, arrays), np.int64), np.concatenate(arrays)


def joined_positions(
    lists: Sequence[Any], count: int, place: Callable[[int], str], lengths: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The same, with `check_positions` for each list."""
    found, positions = joined(lists, Positions, place)
    lengths = found if lengths is None else lengths
    if (found != lengths).any() or positions.max(initial=0) >= count:
        for i, each in enumerate(np.split(positions, np.cumsum(found)[:-1])):
            check_positions(each, count, lengths[i], place(i))
    return found, positions


def _converted(kind: Any, stored: Any) -> Any:
    """The types that msgspec lacks. It adds the place to a ValueError or a TypeError."""
    if kind == Amounts:
        return _array(stored, float, "finite numbers").astype(float, copy=False)
    if kind == Positions:
        positions = _array(stored, int, "whole numbers")
        # One that is too large for 32 bits stays too large for the game.
        return np.minimum(positions, 2**31 - 1).astype(np.int32)
    return kind(stored)


def _array(stored: Any, entry: type, noun: str) -> np.ndarray:
    """`save` checks its arrays as they are. NumPy alone would take "3" and true for numbers."""
    with (
        suppress(OverflowError, msgspec.ValidationError),
        np.errstate(over="ignore", invalid="ignore"),
    ):
        if not isinstance(stored, np.ndarray):
            stored = np.fromiter(msgspec.convert(stored, list[entry]), np.dtype(entry))  # type: ignore[valid-type]
        if not len(stored) or (stored.min() >= 0 and stored.sum() < np.inf):
            return stored
    raise ValueError(f"expected a list of {noun}, 0 or more")
