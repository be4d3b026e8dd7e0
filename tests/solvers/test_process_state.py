"""A call leaves the process as it found it."""

import gc
import os
import random
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import highspy
import networkx as nx
import numpy as np
import pytest
from solvers.samples import knapsack

import dca
from dca.solvers import Options, get_solver
from dca.solvers.warm import WarmProgram

FORKING = """
import os, signal, dca, networkx as nx, pulp

def work():
    network = dca.datasets.randomize(nx.grid_2d_graph(3, 4), seed=1)
    game, budget = dca.Game(network, k=1), round(network.total_threshold / 4)
    return game, budget, dca.solve(game, budget).loss

game, budget, loss = work()
if not os.fork():
    signal.alarm(60)
    model = dca.to_pulp(game, budget)
    model.problem.solve(pulp.HiGHS(msg=False, threads=3))
    os._exit(not abs(model.loss.value() - loss) + abs(work()[2] - loss) < 1e-4)
raise SystemExit(os.wait()[1] != 0)
"""


def own_highs_runs(threads):
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", threads)
    own.addVar(0, 1)
    return own.run() == highspy.HighsStatus.kOk


def warm_program_is_right():
    program = knapsack(12, 3).relaxed()
    vertex = WarmProgram(program).solve(slice(0, 1), program.lower[:1], program.upper[:1])
    return vertex.objective == pytest.approx(get_solver("cbc").solve(program, Options()).objective)


def state():
    return (
        [signal.getsignal(number) for number in signal.valid_signals()],
        threading.enumerate(),
        (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        (dict(os.environ), os.getcwd(), sys.getrecursionlimit(), sys.getswitchinterval()),
        list(warnings.filters),
        (random.getstate(), np.random.get_state()[1].tolist(), np.geterr()),
    )


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("earlier", [False, True])
def test_highs_takes_any_thread_count_before_and_after(threads, earlier):
    def work():
        assert not earlier or own_highs_runs(threads)
        assert warm_program_is_right()
        assert own_highs_runs(threads)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(work).result()


def test_the_main_threads_scheduler_stays_in_place():
    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert own_highs_runs(3) and warm_program_is_right()
        assert not own_highs_runs(2) and own_highs_runs(3)
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_highs_and_dca():
    subprocess.run([sys.executable, "-c", FORKING], check=True, timeout=200)


def test_nothing_global_changes():
    network = dca.datasets.randomize(nx.grid_2d_graph(2, 4), seed=1)
    game, budget = dca.Game(network, k=1), round(network.total_threshold / 4)

    def work():
        dca.solve(game, budget)
        dca.solve(game, budget, objective="expected", polish=False)
        dca.solve(game, budget, method="milp", solver="cbc", polish=False)
        dca.min_budget(game)
        dca.to_pulp(game, budget).solve()

    work()  # libraries add warning filters of their own when they are first imported
    before = state()
    work()
    assert state() == before
