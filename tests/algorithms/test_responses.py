"""`reallocate` and `evaluate`."""

import math
import pickle

import games
import networkx as nx
import pytest
from seeds import seeds

import dca


@pytest.mark.parametrize("seed", seeds(80, 25))
def test_the_default_method_matches_brute_force(seed):
    case, allocation = games.small(seed), games.allocation(seed)
    losses = case.truth.losses(allocation)
    for attack, loss in losses.items():
        assert dca.reallocate(case.game, allocation, attack).loss == pytest.approx(loss)
    result = dca.evaluate(case.game, allocation)
    assert result.status == "optimal"
    assert result.strategy.allocation == allocation
    assert result.strategy.losses == pytest.approx(losses)
    assert dca.verify(case.game, result.strategy, result.budget) == result.loss


@pytest.mark.parametrize("part", seeds(5, 1))
def test_the_reduced_program_matches_brute_force_on_every_solver(part, solver):
    for seed in range(part, 30, 5):
        case, allocation = games.small(seed), games.allocation(seed)
        losses, options = case.truth.losses(allocation), {"method": "milp", "solver": solver}
        attack = next(iter(losses))
        response = dca.reallocate(case.game, allocation, attack, **options)
        assert response.loss == pytest.approx(losses[attack])
        worst = dca.evaluate(case.game, allocation, **options).loss
        assert worst == pytest.approx(max(losses.values()))


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(("short", "loss"), [(0, 0), (5e-9, 0), (3e-8, 1)])
def test_one_tolerance_decides(method, short, loss, solver):
    game = games.uniform(nx.path_graph(2), k=1)
    allocation = {0: 2 * (1 - short)}
    assert dca.reallocate(game, allocation, 0, method=method, solver=solver).loss == loss


def test_an_optimal_allocation_evaluates_to_the_optimum():
    game = dca.Game(dca.datasets.paper("rand"), k=2)
    result = dca.evaluate(game, dca.solve(game, 518.5).strategy.allocation)
    assert (result.loss, result.status) == (69, "optimal")
    assert dca.verify(game, pickle.loads(pickle.dumps(result)).strategy, 518.5) == 69


@pytest.mark.parametrize(
    ("allocation", "named"), [({"z": 1}, "'z'"), ({"a": -1}, "'a'"), ({"b": math.nan}, "'b'")]
)
def test_a_bad_allocation_is_refused_by_name(allocation, named):
    game = games.uniform(nx.path_graph("ab"), k=1)
    with pytest.raises(dca.InputError, match=named):
        dca.evaluate(game, allocation)
    with pytest.raises(dca.InputError, match=named):
        dca.reallocate(game, allocation, "a")
