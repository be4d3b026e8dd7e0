"""The least expected loss, against a plain MILP under every mix of rules."""

from dataclasses import replace

import networkx as nx
import pytest
from reference import generate, least_expected
from seeds import thinned

import dca
from dca.engine.parameters import using
from dca.engine.risk.relaxed_risk import RiskParameters
from dca.solvers import Solution, SolverStatus, get_solver


def solved(case, **options):
    result = dca.solve(case.game, case.budget, objective="expected", **options)
    best = least_expected(case, case.budget)
    assert dca.verify(case.game, result.strategy, case.budget) == result.loss
    assert result.status == "optimal"
    assert result.expected_loss == pytest.approx(best, rel=options.get("gap", 1e-4) + 1e-9)
    assert max(step.lower_bound for step in result.history) <= best * (1 + 1e-9)
    assert dca.verify_bound(case.game, result.certificate, case.budget) <= best * (1 + 1e-9)
    return result


@pytest.mark.parametrize("seed", thinned(range(0, 64, 3)))
def test_both_methods_agree_with_a_plain_milp(seed):
    case = generate(seed, nodes=6)
    assert solved(case, gap=seed % 2 * 5e-5).certified
    solved(case, method="milp", prune=seed % 5 > 0, gap=seed % 2 * 5e-5)


RING = dca.Game(dca.datasets.randomize(nx.cycle_graph(9), seed=3, values="independent"), k=1)
BUDGET = 0.3 * RING.network.total_threshold


def test_a_solvers_bound_can_be_certified_and_saved(tmp_path):
    with using(RiskParameters(own=0)):  # too large for the search that challenges the solver
        result = dca.solve(RING, BUDGET, objective="expected", method="milp")
    assert not result.certified
    result = replace(result, certificate=dca.certify(result))
    assert result.certified
    assert result.certificate.objective == "expected"
    dca.save(result, tmp_path / "plan.json")
    assert dca.load(tmp_path / "plan.json").certified


def test_threads_do_not_change_the_result(choose):
    choose(RiskParameters(own=0))
    one, two = (dca.solve(RING, BUDGET, objective="expected", threads=n) for n in (1, 2))
    assert one.strategy.allocation == two.strategy.allocation


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(("budget", "lost"), [(3, 0), (3 - 3e-7, 1), (2 - 3e-7, 3)])
def test_a_budget_that_falls_short_by_a_hair_is_not_enough(method, budget, lost):
    graph = nx.empty_graph(3)
    nx.set_node_attributes(graph, {0: 1, 1: 2, 2: 4}, "value")
    game = dca.Game(dca.Network.from_networkx(graph), k=0)
    result = dca.solve(game, budget, objective="expected", method=method)
    assert (result.expected_loss, result.status) == (pytest.approx(lost / 3), "optimal")


class Crashing:
    def solve(self, program, options):
        raise RuntimeError("out of order")


class Boasting:
    """Calls its start optimal, or else a point that loses everything."""

    def solve(self, program, options):
        if not program.integer.any():
            return get_solver("highs").solve(program, options)
        point = program.integer * program.upper.clip(0, 1)
        cost = float(program.cost @ point)
        return Solution(status=SolverStatus.OPTIMAL, values=point, objective=cost, bound=cost)


@pytest.mark.parametrize("solver", [Crashing(), Boasting()])
def test_a_bad_solver_costs_only_its_own_proof(solver):
    best = dca.solve(RING, BUDGET, objective="expected").expected_loss
    with pytest.warns(dca.SolverWarning):
        result = dca.solve(RING, BUDGET, objective="expected", method="milp", solver=solver)
    assert result.lower_bound <= result.expected_loss == pytest.approx(best)


def test_a_run_with_no_time_still_has_a_plan_and_a_bound():
    game = dca.Game(dca.Network.from_networkx(nx.complete_graph(6), weight=0.1), k=1)
    result = dca.solve(game, 2.5, objective="expected", time_limit=0)
    assert result.certified
    assert 3.5 <= result.lower_bound <= result.expected_loss
