"""A proof of a lower bound: a tree of cases, with prices in each. See docs/proofs.md.

Attacks and nodes are positions in `view(game)`. A tree can be thousands of steps deep, so nothing
here recurses.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np

from dca.check_result import MAX_STEPS
from dca.common import checks, display
from dca.errors import InputError, VerificationError
from dca.model.objectives import CVaR, objective_of

# One object may stand at several places of a tree, on average this often. A cycle exceeds it.
_MOST_REUSE = 64


@dataclass(frozen=True, eq=False, repr=False)
class Leaf:
    """``prices[i]`` is the price of ``nodes[i]`` in ``attacks[i]``.

    Each of the `parts` is a tree of its own, whose demand adds to that of the prices. `extra` is
    empty, or gives each attack its weight beyond the least that the objective allows.

    `levels` is empty, or has two amounts for each node z, at ``2 * z`` and ``2 * z + 1``. The leaf
    then bounds what z earns by its tangents there, and counts `max_sites`, opening costs and
    transfer costs. `budget_price` is what it charges for each unit of the budget.
    """

    attacks: np.ndarray
    nodes: np.ndarray
    prices: np.ndarray
    parts: tuple[Step, ...] = ()
    extra: np.ndarray = field(default_factory=lambda: np.empty(0))
    levels: np.ndarray = field(default_factory=lambda: np.empty(0))
    budget_price: float = 0.0

    def __repr__(self) -> str:
        return f"<Leaf: {_summary(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (flatten(self),)


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """Two cases: in `attack`, `node` is either defended or lost."""

    attack: int
    node: int
    defended: Step
    lost: Step

    def __repr__(self) -> str:
        return f"<Split on node {self.node} in attack {self.attack}: {_summary(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (flatten(self),)


@dataclass(frozen=True, eq=False, repr=False)
class AmountSplit:
    """Two cases, in a game of whole units: `node` holds at most so many `units`, or more."""

    node: int
    units: int
    fewer: Step
    more: Step

    def __repr__(self) -> str:
        return f"<AmountSplit on node {self.node} at {self.units} units: {_summary(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (flatten(self),)


@dataclass(frozen=True, eq=False, repr=False)
class SiteSplit:
    """Two cases: the node `site` holds nothing, or it holds something."""

    site: int
    closed: Step
    open: Step

    def __repr__(self) -> str:
        return f"<SiteSplit on node {self.site}: {_summary(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (flatten(self),)


Step = Leaf | Split | AmountSplit | SiteSplit


class FlatStep(NamedTuple):
    """A step's class and its own fields, and how many steps are directly `under` it."""

    kind: type
    fields: dict[str, Any]
    under: int = 2


_COLUMNS = ("attacks", "nodes", "prices", "extra", "levels")
_FIELDS = {
    Leaf: (*_COLUMNS, "budget_price"),
    Split: ("attack", "node"),
    AmountSplit: ("node", "units"),
    SiteSplit: ("site",),
}
_SIDES = {
    Split: ("defended", "lost"),
    AmountSplit: ("fewer", "more"),
    SiteSplit: ("closed", "open"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """A proof that no strategy within a budget loses less than `bound`.

    It is a claim until `verify_bound` has checked it against a game and a budget.

    Attributes
    ----------
    bound : float
        Of a strategy's value: the objective of its losses, plus any opening costs.
    budget : float
        The budget that it was made for, which may be infinite. It also holds for any smaller one.
    step : float
        If positive, the proof rounds each value, or each probability × value, down to a whole
        number of steps.
    root : Leaf, Split or None
        The tree of cases and their prices. A bound of 0 needs none.
    objective : "worst", "expected" or CVaR
        The loss that `bound` speaks of.
    max_loss : float or None
        If given, `bound` speaks only of the strategies that lose no more in any attack.
    """

    bound: float
    budget: float
    step: float = 0.0
    root: Step | None = None
    objective: str | CVaR = "worst"
    max_loss: float | None = None

    def admits(self, max_loss: float | None) -> bool:
        """Whether it speaks of every strategy that keeps to this ceiling."""
        return self.max_loss is None or (max_loss is not None and max_loss <= self.max_loss)

    def __repr__(self) -> str:
        bound, budget = (display.number(checks.as_float(x)) for x in (self.bound, self.budget))
        return f"<Certificate: bound {bound}, budget {budget}, {_summary(self.root)}>"


def preorder(root: Step | None) -> Iterator[Step]:
    """Each step before those under it: a split's two sides in order, or a leaf's parts."""
    waiting: list[Any] = [] if root is None else [root]
    seen: set[int] = set()
    count = 0
    while waiting:
        step = waiting.pop()
        if isinstance(step, Split):
            waiting += (step.lost, step.defended)
        elif isinstance(step, AmountSplit):
            waiting += (step.more, step.fewer)
        elif isinstance(step, SiteSplit):
            waiting += (step.open, step.closed)
        elif not isinstance(step, Leaf):
            raise _fault(count, f"is a {type(step).__name__}, not a Leaf or a Split")
        elif isinstance(step.parts, (tuple, list)):
            waiting += reversed(step.parts)
        else:
            raise _fault(count, f"has a {type(step.parts).__name__} as its parts, not a tuple")
        seen.add(id(step))
        count += 1
        if count + len(waiting) > MAX_STEPS:
            raise VerificationError(f"the certificate has more than {MAX_STEPS:,} steps, the limit")
        if count > _MOST_REUSE * (len(seen) + _MOST_REUSE):
            raise VerificationError("the certificate's root is no tree: its steps keep recurring")
        yield step


def flatten(root: Step | None) -> list[FlatStep]:
    """The steps in preorder."""
    return [
        FlatStep(
            kind,
            {name: getattr(step, name) for name in names},
            len(step.parts) if isinstance(step, Leaf) else 2,
        )
        for step in preorder(root)
        for kind, names in _FIELDS.items()
        if isinstance(step, kind)
    ]


def assemble(rows: Iterable[FlatStep]) -> Step | None:
    """The tree that `flatten` was given."""
    built: list[Step] = []
    for kind, fields, count in reversed(list(rows)):
        if len(built) < count:
            raise VerificationError("the certificate's steps end before its tree does")
        under = tuple(built.pop() for _ in range(count))
        sides = {"parts": under} if kind is Leaf else dict(zip(_SIDES[kind], under, strict=True))
        built.append(kind(**fields, **sides))
    if len(built) > 1:
        raise VerificationError("the certificate's steps go on after its tree has ended")
    return built[0] if built else None


def as_stored(certificate: Certificate, budget: float) -> dict[str, Any]:
    """The certificate for this budget as a file holds it, but with arrays for a leaf's lists.

    That is also what the checker reads. Only the types are checked here.
    """
    bound, step = _amount(certificate.bound, "bound"), _amount(certificate.step, "step")
    max_loss = None if certificate.max_loss is None else _amount(certificate.max_loss, "max_loss")
    try:
        question = stored_question(certificate.objective, max_loss)
    except InputError as error:
        raise VerificationError(f"the certificate's {error}") from None
    tree = [_stored_step(row, position) for position, row in enumerate(flatten(certificate.root))]
    return {"bound": bound, "budget": stored_limit(budget), "step": step, **question, "tree": tree}


def stored_limit(limit: float) -> float | None:
    """A budget or a capacity as a file holds it. JSON has no infinity."""
    return None if limit == math.inf else float(limit)


def from_stored(tree: Iterable[dict[str, Any]]) -> Step | None:
    """The root of a stored certificate's `tree`."""
    kinds = {frozenset(names): kind for kind, names in _FIELDS.items()}
    rows = []
    for position, stored in enumerate(tree):
        fields = {name: x for name, x in stored.items() if name != "parts"}
        if "parts" in stored:
            fields |= {name: np.array(stored.get(name, ()), float) for name in ("extra", "levels")}
            fields.setdefault("budget_price", 0.0)
        kind = kinds.get(frozenset(fields))
        if kind is None or (kind is Leaf) != ("parts" in stored):
            raise _fault(position, "has the fields of no split and no leaf")
        rows.append(FlatStep(kind, fields, stored.get("parts", 2)))
    return assemble(rows)


def stored_question(objective: str | CVaR, max_loss: float | None) -> dict[str, Any]:
    """The `objective` and `max_loss` of a saved result or certificate. Defaults are left out."""
    question: dict[str, Any] = {}
    if isinstance(objective_of(objective), CVaR):
        # A pickled one has not been through its own check.
        question["objective"] = asdict(replace(cast(CVaR, objective)))
    elif objective != "worst":
        question["objective"] = objective
    if max_loss is not None:
        question["max_loss"] = checks.amount(max_loss, "max_loss")
    return question


def _amount(raw: object, name: str) -> float:
    number = math.nan if isinstance(raw, (bool, np.bool_)) else checks.as_float(raw)
    if not 0 <= number < math.inf:
        raise VerificationError(
            f"the certificate's {name} is {checks.shown(raw)}, not a finite number, 0 or more"
        )
    return number


def _stored_step(row: FlatStep, position: int) -> dict[str, Any]:
    if row.kind is not Leaf:
        return {name: int(x) if isinstance(x, np.integer) else x for name, x in row.fields.items()}
    attacks, nodes, prices, extra, levels = (_column(row, name, position) for name in _COLUMNS)
    if not len(attacks) == len(nodes) == len(prices):
        raise _fault(position, "has attacks, nodes and prices of different lengths")
    stored = {"attacks": attacks, "nodes": nodes, "prices": prices, "parts": row.under}
    optional = {
        "extra": extra.tolist(),
        "levels": levels.tolist(),
        "budget_price": _amount(row.fields["budget_price"], f"budget_price in step {position}"),
    }
    return stored | {name: x for name, x in optional.items() if x}


def _column(leaf: FlatStep, name: str, position: int) -> np.ndarray:
    raw, whole = leaf.fields[name], name in ("attacks", "nodes")
    if isinstance(raw, np.ndarray) or (
        isinstance(raw, (list, tuple)) and all(isinstance(x, (int, float, np.number)) for x in raw)
    ):
        column = np.asarray(raw)
        if column.shape == (0,):
            return np.zeros(0, np.int64)
        if column.ndim == 1 and column.dtype.kind in ("iu" if whole else "iuf"):
            return column if whole else column.astype(float, copy=False)
    what = "extra weights" if name == "extra" else name
    raise _fault(position, f"has {what} that are not a list of {'whole ' * whole}numbers")


def _fault(position: int, what: str) -> VerificationError:
    """An error about one step, which is named by its position in preorder."""
    return VerificationError(f"step {position} of the certificate {what}")


def _summary(root: Step | None) -> str:
    try:
        sizes = [len(step.prices) for step in preorder(root) if isinstance(step, Leaf)]
    except (VerificationError, TypeError):
        return "malformed"
    leaves = "1 leaf" if len(sizes) == 1 else f"{len(sizes):,} leaves"
    return f"{leaves}, {display.counted(sum(sizes), 'price')}"
