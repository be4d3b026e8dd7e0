"""How a plan will do on attacks that it has not seen, judged from one history."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from dca.algorithms.evaluate import RESPONSE_GAP
from dca.common import checks, display
from dca.common.warning import warn
from dca.engine.monitor import DEFAULT_LIMIT, Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.progress_bar import tally
from dca.engine.questions import checked_question
from dca.engine.recourse.best_response import NO_SLACK
from dca.engine.recourse.scoring import Scorer, answered, in_turns
from dca.engine.settings import DEFAULT_GAP, Settings, checked_settings
from dca.errors import InputError, SampleWarning, TimeLimitWarning
from dca.model.game import Game, check_budget, check_game, variant, view
from dca.model.moves import ListedMoves
from dca.model.objectives import EXPECTED, CVaR
from dca.model.result import Status
from dca.model.strategy import Strategy
from dca.studies import sampling
from dca.studies.baseline import RULES, baseline
from dca.studies.compare import Plan, checked_plan
from dca.studies.comparison import CrossValidation
from dca.studies.folds import Fitter, dealt, part
from dca.studies.stakes import Stakes, power_range
from dca.studies.standing import (
    Sample,
    Standing,
    Widening,
    fitted_on,
    rounding_noise,
    undefended,
    warn_of_unproven,
    why_no_interval,
)

Rival: TypeAlias = Plan | str | Callable[[Game, float], Plan]
_Fit = Callable[[Game], np.ndarray]

_PLAN = "plan"
# The folds share most of their attacks, and the plan to use is none of theirs. With these
# factors the intervals hold in the benchmark `histories`.
_WIDENING = Widening(value=1.25, difference=2.0)


class _DefaultFolds(int):
    """Tells a number that the user left alone from the same one passed on purpose."""


_FOLDS: int = _DefaultFolds(10)


def cross_validate(
    game: Game,
    budget: float,
    *,
    folds: int = _FOLDS,
    against: Mapping[Any, Rival] | None = None,
    objective: str | CVaR = "expected",
    max_loss: float | None = None,
    confidence: float = 0.95,
    polish: bool | str = True,
    solver: object = "highs",
    time_limit: float | None = DEFAULT_LIMIT,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> CrossValidation:
    """Estimate how a plan does on attacks that it has not seen, when there are no more to draw.

    The attacks are dealt into folds. Each fold is scored, under the best responses, by the plan
    that `solve` fits to the others.

    Parameters
    ----------
    game : Game
        Its attacks are the history. A game with `k` or with unequal probabilities is no random
        sample, so it gets values, but no intervals or verdicts.
    budget : float
    folds : int
        From 2 to the number of attacks, which leaves one out at a time. By default there are ten,
        or one for each attack if the attacks are fewer.
    against : mapping, optional
        A rival for each name. An allocation, such as today's stock, stays fixed, and must keep to
        the game's rules but not to the budget. A rule of `baseline` is fitted afresh in each fold,
        and so is a function ``f(game, budget)`` that returns an allocation, a strategy or a result.
    objective : "expected", "worst" or CVaR
        What each plan is fitted for, and how all the held-out losses together are measured. The
        worst loss has no interval.
    max_loss : float, optional
        It binds each plan on the attacks that it is fitted to. A held-out attack may lose more.
    confidence : float
        How often each interval is to hold the true number. The intervals are approximate.
    time_limit : float or None
        Seconds for the whole call. Each fit takes an equal share of what is left. If the whole
        history's fit needs more than its share, the others start from a plan that has not seen
        their fold. If the time ends well before every fold has a plan, an `InputError` says so.
    seed : int
        It deals the folds, and goes to each fit.
    progress : bool, optional
        Whether to show a progress bar. By default, only terminals and notebooks get one.
    polish, solver, gap, threads
        As for `solve`.

    Returns
    -------
    CrossValidation

    Warns
    -----
    SampleWarning
        If a fixed rival was itself fitted to these attacks, which then give no intervals.
    TimeLimitWarning
        If the limit cut a fit short, or if responses left unproven could change a verdict.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> network = dca.Network.from_networkx(nx.empty_graph("abc"))
    >>> history = dca.Game(network, attacks=[["a"], ["a"], ["b"], ["c"]])
    >>> table = cross_validate(history, 3, against={"today": {"a": 1}})
    >>> table.fitted_value, table["plan"].value, table["today"].value
    (0.0, 0.5, 0.5)
    """
    monitor = Monitor(time_limit)
    check_game(game)
    budget, question = check_budget(game, budget), checked_question(objective, max_loss)
    settings = checked_settings("auto", solver, True, gap, seed, threads, polish=polish)
    hands = dealt(len(game.attacks), _checked_folds(game, folds), settings.seed)
    rivals = _checked_rivals(game, budget, against)
    confidence = sampling.checked_confidence(confidence)
    progress = None if progress is None else checks.flag(progress, "progress")
    doubts = []
    if seen := fitted_on(game, against or {}):
        doubts.append(
            f"some or all of these attacks were used to fit {checks.named('plan', seen)}, which "
            "flatters it; pass a function f(game, budget) to have it fitted afresh in each fold"
        )
        warn(doubts[-1], SampleWarning)
    no_interval = why_no_interval(game, question.objective, bool(seen))

    monitor.prepare(game)
    fitter = Fitter(budget, question, settings, monitor)
    held_out = _HeldOut(game, settings._replace(gap=RESPONSE_GAP), monitor)
    whole = {name: fit(game) for name, fit in rivals.items()}
    with tally(progress, "cross-validation", 0, 1 + len(hands)) as count:
        result = fitter.fit(game, 1 + len(hands))
        count(False)
        # A fit that ends by itself gains no time from a start, and without one it breaks ties as
        # `solve` does.
        warm, allocations = result.status is Status.TIME_LIMIT, {}
        gaps = [result.gap] * warm
        for hand, fit in zip(hands, fitter.for_folds(game, hands, warm), strict=True):
            plans = {name: rival(fit.game) for name, rival in rivals.items()}
            names = held_out.score(hand, {_PLAN: fit.strategy._resources, **plans})
            allocations[names] = fit.allocation
            gaps += [fit.gap] * (fit.status is Status.TIME_LIMIT)
            count(False)
        held_out.prove()
    if gaps:
        doubts.append(
            f"the time limit ended {len(gaps):,} of the {1 + len(hands):,} fits, at gaps of up to "
            f"{display.percent(max(gaps), 2)}; a larger time_limit may give better plans"
        )
        warn(doubts[-1], TimeLimitWarning)

    stakes = None if no_interval else Stakes([game], question.objective, ordinary=False)
    noise = rounding_noise(game, question.objective, result.strategy.opening_cost)
    thresholds, values = view(game).hit_numbers()
    per_unit = (values[thresholds > 0] / thresholds[thresholds > 0]).max(initial=0)
    widening = _WIDENING._replace(stake=undefended(game).max(), per_unit=per_unit)
    sample = Sample(game, question.objective, (1 - confidence) / 2, stakes, noise, widening)
    standings: dict[Any, Standing] = {}
    for name, resources in {_PLAN: result.strategy._resources, **whole}.items():
        supply = None if stakes is None else power_range(game, stakes, resources)
        losses, lower, opening = held_out.of(name)
        standings[name] = Standing(sample, losses, lower, supply, standings.get(_PLAN), opening)
    doubts += warn_of_unproven(standings)
    estimates = {name: standing.estimate() for name, standing in standings.items()}
    if no_interval:  # even in a game that is no sample, held-out values are not exact ones
        estimates = {name: replace(each, verdict=None) for name, each in estimates.items()}
    return CrossValidation(estimates, result, allocations, confidence, (no_interval, *doubts))


class _HeldOut:
    """The responses of each row's allocations to the folds that they have not seen."""

    def __init__(self, game: Game, settings: Settings, monitor: Monitor) -> None:
        count = len(game.attacks)
        self._chances, self._settings, self._monitor = view(game).probabilities, settings, monitor
        # So that an attack gets its best response even if its probability is 0.
        self._game = variant(game, probabilities=np.full(count, 1 / count))
        self._rows: dict[Any, list[tuple[np.ndarray, Scorer, float]]] = {}

    def score(self, fold: np.ndarray, plans: Mapping[Any, np.ndarray]) -> tuple[Any, ...]:
        """Give each plan a good response to each attack of a fold, and return their names."""
        game, shared = part(self._game, fold), {}
        presolved = PresolvedGame(game, "equal")
        for name, resources in plans.items():
            if (key := resources.tobytes()) not in shared:  # equal plans must differ by nothing
                shared[key] = answered(presolved, resources, self._settings, Monitor(None))
            opening = Strategy._of(game, resources, ListedMoves()).opening_cost
            self._rows.setdefault(name, []).append((fold, shared[key], opening))
        return tuple(game.attacks)

    def prove(self) -> None:
        """Go on to the best responses, for as long as there is time."""
        scorers = (scorer for row in self._rows.values() for _, scorer, _ in row)
        in_turns(dict.fromkeys(scorers, NO_SLACK), EXPECTED, self._monitor)
        self._monitor.warn_of_failure()

    def of(self, name: Any) -> tuple[np.ndarray, np.ndarray, float]:
        """A row's loss in each attack, a lower bound on each, and its mean opening cost."""
        losses, lower, openings = np.zeros((3, len(self._chances)))
        for fold, scorer, opening in self._rows[name]:
            _, losses[fold], lower[fold], _ = scorer.scores()
            openings[fold] = opening
        least = openings.min()  # which keeps a cost that never changes to its last digit
        return losses, lower, float(least + self._chances @ (openings - least))


def _checked_folds(game: Game, raw: object) -> int:
    if (count := len(game.attacks)) < 2:
        raise InputError("the game has 1 attack, so none can be held out; pass a longer history")
    folds = checks.count(raw, "folds", 2)
    if folds > count and raw is not _FOLDS:
        raise InputError(
            f"folds is {folds:,}, but the game has only {count:,} attacks; pass folds={count} to "
            "leave one out at a time"
        )
    return min(folds, count)


def _checked_rivals(game: Game, budget: float, against: Any) -> dict[Any, _Fit]:
    """For each name, the function from a part of the history to an allocation."""
    if against is None:
        return {}
    remedy = "pass {name: allocation or rule}, such as {'today': stock, 'even': 'even'}"
    checks.instance(against, "against", Mapping, remedy)
    if _PLAN in against:
        raise InputError(f"against has the name {_PLAN!r}, which is the first row's; rename it")

    def fitted(name: Any, rival: Any) -> _Fit:
        called = f"against[{checks.shown(name)}]"
        if isinstance(rival, str):
            rival = partial(baseline, rule=checks.choice(rival, called, RULES))
        if callable(rival):
            return lambda known: checked_plan(game, rival(known, budget), called, remedy)
        fixed = checked_plan(game, rival, called, remedy)
        return lambda known: fixed

    return {name: fitted(name, rival) for name, rival in against.items()}
