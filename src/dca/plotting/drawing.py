"""A drawing of a network, on which a plot puts its markers, labels and legend."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from dca.common.checks import shown
from dca.errors import InputError
from dca.model.network import Network, node_position, parts_of
from dca.plotting import style
from dca.plotting.coordinates import Pos, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ABOVE_LEGEND, _USUAL_LEGEND = 8, 60  # points

_PER_CHARACTER = 200  # square points of a map that each character of its labels needs

Labels: TypeAlias = bool | Iterable[Hashable] | Mapping[Any, object] | None

ALL_LABELLED = 50  # nodes
SOME = 25  # of a larger network, where they lie closer together
_FEW = 8
_STANDS_OUT = 1.2  # times the largest node that has no place among the few


class Drawing:
    """Axes with a network on them, or the part of it around the nodes of the mask `focus`.

    Sizes are in points, and areas in their square. `shown` is the mask of the nodes in view.
    """

    def __init__(
        self, network: Network, pos: Pos, ax: Axes | None, focus: np.ndarray | None = None
    ) -> None:
        self._network = network
        self.xy, aspect = positions(network, pos, focus)
        everywhere = self.xy * [1, aspect]
        placed = np.isfinite(self.xy[:, 0])  # not all are, if the focus has its own layout
        flat = everywhere[focus if focus is not None and placed.all() else placed]
        centre, span = (flat.min(axis=0) + flat.max(axis=0)) / 2, np.ptp(flat, axis=0)
        if not span.any():  # one spot: reach to the nearest others
            away = np.abs(everywhere - centre).max(axis=1)
            span += 2 * np.sort(away[away > 0])[:8].max(initial=0)
        span = np.maximum(span, (0.25 if focus is None else 0.6) * span.max() or 1.0)
        span += span.max() * (0.14 if len(flat) <= 2 * ALL_LABELLED else 0.06)
        self.shown = (np.abs(everywhere - centre) <= span / 2).all(axis=1)
        inches = span * min(7.0 / span[0], 6.0 / span[1])
        size = np.array([max(inches[0], 6.0), inches[1] + 1.2])
        self.ax = style.axes(ax, (size[0], size[1]))

        low, high = (centre - span / 2) / [1, aspect], (centre + span / 2) / [1, aspect]
        self.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        self._corners = np.array([low, high])
        self.ax.set_aspect(aspect, anchor="N")  # titles side by side stay level
        self.ax.set_axis_off()

        self._room = 72 * (size - [0.15, 0.4]) if ax is None else style.room(ax)
        self._span, self._aspect = span, aspect
        scale = (np.maximum(self._room - [0, _USUAL_LEGEND], self._room / 3) / span).min()
        self.largest = float(np.clip(0.3 * span.prod() * scale**2 / self.shown.sum(), 8, 420))
        self.smallest = float(np.clip(self.largest / 14, 1.5, 22))
        self.areas = np.zeros(len(network))
        self._legend: dict[str, dict[str, Any]] = {}
        self._edges = self._arrows = np.empty((0, 2), int)
        self._heads = np.empty(0)

    def edges(self, strength: float = 1.0, without: np.ndarray | None = None) -> None:
        """Draw the edges, fainter as there are more, but not those of the nodes `without`."""
        pairs = np.unique(np.sort(parts_of(self._network).ends), axis=0)
        pairs = pairs if without is None else pairs[~without[pairs].any(axis=1)]
        placed = np.isfinite(self.xy[:, 0])
        self._edges = pairs = pairs[self.shown[pairs].any(axis=1) & placed[pairs].all(axis=1)]
        # Roads and grids have few edges for their nodes, which seldom cross and so can be darker.
        ink = 7 if len(pairs) > 2 * self.shown.sum() else 25
        alpha = strength * np.clip(ink / math.sqrt(len(pairs) + 1), 0.05, 0.55)
        lines = style.matplotlib("collections").LineCollection(
            self.xy[pairs],
            colors=style.GREY,
            alpha=alpha,
            linewidths=0.8 if len(pairs) < 300 else 0.5,
            zorder=1,
        )
        self.ax.add_collection(lines, autolim=False)
        if (placed & ~self.shown).any():  # a piece of a map, whose edges run out of it
            (left, bottom), (right, top) = self._corners
            outline = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
            lines.set_clip_path(style.matplotlib("path").Path(outline), self.ax.transData)
            self.ax.plot(*np.transpose(outline), color=style.GREY, linewidth=0.6, clip_on=False)

    def enlarge(self, amounts: np.ndarray) -> None:
        """Give the largest marker some of the room that the many smaller ones leave."""
        spare = len(amounts) * amounts.max() / (amounts.sum() or 1.0)
        self.largest = max(self.largest, min(0.25 * spare * self.largest, 120))

    def scaled(self, amounts: np.ndarray, top: float) -> np.ndarray:
        """Areas in proportion to `amounts`, but never too small to see."""
        return np.maximum(self.smallest, self.largest * (amounts / (top or 1.0)))

    def nodes(
        self, name: str, chosen: np.ndarray, areas: Any, marker: str, color: Any, layer: float = 3
    ) -> None:
        """Mark the `chosen` nodes that are in view, and count them in the legend."""
        indices = np.flatnonzero(chosen & self.shown)
        if len(indices) == 0:
            return
        self.areas[indices] = np.broadcast_to(areas, len(chosen))[indices]
        indices = indices[np.argsort(-self.areas[indices], kind="stable")]  # small ones on top
        large = self.areas[indices] > self.largest / 2
        # Large markers lie under the small ones of every kind, and not only of their own.
        for part, depth in ((indices[large], layer - 0.3), (indices[~large], layer)):
            if len(part):
                self.ax.scatter(
                    self.xy[part, 0],
                    self.xy[part, 1],
                    s=self.areas[part],
                    marker=marker,
                    color=color,
                    edgecolors=self.ax.get_facecolor(),
                    linewidths=np.minimum(0.6, np.sqrt(self.areas[part]) / 14).tolist(),
                    zorder=depth,
                    label=name,
                )
        size = 4 if np.ndim(areas) == 0 else 7
        self.key(f"{name} ({len(indices):,})", marker=marker, color=color, ms=size, mew=0)

    def pies(
        self, name: str, shares: np.ndarray, areas: np.ndarray, color: Any, rim: Any, layer: float
    ) -> None:
        """Mark each node with a positive share by a ring, filled clockwise to that share."""
        indices = np.flatnonzero((shares > 0) & self.shown)
        if len(indices) == 0:
            return
        self.areas[indices] = areas[indices]
        (x, y), paper = self.xy[indices].T, self.ax.get_facecolor()
        look: dict[str, Any] = {"s": areas[indices], "zorder": layer}
        self.ax.scatter(x, y, **look, color=paper, linewidths=0)
        slices = self.ax.scatter(x, y, **look, color=color, linewidths=0, gid="shares")
        path = style.matplotlib("path").Path
        wedges = (path.wedge(90 - 360 * share, 90) for share in shares[indices])
        slices.set_paths([path(wedge.vertices / 2, wedge.codes) for wedge in wedges])
        widths = np.clip(np.sqrt(areas[indices]) / 9, 0.6, 1.5).tolist()
        self.ax.scatter(x, y, **look, facecolors="none", edgecolors=rim, lw=widths, label=name)
        half = {"fillstyle": "right", "mfc": color, "mfcalt": paper, "mec": rim, "mew": 1}
        self.key(f"{name} ({len(indices):,})", marker="o", ms=7, **half)

    def arrows(self, ends: np.ndarray, widths: np.ndarray) -> None:
        """Join these pairs of nodes, from rim to rim of the markers drawn so far."""
        radii, sizes = np.sqrt(self.areas) / 2, 6.5 + 2.5 * widths
        for (sender, receiver), width, size in zip(ends, widths, sizes, strict=True):
            patch = style.matplotlib("patches").FancyArrowPatch(
                self.xy[sender],
                self.xy[receiver],
                arrowstyle="-|>",
                connectionstyle=f"arc3,rad={style.BEND}",
                mutation_scale=size,
                shrinkA=radii[sender],
                shrinkB=radii[receiver],
                linewidth=width,
                color=style.ink(),
                alpha=0.75,
                zorder=3.5,
            )
            # add_patch would measure each curve for the data limits, which are fixed.
            self.ax.add_artist(patch)
        self._arrows, self._heads = ends, 0.4 * sizes + 1.7 * widths

    def key(self, text: str, **look: Any) -> None:
        """Add an entry to the legend."""
        self._legend[text] = look

    def size_key(self, name: str, top: float, area: float) -> None:
        """Show in the legend that a marker of this `area` stands for `top`."""
        if top > 0:
            size = math.sqrt(area)
            look = {"marker": "o", "ms": size, "mfc": "none", "mec": style.GREY, "mew": 0.8}
            self.key(f"area: {name} {style.figure(top, 3)}", **look)

    def finish(self, title: str, labels: Mapping[int, str], asked: bool) -> Axes:
        """Add the title, the legend, and the labels of the nodes in view, in order of priority.

        Unless the labels were `asked` for, a small map gets only those that it has room for.
        """
        from dca.plotting.annotation import Placer, Scene

        legend = _add_legend(self.ax, self._legend, self._room[0]) + _ABOVE_LEGEND
        height = max(self._room[1] - legend, self._room[1] / 3)
        scale = min(self._room[0] / self._span[0], height / self._span[1])
        bottom, top = self.ax.get_ylim()
        self.ax.set_ylim(bottom - legend / (scale * self._aspect), top)
        labels = {node: text for node, text in labels.items() if text and self.shown[node]}
        if not asked:
            lengths = np.cumsum([len(text) for text in labels.values()])
            fitting = np.count_nonzero(lengths * _PER_CHARACTER <= self._room[0] * height)
            labels = dict(islice(labels.items(), int(fitting)))
        if labels:
            radii = np.sqrt(self.areas) / 2
            scene = Scene(self.xy, radii, self._edges, self._arrows, self._heads, self._corners)
            self.ax.add_artist(Placer(self.ax, labels, scene))
        style.title(self.ax, title, self._room[0])
        return self.ax


def _add_legend(ax: Axes, entries: dict[str, dict[str, Any]], width: float) -> float:
    """Put the entries at the foot of `ax`, in the fewest rows that fit, and return their height.

    Each entry is its text and the look of its line. The legend is inside the Axes, as layout
    engines cut off one that hangs below Axes of a fixed aspect.
    """
    texts = list(entries)
    font, rows = style.legend_shape(texts, width, most_rows=3)
    line = style.matplotlib("lines").Line2D
    largest = max(look.get("ms", 0) for look in entries.values())
    spacing = max(0.5, largest / font - 1.4)
    ax.legend(
        [line([], [], **({"linestyle": "none"} | look)) for look in entries.values()],
        texts,
        loc="lower center",
        ncols=math.ceil(len(texts) / rows),
        fontsize=font,
        frameon=False,
        borderaxespad=0,
        borderpad=spacing,
        columnspacing=1.2,
        labelspacing=spacing,
    )
    return font * (rows * (1 + spacing) + spacing)


def requested(network: Network, labels: Labels) -> dict[int, str] | None:
    """The text for each node that the `labels` argument names, or None for the default."""
    if labels is None:
        return None
    if isinstance(labels, (bool, np.bool_)):
        return named(network, range(len(network)) if labels else [])
    if hasattr(labels, "items"):  # a pandas Series too
        texts = {node_position(network, node): text for node, text in labels.items()}
        return {node: str(text) for node, text in texts.items() if text is not None}
    if isinstance(labels, (str, bytes)) or not isinstance(labels, Iterable):
        raise InputError(
            f"labels is {shown(labels)}; pass True, False, a list of nodes, or a mapping from "
            "nodes to their text"
        )
    return named(network, [node_position(network, node) for node in labels])


def named(network: Network, nodes: Iterable[int]) -> dict[int, str]:
    """These nodes under their own labels."""
    return {node: style.short(network.nodes[node], 22) for node in nodes}


def notable(weights: np.ndarray, shown: np.ndarray, *groups: np.ndarray) -> list[int]:
    """The nodes to name by default, the heaviest first.

    These are all that are `shown`, if they are few. Otherwise they are those that stand out, and
    the first of the masks `groups` that is small enough.
    """
    order = np.argsort(-weights, kind="stable")
    if shown.sum() <= ALL_LABELLED:
        return order[shown[order]].tolist()
    # Naming some of many near equals would suggest that they stand out.
    chosen = weights > weights[order[_FEW]] * _STANDS_OUT
    chosen |= next((group for group in groups if group.sum() <= SOME), False)
    return order[chosen[order]].tolist()
