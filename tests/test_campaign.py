"""The campaign finds no fault in the library, and does find the faults planted for it."""

import importlib
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import reference

import dca
from dca.check_result import WeightedLoss

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))

import campaign
from campaign_forgeries import passes_once_saved
from campaign_judge import Judge, within
from campaign_trial import play
from campaign_witnesses import Question, Witnesses
from campaign_workers import reports
from random_games import RandomGame
from seeds import thinned


@pytest.mark.parametrize("depots", [False, True])
@pytest.mark.parametrize("first", thinned(range(0, 80, 20)))
def test_no_claim_is_false(first, depots):
    seeds = range(first, first + (10 if depots else 20))
    faults = [fault for seed in seeds for fault in play(seed, depots=depots).faults]
    faults = [fault for fault in faults if fault.kind != "overrun"]  # a busy machine may cause one
    assert not faults, "\n".join(map(str, faults))


@pytest.mark.parametrize("seed", thinned(range(30)))
def test_the_enumeration_agrees_with_the_losses_of_a_strategy(seed):
    case = RandomGame(seed)
    for held in case.masks[:: len(case.masks) // 4 + 1]:
        strategy = dca.Strategy(case.game, case.at_home(held))
        assert strategy.spent == pytest.approx(case.need[held])
        assert list(strategy.losses.values()) == pytest.approx(case.home_losses[held])


@pytest.mark.parametrize("objective", ["worst", "expected", dca.CVaR(tail=0.3, weight=0.8)])
@pytest.mark.parametrize(
    "features",
    [
        [],
        ["partial"],
        ["partial", "unit", "capacity"],
        ["max_sites", "opening_cost", "no budget"],
        ["partial", "few holders", *reference.DEPOT_RULES],
    ],
)
def test_the_whole_program_gives_a_witness_of_its_optimum(features, objective, monkeypatch):
    monkeypatch.setattr("campaign_witnesses.SEARCH_LIMIT", 600.0)
    for case in (RandomGame(seed, features) for seed in (2, 5)):
        witnesses, question = Witnesses(case), within(case.budget, objective)
        witnesses.search(question)
        least = reference.least_risk(case.plain, case.budget, objective)
        assert witnesses.best(question)[0] == pytest.approx(least)


@pytest.mark.parametrize("seed", thinned(range(12)))
def test_the_best_set_at_home_keeps_to_the_sites_and_pays_for_them(seed):
    case = RandomGame(seed, depots=True)
    held, value = case.best_at_home("worst", {"spent": case.budget})
    strategy = dca.Strategy(case.game, case.at_home(held))
    worst = dca.verify(case.game, strategy, case.budget)
    assert case.depots and strategy.opening_cost + worst == pytest.approx(value)


def plain(*features):
    return RandomGame(0, features)


def claim(case, bound, status, history=(), objective="worst"):
    """A result that spends nothing, with the given claims."""
    strategy = dca.Strategy(case.game, {})
    loss = max(strategy.losses.values())
    steps = [SimpleNamespace(lower_bound=share * loss) for share in history]
    return SimpleNamespace(
        strategy=strategy,
        loss=loss,
        value=strategy.risk(objective),
        budget=0,
        allocation={},
        certificate=None,
        lower_bound=bound * loss,
        status=status,
        history=steps,
    )


@pytest.mark.parametrize(
    ("claims", "kinds"),
    [
        ((0, "heuristic"), []),
        ((1, "optimal"), ["false optimal"]),
        ((1e-6, "time_limit"), ["false bound"]),
        ((0, "time_limit", [0.5]), ["false bound"]),
        ((0, "optimal"), ["false status"]),
    ],
)
def test_a_planted_bound_is_caught(claims, kinds):
    case = plain()
    judge = Judge(0, case)
    judge.result("planted", claim(case, *claims), within(case.need[-1]), gap=1e-4)
    assert [fault.kind for fault in judge.verdict()] == kinds


def test_planted_faults_of_the_other_calls_are_caught():
    case = plain()
    enough, judge = case.need[-1], Judge(0, case)
    full = case.at_home(case.masks[-1])
    judge.perfect("perfect", None, enough)
    judge.perfect("empty", dca.Strategy(case.game, {}), enough)
    judge.evaluation("evaluate", claim(case, 1, "optimal"), full, "worst")
    dear = claim(case, 0, "optimal")
    dear.strategy, dear.loss = dca.Strategy(case.game, full), 0
    dear.value = dear.budget = dear.lower_bound = 2 * enough
    judge.budget_result("min_budget", dear, Question("spent", {"worst": 0}), gap=0)
    judge.impossible("ceiling", within(enough, "expected", max_loss=0))
    judge.result("over", claim(case, 0, "heuristic"), within(0, max_loss=1e-3), gap=0)
    judge.relaxations(
        {"high": claim(case, 0, "optimal"), "low": dca.relax(case.game, enough)}, enough
    )
    assert {(fault.call, fault.kind) for fault in judge.verdict()} == {
        ("perfect", "false refusal"),
        ("ceiling", "false refusal"),
        ("over", "wrong loss"),
        ("evaluate", "invalid strategy"),
        ("empty", "wrong loss"),
        ("evaluate", "false response bound"),
        ("min_budget", "false budget bound"),
        ("high", "false status"),
        ("high", "false relaxation"),
    }


def test_a_planted_certificate_is_caught(monkeypatch):
    case = plain()
    certificate = dca.solve(case.game, 0).certificate
    stretched = replace(certificate, budget=case.need[-1])
    judge = Judge(0, case)
    judge.certificate("true", certificate)
    judge.certificate("refused", stretched)
    monkeypatch.setattr(dca, "verify_bound", lambda game, certificate, budget: certificate.bound)
    judge.certificate("passed", stretched)
    faults = [(fault.call, fault.kind) for fault in judge.verdict()]
    assert faults[:2] == [("refused", "invalid certificate"), ("passed", "false certificate")]
    assert {kind for _, kind in faults[2:]} == {"accepted forgery"}


@pytest.mark.parametrize("features", [[], ["partial", *reference.DEPOT_RULES]])
def test_a_file_passes_with_a_true_certificate_and_not_with_a_raised_bound(features):
    case = plain(*features)
    result = dca.solve(case.game, case.need[-1] / 50, objective="expected", time_limit=5)
    empty, true = dca.Strategy(case.game, {}), result.certificate
    assert passes_once_saved(empty, true)
    assert passes_once_saved(empty, replace(true, bound=result.value * 1.001)) is False


@pytest.mark.parametrize("rule", reference.DEPOT_RULES)
def test_a_checker_that_overlooks_an_easier_rule_is_caught(rule, monkeypatch):
    case = plain("partial", rule)
    judge = Judge(0, case)
    judge.certificate("true", dca.solve(case.game, case.budget).certificate)
    monkeypatch.setattr("campaign_judge.FORGERIES", 0)
    monkeypatch.setattr(dca, "verify_bound", lambda game, certificate, budget: certificate.bound)
    (fault,) = judge.verdict()
    assert fault.kind == "accepted forgery" and rule in fault.detail


def test_a_checker_that_trusts_the_weights_is_caught(monkeypatch):
    case = plain("partial", "many attacks")
    certificate = dca.solve(case.game, case.budget, objective=dca.CVaR(tail=0.3)).certificate
    monkeypatch.setattr("campaign_judge.FORGERIES", 60)
    monkeypatch.setattr(WeightedLoss, "excess", lambda self, extra: 0)
    judge = Judge(0, case)
    judge.certificate("true", certificate)
    assert {fault.kind for fault in judge.verdict()} == {"accepted forgery"}


def test_the_command_names_the_seed_of_a_crash(monkeypatch, capsys):
    monkeypatch.setattr(dca, "solve", lambda *args, **options: 1 / 0)
    monkeypatch.setattr(campaign, "reports", lambda seeds, workers, player: map(player, seeds))
    assert campaign.main(["--first", "7", "--games", "1"]) == 1
    assert "seed 7: exception: solve(" in capsys.readouterr().out


@pytest.mark.parametrize(("seed", "loss", "prune"), [(1512, 1.71, True), (1753, 855.4, False)])
def test_certify_reaches_a_least_budget_that_the_solver_bounds_very_closely(seed, loss, prune):
    result = dca.min_budget(RandomGame(seed, []).game, loss, method="milp", prune=prune, gap=0.05)
    assert replace(result, certificate=dca.certify(result)).certified


@pytest.mark.parametrize("objective", ["expected", dca.CVaR(tail=0.5)])
def test_a_bound_is_held_against_the_best_by_its_own_objective(objective):
    case = plain("partial")
    judge, planted = Judge(0, case), claim(case, 1e-6, "time_limit", objective=objective)
    judge.result("planted", planted, within(case.need[-1], objective), gap=0)
    assert [fault.kind for fault in judge.verdict()] == ["false bound"]


def test_an_overrun_limit_is_a_fault():
    judge = Judge(0, plain())
    judge.duration("prompt", seconds=0.4, limit=0.3)
    judge.duration("late", seconds=2, limit=0.3)
    assert [(fault.call, fault.kind) for fault in judge.verdict()] == [("late", "overrun")]


@pytest.mark.parametrize("more", [[], ["unit"], ["partial", "thresholds", "capacity"]])
def test_minimums_that_suffice_lose_nothing(more):
    for case in (RandomGame(seed, ["minimums that suffice", *more]) for seed in range(8)):
        assert dca.verify(case.game, dca.Strategy(case.game, case.at_home(0)), case.need[0]) == 0


UNRELIABLE = """
import os, threading
from campaign_trial import Report

def play(seed, announce):
    announce(f"call {seed}")
    if seed == 0:
        threading.Event().wait()
    if seed == 1:
        os._exit(3)
    return Report()
"""


@pytest.mark.slow
def test_a_hang_and_a_crash_are_reported_and_the_run_goes_on(tmp_path, monkeypatch):
    (tmp_path / "unreliable.py").write_text(UNRELIABLE)  # a worker must be able to import it
    monkeypatch.syspath_prepend(tmp_path)
    unreliable = importlib.import_module("unreliable")
    found = list(reports(range(3), workers=2, hang=2, player=unreliable.play, prepare=int))
    assert len(found) == 3
    assert sorted(fault[:3] for report in found for fault in report.faults) == [
        (0, "hang", "call 0"),
        (1, "crash", "call 1"),
    ]


def test_giving_up_early_and_a_failed_certificate_are_faults(monkeypatch):
    case = plain()
    judge = Judge(0, case)
    judge.solution("early", claim(case, 0, "heuristic"), within(0), gap=1e-4)
    judge.solution("late", claim(case, 0, "time_limit"), within(0), gap=1e-4)
    monkeypatch.setattr("dca.engine.bounds.proofs.if_true", lambda game, certificate: None)
    judge.result("unchecked", dca.solve(case.game, 0), within(0), gap=1e-4)
    faults = [(fault.call, fault.kind) for fault in judge.faults]
    assert faults == [("early", "gave up"), ("unchecked", "failed own certificate")]
