"""The suite that times every public call, on a small input and on a large one."""

import argparse
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import scenario_instances
from measuring import Rows
from releases import on_release
from scenario_suites import GAP, load_kernels

import dca

# Outbreaks on netscience, and the nodes of a network like the paper's Pow-L.
SIZES = {"small": (200, 100), "large": (100_000, 2000)}
MEAN: dict[str, Any] = {"objective": "expected", "gap": GAP}

# A name, the call, and any calls that make its arguments. Those are not timed.
Calls = Iterator[tuple[Any, ...]]


def calls(args: argparse.Namespace) -> Rows:
    """Seconds for each call, on 200 and 100,000 outbreaks, or on 100 and 2,000 nodes with k = 2."""
    releases = [None] + [args.against] * (args.against is not None)
    columns = [
        on_release(release, seconds, args.data, args.seed, sizes, args.only)
        for release in releases
        for sizes in SIZES.values()
    ]
    yield "call", *SIZES, *(f"earlier: {size}" for size in SIZES if args.against)
    for name in columns[0]:
        yield name, *(f"{column[name]:.3f}" if name in column else "" for column in columns)


def seconds(data: Path | None, seed: int, sizes: tuple[int, int], only: str) -> dict[str, float]:
    from matplotlib import pyplot

    load_kernels(seed)
    pyplot.switch_backend("agg")
    warnings.simplefilter("ignore")
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, call, *makers in every_call(data, seed, *sizes, Path(folder)):
            if re.search(only, name):
                arguments, started = [make() for make in makers], time.perf_counter()
                answer = call(*arguments)
                if name.startswith("plot_"):
                    answer.figure.canvas.draw()
                found[name] = time.perf_counter() - started
                pyplot.close("all")
    return found


def every_call(data: Path | None, seed: int, count: int, nodes: int, folder: Path) -> Calls:
    yield from _on_scenarios(data, seed, count, folder)
    yield from _on_the_papers_game(seed, nodes, folder)
    if hasattr(dca.Game, "from_tables"):  # an earlier release may lack it
        yield "Game.from_tables", partial(dca.Game.from_tables, shortage_cost=50), *_tables(count)


def _on_scenarios(data: Path | None, seed: int, count: int, folder: Path) -> Calls:
    case = scenario_instances.outbreaks(data, "netscience", count, seed)
    network, budget, game, plots = case.network, case.budget, cache(case.game), dca.plotting
    result = cache(lambda: dca.solve(game(), budget, **MEAN))
    plans = cache(
        lambda: {"plan": result().allocation, "even": dca.baseline(game(), budget, "even")}
    )
    evaluated = cache(lambda: {name: evaluate(plan) for name, plan in plans().items()})
    saved = cache(lambda: dca.save(result(), folder / "plan.json") or folder / "plan.json")
    table = cache(lambda: result().hits_frame()[["attack", "node"]])

    def evaluate(allocation: Any) -> dca.Result:
        return dca.evaluate(game(), allocation, objective="expected")

    def samples() -> list[dca.Game]:
        drawn = (dca.cascades(network, count // 5, chance=0.3, seed=seed + i) for i in range(1, 6))
        return [dca.Game(network, attacks=attacks, partial=True) for attacks in drawn]

    yield "cascades", lambda: dca.cascades(network, count, chance=0.3, seed=seed)
    yield "Game, of outbreaks", case.game
    yield "Game.subset", lambda game: game.subset(range(0, count, 2)), game
    yield "solve, for the mean", partial(dca.solve, budget=budget, **MEAN), game
    yield (
        "frontier, of three",
        partial(dca.frontier, budgets=budget * np.r_[0.8, 1, 1.2], **MEAN),
        game,
    )
    yield (
        "min_budget, for the mean",
        lambda r: dca.min_budget(r.game, r.value, objective="expected", gap=0.01),
        result,
    )
    yield "certify", lambda r: dca.certify(replace(r, certificate=None)), result
    yield "baseline", partial(dca.baseline, budget=budget, rule="exposure"), game
    yield "evaluate", evaluate, lambda: result().allocation
    yield "reallocate", partial(dca.reallocate, attack=0), game, lambda: result().allocation
    yield "verify", lambda r: dca.verify(r.game, r.strategy, budget), result
    yield "verify_bound", lambda r: dca.verify_bound(r.game, r.certificate, budget), result
    yield "compare", dca.compare, game, plans
    yield (
        "cross_validate, in five folds",
        lambda game: dca.cross_validate(game, budget, folds=5, against={"even": "even"}, **MEAN),
        game,
    )
    yield "validate, on five fifths", dca.validate, result, samples
    yield (
        "failures, of five holders",
        lambda r: dca.failures(
            r, links=[], holders=sorted(r.allocation, key=r.allocation.get)[-5:]
        ),
        result,
    )
    yield "draws", lambda r: dca.draws(r, max(r.allocation, key=r.allocation.get)), result
    yield "briefing", lambda r: str(r.briefing()), result
    for frame in ("nodes_frame", "attacks_frame", "hits_frame", "transfers_frame"):
        yield frame, lambda r, frame=frame: getattr(r, frame)(), result
    yield "read_scenarios", partial(dca.read_scenarios, network), table
    yield "save", partial(dca.save, path=folder / "again.json"), result
    yield "load", dca.load, saved
    for plot in (plots.plot_allocation, plots.plot_attack, plots.plot_shortfall):
        yield plot.__name__, plot, result
    yield "plot_losses", plots.plot_losses, result
    yield "plot_progress", plots.plot_progress, result
    yield "plot_exceedance", plots.plot_exceedance, evaluated
    yield "plot_tradeoff", partial(plots.plot_tradeoff, tail=0.05), evaluated
    yield "plot_comparison", plots.plot_comparison, lambda: dca.compare(game(), plans())


def _on_the_papers_game(seed: int, nodes: int, folder: Path) -> Calls:
    datasets, plots = dca.datasets, dca.plotting
    network = datasets.powerlaw_network(nodes, seed=seed)
    graph, budget, game = network.to_networkx(), network.total_threshold / 2, dca.Game(network, k=2)
    edges, near = network.edges_frame()[["source", "target"]], dca.Game(network, k=1)
    edges.to_csv(listed := folder / "edges.csv", index=False)
    shares = {"shares": [0.3, 0.5], "algorithms": ["solve", "greedy"], "progress": False}
    budgets = [budget / 2, budget]

    yield "datasets.paper", partial(datasets.paper, "pow-l")
    yield "datasets.powerlaw_network", partial(datasets.powerlaw_network, nodes, seed=seed)
    yield "datasets.random_network", partial(datasets.random_network, nodes, 8 / nodes, seed=seed)
    yield "datasets.randomize", partial(datasets.randomize, nx.Graph(graph.edges), seed=seed)
    yield (
        "datasets.breadth_first_sample",
        partial(datasets.breadth_first_sample, graph, nodes // 2, seed=seed),
    )
    flights, people = [(u, v, 5000) for u, v in graph.edges], dict(network.values)
    yield "datasets.air_network", partial(datasets.air_network, flights, people, weeks=52)
    yield "Network.from_networkx", partial(dca.Network.from_networkx, graph)
    yield "Network.from_pandas", partial(dca.Network.from_pandas, edges)
    yield "Network.from_scipy", dca.Network.from_scipy, partial(nx.to_scipy_sparse_array, graph)
    yield "read_network", partial(dca.read_network, listed, directed=False)
    yield "Game, with k = 2", partial(dca.Game, network, k=2)
    yield "solve, for the worst", partial(dca.solve, game, budget)
    yield "min_budget, for no loss", partial(dca.min_budget, game)
    yield "perfect_strategy", partial(dca.perfect_strategy, game, 2 * budget)
    yield "relax", partial(dca.relax, game, budget)
    yield "bicriteria", partial(dca.bicriteria, game, budget)
    yield "greedy", partial(dca.greedy, game, budget, reallocation=True)
    yield "build_program, with k = 1", partial(dca.build_program, near, budget)
    yield "to_pulp, with k = 1", partial(dca.to_pulp, near, budget)
    yield "sweep, of four runs", partial(dca.sweep, game, **shares)
    yield "plot_sweep", plots.plot_sweep, partial(dca.sweep, game, **shares)
    yield "plot_frontier", plots.plot_frontier, partial(dca.frontier, game, budgets, polish=False)


def _tables(count: int) -> tuple[Callable[[], pd.DataFrame], ...]:
    """Links from 10 depots to 30 places, and each scenario's demand."""
    random, places = np.random.default_rng(0), [f"place {i}" for i in range(30)]
    links = [(f"depot {i}", place, random.uniform(1, 9)) for i in range(10) for place in places]
    return (
        lambda: pd.DataFrame(links, columns=["depot", "place", "cost"]),
        lambda: pd.DataFrame(random.poisson(2, (count, len(places))), columns=places),
    )
