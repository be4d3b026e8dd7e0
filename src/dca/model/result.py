"""What the algorithms return."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx

from dca.common import display
from dca.common.display import number, seconds
from dca.common.tolerances import PRECISION, ROUNDING, TOLERANCE
from dca.errors import InputError
from dca.model.briefing import Briefing
from dca.model.certificate import Certificate
from dca.model.game import Game, view
from dca.model.objectives import CVaR, in_brief, in_words
from dca.model.strategy import Strategy
from dca.model.view import least_spent

if TYPE_CHECKING:
    import pandas as pd

# How far a certificate may fall short of the bound that it covers. A sum of values is rounded,
# and the model's tolerance lets a slightly smaller budget do.
_LOSS_COVERED = 1 - 10 * ROUNDING
_BUDGET_COVERED = 1 - 3 * TOLERANCE

# A smaller share of the budget left unspent is rounding, and goes unmentioned.
_NOISE = 1e-6

SOLVERS_WORD = "rests on the solver's search"  # how a `proof` says that it has no prices


class Status(StrEnum):
    """How a run ended. Each member equals its name in lower case."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    HEURISTIC = "heuristic"

    def __repr__(self) -> str:
        return repr(self.value)


def relative_gap(found: float, bound: float) -> float:
    """(found − bound) / found, and 0 when `found` is 0."""
    if found == math.inf:
        return 1.0
    return max(0.0, (found - bound) / found) if found > 0 else 0.0


class Progress(NamedTuple):
    """The state of a run: what a callback receives, and an entry of `Result.history`."""

    elapsed: float
    loss: float
    lower_bound: float

    @property
    def gap(self) -> float:
        """(loss − lower_bound) / loss, and 0 at loss 0."""
        return relative_gap(self.loss, self.lower_bound)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaseResult:
    """What every result that carries a strategy has in common."""

    strategy: Strategy
    budget: float
    loss: float
    lower_bound: float
    status: Status
    runtime: float
    method: str
    worst_attack: Hashable
    proof: str
    certificate: Certificate | None = None
    objective: str | CVaR = "worst"

    @property
    def value(self) -> float:
        """The number that was minimised. `lower_bound`, `gap` and `status` speak of it."""
        raise NotImplementedError

    @property
    def gap(self) -> float:
        """(value − lower_bound) / value, and 0 at value 0."""
        return relative_gap(self.value, self.lower_bound)

    @cached_property
    def _risk(self) -> float:
        return self.loss if self.objective == "worst" else self.strategy.risk(self.objective)

    @property
    def certified(self) -> bool:
        """Whether `certificate` covers `lower_bound`, which then rests on no solver's word."""
        raise NotImplementedError

    @property
    def game(self) -> Game:
        """The game that was played."""
        return self.strategy.game

    @property
    def allocation(self) -> Mapping[Any, float]:
        """The resource of every node."""
        return self.strategy.allocation

    @property
    def unspent(self) -> float:
        """The part of the budget that is not allocated, which is infinite if the budget is."""
        return max(0.0, self.budget - self.strategy.spent)

    @property
    def expected_loss(self) -> float:
        """The sum over the attacks of probability × loss. It works out every response."""
        return self.strategy.expected_loss

    def to_networkx(self) -> nx.Graph:
        """The network as a new graph, with the node attribute `allocation`."""
        return self.strategy.to_networkx()

    def nodes_frame(self) -> pd.DataFrame:
        """A row for each node; see `Strategy.nodes_frame`."""
        return self.strategy.nodes_frame()

    def attacks_frame(self) -> pd.DataFrame:
        """A row for each attack; see `Strategy.attacks_frame`."""
        return self.strategy.attacks_frame()

    def hits_frame(self) -> pd.DataFrame:
        """A row for each node that each attack hits; see `Strategy.hits_frame`."""
        return self.strategy.hits_frame()

    def transfers_frame(self) -> pd.DataFrame:
        """A row for each transfer; see `Strategy.transfers_frame`."""
        return self.strategy.transfers_frame()

    def briefing(self) -> Briefing:
        """Who goes short, how often and by how much, and why any budget is left; see `Briefing`."""
        return self.strategy._briefing(self)

    def explain(self) -> str:
        """Say which attack is worst, why the lower bound holds, and whether that was checked."""
        account = self._account()
        if self._leaves_some():
            account += (
                f" Of the budget of {number(self.budget)}, {number(self.unspent)} is unspent."
            )
        return f"{account} {self._assurance()}".strip()

    def _leaves_some(self) -> bool:
        return self.unspent > self.budget * _NOISE

    def _verdict(self) -> str:
        """The status, with what "optimal" rests on unless that is the exact check."""
        if self.status != Status.OPTIMAL or self.certified or not self.lower_bound:
            return str(self.status)
        if SOLVERS_WORD in self.proof:
            return "optimal on a solver's word"
        return "optimal" if self.method == "evaluate" else "optimal but unchecked"

    def _assurance(self) -> str:
        if not self.lower_bound:
            return "No lower bound above 0 was proven." if self.value else ""
        if self.certified:
            return "The lower bound was checked in exact arithmetic."
        return "The lower bound was not checked in exact arithmetic."

    def _account(self) -> str:
        if self.loss == 0:
            return f"No attack causes any loss. {self.proof}".strip()
        response = self.strategy.response(self.worst_attack)
        stopped = self.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
        caveat = " The run was stopped before its proof." if stopped else ""
        measured = f"The {in_words(self.objective)} is {number(self._risk)}. "
        harm = f"takes {len(response.lost):,} of them, worth"
        if self.game.partial:
            harm = f"leaves {len(response.lost):,} of them short, at a loss of"
        carriage = f", of which {number(response.transfer_cost)} is carriage"
        return (
            f"{'' if self.objective == 'worst' else measured}"
            f"The worst attack is {'' if self.game.k is None else 'the one on node '}"
            f"{self.worst_attack!r}: it hits {display.counted(len(response.power), 'node')} and "
            f"{harm} {number(self.loss)}{carriage if response.transfer_cost else ''}.{caveat} "
            f"{self.proof}"
        ).strip()

    def _losses(self) -> dict[str, object]:
        if self.objective == "worst":
            return {"loss": self.loss}
        return {in_brief(self.objective): self._risk, "worst loss": self.loss}

    def _facts(self) -> dict[str, object]:
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = ", ".join(
            f"{name} {number(fact) if isinstance(fact, float) else fact}"
            for name, fact in self._facts().items()
        )
        return f"<{type(self).__name__}: {self._verdict()}, {facts}, {seconds(self.runtime)}>"

    def _repr_html_(self) -> str:
        facts = {"status": self._verdict(), **self._facts()}
        if self._leaves_some():
            facts["unspent"] = self.unspent
        facts["method"] = self.method
        if self.lower_bound:  # a bound of 0 says nothing
            facts["certified"] = "yes" if self.certified else "no"
        facts["runtime"] = seconds(self.runtime)
        title = type(self).__name__
        return display.card(title, facts, self.explain(), self.strategy._largest_html())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(BaseResult):
    """A strategy for a budget, its loss, and how far from the best that can be.

    Attributes
    ----------
    strategy : Strategy
    budget : float
    loss : float
        What the strategy really suffers in its worst attack, `worst_attack`. It includes
        carriage, but no opening cost.
    lower_bound : float
        No strategy within the budget has a smaller `value`. For `evaluate`, no responses under
        the given allocation give one.
    status : Status
        "optimal" means proven to within the `gap` asked for.
    runtime : float
        In seconds.
    method : str
        The algorithm that made the result.
    proof : str
        Why the lower bound holds, in words.
    certificate : Certificate or None
        A proof that `verify_bound` can check. It may prove less than `lower_bound`; `certified`
        says whether it proves all of it.
    history : tuple of Progress
        The value and the bound each time one of them improved.
    objective : "worst", "expected" or CVaR
        What was minimised. `value`, `lower_bound`, `gap`, `status` and `history` speak of it.
    max_loss : float or None
        What no attack was allowed to exceed. The bound speaks only of strategies that keep to it.
    """

    history: tuple[Progress, ...] = ()
    max_loss: float | None = None

    @property
    def value(self) -> float:
        """What was minimised: the loss by the measure of `objective`, plus any opening costs."""
        return self.strategy.opening_cost + self._risk

    @property
    def certified(self) -> bool:
        """Whether `certificate` covers `lower_bound`, which then rests on no solver's word.

        A bound of 0 says nothing, so it counts only if the value is 0 too.
        """
        proof = self.certificate
        return bool(
            proof is not None
            and self.method != "evaluate"
            and (self.lower_bound > 0 or self.value == 0)
            and proof.objective == self.objective
            and proof.admits(self.max_loss)
            and proof.bound >= self.lower_bound * _LOSS_COVERED
            and proof.budget >= self.budget
        )

    def _account(self) -> str:
        account = super()._account()
        if opening := self.strategy.opening_cost:
            account = (
                f"The value is {number(self.value)}, of which {number(opening)} is for opening "
                f"{display.counted(len(self.strategy.sites), 'site')}. {account}"
            )
        if self.max_loss is None:
            return account
        return f"No attack may lose more than {number(self.max_loss)}. {account}"

    def _facts(self) -> dict[str, object]:
        parts = self._losses()
        if view(self.game).opening_cost.any():
            parts = {"value": self.value, "opening cost": self.strategy.opening_cost, **parts}
        first, *others = parts.items()
        bound = ("lower bound", self.lower_bound), ("gap", display.percent(self.gap))
        return dict([first, *bound, *others, ("budget", self.budget)])


class Guarantee(NamedTuple):
    """The loss is at most `loss_factor` times the optimum for the budget / `budget_factor`.

    `loss_bound` is that limit in the game's own units: `loss_factor` × LP(εR).
    """

    loss_factor: float
    budget_factor: float
    loss_bound: float


class Trial(NamedTuple):
    """One pair (ε, τ) that `bicriteria` tried. `loss` is None if the budget was too small."""

    epsilon: float
    tau: float
    relaxed_loss: float
    loss: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BicriteriaResult(Result):
    """A `Result` with the `epsilon` and `tau` used, their `guarantee`, and all `trials`."""

    epsilon: float
    tau: float
    guarantee: Guarantee
    trials: tuple[Trial, ...]

    def trials_frame(self) -> pd.DataFrame:
        """A row for each pair tried: `epsilon`, `tau`, `relaxed_loss` and `loss`."""
        columns = {name: [getattr(trial, name) for trial in self.trials] for name in Trial._fields}
        return display.frame(**columns).astype(float)

    def _facts(self) -> dict[str, object]:
        return super()._facts() | {"epsilon": self.epsilon, "tau": self.tau}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BudgetResult(BaseResult):
    """The least budget found that holds the loss, by the measure of `objective`, to `target`.

    Its attributes are those of `Result`, except that `value`, `lower_bound` and `gap` speak of the
    budget: no budget below `lower_bound` holds the loss to `target`.
    """

    target: float

    @property
    def certified(self) -> bool:
        """Whether the minimums take `lower_bound`, or `certificate` shows that less will miss."""
        proof = self.certificate
        return (self.lower_bound > 0 or self.budget == 0) and bool(
            self.lower_bound <= least_spent(view(self.game)) * (1 + PRECISION)
            or (
                proof is not None
                and proof.objective == self.objective
                and proof.admits(None)
                and proof.bound > self.target
                and proof.budget >= self.lower_bound * _BUDGET_COVERED
            )
        )

    @property
    def value(self) -> float:
        """The number that was minimised, which is the budget."""
        return self.budget

    def _facts(self) -> dict[str, object]:
        return {"budget": self.budget, "lower bound": self.lower_bound, **self._losses()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Relaxation:
    """A solution of LP(R), in which a node can be defended in part.

    Attributes
    ----------
    loss : float
        The worst fractional loss of this solution: the optimum of LP(R) when `status` is
        "optimal".
    lower_bound : float
        LP(R), and so the loss of every strategy, is at least this.
    allocation : mapping
        The resource of every node.
    x : mapping
        ``x[attack][node]`` is the share of a hit node's threshold that is met.
    """

    budget: float
    loss: float
    lower_bound: float
    status: Status
    runtime: float
    allocation: Mapping[Any, float]
    x: Mapping[Any, Mapping[Any, float]]

    def __repr__(self) -> str:
        return (
            f"<Relaxation: {self.status}, loss {number(self.loss)}, "
            f"budget {number(self.budget)}, {seconds(self.runtime)}>"
        )

    def _repr_html_(self) -> str:
        facts = {"status": self.status, "fractional loss": self.loss, "budget": self.budget}
        return display.card("Relaxation", facts)


def strategy_of(result: object) -> Strategy:
    """The strategy of a result, or the strategy itself."""
    if isinstance(result, BaseResult):
        return result.strategy
    if isinstance(result, Strategy):
        return result
    raise InputError(
        f"result is a {type(result).__name__}; pass a result or a Strategy, such as "
        "dca.solve(game, budget) or one point of a frontier"
    )
