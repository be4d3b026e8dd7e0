"""For every loss, objective and mix of rules, the check proves what is true and nothing more."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from certificates import accepted as holds
from certificates import altered, leaf, posed, proven, shows
from reference import least_risk
from seeds import seeds

import dca
from dca import CVaR
from dca.model.certificate import AmountSplit, Certificate, Split


@pytest.mark.parametrize("seed", seeds(66, 18))
def test_duals_prove_the_optimum_and_no_change_proves_more(seed):
    rng, (case, proof, worth), as_large = random.Random(seed), posed(seed), seed % 5 == 0
    assert holds(case.game, proof, case.budget, as_large)

    fewer = {name: rule for name, rule in case.rules.items() if rng.random() < 0.7}
    fewer["partial"] = rng.random() < 0.5
    other = replace(case, rules=fewer, budget=case.budget * rng.choice([1, 1.3]))
    tail, weight = rng.choice([0.3, 0.9, 1]), rng.choice([0, 0.4, 1])
    objective = rng.choice(["worst", "expected", CVaR(tail=tail, weight=weight)])
    ceiling = proof.max_loss and rng.choice([None, proof.max_loss * 1.2])
    for each, claim in (
        (case, proof),
        (other, replace(proof, objective=objective, max_loss=ceiling)),
    ):
        ceiling = math.inf if claim.max_loss is None else claim.max_loss
        if (optimum := least_risk(each, each.budget, claim.objective, ceiling)) is None:
            continue
        false = replace(claim, bound=optimum + 1e-8 * worth)
        assert not holds(each.game, false, each.budget, as_large)
        for step in (0.0, 0.0, worth, worth / 6, rng.choice([0.037 * worth, 1e300, 5e-324])):
            root = altered(rng, case.game, proof.root, [0, 1, 1, 1.1, 1e9, 1e-200])
            assert not holds(each.game, replace(false, step=step, root=root), each.budget, as_large)


@pytest.mark.parametrize("seed", seeds(66, 6))
def test_estimates_and_exact_sums_agree_to_the_last_bit(seed):
    rng, (case, proof, worth) = random.Random(seed), posed(seed)
    factors = rng.choice([[1], [1, 0.999], [1, 1, 1, 1e-200], [1, 1, 1e-310]])
    steps = not isinstance(proof.objective, CVaR) and (case.game.unit or not case.game.partial)
    step = rng.choice([0, worth / 64, worth / 700]) if steps else 0.0
    proof = replace(proof, step=step, root=altered(rng, case.game, proof.root, factors))
    best = proven(case.game, proof, 100 * worth)
    assert not best or holds(case.game, replace(proof, bound=best), case.budget)
    assert not holds(case.game, replace(proof, bound=math.nextafter(best, math.inf)), case.budget)


def apart(count, attacks, threshold=1, **rules):
    network = dca.Network.from_networkx(nx.empty_graph(count), threshold=threshold)
    return dca.Game(network, attacks=attacks, **rules)


def test_the_fill_takes_minimums_first_and_then_the_best_earners_up_to_capacity():
    game = apart(3, {"a": [0, 1]}, minimum={2: 1}, capacity={0: 0.5})
    # 4 must be delivered. Node 0 earns 1.5 of it, and node 2 nothing.
    proof = Certificate(1.0, 0.0, 0.0, leaf({(0, 0): 3}, leaf({(0, 1): 1})))
    assert holds(game, proof, 3.999)
    assert not holds(game, proof, 4)
    with pytest.raises(dca.InputError, match="minimum"):
        dca.verify_bound(game, proof, 0.9)


def test_units_that_are_not_exact_count_as_whole():
    proof = Certificate(1.0, 0.0, 0.0, leaf({(0, 0): 1, (0, 1): 1}))
    for threshold, enough in ((0.3, 0.6), (0.1 + 0.2, 0.6), (0.21, 0.6), (0.35, 0.1 * 8)):
        game = apart(2, {"a": [0, 1]}, threshold, unit=0.1)
        assert holds(game, proof, enough * (1 - 2e-9))
        assert not holds(game, proof, enough * (1 - 5e-10))


def test_a_step_rounds_the_expected_loss_up_to_one_that_can_occur():
    game = apart(3, {u: [u] for u in range(3)})
    proof = Certificate(2 / 3, 0.0, 0.0, leaf({(u, u): 1 / 3 for u in range(3)}), "expected")
    assert not holds(game, proof, 1.5)
    assert holds(game, replace(proof, step=1 / 3), 1.999)
    assert not holds(game, replace(proof, step=1 / 3), 2 - 1e-8)
    assert not holds(game, replace(proof, step=1 / 3, bound=math.nextafter(2 / 3, 1)), 1.5)


def test_only_an_unnamed_twin_adds_its_probability():
    attacks, first = {"a": [0], "b": [0, 1], "c": [0], "d": [0]}, leaf({(0, 0): 9})
    game = apart(2, attacks, values={"b": {1: 0}}, thresholds={"d": {0: 2}})
    for root in (first, leaf({(0, 0): 9, (2, 0): 9})):
        assert holds(game, Certificate(0.75, 0.0, 0.0, root, "expected"), 0)
        assert not holds(game, Certificate(0.76, 0.0, 0.0, root, "expected"), 0)


def test_an_expected_proof_has_no_parts_and_an_objective_has_two_names():
    game, priced = apart(1, {"a": [0]}), leaf({(0, 0): 2})
    proof = Certificate(2.0, 0.0, 0.0, leaf({}, priced, priced), "expected")
    with pytest.raises(dca.VerificationError, match=r"step 0 .* has parts"):
        dca.verify_bound(game, proof, 0)
    with pytest.raises(dca.VerificationError, match="objective is 'mean'"):
        dca.verify_bound(game, replace(proof, objective="mean"), 0)


def weighed(prices, *extra):
    return replace(leaf(prices), extra=np.array(extra, float))


def test_the_weights_must_be_in_the_objectives_set():
    losses, odds = [5, 4, 6, 2], [0.125, 0.25, 0.25, 0.375]
    game = apart(
        1,
        {u: [0] for u in range(4)},
        values={u: {0: loss} for u, loss in enumerate(losses)},
        probabilities=dict(enumerate(odds)),
    )
    prices, half = {(u, 0): 9 for u in range(4)}, CVaR(tail=0.5)
    assert shows(game, 5.25, 0, weighed(prices, 0.25, 0.25, 0.5, 0), half)
    blend = CVaR(tail=0.5, weight=0.5)
    assert shows(game, (5.25 + 3.875) / 2, 0, weighed(prices, 0.125, 0.125, 0.25, 0), blend)
    more = math.nextafter(0.25, 1)
    for extra in [(more, 0, 0.5, 0), (0.25, more, 0.5, 0), (0.25, 0.25, 0.5, 5e-324)]:
        proof = Certificate(1.0, 0.0, 0.0, weighed(prices, *extra), half)
        assert not holds(game, proof, 0)
        with pytest.raises(dca.VerificationError, match=r"step 0 .* does not allow"):
            dca.verify_bound(game, proof, 0)
        assert holds(game, replace(proof, max_loss=6.0), 0)


def test_the_weights_of_the_worst_partial_loss_sum_to_at_most_1():
    game, prices = apart(1, {"a": [0], "b": [0]}, partial=True), {(0, 0): 9, (1, 0): 9}
    assert shows(game, 1, 0, weighed(prices, 0.5, 0.5), "worst")
    assert not holds(game, Certificate(1.05, 0.0, 0.0, weighed(prices, 0.5, 0.6)), 0)


def test_a_node_that_is_short_has_not_lost_all_its_value():
    game, defended = apart(1, {"a": [0]}, partial=True), leaf({(0, 0): 9})
    assert shows(game, 0.5, 0.5, Split(0, 0, defended, leaf({(0, 0): 1})), "expected")
    unpriced = Certificate(0.1, 0.5, 0.0, Split(0, 0, defended, leaf({})), "expected")
    assert not holds(game, unpriced, 0.5)


def test_a_split_on_an_amount_leaves_out_no_amount():
    game = apart(1, {"a": [0]}, 2, unit=1)
    proof = Certificate(1.0, 0.0, 0.0, AmountSplit(0, 1, leaf({(0, 0): 1}), leaf({})))
    assert holds(game, proof, 1)
    assert not holds(game, proof, 2)


def test_twins_pool_their_room_in_the_tail_and_an_impossible_attack_has_none():
    attacks = {"never": [0], "a": [0], "b": [0], "other": [1], "calm": []}
    game = apart(2, attacks, probabilities={"never": 0, "a": 1, "b": 1, "other": 0, "calm": 6})
    half = CVaR(tail=0.5)
    assert shows(game, 0.5, 0, weighed({(0, 0): 9}, 0.5, 0, 0, 0, 0), half)
    for root in [
        weighed({(0, 0): 9}, 0.51, 0, 0, 0, 0),
        weighed({(0, 0): 9}, 0.5, 0, 0.25, 0, 0),  # b keeps its own
        weighed({(0, 0): 9, (3, 1): 9}, 0.5, 0, 0, 0.01, 0),
    ]:
        assert not holds(game, Certificate(0.1, 0.0, 0.0, root, half), 0)


def test_a_ceiling_binds_an_impossible_attack_and_may_rule_out_every_strategy():
    game = apart(2, {"a": [0], "b": [1]}, probabilities={"a": 1, "b": 0}, partial=True)
    root = weighed({(0, 0): 1, (1, 1): 1}, 0, 1)
    assert shows(game, 0.75, 1, root, "expected", max_loss=0.25)
    root = weighed({(1, 1): 1e9}, 0, 1e9)
    assert holds(game, Certificate(1e6, 0.5, 0.0, root, "expected", 0.25), 0.5)


def test_a_loss_that_only_rounding_puts_above_the_ceiling_is_not_ruled_out():
    game = apart(2, {"a": [0, 1]}, values={"a": {0: 0.1, 1: 0.2}})
    proof = Certificate(1.0, 0.0, 0.0, weighed({(0, 0): 1e30, (0, 1): 1e30}, 1e25), "expected")
    for ceiling in (0.3, 0.3 * (1 - 0.9e-9)):
        assert not holds(game, replace(proof, max_loss=ceiling), 0)
    assert holds(game, replace(proof, max_loss=0.3 * (1 - 1.1e-9)), 0)


@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_the_last_unit_saves_only_what_is_left(objective):
    game = apart(1, {"a": [0]}, 2.5, values={"a": {0: 5}}, unit=1, partial=True)
    extra = [1] * (objective == "worst")
    for budget, price, loss in [(1, 2, 3), (2, 2, 1), (2, 1, 1)]:
        assert shows(game, loss, budget, weighed({(0, 0): price}, *extra), objective)
    weak = weighed({(0, 0): 1.6}, *extra)  # it shows 2.6, which a step makes 3
    assert holds(game, Certificate(3.0, 1.0, 1.0, weak, objective), 1)
    for step in (0.0, 1.0, 2.0, 2.5, 5.0):
        assert not holds(game, Certificate(3.01, 1.0, step, weak, objective), 1)


@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_an_arc_carries_only_whole_units(objective):
    def star(**rules):
        network = dca.Network.from_networkx(nx.path_graph(2), threshold=2, weight=0.45)
        return dca.Game(network, attacks={"a": [1]}, capacity={1: 0}, **rules)

    proof = Certificate(0.1, 4.0, 0.0, leaf({(0, 1): 0.5}), objective)
    assert holds(star(unit=1), proof, 2)  # no arc carries anything
    free = star(unit=1)
    pinned = AmountSplit(0, 3, AmountSplit(0, 2, proof.root, proof.root), proof.root)
    split = replace(proof, bound=0.49, root=pinned)
    assert holds(free, split, 4)  # 4 units send 1, not 1.8
    assert not holds(free, split, 5)
    assert not holds(star(), split, 4)
    if objective == "expected":
        assert not holds(free, replace(split, root=proof.root), 4)


@pytest.mark.parametrize(("weight", "held", "sent"), [(0.4, 3, 1), (0.3, 10, 3)])
def test_rounding_takes_no_whole_unit_from_an_arc(weight, held, sent):
    network = dca.Network.from_networkx(nx.path_graph(2), threshold=sent, weight=weight)
    game = dca.Game(network, attacks={"a": [1]}, unit=1, minimum={0: held}, capacity={1: 0})
    assert dca.verify(game, dca.Strategy(game, {0: held}, {"a": {(0, 1): sent}}), held) == 0
    assert not holds(game, Certificate(1.0, held, 0.0, leaf({(0, 1): 1})), held)


def test_what_a_kind_of_proof_may_not_have_is_refused_even_where_no_case_leads():
    good, attacks = leaf({(0, 0): 9}), {"a": [0, 1]}
    whole, partial = apart(2, attacks, unit=1), apart(2, attacks, partial=True)
    both = apart(2, attacks, partial=True, unit=1)

    def aside(step):
        return AmountSplit(0, 5, good, step)

    for game, root, objective, step, message in [
        (whole, aside(weighed({}, 1)), "worst", 0.0, "no use for"),
        (whole, aside(leaf({}, good)), "expected", 0.0, "has parts"),
        (
            whole,
            aside(weighed({}, 1, 1)),
            "expected",
            0.0,
            "extra weights of step 2 .* must have 1 number",
        ),
        (whole, aside(weighed({}, -1)), "expected", 0.0, "extra weights of step 2 .* 0 or more"),
        (whole, leaf({}, aside(good)), "worst", 0.0, "inside a part"),
        (whole, AmountSplit(0, -1, good, good), "worst", 0.0, "as its units"),
        (whole, good, CVaR(tail=1, weight=0), 1.0, "has a step"),
        (partial, good, "expected", 1.0, "has a step"),
        (partial, aside(good), "expected", 0.0, "has no unit"),
        (both, Split(0, 0, good, good), "expected", 0.0, "losses are partial"),
    ]:
        proof = Certificate(0.5, 0.0, step, root, objective)
        assert not holds(game, proof, 0)
        with pytest.raises(dca.VerificationError, match=message):
            dca.verify_bound(game, proof, 0)


@pytest.mark.parametrize("size", [1e-320, 1e-160, 1e160, 1e305])
def test_numbers_whose_products_no_float_holds(size):
    game = apart(1, {"a": [0]}, 4 * size, values={"a": {0: 8 * size}}, partial=True)
    assert holds(game, Certificate(5.9 * size, size, 0.0, leaf({(0, 0): 2}), "expected"), size)
    for price in (2, size, 1e308):
        proof = Certificate(6.1 * size, size, 0.0, leaf({(0, 0): price}), "expected")
        assert not holds(game, proof, size)


def test_a_large_leaf_is_judged_alike_in_any_order_and_any_blocks(monkeypatch):
    monkeypatch.setattr("dca.proof.array_leaves.BLOCK_PAIRS", 500)
    monkeypatch.setattr("dca.proof.array_game.BLOCK_PAIRS", 500)
    rng = np.random.default_rng(0)
    network = dca.datasets.randomize(nx.gnm_random_graph(40, 120, seed=0))
    attacks = {u: rng.choice(40, 30, replace=False).tolist() for u in range(60)}
    game = dca.Game(network, attacks=attacks, partial=True)
    pairs = rng.permutation([(u, v) for u, hit in attacks.items() for v in hit]).tolist()
    root = leaf({(u, v): 10 ** rng.uniform(-30, -3) for u, v in pairs})
    proof = Certificate(1e-9, 1.0, 0.0, root, "expected")
    best = proven(game, proof, 100.0, floats=2**32)
    assert best > 0.1
    assert holds(game, replace(proof, bound=best), 1, as_large=True)
    assert not holds(game, replace(proof, bound=best * (1 + 2**-19)), 1)
