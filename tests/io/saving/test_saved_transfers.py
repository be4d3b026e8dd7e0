"""Attacks that share their transfers in a file."""

import json

import games
import networkx as nx
import pytest

import dca


@pytest.fixture
def path(tmp_path):
    """A saved star, whose hub alone holds anything."""
    network = dca.Network.from_networkx(nx.star_graph(3), threshold=1, weight=0.5)
    game = dca.Game(network, attacks={"one": [1], "all": [1, 2, 3], "again": [3, 2, 1], "two": [2]})
    result = dca.evaluate(game, {0: 3})
    dca.save(result, tmp_path / "plan.json")
    return tmp_path / "plan.json"


def load_with(path, entries):
    document = json.loads(path.read_text())
    for position, entry in entries.items():
        document["result"]["transfers"][position] = entry
    path.write_text(json.dumps(document))
    return dca.load(path)


def test_attacks_on_the_same_nodes_are_listed_once(path):
    assert json.loads(path.read_text())["result"]["transfers"][2] == {"like": 1}


def test_like_keeps_the_transfers_to_hit_nodes(path):
    strategy = load_with(path, {0: {"like": 1}}).strategy
    assert strategy.response("one").transfers == {(0, 1): pytest.approx(1)}


def test_like_is_no_claim_that_an_attack_is_answered(path):
    with pytest.raises(dca.InputError, match=r"the transfers give 1\.0"):
        load_with(path, {0: {"like": 3}})


@pytest.mark.parametrize("like", [0, 2, 4, -1, True, 1.0, "1", None])
def test_like_must_name_an_attack_listed_in_full(path, like):
    with pytest.raises(dca.InputError, match=r"transfers\[0\]\.like must be"):
        load_with(path, {0: {"like": like}})


@pytest.mark.parametrize("seed", range(30))
def test_shared_transfers_come_back_bit_for_bit(seed, tmp_path):
    case = games.small(seed)
    for result in dca.solve(case.game, case.budget), dca.min_budget(case.game):
        dca.save(result, tmp_path / "plan.json")
        loaded = dca.load(tmp_path / "plan.json").strategy
        for attack in case.game.attacks:
            saved = result.strategy.response(attack).transfers
            assert list(loaded.response(attack).transfers.items()) == list(saved.items())
