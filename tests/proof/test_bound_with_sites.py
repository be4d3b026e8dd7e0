"""With sites, opening costs and carriage, the check proves what is true and nothing more."""

import math
import random
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from certificates import accepted as holds
from certificates import altered, leaf, proven, shows
from seeds import seeds
from sites import FAR, drawn, posed, priced, random_leaf, towns, worth

import dca
from dca.model.certificate import AmountSplit, Certificate, SiteSplit
from dca.model.game import variant


@pytest.mark.parametrize("seed", seeds(120, 12))
def test_duals_prove_the_optimum_and_no_change_proves_more(seed):
    rng, (game, proof, best), as_large = random.Random(seed), posed(seed), seed % 5 == 0
    assert holds(game, proof, proof.budget, as_large)
    assert holds(game, proof, max(1, min(proof.budget, 20) / 2), as_large)
    false = replace(proof, bound=best + 1e-5)
    assert not holds(game, false, proof.budget, as_large)
    for step in (0.0, 0.0, 0.0, 0.0, 1.0, 0.1):
        root = altered(rng, game, proof.root, [0, 1, 1, 1.1, 0.7, 1e9, 1e-200])
        assert not holds(game, replace(false, step=step, root=root), proof.budget, as_large)


@pytest.mark.parametrize("seed", seeds(200, 30))
def test_a_leaf_proves_what_its_definition_says(seed):
    rng, (game, budget, *_) = random.Random(seed), drawn(seed)
    game, budget = variant(game, unit=0.0), min(budget, 7) / 2 + 0.3
    root = random_leaf(rng, game)
    true = float(worth(game, budget, root))
    proof = Certificate(max(0.0, true - 1e-12), budget, 0.0, root, "expected")
    assert holds(game, proof, budget, seed % 2)
    assert not holds(game, replace(proof, bound=max(0.0, true) + 1e-12), budget, seed % 2)


@pytest.mark.parametrize("seed", seeds(60, 4))
def test_estimates_and_exact_sums_agree_to_the_last_bit(seed):
    rng, (game, proof, _) = random.Random(seed), posed(seed)
    factors = rng.choice([[1], [1, 0.999], [1, 1, 1, 1e-200], [1, 1, 1e-310]])
    proof = replace(proof, root=altered(rng, game, proof.root, factors))
    best = proven(game, proof, 100.0)
    assert not best or holds(game, replace(proof, bound=best), proof.budget)
    assert not holds(game, replace(proof, bound=math.nextafter(best, math.inf)), proof.budget)


def test_only_the_most_profitable_sites_count():
    assert shows(towns(), 6, math.inf, priced(4, 4))  # each depot gains 3, and costs 2
    assert shows(towns(max_sites=1), 7, math.inf, priced(4, 4))
    assert shows(towns(max_sites=1), 7, math.inf, priced(5, 4))
    assert shows(towns(max_sites=0), 20, math.inf, priced(10, 10))
    assert shows(towns(opening_cost=5), 8, math.inf, priced(4, 4))


def test_a_minimum_makes_a_site_that_pays_and_takes_a_place():
    assert shows(towns(opening_cost=5, minimum={0: 1}), 10, math.inf, priced(4, 4))
    idle = towns(max_sites=1, minimum={0: 1}, opening_cost={0: 3})
    assert shows(idle, 8, math.inf, priced(4, 4))
    assert shows(idle, 8, math.inf, SiteSplit(1, priced(4, 4), leaf({})))


def test_a_split_on_a_site_leaves_out_only_what_cannot_occur():
    game, nothing = towns(max_sites=1), leaf({})
    first, second = priced(1, 4), priced(4, 1)
    assert shows(game, 7, math.inf, SiteSplit(0, priced(4, 4), first))
    for impossible in [
        SiteSplit(0, priced(4, 4), SiteSplit(1, first, nothing)),  # a second site
        SiteSplit(0, SiteSplit(0, priced(4, 4), nothing), SiteSplit(0, nothing, first)),
        SiteSplit(2, priced(4, 4), nothing),  # a town has no capacity
    ]:
        assert shows(game, 7, math.inf, impossible)
    for possible in [
        SiteSplit(0, nothing, first),
        SiteSplit(0, priced(4, 4), nothing),
        SiteSplit(0, SiteSplit(1, nothing, second), first),
    ]:
        assert not holds(game, Certificate(1.0, math.inf, 0.0, possible, "expected"), math.inf)


def test_a_split_on_an_amount_makes_a_site_and_a_part_of_a_unit_makes_none():
    game, nothing, both = towns(max_sites=1, unit=1), leaf({}), priced(4, 4)
    assert shows(game, 7, math.inf, AmountSplit(0, 0, both, SiteSplit(1, priced(1, 4), nothing)))
    assert shows(game, 7, math.inf, SiteSplit(0, both, AmountSplit(0, 0, priced(1, 4), both)))
    small = towns(unit=1, capacity={0: 0.9, 2: 0, 3: 0})
    assert shows(small, 7, math.inf, SiteSplit(0, both, nothing))


def test_the_budget_has_a_price_and_a_site_peaks_where_its_lines_cross():
    # One unit serves one town: 2 for the depot, 1 for carriage, and 10 for the other town.
    game = towns(max_sites=1)
    assert shows(game, 13, 1, priced(10, 10, (0.5, 0.5)))
    for levels in ((0.5, 1.5), (1.5, 0.5)):
        assert shows(game, 10, 1.5, priced(10, 10, levels, budget_price=6))
        assert shows(game, 9.5, 1.5, priced(10, 10, levels, budget_price=7))


def test_an_infinite_budget_needs_a_level_line_or_a_capacity():
    def proves_anything(game, root):
        return holds(game, Certificate(5e-324, math.inf, 0.0, root, "expected"), math.inf)

    assert shows(towns(), 6, math.inf, priced(4, 4, (0, FAR)))
    assert not proves_anything(towns(), priced(4, 4, (0, 0.5)))
    assert not proves_anything(towns(), priced(4, 4, budget_price=5e-324))
    capped = towns(capacity={0: 0.5, 1: 0.5, 2: 0, 3: 0})
    assert shows(capped, 15, math.inf, priced(10, 10, (0, 0)))


@pytest.mark.parametrize("unit", [None, 0.5])
@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_a_leaf_without_levels_ignores_the_rules_at_any_budget(objective, unit):
    rules = {"partial": False, "transfer_cost": None, "max_sites": 1, "unit": unit}
    capped, plain = towns(**rules, capacity={0: 0.5, 1: 0, 2: 0, 3: 0}), leaf({(0, 2): 10})
    bound = 10 if objective == "worst" else 5
    assert shows(capped, bound, math.inf, plain, objective)
    slight = Certificate(1e-9, math.inf, 0.0, leaf({(0, 2): 1e-300}), objective)
    assert not holds(towns(**rules), slight, math.inf)


def test_carriage_counts_by_the_weight_of_its_attack_and_of_its_twins():
    attacks, odds = (
        {"flood": [2, 3], "again": [2, 3], "calm": []},
        {"flood": 1, "again": 1, "calm": 2},
    )
    game = towns(attacks=attacks, probabilities=odds, max_sites=1)
    assert shows(game, 4.5, math.inf, priced(2.5, 2.5))
    assert shows(game, 7, math.inf, priced(4, 4, extra=np.array([1.0, 0, 0])), "worst")
    tail = dca.CVaR(tail=0.5, weight=0.5)
    assert shows(game, 5.75, math.inf, priced(3, 3, extra=np.array([0.5, 0, 0])), tail)


def test_the_tolerance_saves_carriage_too():
    game = towns(opening_cost=0)
    proof = Certificate(2 * (1 - 1.1e-8), math.inf, 0.0, priced(1, 1), "expected")
    assert holds(game, proof, math.inf)
    assert not holds(game, replace(proof, bound=2 * (1 - 0.9e-8)), math.inf)


def test_a_hit_node_may_send_its_own_stock_and_be_served_by_another():
    graph = nx.path_graph(3, nx.DiGraph)
    network = dca.Network.from_networkx(graph, threshold=1, value=10, weight=1)
    game = dca.Game(
        network, attacks={"a": [1, 2]}, partial=True, transfer_cost=1, capacity={1: 1, 2: 0}
    )
    root = replace(leaf({(0, 1): 1, (0, 2): 2}), levels=np.tile([0.5, FAR], 3))
    assert shows(game, 2, math.inf, root)


def test_the_worst_all_or_nothing_loss_is_weighed_once_the_tree_speaks_of_sites():
    network = dca.Network.from_networkx(nx.empty_graph(2), value=5)
    game = dca.Game(network, attacks={0: [0], 1: [1]}, max_sites=1)
    root = replace(leaf({(0, 0): 3, (1, 1): 3}), levels=np.full(4, FAR), extra=np.full(2, 0.5))
    assert shows(game, 2, math.inf, root, "worst")
    assert holds(game, Certificate(5.0, math.inf, 5.0, root), math.inf)
    assert not holds(game, Certificate(5.01, math.inf, 5.0, root), math.inf)
    on = [replace(leaf({(u, u): 6}), extra=np.eye(2)[u]) for u in range(2)]
    assert shows(game, 5, math.inf, SiteSplit(0, on[0], SiteSplit(1, on[1], leaf({}))), "worst")


def test_what_a_proof_with_sites_may_not_have_is_refused_even_where_no_case_leads():
    good, game = priced(4, 4), towns(unit=1)
    all_or_nothing = towns(partial=False, transfer_cost=None)
    for each, root, step, message in [
        (game, replace(good, levels=np.ones(4)), 0.0, "levels of step 2 .* must have 8 numbers"),
        (game, priced(4, 4, (1, math.inf)), 0.0, "levels of step 2 .* finite"),
        (game, priced(4, 4, (1, -1)), 0.0, "levels of step 2 .* 0 or more"),
        (game, replace(good, levels=np.ones((4, 2))), 0.0, "levels that are not a list"),
        (game, replace(good, budget_price=-1), 0.0, "budget_price in step 2 is -1"),
        (game, replace(good, budget_price="1"), 0.0, "budget_price in step 2 is '1'"),
        (game, replace(leaf({}), budget_price=1.0), 0.0, "step 2 .* budget_price, but no levels"),
        (game, SiteSplit(4, good, good), 0.0, "step 2 .* from 0 to 3 as its site"),
        (all_or_nothing, leaf({}, SiteSplit(0, good, good)), 0.0, "has parts"),
        (all_or_nothing, good, 1.0, "has a step"),
        (towns(unit=1, opening_cost=0), good, 1.0, "has a step"),
    ]:
        with pytest.raises(dca.VerificationError, match=message):
            dca.verify_bound(each, Certificate(1.0, 0.0, step, SiteSplit(2, leaf({}), root)), 0)


@pytest.mark.parametrize("size", [1e-320, 1e-160, 1e160, 1e305])
def test_numbers_whose_products_no_float_holds(size):
    network = dca.Network.from_networkx(nx.path_graph(2), threshold=size, value=8 * size, weight=1)
    rules = {"capacity": {1: 0}, "opening_cost": size, "transfer_cost": 2}
    game = dca.Game(network, attacks={"a": [1]}, partial=True, **rules)
    for price in (3, size, 1e308, sys.float_info.max):
        root = replace(leaf({(0, 1): price}), levels=np.full(4, 9 * size))
        proof = Certificate(2.9 * size, math.inf, 0.0, root, "expected")
        assert holds(game, proof, math.inf) or price != 3
        assert not holds(game, replace(proof, bound=3.1 * size), math.inf)


def test_thousands_of_full_shares_in_one_attack_give_the_same_rent():
    count = 5000
    network = dca.Network.from_networkx(nx.star_graph(count), value=9, weight=1)
    capacity = dict.fromkeys(range(1, count + 1), 0)
    game = dca.Game(network, attacks={"a": set(capacity)}, partial=True, capacity=capacity)
    root = leaf({(0, v): 1 + v / count for v in capacity})
    root = replace(root, levels=np.zeros(2 * count + 2))
    assert shows(game, root.prices.sum() - 2 * 100, 100, root)
