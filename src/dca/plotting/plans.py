"""Charts that set several plans side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from dca.common import checks, display
from dca.errors import InputError
from dca.model.game import view
from dca.model.objectives import CVaR, in_brief, in_words
from dca.model.result import BaseResult, BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy
from dca.plotting import style
from dca.studies.comparison import Comparison, Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH, _FRAME, _ROW = 8.2, 1.2, 0.42  # inches
_ASIDE = 0.16  # of a row, between a plan's two bars
_NARROW, _PER_CHARACTER = 340, 4.5  # points: too few for the written differences, and their width

_RARE = 0.01  # a smaller chance is lost on a linear axis
_RAREST = 1e-6  # a log axis that reached further would squeeze the rest

_LEAST_SPAN = 0.01  # of an axis, as a share of its values: a closer view would show only noise

Plan: TypeAlias = Result | BudgetResult | Strategy
Plans: TypeAlias = Plan | Sequence[Plan] | Mapping[Any, Plan] | Comparison

_LONGEST_NAME, _ENDING = 30, 10  # characters
_USUAL_TAIL = 0.05


def plot_comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw each plan's value with its interval, and its paired difference from the first plan.

    The dashed line is the first plan's value. A plan's thick bar is the interval of its difference,
    measured from that line, and written on the right if there is room. If it misses the line the
    plans differ, even where their own intervals overlap. Without intervals there are only points.

    Parameters
    ----------
    comparison : Comparison
        From `compare` or `cross_validate`.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import dca, networkx as nx
    >>> network = dca.Network.from_networkx(nx.path_graph(5))
    >>> game = dca.Game(network, attacks=dca.cascades(network, 40, chance=0.5, seed=0))
    >>> plot_comparison(dca.compare(game, {"some": {1: 3}, "none": {}})).get_title()
    'Expected loss on 40 attacks, with 95% intervals'
    """
    checks.instance(comparison, "comparison", Comparison, "make one with dca.compare(game, plans)")
    scores, rows = list(comparison.values()), range(len(comparison))
    first = scores[0].value
    ax = style.axes(ax, (_WIDTH, _FRAME + _ROW * (len(rows) + 1)))
    values = [score.value for score in scores]
    ax.plot(values, rows, "o", color=style.BLUE, ms=5, label="value", zorder=3)
    own = [(row, *s.interval) for row, s in enumerate(scores) if s.interval]
    paired = [
        (row + _ASIDE, *(first + end for end in score.difference_interval))
        for row, score in enumerate(scores)
        if row and score.difference_interval
    ]
    if own:
        ax.hlines(*zip(*own, strict=True), color=style.BLUE, lw=1.2, label="its interval")
    if paired:
        label = "paired difference"
        ax.hlines(*zip(*paired, strict=True), color=style.VERMILION, lw=4, label=label)
        # A tick keeps a bar in sight however short it is.
        heights = np.add(rows[1:], _ASIDE)
        ax.plot(values[1:], heights, "|", color=style.VERMILION, ms=3, mew=1)
    ax.axvline(first, color=style.GREY, ls="--", lw=1, zorder=1)

    names = [_plan_name(name) for name in comparison]
    ax.set_yticks(rows, names, size="small", **style.PLAIN)
    ax.tick_params(axis="y", length=0)
    right = 0.0
    left = _PER_CHARACTER * max(0, max(map(len, names)) - 10)  # beyond a usual y-axis
    if len(rows) > 1 and style.room(ax)[0] > _NARROW:
        texts = ["difference from the first", *map(_difference, scores[1:])]
        right = _PER_CHARACTER * max(map(len, texts))
        side = ax.secondary_yaxis("right")
        side.set_ticks(rows, texts, size="small")
        side.tick_params(length=0)
        side.spines[:].set_visible(False)
    ax.set_ylim(len(rows) - 0.4, -0.6)  # the first row is on top
    if not ax.dataLim.x1:
        ax.set_xlim(-0.05, 1)
    ax.ticklabel_format(axis="x", useOffset=False)
    style.numbers_across(ax, left + right)

    measure = "opening + " * comparison._opens + in_brief(comparison.objective)
    sure = f"with {100 * comparison.confidence:.6g}% intervals" if own else "with no intervals"
    heading = f"{style.capital(measure.partition(' (')[0])} on {comparison._attacks()}, {sure}"
    return style.chart(ax, heading, measure, "", None, left)


def _difference(score: Estimate) -> str:
    if not score.difference_interval:
        return _signed(score.difference)
    low, high = map(_signed, score.difference_interval)
    return f"{_signed(score.difference)}  ({low} to {high})"


def _signed(number: float) -> str:
    return f"{'+' if number > 0 else '−' if number < 0 else ''}{style.figure(abs(number), 3)}"


def plot_exceedance(plans: Plans, *, tail: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw the chance of exceeding each loss, with a curve for each plan. Lower is better.

    The tail is shaded, a marker shows where each curve enters it, and the legend gives the plan's
    mean loss in it. The chances are on a log scale if an attack is rarer than 1 in 100.

    Parameters
    ----------
    plans : Comparison, mapping, list, Result or Strategy
        A mapping is from names to results or strategies, each drawn on its own game's attacks.
        The results of a list are named by their objectives, or else by their budgets.
    tail : float, optional
        A share of the probability. By default that of the plans' first `CVaR`, or else 0.05.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), k=1)
    >>> plans = {"end": dca.Strategy(game, {0: 1}), "none": dca.Strategy(game, {})}
    >>> plot_exceedance(plans, tail=0.5).get_legend_handles_labels()[1]
    ['worst 50%: mean loss', 'end: 2.5', 'none: 3']
    """
    drawn = _scored(plans)
    worst = _tail_of(drawn, tail)
    ax = style.axes(ax, style.CHART)
    # First in the legend, where it heads the plans' numbers.
    label = f"worst {100 * worst.tail:.4g}%: mean loss"
    ax.axhspan(0, worst.tail, color=style.GREY, alpha=0.15, linewidth=0, label=label)
    for number, plan in enumerate(drawn):
        x, y, edge = _curve(plan, worst.tail)
        label = f"{style.entry(plan.name)}: {style.figure(plan.risk(worst), 4)}"
        ax.plot(x, y, **style.look(number, len(drawn)), lw=1.4, markevery=[edge], label=label)

    rarest = min(plan.probabilities[plan.probabilities > 0].min() for plan in drawn)
    largest = max(plan.losses[plan.probabilities > 0].max() for plan in drawn)
    heading, highest = "Chance of exceeding each loss", ax.dataLim.y1
    if largest == 0:
        heading, highest, largest = f"{heading}: nothing is lost", 1.0, 1.0
    elif rarest < _RARE:
        ax.set_yscale("log")
        ax.set_ylim(0.6 * min(max(rarest, _RAREST), worst.tail), 1.3)
        ax.yaxis.set_minor_formatter(style.matplotlib("ticker").NullFormatter())
    ax.yaxis.set_major_formatter(lambda chance, _: display.percent(chance))
    ax.set_xlim(-0.015 * largest, 1.04 * largest)
    style.numbers_across(ax)
    return style.chart(ax, heading, "loss", "chance of a greater loss", highest)


def _curve(plan: _Scored, tail: float) -> tuple[np.ndarray, np.ndarray, int]:
    """The corners of the steps, with a point where they enter the tail, and that point's index."""
    possible = plan.probabilities > 0
    losses, which = np.unique(np.append(plan.losses[possible], 0), return_inverse=True)
    chances = np.bincount(which, np.append(plan.probabilities[possible], 0))
    # Summed from the top, since a difference from 1 would lose the small chances.
    greater = np.append(np.cumsum(chances[:0:-1])[::-1], 0)
    x, y = np.repeat(losses, 2)[1:], np.repeat(greater, 2)[:-1]
    edge = int(np.argmax(y <= tail * (1 + 1e-9)))
    return np.insert(x, edge, x[edge]), np.insert(y, edge, tail), edge


def plot_tradeoff(plans: Plans, *, tail: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw each plan's mean loss in the tail against its expected loss. Lower left is better.

    A line joins the plans that no other beats on both. To trace the trade, pass the results for
    ``CVaR(tail=0.05, weight=w)`` as `w` goes from 0 to 1. The axes need not start at 0.

    Parameters
    ----------
    plans, tail, ax
        As in `plot_exceedance`.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), k=1, partial=True)
    >>> plans = [dca.solve(game, 2, objective=CVaR(tail=0.25, weight=w)) for w in (0, 0.5, 1)]
    >>> plot_tradeoff(plans).get_ylabel()
    'mean loss of the worst 25%'
    """
    drawn = _scored(plans)
    worst = _tail_of(drawn, tail)
    points = np.array([(plan.risk(CVaR(tail=1)), plan.risk(worst)) for plan in drawn])
    ax = style.axes(ax, style.CHART)
    for number, (plan, point) in enumerate(zip(drawn, points, strict=True)):
        look = style.look(number, len(drawn))
        look["ms"] *= 1.4
        ax.plot(*point, **look, ls="none", label=style.entry(plan.name), zorder=3)
    if len(front := _unbeaten(points)) > 1:
        ax.plot(*front.T, color=style.GREY, lw=1, label="not beaten on both")

    ax.set(xlim=_limits(points[:, 0]), ylim=_limits(points[:, 1]))
    style.numbers_across(ax)
    heading = "Mean against tail: lower left is better"
    return style.chart(ax, heading, "expected loss", in_words(worst), None)


def _limits(values: np.ndarray) -> tuple[float, float]:
    low, high = values.min(), values.max()
    margin = max(0.1 * (high - low), _LEAST_SPAN * high / 2)
    return (low - margin, high + margin) if high else (-0.05, 1)


def _unbeaten(points: np.ndarray) -> np.ndarray:
    """The distinct points that none is both left of and below, from left to right."""
    points = np.unique(points, axis=0)
    lowest = np.minimum.accumulate(np.append(np.inf, points[:-1, 1]))
    return points[points[:, 1] < lowest]


class _Scored(NamedTuple):
    """A plan's loss in each attack, and the probability of each."""

    name: str
    losses: np.ndarray
    probabilities: np.ndarray
    objective: str | CVaR | None

    def risk(self, objective: CVaR) -> float:
        return objective.weighting(self.probabilities).value(self.losses)


def _scored(plans: Plans) -> list[_Scored]:
    """The `plans` argument, checked."""
    if isinstance(plans, Comparison):
        chances = view(plans.game).probabilities
        return [
            _Scored(
                _plan_name(name),
                np.fromiter(score.losses.values(), float),
                chances,
                plans.objective,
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
        found.append(_Scored(_plan_name(name), strategy._losses, chances, objective))
    if not found:
        raise InputError("plans is empty; pass at least one result or Strategy")
    return found


def _tail_of(plans: list[_Scored], tail: float | None) -> CVaR:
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


def _plan_name(name: object) -> str:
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
