"""The chart of a sweep."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from operator import attrgetter, methodcaller
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dca.common import checks, display
from dca.errors import InputError
from dca.model.objectives import CVaR, in_brief
from dca.plotting import style
from dca.studies.sweeps.rows import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ACROSS = {"budget": "budget", "share": "budget, as a share of the total threshold", "game": "game"}
_UP = ("loss", "expected_loss", "value", "lower_bound", "gap", "runtime", "spent")
_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3)))
_STOPPED = ("time_limit", "interrupted")


class _Points(NamedTuple):
    """The runs of one curve, summed up at each x."""

    x: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stopped: np.ndarray


def plot_sweep(
    sweep: Sequence[Run],
    *,
    x: str | None = None,
    y: str | CVaR | None = None,
    game: Hashable | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Compare the algorithms of a sweep, with a curve for each algorithm and game.

    A point is the mean over the seeds, and its bar their range. It is hollow if a run was stopped
    early. Where no run has proven the optimum, a grey shade reaches from the best value down to the
    best lower bound. The title counts the runs that have no number to draw, such as failed ones,
    and those whose infinite budget has no place on the axis.

    Parameters
    ----------
    sweep : Sweep, or a list of its runs
    x : {"budget", "share", "game"}, optional
        By default "game" if each game has one budget, "share" if several games have the same
        shares but not the same budgets, and otherwise "budget".
    y : {"value", "loss", "expected_loss", "lower_bound", "gap", "runtime", "spent"} or CVaR
        The default, "value", measures every run alike: by the first objective among them that is
        not the worst loss, if there is one.
    game : name, optional
        Draw this game alone.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> plot_sweep(dca.sweep(game, [1, 2], algorithms=["solve", "greedy"])).get_title()
    'Worst loss by budget'
    """
    runs = _runs(sweep, game)
    x = _across(runs, x)
    y, up, height = _up(runs, y)
    drawn = [run for run in runs if run.status != "failed" and height(run) is not None]
    if not drawn:
        raise InputError(f"no run has a {y}; print the sweep to see why, or pass another y")
    if not (drawn := [run for run in drawn if x == "game" or run.budget < math.inf]):
        raise InputError(f"x is {x!r}, but every budget is infinite; pass x='game'")
    games = list(dict.fromkeys(run.game for run in runs))
    algorithms = list(dict.fromkeys(run.algorithm for run in runs))
    ax = style.axes(ax, style.CHART)

    groups = defaultdict(list)
    for run in drawn:
        dash = 0 if x == "game" else games.index(run.game)
        groups[algorithms.index(run.algorithm), dash].append(run)
    named, stopped, ranged = set(), False, False
    for (number, dash), group in sorted(groups.items()):
        look = style.look(number, 1 if x == "game" else len(algorithms))
        if x == "game":  # side by side, and not joined
            aside = (number - (len(algorithms) - 1) / 2) * min(0.12, 0.6 / len(algorithms))
            places, look["linestyle"] = [games.index(run.game) + aside for run in group], "none"
        else:
            places = [getattr(run, x) for run in group]
            look["linestyle"] = _DASHES[dash % len(_DASHES)]
        points = _summed(group, places, height)
        _curve(ax, points, look, None if number in named else style.entry(algorithms[number]))
        named.add(number)
        stopped |= any(points.stopped)
        ranged |= any(points.low < points.high)

    if x == "game":
        places = [games.index(run.game) for run in drawn]
        style.name_ticks(ax, games)
    else:
        places = [getattr(run, x) for run in drawn]
        style.numbers_across(ax)
    if (bounded := _bounded(drawn, y)) is not None:
        for name in games:
            own = [pair for pair in zip(places, drawn, strict=True) if pair[1].game == name]
            _bound(ax, _gaps(own, bounded), joined=x != "game")
    if x != "game" and len(games) > 1:
        for dash, name in enumerate(games):
            style.key(ax, _game(name), ls=_DASHES[dash % len(_DASHES)], lw=1.4)
    if stopped:
        style.key(ax, "stopped early", marker="o", ls="none", mfc=ax.get_facecolor())
    if ranged:
        style.key(ax, "range over seeds", marker="|", ls="none")

    title = f"{style.capital(up)} by {'game' if x == 'game' else 'budget'}"
    title += "" if game is None else f": {_game(game)}"
    if missing := len(runs) - len(drawn):
        title += f" ({display.counted(missing, 'run')} of {len(runs):,} left out)"
    numbers = [height(run) for run in drawn]
    if y == "runtime" and 0 < 100 * min(numbers) < max(numbers):
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
    elif y == "gap":
        ax.yaxis.set_major_formatter(style.matplotlib("ticker").PercentFormatter(1))
    return style.chart(ax, title, _ACROSS[x], "seconds" if y == "runtime" else up, ax.dataLim.y1)


def _runs(sweep: object, game: Hashable | None) -> list[Run]:
    if not isinstance(sweep, (tuple, list)) or not all(isinstance(run, Run) for run in sweep):
        raise InputError(f"sweep is a {type(sweep).__name__}; pass what dca.sweep returns")
    if not sweep:
        raise InputError("the sweep is empty; pass one with at least one run")
    runs = [run for run in sweep if game is None or run.game == game]
    if not runs:
        names = checks.named("game", list(dict.fromkeys(run.game for run in sweep)))
        raise InputError(f"the sweep has no game {checks.shown(game)}; it has the {names}")
    return runs


def _across(runs: list[Run], x: str | None) -> str:
    """The `x` argument, checked or chosen."""
    budgets, shares = defaultdict(set), defaultdict(set)
    for run in runs:
        budgets[run.game].add(run.budget)
        if run.budget < math.inf:
            shares[run.game].add(None if run.share is None else round(run.share, 9))
    single = all(len(some) == 1 for some in budgets.values())
    shareless = [name for name, some in shares.items() if None in some]
    if x is None:
        if single:
            return "game"
        alike = [len({*map(frozenset, sets.values())}) == 1 for sets in (budgets, shares)]
        return "share" if alike == [False, True] and not shareless else "budget"
    x = checks.choice(x, "x", _ACROSS)
    if x == "game" and not single:
        raise InputError("x is 'game', but a game has several budgets; pass the runs of one budget")
    if x == "share" and shareless:
        raise InputError(
            f"x is 'share', but the thresholds of {checks.named('game', shareless)} sum to 0; "
            "pass x='budget'"
        )
    return x


def _up(runs: list[Run], y: str | CVaR | None) -> tuple[str | CVaR, str, Callable[[Run], Any]]:
    """The `y` argument, checked or chosen; its name on the axis; and how to read it from a run."""
    if not isinstance(y, CVaR):
        y = checks.choice("value" if y is None else y, "y", _UP)
    opens = "opening + " * any(run.opening_cost is not None for run in runs)
    if y == "value":
        first = _measure(runs)
        if opens:
            return y, opens + in_brief(first), methodcaller("risk", first)
        y = first if isinstance(first, CVaR) else "loss" if first == "worst" else "expected_loss"
    if isinstance(y, CVaR):
        return y, opens + in_brief(y), methodcaller("risk", y)
    return y, {"loss": "worst loss"}.get(y, y.replace("_", " ")), attrgetter(y)


def _measure(runs: list[Run]) -> str | CVaR:
    """The first objective that is not the worst loss, if there is one."""
    return next(
        (run.objective for run in runs if run.objective and run.objective != "worst"), "worst"
    )


def _summed(runs: list[Run], places: list[float], height: Callable[[Run], Any]) -> _Points:
    at = defaultdict(list)
    for place, run in zip(places, runs, strict=True):
        at[place].append(run)
    rows = []
    for place in sorted(at):
        numbers = [height(run) for run in at[place]]
        stopped = any(run.status in _STOPPED for run in at[place])
        rows.append((place, np.mean(numbers), min(numbers), max(numbers), stopped))
    return _Points(*map(np.array, zip(*rows, strict=True)))


def _curve(ax: Axes, points: _Points, look: dict[str, Any], label: str | None) -> None:
    ax.plot(points.x, points.mean, **look, lw=1.4, label=label)
    if points.stopped.any():
        style.hollow(ax, points.x[points.stopped], points.mean[points.stopped], look)
    if (points.low < points.high).any():
        ax.vlines(points.x, points.low, points.high, color=look["color"], linewidth=1)


def _bounded(runs: list[Run], y: str | CVaR) -> str | CVaR | None:
    """The objective whose bounds belong on this axis, if any. They include the opening costs."""
    if y == "value":
        return _measure(runs)
    if isinstance(y, CVaR):
        return y
    opens = any(run.opening_cost is not None for run in runs)
    return None if opens else {"loss": "worst", "expected_loss": "expected"}.get(y)


def _gaps(runs: list[tuple[float, Run]], objective: str | CVaR) -> np.ndarray:
    """For one game, a row for each place: its x, best bound and best value, and if it is proven."""
    at: dict[float, list[Any]] = defaultdict(list)
    runs = [(place, run) for place, run in runs if run.objective == objective]
    ceiling = next((run.max_loss for _, run in runs if run.lower_bound), None)
    for place, run in runs:
        if run.max_loss in (None, ceiling):
            at[place].append(run)
    rows = []
    for place, here in sorted(at.items()):
        if plans := [run for run in here if run.responses != "relaxed" and run.max_loss == ceiling]:
            bound, value = max(run.lower_bound for run in here), min(run.value for run in plans)
            proven = bound >= value or any(run.status == "optimal" for run in plans)
            rows.append((place, bound, value, proven))
    return np.array(rows, float).reshape(-1, 4)


def _bound(ax: Axes, gaps: np.ndarray, joined: bool) -> None:
    """Shade the range in which an unproven optimum lies. A bound of 0 says nothing."""
    x, bounds, values, proven = gaps.T
    if not (shown := (proven == 0) & (bounds > 0)).any():
        return
    look: dict[str, Any] = {"color": style.GREY, "zorder": 1.5}
    ax.plot(x[shown], bounds[shown], "_", ms=9, mew=1.5, gid="bound", **look)
    if joined and len(x) > 1:
        ax.fill_between(x, bounds, values, alpha=0.2, lw=0, **look)
    else:
        ax.vlines(x[shown], bounds[shown], values[shown], lw=9, alpha=0.2, **look)
    style.key(ax, "lower bound", marker="_", mew=1.5, ls="none")


def _game(name: Hashable) -> str:
    return style.short(name) if isinstance(name, str) else f"game {style.short(name)}"
