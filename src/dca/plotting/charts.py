"""Charts of loss: by attack, over time, and by budget."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common import checks, display
from dca.errors import InputError
from dca.model.frontier import Frontier
from dca.model.game import view
from dca.model.objectives import CVaR, in_brief
from dca.model.result import BudgetResult, Result, Status, strategy_of
from dca.model.strategy import Strategy
from dca.plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 40  # attacks

# A frontier's line has the gid "<measure>-frontier-<number>", by which later calls find it.
_GID = "-frontier-"
_MARKS = ("proven optimal", "best found", "lower bound")


def plot_losses(result: Result | BudgetResult | Strategy, *, ax: Axes | None = None) -> Axes:
    """Draw the loss in each attack, worst first. Up to 40 attacks are named.

    A line marks the lower bound of a `Result`, or the target of a `BudgetResult`. Others mark the
    value of an objective that is not the worst loss, and a `max_loss`. A bound that includes
    opening costs is left out.

    Parameters
    ----------
    result : Result, BudgetResult or Strategy
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> plot_losses(dca.Strategy(game, {0: 1})).get_title()
    'Loss by attack: the worst is 2, in 2 of 3 attacks'
    """
    strategy = strategy_of(result)
    names = sorted(strategy.losses, key=strategy.losses.__getitem__, reverse=True)
    losses = np.array([strategy.losses[name] for name in names])
    ax = style.axes(ax, style.CHART)
    if len(names) <= _MOST_NAMED:
        ax.bar(range(len(names)), losses, color=style.BLUE, label="loss")
        style.name_ticks(ax, names)
        across = "attack" if strategy.game.k is None else "attacked node"
    else:
        from matplotlib.patches import StepPatch

        # `ax.stairs` would walk the whole outline for the limits, which are set here.
        edges = np.arange(len(names) + 1)
        ax.add_artist(StepPatch(losses, edges, color=style.BLUE, linewidth=0, label="loss"))
        ax.set_xlim(-0.01 * len(names), len(names))
        style.numbers_across(ax)
        across = "attacks, worst first"

    levels = [] if isinstance(result, Strategy) else _levels(result)
    for name, level, color, dashes in levels:
        label = f"{name}: {style.figure(level)}"
        ax.axhline(level, color=color, linestyle=dashes, linewidth=1.4, label=label)
    ties = np.isclose(losses, losses[0], rtol=1e-9, atol=0).sum()
    title = (
        f"Loss by attack: the worst is {style.figure(losses[0])}, in {ties:,} of "
        f"{display.counted(len(names), 'attack')}"
    )
    highest = max([losses[0], *(level for _, level, _, _ in levels)])
    return style.chart(ax, title, across, "loss", highest)


def _pays_to_open(result: Result) -> bool:
    return bool(view(result.game).opening_cost.any())


def _levels(result: Result | BudgetResult) -> list[tuple[str, float, Any, str]]:
    """The name, height, colour and dashes of each line across the losses."""
    measure, levels = in_brief(result.objective), []
    if result.objective != "worst":
        levels.append((measure, result.strategy.risk(result.objective), style.ink(), "-"))
    if isinstance(result, BudgetResult):
        return [*levels, ("target", result.target, style.VERMILION, "--")]
    bounded = "that" if isinstance(result.objective, CVaR) else f"the {measure}"  # a long name
    if not _pays_to_open(result):  # or the bound is on more than the losses
        levels.append((f"lower bound on {bounded}", result.lower_bound, style.VERMILION, "--"))
    if result.max_loss is not None:
        levels.append(("most allowed", result.max_loss, style.GREY, ":"))
    return levels


def plot_progress(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the best value of the objective and the lower bound over the time of a run.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> plot_progress(dca.solve(game, budget=2)).get_title()
    'Progress: optimal, loss 1, lower bound 1'
    """
    checks.instance(result, "result", Result, "pass what dca.solve returns")
    end = max([result.runtime, *(step.elapsed for step in result.history)])
    loss = result.value
    measure = "value" if _pays_to_open(result) else style.measure(result.objective)
    times, losses, bounds = np.array([*result.history, (end, loss, result.lower_bound)]).T
    losses[~np.isfinite(losses)] = np.nan
    ax = style.axes(ax, style.CHART)
    for levels, name, look, color in (
        (losses, f"best {measure}", "o-", style.BLUE),
        (bounds, "lower bound", "^--", style.VERMILION),
    ):
        moved = [*np.flatnonzero(np.diff(levels, prepend=np.nan) != 0), len(levels) - 1]
        ax.step(times, levels, look, where="post", color=color, ms=4, markevery=moved, label=name)
    ax.fill_between(times, bounds, losses, step="post", color=style.GREY, alpha=0.18, linewidth=0)
    if 0 < 100 * times[0] < end:  # most of what happens in a long run happens at its start
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        ax.set_xlim(left=0)
        style.numbers_across(ax)
    brief = measure.partition(" (")[0]  # the axis has a tail's numbers
    title = (
        f"Progress: {str(result.status).replace('_', ' ')}, {brief} {style.figure(loss)}, "
        f"lower bound {style.figure(result.lower_bound)}"
    )
    return style.chart(ax, title, "seconds", measure, np.nanmax(losses))


def plot_frontier(
    frontier: Frontier, *, label: str | None = None, color: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw what was minimised against budget, with the lower bound where a point is unproven.

    Each frontier on the same Axes gets its own colour, marker and entry in the legend. The result
    of an infinite budget is a level line.

    Parameters
    ----------
    frontier : Frontier
    label : str, optional
        Its name in the legend. By default several frontiers are numbered.
    color : a matplotlib colour, optional
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> plot_frontier(dca.frontier(game, [0, 1, 2, 3])).get_xlabel()
    'budget'
    """
    checks.instance(frontier, "frontier", Frontier, "make one with dca.frontier(game, budgets)")
    if not frontier:
        raise InputError("the frontier is empty; pass one with at least one result")
    if len({result.objective for result in frontier}) > 1:
        raise InputError("the frontier's results have different objectives; draw each kind alone")
    if color is not None and not style.matplotlib("colors").is_color_like(color):
        raise InputError(f"color is {checks.shown(color)}; pass a colour, such as 'black'")
    points = [result for result in frontier if result.budget < math.inf]
    if not points:
        raise InputError(
            "the frontier's only budget is infinite; pass one with a finite budget too"
        )
    budgets, losses = np.array([(result.budget, result.value) for result in points]).T
    proven = np.array([result.status == Status.OPTIMAL for result in points])
    ax = style.axes(ax, style.CHART)

    lines = [line for line in ax.lines if _GID in str(line.get_gid())]
    look = style.look(len(lines)) | ({} if color is None else {"color": color})
    measure = "value" if _pays_to_open(frontier[0]) else in_brief(frontier[0].objective)
    gid = f"{measure.removesuffix(' loss')}{_GID}{len(lines) + 1}"
    # A legend of several frontiers shows this line, and that of one shows the marks on it.
    lines += ax.plot(budgets, losses, **look, lw=1.4, gid=gid)
    if label is not None:
        lines[-1].set_label(style.entry(label))
    if proven.any():
        ax.plot(budgets[proven], losses[proven], **look, ls="none", label=_MARKS[0])
    if not proven.all():
        style.hollow(ax, budgets[~proven], losses[~proven], look, label=_MARKS[1])
        bounds = [result.lower_bound for result in points]
        ax.plot(budgets, bounds, "_--", color=look["color"], lw=1.1, label=_MARKS[2])
        ax.fill_between(budgets, bounds, losses, color=look["color"], alpha=0.12, linewidth=0)

    if len(points) < len(frontier):
        ax.axhline(frontier[-1].value, color=look["color"], ls=":", lw=1.1)
        style.key(ax, "no limit on the budget", ls=":", lw=1.1)

    measures = sorted({str(line.get_gid()).partition(_GID)[0] for line in lines}, reverse=True)
    if label is not None or len(lines) > 1:
        _name(ax, lines)
    if len(measures) == 1:
        heading = up = measure
    elif "value" in measures:
        heading = up = "value"
    else:
        kinds = dict.fromkeys("tail" if name.startswith("CVaR") else name for name in measures)
        heading, up = f"{' and '.join(kinds)} loss", "loss"
    style.numbers_across(ax)
    return style.chart(ax, f"{style.capital(heading)} by budget", "budget", up, ax.dataLim.y1)


def _name(ax: Axes, lines: list[Any]) -> None:
    """Make the legend list the frontiers, and explain once the marks that they share."""
    for number, line in enumerate(lines, 1):
        if line.get_label().startswith("_child"):  # matplotlib's name for a line with none
            line.set_label(f"frontier {number}")
    marks = [line for line in ax.lines if line.get_label() in _MARKS]
    unproven = any(line.get_label() == _MARKS[2] for line in marks)
    for line in marks:
        if line.get_gid() != "key":
            line.set_label(f"_{line.get_label()}")
    if unproven:
        style.key(ax, "not proven optimal", marker="o", ls="none", mfc=ax.get_facecolor())
        style.key(ax, _MARKS[2], ls="--", lw=1.1)
