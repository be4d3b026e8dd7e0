"""Pictures on the network: an allocation, who goes short, and one attack with its response."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from dca.common import checks, display
from dca.common.tolerances import TOLERANCE
from dca.errors import InputError
from dca.model.game import view
from dca.model.moves import Moves
from dca.model.objectives import in_brief
from dca.model.response import Response
from dca.model.result import BaseResult, BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy
from dca.model.view import GameView
from dca.plotting import style
from dca.plotting.coordinates import Pos
from dca.plotting.drawing import ALL_LABELLED, SOME, Drawing, Labels, named, notable, requested

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_AMOUNTS = 15  # where there are too many holders to write them all

_PIE = 45.0  # the least area in which a share can be read
_SERVED = 6.0  # the least area of a node that is never short, to show among thousands that are

_MOST_ARROWS = 60  # more arrowheads than this hide the nodes
_READABLE = 100  # nodes in one picture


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
    the node's threshold in every attack that hits it. A holder that needs nothing itself is drawn
    as a depot, and so is every holder in a game with `max_sites` or opening costs.

    Parameters
    ----------
    result : Result, BudgetResult or Strategy
    pos : mapping or pair of str, optional
        The ``(x, y)`` of each node, or the names of two node attributes. By default the
        attributes ``lon`` and ``lat``, or ``pos``, or ``x`` and ``y``, if every node has them;
        otherwise a layout that is the same in every plot of the network. If you expected a map,
        name the attributes, and the error says which node lacks them.
    labels : bool, list or mapping, optional
        Name every node or none, the nodes of a list, or those of a mapping by its text. By default
        all of up to 50 nodes, or else up to 25 holders, or else up to 8 of the largest. A small
        map names fewer.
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
    game = view(strategy.game)
    depots = _depots(game, supplied)
    places = (game.capacity == 0) & depots.any()
    enough = supplied & (held >= _highest_thresholds(game) * (1 - TOLERANCE))

    texts = requested(network, labels)
    counted = _counted(held) if checks.flag(amounts, "amounts") else []
    if texts is None:
        texts = named(network, notable(held, np.ones_like(supplied), supplied) + counted)
    if amounts:
        for node in filter(supplied.__getitem__, dict.fromkeys([*texts, *counted])):
            name = f"{texts[node]}: " if texts.get(node) else ""
            texts[node] = name + style.figure(held[node], 3)

    drawing = Drawing(network, pos, ax)
    drawing.edges(without=_closed(game, supplied))
    drawing.enlarge(held)
    areas = drawing.scaled(held, held.max())
    drawing.nodes("depot", supplied & depots, areas * np.pi / 4, "D", style.GREEN, layer=3.3)
    drawing.nodes("threshold met", enough & ~depots, areas, "o", style.BLUE, layer=3.2)
    below = supplied & ~enough & ~depots
    drawing.nodes("below threshold", below, areas * np.pi / 4, "s", style.ORANGE, 3.1)
    _empty_depots(drawing, depots & ~supplied)
    drawing.nodes("place", places, drawing.smallest, "o", style.BLUE, layer=3.4)
    drawing.nodes("no resource", ~(supplied | depots | places), drawing.smallest, "v", style.GREY)
    drawing.size_key("allocation", held.max(), drawing.largest)

    among = display.counted(len(network), "node")
    if (depots | places).all():
        among = display.counted(depots.sum(), "depot")
    title = f"Allocation of {style.figure(strategy.spent)} to {supplied.sum():,} of {among}"
    if isinstance(result, Result) and game.opening_cost.any():
        title += f": value {style.figure(result.value)}"
    elif isinstance(result, BaseResult):
        title += f": {in_brief(result.objective)} {style.figure(result._risk)}"
    return drawing.finish(title, texts, labels is not None or amounts)


def _depots(game: GameView, supplied: np.ndarray) -> np.ndarray:
    """The sites of a game that counts them, and the nodes that may hold stock only for others.

    The latter have no threshold, or else no node that is hit may hold anything.
    """
    may_hold = game.capacity > 0
    apart = len(game.hits.indices) > 0 and not may_hold[game.hits.indices].any()
    sites = supplied & (game.limits_sites or game.opening_cost.any())
    return sites | (may_hold & (apart | (_highest_thresholds(game) == 0)))


def _closed(game: GameView, supplied: np.ndarray) -> np.ndarray:
    """The empty depots of a supply model. Their links carry nothing, and would hide the others."""
    depots = _depots(game, supplied)
    return depots & ~supplied & (depots | (game.capacity == 0)).all()


def _empty_depots(drawing: Drawing, chosen: np.ndarray) -> None:
    drawing.nodes("empty depot", chosen, 1.6 * drawing.smallest, "D", style.GREY, layer=1.6)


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


def plot_shortfall(
    result: Result | BudgetResult | Strategy,
    *,
    pos: Pos = None,
    labels: Labels = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw who goes short, over all the attacks: the plan's `Briefing` on the network.

    A marker's area is the node's expected loss. A node that can go short is a pie, whose blue part
    is the share of its expected need that is met, or a cross if it gets nothing. Its label ends
    with that share.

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
    hit, chance, met, loss = (
        briefing._columns[name]
        for name in ("chance_hit", "chance_short", "share_met", "expected_loss")
    )
    short = chance > 0
    met = np.where(short & (met > TOLERANCE), met, 0.0)
    if texts is None:
        texts = named(network, notable(loss, np.ones_like(short), short))
    shares = {node: display.percent(met[node], 2) for node in texts if short[node]}
    texts |= {node: f"{texts[node]}: {text}" for node, text in shares.items() if texts[node]}

    game, supplied = view(strategy.game), strategy._resources > 0
    drawing = Drawing(network, pos, ax)
    drawing.edges(without=_closed(game, supplied))
    drawing.enlarge(loss)
    areas = np.maximum(drawing.scaled(loss, loss.max()), min(_PIE, drawing.largest / 3))
    # A cross of the same width has four fifths of a circle's ink.
    drawing.nodes("gets nothing", short & (met == 0), 1.25 * areas, "X", style.VERMILION, 3.2)
    drawing.pies("need met in part", met, areas, style.BLUE, style.VERMILION, layer=3.1)
    served = max(drawing.smallest, _SERVED)
    drawing.nodes("never short", ~short & (hit > 0), served, "o", style.BLUE, layer=2)
    depots = _depots(game, supplied) & (hit == 0)
    drawing.nodes("depot", depots & supplied, 2.5 * served, "D", style.GREEN, layer=1.7)
    _empty_depots(drawing, depots & ~supplied)
    drawing.nodes("never hit", (hit == 0) & ~depots, drawing.smallest, "v", style.GREY, layer=1.5)
    drawing.size_key("expected loss", loss.max(), drawing.largest)
    if shares:
        drawing.key("%: share of need met")
    title = (
        f"{short.sum():,} of {display.counted(len(network), 'node')} can go short: "
        f"{display.percent(briefing.share_served)} of the need is met"
    )
    return drawing.finish(title, texts, labels is not None)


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
    supplied = response._resources > 0
    drawing.edges(strength=0.55, without=_closed(view(game), supplied))
    areas = np.maximum(
        0.75 * drawing.scaled(value, value[hit].max(initial=0)), drawing.smallest + 9
    )
    drawing.nodes("hit, defended", defended, areas, "o", style.BLUE, layer=4)
    met = _shares_met(response)
    drawing.pies("hit, partly short", met, areas, style.BLUE, style.VERMILION, layer=4.1)
    # A cross of the same width has four fifths of a circle's ink.
    lost = hit & ~defended & (met == 0)
    drawing.nodes("hit, lost", lost, 1.25 * areas, "X", style.VERMILION, layer=4.1)
    depots = _depots(view(game), supplied) & ~hit
    drawing.nodes("depot", depots & supplied, 2.5 * drawing.smallest, "D", style.GREEN)
    _empty_depots(drawing, depots & ~supplied)
    others = ~hit & ~depots
    drawing.nodes("not hit, sends", sends & others, 1.3 * drawing.smallest, "s", style.ink())
    drawing.nodes("not hit", ~sends & others, drawing.smallest, "v", style.GREY, layer=1.5)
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
    return drawing.finish(title, texts, labels is not None)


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
