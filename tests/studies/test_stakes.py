"""What a missed attack can cost, against the best responses to attacks on every set of nodes."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from seeds import seeds

import dca
from dca.model.objectives import EXPECTED
from dca.studies.stakes import Stakes, power_range

pytestmark = pytest.mark.filterwarnings("error")

EVERY_SET = [hit for size in range(1, 6) for hit in combinations(range(5), size)]


@pytest.mark.parametrize("seed", seeds(24, 6))
def test_with_one_attack_seen_no_other_differs_by_more_than_the_excess(seed):
    rng = np.random.default_rng(seed)
    network = dca.Network.from_networkx(
        nx.gnp_random_graph(5, 0.5, seed=seed, directed=bool(seed % 2)),
        threshold=rng.choice([0, 0.3, 1, 2.5], 5),
        value=rng.choice([0, 1, 7, 1000], 5),
        weight=lambda u, v: rng.choice([0.2, 0.5, 1]),
    )
    rules = {"partial": seed % 4 < 2, "unit": 0.5 if seed % 3 == 0 else None}
    if seed % 4 == 1:
        rules["transfer_cost"] = {edge: rng.choice([0, 0.5, 3, 200]) for edge in network.weights}
    seen, every = (dca.Game(network, attacks=listed, **rules) for listed in ([[0]], EVERY_SET))
    stakes, plans = Stakes([seen], EXPECTED), rng.integers(5, size=(2, 5)) / 2
    one, other = (
        np.array([dca.reallocate(every, dict(enumerate(plan)), i).loss for i in every.attacks])
        for plan in plans
    )
    first, second = (power_range(seen, stakes, plan) for plan in plans)
    assert one.max() <= stakes.excess(first) + 1e-9
    assert (one - other).max() <= stakes.excess(first, second.most) + 1e-9
