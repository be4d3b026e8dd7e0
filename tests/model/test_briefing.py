"""A briefing's numbers, its reasons for an unspent budget, and how it prints."""

import dataclasses
import math
import pickle
import random

import networkx as nx
import numpy as np
import pytest
from games import small
from seeds import seeds

import dca

OBJECTIVES = ["worst", "expected", dca.CVaR(tail=0.3, weight=0.5)]


def coast(partial):
    """Port lacks 1 of 4 in the west storm, and Cape 4 of 6 in the east one. Hill is never hit."""
    graph = nx.path_graph(["Port", "Depot", "Cape", "Hill"])
    game = dca.Game(
        dca.Network.from_networkx(graph, threshold=4, value=8, weight=0.5),
        attacks={"west": ["Port"], "east": ["Cape"], "both": ["Port", "Depot"], "calm": []},
        thresholds={"east": {"Cape": 6}, "both": {"Port": 1}},
        probabilities={"west": 0.3, "east": 0.08, "both": 0.12, "calm": 0.5},
        partial=partial,
    )
    transfers = {"west": {("Depot", "Port"): 2}, "east": {("Depot", "Cape"): 2}}
    return dca.Strategy(game, {"Port": 1, "Depot": 4}, transfers)


@pytest.mark.parametrize(
    ("partial", "met", "losses", "percentiles"),
    [
        (True, [1.02, 0.48, 0.16], [0.6, 0, 0.08 * 16 / 3], [0, 2, 16 / 3, 16 / 3]),
        (False, [0.12, 0.48, 0], [2.4, 0, 0.64], [0, 8, 8, 8]),
    ],
)
def test_numbers_worked_by_hand(partial, met, losses, percentiles):
    briefing, need = coast(partial).briefing(), [1.32, 0.48, 0.48]
    assert briefing.to_pandas().to_dict("list") == {
        "node": ["Port", "Depot", "Cape", "Hill"],
        "allocation": [1, 4, 0, 0],
        "chance_hit": pytest.approx([0.42, 0.12, 0.08, 0]),
        "chance_short": pytest.approx([0.3, 0, 0.08, 0]),
        "expected_need": pytest.approx([*need, 0]),
        "share_met": pytest.approx([*np.divide(met, need), math.nan], nan_ok=True),
        "expected_loss": pytest.approx([*losses, 0]),
    }
    assert briefing.share_served == pytest.approx(sum(met) / sum(need))
    assert briefing.chance_of_loss == pytest.approx(0.38)
    assert briefing.percentiles == pytest.approx(
        dict(zip([50, 90, 95, 99], percentiles, strict=True))
    )
    assert (briefing.spent, briefing.unspent, briefing.why_unspent) == (5, None, "")


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("seed", seeds(12, 4))
def test_it_agrees_with_each_response(seed, partial):
    rng, (graph, game, budget, _) = random.Random(seed), small(seed)
    odds = {node: rng.randint(1, 4) for node in graph}
    rules = [{}, {"unit": 1}, {"capacity": 2}, {"minimum": budget / 20}][seed % 4]
    game = dca.Game(game.network, k=game.k, probabilities=odds, partial=partial, **rules)
    result = dca.solve(game, budget, objective=OBJECTIVES[seed % 3], gap=0.5)
    briefing, sums = result.briefing(), {node: np.zeros(5) for node in graph}
    for attack in graph:
        response = result.strategy.response(attack)
        for node, power in response.power.items():
            value = graph.nodes[node]["value"]
            need = graph.nodes[node]["threshold"] if value else 0
            short = bool(need) and node in response.lost
            share = power / need * partial if short else 1
            row = [1, short, need, need * share, value * (1 - share)]
            sums[node] += np.multiply(row, odds[attack] / sum(odds.values()))
    table = briefing.to_pandas().fillna(0)
    table["share_met"] *= table["expected_need"]
    assert table.iloc[:, 2:].to_numpy() == pytest.approx(np.array([*sums.values()]))
    assert briefing.expected_loss == result.expected_loss
    assert briefing.worst_loss == pytest.approx(result.loss)
    drawn = sorted(result.strategy.losses[node] for node in graph for _ in range(odds[node]))
    for level, loss in briefing.percentiles.items():
        assert loss == drawn[math.ceil(level * len(drawn) / 100) - 1]


def test_a_percentile_on_the_edge_of_an_attack_is_not_rounded_past_it():
    network = dca.Network.from_networkx(nx.empty_graph(100), value=lambda node: node + 1)
    briefing = dca.Strategy(dca.Game(network, k=0), {}).briefing()
    assert briefing.percentiles == {50: 50, 90: 90, 95: 95, 99: 99}


def test_an_attack_of_probability_0_counts_only_as_the_worst():
    network = dca.Network.from_networkx(nx.empty_graph(2))
    briefing = dca.Strategy(dca.Game(network, k=0, probabilities={0: 1, 1: 0}), {0: 1}).briefing()
    assert (briefing.share_served, briefing.chance_of_loss, briefing.worst_loss) == (1, 0, 1)
    assert set(briefing.percentiles.values()) == {0}
    assert str(briefing).endswith("No node goes short, except in attacks of probability 0.")


def test_attacks_that_hit_nothing():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(2)), attacks={"calm": []})
    briefing = dca.Strategy(game, {}).briefing()
    assert briefing.share_served == 1
    assert "No node goes short." in briefing._repr_html_()


def leaving(allocation, budget, status="optimal", **rules):
    """The reason given for this allocation, where an attack hits b and c of the arcs a -> b, c."""
    graph = nx.DiGraph([("a", "b")])
    graph.add_node("c")
    network = dca.Network.from_networkx(graph, threshold=4, weight=0.5)
    result = dca.evaluate(dca.Game(network, attacks={"x": ["b", "c"]}, **rules), allocation)
    changed = dataclasses.replace(result, budget=budget, status=dca.Status(status), method="greedy")
    return changed.briefing().why_unspent


@pytest.mark.parametrize(
    ("allocation", "budget", "more", "reason"),
    [
        ({"b": 4, "c": 4}, 9, {}, "has 1 left, because no attack causes any loss."),
        ({"b": 4, "c": 2}, 7, {"unit": 2}, "less than one unit of 2"),
        ({"a": 1, "b": 1, "c": 1}, 9, {"capacity": 1}, "every node is filled"),
        ({"a": 1, "b": 1, "c": 1}, 9, {"capacity": 1.5, "unit": 1}, "every node is filled"),
        ({"b": 4, "c": 1}, 9, {"capacity": {"c": 1}}, "so is every node that can send to it"),
        ({"b": 1, "c": 4}, 9, {"capacity": {"b": 1}}, "no use of it lowers"),  # a has room
        ({"b": 4}, 7, {}, "cannot save another whole node"),
        ({"b": 4}, 7, {"partial": True, "status": "time_limit"}, "the run was stopped"),
        ({"a": 2, "c": 4}, 9, {"status": "interrupted"}, "the run was stopped"),  # 1 + 3 saves b
        ({"b": 4}, 8, {"status": "heuristic"}, "greedy found no use for it"),
    ],
)
def test_why_budget_is_left(allocation, budget, more, reason):
    assert reason in leaving(allocation, budget, **more)


def test_rounding_is_not_worth_a_reason():
    assert leaving({"b": 4}, 4 + 1e-9) == ""


def test_a_least_budget_has_a_briefing():
    result = dca.min_budget(dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1), 0)
    assert (result.briefing().share_served, result.briefing().why_unspent) == (1, "")
    spare = dataclasses.replace(dca.min_budget(result.game, 3), budget=2.0)
    assert "the target is met without it" in spare.briefing().why_unspent


def test_print_lists_those_who_lose_most_within_a_terminal():
    names = [f"<b>{number}\n" + "long " * 20 for number in range(30)]
    network = dca.Network.from_networkx(nx.empty_graph(names), value=lambda n: names.index(n) + 1)
    briefing = dca.solve(dca.Game(network, attacks={"all": names}), 2.5).briefing()
    text, html = str(briefing), briefing._repr_html_()
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80
    assert [line.split()[0] for line in text.splitlines()[-10:]] == [
        f"<b>{number}" for number in range(27, 17, -1)
    ]
    for shown in (text, html):
        assert "28 of 30 nodes can go short. These 10 lose most:" in shown
        assert "The budget has 0.5 left" in shown
    assert "<b>" not in html
    assert str(pickle.loads(pickle.dumps(briefing))) == text


def test_a_share_reads_100_percent_only_if_it_is_all():
    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(1)), k=0, partial=True)
    assert ">99.9%" in str(dca.Strategy(game, {0: 0.99999}).briefing())


@pytest.mark.parametrize(("lacking", "chance"), [(30_000, 1), (1, 1), (0.001, 0)])
def test_only_the_models_tolerance_is_no_shortfall(lacking, chance):
    network = dca.Network.from_networkx(nx.empty_graph(1), threshold=4e6, value=4e6)
    briefing = dca.Strategy(dca.Game(network, k=0, partial=True), {0: 4e6 - lacking}).briefing()
    assert briefing.chance_of_loss == chance
    assert briefing.expected_loss == lacking * chance
    assert ("No node goes short" in str(briefing)) == (not chance)
