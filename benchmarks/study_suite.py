"""The suites of a whole study: a fitted plan on fresh outbreaks, and how often intervals hold."""

import argparse
import re
import time
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import scenario_instances
from measuring import Rows

import dca
from dca.model.game import variant, view
from dca.model.objectives import objective_of
from dca.studies.stakes import PowerRange, Stakes, power_range
from dca.studies.standing import Sample, Standing

BUDGETS = {"netscience": 40, "power": 250, "email": 200}
RULES = "exposure", "degree", "even"
OUTBREAKS = 5000
# The population whose values count as true, the samples drawn from it, and their sizes.
POPULATION, TRIALS = 20_000, 1000
SIZES = {"expected": (30, 100, 1000), dca.CVaR(tail=0.05): (200, 600, 2000)}
# For a rare event: the attacks of a trial, how often they hold it on average, and the trials.
DRAWS, TIMES, RARE_TRIALS = 1000, (1, 3), 200


def study(args: argparse.Namespace) -> Rows:
    """A plan fitted to 5,000 outbreaks, on 5,000 fresh ones. A rule shows its loss ratio."""
    yield "game", "fitted", "fresh", *RULES, "exposure - plan", "95% interval", "compare (s)"
    for name, budget in BUDGETS.items():
        for losses, partial in ("all or nothing", False), ("partial", True):
            if not re.search(args.only, f"{name}, {losses}"):
                continue
            case = scenario_instances.outbreaks(
                args.data, name, OUTBREAKS, args.seed, "plain", partial
            )
            game, chance = case.game(), scenario_instances.NETWORKS[name][1]
            result = dca.solve(
                game, budget, objective="expected", time_limit=args.seconds, progress=False
            )
            plans = {"plan": result} | {rule: dca.baseline(game, budget, rule) for rule in RULES}
            attacks = dca.cascades(game.network, OUTBREAKS, chance=chance, seed=args.seed + 1)
            fresh = dca.Game(game.network, attacks=attacks, partial=partial)
            started = time.perf_counter()
            comparison = dca.compare(fresh, plans, time_limit=2 * args.seconds)
            seconds, value = time.perf_counter() - started, comparison["plan"].value
            yield (
                f"{case.name}, {losses}",
                f"{result.value:.4g}",
                f"{value:.4g}",
                *(f"{comparison[rule].value / value:.3f}" for rule in RULES),
                f"{comparison['exposure'].difference:.3f}",
                "{:.3f} to {:.3f}".format(*comparison["exposure"].difference_interval),
                f"{seconds:.1f}",
            )


def coverage(args: argparse.Namespace) -> Rows:
    """How often the 95% intervals of `compare`, and the limit of `validate`, hold the truth."""
    yield "losses", "objective", "attacks", "value", "difference", "validate", "widths"
    yield from _ordinary(args)
    for event, objective, times in product(_rare_events(args.seed), SIZES, TIMES):
        if re.search(args.only, name := f"rare: {event.name}, {times} in {DRAWS:,}"):
            held = _held_with(event, objective, times / DRAWS, np.random.default_rng(args.seed))
            yield name, _measure(objective), DRAWS, *(f"{share:.1%}" for share in held), ""


def _measure(objective: str | dca.CVaR) -> str:
    return "mean" if objective == "expected" else "CVaR, 5%"


def _ordinary(args: argparse.Namespace) -> Rows:
    """1,000 samples from 20,000 outbreaks, with the median widths of both intervals."""
    rng = np.random.default_rng(args.seed)
    for name, budget in BUDGETS.items():
        if not re.search(args.only, name):
            continue
        case = scenario_instances.outbreaks(args.data, name, POPULATION, args.seed, "plain")
        game = case.game()
        plans = {rule: dca.baseline(game, budget, rule) for rule in RULES[:2]}
        for objective, sizes in SIZES.items():
            truth, measured = dca.compare(game, plans, objective=objective), objective_of(objective)
            losses = np.array([list(estimate.losses.values()) for estimate in truth.values()])
            true = truth["exposure"].value, truth["degree"].difference
            stakes = Stakes([game], measured)
            supplies = [
                power_range(game, stakes, np.array([*plan.values()])) for plan in plans.values()
            ]
            for size in sizes:
                # A loss does not depend on the other attacks, so none needs scoring again.
                some, ends = game.subset(range(size)), []
                for drawn in rng.integers(POPULATION, size=(TRIALS, size)):
                    stakes = Stakes([variant(some, hits=view(game).hits[drawn])], measured)
                    sample = Sample(some, measured, 0.025, stakes)
                    ends.append(_intervals(sample, losses[:, drawn], supplies))
                low, high = np.moveaxis(ends, 2, 0)
                held = (f"{share:.1%}" for share in ((low <= true) & (true <= high)).mean(axis=0))
                widths = "{:.3g}, {:.3g}".format(*np.median(high - low, axis=0))
                yield case.name, _measure(objective), size, *held, "", widths


def _intervals(sample: Sample, losses: np.ndarray, supplies: list[PowerRange]) -> list[Any]:
    """The first plan's interval, and that of the second's difference."""
    first = Standing(sample, losses[0], losses[0], supplies[0])
    second = Standing(sample, losses[1], losses[1], supplies[1], first)
    return [first.estimate().interval, second.estimate().difference_interval]


class RareEvent(NamedTuple):
    """Each attack maps its nodes to their thresholds. The `blind` plan ignores the `rare` one."""

    name: str
    network: dca.Network
    usual: list[dict[Any, float]]
    rare: dict[Any, float]
    blind: dict[Any, float]
    wary: dict[Any, float]

    def game(self, drawn: Any, **rules: Any) -> dca.Game:
        listed = [*self.usual, self.rare]
        attacks = [listed[i] for i in drawn]
        return dca.Game(self.network, attacks=attacks, thresholds=attacks, partial=True, **rules)


def _rare_events(seed: int) -> Iterator[RareEvent]:
    lone = dca.Network.from_networkx(nx.empty_graph(2), value=[1, 1000])
    yield RareEvent("village and city", lone, [{0: 1}, {}], {1: 1}, {0: 1}, {1: 1})

    club = nx.karate_club_graph()
    sets = dca.cascades(dca.Network.from_networkx(club, weight=1), 500, chance=0.15, seed=seed)
    usual = [dict.fromkeys(hit, 1.0) for hit in sets]
    hubs = dict.fromkeys((0, 1, 2, 32, 33), 1.0)

    def beside(cities: str, value: float, depot: bool = False) -> dca.Network:
        graph = nx.empty_graph(cities)
        graph.add_edges_from(("depot", city) for city in cities if depot)
        return dca.Network.from_networkx(
            nx.union(club, graph),
            value=lambda node: value if node in set(cities) else 1,
            weight=lambda u, v: 0.3 if u in club else 1,
        )

    five = dict.fromkeys("abcde", 1.0)
    yield RareEvent("five cities at once", beside("abcde", 400), usual, five, hubs, five)
    alone, both = [{"a": 1.0}, {"b": 1.0}] * 25, {"a": 1.0, "b": 1.0}
    blind, wary = hubs | {"depot": 1}, hubs | {1: 0, "depot": 2}
    yield RareEvent("a shared depot", beside("ab", 1000, True), usual + alone, both, blind, wary)
    blind, wary = hubs | {"a": 1}, hubs | {1: 0, "a": 2}
    needs = usual + [{"a": need} for need in np.linspace(0.5, 1, 50)]
    yield RareEvent("a greater need", beside("a", 1000), needs, {"a": 2.0}, blind, wary)


def _held_with(
    event: RareEvent, objective: str | dca.CVaR, chance: float, rng: np.random.Generator
) -> np.ndarray:
    """How often each holds: the blind plan's value, the wary one's difference, the blind one's gap.

    `validate` gets the attacks of a trial as ten samples.
    """
    odds = np.append(np.full(len(event.usual), (1 - chance) / len(event.usual)), chance)
    whole = event.game(range(len(odds)), probabilities=odds)
    blind, wary = (dca.evaluate(whole, p, objective=objective) for p in (event.blind, event.wary))
    gap = blind.value - dca.solve(whole, blind.budget, objective=objective).lower_bound
    held = []
    for drawn in rng.choice(len(odds), (RARE_TRIALS, DRAWS), p=odds):
        plans = {"blind": event.blind, "wary": event.wary}
        first, second = dca.compare(event.game(drawn), plans, objective=objective).values()
        limit = dca.validate(blind, map(event.game, np.split(drawn, 10)), gap=0.01).limit
        (low, high), (least, most) = first.interval, second.difference_interval
        held.append(
            [low <= blind.value <= high, least <= wary.value - blind.value <= most, gap <= limit]
        )
    return np.mean(held, axis=0)
