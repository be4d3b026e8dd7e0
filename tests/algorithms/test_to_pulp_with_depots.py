"""The exported programs keep to max_sites, opening costs and transfer costs."""

import math

import networkx as nx
import pulp
import pytest
import reference
from reference import generate, with_depots
from seeds import seeds

import dca
from dca.solvers import Options, get_solver

OBJECTIVES = ["worst", "expected", dca.CVaR(tail=0.4), dca.CVaR(tail=0.01, weight=0.3)]


def line(**rules):
    """Each of three nodes may be hit, and the middle one reaches both others."""
    network = dca.Network.from_networkx(nx.path_graph("abc"), value=10)
    return dca.Game(network, k=0, partial=True, **rules)


@pytest.mark.parametrize("seed", seeds(84, 14))
def test_the_model_has_the_optimum_of_a_plain_program(seed, solver):
    case, objective = with_depots(generate(5 * seed, nodes=5), seed), OBJECTIVES[seed % 4]
    budget = case.budget if seed % 3 else math.inf
    model = dca.to_pulp(case.game, budget, objective=objective)
    solution, strategy = model.solve(solver), model.strategy()
    dca.verify(case.game, strategy, budget)
    stake = max(sum(case.value(a, v) for v in hit) for a, hit in case.attacks.items())
    least = pytest.approx(reference.least_risk(case, budget, objective), abs=1e-6 * stake)
    assert solution.status == "optimal"
    assert strategy.opening_cost + strategy.risk(objective) == least
    assert solution.objective == least and model.risk.value() == least
    assert model.opening_cost.value() == pytest.approx(strategy.opening_cost)


@pytest.mark.parametrize("prune", [False, True])
@pytest.mark.parametrize("seed", seeds(56, 14))
def test_the_papers_program_has_that_optimum(seed, prune):
    number = next(n for n in range(3 * seed, 10**4, 64) if _suits_a_solver(generate(n, nodes=5)))
    case = with_depots(generate(number, nodes=5), seed)
    budget = case.budget if seed % 3 else math.inf
    program = dca.build_program(case.game, budget, prune=prune)
    found = get_solver("highs").solve(program, Options(gap=0, presolve=False)).objective
    assert found == pytest.approx(reference.least_worst(case, budget), abs=1e-5)


def _suits_a_solver(case):
    return 1 <= case.budget <= 1e3 and 1 <= max(case.values.values()) <= 1e3


def test_the_expressions_count_carriage_and_opening():
    model = dca.to_pulp(line(opening_cost=4, transfer_cost=3), None, objective="expected")
    assert model.solve().objective == pytest.approx(4 + 2)
    assert model.strategy().sites == {"b"}
    assert [model.losses[attack].value() for attack in "abc"] == pytest.approx([3, 0, 3])
    assert (model.expected_loss.value(), model.opening_cost.value()) == pytest.approx((2, 4))
    assert [model.opened[node].value() for node in "abc"] == [0, 1, 0]


@pytest.mark.parametrize("rules", [{"max_sites": 3}, {"opening_cost": {"a": 1e-3}}])
def test_a_site_may_be_closed_although_it_is_free_and_unlimited(rules):
    model = dca.to_pulp(line(**rules), math.inf)
    model.problem += model.opened["b"] == 0
    model.problem += pulp.lpSum(model.opened.values()) <= 1
    model.problem.setObjective(model.expected_loss)
    assert model.solve().objective == pytest.approx(10 / 3)
    assert model.strategy().sites in ({"a"}, {"c"})


def test_a_game_without_sites_says_how_to_get_the_variables():
    model = dca.to_pulp(line(), 2)
    assert model.opening_cost.value() == 0
    with pytest.raises(dca.InputError, match=r"max_sites=len\(network\)"):
        _ = model.opened
