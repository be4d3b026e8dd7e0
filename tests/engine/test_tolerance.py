"""Runs end by a proof where the tolerance decides: at a budget's edge, or a tight ceiling."""

import random

import networkx as nx
import pytest
import reference
from certificates import accepted
from seeds import thinned

import dca
from dca.engine.bounds import proofs

SHORTFALLS = [5e-9, 0.92e-8, 0.97e-8, 1e-8, 1.0005e-8, 1.05e-8, 1.2e-8]


def apart(thresholds, values, **rules):
    graph = nx.empty_graph(len(thresholds))
    network = dca.Network.from_networkx(graph, threshold=thresholds, value=values)
    return dca.Game(network, attacks=[list(graph)], **rules)


def assert_proven(result):
    assert (result.status, result.certified) == ("optimal", True)
    assert dca.verify(result.game, result.strategy, result.budget) == result.loss
    assert accepted(result.game, result.certificate, result.budget)


@pytest.mark.parametrize("shortfall", SHORTFALLS)
@pytest.mark.parametrize("objective", ["worst", "expected"])
@pytest.mark.parametrize("needs", [[2 / 3], [1 / 7, 5.3, 1200]])
def test_a_budget_on_the_edge_of_a_need_is_decided(needs, objective, shortfall):
    game, budget = apart(needs, [9] * len(needs)), sum(needs) * (1 - shortfall)
    result = dca.solve(game, budget, objective=objective)
    assert_proven(result)
    by_hand = dca.Strategy(game, {v: need * (1 - shortfall) for v, need in enumerate(needs)})
    assert result.lower_bound <= result.loss <= min(9, dca.verify(game, by_hand, budget))
    assert result.loss == 9 or shortfall < 1.002e-8


def test_a_plan_keeps_to_the_budget_itself_when_that_will_do():
    assert dca.solve(apart([1], [4]), 0.99999999).allocation == {0: 0.99999999}


def test_an_edge_budget_also_holds_in_the_lesser_attacks():
    """Node 0 just stands, and must not be emptied for the worthless node 1."""
    network = dca.Network.from_networkx(
        nx.Graph([(0, 1), (1, 2)]), threshold=[6, 2, 9], value=[50, 0, 3]
    )
    game = dca.Game(network, attacks=[[0, 2], [0, 1]])
    result = dca.solve(game, 6 * (1 - 0.97e-8))
    assert_proven(result)
    assert result.strategy.losses == {0: 3, 1: 0}


def test_no_certificate_rules_out_what_verify_accepts_by_rounding():
    game = apart([1], [4])
    proof = dca.solve(game, 0.5).certificate
    assert dca.verify(game, dca.Strategy(game, {0: 0.99999999}), 0.99999999) == 0
    assert not accepted(game, proof, 0.99999999)


@pytest.mark.parametrize("shortfall", [3e-8, 1e-6, 1e-5])
def test_a_tiny_partial_loss_is_proven(shortfall):
    needs = [3, 40, 500]
    result = dca.solve(apart(needs, needs, partial=True), 543 * (1 - shortfall))
    assert_proven(result)
    # The two larger nodes stop a hair short at no cost, and the smallest bears the rest.
    assert result.loss == pytest.approx(543 * shortfall - 540e-8, rel=2e-3)


def uneven(seed):
    """Places worth from 1 to millions, and some dozens of small attacks."""
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(n := rng.randint(10, 30), 3 / n, seed=seed, directed=True)
    thresholds = {v: rng.randint(1, 6) for v in graph}
    values = {v: rng.choice([2, 9, 4000, 3e6]) for v in graph}
    arcs = {arc: rng.choice([0.15, 0.5, 1]) for arc in graph.edges}
    attacks = {i: rng.sample(range(n), rng.randint(1, 7)) for i in range(rng.randint(10, 40))}
    budget = round(sum(thresholds.values()) * rng.uniform(0.1, 0.4), 1)
    return reference.Case(thresholds, values, arcs, attacks, {"partial": True}, budget)


@pytest.mark.parametrize("room", [1, 1.02])
@pytest.mark.parametrize("seed", thinned(range(25)))
def test_the_least_mean_under_a_tight_ceiling_is_proven(seed, room):
    case = uneven(seed)
    ceiling = dca.solve(case.game, case.budget).loss * room
    result = dca.solve(case.game, case.budget, objective="expected", max_loss=ceiling)
    assert_proven(result)
    assert result.loss <= ceiling * (1 + 1e-9)
    assert max(step.lower_bound for step in result.history) <= result.value
    if room > 1:
        least = reference.least_expected(case, case.budget, ceiling)
        assert result.value == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("objective", ["worst", "expected"])
@pytest.mark.parametrize("passes", [0.6, 0])
def test_what_the_exact_check_refuses_is_withdrawn(objective, passes, monkeypatch):
    real = proofs.verify_bound

    def doubting(game, certificate, budget):
        if certificate.bound > 100 * passes:
            raise dca.VerificationError("too high")
        return real(game, certificate, budget)

    monkeypatch.setattr(proofs, "verify_bound", doubting)
    result = dca.solve(apart([2, 1], [100, 1]), 1, objective=objective)
    assert (result.status, result.value) == ("heuristic", 100)
    assert result.lower_bound == (50 if passes else 0)
    assert max(step.lower_bound for step in result.history) == result.lower_bound
    assert result.certified == bool(passes)
    assert "the exact check confirmed only" in result.explain()


def test_a_least_budget_loses_its_status_with_its_proof(monkeypatch):
    monkeypatch.setattr(proofs, "if_true", lambda game, certificate: None)
    for objective in ("worst", "expected"):
        result = dca.min_budget(apart([2, 1], [100, 1]), 1, objective=objective)
        assert (result.status, result.lower_bound) == ("heuristic", 0)


def test_a_budget_far_beyond_the_capacities_is_certified():
    for seed in range(40):
        case = reference.partial(reference.generate(seed, ("capacity",)))
        assert_proven(dca.solve(case.game, 1000 * case.budget, objective="expected"))


def test_a_response_that_the_last_digits_decide_is_not_called_the_best():
    network = dca.Network.from_networkx(nx.path_graph(2), threshold=[1, 0.5], value=[9, 1])
    game, allocation = dca.Game(network, attacks=[[0, 1]]), {0: 0.99999999}
    least = dca.verify(game, dca.Strategy(game, allocation), 1)
    result = dca.evaluate(game, allocation)
    assert result.lower_bound <= least == 1
    assert (result.status == "optimal") == (result.loss == least)
