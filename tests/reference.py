"""A plain MILP of the game under every rule, and seeded small games to put to it.

The MILP reads plain dicts, and shares no code with the library. Only `Case.game` calls `dca`.

    case = generate(seed)
    dca.solve(case.game, case.budget).loss == pytest.approx(least_worst(case, case.budget))
    least_risk(partial(case), case.budget, dca.CVaR(tail=0.3), max_loss=12)

An objective is "worst", "expected", or anything with a `tail` and a `weight`. A plan's value is its
opening costs plus the objective at its losses.
"""

import math
import random
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import accumulate

import highspy
import networkx as nx

RULES = ("minimum", "capacity", "unit", "thresholds", "values", "probabilities")
DEPOT_RULES = ("max_sites", "opening_cost", "transfer_cost")
LABELS = [0, "1", (2, "x"), -3.5, "é f", frozenset({5}), "NA", 7, ("a", ("b",))]
TOLERANCE = 1e-8  # the share of its threshold that a node may lack, and lose nothing
EXACT = {
    "presolve": "off",
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    # These only look for good points, and take most of the time on programs so small.
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
    },
}


@dataclass(eq=False)
class Case:
    """A game as plain data. `rules` has the keywords of `Game`, each a number or a dict."""

    thresholds: dict
    values: dict
    arcs: dict  # weights by (sender, receiver), with an undirected edge listed both ways
    attacks: dict  # the nodes hit, by name
    rules: dict = field(default_factory=dict)
    budget: float = 0.0
    k: int | None = None  # if the attacks are those within k hops
    directed: bool = True

    @cached_property
    def game(self):
        import dca

        graph = nx.DiGraph() if self.directed else nx.Graph()
        for node, threshold in self.thresholds.items():
            graph.add_node(node, threshold=threshold, value=self.values[node])
        graph.add_weighted_edges_from((*arc, weight) for arc, weight in self.arcs.items())
        spread = {"attacks": self.attacks} if self.k is None else {"k": self.k}
        return dca.Game(dca.Network.from_networkx(graph), **spread, **self.rules)

    def limits(self, node):
        """The node's minimum and capacity."""
        rules = ("minimum", 0), ("capacity", math.inf)
        return tuple(_entry(self.rules.get(rule, free), node, free) for rule, free in rules)

    def opening_cost(self, node):
        return _entry(self.rules.get("opening_cost", 0), node)

    def transfer_cost(self, arc):
        return _entry(self.rules.get("transfer_cost", 0), arc)

    def opening_costs(self, allocation):
        return math.fsum(self.opening_cost(node) for node, held in allocation.items() if held)

    def threshold(self, attack, node):
        return self.rules.get("thresholds", {}).get(attack, {}).get(node, self.thresholds[node])

    def value(self, attack, node):
        return self.rules.get("values", {}).get(attack, {}).get(node, self.values[node])

    def probability(self, attack):
        return self._probabilities[attack]

    @cached_property
    def _probabilities(self):
        given = self.rules.get("probabilities", dict.fromkeys(self.attacks, 1))
        total = sum(given.values())
        return {attack: odds / total for attack, odds in given.items()}

    def mean(self, losses):
        """The expected loss, from the loss of each attack."""
        return math.fsum(self.probability(attack) * loss for attack, loss in losses.items())


def _entry(rule, key, missing=0):
    return rule.get(key, missing) if isinstance(rule, dict) else rule


def partial(case):
    """The same case, where a node loses value × shortfall / threshold."""
    return replace(case, rules=case.rules | {"partial": True})


def risk(case, losses, objective):
    """The objective's value, from the loss of each attack."""
    if objective == "worst":
        return max(losses.values())
    tail, weight = _tail_and_weight(objective)
    left, terms = tail, []
    for attack in sorted(losses, key=losses.get, reverse=True):
        share = min(left, case.probability(attack))
        terms.append(share / tail * losses[attack])
        left -= share
    return weight * math.fsum(terms) + (1 - weight) * case.mean(losses)


def least_risk(case, budget, objective, max_loss=math.inf):
    """The least value among strategies that never lose over `max_loss`, or None."""
    program = Program(case)
    program.spend(budget)
    program.limit("worst", max_loss)
    if not _solved(program, program.value(objective)):
        return None
    return case.opening_costs(program.allocation()) + risk(case, program.losses(), objective)


def least_worst(case, budget):
    """The least worst loss, or None if the budget does not cover the minimums."""
    return least_risk(case, budget, "worst")


def least_expected(case, budget, worst=math.inf):
    """The least expected loss among strategies that never lose more than `worst`, or None."""
    return least_risk(case, budget, "expected", worst)


def least_budget(case, loss=0.0, objective="worst"):
    """The least budget that holds the objective to `loss`, or infinity if none does."""
    program = Program(case)
    program.limit(objective, loss)
    if not _solved(program, program.spent):
        return math.inf
    return math.fsum(program.point[column] for column in program.spent) * program.unit


def best_response(case, allocation, attack):
    """The least loss of one attack under an allocation."""
    # A given allocation may use the game's tolerance, as an optimal one often does.
    program = Program(case, [attack], allocation, met=1 - TOLERANCE)
    assert _solved(program, program.loss(attack))
    return program.losses()[attack]


def _solved(program, cost):
    """Whether the program is feasible."""
    status = program.minimize(cost, **EXACT).getModelStatus().name
    assert status in ("kOptimal", "kInfeasible"), status
    return status == "kOptimal"


def _tail_and_weight(objective):
    return (1.0, 0.0) if objective == "expected" else (objective.tail, objective.weight)


def _up(count):
    return math.ceil(_tidy(count))


def _down(count):
    return count if count == math.inf else math.floor(_tidy(count))


def _middle(numbers):
    positive = [number for number in numbers if number > 0] or [1]
    return math.sqrt(min(positive) * max(positive))


class Program:
    """The allocation, and a response to each attack. A sum is a dict of factors by column.

    Resource is counted in `unit`s and losses in `worth`s, which bring the numbers near 1 if they
    are `rescaled`. With an `allocation`, only the responses are free. A node that is lost all or
    nothing needs the share `met` of its threshold. With rules on sites, `open` has a binary column
    for each node that may hold something.
    """

    def __init__(self, case, attacks=None, allocation=None, met=1.0, rescaled=True):
        self.case, self.met, self.point = case, met, None
        self._columns, self._rows = [], []
        attacks = case.attacks if attacks is None else attacks
        pairs = [(attack, node) for attack in attacks for node in case.attacks[attack]]
        self.whole, self.partial = "unit" in case.rules, case.rules.get("partial", False)
        self.unit, self.worth = (
            _middle(number(*pair) for pair in pairs) if rescaled else 1
            for number in (case.threshold, case.value)
        )
        self.unit = case.rules.get("unit", self.unit)
        # Weights of 1 and more keep a rare attack above the solver's tolerance.
        self.rarest = min(filter(None, map(case.probability, case.attacks)))
        self.held, self._senders = {}, {node: {} for node in case.thresholds}
        for node in case.thresholds:
            limits = case.limits(node) if allocation is None else [allocation.get(node, 0)] * 2
            low, high = (limit / self.unit for limit in limits)
            bounds = (_up(low), _down(high)) if self.whole else (low, high)
            self.held[node] = self._column(*bounds, self.whole)
        for (sender, receiver), weight in case.arcs.items():
            self._senders[receiver][sender] = weight
        self.spent = dict.fromkeys(self.held.values(), 1)
        self.open, self.sent, self.power, self.lost = {}, {}, {}, {}
        limited = case.rules.get("max_sites") is not None
        if allocation is None and (limited or any(map(case.opening_cost, case.thresholds))):
            self._choose_sites(attacks)
        for attack in attacks:
            self._respond(attack)

    def _column(self, low=0, high=math.inf, whole=False):
        self._columns.append((low, high, whole))
        return len(self._columns) - 1

    def _row(self, terms, low=-math.inf, high=math.inf):
        self._rows.append((terms, low, high))

    def _need(self, attack, node):
        need = self.case.threshold(attack, node) / self.unit
        if self.partial:
            return need
        return math.ceil(need * (1 - TOLERANCE)) if self.whole else need * self.met

    def _most_used(self, attack, node):
        need = self._need(attack, node)
        return math.ceil(need) if self.whole else need

    def _choose_sites(self, attacks):
        """A site needs no more than meets every need in its reach, through the weakest arc."""
        enough = dict.fromkeys(self.held, 0)
        for attack in attacks:
            asked = dict.fromkeys(self.held, 0)
            for node in self.case.attacks[attack]:
                need = self._most_used(attack, node)
                for sender, weight in (self._senders[node] | {node: 1}).items():
                    if weight:
                        asked[sender] += need
                        enough[sender] = max(enough[sender], asked[sender], need / weight)
        for node, amount in self.held.items():
            low, high, _ = self._columns[amount]
            if high:
                self.open[node] = self._column(int(low > 0), 1, True)
                most = min(high, max(low, math.ceil(enough[node]) if self.whole else enough[node]))
                self._row({amount: 1, self.open[node]: -most}, high=0)
        if (most := self.case.rules.get("max_sites")) is not None:
            self._row(dict.fromkeys(self.open.values(), 1), high=most)

    def _only_if_open(self, amount, holder, attack, node):
        """The row θ·y, without which the relaxation of the sites would be of no use."""
        if holder in self.open:
            self._row({amount: 1, self.open[holder]: -self._most_used(attack, node)}, high=0)

    def _respond(self, attack):
        hit, held = self.case.attacks[attack], self.held
        sent, kept = {}, {node: {held[node]: 1} for node in hit}
        for node in hit:
            for sender, weight in self._senders[node].items():
                sent[sender, node] = amount = self._column(whole=self.whole)
                if weight < 1:  # or else what the sender holds is limit enough
                    self._row({amount: 1, held[sender]: -weight}, high=0)
                self._only_if_open(amount, sender, attack, node)
                kept.setdefault(sender, {held[sender]: 1})[amount] = -1
        for rest in kept.values():
            self._row(rest, low=0)
        power, lost = {}, {}
        for node in hit:
            if need := self._need(attack, node):
                own, received = kept[node], {sent[u, node]: 1 for u in self._senders[node]}
                power[node] = own | received
                if node in self.open:
                    own = {(used := self._column()): 1}
                    self._row(kept[node] | {used: -1}, low=0)
                    self._only_if_open(used, node, attack, node)
                lost[node] = self._column(0, 1, not self.partial)
                self._row(own | received | {lost[node]: need}, low=need)
        self.sent[attack], self.power[attack], self.lost[attack] = sent, power, lost

    def loss(self, attack):
        lost = self.lost[attack].items()
        terms = {share: self.case.value(attack, node) / self.worth for node, share in lost}
        return terms | {x: cost / self.worth for x, cost in self._carriage(attack).items()}

    def _carriage(self, attack):
        costs = ((x, self.case.transfer_cost(arc)) for arc, x in self.sent[attack].items())
        return {x: cost * self.unit for x, cost in costs if cost}

    def value(self, objective):
        """The opening costs and the objective, in `scale(objective)`s."""
        scale = self.scale(objective)
        opening = {y: self.case.opening_cost(node) / scale for node, y in self.open.items()}
        return self.risk(objective) | opening

    def risk(self, objective):
        """The objective in `scale(objective)`s. A tail is as Rockafellar and Uryasev state it."""
        if objective == "worst":
            worst = self._column()
            for attack in self.lost:
                self._row(self.loss(attack) | {worst: -1}, high=0)
            return {worst: 1}
        tail, weight = _tail_and_weight(objective)
        edge = self._column()
        terms = {edge: weight}
        for attack in self.lost:
            chance, loss = self.case.probability(attack), self.loss(attack)
            terms |= {share: (1 - weight) * chance * value for share, value in loss.items()}
            if weight:
                beyond = self._column()
                self._row(loss | {edge: -1, beyond: -1}, high=0)
                terms[beyond] = weight * min(chance / tail, 1)  # more than 1 would move the edge
        return {column: factor / self.rarest for column, factor in terms.items()}

    def scale(self, objective):
        return self.worth * (1 if objective == "worst" else self.rarest)

    def spend(self, budget):
        if (count := budget / self.unit) < math.inf:
            self._row(self.spent, high=_down(count) if self.whole else count)

    def limit(self, objective, most):
        if most < math.inf:
            sums = map(self.loss, self.lost) if objective == "worst" else [self.risk(objective)]
            for terms in sums:
                self._row(terms, high=most / self.scale(objective) * (1 + 1e-11))

    def relax_allocation(self):
        for amount in self.held.values():
            self._columns[amount] = (*self._columns[amount][:2], False)

    def relax_transfers(self):
        for sent in self.sent.values():
            for amount in sent.values():
                self._columns[amount] = (0, math.inf, False)

    def minimize(self, cost, **options):
        """HiGHS after its run, with its options. What it found is left in `point`, or None."""
        highs = highspy.Highs()
        highs.silent()
        for option, setting in options.items():
            highs.setOptionValue(option, setting)
        low, high, whole = zip(*self._columns, strict=True)
        sums, floors, ceilings = zip(*self._rows, strict=True) if self._rows else ((), (), ())
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(low), len(sums)
        lp.col_cost_ = [cost.get(column, 0) for column in range(len(low))]
        lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = low, high, floors, ceilings
        if any(whole):
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            lp.integrality_ = [kinds[each] for each in whole]
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = [0, *accumulate(map(len, sums))]
        lp.a_matrix_.index_ = [column for terms in sums for column in terms]
        lp.a_matrix_.value_ = [factor for terms in sums for factor in terms.values()]
        highs.passModel(lp)
        highs.run()
        self.point = None
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            point = zip(highs.getSolution().col_value, whole, strict=True)
            self.point = [round(x) if rounded else max(x, 0.0) for x, rounded in point]
            for node, y in self.open.items():  # the tolerance may leave dust at a closed site
                self.point[self.held[node]] *= self.point[y]
        return highs

    def losses(self):
        return {
            attack: math.fsum(self.case.value(attack, v) * self._share(attack, v) for v in lost)
            + math.fsum(self.point[x] * cost for x, cost in self._carriage(attack).items())
            for attack, lost in self.lost.items()
        }

    def _share(self, attack, node):
        if not self.partial:
            return self.point[self.lost[attack][node]]
        power = math.fsum(self.point[x] * sign for x, sign in self.power[attack][node].items())
        short = 1 - power * self.unit / self.case.threshold(attack, node)
        return short if short > TOLERANCE else 0.0

    def allocation(self):
        return self._amounts(self.held)

    def transfers(self):
        return {attack: self._amounts(sent) for attack, sent in self.sent.items()}

    def _amounts(self, columns):
        return {key: self.point[x] * self.unit for key, x in columns.items() if self.point[x]}


@cache
def generate(seed, rules=None, nodes=None):
    """A game whose budget covers its minimums. Any 64 seeds in a row have every mix of rules.

    `rules` is a tuple of names that overrules the seed's mix, and `nodes` its size of 5 to 9.
    Only `with_depots` adds the rules in `DEPOT_RULES`.
    """
    rng = random.Random(seed)
    if rules is None:
        rules = [rule for bit, rule in enumerate(RULES) if seed >> bit & 1]
    n, directed = nodes or rng.randint(5, 9), rng.random() < 0.4
    graph = nx.gnp_random_graph(n, rng.uniform(1, 3) / n, seed=seed, directed=directed)
    if n <= len(LABELS) and rng.random() < 0.5:
        graph = nx.relabel_nodes(graph, dict(enumerate(LABELS)))
    k = rng.choice([None, None, None, None, 0, 1, 1, 1, 2])
    attacks = _attacks(rng, graph, k)

    unit = rng.choice([1, 1, 0.25, 0.1, 50]) if "unit" in rules else None
    scale = unit or rng.choice([1, 1, 1e-6, 1e-3, 250, 1e4, 1e9])
    amount = _numbers(rng, scale, orders=1.5 if unit else 3)
    value = _numbers(rng, rng.choice([1, 1, 1e-4, 1000, 1e7]), orders=4)
    weight = rng.choice(
        [
            lambda: rng.randint(1, 100) / 100,
            lambda: rng.choice([0, 0.1, 0.3, 0.5, 0.7, 1]),
            lambda: rng.choice([1 / 3, 0.5]),
            lambda: 1,
        ]
    )
    arcs = {edge: weight() for edge in graph.edges}
    if not directed:
        arcs |= {(v, u): w for (u, v), w in arcs.items()}
    thresholds, values = ({node: number() for node in graph} for number in (amount, value))
    case = Case(thresholds, values, arcs, attacks, {}, k=k, directed=directed)

    if unit:
        case.rules["unit"] = unit
    _add_limits(rng, case, rules, amount)
    for rule, number in [("thresholds", amount), ("values", value)]:
        if rule in rules:
            share = rng.choice([0.4, 0.8, 1])
            case.rules[rule] = {
                attack: {node: number() for node in hit if rng.random() < share}
                for attack, hit in attacks.items()
                if rng.random() < share
            }
    if "probabilities" in rules:
        odds = _numbers(rng, rng.choice([1, 0.01]), orders=2)
        drawn = {attack: odds() for attack in attacks}
        drawn[rng.choice(list(attacks))] += 0.05
        total = 1 if max(drawn.values()) >= 1 else sum(drawn.values())  # counts, or shares of 1
        case.rules["probabilities"] = {attack: drawn[attack] / total for attack in attacks}

    # A share with many digits keeps the budget away from every need, unless both are whole.
    need = max(sum(case.threshold(attack, v) for v in hit) for attack, hit in attacks.items())
    minimums = [case.limits(node)[0] for node in graph]
    stock = sum(_up(low / unit) * unit if unit else low for low in minimums)
    case.budget = stock + rng.uniform(0.05, 1.1) * max(need - stock / 2, need / 4)
    if unit and rng.random() < 0.7:
        case.budget = _tidy(round(case.budget / unit) * unit)
    return case


def with_depots(case, seed, rules=None):
    """The case with rules that bind. Any 7 seeds in a row have every mix of `DEPOT_RULES`.

    `rules` overrules the seed's mix. Transfer costs make the losses partial.
    """
    rng, nodes, added = random.Random(f"{seed} depots"), list(case.thresholds), {}
    if rules is None:
        rules = [rule for bit, rule in enumerate(DEPOT_RULES) if (seed % 7 + 1) >> bit & 1]
    pairs = [(a, v) for a, hit in case.attacks.items() for v in hit if case.threshold(a, v)]
    values = [case.value(*pair) for pair in pairs] or [1]
    prices = [case.value(*pair) / case.threshold(*pair) for pair in pairs] or [1]

    def cost(usual):
        return float(f"{rng.choice(usual) * rng.choice([0, 0.01, 0.1, 0.3, 0.5, 1, 1.5]):.3g}")

    if "max_sites" in rules:
        stocked = sum(case.limits(node)[0] > 0 for node in nodes)
        added["max_sites"] = max(1, stocked + rng.choice([0, 1, 1, 2, 2, 3]))
    if "opening_cost" in rules:
        each = {node: cost(values) for node in nodes if rng.random() < 0.9}
        added["opening_cost"] = cost(values) if rng.random() < 0.25 else each
    if "transfer_cost" in rules:
        each = {}
        for u, v in case.arcs:
            each[u, v] = each[v, u] if (v, u) in each and not case.directed else cost(prices)
        added |= {"transfer_cost": cost(prices) if rng.random() < 0.2 else each, "partial": True}
    return replace(case, rules=case.rules | added)


def _tidy(number):
    """The number as a user would type it: 0.3, not 3 × 0.1."""
    return float(f"{number:.12g}")


def _numbers(rng, scale, orders):
    draw = rng.choice(
        [
            lambda: rng.randint(1, 9),
            lambda: rng.randint(0, 4),
            lambda: rng.randint(0, 60) / 10,
            lambda: rng.uniform(0.1, 5),
            lambda: round(10 ** rng.uniform(0, orders), 1),
            lambda: rng.choice([1, 2]),
        ]
    )
    return lambda: _tidy(draw() * scale)


def _attacks(rng, graph, k):
    if k is not None:
        return {u: list(nx.single_source_shortest_path_length(graph, u, k)) for u in graph}
    sizes = [rng.randint(1, min(6, len(graph))) for _ in range(rng.randint(1, 6))]
    attacks = {f"storm {i}": rng.sample(list(graph), size) for i, size in enumerate(sizes)}
    if rng.random() < 0.3:  # one attack would dominate the other, but for their own numbers
        attacks["again"] = attacks["storm 0"][: rng.randint(1, 6)]
    return attacks


def _add_limits(rng, case, rules, amount):
    nodes, unit = list(case.thresholds), case.rules.get("unit")
    if "minimum" in rules:
        some = {node: amount() / rng.choice([1, 2]) for node in nodes if rng.random() < 0.35}
        case.rules["minimum"] = amount() / 4 if rng.random() < 0.15 else some
    if "capacity" in rules:
        # The least capacity that does not contradict the minimum.
        least = {node: case.limits(node)[0] for node in nodes}
        if unit:
            least = {node: _tidy(_up(low / unit) * unit) for node, low in least.items()}
        some = {
            node: max(least[node], amount() * rng.choice([0, 0.5, 1, 1, 2]))
            for node in nodes
            if rng.random() < 0.7
        }
        case.rules["capacity"] = max(amount(), *least.values()) if rng.random() < 0.2 else some
