"""Units that are decimals, and amounts of billions of units."""

import random
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
import reference
from certificates import accepted
from seeds import seeds

import dca
from dca import check_result

OLD = Path(__file__).parents[1] / "io" / "saving" / "past_its_limits.json"


def in_cents(**rules):
    network = dca.Network.from_networkx(nx.path_graph(2), threshold=[0, 8e7], weight=0.5)
    return dca.Game(network, attacks=[[1]], unit=0.01, partial=True, **rules)


@pytest.mark.parametrize("unit", [0.1, 0.01, 0.05])
@pytest.mark.parametrize("objective", ["worst", "expected"])
@pytest.mark.parametrize("seed", seeds(6, 2))
def test_partial_losses_in_decimal_units_are_certified(seed, objective, unit):
    rng = random.Random(seed)
    needs = {v: rng.choice([7, 30, 450, 2000]) for v in range(4)}
    attacks = {i: rng.sample(range(4), rng.randint(1, 3)) for i in range(3)}
    rules = {"unit": unit, "partial": True}
    case = reference.Case(needs, needs, {(0, 1): 1, (2, 3): 1}, attacks, rules)
    budget = rng.randint(1, max(needs.values()) - 1)
    result = dca.solve(case.game, budget, objective=objective)
    assert (result.status, result.certified) == ("optimal", True)
    assert accepted(case.game, result.certificate, budget)
    assert result.value == pytest.approx(reference.least_risk(case, budget, objective))


@pytest.mark.parametrize("objective", ["expected", dca.CVaR(tail=0.3, weight=0.5)])
@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("seed", seeds(10, 2))
def test_the_least_budget_for_no_loss_is_certified_for_every_objective(seed, partial, objective):
    case = reference.generate(seed, ("unit",), 5)
    case = replace(case, rules=case.rules | {"partial": partial})
    result = dca.min_budget(case.game, objective=objective)
    assert result.budget == pytest.approx(reference.least_budget(case, 0, objective))
    assert result.certified == dca.min_budget(case.game).certified
    if result.certificate is not None:
        assert accepted(case.game, result.certificate, result.certificate.budget)


def test_a_single_cent_under_a_large_need_is_proven_too_little():
    network = dca.Network.from_networkx(nx.empty_graph(3), threshold=900_000)
    game = dca.Game(network, attacks=[[0, 1, 2]], unit=0.01)
    result = dca.solve(game, 2_699_999.99)
    assert (result.loss, result.status, result.certified) == (1, "optimal", True)


def test_billions_of_units_keep_to_every_limit():
    assert dca.solve(in_cents(capacity={1: 0}), 6e7).allocation == {0: 6e7, 1: 0}
    result = dca.solve(in_cents(capacity={0: 5e7, 1: 3e7}), 9e7)
    assert result.allocation == {0: 5e7, 1: 3e7}
    assert result.strategy.response(0).transfers == {(0, 1): 2.5e7}
    assert dca.min_budget(in_cents(minimum=9e7)).allocation == {0: 9e7, 1: 9e7}


@pytest.mark.parametrize(
    ("rules", "allocation", "sent", "message"),
    [
        ({}, {1: 7e7 + 0.01}, 0, "above the budget"),
        ({"capacity": 5e7}, {1: 5e7 + 0.01}, 0, "above its capacity"),
        ({"minimum": {1: 5e7}}, {1: 5e7 - 0.01}, 0, "below its minimum"),
        ({}, {0: 6e7}, 3e7 + 0.01, "that edge carries"),
        ({}, {0: 6e7 + 0.004}, 0, "not a whole multiple"),
    ],
)
def test_verify_sees_one_unit_among_billions(rules, allocation, sent, message):
    game = in_cents(**rules)
    with pytest.raises(dca.VerificationError, match=message):
        dca.verify(game, dca.Strategy(game, allocation, {0: {(0, 1): sent}}), 7e7)


def test_a_saved_plan_that_passes_its_limits_opens_but_does_not_verify():
    result = dca.load(OLD)
    assert result.allocation == {0: 30_000_000.03, 1: 40_000_000.04}
    with pytest.raises(dca.VerificationError, match="above the budget"):
        dca.verify(result.game, result.strategy, result.budget)
    assert check_result.main([str(OLD)]) == 1


@pytest.mark.parametrize("objective", ["worst", "expected"])
def test_a_least_budget_in_billions_of_units_meets_its_target(objective):
    game = in_cents(minimum={0: 5e7})
    result = dca.min_budget(game, 0.25, objective=objective)
    assert dca.verify(game, result.strategy, result.budget) <= 0.25 * (1 + 1e-12)
    assert result.lower_bound <= 8.5e7 <= result.budget <= 8.5e7 * (1 + 1e-4)
    assert result.certified
