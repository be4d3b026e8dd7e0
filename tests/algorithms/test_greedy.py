import games
import networkx as nx
import pytest
from seeds import thinned

import dca


def test_ties_go_to_the_first_node_and_a_node_too_dear_is_passed_over():
    game = games.uniform(
        nx.empty_graph("abcde"),
        k=0,
        threshold={"a": 2, "b": 2, "c": 9, "d": 1, "e": 0.1},
        value={"a": 4, "b": 4, "c": 5, "d": 1, "e": 0},
    )
    assert dca.greedy(game, 3.5).strategy.allocation == {"a": 2, "b": 0, "c": 0, "d": 1, "e": 0}


def test_greedy_r_serves_the_more_valuable_node_first():
    network = dca.Network.from_networkx(nx.star_graph(2), value={0: 9, 1: 1, 2: 2})
    game = dca.Game(network, attacks={"leaves": [1, 2]})
    assert dca.greedy(game, 1).strategy.response("leaves").transfers == {}
    helped = dca.greedy(game, 1, reallocation=True)
    assert helped.strategy.response("leaves").transfers == {(0, 2): 1}


@pytest.mark.parametrize("seed", thinned(range(60)))
def test_both_verify_and_lie_above_the_optimum(seed):
    _, game, budget, _ = games.small(seed)
    plain, helped = (dca.greedy(game, budget, reallocation=flag) for flag in (False, True))
    for result in (plain, helped):
        assert dca.verify(game, result.strategy, budget) == result.loss
        assert result.status == "heuristic"
    assert plain.loss >= helped.loss >= games.optimum(seed) - 1e-9 >= plain.lower_bound - 2e-9
