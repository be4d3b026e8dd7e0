"""The plans that a chart sets side by side: their names, their losses and the tail to show."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dca.common import checks, display
from dca.errors import InputError
from dca.model.game import view
from dca.model.objectives import CVaR, in_brief
from dca.model.result import BaseResult, BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy
from dca.plotting import style
from dca.studies.comparison import Comparison

Plan: TypeAlias = Result | BudgetResult | Strategy
Plans: TypeAlias = Plan | Sequence[Plan] | Mapping[Any, Plan] | Comparison

_LONGEST_NAME, _ENDING = 30, 10  # characters
_USUAL_TAIL = 0.05


class Scored(NamedTuple):
    """A plan's loss in each attack, and the probability of each."""

    name: str
    losses: np.ndarray
    probabilities: np.ndarray
    objective: str | CVaR | None

    def risk(self, objective: CVaR) -> float:
        return objective.weighting(self.probabilities).value(self.losses)


def scored(plans: Plans) -> list[Scored]:
    """The `plans` argument, checked."""
    if isinstance(plans, Comparison):
        chances = view(plans.game).probabilities
        return [
            Scored(
                plan_name(name), np.fromiter(score.losses.values(), float), chances, plans.objective
            )
            for name, score in plans.items()
        ]
    found = []
    for name, plan in _named(plans):
        if not isinstance(plan, (BaseResult, Strategy)):
            raise InputError(
                f"plan {checks.shown(name)} is a {type(plan).__name__}; pass a result or a "
                "Strategy, or score allocations first with dca.compare(game, {name: allocation})"
            )
        strategy, objective = strategy_of(plan), getattr(plan, "objective", None)
        chances = view(strategy.game).probabilities
        found.append(Scored(plan_name(name), strategy._losses, chances, objective))
    if not found:
        raise InputError("plans is empty; pass at least one result or Strategy")
    return found


def tail_of(plans: list[Scored], tail: float | None) -> CVaR:
    """The `tail` argument, checked or chosen."""
    if tail is None:
        tails = (plan.objective.tail for plan in plans if isinstance(plan.objective, CVaR))
        tail = next(tails, _USUAL_TAIL)
    elif isinstance(tail, (bool, np.bool_)) or not 0 < checks.as_float(tail) <= 1:
        raise InputError(
            f"tail is {checks.shown(tail)}; pass a share above 0 and at most 1, such as 0.05 for "
            "the worst twentieth"
        )
    return CVaR(tail=tail)


def plan_name(name: object) -> str:
    """A long name is cut in the middle, since such names often differ only at the end."""
    text = display.short(name, len(str(name)))
    if len(text) <= _LONGEST_NAME:
        return text
    return style.short(text, _LONGEST_NAME - _ENDING) + text[-_ENDING:]


def _named(plans: object) -> list[tuple[object, object]]:
    if isinstance(plans, Mapping):
        return list(plans.items())
    if isinstance(plans, (BaseResult, Strategy)):
        return [("plan", plans)]
    if not isinstance(plans, (list, tuple)):
        raise InputError(
            f"plans is a {type(plans).__name__}; pass a result or a Strategy, a list of them, "
            "{name: result}, or what dca.compare returns"
        )
    # A list is named by whatever tells its results apart.
    if all(isinstance(plan, BaseResult) for plan in plans):
        for names in _results_names(plans):
            if len(set(names)) == len(plans):
                return list(zip(names, plans, strict=True))
    return [(f"plan {number}", plan) for number, plan in enumerate(plans, 1)]


def _results_names(results: Sequence[BaseResult]) -> Iterator[list[str]]:
    """Ways to name them, the briefest first."""
    objectives = [result.objective for result in results]
    blends = [objective for objective in objectives if isinstance(objective, CVaR)]
    if len(blends) == len(results) > 1 and len({blend.tail for blend in blends}) == 1:
        yield [f"weight {blend.weight:.4g} on the tail" for blend in blends]
    yield [f"for {in_brief(objective)}" for objective in objectives]
    yield [f"budget {display.number(result.budget)}" for result in results]
