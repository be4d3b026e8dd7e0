"""No solver, however faulty, and no awkward number draws a claim that is not true."""

import random
import warnings
from dataclasses import replace

import games
import networkx as nx
import numpy as np
import pytest
from seeds import thinned

import dca
from dca.solvers import Solution, SolverStatus, get_solver


class Faulty:
    """HiGHS, except that `fault` answers the mixed-integer programs, or all of them."""

    def __init__(self, fault, everywhere=False):
        self.fault, self.everywhere = fault, everywhere

    def solve(self, program, options):
        if self.everywhere or program.integer.any():
            return self.fault(program, options)
        return get_solver("highs").solve(program, options)


def crash(program, options):
    raise RuntimeError("segmentation fault")


def infeasible(program, options):
    return Solution(status=SolverStatus.INFEASIBLE)


def overstated(program, options):
    return Solution(status=SolverStatus.NODE_LIMIT, bound=1e6)


def false_presolve(program, options):
    if options.presolve:
        return infeasible(program, options)
    return get_solver("highs").solve(program, options)


@pytest.mark.parametrize("everywhere", [False, True])
@pytest.mark.parametrize("fault", [crash, infeasible, overstated])
def test_a_failed_milp_costs_no_answer_and_is_reported(fault, everywhere):
    game, budget = games.gapped(0)
    with pytest.warns(dca.SolverWarning):
        result = dca.solve(game, budget, method="milp", solver=Faulty(fault, everywhere), gap=0.2)
    assert result.lower_bound <= games.gapped_optimum(0) <= result.loss
    assert max(step.lower_bound for step in result.history) <= games.gapped_optimum(0)
    assert dca.verify(game, result.strategy, budget) == result.loss
    assert "A solver failed" in result.explain()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fault", [crash, false_presolve])
def test_every_call_survives_a_faulty_solver(fault, seed):
    (game, budget), solver = games.gapped(seed), Faulty(fault, everywhere=True)
    optimum = games.gapped_optimum(seed)
    with warnings.catch_warnings(action="ignore", category=dca.SolverWarning):
        result = dca.solve(game, budget, solver=solver)
        assert (result.status, result.loss) == ("optimal", optimum)
        assert dca.min_budget(game, optimum, solver=solver, gap=0.1).lower_bound <= budget
        scored = dca.evaluate(game, result.strategy.allocation, method="milp", solver=solver)
        assert (scored.status, scored.loss) == ("optimal", optimum)
        relaxed = dca.relax(game, budget, method="lp", solver=solver)
        assert relaxed.loss == pytest.approx(dca.relax(game, budget).loss)
        assert dca.perfect_strategy(game, game.network.total_threshold, solver=solver)


@pytest.mark.parametrize("fault", [crash, infeasible, overstated])
def test_a_certified_optimum_owes_nothing_to_the_solver(fault):
    with warnings.catch_warnings(action="ignore", category=dca.SolverWarning):
        result = dca.solve(*games.gapped(0), solver=Faulty(fault, everywhere=True))
    assert result.certified
    assert result.lower_bound == result.loss == games.gapped_optimum(0)


def test_the_solvers_search_runs_without_presolve():
    result = dca.solve(*games.gapped(0), method="milp", solver=Faulty(false_presolve))
    assert "the solver's search" in result.explain()
    assert result.lower_bound == result.loss == games.gapped_optimum(0)


def test_a_false_optimum_of_a_linear_program_proves_nothing():
    def doubled(program, options):
        answer = get_solver("highs").solve(program, options)
        if answer.values is None or program.cost.sum() < len(program.cost) / 10:
            return answer
        return replace(answer, values=np.where(program.cost > 0, 2, 1) * answer.values)

    game = games.gapped(0)[0]
    need = dca.min_budget(game).budget
    with warnings.catch_warnings(action="ignore", category=dca.SolverWarning):
        result = dca.min_budget(game, method="lp", solver=Faulty(doubled, everywhere=True))
    assert result.lower_bound <= need * (1 + 1e-8)


@pytest.mark.parametrize("hair", [3e-8, 2e-7, 9e-7])
@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_budget_a_hair_under_a_need_is_proven(hair, method):
    # Each arc of five nodes must keep two to lose only three. That takes 4 nodes of the 10.
    game = games.uniform(nx.cycle_graph(10), 2, threshold=2.5e6, weight=0)
    assert dca.solve(game, 1e7, method=method).loss == 3
    short = dca.solve(game, 1e7 * (1 - hair), method=method)
    assert (short.status, short.loss) == ("optimal", 4)


@pytest.mark.parametrize("seed", thinned(range(40)))
def test_the_relaxation_closes_over_six_orders_of_magnitude(seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(rng.randint(5, 12), 0.3, seed=seed)
    game = games.uniform(
        graph,
        1,
        threshold=lambda v: round(10 ** rng.uniform(0, 6), 2),
        value=lambda v: round(10 ** rng.uniform(-1, 6), 2),
        weight=lambda u, v: rng.choice([0, 1e-4, 1, rng.random()]),
    )
    budget = dca.min_budget(game).budget * (1 - 10 ** rng.uniform(-3, 0))
    cuts, whole = (dca.relax(game, budget, method=method) for method in ("auto", "lp"))
    assert cuts.status == whole.status == "optimal"
    assert cuts.loss - cuts.lower_bound <= 1e-8 * cuts.loss
    assert cuts.loss == pytest.approx(whole.loss, rel=3e-8)


def test_an_explanation_fits_its_game():
    lone = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), attacks={"all": range(4)})
    for result in (dca.solve(lone, 2, method="milp"), dca.min_budget(lone, method="lp")):
        assert "compete" not in result.explain() and "No single" not in result.explain()
    short = dca.evaluate(games.uniform(nx.empty_graph(1), 0, threshold=4, value=7), {0: 3})
    assert "at least 7" in short.explain() and "in part" not in short.explain()
    free = games.uniform(nx.path_graph(3), 2, threshold=2, value={0: 0, 1: 1, 2: 1})
    assert "thresholds of 4, not counting nodes of value 0," in dca.solve(free, 3).explain()


def network_of(thresholds, values, edges):
    graph = nx.empty_graph(len(thresholds))
    graph.add_weighted_edges_from(edges)
    numbers = {"threshold": dict(enumerate(thresholds)), "value": dict(enumerate(values))}
    return dca.Network.from_networkx(graph, **numbers)


@pytest.mark.parametrize("short", [5e-8, 1.05e-6, 1.6583e-6])
@pytest.mark.parametrize(
    ("thresholds", "values", "edges", "holders", "least"),
    [
        # Node 5 gives up its own defence to top up 0, 1 and 3.
        (
            [77924, 7570, 3120, 119, 2773, 265],
            [110963, 296, 55, 411006, 146, 163],
            [(0, 5, 1 / 3), (1, 5, 1e-4), (2, 3, 0.9), (3, 4, 0.83), (3, 5, 0.1)],
            [0, 1, 3, 5],
            55 + 146 + 163,
        ),
        # Node 6 does so for 0 and 1. Nothing can reach 4 or 5.
        (
            [2845, 65, 23794, 191, 1041, 68, 27756, 801],
            [227, 590, 847044, 64, 719, 850, 71, 71],
            [
                *[(0, 1, 1), (0, 3, 0.5938988965078179), (1, 2, 1), (1, 6, 0.028972383834139692)],
                *[(1, 7, 1 / 3), (2, 5, 1 / 3), (3, 4, 0.1)],
            ],
            [0, 1, 4, 5, 6],
            847044 + 64 + 719 + 850 + 71 + 71,
        ),
    ],
)
def test_holdings_a_hair_under_their_thresholds(
    thresholds, values, edges, holders, least, short, solver
):
    game = dca.Game(network_of(thresholds, values, edges), attacks={"all": range(len(values))})
    allocation = {node: thresholds[node] * (1 - short) for node in holders}
    with warnings.catch_warnings(action="ignore", category=dca.SolverWarning):
        result = dca.evaluate(game, allocation, method="milp", solver=solver)
    assert (result.status, result.loss) == ("optimal", least)


def test_the_whole_program_a_hair_under_a_need(solver):
    edges = [(0, 1, 1), (0, 3, 1), (0, 5, 1e-4), (1, 2, 1e-4), (1, 3, 0.43449521059754914)]
    edges += [(1, 4, 1e-4), (2, 4, 1e-4), (3, 4, 1 / 3), (4, 5, 1 / 3)]
    network = network_of([6254, 47170, 605, 198, 789, 93], [466, 622, 494, 59, 26858, 66], edges)
    game, budget = dca.Game(network, k=1), 48761.99808698679
    with warnings.catch_warnings(action="ignore", category=dca.SolverWarning):
        result = dca.solve(game, budget, method="milp", solver=solver, gap=0, polish=False)
    assert result.lower_bound == dca.verify(game, result.strategy, budget) == 525


def test_a_false_optimum_that_its_own_plan_bears_out_is_challenged():
    def without_the_hub(program, options):
        upper = program.upper.copy()
        upper[4] = 0
        return get_solver("highs").solve(replace(program, upper=upper), options)

    # One unit at the hub, node 4, can go to either leaf of any attack.
    star = network_of([1] * 5, [1] * 5, [(leaf, 4, 1) for leaf in range(4)])
    game = dca.Game(star, attacks={leaf: [leaf, (leaf + 1) % 4] for leaf in range(4)})
    options = {"method": "milp", "prune": False, "polish": False}
    with pytest.warns(dca.SolverWarning, match="claimed a bound of 2"):
        result = dca.solve(game, 1, solver=Faulty(without_the_hub), **options)
    assert result.lower_bound == result.loss == 1


@pytest.mark.parametrize("unit", [None, 1, 0.5])
@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(("minimum", "loss"), [(1, 0), (3, 0), (1, 1), (2, 5)])
def test_minimums_that_already_suffice_are_the_least_budget(unit, method, minimum, loss):
    game = dca.Game(network_of([1] * 3, [1] * 3, [(0, 1, 0.5)]), k=1, minimum=minimum, unit=unit)
    result = dca.min_budget(game, loss, method=method, time_limit=20)
    assert (result.budget, result.status, result.certified) == (3 * minimum, "optimal", True)


@pytest.mark.parametrize("unit", [None, 1])
@pytest.mark.parametrize("vast", [1e9, 1e12])
def test_a_solver_that_stops_within_its_gap_proves_only_its_bound(vast, unit, solver):
    """The small nodes fit the budget, but are worth too little for the solver to notice."""
    network = network_of([1e7, 1, 1, 2], [vast + 0.5, 31, 7, vast / 20], [(1, 2, 1), (2, 3, 0.9)])
    game = dca.Game(network, attacks={"all": range(4)}, unit=unit)
    options = {"objective": "expected", "method": "milp", "polish": False, "solver": solver}
    assert dca.solve(game, 9, **options).lower_bound <= vast + 0.5


def test_a_solvers_false_optimum_for_the_mean_is_challenged():
    """The solver calls a plan optimal that loses everything, and the claim looks consistent."""

    def boastful(program, options):
        held = program.lower.copy()
        held[program.integer] = program.upper[program.integer]
        return get_solver("highs").solve(replace(program, lower=held), options)

    graph = nx.empty_graph(3)
    nx.set_node_attributes(graph, {0: 1, 1: 2, 2: 4}, "threshold")
    nx.set_node_attributes(graph, {0: 1.5, 1: 2, 2: 4}, "value")
    game = dca.Game(dca.Network.from_networkx(graph), k=0)
    with pytest.warns(dca.SolverWarning):
        result = dca.solve(
            game, 4, objective="expected", method="milp", solver=Faulty(boastful, False)
        )
    assert result.lower_bound <= result.value == pytest.approx(3.5 / 3)


def test_a_solvers_false_least_budget_for_the_mean_is_challenged():
    def lavish(program, options):
        held = np.where(program.integer, 0.0, program.upper)
        return get_solver("highs").solve(replace(program, upper=held), options)

    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(3)), k=0)
    with pytest.warns(dca.SolverWarning):
        result = dca.min_budget(
            game, 0.4, objective="expected", method="milp", solver=Faulty(lavish, False)
        )
    assert result.lower_bound <= result.budget == 2


def test_a_solvers_word_does_not_count_where_it_cannot_count_the_units(solver):
    network = dca.Network.from_networkx(
        nx.empty_graph(3), threshold=[6e6, 9e5, 8e4], value=[7, 5, 4]
    )
    game = dca.Game(network, attacks=[[0, 1], [0, 1, 2]], unit=0.001)
    result = dca.solve(game, 6.9e6, method="milp", solver=solver, prune=False)
    assert (result.loss, result.status, result.certified) == (4, "optimal", True)


def test_a_false_least_budget_is_challenged_below_its_very_value():
    def spendthrift(program, options):
        lower = np.where(np.arange(len(program.lower)) == 1, 2.0, program.lower)
        return get_solver("highs").solve(replace(program, lower=lower), options)

    network = dca.Network.from_networkx(nx.path_graph(3), value=10)
    game = dca.Game(network, k=0, partial=True, max_sites=1, capacity={0: 9, 1: 9, 2: 9})
    with warnings.catch_warnings(action="ignore", category=dca.SolverWarning):
        result = dca.min_budget(game, 5, method="milp", solver=Faulty(spendthrift))
    assert result.lower_bound <= 0.5 and result.budget == pytest.approx(0.5, rel=2e-4)
