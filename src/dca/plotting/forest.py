"""The chart of a comparison: a forest plot, with a row for each plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dca.common import checks, display
from dca.model.objectives import in_brief
from dca.plotting import style
from dca.plotting.plans import plan_name
from dca.studies.comparison import Comparison, Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH, _FRAME, _ROW = 8.2, 1.2, 0.42  # inches
_ASIDE = 0.16  # of a row, between a plan's two bars
_HEADER = -0.7  # the height of the heading over the differences, in rows


def plot_comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw each plan's value with its interval, and its paired difference from the first plan.

    The dashed line is the first plan's value. A plan's thick bar is the interval of its difference,
    measured from that line and written on the right. If it misses the line the plans differ, even
    where their own intervals overlap. A comparison that has no intervals is drawn as points.

    Parameters
    ----------
    comparison : Comparison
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

    names = [plan_name(name) for name in comparison]
    ax.set_yticks(rows, names, size="small", **style.PLAIN)
    ax.tick_params(axis="y", length=0)
    if len(rows) > 1:
        texts = ["difference from the first", *map(_difference, scores[1:])]
        side = ax.secondary_yaxis("right")
        side.set_ticks([_HEADER, *rows[1:]], texts, size="small")
        side.tick_params(length=0)
        side.spines[:].set_visible(False)
    ax.set_ylim(len(rows) - 0.4, -1.1)  # the first row is on top, under the legend
    if not ax.dataLim.x1:
        ax.set_xlim(-0.05, 1)
    ax.ticklabel_format(axis="x", useOffset=False)
    style.numbers_across(ax)

    measure = in_brief(comparison.objective)
    attacks = display.counted(len(scores[0].losses), "attack")
    sure = f"with {100 * comparison.confidence:.6g}% intervals" if own else "with no intervals"
    heading = f"{style.capital(measure.partition(' (')[0])} on {attacks}, {sure}"
    return style.chart(ax, heading, measure, "", None, row=True)


def _difference(score: Estimate) -> str:
    if not score.difference_interval:
        return _signed(score.difference)
    low, high = map(_signed, score.difference_interval)
    return f"{_signed(score.difference)}  ({low} to {high})"


def _signed(number: float) -> str:
    return f"{'+' if number > 0 else '−' if number < 0 else ''}{style.figure(abs(number), 3)}"
