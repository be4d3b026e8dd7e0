"""A damaged, foreign or newer file is refused, with its name and the fault."""

import gzip
import json
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

import dca
from dca.io.saving import saved_file

SAVED = Path(__file__).parent / "saved"
ABSENT = object()


def read(name):
    return (SAVED / f"v1-{name}.json").read_bytes()


def edited(name, place, value):
    """A saved file, with another value at a place such as ("result", "loss")."""
    document = json.loads(read(name))
    owner = reduce(getitem, place[:-1], document)
    if value is ABSENT:
        del owner[place[-1]]
    else:
        owner[place[-1]] = value
    return json.dumps(document).encode()


def places(value, place=()):
    """The place of every field, and of the first entry of every list."""
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value))[:1]:
            yield (*place, key)
            yield from places(value[key], (*place, key))


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "plan.json").write_bytes(content)
        return dca.load(tmp_path / "plan.json")

    return load


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_cut_short_anywhere(load, pack):
    whole = pack(read("result").rstrip())
    for length in [0, 2, 9, *range(20, len(whole), 41), len(whole) - 1]:
        with pytest.raises(dca.InputError, match=r"plan\.json' is damaged: .* save it again"):
            load(whole[:length])


def test_a_changed_bit_in_a_packed_file(load):
    packed = bytearray(gzip.compress(read("result")))
    packed[len(packed) // 2] ^= 1
    with pytest.raises(dca.InputError, match="does not unpack"):
        load(packed)


@pytest.mark.parametrize(
    "content",
    [b"from,to\na,b\n", b"[]", b'{"nodes": []}', b"\x80\x04\x95", b"[" * 100_000],
    ids=["csv", "list", "object", "binary", "deep"],
)
def test_a_file_of_another_format(load, content):
    with pytest.raises(dca.InputError, match=r"not a file that dca\.save wrote"):
        load(content)


def test_a_newer_file_asks_for_an_upgrade(load):
    with pytest.raises(dca.InputError, match=r"format version 4, .* up to version 3; upgrade dca"):
        load(b'{"format": "dca-result", "version": 4}')


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_bytes(monkeypatch, load, pack):
    monkeypatch.setattr(saved_file, "MAX_BYTES", 10_000)
    with pytest.raises(dca.TooLargeError, match="more than 10,000 bytes"):
        load(pack(read("result") + b" " * 10_000))


def test_a_result_past_the_size_limit_is_not_saved(monkeypatch, load, tmp_path):
    result = load(read("result"))
    monkeypatch.setattr(saved_file, "MAX_BYTES", 100)
    with pytest.raises(dca.TooLargeError, match="the limit is 100"):
        dca.save(result, tmp_path / "large.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [(b'"k":NaN', "NaN is not a JSON number"), (b'"k":1,"k":0', "the key 'k' is repeated")],
)
def test_json_that_readers_disagree_about(load, text, message):
    with pytest.raises(dca.InputError, match=message):
        load(read("result").replace(b'"k":1', text))


def moves(senders, receivers, amounts):
    return {"senders": senders, "receivers": receivers, "amounts": amounts}


@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("result", "version", 0, "version must be 1 or more"),
        ("result", "version", "1", "version must be a whole number"),
        ("result", "game.k", ABSENT, "either game.k or game.attacks"),
        ("result", "game.network.nodes.0", "Bath", "nodes must be a list of distinct labels"),
        ("result", "game.network.nodes.0", {"class": "x"}, "nodes[0] cannot be read"),
        ("result", "game.network.thresholds", [1], "thresholds has length 1, not 4"),
        ("result", "game.network.values.0", "3", "values must be a list of finite numbers"),
        ("result", "game.network.weights.0", 1.5, "weights must be at most 1"),
        ("result", "game.network.targets.0", 4, "whole numbers from 0 to 3"),
        ("result", "game.network.targets.0", 0, "a repeated edge or a loop"),
        ("result", "game.network.targets.1", 0, "a repeated edge or a loop"),
        ("result", "result.status", "done", "status must be one of optimal,"),
        ("result", "result.allocation.0", -1, "allocation must be a list of finite numbers"),
        ("result", "result.budget", 1, "above the budget"),
        ("result", "result.loss", 99, "loss is 99.0, but the transfers give"),
        ("result", "result.lower_bound", 99, "lower_bound is 99.0, above its loss"),
        ("result", "result.transfers.0", ABSENT, "transfers has length 3, not 4"),
        ("result", "result.transfers.0", moves([0], [3], [0]), "no edge leads there"),
        ("result", "result.transfers.0", moves([0], [1], [99]), "that edge carries"),
        ("result", "result.transfers.0", moves([0, 0], [1, 1], [0, 0]), "a transfer twice"),
        ("budget", "game.attacks.1.name", "flood", "attacks with distinct names"),
        ("budget", "result.target", 0, "above its target"),
        ("budget", "result.worst_attack", 2, "names an attack that costs 0.0"),
        ("frontier", "frontier", [], "at least one result"),
        ("frontier", "frontier.0.budget", 99, "its budgets must rise"),
    ],
)
def test_a_wrong_field_is_named(load, name, place, value, message):
    keys = [int(key) if key.isdigit() else key for key in place.split(".")]
    with pytest.raises(dca.InputError, match=r"plan\.json' is damaged") as refusal:
        load(edited(name, keys, value))
    assert message in str(refusal.value)


@pytest.mark.parametrize("name", ["result", "budget", "bicriteria", "frontier"])
def test_every_field_is_required_and_checked(load, name):
    for place in places(json.loads(read(name))):
        for value in [{"?": 1}] + [ABSENT] * isinstance(place[-1], str):
            with pytest.raises(dca.InputError, match=r"plan\.json"):
                load(edited(name, place, value))


def test_unknown_fields_and_an_editors_formatting_are_harmless(load):
    document = json.loads(edited("result", ["result", "note"], "checked"))
    loaded = load(json.dumps(document, indent=2, sort_keys=True).encode("utf-8-sig"))
    assert loaded.strategy.allocation == load(read("result")).strategy.allocation
