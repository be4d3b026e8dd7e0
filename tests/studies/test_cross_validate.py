"""`cross_validate`, against the same thing done by hand and against known distributions."""

import math
import pickle
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dca
from dca.engine.monitor import Monitor
from dca.engine.questions import checked_question
from dca.engine.settings import checked_settings
from dca.studies import folds

pytestmark = pytest.mark.filterwarnings("error")

GRID = dca.datasets.randomize(nx.grid_2d_graph(3, 3), seed=2, values="independent")
APART = dca.Network.from_networkx(nx.empty_graph(12))
TAIL = dca.CVaR(tail=0.25, weight=0.5)
RULES = {
    "all or nothing": {},
    "partial": {"partial": True},
    "limits": {"partial": True, "minimum": {(0, 0): 1}, "capacity": 4},
    "units": {"partial": True, "unit": 1},
    "own numbers": {"thresholds": lambda attack, node: 1.5 + attack % 3},
    "sites": {"max_sites": 2},
    "costs": {"partial": True, "opening_cost": 0.7, "transfer_cost": 0.15},
    "chances": {"partial": True, "probabilities": [3, 0, 1, 2, 5, 1]},
}


def history(count=6, seed=0, **rules):
    return dca.Game(GRID, attacks=dca.cascades(GRID, count, chance=0.35, seed=seed), **rules)


def by_hand(game, hands, fit, objective="expected"):
    """Each attack's loss under the allocation fitted without its fold, and their value."""
    losses, opening = {}, 0.0
    for hand in hands:
        allocation = fit(game.subset(name for name in game.attacks if name not in hand))
        for name in hand:
            losses[name] = dca.reallocate(game, allocation, name).loss
            opening += game.probabilities[name] * dca.Strategy(game, allocation).opening_cost
    order = sorted(losses, key=losses.get, reverse=True)
    mean = sum(game.probabilities[name] * losses[name] for name in order)
    if objective == "expected":
        return losses, opening + mean
    if objective == "worst":
        return losses, opening + losses[order[0]]
    left, tail = objective.tail, 0.0
    for name in order:
        tail += (share := min(left, game.probabilities[name])) * losses[name] / objective.tail
        left -= share
    return losses, opening + (1 - objective.weight) * mean + objective.weight * tail


@pytest.mark.parametrize("objective", ["expected", "worst", TAIL], ids=["mean", "worst", "tail"])
@pytest.mark.parametrize("rules", RULES.values(), ids=RULES)
def test_leaving_one_out_equals_doing_it_by_hand(rules, objective):
    game, today = history(**rules), {(0, 0): 2, (1, 1): 4}
    against = {"today": today, "rule": "exposure"}
    table = dca.cross_validate(game, 9, folds=6, against=against, objective=objective)
    fits = {
        "plan": lambda known: dca.solve(known, 9, objective=objective).allocation,
        "today": lambda known: today,
        "rule": lambda known: dca.baseline(known, 9, "exposure"),
    }
    assert list(table) == list(fits)
    assert table.folds == tuple((name,) for name in range(6))
    for name, fit in fits.items():
        losses, value = by_hand(game, table.folds, fit, objective)
        assert dict(table[name].losses) == pytest.approx(losses)
        assert table[name].value == pytest.approx(value)
        assert table[name].difference == pytest.approx(value - table["plan"].value)
    whole = dca.solve(game, 9, objective=objective)
    assert (table.fitted_value, table.result.allocation) == (whole.value, whole.allocation)


def test_the_seed_deals_even_folds_and_each_is_scored_by_the_others():
    game = history(23, partial=True)
    table, again, other = (dca.cross_validate(game, 9, folds=4, seed=s) for s in (1, 1, 2))
    assert sorted(map(len, table.folds)) == [5, 6, 6, 6]
    assert sorted(name for fold in table.folds for name in fold) == list(range(23))
    assert table.folds == again.folds != other.folds

    def fit(known):
        return dca.solve(known, 9, objective="expected", seed=1).allocation

    assert table["plan"].value == pytest.approx(by_hand(game, table.folds, fit)[1])


def test_by_default_a_short_history_leaves_one_out():
    assert len(dca.cross_validate(history(4), 9).folds) == 4
    assert len(dca.cross_validate(history(12, partial=True), 9).folds) == 10


def test_a_supply_model_tells_how_often_each_site_was_chosen():
    hours = pd.DataFrame({"Ayr": [1, 9], "Bath": [9, 1]}, index=["North", "South"])
    storms = pd.DataFrame(
        {"scenario": list("abcd"), "place": ["Ayr", "Ayr", "Ayr", "Bath"], "demand": [4, 3, 3, 8]}
    )
    game = dca.Game.from_tables(hours, storms, shortage_cost=20, max_sites=1, minimum=0)
    table = dca.cross_validate(game, math.inf, against={"today": {"South": 8}})
    # Without a storm on Ayr, Bath's 8 outweigh the rest. Without Bath's, 4 are stocked.
    assert [max(each, key=each.get) for each in table.allocations] == ["South"] * 3 + ["North"]
    assert table.site_frequencies == {"South": 0.75, "North": 0.25}
    assert dict(table["plan"].losses) == pytest.approx({"a": 36, "b": 27, "c": 27, "d": 116})
    assert (table.fitted_value, table["today"].value) == pytest.approx((20.5, 24.5))
    assert table["today"].verdict == "unclear"
    for shown in repr(table), table._repr_html_():
        assert all(part in shown for part in ("4 held-out attacks", "20.5", "75%", "North"))
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)


@pytest.mark.parametrize("rules", [{}, {"partial": True}, {"partial": True, "max_sites": 3}])
@pytest.mark.parametrize("warm", [False, True])
def test_a_held_out_attack_never_chooses_among_equal_plans(warm, rules):
    """On a ring most plans tie. Whatever a fold holds, the plan fitted without it is the same."""
    ring = dca.Network.from_networkx(nx.cycle_graph(12))
    settings = checked_settings("auto", "highs", True, 1e-4, 0, 1)
    fitter = folds.Fitter(3, checked_question("expected", None), settings, Monitor(None))
    hands = folds.dealt(8, 4, seed=3)

    def fitted(nodes):
        game = dca.Game(ring, attacks=[[node] for node in nodes.tolist()], **rules)
        return [fit.allocation for fit in fitter.for_folds(game, hands, warm)]

    nodes = np.array([0, 3, 6, 9, 1, 4, 8, 11])
    usual = fitted(nodes)
    for i, hand in enumerate(hands):
        moved = nodes.copy()
        moved[hand] = (moved[hand] + 1) % 12
        changed = fitted(moved)
        assert changed[i] == usual[i]
        assert changed != usual


def test_a_start_is_kept_if_there_is_no_time_to_beat_it():
    game = history(40, partial=True, max_sites=3)
    best = dca.solve(game, 9, objective="expected")
    settings = checked_settings("auto", "highs", True, 1e-4, 0, 1)
    fitter = folds.Fitter(9, checked_question("expected", None), settings, Monitor(30))
    assert fitter.fit(game, 1e12, best).value == pytest.approx(best.value)
    assert fitter.fit(game, 1e12).value > 1.01 * best.value


def test_fits_share_the_limit_and_start_warm_if_it_binds(monkeypatch):
    runs, fit = [], folds.Fitter.fit

    def hurried(self, game, sharing, start=None):
        runs.append((set(game.attacks), sharing, start and set(start.game.attacks)))
        return fit(self, game, 1e12, start)

    monkeypatch.setattr(folds.Fitter, "fit", hurried)
    game = history(40, partial=True, max_sites=3)
    with pytest.warns(dca.TimeLimitWarning, match="ended 5 of the 5 fits"):
        table = dca.cross_validate(game, 9, folds=4)
    assert "time limit ended" in repr(table)
    assert [sharing for _, sharing, _ in runs] == [5, 5, 4, 3, 3, 2, 1]
    started = [(known, seen) for known, _, seen in runs if seen]
    assert len(started) == 4
    assert all(seen < known for known, seen in started)


def test_a_limit_that_is_long_past_ends_the_call(monkeypatch):
    monkeypatch.setattr(folds, "_GRACE", 0.0)
    with pytest.raises(dca.InputError, match="before every fold had a plan"):
        dca.cross_validate(history(), 9, time_limit=0)


def test_ctrl_c_gives_no_table_of_some_folds(monkeypatch):
    def interrupted(problem):
        raise KeyboardInterrupt

    monkeypatch.setattr("dca.engine.loop.close", interrupted)
    with pytest.raises(KeyboardInterrupt):
        dca.cross_validate(history(), 9)


def test_it_shows_progress_only_if_asked(capsys):
    dca.cross_validate(history(3), 9)
    assert capsys.readouterr() == ("", "")
    dca.cross_validate(history(3), 9, progress=True)
    assert "cross-validation" in capsys.readouterr().err


def test_a_ceiling_binds_each_fit_and_no_held_out_attack():
    game = dca.Game(APART, attacks=[[0], [0], [0], [1, 2, 3]], partial=True)
    table = dca.cross_validate(game, 1, max_loss=2.5)
    assert table.result.loss == pytest.approx(2.5)
    assert table["plan"].losses[3] == 3


def test_a_function_is_fitted_afresh_and_a_fitted_result_is_no_fair_rival():
    game = history(8, partial=True)
    again = partial(dca.solve, objective="expected")
    assert dca.cross_validate(game, 9, against={"again": again})["again"].verdict == "same"
    with pytest.warns(dca.SampleWarning, match="used to fit plan 'seen'"):
        table = dca.cross_validate(game, 9, against={"seen": again(game, 9)})
    assert (table["seen"].interval, table["seen"].verdict) == (None, None)


@pytest.mark.parametrize("game", [dca.Game(GRID, k=0), history(**RULES["chances"])])
def test_a_game_that_is_no_sample_gets_no_verdict(game):
    table = dca.cross_validate(game, 9, against={"none": {}})
    assert (table["none"].interval, table["none"].verdict) == (None, None)
    assert "no random sample" in repr(table).replace("\n", " ")


def test_twenty_attacks_can_give_a_verdict():
    table = dca.cross_validate(history(20, partial=True), 20, against={"none": {}})
    assert table["none"].verdict == "worse"


def test_plans_that_the_history_never_parted_are_not_the_same():
    game = dca.Game(APART, attacks=[[0]] * 20)
    table = dca.cross_validate(game, 2, against={"more": {0: 1, 1: 1}, "equal": {0: 1}})
    assert (table["more"].verdict, table["equal"].verdict) == ("unclear", "same")


def test_a_plan_that_holds_less_may_meet_a_larger_storm_than_any_so_far():
    hours = pd.DataFrame({"Ayr": [1, 3]}, index=["Near", "Far"])
    storms = pd.DataFrame({"scenario": range(20), "place": "Ayr", "demand": [20, 30] * 10})
    game = dca.Game.from_tables(hours, storms, shortage_cost=50)
    table = dca.cross_validate(game, 60, against={"as much": {"Far": 30}, "more": {"Far": 60}})
    assert table.result.strategy.spent == pytest.approx(30)
    assert (table["as much"].verdict, table["more"].verdict) == ("worse", "unclear")


def test_a_city_that_the_history_missed_leaves_the_verdict_open():
    places = dca.Network.from_networkx(nx.empty_graph(["village", "city"]), value=[1, 1000])
    game = dca.Game(places, attacks=[["village"]] * 200)
    assert dca.cross_validate(game, 1, against={"city": {"city": 1}})["city"].verdict == "unclear"


@pytest.mark.parametrize(
    ("size", "trials"), [(20, 40), pytest.param(200, 60, marks=pytest.mark.slow)]
)
def test_the_intervals_hold_for_the_plan_of_the_whole_history(size, trials):
    """Each node is hit by itself, at a known chance, so the true values are plain sums."""
    rng, chances, held = np.random.default_rng(size), 0.7 / np.arange(1, 13), []
    today = {1: 1, 2: 1, 3: 1, 4: 1}
    for _ in range(trials):
        attacks = [np.flatnonzero(hit).tolist() for hit in rng.random((size, 12)) < chances]
        game = dca.Game(APART, attacks=attacks, partial=True)
        table = dca.cross_validate(game, 4, folds=5, against={"today": today})
        plan, rival = (
            sum(chance * (1 - each.get(node, 0)) for node, chance in enumerate(chances))
            for each in (table.result.allocation, today)
        )
        (low, high), (least, most) = table["plan"].interval, table["today"].difference_interval
        held.append([low <= plan <= high, least <= rival - plan <= most])
    assert np.mean(held, axis=0).min() >= 0.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds is 1; pass a whole number, 2 or more"),
        ({"folds": 2.5}, "folds is 2.5"),
        ({"folds": 10}, "only 6 attacks; pass folds=6"),
        ({"against": ["even"]}, "against is a list"),
        ({"against": {"plan": "even"}}, "first row's; rename it"),
        ({"against": {"rule": "evn"}}, r"against\['rule'\] is 'evn'"),
        ({"against": {(0, 0): 4}}, "as if against were one allocation"),
        ({"against": {"today": {"Ayr": 4}}}, "Ayr"),
        ({"against": {"mine": lambda game, budget: None}}, r"against\['mine'\]"),
        ({"confidence": 95}, "confidence is 95"),
        ({"objective": "mean"}, "objective is 'mean'"),
        ({"seed": -1}, "seed is -1"),
        ({"progress": "yes"}, "progress is 'yes'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(dca.InputError, match=message):
        dca.cross_validate(history(), 9, **options)


def test_one_attack_is_no_history():
    with pytest.raises(dca.InputError, match="none can be held out"):
        dca.cross_validate(history(1), 9)


def test_the_warnings_about_small_samples_point_here():
    game = history(partial=True)
    result = dca.solve(game, 9, objective="expected")
    for plan in result, result.allocation:
        with pytest.warns(dca.SampleWarning, match="cross_validate"):
            dca.compare(game, {"plan": plan})
    for games in [game], [game, game]:
        with pytest.raises(dca.InputError, match="cross_validate"):
            dca.validate(result, games)
