"""Our own branch and bound finds plans down to the optimum, and then proves it."""

import math

import pytest
import reference

import dca
from dca.engine.bounds import proofs
from dca.engine.bounds.dual_function import Bound, DualFunction
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.worst_case import column_and_constraint
from dca.solvers import get_solver


@pytest.mark.parametrize("rules", [(), ("minimum", "capacity"), ("thresholds", "values")])
def test_the_cutoffs_descend_to_a_certified_optimum(rules):
    for seed in range(12):
        case = reference.generate(seed, rules)
        optimum = reference.least_worst(case, case.budget)
        if optimum == 0:
            continue
        presolved = PresolvedGame(case.game)
        search = column_and_constraint.ColumnAndConstraint(
            DualFunction(presolved), get_solver("highs"), Monitor(None), 0
        )
        search.attacks = presolved.above(0.0)
        met, budget = float(presolved.totals[0]), presolved.budget_in(case.budget)
        while True:
            target = met - 1 if presolved.whole else met * (1 - 1e-7)
            verdict = search.branch(target, budget, math.inf)
            if verdict.plan is None:
                break
            met = verdict.plan.loss
        assert met * presolved.value_unit == pytest.approx(optimum)
        bound = Bound(target + presolved.whole, "", verdict.proof)
        certificate = proofs.of_loss(presolved, bound, case.budget)
        assert dca.verify_bound(case.game, certificate, case.budget) == pytest.approx(optimum)
