"""The game as a PuLP problem, and the way back to a strategy."""

import random
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pulp
import pytest
import reference
from reference import generate
from seeds import seeds, thinned

import dca


def highs():
    return pulp.HiGHS(msg=False, gapRel=0, gapAbs=0)


def cbc():
    solver = getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)(msg=False)
    return solver if solver.available() else pytest.skip("CBC is not installed")


def solved(model, solver=highs):
    model.problem.solve(solver())
    return faithful(model)


def faithful(model):
    """The strategy, which must defend what the solver does, and stock nothing more."""
    strategy = model.strategy()
    for attack, nodes in model.defended.items():
        claimed = {node for node, x in nodes.items() if (x.value() or 0) > 0.5}
        assert claimed <= strategy.response(attack).defended
    for node, variable in model.allocation.items():
        assert variable.value() or strategy.allocation[node] == 0
    return strategy


def line(n=3, **rules):
    return dca.Game(dca.Network.from_networkx(nx.path_graph(n), weight=0.5), k=1, **rules)


@pytest.mark.parametrize("seed", [seed for seed in range(64) if seed.bit_count() % 2])
def test_both_objectives_have_the_games_optimum(seed):
    case = generate(seed, nodes=5)
    model = dca.to_pulp(case.game, case.budget)
    worst = reference.least_worst(case, case.budget)
    assert dca.verify(case.game, solved(model), case.budget) == pytest.approx(worst)
    assert model.loss.value() == pytest.approx(
        worst, rel=1e-4, abs=1e-5 * max(case.values.values())
    )

    model.problem.setObjective(model.expected_loss)
    strategy = solved(model)
    dca.verify(case.game, strategy, case.budget)
    mean = reference.least_expected(case, case.budget)
    assert case.mean(strategy.losses) == pytest.approx(mean)
    stated = {attack: loss.value() for attack, loss in model.losses.items()}
    assert model.expected_loss.value() == pytest.approx(case.mean(stated), abs=1e-6 * (1 + worst))


OBJECTIVES = ["worst", "expected", dca.CVaR(tail=0.4), dca.CVaR(tail=0.01, weight=0.3)]


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("seed", thinned(range(0, 64, 5)))
def test_every_pair_of_loss_and_objective_has_its_optimum(seed, partial):
    case, objective = generate(seed, nodes=5), OBJECTIVES[seed // 5 % 4]
    case = reference.partial(case) if partial else case
    model = dca.to_pulp(case.game, case.budget, objective=objective)
    solution, strategy = model.solve(), model.strategy()
    scale = max(sum(case.value(attack, v) for v in hit) for attack, hit in case.attacks.items())
    best = pytest.approx(reference.least_risk(case, case.budget, objective), abs=1e-6 * scale)
    assert [solution.objective, model.risk.value(), strategy.risk(objective)] == [best] * 3
    assert dca.verify(case.game, strategy, case.budget) <= model.loss.value() + 1e-6 * scale


@pytest.mark.parametrize("partial", [False, True])
def test_the_worst_loss_may_be_limited_under_a_tail(partial, solver):
    values = {"a": 4, "b": 3, "c": 1}
    odds = {"probabilities": {"a": 1, "b": 4, "c": 15}, "partial": partial}
    case = reference.Case(dict.fromkeys(values, 1), values, {}, {v: [v] for v in values}, odds)
    tail = dca.CVaR(tail=0.9)
    model = dca.to_pulp(case.game, 1, objective=tail)
    model.problem += model.loss <= 3
    model.solve(solver)
    assert model.strategy().risk(tail) == pytest.approx(reference.least_risk(case, 1, tail, 3))
    assert reference.least_risk(case, 1, tail) < model.strategy().risk(tail) - 0.01


@pytest.mark.parametrize("seed", seeds(12, 6))
def test_a_partial_point_survives_noise_the_size_of_a_tolerance(seed):
    case, rng = reference.partial(generate(seed, nodes=5)), random.Random(seed)
    model = dca.to_pulp(case.game, case.budget, objective=OBJECTIVES[2])
    model.solve()
    before = model.strategy().losses
    for variable in model.problem.variables():
        variable.varValue = (variable.varValue or 0) * (1 + rng.uniform(-5e-7, 5e-7)) + 1e-13
    dca.verify(case.game, model.strategy(), case.budget)
    assert model.strategy().losses == pytest.approx(before, abs=1e-4 * max(case.values.values()))


def test_the_big_m_allows_every_last_unit():
    network = dca.Network.from_networkx(nx.star_graph(2), threshold=1.5)
    game = dca.Game(network, attacks={"leaves": [1, 2]}, unit=1, partial=True)
    assert dca.to_pulp(game, 9).upper[0] == 4


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("seed", [*range(0, 64, 7), 1040, 1050])  # the last two are in billions
def test_the_eight_digits_of_cbc_are_enough(seed):
    case = generate(seed, nodes=6)
    strategy = solved(dca.to_pulp(case.game, case.budget), cbc)
    worst = reference.least_worst(case, case.budget)
    assert dca.verify(case.game, strategy, case.budget) == pytest.approx(worst)


@pytest.mark.parametrize("seed", thinned(range(100, 164, 3)))
def test_a_limit_on_depots_gives_the_best_choice_of_them(seed):
    case = generate(seed, tuple(set(generate(seed).rules) - {"minimum"}), nodes=4)
    model = dca.to_pulp(case.game, case.budget)
    is_open = [model.problem.add_variable(f"open_{i}", cat="Binary") for i in range(4)]
    for (node, amount), opened in zip(model.allocation.items(), is_open, strict=True):
        model.problem += amount <= model.upper[node] * opened
    model.problem += pulp.lpSum(is_open) <= 2
    strategy = solved(model)
    assert sum(amount > 0 for amount in strategy.allocation.values()) <= 2

    def best_with(depots):
        capacity = {v: case.limits(v)[1] if v in depots else 0 for v in case.thresholds}
        only = replace(case, rules=case.rules | {"capacity": capacity})
        return reference.least_worst(only, case.budget)

    best = min(map(best_with, combinations(case.thresholds, 2)))
    assert dca.verify(case.game, strategy, case.budget) == pytest.approx(best)


@pytest.mark.parametrize("seed", seeds(24, 8))
def test_the_least_budget_survives_noise_the_size_of_a_tolerance(seed):
    case, rng = generate(seed, nodes=5), random.Random(seed)
    worst = reference.least_worst(case, case.budget)
    need = reference.least_budget(case, worst)
    model = dca.to_pulp(case.game, None)
    model.problem += model.loss <= worst * (1 + 1e-9)
    model.problem.setObjective(model.spent)
    assert solved(model).spent == pytest.approx(need, rel=1e-5)

    model.budget = need * (1 + 1e-7)
    empty = {node for node, amount in model.strategy().allocation.items() if amount == 0}
    for variable in model.problem.variables():
        variable.varValue = (variable.varValue or 0) * (1 + rng.uniform(-5e-7, 5e-7)) + 1e-13
    strategy = faithful(model)
    assert dca.verify(case.game, strategy, model.budget) <= worst * (1 + 1e-9)
    assert {node for node, amount in strategy.allocation.items() if amount == 0} == empty


@pytest.mark.parametrize("rules", [{}, {"unit": 0.25}])
def test_the_budget_may_change(rules):
    game = line(**rules)
    model = dca.to_pulp(game, 1)
    for budget, loss in [(1, 2), (3, 0), (2, 1), (0, 3)]:
        model.budget = budget
        assert dca.verify(game, solved(model), budget) == loss
    with pytest.raises(dca.InputError, match="budget is -1"):
        model.budget = -1
    with pytest.raises(AttributeError):
        model.buget = 5
    with pytest.raises(dca.InputError, match="minimums"):
        dca.to_pulp(line(minimum=1, **rules), 2)


def test_no_strategy_comes_from_a_problem_without_a_point():
    model = dca.to_pulp(line(), 3)
    with pytest.raises(dca.SolverError, match="no solution yet"):
        model.strategy()
    solved(model)
    model.budget = 2
    with pytest.raises(dca.SolverError, match="has changed since"):
        model.strategy()
    model.budget = 3
    model.problem += model.allocation[0] >= 4, "mine"
    with pytest.raises(dca.SolverError, match="constraint mine"):
        model.strategy()
    model.problem.solve(highs())
    with pytest.raises(dca.SolverError, match="infeasible"):
        model.strategy()


def test_a_node_defended_only_by_the_solvers_tolerance_is_named():
    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(["a"])), k=0)
    model = dca.to_pulp(game, 1)
    solved(model)
    model.budget = model.allocation["a"].varValue = 1 - 5e-7
    with pytest.raises(dca.SolverError, match=r"leaves 'a' short in 'a'.*tolerance"):
        model.strategy()


def test_labels_need_not_be_names(tmp_path):
    labels = ["a b", "a_b", "a-b", 1, "1", "é" * 300]
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(labels)), k=0)
    model = dca.to_pulp(game, 6)
    model.problem += model.transfers["1"][1, "1"] == 0.5
    assert solved(model).response("1").transfers[1, "1"] == 0.5
    assert list(model.allocation) == labels
    model.problem.writeLP(str(tmp_path / "game.lp"))
    assert (tmp_path / "game.lp").read_bytes().isascii()


def test_a_game_with_nothing_to_defend():
    network = dca.Network.from_networkx(nx.empty_graph(2), threshold=0)
    game = dca.Game(network, attacks={"storm": [0]})
    assert dca.verify(game, solved(dca.to_pulp(game, 0)), 0) == 0
