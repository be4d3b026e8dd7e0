import numpy as np
import pytest
from seeds import thinned

from dca.engine.bounds.knapsack import least_left_out


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", thinned(range(25)))
def test_packing_matches_the_textbook_table(seed, whole):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 40, 80)
    values = rng.integers(1, 30, 80).astype(float) if whole else rng.uniform(1, 30, 80)
    order = np.argsort(-values / costs)
    costs, values, capacity = costs[order], values[order], int(rng.integers(0, costs.sum()))
    most = np.zeros(capacity + 41)
    for cost, value in zip(costs, values, strict=True):
        most[cost:] = np.maximum(most[cost:], most[:-cost] + value)

    left_out = least_left_out(costs.astype(float), values, capacity + 0.5, whole)
    assert left_out == pytest.approx(values.sum() - most[capacity])


def test_a_knapsack_that_is_too_hard_gets_the_fractional_bound():
    costs = np.random.default_rng(0).uniform(1, 10, 80)  # equal ratios leave every state alive
    assert least_left_out(costs, costs, 200.0, False) == pytest.approx(costs.sum() - 200, rel=1e-12)


def test_a_small_loss_beside_large_values_keeps_its_digits():
    costs, values = np.array([1e-10, 1.0]), np.array([0.001, 1234567.891])
    assert least_left_out(costs, values, 1.0, False) == 0.001
