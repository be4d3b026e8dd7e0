"""`verify` catches each broken rule, and computes the loss for itself."""

import random
from types import SimpleNamespace

import networkx as nx
import pytest
from seeds import seeds

import dca


def star(unit=1.0, kind=nx.Graph):
    """A hub that may send half of its resource to each of three leaves."""
    graph = kind([("hub", leaf) for leaf in "abc"])
    network = dca.Network.from_networkx(graph, threshold=unit, value=[8, 1, 2, 4], weight=0.5)
    return dca.Game(network, attacks={"calm": [], "storm": ["hub", "a", "b", "c"]})


def foreign(allocation, transfers):
    """A strategy that no constructor has checked, and that claims to lose nothing."""
    response = SimpleNamespace(transfers=transfers, loss=0)
    return SimpleNamespace(allocation=allocation, response=lambda attack: response)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
class TestInAnyUnit:
    def play(self, unit, transfers, budget=2):
        game = star(unit)
        sent = {("hub", leaf): amount * unit for leaf, amount in transfers.items()}
        return dca.verify(
            game, dca.Strategy(game, {"hub": 2 * unit}, {"storm": sent}), budget * unit
        )

    def test_every_limit_may_be_met_exactly(self, unit):
        assert self.play(unit, {"a": 1, "b": 1}) == 12

    def test_overspending(self, unit):
        with pytest.raises(dca.VerificationError, match="above the budget"):
            self.play(unit, {}, budget=2 - 1e-7)

    def test_a_transfer_above_its_share(self, unit):
        with pytest.raises(dca.VerificationError, match=r"'storm', 'hub' sends .* to 'a', but"):
            self.play(unit, {"a": 1 + 1e-7})

    def test_an_overdrawn_sender(self, unit):
        with pytest.raises(dca.VerificationError, match=r"'hub' sends .* in all, but holds"):
            self.play(unit, {"a": 1, "b": 1, "c": 1e-7})


@pytest.mark.parametrize(
    ("allocation", "transfers", "message"),
    [
        ({"x": 1}, {}, "names 'x', which is not a node"),
        ({"a": -1, "b": 5}, {}, "node 'a' is allocated -1"),
        ({"a": float("nan")}, {}, "node 'a' is allocated nan"),
        ({"a": float("inf")}, {}, "node 'a' is allocated inf"),
        ({"a": "1"}, {}, "node 'a' is allocated '1'"),
        ({"a": 1e308, "b": 1e308}, {}, "above the budget"),
        ({"a": 2}, {("a", "b"): 1}, "'a' sends to 'b', but no edge leads there"),
        ({"a": 2}, {("a", "a"): 1}, "no edge leads there"),
        ({"a": 2}, {("x", "a"): 1}, "no edge leads there"),
        ({"a": 2}, {("hub", "a"): -1}, "sends -1 to 'a'"),
        ({"a": 2}, {("a", "hub"): float("nan")}, "sends nan to 'hub'"),
        ({"a": 2}, {("a", "hub"): "1"}, "sends '1' to 'hub'"),
        ({"a": 2}, {("a", "hub"): 1, ("hub", "b"): 0.5}, "carries from 0 to 0.0"),
    ],
)
def test_a_broken_rule_is_named(allocation, transfers, message):
    with pytest.raises(dca.VerificationError, match=message):
        dca.verify(star(), foreign(allocation, transfers), budget=4)


def test_an_arc_carries_one_way_and_an_edge_both():
    backwards = foreign({"a": 2}, {("a", "hub"): 1})
    assert dca.verify(star(), backwards, budget=2) == 6
    with pytest.raises(dca.VerificationError, match="no edge leads there"):
        dca.verify(star(kind=nx.DiGraph), backwards, budget=2)


def test_a_harmless_attack_is_checked_too():
    game = star()
    with pytest.raises(dca.VerificationError, match="in the response to 'calm'"):
        dca.verify(game, dca.Strategy(game, {}, {"calm": {("hub", "a"): 1}}), budget=0)


def test_the_rules_are_those_of_the_game_passed():
    game = star()
    strategy = dca.Strategy(game, {"hub": 2}, {"storm": {("hub", "a"): 1}})
    with pytest.raises(dca.VerificationError, match="carries from 0 to 0"):
        dca.verify(dca.Game(game.network.isolated(), attacks=game.attacks), strategy, budget=2)


@pytest.mark.parametrize("seed", seeds(20, 8))
def test_it_agrees_with_the_responses_of_random_legal_strategies(seed):
    draw = random.Random(seed)
    graph = nx.gnp_random_graph(9, 0.3, seed=seed, directed=seed % 2 == 1)
    network = dca.datasets.randomize(graph, seed=seed, values="independent")
    arcs = network.to_networkx().to_directed()
    held = {node: draw.uniform(0, 10) for node in graph}
    transfers = {
        attack: {
            (u, v): draw.random() * weight * held[u] / arcs.out_degree(u)
            for u, v, weight in arcs.edges(data="weight")
        }
        for attack in graph
    }
    strategy = dca.Strategy(dca.Game(network, k=seed % 3), held, transfers)
    assert dca.verify(strategy.game, strategy, strategy.spent) == max(strategy.losses.values())


def test_a_bad_argument_is_named():
    game = star()
    strategy = dca.Strategy(game, {})
    with pytest.raises(dca.InputError, match="game is a Network"):
        dca.verify(game.network, strategy, 1)
    with pytest.raises(dca.InputError, match=r"strategy is a dict; .* result\.strategy"):
        dca.verify(game, {"hub": 1}, 1)
    with pytest.raises(dca.InputError, match="budget is nan"):
        dca.verify(game, strategy, float("nan"))


@pytest.mark.parametrize("order", ["abc", "cab"])
def test_a_strategy_is_judged_by_the_game_that_is_passed(order):
    def game(nodes, weight, attacks):
        graph = nx.empty_graph(nodes)
        graph.add_edges_from(["ab", "bc"])
        return dca.Game(dca.Network.from_networkx(graph, weight=weight), attacks=attacks)

    own = game("abc", 1, {"x": ["a"], "y": ["a"]})
    strategy = dca.solve(own, 1).strategy
    assert dca.verify(game(order, 1, {"y": ["a", "b", "c"], "x": ["a"]}), strategy, 1) == 2
    sending = dca.Strategy(own, {"b": 1}, {"x": {("b", "a"): 1}})
    assert dca.verify(game(order, 1, {"y": [], "x": ["a"]}), sending, 1) == 0
    with pytest.raises(dca.VerificationError, match=r"'b' sends 1\.0 to 'a', but that edge"):
        dca.verify(game(order, 0.5, {"y": [], "x": ["a"]}), sending, 1)
