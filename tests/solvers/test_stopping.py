"""Runs that would take hours end on request. `conftest` checks that they leave nothing behind."""

import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pulp
import pytest
from solvers.samples import cover, knapsack, least_cost, padded, satisfies, small

from dca import SolverError
from dca.solvers import Options, child, get_solver, highs
from dca.solvers.through_pulp import PulpObject
from dca.solvers.watch import Watch

HARD = knapsack(250, 30)
NATIVE = pytest.mark.parametrize("solver", ["highs", "cbc", "gurobi"], indirect=True)
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def check(solution, status):
    assert solution.status == status
    assert satisfies(HARD, solution.values)
    assert solution.objective == HARD.cost @ solution.values
    assert solution.bound < -104_900  # a point of that cost exists


def once_bounded(act):
    """Options that call `act` once the solver has proved a bound of its own."""
    bounds = []

    def should_stop():
        return bool(bounds) and bounds[-1] > -110_000 and bool(act())

    return Options(
        start=np.zeros(250),
        time_limit=60,
        should_stop=should_stop,
        on_progress=lambda objective, bound: bounds.append(bound),
    )


def test_time_limit(solver):
    check(solver.solve(HARD, Options(time_limit=0.3, start=np.zeros(250))), "time_limit")


@NATIVE
def test_should_stop_keeps_the_bound(solver):
    solution = solver.solve(HARD, once_bounded(lambda: True))
    check(solution, "interrupted")
    assert solution.bound > -110_000


@POSIX
@NATIVE
def test_ctrl_c(solver):
    check(
        solver.solve(HARD, once_bounded(lambda: signal.raise_signal(signal.SIGINT))), "interrupted"
    )


@NATIVE
def test_an_error_in_a_callback_reaches_the_caller(solver):
    with pytest.raises(ZeroDivisionError):
        solver.solve(HARD, once_bounded(lambda: 1 / 0))


@pytest.mark.parametrize("solver", ["highs", "cbc", "pulp.HiGHS"], indirect=True)
def test_a_big_program_stops_before_its_root_is_solved(solver):
    program, before = cover(40_000), set(psutil.Process().children())
    options = Options(
        start=np.ones(40_000), should_stop=lambda: set(psutil.Process().children()) > before
    )
    solution = solver.solve(program, options)
    assert solution.status == "interrupted"
    assert satisfies(program, solution.values)
    assert 0 <= solution.bound < solution.objective


def test_a_search_moves_to_a_child_that_reports_as_it_goes(monkeypatch):
    monkeypatch.setattr(child, "TRIAL_SECONDS", 0.0)
    solution = get_solver("highs").solve(
        padded(HARD, 20_000), once_bounded(psutil.Process().children)
    )
    check(solution, "interrupted")
    assert solution.bound > -110_000


def test_a_pulp_solver_finishes_in_a_child():
    solver = PulpObject(pulp.HiGHS(msg=False))
    assert solver.solve(padded(small(0)), Options()).objective == pytest.approx(
        least_cost(small(0))
    )


def test_a_child_that_dies_is_an_error():
    before = set(psutil.Process().children())

    def kill():
        for process in set(psutil.Process().children()) - before:
            process.kill()

    with pytest.raises(SolverError, match="process ended with code"):
        child.in_child(highs.run, HARD, Options(), Watch(HARD, Options(should_stop=kill)), False)


SCRIPT = """
import pickle, signal, sys
from dca.solvers import Options, get_solver

signal.signal(signal.SIGHUP, getattr(signal, sys.argv[2]))
print("main", flush=True)
report = lambda objective, bound: bound > -110_000 and print("searching", flush=True)
with open("program", "rb") as file:
    get_solver(sys.argv[1]).solve(pickle.load(file), Options(time_limit=60, on_progress=report))
"""


@POSIX
@pytest.mark.parametrize("hang_up", ["SIG_DFL", "SIG_IGN"], ids=["plain", "nohup"])
@pytest.mark.parametrize("name", ["highs", "cbc"])
def test_an_unguarded_script_runs_once_and_its_solver_dies_with_it(name, hang_up, tmp_path):
    Path(tmp_path, "script.py").write_text(SCRIPT)
    Path(tmp_path, "program").write_bytes(pickle.dumps(padded(HARD) if name == "highs" else HARD))
    env = os.environ | {"TMPDIR": str(tmp_path)}
    command = [sys.executable, "script.py", name, hang_up]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE) as script:
        try:
            lines = [script.stdout.readline(), script.stdout.readline()]
            workers = psutil.Process(script.pid).children()
        finally:
            script.kill()
    assert lines == [b"main\n", b"searching\n"]
    assert workers
    patience = time.monotonic() + 20
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            while worker.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > patience:
                    worker.kill()
                    pytest.fail("the solver outlived its parent")
                time.sleep(0.02)
