"""What the plots share: colours, plain text, the looks of curves, and the frame of a chart."""

from __future__ import annotations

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
_ROW = 80  # characters across a chart's legend, where an entry's mark takes 8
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


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, fontsize="medium", **PLAIN)


def measure(objective: str | CVaR) -> str:
    """What an axis of this objective's values is called."""
    return "loss" if objective == "worst" else in_brief(objective)


def capital(text: str) -> str:
    """`str.capitalize` would lower the rest, and with it "CVaR"."""
    return text[:1].upper() + text[1:]


def chart(
    ax: Axes, heading: str, across: str, up: str, highest: float | None, row: bool = False
) -> Axes:
    """Finish a chart from 0 to `highest`, or within its present limits if that is None.

    Its legend is a `row` on top, or where there is room.
    """
    title(ax, heading)
    ax.set(xlabel=across, ylabel=up)
    labels = ax.get_legend_handles_labels()[1]
    # A row that is too long for the Axes becomes a column.
    rows = 1 if len("".join(labels)) + 8 * len(labels) <= _ROW else len(labels)
    columns = len(labels) // rows if row else 1 + len(labels) // 7
    if not row and max(map(len, labels), default=0) + 8 > _ROW / columns * 0.8:
        columns = 1  # several would leave no room for the curves
    if highest is None:
        _thousands(ax.yaxis, ax.get_ylim()[1])
    elif ax.get_yscale() == "linear":
        highest = highest or 1.0
        # The room above the data is the legend's; that below keeps a marker at 0 whole.
        ax.set_ylim(-0.025 * highest, (1.06 + 0.11 * rows * row) * highest)
        _thousands(ax.yaxis, highest)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=GREY, alpha=0.25, linewidth=0.5)
    ax.set_axisbelow(True)
    legend = ax.legend(
        loc="upper right" if row else "best",
        ncols=columns,
        fontsize="small",
        borderaxespad=0.1 if row else 0.4,
        edgecolor="none",
        framealpha=1 if row else 0.85,  # hides the grid
    )
    for text in legend.get_texts():
        text.set(**PLAIN)
    return ax


def numbers_across(ax: Axes) -> None:
    """Write the ticks of the x-axis in full, and few enough that long ones do not touch."""
    ax.locator_params(axis="x", nbins=6)
    _thousands(ax.xaxis, ax.get_xlim()[1])


def _thousands(axis: Axis, highest: float) -> None:
    """Write the ticks of large numbers in full, with commas."""
    if 1e4 <= highest < 1e9:
        axis.set_major_formatter("{x:,.0f}")


def name_ticks(ax: Axes, labels: Sequence[object]) -> None:
    """Write these at x = 0, 1, ..., upright if they are crowded."""
    texts = [short(label, 20) for label in labels]
    upright = (max(map(len, texts)) + 1) * len(texts) > 70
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
