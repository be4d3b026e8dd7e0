"""Why a node holds what it does."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from dca.common import display
from dca.common.tolerances import TOLERANCE
from dca.model.game import view
from dca.model.network import node_position
from dca.model.response import Response
from dca.model.result import BudgetResult, Result, strategy_of
from dca.model.strategy import Strategy

if TYPE_CHECKING:
    import pandas as pd


def draws(result: Result | BudgetResult | Strategy, node: Hashable) -> pd.DataFrame:
    """The attacks that draw on one node's resource, and for whom, with the heaviest first.

    Returns
    -------
    pandas.DataFrame
        A row for each `attack` and `receiver`, with the `amount`. The node is its own receiver
        for what it keeps to defend itself. The other columns speak of the whole attack: `used`
        is its total, `share` that as a share of the node's holding, and `needs` the least
        holding that allows these amounts, which is more than `used` where a link's weight binds.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(2), weight=0.25), k=0)
    >>> plan = dca.Strategy(game, {0: 4}, transfers={1: {(0, 1): 1}})
    >>> draws(plan, 0)
       attack  receiver  amount  used  share  needs
    0       1         1     1.0   1.0   0.25    4.0
    1       0         0     1.0   1.0   0.25    1.0
    """
    strategy = strategy_of(result)
    given, holder = view(strategy.game), node_position(strategy.game.network, node)
    held = float(strategy._resources[holder])
    outward = given.arcs[[holder]]
    weights = dict(zip(outward.indices.tolist(), outward.data.tolist(), strict=True)) | {holder: 1}
    found = []
    for attack, response in enumerate(strategy._responses()):
        if amounts := _drawn(strategy, attack, response, holder):
            used = math.fsum(amounts.values())
            limits = (t / weights[v] if weights.get(v) else math.inf for v, t in amounts.items())
            needs = max(used, *limits)
            found += [(attack, v, amount, used, needs) for v, amount in amounts.items()]
    # Totals that differ only by rounding are ties.
    found.sort(key=lambda row: (-float(f"{row[3]:.12g}"), -row[4], row[0], -row[2]))
    amount, totals, least = np.array([row[2:] for row in found], float).reshape(-1, 3).T
    return display.frame(
        attack=[given.attacks[row[0]] for row in found],
        receiver=[given.nodes[row[1]] for row in found],
        amount=amount,
        used=totals,
        share=totals / (held or math.nan),
        needs=least,
    )


def _drawn(strategy: Strategy, attack: int, response: Response, holder: int) -> dict[int, float]:
    """What each node has from the holder in one attack."""
    senders, receivers, amounts = response._moves
    sent = (senders == holder) & (amounts > 0)
    drawn = dict(zip(receivers[sent].tolist(), amounts[sent].tolist(), strict=True))
    # What a lost node keeps is of use to it only if losses are partial.
    served = response._stands | strategy.game.partial
    for place in np.flatnonzero((response._hit == holder) & served):
        threshold = view(strategy.game).thresholds_in(attack)[place]
        lacking = threshold - amounts[receivers == holder].sum()
        own = min(lacking, strategy._resources[holder] - amounts[sent].sum())
        if own > threshold * TOLERANCE:
            drawn[holder] = float(own)
    return drawn
