"""The check accepts exactly what the definition allows, and never a false bound."""

import copy
import math
import pickle
import random
import sys
from dataclasses import replace

import games
import networkx as nx
import numpy as np
import pytest
from brute_force import BruteForce
from certificates import accepted, altered, from_duals, leaf, members, reach
from saved_files import report
from seeds import seeds

import dca
from dca import check_result
from dca.check_result import Knapsack
from dca.model import certificate as certificates
from dca.model import whole_units
from dca.model.certificate import Certificate, Leaf, Split


def random_tree(rng, pairs, free, spread, depth=3):
    if depth and free and rng.random() < 0.5:
        pair = rng.choice(free)
        rest = [other for other in free if other != pair]
        return Split(*pair, *(random_tree(rng, pairs, rest, spread, depth - 1) for _ in "ab"))
    attacks = {rng.choice(pairs)[0] for _ in range(3)}
    prices = {
        pair: rng.choice([0, 1, 1, rng.random()]) * 10.0 ** rng.randint(-spread, spread)
        for pair in rng.sample(pairs, len(pairs))
        if pair[0] in attacks
    }
    count = rng.choice([0, 1, 2]) if depth else 0
    return leaf(prices, *(random_tree(rng, pairs, free, spread, depth - 1) for _ in range(count)))


@pytest.mark.parametrize("seed", seeds(120, 30))
def test_a_random_tree_holds_up_to_its_reach_and_not_one_float_further(seed):
    rng, case = random.Random(seed), games.small(seed % 60)
    pairs, values = members(case.game), [*case.game.network.values.values()]
    root = random_tree(rng, pairs, pairs, rng.choice([0, 0, 2, 300]))
    bound = rng.choice([rng.choice(values), rng.uniform(0, 2) * max(values)]) or 0.5
    proof = Certificate(bound, 0.0, rng.choice([0.0, 0.0, 1.0, 0.3]), root)
    limit = reach(case.game, proof)
    for budget in (0.0, math.nextafter(limit, 0), float(limit), math.nextafter(limit, math.inf)):
        assert accepted(case.game, proof, budget, as_large=(seed + seed // 60) % 2) == (
            budget < limit
        )
    assert limit <= case.truth.least_budget(bound * (1 - 1e-8)) * (1 + 1e-9) + 1e-12


@pytest.mark.parametrize("seed", seeds(30, 8))
def test_no_change_to_a_tight_certificate_or_its_game_proves_too_much(seed):
    rng, (graph, game, budget, _) = random.Random(seed), games.small(seed)
    optimum = games.optimum(seed)
    proof = from_duals(game, optimum * (1 - 1e-11), budget * 0.999)
    assert accepted(game, proof, proof.budget)
    for step in (0.0, 1.0, 0.01, 1e300, 5e-324):
        assert not accepted(game, replace(proof, bound=optimum + 1e-6, step=step), budget * 1.001)
    if optimum == 0:
        return
    enough = games.small(seed).truth.least_budget(optimum * (1 - 1e-8))
    assert not accepted(game, proof, enough)
    for _ in range(5):
        root = altered(rng, game, proof.root, [0, 1, 1, 1.01, -1, 1e-200])
        assert not accepted(game, replace(proof, root=root), enough)
    other = graph.copy()
    other.nodes[rng.choice([*other])][rng.choice(["threshold", "value"])] *= rng.choice([0, 0.9, 2])
    for edge in other.edges:
        other.edges[edge]["weight"] **= rng.choice([1, 1, 0.5])
    enough = BruteForce(other, game.k).least_budget(optimum * (1 - 1e-8))
    assert not accepted(games.uniform(other, game.k), proof, enough)


@pytest.mark.parametrize("seed", seeds(60, 24))
def test_whole_knapsacks_equal_enumeration(seed):
    rng = random.Random(seed)
    top, count = rng.choice([5, 100, 10**15]), 17 if seed % 10 == 0 else rng.randint(1, 12)
    sizes = [rng.randint(0, top) for _ in range(count)]
    gain = [lambda size: size, lambda size: 6 * (size + top // 5), lambda _: rng.randint(0, top)]
    items, room = [(size, gain[seed % 3](size)) for size in sizes], rng.randint(0, sum(sizes))
    packings = np.zeros((1, 2), np.int64)
    for item in items:
        packings = np.vstack([packings, packings + item])
    best = int(packings[packings[:, 0] <= room, 1].max())
    for enough in (0, best - 1, best + 1):
        knapsack = Knapsack(items, room)
        assert knapsack.bound >= best
        assert knapsack.tighten(enough, 2**17)
        assert best <= knapsack.bound <= max(best, enough)
    hurried = Knapsack(items, room)
    hurried.tighten(0, 3)
    assert hurried.bound >= best


def test_the_checker_counts_units_as_the_model_does():
    """It must run alone, so it states the model's tolerances again."""
    shares = [1 + sign * 10.0**-k * x for sign in (1, -1) for k in range(7, 15) for x in (0.9, 1.1)]
    for units in (count * share for count in (1, 3, 10**6, 10**9) for share in shares):
        for name in ("within", "reaching", "defending"):
            assert getattr(check_result, name)(units) == getattr(whole_units, name)(units, 1.0)


PATH = games.uniform(nx.path_graph(3), 1)
PRICES = {(1, 0): 1, (1, 1): 1, (1, 2): 1}
GOOD = leaf(PRICES)


def doubled(times):
    step = GOOD
    for _ in range(times):
        step = leaf({}, step, step)
    return step


def cyclic():
    step = leaf(PRICES)
    object.__setattr__(step, "parts", (step,))
    return step


MALFORMED = {
    "has the price -1.0": {"root": leaf(PRICES | {(0, 0): -1})},
    "has the price nan": {"root": leaf(PRICES | {(0, 0): math.nan})},
    "has the price inf": {"root": leaf(PRICES | {(0, 0): math.inf})},
    "prices node 0 in attack 1 twice": {"root": Leaf([1, 1], [0, 0], [1.0, 1.0])},
    "prices node 2 in attack 0, which does not hit": {"root": leaf(PRICES | {(0, 2): 1})},
    "attacks that are not from 0 to 2": {"root": leaf({(-2, 0): 1})},
    "nodes that are not from 0 to 2": {"root": leaf({(1, 3): 1})},
    "nodes that are not a list": {"root": replace(GOOD, nodes=GOOD.nodes + 0.5)},
    "prices that are not a list": {"root": replace(GOOD, prices=np.array(["1", "1", "1"]))},
    "different lengths": {"root": replace(GOOD, prices=np.ones(2))},
    "as its parts": {"root": replace(GOOD, parts=None)},
    "step 2 .* is a NoneType": {"root": Split(1, 0, GOOD, None)},
    "from 0 to 2 as its node": {"root": Split(1, True, GOOD, GOOD)},
    "from 0 to 2 as its attack": {"root": Split(-1, 1, GOOD, GOOD)},
    "splits on node 2 in attack 0": {"root": Split(0, 2, GOOD, GOOD)},
    "step 2 .* splits again": {"root": Split(1, 0, leaf({}, Split(1, 0, GOOD, GOOD)), GOOD)},
    "keep recurring": {"root": doubled(100)},
    "is no tree": {"root": cyclic()},
    "has no root": {"root": None},
    "bound is nan": {"bound": math.nan},
    "bound is '1'": {"bound": "1"},
    "step is -1": {"step": -1.0},
    "step 2 .* do not rule out": {"bound": 2.0, "root": Split(1, 0, GOOD, leaf({}))},
}


@pytest.mark.parametrize("message", MALFORMED)
def test_a_wrong_field_is_named(message):
    proof = Certificate(1.0, 1.0, 0.0, GOOD)
    assert dca.verify_bound(PATH, proof, 1) == 1
    wrong = replace(proof, **MALFORMED[message])
    with pytest.raises(dca.VerificationError, match=message):
        dca.verify_bound(PATH, wrong, 1)
    assert repr(wrong).isascii()


def test_the_budget_asked_about_counts_and_not_the_recorded_one():
    assert dca.verify_bound(PATH, Certificate(1.0, 0.0, 0.0, GOOD), 2.9) == 1
    assert not accepted(PATH, Certificate(1.0, 99.0, 0.0, GOOD), 3 * (1 - 0.9e-8))
    assert accepted(PATH, Certificate(0.0, 0.0), 99.0)


def test_parts_do_not_see_each_others_splits():
    # Either node may be the one that is lost. Only a shared split knows that one must be kept.
    pair = dca.Game(dca.Network.from_networkx(nx.empty_graph(2)), attacks={"both": [0, 1]})
    first, second = (Split(0, v, leaf({(0, v): 1}), leaf({})) for v in (0, 1))
    assert not accepted(pair, Certificate(2.0, 0.5, 0.0, leaf({}, first, second)), 0.5)
    shared = replace(first, lost=leaf({}, second))
    assert accepted(pair, Certificate(2.0, 0.5, 0.0, shared), 0.5)


def test_a_deep_tree_is_checked_copied_shown_and_saved(tmp_path):
    n = sys.getrecursionlimit() + 200
    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(n)), attacks={"all": range(n)})
    root = leaf({(0, 0): 1})
    for node in range(n):
        root = Split(0, node, root, leaf({}))
    proof = copy.deepcopy(pickle.loads(pickle.dumps(Certificate(1.0, 0.5, 0.0, root))))
    assert repr(proof) == f"<Certificate: bound 1, budget 0.5, {n + 1:,} leaves, 1 price>"
    result = replace(dca.greedy(game, 0.5), lower_bound=1.0, certificate=proof)
    dca.save(result, tmp_path / "deep.json")
    assert dca.load(tmp_path / "deep.json").certified
    assert "Bound proven" in report(tmp_path / "deep.json")


@pytest.mark.parametrize(("limit", "noun"), [("MAX_STEPS", "steps"), ("MAX_PRICES", "prices")])
def test_an_oversized_tree_is_refused(limit, noun, monkeypatch):
    home = certificates if noun == "steps" else check_result
    monkeypatch.setattr(home, limit, 2)
    with pytest.raises(dca.VerificationError, match=f"more than 2 {noun}"):
        dca.verify_bound(PATH, Certificate(1.0, 1.0, 0.0, doubled(1)), 1)


def test_certified_means_that_the_certificate_covers_the_bound():
    result = replace(dca.solve(PATH, 2), certificate=Certificate(1.0, 2.0, 0.0, GOOD))
    assert result.certified
    assert result.explain().endswith("was checked in exact arithmetic.")
    for change in [{"certificate": None}, {"lower_bound": 1.001}, {"budget": 2.001}]:
        assert not replace(result, **change).certified
    assert not replace(result, method="evaluate").certified
    least = replace(dca.min_budget(PATH), certificate=Certificate(1.0, 3 - 6e-8, 0.0, GOOD))
    assert least.certified
    assert not replace(least, target=1.0).certified
    assert not replace(least, lower_bound=3.000001).certified
    assert not replace(least, lower_bound=0.0).certified
    assert not replace(result, lower_bound=0.0).certified
