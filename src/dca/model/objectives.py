"""How the attacks' losses are weighed into the one number that is minimised."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dca.common import checks
from dca.common.tolerances import PRECISION
from dca.errors import InputError
from dca.model.allocation_set import in_turn

CEILING_ROOM = 1 + PRECISION  # as every limit on a strategy leaves, for rounding


class Weighting(NamedTuple):
    """A set of weights q on the attacks: ``q = base + t``, where 0 ≤ t ≤ `room` and Σt ≤ `spare`.

    Its value at some losses is the largest ``q @ losses``. No loss may exceed the `ceiling`. In a
    bound, that lets t go past its limits, at the cost of the ceiling for each unit more.
    """

    base: np.ndarray
    room: np.ndarray
    spare: float
    ceiling: float = math.inf

    @property
    def is_worst(self) -> bool:
        """Whether any one attack can take all that is spare."""
        return bool(self.spare and (self.room >= self.spare).all())

    def best(self, losses: np.ndarray) -> np.ndarray:
        """The q that gives the value: what is spare goes to the largest losses."""
        q = self.base.copy()
        if self.spare:
            order = np.argsort(-losses, kind="stable")
            q[order] += in_turn(self.room[order], self.spare)
        return q

    def value(self, losses: np.ndarray) -> float:
        """The objective at these losses, whatever the ceiling."""
        return math.fsum((self.best(losses) * losses).tolist())

    def edge(self, losses: np.ndarray) -> float:
        """The least loss in the tail: the value at risk."""
        return float(losses.min(where=self.best(losses) > self.base, initial=losses.max()))

    def allows(self, losses: np.ndarray) -> bool:
        """Whether the losses keep to the ceiling."""
        return bool(losses.max() <= self.ceiling * CEILING_ROOM)

    def scaled(self, weights: float, losses: float) -> "Weighting":
        """The same with its weights, and the losses that it weighs, so many times as large."""
        base, room, spare, ceiling = self
        return Weighting(base * weights, room * weights, spare * weights, ceiling * losses)

    def on(self, attacks: np.ndarray) -> "Weighting":
        """The same for some attacks, as if the others lost nothing."""
        return self._replace(base=self.base[attacks], room=self.room[attacks])


@dataclass(frozen=True, kw_only=True)
class Objective:
    """`weight` times the mean loss of the worst `tail`, plus the rest times the expected loss."""

    tail: float
    weight: float = 1.0

    def weighting(self, probabilities: np.ndarray) -> Weighting:
        """Its set of weights, for attacks with these probabilities."""
        with np.errstate(over="ignore"):
            shares = probabilities / self.tail if self.tail else np.ones(len(probabilities))
        room = self.weight * np.minimum(shares, 1)
        return Weighting((1 - self.weight) * probabilities, room, self.weight)


@dataclass(frozen=True, kw_only=True)
class CVaR(Objective):
    """An objective: the conditional value at risk, or a blend of it with the expected loss.

    Parameters
    ----------
    tail : float
        The share of the probability whose mean loss counts, from the worst attack down. 0.05 is
        the worst twentieth. An attack on the tail's edge counts in part.
    weight : float
        The objective is `weight` times that mean, plus the rest times the expected loss.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), k=1)
    >>> dca.Strategy(game, {0: 1}).risk(CVaR(tail=0.5))  # it loses 1, 2, 3 or 2
    2.5
    """

    def __post_init__(self) -> None:
        tail, weight = (
            math.nan if isinstance(raw, (bool, np.bool_)) else checks.as_float(raw)
            for raw in (self.tail, self.weight)
        )
        if not 0 < tail <= 1:
            raise InputError(
                f"tail is {checks.shown(self.tail)}; pass a share above 0 and at most 1, such as "
                "0.05 for the worst twentieth, or use objective='worst' for the worst attack alone"
            )
        if not 0 <= weight <= 1:
            raise InputError(
                f"weight is {checks.shown(self.weight)}; pass a share from 0, for the expected "
                "loss alone, to 1, for the tail alone"
            )
        object.__setattr__(self, "tail", tail)
        object.__setattr__(self, "weight", weight)


WORST, EXPECTED = Objective(tail=0.0), Objective(tail=1.0, weight=0.0)
NAMED = {"worst": WORST, "expected": EXPECTED}


def objective_of(given: object) -> Objective:
    """A user's `objective`."""
    if isinstance(given, CVaR):
        return given
    if isinstance(given, str) and given in NAMED:
        return NAMED[given]
    raise InputError(
        f"objective is {checks.shown(given)}; pass one of 'worst', 'expected' or "
        f"dca.CVaR(tail=0.05){checks.hint(given, NAMED)}"
    )


def as_given(objective: Objective) -> str | CVaR:
    """An objective as users write it."""
    if isinstance(objective, CVaR):
        return objective
    return next(name for name, named in NAMED.items() if named == objective)


def in_words(given: str | CVaR) -> str:
    """What an objective measures, to follow "the"."""
    if not isinstance(given, CVaR):
        return f"{given} loss"
    tail = f"mean loss of the worst {100 * given.tail:.4g}%"
    if given.weight == 1:
        return tail
    return f"blend of the {tail} (weight {given.weight:.4g}) and the expected loss"


def in_brief(given: str | CVaR) -> str:
    """The same, for a column or an axis."""
    if not isinstance(given, CVaR):
        return in_words(given)
    blend = "" if given.weight == 1 else f", weight {given.weight:.4g}"
    return f"CVaR (worst {100 * given.tail:.4g}%{blend})"
