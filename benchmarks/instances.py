"""The games of the benchmarks."""

from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import NamedTuple

import networkx as nx

import dca
from dca.datasets import paper, powerlaw_network, random_network, randomize

DIRECTED = {"usair", "twitter-1000"}


class Instance(NamedTuple):
    name: str
    network: dca.Network
    k: int
    share: float  # of the total threshold

    @property
    def budget(self) -> float:
        return self.share * self.network.total_threshold

    def game(self) -> dca.Game:
        return dca.Game(self.network, k=self.k)


def from_folder(data: Path | None, name: str, k: int, share: float) -> Iterator[Instance]:
    """One of the real instances, if there is a data folder."""
    if data is not None:
        folder = data / "instances" / name
        files = folder / "edges.csv", folder / "nodes.csv"
        yield Instance(name, dca.read_network(*files, directed=name in DIRECTED), k, share)


def six(data: Path | None) -> Iterator[Instance]:
    for name in ("rand", "pow-s", "pow-l"):
        yield Instance(name, paper(name), 2, 0.5)
    for name in ("usair", "facebook-600", "twitter-1000"):
        yield from from_folder(data, name, 2, 0.5)


def independent(first_seed: int, seeds: int = 4) -> Iterator[Instance]:
    for seed in range(first_seed, first_seed + seeds):
        for name, network in {
            "rand": random_network(200, 0.04, seed=seed, values="independent"),
            "pow-s": powerlaw_network(400, 4, seed=seed, values="independent"),
            "pow-l": powerlaw_network(700, 3, seed=seed, values="independent"),
        }.items():
            for share in (0.2, 0.3, 0.5):
                yield Instance(f"{name}, seed {seed}", network, 2, share)


def small(first_seed: int, seeds: int = 36) -> Iterator[Instance]:
    for seed in range(first_seed, first_seed + seeds):
        n = 30 + 5 * (seed % 3)
        name, graph = [
            ("random", nx.gnp_random_graph(n, 0.1, seed=seed)),
            ("power law", nx.powerlaw_cluster_graph(n, 2, 0.5, seed=seed)),
            ("ring", nx.watts_strogatz_graph(n, 4, 0.2, seed=seed)),
        ][seed // 3 % 3]
        network = randomize(graph, seed=seed, values="independent")
        yield Instance(f"{name} {n}, seed {seed}", network, 2, (0.3, 0.2, 0.4, 0.5)[seed % 4])


def under_fifty(first_seed: int, seeds: int = 48) -> Iterator[Instance]:
    for seed in range(first_seed, first_seed + seeds):
        n = 14 + seed * 7 % 36
        graph = [
            nx.gnp_random_graph(n, 4 / n, seed=seed),
            nx.powerlaw_cluster_graph(n, 3, 0.5, seed=seed),
            nx.watts_strogatz_graph(n, 4, 0.2, seed=seed),
        ][seed % 3]
        network = randomize(graph, seed=seed)
        yield Instance(f"{n} nodes, seed {seed}", network, 1 + (seed % 4 > 0), 0.3 + seed % 5 / 20)


def local(data: Path | None, seed: int) -> Iterator[Instance]:
    yield Instance("rand", paper("rand"), 1, 0.1)
    yield from from_folder(data, "grid-12", 1, 0.3)
    for name, graph, share in (
        ("grid 13 × 13", nx.grid_2d_graph(13, 13), 0.2),
        ("ring 180", nx.watts_strogatz_graph(180, 4, 0.1, seed=seed), 0.3),
        ("random 160", nx.gnp_random_graph(160, 0.025, seed=seed), 0.2),
    ):
        yield Instance(
            f"{name}, seed {seed}", randomize(graph, seed=seed, values="independent"), 1, share
        )


def large(data: Path | None, seed: int) -> Iterator[Instance]:
    for n in (1750, 3500, 7000):
        yield Instance(f"pow-l {n}, seed {seed}", powerlaw_network(n, seed=seed), 2, 0.25)
    if data is not None:
        for name, file, directed in (
            ("facebook", "facebook_combined.txt", False),
            ("gnutella", "p2p-Gnutella31.txt", True),
        ):
            network = dca.read_network(data / "large" / file, directed=directed)
            yield Instance(name, network, 2, 0.5)


def real(data: Path | None, seed: int) -> Iterator[Instance]:
    """Real networks, as undirected graphs, with independent random thresholds and values."""
    if data is None:
        graphs = [("grid 30 × 30", nx.grid_2d_graph(30, 30), 0.3)]
    else:
        graphs = [
            (name, nx.Graph(_links(data / file)), share)
            for name, file, share in (
                ("Kdl", "formats/Kdl.graphml", 0.3),
                ("piedmont", "formats/piedmont.graphml", 0.3),
                ("power-grid", "formats/power.gml", 0.3),
                ("Chicago", "large/ChicagoRegional_net.tntp", 0.3),
                ("Enron", "large/Email-Enron.txt", 0.2),
            )
        ]
    for name, graph, share in graphs:
        yield Instance(name, randomize(graph, seed=seed, values="independent"), 2, share)


def _links(path: Path) -> list[tuple[Hashable, Hashable]]:
    return list(dca.read_network(path, directed=False, threshold=1, weight=1).weights)
