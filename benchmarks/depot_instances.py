"""Games with a limit on sites, opening costs or transfer costs."""

import csv
import json
import math
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import scenario_instances
from planning_instances import Case, table_rows
from scipy import sparse

import dca
from dca.model.arguments.attacks import ListedAttacks

SHORTAGE_COST = 10_000  # of a unit; so high that all demand is met wherever it can be
TAIL = dca.CVaR(tail=0.1)
BUCKETS = 40_811  # Madagascar's stock
MADAGASCAR_OPTIMA = {1: 361_762.017, 2: 344_573.966, None: 340_273.015}  # by max_sites


def or_library(data: Path, name: str) -> Case:
    """One of Beasley's capacitated warehouse cases, such as "cap41"."""
    capacity, opening, demand, costs = _warehouse_file(data, name)
    return _supply(name, costs, demand[None], capacity=capacity, opening_cost=opening)


def sampled(data: Path, name: str, scenarios: int, seed: int = 1) -> Case:
    """The same with uncertain demand, for a tail of 0.1, as Ramírez-Pico et al. have it.

    They read the column of capacities as the opening costs, and the other way round.
    """
    opening, capacity, demand, costs = _warehouse_file(data, name)
    demands = demand * np.random.default_rng(seed).random((len(demand), scenarios)).T
    case = _supply(name, costs, demands, capacity=capacity, opening_cost=opening)
    return case._replace(objective=TAIL)


def uncertain_demand(data: Path, number: int) -> Case:
    """One of five cases, from 1, with 25 sites, 50 customers and 64 scenarios."""
    path = data / "planning" / "uncertain-demand" / f"f25-c50-s64-r10-{number}.json"
    given = {key: np.array(numbers) for key, numbers in json.loads(path.read_text()).items()}
    sites = {"capacity": given["capacities"], "opening_cost": given["fixed_costs"]}
    return _supply(path.stem, given["costs"], given["demands"], **sites)


def madagascar(data: Path, max_sites: int | None = None) -> Case:
    """22 disasters at one place each. The loss is the hours that the buckets travel."""
    folder = data / "planning" / "madagascar"
    people = [float(row["People Impacted"]) for row in table_rows(folder / "disasters.csv")]
    buckets = np.minimum(np.round(np.array(people) / 2.5), BUCKETS)
    with (folder / "distanceMatrix_scenarios.csv").open(encoding="utf-8-sig", newline="") as file:
        disaster, warehouse, hours = np.array(list(csv.reader(file))[1:], dtype=float).T
    costs = sparse.coo_array((hours, (warehouse.astype(int), disaster.astype(int)))).toarray()
    case = _supply("Madagascar", costs, np.diag(buckets), capacity=np.full(len(costs), math.inf))
    return _with_sites(case, max_sites)._replace(budget=BUCKETS)


def outbreaks(
    data: Path | None, name: str, count: int, sites: int, seed: int, numbers: str = "random"
) -> Case:
    """The mean partial loss of sampled outbreaks. On power, the budget is 0.02 of Σθ."""
    case = _with_sites(scenario_instances.outbreaks(data, name, count, seed, numbers), sites)
    return case._replace(budget=0.02 * case.network.total_threshold) if name == "power" else case


def rand(sites: int = 20) -> Case:
    """The paper's Rand and its loss, with k = 2 and half of Σθ."""
    network = dca.datasets.paper("rand")
    return Case("rand", network, {"k": 2, "max_sites": sites}, network.total_threshold / 2)


def or_library_optima(data: Path) -> dict[str, float]:
    rows = table_rows(data / "planning" / "or-library" / "optima.csv")
    return {row["instance"]: float(row["optimum"]) for row in rows}


def sampled_optima(data: Path, scenarios: int) -> dict[str, tuple[float, float]]:
    """The published optimum of each case with seed 1, and its authors' seconds on Gurobi."""
    return {
        row["instance"]: (float(row["optimum"]), float(row["published_seconds"]))
        for row in table_rows(data / "planning" / "or-library" / "tail_optima.csv")
        if int(row["scenarios"]) == scenarios
    }


def _warehouse_file(data: Path, name: str) -> tuple[np.ndarray, ...]:
    """The two columns of the sites, the demands, and a unit's cost by site and customer."""
    numbers = np.array(
        (data / "planning" / "or-library" / f"{name}.txt").read_text().split(), float
    )
    sites = int(numbers[0])
    first, second = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T
    customers = numbers[2 + 2 * sites :].reshape(-1, 1 + sites)
    demand = customers[:, 0]
    return first, second, demand, customers[:, 1:].T / demand


def _supply(name: str, costs: np.ndarray, demands: np.ndarray, **by_site: np.ndarray) -> Case:
    """Every depot can serve every place. `demands` is by scenario and place. Stock is free."""
    depots = [f"depot {z}" for z in range(costs.shape[0])]
    places = [f"place {v}" for v in range(costs.shape[1])]
    links = {(depots[z], places[v]): cost for (z, v), cost in np.ndenumerate(costs)}
    graph = nx.DiGraph()
    graph.add_nodes_from(places + depots)
    graph.add_edges_from(list(links))
    # As arrays, since 50,000 scenarios would take seconds to pass through dicts.
    asked = sparse.csr_array(demands)
    shape = len(demands), len(graph)
    hits = sparse.csr_array((np.ones(asked.nnz, bool), asked.indices, asked.indptr), shape=shape)
    attacks = ListedAttacks(
        tuple(range(len(demands))), hits, asked.data, SHORTAGE_COST * asked.data
    )
    keywords: dict[str, Any] = {"attacks": attacks, "partial": True, "transfer_cost": links}
    for rule, numbers in by_site.items():
        keywords[rule] = dict.fromkeys(places, 0) | dict(zip(depots, numbers, strict=True))
    return Case(name, dca.Network.from_networkx(graph), keywords, math.inf, "expected")


def _with_sites(case: Case, max_sites: int | None) -> Case:
    return case._replace(keywords=case.keywords | {"max_sites": max_sites})
