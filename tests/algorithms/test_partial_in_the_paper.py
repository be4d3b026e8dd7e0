"""What the paper's algorithms, and `draws`, make of partial losses."""

import networkx as nx
import pytest
import reference

import dca

PAIR = dca.Game(dca.Network.from_networkx(nx.path_graph(2), threshold=4), k=0, partial=True)


@pytest.mark.parametrize("algorithm", [dca.bicriteria, dca.greedy])
def test_an_algorithm_that_cannot_mean_them_says_so(algorithm):
    with pytest.raises(dca.InputError, match=r"cannot honour the game's partial=.*call solve"):
        algorithm(PAIR, 1)


@pytest.mark.parametrize("method", ["auto", "lp"])
@pytest.mark.parametrize("seed", [seed for seed in range(0, 64, 5) if not seed & 4])
def test_the_relaxation_is_the_game_itself(seed, method):
    case = reference.partial(reference.generate(seed, nodes=5))
    relaxation = dca.relax(case.game, case.budget, method=method)
    best = reference.least_worst(case, case.budget)
    near = pytest.approx(best, rel=2e-5, abs=1e-7 * max(case.values.values()))
    assert [relaxation.loss, relaxation.lower_bound] == [near, near]


def test_a_node_that_is_short_draws_on_itself():
    plan = dca.Strategy(PAIR, {0: 3}, transfers={1: {(0, 1): 2}})
    drawn = dca.draws(plan, 0)[["attack", "receiver", "amount"]]
    assert drawn.values.tolist() == [[0, 0, 3], [1, 1, 2]]
