"""The suite that turns off each of the engine's methods in turn."""

import argparse
import re
import statistics
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import depot_instances
import instances
import networkx as nx
import planning_instances
import scenario_instances
from measuring import Rows, timed
from planning_instances import Case

import dca
from dca.engine.parameters import Parameters, using

Call = Callable[[], tuple[Any, float]]
SWITCHES = [
    (kind, field.name)
    for kind in Parameters.__subclasses__()
    for field in fields(kind)
    if isinstance(field.default, bool)
]


class Outcome(NamedTuple):
    seconds: float
    gap: float
    mean: float  # the expected loss, where the second pass is to lower it
    spent: float  # the same for the resource


def ablation(args: argparse.Namespace) -> Rows:
    """Each switch off: the ratio of times, the gap's change in points, and the mean's change."""
    families = dict(_families(args))
    yield "off", *families
    switches = [each for each in SWITCHES if re.search(args.only, _name(*each))]
    usual = {name: list(map(_watched, calls)) for name, calls in families.items()}
    yield "nothing", *(_summary([outcome for outcome, _ in runs]) for runs in usual.values())
    for kind, field in switches:
        cells = []
        for name, calls in families.items():
            # A run that never read the switch would only be the same again.
            runs = zip(calls, usual[name], strict=True)
            pairs = [(call, before) for call, (before, read) in runs if (kind, field) in read]
            with using(kind(**{field: False})):
                cells.append(_change([(before, _run(call)) for call, before in pairs]))
        yield _name(kind, field), *cells


def niches(args: argparse.Namespace) -> Rows:
    """The switches that show nothing in `ablation`, each off on the games that it was made for."""
    yield "off", "games", "with it", "without"
    for name, calls, switches in _niches(args):
        chosen = [each for each in SWITCHES if _name(*each) in switches.split()]
        if chosen := [each for each in chosen if re.search(args.only, _name(*each))]:
            usual = list(map(_run, calls))
        for kind, field in chosen:
            with using(kind(**{field: False})):
                pairs = list(zip(usual, map(_run, calls), strict=True))
            yield _name(kind, field), name, _summary(usual), _change(pairs)


def _niches(args: argparse.Namespace) -> Iterator[tuple[str, list[Call], str]]:
    def solving(games: Any, seconds: float, seeds: int = 1, **options: Any) -> list[Call]:
        return [
            partial(timed, dca.solve, each, each.budget, time_limit=seconds, seed=seed, **options)
            for each in games
            for seed in range(args.seed, args.seed + seeds)
        ]

    short, real = args.seconds / 6, list(instances.real(args.data, args.seed))
    tight = [each for each in instances.independent(args.seed, 2) if each.share == 0.2]
    yield "`independent`, at 0.2", solving(tight, short, 8, polish=False), "Projection.repacking"
    ample = [each._replace(share=0.9) for each in instances.under_fifty(args.seed, 12)]
    ample += [each._replace(share=0.7) for each in instances.six(None)]
    yield "ample budgets", solving(ample, short), "Trimming.vertex Trimming.cuts"
    whole = [Case(g.name, g.network, {"k": g.k, "unit": 1}, g.budget) for g in ample[:12]]
    yield "ample budgets, in units", solving(whole, short), "Trimming.unit_by_unit"
    uneven = planning_instances.uneven(args.seed)
    yield "thresholds from 1 to 10,000", solving(uneven, short), "Trimming.topping_up"
    capped = [Case(g.name, g.network, {"k": 2, "capacity": 500}, g.budget) for g in real[4:]]
    capped_runs = solving(capped, 4 * short, polish=False)
    yield "Enron, with capacities", capped_runs, "Descent.early_plans"
    budgets = [partial(timed, dca.min_budget, each, 20, polish=False) for each in real[:2]]
    budgets = [partial(call, time_limit=3 * short) for call in budgets]
    yield "least budgets of Kdl and Piedmont", budgets, "Regional.on"
    perfect = [partial(timed, dca.min_budget, each, time_limit=3 * short) for each in real[:3]]
    yield "perfect strategies on real networks", perfect, "CuttingPlane.annealing"
    large = [*real[3:4], *islice(instances.large(args.data, args.seed), 4, None)]
    yield "Chicago and Gnutella", solving(large, args.seconds, polish=False), "Schedule.zero_loss"
    enron = solving(real[4:], 2 * args.seconds, polish=False, gap=2e-3)
    yield "Enron", enron, "Level.on"
    network = dca.datasets.randomize(nx.grid_2d_graph(25, 25), seed=args.seed, values="independent")
    grid = instances.Instance("grid", network, 6, 0.15)
    yield "a grid, with k = 6", solving([grid], args.seconds, polish=False), "Schedule.benders"

    def sampled(name: str, count: int, partial: bool = True, **rules: Any) -> Case:
        case = scenario_instances.outbreaks(args.data, name, count, args.seed, "random", partial)
        return case._replace(keywords=case.keywords | rules)

    many = [sampled(name, 10_000) for name in scenario_instances.NETWORKS]
    incremental = "Incremental.on Incremental.levelling Incremental.damping"
    yield (
        "10,000 outbreaks, partial",
        solving(many, args.seconds, objective="expected", gap=3e-4),
        incremental,
    )
    plain = [
        scenario_instances.outbreaks(args.data, name, 10_000, args.seed, "plain")
        for name in scenario_instances.NETWORKS
    ]
    yield (
        "the same, plain",
        solving(plain, args.seconds, objective="expected"),
        "Incremental.balancing",
    )
    some = [sampled(name, 1000) for name in scenario_instances.NETWORKS]
    tails = solving(some, args.seconds, objective=dca.CVaR(tail=0.05), gap=1e-3)
    yield "1,000 outbreaks, for a tail", tails, "Bundle.probing Risk.levelling"
    worst = solving([sampled("netscience", 1000, max_sites=10)], args.seconds, 2, polish=False)
    yield "the worst of 1,000, with 10 sites", worst, "Bundle.skipping"
    few = [sampled(name, 500, False) for name in ("netscience", "power")]
    whole_nodes = solving(few, short, objective="expected")
    yield "500 outbreaks, all or nothing", whole_nodes, "Reheating.gentle Reheating.reserve"
    depots = [sampled(name, 300, max_sites=10) for name in ("power", "email")]
    depots = solving(depots, args.seconds, objective="expected")
    yield "300 outbreaks, with 10 sites", depots, "Swap.on"
    wide = [
        partial(timed, dca.solve, case, case.budget, objective="expected", gap=gap)
        for name, gap in (("netscience", 1e-4), ("power", 1e-4), ("email", 0.01))
        for seed in (args.seed, args.seed + 1)
        for case in [depot_instances.outbreaks(args.data, name, 1000, 10, seed, "plain")]
    ]
    yield "1,000 outbreaks, plain, with 10 sites", wide, "Core.on"
    units = [sampled(name, 500, unit=1) for name in ("netscience", "power")]
    yield "the same, partial in units", solving(units, short, objective="expected"), "Exchange.on"


def _families(args: argparse.Namespace) -> Iterator[tuple[str, list[Call]]]:
    def solving(games: Any, seeds: int, **options: Any) -> list[Call]:
        return [
            partial(timed, dca.solve, each, each.budget, seed=args.seed + i, **options)
            for each in games
            for i in range(seeds)
        ]

    six, small = list(instances.six(args.data)), list(instances.small(args.seed, 12))
    limit = {"time_limit": args.seconds / 6}
    yield "the six", solving(six, 2, **limit)
    yield "their least budgets", [partial(timed, dca.min_budget, each, **limit) for each in six]
    real = islice(instances.real(args.data, args.seed), 3)
    yield "real", solving(real, 2, time_limit=args.seconds / 6, polish=False)
    yield "small", solving(small, 1, time_limit=args.seconds / 15)
    whole = [Case(g.name, g.network, {"k": 1, "unit": 1}, g.budget) for g in small[:6]]
    yield "small, in units", solving(whole, 1, time_limit=args.seconds / 30)
    network = dca.datasets.powerlaw_network(7000, seed=args.seed)
    large = [instances.Instance("pow-l 7000", network, k, 0.25) for k in (0, 2)]
    yield "large", solving(large, 1, time_limit=args.seconds / 6, gap=1e-3, polish=False)


def _name(kind: type, field: str) -> str:
    return f"{kind.__name__.removesuffix('Parameters')}.{field}"


def _run(call: Call) -> Outcome:
    result, seconds = call()
    polished = isinstance(result, dca.Result) and call.keywords.get("polish", True)
    plan = (result.expected_loss, result.strategy.spent) if polished else (0.0, 0.0)
    return Outcome(seconds, result.gap, *plan)


def _watched(call: Call) -> tuple[Outcome, set[tuple[type, str]]]:
    """A run with everything on, and the switches that it read."""
    read = set()

    def watcher(kind: type) -> Parameters:
        class Watcher(kind):
            def __getattribute__(self, name: str) -> Any:
                read.add((kind, name))
                return super().__getattribute__(name)

        return Watcher()

    with using(*map(watcher, {kind for kind, _ in SWITCHES})):
        return _run(call), read


def _summary(outcomes: list[Outcome]) -> str:
    seconds, gaps, *_ = zip(*outcomes, strict=True)
    return f"{sum(seconds):.1f} s, gap {statistics.mean(gaps):.1%}"


def _change(pairs: list[tuple[Outcome, Outcome]]) -> str:
    if not pairs:
        return ""
    cell = f"{statistics.geometric_mean(b.seconds / a.seconds for a, b in pairs):.2f}"
    if abs(gap := statistics.mean(b.gap - a.gap for a, b in pairs)) >= 0.001:
        cell += f", gap {100 * gap:+.1f}"
    for name in ("mean", "spent"):
        changes = [getattr(b, name) / getattr(a, name) - 1 for a, b in pairs if getattr(a, name)]
        if changes and abs(statistics.mean(changes)) >= 0.001:
            cell += f", {name} {statistics.mean(changes):+.1%}"
    return cell
