"""Check a result that dca.save wrote, with nothing but Python's standard library.

    python check_result.py [--no-strict] [--gap 0.0001] plan.json[.gz]

It checks the losses by replaying every attack, the lower bound from its
certificate, and the status from the gap between them. The exit status is 1 if the file is damaged
or says something false, 2 if any claim is left unproven, and otherwise 0. With --no-strict, a claim
that is only unproven gives 0.

docs/saving.md has the format. docs/certificates.md has the mathematics, which section 4 below
follows step by step. Nodes and attacks are positions, counted from 0.
"""

import argparse
import gzip
import json
import math
import sys
import zlib
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from operator import itemgetter
from typing import Any, Literal, NamedTuple, NoReturn

TOLERANCE = Fraction(1, 10**8)  # a node is defended at a power of threshold * (1 - TOLERANCE)
DEFENDED = 1 - float(TOLERANCE)
ROOM = 1e-9  # the share that a limit on a strategy leaves for floating-point sums
UNIT_ROOM = 0.01  # but in a count of whole units, at most this much of one
LAST_DIGITS = 1e-14  # of an amount that was counted in units, and then written as a decimal
CEILING_ROOM = 1 + Fraction(1001, 10**12)  # that for max_loss, and a little for a rounded loss
ROUNDING = 1e-11  # the share by which two sums of the same values may differ
DOUBT = 2e-9  # a figure that is off by less is unproven but not refused, as dca has written such
GAP = 1e-4  # what "optimal" means, unless --gap says otherwise
# The share by which a certificate may fall short of the bound that it covers. A loss is a rounded
# sum, and TOLERANCE lets a slightly smaller budget do.
LOSS_SHORTFALL, BUDGET_SHORTFALL = 1e-10, 3e-8
STATUSES = ("optimal", "time_limit", "interrupted", "heuristic")
RULES = {"minimum", "capacity", "unit", "thresholds", "values", "probabilities", "partial"}
OWN, PRICES = itemgetter("attacks", "nodes", "numbers"), itemgetter("attacks", "nodes", "prices")
ONE = 2**1074  # every float times this is an integer, and a product of two times ONE * ONE
MAX_BYTES, MAX_HITS, MAX_STEPS, MAX_PRICES = 2**30, 10**8, 2 * 10**6, 5 * 10**7
EFFORTS = 5 * 10**6, 2**18  # the states that a knapsack may visit, before and after three run out

# The fields of each object of the format, under the name of the field that holds the object.
FIELDS = {
    "file": "format version game result frontier",
    "game": "network k attacks rules",
    "network": "directed nodes thresholds values sources targets weights "
    "graph_attributes node_attributes edge_attributes",
    "attacks": "name hits",
    "rules": " ".join(RULES),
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
    "loss": "history max_loss",
    "bicriteria": "history epsilon tau guarantee trials",
    "budget": "target",
}


# 1. Checked fields


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def amounts(raw: Any, name: str, length: int | None = None) -> list[float]:
    fine = type(raw) is list and all(type(x) in (int, float) and 0 <= x < math.inf for x in raw)
    require(fine, f"{name} must be finite and 0 or more")
    require(length in (None, len(raw)), f"{name} must have {length} numbers")
    return [float(x) for x in raw]


def positions(raw: Any, name: str, count: float) -> list[int]:
    fine = type(raw) is list and all(type(i) is int and 0 <= i < count for i in raw)
    require(fine, f"{name} must be whole, 0 or more, and below {count}")
    return raw


# 2. The game


class Game:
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

        require(type(rules) is dict and set(rules) <= RULES, "the game has an unknown rule")
        self.usual = {key: amounts(network[key], key, n) for key in ("thresholds", "values")}
        self.own = {key: self.listed(*OWN(rules[key])) for key in self.usual if key in rules}
        self.minimum = amounts(rules.get("minimum", [0] * n), "minimum", n)
        limits = [sys.float_info.max if x is None else x for x in rules.get("capacity", [None] * n)]
        self.capacity = amounts(limits, "capacity", n)
        (self.unit,) = amounts([rules.get("unit", 0)], "unit")
        require(self.unit or "unit" not in rules, "unit must be above 0")
        # The share of its threshold that defends a node, less what floating point may gain by
        # rounding that. A count of whole units has allowed for both.
        self.required = Fraction(1) if self.unit else 1 - TOLERANCE - Fraction(1, 10**15)
        m = len(self.hits)
        self.chances = amounts(rules.get("probabilities", [1 / m] * m), "probabilities", m)
        require(math.isclose(math.fsum(self.chances), 1), "the probabilities must sum to 1")
        self.partial = rules.get("partial", False)
        require(type(self.partial) is bool, "partial must be true or false")

    def listed(self, attacks: Any, nodes: Any, numbers: Any) -> dict[tuple[int, int], float]:
        """Three parallel lists, as a number for each (attack, node)."""
        attacks = positions(attacks, "attacks", len(self.hits))
        pairs = list(zip(attacks, positions(nodes, "nodes", self.size), strict=True))
        require(len(set(pairs)) == len(pairs), "a node of one attack is listed twice")
        require(all(v in self.hits[u] for u, v in pairs), "an attack lists a node that it misses")
        return dict(zip(pairs, amounts(numbers, "prices and numbers"), strict=True))

    def number(self, kind: str, attack: int, node: int) -> float:
        """A node's threshold or value in an attack."""
        return self.own.get(kind, {}).get((attack, node), self.usual[kind][node])

    def room(self, x: float) -> float:
        """How far a strategy may be off at this amount."""
        most = max(2 * UNIT_ROOM * self.unit, x * LAST_DIGITS) if self.unit else math.inf
        return min(x * (ROOM + LAST_DIGITS), most)

    def fits(self, x: float, limit: float) -> bool:
        return x <= limit + self.room(limit)

    def whole(self, x: float) -> bool:
        """Whether an amount is a whole number of units, or the game has none."""
        return not self.unit or abs(x - round(x / self.unit) * self.unit) <= self.room(x)

    def counted(self, x: float, rounding: Callable[[float], int]) -> Fraction:
        """An amount, rounded to whole units if the game has them."""
        return Fraction(self.unit) * rounding(x / self.unit) if self.unit else Fraction(x)


def within(units: float) -> int:
    """The most whole units that keep to a limit."""
    return math.floor(min(units * (1 + ROOM), units + UNIT_ROOM))


def reaching(units: float) -> int:
    """The fewest whole units that reach a minimum."""
    return math.ceil(max(units * (1 - ROOM), units - UNIT_ROOM))


def defending(units: float) -> int:
    """The fewest whole units that defend a threshold."""
    return math.ceil(units * DEFENDED)


class Objective(NamedTuple):
    """`weight` times the mean loss of the worst `tail`, plus the rest times the expected loss."""

    tail: float
    weight: float


WORST, EXPECTED = Objective(0, 1), Objective(1, 0)


def read_objective(stored: Any) -> tuple[str, Objective]:
    """That of a result or a certificate: its kind, and its numbers."""
    given = stored.get("objective", "worst")
    if type(given) is not dict:
        require(given in ("worst", "expected"), "an objective is unknown")
        return given, WORST if given == "worst" else EXPECTED
    tail, weight = amounts([given["tail"], given["weight"]], "tail and weight")
    require(0 < tail <= 1 and weight <= 1 and len(given) == 2, "an objective is unknown")
    return "CVaR", Objective(tail, weight)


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


def losses(game: Game, result: Any, budget: float) -> list[float]:
    """What each attack takes, if the strategy keeps every rule."""
    held = amounts(result["allocation"], "allocation", game.size)
    check_allocation(game, held, budget)
    return [
        loss_in_attack(game, attack, powers(game, attack, held, transfers))
        for attack, transfers in enumerate(responses(game, held, result["transfers"]))
    ]


def check_allocation(game: Game, held: list[float], budget: float) -> None:
    require(game.fits(sum(held), budget), f"the allocation spends {sum(held)}, over its budget")
    for v, x in enumerate(held):
        fits = game.minimum[v] - game.room(game.minimum[v]) <= x and game.fits(x, game.capacity[v])
        complaint = f"node {v} holds {x}, against its minimum, its capacity or the unit"
        require(fits and game.whole(x), complaint)


def responses(game: Game, held: list[float], entries: Any) -> Iterator[list[Transfer]]:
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


def checked_transfers(game: Game, attack: int, held: list[float], entry: Any) -> list[Transfer]:
    """An arc carries at most its weight times what its sender holds."""
    senders = positions(entry["senders"], "senders", game.size)
    receivers = positions(entry["receivers"], "receivers", game.size)
    transfers = list(zip(senders, receivers, amounts(entry["amounts"], "amounts"), strict=True))
    require(len({(u, v) for u, v, _ in transfers}) == len(transfers), "a transfer is repeated")
    for u, v, x in transfers:
        fits = v in game.arcs[u] and game.fits(x, game.arcs[u][v] * held[u])
        if not (fits and game.whole(x)):
            raise ValueError(f"in attack {attack}, {u} may not send {x} to {v}")
    return transfers


def powers(
    game: Game, attack: int, held: list[float], transfers: list[Transfer]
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


def loss_in_attack(game: Game, attack: int, power: dict[int, float]) -> float:
    """The value of the nodes that are short of their threshold, or the share that they lack."""
    lost = []
    for v, has in power.items():
        needs, value = game.number("thresholds", attack, v), game.number("values", attack, v)
        if has < needs * DEFENDED:
            lost.append(value * ((needs - has) / needs) if game.partial else value)
    return math.fsum(lost)


def risk(objective: Objective, chances: list[float], taken: list[float]) -> float:
    """The objective's value: the tail's weight goes to the largest losses, each up to its share."""
    terms, left = [], objective.weight
    for loss, chance in sorted(zip(taken, chances, strict=True), reverse=True):
        extra = min(left, objective.weight * chance / objective.tail) if objective.tail else left
        terms.append(((1 - objective.weight) * chance + extra) * loss)
        left -= extra
    return math.fsum(terms)


# 4. The lower bound, in exact arithmetic
#
# A price, a weight or a threshold is an integer count of 1 / ONE. What is compared in the end (an
# earning, a reach, a cost, a stake, the bound) is a count of 1 / ONE**2.

Prices = dict[int, list[tuple[float, int]]]  # for each attack: (price, node), dearest first


def exact(number: float | Fraction, one: int = ONE) -> int:
    """The number times `one`, which is a power of 2 that makes it whole."""
    top, bottom = number.as_integer_ratio()
    return top << (one.bit_length() - bottom.bit_length())


def suppliers_of(game: Game) -> list[dict[int, float]]:
    """For each node v, w(z, v) of each z that can supply it. One is v itself, at a weight of 1."""
    suppliers = [{v: 1.0} for v in range(game.size)]
    for z, arcs in enumerate(game.arcs):
        for v, weight in arcs.items():
            suppliers[v][z] = weight
    return suppliers


def whole_weight(weight: float, low: int, high: float) -> float:
    """A weight that allows every whole transfer from a sender of `low` to `high` units."""
    return min(weight, within(weight * high) / max(low, 1))


def earnings(prices: Prices, suppliers: list[dict[int, float]]) -> Counter[int]:
    """e(z): in each attack, a unit at z goes to the dearest nodes, up to w each and 1 in all."""
    nodes = {v for priced in prices.values() for _, v in priced}
    numbers = {price for priced in prices.values() for price, _ in priced}
    numbers.update(*(suppliers[v].values() for v in nodes))
    one = max((x.as_integer_ratio()[1] for x in numbers), default=1)  # quicker than ONE
    arcs = {v: [(z, exact(w, one)) for z, w in suppliers[v].items()] for v in nodes}
    earned: dict[int, int] = defaultdict(int)
    for dearest_first in prices.values():
        left: dict[int, int] = {}  # of the unit at each node
        for price, v in dearest_first:
            exact_price = exact(price, one)
            for z, weight in arcs[v]:
                if has := left.get(z, one):
                    share = weight if weight < has else has
                    left[z] = has - share
                    earned[z] += share * exact_price
    finer = (ONE // one) ** 2
    return Counter({z: earning * finer for z, earning in earned.items()})


class Allocations:
    """Those that a proof must rule out: from `low` to `high` at each node, within the budget."""

    def __init__(self, game: Game, budget: float) -> None:
        self.low = [game.counted(x, reaching) for x in game.minimum]
        self.high = [game.counted(min(x, budget), within) for x in game.capacity]
        spare = game.counted(budget, within) - sum(self.low)
        covered = spare >= 0 if game.unit else math.fsum(game.minimum) <= budget * (1 + ROOM)
        require(covered, "the certificate's budget does not cover the minimums")
        self.spare = max(Fraction(0), spare)
        self.game, self.suppliers = game, suppliers_of(game)
        for z in range(game.size if game.unit else 0):
            self.limit(z, self.low[z], self.high[z])

    def limit(self, z: int, low: Fraction, high: Fraction) -> bool:
        """Hold z to whole units from `low` to `high`, and say whether any allocation is left."""
        self.spare += self.low[z] - low
        self.low[z], self.high[z], unit = low, high, Fraction(self.game.unit)
        for v, weight in self.game.arcs[z].items():
            self.suppliers[v][z] = whole_weight(weight, int(low / unit), float(high / unit))
        return low <= high and self.spare >= 0


def reach(earned: Counter[int], allocations: Allocations) -> Fraction:
    """The greatest sum of r(z) e(z): the minimums, then the best earners up to their capacity."""
    low, high, spare = allocations.low, allocations.high, allocations.spare
    total = Fraction(sum(low[z] * earning for z, earning in earned.items() if low[z]))
    for z, earning in earned.most_common():
        if spare == 0:
            break
        more = min(spare, max(Fraction(0), high[z] - low[z]))
        total += more * earning
        spare -= more
    return total


def threshold(game: Game, attack: int, node: int) -> int:
    """What defends the node in this attack, in whole units if the game has them."""
    stated = game.number("thresholds", attack, node)
    return exact(game.counted(stated, defending) if game.unit else stated)


def cost(game: Game, attack: int, node: int, price: float) -> int:
    """What defending the node must earn: its price times its threshold."""
    return exact(price) * threshold(game, attack, node)


class Split(NamedTuple):
    """Two cases: in this attack, the node is defended or it is lost."""

    attack: int
    node: int
    defended: "Tree"
    lost: "Tree"


class AmountSplit(NamedTuple):
    """Two cases: the node holds at most so many units, or more."""

    node: int
    units: int
    fewer: "Tree"
    more: "Tree"


class Leaf(NamedTuple):
    """Prices, and the trees whose demands are added to theirs."""

    position: int  # in the file's list of steps
    prices: Prices
    parts: list["Tree"]
    extra: list[float]  # for each attack, its weight beyond the least; empty if all are 0


Tree = Split | AmountSplit | Leaf


class TreeReader:
    """Builds the tree from the file's list, in which each step comes before those under it."""

    def __init__(self, game: Game, listed: Any) -> None:
        count = sum(len(step.get(key, ())) for step in listed for key in ("prices", "extra"))
        require(len(listed) <= MAX_STEPS and count <= MAX_PRICES, "the certificate is too large")
        self.game, self.steps = game, enumerate(listed)
        self.above: set[tuple[int, int]] = set()  # the splits above the step that is being read
        self.named: set[int] = set()  # the attacks that have a split, a positive price or weight

    def tree(self) -> Tree:
        root = self.subtree()
        require(next(self.steps, None) is None, "the certificate goes on after its tree has ended")
        return root

    def subtree(self) -> Tree:
        position, step = next(self.steps, (0, None))
        if step is not None and "units" in step and not {"attack", "prices"} & set(step):
            return self.amount_split(step)
        if step is None or ("attack" in step) == ("prices" in step):
            raise ValueError("a step of the certificate is missing, or is neither split nor leaf")
        return self.split(position, step) if "attack" in step else self.leaf(position, step)

    def amount_split(self, step: Any) -> AmountSplit:
        require(self.game.unit, "a step splits on an amount, but the game has no unit")
        (node,) = positions([step["node"]], "a split's node", self.game.size)
        (units,) = positions([step["units"]], "a split's units", 2**52)
        return AmountSplit(node, units, self.subtree(), self.subtree())

    def split(self, position: int, step: Any) -> Split:
        in_units = self.game.partial and self.game.unit
        require(not in_units, f"step {position} splits on a loss that is partial, in whole units")
        ((attack, node),) = self.game.listed([step["attack"]], [step["node"]], [0])
        require((attack, node) not in self.above, f"step {position} repeats a split above it")
        self.named.add(attack)
        self.above.add((attack, node))
        defended = self.subtree()
        lost = self.subtree()
        self.above.remove((attack, node))
        return Split(attack, node, defended, lost)

    def leaf(self, position: int, step: Any) -> Leaf:
        prices: Prices = defaultdict(list)
        for (attack, node), price in self.game.listed(*PRICES(step)).items():
            prices[attack].append((price, node))
            if price > 0:
                self.named.add(attack)
        for priced in prices.values():
            priced.sort(reverse=True)
        (parts,) = positions([step["parts"]], "parts", MAX_STEPS)
        extra = amounts(step["extra"], "extra", len(self.game.hits)) if "extra" in step else []
        self.named.update(attack for attack, weight in enumerate(extra) if weight > 0)
        return Leaf(position, prices, [self.subtree() for _ in range(parts)], extra)


class Cases(ABC):
    """A walk through a tree's cases, each of which must rule out a loss below the bound.

    Losses are counted in whole steps. Without a `step`, a step is 1 / ONE**2 and rounds nothing.
    """

    def __init__(self, game: Game, bound: float, budget: float, step: float) -> None:
        self.game = game
        self.allocations = Allocations(game, budget)
        self.suppliers = self.allocations.suppliers
        self.step = exact(step) * ONE or 1
        self.allowance = (exact(bound) * ONE - 1) // self.step  # the most steps below the bound
        # The present case: what the splits above say of (attack, node).
        self.said: dict[tuple[int, int], Literal["defended", "lost"]] = {}
        self.lost: dict[int, list[int]] = defaultdict(list)  # the nodes, by attack

    @abstractmethod
    def holds(self, leaf: Leaf) -> bool:
        """Whether the leaf rules out every strategy of the present case."""

    def may_lose(self, attack: int, node: int) -> bool:
        """A node of threshold 0 is never lost."""
        return threshold(self.game, attack, node) > 0

    def sides(self, split: Split) -> Iterator[Tree]:
        """Each side that can occur. While the caller looks at one, it is the present case."""
        attack, node = split.attack, split.node
        self.said[attack, node] = "defended"
        yield split.defended
        if self.may_lose(attack, node):
            self.said[attack, node] = "lost"
            self.lost[attack].append(node)
            yield split.lost
            self.lost[attack].pop()
        del self.said[attack, node]

    def amount_sides(self, split: AmountSplit) -> Iterator[Tree]:
        """The same for a split on an amount. A side that leaves no allocation cannot occur."""
        allocations, z, unit = self.allocations, split.node, Fraction(self.game.unit)
        low, high = allocations.low[z], allocations.high[z]
        if allocations.limit(z, low, min(high, split.units * unit)):
            yield split.fewer
        if allocations.limit(z, max(low, (split.units + 1) * unit), high):
            yield split.more
        allocations.limit(z, low, high)

    def check(self, tree: Tree) -> None:
        """Raise unless every case of the tree holds."""
        if isinstance(tree, Leaf):
            require(self.holds(tree), f"the leaf at step {tree.position} does not prove the bound")
        else:
            for side in self.sides(tree) if isinstance(tree, Split) else self.amount_sides(tree):
                self.check(side)


class Knapsack(NamedTuple):
    """An attack's allowed sets: its nodes that are not lost, less `items` that fit in `room`."""

    cost: int  # of defending all those nodes
    items: list[tuple[int, int]]  # the steps and the cost of each that no split has decided
    room: int  # the steps that the attack may still lose


class Demand(NamedTuple):
    """(e, n): the sum of r(z) e(z) must reach `required` times n."""

    earned: Counter[int]
    needed: int


class WorstLoss(Cases):
    """No strategy within the budget loses less than the bound in every attack, all or nothing."""

    failures = 0  # the knapsacks that have run out of effort

    def steps(self, attack: int, node: int) -> int:
        """The node's value, rounded down to whole steps."""
        return exact(self.game.number("values", attack, node)) * ONE // self.step

    def room(self, attack: int) -> int:
        """The steps that the attack may still lose."""
        return self.allowance - sum(self.steps(attack, node) for node in self.lost[attack])

    def may_lose(self, attack: int, node: int) -> bool:
        """No allowed set agrees with a case in which the attack loses more than its allowance."""
        return self.steps(attack, node) <= self.room(attack) and super().may_lose(attack, node)

    def knapsack(self, attack: int, priced: list[tuple[float, int]]) -> Knapsack:
        """A node without a price is left out, since it costs nothing to defend."""
        total, items = 0, []
        for price, node in priced:
            said, node_cost = self.said.get((attack, node)), cost(self.game, attack, node, price)
            if said != "lost":
                total += node_cost
            if said is None:
                items.append((self.steps(attack, node), node_cost))
        return Knapsack(total, items, self.room(attack))

    def cheapest_allowed_set(self, knapsack: Knapsack, enough: int) -> int:
        """Its cost, and never more. The search may stop once it has shown a cost of `enough`."""
        effort = EFFORTS[0] if self.failures < 3 else EFFORTS[1]
        saved, ran_out = most_gain(knapsack.items, knapsack.room, knapsack.cost - enough, effort)
        self.failures += ran_out
        return knapsack.cost - saved

    def holds(self, leaf: Leaf) -> bool:
        """Whether `required` times n exceeds the reach, for the leaf and its parts."""
        earned, needed = self.demand_of_parts(leaf)
        earned.update(earnings(leaf.prices, self.suppliers))  # a Counter's update adds
        least = reach(earned, self.allocations) // self.game.required + 1  # the least n that holds

        # A quick underestimate for each attack, then true costs in their place until n is enough.
        knapsacks = [self.knapsack(attack, priced) for attack, priced in leaf.prices.items()]
        estimates = [k.cost - most_gain(k.items, k.room, enough=0, effort=0)[0] for k in knapsacks]
        needed += sum(estimates)
        for knapsack, estimate in zip(knapsacks, estimates, strict=True):
            if needed >= least:
                break
            others = needed - estimate
            needed = others + self.cheapest_allowed_set(knapsack, enough=least - others)
        return needed >= least

    def demand_of_parts(self, leaf: Leaf) -> Demand:
        """The sum of demands is a demand."""
        earned: Counter[int] = Counter()
        needed = 0
        for part in leaf.parts:
            demand = self.demand_of_part(part)
            earned.update(demand.earned)
            needed += demand.needed
        return Demand(earned, needed)

    def demand_of_part(self, tree: Tree) -> Demand:
        if isinstance(tree, AmountSplit):
            raise ValueError("a part of the certificate splits on an amount")
        return self.demand_of_split(tree) if isinstance(tree, Split) else self.demand_of_leaf(tree)

    def demand_of_split(self, split: Split) -> Demand:
        """The larger e at each node and the smaller n, which a strategy meets in either case."""
        demands = [self.demand_of_part(side) for side in self.sides(split)]
        earned: Counter[int] = Counter()
        for demand in demands:
            earned |= demand.earned  # a Counter's union takes the larger
        return Demand(earned, min(demand.needed for demand in demands))

    def demand_of_leaf(self, leaf: Leaf) -> Demand:
        """That of its parts, plus its prices' earnings and each attack's cheapest allowed set."""
        earned, needed = self.demand_of_parts(leaf)
        earned.update(earnings(leaf.prices, self.suppliers))
        for attack, priced in leaf.prices.items():
            knapsack = self.knapsack(attack, priced)
            needed += self.cheapest_allowed_set(knapsack, enough=knapsack.cost)
        return Demand(earned, needed)


class WeightedLoss(Cases):
    """No strategy within the budget and the ceiling has an objective below the bound."""

    def __init__(self, game: Game, proof: "Proof", named: set[int]) -> None:
        super().__init__(game, proof.bound, proof.budget, proof.step)
        self.objective, self.ceiling = proof.objective, proof.ceiling
        self.bound, self.has_steps = exact(proof.bound) * ONE, proof.step > 0
        self.probabilities = pooled_probabilities(game, named)
        whole = proof.kind != "CVaR" and (game.unit or not game.partial)
        require(whole or not proof.step, "the certificate has a step, but its loss has none")

    def excess(self, extra: list[float]) -> Fraction:
        """How much of the extra weights lies outside the objective's set."""
        tail, weight = map(Fraction, self.objective)
        weights = {attack: Fraction(t) for attack, t in enumerate(extra) if t}
        within = [
            min(t, weight * self.probabilities[attack] / (tail * ONE)) if tail else t
            for attack, t in weights.items()
        ]
        return sum(weights.values()) - min(weight, sum(within, Fraction(0)))

    def stake(self, leaf: Leaf, attack: int, value: int) -> int:
        """An exact value times the attack's weight q, which is its least plus the leaf's extra."""
        top, bottom = self.objective.weight.as_integer_ratio()
        least = self.probabilities[attack] * value * (bottom - top) // bottom
        if self.has_steps:
            least -= least % self.step
            if self.objective == WORST:
                value -= value % (self.step // ONE)
        return least + exact(leaf.extra[attack]) * value if leaf.extra else least

    def pays(self, leaf: Leaf, attack: int, node: int, price: float) -> tuple[int, int]:
        """The cost and the stake of the choice that is cheapest for a node that is not lost."""
        to_defend = cost(self.game, attack, node, price)
        if self.said.get((attack, node)) == "defended" or not to_defend:
            return to_defend, 0
        value = exact(self.game.number("values", attack, node))
        if self.game.partial and self.game.unit:
            # The last unit may save less than each of the others, so one short is a third choice.
            units = self.game.number("thresholds", attack, node) / self.game.unit
            others = defending(units) - 1
            needs = exact(units if units < (others + 1) * (1 - 1e-13) else others + 1)
            each = self.stake(leaf, attack, value * ONE // needs)
            last = self.stake(leaf, attack, value * (needs - others * ONE) // needs)
            to_bring = exact(price) * others * exact(self.game.unit)
            choices = [(0, others * each + last), (to_bring, last)]
        else:
            choices = [(0, self.stake(leaf, attack, value))]
        top, bottom = self.game.required.as_integer_ratio()
        return min((to_defend, 0), *choices, key=lambda c: top * c[0] + bottom * c[1])

    def holds(self, leaf: Leaf) -> bool:
        """Whether paid - excess * ceiling - reach is above every loss that is below the bound."""
        costs = stakes = 0
        for attack, nodes in () if self.game.partial else self.lost.items():
            values = [exact(self.game.number("values", attack, node)) for node in nodes]
            stakes += sum(self.stake(leaf, attack, value) for value in values)
        for attack, priced in leaf.prices.items():
            for price, node in priced:
                if self.said.get((attack, node)) != "lost":
                    node_cost, stake = self.pays(leaf, attack, node, price)
                    costs, stakes = costs + node_cost, stakes + stake
                elif self.game.partial:  # a node that is short gains nothing from the tolerance
                    stake = self.stake(
                        leaf, attack, exact(self.game.number("values", attack, node))
                    )
                    stakes += min(stake, cost(self.game, attack, node, price))
        least = self.game.required * costs + stakes
        if excess := self.excess(leaf.extra):
            complaint = f"step {leaf.position} has weights that its objective does not allow"
            require(self.ceiling < math.inf, complaint)
            least -= excess * exact(self.ceiling) * ONE * CEILING_ROOM
        least -= reach(earnings(leaf.prices, self.suppliers), self.allocations)
        return least > self.allowance * self.step if self.has_steps else least >= self.bound


def at_stake(game: Game, attack: int) -> frozenset[tuple[int, float, float]]:
    """What twins share: each node that can cost something, with its threshold and value."""
    rows = (
        (v, game.number("thresholds", attack, v), game.number("values", attack, v))
        for v in game.hits[attack]
    )
    return frozenset((v, needs, value) for v, needs, value in rows if needs > 0 and value > 0)


def pooled_probabilities(game: Game, named: set[int]) -> dict[int, int]:
    """Of the attacks that the tree names. Each other adds its own to its first named twin."""
    pooled: dict[int, int] = defaultdict(int)
    first_named: dict[frozenset[Any], int] = {}
    for attack in sorted(named):
        pooled[attack] = exact(game.chances[attack])
        first_named.setdefault(at_stake(game, attack), attack)
    for attack, probability in enumerate(game.chances):
        if attack not in named and (twin := first_named.get(at_stake(game, attack))) is not None:
            pooled[twin] += exact(probability)
    return pooled


class Proof:
    """Raises unless the certificate shows that no strategy within `budget` loses below `bound`."""

    def __init__(self, game: Game, stored: Any) -> None:
        numbers = [stored[key] for key in ("bound", "budget", "step")]
        self.bound, self.budget, self.step = amounts(numbers, "a certificate's numbers")
        (self.kind, self.objective), self.ceiling = read_objective(stored), read_ceiling(stored)
        listed = stored["tree"]
        require(type(listed) is list, "a certificate's tree must be a list")
        reader = TreeReader(game, listed)
        if self.bound == 0:  # no loss is below 0, so a tree need only be well formed
            if listed:
                reader.tree()
            return
        root, leaves = reader.tree(), [step for step in listed if "prices" in step]
        if self.kind == "worst" and not game.partial:
            require(all("extra" not in x for x in leaves), "a proof by knapsacks has extra weights")
            WorstLoss(game, self.bound, self.budget, self.step).check(root)
        else:
            require(not any(x["parts"] for x in leaves), "parts would count a stake twice")
            WeightedLoss(game, self, reader.named).check(root)


# 5. The 0-1 knapsack


def most_gain(
    items: list[tuple[int, int]], room: int, enough: int, effort: int
) -> tuple[int, bool]:
    """A number that the gain of no set of (size, gain) items within `room` exceeds, and a flag.

    If `effort` ran out, they are the fractional bound and True. Otherwise the number is the best
    gain, or `enough` if that is more.
    """
    free = sum(gain for size, gain in items if size == 0)
    items = [(size, gain) for size, gain in items if 0 < size <= room and gain > 0]
    if sum(size for size, _ in items) <= room:
        return free + sum(gain for _, gain in items), False
    # Common factors go, so that the numbers are short and a better gain is better by at least 1.
    unit = math.gcd(*(size for size, _ in items))
    grain = math.gcd(*(gain for _, gain in items))
    items = [(size // unit, gain // grain) for size, gain in items]
    items.sort(key=lambda item: Fraction(item[1], item[0]), reverse=True)
    best, ran_out = best_packing(items, room // unit, (enough - free) // grain, effort)
    return free + grain * best, ran_out


def best_packing(
    items: list[tuple[int, int]], room: int, enough: int, effort: int
) -> tuple[int, bool]:
    """`most_gain`, for items that come in falling order of gain per size and do not all fit.

    It starts from the greedy packing. Then it lets one item after another change sides, working
    outwards from the first that did not fit.
    """
    split = greedy = 0
    while items[split][0] <= room:
        room -= items[split][0]
        greedy += items[split][1]
        split += 1
    rate = Fraction(items[split][1], items[split][0])
    fractional = greedy + room * rate

    # A state is the (room, gain) of a packing that differs from that one only in items[low:high].
    # Its room is negative while it is overfull.
    states, low, high = [(room, greedy)], split, split
    best = max(greedy, enough)
    outwards = sorted(range(len(items)), key=lambda i: abs(i - split + 0.25))
    for i in outwards:
        if not states or fractional < best + 1:
            break
        low, high = min(low, i), max(high, i + 1)
        size, gain = items[i]
        if fractional - abs(gain - size * rate) < best + 1:
            continue  # no packing in which this item changes sides is better
        effort -= len(states)
        if effort < 0:
            return math.floor(fractional), True
        if i < split:  # it is in the greedy packing, so the change takes it out
            size, gain = -size, -gain
        candidates, states = undominated(states + [(r - size, g + gain) for r, g in states]), []
        for r, g in candidates:
            if r >= 0:
                best = max(best, g)
            # At best, room is filled or an excess is shed at the rate of the next item.
            j = high if r >= 0 else low - 1
            if 0 <= j < len(items) and r * items[j][1] >= (best + 1 - g) * items[j][0]:
                states.append((r, g))
    return best, False


def undominated(states: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The (room, gain) states that gain more than any other with as much room."""
    most = -1
    for room, gain in sorted(states, reverse=True):
        if gain > most:
            most = gain
            yield room, gain


# 6. What a result claims


class Finding(NamedTuple):
    """A line of the report, and whether the claim that it speaks of is proven."""

    proven: bool
    text: str


def at_most(low: float, high: float, complaint: str) -> Iterator[Finding]:
    """Raise if `low` is above `high`, or yield a doubt if it is only just above."""
    require(low <= high * (1 + DOUBT), complaint)
    if low > high * (1 + ROUNDING):
        yield Finding(False, f"Figure NOT proven: {complaint}.")


def equal(true: float, stated: float, complaint: str) -> Iterator[Finding]:
    return at_most(max(true, stated), min(true, stated), complaint)


def figure(stored: Any, key: str) -> float:
    """A number in the record of a run, where infinity is allowed."""
    if stored[key] == {"float": "inf"}:
        return math.inf
    require(type(stored[key]) in (int, float), f"{key} must be a number")
    return float(stored[key])


class Claims:
    """What one result says. Each check raises if a claim is false, and else yields its findings."""

    def __init__(self, game: Game, result: Any, version: int) -> None:
        self.game, self.result, self.kind = game, result, result["kind"]
        self.measure, self.objective = read_objective(result if version > 1 else {})
        self.ceiling = read_ceiling(result) if self.kind == "loss" else math.inf
        kinds = FIELDS_OF_KIND if self.measure == "worst" else ["loss", "budget"]
        require(self.kind in kinds, "the result is of an unknown kind")
        require(result["status"] in STATUSES, "the result has an unknown status")
        numbers = [result[key] for key in ("budget", "loss", "lower_bound")]
        self.budget, self.loss, self.lower = amounts(numbers, "budget, loss and lower_bound")
        (self.target,) = amounts([result["target"] if self.kind == "budget" else 0], "target")

        self.taken = losses(game, result, self.budget)
        self.worst, self.mean = max(self.taken), risk(EXPECTED, game.chances, self.taken)
        self.risk = risk(self.objective, game.chances, self.taken)
        stored = result["certificate"] if version > 1 else None
        proof = None if stored is None else Proof(game, stored)
        fits = proof and (proof.kind, proof.objective) == (self.measure, self.objective)
        self.proof = proof if proof and fits and proof.ceiling >= self.ceiling else None

        # Of the quantity that was minimised, the strategy has `reached`, and none is below `floor`.
        if self.kind == "budget":
            self.reached, self.shortfall = self.budget, BUDGET_SHORTFALL
            self.floor = float(sum(game.counted(x, reaching) for x in game.minimum))
            if self.proof and self.proof.bound > self.target:
                self.floor = max(self.floor, self.proof.budget)
        else:
            self.reached = self.risk
            self.floor, self.shortfall = 0.0, LOSS_SHORTFALL
            if self.proof and self.proof.budget >= self.budget:
                self.floor = self.proof.bound

    def section(self, gap: float) -> list[Finding]:
        """The findings, under a heading."""
        lines = [Finding(proven, f"  {text}") for proven, text in self.findings(gap)]
        return [Finding(True, f"Budget {self.budget}:"), *lines]

    def findings(self, gap: float) -> Iterator[Finding]:
        yield from self.check_loss()
        yield from self.check_bound()
        if self.result["status"] == "optimal":
            yield self.check_optimal(gap)
        if self.kind != "budget":
            yield from self.check_history()
        if self.kind == "bicriteria":
            yield from self.check_guarantee()

    def covers(self, bound: float) -> bool:
        return self.floor >= bound * (1 - self.shortfall)

    def in_words(self, bound: float) -> str:
        name = {"worst": "loss", "expected": "expected loss"}.get(self.measure, "CVaR")
        if self.kind == "budget":
            return f"no budget below {bound} holds the {name} to {self.target}"
        within = "the budget" if self.ceiling == math.inf else "the budget and max_loss"
        if self.measure == "worst":
            return f"no strategy within {within} loses less than {bound}"
        article = "a" if name == "CVaR" else "an"
        return f"no strategy within {within} has {article} {name} below {bound}"

    def check_loss(self) -> Iterator[Finding]:
        worst, mean = self.worst, self.mean
        yield Finding(
            True,
            f"Loss checked: the strategy keeps every rule, and loses {worst} at worst. "
            f"Its expected loss is {mean}.",
        )
        yield from equal(worst, self.loss, f"the loss is {worst}, not {self.loss}")
        (named,) = positions([self.result["worst_attack"]], "worst_attack", len(self.taken))
        yield from equal(worst, self.taken[named], "worst_attack is not the worst")
        if self.measure != "worst":
            key = MEASURED[self.measure]
            (stated,) = amounts([self.result[key]], key)
            complaint = f"the {key.replace('_', ' ')} is {self.risk}, not {stated}"
            yield from equal(self.risk, stated, complaint)
        if self.measure == "CVaR":
            yield Finding(True, f"CVaR checked: {self.risk}, for {self.result['objective']}.")
        require(worst <= self.ceiling * (1 + ROOM), f"the loss of {worst} is above max_loss")
        if self.kind == "budget":
            complaint = f"the loss is above the target: {self.risk} against {self.target}"
            yield from at_most(self.risk, self.target, complaint)

    def check_bound(self) -> Iterator[Finding]:
        lower, proven = self.lower, self.in_words(self.floor)
        complaint = f"the lower bound is above what the result reaches: {lower} against "
        yield from at_most(lower, self.reached, f"{complaint}{self.reached}")
        if self.result["method"] == "evaluate":
            yield Finding(False, f"Bound NOT checked: {lower} speaks of this allocation alone.")
        elif self.covers(lower):
            yield Finding(True, f"Bound proven: {proven}.")
        elif self.proof:
            text = f"Bound NOT proven: {lower} is claimed, but the proof is that {proven}."
            yield Finding(False, text)
        else:
            text = f"Bound NOT checked: there is no certificate that {self.in_words(lower)}."
            yield Finding(False, text)

    def check_optimal(self, allowed: float) -> Finding:
        """A file does not say which gap its author asked for, only that it was below 1."""
        require(self.lower > 0 or self.reached == 0, "the status is optimal, but the gap is 100%")
        gap = max(0.0, 1 - self.floor / self.reached) if self.reached else 0.0
        if self.covers(self.reached * (1 - allowed)):
            return Finding(True, f"Status proven: optimal, with a gap of {gap:.3g}.")
        text = f"Status NOT proven: optimal is claimed, but the proven gap is {gap:.3g}"
        return Finding(False, f"{text}, and --gap is {allowed:g}.")

    def check_history(self) -> Iterator[Finding]:
        """The final strategy and bound vouch for every earlier loss and bound that is no better."""
        for step in self.result["history"]:
            loss, bound = figure(step, "loss"), figure(step, "lower_bound")
            if loss * (1 + ROUNDING) < self.reached:
                yield Finding(False, f"History NOT proven: no strategy here loses only {loss}.")
                return
            if bound > self.lower * (1 + ROUNDING) and not self.covers(bound):
                yield Finding(False, f"History NOT proven: nothing here proves {bound}.")
                return

    def check_guarantee(self) -> Iterator[Finding]:
        """Rounding LP(epsilon * budget) at tau loses at most that LP's value over 1 - tau."""
        result, guarantee = self.result, self.result["guarantee"]
        epsilon, tau = amounts([result["epsilon"], result["tau"]], "epsilon and tau")
        require(0 < tau <= epsilon < 1, "tau and epsilon must have 0 < tau <= epsilon < 1")
        least = {"loss_factor": 1 / (1 - tau), "budget_factor": 1 / epsilon}
        for key, number in (least | {"loss_bound": self.worst}).items():
            yield from at_most(number, figure(guarantee, key), f"{key} is below {number}")
        for trial in result["trials"]:
            if trial["loss"] is not None:
                complaint = "a trial loses less than the result, which is said to be the best"
                yield from at_most(self.worst, figure(trial, "loss"), complaint)
        text = "the loss is within loss_bound, but the LP values behind it have no certificate"
        yield Finding(False, f"Guarantee NOT checked: {text}.")


def check(game: Game, result: Any, version: int) -> str:
    """Raise if one result says something false. Otherwise say what has been established."""
    return "\n".join(finding.text for finding in Claims(game, result, version).section(GAP))


def check_frontier(points: list[Claims]) -> Iterator[Finding]:
    require(points, "the frontier is empty")
    require(all(point.kind != "budget" for point in points), "a frontier holds a least budget")
    questions = {(point.measure, point.objective, point.ceiling) for point in points}
    require(len(questions) == 1, "the frontier mixes objectives")
    for poorer, richer in pairwise(points):
        require(poorer.budget <= richer.budget, "the frontier's budgets must rise")
        complaint = f"the frontier's loss rises at the budget {richer.budget}"
        yield from at_most(richer.reached, poorer.reached, complaint)


# 7. The file and the command line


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
        if "prices" in stored:
            return ["attacks", "nodes", "prices", "parts", "extra"]
        return ["attack", "node"] if "attack" in stored else ["node", "units"]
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
    require(repr(document["version"]) in ("1", "2", "3"), "this checker reads versions 1 to 3")
    require(("result" in document) != ("frontier" in document), "it needs a result or a frontier")
    return document


def examine(path: str, gap: float = GAP) -> list[Finding]:
    """Raise if a file says something false. Otherwise say what has been established."""
    document = read(path)
    version, rules = document["version"], ", ".join(document["game"].get("rules", ()))
    require(version > 1 or not rules, "version 1 has no rules")
    results = document["frontier"] if "frontier" in document else [document["result"]]
    game, depth = Game(document["game"]), sys.getrecursionlimit()
    sys.setrecursionlimit(depth + MAX_STEPS)  # only now, as the JSON parser relies on the limit
    try:
        points = [Claims(game, result, version) for result in results]
    finally:
        sys.setrecursionlimit(depth)

    title = f"A game of {game.size} nodes and {len(game.hits)} attacks. Rules: {rules or 'none'}."
    found = [Finding(True, title)]
    for place in dict.fromkeys(unknown_fields(document, version)):
        require(not place.startswith("game."), f"{place!r} is unknown, and may change the game")
        found.append(Finding(False, f"Field NOT checked: {place!r} is not part of the format."))
    if "frontier" in document:
        found += check_frontier(points)
    for point in points:
        found += point.section(gap)
    return found


def report(path: str) -> str:
    return "\n".join(finding.text for finding in examine(path))


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; pass one file: python check_result.py plan.json")


def main(arguments: list[str]) -> int:
    parser = Parser(description="Check a result that dca.save wrote.")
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
        print(*(finding.text for finding in found), sep="\n")
        if options.strict and not all(finding.proven for finding in found):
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
