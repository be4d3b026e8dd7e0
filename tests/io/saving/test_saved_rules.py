"""A saved result keeps its game's rules and its objective, and both readers hold it to them."""

import json
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from certificates import report
from reference import RULES, generate

import dca
from dca import check_result
from dca.model.game import rules_of, view

KEPT = Path(__file__).parent / "saved" / "v2-rules.json"  # users hold the like: never rewrite it
FIELDS = ("minimum", "capacity", "unit", "hit_thresholds", "hit_values", "probabilities")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.json"


def edited(place, change):
    document = json.loads(KEPT.read_bytes())
    *path, last = [int(key) if key.isdigit() else key for key in place.split(".")]
    reduce(getitem, path, document)[last] = change
    return json.dumps(document)


def refusal(path, content):
    """What `load` says. The checker must refuse the file too."""
    path.write_text(content)
    assert check_result.main([str(path)]) == 1
    with pytest.raises(dca.InputError, match="is damaged") as caught:
        dca.load(path)
    return str(caught.value)


def test_the_kept_file_loads_and_is_written_again(path):
    result = dca.load(KEPT)
    game = result.game
    assert rules_of(game) == RULES
    assert (game.minimum["Ayr"], game.capacity["Bath"], game.unit) == (1, 2, 1)
    assert (game.thresholds["west"]["Ayr"], game.values["east"]["Cork"]) == (3, 6)
    assert game.probabilities == {"west": 0.25, "east": 0.75}
    assert (result.objective, result.loss, result.expected_loss) == ("expected", 2, 1.25)
    assert result.certified
    dca.save(result, path)
    assert json.loads(path.read_bytes()) == json.loads(KEPT.read_bytes()) | {"version": 3}
    said = report(KEPT)
    assert "loses 2.0 at worst. Its expected loss is 1.25" in said
    assert "Bound proven: no strategy within the budget has an expected loss below 1.25" in said


@pytest.mark.parametrize("seed", range(64))
def test_every_mix_of_rules_comes_back_bit_for_bit(seed, path):
    case = generate(seed)
    objective = "expected" if seed % 3 == 0 else "worst"
    result = dca.solve(case.game, case.budget, objective=objective)
    dca.save(result, path)
    loaded = dca.load(path)
    for name in FIELDS:
        assert np.array_equal(getattr(view(loaded.game), name), getattr(view(case.game), name))
    for name in ("objective", "loss", "expected_loss", "lower_bound", "gap", "certified"):
        assert getattr(loaded, name) == getattr(result, name)
    for attack in case.attacks:
        ours, theirs = (r.strategy.response(attack) for r in (loaded, result))
        assert (ours.transfers, ours.lost) == (theirs.transfers, theirs.lost)
    said = report(path)
    assert f"expected loss is {result.expected_loss}." in said
    assert ("Bound proven" in said) == (result.certified or result.lower_bound == 0)


def test_a_shared_response_is_judged_by_each_attacks_own_numbers(path):
    network = dca.Network.from_networkx(nx.path_graph(2))
    attacks = {"mild": [1], "harsh": [1]}
    own = {"thresholds": {"harsh": {1: 2}}, "values": {"harsh": {1: 7}}}
    dca.save(dca.evaluate(dca.Game(network, attacks=attacks, **own), {0: 2}), path)
    assert dca.load(path).strategy.losses == {"mild": 0, "harsh": 0}
    document = json.loads(path.read_bytes())
    document["result"]["transfers"][1] = {"like": 0}
    assert "the transfers give 7.0" in refusal(path, json.dumps(document))


def test_a_frontier_of_expected_losses_may_have_a_rising_worst_loss(path):
    network = dca.Network.from_networkx(nx.empty_graph(2), threshold=[1, 2], value=[5, 4])
    game = dca.Game(network, k=0, probabilities={0: 1, 1: 9})
    points = [dca.solve(game, budget, objective="expected") for budget in (1, 2)]
    dca.save(dca.Frontier(points), path)
    assert dca.load(path).losses == (4, 5)
    with pytest.raises(dca.InputError, match="the same objective"):
        dca.save(dca.Frontier([points[0], dca.solve(game, 2)]), path)


def test_a_bound_on_one_loss_is_not_passed_off_for_the_other(path):
    result = dca.load(KEPT)
    dca.save(replace(result, objective="worst"), path)
    assert not dca.load(path).certified
    assert "Bound NOT checked" in report(path)


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("version", 1, "2 or more for a game with rules"),
        ("game.rules.capacities", [1, 1, 1], "not a rule (did you mean 'capacity'?)"),
        ("game.rules.minimum", [1, 0], "game.rules.minimum has length 2, not 3"),
        ("game.rules.minimum.1", 3, "in game.rules, the minimum is above the capacity at node"),
        ("game.rules.minimum.2", 9, "below its minimum"),
        ("game.rules.capacity.2", 0.5, "above its capacity"),
        ("game.rules.unit", 0, "game.rules.unit must be"),
        ("game.rules.unit", 0.7, "not a whole multiple"),
        ("game.rules.thresholds.nodes.0", 2, "'Cork', which the attack 'west' does not hit"),
        ("game.rules.values", {"attacks": [0, 0], "nodes": [0, 0], "numbers": [1, 1]}, "twice"),
        ("game.rules.probabilities", [1, 3], "sum to 1"),
        ("game.rules.probabilities", [0.5, 0.5], "expected_loss is 1.25, but the transfers give"),
        ("result.objective", "mean", "result.objective must be one of worst, expected"),
        ("result.lower_bound", 1.5, "above its expected_loss"),
        ("result.certificate.bound", 1.26, "certificate does not hold"),
    ],
)
def test_a_damaged_rule_is_named(path, place, change, message):
    assert message in refusal(path, edited(place, change))


def test_every_field_of_the_rules_is_checked(path):
    lists = [f"{rule}.{key}" for rule in RULES[3:5] for key in ("attacks", "nodes", "numbers")]
    entries = [f"{place}.0" for place in (*lists, "minimum", "capacity", "probabilities")]
    for place in ("", *(f".{name}" for name in (*RULES, *lists, *entries))):
        for junk in (True, "1", "", [[0]], {"?": 1}, -1, 10**400):
            assert "game.rules" in refusal(path, edited(f"game.rules{place}", junk))
