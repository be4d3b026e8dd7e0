"""Threads, processes and a real dask cluster on loopback."""

import multiprocessing
import os
import re
import signal
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import games
import pytest

import dca

GRID = {"shares": [0.3, 0.6], "algorithms": ["solve", "greedy-r", "relax"], "seeds": [0, 1]}


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def check_like_in_process(executor, game, folder):
    def numbers(table):
        return [row | {"runtime": None} for row in table.to_dicts()]

    expected = numbers(dca.sweep(game, **GRID))
    for where in (None, folder):
        table = dca.sweep(game, **GRID, executor=executor, folder=where)
        assert numbers(table) == expected
        result = table[0].result
        assert dca.verify(result.game, result.strategy, result.budget) == table[0].loss
    assert all(run.reused for run in dca.sweep(game, **GRID, folder=folder))


def check_unpicklable_is_a_row(executor, game):
    lock = threading.Lock()
    algorithms = {"locked": lambda game, budget: lock, "fine": "greedy"}
    with pytest.warns(UserWarning, match="1 of 2 runs had an error"):
        locked, fine = dca.sweep(game, 2, algorithms=algorithms, executor=executor)
    assert (locked.status, fine.status) == ("failed", "heuristic")
    assert re.search("pickle|local object|serialize", locked.error)  # as each library words it


def test_threads(path, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        check_like_in_process(pool, path, tmp_path)


def test_overlapping_runs_lose_no_warning_and_leave_the_filters_alone(path):
    """The run that starts first also ends first, and the other warns after that."""
    first_began, both_began, first_ended = (threading.Event() for _ in range(3))

    class InTurn:
        def submit(self, *args):
            future = pool.submit(*args)
            future.add_done_callback(lambda future: first_ended.set())
            first_began.wait()
            return future

    def noisy(game, budget):
        (first_began if budget == 1 else both_began).set()
        (both_began if budget == 1 else first_ended).wait()
        warnings.warn(f"at {budget:g}", RuntimeWarning, stacklevel=1)
        return dca.Strategy(game, {})

    with ThreadPoolExecutor(2) as pool, pytest.warns(RuntimeWarning) as caught:
        before = warnings.showwarning, list(warnings.filters)
        dca.sweep(path, [1, 2], algorithms=noisy, executor=InTurn())
        assert (warnings.showwarning, warnings.filters) == before
    assert sorted(str(warning.message) for warning in caught) == ["at 1", "at 2"]


def test_processes(path, tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        check_like_in_process(pool, path, tmp_path)
        check_unpicklable_is_a_row(pool, path)
        algorithms = {
            "fine": "greedy",
            "fatal": partial(dca.solve, callback=partial(print, Fatal())),
        }
        with pytest.warns(UserWarning, match="BrokenProcessPool"):
            table = dca.sweep(path, 2, algorithms=algorithms, executor=pool)
        assert [run.status for run in table] == ["heuristic", "failed"]
        with pytest.warns(UserWarning, match="BrokenProcessPool"):
            assert dca.sweep(path, 2, executor=pool)[0].status == "failed"


def test_runs_that_the_executor_cancels_are_rows(path):
    pool, queued = ThreadPoolExecutor(1), threading.Semaphore(0)

    class Counting:
        def submit(self, *args):
            future = pool.submit(*args)
            queued.release()
            return future

    def closing(game, budget):
        queued.acquire(), queued.acquire()
        pool.shutdown(wait=False, cancel_futures=True)
        return dca.greedy(game, budget)

    with pytest.warns(UserWarning, match="cancelled"):
        table = dca.sweep(path, [1, 2], algorithms=closing, executor=Counting())
    assert [run.status for run in table] == ["heuristic", "failed"]


@pytest.mark.skipif(os.name == "nt", reason="needs pthread_kill")
@pytest.mark.usefixtures("no_finalizers")
def test_ctrl_c_also_stops_the_runs_under_way(tmp_path):
    game, budget = games.local()
    once = threading.Lock()

    def press(state):
        if once.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    algorithms = {
        "greedy": "greedy",
        "endless": partial(dca.solve, time_limit=None, callback=press),
    }
    # Leaving the block waits for the endless runs, so the test ends only if they were stopped.
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="3 of 6 runs unfinished"):
        table = dca.sweep(
            game, budget, algorithms=algorithms, seeds=range(3), executor=pool, folder=tmp_path
        )
    assert [run.status for run in table] == ["heuristic"] * 3 + ["interrupted"] * 3
    assert len(list((tmp_path / "runs").iterdir())) == 1


@pytest.mark.slow
def test_a_dask_cluster(path, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path / "dask",
        scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        check_like_in_process(client, path, tmp_path / "client")
        check_like_in_process(client.get_executor(), path, tmp_path / "executor")
        check_unpicklable_is_a_row(client, path)
        with pytest.warns(UserWarning, match="KilledWorker"):
            (run,) = dca.sweep(path, 2, algorithms={"a": lambda g, b: os._exit(1)}, executor=client)
        assert run.status == "failed"
