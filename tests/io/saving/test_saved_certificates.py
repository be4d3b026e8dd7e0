"""`load` and the standalone checker accept and refuse the same files."""

import gzip
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import games
import pytest
from certificates import report

import dca
from dca import check_result
from dca.io.saving import saved_certificate

SAVED = Path(__file__).parent / "saved"
KEPT = SAVED / "v2-result.json"  # users hold files like it, so never write it again


@pytest.fixture
def refused(tmp_path, capsys):
    """What `load` says of some content. The checker must refuse it too, in one line."""

    def refused(content):
        path = tmp_path / "plan.json"
        path.write_bytes(content)
        assert check_result.main([str(path)]) == 1
        out, err = capsys.readouterr()
        assert (out, err[:9], err.count("\n")) == ("", "REFUSED: ", 1)
        with pytest.raises(dca.InputError) as refusal:
            dca.load(path)
        return str(refusal.value)

    return refused


def edited(place, change):
    document = json.loads(KEPT.read_bytes())
    *path, last = [int(key) if key.isdigit() else key for key in place.split(".")]
    owner = reduce(getitem, path, document)
    owner[last] = change(owner[last]) if callable(change) else change
    return json.dumps(document).encode()


def test_the_version_2_file_loads_and_is_written_again(tmp_path):
    result = dca.load(KEPT)
    assert (result.loss, result.lower_bound, result.certified) == (5, 5, True)
    dca.save(result, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(KEPT.read_bytes()) | {
        "version": 3
    }


def test_the_checker_runs_alone_on_the_standard_library(tmp_path):
    shutil.copy(check_result.__file__, tmp_path)
    (tmp_path / "plan.json.gz").write_bytes(gzip.compress(KEPT.read_bytes()))
    command = [sys.executable, "-I", "-S", "check_result.py", "plan.json.gz"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "keeps every rule, and loses 5.0" in said
    assert "Bound proven: no strategy within the budget loses less than 5.0" in said


@pytest.mark.parametrize("name", ["result", "budget", "bicriteria", "frontier"])
def test_the_checker_says_that_version_1_has_no_certificate(name):
    assert "there is no certificate" in report(SAVED / f"v1-{name}.json")


@pytest.mark.parametrize("seed", range(12))
def test_the_checker_calls_proven_what_is_certified(seed, tmp_path):
    _, game, budget, _ = games.small(seed)
    solved = dca.solve(game, budget)
    for saved in [
        solved,
        dca.min_budget(game, loss=solved.loss),
        dca.frontier(game, [0, budget / 2, budget]),
        dca.evaluate(game, games.allocation(seed)),
    ]:
        dca.save(saved, tmp_path / "plan.json")
        said = report(tmp_path / "plan.json").split("\nBudget")[1:]
        results = saved if isinstance(saved, dca.Frontier) else [saved]
        for result, text in zip(results, said, strict=True):
            trivial = result.lower_bound == 0 and result.method != "evaluate"
            assert ("Bound proven" in text) == (result.certified or trivial)


@pytest.mark.parametrize("change", [{"bound": 4.0}, {"budget": 5.0}])
def test_a_weaker_certificate_is_kept_and_proves_less(change, tmp_path):
    result = dca.load(KEPT)
    dca.save(replace(result, certificate=replace(result.certificate, **change)), tmp_path / "weak")
    loaded = dca.load(tmp_path / "weak")
    assert loaded.certificate is not None and not loaded.certified
    assert "Bound NOT proven" in report(tmp_path / "weak")


@pytest.mark.parametrize("change", [{"bound": 5.5}, {"budget": 60.0}, {"root": 3}, {"step": "1"}])
def test_a_false_certificate_is_not_saved(change, tmp_path):
    result = dca.load(KEPT)
    with pytest.raises(dca.InputError, match=r"cannot save .*certificate"):
        dca.save(replace(result, certificate=replace(result.certificate, **change)), tmp_path / "x")
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("result.certificate.bound", 5.5, "certificate does not hold"),
        ("result.certificate.budget", 60, "certificate does not hold"),
        ("result.certificate.step", -1, "certificate.step must be"),
        ("result.certificate.tree", [], "has no root"),
        ("result.certificate.tree", lambda tree: tree[:-1], "end before its tree does"),
        ("result.certificate.tree", lambda tree: tree + tree[-1:], "after its tree has ended"),
        ("result.certificate.tree", lambda tree: [tree[0], *tree, tree[-1]], "splits again"),
        ("result.certificate.tree.0.node", 4, "tree[0].node must be"),
        ("result.certificate.tree.1.parts", 10**30, "end before its tree does"),
        ("result.certificate.tree.1.prices", [1], "has length"),
        ("result.loss", 6.0, "the transfers give 5.0"),
        ("result.lower_bound", 6.0, "above its loss"),
        ("result.budget", 5.0, "above the budget"),
        ("result.transfers.0", {"like": 0}, "like must be"),
        ("result.transfers.1", {"senders": [0], "receivers": [3], "amounts": [0]}, "no edge"),
        ("result.transfers.1", {"senders": [0], "receivers": [1], "amounts": [6]}, "carries"),
        ("game.network.thresholds", lambda old: [x / 2 for x in old], "damaged"),
        ("version", 4, "upgrade dca"),
    ],
)
def test_a_false_or_damaged_file_is_refused(refused, place, change, message):
    assert message in refused(edited(place, change))


def test_every_field_of_a_certificate_is_checked(refused):
    certificate = json.loads(KEPT.read_bytes())["result"]["certificate"]
    places = [*certificate]
    places += [f"tree.{i}.{key}" for i, step in enumerate(certificate["tree"][:4]) for key in step]
    for place in places:
        for junk in (None, True, "1", [None], [[0]], {"?": 1}, -1, 10**400):
            assert "certificate" in refused(edited(f"result.certificate.{place}", junk))


def test_a_file_cut_short_or_of_another_kind_is_refused(refused):
    whole = KEPT.read_bytes()
    for content in (b"", b"[]", b"\x80", b"[" * 10**5, whole[:500], gzip.compress(whole)[:200]):
        assert "plan.json" in refused(content)


def test_an_oversized_certificate_is_refused(refused, monkeypatch):
    monkeypatch.setattr(saved_certificate, "MAX_STEPS", 2)
    monkeypatch.setattr(check_result, "MAX_STEPS", 2)
    assert "the limit is 2" in refused(KEPT.read_bytes())
