"""What the plots share: colours, plain text, the looks of curves, and the frame of a chart."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common import checks, display
from dca.errors import require
from dca.model.objectives import CVaR, in_brief

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# From Okabe and Ito's palette, whose colours stay distinct for colour-blind readers.
BLUE, SKY, ORANGE, VERMILION = "#0072B2", "#56B4E9", "#E69F00", "#D55E00"
GREEN, PURPLE, GREY = "#009E73", "#CC79A7", "#8C8C8C"

CHART = (6.0, 3.7)  # inches
_FONT, _SMALL_FONT = 8.5, 7.0  # of a legend, in points, as are the lengths below
_CHARACTER = 0.53  # its width, in units of the font's size
_Y_AXIS, _HEAD = 50, 60  # what a chart loses to its y-axis, and to its title and legend
BEND = 0.12  # of an arrow, which keeps u→v apart from v→u, and from the edge

# Without these, matplotlib typesets what lies between two dollar signs.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_COLORS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
_MARKERS = "osD^vPX"  # one more than the colours, so that a pair comes round only after 42


def matplotlib(module: str) -> ModuleType:
    """A module of matplotlib."""
    return require(f"matplotlib.{module}", "plot", "plotting")


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The user's Axes, or those of a new figure of `size` inches."""
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1]
    checks.instance(ax, "ax", matplotlib("axes").Axes, "pass one Axes, from plt.subplots()")
    return ax


def ink() -> Any:
    """The colour of text in the user's theme."""
    return require("matplotlib", "plot", "plotting").rcParams["text.color"]


def room(ax: Axes) -> np.ndarray:
    """The width and height, in points, that the Axes are likely to have when they are drawn."""
    figure, cell = ax.figure, ax.get_subplotspec()
    share = np.array(ax.get_position(original=True).size)
    if cell is not None and figure.figure.get_layout_engine() is not None:
        # The engine has yet to hand out the wide margins that a grid starts with.
        share = np.multiply(cell.get_position(figure.figure).size, [1.25, 1.2])
    return 72 * share * figure.bbox.size / figure.dpi


def _font_size() -> float:
    return matplotlib("font_manager").FontProperties(size="medium").get_size_in_points()


def _wrapped(text: str, width: float) -> list[str]:
    most = max(18, int(width / (_CHARACTER * _font_size())))
    return textwrap.wrap(text, most, break_on_hyphens=False)


def title(ax: Axes, text: str, width: float, raised: float = 0.0) -> None:
    """Write it on as many lines as this width needs, and so much higher than usual."""
    lines, figure, cell = _wrapped(text, width), ax.figure, ax.get_subplotspec()
    ax.set_title("\n".join(lines), fontsize="medium", pad=6 + raised, **PLAIN)
    more = raised + 1.2 * _font_size() * (len(lines) - 1)
    if more and figure.figure.get_layout_engine() is None and cell is not None:  # none makes room
        box = cell.get_position(figure)  # type: ignore[arg-type]
        top = box.y1 - min(more / 72 * figure.dpi / figure.bbox.height, box.height / 2)
        left, bottom, across, _ = ax.get_position(original=True).bounds
        ax.set_position((left, bottom, across, top - bottom))
        ax.set_in_layout(True)


def legend_shape(texts: list[str], width: float, most_rows: int) -> tuple[float, int]:
    """The font's size, and the fewest rows in which these entries fit.

    The font is small if the usual one would need more than `most_rows`.
    """

    def across(rows: int) -> float:
        columns = np.array_split([*map(len, texts)], math.ceil(len(texts) / rows))
        return sum(4 + _CHARACTER * column.max() for column in columns)

    font = _FONT if _FONT * across(most_rows) <= width else _SMALL_FONT
    return font, next((n for n in range(1, len(texts)) if font * across(n) <= width), len(texts))


def measure(objective: str | CVaR) -> str:
    """What an axis of this objective's values is called."""
    return "loss" if objective == "worst" else in_brief(objective)


def capital(text: str) -> str:
    """`str.capitalize` would lower the rest, and with it "CVaR"."""
    return text[:1].upper() + text[1:]


def chart(
    ax: Axes, heading: str, across: str, up: str, highest: float | None, beside: float = 0.0
) -> Axes:
    """Finish a chart from 0 to `highest`, or within its present limits if that is None.

    `beside` is the width of any long texts at its sides.
    """
    ax.set(xlabel=across, ylabel="\n".join(_wrapped(up, room(ax)[1] - _HEAD)))
    if highest is None:
        _thousands(ax.yaxis, ax.get_ylim()[1])
    elif ax.get_yscale() == "linear":
        highest = highest or 1.0
        ax.set_ylim(-0.025 * highest, 1.06 * highest)  # which keeps the markers whole
        _thousands(ax.yaxis, highest)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=GREY, alpha=0.25, linewidth=0.5)
    ax.set_axisbelow(True)
    _head(ax, heading, room(ax)[0] - _Y_AXIS - beside)
    return ax


def _head(ax: Axes, heading: str, width: float) -> None:
    """The title, and under it the legend. That is outside the Axes, where it can hide no data."""
    texts = ax.get_legend_handles_labels()[1]
    font, rows = legend_shape(texts, width, most_rows=2)
    legend = ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=math.ceil(len(texts) / rows),
        fontsize=font,
        frameon=False,
        borderaxespad=0.2,
        borderpad=0.2,
        columnspacing=1.2,
    )
    for text in legend.get_texts():
        text.set(**PLAIN)
    title(ax, heading, width, 72 * legend.get_window_extent().height / ax.figure.dpi)


def numbers_across(ax: Axes, beside: float = 0.0) -> None:
    """Write the ticks of the x-axis in full, and few enough that long ones do not touch."""
    longest = len(figure(ax.get_xlim()[1], 3)) + 2
    fitting = (room(ax)[0] - _Y_AXIS - beside) / (longest * 0.65 * _font_size())
    ax.locator_params(axis="x", nbins=int(np.clip(fitting, 2, 6)))
    _thousands(ax.xaxis, ax.get_xlim()[1])


def _thousands(axis: Axis, highest: float) -> None:
    """Write the ticks of large numbers in full, with commas."""
    if 1e4 <= highest < 1e9:
        axis.set_major_formatter("{x:,.0f}")


def name_ticks(ax: Axes, labels: Sequence[object]) -> None:
    """Write these at x = 0, 1, ..., upright if they are crowded."""
    texts = [short(label, 20) for label in labels]
    needed = (max(map(len, texts)) + 1) * len(texts) * _CHARACTER * _font_size()
    upright = needed > room(ax)[0] - _Y_AXIS
    ax.set_xticks(range(len(texts)), texts, rotation=90 * upright, size="small", **PLAIN)
    ax.set_xlim(-0.7, len(texts) - 0.3)


def short(label: object, most: int = 28) -> str:
    """A label on one line, cut to `most` characters."""
    return display.short(label, most, "…")


def figure(value: float, digits: int = 5) -> str:
    """A number to the few digits that a picture needs."""
    return display.rounded(value, digits)


def look(index: int, among: int = 1) -> dict[str, Any]:
    """The colour and marker of the curve with this number.

    Markers shrink `among` several curves, so that in a tie the earlier shows around the later.
    """
    return {
        "color": _COLORS[index % len(_COLORS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "ms": 5 if among == 1 else np.linspace(min(8, 3.5 + 1.5 * among), 4.5, among)[index],
    }


def entry(name: object) -> str:
    """A name for the legend, which would leave out one that starts with an underscore."""
    return f" {name}" if str(name).startswith("_") else str(name)


def hollow(ax: Axes, x: Any, y: Any, look: dict[str, Any], **more: Any) -> None:
    """Empty these markers of a curve."""
    look = look | more | {"linestyle": "none", "mfc": ax.get_facecolor()}
    ax.plot(x, y, **look)


def key(ax: Axes, text: str, **look: Any) -> None:
    """Explain in the legend, after the curves' names, a mark that any curve may have."""
    text = entry(text)
    for line in ax.lines:
        if line.get_gid() == "key" and line.get_label() == text:
            line.remove()
    ax.plot([], [], color=GREY, ms=5, label=text, gid="key", **look)
