"""`compare`, against losses worked out by hand and distributions whose values are known."""

import itertools
import pickle
import warnings
from importlib import import_module

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import dca
from dca.model.objectives import objective_of
from dca.studies import sampling
from dca.studies.stakes import PowerRange, Stakes
from dca.studies.standing import Sample, Standing

pytestmark = pytest.mark.filterwarnings("error")

# An attack hits the first few nodes, by a power law, and takes those that hold nothing.
SIZE = 200
APART = dca.Network.from_networkx(nx.empty_graph(SIZE))
ODDS = np.arange(1, SIZE + 1) ** -1.7 / (np.arange(1, SIZE + 1) ** -1.7).sum()
PLANS = {
    "front": dict.fromkeys(range(3), 1),
    "spread": dict.fromkeys(range(1, SIZE, 4), 1),
}
LOSSES = {name: np.cumsum([v not in plan for v in range(SIZE)]) for name, plan in PLANS.items()}
KARATE = dca.Network.from_networkx(nx.karate_club_graph(), weight=0.3)
HUBS = {"two": {0: 2, 33: 3}, "five": dict.fromkeys((0, 1, 2, 32, 33), 1.3)}
TAIL, BLEND = dca.CVaR(tail=0.1), dca.CVaR(tail=0.1, weight=0.5)


def prefixes(lasts, **rules):
    return dca.Game(APART, attacks=[range(last + 1) for last in lasts], **rules)


def outbreaks(count, seed, chance=0.15, **rules):
    return dca.Game(KARATE, attacks=dca.cascades(KARATE, count, chance=chance, seed=seed), **rules)


def true_value(losses, odds, objective):
    """By the minimum over every edge, and not by weights."""
    if objective == "expected":
        return odds @ losses
    tail = min(t + odds @ np.maximum(losses - t, 0) / objective.tail for t in losses)
    return objective.weight * tail + (1 - objective.weight) * odds @ losses


@pytest.mark.parametrize(
    "objective",
    ["expected", *(pytest.param(tail, marks=pytest.mark.slow) for tail in (TAIL, BLEND))],
    ids=["mean", "tail", "blend"],
)
def test_intervals_cover_about_as_often_as_they_say(objective):
    front, spread = (true_value(LOSSES[name], ODDS, objective) for name in PLANS)
    draws = np.random.default_rng(0).choice(SIZE, (400, 500), p=ODDS)
    game = prefixes(draws[0])
    measured = objective_of(objective)
    sample = Sample(game, measured, 0.025, Stakes([game], measured))
    held_by = [np.isin(range(SIZE), list(plan)).astype(float) for plan in PLANS.values()]
    supplies = [PowerRange(held, held) for held in held_by]

    def intervals(lasts):
        """From the losses by hand, which spares hundreds of games."""
        one, other = (LOSSES[name][lasts].astype(float) for name in PLANS)
        first = Standing(sample, one, one, supplies[0])
        second = Standing(sample, other, other, supplies[1], first)
        return first.estimate().interval, second.estimate().difference_interval

    found = dca.compare(game, PLANS, objective=objective)
    ends = np.array(list(map(intervals, draws)))
    assert np.allclose(ends[0], [found["front"].interval, found["spread"].difference_interval])
    truth = front, spread - front
    held = ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean(axis=0)
    assert held == pytest.approx([0.965, 0.965], abs=0.025)


def test_skewed_means_are_covered_better_than_by_students_interval():
    samples = np.random.default_rng(0).lognormal(0, 1.2, (2000, 60))
    errors = np.exp(1.2**2 / 2) - samples.mean(axis=1)
    below, above = ([sampling.margin(each, 0.025) for each in sign * samples] for sign in (-1, 1))
    student = stats.t.isf(0.025, 59) * stats.sem(samples, axis=1)
    assert np.mean(abs(errors) <= student) < 0.92
    assert 0.93 < np.mean((-errors <= below) & (errors <= above)) < 0.97


@pytest.mark.parametrize("ones", [0, 1, 3, 50])
def test_the_limit_for_zeros_and_ones_is_clopper_and_pearsons(ones):
    sample = (np.arange(500) < ones).astype(float)
    exact = stats.binomtest(ones, 500).proportion_ci(0.95).high
    assert sample.mean() + sampling.margin_up_to(sample, 1, 0.025) == pytest.approx(
        exact, rel=0.002
    )


def test_without_skew_the_interval_is_about_scipys_paired_one():
    game = dca.Game(APART, attacks=[[0], [1], [0, 1], [2]] * 100)
    found = dca.compare(game, {"a": {0: 1}, "b": {1: 1}}, confidence=0.8)
    test = stats.ttest_rel([1, 0, 1, 1] * 100, [0, 1, 1, 1] * 100)
    assert found["b"].difference_interval == pytest.approx(
        tuple(test.confidence_interval(0.8)), rel=0.06
    )


@pytest.mark.parametrize("objective", ["expected", TAIL], ids=["mean", "tail"])
def test_a_difference_that_the_sample_missed_is_still_covered(objective):
    rare, odds = np.array([0, 1, 1]), np.array([0.5, 0.498, 0.002])
    truth = true_value(rare + np.array([0, 0, 1]), odds, objective) - true_value(
        rare, odds, objective
    )
    game = dca.Game(APART, attacks=[[0], [1]] * 150)
    found = dca.compare(game, {"a": {0: 1, 2: 1}, "b": {0: 1}}, objective=objective)
    low, high = found["b"].difference_interval
    assert low == 0 == found["b"].difference < truth < high < 0.2


def with_cities(count, edges=()):
    """The village 0 is worth 1, and so is the depot. The cities 1, 2 and so on are worth 500."""
    graph = nx.empty_graph([*range(count + 1), "depot"])
    graph.add_edges_from(edges)
    return dca.Network.from_networkx(graph, value=[1, *[500] * count, 1])


SHARED = with_cities(2, [("depot", 1), ("depot", 2)])
# The network, the usual attacks, the rare one, the rule that their numbers are, and two plans.
MISSED = {
    "a city": (with_cities(1), [[0], []], [1], None, {0: 1}, {1: 1}),
    "cities": (with_cities(4), [[0], []], range(1, 5), None, {}, dict.fromkeys(range(1, 5), 1)),
    "one depot": (SHARED, [[0], [1], [2], []], [1, 2], None, {"depot": 1}, {"depot": 2}),
    "more need": (with_cities(1), [{0: 1}, {1: 0.5}], {1: 2}, "thresholds", {1: 1}, {1: 2}),
    "more value": (with_cities(1), [{0: 8}, {}], {1: 4000}, "values", {0: 1}, {1: 1}),
}


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("objective", ["expected", TAIL], ids=["mean", "tail"])
@pytest.mark.parametrize("name", MISSED)
def test_there_is_room_for_a_costly_attack_that_the_sample_missed(name, objective, partial):
    network, usual, rare, rule, blind, wary = MISSED[name]

    def game(attacks):
        own = {rule: attacks} if rule else {}
        return dca.Game(network, attacks=attacks, partial=partial, **own)

    # One sample of 400 in twenty misses an attack of this chance.
    odds = np.append(np.full(len(usual), 0.9925 / len(usual)), 0.0075)
    losses = (dca.evaluate(game([*usual, rare]), plan).strategy.losses for plan in (blind, wary))
    one, other = (true_value(np.array([*each.values()]), odds, objective) for each in losses)
    sample = game(usual * (400 // len(usual)))
    found = dca.compare(sample, {"blind": blind, "wary": wary}, objective=objective)
    assert found["blind"].value < one / 2 < one <= found["blind"].interval[1] < 4 * one
    assert found["wary"].difference_interval[0] <= other - one < 0
    assert found["wary"].verdict != "worse"


@pytest.mark.parametrize("both", [{}, {1: 1}, {"depot": 1}], ids=["lost", "held", "sent"])
def test_a_city_that_two_plans_treat_alike_leaves_their_difference_clear(both):
    game = dca.Game(with_cities(1, [("depot", 1)]), attacks=[[0], []] * 200)
    found = dca.compare(game, {"without": both, "with": both | {0: 1}})
    assert found["with"].difference_interval == pytest.approx((-0.55, -0.45), abs=0.01)
    assert (found["with"].interval[1] < 0.1) == bool(both)


def test_many_ordinary_nodes_that_were_never_hit_leave_an_interval_narrow():
    rng = np.random.default_rng(0)
    values = rng.uniform(1, 10, 5000)
    network = dca.Network.from_networkx(nx.empty_graph(5000), value=values)
    attacks = rng.integers(1000, size=(300, 1)) + np.arange(3)
    found = dca.compare(dca.Game(network, attacks=attacks.tolist()), {"none": {}})
    student = stats.ttest_1samp(values[attacks].sum(axis=1), 0).confidence_interval()
    assert np.ptp(found["none"].interval) < 1.15 * np.ptp(student)


def test_a_tail_of_everything_has_the_intervals_of_the_mean():
    game = prefixes([5] * 100)
    mean, tail = (dca.compare(game, PLANS, objective=o) for o in ("expected", dca.CVaR(tail=1)))
    assert tail["front"].interval == pytest.approx(mean["front"].interval)
    assert mean["front"].interval[0] < 3 < mean["front"].interval[1]


def test_ties_at_the_edge_of_the_tail_do_not_pass_for_certainty():
    """If 8% of the attacks lose 1, the CVaR is 0.8, and one sample in seven has 30 in 300."""
    game = dca.Game(APART, attacks=[[0]] * 31 + [[]] * 269)
    assert dca.compare(game, {"none": {}}, objective=TAIL)["none"].interval[0] < 0.8


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize(("objective", "value"), [("expected", 2e6 + 1), ("worst", 6e6)])
def test_a_game_with_k_gets_exact_values_and_verdicts(objective, value, partial):
    network = dca.Network.from_networkx(nx.empty_graph(3), value=[6e6, 6e6 + 1, 3])
    game = dca.Game(network, k=0, partial=partial)
    plans = {"best": dca.Strategy(game, {1: 1}), "next": {0: 1}, "spare": {1: 2}}
    found = dca.compare(game, plans, objective=objective)
    assert found["best"].value == found["best"].lower_bound == pytest.approx(value, rel=1e-12)
    assert [each.verdict for each in found.values()] == ["same", "worse", "same"]
    assert {(each.interval, each.difference_interval) for each in found.values()} == {(None, None)}


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("objective", ["expected", "worst", BLEND], ids=str)
def test_values_agree_with_evaluate(objective, partial):
    game = outbreaks(300, 1, partial=partial)
    found = dca.compare(game, HUBS, objective=objective)
    for name, estimate in found.items():
        best = dca.evaluate(game, HUBS[name], objective=objective).value
        assert estimate.lower_bound - 1e-9 <= best <= estimate.value + 1e-9
        assert estimate.difference == estimate.value - found["two"].value
        low, high = estimate.interval or (0, 0)
        assert estimate.value - estimate.lower_bound <= 0.05 * (high - low)
        assert sum(estimate.losses.values()) / 300 == pytest.approx(
            dca.evaluate(game, HUBS[name], objective="expected").value, rel=0.03
        )


def test_unequal_probabilities_and_the_worst_loss_have_no_intervals():
    game = prefixes(range(SIZE), probabilities=dict(enumerate(ODDS)))
    found = dca.compare(game, PLANS, objective=TAIL)
    assert found["spread"].value == pytest.approx(true_value(LOSSES["spread"], ODDS, TAIL))
    assert found["spread"].losses == dict(enumerate(LOSSES["spread"]))
    assert "unequal probabilities" in repr(found)
    worst = dca.compare(prefixes([0, 9]), PLANS, objective="worst")
    assert [estimate.value for estimate in worst.values()] == [7, 7]
    for estimate in (*found.values(), *worst.values(), dca.compare(prefixes([5]), PLANS)["front"]):
        assert estimate.interval is estimate.difference_interval is None


def test_reused_attacks_warn_and_those_that_recur_by_chance_do_not():
    sample = dca.cascades(KARATE, 1000, chance=0.15, seed=0)
    plans = {"fit": dca.Strategy(dca.Game(KARATE, attacks=sample), {0: 1})}
    fresh = dca.cascades(KARATE, 1000, chance=0.15, seed=1)
    assert sum(map(set(map(frozenset, sample)).__contains__, map(frozenset, fresh))) > 400
    for reused in sample, sample[::-1], sample[500:560], sample[:300] + fresh[:700]:
        with pytest.warns(dca.SampleWarning, match="used to fit plan 'fit'"):
            found = dca.compare(dca.Game(KARATE, attacks=reused, partial=True), plans)
        assert found["fit"].interval is found["fit"].verdict is None
    for seed, count in itertools.product(range(1, 11), (30, 1000)):
        dca.compare(outbreaks(count, seed, partial=True), plans)
    game = plans["fit"].game
    dca.compare(game, {"scored": dca.evaluate(game, {0: 1}), "plain": {0: 1}})


def test_the_same_nodes_with_other_demands_are_fresh():
    def demands(seed):
        rows = np.random.default_rng(seed).uniform(1, 2, (40, 2))
        own = {i: dict(enumerate(row)) for i, row in enumerate(rows)}
        return dca.Game(APART, attacks=own, thresholds=own, partial=True)

    plans = {"fit": dca.Strategy(demands(0), {0: 1})}
    dca.compare(demands(1), plans)
    with pytest.warns(dca.SampleWarning, match="used to fit"):
        dca.compare(demands(0), plans)


@pytest.mark.parametrize(("objective", "count", "enough"), [("expected", 5, 30), (TAIL, 50, 100)])
def test_too_few_attacks_leave_room_for_one_on_every_node(objective, count, enough):
    with pytest.warns(dca.SampleWarning, match=f"only {count} attacks.*at least {enough}"):
        found = dca.compare(prefixes([0] * count), {"none": {}}, objective=objective)
    chance = 1 - 0.05 ** (1 / count)
    truth = true_value(np.array([1, SIZE]), np.array([1 - chance, chance]), objective)
    assert truth <= found["none"].interval[1] <= SIZE + 1


@pytest.mark.parametrize("partial", [False, True])
def test_without_time_for_every_attack_there_is_no_value(partial):
    with pytest.raises(dca.InputError, match="time_limit=0 ended the call"):
        dca.compare(outbreaks(100, 1, partial=partial), HUBS, time_limit=0)


def test_responses_left_unproven_widen_the_intervals(monkeypatch):
    game = outbreaks(200, 1, chance=0.3)
    best = {name: dca.evaluate(game, HUBS[name], objective="expected").value for name in HUBS}
    monkeypatch.setattr(import_module("dca.studies.compare"), "in_turns", lambda *_: None)
    with warnings.catch_warnings(action="ignore", category=dca.TimeLimitWarning):
        hurried = dca.compare(game, HUBS)["five"]
    assert hurried.interval[0] < hurried.lower_bound <= best["five"] < hurried.value
    low, high = hurried.difference_interval
    assert low < best["five"] - best["two"] < high


def test_a_comparison_is_a_read_only_mapping_that_shows_itself():
    game = prefixes([*range(40)] * 3)
    found = dca.compare(game, PLANS | {"<again>": PLANS["front"]})
    assert list(found) == ["front", "spread", "<again>"]
    assert (found.game, found.objective, found.confidence) == (game, "expected", 0.95)
    assert found["front"].difference_interval == found["<again>"].difference_interval == (0, 0)
    assert [line.split()[-1] for line in repr(found).splitlines()[-2:]] == ["better", "same"]
    assert "&lt;again&gt;" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found))["spread"] == found["spread"]
    with pytest.raises(KeyError, match="no plan 'back'"):
        found["back"]
    with pytest.raises(AttributeError):
        found.confidence = 0.5
    row = found.to_pandas().set_index("plan").loc["spread"]
    assert (row.difference_low, row.difference_high) == found["spread"].difference_interval


@pytest.mark.parametrize(
    ("plans", "options", "message"),
    [
        ({}, {}, "plans is empty"),
        ([{0: 1}], {}, "plans is a list"),
        ({0: 1}, {}, "as if plans were one allocation"),
        ({"a": {"nowhere": 1}}, {}, r"plans\['a'\]"),
        (PLANS, {"confidence": 95}, "confidence is 95"),
        (PLANS, {"objective": "mean"}, "objective is 'mean'"),
    ],
)
def test_bad_arguments_are_named(plans, options, message):
    with pytest.raises(dca.InputError, match=message):
        dca.compare(prefixes(range(40)), plans, **options)
