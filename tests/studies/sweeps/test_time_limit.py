"""A limit covers a run with its checks. By the clock here, only responses take time."""

from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import pytest

import dca
from dca.engine.recourse.best_response import BestResponses
from dca.engine.recourse.responder import Responder
from dca.studies.sweeps import allowance, claims

LIMIT = 10


@pytest.fixture
def ring():
    return dca.Game(dca.Network.from_networkx(nx.cycle_graph(60), weight=0.5), k=1)


@pytest.fixture
def clock(monkeypatch):
    """Each response takes a second."""
    clock, respond = SimpleNamespace(now=0.0), Responder.__call__

    def slow(responder, attack):
        clock.now += 1
        return respond(responder, attack)

    monkeypatch.setattr(Responder, "__call__", slow)
    monkeypatch.setattr(allowance, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def even(game, budget):
    return dict.fromkeys(game.network.nodes, budget / len(game.network))


def evaluated(game, budget):
    return dca.evaluate(game, even(game, budget))


@pytest.mark.parametrize("algorithm", ["even", even, evaluated])
@pytest.mark.parametrize("kept", [False, True])
def test_scoring_searches_for_no_lesser_response(ring, algorithm, kept, tmp_path, monkeypatch):
    truth = dca.evaluate(ring, even(ring, 30)).loss
    monkeypatch.setattr(BestResponses, "moves", None)
    (run,) = dca.sweep(ring, 30, algorithms=algorithm, folder=tmp_path if kept else None)
    assert run.loss == dca.verify(ring, run.result.strategy, 30) == truth
    assert run.expected_loss == run.result.expected_loss


def test_the_expected_loss_is_left_out_when_time_is_up(ring, clock):
    (run,) = dca.sweep(ring, 60, time_limit=LIMIT)
    assert (run.status, run.loss, run.expected_loss) == ("optimal", 0, None)
    assert clock.now <= LIMIT + 1


def test_an_answer_that_cannot_be_verified_in_time_fails(ring, clock):
    with pytest.warns(UserWarning, match="too little time to check"):
        (run,) = dca.sweep(
            ring, 60, algorithms={"mine": lambda g, b: dca.solve(g, b)}, time_limit=LIMIT
        )
    assert (run.status, run.loss) == ("failed", None)
    assert clock.now <= LIMIT + 1


@pytest.mark.parametrize(("algorithm", "recorded"), [("solve", True), ("even", False)])
def test_a_result_that_cannot_be_saved_in_time_stays(ring, clock, tmp_path, algorithm, recorded):
    with pytest.warns(UserWarning, match="too little time to save"):
        (run,) = dca.sweep(ring, 60, algorithms=algorithm, time_limit=LIMIT, folder=tmp_path)
    assert clock.now <= LIMIT + 2
    assert dca.verify(ring, run.result.strategy, 60) == run.loss == 0
    assert any((tmp_path / "runs").iterdir()) == recorded
    (again,) = dca.sweep(ring, 60, algorithms=algorithm, time_limit=1000, folder=tmp_path)
    assert (again.error, again.result.loss) == (None, 0)


@pytest.mark.parametrize(("seconds_per_attack", "given"), [(1e-4, LIMIT), (1, LIMIT / 2 + 0.5)])
def test_only_a_large_game_shortens_the_limit(ring, monkeypatch, seconds_per_attack, given):
    limits = []

    def mine(game, budget, time_limit):
        limits.append(time_limit)
        return even(game, budget)

    monkeypatch.setattr(allowance, "_SECONDS_PER_ATTACK", seconds_per_attack)
    dca.sweep(ring, 60, algorithms=mine, time_limit=LIMIT)
    assert limits == [given]


@pytest.mark.parametrize(("options", "seconds"), [({"time_limit": LIMIT}, 0.5), ({}, 1)])
def test_a_bound_is_tested_in_the_time_that_is_left(ring, clock, monkeypatch, options, seconds):
    limits = []

    def solve(*arguments, **settings):
        limits.append(settings["time_limit"])
        return dca.solve(*arguments, **settings)

    def slow(game, budget):
        clock.now += 100
        return replace(dca.greedy(game, budget), certificate=None)

    monkeypatch.setattr(claims, "solve", solve)
    monkeypatch.setattr(claims, "_TEST_SHARE", 0)
    (run,) = dca.sweep(ring, 1, algorithms=slow, **options)
    assert (limits, run.lower_bound) == ([seconds], 2)
