"""Games of many scenarios: sampled outbreaks, and Austin's hours of ambulance calls."""

import random
from pathlib import Path

import networkx as nx
from planning_instances import Case, table_rows

import dca

# The file, the chance that an edge passes an outbreak on, and R/Σθ.
NETWORKS = {
    "netscience": ("ca-netscience.mtx", 0.3, 0.1),
    "power": ("out.opsahl-powergrid", 0.45, 0.05),
    "email": ("email-Eu-core.txt", 0.02, 0.1),
}
# Of about the same size, for a run without the data.
GENERATED = {
    "netscience": lambda seed: nx.powerlaw_cluster_graph(379, 2, 0.9, seed=seed),
    "power": lambda seed: nx.newman_watts_strogatz_graph(4941, 2, 0.33, seed=seed),
    "email": lambda seed: nx.powerlaw_cluster_graph(1005, 16, 0.5, seed=seed),
}


def named_graph(data: Path | None, name: str, seed: int) -> tuple[str, nx.Graph]:
    """One of `NETWORKS`, or without the data its stand-in, and what to call it."""
    if data is None:
        return f"generated {name}", GENERATED[name](seed)
    path = data / "formats" / NETWORKS[name][0]
    return name, dca.read_network(path, directed=False).to_networkx()


def outbreaks(
    data: Path | None,
    name: str,
    count: int,
    seed: int,
    numbers: str = "random",
    partial: bool = True,
) -> Case:
    """`numbers` is "random" or "plain". With one seed, more outbreaks begin with the fewer."""
    _, chance, share = NETWORKS[name]
    name, graph = named_graph(data, name, seed)
    rng, plain = random.Random(f"{seed} numbers"), numbers == "plain"
    for node in graph.nodes.values():
        node["threshold"], node["value"] = (1 if plain else rng.randint(1, 10) for _ in range(2))
    for edge in graph.edges.values():
        edge["weight"] = 0.3 if plain else rng.uniform(0.3, 1)
    network = dca.Network.from_networkx(graph)
    keywords = {
        "attacks": dict(enumerate(dca.cascades(network, count, chance=chance, seed=seed))),
        "partial": partial,
    }
    return Case(name, network, keywords, share * network.total_threshold, "expected")


def austin(data: Path, ambulances: int, every: int = 1) -> Case:
    """The hours whose number divides by `every`. An hour's loss is its unmet calls."""
    folder = data / "planning" / "austin"
    hours = (int(row["scenario"]) for row in table_rows(folder / "hours.csv"))
    calls: dict[int, dict[str, float]] = {hour: {} for hour in hours if hour % every == 0}
    graph = nx.DiGraph((row["source"], row["target"]) for row in table_rows(folder / "edges.csv"))
    for row in table_rows(folder / "demand.csv"):
        graph.add_node(row["node"])
        if (hour := int(row["scenario"])) in calls:
            calls[hour][row["node"]] = float(row["demand"])
    regions = {node: 0 for node in graph if not graph.out_degree(node)}
    keywords = dict.fromkeys(("attacks", "thresholds", "values"), calls)
    keywords |= {"capacity": regions, "unit": 1, "partial": True}
    return Case("Austin", dca.Network.from_networkx(graph), keywords, ambulances, "expected")
