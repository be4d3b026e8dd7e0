import numpy as np
import pytest

from dca.engine.bounds.knapsack import pack


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", range(25))
def test_packing_matches_the_textbook_table(seed, whole):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 40, 80)
    values = rng.integers(1, 30, 80).astype(float) if whole else rng.uniform(1, 30, 80)
    order = np.argsort(-values / costs)
    costs, values, capacity = costs[order], values[order], int(rng.integers(0, costs.sum()))
    most = np.zeros(capacity + 41)
    for cost, value in zip(costs, values, strict=True):
        most[cost:] = np.maximum(most[cost:], most[:-cost] + value)

    packing = pack(costs.astype(float), values, capacity + 0.5, whole)
    assert costs[packing.taken].sum() <= capacity
    assert packing.loss == packing.bound == pytest.approx(values.sum() - most[capacity])


def test_stopping_for_the_bound_gives_the_same_bound():
    costs = np.random.default_rng(0).uniform(1, 10, 80)  # equal ratios leave every state alive
    whole, early = (pack(costs, costs, 200.0, False, for_bound=stop) for stop in (False, True))
    assert early.loss > whole.loss
    assert early.bound == pytest.approx(whole.bound, rel=1e-12)
    assert early.bound == pytest.approx(costs.sum() - 200, rel=1e-12)
