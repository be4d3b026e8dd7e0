"""Seeded small games with numbers as users have them, and what enumeration says of each.

Sets of nodes are bit masks, and the nodes are 0 to n - 1. The enumeration shares no code with the
library.
"""

import copy
import math
import random
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from plain_program import reference

# Relative shortfalls from a need. Even the least is well outside the model's tolerance of 1e-8.
HAIRS = (5e-8, 2e-7, 1e-6, 1e-5, 1e-3)
# And those within it, at its very edge, and just past it.
EDGES = (1e-9, 5e-9, 0.92e-8, 0.97e-8, 1e-8, 1e-8, 1.0005e-8, 1.01e-8, 1.05e-8)
DECIMAL_UNITS = (0.1, 0.1, 0.01, 0.01, 0.05, 0.001)
ROUNDING = 1e-12
KNAPSACK_SHARE = 0.3
PLAIN_SHARE = 0.3  # of the games, which are the paper's, and may have probabilities
# How often each of the others has a feature.
FEATURES = {
    "partial": 0.6,
    "minimum": 0.2,
    "minimums that suffice": 0.07,
    "capacity": 0.3,
    "unit": 0.3,
    "thresholds": 0.3,
    "values": 0.25,
    "values as thresholds": 0.15,
    "many attacks": 0.2,
    "other magnitudes": 0.25,
    "decimal unit": 0.15,
}
PROBABILITIES_SHARE = 0.5
DEPOT_SHARE = 0.3  # of the games, which get one to all of `reference.DEPOT_RULES`
# How often each of those games has a feature.
DEPOT_FEATURES = {
    **dict.fromkeys(reference.DEPOT_RULES, 0.5),
    "few holders": 0.3,
    "no budget": 0.25,
}


def log_uniform(rng: random.Random, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


AMOUNTS = {
    "populations": lambda rng: round(log_uniform(rng, 50, 9_000_000)),
    "money": lambda rng: round(log_uniform(rng, 0.5, 200_000), 2),
    "petty cash": lambda rng: round(log_uniform(rng, 1, 2_000), 2),
    "integers": lambda rng: rng.randint(1, 10),
}
WEIGHTS = {
    "zero": lambda rng: 0,
    "round": lambda rng: rng.choice([0, 0.0001, 0.1, 1 / 3, 0.5, 1]),
    "wide": lambda rng: log_uniform(rng, 0.0001, 1),
    "even": lambda rng: rng.uniform(0.0001, 1),
}


def random_amounts(rng: random.Random, n: int) -> list[float]:
    draw = AMOUNTS[rng.choices(list(AMOUNTS), [3, 3, 2, 2])[0]]
    if rng.random() < 0.05:
        return [draw(rng)] * n
    zeros = rng.choice([0, 0, 0.2])
    return [0 if rng.random() < zeros else draw(rng) for _ in range(n)]


def random_graph(rng: random.Random) -> nx.Graph:
    n = min(rng.randint(5, 16), rng.randint(5, 16))
    graph = nx.empty_graph(n, nx.DiGraph if rng.random() < 0.3 else nx.Graph)
    shape = rng.choices(["sparse", "dense", "ring", "tree"], [5, 1, 1, 2])[0]
    if shape == "ring":
        nx.add_cycle(graph, range(n))
    elif shape == "tree":
        graph.add_edges_from((rng.randrange(v), v) for v in range(1, n))
    else:
        edges = rng.randint(0, n) if shape == "sparse" else rng.randint(n, 3 * n)
        graph.add_edges_from(rng.sample(range(n), 2) for _ in range(edges))
    for name in ("threshold", "value"):
        nx.set_node_attributes(graph, dict(enumerate(random_amounts(rng, n))), name)
    draws = rng.sample(list(WEIGHTS.values()), rng.randint(1, 2))
    nx.set_edge_attributes(graph, {edge: rng.choice(draws)(rng) for edge in graph.edges}, "weight")
    return graph


def knapsack_graph(rng: random.Random) -> nx.Graph:
    """A few strong edges, and money as values.

    Under one big attack, heuristics often miss the optimum of these by a little, so the answer
    rests on the solver's proof.
    """
    n = rng.randint(7, 10)
    graph = nx.empty_graph(n)
    for _ in range(rng.randint(3, n // 2 + 1)):
        graph.add_edge(*rng.sample(range(n), 2), weight=WEIGHTS["even"](rng))
    threshold = AMOUNTS[rng.choice(["populations", "money", "petty cash"])]
    for v in graph:
        graph.add_node(v, threshold=threshold(rng), value=AMOUNTS["money"](rng))
    return graph


def random_attacks(rng: random.Random, graph: nx.Graph, spread: str) -> tuple[int | None, dict]:
    """The hops that attacks spread, if they do, and the nodes that each hits."""
    n = len(graph)
    if spread == "hops":
        k = rng.randint(0, 3)
        return k, {u: list(nx.single_source_shortest_path_length(graph, u, k)) for u in graph}
    count, least = (rng.randint(2, 5), 1) if spread == "listed" else (1, n - 2)
    return None, {f"a{i}": rng.sample(range(n), rng.randint(least, n)) for i in range(count)}


def many_attacks(rng: random.Random, n: int, most: int) -> dict[str, list[int]]:
    """Small ones, as a sample has them: some recur, and some hit nothing."""
    count = round(log_uniform(rng, 6, most))
    kinds = [rng.sample(range(n), rng.randint(i == 0, 4)) for i in range(count)]
    return {f"a{i}": rng.choice(kinds) if i else kinds[0] for i in range(count)}


def tidy(number: float) -> float:
    """The number as a user would type it: 0.3, not 3 × 0.1."""
    return float(f"{number:.13g}")


def subset_sums(terms: Iterable) -> np.ndarray:
    """The sum of each subset of the terms, indexed by its mask."""
    terms = np.array(list(terms), dtype=float)
    sums = np.zeros((1, *terms.shape[1:]))
    for term in terms:
        sums = np.concatenate([sums, sums + term])
    return sums


def random_features(seed: int, rng: random.Random, depots: bool) -> list[str]:
    """Those of a seed. With `depots`, a rule on sites or transfer costs is always among them."""
    drawn = [name for name, share in FEATURES.items() if rng.random() < share]
    features = [] if rng.random() < PLAIN_SHARE else drawn
    rng = random.Random(f"{seed} depot features")
    if rng.random() < DEPOT_SHARE or depots:
        features.append(rng.choice(reference.DEPOT_RULES))
        features += [name for name, share in DEPOT_FEATURES.items() if rng.random() < share]
        features += ["partial"] * ("transfer_cost" in features)
    return list(dict.fromkeys(features))


class RandomGame:
    """The game of a seed: `game`, the same as `plain` data, and a `budget` near or far from a need.

    `features`, which are names in `FEATURES` or `DEPOT_FEATURES`, overrule those of the seed.
    """

    def __init__(
        self, seed: int, features: Collection[str] | None = None, depots: bool = False
    ) -> None:
        rng, other = random.Random(seed), random.Random(f"{seed} rules")
        if features is None:
            features = random_features(seed, other, depots)
        self.features, self.partial = features, "partial" in features
        self.divisible = self.partial and not {"unit", "decimal unit"} & set(features)
        knapsack = rng.random() < KNAPSACK_SHARE and not self.partial
        graph = knapsack_graph(rng) if knapsack else random_graph(rng)
        spread = "big" if knapsack else rng.choices(["hops", "listed", "big"], [6, 3, 1])[0]
        k, attacks = random_attacks(rng, graph, spread)
        if "many attacks" in features:
            graph = graph.subgraph(range(9))
            k, attacks = None, many_attacks(other, len(graph), 200 if self.divisible else 20)
        self.nodes = range(len(graph))
        scales = [1e-9, 1e-4, 1, 1e6] if "other magnitudes" in features else [1]
        self.scales = other.choices(scales, k=2)
        thresholds, values = (
            {v: tidy(graph.nodes[v][name] * scale) for v in self.nodes}
            for name, scale in zip(("threshold", "value"), self.scales, strict=True)
        )
        arcs = {(u, v): weight for u, v, weight in graph.to_directed().edges(data="weight")}
        directed = graph.is_directed()
        self.plain = reference.Case(thresholds, values, arcs, attacks, k=k, directed=directed)
        self.draw_numbers(other)
        self.draw_limits(other)
        rules = [rule for rule in reference.DEPOT_RULES if rule in features]
        self.plain, self.depots = reference.with_depots(self.plain, seed, rules), bool(rules)
        self.game, self.masks = self.plain.game, np.arange(2 ** len(graph))
        # What it takes for each node of a set to hold enough, and every other its minimum.
        self.need = math.fsum(self.least) + subset_sums(np.subtract(self.enough, self.least))
        self.budget = math.inf if "no budget" in features else self.random_budget(rng)

    def draw_numbers(self, rng: random.Random) -> None:
        """The kind of loss, and each attack's own numbers and probability."""
        plain, rules = self.plain, self.plain.rules
        if self.partial:
            rules["partial"] = True
        for name in ("thresholds", "values"):
            if name in self.features:
                numbers, share = list(getattr(plain, name).values()), rng.choice([0.3, 1])
                factors = rng.choice([[1], [0, 0.5, 1, 2, 3], [0.37, 0.999, 1.001, 1.9]])
                rules[name] = {
                    attack: {
                        v: tidy(rng.choice([numbers[v], rng.choice(numbers)]) * rng.choice(factors))
                        for v in hit
                        if rng.random() < share
                    }
                    for attack, hit in plain.attacks.items()
                }
        if "values as thresholds" in self.features:
            plain.values, rules["values"] = plain.thresholds, rules.get("thresholds", {})
        if rng.random() < PROBABILITIES_SHARE:
            zeros, least = rng.choice([0, 0, 0.3]), rng.choice([1e-7, 1e-4, 1e-4, 0.1])
            odds = {a: log_uniform(rng, least, 1) * (rng.random() >= zeros) for a in plain.attacks}
            total = sum(odds.values())
            rules["probabilities"] = {a: odds[a] / total if total else 1 for a in odds}

    def draw_limits(self, rng: random.Random) -> None:
        """A node must hold from `least` to `most`, and gains nothing at home beyond `enough`."""
        plain, rules = self.plain, self.plain.rules
        self.peaks = peaks = [0.0 for _ in self.nodes]
        for attack, hit in plain.attacks.items():
            for v in hit:
                peaks[v] = max(peaks[v], plain.threshold(attack, v))
        self.unit = 0.0
        if "unit" in self.features:
            # The largest threshold takes up to a hundred of them.
            order = math.floor(math.log10(max(peaks) or 1)) - rng.randint(0, 1)
            rules["unit"] = self.unit = tidy(10.0**order * rng.choice([1, 1, 2.5]))
        if "decimal unit" in self.features:
            # Cents, say, however large the amounts. Other magnitudes shift the unit with them.
            rules["unit"] = self.unit = tidy(rng.choice(DECIMAL_UNITS) * self.scales[0])
        suffice = "minimums that suffice" in self.features
        if suffice or "minimum" in self.features:
            shares = [1, 1, 2] if suffice else [0, 0, 0, 0.5, 1]
            rules["minimum"] = {v: tidy(peaks[v] * rng.choice(shares)) for v in self.nodes}
        self.least = [self.rounded(plain.limits(v)[0], math.ceil) for v in self.nodes]
        if "capacity" in self.features:
            rules["capacity"] = {
                v: max(self.least[v], tidy(peaks[v] * rng.choice([0, 0.5, 0.75, 1, 2])))
                for v in self.nodes
                if rng.random() < 0.6
            }
        if "few holders" in self.features:
            places = [v for v in self.nodes if not self.least[v] and rng.random() < 0.6]
            rules["capacity"] = rules.get("capacity", {}) | dict.fromkeys(places, 0)
        self.most = [self.rounded(plain.limits(v)[1], math.floor) for v in self.nodes]
        safe = self.lawful({v: self.rounded(peaks[v], math.ceil) for v in self.nodes})
        self.enough = [safe.get(v, 0.0) for v in self.nodes]

    def rounded(self, amount: float, way: Any) -> float:
        """In whole units, if the game has them."""
        if not self.unit or amount == math.inf:
            return amount
        return tidy(way(tidy(amount / self.unit)) * self.unit)

    def lawful(self, allocation: Mapping[int, float]) -> dict[int, float]:
        """The nearest allocation that keeps to the rules. Past `max_sites`, the smallest close."""
        amounts = (self.rounded(allocation.get(v, 0), round) for v in self.nodes)
        held = list(map(min, self.most, map(max, self.least, amounts)))
        order = sorted(self.nodes, key=lambda v: (not self.least[v], -held[v]))
        return {v: held[v] for v in sorted(order[: self.plain.rules.get("max_sites")]) if held[v]}

    def under(self, rules: Mapping[str, Any]) -> "RandomGame":
        """The same game with other rules on sites or other transfer costs."""
        other = copy.copy(self)
        other.plain = replace(self.plain, rules=self.plain.rules | dict(rules))
        other.game = other.plain.game
        return other

    def allowed(self, budget: float) -> float:
        """The budget, or what the minimums take if that is more."""
        return max(budget, float(self.need[0]))

    def random_budget(self, rng: random.Random) -> float:
        """A budget at, under or far from the thresholds of a set, most often an efficient one."""
        held = rng.choice(self.efficient) if rng.random() < 0.85 else rng.choice(self.masks)
        return self.allowed(near(rng, tidy(self.need[held])))

    def random_loss(self, rng: random.Random, objective: Any) -> float:
        """A value of the objective at or under one that some strategy suffers, or 0."""
        within = self.within_sites()
        losses = self.home_losses[rng.choice([s for s in self.efficient if within[s]])].tolist()
        by_attack = dict(zip(self.plain.attacks, losses, strict=True))
        return near(rng, reference.risk(self.plain, by_attack, objective))

    @cached_property
    def home_losses(self) -> np.ndarray:
        """Each attack's loss, by the set of nodes that hold enough, when nothing moves."""

        def losses(v: int, held: float) -> Iterable[float]:
            for attack, hit in self.plain.attacks.items():
                need = self.plain.threshold(attack, v)
                short = (1 - held / need if self.partial else 1) if v in hit and held < need else 0
                yield short * self.plain.value(attack, v)

        inside, outside = (
            subset_sums(list(losses(v, held[v])) for v in self.nodes)
            for held in (self.enough, self.least)
        )
        return inside + outside[::-1]

    @cached_property
    def home_measures(self) -> dict[str, np.ndarray]:
        """What each set spends and loses."""
        mean = self.home_losses @ [self.plain.probability(attack) for attack in self.plain.attacks]
        return {"spent": self.need, "worst": self.home_losses.max(axis=1), "expected": mean}

    @cached_property
    def efficient(self) -> list[int]:
        """The sets that, held at home, lose less than any cheaper one; the cheapest comes first."""
        worst = self.home_measures["worst"]
        order = np.lexsort((worst, self.need))
        least = np.minimum.accumulate(worst[order])
        return order[np.diff(least, prepend=np.inf) < 0].tolist()

    def over_sites(self, numbers: Iterable[float]) -> np.ndarray:
        """For each set, the total of a number over the nodes that then hold anything."""
        each, always = np.array(list(numbers)), np.array(self.least) > 0
        return each @ always + subset_sums(each * ~always * (np.array(self.enough) > 0))

    def within_sites(self) -> np.ndarray:
        """Whether each set keeps to `max_sites`."""
        return self.over_sites(1 for _ in self.nodes) <= self.plain.rules.get("max_sites", math.inf)

    def at_home(self, held: int) -> dict[int, float]:
        amounts = {v: self.enough[v] if held >> v & 1 else self.least[v] for v in self.nodes}
        return {v: amount for v, amount in amounts.items() if amount}

    def best_at_home(self, measure: Any, limits: Mapping[Any, float]) -> tuple[int, float]:
        """The set that is least by one measure within limits on others, and that least.

        The mean, which is never more, stands in for a tail. Opening costs add to the measure, but
        to no limit.
        """
        known, within = self.home_measures, self.masks[self.within_sites()]
        for name, most in limits.items():
            within = within[known.get(name, known["expected"])[within] <= most * (1 + ROUNDING)]
        scores = known.get(measure, known["expected"])[within]
        if measure != "spent":
            scores = scores + self.over_sites(map(self.plain.opening_cost, self.nodes))[within]
        return (within[scores.argmin()], scores.min()) if len(within) else (0, math.inf)


def near(rng: random.Random, need: float) -> float:
    """An amount exactly at a need, a hair under it, within the tolerance, or far from it."""
    place = rng.choices(["at", "under", "edge", "far"], [4, 2, 2, 2])[0]
    if place == "edge":
        return need * (1 - rng.choice(EDGES))
    if place == "at":
        return need
    if place == "far":
        return float(f"{need * log_uniform(rng, 0.2, 2):.5g}")
    units = [unit for unit in (0.01, 1) if need * HAIRS[0] <= unit <= need]
    return need - rng.choice([need * hair for hair in HAIRS] + units)
