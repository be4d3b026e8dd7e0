"""The user's own settings reach the solver, and never make a claim false."""

import pickle
import threading
import warnings

import pulp
import pytest
from solvers.samples import (
    OwnCoin,
    OwnGUROBI,
    OwnHiGHS,
    coin,
    knapsack,
    least_cost,
    padded,
    satisfies,
    small,
)

from dca import InputError
from dca.solvers import Cbc, Gurobi, Highs, Options, get_solver
from dca.studies.sweeps.identity import digest

gp = pytest.importorskip("gurobipy")
PROGRAM = knapsack(16, 4)
LEAST = least_cost(PROGRAM)


HIGHS = [
    {"mip_rel_gap": 0.5},
    {"mip_abs_gap": 5000.0},
    {"objective_bound": LEAST - 10},
    {"objective_target": -1.0},
    {"solve_relaxation": True},
    {"mip_max_nodes": 1},
]
GUROBI = [
    {"mipgap": 0.5},
    {"MIP_Gap_Abs": 5000},
    {"Cutoff": LEAST - 10},
    {"BestObjStop": -1},
    {"WorkLimit": 1e-5},
    {"SolutionLimit": 1},
    {"IterationLimit": 1},
    {"SoftMemLimit": 1e-6},
]
CBC = ["ratio 0.5", "allow 5000", f"cuto {LEAST - 10}", "inc 900", "maxSol 1", "maxN 1"]
RISKY = [
    *[(Highs, given) for given in HIGHS],
    *[
        (lambda given, k=k: k(msg=False, **given), g)
        for k in (pulp.HiGHS, OwnHiGHS)
        for g in HIGHS[:5]
    ],
    *[(Gurobi, given) for given in GUROBI],
    *[(lambda given: Gurobi(env=gp.Env(params={"OutputFlag": 0} | given)), g) for g in GUROBI[2:]],
    *[
        (lambda given, k=k: k(msg=False, **given), g)
        for k in (pulp.GUROBI, OwnGUROBI)
        for g in GUROBI
    ],
    *[(lambda given: Cbc([given]), given) for given in [*CBC, "direction max", "maxIt 2"]],
    *[(lambda given, k=k: coin(given, kind=k), g) for k in (pulp.COIN_CMD, OwnCoin) for g in CBC],
]


@pytest.mark.parametrize(("build", "given"), RISKY, ids=lambda x: "" if callable(x) else str(x))
def test_no_setting_makes_a_claim_false(build, given):
    with warnings.catch_warnings(action="ignore"):
        solution = get_solver(build(given)).solve(PROGRAM, Options(time_limit=60, presolve=False))
    assert solution.status in ("optimal", "node_limit")
    assert solution.bound <= LEAST + 1e-6
    assert solution.status != "optimal" or solution.objective == LEAST
    assert solution.values is None or satisfies(PROGRAM, solution.values)


@pytest.mark.parametrize(
    ("kind", "given"),
    [
        (Highs, {"mip_max_improving_sols": 1}),
        (Highs, {"time_limit": 0.1}),
        (Gurobi, {"solutionlimit": 1}),
        (Gurobi, {"TimeLimit": 0.1}),
        (Cbc, {"maxSolutions": 1}),
        (Cbc, {"sec": 0.1}),
    ],
)
def test_a_limit_survives_pickling_and_keeps_its_point(kind, given):
    solver = pickle.loads(pickle.dumps(kind(given)))
    solution = solver.solve(knapsack(250, 30), Options(time_limit=60))
    assert solution.status == "node_limit"
    assert solution.bound < -104_900  # such a point exists
    timed = 0.1 in given.values()  # and then a busy machine may leave no time for a point
    assert timed or solution.values is not None
    assert repr(eval(repr(solver))) == repr(kind(given))
    assert digest(solver) == digest(kind(given)) != digest(kind())


def test_options_and_log_cross_to_a_child(capsys):
    solver = Highs({"mip_max_improving_sols": 1}, log=True)
    assert solver.solve(padded(knapsack(250, 30)), Options(time_limit=60)).status == "node_limit"
    assert "Solution limit" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (Highs, {"presolv": "off"}, "'presolv'.*did you mean 'presolve'"),
        (Highs, {"presolve": "never"}, "'never' for the option 'presolve'"),
        (Highs, {"threads": 1.5}, "1.5 for the option 'threads'"),
        (Highs, {"threads": None}, "'threads'"),
        (Highs, "threads", "pass a dict"),
        (Gurobi, {"MIPFocs": 1}, "did you mean 'MIPFocus'"),
        (Gurobi, {"MIPFocus": 9}, "'MIPFocus'.*maximum is 3"),
        (Cbc, {"cutz": "off"}, "'cutz'"),
        (Cbc, {"cuts": "never"}, "'cuts' with the value 'never'"),
        (Cbc, {"maxNodes": "many"}, "'maxNodes'"),
        (Cbc, ["maximize"], "'maximize'"),
    ],
)
def test_a_wrong_setting_is_named_at_once(kind, given, message):
    with pytest.raises(InputError, match=message):
        kind(given)


@pytest.mark.parametrize(
    ("kind", "name"), [(Highs, "mip_rel_gap"), (Gurobi, "MIPGap"), (Cbc, "ratio")]
)
def test_an_overruled_setting_is_named(kind, name):
    with pytest.warns(UserWarning, match=f"overrules '{name}'"):
        kind({name: 0.3})


@pytest.mark.parametrize("kind", [Highs, Gurobi, Cbc])
@pytest.mark.parametrize("program", [PROGRAM, PROGRAM.relaxed()])
def test_the_log_is_printed_by_python_or_appended(kind, program, tmp_path, capfd, monkeypatch):
    path = tmp_path / "solver.log"
    path.write_text("before\n")
    kind(log=path).solve(program, Options())
    assert path.read_text().startswith("before\n") and "ptimal" in path.read_text()
    printed = []
    monkeypatch.setattr("builtins.print", lambda text, **_: printed.append(text))
    kind(log=True).solve(program, Options())
    assert "ptimal" in "".join(printed)
    assert capfd.readouterr() == ("", "")
    with pytest.raises(InputError, match="log cannot be written"):
        kind(log=tmp_path / "missing" / "solver.log")


@pytest.mark.parametrize(
    ("kind", "given", "signs"),
    [
        (Highs, {"presolve": "on", "threads": 1}, ["Presolve is switched off", "across 2 threads"]),
        (Gurobi, {"Presolve": 2, "Threads": 1}, ["Presolve  0", "Threads  2"]),
        (Cbc, {"presolve": "on", "threads": 1}, ["-presolve off", "to 2"]),
    ],
)
def test_the_call_decides_presolve_and_threads(kind, given, signs, capsys):
    kind(given, log=True).solve(PROGRAM, Options(presolve=False, threads=2))
    log = capsys.readouterr().out
    assert [sign for sign in signs if sign not in log] == []


def test_gurobi_keeps_one_environment_for_a_thread(monkeypatch):
    events = []

    class Counted(gp.Env):
        def __init__(self, *arguments, **keywords):
            events.append("opened")
            super().__init__(*arguments, **keywords)

        def dispose(self):
            events.append("released")
            super().dispose()

    def work():
        for given in ("gurobi", Gurobi(), OwnGUROBI(msg=False), pulp.GUROBI(msg=False)):
            get_solver(given).solve(small(0), Options())

    monkeypatch.setattr(gp, "Env", Counted)
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert events == ["opened", "released"]


def test_the_users_environment_is_used_and_left_open():
    with gp.Env(params={"OutputFlag": 0, "SolutionLimit": 1}) as env:
        solver = Gurobi(env=env)
        for _ in range(2):
            assert solver.solve(PROGRAM, Options()).status == "node_limit"
        assert solver.env is env and env.getParam("MIPGap") == 1e-4
        assert digest(solver) != digest(Gurobi({"MIPFocus": 1}, env=env))
        with gp.Env(params={"OutputFlag": 0}) as other:
            assert digest(solver) != digest(Gurobi(env=other))
        with pytest.raises(InputError, match="cannot go to another process"):
            pickle.dumps(solver)


def test_a_secret_is_not_shown():
    assert repr(Gurobi({"WLSSecret": "made-up"})) == "Gurobi({'WLSSecret': '***'})"
