"""A PuLP object's settings reach its solver, and those that could be unsafe cost its proofs."""

import copy
import warnings

import pulp
import pytest
from solvers.samples import OwnCoin, OwnHiGHS, coin, knapsack, least_cost, padded, small

from dca import InputError
from dca.solvers import Cbc, Options, get_solver, pulp_settings
from dca.solvers.through_pulp import PulpObject


@pytest.mark.parametrize(
    ("options", "keywords"),
    [([], {"maxNodes": 1}), (["cuts off maxNodes 1"], {}), (["ratio 0 -maxNodes 1 cuts off"], {})],
)
def test_cbc_keeps_its_node_limit(options, keywords):
    solver = get_solver(coin(*options, **keywords))
    assert solver.solve(knapsack(60, 10), Options()).status == "node_limit"


@pytest.mark.parametrize("hidden", ["inc 900", "direction max", "allow 5000"])
def test_a_later_word_makes_no_claim_false(hidden):
    program = knapsack(12, 4)
    solution = get_solver(coin(f"heuristics off {hidden}")).solve(program, Options())
    assert (solution.status, solution.objective) == ("optimal", least_cost(program))


@pytest.mark.parametrize(
    ("kind", "given", "doubted"),
    [
        (pulp.HiGHS_CMD, ["mip_rel_gap", "0.3", "presolve=on", "random_seed=1"], []),
        (pulp.HiGHS_CMD, ["--presolve=on"], ["--presolve"]),
        (pulp.HiGHS_CMD, ["--options_file=mine.txt"], ["--options_file", "mine.txt"]),
        (pulp.GUROBI_CMD, [("mipgapabs", 3), ("MIPFocus", 1), ("LogFile", "a.log")], []),
        (pulp.GUROBI_CMD, [("IntFeasTol", 0.1), ("MemLimit", 1)], ["IntFeasTol", "MemLimit"]),
        (pulp.GLPK_CMD, ["--mipgap", "0.3", "--cuts"], []),
        (pulp.GLPK_CMD, ["--nomip", "--max"], ["--nomip", "--max"]),
        (pulp.SCIP_CMD, ["limits/absgap=3", "separating/maxrounds=0"], []),
        (pulp.SCIP_CMD, ["limits/primal=3"], ["limits/primal"]),
        (pulp.CPLEX_CMD, ["set mip tolerances mipgap 0.3"], []),
        (pulp.CPLEX_CMD, ["set mip tolerances uppercutoff 3"], ["uppercutoff"]),
        (OwnCoin, ["cuts off cuto 5"], ["cuto"]),
    ],
)
def test_ours_come_last_and_only_known_settings_are_trusted(kind, given, doubted):
    solver = kind(options=given, msg=False)
    before = copy.deepcopy(vars(solver))
    assert pulp_settings.doubtful(solver) == doubted
    passed = pulp_settings.configured(solver, Options(presolve=False), 5).options
    assert passed[: len(given)] == given and "presol" in str(passed[len(given) :]).lower()
    assert vars(solver) == before


def test_a_file_that_the_solver_reads_unasked_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text("# mine\nThreads 2\nBestObjStop 5\n")
    assert pulp_settings.doubtful(pulp.GUROBI_CMD()) == ["BestObjStop"]


def test_an_unknown_setting_is_named_and_leaves_only_the_point():
    with pytest.warns(UserWarning, match="'mip_max_leaves'.*only its points"):
        solver = get_solver(OwnHiGHS(msg=False, mip_max_leaves=10**6))
    solution = solver.solve(small(1), Options())
    assert solution.status == "node_limit"
    assert solution.bound < solution.objective == pytest.approx(least_cost(small(1)))


def test_a_command_with_harmless_settings_is_believed():
    with warnings.catch_warnings(action="error", category=UserWarning):
        solver = get_solver(coin("cuts off", "ratio 0.9", kind=OwnCoin, gapAbs=5000))
    solution = solver.solve(knapsack(12, 4), Options())
    assert (solution.status, solution.objective) == ("optimal", least_cost(knapsack(12, 4)))


@pytest.mark.slow
def test_a_command_that_used_all_its_time_is_not_believed():
    solver = get_solver(coin(kind=OwnCoin))
    assert solver.solve(knapsack(250, 30), Options(time_limit=1)).status == "time_limit"


@pytest.mark.slow
def test_a_pulp_object_in_a_child_keeps_its_point_at_the_time_limit():
    program = padded(knapsack(250, 30))
    solution = PulpObject(pulp.HiGHS(msg=False)).solve(program, Options(time_limit=15))
    assert solution.status == "time_limit" and solution.objective < 0


@pytest.mark.parametrize("option", ["cutz off", "cuts off gomory", "cuts never", "maximize"])
def test_what_cbc_would_skip_is_refused(option):
    with pytest.raises(InputError, match="CBC does not take"):
        get_solver(coin(option))


def test_a_family_of_options_is_set_before_its_member(capsys):
    Cbc(["cuts off clique on"], log=True).solve(knapsack(8, 2), Options())
    assert "-cuts off -clique on" in capsys.readouterr().out


def test_a_list_that_pulps_highs_ignores_is_named():
    with pytest.warns(UserWarning, match="ignores options=.*presolve=off"):
        get_solver(pulp.HiGHS(msg=False, options=["presolve=off"]))


def test_building_pulps_problem_can_be_stopped(monkeypatch):
    added, add = [], pulp.LpProblem.add_variable
    monkeypatch.setattr(pulp.LpProblem, "add_variable", lambda *a: added.append(1) or add(*a))
    options = Options(should_stop=lambda: bool(added))
    solution = get_solver(OwnHiGHS(msg=False)).solve(knapsack(3000, 2), options)
    assert solution.status == "interrupted" and len(added) < 1000
