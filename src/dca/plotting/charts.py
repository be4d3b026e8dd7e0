"""Charts of loss: by attack, and over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common import checks, display
from dca.model.objectives import CVaR, in_brief
from dca.model.result import BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy
from dca.plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 40  # attacks


def plot_losses(result: Result | BudgetResult | Strategy, *, ax: Axes | None = None) -> Axes:
    """Draw the loss in each attack, worst first. Up to 40 attacks are named.

    A line marks the lower bound of a `Result`, or the target of a `BudgetResult`. Others mark the
    value of an objective that is not the worst loss, and a `max_loss`.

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
        ax.stairs(losses, np.arange(len(names) + 1), fill=True, color=style.BLUE, label="loss")
        ax.set_xlim(-0.01 * len(names), len(names))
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
    return style.chart(ax, title, across, "loss", highest, row=True)


def _levels(result: Result | BudgetResult) -> list[tuple[str, float, Any, str]]:
    """The name, height, colour and dashes of each line across the losses."""
    measure, levels = in_brief(result.objective), []
    if result.objective != "worst":
        levels.append((measure, result.strategy.risk(result.objective), style.ink(), "-"))
    if isinstance(result, BudgetResult):
        return [*levels, ("target", result.target, style.VERMILION, "--")]
    bounded = "that" if isinstance(result.objective, CVaR) else f"the {measure}"  # a long name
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
    loss, measure = result.value, style.measure(result.objective)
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
    brief = measure.partition(" (")[0]  # the axis has a tail's numbers
    title = (
        f"Progress: {str(result.status).replace('_', ' ')}, {brief} {style.figure(loss)}, "
        f"lower bound {style.figure(result.lower_bound)}"
    )
    return style.chart(ax, title, "seconds", measure, np.nanmax(losses), row=True)
