"""Every loss and objective, and a ceiling, are saved, loaded and proven alike."""

import gzip
import json
import math
import shutil
import subprocess
import sys
from dataclasses import replace

import games
import networkx as nx
import numpy as np
import pytest
from certificates import leaf
from saved_files import KEPT, SAVED, report
from seeds import seeds
from sites import drawn, towns

import dca
from dca import CVaR, check_result
from dca.model.certificate import AmountSplit, Certificate
from dca.model.game import variant, view
from dca.model.result import Status
from dca.proof.verify import verified_losses

TAIL = CVaR(tail=0.75, weight=0.5)


def again(saved, path):
    """Its file must prove every claim, and be written again as it is."""
    dca.save(saved, path)
    content, loaded = path.read_bytes(), dca.load(path)
    assert check_result.main(["--strict", str(path)]) == 0
    pairs = zip(saved, loaded, strict=True) if type(saved) is dca.Frontier else [(saved, loaded)]
    for old, new in pairs:
        assert (new.objective, new.value, new.certified) == (old.objective, old.value, True)
        assert (new.budget, new.certificate.budget) == (old.budget, old.certificate.budget)
        for rule in ("partial", "opening_cost", "transfer_cost"):
            assert getattr(new.game, rule) == getattr(old.game, rule)
        assert getattr(new, "max_loss", None) == getattr(old, "max_loss", None)
    dca.save(loaded, path)
    assert path.read_bytes() == content
    assert json.loads(content)["version"] == 4


def plain(objective="worst", root=None, weight=1, **rules):
    """With no budget, the one attack takes its one node."""
    network = dca.Network.from_networkx(nx.path_graph(2), weight=weight)
    game = dca.Game(network, attacks={"a": [0]}, **rules)
    return dca.Result(
        strategy=dca.Strategy(game, {}),
        budget=0.0,
        loss=1.0,
        lower_bound=1.0,
        status=Status.OPTIMAL,
        runtime=0.0,
        method="by hand",
        worst_attack="a",
        proof="",
        objective=objective,
        certificate=Certificate(1.0, 0.0, 0.0, root or leaf({(0, 0): 2}), objective),
    )


def test_every_kind_of_proof_is_saved(path):
    priced = leaf({(0, 0): 2})
    one_unit = plain("expected", unit=1, weight=0.5, capacity={0: 0})
    for result in [
        plain(),
        plain("expected"),
        plain(unit=1, weight=0.5),
        plain("expected", partial=True),
        plain(CVaR(tail=0.5, weight=0)),
        replace(plain(), max_loss=1.0),
        plain("expected", replace(priced, extra=np.zeros(1))),
        plain(root=AmountSplit(0, 0, priced, priced), unit=1),
        replace(one_unit, certificate=replace(one_unit.certificate, budget=1.0)),
    ]:
        again(result, path)


@pytest.mark.parametrize(
    ("asked", "change"),
    [
        (None, {"max_loss": 1.0}),
        (2.0, {"max_loss": 1.0}),
        (None, {"objective": "worst"}),
        (None, {"objective": CVaR(tail=1, weight=0)}),
    ],
)
def test_a_true_certificate_of_another_question_proves_nothing(asked, change, path):
    result = plain("expected")
    other = replace(result.certificate, **change)
    dca.save(replace(result, max_loss=asked, certificate=other), path)
    assert not dca.load(path).certified
    assert check_result.main(["--strict", str(path)]) == 2


def test_a_result_above_its_ceiling_is_not_saved(path):
    with pytest.raises(dca.InputError, match="max_loss"):
        dca.save(replace(plain(), max_loss=0.99), path)


def storms(partial, **rules):
    network = dca.datasets.randomize(nx.cycle_graph(5), seed=3, values="independent")
    attacks = {"a": [0, 1], "b": [1, 2, 3], "c": [3, 4], "a again": [0, 1]}
    odds = {"a": 4, "b": 1, "c": 2, "a again": 1}
    return dca.Game(network, attacks=attacks, probabilities=odds, partial=partial, **rules)


@pytest.mark.parametrize("objective", ["worst", "expected", TAIL], ids=["worst", "mean", "tail"])
@pytest.mark.parametrize("partial", [False, True])
def test_what_the_algorithms_return_is_proven_by_the_file(partial, objective, path):
    game = storms(partial)
    result = dca.solve(game, 8, objective=objective)
    assert result.value > 0
    again(result, path)
    again(dca.frontier(game, [0, 4], objective=objective), path)
    least = dca.min_budget(game, loss=result.value, objective=objective)
    again(least, path)
    ceiling = result.loss * 1.01
    again(dca.solve(game, 8, objective=objective, max_loss=ceiling), path)
    again(dca.solve(storms(partial, unit=2), 8, objective=objective), path)


@pytest.mark.parametrize("objective", ["worst", "expected", TAIL], ids=["worst", "mean", "tail"])
def test_every_kind_of_result_with_sites_is_proven_by_the_file(objective, path):
    game = towns(attacks={"flood": [2, 3], "storm": [3]}, max_sites=1)
    again(dca.solve(game, math.inf, objective=objective), path)
    assert dca.load(path).game.max_sites == 1
    again(dca.solve(game, 1.5, objective=objective, max_loss=9), path)
    again(dca.frontier(game, [0, 1, math.inf], objective=objective), path)
    again(
        dca.min_budget(variant(game, opening_cost=np.zeros(4)), loss=8, objective=objective), path
    )


@pytest.mark.parametrize("seed", seeds(100, 12))
def test_the_checker_replays_carriage_and_opening_costs_as_the_library_does(seed, path):
    game, budget, objective, ceiling = drawn(seed)
    result = dca.solve(game, budget, objective=objective, max_loss=ceiling)
    dca.save(result, path)
    document = check_result.read(str(path))
    taken = check_result.losses(check_result.SavedGame(document["game"]), document["result"])
    assert taken == verified_losses(game, result.strategy, budget, 0.0)
    said = report(path)
    assert ("Value checked" in said) == view(game).opening_cost.any()
    assert ("Bound proven" in said) == (result.certified or result.lower_bound == 0)


def test_the_checker_runs_alone_on_the_standard_library(tmp_path):
    shutil.copy(check_result.__file__, tmp_path)
    (tmp_path / "plan.json.gz").write_bytes(gzip.compress(KEPT["v2-result"]))
    command = [sys.executable, "-I", "-S", "check_result.py", "plan.json.gz"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "keeps every rule, and loses 5.0" in said
    assert "Bound proven: no strategy within the budget loses less than 5.0" in said


def test_the_checker_says_what_it_has_established():
    said = report(SAVED / "v2-rules.json")
    assert "loses 2.0 at worst. Its expected loss is 1.25" in said
    assert "Bound proven: no strategy within the budget has an expected loss below 1.25" in said
    said = report(SAVED / "v4-result.json")
    assert "Value checked: 11.333333333333332, of which 6.0 is for opening sites" in said
    assert "Bound proven: no strategy within the budget has a value below 11.3333332" in said
    for name in ("result", "budget", "bicriteria", "frontier"):
        assert "there is no certificate" in report(SAVED / f"v1-{name}.json")


@pytest.mark.parametrize("seed", seeds(12, 4))
def test_the_checker_calls_proven_what_is_certified(seed, path):
    _, game, budget, _ = games.small(seed)
    solved = dca.solve(game, budget)
    for saved in [
        solved,
        dca.min_budget(game, loss=solved.loss),
        dca.frontier(game, [0, budget / 2, budget]),
        dca.evaluate(game, games.allocation(seed)),
    ]:
        dca.save(saved, path)
        said = report(path).split("\nBudget")[1:]
        results = saved if isinstance(saved, dca.Frontier) else [saved]
        for result, text in zip(results, said, strict=True):
            trivial = result.lower_bound == 0 and result.method != "evaluate"
            assert ("Bound proven" in text) == (result.certified or trivial)


@pytest.mark.parametrize("change", [{"bound": 4.0}, {"budget": 5.0}])
def test_a_weaker_certificate_is_kept_and_proves_less(change, path):
    result = dca.load(SAVED / "v2-result.json")
    dca.save(replace(result, certificate=replace(result.certificate, **change)), path)
    loaded = dca.load(path)
    assert loaded.certificate is not None and not loaded.certified
    assert "Bound NOT proven" in report(path)


@pytest.mark.parametrize("change", [{"bound": 5.5}, {"budget": 60.0}, {"root": 3}, {"step": "1"}])
def test_a_false_certificate_is_not_saved(change, tmp_path):
    result = dca.load(SAVED / "v2-result.json")
    with pytest.raises(dca.InputError, match=r"cannot save .*certificate"):
        dca.save(replace(result, certificate=replace(result.certificate, **change)), tmp_path / "x")
    assert not [*tmp_path.iterdir()]


def test_a_bound_on_one_loss_is_not_passed_off_for_the_other(path):
    result = dca.load(SAVED / "v2-rules.json")
    dca.save(replace(result, objective="worst"), path)
    assert not dca.load(path).certified
    assert "Bound NOT checked" in report(path)
