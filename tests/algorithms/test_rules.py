"""Every call under the rules, against a plain MILP that shares no code with them.

A seed's last six bits choose its rules, so each run of 64 seeds has every mix. `solve` meets
them all, and the other calls every third.
"""

import math
import random

import networkx as nx
import pytest
import reference
from reference import generate
from seeds import thinned

import dca

EXACT = {"gap": 0, "time_limit": 20}


def small(seed):
    return generate(seed, nodes=random.Random(seed).choice([5, 5, 6, 7]))


def method_of(seed):
    """Each method meets each rule, with and without each other."""
    return "milp" if seed.bit_count() % 2 else "auto"


def sound(case, result, optimum):
    """The result is what it says, its bound is true, and it reaches the optimum."""
    assert dca.verify(case.game, result.strategy, result.budget) == result.loss
    assert result.expected_loss == pytest.approx(case.mean(result.strategy.losses))
    found = result.loss if result.objective == "worst" else result.expected_loss
    assert result.lower_bound <= optimum * (1 + 1e-9)
    if result.certificate is not None:
        proven = dca.verify_bound(case.game, result.certificate, result.budget)
        assert proven <= optimum * (1 + 1e-9)
        assert not result.certified or proven >= result.lower_bound * (1 - 1e-9)
    assert (result.status, found) == ("optimal", pytest.approx(optimum, rel=1e-5, abs=0))


def least(case, budget, objective):
    best = reference.least_worst if objective == "worst" else reference.least_expected
    return best(case, budget)


@pytest.mark.parametrize("seed", thinned(range(64)))
@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_solve(seed, objective):
    case = small(seed)
    optimum = least(case, case.budget, objective)
    for method in ("auto", "milp"):
        result = dca.solve(case.game, case.budget, objective=objective, method=method, **EXACT)
        sound(case, result, optimum)


@pytest.mark.parametrize("seed", [119, 173, 325, 348])
def test_whole_units_with_real_values_are_proven(seed):
    """Fractions of units would lose less, and there is no step at which halving could end."""
    case = generate(seed)
    result = dca.solve(case.game, case.budget, polish=False, **EXACT)
    sound(case, result, reference.least_worst(case, case.budget))


@pytest.mark.parametrize("seed", thinned(range(64, 128, 3)))
def test_the_second_pass_keeps_the_worst_loss(seed):
    case = small(seed)
    quick, polished = (dca.solve(case.game, case.budget, polish=p, **EXACT) for p in (False, True))
    for result in (quick, polished):
        sound(case, result, reference.least_worst(case, case.budget))
    mean = reference.least_expected(case, case.budget, polished.loss)
    assert mean * (1 - 1e-9) <= polished.expected_loss <= quick.expected_loss * (1 + 1e-9)


@pytest.mark.parametrize("seed", thinned(range(128, 192, 3)))
def test_frontier(seed):
    case, objective = small(seed), "expected" if seed % 5 < 2 else "worst"
    budgets = [case.budget * share for share in (1, 1.2345, 1.7891)]
    for result in dca.frontier(case.game, budgets, objective=objective, **EXACT):
        sound(case, result, least(case, result.budget, objective))


@pytest.mark.parametrize("seed", thinned(range(192, 256, 3)))
def test_min_budget(seed, tmp_path):
    case = small(seed)
    most = max(sum(case.value(attack, v) for v in hit) for attack, hit in case.attacks.items())
    loss = most * random.Random(-seed).uniform(0, 0.7)
    need = reference.least_budget(case, loss)
    if need == math.inf:
        with pytest.raises(dca.InputError, match="capacit"):
            dca.min_budget(case.game, loss, method=method_of(seed), **EXACT)
        return
    result = dca.min_budget(case.game, loss, method=method_of(seed), **EXACT)
    assert dca.verify(case.game, result.strategy, result.budget) == result.loss <= loss
    assert result.lower_bound <= need * (1 + 1e-7)
    assert (result.status, result.budget) == ("optimal", pytest.approx(need, rel=1e-5, abs=0))
    if (proof := result.certificate) is not None:
        proven = dca.verify_bound(case.game, proof, proof.budget)
        assert proven == 0 or (proven > loss and proof.budget < need)
    dca.save(result, tmp_path / "plan.json")
    assert dca.load(tmp_path / "plan.json").certified == result.certified


@pytest.mark.parametrize("seed", thinned(range(256, 320, 3)))
def test_perfect_strategy(seed):
    case, method = small(seed), method_of(seed)
    need = reference.least_budget(case)
    if need == math.inf:
        assert dca.perfect_strategy(case.game, 1000 * case.budget, method=method) is None
        with pytest.raises(dca.InputError, match="capacit"):
            dca.min_budget(case.game, method=method)
        return
    assert dca.min_budget(case.game, method=method).budget == pytest.approx(need, rel=1e-6, abs=0)
    strategy = dca.perfect_strategy(case.game, need * 1.0001, method=method)
    assert dca.verify(case.game, strategy, need * 1.0001) == 0
    if need * 0.9999 > reference.least_budget(case, math.inf):
        assert dca.perfect_strategy(case.game, need * 0.9999, method=method) is None


def test_a_budget_that_the_minimums_take_has_a_certificate():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=0, minimum=2)
    result = dca.min_budget(game)
    for proof in (result.certificate, dca.certify(result)):
        assert (dca.verify_bound(game, proof, proof.budget), proof.budget) == (0, 6)


def some_allocation(case, rng):
    """One that keeps the rules."""
    unit, allocation = case.rules.get("unit"), {}
    typical = max(case.threshold(attack, v) for attack, hit in case.attacks.items() for v in hit)
    for node in case.thresholds:
        low, high = case.limits(node)
        amount = typical * rng.choice([0, 1, 1]) * rng.random() ** 2
        if unit:
            low = math.ceil(round(low / unit, 7))
            high = high if high == math.inf else math.floor(round(high / unit, 7))
            amount = round(amount / unit)
        allocation[node] = min(max(amount, low), high) * (unit or 1)
    return allocation


@pytest.mark.parametrize("seed", thinned(range(320, 384, 3)))
def test_best_responses(seed):
    case, method = generate(seed), method_of(seed)
    allocation = some_allocation(case, random.Random(seed))
    best = {attack: reference.best_response(case, allocation, attack) for attack in case.attacks}
    result = dca.evaluate(case.game, allocation, method=method)
    assert dca.verify(case.game, result.strategy, sum(allocation.values())) == result.loss
    assert result.loss == pytest.approx(max(best.values()), rel=1e-5, abs=0)
    assert result.lower_bound <= max(best.values()) * (1 + 1e-9)
    assert result.strategy.losses == pytest.approx(best, rel=1e-5, abs=0)
    for attack, loss in best.items():
        response = dca.reallocate(case.game, allocation, attack, method=method)
        assert response.loss == pytest.approx(loss, rel=1e-5, abs=0)
        alone = dca.Strategy(case.game, allocation, {attack: response.transfers})
        dca.verify(case.game, alone, sum(allocation.values()))
