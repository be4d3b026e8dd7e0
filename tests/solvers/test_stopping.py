"""Runs that would take hours end on request. `conftest` checks that they leave nothing behind."""

import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pulp
import pytest
from solvers.samples import cover, deaf, knapsack, least_cost, padded, satisfies, small

import dca
from dca import SolverError
from dca.solvers import Cbc, Highs, Options, cbc, running
from dca.solvers.through_pulp import PulpObject
from dca.solvers.warm import WarmProgram
from dca.solvers.watch import Watch

HARD = knapsack(250, 30)
NATIVE = pytest.mark.parametrize("solver", ["highs", "cbc", "gurobi"], indirect=True)
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def check(solution, status):
    assert solution.status == status
    assert satisfies(HARD, solution.values)
    assert solution.objective == HARD.cost @ solution.values
    assert solution.bound < -104_900  # a point of that cost exists


def once_bounded(solver, folder, act):
    """Solve the hard program, and call `act` once the solver's log shows a bound of its own."""
    log = folder / "log"

    def should_stop():
        return bool(re.search(r"-10[5-9]\d{3}", log.read_text()) and act())

    return type(solver)(log=log).solve(HARD, Options(start=np.zeros(250), should_stop=should_stop))


def test_time_limit(solver):
    check(solver.solve(HARD, Options(time_limit=0.3, start=np.zeros(250))), "time_limit")


@NATIVE
def test_should_stop_keeps_the_bound(solver, tmp_path):
    solution = once_bounded(solver, tmp_path, lambda: True)
    check(solution, "interrupted")
    assert solution.bound > -110_000


@POSIX
@NATIVE
def test_ctrl_c(solver, tmp_path):
    check(once_bounded(solver, tmp_path, lambda: signal.raise_signal(signal.SIGINT)), "interrupted")


@NATIVE
def test_an_error_in_a_callback_reaches_the_caller(solver, tmp_path):
    with pytest.raises(ZeroDivisionError):
        once_bounded(solver, tmp_path, lambda: 1 / 0)


@pytest.mark.parametrize("solver", ["highs", "cbc"], indirect=True)
def test_a_big_program_stops_before_its_root_is_solved(solver):
    program, before = cover(40_000), set(psutil.Process().children())
    options = Options(
        start=np.ones(40_000), should_stop=lambda: set(psutil.Process().children()) > before
    )
    solution = solver.solve(program, options)
    assert solution.status == "interrupted"
    assert satisfies(program, solution.values)
    assert 0 <= solution.bound < solution.objective


def test_a_search_moves_to_a_child_and_keeps_its_bound(monkeypatch, tmp_path):
    monkeypatch.setattr(running, "TRIAL_SECONDS", 0.0)
    monkeypatch.setattr("dca.solvers.highs._MIXED_SIZES", (0, 10**9))
    solution = once_bounded(Highs(), tmp_path, psutil.Process().children)
    check(solution, "interrupted")
    assert solution.bound > -110_000


def test_a_killed_child_keeps_its_point_and_bound(monkeypatch, tmp_path):
    monkeypatch.setattr(running, "GRACE_SECONDS", 0.0)
    log = tmp_path / "log"
    watch = Watch(HARD, Options(should_stop=log.exists), str(log))
    assert running.in_child(deaf, HARD, Options(), watch, False).status == "interrupted"
    assert (watch.best[0], watch.bound) == (0, -110_000)


def test_a_child_writes_a_large_program_for_cbc(monkeypatch):
    monkeypatch.setattr(cbc, "_QUICK_TO_WRITE", 0)
    assert Cbc().solve(small(0), Options()).objective == pytest.approx(least_cost(small(0)))


IN_A_WORKER = """
import multiprocessing, pickle, sys
from dca.solvers import Highs, Options

with multiprocessing.get_context("spawn").Pool(1) as pool:
    print(pool.apply(Highs().solve, (pickle.load(sys.stdin.buffer), Options())).objective)
"""


@pytest.mark.slow
def test_a_daemonic_worker_can_start_a_child():
    program = pickle.dumps(padded(small(0)))
    printed = subprocess.check_output([sys.executable, "-c", IN_A_WORKER], input=program)
    assert float(printed) == pytest.approx(least_cost(small(0)))


def test_a_pulp_solver_finishes_in_a_child():
    solver = PulpObject(pulp.HiGHS(msg=False))
    assert solver.solve(padded(small(0), 100_000), Options()).objective == pytest.approx(
        least_cost(small(0))
    )


def test_a_child_that_dies_is_an_error():
    before = set(psutil.Process().children())

    def kill():
        for process in set(psutil.Process().children()) - before:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    with pytest.raises(SolverError, match="process ended with code"):
        running.in_child(deaf, HARD, Options(), Watch(HARD, Options(should_stop=kill)), False)


SCRIPT = """
import pickle, signal, sys
from dca import solvers

signal.signal(signal.SIGHUP, signal.SIG_IGN)  # as under nohup
print("main", flush=True)
with open("program", "rb") as file:
    getattr(solvers, sys.argv[1])(log=True).solve(pickle.load(file), solvers.Options(time_limit=99))
"""


@POSIX
@pytest.mark.parametrize("name", ["Highs", pytest.param("Cbc", marks=pytest.mark.slow)])
def test_an_unguarded_script_runs_once_and_its_kill_leaves_nothing(name, tmp_path):
    Path(tmp_path, "script.py").write_text(SCRIPT)
    Path(tmp_path, "program").write_bytes(pickle.dumps(padded(HARD) if name == "Highs" else HARD))
    env = os.environ | {"TMPDIR": str(tmp_path)}
    command = [sys.executable, "script.py", name]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE) as script:
        try:
            lines = [script.stdout.readline(), script.stdout.readline()]
            workers = psutil.Process(script.pid).children()
        finally:
            script.kill()
    assert lines[0] == b"main\n" != lines[1]
    assert workers
    patience = time.monotonic() + 60
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            while worker.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > patience:
                    worker.kill()
                    pytest.fail("the solver outlived its parent")
                time.sleep(0.02)
    assert sorted(os.listdir(tmp_path)) == ["program", "script.py"]


def test_ctrl_c_ends_a_long_warm_program(no_finalizers):
    graph = dca.datasets.randomize(nx.grid_2d_graph(40, 40), seed=1, values="independent")
    program = WarmProgram(dca.build_program(dca.Game(graph, k=1), 2500, prune=False))
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        program.solve(slice(0, 0), np.empty(0), np.empty(0))
    assert program._highs.getModelStatus().name == "kInterrupt"
