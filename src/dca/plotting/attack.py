"""The picture of one attack and the response to it."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from dca.common import checks, display
from dca.common.tolerances import TOLERANCE
from dca.errors import InputError
from dca.model.game import view
from dca.model.response import Moves, Response
from dca.model.result import BaseResult, BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy
from dca.plotting import style
from dca.plotting.coordinates import Pos
from dca.plotting.drawing import Drawing
from dca.plotting.node_names import Labels, named, notable, requested

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ARROWS = 60  # more arrowheads than this hide the nodes
_READABLE = 100  # nodes in one picture


def plot_attack(
    result: Result | BudgetResult | Strategy | Response,
    attack: Hashable | None = None,
    *,
    pos: Pos = None,
    labels: Labels = None,
    zoom: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one attack: the nodes it hits, which are defended and lost, and the transfers.

    A hit node's area is its value in this attack, and a transfer's width follows its amount. The
    60 largest transfers are arrows, and any others are thin lines. With partial losses, a node
    that is short is a pie, whose blue part is the share of its threshold that is met.

    Parameters
    ----------
    result : Result, BudgetResult, Strategy or Response
    attack : node or name, optional
        By default the worst.
    zoom : bool, optional
        Frame the hit nodes and their helpers, or show the whole network. By default a network of
        over 100 nodes is framed. If it has no coordinates, that part gets a layout of its own.
    pos, labels, ax
        As in `plot_allocation`. The default labels favour the hit nodes.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> plot_attack(dca.Strategy(game, {0: 1}), attack=2).get_title()
    'Attack on 2: 2 nodes hit, loss 2'
    """
    response = _response(result, attack)
    game, moves = response._game, response._moves
    network, value = game.network, np.zeros(len(game.network))
    value[response._hit] = view(game).values_in(response._attack)
    hit, defended, sends = np.zeros((3, len(network)), bool)
    hit[response._hit] = True
    defended[response._hit[response._stands]] = True
    sends[moves.senders[moves.amounts > 0]] = True

    involved = hit | sends
    involved[moves.receivers[moves.amounts > 0]] = True
    texts = requested(network, labels)

    drawing = Drawing(network, pos, ax, _focus(involved, zoom))
    drawing.edges(strength=0.55)
    areas = np.maximum(
        0.75 * drawing.scaled(value, value[hit].max(initial=0)), drawing.smallest + 9
    )
    drawing.nodes("hit, defended", defended, areas, "o", style.BLUE, layer=4)
    met = _shares_met(response)
    drawing.pies("hit, partly short", met, areas, style.BLUE, style.VERMILION, layer=4.1)
    # A cross of the same width has four fifths of a circle's ink.
    lost = hit & ~defended & (met == 0)
    drawing.nodes("hit, lost", lost, 1.25 * areas, "X", style.VERMILION, layer=4.1)
    drawing.nodes("not hit, sends", sends & ~hit, 1.3 * drawing.smallest, "s", style.ink())
    drawing.nodes("not hit", ~sends & ~hit, drawing.smallest, "v", style.GREY, layer=1.5)
    drawing.size_key("value", value[hit].max(initial=0), areas[hit].max(initial=0))
    if game.k is not None:
        _ring(drawing, response._attack)
    _transfers(drawing, moves)

    name = style.short(response.attack, 40)
    if texts is None:
        first = [] if game.k is None else [response._attack]
        texts = named(
            network, first + notable(value, drawing.shown, involved, hit, hit & ~defended)
        )
    elif game.k is not None and hasattr(labels, "items"):
        name = style.short(texts.get(response._attack) or name, 40)
    title = (
        f"Attack {f'“{name}”' if game.k is None else f'on {name}'}: "
        f"{display.counted(len(response._hit), 'node')} hit, loss {style.figure(response.loss)}"
    )
    if not drawing.shown.all():
        drawing.key(f"{drawing.shown.sum():,} of {len(network):,} nodes shown")
    return drawing.finish(title, texts)


def _shares_met(response: Response) -> np.ndarray:
    """For each node that is short and yet saves some of its value, that share. For others, 0."""
    given = view(response._game)
    met, short = np.zeros(len(given.nodes)), ~response._stands & given.partial
    thresholds = given.thresholds_in(response._attack)
    met[response._hit[short]] = response._power[short] / thresholds[short]
    return np.where(met > TOLERANCE, met, 0.0)


def _focus(involved: np.ndarray, zoom: bool | None) -> np.ndarray | None:
    """The nodes to frame, or None for all."""
    if zoom is None:
        zoom = len(involved) > _READABLE and 2 * involved.sum() <= len(involved)
    return involved if checks.flag(zoom, "zoom") and involved.any() else None


def _response(result: object, attack: Hashable | None) -> Response:
    if isinstance(result, Response):
        if attack is not None:
            raise InputError("a Response answers one attack already; leave attack out")
        return result
    strategy = strategy_of(result)
    if attack is not None:
        return strategy.response(attack)
    if isinstance(result, BaseResult):
        return strategy.response(result.worst_attack)
    return strategy.response(max(strategy.losses, key=strategy.losses.__getitem__))


def _ring(drawing: Drawing, node: int) -> None:
    """Circle the node where the attack starts."""
    drawing.areas[node] = (math.sqrt(drawing.areas[node]) * 1.15 + 6) ** 2
    for color, width in ((drawing.ax.get_facecolor(), 3.2), (style.ink(), 1.4)):
        drawing.ax.scatter(
            drawing.xy[node, 0],
            drawing.xy[node, 1],
            s=drawing.areas[node],
            facecolors="none",
            edgecolors=[color],
            linewidths=width,
            zorder=5,
        )
    drawing.key("attacked", marker="o", ms=9, mfc="none", mec=style.ink(), mew=1.4)


def _transfers(drawing: Drawing, moves: Moves) -> None:
    order = np.argsort(-moves.amounts, kind="stable")[: np.count_nonzero(moves.amounts)]
    if len(order) == 0:
        return
    ends = np.column_stack([moves.senders, moves.receivers])[order]
    amounts = moves.amounts[order]
    thickest = float(np.clip(math.sqrt(drawing.largest) / 8, 0.7, 2.4))
    drawing.arrows(
        ends[:_MOST_ARROWS], thickest * (0.2 + 0.8 * amounts[:_MOST_ARROWS] / amounts[0])
    )
    smaller = ends[_MOST_ARROWS:]
    name = f"{_MOST_ARROWS} largest transfers" if len(smaller) else f"transfers ({len(ends)})"
    name += f", up to {style.figure(amounts[0], 3)}"
    drawing.key(name, linestyle="-", marker=">", ms=5, lw=thickest, color=style.ink())
    if len(smaller):
        lines = style.matplotlib("collections").LineCollection(
            drawing.xy[smaller],
            colors=style.SKY,
            alpha=np.clip(7 / math.sqrt(len(smaller)), 0.1, 0.7),
            linewidths=0.5,
            zorder=2,
        )
        drawing.ax.add_collection(lines, autolim=False)
        drawing.key(f"smaller transfers ({len(smaller):,})", linestyle="-", lw=0.8, color=style.SKY)
