"""How far a plan is from the best for a distribution, by Mak, Morton and Wood's replications."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dca.algorithms.solve import solve
from dca.common import checks, display
from dca.common.display import counted
from dca.engine.monitor import DEFAULT_LIMIT, Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.best_response import NO_SLACK
from dca.engine.recourse.scoring import answered, in_turns, insist_on_time
from dca.engine.settings import checked_settings
from dca.errors import InputError
from dca.model.game import Game, view
from dca.model.objectives import CVaR, Objective, in_words, objective_of
from dca.model.result import BudgetResult, Result, Status
from dca.proof.verify import checked_allocation
from dca.studies import sampling
from dca.studies.stakes import Stakes, power_range

_SCORING_SHARE = 0.25  # of the time that is left; the solves' bounds have more to gain from it
_FEWEST_PASSES = 3  # over a game's attacks, without which a solve proves nothing
_AS_A_RESULT = (
    "to ask how far its allocation is from the best of the same cost, pass "
    "evaluate(result.game, result.allocation, objective=...) with 'expected' or a CVaR"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation:
    """How much more a plan loses than the best one for the distribution behind the samples.

    Attributes
    ----------
    estimate : float
        The mean of `gaps`. On average it is too high, and less so with larger samples.
    limit : float
        A one-sided upper limit on the true gap, at the `confidence`.
    value : float
        The plan's mean value on the samples, by the measure of `objective`, under the best
        responses found. It includes `opening_cost`.
    lower_bound : float
        The same with each loss at its lower bound. It is less than `value` only if responses were
        left unproven.
    gaps : tuple of float
        For each sample, the plan's value less a lower bound on that of any plan.
    unproven : float
        The most by which longer solves could lower `estimate`.
    opening_cost : float or None
        What the plan's sites cost, or None in a game without opening costs.
    """

    estimate: float
    limit: float
    value: float
    lower_bound: float
    gaps: tuple[float, ...]
    unproven: float
    objective: str | CVaR
    confidence: float
    opening_cost: float | None = None

    def __repr__(self) -> str:
        title = f"Validation on {len(self.gaps):,} samples"
        facts = (f"{name:<16}{fact}" for name, fact in self._facts().items())
        return "\n".join([title, *facts, textwrap.fill(self._account(), 88)])

    def _repr_html_(self) -> str:
        facts = {"samples": str(len(self.gaps)), **self._facts()}
        return display.card("Validation", facts, self._account())

    def _facts(self) -> dict[str, str]:
        ends = dict.fromkeys(map(_rounded, (self.lower_bound, self.value)))
        return {
            "value": " to ".join(ends),
            "gap, estimate": self._with_share(self.estimate),
            "gap, limit": self._with_share(self.limit),
        }

    def _with_share(self, gap: float) -> str:
        share = f" ({display.percent(gap / self.value)} of the value)" if self.value else ""
        return _rounded(gap) + share

    def _account(self) -> str:
        opening = "" if self.opening_cost is None else "opening costs plus the "
        account = (
            f"With {100 * self.confidence:.6g}% confidence, no plan within the budget lowers the "
            f"{opening}{in_words(self.objective)} by more than {_rounded(self.limit)}."
        )
        if self.unproven > 0.1 * self.estimate:
            account += (
                f" Up to {_rounded(self.unproven)} of the estimate is what the solves left "
                "unproven, which a larger time_limit or a smaller gap may lower."
            )
        return account


def _rounded(number: float) -> str:
    return display.number(float(f"{number:.4g}"))


def validate(
    result: Result,
    games: Iterable[Game],
    *,
    confidence: float = 0.95,
    solver: object = "highs",
    time_limit: float | None = DEFAULT_LIMIT,
    gap: float = 1e-3,
    seed: int = 0,
    threads: int | None = None,
) -> Validation:
    """Bound how much more a plan loses than the best plan for the distribution of the attacks.

    Each game is solved for the result's budget and objective. On average a sample's optimum is no
    higher than the distribution's, so the plan's distance from it overstates the true gap. The
    limit also leaves room for a costly attack that all the samples missed.

    Parameters
    ----------
    result : Result
        For the expected loss or a CVaR, and without `max_loss`.
    games : iterable of Game
        Independent samples of equal size, with the result's network and rules, that it was not
        fitted to. Two are the least, and ten or more give a much closer limit.
    confidence : float
        How often the limit is to hold.
    time_limit : float or None
        Seconds for the whole call, shared among the games. Only the solves' lower bounds are used,
        so one that stops early raises the limit, and leaves it valid. If the time ends before the
        plan has a response to every attack, an `InputError` says so.
    solver, gap, seed, threads
        As for `solve`.

    Returns
    -------
    Validation

    Examples
    --------
    >>> import dca, networkx as nx
    >>> network = dca.Network.from_networkx(nx.karate_club_graph(), weight=0.3)
    >>> fitted, *fresh = (
    ...     dca.Game(network, attacks=dca.cascades(network, 50, chance=0.2, seed=s), partial=True)
    ...     for s in range(6)
    ... )
    >>> validation = validate(dca.solve(fitted, 5, objective="expected"), fresh)
    >>> 0 < validation.estimate < validation.limit
    True
    """
    monitor = Monitor(time_limit)
    objective = _checked_objective(result)
    samples = _checked_games(result.game, games)
    confidence = sampling.checked_confidence(confidence)
    settings = checked_settings("auto", solver, True, gap, seed, threads)
    resources = checked_allocation(samples[0], result.allocation, "result")
    monitor.prepare(samples[0])
    _check_fresh(result.game, samples, monitor)
    stakes = Stakes(samples, objective)
    excess = stakes.excess(power_range(samples[0], stakes, resources), result.budget)

    started, scorers = monitor.elapsed, []
    for game in samples:
        insist_on_time(monitor)
        scorers.append(answered(PresolvedGame(game, "equal"), resources, settings, monitor))
    one_pass = (monitor.elapsed - started) / len(samples)
    with monitor.keeping_back(monitor.left * (1 - _SCORING_SHARE)):
        in_turns(dict.fromkeys(scorers, NO_SLACK), objective, monitor)
    monitor.warn_of_failure()
    losses, lower = np.array([scorer.scores()[1:3] for scorer in scorers]).swapaxes(0, 1)
    opening = result.strategy.opening_cost
    values = opening + _values(objective, losses)

    bounds, found = np.zeros(len(samples)), values.copy()  # of each sample's optimum
    for i, game in enumerate(samples):
        if monitor.left < _FEWEST_PASSES * one_pass:
            break
        best = solve(
            game,
            result.budget,
            objective=result.objective,
            polish=False,
            solver=solver,
            time_limit=max(monitor.left / (len(samples) - i), _FEWEST_PASSES * one_pass),
            gap=gap,
            seed=seed,
            threads=threads,
            progress=False,
        )
        if best.status is Status.INTERRUPTED:
            raise KeyboardInterrupt  # the samples solved so far would be a biased choice
        bounds[i], found[i] = best.lower_bound, best.value
    gaps = np.maximum(values - bounds, 0)
    if np.ptp(gaps) <= settings.gap * values.mean():  # which does not make the samples right
        excess += float(losses.max())
    # An attack of this chance is missed by all the samples as often as the limit may fail.
    chance = -math.expm1(math.log1p(-confidence) / losses.size)
    missed = excess * min(1.0, sampling.slope(objective) * chance)
    return Validation(
        estimate=float(gaps.mean()),
        limit=float(gaps.mean()) + sampling.margin(gaps, 1 - confidence) + missed,
        value=float(values.mean()),
        lower_bound=float(min(values.mean(), opening + _values(objective, lower).mean())),
        gaps=tuple(gaps.tolist()),
        unproven=float(np.minimum(found - bounds, gaps).mean()),
        objective=result.objective,
        confidence=confidence,
        opening_cost=opening if view(result.game).opening_cost.any() else None,
    )


def _values(objective: Objective, losses: np.ndarray) -> np.ndarray:
    """For each row, an estimate of the objective that is not too low on average.

    A sample's own CVaR is too low, since it picks the edge that suits it. So the others pick it.
    """
    edges = (sampling.edge_of(objective, np.delete(losses, i, 0)) for i in range(len(losses)))
    rows = zip(losses, edges, strict=True)
    return np.array([sampling.terms(objective, row, edge).mean() for row, edge in rows])


def _checked_objective(result: Result) -> Objective:
    """The result's objective, if samples can bound its optimum."""
    if isinstance(result, BudgetResult):
        raise InputError(f"result minimised a budget, and validate bounds a loss; {_AS_A_RESULT}")
    checks.instance(result, "result", Result, "pass what solve or evaluate returned")
    if result.objective == "worst":
        raise InputError(
            f"result is for the worst loss, which no sample can bound from above; {_AS_A_RESULT}"
        )
    if result.max_loss is not None:
        raise InputError(
            "result has a max_loss, and no sample can show that a plan keeps to it in every "
            f"attack; {_AS_A_RESULT}, which drops the ceiling"
        )
    return objective_of(result.objective)


def _checked_games(fitted: Game, games: Iterable[Game]) -> list[Game]:
    """The games, which must be independent samples like each other, and like the `fitted` one."""
    if isinstance(games, (str, Mapping)) or not isinstance(games, Iterable):
        raise InputError(f"games is a {type(games).__name__}; pass a list of games, such as ten")
    samples = list(games)
    if len(samples) < 2:
        raise InputError(
            f"games has {counted(len(samples), 'game')}, and a limit needs the spread between "
            "samples; pass at least 2, and better 10 or more, or use cross_validate on one history"
        )
    for i, game in enumerate(samples):
        checks.instance(game, f"games[{i}]", Game, "build one with Game(network, attacks=sample)")
        if differs := _difference(fitted, game):
            raise InputError(
                f"games[{i}] differs from the result's game in {differs}; build it on "
                "result.game.network, with the same rules"
            )
        if not sampling.is_sample(game):
            raise InputError(
                f"games[{i}] has {'unequal probabilities' if game.k is None else 'k'}, so it is no "
                "random sample; solve it, and compare the result with your plan in that game"
            )
        if len(game.attacks) != len(samples[0].attacks):
            raise InputError(
                f"games[{i}] has {counted(len(game.attacks), 'attack')}, but games[0] has "
                f"{len(samples[0].attacks):,}; draw samples of equal size"
            )
    return samples


def _check_fresh(fitted: Game, samples: list[Game], monitor: Monitor) -> None:
    games, marks = [fitted, *samples], []
    for game in games:
        insist_on_time(monitor)
        marks.append(sampling.fingerprints(game, fitted.network))
    for i, j in combinations(range(len(games)), 2):
        insist_on_time(monitor)
        if games[i] is games[j] or sampling.overlap(
            marks[i], marks[j], sampling.is_sample(games[i])
        ):
            earlier = f"games[{i - 1}]" if i else "the result's game"
            raise InputError(
                f"games[{j - 1}] repeats attacks of {earlier}, more than chance would; draw each "
                "sample with a seed of its own, or use cross_validate if you have only one history"
            )


def _difference(fitted: Game, game: Game) -> str:
    """The first thing but the attacks in which two games differ, or nothing."""
    one, other = view(fitted), view(game)
    if one.nodes != other.nodes:
        return "its nodes or their order"
    if (one.arcs != other.arcs).nnz:
        return "its edges or their weights"
    for name in ("thresholds", "values", "minimum", "capacity", "unit", "partial", "opening_cost"):
        if not np.array_equal(getattr(one, name), getattr(other, name)):
            return repr(name)
    if one.max_sites != other.max_sites and (one.limits_sites or other.limits_sites):
        return repr("max_sites")
    arcs = one.arcs.nonzero()
    if not np.array_equal(one.costs_of(*arcs), other.costs_of(*arcs)):
        return repr("transfer_cost")
    return ""
