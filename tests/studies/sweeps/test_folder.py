"""Keeping runs in a folder, and taking them up again."""

import json
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import games
import networkx as nx
import pytest

import dca

NAMES = ["solve", "milp", "bicriteria", "greedy", "greedy-r", "relax"]


def reused(table):
    return [run.reused for run in table]


def towns():
    """The game of the version 1 folder."""
    graph = nx.path_graph(["Ayr", 7, ("Cork", 1)])
    graph.nodes["Ayr"]["county"] = "Ayrshire"
    return games.uniform(graph, 1, threshold=2, weight=0.5)


def test_a_folder_of_the_first_release_opens_without_its_bounds(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1")
    with pytest.warns(UserWarning, match="6 runs of dca 0.1.0, which verified no answer") as caught:
        table = dca.sweep(towns(), 3, algorithms=NAMES, seeds=1, time_limit=30, folder=folder)
    assert len(caught) == 1
    shown = [*table, *(run.result for run in table)]
    assert {(each.status, each.lower_bound) for each in shown} == {("heuristic", 0)}
    assert reused(table) == [True] * 6
    assert [run.loss for run in table] == pytest.approx([2, 2, 2, 2, 2, 1.5])
    for run in table[:-1]:
        assert dca.verify(run.result.game, run.result.strategy, 3) == run.loss
    assert sum(table[-1].result.allocation.values()) == pytest.approx(3)
    assert [run.responses for run in table] == ["own"] * 5 + ["relaxed"]


def test_a_record_that_does_not_say_whose_responses_it_had_still_tells(path, tmp_path):
    call = partial(dca.sweep, path, 1, algorithms=["solve", "greedy", "even"], folder=tmp_path)
    assert [run.responses for run in call()] == ["own", "own", "best"]
    for file in tmp_path.glob("runs/*.json"):
        record = json.loads(file.read_text())
        del record["responses"]
        file.write_text(json.dumps(record))
    assert [(run.reused, run.responses) for run in call()] == [
        (True, responses) for responses in ("own", "own", "best")
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("weight", "is_the_same"), [(0.25, True), (0.75, False)])
def test_runs_are_found_though_a_file_s_edges_now_come_in_another_order(
    tmp_path, weight, is_the_same
):
    folder = shutil.copytree(Path(__file__).with_name("v1-gml"), tmp_path / "study")
    (tmp_path / "line.gml").write_text(
        "graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ] edge [ source 2 target 1 weight 0.5 ] "
        f"edge [ source 0 target 1 weight {weight} ] ]"
    )
    game = dca.Game(dca.read_network(tmp_path / "line.gml"), k=1)
    (run,) = dca.sweep(game, 2, algorithms="solve", folder=folder)
    assert (run.reused, run.loss) == (is_the_same, dca.solve(game, 2).loss)
    assert dca.verify(game, run.result.strategy, 2) == run.loss


@pytest.mark.filterwarnings("error")
def test_a_stored_game_that_would_now_be_refused_opens(tmp_path):
    """It has unread numbers, an ignored capacity, and probabilities that summed to 0.03."""
    folder = shutil.copytree(Path(__file__).with_name("v1-guessed"), tmp_path / "study")
    game = dca.load(next(folder.glob("results/*"))).game
    graph = game.network.to_networkx()
    assert (graph.nodes["a"]["demand"], graph.edges["a", "b"]["share"]) == (40, 0.2)
    assert game.probabilities == pytest.approx({"flood": 2 / 3, "quake": 1 / 3})
    (run,) = dca.sweep(game, 1, algorithms="solve", objective="expected", folder=folder)
    assert run.reused
    assert dca.solve(game, 1, objective="expected").value == pytest.approx(run.result.value)


@pytest.mark.filterwarnings("error")
def test_a_second_sweep_gives_the_same_table_and_strategies(path, tmp_path):
    first = dca.sweep(path, 5, algorithms=NAMES, folder=tmp_path / "new" / "study")
    second = dca.sweep(path, 5, algorithms=NAMES, folder=tmp_path / "new" / "study")
    assert (reused(first), reused(second)) == ([False] * 6, [True] * 6)
    assert first == second
    assert second[0].result.strategy.allocation == dca.solve(path, 5).strategy.allocation
    assert second[2].result.epsilon == dca.bicriteria(path, 5).epsilon


def test_a_relaxation_comes_back_with_its_own_game(path, tmp_path):
    def alone(game, budget):
        return dca.relax(dca.Game(game.network.isolated(), k=1), budget)

    kept, direct = dca.sweep(path, 5, algorithms=alone, folder=tmp_path)[0].result, alone(path, 5)
    assert (kept.loss, kept.allocation) == (direct.loss, direct.allocation)
    assert all(kept.x[attack] == pytest.approx(direct.x[attack]) for attack in path.attacks)


@pytest.mark.parametrize("call", ["os.replace", "os.fsync"])
def test_a_run_that_cannot_be_written_is_still_in_the_table(path, tmp_path, monkeypatch, call):
    def refuse(*arguments):
        raise PermissionError("in use")

    run = partial(dca.sweep, path, algorithms=["greedy", "relax"], folder=tmp_path)
    run(0)
    monkeypatch.setattr(call, refuse)
    monkeypatch.setattr("os.remove", refuse)
    with pytest.warns(UserWarning, match="could not keep every run.*in use") as caught:
        greedy, relaxed = run(5)
    assert len(caught) == 1
    assert dca.verify(path, greedy.result.strategy, 5) == greedy.loss
    assert relaxed.result.loss == relaxed.loss == dca.relax(path, 5).loss


def test_a_failed_clean_up_costs_nothing(path, tmp_path, monkeypatch):
    def refuse(name):
        raise PermissionError("in use")

    monkeypatch.setattr("os.remove", refuse)
    (run,) = dca.sweep(path, 5, folder=tmp_path)
    dca.save(run.result, tmp_path / "plan.json")
    assert dca.load(tmp_path / "plan.json").loss == run.loss
    assert reused(dca.sweep(path, 5, folder=tmp_path)) == [True]


def test_a_grown_grid_reuses_what_is_there(path, star, tmp_path):
    dca.sweep({"old name": path}, 5, time_limit=9, folder=tmp_path)
    table = dca.sweep(
        {"star": star, "path": path},
        shares=[0.2, 0.5],
        algorithms=["greedy", "solve"],
        seeds=[1, 0],
        time_limit=9.0,
        folder=tmp_path,
    )
    found = [(run.game, run.budget, run.algorithm, run.seed) for run in table if run.reused]
    assert found == [("path", 5, "solve", 0)]


def test_a_changed_game_is_run_again(tmp_path):
    graph = nx.path_graph(3)
    marked = nx.path_graph(3)
    marked.nodes[0]["priority"] = 1
    variants = [
        games.uniform(graph, 1),
        games.uniform(graph, 2),
        games.uniform(graph, 1, threshold=1 + 1e-15),
        games.uniform(graph, 1, value=2),
        games.uniform(graph, 1, weight=0.5),
        games.uniform(graph.to_directed(), 1),
        games.uniform(nx.path_graph("012"), 1),
        games.uniform(nx.cycle_graph(3), 1),
        games.uniform(marked, 1, threshold=1),
        dca.Game(dca.Network.from_networkx(graph), attacks={"a": [0]}),
        dca.Game(dca.Network.from_networkx(graph), attacks={"a": [1]}),
    ]
    for game in variants:
        assert reused(dca.sweep({"g": game}, 1, algorithms="greedy", folder=tmp_path)) == [False]
    assert all(reused(dca.sweep(variants, 1, algorithms="greedy", folder=tmp_path)))


def test_a_changed_option_reruns_only_those_that_take_it(path, tmp_path):
    run = partial(dca.sweep, path, 5, algorithms=["solve", "greedy"], folder=tmp_path)
    run()
    for options in ({"gap": 0.5}, {"time_limit": None}, {"time_limit": 5}, {"prune": False}):
        assert reused(run(**options)) == [False, True]
    assert reused(run(callback=lambda state: None)) == [True, True]
    assert reused(run(algorithms={"solve": "milp", "greedy": "greedy-r"})) == [False, False]


def test_failed_and_interrupted_runs_are_tried_again(path, tmp_path):
    trouble = tmp_path / "trouble"

    def moody(game, budget):
        if trouble.exists() and budget == 2:
            raise OSError("not now")
        if trouble.exists() and budget == 3:
            with suppress(KeyboardInterrupt):  # as the algorithms do
                signal.raise_signal(signal.SIGINT)
        return dca.greedy(game, budget)

    run = partial(dca.sweep, path, [1, 2, 3, 4], algorithms=moody, folder=tmp_path)
    trouble.touch()
    with pytest.warns(UserWarning, match="had an error|was interrupted"):
        assert [r.status for r in run()] == ["heuristic", "failed", "interrupted", "interrupted"]
    trouble.unlink()
    table = run()
    assert reused(table) == [True, False, False, False]
    assert {r.status for r in table} == {"heuristic"}


def test_ctrl_c_during_a_write_keeps_that_run(path, tmp_path, monkeypatch):
    def interrupt_once(descriptor):
        monkeypatch.undo()
        raise KeyboardInterrupt

    run = partial(dca.sweep, path, algorithms="greedy", folder=tmp_path)
    run(0)
    monkeypatch.setattr("os.fsync", interrupt_once)
    with pytest.warns(UserWarning, match="1 of 2 runs unfinished"):
        run([1, 2])
    assert reused(run([1, 2])) == [True, False]


KILLED = """
import os, signal, sys
import networkx as nx
import dca

def mine(game, budget):
    print(budget, flush=True)
    return dca.greedy(game, budget, reallocation="a" in {"a", "b", "c"})

def die_in_a_write(descriptor, writes=[]):
    writes.append(descriptor)
    if len(writes) == int(sys.argv[2]):
        os.ftruncate(descriptor, 20)
        os.kill(os.getpid(), signal.SIGKILL)

os.fsync = die_in_a_write
game = dca.Game(dca.Network.from_networkx(nx.path_graph("abcde")), k=1)
table = dca.sweep(game, [1, 2, 3, 4], algorithms=mine, folder=sys.argv[1])
assert all(dca.verify(r.result.game, r.result.strategy, r.budget) == r.loss for r in table)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_sweep_killed_in_a_write_resumes(tmp_path):
    def attempt(fatal_write):
        command = [sys.executable, "-c", KILLED, str(tmp_path), str(fatal_write)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.stderr == ""
        return done.returncode, done.stdout.split()

    # The marker is written first, and then a result and a record for each run.
    assert attempt(4) == (-signal.SIGKILL, ["1.0", "2.0"])  # in the result of budget 2
    assert attempt(4) == (-signal.SIGKILL, ["2.0", "3.0"])  # in the record of budget 3
    assert attempt(0) == (0, ["3.0", "4.0"])


@pytest.mark.parametrize("part", ["runs", "results"])
@pytest.mark.parametrize("content", [b"", b"[]", b'{"key": 1}'])
def test_a_damaged_run_is_done_again(path, tmp_path, part, content):
    run = partial(dca.sweep, path, [1, 2], algorithms="greedy", folder=tmp_path)
    run()
    next((tmp_path / part).iterdir()).write_bytes(content)
    with pytest.warns(UserWarning, match="damaged or missing files for 1 run"):
        assert sorted(reused(run())) == [False, True]
    assert [(r.reused, r.result.budget) for r in run()] == [(True, 1), (True, 2)]


@pytest.mark.parametrize(
    "change",
    [
        {"key": "0" * 32},
        {"status": "failed"},
        {"loss": None},
        {"loss": "2"},
        {"objective": "mean"},
        {"objective": {"tail": 2, "weight": 1}},
        {"objective": {"tail": 0.5, "weight": 1}, "value": None},
        {"result": {"kind": "result", "file": "../dca-sweep.json", "bytes": 42}},
    ],
)
def test_a_record_with_a_wrong_field_is_run_again(path, tmp_path, change):
    run = partial(dca.sweep, path, 1, algorithms="greedy", folder=tmp_path)
    run()
    (record,) = (tmp_path / "runs").iterdir()
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    with pytest.warns(UserWarning, match="damaged"):
        assert reused(run()) == [False]


@pytest.mark.parametrize(
    ("marker", "message"),
    [({"format": "dca-sweep", "version": 2}, "version 2.*upgrade"), ([], "is damaged")],
)
def test_a_newer_or_foreign_folder_is_left_alone(path, tmp_path, marker, message):
    (tmp_path / "dca-sweep.json").write_text(json.dumps(marker))
    with pytest.raises(dca.InputError, match=message):
        dca.sweep(path, 1, folder=tmp_path)
    assert len(list(tmp_path.iterdir())) == 1


def test_what_a_file_cannot_hold(tmp_path):
    graph = nx.path_graph(2)
    graph.nodes[0]["span"] = range(3)
    with pytest.warns(UserWarning, match="leaves out the node attribute 'span'") as caught:
        dca.sweep(games.uniform(graph, 1), [1, 2], folder=tmp_path)
    assert [warning.filename for warning in caught] == [__file__]
    graph.add_node(object())
    with pytest.raises(dca.InputError, match=r"games\[0\] cannot be kept in a folder"):
        dca.sweep(games.uniform(graph, 1), 1, folder=tmp_path)


def test_a_result_too_large_for_a_file_keeps_its_numbers(path, tmp_path, monkeypatch):
    monkeypatch.setattr("dca.io.saving.files.MAX_BYTES", 800)  # enough for the record alone
    for again in (False, True):
        with pytest.warns(UserWarning, match="too large to keep"):
            (run,) = dca.sweep(path, 5, folder=tmp_path)
        assert (run.status, run.result, run.reused) == ("optimal", None, again)
        assert run.loss == dca.solve(path, 5).loss
