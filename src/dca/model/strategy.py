"""A strategy: an allocation, and a response to every attack."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from dca.common import checks, display
from dca.common.frozen import FrozenDict, Immutable
from dca.model.arguments import mappings
from dca.model.briefing import Briefing
from dca.model.game import Game, check_game, rules_of, view
from dca.model.moves import ListedMoves, Moves, listings
from dca.model.network import Network
from dca.model.objectives import CVaR, objective_of
from dca.model.response import Outcome, Response, cost_columns, node_losses, outcome, stands
from dca.model.unspent import Budgeted

if TYPE_CHECKING:
    import pandas as pd


class Strategy(Immutable):
    """An allocation of resources, with the transfers that answer each attack.

    The algorithms return strategies. Build one yourself to `verify` a plan made elsewhere.

    Parameters
    ----------
    game : Game
    allocation : mapping
        The resource of each node. A node left out gets 0.
    transfers : mapping, optional
        For each attack, a mapping from ``(sender, receiver)`` to an amount. An attack left
        out gets no transfers.

    Examples
    --------
    >>> import networkx as nx
    >>> game = Game(Network.from_networkx(nx.path_graph(2)), k=0)
    >>> Strategy(game, {0: 1}, transfers={1: {(0, 1): 1}}).losses
    {0: 0.0, 1: 0.0}
    """

    # Gives the transfers of an attack by its index. Those of a large game are made on demand.
    _responder: Callable[[int], Moves]

    def __init__(
        self,
        game: Game,
        allocation: Mapping[Any, float],
        transfers: Mapping[Any, Mapping[tuple[Any, Any], float]] | None = None,
    ) -> None:
        check_game(game)
        self._game = game
        self._resources = allocation_array(game.network, allocation)
        transfers = {} if transfers is None else transfers
        checks.instance(transfers, "transfers", Mapping, "pass {attack: {(u, v): amount}}")
        positions = game.network._index
        self._responder = ListedMoves(
            (game._position(attack), Moves(*mappings.transfer_arrays(positions, attack, listed)))
            for attack, listed in transfers.items()
        )

    @classmethod
    def _of(cls, game: Game, resources: np.ndarray, responder: Callable[[int], Moves]) -> Strategy:
        self = object.__new__(cls)
        self._game, self._resources, self._responder = game, resources, responder
        return self

    @property
    def game(self) -> Game:
        """The game that this strategy plays."""
        return self._game

    @cached_property
    def allocation(self) -> Mapping[Any, float]:
        """The resource of every node."""
        return self._game.network._by_label(self._resources)

    @property
    def spent(self) -> float:
        """The total allocated."""
        return math.fsum(self._resources.tolist())

    @cached_property
    def sites(self) -> frozenset[Any]:
        """The nodes that hold anything."""
        nodes = self._game.network.nodes
        return frozenset(nodes[i] for i in np.flatnonzero(self._resources).tolist())

    @property
    def opening_cost(self) -> float:
        """The total of the sites' opening costs."""
        return math.fsum(view(self._game).opening_cost[self._resources > 0].tolist())

    @cached_property
    def losses(self) -> Mapping[Any, float]:
        """The loss in each attack. It includes carriage, but no opening cost."""
        return FrozenDict(zip(view(self._game).attacks, self._losses.tolist(), strict=True))

    @cached_property
    def expected_loss(self) -> float:
        """The sum over the attacks of probability × loss."""
        return self.risk("expected")

    def risk(self, objective: str | CVaR) -> float:
        """The losses as an objective weighs them: "worst", "expected" or a `CVaR`."""
        weighting = objective_of(objective).weighting(view(self._game).probabilities)
        return weighting.value(self._losses)

    def response(self, attack: Hashable) -> Response:
        """The response to the attack on a node, or to a named attack."""
        return self._response(self._game._position(attack))

    def briefing(self) -> Briefing:
        """Who goes short, how often and by how much; see `Briefing`."""
        return self._briefing(None)

    def to_networkx(self) -> nx.Graph:
        """The network as a new graph, with the node attribute `allocation`."""
        graph = self._game.network.to_networkx()
        for node, resource in self.allocation.items():
            graph.nodes[node]["allocation"] = resource
        return graph

    def nodes_frame(self) -> pd.DataFrame:
        """A row for each node: `node`, `threshold`, `value` and `allocation`.

        The numbers are the network's. A game's `minimum`, `capacity` and `opening_cost` follow,
        if it has them. Only a node with an allocation pays its opening cost.
        """
        by_node = "minimum", "capacity", "opening_cost"
        limits = [name for name in rules_of(self._game) if name in by_node]
        return self._game.network.nodes_frame().assign(
            allocation=self._resources.copy(),
            **{name: getattr(view(self._game), name).copy() for name in limits},
        )

    def attacks_frame(self) -> pd.DataFrame:
        """A row for each attack: `attack`, nodes `hit`, `defended` and `lost`, and `loss`.

        With transfer costs, `transfer_cost` is the part of the loss that is carriage. The
        `probability` follows, if the attacks are not equally likely.
        """
        game, found = view(self._game), self._outcome()
        standing = np.append(0, np.cumsum(stands(found.power, game.hit_numbers()[0])))
        hit, defended = np.diff(game.hits.indptr).astype(int), np.diff(standing[game.hits.indptr])
        table = display.frame(
            attack=game.attacks, hit=hit, defended=defended, lost=hit - defended, loss=found.losses
        )
        if game.transfer_cost is not None:
            table["transfer_cost"] = found.carriage
        if "probabilities" in rules_of(self._game):
            table["probability"] = game.probabilities.copy()
        return table

    def hits_frame(self) -> pd.DataFrame:
        """A row for each node that each attack hits, which tells who is lost where.

        The columns are `attack`, `node`, that attack's `threshold` and `value`, `allocation`,
        `power` and `defended`. With partial losses, the node's `loss` follows, without carriage.
        """
        game, power = view(self._game), self._powers()
        thresholds, values = game.hit_numbers()
        attacks = np.repeat(np.arange(len(game.attacks)), np.diff(game.hits.indptr))
        return display.frame(
            attack=display.labels(game.attacks, attacks),
            node=display.labels(game.nodes, game.hits.indices),
            threshold=thresholds,
            value=values,
            allocation=self._resources[game.hits.indices],
            power=power,
            defended=stands(power, thresholds),
            **({"loss": node_losses(power, thresholds, values, True)} if game.partial else {}),
        )

    def transfers_frame(self) -> pd.DataFrame:
        """A row for each transfer in each attack: `attack`, `sender`, `receiver`, `amount`.

        With transfer costs, its `cost_per_unit` and its whole `transfer_cost` follow.
        """
        game = view(self._game)
        listed = list(listings(game, self._responder))
        moves = Moves(*map(np.concatenate, zip(*(each.moves for each in listed), strict=True)))
        attacks = np.concatenate([each.attacks.start + each.owners for each in listed])
        return display.frame(
            attack=display.labels(game.attacks, attacks),
            sender=display.labels(game.nodes, moves.senders),
            receiver=display.labels(game.nodes, moves.receivers),
            amount=moves.amounts,
            **cost_columns(game, moves),
        )

    def __repr__(self) -> str:
        return (
            f"<Strategy: {display.number(self.spent)} on {np.count_nonzero(self._resources):,} "
            f"of {display.counted(len(self._resources), 'node')}>"
        )

    def _repr_html_(self) -> str:
        facts = {"allocated": self.spent, "nodes supplied": np.count_nonzero(self._resources)}
        if self.opening_cost:
            facts["opening cost"] = self.opening_cost
        return display.card("Strategy", facts, extra=self._largest_html())

    def _largest_html(self) -> str:
        network, resources = self._game.network, self._resources
        rows = [
            (str(network.nodes[i]), resources[i], network._theta[i], network._alpha[i])
            for i in np.argsort(-resources, kind="stable")[:5]
            if resources[i] > 0
        ]
        header = ("node", "allocation", "threshold", "value")
        return display.html_table(header, rows, "Largest allocations:") if rows else ""

    @cached_property
    def _losses(self) -> np.ndarray:
        return outcome(view(self._game), self._resources, self._responder, powers=False).losses

    def _briefing(self, result: Budgeted | None) -> Briefing:
        return Briefing(self._game, self._resources, self._outcome(), result)

    def _outcome(self) -> Outcome:
        return outcome(view(self._game), self._resources, self._responder)

    def _powers(self) -> np.ndarray:
        """What each hit node holds after the transfers, for all attacks."""
        return self._outcome().power

    def _response(self, attack: int) -> Response:
        return Response(self._game, self._resources, attack, self._responder(attack))


def allocation_array(network: Network, allocation: Any, name: str = "allocation") -> np.ndarray:
    """A user's allocation, checked, in node order."""
    return mappings.allocation_array(network._index, allocation, name)
