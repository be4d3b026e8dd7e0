"""Solving a game's PuLP problem is safe by default."""

import copy
import math

import networkx as nx
import numpy as np
import pulp
import pytest
import reference
from reference import generate
from seeds import seeds

import dca


def trap():
    """HiGHS's presolve finds 3, where defending one hit node loses 2."""
    graph = nx.Graph()
    for node, threshold in enumerate((1, 1, 1, 367, 1, 542, 395)):
        graph.add_node(node, threshold=1000 * threshold, value=1)
    graph.add_weighted_edges_from([(2, 3, 1e-6), (4, 5, 0.5), (5, 6, 0.001)])
    game = dca.Game(dca.Network.from_networkx(graph), attacks={"a": [3, 5, 6]})
    return dca.to_pulp(game, 468_500)


def apart(value=1):
    """Three nodes that each need 1, all hit at once."""
    network = dca.Network.from_networkx(nx.empty_graph(3), threshold=1, value=value)
    return dca.to_pulp(dca.Game(network, attacks={"a": range(3)}), 2)


@pytest.mark.parametrize("solver", ["highs", "cbc", pulp.HiGHS(msg=False, presolve="on")])
def test_presolve_has_no_say(solver):
    model = trap()
    solution = model.solve(solver, time_limit=60)
    assert solution.status == "optimal"
    assert (solution.objective, solution.bound, model.loss.value()) == pytest.approx((2, 2, 2))
    assert model.strategy().losses["a"] == 2


def test_pulps_own_calls_are_safe_and_leave_the_solver_alone():
    solver = pulp.HiGHS(msg=False)
    before = copy.deepcopy(vars(solver))
    first, second = trap(), trap()
    first.problem.solve(solver)
    second.problem.sequentialSolve([second.problem.objective], solver=solver)
    assert [first.loss.value(), second.loss.value()] == pytest.approx([2, 2])
    assert vars(solver) == before and first.problem.solver is solver


def test_a_presolve_that_the_user_set_stays():
    model = apart()
    model.problem.solve(pulp.HiGHS(msg=False, presolve="on"))
    assert model.problem.solverModel.getOptions().presolve == "on"


@pytest.mark.parametrize("seed", [*range(0, 64, 5), 1040, 1050])
def test_both_objectives_have_the_games_optimum(seed):
    case = generate(seed, nodes=5)
    model = dca.to_pulp(case.game, case.budget)
    assert model.solve().status == "optimal"
    worst = dca.verify(case.game, model.strategy(), case.budget)
    assert worst == pytest.approx(reference.least_worst(case, case.budget))
    model.problem.setObjective(model.expected_loss)
    solution, mean = model.solve(), reference.least_expected(case, case.budget)
    assert case.mean(model.strategy().losses) == pytest.approx(mean)
    assert solution.objective == pytest.approx(mean, abs=1e-6 * max(case.values.values()))


@pytest.mark.parametrize("value", [1e-12, 1, 1e12])
def test_the_objective_is_in_the_problems_own_sense_and_units(value):
    model = apart(value)
    model.problem.sense = pulp.LpMaximize
    model.problem.setObjective(10 * value - model.expected_loss)
    solution = model.solve()
    assert (solution.objective / value, solution.bound / value) == pytest.approx((9, 9))


def lopsided(seed):
    """Partial losses, values from 1 to 1e9, and a budget that nearly covers the worst attack."""
    random = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(5, 0.5, seed=seed)
    network = dca.Network.from_networkx(
        graph,
        threshold=random.uniform(0.5, 3, 5).tolist(),
        value=random.permutation([1, 2, 5, 1e6, 1e9]).tolist(),
    )
    attacks = [random.choice(5, 4, replace=False).tolist() for _ in range(3)]
    game = dca.Game(network, attacks=attacks, partial=True, unit=[0.5, 0.5, None][seed % 3])
    return game, math.floor(network.total_threshold * 1.6) / 2


@pytest.mark.parametrize("objective", ["worst", "expected", dca.CVaR(tail=0.4)])
@pytest.mark.parametrize("seed", seeds(20, 6))
def test_small_values_count_beside_huge_ones(seed, objective):
    game, budget = lopsided(seed)
    best = dca.solve(game, budget, objective=objective, gap=0, time_limit=10)
    model = dca.to_pulp(game, budget, objective=objective)
    solution = model.solve()
    found = [solution.objective, solution.bound, model.strategy().risk(objective)]
    assert solution.status == "optimal"
    assert found == pytest.approx([best.value] * 3, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("seed", seeds(12, 3))
def test_a_limit_on_the_loss_holds_beside_huge_values(seed):
    game, _ = lopsided(seed)
    model = dca.to_pulp(game, None)
    model.problem += model.loss <= 1.5
    model.problem.setObjective(model.spent)
    solution = model.solve()
    assert solution.status == "optimal" and model.strategy().risk("worst") <= 1.5 + 1e-5
    assert solution.objective == pytest.approx(dca.min_budget(game, 1.5).budget, rel=1e-4)


def test_a_bound_that_the_strategy_refutes_is_not_reported():
    class Careless:
        """It gives up every node, although its allocation defends two."""

        def solve(self, program, options):
            given = [{"r_0": 1, "r_1": 1, "spent_steps": 2, "Loss": 3}.get(v, 0) for v in names]
            return dca.solvers.Solution(status="optimal", values=np.array([*given, 1.0]))

    model = apart()
    names = [variable.name for variable in model.problem.variables()]
    solution = model.solve(Careless())
    assert (solution.status, solution.objective, solution.bound) == ("node_limit", 1, 0)
    assert model.strategy().risk("worst") == 1


def test_a_loss_that_the_user_holds_up_stays_in_the_objective():
    model = apart()
    model.problem += model.loss >= 2.5
    solution = model.solve()
    assert (solution.status, solution.objective) == ("optimal", 2.5)


def test_no_old_point_outlives_a_run_that_found_none():
    model = apart()
    for settings, status in (({"time_limit": 0}, "time_limit"), ({}, "infeasible")):
        model.budget = 2
        assert model.solve().status == "optimal"
        if not settings:
            model.problem += model.loss <= 0
        solution = model.solve(**settings)
        assert (solution.status, solution.objective) == (status, math.inf)
        with pytest.raises(dca.SolverError):
            model.strategy()


@pytest.mark.parametrize("given", [{"time_limit": -1}, {"gap": "wide"}, {"solver": "hihgs"}])
def test_a_bad_argument_is_named(given):
    with pytest.raises(dca.InputError, match=next(iter(given))):
        apart().solve(**given)
