"""Several plans on the same sample of attacks, with confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from dca.common import checks
from dca.common.warning import warn
from dca.engine.monitor import DEFAULT_LIMIT, Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.best_response import ANY_SLACK, Slack
from dca.engine.recourse.scoring import Scorer, answered, in_turns, insist_on_time
from dca.engine.settings import checked_settings
from dca.errors import InputError, SampleWarning
from dca.model.game import Game, check_game
from dca.model.moves import ListedMoves
from dca.model.objectives import CVaR, as_given, objective_of
from dca.model.result import BaseResult
from dca.model.strategy import Strategy
from dca.proof.verify import checked_allocation
from dca.studies import sampling
from dca.studies.comparison import Comparison
from dca.studies.stakes import PowerRange, Stakes, power_range
from dca.studies.standing import (
    EXACT,
    Sample,
    Standing,
    fitted_on,
    rounding_noise,
    warn_of_unproven,
    why_no_interval,
)

# What unproven responses may add to one side of an interval, as a share of its width.
_NEGLIGIBLE = 0.05

Plan: TypeAlias = Mapping[Any, float] | Strategy | BaseResult


def compare(
    game: Game,
    plans: Mapping[Any, Plan],
    *,
    objective: str | CVaR = "expected",
    confidence: float = 0.95,
    solver: object = "highs",
    time_limit: float | None = DEFAULT_LIMIT,
    threads: int | None = None,
) -> Comparison:
    """Score plans on a game's attacks, and each against the first.

    Parameters
    ----------
    game : Game
        Listed attacks are taken as independent draws, and the intervals leave room for a costly
        one that they missed. A game with `k` or with unequal probabilities is no sample: it gets
        its exact values, and no intervals.
    plans : mapping
        An allocation, a strategy or a result for each name. Only the allocation counts: it gets
        the best responses in this game, and must keep to its rules. Its value includes the opening
        costs of its sites.
    objective : "expected", "worst" or CVaR
        The worst loss has no interval.
    confidence : float
        How often each interval is to hold the true number. For m of them to hold at once, pass
        ``1 - 0.05 / m``.
    time_limit : float or None
        Seconds for the whole call. It ends sooner once the responses that are still unproven cannot
        matter beside the sampling error. The intervals allow for them. If the time ends before
        every attack has a response, an `InputError` says so.
    solver, threads
        As for `solve`.

    Returns
    -------
    Comparison

    Warns
    -----
    SampleWarning
        If a strategy or result was fitted to these attacks, which then give no intervals. Also if
        they are so few that the intervals must allow for an attack on every node.
    TimeLimitWarning
        If responses left unproven could change a verdict, or a value by more than its sampling
        error.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> network = dca.Network.from_networkx(nx.path_graph(3), weight=0)
    >>> game = dca.Game(network, attacks={i: [0] if i % 4 else [2] for i in range(100)})
    >>> comparison = compare(game, {"west": {0: 1}, "east": {2: 1}})
    >>> comparison["west"].value, comparison["east"].difference
    (0.25, 0.5)
    """
    monitor = Monitor(time_limit)
    check_game(game)
    allocations = _checked_plans(game, plans)
    measured, confidence = objective_of(objective), sampling.checked_confidence(confidence)
    settings = checked_settings("auto", solver, True, EXACT / 2, 0, threads)
    doubts = []
    if fitted := fitted_on(game, plans):
        doubts.append(
            f"some or all of these attacks were used to fit {checks.named('plan', fitted)}, and a "
            "plan looks better on those than on fresh ones; draw a sample with another seed, use "
            "cross_validate if this history is all that you have, or pass the plan's allocation "
            "if no other attacks can occur"
        )
    no_interval = why_no_interval(game, measured, bool(fitted))
    if not sampling.is_sample(game):
        no_interval += ": the values are those of this game itself"
    if not no_interval and (count := len(game.attacks)) < (fewest := sampling.fewest(measured)):
        doubts.append(
            f"there are only {count:,} attacks, so the intervals allow for one that hits every "
            f"node, and are wide; draw at least {fewest:,}, or use cross_validate on the whole "
            "history if there are no more"
        )
    for doubt in doubts:
        warn(doubt, SampleWarning)

    monitor.prepare(game)
    insist_on_time(monitor)
    presolved = PresolvedGame(game, "equal")
    if no_interval and presolved.whole:  # the least step between losses can then be proven
        settings = settings._replace(gap=0.0)
    stakes = None if no_interval else Stakes([game], measured)
    # Equal plans share their responses, so that they differ by exactly nothing.
    distinct = {resources.tobytes(): resources for resources in allocations.values()}
    shared, supplies, openings = {}, {}, {}
    for key, resources in distinct.items():
        shared[key] = answered(presolved, resources, settings, monitor)
        supplies[shared[key]] = None if stakes is None else power_range(game, stakes, resources)
        openings[shared[key]] = Strategy._of(game, resources, ListedMoves()).opening_cost
    noise = rounding_noise(game, measured, max(openings.values()))
    sample = Sample(game, measured, (1 - confidence) / 2, stakes, noise)
    scorers = {name: shared[resources.tobytes()] for name, resources in allocations.items()}
    standings = _settle(supplies, openings, sample, monitor)

    monitor.warn_of_failure()
    by_name = {name: standings[scorer] for name, scorer in scorers.items()}
    doubts += warn_of_unproven(by_name)
    estimates = {name: standing.estimate() for name, standing in by_name.items()}
    return Comparison(estimates, game, as_given(measured), confidence, (no_interval, *doubts))


def _settle(
    supplies: Mapping[Scorer, PowerRange | None],
    openings: Mapping[Scorer, float],
    sample: Sample,
    monitor: Monitor,
) -> dict[Scorer, Standing]:
    """Improve the responses for as long as that can matter and there is time."""
    scorers, asked = list(supplies), dict.fromkeys(supplies, ANY_SLACK)
    while True:
        started = monitor.elapsed
        standings: list[Standing] = []
        for scorer, supplied in supplies.items():
            _, losses, lower, _ = scorer.scores()
            first = standings[0] if standings else None
            standings.append(Standing(sample, losses, lower, supplied, first, openings[scorer]))
        slacks = {
            scorer: slack
            for scorer, standing, slack in zip(scorers, standings, _slacks(*standings), strict=True)
            if slack.negligible < standing.unproven and slack != asked[scorer]
        }
        summing_up = monitor.elapsed - started  # which must be done once more
        if not slacks or monitor.left <= 2 * summing_up:
            return dict(zip(scorers, standings, strict=True))
        with monitor.keeping_back(summing_up):
            in_turns(slacks, sample.objective, monitor)
        asked |= slacks


def _slacks(first: Standing, *others: Standing) -> list[Slack]:
    """How much of each plan's value may stay unproven. The first plan is in every difference."""

    def slack(plan: Standing, *differences: Standing) -> Slack:
        width = min([sum(plan.margins), *(sum(other.paired) for other in differences)])
        if any(other.in_doubt for other in differences):
            return Slack(min(_NEGLIGIBLE * width, plan.unproven / 2), 0.0)
        return Slack(_NEGLIGIBLE * width, sum(plan.margins))

    return [slack(first, *others), *(slack(other, other) for other in others)]


def _checked_plans(game: Game, plans: Any) -> dict[Any, np.ndarray]:
    """Each plan's allocation, in node order."""
    remedy = "pass {name: allocation, strategy or result}"
    checks.instance(plans, "plans", Mapping, remedy)
    if not plans:
        raise InputError(f"plans is empty; {remedy}")
    return {
        name: checked_plan(game, plan, f"plans[{checks.shown(name)}]", remedy)
        for name, plan in plans.items()
    }


def checked_plan(game: Game, plan: Any, called: str, remedy: str) -> np.ndarray:
    """The allocation of one entry in a mapping of plans, in node order."""
    if not math.isnan(checks.as_float(plan)):
        whole = called.partition("[")[0]
        raise InputError(f"{called} is a number, as if {whole} were one allocation; {remedy}")
    allocation = plan.allocation if isinstance(plan, (Strategy, BaseResult)) else plan
    return checked_allocation(game, allocation, called)
