"""The picture of who goes short."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dca.common import display
from dca.model.result import BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy
from dca.plotting import style
from dca.plotting.coordinates import Pos
from dca.plotting.drawing import Drawing
from dca.plotting.node_names import Labels, named, notable, requested

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERVED = 6.0  # the least area of a node that is never short, to show among thousands that are


def plot_shortfall(
    result: Result | BudgetResult | Strategy,
    *,
    pos: Pos = None,
    labels: Labels = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw who goes short, over all the attacks: the plan's `Briefing` on the network.

    A marker's area is the node's expected loss. Its shape and colour say whether the node is short
    whenever it is hit, sometimes, or never. A short node's label ends with its chance of that.

    Parameters
    ----------
    result : Result, BudgetResult or Strategy
    pos, labels, ax
        As in `plot_allocation`. The default labels favour the nodes that lose most.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=0)
    >>> plot_shortfall(dca.Strategy(game, {0: 1})).get_title()
    '2 of 3 nodes can go short: 33.3% of the need is met'
    """
    strategy = strategy_of(result)
    network = strategy.game.network
    texts = requested(network, labels)
    briefing = strategy.briefing()
    hit, chance, loss = (
        briefing._columns[name] for name in ("chance_hit", "chance_short", "expected_loss")
    )
    short = chance > 0
    always = short & (chance == hit)  # the same sum, if no attack is missing from it
    if texts is None:
        texts = named(network, notable(loss, np.ones_like(short), short))
    chances = {node: display.percent(chance[node], 2) for node in texts if short[node]}
    texts |= {node: f"{texts[node]}: {text}" for node, text in chances.items() if texts[node]}

    drawing = Drawing(network, pos, ax)
    drawing.edges()
    drawing.enlarge(loss)
    areas = drawing.scaled(loss, loss.max())
    # A cross of the same width has four fifths of a circle's ink.
    drawing.nodes("short whenever hit", always, 1.25 * areas, "X", style.VERMILION, layer=3.2)
    drawing.nodes("sometimes short", short & ~always, areas * np.pi / 4, "s", style.ORANGE, 3.1)
    served = max(drawing.smallest, _SERVED)
    drawing.nodes("never short", ~short & (hit > 0), served, "o", style.BLUE, layer=2)
    drawing.nodes("never hit", hit == 0, drawing.smallest, "v", style.GREY, layer=1.5)
    drawing.size_key("expected loss", loss.max(), drawing.largest)
    if chances:
        drawing.key("%: chance of going short")
    title = (
        f"{short.sum():,} of {display.counted(len(network), 'node')} can go short: "
        f"{display.percent(briefing.share_served)} of the need is met"
    )
    return drawing.finish(title, texts)
