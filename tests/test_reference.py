"""The reference MILP, against an enumeration of tiny games in whole units."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import product

import pytest
import reference
from reference import RULES, Case, generate, with_depots
from seeds import thinned

import dca

WITH_UNITS = [seed for seed in range(64) if seed >> RULES.index("unit") & 1]
OBJECTIVES = ["worst", "expected", dca.CVaR(tail=0.3), dca.CVaR(tail=0.05, weight=0.4)]


def exact(number):
    return Fraction(number).limit_denominator(10**6)


@cache
def splits(case, sender, held):
    """Every way to share out what a node holds, as what each node ends with."""
    weights = [1 if v == sender else exact(case.arcs.get((sender, v), 0)) for v in case.thresholds]
    shares = product(*(range(math.floor(weight * held) + 1) for weight in weights))
    return [share for share in shares if sum(share) == held]


def share(case, attack, node, units):
    """What a node loses of its value, with so many units."""
    need, power = exact(case.threshold(attack, node)), units * exact(case.rules["unit"])
    if power >= need:
        return 0
    return 1 - power / need if "partial" in case.rules else 1


def allocations(case, most):
    """Each allocation of up to `most` units within the nodes' limits, in units and by node."""
    nodes, unit = list(case.thresholds), exact(case.rules["unit"])
    for counts in product(range(most + 1), repeat=len(nodes)):
        plan = {node: float(count * unit) for node, count in zip(nodes, counts, strict=True)}
        limits = zip(plan.values(), map(case.limits, nodes), strict=True)
        if sum(counts) <= most and all(low <= held <= high for held, (low, high) in limits):
            yield counts, plan


def enumerated(case, most):
    """Each allocation of up to `most` units, with the least loss of every attack."""
    nodes = list(case.thresholds)

    def loss(attack, power):
        return math.fsum(
            case.value(attack, node) * share(case, attack, node, units)
            for node, units in zip(nodes, power, strict=True)
            if node in case.attacks[attack]
        )

    for counts, plan in allocations(case, most):
        ways = product(*map(partial(splits, case), nodes, counts))
        powers = {tuple(map(sum, zip(*way, strict=True))) for way in ways}
        yield plan, {a: min(loss(a, power) for power in powers) for a in case.attacks}


@pytest.mark.parametrize("seed", WITH_UNITS)
def test_the_milp_agrees_with_an_enumeration(seed):
    case = generate(seed, nodes=3)
    budget = 7 * case.rules["unit"]
    plans = list(enumerated(case, 7))
    if not plans:
        assert reference.least_worst(case, budget) is None
        return
    scores = [(max(lost.values()), case.mean(lost), sum(plan.values())) for plan, lost in plans]
    worst, mean, _ = min(scores)
    assert reference.least_worst(case, budget) == worst
    assert reference.least_expected(case, budget, worst) == pytest.approx(mean)
    assert reference.least_expected(case, budget) == pytest.approx(min(s[1] for s in scores))
    cheapest = min(spent for loss, _, spent in scores if loss == worst)
    assert reference.least_budget(case, worst) == pytest.approx(cheapest)
    assert worst == 0 or reference.least_budget(case, worst * 0.9999) > budget
    plan, losses = plans[len(plans) // 2]
    assert {a: reference.best_response(case, plan, a) for a in case.attacks} == losses


@pytest.mark.parametrize("seed", WITH_UNITS[::3])
def test_every_loss_and_objective_agrees_with_an_enumeration(seed):
    whole = generate(seed, nodes=3)
    case = reference.partial(whole) if seed % 5 else whole
    budget = 6 * case.rules["unit"]
    plans = list(enumerated(case, 6))
    for objective in OBJECTIVES if plans else ():
        scores = [
            (reference.risk(case, lost, objective), max(lost.values()), sum(plan.values()))
            for plan, lost in plans
        ]
        least, ceiling = min(scores)[0], min(worst for _, worst, _ in scores)
        assert reference.least_risk(case, budget, objective) == pytest.approx(least)
        held = min(value for value, worst, _ in scores if worst <= ceiling * (1 + 1e-12))
        assert reference.least_risk(case, budget, objective, ceiling) == pytest.approx(held)
        assert not ceiling or reference.least_risk(case, budget, objective, 0.999 * ceiling) is None
        cheapest = min(spent for value, _, spent in scores if value <= least * (1 + 1e-12))
        assert reference.least_budget(case, least, objective) == pytest.approx(cheapest)
    for plan, losses in plans[::7]:
        best = {attack: reference.best_response(case, plan, attack) for attack in case.attacks}
        assert best == pytest.approx(losses)


@pytest.mark.parametrize("seed", thinned(range(0, 64, 3)))
def test_a_plan_of_the_program_loses_what_the_library_says(seed):
    case = reference.partial(generate(seed))
    program, objective = reference.Program(case), OBJECTIVES[seed % 4]
    program.spend(case.budget)
    highs = program.minimize(program.risk(objective), **reference.EXACT)
    strategy = dca.Strategy(case.game, program.allocation(), program.transfers())
    assert program.losses() == pytest.approx(dict(strategy.losses))
    value = highs.getInfo().objective_function_value * program.scale(objective)
    assert strategy.risk(objective) == pytest.approx(value, abs=1e-9 * program.worth)


def least_with_depots(case, most, objective):
    """The least value, over every allocation of up to `most` units and every way to send it."""
    nodes, unit, values = list(case.thresholds), exact(case.rules["unit"]), []

    def loss(attack, ways):
        lost = math.fsum(
            case.transfer_cost((u, v)) * units * unit
            for u, way in zip(nodes, ways, strict=True)
            for v, units in zip(nodes, way, strict=True)
            if u != v
        )
        for node, units in zip(nodes, map(sum, zip(*ways, strict=True)), strict=True):
            if node in case.attacks[attack]:
                lost += case.value(attack, node) * share(case, attack, node, units)
        return lost

    for counts, plan in allocations(case, most):
        if sum(map(bool, counts)) <= case.rules.get("max_sites", math.inf):
            every = list(product(*map(partial(splits, case), nodes, counts)))
            losses = {a: min(loss(a, ways) for ways in every) for a in case.attacks}
            values.append(case.opening_costs(plan) + reference.risk(case, losses, objective))
    return min(values, default=None)


@pytest.mark.parametrize("seed", thinned(range(28)))
def test_sites_and_costs_agree_with_an_enumeration(seed):
    case, objective = with_depots(generate(WITH_UNITS[seed], nodes=3), seed), OBJECTIVES[seed % 4]
    least = reference.least_risk(case, 5 * case.rules["unit"], objective)
    assert least == pytest.approx(least_with_depots(case, 5, objective))


@pytest.mark.parametrize("seed", thinned(range(0, 64, 3)))
def test_the_limits_that_tighten_the_sites_cut_off_no_plan(seed):
    free, objective = generate(seed, nodes=5), OBJECTIVES[seed % 4]
    sited = replace(free, rules=free.rules | {"max_sites": 5})
    for budget in (free.budget, math.inf):
        least = reference.least_risk(free, budget, objective)
        assert reference.least_risk(sited, budget, objective) == pytest.approx(least)


def test_an_attack_on_the_edge_of_the_tail_counts_in_part():
    losses = dict(enumerate([5, 4, 6, 2]))
    rules = {"probabilities": dict(enumerate([0.1, 0.2, 0.3, 0.4]))}
    case = Case(dict.fromkeys(losses, 1), losses, {}, {node: [node] for node in losses}, rules)
    for objective, value in [(dca.CVaR(tail=0.5), 5.4), (dca.CVaR(tail=0.5, weight=0.5), 4.65)]:
        assert reference.risk(case, losses, objective) == pytest.approx(value)
        assert reference.least_risk(case, 0, objective) == pytest.approx(value)


def test_a_last_unit_meets_only_what_is_left_of_a_threshold():
    case = reference.partial(Case({0: 2.5, 1: 4}, {0: 10, 1: 12}, {}, {"a": [0, 1]}, {"unit": 1}))
    assert [reference.least_worst(case, budget) for budget in (2, 3, 7)] == pytest.approx(
        [14, 11, 0]
    )
