"""Every loss and objective, and a ceiling, are saved, loaded and proven alike."""

import json
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from certificates import leaf

import dca
from dca import CVaR, check_result
from dca.model.certificate import AmountSplit, Certificate
from dca.model.result import Status

TAIL = CVaR(tail=0.75, weight=0.5)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.json"


def again(saved, path):
    """Its file must prove every claim, and be written again as it is."""
    dca.save(saved, path)
    content, loaded = path.read_bytes(), dca.load(path)
    assert check_result.main(["--strict", str(path)]) == 0
    pairs = zip(saved, loaded, strict=True) if type(saved) is dca.Frontier else [(saved, loaded)]
    for old, new in pairs:
        assert (new.objective, new.value, new.certified) == (old.objective, old.value, True)
        assert new.game.partial == old.game.partial
        assert getattr(new, "max_loss", None) == getattr(old, "max_loss", None)
    dca.save(loaded, path)
    assert path.read_bytes() == content
    assert json.loads(content)["version"] == 3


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


KEPT = Path(__file__).parent / "saved" / "v3-result.json"  # never write it again


def test_the_version_3_file_loads_and_is_written_again(path):
    result = dca.load(KEPT)
    assert (result.objective, result.game.partial, result.status) == (TAIL, True, "optimal")
    again(result, path)
    assert json.loads(path.read_bytes()) == json.loads(KEPT.read_bytes())


def refused(path, place, change):
    """Whether both readers refuse the kept file with one field changed. They must agree."""
    document = json.loads(KEPT.read_bytes())
    *above, last = [int(key) if key.isdigit() else key for key in place.split(".")]
    owner = reduce(getitem, above, document)
    owner[last] = change(owner[last]) if callable(change) else change
    path.write_text(json.dumps(document))
    try:
        dca.load(path)
    except dca.InputError:
        return check_result.main([str(path)]) == 1
    return False


def test_a_false_version_3_file_is_refused(path):
    for place, change in {
        "game.rules.partial": False,
        "result.risk": lambda risk: risk * 1.000001,
        "result.max_loss": lambda ceiling: ceiling * 0.5,
        "result.objective": "expected",
        "result.objective.tail": 0.7,
        "result.objective.weight": 0.6,
        "result.certificate.bound": lambda bound: bound * 1.001,
        "result.certificate.step": 1,
        "result.certificate.max_loss": lambda ceiling: ceiling * 2,
        "result.certificate.objective": "expected",
        "result.certificate.objective.tail": 1,
        "result.certificate.objective.weight": 0.1,
        "result.certificate.tree.0.units": lambda units: units + 2,
        "result.certificate.tree": lambda tree: [{**tree[-1], "extra": [0] * 4}],
    }.items():
        assert refused(path, place, change), place


def test_every_new_field_is_checked(path):
    last = len(json.loads(KEPT.read_bytes())["result"]["certificate"]["tree"]) - 1
    question = ["max_loss", "objective", "objective.tail", "objective.weight"]
    tree = ["tree.0.node", "tree.0.units", f"tree.{last}.extra", f"tree.{last}.extra.0"]
    places = [f"result.{key}" for key in ["risk", *question]]
    places += [f"result.certificate.{key}" for key in question + tree]
    for place in ["game.rules.partial", *places]:
        for junk in (None, "1", [], {"?": 1}, -1, 10**400):
            assert refused(path, place, junk), (place, junk)
