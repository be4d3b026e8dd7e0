"""`evaluate` for every pair of loss and objective, against a plain MILP of each attack."""

import pickle
import random
from functools import cache

import networkx as nx
import pytest
import reference
from seeds import seeds

import dca
from dca.engine.monitor import Monitor
from dca.engine.questions import presolved_for
from dca.engine.recourse.response_tree import ResponseTreeParameters
from dca.engine.recourse.scoring import score
from dca.engine.settings import checked_settings
from dca.model.objectives import objective_of
from dca.proof.verify import checked_allocation

TAIL = dca.CVaR(tail=0.3)
OBJECTIVES = ["worst", "expected", TAIL, dca.CVaR(tail=0.05, weight=0.5)]


def truth(case, allocation):
    return {attack: reference.best_response(case, allocation, attack) for attack in case.attacks}


@cache
def ruled(seed, partial):
    """A case, an allocation that keeps its rules, and each attack's least loss."""
    case, rng = reference.generate(seed), random.Random(seed)
    case, allocation = reference.partial(case) if partial else case, {}
    for node, threshold in case.thresholds.items():
        low, high = case.limits(node)
        amount = rng.choice([0, rng.uniform(0, 1.5)]) * threshold
        if unit := case.rules.get("unit"):
            low, high = -(-low / unit * (1 - 1e-9) // 1), min(high / unit * (1 + 1e-9), 1e9) // 1
            allocation[node] = min(max(round(amount / unit), low), high) * unit
        else:
            allocation[node] = min(max(amount, low), high)
    return case, allocation, truth(case, allocation)


@cache
def outbreaks(seed, whole_values=True):
    """Attacks so large and contested that the relaxation leaves most of them open."""
    rng, graph = random.Random(seed), nx.watts_strogatz_graph(24, 4, 0.3, seed=seed)
    value = rng.randint if whole_values else rng.uniform
    weights = {edge: rng.uniform(0.3, 1) for edge in graph.edges}
    case = reference.Case(
        {v: rng.randint(1, 10) for v in graph},
        {v: value(1, 10) for v in graph},
        weights | {(v, u): weight for (u, v), weight in weights.items()},
        {i: rng.sample(list(graph), rng.randint(6, 16)) for i in range(8)},
        {"unit": 1} if seed % 2 else {},
    )
    allocation = {v: rng.randint(2, 8) for v in rng.sample(list(graph), 8)}
    return case, allocation, truth(case, allocation)


def check(case, allocation, losses, objective, **options):
    result = dca.evaluate(case.game, allocation, objective=objective, **options)
    best = reference.risk(case, losses, objective)
    scale = max(sum(case.value(attack, v) for v in hit) for attack, hit in case.attacks.items())
    near = pytest.approx(best, rel=1e-6, abs=1e-7 * scale * case.game.partial)
    assert (result.status, result.objective) == ("optimal", objective)
    assert [result.value, result.lower_bound] == [near, near]
    assert result.lower_bound <= best + 1e-9 * scale
    assert result.history[-1][1:] == (result.value, result.lower_bound)
    assert dca.verify(case.game, result.strategy, result.budget) == pytest.approx(result.loss)
    return result


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("number", seeds(13, 6))
def test_every_pair_under_the_rules(number, partial):
    case, allocation, losses = ruled(5 * number, partial)
    for objective in OBJECTIVES:
        check(case, allocation, losses, objective)
    for attack, loss in losses.items():
        found = dca.reallocate(case.game, allocation, attack).loss
        assert found == pytest.approx(loss, abs=1e-7 * max(case.values.values()))


@pytest.mark.parametrize("partial", [False, True])
def test_the_reduced_program_on_every_solver(partial, solver):
    for seed in range(0, 64, 20):
        check(*ruled(seed, partial), OBJECTIVES[1 + seed % 3], method="milp", solver=solver)


@pytest.mark.parametrize("cases", [30_000, 3], ids=["tree", "solver"])
@pytest.mark.parametrize("seed", range(4))
def test_attacks_that_need_a_search(seed, cases, choose):
    choose(ResponseTreeParameters(most_cases=cases, width=4))
    result = check(*outbreaks(seed, seed < 2), "expected" if cases > 3 else TAIL)
    assert cases == 3 or "solver" not in result.proof


@pytest.mark.parametrize("objective", OBJECTIVES[:3], ids=str)
@pytest.mark.parametrize("reports", [1, 2, 4, 7])
def test_every_attack_is_bracketed_wherever_the_run_stops(objective, reports):
    (case, allocation, losses), measured = outbreaks(0), objective_of(objective)
    monitor = Monitor(None, lambda _: len(monitor.history) >= reports)
    monitor.prepare(case.game)
    settings = checked_settings("auto", "highs", True, 0.0, 0, 1)
    scores = score(
        presolved_for(case.game, measured, settings),
        checked_allocation(case.game, allocation, "allocation"),
        measured,
        settings,
        monitor,
    )
    for lower, loss, upper in zip(scores.lower, losses.values(), scores.losses, strict=True):
        assert lower <= loss <= upper


@pytest.mark.parametrize("partial", [False, True])
def test_a_run_without_time_has_a_true_value_and_bound(partial):
    case, allocation, losses = ruled(9, True) if partial else outbreaks(0)
    result = dca.evaluate(case.game, allocation, objective=TAIL, time_limit=0)
    assert (result.status, result.lower_bound) == ("time_limit", 0)
    assert result.value >= reference.risk(case, losses, TAIL) * (1 - 1e-9)


def test_many_attacks_under_a_limit_have_the_value_found_without_one():
    case, allocation, _ = outbreaks(0)
    rng = random.Random(0)
    attacks = {i: rng.sample(list(allocation), 2) + rng.sample(range(24), 3) for i in range(100)}
    game = dca.Game(case.game.network, attacks=attacks)
    each = [dca.reallocate(game, allocation, attack).loss for attack in attacks]
    for limit in (None, 600):
        result = dca.evaluate(game, allocation, objective="expected", time_limit=limit)
        assert (result.status, list(result.strategy.losses.values())) == ("optimal", each)


def test_a_loose_gap_is_met_by_the_objective():
    case, allocation, losses = outbreaks(0)
    result = dca.evaluate(case.game, allocation, objective="expected", gap=0.2)
    assert (result.status, 0 < result.gap <= 0.2) == ("optimal", True)
    assert result.lower_bound <= case.mean(losses) <= result.value


def test_a_partial_bound_allows_for_the_tolerance():
    """Leaving the first node short by the tolerance costs nothing, and helps the second."""
    network = dca.Network.from_networkx(nx.path_graph(2), threshold=[1e6, 1], value=[1e7, 1])
    game, allocation = dca.Game(network, k=1, partial=True), {0: 1e6}
    leaning = dca.Strategy(game, allocation, {attack: {(0, 1): 0.009} for attack in (0, 1)})
    result = dca.evaluate(game, allocation)
    assert result.lower_bound <= dca.verify(game, leaning, 1e6) < result.value == 1


@pytest.mark.parametrize("partial", [False, True])
def test_the_result_is_kept_and_explained(partial, tmp_path):
    case, allocation, _ = ruled(9, partial)
    result = dca.evaluate(case.game, allocation, objective=TAIL)
    dca.save(result, tmp_path / "scored.json")
    for copy in dca.load(tmp_path / "scored.json"), pickle.loads(pickle.dumps(result)):
        assert (copy.objective, copy.value) == (TAIL, pytest.approx(result.value))
    assert "the mean loss of the worst 30% is at least" in result.explain()
    with pytest.raises(dca.InputError, match="objective is 'mean'"):
        dca.evaluate(case.game, allocation, objective="mean")
