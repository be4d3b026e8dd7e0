"""The grid, the options and the table, in one process."""

import json
import pickle
import signal
import sys
import warnings
from functools import partial

import games
import networkx as nx
import numpy as np
import pytest

import dca
from dca.engine.monitor import DefaultLimit


def test_rows_come_in_the_order_given(path, star):
    table = dca.sweep({"p": path, "s": star}, [3, 1], algorithms=["greedy", "solve"], seeds=[7, 2])
    assert [(run.game, run.budget, run.algorithm, run.seed) for run in table] == [
        (game, budget, algorithm, seed)
        for game in "ps"
        for budget in (3, 1)
        for algorithm in ("greedy", "solve")
        for seed in (7, 2)
    ]


def test_each_name_is_its_direct_call(path):
    game, budget = path, 5
    direct = {
        "solve": dca.solve(game, budget),
        "milp": dca.solve(game, budget, method="milp"),
        "bicriteria": dca.bicriteria(game, budget),
        "greedy": dca.greedy(game, budget),
        "greedy-r": dca.greedy(game, budget, reallocation=True),
        "relax": dca.relax(game, budget),
    }
    for run, result in zip(
        dca.sweep(game, budget, algorithms=list(direct)), direct.values(), strict=True
    ):
        assert (run.loss, run.lower_bound) == (result.loss, result.lower_bound)
        assert run.status == result.status
        assert getattr(run.result, "method", None) == getattr(result, "method", None)


def test_forms_of_games_and_budgets(path, star):
    def points(*args, **kwargs):
        return [
            (r.game, r.budget, r.share) for r in dca.sweep(*args, algorithms="greedy", **kwargs)
        ]

    assert points(path, np.array(5)) == [(0, 5, 0.5)]
    assert points(path, {10, 5}) == [(0, 5, 0.5), (0, 10, 1)]
    assert points(iter([path, star]), shares=iter([0.5])) == [(0, 5, 0.5), (1, 2, 0.5)]
    by_game = {"s": np.array([1, 2]), "p": 1}
    assert points({"p": path, "s": star}, by_game) == [("p", 1, 0.1), ("s", 1, 0.25), ("s", 2, 0.5)]
    assert points(games.uniform(nx.path_graph(2), 1, threshold=0), 1) == [(0, 1, None)]


def test_options_reach_the_algorithms_that_take_them(path):
    calls = []

    def plain(game, budget):
        calls.append("plain")
        return dca.greedy(game, budget)

    def fussy(game, budget, seed, gap=None, depth=0, progress=None):
        calls.append((seed, gap, depth, progress))
        return dca.greedy(game, budget)

    def open_ended(game, budget, **options):
        calls.append(options)
        return dca.greedy(game, budget)

    algorithms = {"a": plain, "b": fussy, "c": partial(fussy, gap=0.3), "d": open_ended}
    table = dca.sweep(path, 2, algorithms=algorithms, seeds=[4, 5], gap=0.1, depth=9)
    assert len(table) == 8
    assert calls == [
        "plain",
        *((seed, gap, 9, False) for gap in (0.1, 0.3) for seed in (4, 5)),
        *({"gap": 0.1, "depth": 9, "seed": seed, "progress": False} for seed in (4, 5)),
    ]


def test_built_in_algorithms_get_the_limit_and_the_solver():
    class Broken:
        def solve(self, program, options):
            raise RuntimeError("this solver was asked")

    assert dca.sweep(*games.local(), time_limit=0)[0].status == "time_limit"
    with pytest.warns(UserWarning, match="this solver was asked"):
        table = dca.sweep(*games.gapped(0), algorithms=["milp", "greedy"], solver=Broken())
    assert [run.status for run in table] == ["optimal", "heuristic"]
    assert "this solver was asked" in table[0].result.explain()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"games": []}, "games is empty"),
        ({"games": {"a": nx.path_graph(2)}}, r"games\['a'\] is a Graph"),
        ({"games": nx.path_graph(2)}, "games is a Graph"),
        ({"budgets": None}, "either budgets, or shares"),
        ({"shares": 0.5}, "not both"),
        ({"budgets": None, "shares": [0.5, 50]}, "pass 0.5 for 50%"),
        ({"budgets": [1, float("nan")]}, "budgets is nan"),
        ({"budgets": "12"}, "budgets is '12'"),
        ({"budgets": {"paht": 1}}, "did you mean 'path'"),
        ({"budgets": {}}, "no entry for the game 'path'"),
        ({"seeds": [0, -1]}, "seeds is -1"),
        ({"seed": 1}, "pass seeds="),
        ({"time_limt": 1}, "did you mean 'time_limit'"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"gap": 5}, "gap is 5"),
        ({"solver": "high"}, "did you mean 'highs'"),
        ({"executor": 4}, "executor is 4"),
        ({"progress": "yes"}, "progress is 'yes'"),
        ({"folder": 3}, "folder is 3"),
        ({"folder": __file__}, "cannot write to the folder"),
        ({"second": "greedy_r"}, "did you mean 'greedy-r'"),
        ({"second": partial(dca.solve, seed=1)}, "'second' fixes seed"),
        ({"second": partial(dca.solve, method="lp")}, "'second', method is 'lp'"),
        ({"second": partial(dca.greedy, gap=0.1)}, "'second' cannot be called"),
        ({"second": "bicriteria", "epsilon": 2}, "epsilon is 2"),
        ({"second": lambda game: None}, "'second' cannot be called"),
        ({"algorithms": [lambda game, budget: None]}, "has no name"),
        ({"algorithms": ["solve", dca.solve]}, "'solve' twice"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(path, arguments, message):
    calls, arguments = [], dict(arguments)
    algorithms = {"spy": lambda g, b: calls.append(b), "second": arguments.pop("second", "solve")}
    good = {"games": {"path": path}, "budgets": 1, "algorithms": algorithms}
    with pytest.raises(dca.InputError, match=message):
        dca.sweep(**good | arguments)
    assert calls == []


def test_a_failure_is_a_row(path):
    algorithms = {
        "raises": lambda game, budget: 1 / 0,
        "exits": lambda game, budget: sys.exit(3),
        "number": lambda game, budget: 1.5,
        "fine": "greedy",
    }
    with pytest.warns(UserWarning, match="3 of 4 runs had an error") as caught:
        raises, exits, number, fine = dca.sweep(path, 2, algorithms=algorithms)
    assert [warning.filename for warning in caught] == [__file__]
    assert (raises.status, raises.loss, raises.gap, raises.result) == ("failed", None, None, None)
    assert raises.error == "ZeroDivisionError: division by zero"
    assert "1 / 0" in raises.traceback
    assert exits.error == "SystemExit: 3"
    assert "returned a float; return a Result" in number.error
    assert (fine.status, fine.error) == ("heuristic", None)


def test_warnings_of_the_runs_come_once():
    def noisy(game, budget):
        warnings.warn("mind the step", RuntimeWarning, stacklevel=1)
        return dca.solve(game, budget, time_limit=DefaultLimit(0))

    game, budget = games.local()
    with pytest.warns(Warning) as caught:
        table = dca.sweep(game, [budget, budget + 1, budget + 2], algorithms=noisy)
    assert [run.status for run in table] == ["time_limit"] * 3
    assert [warning.category for warning in caught] == [RuntimeWarning, dca.TimeLimitWarning]


def test_ctrl_c_in_an_algorithm_stops_the_sweep():
    game, budget = games.local()
    presses = [signal.SIGINT]

    def press(state):
        if presses:
            signal.raise_signal(presses.pop())

    algorithms = {"a": "greedy", "b": partial(dca.solve, callback=press), "c": "greedy-r"}
    with pytest.warns(UserWarning, match="interrupted, with 2 of 3 runs unfinished"):
        before, cut, after = dca.sweep(game, budget, algorithms=algorithms)
    assert [before.status, cut.status, after.status] == ["heuristic", "interrupted", "interrupted"]
    assert dca.verify(game, cut.result.strategy, budget) == pytest.approx(cut.loss)
    assert after.result is None
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_bar_only_where_someone_watches(path, capsys, monkeypatch):
    dca.sweep(path, [1, 2])
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    dca.sweep(path, [1, 2], progress=False)
    assert capsys.readouterr() == ("", "")

    def talkative(game, budget, progress=True):
        return dca.solve(game, budget, progress=progress)

    dca.sweep(path, [1, 2], algorithms=talkative)
    shown = capsys.readouterr().err
    assert "0/2" in shown
    assert "bound" not in shown


def test_the_table_as_text_html_and_dicts(path):
    table = dca.sweep({"<b>": path}, range(50), algorithms="greedy")
    assert repr(table).startswith("Sweep of 50 runs, 50 heuristic\ngame  budget")
    assert len(repr(table).splitlines()) == 43
    assert "&lt;b&gt;" in table._repr_html_()
    assert "<b>" not in table._repr_html_()
    assert json.loads(json.dumps(table.to_dicts()))[3]["budget"] == 3
    assert pickle.loads(pickle.dumps(table)) == table


def test_the_table_as_a_frame(path):
    with pytest.warns(UserWarning, match="had an error"):
        table = dca.sweep({("p", 1): path}, 4, algorithms={"a": "solve", "b": lambda g, b: 1 / 0})
    frame = table.to_pandas()
    assert list(frame) == list(table.to_dicts()[0])
    assert frame["game"].tolist() == [("p", 1)] * 2
    assert frame["loss"].dtype == float
    assert frame["loss"].isna().tolist() == [False, True]
