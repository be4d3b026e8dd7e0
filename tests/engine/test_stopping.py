"""Time limits, callbacks, interrupts and the progress bar."""

import re
import signal
import threading
import warnings

import games
import psutil
import pytest

import dca
from dca.engine.monitor import DEFAULT_LIMIT


def assert_sound(result, status):
    assert result.status == status
    assert dca.verify(result.game, result.strategy, result.budget) == result.loss
    assert result.lower_bound < (result.loss if isinstance(result, dca.Result) else result.budget)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("limit", [0, 0.2])
def test_a_time_limit_returns_the_best_strategy_without_a_warning(method, limit):
    with warnings.catch_warnings(action="error"):
        assert_sound(dca.solve(*games.local(), method=method, time_limit=limit), "time_limit")
        budget = dca.min_budget(games.local()[0], 20, method=method, time_limit=limit)
    assert_sound(budget, "time_limit")


def test_the_default_limit_warns_once_at_the_users_line():
    game, budget = games.local()
    with pytest.warns(dca.TimeLimitWarning, match="time_limit") as caught:
        dca.frontier(game, [budget, budget + 1], time_limit=type(DEFAULT_LIMIT)(0.1))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("call", [dca.solve, dca.bicriteria])
def test_a_callback_hears_of_progress_and_can_stop_the_run(call):
    heard = []
    result = call(*games.local(), callback=lambda step: heard.append(step) or True)
    assert_sound(result, "interrupted")
    assert heard[0].loss >= result.loss


def test_the_history_only_improves():
    history = dca.solve(*games.gapped(1)).history
    assert [step.loss for step in history] == sorted((s.loss for s in history), reverse=True)
    assert [step.lower_bound for step in history] == sorted(s.lower_bound for s in history)


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        dca.solve(*games.local(), callback=lambda step: 1 / (step.elapsed < 0.3) < 0)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.usefixtures("no_finalizers")
def test_ctrl_c_returns_the_best_strategy_and_leaves_nothing_behind(solver, method):
    game, budget = games.local(side=7, k=1)  # within Gurobi's free licence
    dca.solve(game, budget, time_limit=0)
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    timer = threading.Timer(0.15, signal.raise_signal, [signal.SIGINT])

    def start_once(step):  # before the first plan, Ctrl-C would raise
        if timer.ident is None:
            timer.start()

    try:
        result = dca.solve(game, budget, method=method, solver=solver, callback=start_once)
    finally:
        timer.cancel()
        timer.join()
    assert_sound(result, "interrupted")
    assert set(threading.enumerate()) <= threads
    assert set(psutil.Process().children()) <= children


def test_a_frontier_keeps_every_budget_after_an_interrupt():
    game, budget = games.local()
    results = dca.frontier(game, [budget, budget + 5], callback=lambda step: True)
    assert [result.status for result in results] == ["interrupted"] * 2


def test_an_unproven_response_warns():
    game, budget = games.local()
    allocation = dict.fromkeys(game.network.nodes, budget / len(game.network))
    with pytest.warns(dca.TimeLimitWarning, match="not proven"):
        dca.reallocate(game, allocation, (4, 4), time_limit=0)


@pytest.mark.slow
def test_a_pipe_gets_no_bar_of_itself(capsys):
    dca.solve(*games.local(), time_limit=2.3)
    assert capsys.readouterr() == ("", "")


def test_a_pipe_gets_a_bar_if_asked(capsys):
    dca.solve(*games.local(), time_limit=0.1, progress=True)
    assert re.search(r"loss \d+, bound \d+, gap", capsys.readouterr().err)
