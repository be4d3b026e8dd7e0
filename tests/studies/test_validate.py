"""`validate`, on a distribution whose best plan is found by a linear program over every outcome."""

import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import dca
from dca.engine import monitor

pytestmark = pytest.mark.filterwarnings("error")

# No transfers, and each node is hit on its own. A budget of 2 can guard two nodes.
VALUES, CHANCES = np.array([1, 2, 5, 12]), np.array([0.6, 0.33, 0.12, 0.04])
NETWORK = dca.Network.from_networkx(nx.empty_graph(4), value=dict(enumerate(VALUES)))
OUTCOMES = np.array(list(itertools.product([0, 1], repeat=4)))
ODDS = np.where(OUTCOMES, CHANCES, 1 - CHANCES).prod(axis=1)
TAIL = dca.CVaR(tail=0.25)


def sample(seed, count=40, network=NETWORK, **rules):
    rules = {"partial": True} | rules
    hit = np.random.default_rng(seed).random((count, 4)) < CHANCES
    return dca.Game(network, attacks=[np.flatnonzero(row).tolist() for row in hit], **rules)


def true_value(guarded, objective):
    losses = OUTCOMES @ np.where(np.isin(range(4), guarded), 0, VALUES)
    tail = 1 if objective == "expected" else objective.tail
    return min(t + ODDS @ np.maximum(losses - t, 0) / tail for t in losses)


def true_gap(guarded, objective):
    """The columns are the allocation, the edge, and each outcome's loss above the edge."""
    tail, stakes = 1 if objective == "expected" else objective.tail, OUTCOMES * VALUES
    rows = np.vstack([np.c_[-stakes, -np.ones(16), -np.eye(16)], np.arange(21) < 4])
    costs, limits = np.r_[np.zeros(4), 1, ODDS / tail], np.r_[-stakes.sum(axis=1), 2]
    least = linprog(costs, rows, limits, bounds=[(0, 1)] * 4 + [(0, None)] * 17).fun
    return true_value(guarded, objective) - least


def scored(guarded, objective="expected"):
    return dca.evaluate(sample(0), dict.fromkeys(guarded, 1), objective=objective)


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "guarded"), [("expected", (2, 3)), (TAIL, (0, 1))], ids=str)
def test_limits_hold_at_least_as_often_as_they_say(objective, guarded):
    result, gap = scored(guarded, objective), true_gap(guarded, objective)
    found = [
        dca.validate(result, [sample([i, j], 100) for j in range(1, 4)], confidence=0.8, threads=1)
        for i in range(20)
    ]
    assert np.mean([validation.limit >= gap for validation in found]) >= 0.8
    assert 0.1 < gap <= np.mean([validation.estimate for validation in found]) <= gap + 1


def test_the_gaps_of_the_mean_are_those_of_each_sample():
    games = [sample(seed) for seed in range(1, 5)]
    saved = [
        VALUES * np.bincount([*itertools.chain(*g.attacks.values())], minlength=4) for g in games
    ]
    gaps = [(np.sort(row)[2:].sum() - row[:2].sum()) / 40 for row in saved]
    found = dca.validate(scored((0, 1)), iter(games), gap=0)
    assert found.gaps == pytest.approx(gaps, abs=1e-4)
    assert found.estimate == pytest.approx(np.mean(gaps), abs=1e-4)
    assert found.limit >= found.estimate + 2.353 * np.std(gaps, ddof=1) / 2
    assert "95% confidence" in repr(found)
    assert "95% confidence" in found._repr_html_()


def test_the_plans_cvar_is_not_too_low_on_small_samples():
    games, truth = [sample(seed, 4) for seed in range(1, 61)], true_value((2, 3), TAIL)
    plan = {2: 1, 3: 1}
    own = np.mean([dca.Strategy(game, plan).risk(TAIL) for game in games])
    found = dca.validate(scored((2, 3), TAIL), games, gap=0.9)
    assert own < truth - 0.2
    assert found.value == pytest.approx(truth, abs=0.2)


def test_samples_that_all_agree_do_not_prove_a_gap_of_zero():
    games = [dca.Game(NETWORK, attacks=[[0]] * 20, partial=True) for _ in range(2)]
    found = dca.validate(scored((0,)), games)
    assert found.estimate == 0 < found.limit


@pytest.mark.parametrize("objective", ["expected", TAIL], ids=str)
def test_the_limit_has_room_for_a_city_that_no_sample_hit(objective):
    """Two villages take turns, so the samples disagree. The city has a chance of 1 in 200."""
    network = dca.Network.from_networkx(nx.empty_graph(3), value=[1, 1, 2000])

    def villages(seed):
        hit = np.random.default_rng(seed).random((100, 2)) < 0.1
        return dca.Game(
            network, attacks=[np.flatnonzero(row).tolist() for row in hit], partial=True
        )

    result = dca.evaluate(villages(0), {0: 1}, objective=objective)
    found = dca.validate(result, map(villages, range(1, 6)))
    gap = 2000 / 200 / getattr(objective, "tail", 1)  # to guard the city saves at most this
    assert found.estimate < 0.2 < gap <= found.limit < 1.3 * gap


def test_a_plan_for_a_game_with_k_can_be_tested_on_draws_of_its_attacks():
    network = dca.Network.from_networkx(nx.empty_graph(400))
    result = dca.evaluate(dca.Game(network, k=0, partial=True), {0: 1}, objective="expected")
    draws = np.random.default_rng(0).integers(400, size=(3, 300, 1)).tolist()
    games = [dca.Game(network, attacks=drawn, partial=True) for drawn in draws]
    assert dca.validate(result, games).value == pytest.approx(399 / 400, abs=0.01)


@pytest.mark.parametrize("partial", [False, True])
def test_whenever_the_time_ends_the_value_is_right_or_refused(partial, monkeypatch):
    """On a clock that counts how often it is read. Without transfers the plan loses 1."""
    network = dca.Network.from_networkx(nx.star_graph(30))
    draws = np.random.default_rng(0).integers(1, 31, size=(4, 40, 1)).tolist()
    fitted, *games = (dca.Game(network, attacks=drawn, partial=partial) for drawn in draws)
    result, ticks = dca.evaluate(fitted, {0: 1}, objective="expected"), itertools.count()
    monkeypatch.setattr(monitor, "time", SimpleNamespace(monotonic=ticks.__next__))
    values = set()
    for limit in range(0, 120, 3):
        try:
            values.add(dca.validate(result, games, time_limit=limit, threads=1).value)
        except dca.InputError as error:
            assert "time_limit" in str(error)
            values.add(None)
    assert values == {None, 0}


@pytest.mark.parametrize(
    ("games", "message"),
    [
        (sample(1), "games is a Game"),
        ([sample(1)], "at least 2"),
        ([sample(1), "game"], r"games\[1\] is a str"),
        ([sample(1), sample(2, 41)], "equal size"),
        ([sample(1), sample(2, partial=False)], "in 'partial'"),
        ([sample(1), sample(2, capacity=1)], "in 'capacity'"),
        ([sample(1), sample(2, network=dca.Network.from_networkx(nx.path_graph(4)))], "its edges"),
        ([sample(1), sample(2, probabilities={i: i + 1 for i in range(40)})], "unequal"),
        ([sample(1), dca.Game(NETWORK, k=0, partial=True)], "has k, so it is no random sample"),
        ([sample(1), sample(0)], r"games\[1\] repeats attacks of the result's game"),
        ([sample(1), sample(2), sample(1)], r"games\[2\] repeats attacks of games\[0\]"),
    ],
)
def test_games_that_are_no_fresh_samples_are_refused(games, message):
    with pytest.raises(dca.InputError, match=message):
        dca.validate(scored((0, 1)), games)


def test_results_that_samples_cannot_bound_are_refused():
    game = sample(0)
    for result, message in (
        (dca.evaluate(game, {0: 1}), "worst loss"),
        (dca.solve(game, 2, objective="expected", max_loss=20), "max_loss"),
        (dca.min_budget(game, 100, objective="expected"), "minimised a budget"),
        ({0: 1}, "not a Result"),
    ):
        with pytest.raises(dca.InputError, match=message):
            dca.validate(result, [sample(1), sample(2)])
