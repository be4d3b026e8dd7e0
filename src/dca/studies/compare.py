"""Several plans on the same sample of attacks, with confidence intervals."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.warning import warn
from dca.engine.monitor import DEFAULT_LIMIT, Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.best_response import ANY_SLACK, Slack
from dca.engine.recourse.scoring import Scorer, answered, in_turns, insist_on_time
from dca.engine.settings import checked_settings
from dca.errors import InputError, SampleWarning, TimeLimitWarning
from dca.model.game import Game, check_game, view
from dca.model.objectives import WORST, CVaR, Objective, as_given, objective_of
from dca.model.result import BaseResult
from dca.model.strategy import Strategy
from dca.proof.verify import checked_allocation
from dca.studies import sampling
from dca.studies.comparison import Comparison
from dca.studies.freshness import fingerprints, overlap
from dca.studies.stakes import PowerRange, Stakes, power_range
from dca.studies.standing import EXACT, Sample, Standing

# What unproven responses may add to one side of an interval, as a share of its width.
_NEGLIGIBLE = 0.05
_ROUNDING = 1e-13  # of a value, as a share of what is lost with no defence


def compare(
    game: Game,
    plans: Mapping[Any, Mapping[Any, float] | Strategy | BaseResult],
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
        the best responses in this game, and must keep to its rules.
    objective : "expected", "worst" or CVaR
        The worst loss has no interval.
    confidence : float
        How often each interval is to hold the true number.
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
    doubts = _fitted_here(game, plans)
    no_interval = _why_no_interval(game, measured, bool(doubts))
    if not no_interval and (count := len(game.attacks)) < (fewest := sampling.fewest(measured)):
        doubts.append(
            f"there are only {count:,} attacks, so the intervals allow for one that hits every "
            f"node, and are wide; draw at least {fewest:,}"
        )
    for doubt in doubts:
        warn(doubt, SampleWarning)

    monitor.prepare(game)
    insist_on_time(monitor)
    presolved = PresolvedGame(game, "equal")
    if no_interval and presolved.whole:  # the least step between losses can then be proven
        settings = settings._replace(gap=0.0)
    stakes = None if no_interval else Stakes([game], measured)
    undefended = presolved.totals[presolved.cover] * presolved.value_unit
    noise = _ROUNDING * measured.weighting(view(game).probabilities).value(undefended)
    sample = Sample(game, measured, (1 - confidence) / 2, stakes, noise)
    # Equal plans share their responses, so that they differ by exactly nothing.
    distinct = {resources.tobytes(): resources for resources in allocations.values()}
    shared, supplies = {}, {}
    for key, resources in distinct.items():
        shared[key] = answered(presolved, resources, settings, monitor)
        supplies[shared[key]] = None if stakes is None else power_range(game, stakes, resources)
    scorers = {name: shared[resources.tobytes()] for name, resources in allocations.items()}
    standings = _settle(supplies, sample, monitor)

    monitor.warn_of_failure()
    if open_plans := [name for name in plans if standings[scorers[name]].in_doubt]:
        doubts.append(
            f"responses left unproven could change the verdict on "
            f"{checks.named('plan', open_plans)}; pass a larger time_limit, or None"
        )
        warn(doubts[-1], TimeLimitWarning)
    elif open_plans := [name for name in plans if standings[scorers[name]].overstated]:
        doubts.append(
            f"responses left unproven may overstate the value of "
            f"{checks.named('plan', open_plans)}; see lower_bound, or pass a larger time_limit"
        )
        warn(doubts[-1], TimeLimitWarning)
    notes = tuple(f"{note[0].upper()}{note[1:]}." for note in (no_interval, *doubts) if note)
    estimates = {name: standings[scorer].estimate() for name, scorer in scorers.items()}
    return Comparison(estimates, game, as_given(measured), confidence, notes)


def _settle(
    supplies: Mapping[Scorer, PowerRange | None], sample: Sample, monitor: Monitor
) -> dict[Scorer, Standing]:
    """Improve the responses for as long as that can matter and there is time."""
    scorers, asked = list(supplies), dict.fromkeys(supplies, ANY_SLACK)
    while True:
        started = monitor.elapsed
        standings: list[Standing] = []
        for scorer, supplied in supplies.items():
            _, losses, lower, _ = scorer.scores()
            standings.append(Standing(sample, losses, lower, supplied, *standings[:1]))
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
    allocations = {}
    for name, plan in plans.items():
        called = f"plans[{checks.shown(name)}]"
        if not math.isnan(checks.as_float(plan)):
            raise InputError(f"{called} is a number, as if plans were one allocation; {remedy}")
        allocation = plan.allocation if isinstance(plan, (Strategy, BaseResult)) else plan
        allocations[name] = checked_allocation(game, allocation, called)
    return allocations


def _why_no_interval(game: Game, objective: Objective, fitted: bool) -> str:
    """The reason, or nothing if there are intervals."""
    if not sampling.is_sample(game):
        attacks = (
            "attacks with unequal probabilities" if game.k is None else "the attacks of k hops"
        )
        return (
            f"there are no intervals, since {attacks} are no random sample: the values are those "
            "of this game itself"
        )
    if objective == WORST:
        return "there are no intervals, since no sample can rule out a worse attack than its own"
    if fitted:
        return "there are no intervals, since the attacks are not fresh"
    if len(game.attacks) < 2:
        return "there are no intervals, since a single attack shows no spread"
    return ""


def _fitted_here(game: Game, plans: Mapping[Any, object]) -> list[str]:
    """A warning, if some plans were fitted to the game's attacks."""
    if game.k is not None:  # there are no others
        return []

    @cache
    def marks(other: Game) -> np.ndarray:
        return fingerprints(other, game.network)

    @cache
    def repeats(other: Game) -> bool:
        if other is game:
            return True
        sampled = sampling.is_sample(game) and sampling.is_sample(other)
        return overlap(marks(game), marks(other), sampled)

    fitted = [
        name
        for name, plan in plans.items()
        if isinstance(plan, (Strategy, BaseResult))
        and getattr(plan, "method", "") != "evaluate"
        and repeats(plan.game)
    ]
    if not fitted:
        return []
    return [
        f"some or all of these attacks were used to fit {checks.named('plan', fitted)}, and a "
        "plan looks better on those than on fresh ones; draw a sample with another seed, or pass "
        "the plan's allocation if no other attacks can occur"
    ]
