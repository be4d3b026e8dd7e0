"""What `solver=` accepts, and what it says about the rest."""

import copy
import re
import sys
from dataclasses import replace

import numpy as np
import pulp
import pytest
from solvers.samples import INF, cover, knapsack, least_cost, small

from dca import InputError, MissingDependencyError, SolverError
from dca.solvers import Options, Solution, cbc, get_solver


class Canned:
    def __init__(self, answer):
        self.answer = answer

    def solve(self, program, options):
        return self.answer


class OneArgument:
    def solve(self, program):
        raise AssertionError


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("gurobbi", "did you mean 'gurobi'"),
        ("HiGHS", "did you mean 'highs'"),
        (None, "solver is None; pass 'highs'"),
        (pulp.HiGHS, r"pass HiGHS\(\)"),
        (OneArgument(), r"solve\(program, options\)"),
    ],
)
def test_refuses(given, message):
    with pytest.raises(InputError, match=message):
        get_solver(given)


def test_missing_gurobi(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(MissingDependencyError, match="pip install gurobipy"):
        get_solver("gurobi")


def test_missing_cbc(monkeypatch):
    monkeypatch.setattr(cbc, "executable", cbc.executable.__wrapped__)
    monkeypatch.setattr("shutil.which", lambda name: None)
    with pytest.raises(MissingDependencyError, match=r"pulp\[cbc\]"):
        get_solver("cbc")


def test_missing_pulp_solver(tmp_path):
    with pytest.raises(MissingDependencyError, match="GLPK_CMD, which is not available"):
        get_solver(pulp.GLPK_CMD(path=str(tmp_path / "glpsol")))


@pytest.mark.parametrize("solver", ["gurobi", "pulp.GUROBI"], indirect=True)
def test_past_the_gurobi_licence(solver):
    try:
        solver.solve(cover(2100), Options(time_limit=0.7))
    except SolverError as error:
        assert re.search("too large.*licence.*solver='highs'", str(error))
    else:
        pytest.skip("this licence has no size limit")


def test_a_pulp_object_is_left_as_it_was_and_its_limits_give_way():
    given = pulp.HiGHS(msg=False, mip=False, gapRel=0.9, timeLimit=0)
    before = copy.deepcopy(vars(given))
    assert get_solver(given).solve(small(1), Options()).objective == pytest.approx(
        least_cost(small(1))
    )
    assert vars(given) == before


def test_a_minimal_answer_is_completed():
    program = replace(knapsack(3, 1), cost=[-4, -1, -1], row_upper=INF)
    solver = get_solver(Canned(Solution(status="optimal", values=[1, 1, 0])))
    solution = solver.solve(program, Options(gap=0.1))
    assert (solution.status, solution.objective, solution.bound) == ("optimal", -5, -5.5)
    assert get_solver(solver) is solver


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned None; return a dca.solvers.Solution"),
        (Solution(status="solved"), "status 'solved'; use one of 'optimal'"),
        (Solution(status="optimal"), "without values"),
        (Solution(status="optimal", values=[0]), r"values of shape \(1,\).*10 in all"),
        (Solution(status="optimal", values="many"), "values that are not numbers"),
        (Solution(status="optimal", values=[np.nan] * 10), "values that are not finite"),
        (Solution(status="optimal", values=[0] * 10, duals=[0]), "duals of shape"),
        (Solution(status="time_limit", bound=None), "the bound None"),
        (Solution(status="optimal", values=[1] * 10), "breaks the constraints"),
        (Solution(status="optimal", values=[0] * 10, bound=-50), "with a bound of only"),
        (Solution(status="infeasible"), "has a feasible point"),
    ],
)
def test_a_malformed_or_false_answer(answer, message):
    with pytest.raises(SolverError, match=f"Canned.*{message}"):
        get_solver(Canned(answer)).solve(knapsack(10, 2), Options(start=np.zeros(10)))
