"""Puts each label where it hides the least. Importing this file needs matplotlib.

That happens as the figure is drawn, since only then is the size of the Axes known. All lengths
are in points. adjustText is no quicker, and leaves labels on markers and on each other.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from dca.plotting import style

_FONT = 7.5

# The places to try: around the marker, and then farther out, at the end of a line.
_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 68, 112, 292, 248, 22, 158, 338, 202])
_GAPS = [0.8, 4, 11, 20, 32, 48]
_DIRECTION = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_GAPS), 1))
_GAP = np.repeat(_GAPS, len(_ANGLES))
_LED = _GAP > 4

# What it costs to cover a unit of area of each thing, and to stand a point farther off.
_ARROWHEAD, _LABEL, _OUTSIDE, _MARKER, _SHAFT, _EDGE = 1e4, 30, 10, 3, 1.2, 0.15
_DISTANCE = 5
_BESIDE, _CLEAR = 1.0, 5  # so near another marker, a label seems to be that one's
_MOST_EDGES = 400  # among more, a label crosses some wherever it stands


class Scene(NamedTuple):
    """What is in a picture. Edges and arrows are pairs of rows of `xy`."""

    xy: np.ndarray
    radii: np.ndarray
    edges: np.ndarray
    arrows: np.ndarray
    heads: np.ndarray  # the length of each arrow's head
    corners: np.ndarray  # of the part of the Axes that labels may use


class Placer(Artist):
    """Writes labels by their nodes, and draws the lines that lead to those farther off.

    The first labels get the best places.
    """

    zorder = 3.4  # before the labels are drawn, and under the arrows

    def __init__(self, ax: Axes, texts: Mapping[int, str], scene: Scene) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._ax, self._scene = ax, scene
        self._labels = {
            node: ax.annotate(
                text,
                scene.xy[node],
                xytext=(scene.radii[node] + 2, 0),
                textcoords="offset points",
                ha="left",
                va="center",
                fontsize=_FONT,
                path_effects=[withStroke(linewidth=2, foreground=ax.get_facecolor())],
                zorder=6,
                in_layout=False,
                **style.PLAIN,
            )
            for node, text in texts.items()
        }
        self._offsets = {node: label.xyann for node, label in self._labels.items()}
        # Dotted, unlike any edge or transfer.
        self._leaders = LineCollection(
            [], colors=style.ink(), linestyles=":", linewidths=0.8, transform=ax.transData
        )
        self._leaders.set_figure(ax.figure)
        self._placed_for: list[float] = []

    def draw(self, renderer: Any) -> None:
        # A label that the user has moved or removed is theirs.
        labels = {
            node: label
            for node, label in self._labels.items()
            if label.axes and label.get_visible() and tuple(label.xyann) == self._offsets[node]
        }
        scale = np.diag(self._ax.transData.get_affine().get_matrix())[:2]
        scale = scale / renderer.points_to_pixels(1.0)
        state = [*(scale * np.ptp(self._scene.corners, axis=0)).round(1)]
        state += [label.get_fontsize() for label in labels.values()]
        if state != self._placed_for:
            self._placed_for = state
            self._place({node: _size(label, renderer) for node, label in labels.items()}, scale)
        self._leaders.draw(renderer)

    def _place(self, sizes: Mapping[int, np.ndarray], scale: np.ndarray) -> None:
        points, radii = self._scene.xy * scale, self._scene.radii
        frame = np.sort(self._scene.corners * scale, axis=0).reshape(1, 4)
        taken, leaders = _obstacles(self._scene, points), []
        marked = np.flatnonzero(radii)
        beside = _squares(points[marked], radii[marked] + _CLEAR, _BESIDE)
        for node, size in sizes.items():
            half = size / 2 + [1.2, 0.6]
            rims = points[node] + _DIRECTION * radii[node]
            tips = rims + _DIRECTION * _GAP[:, None]
            centres = tips + np.clip(1.5 * _DIRECTION, -1, 1) * half
            boxes = np.hstack([centres - half, centres + half])
            reach = np.hstack([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
            others = np.vstack([taken, beside[marked != node]])
            near = others[_overlaps(reach[None], others)[0] > 0]
            costs = _overlaps(boxes, near) @ near[:, 4] + _DISTANCE * _GAP
            costs += _OUTSIDE * (4 * half.prod() - _overlaps(boxes, frame)[:, 0])
            for share in (0.3, 0.7):
                line = _squares(rims + share * (tips - rims), 1.5, 0)
                costs += _LED * (_overlaps(line, near) @ np.minimum(near[:, 4], _LABEL))
            best = int(np.argmin(costs.round(3)))
            taken = np.vstack([taken, [*boxes[best], _LABEL]])
            offset = centres[best] - points[node] - [size[0] / 2, 0]
            self._labels[node].xyann = self._offsets[node] = tuple(offset)
            if _LED[best]:
                leaders.append([rims[best] / scale, tips[best] / scale])
                line = np.linspace(rims[best], tips[best], 6)
                taken = np.vstack([taken, _squares(line, 1.5, _MARKER)])
        self._leaders.set_segments(leaders)


def _size(label: Text, renderer: Any) -> np.ndarray:
    """A label with a halo is drawn as outlines, which can be wider than matplotlib reports."""
    wide, tall = Text.get_window_extent(label, renderer).size / renderer.points_to_pixels(1.0)
    for line in label.get_text().splitlines():
        outline = text_to_path.get_text_width_height_descent(
            line, label.get_fontproperties(), False
        )
        wide = max(wide, outline[0])
    return np.array([wide, tall])


def _obstacles(scene: Scene, points: np.ndarray) -> np.ndarray:
    """A row for each thing to avoid: its two corners, and the cost of covering a unit of it."""
    radii = scene.radii[marked := scene.radii > 0]
    # A small marker is soon hidden whole, so each unit of it counts for more.
    found = [_squares(points[marked], radii + 0.5, _MARKER * (1 + 4 / (radii + 1)))]
    shares = np.linspace(0.04, 0.96, 16)[:, None, None]
    if len(scene.edges) <= _MOST_EDGES:
        start, end = points[scene.edges.T]
        found.append(_squares((start + shares * (end - start)).reshape(-1, 2), 2, _EDGE))

    start, end = points[scene.arrows.T]
    bend = (start + end) / 2 + style.BEND * (end - start)[:, ::-1] * [1, -1]

    def along(share: np.ndarray) -> np.ndarray:
        """Points of the curves that matplotlib draws."""
        return (1 - share) ** 2 * start + 2 * share * (1 - share) * bend + share**2 * end

    found.append(_squares(along(shares).reshape(-1, 2), 2, _SHAFT))
    back = scene.radii[scene.arrows[:, 1]] + scene.heads / 2
    speed = np.maximum(2 * np.hypot(*(end - bend).T), back)
    found.append(_squares(along(1 - (back / speed)[:, None]), 0.6 * scene.heads + 1, _ARROWHEAD))
    return np.vstack(found)


def _squares(centres: np.ndarray, half: Any, cost: Any) -> np.ndarray:
    half = np.reshape(half, (-1, 1))
    return np.column_stack([centres - half, centres + half, np.broadcast_to(cost, len(centres))])


def _overlaps(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The area that each of `boxes` shares with each of `others`."""
    wide, tall = (
        np.minimum(boxes[:, None, axis + 2], others[:, axis + 2])
        - np.maximum(boxes[:, None, axis], others[:, axis])
        for axis in (0, 1)
    )
    return np.maximum(wide, 0) * np.maximum(tall, 0)
