"""A game's rules, and how strategies, results and `verify` honour them."""

import copy
import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from seeds import seeds

from dca import (
    Certificate,
    Frontier,
    Game,
    InputError,
    Network,
    Result,
    Status,
    Strategy,
    VerificationError,
    verify,
)
from dca.model.game import check_budget, rules_of, variant, view

GRAPH = nx.path_graph("abc")
nx.set_node_attributes(GRAPH, {"a": 1, "b": 0, "c": 2}, "stock")
LINE = Network.from_networkx(GRAPH, threshold=4, value=1, weight=0.5)
STORMS = {"west": ["a", "b"], "east": ["c"]}
ALL = {
    "minimum": {"a": 1},
    "capacity": {"b": 5},
    "unit": 1,
    "thresholds": {"east": {"c": 6}},
    "values": lambda attack, node: 10 if attack == "east" else 1,
    "probabilities": {"west": 3, "east": 1},
}


def storms(**rules):
    return Game(LINE, attacks=STORMS, **rules)


def rules(game):
    limits = game.minimum, game.capacity, game.unit
    return *limits, dict(game.thresholds), dict(game.values), game.probabilities


def test_the_rules_read_back_with_their_defaults():
    assert rules(storms(**ALL)) == (
        {"a": 1, "b": 0, "c": 0},
        {"a": math.inf, "b": 5, "c": math.inf},
        1,
        {"west": {"a": 4, "b": 4}, "east": {"c": 6}},
        {"west": {"a": 1, "b": 1}, "east": {"c": 10}},
        {"west": 0.75, "east": 0.25},
    )
    assert storms().unit is None
    with pytest.raises(TypeError, match="read-only"):
        storms().minimum["a"] = 1


@pytest.mark.parametrize("name", ALL)
def test_a_rule_in_force_is_named(name):
    game = storms(**{name: ALL[name]})
    assert rules_of(game) == (name,)
    assert repr(game).endswith(f", with {name}>")
    assert name in game._repr_html_()


def test_a_rule_that_changes_nothing_is_not_in_force():
    game = storms(
        minimum=0,
        capacity=math.inf,
        thresholds={"east": {"c": 4}},
        values={},
        probabilities={"west": 3, "east": 3},
    )
    assert rules_of(game) == ()
    assert rules(game) == rules(storms())
    assert rules_of(Game(LINE, attacks={"west": ["a"]})) == ()


@pytest.mark.parametrize("name", ["minimum", "capacity"])
@pytest.mark.parametrize(
    "given",
    ["stock", [1, 0, 2], {"c": 2, "a": 1, "b": 0}, "bac".index, lambda node, data: data["stock"]],
)
def test_the_forms_of_a_limit(name, given):
    assert getattr(storms(**{name: given}), name) == {"a": 1, "b": 0, "c": 2}


def test_a_limit_may_name_the_networks_own_numbers():
    assert storms(capacity="threshold").capacity == LINE.thresholds


def test_series_are_mappings():
    series = pd.Series
    given = {name: series(ALL[name]) for name in ("minimum", "capacity", "probabilities")}
    given["thresholds"] = {"east": series({"c": 6})}
    assert rules(storms(**ALL | given)) == rules(storms(**ALL))
    with pytest.raises(InputError, match="names 'a' twice"):
        storms(minimum=series([1, 2], index=["a", "a"]))


@pytest.mark.parametrize("size", [0.1, 1, 1e307])
def test_probabilities_of_any_size_are_scaled(size):
    game = storms(probabilities={"west": 15 * size, "east": 5 * size})
    assert game.probabilities == pytest.approx({"west": 0.75, "east": 0.25}, rel=1e-15)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"minimum": "stock", "capacity": 0.5}, "above the capacity at nodes 'a' and 'c'"),
        ({"minimum": {"b": 1.2}, "capacity": 1.8, "unit": 1}, "no multiple .* at node 'b'"),
        ({"minimum": {"z": 1}}, "'z', but the network has no such node"),
        ({"minimum": {"a": math.inf}}, "node 'a' has minimum inf"),
        ({"minimum": -1}, "minimum is -1"),
        ({"capacity": {"a": math.nan}}, "node 'a' has capacity nan.*math.inf"),
        ({"capacity": "stok"}, "did you mean 'stock'"),
        ({"unit": 0}, "unit is 0"),
        ({"unit": True}, "unit is True"),
        ({"unit": 1e-30}, "too small"),
        ({"thresholds": {"east": {"a": 1}}}, "node 'a', which that attack does not hit"),
        ({"thresholds": {"easr": {}}}, "not an attack .*did you mean 'east'"),
        ({"thresholds": {"east": {"z": 1}}}, "'z', which is not a node"),
        ({"thresholds": {"east": 3}}, "is 3; pass {node: number}"),
        ({"thresholds": "stock"}, "pass {attack: {node: number}}"),
        ({"values": {"east": {"c": -1}}}, "-1 for node 'c' in attack 'east'"),
        ({"values": lambda attack, node: None}, "None for node 'a' in attack 'west'"),
        ({"values": lambda attack, node: 1e308}, "more than a float holds"),
        ({"values": lambda node: 1}, r"pass one of \(attack, node\)"),
        ({"probabilities": {"west": 1}}, "no entry for attack 'east'"),
        ({"probabilities": {"west": 0, "east": 0}}, "all 0"),
        ({"probabilities": {"west": 1, "east": math.nan}}, "attack 'east' is nan"),
        ({"probabilities": [1, 2]}, "pass {attack: number}"),
    ],
)
def test_faulty_rules(given, message):
    with pytest.raises(InputError, match=message):
        storms(**given)


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))]
)
def test_a_copy_keeps_the_rules(twin):
    assert rules(twin(storms(**ALL))) == rules(storms(**ALL))


def test_a_variant_changes_only_what_it_is_given():
    game = Game(LINE, 1, minimum={"a": 1}, thresholds={"a": {"b": 9}})
    isolated = variant(game, LINE.isolated())
    assert (isolated.k, rules(isolated), view(isolated).arcs.sum()) == (1, rules(game), 0)
    apart = variant(game, Network.from_networkx(nx.empty_graph("abc"), threshold=4))
    assert (apart.k, dict(apart.attacks)) == (None, dict(game.attacks))
    assert rules_of(variant(game, hit_thresholds=None, unit=2.0)) == ("minimum", "unit")
    assert rules_of(game) == ("minimum", "thresholds")
    with pytest.raises(InputError, match="above the capacity at node 'a'"):
        variant(game, capacity=np.zeros(3))


def test_the_budget_must_cover_the_minimums():
    assert check_budget(storms(minimum=0.1), 0.3) == 0.3
    assert check_budget(storms(minimum=0.1, unit=0.1), 0.3) == 0.3
    with pytest.raises(InputError, match="minimums of nodes 'c' and 'a' take 3;"):
        check_budget(storms(minimum="stock"), 2.9)
    with pytest.raises(InputError, match="take 4 in whole units of 2"):
        check_budget(storms(minimum="stock", unit=2), 3.9)


@pytest.mark.parametrize(
    ("allocation", "sent", "message"),
    [
        ({"b": 4}, 0, "'a' is allocated 0.0, below its minimum of 1.0"),
        ({"a": 1, "b": 6}, 0, "'b' is allocated 6.0, above its capacity of 5.0"),
        ({"a": 1.5}, 0, "'a' is allocated 1.5, not a whole multiple"),
        ({"a": 1, "c": 1e-12}, 0, "'c' is allocated 1e-12, not a whole multiple"),
        ({"a": 1, "b": 5}, 2.5, "'b' sends 2.5 to 'a', not a whole multiple"),
    ],
)
def test_verify_refuses_a_broken_rule(allocation, sent, message):
    game = storms(**ALL)
    with pytest.raises(VerificationError, match=message):
        verify(game, Strategy(game, allocation, {"west": {("b", "a"): sent}}), 100)


def test_verify_leaves_room_for_rounding_and_lets_a_full_node_receive():
    game = storms(minimum={"a": 0.1 + 0.2}, capacity={"c": 0.3}, unit=0.1)
    held = {"a": 0.3, "b": 7.4, "c": 0.1 + 0.2}
    strategy = Strategy(game, held, {"east": {("b", "c"): 3.7}})
    assert verify(game, strategy, 8) == 1
    assert strategy.losses["east"] == 0


@pytest.mark.parametrize("seed", seeds(30, 10))
def test_losses_agree_with_plain_arithmetic(seed):
    rng = random.Random(seed)
    scale = 10.0 ** rng.randint(-9, 9)
    graph = nx.gnp_random_graph(7, 0.4, seed=seed)
    hit = {u: [u, *graph[u]] for u in graph}
    needs = {u: {v: rng.randint(0, 6) for v in hit[u]} for u in graph}
    worth = {u: {v: rng.random() * scale for v in hit[u]} for u in graph}
    odds = {u: rng.randint(1, 9) for u in graph}
    held = {v: rng.randint(1, 4) for v in graph}
    game = Game(
        Network.from_networkx(graph),
        1,
        unit=scale,
        thresholds=lambda u, v: needs[u][v] * scale,
        values=worth,
        probabilities=odds,
    )
    sent = {u: {(v, u): scale for v in graph[u]} for u in graph}
    strategy = Strategy(game, {v: n * scale for v, n in held.items()}, sent)
    lost = {
        u: {v for v in hit[u] if held[v] + (len(graph[u]) if v == u else -1) < needs[u][v]}
        for u in graph
    }
    losses = {u: sum(Fraction(worth[u][v]) for v in lost[u]) for u in graph}
    assert {u: strategy.response(u).lost for u in graph} == lost
    assert verify(game, strategy, 30 * scale) == float(max(losses.values()))
    mean = sum(odds[u] * losses[u] for u in graph) / sum(odds.values())
    assert strategy.expected_loss == pytest.approx(float(mean), rel=1e-14, abs=0)


def result(game, **fields):
    plain = Result(
        strategy=Strategy(game, {"a": 4, "b": 4}),
        budget=8.0,
        loss=10.0,
        lower_bound=2.0,
        status=Status.HEURISTIC,
        runtime=1.0,
        method="flow",
        worst_attack="east",
        proof="",
    )
    return replace(plain, **fields)


def test_a_result_speaks_of_its_objective():
    worst, expected = (result(storms(**ALL), objective=name) for name in ("worst", "expected"))
    assert (worst.gap, expected.gap) == (0.8, 0.2)
    assert "expected loss 2.5, lower bound 2, gap 20%, worst loss 10" in repr(expected)
    assert expected.explain().startswith("The expected loss is 2.5.")
    assert "expected" not in repr(worst) + worst._repr_html_()
    assert "losses" not in vars(worst.strategy)  # showing it worked out no other response
    assert worst.expected_loss == 2.5
    assert repr(Frontier([expected])) == "<Frontier, budget -> expected loss: 8 -> 2.5>"


@pytest.mark.parametrize("objective", ["worst", "expected"])
@pytest.mark.parametrize("proven", ["worst", "expected"])
def test_a_certificate_covers_its_own_objective_only(objective, proven):
    found = result(storms(), objective=objective, certificate=Certificate(2, 8, objective=proven))
    assert found.certified is (objective == proven)


def test_what_is_unspent_is_reported_unless_it_is_noise():
    spare, tight = result(storms(), budget=11.0), result(storms(), budget=8 + 1e-9)
    assert (spare.unspent, spare.allocation) == (3, {"a": 4, "b": 4, "c": 0})
    assert "3 is unspent" in spare.explain()
    assert ">unspent<" in spare._repr_html_()
    assert "unspent" not in tight._repr_html_()


def test_the_frames_show_the_rules_only_where_there_are_some():
    ruled, plain = result(storms(**ALL)), result(storms())
    assert ruled.hits_frame().to_numpy().tolist() == [
        ["west", "a", 4, 1, 4, 4, True],
        ["west", "b", 4, 1, 4, 4, True],
        ["east", "c", 6, 10, 0, 0, False],
    ]
    assert list(ruled.attacks_frame()) == [*plain.attacks_frame(), "probability"]
    assert list(ruled.nodes_frame()) == [*plain.nodes_frame(), "minimum", "capacity"]
    assert list(Frontier([replace(ruled, objective="expected")]).to_pandas().expected_loss) == [2.5]
    assert len(Strategy(Game(LINE, attacks={"calm": []}), {}).hits_frame()) == 0
