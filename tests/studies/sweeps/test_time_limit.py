"""A limit covers a run with its checks. By the clock here, only responses take time."""

from types import SimpleNamespace

import networkx as nx
import pytest

import dca
from dca.engine.recourse.responder import Responder
from dca.studies.sweeps import allowance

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
