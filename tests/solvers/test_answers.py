"""Every option and status means the same on every solver."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from seeds import seeds
from solvers.samples import INF, knapsack, least_cost, satisfies, small

from dca.solvers import Cbc, Gurobi, Highs, Options, Program, get_solver

NATIVE = pytest.mark.parametrize("solver", ["highs", "cbc", "gurobi"], indirect=True)


def linear(cost, matrix, row_lower, row_upper, lower=0, upper=INF):
    return Program(
        cost=cost,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=False,
    )


@pytest.mark.parametrize("seed", seeds(8, 4))
def test_agrees_with_enumeration(solver, seed):
    program = small(seed)
    solution, least = solver.solve(program, Options()), least_cost(program)
    assert solution.status == ("optimal" if least < INF else "infeasible")
    assert solution.objective == pytest.approx(least)
    assert solution.bound == pytest.approx(least, abs=1e-6)
    assert least == INF or satisfies(program, solution.values)


@pytest.mark.parametrize("solver", ["pulp.HiGHS", "pulp.GUROBI", "pulp.CBC"], indirect=True)
def test_a_plain_pulp_object_runs_as_the_named_solver(solver):
    assert isinstance(solver, (Highs, Gurobi, Cbc))
    assert solver.solve(small(0), Options()).objective == pytest.approx(least_cost(small(0)))


def test_values_keep_all_their_digits(solver):
    solution = solver.solve(linear([1, 1], [[3, 1]], 1000, INF), Options())
    assert solution.values == pytest.approx([1000 / 3, 0], rel=1e-14)


def test_duals_of_every_kind_of_row(solver):
    # Rows: free, at least, at most, equal, a range at each end, slack, and empty.
    matrix = np.vstack([np.ones(5), 3 * np.eye(5), np.ones(5), np.zeros(5)])
    lower, upper = [-INF, 1, -INF, 2, 1, 1, -50, -1], [INF, INF, 4, 2, 5, 5, 50, 1]
    solution = solver.solve(linear([1, -2, 4, 5, -7], matrix, lower, upper, -INF), Options())
    assert solution.duals == pytest.approx(np.array([0, 1, -2, 4, 5, -7, 0, 0]) / 3, abs=1e-12)


def test_duals_prove_the_optimum_as_rows_are_added_to_a_basis(solver):
    rng = np.random.default_rng(1)
    cost, matrix, basis = rng.uniform(1, 2, 12), rng.random((15, 12)), None
    for rows in (5, 10, 15, 5):
        solution = solver.solve(linear(cost, matrix[:rows], 1, INF), Options(basis=basis))
        duals, basis = solution.duals, solution.basis
        assert (duals >= -1e-9).all() and (duals @ matrix[:rows] <= cost + 1e-9).all()
        assert duals.sum() == pytest.approx(solution.objective, rel=1e-9)


@pytest.mark.parametrize("whole", [False, True])
def test_tells_infeasible_from_unbounded(solver, whole):
    unbounded = replace(linear([-1, 0, 0], [[1, -1, 0], [0, 0, 1]], -INF, [1, 5]), integer=whole)
    assert solver.solve(unbounded, Options()).status == "unbounded"
    infeasible = replace(unbounded, row_upper=[1, -1])
    assert solver.solve(infeasible, Options()).status == "infeasible"


def test_a_column_in_no_row_and_fractional_bounds(solver):
    program = replace(linear([1, 0, -1], [[1, 0, 1]], -INF, 9, [-2.5, 3, 0], 3.7), integer=True)
    assert solver.solve(program, Options()).values.tolist() == [-2, 3, 3]


def test_gap_ends_a_hard_search_with_a_true_bound(solver):
    solution = solver.solve(knapsack(250, 30), Options(gap=0.05, time_limit=60))
    assert solution.status == "optimal"
    assert 0 < solution.objective - solution.bound <= 0.0500001 * abs(solution.objective)
    assert solution.bound < -104_900  # a point of that cost exists


@pytest.mark.parametrize("start", ["poor", "best", "infeasible"])
def test_a_start_does_not_change_the_optimum(solver, start):
    program = knapsack(10, 2)
    best = solver.solve(program, Options()).values
    point = {"poor": np.zeros(10), "best": best, "infeasible": np.ones(10)}[start]
    solution = solver.solve(program, Options(start=point))
    assert (solution.status, solution.objective) == ("optimal", least_cost(program))


def test_no_time_gives_back_the_start(solver):
    solution = solver.solve(knapsack(10, 2), Options(start=np.zeros(10), time_limit=0))
    assert (solution.status, solution.objective) == ("time_limit", 0)
    assert solution.bound <= least_cost(knapsack(10, 2))


@NATIVE
def test_node_limit(solver):
    solution = solver.solve(knapsack(60, 8), Options(node_limit=0, time_limit=60))
    assert solution.status == "node_limit"
    assert solution.bound < solution.objective


def test_calls_from_two_threads_at_once(solver):
    programs = [small(seed) for seed in range(6)]
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda program: solver.solve(program, Options()).objective, programs))
    assert found == pytest.approx([least_cost(program) for program in programs])


def test_prints_nothing_and_survives_pickling(solver, capfd):
    solver.solve(small(0), Options())
    solution = pickle.loads(pickle.dumps(solver)).solve(small(0), Options())
    assert solution.objective == pytest.approx(least_cost(small(0)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", ["cbc"], indirect=True)
def test_a_feasible_program_that_cbc_preprocessing_calls_infeasible(solver):
    matrix = [[-1, 0, -5, 0, 3, 0, 0, 0], [4, 0, -2, 4, 0, -3, -1, -3], [5, -3, 0, 0, -3, -2, 0, 3]]
    program = Program(
        cost=np.array([1, -4, 1, -4, -4, 3, -3, -2]) / 3,
        matrix=np.array(matrix) / 3,
        row_lower=np.array([-18.2, -12.1, -INF]) / 3,
        row_upper=np.array([-12.8, INF, 10]) / 3,
        lower=[2, 1, 3, -1, 0, -2, 2, 3],
        upper=[INF, 4, INF, 2, 2, 1, 4, 5],
        integer=np.arange(8) == 7,
    )
    assert solver.solve(program, Options()).objective == pytest.approx(-17.713333)


def test_only_a_linear_program_is_presolved_by_default():
    asked = []

    class Recording:
        def solve(self, program, options):
            asked.append(options.presolve)
            return get_solver("highs").solve(program, options)

    for program in (small(0), small(0).relaxed()):
        get_solver(Recording()).solve(program, Options())
    assert asked == [False, True]
