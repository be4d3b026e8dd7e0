"""Small games with sites and carriage: their optima by enumeration, and proofs from duals."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
from certificates import leaf, members
from scipy.optimize import linprog

import dca
from dca.model.certificate import AmountSplit, Leaf, SiteSplit, Split
from dca.model.game import view

FAR = 1e6  # a level beyond all need


def drawn(seed):
    """A game of four nodes, a budget, an objective and a ceiling. One attack has a twin."""
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(4, 0.7, seed=seed, directed=rng.random() < 0.5)
    for edge in graph.edges.values():
        edge.update(weight=rng.choice([1, 1, 0.5, 0.3, 0]), hours=rng.choice([0, 0.1, 0.4, 1.3]))
    for node in graph.nodes.values():
        node.update(threshold=rng.choice([0, 1, 2, 2.5, 3.3]), value=rng.choice([0, 2, 3, 5, 7.7]))
    attacks = {u: rng.sample(range(4), rng.randint(1, 3)) for u in range(3)}
    rules = {
        "minimum": {rng.randrange(4): 0.7},
        "capacity": {v: rng.choice([0, 1, 2.2, 4]) for v in rng.sample(range(4), 2)},
        "unit": rng.choice([1, 0.5]),
        "max_sites": rng.randint(1, 3),
        "opening_cost": {v: rng.choice([0, 0.3, 1, 2.5]) for v in range(4)},
        "transfer_cost": "hours",
        "probabilities": [rng.randint(1, 4) for _ in range(4)],
        "thresholds": {1: {attacks[1][0]: 1.7}},
    }
    rules = {name: x for name, x in rules.items() if rng.random() < 0.4 + 0.35 * ("s" in name)}
    for v in rules.get("minimum", ()):
        rules.get("capacity", {}).pop(v, None)
    partial = seed % 4 > 0
    if not partial:
        rules.pop("transfer_cost", None)
    network = dca.Network.from_networkx(graph)
    game = dca.Game(network, attacks=attacks | {3: attacks[0]}, partial=partial, **rules)
    tail = dca.CVaR(tail=rng.choice([0.1, 0.5]), weight=rng.choice([1, 0.6]))
    budget, objective = rng.choice([1, 2.5, 4, 6, math.inf]), ("worst", "expected", tail)[seed % 3]
    ceiling = None
    if objective != "worst" and rng.random() < 0.3:
        ceiling = 1.02 * optimum(game, budget, "worst") + 0.01
    return game, budget, objective, ceiling


class Program:
    """The whole LP, with amounts in the game's unit. Gifts and excesses are dear."""

    def __init__(self, game, budget, objective, ceiling):
        arrays, self.pairs = view(game), members(game)
        self.arrays, self.unit = arrays, arrays.unit or 1
        (m, n), k = arrays.hits.shape, len(self.pairs)
        needs, values = arrays.hit_numbers()
        numbers = needs, arrays.minimum, arrays.capacity, budget
        needs, self.low, self.high, self.budget = (x / self.unit for x in numbers)
        counts, last = needs, np.ones(k)  # the last unit's saving, over the mean one's
        if arrays.unit:
            counts, self.low, self.high = np.ceil(needs), np.ceil(self.low), np.floor(self.high)
            needs, self.budget = needs if game.partial else counts, np.floor(self.budget)
            last = np.where(counts, (needs - counts + 1) * counts / np.maximum(needs, 1e-99), 1)
        named = {"worst": (0, 1), "expected": (1, 0)}
        tail, weight = named.get(objective) or vars(objective).values()
        self.room = weight * arrays.probabilities / tail if tail else np.full(m, 2.0)

        weights = arrays.arcs.toarray() + np.eye(n)
        flows = [(u, z, v) for u, v in self.pairs for z in np.flatnonzero(weights[:, v])]
        _, self.senders, receivers = np.array(flows).T
        self.weights = weights[self.senders, receivers]
        costs = arrays.costs_of(self.senders, receivers) * self.unit
        sizes = np.cumsum([n, k, k, 1, m, m, len(flows)])
        held, lost, gift, edge, beyond, excess, flow = np.split(np.eye(sizes[-1]), sizes[:-1])
        power, losses, sent = gift.copy(), np.zeros((m, sizes[-1])), np.array([-held] * m)
        for i, (u, _) in enumerate(self.pairs):
            losses[u] += lost[i] * values[i]
        for i, (u, z, v) in enumerate(flows):
            power[self.pairs.index((u, v))] += flow[i]
            sent[u, z] += flow[i]
            losses[u] += flow[i] * costs[i]
        self.held, self.lost, self.flow = held, lost, flow
        self.cost = (1 - weight) * arrays.probabilities @ losses + weight * edge[0]
        self.cost += self.room @ beyond + 1e3 * gift.sum(0) + 1e3 * excess.sum(0)
        self.blocks = [
            (-power - needs[:, None] * lost, -needs),
            (-power - (counts / last)[:, None] * lost, -counts),
            (losses - edge - beyond, np.zeros(m)),
            (losses - excess, np.full(m, ceiling or FAR)),
            (np.vstack([held.sum(0), *sent]), np.append(min(self.budget, FAR), np.zeros(m * n))),
        ]

    def solved(self, low, high, decided, whole=False):
        carries, senders, unit = self.weights, self.senders, self.arrays.unit
        if unit and not whole:
            most = np.floor(carries * np.minimum(high, FAR)[senders] + 1e-9)
            carries = np.minimum(carries, most / np.maximum(low[senders], 1))
        carried = self.flow - carries[:, None] * self.held[senders], np.zeros(len(senders))
        rows, limits = map(np.concatenate, zip(*self.blocks, carried, strict=True))
        ranges = [*zip(low, high, strict=True)]
        ranges += [(decided.get(pair, 0), decided.get(pair, 1)) for pair in self.pairs]
        ranges += [(0, None)] * (len(self.cost) - len(ranges))
        integral = (self.held.sum(0) + self.flow.sum(0)) * bool(unit)
        integral += self.lost.sum(0) * (not self.arrays.partial)
        exactly = {"integrality": integral, "options": {"mip_rel_gap": 0}} if whole else {}
        return linprog(self.cost, rows, limits, bounds=ranges, **exactly)


def site_sets(arrays, forced, allowed):
    most = len(allowed) if arrays.max_sites is None else arrays.max_sites
    sets = (set(x) for size in range(most + 1) for x in itertools.combinations(allowed, size))
    return [sorted(sites) for sites in sets if sites >= set(forced)]


def optimum(game, budget, objective, ceiling=None):
    """The least value over every set of sites."""
    program, arrays, nodes = Program(game, budget, objective, ceiling), view(game), range(4)
    allowed = np.flatnonzero(arrays.capacity).tolist()
    return min(
        program.solved(program.low, np.where(np.isin(nodes, sites), program.high, 0), {}, True).fun
        + arrays.opening_cost[sites].sum()
        for sites in site_sets(arrays, np.flatnonzero(arrays.minimum), allowed)
    )


@cache
def posed(seed):
    """A game, and a certificate of all but its optimum, which comes third."""
    game, budget, objective, ceiling = drawn(seed)
    program, best = Program(game, budget, objective, ceiling), optimum(game, *drawn(seed)[1:])
    arrays, pairs, nodes = view(game), program.pairs, np.arange(4)

    def branch(sites, decided, low, high):
        """Decide every site, and then losses and amounts until the duals are enough."""
        forced = (low > 0) | np.isin(nodes, [z for z in sites if sites[z]])
        fits = (low <= high).all() and low.sum() <= program.budget and high[forced].all()
        if not fits or forced.sum() > (arrays.max_sites or 4):
            return leaf({})
        if (z := len(sites)) < 4:
            closed = branch(sites | {z: False}, decided, low, np.where(nodes == z, 0, high))
            return SiteSplit(z, closed, branch(sites | {z: True}, decided, low, high))
        lp = program.solved(low, high, decided)
        amounts = program.held @ lp.x
        if lp.fun + arrays.opening_cost[forced].sum() >= best - 1e-5:
            duals = np.maximum(-lp.ineqlin.marginals, 0)
            prices, weights, (spent, *_) = np.split(duals, [2 * len(pairs), 2 * len(pairs) + 8])
            prices, (within, past) = prices.reshape(2, -1).sum(0), weights.reshape(2, -1)
            levels = np.outer(amounts * program.unit, [1 - 1e-7, 1 + 1e-7])
            levels[np.isinf(high) & (budget == math.inf), 1] = FAR
            return replace(
                leaf(dict(zip(pairs, prices / program.unit, strict=True))),
                extra=np.minimum(within, program.room) * (1 - 1e-12) + past,
                levels=levels.ravel(),
                budget_price=spent / program.unit,
            )
        doubt = np.minimum(program.lost @ lp.x, 1 - program.lost @ lp.x)
        if not game.partial and doubt.max() > 1e-9:
            pair = pairs[doubt.argmax()]
            return Split(*pair, *(branch(sites, decided | {pair: x}, low, high) for x in (0, 1)))
        assert arrays.unit and (low < high).any()
        doubt = np.abs(amounts - np.rint(amounts)) + 1e-6 * (amounts > 1e-9)
        z = np.where(low < high, doubt, -1).argmax()
        units = int(min(amounts[z] + 1e-9, high[z] - 1))
        fewer = branch(sites, decided, low, np.where(nodes == z, units, high))
        more = branch(sites, decided, np.where(nodes == z, units + 1, low), high)
        return AmountSplit(z, units, fewer, more)

    root = branch({}, {}, program.low, program.high)
    return game, dca.Certificate(max(0.0, best - 1e-4), budget, 0.0, root, objective, ceiling), best


def random_leaf(rng, game):
    """Prices on every pair, and levels that are on no kink."""
    levels = [rng.choice([0, FAR, rng.uniform(0, 2), rng.uniform(0, 6)]) for _ in range(8)]
    levels[1] = levels[0]
    prices = {pair: rng.uniform(0.01, 0.8) for pair in members(game)}
    return replace(leaf(prices), levels=np.array(levels), budget_price=rng.uniform(0, 0.4))


def worth(game, budget, root: Leaf):
    """What one leaf proves of the expected loss, by its definition in fractions. It has no unit."""
    arrays, exact = view(game), np.vectorize(Fraction, [object])
    weights, chances = exact(arrays.arcs.toarray() + np.eye(4)), exact(arrays.probabilities)
    costs = exact(arrays.costs_of(*np.indices((4, 4)).reshape(2, -1)).reshape(4, 4))
    rows = [*zip(members(game), exact(root.prices), *map(exact, arrays.hit_numbers()), strict=True)]
    share, price = 1 - Fraction(1, 10**8), Fraction(root.budget_price)

    def line(z, level):
        slope = intercept = 0
        for attack in range(4):
            offers = [
                (gain, weights[z, v], need)
                for (u, v), p, need, _ in rows
                if u == attack and weights[z, v] and (gain := p - chances[u] * costs[z, v]) > 0
            ]
            offers.sort(reverse=True)
            shares = (min(w, need / level) if level else w for _, w, need in offers)
            filled = zip(offers, itertools.accumulate(shares), strict=True)
            rent = next((gain for (gain, _, _), total in filled if total >= 1), 0)
            above = [(max(gain - rent, 0), w, need) for gain, w, need in offers]
            slope += rent + sum(more * w for more, w, need in above if w * level <= need)
            intercept += sum(more * need for more, w, need in above if w * level > need)
        return slope, intercept

    def profit(z):
        (a, b), (c, d) = (line(z, Fraction(level)) for level in root.levels[2 * z : 2 * z + 2])
        low, high = Fraction(arrays.minimum[z]), Fraction(min(arrays.capacity[z], budget))
        points = [r for r in (low, high, (d - b) / (a - c) if a != c else low) if low <= r <= high]
        best = max(min(a * r + b, c * r + d) - price * r for r in points)
        return best - Fraction(arrays.opening_cost[z])

    sets = site_sets(arrays, np.flatnonzero(arrays.minimum), np.flatnonzero(arrays.capacity))
    paid = sum(min(p * need * share, chances[u] * value) for (u, _), p, need, value in rows)
    return paid - price * Fraction(budget) - max(sum(map(profit, sites)) for sites in sets)


def towns(**rules):
    """Depots 0 and 1, and towns 2 and 3, which need 1 each. Each town is near one depot."""
    graph = nx.empty_graph(4, nx.DiGraph)
    graph.add_weighted_edges_from([(0, 2, 1), (0, 3, 4), (1, 2, 4), (1, 3, 1)], "hours")
    network = dca.Network.from_networkx(graph, threshold=1, value=10, weight=1)
    usual = {"partial": True, "opening_cost": 2, "transfer_cost": "hours", "capacity": {2: 0, 3: 0}}
    return dca.Game(network, **{"attacks": {"flood": [2, 3]}} | usual | rules)


def priced(first, second, levels=(FAR, FAR), **fields):
    """A leaf for `towns`, with a price for each town and the same levels at every node."""
    return replace(leaf({(0, 2): first, (0, 3): second}), levels=np.tile(levels, 4), **fields)
