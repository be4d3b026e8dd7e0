"""Check a result that dca.save wrote, with nothing but Python's standard library.

    python check_result.py [--no-strict] [--gap 0.0001] plan.json[.gz]

It checks the losses by replaying every attack, the lower bound from its certificate, and the status
from the gap between them. The exit status is 1 if the file is damaged or says something false, 2 if
any claim is left unproven, and otherwise 0. With --no-strict, an unproven claim gives 0.

docs/formats.md has the format, and docs/proofs.md the mathematics of sections 4 to 7. Nodes
and attacks are positions, counted from 0.

The library runs this file's logic too: dca.verify_bound calls `Proof`, and dca.load calls `Claims`.
"""

import argparse
import gzip
import json
import math
import sys
import zlib
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple, NoReturn, Protocol

# The room that the rules leave for floating point. Saved files rely on these numbers.
TOLERANCE = 1e-8  # a node is defended at a power of threshold * (1 - TOLERANCE)
ROOM = 1e-9  # the share by which a strategy may pass a limit
UNIT_ROOM = 0.01  # but in a count of whole units, at most this much of one
LAST_DIGITS = 1e-14  # of an amount that was counted in units, and then written as a decimal
WHOLE_LAST_UNIT = 1e-13  # a threshold this little below a whole number of units counts as that

# TOLERANCE and ROOM as a proof must grant them: exactly, and with a little more for the rounding of
# the product or sum that is compared.
DEFENDING_SHARE = 1 - Fraction(1, 10**8) - Fraction(1, 10**15)
CEILING_ROOM = 1 + Fraction(1, 10**9) + Fraction(1, 10**12)

# An offer's gain and its share are worked out in floating point, alike here and in the library.
RAISED = 1 + 2**-50  # a price times this covers the rounding of its gains
WHOLE_SHARE = 2**52  # shares are counted in so many parts, so that their sum is exact

# How closely a result's figures must agree.
ROUNDING = 1e-11  # the share by which two sums of the same values may differ
DOUBT = 2 * ROOM  # a figure that is off by less is unproven but not refused: dca has written such
LOSS_SHORTFALL = 1e-10  # a certificate may fall this short of a loss, which is a rounded sum
BUDGET_SHORTFALL = 3 * TOLERANCE  # or of a budget, since TOLERANCE lets a smaller one do
GAP = 1e-4  # what "optimal" means, unless --gap says otherwise

# These keep a check within minutes. Lowering one would lock users out of their files.
MAX_BYTES, MAX_HITS, MAX_STEPS, MAX_PRICES = 2**32, 10**8, 2 * 10**6, 2 * 10**8
MAX_UNITS = 2**52  # so that a float holds the next whole number too
# The states that a knapsack may visit. Once PATIENCE knapsacks have run out, the others get only
# what any 17 items need.
EFFORT, LEAST_EFFORT, PATIENCE = 2_500_000, 2**17, 3

LARGEST, SMALLEST = sys.float_info.max, math.ulp(0.0)
STATUSES = ("optimal", "time_limit", "interrupted", "heuristic")
RULES = {"minimum", "capacity", "unit", "thresholds", "values", "probabilities", "partial"}
NEW_RULES = {"max_sites", "opening_cost", "transfer_cost"}  # since version 4

# The fields of each object of the format, under the name of the field that holds the object.
FIELDS = {
    "file": "format version game result frontier",
    "game": "network k attacks rules",
    "network": "directed nodes thresholds values sources targets weights "
    "graph_attributes node_attributes edge_attributes",
    "attacks": "name hits",
    "rules": " ".join(RULES | NEW_RULES),
    "thresholds": "attacks nodes numbers",
    "values": "attacks nodes numbers",
    "result": "kind status method proof budget loss lower_bound runtime worst_attack "
    "allocation transfers",
    "history": "elapsed loss lower_bound",
    "guarantee": "loss_factor budget_factor loss_bound",
    "trials": "epsilon tau relaxed_loss loss",
    "certificate": "bound budget step objective max_loss tree",
    "objective": "tail weight",
}
MEASURED = {"worst": "loss", "expected": "expected_loss", "CVaR": "risk"}  # by kind of objective
FIELDS_OF_KIND = {
    "loss": "history value max_loss",
    "bicriteria": "history value epsilon tau guarantee trials",
    "budget": "target",
}


# 1. Checked fields


class Refusal(ValueError):
    """The file is damaged, or says something false."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Refusal(complaint)


def amounts(raw: Any, name: str, length: int | None = None) -> list[float]:
    fine = type(raw) is list and all(type(x) in (int, float) and 0 <= x <= LARGEST for x in raw)
    require(fine, f"{name} must be finite and 0 or more")
    require(length in (None, len(raw)), f"{name} must have {length} numbers")
    return [float(x) for x in raw]


def limits(raw: Any, name: str, length: int) -> list[float]:
    """Amounts, of which each may be null for no limit."""
    finite = amounts([0 if x is None else x for x in raw], name, length)
    return [math.inf if x is None else number for x, number in zip(raw, finite, strict=True)]


def positions(raw: Any, name: str, count: float) -> list[int]:
    fine = type(raw) is list and all(type(i) is int and 0 <= i < count for i in raw)
    require(fine, f"{name} must be whole, 0 or more, and below {count}")
    return raw


# 2. The game


class SavedGame:
    """The network, the nodes that each attack hits, and the rules."""

    def __init__(self, stored: Any) -> None:
        network, rules = stored["network"], stored.get("rules", {})
        self.size = n = len(network["nodes"])
        self.arcs = read_arcs(network)
        require(("k" in stored) != ("attacks" in stored), "the game needs either k or attacks")
        if "k" in stored:
            (k,) = positions([stored["k"]], "k", math.inf)
            self.hits = within_hops(self.arcs, k)
        else:
            self.hits = [set(positions(each["hits"], "hits", n)) for each in stored["attacks"]]

        known = type(rules) is dict and set(rules) <= RULES | NEW_RULES
        require(known, "the game has an unknown rule")
        self.usual = {key: amounts(network[key], key, n) for key in ("thresholds", "values")}
        self.own = {key: self.listed(rules[key], "numbers") for key in self.usual if key in rules}
        self.minimum = amounts(rules.get("minimum", [0] * n), "minimum", n)
        self.capacity = limits(rules.get("capacity", [None] * n), "capacity", n)
        (self.unit,) = amounts([rules.get("unit", 0)], "unit")
        require(self.unit or "unit" not in rules, "unit must be above 0")
        m = len(self.hits)
        self.chances = amounts(rules.get("probabilities", [1 / m] * m), "probabilities", m)
        require(math.isclose(math.fsum(self.chances), 1), "the probabilities must sum to 1")
        self.partial = rules.get("partial", False)
        require(type(self.partial) is bool, "partial must be true or false")
        (self.max_sites,) = positions([rules.get("max_sites", n)], "max_sites", math.inf)
        self.opening_cost = amounts(rules.get("opening_cost", [0] * n), "opening_cost", n)
        self.costs = read_costs(network, rules["transfer_cost"]) if "transfer_cost" in rules else {}
        self.has_transfer_costs = any(self.costs.values())
        require(self.partial or not self.has_transfer_costs, "transfer_cost needs partial losses")

    def listed(self, stored: Any, key: str) -> dict[tuple[int, int], float]:
        """Parallel lists of attacks, nodes and `key`, as a number for each (attack, node)."""
        attacks = positions(stored["attacks"], "attacks", len(self.hits))
        pairs = list(zip(attacks, positions(stored["nodes"], "nodes", self.size), strict=True))
        require(len(set(pairs)) == len(pairs), "a node of one attack is listed twice")
        require(all(self.is_hit(u, v) for u, v in pairs), "an attack lists a node that it misses")
        return dict(zip(pairs, amounts(stored[key], key), strict=True))

    def is_hit(self, attack: int, node: int) -> bool:
        return node in self.hits[attack]

    def number(self, kind: str, attack: int, node: int) -> float:
        return self.own.get(kind, {}).get((attack, node), self.usual[kind][node])

    def smallest_number(self) -> float:
        tables: list[dict[Any, float]] = [*self.own.values(), *self.arcs]
        groups: list[Iterable[float]] = [*self.usual.values(), *(x.values() for x in tables)]
        return min((x for group in groups for x in group if x), default=1.0)

    def suppliers(self, node: int) -> Iterable[tuple[int, float, float]]:
        return self.incoming[node]

    @cached_property
    def incoming(self) -> list[list[tuple[int, float, float]]]:
        incoming = [[(v, 1.0, 0.0)] for v in range(self.size)]
        for z, arcs in enumerate(self.arcs):
            for v, weight in arcs.items():
                incoming[v].append((z, weight, self.costs.get((z, v), 0.0)))
        return incoming

    def at_stake(self) -> list[Hashable]:
        def numbers(u: int) -> Iterator[tuple[int, float, float]]:
            for v in self.hits[u]:
                yield v, self.number("thresholds", u, v), self.number("values", u, v)

        return [frozenset(x for x in numbers(u) if x[1] and x[2]) for u in range(len(self.hits))]

    def name(self, attack: int, node: int) -> str:
        return f"node {node} in attack {attack}"

    def room(self, x: float) -> float:
        """How far a strategy may be off at this amount."""
        most = max(2 * UNIT_ROOM * self.unit, x * LAST_DIGITS) if self.unit else math.inf
        return min(x * (ROOM + LAST_DIGITS), most)

    def fits(self, x: float, limit: float) -> bool:
        return x <= limit + self.room(limit)

    def whole(self, x: float) -> bool:
        """Whether an amount is a whole number of units, or the game has none."""
        return not self.unit or abs(x - round(x / self.unit) * self.unit) <= self.room(x)

    def least_spent(self) -> float:
        """The total of the minimums, each rounded up to whole units."""
        if self.unit:
            return sum(reaching(x / self.unit) for x in self.minimum) * self.unit
        return math.fsum(self.minimum)

    def affords_minimums(self, budget: float) -> bool:
        if self.unit:
            return sum(reaching(x / self.unit) for x in self.minimum) <= within(budget / self.unit)
        return self.least_spent() <= budget * (1 + ROOM)


def within(units: float) -> float:
    """The most whole units that keep to a limit, which may be infinite."""
    return math.floor(min(units * (1 + ROOM), units + UNIT_ROOM)) if units < math.inf else units


def reaching(units: float) -> int:
    """The fewest whole units that reach a minimum."""
    return math.ceil(max(units * (1 - ROOM), units - UNIT_ROOM))


def defending(units: float) -> int:
    """The fewest whole units that defend a threshold."""
    return math.ceil(units * (1 - TOLERANCE))


class Measure(NamedTuple):
    """`weight` times the mean loss of the worst `tail`, plus the rest times the expected loss."""

    tail: float
    weight: float


WORST, EXPECTED = Measure(0, 1), Measure(1, 0)


def read_objective(stored: Any) -> tuple[str, Measure]:
    """That of a result or a certificate: its kind, and its numbers."""
    given = stored.get("objective", "worst")
    if type(given) is not dict:
        require(given in ("worst", "expected"), "an objective is unknown")
        return given, WORST if given == "worst" else EXPECTED
    tail, weight = amounts([given["tail"], given["weight"]], "tail and weight")
    require(0 < tail <= 1 and weight <= 1 and len(given) == 2, "an objective is unknown")
    return "CVaR", Measure(tail, weight)


def read_ceiling(stored: Any) -> float:
    return amounts([stored["max_loss"]], "max_loss")[0] if "max_loss" in stored else math.inf


def read_arcs(network: Any) -> list[dict[int, float]]:
    """The weight of each arc, as arcs[sender][receiver]."""
    n = len(network["nodes"])
    require(type(network["directed"]) is bool, "directed must be true or false")
    sources = positions(network["sources"], "sources", n)
    targets = positions(network["targets"], "targets", n)
    arcs: list[dict[int, float]] = [{} for _ in range(n)]
    for u, v, weight in zip(sources, targets, amounts(network["weights"], "weights"), strict=True):
        require(u != v and v not in arcs[u], f"edge {u}-{v} is a loop, or is repeated")
        require(weight <= 1, f"edge {u}-{v} has a weight above 1")
        arcs[u][v] = weight
        if not network["directed"]:
            arcs[v][u] = weight
    return arcs


def read_costs(network: Any, stored: Any) -> dict[tuple[int, int], float]:
    """What a unit costs, for each (sender, receiver)."""
    edges = list(zip(network["sources"], network["targets"], strict=True))
    costs = dict(zip(edges, amounts(stored, "transfer_cost", len(edges)), strict=True))
    return costs if network["directed"] else costs | {(v, u): x for (u, v), x in costs.items()}


def within_hops(arcs: list[dict[int, float]], k: int) -> list[set[int]]:
    """For each node, the nodes that an attack on it hits."""
    hits, total = [], 0
    for start in range(len(arcs)):
        hit, front, hops = {start}, {start}, 0
        while front and hops < k:
            front = {v for u in front for v in arcs[u]} - hit
            hit |= front
            hops += 1
        hits.append(hit)
        total += len(hit)
        require(total <= MAX_HITS, f"there are over {MAX_HITS:,} hits")
    return hits


# 3. The loss of a strategy, in floating point

Transfer = tuple[int, int, float]  # sender, receiver and amount


def losses(game: SavedGame, result: Any) -> list[float]:
    """What each attack takes, with its carriage, if the strategy keeps every rule."""
    (budget,) = limits([result["budget"]], "budget", 1)
    held = amounts(result["allocation"], "allocation", game.size)
    check_allocation(game, held, budget)
    return [
        shortage(game, attack, powers(game, attack, held, transfers)) + carriage(game, transfers)
        for attack, transfers in enumerate(responses(game, held, result["transfers"]))
    ]


def check_allocation(game: SavedGame, held: list[float], budget: float) -> None:
    require(game.fits(sum(held), budget), f"the allocation spends {sum(held)}, over its budget")
    sites = sum(x > 0 for x in held)
    require(sites <= game.max_sites, f"the allocation has {sites} sites, more than max_sites")
    for v, x in enumerate(held):
        fits = game.minimum[v] - game.room(game.minimum[v]) <= x and game.fits(x, game.capacity[v])
        complaint = f"node {v} holds {x}, against its minimum, its capacity or the unit"
        require(fits and game.whole(x), complaint)


def responses(game: SavedGame, held: list[float], entries: Any) -> Iterator[list[Transfer]]:
    """Each attack's transfers. One that is `like` another takes those to the nodes that it hits."""
    require(len(entries) == len(game.hits), "transfers needs an entry for each attack")
    in_full = {}
    for attack, entry in enumerate(entries):
        require(("like" in entry) != ("amounts" in entry), "transfers need either amounts or like")
        if "amounts" in entry:
            in_full[attack] = checked_transfers(game, attack, held, entry)
    for attack, entry in enumerate(entries):
        (like,) = positions([entry.get("like", attack)], "like", len(entries))
        require(like in in_full, f"attack {attack} is like one that is not listed in full")
        yield [(u, v, x) for u, v, x in in_full[like] if like == attack or v in game.hits[attack]]


def checked_transfers(
    game: SavedGame, attack: int, held: list[float], entry: Any
) -> list[Transfer]:
    """An arc carries at most its weight times what its sender holds."""
    senders = positions(entry["senders"], "senders", game.size)
    receivers = positions(entry["receivers"], "receivers", game.size)
    transfers = list(zip(senders, receivers, amounts(entry["amounts"], "amounts"), strict=True))
    require(len({(u, v) for u, v, _ in transfers}) == len(transfers), "a transfer is repeated")
    for u, v, x in transfers:
        fits = v in game.arcs[u] and game.fits(x, game.arcs[u][v] * held[u])
        if not (fits and game.whole(x)):
            raise Refusal(f"in attack {attack}, {u} may not send {x} to {v}")
    return transfers


def powers(
    game: SavedGame, attack: int, held: list[float], transfers: list[Transfer]
) -> dict[int, float]:
    """What each node that is hit has after the transfers."""
    sent: dict[int, float] = defaultdict(float)
    received: dict[int, float] = defaultdict(float)
    for u, v, x in transfers:
        sent[u] += x
        received[v] += x
    fine = all(game.fits(total, held[u]) for u, total in sent.items())
    require(fine, f"in attack {attack}, a node sends more than it holds")
    return {v: max(0.0, held[v] - sent[v] + received[v]) for v in game.hits[attack]}


def carriage(game: SavedGame, transfers: list[Transfer]) -> float:
    return math.fsum(game.costs[u, v] * x for u, v, x in transfers) if game.costs else 0.0


def shortage(game: SavedGame, attack: int, power: dict[int, float]) -> float:
    """The value of the nodes that are short of their threshold, or the share that they lack."""
    lost = []
    for v, has in power.items():
        needs, value = game.number("thresholds", attack, v), game.number("values", attack, v)
        if has < needs * (1 - TOLERANCE):
            share = needs - has if value == needs else value * ((needs - has) / needs)
            lost.append(share if game.partial else value)
    return math.fsum(lost)


def risk(objective: Measure, chances: list[float], taken: list[float]) -> float:
    """The objective's value: the tail's weight goes to the largest losses, each up to its share."""
    terms, left = [], objective.weight
    for loss, chance in sorted(zip(taken, chances, strict=True), reverse=True):
        extra = min(left, objective.weight * chance / objective.tail) if objective.tail else left
        terms.append(((1 - objective.weight) * chance + extra) * loss)
        left -= extra
    return math.fsum(terms)


# 4. A certificate's tree


class ProofGame(Protocol):
    """What a proof reads of a game. The library answers from its arrays."""

    size: int  # the number of nodes
    minimum: list[float]
    capacity: list[float]
    unit: float  # or 0
    chances: list[float]  # the probability of each attack
    partial: bool
    max_sites: int  # or the number of nodes
    opening_cost: list[float]
    has_transfer_costs: bool

    def is_hit(self, attack: int, node: int) -> bool: ...

    def number(self, kind: str, attack: int, node: int) -> float:
        """A hit node's number in an attack, of the kind "thresholds" or "values"."""

    def smallest_number(self) -> float:
        """At most the smallest positive threshold, value or weight."""

    def suppliers(self, node: int) -> Iterable[tuple[int, float, float]]:
        """Each z that can supply the node, with its weight and cost. Its own are 1 and 0."""

    def at_stake(self) -> list[Hashable]:
        """For each attack, the nodes that can cost something, with their thresholds and values."""

    def name(self, attack: int, node: int) -> str:
        """The pair, for a message."""


class TreeStep(ABC):
    """A step of the tree. Each kind reads its own fields, and says which cases lie under it."""

    fields: tuple[str, ...]  # in the file, where the first one tells the kind
    width = 2  # how many steps are directly under it
    pair: tuple[int, int] | None = None  # the attack and node that it decides, if any

    def __init__(self, game: ProofGame, position: int, stored: Any) -> None:
        self.position, self.stored = position, stored
        self.under: list[TreeStep] = []
        self.read(game)

    @abstractmethod
    def read(self, game: ProofGame) -> None:
        """Take in the fields, and raise if they do not suit the game."""

    @abstractmethod
    def sides(self, case: "Case") -> Iterator["TreeStep"]:
        """Each step under this one that can occur. While it is looked at, `case` describes it."""

    def fault(self, what: str) -> Refusal:
        return Refusal(f"step {self.position} of the certificate {what}")

    def whole(self, key: str, count: int) -> int:
        if type(number := self.stored[key]) is not int or not 0 <= number < count:
            raise self.fault(f"needs a whole number from 0 to {count - 1} as its {key}")
        return number


class LossSplit(TreeStep):
    """Two cases: in this attack, the node is defended or it is lost."""

    fields = ("attack", "node")

    def read(self, game: ProofGame) -> None:
        if game.partial and game.unit:
            raise self.fault("splits on a loss, but the losses are partial in units")
        self.attack = self.whole("attack", len(game.chances))
        self.node = self.whole("node", game.size)
        self.pair = self.attack, self.node
        if not game.is_hit(*self.pair):
            raise self.fault(f"splits on {game.name(*self.pair)}, which does not hit it")

    def sides(self, case: "Case") -> Iterator[TreeStep]:
        attack, node = self.attack, self.node
        case.said[attack][node] = "defended"
        yield self.under[0]
        size = case.size(attack, node)
        if need(case.game, attack, node) > 0 and size <= case.room[attack]:
            case.said[attack][node] = "lost"
            case.room[attack] -= size
            yield self.under[1]
            case.room[attack] += size
        del case.said[attack][node]


class UnitSplit(TreeStep):
    """Two cases: the node holds at most so many units, or more."""

    fields = ("units", "node")

    def read(self, game: ProofGame) -> None:
        if not game.unit:
            raise self.fault("splits on an amount, but the game has no unit")
        self.node, self.units = self.whole("node", game.size), self.whole("units", MAX_UNITS)

    def sides(self, case: "Case") -> Iterator[TreeStep]:
        holdings, z = case.holdings, self.node
        low, high, forced = holdings.limits_of(z)
        if holdings.limit(z, low, min(high, self.units), forced):
            yield self.under[0]
        if holdings.limit(z, max(low, self.units + 1), high, True):
            yield self.under[1]
        holdings.limit(z, low, high, forced)


class OpeningSplit(TreeStep):
    """Two cases: the node holds nothing, or it holds something."""

    fields = ("site",)

    def read(self, game: ProofGame) -> None:
        self.node = self.whole("site", game.size)

    def sides(self, case: "Case") -> Iterator[TreeStep]:
        holdings, z = case.holdings, self.node
        low, high, forced = holdings.limits_of(z)
        if holdings.limit(z, low, 0, forced):
            yield self.under[0]
        if holdings.limit(z, low, high, True):
            yield self.under[1]
        holdings.limit(z, low, high, forced)


class PricedLeaf(TreeStep):
    """Prices, which `Leaves` reads. The steps under it are its parts."""

    fields = ("prices", "attacks", "nodes", "parts", "extra", "levels", "budget_price")

    def read(self, game: ProofGame) -> None:
        stored, place = self.stored, f"of step {self.position} of the certificate"
        self.width = self.whole("parts", MAX_STEPS)
        self.extra: list[float] = []  # for each attack, its weight beyond the least
        if "extra" in stored:
            self.extra = amounts(stored["extra"], f"the extra weights {place}", len(game.chances))
        self.levels: list[float] = []  # for each node, the two amounts at which it has a line
        if "levels" in stored:
            self.levels = amounts(stored["levels"], f"the levels {place}", 2 * game.size)
        elif "budget_price" in stored:
            raise self.fault("has a budget_price, but no levels")
        (self.budget_price,) = amounts([stored.get("budget_price", 0)], f"the budget_price {place}")

    def sides(self, case: "Case") -> Iterator[TreeStep]:
        return iter(self.under)


KINDS_OF_STEP: tuple[type[TreeStep], ...] = (LossSplit, UnitSplit, OpeningSplit, PricedLeaf)


def kind_of_step(stored: Any) -> type[TreeStep]:
    kinds = [kind for kind in KINDS_OF_STEP if kind.fields[0] in stored]
    require(len(kinds) == 1, "a step of the certificate is not one split or one leaf")
    return kinds[0]


def speaks_of_sites(stored: Any) -> bool:
    """Whether a step is a split on a site, or a leaf with levels."""
    return "site" in stored or "levels" in stored


def read_tree(game: ProofGame, listed: Any) -> list[TreeStep]:
    """The steps, linked. Each is listed before those under it, so the first is the root.

    A tree can be thousands of steps deep, so nothing that walks it recurses.
    """
    require(type(listed) is list, "a certificate's tree must be a list")
    require(len(listed) <= MAX_STEPS, f"the certificate has more than {MAX_STEPS:,} steps")
    prices = sum(len(step.get(key, ())) for step in listed for key in ("prices", "extra", "levels"))
    require(prices <= MAX_PRICES, f"the certificate has more than {MAX_PRICES:,} prices")
    steps: list[TreeStep] = []
    path: list[TreeStep] = []  # the steps above the next one
    decided: set[tuple[int, int] | None] = set()  # their pairs
    for position, stored in enumerate(listed):
        step = kind_of_step(stored)(game, position, stored)
        if position > 0:
            require(path, "the certificate's steps go on after its tree has ended")
            path[-1].under.append(step)
        if step.pair and step.pair in decided:
            raise step.fault(f"splits again on {game.name(*step.pair)}")
        steps.append(step)
        path.append(step)
        decided.add(step.pair)
        while path and len(path[-1].under) == path[-1].width:
            decided.discard(path.pop().pair)
    require(not path, "the certificate's steps end before its tree does")
    return steps


# 5. What prices earn, and what a budget can reach
#
# Every float is a whole multiple of a power of 2, so integers and fractions hold it exactly.

ONE = 2**1074  # every float times this is whole
ENDLESS = ONE**8  # stands for infinity: no sum of floats comes near it, even as a count of units
Earned = dict[int, int]  # e(z) of each node z that earns something
Lines = dict[int, Sequence[int]]  # the slope and intercept of its first line, and of its second
Offer = tuple[float, float, float]  # its gain, its arc's weight, and its receiver's need
Item = tuple[int, int]  # of a knapsack: its size and its gain


def exact(number: float, one: int = ONE) -> int:
    """The number times `one`, which is a power of 2 that makes it whole."""
    try:
        top, bottom = number.as_integer_ratio()
    except OverflowError:
        return ENDLESS
    return top << (one.bit_length() - bottom.bit_length())


def need(game: ProofGame, attack: int, node: int) -> float:
    """What defends the node in this attack: its threshold, or a count of whole units."""
    threshold = game.number("thresholds", attack, node)
    return defending(threshold / game.unit) if game.unit else threshold


class Holdings:
    """The allocations that a proof must rule out: `low` to `high` at each node, within the budget.

    In a game of whole units, these are counts of units. A node that is `forced` holds something.
    """

    def __init__(self, game: ProofGame, budget: float) -> None:
        self.game, self.unit = game, (unit := game.unit)
        self.low, self.high = list(game.minimum), list(game.capacity)
        if unit:
            low = {x: reaching(x / unit) for x in set(self.low)}
            high = {x: within(x / unit) for x in set(self.high)}
            self.low, self.high = [low[x] for x in self.low], [high[x] for x in self.high]
            budget = within(budget / unit)
        self.exact = cache(exact)  # the same few limits are met at every leaf
        self.budget, self.forced = budget, {z for z, x in enumerate(self.low) if x}
        least = sum(self.exact(self.low[z]) for z in self.forced)
        self.total = max(least, exact(budget))  # rounding may put the minimums just above it
        self.spare = self.total - least

    def limits_of(self, z: int) -> tuple[float, float, bool]:
        return self.low[z], self.high[z], z in self.forced

    def limit(self, z: int, low: float, high: float, forced: bool) -> bool:
        """Give z these limits, and say whether any allocation is left."""
        self.spare += exact(self.low[z]) - exact(low)
        self.low[z], self.high[z] = low, high
        (self.forced.add if forced else self.forced.discard)(z)
        fits = low <= high and (high > 0 or not forced)
        return fits and self.spare >= 0 and len(self.forced) <= self.game.max_sites

    def carried(self, z: int, weight: float, most: float = math.inf) -> float:
        """A weight that allows every transfer in whole units from z, if it holds up to `most`."""
        if not (self.unit and weight):
            return weight
        share = min(weight, within(weight * min(self.high[z], most)) / max(self.low[z], 1))
        return share and math.nextafter(share, 1)  # or a third of 3 units would be less than 1

    def reach(self, earned: Earned) -> Fraction:
        """The greatest sum of r(z) e(z): the minimums, then the best earners up to capacity."""
        low, high, spare = self.low, self.high, self.spare
        total = sum(self.exact(low[z]) * e for z, e in earned.items() if low[z])
        for z in sorted(earned, key=earned.__getitem__, reverse=True):
            more = spare
            if high[z] < math.inf:
                more = min(spare, max(0, self.exact(high[z]) - self.exact(low[z])))
            total += more * earned[z]
            spare -= more
            if spare == 0:
                break
        top, bottom = (self.unit or 1).as_integer_ratio()
        return Fraction(total * top, ONE * bottom)

    def reach_of_sites(self, lines: Lines, budget_price: float, one: int) -> Fraction:
        """At least the earnings less the opening costs. The lines are counts of 1 / one.

        Each site buys its stock at the budget's price, so the sites can be chosen one by one.
        """
        top, bottom = (self.unit or 1).as_integer_ratio()
        price = exact(budget_price, one)
        total, optional = price * self.total * top, []
        for z in self.forced.union(lines):
            low, high = self.exact(self.low[z]), min(self.exact(self.high[z]), self.total)
            profit = peak(lines.get(z, (0, 0, 0, 0)), price, low, high) * top
            profit -= self.exact(self.game.opening_cost[z]) * one * bottom
            if z in self.forced:
                total += profit
            elif profit > 0:
                optional.append(profit)
        places = max(0, self.game.max_sites - len(self.forced))
        return Fraction(total + sum(sorted(optional, reverse=True)[:places]), ONE * one * bottom)


def peak(lines: Sequence[int], price: int, low: int, high: int) -> int:
    """The most that the lower of two lines, less price times r, reaches for r from low to high.

    That is the least of each line's own peak and, if one rises and one falls, their crossing.
    """
    a, b, c, d = lines  # a r + b, and c r + d
    a, c = a - price, c - price
    most = min(a * (high if a > 0 else low) + b * ONE, c * (high if c > 0 else low) + d * ONE)
    if a > 0 > c or c > 0 > a:
        most = min(most, -((b * c - d * a) // (a - c)) * ONE)  # rounded up
    return most


def line_at(level: float, offers: list[Offer], one: int) -> tuple[int, int]:
    """A slope and an intercept above what a site earns in one attack. Its offers are dearest first.

    Any rent gives such a line, and so does either limit of an arc. These make it touch at `level`.
    """
    rent, left = 0.0, WHOLE_SHARE
    for gain, weight, needs in offers:
        left -= int((weight if weight * level <= needs else needs / level) * WHOLE_SHARE)
        if left <= 0:
            rent = gain
            break
    exact_rent = exact(rent, one)
    slope, intercept = exact_rent * one, 0
    for gain, weight, needs in offers:
        if gain <= rent:
            break
        if weight * level <= needs:
            slope += (exact(gain, one) - exact_rent) * exact(weight, one)
        else:
            intercept += (exact(gain, one) - exact_rent) * exact(needs, one)
    return slope, intercept


class Leaves:
    """The prices of a tree's leaves, and every sum over them. This is where the time goes.

    The library has a subclass that tries floating point first. An earning or a cost is a count of
    1 / one**2, where `one` makes every price, weight and need whole.
    """

    def __init__(self, game: Any, steps: list[TreeStep]) -> None:
        self.game = game
        self.prices = {
            step: {pair: p for pair, p in game.listed(step.stored, "prices").items() if p > 0}
            for step in steps
            if isinstance(step, PricedLeaf)
        }
        lowest = (min(prices.values(), default=1.0) for prices in self.prices.values())
        self.one = one_for(game, self.prices, min(lowest, default=1.0))

    def priced_attacks(self) -> set[int]:
        return {attack for prices in self.prices.values() for attack, _ in prices}

    def prices_of(self, leaf: PricedLeaf) -> dict[tuple[int, int], float]:
        """The positive price of each (attack, node) that has one."""
        return self.prices[leaf]

    def dearest_first(self, leaf: PricedLeaf) -> Iterable[tuple[int, list[tuple[int, float]]]]:
        """Each attack in rising order, and its nodes with their prices."""
        by_attack = defaultdict(list)
        rows = sorted((u, -price, v) for (u, v), price in self.prices_of(leaf).items())
        for attack, negated, node in rows:
            by_attack[attack].append((node, -negated))
        return by_attack.items()

    def holds(self, leaf: PricedLeaf, case: "Case") -> bool:
        return case.is_ruled_out_by(leaf)

    def earnings(self, leaf: PricedLeaf, holdings: Holdings) -> Earned:
        """e(z): in each attack, a unit at z goes to the dearest nodes, up to w each, 1 in all."""
        one = self.one
        arcs = {
            v: [
                (z, exact(holdings.carried(z, w, holdings.budget), one))
                for z, w, _ in self.game.suppliers(v)
            ]
            for v in {v for _, v in self.prices_of(leaf)}
        }
        earned: Earned = defaultdict(int)
        for _, priced in self.dearest_first(leaf):
            left: dict[int, int] = {}  # of the unit at each node
            for v, price in priced:
                exact_price = exact(price, one)
                for z, weight in arcs[v]:
                    if has := left.get(z, one):
                        share = weight if weight < has else has
                        left[z] = has - share
                        earned[z] += share * exact_price
        return earned

    def lines(self, leaf: PricedLeaf, case: "WeightedLoss") -> Lines:
        """Each site's lines at its two levels, summed over the attacks."""
        lines: dict[int, list[int]] = defaultdict(lambda: [0, 0, 0, 0])
        levels = [x / (self.game.unit or 1) for x in leaf.levels]
        for z, offers in self.offers(leaf, case):
            first, second = levels[2 * z], levels[2 * z + 1]
            a, b = line_at(first, offers, self.one)
            c, d = (a, b) if first == second else line_at(second, offers, self.one)
            sums = lines[z]
            sums[:] = sums[0] + a, sums[1] + b, sums[2] + c, sums[3] + d
        return dict(lines)

    def offers(self, leaf: PricedLeaf, case: "WeightedLoss") -> Iterator[tuple[int, list[Offer]]]:
        """For each attack and site: the site, and the offers that gain something, dearest first."""
        holdings = case.holdings
        cheapest_first = {
            v: sorted(
                (cost, z, weight)
                for z, w, cost in self.game.suppliers(v)
                if holdings.high[z] and (weight := holdings.carried(z, w))
            )
            for v in {v for _, v in self.prices_of(leaf)}
        }
        for u, priced in self.dearest_first(leaf):
            q = case.least_weights[u] + (leaf.extra[u] if leaf.extra else 0.0)
            by_site = defaultdict(list)
            for v, price in priced:
                raised, needs = price * RAISED + SMALLEST, need(self.game, u, v)
                if raised == math.inf:
                    raise leaf.fault("has a price that is too large")
                for cost, z, weight in cheapest_first[v]:
                    if (gain := raised - q * cost) <= 0:
                        break
                    by_site[z].append((gain, weight, needs))
            for z, offers in by_site.items():
                yield z, sorted(offers, reverse=True)

    def costs(
        self, leaf: PricedLeaf, case: "WorstLoss"
    ) -> Iterator[tuple[int, list[int], list[Item]]]:
        """Each attack, its priced nodes, and the size and the cost of each: price times need."""
        for u, priced in self.dearest_first(leaf):
            items = [
                (case.size(u, v), exact(price, self.one) * exact(need(self.game, u, v), self.one))
                for v, price in priced
            ]
            yield u, [v for v, _ in priced], items

    def paid(self, leaf: PricedLeaf, case: "WeightedLoss") -> Fraction:
        """What all the nodes pay. One without a price pays nothing, unless a split has lost it."""
        decided = {(u, v): 0.0 for u, said in case.said.items() for v in said}
        prices = decided | self.prices_of(leaf)
        return exact_sum(
            case.pays(u, v, price, leaf.extra[u] if leaf.extra else 0.0)
            for (u, v), price in prices.items()
        )


def one_for(game: ProofGame, leaves: Iterable[PricedLeaf], lowest_price: float) -> int:
    """A power of 2 that makes every price, gain, need and weight whole.

    `Holdings.carried` leaves a weight 0, or more than a quarter of what it was. A gain has at most
    one binary place more than its price.
    """
    lowest_price = min([lowest_price, *(x.budget_price for x in leaves if x.budget_price)])
    _, exponent = math.frexp(min(lowest_price, game.smallest_number(), 1.0))
    return 4 << (sys.float_info.mant_dig - exponent)


def exact_sum(fractions: Iterable[Fraction]) -> Fraction:
    """Quicker than `sum`, since few denominators differ."""
    tops: dict[int, int] = defaultdict(int)
    for fraction in fractions:
        tops[fraction.denominator] += fraction.numerator
    return sum((Fraction(top, bottom) for bottom, top in tops.items()), Fraction(0))


# 6. The lower bound


class Proof:
    """A certificate. It claims that no strategy within `budget` has a value below `bound`.

    A strategy's value is its opening costs plus the objective of its losses.
    """

    def __init__(self, game: ProofGame, stored: Any, leaves: type[Leaves] = Leaves) -> None:
        self.bound, self.step = amounts(
            [stored["bound"], stored["step"]], "a certificate's numbers"
        )
        (self.budget,) = limits([stored["budget"]], "a certificate's budget", 1)
        (self.kind, self.objective), self.ceiling = read_objective(stored), read_ceiling(stored)
        self.game, self.steps = game, read_tree(game, stored["tree"])
        self.leaves = leaves(game, self.steps)

    def check(self) -> None:
        """Raise unless, in every case that can occur, the leaf rules out a smaller loss."""
        if self.bound == 0:  # no loss is below 0, so a tree need only be well formed
            return
        require(self.steps, f"the certificate has no root, so no proof of {self.bound!r}")
        all_or_nothing = self.kind == "worst" and not self.game.partial
        by_knapsacks = all_or_nothing and not any(speaks_of_sites(x.stored) for x in self.steps)
        case = WorstLoss(self) if by_knapsacks else WeightedLoss(self)
        path = [iter(self.steps[:1])]  # at each depth, the sides that are yet to be looked at
        while path:
            if (step := next(path[-1], None)) is None:
                path.pop()
            elif not isinstance(step, PricedLeaf):
                path.append(step.sides(case))
            elif not self.leaves.holds(step, case):
                raise step.fault(
                    f"is a leaf whose prices do not rule out a loss below {self.bound!r} at the "
                    f"budget {self.budget!r}"
                )


class Case(ABC):
    """The strategies that agree with the splits above the step that is being looked at."""

    def __init__(self, proof: Proof) -> None:
        self.game, self.leaves = proof.game, proof.leaves
        self.holdings = Holdings(self.game, proof.budget)
        self.said: dict[int, dict[int, Literal["defended", "lost"]]] = defaultdict(dict)
        self.room: dict[int, int] = defaultdict(int)  # the size that each attack may still lose
        self.patience = PATIENCE
        # The resource that a need of 1 takes. A count of units has allowed for TOLERANCE already.
        self.per_need = Fraction(self.game.unit) or DEFENDING_SHARE

    def size(self, attack: int, node: int) -> int:
        """What losing the node takes of its attack's room. Only `WorstLoss` limits that."""
        return 0

    @abstractmethod
    def is_ruled_out_by(self, leaf: PricedLeaf) -> bool:
        """Whether the leaf shows that none of these strategies is below the bound."""


class Demand(NamedTuple):
    """(e, n): the sum of r(z) e(z) must reach `per_need` times n."""

    earned: Earned
    needed: int


class WorstLoss(Case):
    """For the worst all-or-nothing loss. An attack may lose any set of nodes that fits its room."""

    def __init__(self, proof: Proof) -> None:
        super().__init__(proof)
        for leaf in proof.steps:
            if isinstance(leaf, PricedLeaf) and leaf.extra:
                raise leaf.fault("has extra weights, which this kind of proof has no use for")
        # Values are rounded down to whole steps. Without a step, take one that rounds nothing.
        step = exact(proof.step or math.ulp(self.game.smallest_number()))
        self.in_steps: Callable[[float], int] = cache(lambda value: exact(value) // step)
        below_bound = (exact(proof.bound) - 1) // step
        self.room = defaultdict(lambda: below_bound)

    def size(self, attack: int, node: int) -> int:
        return self.in_steps(self.game.number("values", attack, node))

    def is_ruled_out_by(self, leaf: PricedLeaf) -> bool:
        """Whether the leaf and its parts need more than the budget can reach."""
        earned, needed = self.with_parts(leaf, self.demands_of_parts(leaf))
        affordable = self.holdings.reach(earned) // self.per_need
        return needed + self.cheapest_allowed_sets(leaf, affordable + 1 - needed) > affordable

    def with_parts(self, leaf: PricedLeaf, parts: list[Demand]) -> Demand:
        """The leaf's earnings, plus the demands of its parts: a sum of demands is a demand."""
        earnings = [self.leaves.earnings(leaf, self.holdings), *(part.earned for part in parts)]
        earned, *others = sorted(earnings, key=len, reverse=True)
        for other in others:
            earned.update({z: e + earned.get(z, 0) for z, e in other.items()})
        return Demand(earned, sum(part.needed for part in parts))

    def demands_of_parts(self, leaf: PricedLeaf) -> list[Demand]:
        """Each step's demand is worked out after those of the steps under it."""
        path: list[tuple[TreeStep, Iterator[TreeStep], list[Demand]]]
        path = [(leaf, leaf.sides(self), [])]
        while True:
            step, sides, demands = path[-1]
            if (side := next(sides, None)) is not None:
                if not isinstance(side, LossSplit | PricedLeaf):
                    raise side.fault("splits on an amount inside a part")
                path.append((side, side.sides(self), []))
            elif step is leaf:
                return demands
            else:
                path.pop()
                path[-1][2].append(self.demand(step, demands))

    def demand(self, step: TreeStep, under: list[Demand]) -> Demand:
        """That of a step inside a part."""
        if isinstance(step, PricedLeaf):
            earned, needed = self.with_parts(step, under)
            return Demand(earned, needed + self.cheapest_allowed_sets(step, None))
        # The larger e at each node and the smaller n, which a strategy meets on either side.
        earned, *others = sorted((side.earned for side in under), key=len, reverse=True)
        for other in others:
            earned.update({z: e for z, e in other.items() if e > earned.get(z, 0)})
        return Demand(earned, min(side.needed for side in under))

    def cheapest_allowed_sets(self, leaf: PricedLeaf, enough: int | None) -> int:
        """Their cost over all the attacks, and never more. It may stop once it has shown `enough`.

        An attack pays for its nodes that are not lost, less the most that it can save by giving up
        nodes that no split has decided.
        """
        needed, knapsacks = 0, []
        for attack, nodes, items in self.leaves.costs(leaf, self):
            if said := self.said.get(attack):
                pairs = list(zip(nodes, items, strict=True))
                needed += sum(cost for v, (_, cost) in pairs if said.get(v) == "defended")
                items = [item for v, item in pairs if v not in said]
            knapsacks.append(Knapsack(items, self.room[attack]))
            needed += sum([cost for _, cost in items]) - knapsacks[-1].bound
        # So far the knapsacks are fractional. Solve them whole, one by one.
        for knapsack in knapsacks:
            if enough is not None and needed >= enough:
                break
            needed += knapsack.bound
            effort = EFFORT if self.patience > 0 else LEAST_EFFORT
            if not knapsack.tighten(0 if enough is None else needed - enough, effort):
                self.patience -= 1
            needed -= knapsack.bound
        return needed


class Terms(NamedTuple):
    """A node pays price times `resource` for that resource, or its stake for losing `value`."""

    resource: Any  # each is a Fraction here, and an array of floats in the library
    value: Any
    least_stake: Any  # the value times its attack's least weight


class WeightedLoss(Case):
    """For every other loss and objective, each of which is the largest of some weighted sums."""

    def __init__(self, proof: Proof) -> None:
        super().__init__(proof)
        game, self.proof, self.step = self.game, proof, Fraction(proof.step)
        self.tail, self.weight = map(Fraction, proof.objective)
        whole = proof.kind != "CVaR" and (game.unit or not game.partial)
        complaint = "the certificate has a step, but this objective's values are not whole steps"
        if game.has_transfer_costs or any(game.opening_cost):  # only levels count these
            whole = whole and not any("levels" in step.stored for step in proof.steps)
        require(whole or not self.step, complaint)
        named = self.leaves.priced_attacks()
        for step in proof.steps:
            if step.pair:
                named.add(step.pair[0])
            elif isinstance(step, PricedLeaf):
                if step.under:
                    raise step.fault("has parts, which would count a stake twice")
                named.update(attack for attack, weight in enumerate(step.extra) if weight)
        # Counts of 1 / ONE. The worst loss, whose tail is 0, does not depend on them.
        self.probabilities = pooled_probabilities(game, named if self.tail else set())
        self.known_terms: dict[tuple[float, float, int], list[Terms]] = {}
        # The bound, or with a step the largest loss below it.
        bound, size = Fraction(proof.bound), self.step
        self.to_pass = (math.ceil(bound / size) - 1) * size if size else bound

    def is_ruled_out_by(self, leaf: PricedLeaf) -> bool:
        """Whether paid - excess * ceiling - reach is above every loss that is below the bound."""
        least = self.leaves.paid(leaf, self) - self.reach(leaf)
        if leaf.extra and (excess := self.excess(leaf.extra)):
            if self.proof.ceiling == math.inf:
                raise leaf.fault("has weights that its objective does not allow")
            least -= excess * Fraction(self.proof.ceiling) * CEILING_ROOM
        return least > self.to_pass if self.step else least >= self.to_pass

    def reach(self, leaf: PricedLeaf) -> Fraction:
        """Only a leaf with levels counts the limit on sites, their opening costs and carriage."""
        leaves, holdings, one = self.leaves, self.holdings, self.leaves.one**2
        if leaf.levels:
            return holdings.reach_of_sites(leaves.lines(leaf, self), leaf.budget_price, one)
        return holdings.reach(leaves.earnings(leaf, holdings)) / one

    @cached_property
    def least_weights(self) -> list[float]:
        """Each attack's weight without any `extra`, rounded down."""
        rest, distinct = 1 - self.weight, set(self.probabilities)
        floats = {x: math.nextafter(float(rest * Fraction(x, ONE)), 0) for x in distinct}
        return [floats[x] for x in self.probabilities]

    def excess(self, extra: list[float]) -> Fraction:
        """How much of the extra weights lies outside the objective's set."""
        weights = {attack: exact(weight) for attack, weight in enumerate(extra) if weight}
        beyond_total = Fraction(sum(weights.values()), ONE) - self.weight
        if not self.tail:
            return max(beyond_total, Fraction(0))
        top, bottom = (self.weight / self.tail).as_integer_ratio()
        beyond_each = [t * bottom - self.probabilities[u] * top for u, t in weights.items()]
        return max(beyond_total, Fraction(sum(x for x in beyond_each if x > 0), ONE * bottom))

    def pays(self, attack: int, node: int, price: float, extra: float) -> Fraction:
        """The least that the node's resource and its loss can cost together."""
        whole, *short = self.terms(attack, node)
        said = self.said[attack].get(node)

        def stake(terms: Terms) -> Fraction:
            return terms.least_stake + Fraction(extra) * terms.value if extra else terms.least_stake

        cost = Fraction(price) * whole.resource
        if said == "defended":
            return cost
        if said == "lost":  # a node that is short gains nothing from the tolerance
            return min(stake(whole), cost / self.per_need) if self.game.partial else stake(whole)
        return min(cost, stake(whole), *(Fraction(price) * x.resource + stake(x) for x in short))

    def terms(self, attack: int, node: int) -> list[Terms]:
        """Those of the whole node. With partial losses in units, also those of one unit short."""
        threshold = self.game.number("thresholds", attack, node)
        value = self.game.number("values", attack, node)
        if (numbers := (threshold, value, self.probabilities[attack])) not in self.known_terms:
            self.known_terms[numbers] = self.work_out_terms(*numbers)
        return self.known_terms[numbers]

    def work_out_terms(self, threshold: float, value: float, probability: int) -> list[Terms]:
        least_weight = (1 - self.weight) * Fraction(probability, ONE)
        step, unit = self.step, self.game.unit

        def in_steps(lost: Fraction) -> tuple[Fraction, Fraction]:
            """A value and its least stake. The one that makes up the objective is rounded down."""
            if not step:
                return lost, least_weight * lost
            return lost if self.tail else lost // step * step, least_weight * lost // step * step

        count = defending(threshold / unit) if unit else Fraction(threshold)
        if not (self.game.partial and unit):
            return [Terms(count * self.per_need, *in_steps(Fraction(value)))]
        # Each unit saves as much as the next, but for the last, which may save less.
        ratio = threshold / unit
        units = Fraction(ratio if ratio < count * (1 - WHOLE_LAST_UNIT) else max(count, 1))
        others = max(count - 1, 0)
        saved = Fraction(value) / units, Fraction(value) * (units - others) / units
        # A quotient is rounded down, or the denominator of a sum would grow without end.
        each, last = (in_steps(Fraction(math.floor(x * ONE), ONE)) for x in saved)
        whole = Terms(count * self.per_need, others * each[0] + last[0], others * each[1] + last[1])
        return [whole, Terms(others * self.per_need, *last)]


def pooled_probabilities(game: ProofGame, named: set[int]) -> list[int]:
    """An attack that the tree does not name adds its probability to its first named twin."""
    pooled = list(map(cache(exact), game.chances))
    if 0 < len(named) < len(pooled):
        at_stake = game.at_stake()
        first_named = {at_stake[attack]: attack for attack in sorted(named, reverse=True)}
        for attack, stakes in enumerate(at_stake):
            if attack not in named and stakes in first_named:
                pooled[first_named[stakes]] += pooled[attack]
    return pooled


# 7. The 0-1 knapsack


class Knapsack:
    """`bound` is never below the best gain within the room. At first it is the fractional one's."""

    def __init__(self, items: list[Item], room: int) -> None:
        self.free = sum([gain for size, gain in items if not size])
        self.items = items = [(size, gain) for size, gain in items if 0 < size <= room and gain]
        # Two different ratios differ by at least 1 / room**2, so this order is exact.
        shift = 2 * room.bit_length()
        items.sort(key=lambda item: (item[1] << shift) // item[0], reverse=True)
        if items:
            room -= room % math.gcd(*[size for size, _ in items])
        # The greedy packing takes the items before `split`, and leaves some room.
        split = greedy = share_of_next = 0
        for size, gain in items:
            if size > room:
                share_of_next = room * gain // size
                break
            split, room, greedy = split + 1, room - size, greedy + gain
        self.split, self.room, self.greedy = split, room, greedy
        self.bound = self.free + greedy + share_of_next

    def tighten(self, enough: int, effort: int) -> bool:
        """Lower `bound` to the best gain, or to `enough` if that is more.

        It gives up, and returns False, after `effort` states. Starting from the greedy packing,
        items on both sides of the first that does not fit may change sides, nearest first.
        """
        items, split = self.items, self.split
        if self.bound <= max(enough, self.free + self.greedy):
            return True
        best, room = self.greedy, self.room
        for size, gain in items[split:]:
            if size <= room:
                best, room = best + gain, room - size
        best = max(best, enough - self.free)
        grain = math.gcd(*[gain for _, gain in items])  # a better gain is better by this much
        split_size, split_gain = items[split]
        fractional = self.greedy * split_size + self.room * split_gain  # times split_size

        # A state is the (room, gain) of a packing that differs from the greedy one only in
        # items[low:high]. Its room is negative while it is overfull.
        states, low, high = [(self.room, self.greedy)], split, split
        while states and (low > 0 or high < len(items)):
            if high < len(items) and (low == 0 or high - split <= split - low):
                (size, gain), high = items[high], high + 1
            else:  # it is in the greedy packing, so the change takes it out
                size, gain, low = -items[low - 1][0], -items[low - 1][1], low - 1
            better = best - best % grain + grain
            if fractional - abs(gain * split_size - size * split_gain) < better * split_size:
                continue  # no packing in which this item changes sides is better
            effort -= len(states)
            if effort < 0:
                return False
            states += [(room - size, total + gain) for room, total in states]
            states.sort(reverse=True)
            # At best, room is filled or an excess is shed at the rate of the next item.
            fill = items[high] if high < len(items) else (1, 0)
            shed = items[low - 1] if low else None
            kept, most = [], -1
            for state in states:
                room, total = state
                if total > most:  # or else a state with as much room gains as much
                    most = total
                    if room >= 0 and total > best:
                        best, better = total, total + grain
                    rate = fill if room >= 0 else shed
                    if rate and room * rate[1] >= (better - total) * rate[0]:
                        kept.append(state)
            states = kept
        self.bound = self.free + best
        return True


# 8. What a result claims


def upgraded(result: Any, version: int) -> Any:
    """The result as the present version has it. Version 1 had no objective and no certificate."""
    return result | {"objective": "worst", "certificate": None} if version == 1 else result


def check_version(document: Any) -> None:
    """Refuse a file that has what its version lacks, which no release can have written."""
    version, rules = document["version"], document["game"].get("rules", {})
    require(version > 1 or not rules, "version must be 2 or more for a game with rules")
    if version >= 4:
        return
    new = list(NEW_RULES.intersection(rules))
    for stored in results_of(document).values():
        proof = upgraded(stored, version)["certificate"] or {"budget": 0, "tree": []}
        if None in (stored["budget"], proof["budget"]):
            new.append("an infinite budget")
        if any(map(speaks_of_sites, proof["tree"])):
            new.append("a certificate with levels or splits on sites")
        if "value" in stored:
            new.append("a value")
    require(not new, f"version must be 4 or more for {min(new, default='')}")


def at_most(low: float, high: float, complaint: str) -> Iterator[str]:
    """Raise if `low` is above `high`, or yield the complaint as a doubt if it is only just so."""
    require(low <= high * (1 + DOUBT), complaint)
    if low > high * (1 + ROUNDING):
        yield complaint


def figure(stored: Any, key: str) -> float:
    """A number in the record of a run, where infinity is allowed."""
    if stored[key] == {"float": "inf"}:
        return math.inf
    fine = type(stored[key]) in (int, float) and abs(stored[key]) <= LARGEST
    require(fine, f"{key} must be a number")
    return float(stored[key])


class Claims:
    """The figures of one result, beside what each attack really takes from its strategy.

    `place` is where the result stands in the file, such as "frontier[2]".
    """

    def __init__(self, result: Any, place: str, taken: list[float], game: ProofGame) -> None:
        self.result, self.place, self.kind, self.taken = result, place, result["kind"], taken
        self.measure, self.objective = read_objective(result)
        self.ceiling = read_ceiling(result) if self.kind == "loss" else math.inf
        require(self.kind in FIELDS_OF_KIND, f"{place}.kind is unknown")
        require(result["status"] in STATUSES, f"{place}.status is unknown")
        fine = self.measure == "worst" or self.kind != "bicriteria"
        require(fine, f"{place}.objective must be worst")
        self.pays_to_open = any(game.opening_cost)
        fine = self.kind != "budget" or not self.pays_to_open
        require(fine, f"{place} is a least budget, but the game has opening costs")
        endless = self.kind != "budget" and result["budget"] is None
        self.budget = math.inf if endless else self.stated("budget")
        self.lower = self.stated("lower_bound")
        self.worst = max(taken)
        self.risk = self.worst
        if self.measure != "worst":
            self.risk = risk(self.objective, game.chances, taken)
        paid = zip(game.opening_cost, result["allocation"], strict=True)
        self.opening = math.fsum(cost for cost, held in paid if held)
        self.value = self.opening + self.risk
        self.value_field = "value" if self.pays_to_open else MEASURED[self.measure]
        # What the strategy has of the quantity that was minimised.
        self.reached = self.budget if self.kind == "budget" else self.value

    def stated(self, key: str) -> float:
        require(key in self.result, f"{self.place}.{key} is missing")
        return amounts([self.result[key]], f"{self.place}.{key}")[0]

    def doubts(self) -> Iterator[str]:
        """Raise if a figure is false. Yield a complaint for each that is off in its last digits."""
        place, worst, measured = self.place, self.worst, MEASURED[self.measure]
        figures = {"loss": worst, measured: self.risk}
        if self.pays_to_open or "value" in self.result:
            figures["value"] = self.value
        for key, true in figures.items():
            stated = self.stated(key)
            complaint = f"{place}.{key} is {stated!r}, but the transfers give {true!r}"
            yield from at_most(max(true, stated), min(true, stated), complaint)
        named = self.result["worst_attack"]
        positions([named], f"{place}.worst_attack", len(self.taken))
        complaint = f"names an attack that costs {self.taken[named]!r}, but the worst costs {worst}"
        yield from at_most(worst, self.taken[named], f"{place}.worst_attack {complaint}")
        require(worst <= self.ceiling * (1 + ROOM), f"{place}.loss must be at most max_loss")
        if self.kind == "budget":
            yield from self.in_order("lower_bound", self.lower, "budget", self.budget)
            yield from self.in_order(measured, self.risk, "target", self.stated("target"))
        else:
            yield from self.in_order("lower_bound", self.lower, self.value_field, self.value)
        if self.kind == "bicriteria":
            yield from self.doubts_of_guarantee()

    def in_order(self, low: str, small: float, high: str, large: float) -> Iterator[str]:
        complaint = f"{self.place}.{low} is {small!r}, above its {high} of {large!r}"
        return at_most(small, large, complaint)

    def doubts_of_guarantee(self) -> Iterator[str]:
        """Rounding LP(epsilon * budget) at tau loses at most that LP's value over 1 - tau."""
        place, epsilon, tau = self.place, self.stated("epsilon"), self.stated("tau")
        complaint = f"{place}.tau must be above 0 and at most epsilon, which must be below 1"
        require(0 < tau <= epsilon < 1, complaint)
        least = {"loss_factor": 1 / (1 - tau), "budget_factor": 1 / epsilon}
        for key, true in (least | {"loss_bound": self.worst}).items():
            stated = figure(self.result["guarantee"], key)
            yield from at_most(true, stated, f"{place}.guarantee.{key} is {stated}, below {true}")
        for i, trial in enumerate(self.result["trials"]):
            if trial["loss"] is not None:
                loss = figure(trial, "loss")
                complaint = f"trials[{i}].loss is {loss!r}, below the best loss of {self.worst!r}"
                yield from at_most(self.worst, loss, f"{place}.{complaint}")


def doubts_of_frontier(points: list[Claims]) -> Iterator[str]:
    fine = points and all(point.kind != "budget" for point in points)
    require(fine, "frontier must hold at least one result, and none of the kind 'budget'")
    questions = {(point.measure, point.objective, point.ceiling) for point in points}
    complaint = "the frontier's results must all have the same objective and max_loss"
    require(len(questions) == 1, complaint)
    for poorer, richer in pairwise(points):
        name = poorer.value_field
        complaint = (
            f"the frontier goes from {name} {poorer.value!r} at budget {poorer.budget!r} to "
            f"{richer.value!r} at {richer.budget!r}, but its budgets must rise and its {name} not"
        )
        require(poorer.budget <= richer.budget, complaint)
        yield from at_most(richer.value, poorer.value, complaint)


# 9. The report


class Statement(NamedTuple):
    """A line of the report, and whether the claim that it speaks of is proven."""

    proven: bool
    text: str


def doubted(complaints: Iterable[str]) -> list[Statement]:
    return [Statement(False, f"Figure NOT proven: {complaint}.") for complaint in complaints]


class Audit:
    """How much of what one result claims is proven."""

    def __init__(self, game: SavedGame, claims: Claims) -> None:
        self.game, self.claims, self.result = game, claims, claims.result
        self.proof = proof = self.relevant_proof()
        # No strategy has less than `floor` of the quantity that was minimised.
        if claims.kind == "budget":
            self.floor, self.shortfall = game.least_spent(), BUDGET_SHORTFALL
            if proof and proof.bound > claims.stated("target"):
                self.floor = max(self.floor, proof.budget)
        else:
            self.floor, self.shortfall = 0.0, LOSS_SHORTFALL
            if proof and proof.budget >= claims.budget:
                self.floor = proof.bound

    def relevant_proof(self) -> Proof | None:
        """The certificate, which must hold, if it speaks of the result's own question."""
        if self.result["certificate"] is None:
            return None
        proof, claims = Proof(self.game, self.result["certificate"]), self.claims
        covered = proof.bound == 0 or self.game.affords_minimums(proof.budget)
        require(covered, "the certificate's budget does not cover the minimums")
        proof.check()
        same = (proof.kind, proof.objective) == (claims.measure, claims.objective)
        return proof if same and proof.ceiling >= claims.ceiling else None

    def statements(self, gap: float) -> Iterator[Statement]:
        claims = self.claims
        yield Statement(
            True,
            f"Loss checked: the strategy keeps every rule, and loses {claims.worst} at worst. "
            f"Its expected loss is {risk(EXPECTED, self.game.chances, claims.taken)}.",
        )
        if claims.measure == "CVaR":
            yield Statement(True, f"CVaR checked: {claims.risk}, for {self.result['objective']}.")
        if claims.pays_to_open:
            text = f"Value checked: {claims.value}, of which {claims.opening} is for opening sites."
            yield Statement(True, text)
        yield from doubted(claims.doubts())
        yield self.bound()
        if self.result["status"] == "optimal":
            yield self.status(gap)
        if claims.kind != "budget":
            yield from self.history()
        if claims.kind == "bicriteria":
            text = "the loss is within loss_bound, but the LP values behind it have no certificate"
            yield Statement(False, f"Guarantee NOT checked: {text}.")

    def covers(self, bound: float) -> bool:
        return self.floor >= bound * (1 - self.shortfall)

    def in_words(self, bound: float) -> str:
        claims = self.claims
        name = {"worst": "loss", "expected": "expected loss"}.get(claims.measure, "CVaR")
        if claims.kind == "budget":
            return f"no budget below {bound} holds the {name} to {claims.stated('target')}"
        within = "the budget" if claims.ceiling == math.inf else "the budget and max_loss"
        if claims.pays_to_open:
            return f"no strategy within {within} has a value below {bound}"
        if claims.measure == "worst":
            return f"no strategy within {within} loses less than {bound}"
        article = "a" if name == "CVaR" else "an"
        return f"no strategy within {within} has {article} {name} below {bound}"

    def bound(self) -> Statement:
        lower, proven = self.claims.lower, self.in_words(self.floor)
        if self.result["method"] == "evaluate":
            return Statement(False, f"Bound NOT checked: {lower} speaks of this allocation alone.")
        if self.covers(lower):
            return Statement(True, f"Bound proven: {proven}.")
        if self.proof:
            text = f"Bound NOT proven: {lower} is claimed, but the proof is that {proven}."
        else:
            text = f"Bound NOT checked: there is no certificate that {self.in_words(lower)}."
        return Statement(False, text)

    def status(self, allowed: float) -> Statement:
        """A file does not say which gap its author asked for, only that it was below 1."""
        reached = self.claims.reached
        require(self.claims.lower > 0 or reached == 0, "the status is optimal, but the gap is 100%")
        gap = max(0.0, 1 - self.floor / reached) if reached else 0.0
        if self.covers(reached * (1 - allowed)):
            return Statement(True, f"Status proven: optimal, with a gap of {gap:.3g}.")
        text = f"Status NOT proven: optimal is claimed, but the proven gap is {gap:.3g}"
        return Statement(False, f"{text}, and --gap is {allowed:g}.")

    def history(self) -> Iterator[Statement]:
        """The final strategy and bound vouch for every earlier loss and bound that is no better."""
        for step in self.result["history"]:
            loss, bound = figure(step, "loss"), figure(step, "lower_bound")
            if loss * (1 + ROUNDING) < self.claims.reached:
                yield Statement(False, f"History NOT proven: no strategy here loses only {loss}.")
                return
            if bound > self.claims.lower * (1 + ROUNDING) and not self.covers(bound):
                yield Statement(False, f"History NOT proven: nothing here proves {bound}.")
                return


# 10. The file and the command line


def fields_of(name: str, stored: Any, version: int) -> list[str] | None:
    """The fields that an object may have, or None for a label or an attribute, which is free."""
    if name in ("result", "frontier"):
        fields = f"{FIELDS['result']} {FIELDS_OF_KIND[stored['kind']]}".split()
        if version > 1:
            fields += ["certificate", "objective", MEASURED[read_objective(stored)[0]]]
        return fields
    if name == "transfers":
        return ["like"] if "like" in stored else ["senders", "receivers", "amounts"]
    if name == "tree":
        return list(kind_of_step(stored).fields)
    return FIELDS[name].split() if name in FIELDS else None


def unknown_fields(stored: Any, version: int, name: str = "file", place: str = "") -> Iterator[str]:
    """The place of each field that the format lacks, such as game.network.costs."""
    for each in stored if type(stored) is list else [stored]:
        if type(each) is not dict or (known := fields_of(name, each, version)) is None:
            return
        for key, value in each.items():
            if key in known:
                yield from unknown_fields(value, version, key, f"{place}{key}.")
            else:
                yield place + key


def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


def read(path: str) -> Any:
    with open(path, "rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        content = bytearray()
        while chunk := stream.read(2**24):
            content += chunk
            require(len(content) <= MAX_BYTES, f"it holds more than {MAX_BYTES:,} bytes")
    document = json.loads(content, object_pairs_hook=unique)
    require(document["format"] == "dca-result", "dca.save did not write it")
    require(repr(document["version"]) in ("1", "2", "3", "4"), "this checker reads versions 1 to 4")
    require(("result" in document) != ("frontier" in document), "it needs a result or a frontier")
    return document


def results_of(document: Any) -> dict[str, Any]:
    """Each result, under its place in the file."""
    if "frontier" in document:
        return {f"frontier[{i}]": result for i, result in enumerate(document["frontier"])}
    return {"result": document["result"]}


def examine(path: str, gap: float = GAP) -> list[Statement]:
    """Raise if a file says something false. Otherwise say what has been established."""
    document = read(path)
    version, rules = document["version"], ", ".join(document["game"].get("rules", ()))
    check_version(document)
    game = SavedGame(document["game"])
    points = []
    for place, stored in results_of(document).items():
        result = upgraded(stored, version)
        points.append(Claims(result, place, losses(game, result), game))

    title = f"A game of {game.size} nodes and {len(game.hits)} attacks. Rules: {rules or 'none'}."
    found = [Statement(True, title)]
    for place in dict.fromkeys(unknown_fields(document, version)):
        require(not place.startswith("game."), f"{place!r} is unknown, and may change the game")
        found.append(Statement(False, f"Field NOT checked: {place!r} is not part of the format."))
    if "frontier" in document:
        found += doubted(doubts_of_frontier(points))
    for point in points:
        found.append(Statement(True, f"Budget {point.budget}:"))
        found += [Statement(x.proven, f"  {x.text}") for x in Audit(game, point).statements(gap)]
    return found


class CommandLine(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; pass one file: python check_result.py plan.json")


def main(arguments: list[str]) -> int:
    parser = CommandLine(description="Check a result that dca.save wrote.")
    parser.add_argument("file")
    strict = "exit with 2 unless all is proven, as by default"
    parser.add_argument(
        "--strict", action=argparse.BooleanOptionalAction, default=True, help=strict
    )
    parser.add_argument("--gap", type=float, default=GAP, help="the gap that counts as optimal")
    try:
        options = parser.parse_args(arguments)
        require(0 <= options.gap < 1, "--gap must be 0 or more, and below 1")
        found = examine(options.file, options.gap)
        print(*(statement.text for statement in found), sep="\n")
        if options.strict and not all(statement.proven for statement in found):
            print("UNPROVEN: see each line that says NOT", file=sys.stderr)
            return 2
        return 0
    except (ValueError, OSError, EOFError, zlib.error) as error:
        complaint = str(error)
    except KeyError as error:
        complaint = f"the field {error} is missing"
    except (
        TypeError,
        AttributeError,
        IndexError,
        ArithmeticError,
        RecursionError,
        MemoryError,
    ) as error:
        complaint = f"the file is damaged or too large ({type(error).__name__}: {error})"
    print(f"REFUSED: {complaint}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
