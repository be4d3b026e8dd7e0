"""Which link or holder a plan can least do without."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common import checks, display
from dca.common.tolerances import PRECISION
from dca.engine.monitor import DEFAULT_LIMIT, Monitor
from dca.engine.recourse.outages import Figures, Part, outages
from dca.errors import InputError
from dca.model.game import view
from dca.model.network import Network, node_position, parts_of
from dca.model.result import BudgetResult, Result, Status, strategy_of
from dca.model.strategy import Strategy
from dca.solvers import get_solver

if TYPE_CHECKING:
    import pandas as pd


def failures(
    result: Result | BudgetResult | Strategy,
    *,
    links: Iterable[tuple[Any, Any]] | None = None,
    holders: Iterable[Hashable] | None = None,
    solver: object = "highs",
    time_limit: float | None = DEFAULT_LIMIT,
    gap: float = 1e-6,
) -> pd.DataFrame:
    """What a plan loses if one link or one holder fails, with the most harmful failure first.

    The allocation stays, and every attack gets its best response afresh. A failed link carries
    nothing in either of its directions, and a failed holder's resource is gone. Attacks hit the
    same nodes as before. With partial losses each response is exact, but for the model's tolerance.
    The losses include carriage, but not the opening costs, which no failure changes.

    Parameters
    ----------
    result : Result, BudgetResult or Strategy
        Only its game and its allocation count.
    links : list of (u, v), optional
    holders : list of nodes, optional
        With neither, there is a row for every link, and every node that holds something.
        With either, only for those listed.
    solver, time_limit, gap
        As in `evaluate`. The limit is for the whole table.

    Returns
    -------
    pandas.DataFrame
        `kind` ("link" or "holder") and `failed` (the link or node); the worst `loss`, the
        `worst_attack` and the `expected_loss`; their rise over the intact plan, `harm` and
        `expected_harm`; `lower_bound` and `expected_lower_bound`, below which no responses
        lose; and `status`, which is "optimal" if both losses and both harms are proven.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), attacks={"east": [1, 2]})
    >>> failures(dca.Strategy(game, {1: 2}))[["kind", "failed", "loss"]].values.tolist()
    [['holder', 1, 2.0], ['link', (1, 2), 1.0], ['link', (0, 1), 0.0]]
    """
    monitor, strategy = Monitor(time_limit), strategy_of(result)
    game, resources = strategy.game, strategy._resources
    backend, gap = get_solver(solver), checks.gap(gap)
    chosen = _chosen(game.network, resources, links, holders)
    rows = {part: row for row, part in enumerate(chosen)}
    if not game.network.directed:
        rows |= {(v, u): row for (u, v), row in rows.items()}
    monitor.prepare(game)
    figures = outages(game, resources, rows, backend, gap, monitor)
    return _table(strategy, chosen, figures, gap, monitor)


def _chosen(network: Network, resources: np.ndarray, links: Any, holders: Any) -> list[Part]:
    """The parts that get a row, the links as the network lists them."""
    edges = [(u, v) for u, v in parts_of(network).ends.tolist()]
    if links is None and holders is None:
        return edges + [(z, z) for z in np.flatnonzero(resources).tolist()]
    known = {edge: edge for edge in edges}
    if not network.directed:
        known |= {(v, u): (u, v) for u, v in edges}
    chosen = []
    for link in _listed(links, "links", "[(u, v)]"):
        if not (isinstance(link, (tuple, list, np.ndarray)) and len(link) == 2):
            raise InputError(f"links holds {checks.shown(link)}; pass pairs, such as [(u, v)]")
        u, v = (node_position(network, end) for end in link)
        if (u, v) not in known:
            raise InputError(
                f"no link leads from {checks.shown(link[0])} to {checks.shown(link[1])}; "
                "pass keys of network.weights"
            )
        chosen.append(known[u, v])
    nodes = [node_position(network, node) for node in _listed(holders, "holders", "[node]")]
    return list(dict.fromkeys(chosen + [(z, z) for z in nodes]))


def _listed(raw: Any, argument: str, example: str) -> Iterable[Any]:
    if raw is not None and (isinstance(raw, (str, bytes)) or not isinstance(raw, Iterable)):
        raise InputError(f"{argument} is {checks.shown(raw)}; pass a list, such as {example}")
    return () if raw is None else raw


def _table(
    strategy: Strategy, chosen: list[Part], figures: Figures, gap: float, monitor: Monitor
) -> pd.DataFrame:
    given = view(strategy.game)
    intact, rows, attacks, failed = figures

    # Each row starts from the intact figures: a column of losses, and one of bounds.
    top, worst_intact = intact.max(axis=0), int(intact[:, 0].argmax())
    mean = np.array([math.fsum(column) for column in intact.T * given.probabilities])
    worst, rise = np.tile(top, (len(chosen), 1)), np.zeros((len(chosen), 2))
    for side, (before, after) in enumerate(zip(intact.T, failed.T, strict=True)):
        np.maximum.at(worst[:, side], rows, after)
        np.add.at(rise[:, side], rows, given.probabilities[attacks] * (after - before[attacks]))
    named = np.where(worst[:, 0] > top[0], len(intact), worst_intact)
    decides = (failed[:, 0] > top[0]) & (failed[:, 0] == worst[rows, 0])
    np.minimum.at(named, rows[decides], attacks[decides])

    def closed(pairs: np.ndarray) -> np.ndarray:
        return pairs[..., 1] >= pairs[..., 0] * (1 - gap - PRECISION)

    proven = closed(worst) & closed(mean + rise) & closed(top) & closed(mean)
    unproven = monitor.status(bool(proven.all()))
    nodes = given.nodes
    table = display.frame(
        kind=["holder" if u == v else "link" for u, v in chosen],
        failed=[nodes[u] if u == v else (nodes[u], nodes[v]) for u, v in chosen],
        loss=worst[:, 0],
        harm=worst[:, 0] - top[0],
        worst_attack=[given.attacks[attack] for attack in named],
        expected_loss=mean[0] + rise[:, 0],
        expected_harm=rise[:, 0],
        status=[str(Status.OPTIMAL if sure else unproven) for sure in proven],
        lower_bound=worst[:, 1],
        expected_lower_bound=np.minimum(mean[1] + rise[:, 1], mean[0] + rise[:, 0]),
    )
    return table.iloc[np.lexsort((-rise[:, 0], -worst[:, 0]))].reset_index(drop=True)
