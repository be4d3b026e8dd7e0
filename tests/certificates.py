"""Certificates made without the engine, and what they are worth by plain enumeration."""

import itertools
import json
import math
import random
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from functools import cache
from unittest.mock import patch

import numpy as np
from reference import generate, least_risk, partial
from scipy.optimize import linprog

import dca
from dca import check_result
from dca.io.saving import games as saved_games
from dca.model.certificate import AmountSplit, Leaf, SiteSplit, Split, as_stored, assemble, flatten
from dca.model.game import view
from dca.proof import array_earnings


def leaf(prices, *parts):
    """From {(attack, node): price}."""
    attacks, nodes = np.array([*prices], int).reshape(-1, 2).T
    return Leaf(attacks, nodes, np.array([*prices.values()], float), parts)


def members(game):
    return [(u, v) for u in range(len(game.attacks)) for v in view(game).hit(u).tolist()]


def from_duals(game, bound, budget):
    """Branch until the duals of the least-budget LP prove `bound`, which must be true."""
    arrays, pairs, n = view(game), members(game), len(game.network)
    weights = arrays.arcs.toarray() + np.eye(n)
    flows = [(u, z, v) for u, v in pairs for z in np.flatnonzero(weights[:, v])]
    # The columns: an allocation for each node, a lost share for each member, and the flows.
    width, first = n + len(pairs) + len(flows), n + len(pairs)
    met, carried = np.zeros((len(pairs), width)), np.zeros((len(flows), width))
    sent, lost = np.zeros((len(game.attacks), n, width)), np.zeros((len(game.attacks), width))
    sent[:, range(n), range(n)] = -1
    for i, (u, v) in enumerate(pairs):
        met[i, n + i], lost[u, n + i] = -arrays.thresholds[v], arrays.values[v]
    for i, (u, z, v) in enumerate(flows):
        met[pairs.index((u, v)), first + i], sent[u, z, first + i] = -1, 1
        carried[i, [z, first + i]] = -weights[z, v], 1
    rows = np.vstack([met, lost, carried, sent.reshape(-1, width)])
    limits = np.zeros(len(rows))
    limits[: len(pairs)] = [-arrays.thresholds[v] for _, v in pairs]
    limits[len(pairs) : len(pairs) + len(lost)] = bound

    def branch(decided):
        shares = [(decided.get(pair, 0), decided.get(pair, 1)) for pair in pairs]
        ranges = [(0, None)] * n + shares + [(0, None)] * len(flows)
        lp = linprog(np.arange(width) < n, rows, limits, bounds=ranges)
        if lp.x is None:
            return leaf({})
        duals = -lp.ineqlin.marginals
        priced = leaf({pair: duals[i] for i, pair in enumerate(pairs) if duals[i] > 0})
        if reach(game, dca.Certificate(bound, budget, 0.0, priced), decided) > budget:
            return priced
        share = dict(zip(pairs, lp.x[n:first], strict=True))
        pair = max(set(pairs) - set(decided), key=lambda pair: (share[pair], pair))
        return Split(*pair, branch(decided | {pair: False}), branch(decided | {pair: True}))

    return dca.Certificate(bound, budget, 0.0, branch({}))


@cache
def posed(seed):
    """A case, a certificate of all but its optimum, and its largest value.

    Six seeds in a row have every pair of loss and objective.
    """
    rng, case = random.Random(seed), generate(seed * 23, nodes=3)
    case = partial(case) if seed % 2 else case
    tail = dca.CVaR(tail=rng.choice([0.01, 0.3, 0.5, 1]), weight=rng.choice([1, 1, 0.6, 0]))
    objective, ceiling = ("worst", "expected", tail)[seed % 3], None
    worth = view(case.game).hit_numbers()[1].max() or 1
    if objective != "worst" and rng.random() < 0.5:
        ceiling = least_risk(case, case.budget, "worst") * rng.choice([1, 1.05]) + 1e-3 * worth
    optimum = least_risk(case, case.budget, objective, ceiling or math.inf)
    root = _branched(case.game, case.budget, objective, ceiling, optimum - 1e-6 * worth, worth)
    bound = max(0.0, optimum - 1e-5 * worth)
    return case, dca.Certificate(bound, case.budget, 0.0, root, objective, ceiling), worth


def _branched(game, budget, objective, ceiling, enough, worth):
    """Branch on losses and amounts until the duals of the plain LP show `enough`."""
    arrays, pairs, n, m = view(game), members(game), len(game.network), len(game.attacks)
    weights, (needs, values) = arrays.arcs.toarray() + np.eye(n), arrays.hit_numbers()
    unit = arrays.unit or needs.max() or 1
    needs, low, high, budget = (x / unit for x in (needs, arrays.minimum, arrays.capacity, budget))
    counts, last = needs, np.ones(len(pairs))  # the last unit's saving, over the mean one's
    if arrays.unit:
        counts, low = np.ceil(needs - 1e-9), np.ceil(low - 1e-9)
        budget = np.floor(budget + 1e-9)
        high = np.minimum(np.floor(high + 1e-9), budget)
        needs = needs if game.partial else counts
        last = np.where(counts > 0, (needs - counts + 1) * counts / np.maximum(needs, 1e-99), 1)
    tail, weight = {"worst": (0, 1), "expected": (1, 0)}.get(objective) or vars(objective).values()
    room = weight * arrays.probabilities / tail if tail else np.full(m, 2.0)

    # The columns. Gifts and excesses are dear, and let an impossible case have duals too.
    flows = [(u, z, v) for u, v in pairs for z in np.flatnonzero(weights[:, v])]
    sizes = np.cumsum([n, len(pairs), len(pairs), 1, m, m, len(flows)])
    held, lost, gift, edge, beyond, excess, flow = np.split(np.eye(sizes[-1]), sizes[:-1])
    power, losses, sent = gift.copy(), np.zeros((m, sizes[-1])), np.array([-held] * m)
    for i, (u, _) in enumerate(pairs):
        losses[u] += lost[i] * values[i] / worth
    for i, (u, z, v) in enumerate(flows):
        power[pairs.index((u, v))] += flow[i]
        sent[u, z] += flow[i]
    cost = (1 - weight) * arrays.probabilities @ losses + weight * edge[0] + room @ beyond
    cost += 1e5 * gift.sum(0) + 1e3 * excess.sum(0)
    blocks = [
        (-power - needs[:, None] * lost, -needs),
        (-power - (counts / last)[:, None] * lost, -counts),
        (losses - edge - beyond, np.zeros(m)),
        (losses - excess, np.full(m, 1e9 if ceiling is None else ceiling / worth)),
        (np.vstack([*sent, held.sum(0)]), np.append(np.zeros(m * n), budget)),
    ]
    _, senders, receivers = np.array(flows).T

    def branch(decided, low, high):
        if (low > high).any() or low.sum() > budget * (1 + 1e-9):
            return leaf({})
        carries = weights[senders, receivers]
        if arrays.unit:
            most = np.floor(carries * high[senders] + 1e-9)
            carries = np.minimum(carries, most / np.maximum(low[senders], 1))
        carried = flow - carries[:, None] * held[senders], np.zeros(len(flows))
        rows, limits = map(np.concatenate, zip(*blocks, carried, strict=True))
        ranges = [*zip(low, high, strict=True)]
        ranges += [(decided.get(pair, 0), decided.get(pair, None)) for pair in pairs]
        lp = linprog(cost, rows, limits, bounds=ranges + [(0, None)] * (len(cost) - len(ranges)))
        if lp.fun * worth >= enough:
            duals = np.maximum(-lp.ineqlin.marginals, 0)
            prices = duals[: 2 * len(pairs)].reshape(2, -1).sum(0) * worth / unit
            within, past = duals[2 * len(pairs) :][: 2 * m].reshape(2, -1)
            extra = np.minimum(within, room) * (1 - 1e-9) + past
            found = leaf(dict(zip(pairs, prices, strict=True)))
            return replace(found, extra=extra) if game.partial or tail else found
        doubt = np.minimum(lost @ lp.x, 1 - lost @ lp.x)
        if not game.partial and doubt.max() > 1e-9:
            pair = pairs[doubt.argmax()]
            return Split(*pair, *(branch(decided | {pair: side}, low, high) for side in (0, 1)))
        assert arrays.unit and (low < high).any()
        amounts = held @ lp.x
        doubt = np.abs(amounts - np.rint(amounts)) + 1e-6 * (amounts > 1e-9)
        z = np.where(low < high, doubt, -1).argmax()
        units = int(min(amounts[z] + 1e-9, high[z] - 1))
        fewer = branch(decided, low, np.where(np.arange(n) == z, units, high))
        more = branch(decided, np.where(np.arange(n) == z, units + 1, low), high)
        return AmountSplit(z, units, fewer, more)

    return branch({}, low, high)


def proven(game, certificate, above, floats=1):
    """The largest bound below `above` that `verify_bound` passes, to within so many floats."""
    low, high = 0, int(np.float64(above).view(np.int64))  # floats rise with their bits
    while high - low > floats:
        middle = (low + high) // 2
        claim = replace(certificate, bound=np.int64(middle).view(float))
        try:
            dca.verify_bound(game, claim, claim.budget)
            low = middle
        except dca.VerificationError:
            high = middle
    return float(np.int64(low).view(float))


def reach(game, certificate, decided=None):
    """The certificate holds for the budgets below this, by its definition in fractions."""
    arrays, bound, step = view(game), Fraction(certificate.bound), Fraction(certificate.step)
    weights = arrays.arcs.toarray() + np.eye(len(game.network))
    values = [Fraction(a) // step if step else Fraction(a) for a in arrays.values.tolist()]
    thresholds = [*map(Fraction, arrays.thresholds.tolist())]

    def cheapest(u, prices, decided):
        forced = [v for (a, v), lost in decided.items() if a == u and lost]
        free = [v for v in prices if (u, v) not in decided]
        options = [
            [*forced, *more]
            for k in range(len(free) + 1)
            for more in itertools.combinations(free, k)
        ]
        costs = [
            sum(price * thresholds[v] for v, price in prices.items() if v not in lost)
            for lost in options
            if all(thresholds[v] for v in lost)
            and sum(values[v] for v in lost) * (step or 1) < bound
        ]
        return min(costs, default=math.inf)

    def demand(tree, decided):
        if isinstance(tree, Split):
            both = [demand(*side) for side in sides(tree, decided)]
            both = [side for side in both if side[1] < math.inf] or both
            return both[0][0] | both[-1][0], min(needed for _, needed in both)
        earned, costs = Counter(), []
        for u in {*tree.attacks.tolist(), *(a for a, _ in decided)}:
            own = tree.attacks == u
            prices = dict(
                zip(tree.nodes[own].tolist(), map(Fraction, tree.prices[own]), strict=True)
            )
            costs.append(cheapest(u, prices, decided))
            for z, row in enumerate(weights):
                left = Fraction(1)
                for v in sorted(prices, key=prices.get, reverse=True):
                    earned[z] += min(left, Fraction(row[v])) * prices[v]
                    left -= min(left, Fraction(row[v]))
        for more, also in (demand(part, decided) for part in tree.parts):
            earned.update(more)
            costs.append(also)
        return earned, math.inf if math.inf in costs else sum(costs)

    def sides(split, decided):
        pair = split.attack, split.node
        return (split.defended, decided | {pair: False}), (split.lost, decided | {pair: True})

    def limit(tree, decided):
        if isinstance(tree, Split):
            return min(limit(*side) for side in sides(tree, decided))
        earned, needed = demand(tree, decided)
        if needed in (0, math.inf):
            return needed
        return (1 - Fraction(1, 10**8) - Fraction(1, 10**15)) * needed / max(earned.values())

    return limit(certificate.root, decided or {}) if bound else math.inf


def altered(rng, game, root, factors):
    """The tree with one step changed: another split, or each number times one of the factors."""
    rows = flatten(root)
    kind, fields, _ = rng.choice(rows)
    if kind is Split:
        fields["attack"], fields["node"] = rng.choice(members(game))
    elif kind is Leaf:
        for name in ("prices", "extra", "levels"):
            fields[name] = fields[name] * [rng.choice(factors) for _ in fields[name]]
        if fields["budget_price"]:
            fields["budget_price"] *= rng.choice(factors)
    elif kind is SiteSplit:
        fields["site"] = rng.randrange(len(game.network))
    else:
        fields["node"], fields["units"] = rng.randrange(len(game.network)), rng.randrange(4)
    return assemble(rows)


def accepted(game, certificate, budget, as_large=False):
    """Whether the certificate holds. The NumPy leaves and the plain ones must agree."""
    try:
        with patch.object(array_earnings, "BLOCK_ARCS", 3) if as_large else nullcontext():
            ours = dca.verify_bound(game, certificate, budget) == certificate.bound
    except dca.VerificationError:
        ours = False
    stored = [saved_games.encode(game)[0], as_stored(certificate, budget)]
    stored_game, stored = json.loads(json.dumps(stored, default=np.ndarray.tolist))
    try:
        check_result.Proof(check_result.SavedGame(stored_game), stored).check()
        theirs = True
    except check_result.Refusal:
        theirs = False
    assert ours == theirs
    return ours


def shows(game, bound, budget, root, objective="expected", **fields):
    """Whether the tree proves this bound, to six digits, and no more."""
    proof = dca.Certificate(bound * (1 - 1e-6), budget, root=root, objective=objective, **fields)
    more = replace(proof, bound=bound * (1 + 1e-6))
    return accepted(game, proof, budget) and not accepted(game, more, budget)
