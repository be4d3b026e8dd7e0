"""Why a node holds what it does."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from dca.common import display
from dca.common.tolerances import TOLERANCE
from dca.engine import scaling
from dca.model.game import view
from dca.model.moves import Listing, listings
from dca.model.network import node_position
from dca.model.response import stands, totals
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
    weights = given.arcs[[holder]].toarray()[0]
    weights[holder] = 1
    parts = (_drawn(strategy, listing, holder) for listing in listings(given, strategy._responder))
    attacks, receivers, amounts = map(np.concatenate, zip(*parts, strict=True))
    starts = attacks.searchsorted(np.arange(len(given.attacks) + 1))
    used, needs = totals(amounts, starts)[attacks], np.zeros(len(given.attacks))
    with np.errstate(divide="ignore"):
        np.maximum.at(needs, attacks, amounts / weights[receivers])
    needs = np.maximum(used, needs[attacks])
    # Totals that differ only by rounding are ties.
    order = np.lexsort((-amounts, attacks, -needs, -scaling.rounded(used, 12)))
    return display.frame(
        attack=display.labels(given.attacks, attacks[order]),
        receiver=display.labels(given.nodes, receivers[order]),
        amount=amounts[order],
        used=used[order],
        share=used[order] / (held or math.nan),
        needs=needs[order],
    )


def _drawn(strategy: Strategy, listing: Listing, holder: int) -> list[np.ndarray]:
    """Each attack, a node that has something from the holder in it, and how much."""
    given, held, count = view(strategy.game), strategy._resources[holder], len(listing.attacks)
    (senders, receivers, amounts), owners = listing.moves, listing.owners
    sent = (senders == holder) & (amounts > 0)
    span, starts = given.places_of(listing.attacks)
    places = np.flatnonzero(given.hits.indices[span] == holder)
    hit = starts.searchsorted(places, "right") - 1
    thresholds, _ = given.hit_numbers(span.start + places)
    left = held - np.bincount(owners, amounts * sent, count)[hit]
    received = np.bincount(owners, amounts * (receivers == holder), count)[hit]
    own = np.minimum(thresholds - received, left)
    # What a lost node keeps is of use to it only if losses are partial.
    kept = (own > thresholds * TOLERANCE) & (stands(left + received, thresholds) | given.partial)
    attacks = np.append(owners[sent], hit[kept]) + listing.attacks.start
    nodes = np.append(receivers[sent], np.full(kept.sum(), holder))
    order = np.argsort(attacks, kind="stable")
    return [attacks[order], nodes[order], np.append(amounts[sent], own[kept])[order]]
