"""Several plans on the same sample of attacks, with confidence intervals."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dca.common import checks, display
from dca.common.frozen import FrozenDict, Immutable
from dca.common.tolerances import LAST_DIGITS
from dca.common.warning import warn
from dca.engine.monitor import DEFAULT_LIMIT, Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.best_response import ANY_SLACK, Slack
from dca.engine.recourse.scoring import Scorer, answered, in_turns, insist_on_time
from dca.engine.settings import checked_settings
from dca.errors import InputError, SampleWarning, TimeLimitWarning
from dca.model.game import Game, check_game, view
from dca.model.moves import ListedMoves
from dca.model.objectives import WORST, CVaR, Objective, as_given, in_brief, objective_of
from dca.model.result import BaseResult
from dca.model.strategy import Strategy
from dca.proof.verify import checked_allocation
from dca.studies import sampling
from dca.studies.stakes import PowerRange, Stakes, power_range

if TYPE_CHECKING:
    import pandas as pd

# What unproven responses may add to one side of an interval, as a share of its width.
_NEGLIGIBLE = 0.05
_ROUNDING = 10 * LAST_DIGITS  # of a value, as a share of what is lost with no defence

EXACT = 2e-6  # a value within this share of its bound counts as proven
_VERDICTS = {-1: "better", 0: "unclear", 1: "worse"}

Interval = tuple[float, float]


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
        the best responses in this game, and must keep to its rules. Its value includes the opening
        costs of its sites.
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
    stake = measured.weighting(view(game).probabilities).value(undefended)
    # Equal plans share their responses, so that they differ by exactly nothing.
    distinct = {resources.tobytes(): resources for resources in allocations.values()}
    shared, supplies, openings = {}, {}, {}
    for key, resources in distinct.items():
        shared[key] = answered(presolved, resources, settings, monitor)
        supplies[shared[key]] = None if stakes is None else power_range(game, stakes, resources)
        openings[shared[key]] = Strategy._of(game, resources, ListedMoves()).opening_cost
    noise = _ROUNDING * (stake + max(openings.values()))
    sample = Sample(game, measured, (1 - confidence) / 2, stakes, noise)
    scorers = {name: shared[resources.tobytes()] for name, resources in allocations.items()}
    standings = _settle(supplies, openings, sample, monitor)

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


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """How one plan did. `Comparison` describes the attributes."""

    value: float
    interval: Interval | None
    difference: float
    difference_interval: Interval | None
    verdict: str | None
    lower_bound: float
    losses: Mapping[Any, float] = field(repr=False)
    opening_cost: float = field(default=0.0, repr=False)


class Comparison(Immutable, Mapping[Any, Estimate]):
    """How each plan did on the same attacks, by name and in the order given.

    ``comparison[name]`` has these attributes:

    value : float
        The objective on these attacks, under the best responses found, plus `opening_cost`.
    interval : (float, float) or None
        A confidence interval for its value on the distribution behind them.
    difference : float
        `value` minus that of the first plan, so it is positive if this plan loses more.
    difference_interval : (float, float) or None
        A confidence interval for that, paired by attack. The first plan's is (0, 0).
    verdict : {"better", "worse", "same", "unclear"} or None
        Against the first plan: by that interval, or in a game that is no sample by the exact
        difference. A sample without intervals gives none.
    lower_bound : float
        No responses bring `value` below this. Both intervals allow for the distance.
    losses : mapping
        The loss in each attack, under the response found.
    opening_cost : float
        What the plan's sites cost. It is certain, so it moves an interval but does not widen it.

    Each interval holds on its own, and not jointly with the others. Where there are none, the
    printed table says why.
    """

    def __init__(
        self,
        estimates: Mapping[Any, Estimate],
        game: Game,
        objective: str | CVaR,
        confidence: float,
        notes: tuple[str, ...] = (),
    ) -> None:
        self._estimates, self._game, self._notes = dict(estimates), game, notes
        self._objective, self._confidence = objective, confidence

    @property
    def game(self) -> Game:
        """The game on whose attacks the plans were scored."""
        return self._game

    @property
    def objective(self) -> str | CVaR:
        """What each `value` measures."""
        return self._objective

    @property
    def confidence(self) -> float:
        """How often an interval is meant to hold the true number."""
        return self._confidence

    def __getitem__(self, name: Any) -> Estimate:
        if name not in self._estimates:
            known = checks.named("plan", list(self))
            raise KeyError(f"there is no plan {checks.shown(name)}; the comparison has {known}")
        return self._estimates[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each `plan`, with NaN for the ends of an interval that does not exist.

        The other columns are `value`, `low`, `high`, `difference`, `difference_low`,
        `difference_high` and `lower_bound`, and `opening_cost` if the game has any.
        """
        none = math.nan, math.nan
        rows = [
            (e.value, *(e.interval or none), e.difference, *(e.difference_interval or none))
            for e in self.values()
        ]
        names = "value", "low", "high", "difference", "difference_low", "difference_high"
        columns = dict(zip(names, np.array(rows).T, strict=True))
        for name in ("lower_bound", "opening_cost")[: 1 + self._opens]:
            columns[name] = [getattr(estimate, name) for estimate in self.values()]
        return display.frame(plan=list(self), **columns)

    def __repr__(self) -> str:
        header, *rows = self._table()
        table = display.text_table(header, rows)
        return "\n".join([self._title(), table, *(textwrap.fill(n, 88) for n in self._notes)])

    def _repr_html_(self) -> str:
        header, *rows = self._table()
        table = display.html_table(header, rows)
        return display.card(self._title(), {}, " ".join(self._notes), table)

    @property
    def _opens(self) -> bool:
        return bool(view(self._game).opening_cost.any())

    def _title(self) -> str:
        attacks = display.counted(len(self._game.attacks), "attack")
        return f"Comparison of {display.counted(len(self), 'plan')} on {attacks}"

    def _table(self) -> list[list[str]]:
        """The header and the rows, without the columns that would be empty."""
        interval = f"{100 * self._confidence:.6g}% interval"
        rows: list[list[str]] = []
        for name, e in self.items():
            row = [str(name), *_cells(e.value, e.interval, "")]
            against = [*_cells(e.difference, e.difference_interval, "+"), e.verdict or ""]
            rows.append(row + (against if rows else [""] * len(against)))
        measure = "opening + " * self._opens + in_brief(self._objective)
        header = ["plan", measure, interval, "difference", interval, "verdict"]
        filled = [i for i in range(len(header)) if any(row[i] for row in rows)]
        return [[row[i] for i in filled] for row in (header, *rows)]


def _cells(value: float, interval: Interval | None, sign: str) -> tuple[str, str]:
    """A number and its interval, to the decimals that give two digits of the width."""
    if interval is None or interval[0] == interval[1]:
        shown = f"{sign * (value > 0)}{display.number(value)}"
        return shown, "" if interval is None else f"{shown} to {shown}"
    decimals = max(0, 1 - math.floor(math.log10(interval[1] - interval[0])))
    shown, low, high = (f"{number:{sign},.{decimals}f}" for number in (value, *interval))
    return shown, f"{low} to {high}"


class Sample(NamedTuple):
    """The attacks on which plans are scored, and how."""

    game: Game
    objective: Objective
    miss: float  # how often each end of an interval may fail
    stakes: Stakes | None  # or None for no intervals
    noise: float = 0.0  # a difference that rounding errors can make


class Standing:
    """The best responses lose between `lower` and `losses`, and up to `unproven` less in value.

    `margins` and `paired` are the sampling errors of the value and of the difference, each as a
    distance below and one above. They need the plan's `supply`. `opening` is what its sites cost.
    """

    def __init__(
        self,
        sample: Sample,
        losses: np.ndarray,
        lower: np.ndarray,
        supply: PowerRange | None,
        first: Standing | None = None,
        opening: float = 0.0,
    ) -> None:
        game, objective, miss, stakes, _ = self._sample = sample
        weighting = objective.weighting(view(game).probabilities)
        self._first, self._supply, self._opening = first or self, supply, opening
        self.losses: np.ndarray = losses
        self.value: float = opening + weighting.value(losses)
        self.bound: float = min(self.value, opening + weighting.value(lower))
        gap = self.value - self.bound
        self.unproven: float = gap if gap > EXACT * self.value else 0.0
        self.margins = self.paired = 0.0, 0.0
        if stakes is None or supply is None:
            return

        def margins(rival: np.ndarray, below: float, above: float) -> Interval:
            return (
                sampling.margin_over(objective, rival, losses, below, miss),
                sampling.margin_over(objective, losses, rival, above, miss),
            )

        self.margins = margins(np.zeros(len(losses)), 0.0, stakes.excess(supply))
        if first is not None and (other := first._supply) is not None:
            excesses = stakes.excess(other, supply.most), stakes.excess(supply, other.most)
            self.paired = margins(first.losses, *excesses)

    @property
    def in_doubt(self) -> bool:
        """Whether better responses could change the verdict against the first plan."""
        least, most = (self._paired_interval(s, s) for s in (-self.unproven, self._first.unproven))
        return self._first is not self and self._side(least) != self._side(most)

    @property
    def overstated(self) -> bool:
        """Whether better responses could lower the value by more than its sampling error."""
        return self.unproven > sum(self.margins)

    def estimate(self) -> Estimate:
        """The same for the user, with intervals and a verdict that allow for what is unproven."""
        game, _, _, stakes, noise = self._sample
        (below, above), first, paired = self.margins, self._first, (0.0, 0.0)
        if first is not self:
            paired = self._paired_interval(self.bound - self.value, first.value - first.bound)
        difference, verdict = self.value - first.value, _VERDICTS[self._side(paired)]
        if first is self or (
            abs(difference) + sum(self.paired) <= noise and not (self.unproven or first.unproven)
        ):
            verdict = "same"
        sampled, low = stakes is not None, max(self._opening, self.bound - below)
        return Estimate(
            value=self.value,
            interval=(low, self.value + above) if sampled else None,
            difference=difference,
            difference_interval=paired if sampled else None,
            verdict=verdict if sampled or not sampling.is_sample(game) else None,
            lower_bound=self.bound,
            losses=FrozenDict(zip(game.attacks, self.losses.tolist(), strict=True)),
            opening_cost=self._opening,
        )

    def _paired_interval(self, low_shift: float, high_shift: float) -> Interval:
        difference, (below, above) = self.value - self._first.value, self.paired
        return difference - below + low_shift, difference + above + high_shift

    def _side(self, interval: Interval) -> int:
        """1 for an interval that is above zero, -1 for one below, and otherwise 0."""
        return (interval[0] > self._sample.noise) - (interval[1] < -self._sample.noise)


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
        return sampling.fingerprints(other, game.network)

    @cache
    def repeats(other: Game) -> bool:
        if other is game:
            return True
        sampled = sampling.is_sample(game) and sampling.is_sample(other)
        return sampling.overlap(marks(game), marks(other), sampled)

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
