"""The ascent's and the regions' prices prove no more than is true, and pass the exact checks."""

from dataclasses import replace

import games
import numpy as np
import pytest

import dca
from dca import check_result
from dca.engine.bounds import proofs
from dca.engine.bounds.chambolle_pock import ChambollePock
from dca.engine.bounds.decomposition import Decomposition
from dca.engine.bounds.dual_function import Bound, DualFunction
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.model.certificate import Split


def ascended(presolved, target):
    ascent = ChambollePock(
        DualFunction(presolved), Monitor(None), target, np.zeros(presolved.node_count)
    )
    for _ in range(5):
        ascent.run(target, 100)
    return ascent


def test_the_ascent_comes_near_the_least_budget_and_never_passes_it():
    shares = []
    for _, game, _, truth in map(games.small, range(40)):
        presolved = PresolvedGame(game)
        loss = 0.37 * presolved.totals[0] * presolved.value_unit
        if loss > 0:
            proven = ascended(presolved, presolved.target_in(loss)).dual_value.least_budget
            shares.append(proven * presolved.resource_unit / truth.least_budget(loss))
    assert max(shares) <= 1 + 1e-9
    assert np.median(shares) > 0.9


@pytest.mark.parametrize("target", [6, 12])
def test_regions_add_to_the_ascent_and_pass_both_checkers(target, tmp_path, capsys):
    game, _ = games.local(side=6, k=1)
    presolved = PresolvedGame(game)
    ascent = ascended(presolved, target)
    regions = Decomposition(DualFunction(presolved), Monitor(None), ascent.prices, target, 4)
    while regions.left:
        regions.improve(4e6)
    assert regions.least_budget > 1.001 * ascent.dual_value.least_budget
    proof = regions.proof()
    assert sum(isinstance(part, Split) for part in proof.parts) > 1

    budget = regions.least_budget * presolved.resource_unit * (1 - 1e-6)
    certificate = proofs.of_loss(presolved, Bound(target + 1, "", proof), budget)
    assert dca.verify_bound(game, certificate, budget) == target + 1
    with pytest.raises(dca.VerificationError):
        dca.verify_bound(game, certificate, budget * 1.001)

    result = replace(dca.greedy(game, budget), lower_bound=target + 1.0, certificate=certificate)
    dca.save(result, path := tmp_path / "plan.json")
    assert check_result.main([str(path)]) == 0
    assert "Bound proven" in capsys.readouterr().out
