"""The suites that ask what reading a large table costs, beside networkx."""

import argparse
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from measuring import Rows

SIZES = (250_000, 1_000_000)
EDGES_PER_NODE = 5
ROWS = (250_000, 500_000, 1_000_000, 2_000_000)
HITS_PER_ATTACK = 10
TOWNS = 1000

# `import dca` is left out of the figures. Importing pandas, which reading does, is not.
_MEASURE = """
import sys, time
import networkx as nx
from dca import Network, read_network, read_scenarios
from yardsticks import own_peak
path, memory, started = sys.argv[1], own_peak(), time.process_time()
found = {call}
print(time.process_time() - started, own_peak() - memory, {count})
"""


def write_edges(path: Path, edges: int, text: bool, weighted: bool, seed: int) -> None:
    """Distinct random edges in a random order, under a header."""
    rng, nodes = np.random.default_rng(seed), edges // EDGES_PER_NODE
    pairs = np.unique(np.sort(rng.integers(nodes, size=(edges * 11 // 10, 2)), axis=1), axis=0)
    pairs = rng.permutation(pairs[pairs[:, 0] != pairs[:, 1]])[:edges]
    prefix = "town-" if text else ""
    with path.open("w") as file:
        file.write("source,target,weight\n" if weighted else "source,target\n")
        for (u, v), weight in zip(pairs, rng.random(edges), strict=True):
            file.write(f"{prefix}{u},{prefix}{v}" + (f",{weight:.6f}\n" if weighted else "\n"))


def measure(path: Path, call: str, count: str) -> list[float]:
    """The CPU seconds, the added peak memory and a count of what was read, in a fresh process."""
    code = _MEASURE.format(call=call, count=count)
    printed = subprocess.check_output([sys.executable, "-c", code, path], cwd=Path(__file__).parent)
    return [*map(float, printed.split())]


def reading(args: argparse.Namespace) -> Rows:
    """A CSV of random edges, five for each node: CPU seconds, and peak MiB beyond the imports."""
    yield (
        *("edges", "labels", "weights", "seconds", "networkx", "ratio"),
        *("MiB", "networkx", "ratio"),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for text, weighted, edges in product((False, True), (False, True), SIZES):
            write_edges(path, edges, text, weighted, args.seed)
            reader = "read_weighted_edgelist" if weighted else "read_edgelist"
            # networkx skips the header as a comment.
            options = f"comments='source', delimiter=',', nodetype={None if text else 'int'}"
            ours = measure(path, "read_network(path)", "len(found.weights)")
            theirs = measure(path, f"nx.{reader}(path, {options})", "found.number_of_edges()")
            if not ours[2] == theirs[2] == edges:
                sys.exit(f"{ours[2]:.0f} and {theirs[2]:.0f} edges were read, of {edges}")
            yield (
                *(f"{edges:,}", "text" if text else "integers", "yes" if weighted else "no"),
                *(f"{ours[0]:.2f}", f"{theirs[0]:.2f}", f"{ours[0] / theirs[0]:.2f}"),
                *(f"{ours[1]:.0f}", f"{theirs[1]:.0f}", f"{ours[1] / theirs[1]:.2f}"),
            )


def write_scenarios(path: Path, rows: int, seed: int) -> None:
    """A long table in which each attack hits a random stretch of the towns."""
    rng, row = np.random.default_rng(seed), np.arange(rows)
    attacks = row // HITS_PER_ATTACK
    towns = (rng.integers(TOWNS, size=rows)[attacks] + row % HITS_PER_ATTACK) % TOWNS
    with path.open("w") as file:
        file.write("attack,node,threshold\n")
        for attack, town, need in zip(attacks, towns, rng.uniform(1, 99, rows), strict=True):
            file.write(f"storm-{attack},{town},{need:.2f}\n")


def reading_scenarios(args: argparse.Namespace) -> Rows:
    """A long table of scenarios: CPU seconds, in all and for a million rows, and peak MiB."""
    yield "rows", "seconds", "for a million", "MiB"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scenarios.csv"
        call = f"read_scenarios(Network.from_networkx(nx.path_graph({TOWNS})), path)"
        for rows in ROWS:
            write_scenarios(path, rows, args.seed)
            seconds, memory, attacks = measure(path, call, "len(found.attacks)")
            if attacks * HITS_PER_ATTACK != rows:
                sys.exit(f"{attacks:.0f} attacks were read from {rows} rows")
            yield f"{rows:,}", f"{seconds:.2f}", f"{seconds * 1e6 / rows:.2f}", f"{memory:.0f}"
