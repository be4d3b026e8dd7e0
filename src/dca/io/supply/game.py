"""The game of a supply model, in which depots send stock over links to places."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dca.common import checks
from dca.common.checks import exact, shown
from dca.common.warning import warn
from dca.errors import InputError
from dca.io import labels
from dca.io.supply import demand, ends, links
from dca.io.supply.links import LinkColumns
from dca.io.supply.sources import Sources
from dca.model.arguments.assembly import Parts
from dca.model.arguments.attacks import ListedAttacks
from dca.model.arguments.parameters import Parameter
from dca.model.arguments.records import Columns, Records
from dca.model.network import Network, from_parts


class SupplyOptions(NamedTuple):
    """The arguments of `Game.from_tables` that say what the tables mean."""

    shortage_cost: Parameter
    deadline: float | None
    transfer_cost: Parameter
    rules: dict[str, Parameter]  # of the depots
    columns: LinkColumns
    scenario: Any
    amount: Any
    probability: Any
    probabilities: Any


def game_arguments(sources: Sources, options: SupplyOptions) -> dict[str, Any]:
    """What `Game` takes for these tables. The depots are the first nodes, and the places follow."""
    deadline = math.inf if options.deadline is None else checks.budget(options.deadline, "deadline")
    found = links.read(sources, options.columns)
    depots, depot_rows = ends.listed(sources, found.depots, found.headings[0])
    places, place_rows = ends.listed(sources, found.places, found.headings[1])
    count = len(depots.items)
    rules = ends.depot_rules(depots, options.rules)
    shortage = ends.shortage_costs(places, options.shortage_cost)
    weighed = options.probabilities is not None
    columns = found.headings[1], options.scenario, options.amount, options.probability
    attacks, chances = demand.read(sources, _unlinked(places.items), *columns, weighed)

    rows, rates = links.in_use(found, deadline, options.transfer_cost)
    pairs = np.append(depot_rows, place_rows + count)[rows.items.ends]
    if not len(pairs) and deadline < (least := found.costs.min()) < math.inf:
        warn(
            f"deadline is {exact(deadline)}, but the cheapest link costs {exact(least)}, so "
            "nothing is delivered; give both in one unit"
        )
    _warn_of_cheap_shortage(places, shortage, attacks, pairs[:, 1] - count, rates)
    # The network has a unit of demand at each place, so that all samples of demand share it.
    parts = Parts(
        positions={label: i for i, label in enumerate(_labels(depots.items, places.items))},
        directed=True,
        thresholds=np.append(np.zeros(count), np.ones(len(shortage))),
        values=np.append(np.zeros(count), shortage),
        ends=pairs,
        weights=np.ones(len(pairs)),
        node_data=[*depots.data, *places.data],
        edge_data=Columns(rows.data.cells | {"transfer_cost": rates}, len(rates)),
        graph_data={},
    )
    return {
        "network": from_parts(parts),
        "attacks": _at_nodes(attacks, count, shortage),
        "probabilities": options.probabilities if chances is None else chances,
        "transfer_cost": "transfer_cost",
        **{name: np.append(numbers, np.zeros(len(shortage))) for name, numbers in rules.items()},
    }


def _labels(depots: list[Hashable], places: list[Hashable]) -> list[Hashable]:
    """Depots keep their names. So do places, unless any of them shares one with a depot."""
    taken = {*map(labels.as_text, depots)}
    if taken.isdisjoint(map(labels.as_text, places)):
        return [*depots, *places]
    renamed = [f"place {labels.as_text(place)}" for place in places]
    for row, _ in labels.repeats([*taken, *renamed]):
        raise InputError(
            f"depots and places share names, so a place becomes {shown(renamed[row - len(taken)])}"
            ", but that name is taken too; rename one of the two"
        )
    return [*depots, *renamed]


def _unlinked(places: list[Hashable]) -> Network:
    """The places under their own names, by which the table of demand knows them."""
    return Network.from_scipy(sparse.coo_array((len(places),) * 2), nodes=places)


def _at_nodes(attacks: ListedAttacks, depots: int, shortage: np.ndarray) -> ListedAttacks:
    """Demand by place as attacks on the nodes, which the depots come before."""
    hits = attacks.hits
    with np.errstate(over="ignore"):
        values = attacks.thresholds * shortage[hits.indices]
        if not np.isfinite(values.sum()):
            raise InputError("the shortage could cost more than a float holds; lower shortage_cost")
    shape = hits.shape[0], depots + hits.shape[1]
    return attacks._replace(
        hits=sparse.csr_array((hits.data, hits.indices + depots, hits.indptr), shape), values=values
    )


def _warn_of_cheap_shortage(
    places: Records,
    shortage: np.ndarray,
    attacks: ListedAttacks,
    receivers: np.ndarray,
    rates: np.ndarray,
) -> None:
    """A place is never served if going without costs no more than its cheapest link."""
    cheapest = np.full(len(shortage), math.inf)
    np.minimum.at(cheapest, receivers, rates)
    needy = np.bincount(attacks.hits.indices, minlength=len(shortage)) > 0
    if at := np.flatnonzero(needy & np.isfinite(cheapest) & (cheapest >= shortage)).tolist():
        warn(
            f"nothing is worth delivering to {checks.named('place', [places.items[i] for i in at])}"
            f": the cheapest link to {shown(places.items[at[0]])} costs {exact(cheapest[at[0]])} "
            f"a unit, and shortage_cost is {exact(shortage[at[0]])}; raise it, unless going "
            "without is better"
        )
