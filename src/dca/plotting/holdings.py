"""The picture of an allocation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dca.common import checks, display
from dca.common.tolerances import TOLERANCE
from dca.model.game import view
from dca.model.objectives import in_brief
from dca.model.result import BaseResult, BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy
from dca.model.view import GameView
from dca.plotting import style
from dca.plotting.coordinates import Pos
from dca.plotting.drawing import Drawing
from dca.plotting.node_names import ALL_LABELLED, SOME, Labels, named, notable, requested

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_AMOUNTS = 15  # where there are too many holders to write them all


def plot_allocation(
    result: Result | BudgetResult | Strategy,
    *,
    pos: Pos = None,
    labels: Labels = None,
    amounts: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw where the resources are before any attack.

    A marker's area is the node's allocation. Its shape and colour say whether that alone meets
    the node's threshold in every attack that hits it.

    Parameters
    ----------
    result : Result, BudgetResult or Strategy
    pos : mapping or pair of str, optional
        The ``(x, y)`` of each node, or the names of two node attributes. By default the
        attributes ``lon`` and ``lat``, or ``pos``, or ``x`` and ``y``, if every node has them;
        otherwise a layout that is the same in every plot of the network.
    labels : bool, list or mapping, optional
        Name every node or none, the nodes of a list, or those of a mapping by its text. By default
        all of up to 50 nodes, or else up to 25 holders, or else up to 8 of the largest.
    amounts : bool
        Write what each node holds. With over 50 nodes and over 25 holders, it is written only for
        the 15 largest and the named ones.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> plot_allocation(dca.Strategy(game, {0: 0.5, 1: 2})).get_title()
    'Allocation of 2.5 to 2 of 3 nodes'
    """
    strategy = strategy_of(result)
    network, held = strategy.game.network, strategy._resources
    supplied = held > 0
    enough = supplied & (held >= _highest_thresholds(view(strategy.game)) * (1 - TOLERANCE))

    texts = requested(network, labels)
    counted = _counted(held) if checks.flag(amounts, "amounts") else []
    if texts is None:
        texts = named(network, notable(held, np.ones_like(supplied), supplied) + counted)
    if amounts:
        for node in filter(supplied.__getitem__, dict.fromkeys([*texts, *counted])):
            name = f"{texts[node]}: " if texts.get(node) else ""
            texts[node] = name + style.figure(held[node], 3)

    drawing = Drawing(network, pos, ax)
    drawing.edges()
    drawing.enlarge(held)
    areas = drawing.scaled(held, held.max())
    drawing.nodes("threshold met", enough, areas, "o", style.BLUE, layer=3.2)
    drawing.nodes("below threshold", supplied & ~enough, areas * np.pi / 4, "s", style.ORANGE, 3.1)
    drawing.nodes("no resource", ~supplied, drawing.smallest, "v", style.GREY)
    drawing.size_key("allocation", held.max(), drawing.largest)

    title = (
        f"Allocation of {style.figure(strategy.spent)} to {supplied.sum():,} of "
        f"{display.counted(len(network), 'node')}"
    )
    if isinstance(result, BaseResult):
        title += f": {in_brief(result.objective)} {style.figure(result._risk)}"
    return drawing.finish(title, texts)


def _counted(held: np.ndarray) -> list[int]:
    """The holders whose amounts are written even if they have no label."""
    holders = np.argsort(-held, kind="stable")[: np.count_nonzero(held)].tolist()
    few = len(held) <= ALL_LABELLED or len(holders) <= SOME
    return holders if few else holders[:_MOST_AMOUNTS]


def _highest_thresholds(game: GameView) -> np.ndarray:
    """Over the attacks that hit each node. One that none hits keeps the network's."""
    highest = game.thresholds.copy()
    if game.hit_thresholds is not None:
        highest[game.hits.indices] = 0
        np.maximum.at(highest, game.hits.indices, game.hit_thresholds)
    return highest
