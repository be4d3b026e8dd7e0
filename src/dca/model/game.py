"""The game: a network and the attacks that it may suffer."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from dca.common import checks, display
from dca.common.frozen import FrozenDict, Immutable
from dca.errors import InputError
from dca.model.arguments import rules as given
from dca.model.arguments.attacks import ListedAttacks, listed, within_hops
from dca.model.arguments.parameters import Edge, Parameter
from dca.model.network import Network
from dca.model.view import GameView, check_affordable, in_force, settled

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "pd.DataFrame | str | os.PathLike[str]"

# A number for some of the nodes that each attack hits.
PerAttack = (
    Mapping[Any, Mapping[Any, float]] | Iterable[Mapping[Any, float]] | Callable[[Any, Any], float]
)


class Game(Immutable):
    """A network and its possible attacks. The attacker picks the one that costs most.

    Parameters
    ----------
    network : Network
    k : int, optional
        There is an attack on each node, named after it, which hits everything within `k` hops.
    attacks : mapping or list, optional
        In place of `k`: the nodes that each attack hits. Those of a list, such as `cascades`
        returns, are named 0, 1 and so on. An attack may be ``{node: number}`` if `thresholds`
        or `values` is given too. For a table or a file, see `read_scenarios`.
    minimum, capacity : str, number, mapping or function, optional
        The least and the most that a node may be allocated, in the forms that `Network` takes
        for a threshold. A node left out of a mapping, or with an empty cell, is free. The budget
        includes the minimums. Capacity does not limit what a node receives in a response. If the
        nodes have an attribute of either name, name it, or pass 0 or ``math.inf`` for no limit.
    unit : float, optional
        Allocations and transfers are whole multiples of it. Thresholds and minimums round up. The
        budget, capacities and what an edge can carry round down.
    thresholds, values : mapping, list or function, optional
        An attack's own numbers, as ``{attack: {node: number}}`` or ``f(attack, node)``.
        Anything left out is the network's. A list of ``{node: number}`` suits a list of attacks.
    probabilities : mapping or list, optional
        A number for every attack. If all are below 1 they must sum to 1, and otherwise they are
        counts, which are scaled. By default all attacks are equally likely. They weigh the
        expected loss and its tail, and never affect the worst loss. For yearly chances of 0.02 and
        0.01, add an attack that hits nothing, at 0.97.
    partial : bool
        Whether a hit node loses value × shortfall / threshold, and not all or nothing. With
        values equal to thresholds, the loss is then the unmet demand.
    max_sites : int, optional
        The most nodes that may hold anything. A node whose minimum is above 0 is one of them.
    opening_cost : str, number, mapping or function, optional
        Paid once for each node that holds anything, in the unit of the loss. It takes the forms
        that `minimum` does. It counts in a result's `value`, but in no attack's loss, and it
        takes nothing from the budget.
    transfer_cost : str, number, mapping or function, optional
        What each unit sent along an edge adds to the attack's loss, in the forms that `Network`
        takes for a weight. A node's own stock is free to it. It needs ``partial=True``. An
        undirected edge costs the same both ways, and parallel edges must agree.

    Examples
    --------
    >>> import networkx as nx
    >>> network = Network.from_networkx(nx.path_graph(5))
    >>> sorted(Game(network, k=1).attacks[2])
    [1, 2, 3]
    >>> Game(network, attacks={"west": [0, 1], "east": [3, 4]})
    <Game: 5 nodes, 2 attacks, the largest hits 2>
    >>> Game(network, k=1, capacity={0: 0}, unit=1)
    <Game: 5 nodes, k=1, 5 attacks, the largest hits 3, with capacity, unit>
    """

    def __init__(
        self,
        network: Network,
        k: int | None = None,
        *,
        attacks: Mapping[Any, Iterable[Hashable]] | Iterable[Iterable[Hashable]] | None = None,
        minimum: Parameter = None,
        capacity: Parameter = None,
        unit: float | None = None,
        thresholds: PerAttack | None = None,
        values: PerAttack | None = None,
        probabilities: Mapping[Any, float] | Iterable[float] | None = None,
        partial: bool = False,
        max_sites: int | None = None,
        opening_cost: Parameter = None,
        transfer_cost: Parameter = None,
    ) -> None:
        checks.instance(network, "network", Network, "build one with Network.from_networkx(G)")
        if (k is None) == (attacks is None):
            raise InputError(
                "pass either k, the hops that an attack spreads, or attacks={name: nodes}, "
                + ("since neither has a default" if k is None else "but not both")
            )
        self._network = network
        self._k = None if k is None else checks.count(k, "k")
        if self._k is None:
            found = listed(network._index, attacks, thresholds is not None or values is not None)
            self._index = {name: i for i, name in enumerate(found.names)}
        else:
            found = ListedAttacks(network.nodes, within_hops(network._arcs, self._k))
            self._index = network._index
        rules: dict[str, Any] = {}
        if (left := network._provenance.unread) or minimum is not None or capacity is not None:
            rules |= given.limits(network._records(), left, minimum=minimum, capacity=capacity)
        if unit is not None:
            rules["unit"] = given.unit(unit)
        layout = network._index, self._index, found.hits
        if thresholds is not None:
            rules["hit_thresholds"] = given.hit_numbers(
                "thresholds", thresholds, network._theta, *layout
            )
        if values is not None:
            rules["hit_values"] = given.hit_numbers("values", values, network._alpha, *layout)
        if probabilities is not None:
            rules["probabilities"] = given.probabilities(probabilities, self._index)
        rules["partial"] = checks.flag(partial, "partial")
        if max_sites is not None:
            rules["max_sites"] = given.max_sites(max_sites)
        if opening_cost is not None:
            rules["opening_cost"] = given.opening_costs(opening_cost, network._records())
        if transfer_cost is not None:
            edges = network._edge_records(), network.directed, network._provenance.disputed
            rules["transfer_cost"] = network._by_arc(given.transfer_costs(transfer_cost, *edges))
        self._view = settled(_without_rules(network, found)._replace(**rules))

    @classmethod
    def from_tables(
        cls,
        links: Source,
        demand: Source,
        depots: Source | None = None,
        *,
        shortage_cost: Parameter,
        deadline: float | None = None,
        places: Source | None = None,
        max_sites: int | None = None,
        minimum: Parameter = None,
        capacity: Parameter = None,
        opening_cost: Parameter = None,
        transfer_cost: Parameter = None,
        unit: float | None = None,
        probabilities: Mapping[Any, float] | Iterable[float] | None = None,
        depot: str | None = None,
        place: str | None = None,
        cost: str | None = None,
        scenario: str | None = None,
        amount: str | None = None,
        probability: str | bool | None = None,
        sheets: Mapping[str, str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Game:
        """Build the usual supply model from data frames, text files or workbooks.

        Only depots hold stock, and a link carries any amount. Each scenario is an attack, whose
        loss is the cost of its deliveries plus that of the demand left unmet.

        Depots and places are nodes under their own names. If any place has the name of a depot,
        the two stay apart, and every place is labelled as in ``"place Bern"``. Games that differ
        only in their demand have the same network, so a plan for one can be tested on another.

        Parameters
        ----------
        links : pandas.DataFrame, str or path
            The columns `depot`, `place` and `cost`, which is for one unit. Or a matrix of costs,
            with a row for each depot and a column for each place. An infinite cost is no link,
            and neither is an empty cell of a matrix.
        demand : pandas.DataFrame, str or path
            The columns `scenario`, `place` and `demand`, or a row for each scenario and a column
            for each place. It may have a `probability`. Two columns alone are one scenario.
        depots : pandas.DataFrame, str or path, optional
            A row for each depot, with any of `capacity`, `minimum` and `opening_cost`.
        shortage_cost : number, str, mapping or function
            What each unit of unmet demand loses, in the unit of the costs. It may differ by place,
            and a name is that of a column of `places`.
        deadline : float, optional
            Links that cost more are left out.
        places : pandas.DataFrame, str or path, optional
            A row for each place, even one without links. Maps use the coordinates in this table
            and in `depots`.
        minimum, capacity, opening_cost : optional
            As in `Game`, but for the depots alone. A name is that of a column of `depots`.
        transfer_cost : optional
            What a unit costs on a link, if `cost` is only for the deadline: another column, a
            number such as 0, a mapping, or ``f(depot, place, row)``.
        max_sites, unit, probabilities : optional
            As in `Game`.
        depot, place, cost : str, optional
            The names of those columns of `links`, if they are unusual. The other tables may use
            the same names.
        scenario, amount, probability : str, optional
            The same for `demand`. ``probability=False`` leaves a column of numbers aside.
        sheets : mapping, optional
            The sheet of each table, such as ``{"links": "Hours"}``, if a workbook leaves doubt.
        encoding, decimal : str, optional
            As in `read_network`.

        Raises
        ------
        InputError
            If a table is faulty or ambiguous. The message gives the row, cause and remedy.

        Warns
        -----
        UserWarning
            If no link to some place costs less than its shortage, or none keeps to the deadline.

        Examples
        --------
        >>> import pandas as pd
        >>> links = pd.DataFrame({"depot": ["A", "B"], "place": ["x", "x"], "hours": [2, 9]})
        >>> demand = pd.DataFrame({"scenario": ["wet", "dry"], "place": "x", "demand": [5, 1]})
        >>> game = Game.from_tables(links, demand, shortage_cost=100, deadline=8)
        >>> game.transfer_cost, game.values["wet"]
        ({('A', 'x'): 2.0}, {'x': 500.0})
        """
        from dca.io.supply import game as supply  # the readers stand above the model

        tables = {"links": links, "demand": demand, "depots": depots, "places": places}
        options = supply.SupplyOptions(
            shortage_cost=shortage_cost,
            deadline=deadline,
            transfer_cost=transfer_cost,
            rules={"minimum": minimum, "capacity": capacity, "opening_cost": opening_cost},
            columns=supply.LinkColumns(depot, place, cost),
            scenario=scenario,
            amount=amount,
            probability=probability,
            probabilities=probabilities,
        )
        found = supply.game_arguments(supply.Sources(tables, sheets, encoding, decimal), options)
        return cls(**found, unit=unit, partial=True, max_sites=max_sites)

    @property
    def network(self) -> Network:
        """The network under attack."""
        return self._network

    @property
    def k(self) -> int | None:
        """The hops that an attack spreads, or None when the attacks were listed."""
        return self._k

    @property
    def attacks(self) -> Mapping[Any, frozenset[Any]]:
        """The nodes that each attack hits, by the attack's name."""
        return _ByAttack(self, self._nodes_hit, "the nodes hit")

    @cached_property
    def minimum(self) -> Mapping[Any, float]:
        """The least that each node must be allocated."""
        return self._network._by_label(self._view.minimum)

    @cached_property
    def capacity(self) -> Mapping[Any, float]:
        """The most that each node may be allocated, which is infinite for a free one."""
        return self._network._by_label(self._view.capacity)

    @property
    def unit(self) -> float | None:
        """What every amount is a whole multiple of, or None."""
        return self._view.unit or None

    @property
    def partial(self) -> bool:
        """Whether a node that is short loses only that share of its value."""
        return self._view.partial

    @property
    def max_sites(self) -> int | None:
        """The most nodes that may hold anything, or None."""
        return self._view.max_sites

    @cached_property
    def opening_cost(self) -> Mapping[Any, float]:
        """What each node costs if it holds anything."""
        return self._network._by_label(self._view.opening_cost)

    @cached_property
    def transfer_cost(self) -> Mapping[Edge, float]:
        """What a unit costs on each edge, which is listed as in `Network.weights`."""
        return self._network._by_edge(self._view.costs_of(*self._network._ends.T))

    @property
    def thresholds(self) -> Mapping[Any, Mapping[Any, float]]:
        """``thresholds[attack][node]`` is the threshold of a hit node in that attack."""
        return _ByAttack(self, self._thresholds_in, "the thresholds of the nodes hit")

    @property
    def values(self) -> Mapping[Any, Mapping[Any, float]]:
        """``values[attack][node]`` is the value of a hit node in that attack."""
        return _ByAttack(self, self._values_in, "the values of the nodes hit")

    @cached_property
    def probabilities(self) -> Mapping[Any, float]:
        """The probability of each attack. They sum to 1."""
        return FrozenDict(zip(self._view.attacks, self._view.probabilities.tolist(), strict=True))

    def subset(self, names: Iterable[Hashable]) -> Game:
        """The game with these attacks alone, in this order, and with all its rules.

        The attacks keep their names, and their probabilities are scaled to sum to 1.

        Examples
        --------
        >>> import networkx as nx
        >>> game = Game(Network.from_networkx(nx.path_graph(3)), attacks=[{0}, {1}, {1, 2}])
        >>> game.subset([2, 0]).probabilities
        {2: 0.5, 0: 0.5}
        """
        if isinstance(names, (str, bytes)) or not isinstance(names, Iterable):
            raise InputError(f"names is {checks.shown(names)}; pass a list of attacks' names")
        if getattr(names, "dtype", None) == np.dtype(bool):  # it would pass for 0 and 1
            raise InputError("names is a mask; pass itertools.compress(game.attacks, mask)")
        index: dict[Hashable, int] = {}
        rows: list[int] = []
        for row in map(self._position, names):
            if index.setdefault(name := self._view.attacks[row], len(rows)) != len(rows):
                raise InputError(
                    f"names has attack {checks.shown(name)} twice; list it once, "
                    "or build a Game with probabilities= to give it more weight"
                )
            rows.append(row)
        return _assembled(self._network, None, index, _with_attacks(self._view, rows))

    def __repr__(self) -> str:
        rules = ", ".join(rules_of(self))
        return (
            f"<Game: {display.counted(len(self._network), 'node')}, "
            f"{'' if self._k is None else f'k={self._k}, '}"
            f"{display.counted(len(self._view.attacks), 'attack')}, "
            f"the largest hits {np.diff(self._view.hits.indptr).max():,}"
            f"{rules and ', with '}{rules}>"
        )

    def _repr_html_(self) -> str:
        sizes = np.diff(self._view.hits.indptr)
        facts = self._network._facts() | {
            "attacks": f"{len(sizes)}" + ("" if self._k is None else f" (k = {self._k})"),
            "nodes hit": f"{sizes.min()} to {sizes.max()}, mean {sizes.mean():.1f}",
        }
        if rules := rules_of(self):
            facts["rules"] = ", ".join(rules)
        return display.card("Game", facts)

    def _labels_hit(self, attack: int) -> Iterator[Hashable]:
        return map(self._network.nodes.__getitem__, self._view.hit(attack).tolist())

    def _nodes_hit(self, attack: int) -> frozenset[Any]:
        return frozenset(self._labels_hit(attack))

    def _thresholds_in(self, attack: int) -> Mapping[Any, float]:
        numbers = self._view.thresholds_in(attack).tolist()
        return FrozenDict(zip(self._labels_hit(attack), numbers, strict=True))

    def _values_in(self, attack: int) -> Mapping[Any, float]:
        numbers = self._view.values_in(attack).tolist()
        return FrozenDict(zip(self._labels_hit(attack), numbers, strict=True))

    def _position(self, attack: Any) -> int:
        """The index of an attack that the user named."""
        try:
            return self._index[attack]
        except (KeyError, TypeError):
            raise _UnknownAttack(
                f"the game has no attack {checks.shown(attack)}{checks.hint(attack, self._index)}; "
                f"pass {'a name from game.attacks' if self._k is None else 'the attacked node'}"
            ) from None


class _UnknownAttack(InputError, KeyError):
    """Also a KeyError, so that `game.attacks` behaves as a mapping should."""

    __str__ = Exception.__str__


class _ByAttack(Mapping[Any, Any]):
    """Builds each entry when asked, since all of them may not fit in memory as Python objects."""

    def __init__(self, game: Game, entry: Callable[[int], Any], what: str) -> None:
        self._game, self._entry, self._what = game, entry, what

    def __getitem__(self, attack: Any) -> Any:
        return self._entry(self._game._position(attack))

    def __iter__(self) -> Iterator[Hashable]:
        return iter(view(self._game).attacks)

    def __len__(self) -> int:
        return len(view(self._game).attacks)

    def __repr__(self) -> str:
        return f"<mapping of {display.counted(len(self), 'attack')} to {self._what}>"


def _assembled(
    network: Network, k: int | None, index: dict[Hashable, int], arrays: GameView
) -> Game:
    """A game from parts that need no more checks, except that its rules must agree."""
    game = object.__new__(Game)
    game._network, game._k, game._index, game._view = network, k, index, settled(arrays)
    return game


def _without_rules(network: Network, attacks: ListedAttacks) -> GameView:
    return GameView(
        nodes=network.nodes,
        attacks=attacks.names,
        thresholds=network._theta,
        values=network._alpha,
        arcs=network._arcs,
        hits=attacks.hits,
        minimum=np.zeros(len(network)),
        capacity=np.full(len(network), np.inf),
        unit=0.0,
        hit_thresholds=attacks.thresholds,
        hit_values=attacks.values,
        probabilities=np.full(len(attacks.names), 1 / len(attacks.names)),
        partial=False,
        max_sites=None,
        opening_cost=np.zeros(len(network)),
        transfer_cost=None,
    )


def _with_attacks(game: GameView, rows: list[int]) -> GameView:
    """The arrays of the attacks at these positions."""
    if not rows:
        raise InputError("names is empty; pass at least one name from game.attacks")
    names = tuple(map(game.attacks.__getitem__, rows))
    if not (weights := game.probabilities[rows]).any():
        raise InputError(
            f"the probability is 0 for {checks.named('attack', names)}; "
            "include an attack with a positive one"
        )
    hits = game.hits[rows]
    shifts = game.hits.indptr[rows] - hits.indptr[:-1]
    pairs = np.repeat(shifts, np.diff(hits.indptr)) + np.arange(hits.nnz)
    return game._replace(
        attacks=names,
        hits=hits,
        hit_thresholds=None if game.hit_thresholds is None else game.hit_thresholds[pairs],
        hit_values=None if game.hit_values is None else game.hit_values[pairs],
        probabilities=given.scaled_to_one(weights),
    )


def view(game: Game) -> GameView:
    """The game's arrays, which must not be changed."""
    return game._view


def variant(game: Game, network: Network | None = None, **changed: Any) -> Game:
    """The game with other rules, or on another network of the same nodes.

    `changed` holds rules as the fields of `GameView` do. Each array is taken as checked, and
    probabilities as scaled, but rules that contradict each other are refused. The attacks hit
    what they hit before, so on a network with other edges they count as listed.
    """
    network = game.network if network is None else network
    same_spread = network.directed == game.network.directed and np.array_equal(
        network._ends, game.network._ends
    )
    arrays = {"thresholds": network._theta, "values": network._alpha, "arcs": network._arcs}
    k = game.k if same_spread else None
    return _assembled(network, k, game._index, game._view._replace(**arrays | changed))


def on_sites(game: Game, sites: np.ndarray) -> Game:
    """The game in which only the nodes of a mask may hold anything, and all are open for free."""
    capacity = np.where(sites, game._view.capacity, 0.0)
    return variant(game, capacity=capacity, max_sites=None, opening_cost=np.zeros(len(sites)))


def rules_of(game: Game) -> tuple[str, ...]:
    """The keywords of `Game` whose rules are in force: one that changes nothing is not."""
    return in_force(game._view)


def check_budget(game: Game, budget: object) -> float:
    """A user's budget, which must cover the minimums. It may be infinite."""
    amount = checks.budget(budget)
    check_affordable(game._view, amount)
    return amount


def check_game(game: object) -> None:
    """Refuse anything but a Game."""
    checks.instance(game, "game", Game, "build one with Game(network, k=2)")
