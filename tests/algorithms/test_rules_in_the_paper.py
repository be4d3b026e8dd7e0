"""The paper's algorithms and its program honour each rule, or refuse it by name."""

import math
from dataclasses import replace

import networkx as nx
import pytest
import reference
from reference import RULES, generate
from seeds import thinned

import dca
from dca.solvers import Options, get_solver

REFUSED = {
    dca.relax: {"unit"},
    dca.bicriteria: {"minimum", "capacity", "unit"},
    dca.greedy: {"thresholds", "values"},
}


def honoured(algorithm, seed):
    """A game with some mix of the rules that the algorithm takes."""
    allowed = [rule for rule in RULES if rule not in REFUSED[algorithm]]
    return generate(seed, tuple(r for bit, r in enumerate(allowed) if seed >> bit & 1), nodes=6)


def optimum(program):
    return get_solver("highs").solve(program, Options(gap=0, presolve=False)).objective


def plain(seed, rules):
    """The first such game from this seed on whose numbers suit a solver as they are."""
    while True:
        case = generate(seed, rules, nodes=5)
        if 1 <= case.budget <= 1e3 and 1 <= max(case.values.values()) <= 1e3:
            return case
        seed += 64


@pytest.mark.parametrize("algorithm", REFUSED)
@pytest.mark.parametrize("rule", RULES)
def test_a_rule_is_taken_or_refused_by_name(algorithm, rule):
    given = {"minimum": {0: 1}, "capacity": 1, "unit": 1, "probabilities": {0: 1, 1: 3}}
    network = dca.Network.from_networkx(nx.path_graph(2))
    game = dca.Game(network, k=1, **{rule: given.get(rule, {0: {1: 0.5}})})
    if rule in REFUSED[algorithm]:
        with pytest.raises(dca.InputError, match=f"{algorithm.__name__} .* {rule}=.*call solve"):
            algorithm(game, 1)
    else:
        assert 0 < algorithm(game, 1).loss <= 2


@pytest.mark.parametrize("algorithm", REFUSED)
@pytest.mark.parametrize("seed", range(4))
def test_probabilities_change_nothing(algorithm, seed):
    case = generate(seed, ("probabilities",))
    weighted, even = (algorithm(each.game, case.budget) for each in (case, replace(case, rules={})))
    assert (weighted.loss, weighted.allocation) == (even.loss, even.allocation)


@pytest.mark.parametrize("call", [dca.relax, dca.greedy, dca.build_program])
def test_the_budget_must_cover_the_minimums(call):
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(2)), k=1, minimum=1)
    with pytest.raises(dca.InputError, match="minimums"):
        call(game, 1.5)


@pytest.mark.parametrize("seed", thinned(range(32)))
def test_the_program_has_the_games_optimum(seed):
    case = plain(seed, None)
    worst = reference.least_worst(case, case.budget)
    for prune in (False, True):
        program = dca.build_program(case.game, case.budget, prune=prune)
        assert optimum(program) == pytest.approx(worst, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "lp"])
@pytest.mark.parametrize("seed", thinned(range(32)))
def test_relax_solves_the_relaxed_program(seed, method):
    case = plain(seed, tuple(honoured(dca.relax, seed).rules))
    found = dca.relax(case.game, case.budget, method=method)
    linear = optimum(dca.build_program(case.game, case.budget, prune=False).relaxed())
    assert found.status == "optimal"
    assert (found.loss, found.lower_bound) == pytest.approx((linear, linear), rel=2e-5, abs=1e-6)
    dca.verify(case.game, dca.Strategy(case.game, found.allocation), case.budget)
    assert all(set(found.x[attack]) == set(hit) for attack, hit in case.attacks.items())
    losses = (
        sum(case.value(attack, node) * (1 - x) for node, x in found.x[attack].items())
        for attack in case.attacks
    )
    assert max(losses) == pytest.approx(found.loss, abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "lp"])
@pytest.mark.parametrize("seed", thinned(range(16)))
def test_bicriteria_keeps_its_guarantee(seed, method):
    case = honoured(dca.bicriteria, seed)
    result = dca.bicriteria(case.game, case.budget, epsilon=0.6, method=method)
    assert dca.verify(case.game, result.strategy, case.budget) == result.loss
    assert result.lower_bound <= reference.least_worst(case, case.budget) * (1 + 1e-9)
    scarce = reference.least_worst(case, 0.6 * case.budget)
    assert result.loss <= result.guarantee.loss_bound * (1 + 1e-9)
    assert result.loss <= result.guarantee.loss_factor * scarce * (1 + 1e-9)


@pytest.mark.parametrize("seed", thinned(range(48)))
def test_greedy_keeps_the_rules(seed):
    case = honoured(dca.greedy, seed)
    alone, helped = (dca.greedy(case.game, case.budget, reallocation=r) for r in (False, True))
    for result in (alone, helped):
        assert dca.verify(case.game, result.strategy, case.budget) == result.loss
    assert alone.lower_bound <= reference.least_worst(case, case.budget) * (1 + 1e-9)
    assert helped.loss <= alone.loss


def test_greedy_tops_up_the_stock_in_place():
    network = dca.Network.from_networkx(
        nx.path_graph("abc"), threshold=2.5, value={"a": 3, "b": 2, "c": 1}, weight=0.5
    )
    game = dca.Game(network, k=0, minimum={"a": 2, "b": 1}, capacity={"a": 2}, unit=1)
    result = dca.greedy(game, 6, reallocation=True)
    assert result.allocation == {"a": 2, "b": 3, "c": 0}
    assert result.strategy.response("a").transfers == {("b", "a"): 1}
    assert result.strategy.losses == {"a": 0, "b": 0, "c": 1}


@pytest.mark.parametrize("algorithm", REFUSED)
@pytest.mark.parametrize("rule", reference.DEPOT_RULES)
def test_sites_and_costs_are_refused_by_name(algorithm, rule):
    network = dca.Network.from_networkx(nx.path_graph(2))
    game = dca.Game(network, k=1, partial=rule == "transfer_cost", **{rule: 1})
    with pytest.raises(dca.InputError, match=f"{algorithm.__name__} .* {rule}=.*call solve"):
        algorithm(game, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", REFUSED)
@pytest.mark.parametrize("seed", range(4))
def test_no_limit_on_the_budget_is_as_good_as_an_ample_one(algorithm, seed):
    game = honoured(algorithm, 5 * seed).game
    ample = 1e6 * (game.network.total_threshold + sum(game.minimum.values()))
    unlimited = algorithm(game, math.inf)
    assert unlimited.loss == pytest.approx(algorithm(game, ample).loss)
    assert unlimited.budget == math.inf > sum(unlimited.allocation.values())
