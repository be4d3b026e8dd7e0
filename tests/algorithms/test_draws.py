"""`draws`."""

import math

import games
import pytest
import reference
from seeds import thinned

import dca


def test_draws_count_a_nodes_own_defence_at_the_attacks_threshold():
    plan = games.three_node_plan()
    assert dca.draws(plan, "b").to_numpy().tolist() == [
        ["left", "b", 3.5, 4.5, 0.9, 4.5],
        ["left", "a", 1, 4.5, 0.9, 4.5],
        ["ends", "a", 1, 2, 0.4, 2],
        ["ends", "c", 1, 2, 0.4, 2],
        ["middle", "b", 1.5, 1.5, 0.3, 1.5],
    ]
    assert dca.draws(plan, "a").to_numpy().tolist()[-1] == ["middle", "b", 0.5, 0.5, 0.5, 1]
    assert dca.draws(plan, "c").empty
    with pytest.raises(dca.InputError, match="no node 'z'"):
        dca.draws(plan, "z")


@pytest.mark.parametrize("seed", thinned(range(0, 64, 5)))
def test_the_draws_on_all_nodes_add_up_to_each_defended_threshold(seed):
    case = reference.generate(seed)
    result = dca.solve(case.game, case.budget)
    rows = [(z, row) for z in case.thresholds for row in dca.draws(result, z).itertuples()]
    assert all(row.used <= row.needs <= result.allocation[z] * (1 + 1e-8) for z, row in rows)
    for attack in case.attacks:
        for node in result.strategy.response(attack).defended:
            drawn = math.fsum(r.amount for _, r in rows if (r.attack, r.receiver) == (attack, node))
            assert drawn >= case.threshold(attack, node) * (1 - 1e-7)
