"""A damaged, false, foreign or newer file is refused, with its name and the fault."""

import gzip
import json

import networkx as nx
import pytest
from saved_files import ABSENT, KEPT, edited

import dca
from dca import check_result
from dca.io.saving import files

PLAIN = KEPT["v1-result"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_cut_short_anywhere(refusal, pack):
    whole = pack(PLAIN.rstrip())
    for length in [0, 2, 9, *range(20, len(whole), 41), len(whole) - 1]:
        said = refusal(whole[:length])
        assert "is damaged" in said and said.endswith("save it again")


def test_a_changed_bit_in_a_packed_file(load):
    packed = bytearray(gzip.compress(PLAIN))
    packed[len(packed) // 2] ^= 1
    with pytest.raises(dca.InputError, match="does not unpack"):
        load(packed)


@pytest.mark.parametrize(
    "content",
    [b"from,to\na,b\n", b"[]", b'{"nodes": []}', b"\x80\x04\x95", b"[" * 100_000],
    ids=["csv", "list", "object", "binary", "deep"],
)
def test_a_file_of_another_format(refusal, content):
    assert "not a file that dca.save wrote" in refusal(content)


def test_a_newer_file_asks_for_an_upgrade(refusal):
    said = refusal(b'{"format": "dca-result", "version": 5}')
    assert "format version 5, and this release reads up to version 4; upgrade dca" in said


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_bytes(monkeypatch, load, pack):
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    with pytest.raises(dca.TooLargeError, match="more than 10,000 bytes"):
        load(pack(PLAIN + b" " * 10_000))


def test_a_result_past_the_size_limit_is_not_saved(monkeypatch, load, tmp_path):
    result = load(PLAIN)
    monkeypatch.setattr(files, "MAX_BYTES", 100)
    with pytest.raises(dca.TooLargeError, match="the limit is 100"):
        dca.save(result, tmp_path / "large.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b'"k":NaN', "NaN is not a JSON number"),
        (b'"k":1,"k":0', "the key 'k' is repeated"),
        (b'"k" : 0, "\\u006b" : 1', "the key 'k' is repeated"),
        (b'"k":0,"k":1,"note":"\\u003a"', "the key 'k' is repeated"),
        (b'"k":1,"note":[0,{"a":1,"a":2}]', "the key 'a' is repeated"),
    ],
)
def test_json_that_readers_disagree_about(load, text, message):
    with pytest.raises(dca.InputError, match=message):
        load(PLAIN.replace(b'"k":1', text))


def moves(senders, receivers, amounts):
    return {"senders": senders, "receivers": receivers, "amounts": amounts}


def test_an_oversized_certificate_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(check_result, "MAX_STEPS", 2)
    assert "the limit is 2" in refusal(KEPT["v2-result"])


FALSE = "certificate does not hold"
NEWER = "version must be 4 or more for "
WRONG = {
    "v1-result": [
        ("version", 0, "in version, expected `int` >= 1"),
        ("version", "1", "in version, expected `int`"),
        ("game.k", ABSENT, "either game.k or game.attacks"),
        ("game.network.thresholds", [1], "thresholds has length 1, not 4"),
        ("game.network.values.0", "3", "game.network.values, expected a list of finite numbers"),
        ("game.network.weights.0", 1.5, "weights must be at most 1"),
        ("game.network.targets.0", 4, "targets must be a list of whole numbers from 0 to 3"),
        ("game.network.targets.0", 2**32 + 1, "targets must be a list of whole numbers"),
        ("game.network.targets.0", 0, "a repeated edge or a loop"),
        ("game.network.targets.1", 0, "a repeated edge or a loop"),
        ("result.status", "done", "in result.status"),
        ("result.status", "\ud800", "in result, '\\ud800' is not valid text"),
        ("result.allocation.0", -1, "result.allocation, expected a list of finite numbers"),
        ("result.budget", 1, "above the budget"),
        ("result.loss", 99, "result.loss is 99.0, but the transfers give"),
        ("result.lower_bound", 99, "result.lower_bound is 99.0, above its loss"),
        ("result.worst_attack", 4, "result.worst_attack must be"),
        ("result.transfers.0", ABSENT, "transfers has length 3, not 4"),
        ("result.transfers.0", moves([0], [3], [0]), "no edge leads there"),
        ("result.transfers.0", moves([0], [4], [0]), "transfers[0].receivers must be"),
        ("result.transfers.0", moves([0], [1], [99]), "that edge carries"),
        ("result.transfers.0", moves([0, 0], [1, 1], [0, 0]), "a transfer is listed twice"),
    ],
    "v1-budget": [
        ("result.target", 0, "above its target"),
        ("result.worst_attack", 2, "names an attack that costs 0.0"),
    ],
    "v1-frontier": [
        ("frontier", [], "at least one result"),
        ("frontier.0.budget", 99, "its budgets must rise"),
        ("frontier.2.loss", "0", "in frontier[2].loss, expected `float`"),
    ],
    "v2-result": [
        ("game.network.thresholds", lambda old: [x / 2 for x in old], "damaged"),
        ("result.certificate.bound", 5.5, FALSE),
        ("result.certificate.budget", 60, FALSE),
        ("result.certificate.step", -1, "in result.certificate.step"),
        ("result.certificate.tree", [], "has no root"),
        ("result.certificate.tree", lambda tree: tree[:-1], "end before its tree does"),
        ("result.certificate.tree", lambda tree: tree + tree[-1:], "after its tree has ended"),
        ("result.certificate.tree", lambda tree: [tree[0], *tree, tree[-1]], "splits again"),
        ("result.certificate.tree.0.node", 4, "step 0 of the certificate needs a whole number"),
        ("result.certificate.tree.1.attack", 0, "no split and no leaf"),
        ("result.certificate.tree.1.parts", 10**30, "end before its tree does"),
        ("result.certificate.tree.1.prices", [1], "of different lengths"),
    ],
    "v2-rules": [
        ("version", 1, "2 or more for a game with rules"),
        ("game.rules.capacities", [1, 1, 1], "unknown field `capacities`"),
        ("game.rules.minimum", [1, 0], "game.rules.minimum has length 2, not 3"),
        ("game.rules.minimum.1", 3, "in game.rules, the minimum is above the capacity at node"),
        ("game.rules.minimum.2", 9, "below its minimum"),
        ("game.rules.capacity.2", 0.5, "above its capacity"),
        ("game.rules.unit", 0, "in game.rules.unit"),
        ("game.rules.unit", 0.7, "not a whole multiple"),
        ("game.rules.thresholds.nodes.0", 2, "'Cork', which the attack 'west' does not hit"),
        ("game.rules.values", {"attacks": [0, 0], "nodes": [0, 0], "numbers": [1, 1]}, "twice"),
        ("game.rules.probabilities", [1, 3], "sum to 1"),
        ("game.rules.probabilities", [0.5, 0.5], "expected_loss is 1.25, but the transfers give"),
        ("result.objective", "mean", "in result.objective"),
        ("result.lower_bound", 1.5, "above its expected_loss"),
        ("result.certificate.bound", 1.26, FALSE),
    ],
    "v3-result": [
        ("game.rules.partial", False, "the transfers give"),
        ("result.risk", lambda risk: risk * 1.000001, "the transfers give"),
        ("result.max_loss", lambda ceiling: ceiling * 0.5, "at most max_loss"),
        ("result.objective", "expected", "result.expected_loss is missing"),
        ("result.objective.tail", 0.7, "the transfers give"),
        ("result.objective.weight", 0.6, "the transfers give"),
        ("result.certificate.bound", lambda bound: bound * 1.001, FALSE),
        ("result.certificate.step", 1, FALSE),
        ("result.certificate.max_loss", lambda ceiling: ceiling * 2, FALSE),
        ("result.certificate.objective", "expected", FALSE),
        ("result.certificate.objective.tail", 1, FALSE),
        ("result.certificate.objective.weight", 0.1, FALSE),
        ("result.certificate.tree.0.units", lambda units: units + 2, FALSE),
        ("result.certificate.tree", lambda tree: [{**tree[-1], "extra": [0] * 4}], FALSE),
        ("result.certificate.tree", lambda t: [*t[:-1], {**t[-1], "extra": []}], ".extra"),
        ("game.rules.max_sites", 4, NEWER + "max_sites"),
        ("game.rules.opening_cost", [0] * 5, NEWER + "opening_cost"),
        ("game.rules.transfer_cost", [0] * 5, NEWER + "transfer_cost"),
        ("result.budget", None, NEWER + "an infinite budget"),
        ("result.value", 7.180555555555555, NEWER + "a value"),
        (
            "result.certificate",
            {"bound": 0, "budget": None, "step": 0, "tree": []},
            NEWER + "an infinite budget",
        ),
        (
            "result.certificate.tree",
            lambda tree: [{"site": 0}, *tree, *tree],
            NEWER + "a certificate with levels or splits on sites",
        ),
    ],
    "v3-budget": [
        ("result.budget", None, "result.budget must be finite"),
        ("game.rules.opening_cost", [0, 0, 0, 0, 1], "the game has opening costs"),
    ],
    "v4-result": [
        ("version", 3, NEWER),
        ("game.rules.max_sites", 1, "max_sites is 1"),
        ("game.rules.max_sites", 2.5, "in game.rules.max_sites"),
        ("game.rules.opening_cost", [3], "game.rules.opening_cost has length 1, not 7"),
        ("game.rules.opening_cost", ABSENT, "value is 11.33"),
        ("game.rules.opening_cost.0", 4, "value is 11.33"),
        ("game.rules.opening_cost.6", 0, FALSE),
        ("game.rules.transfer_cost", [1], "game.rules.transfer_cost has length 1, not 12"),
        ("game.rules.transfer_cost.0", 0.9, "the transfers give"),
        ("game.rules.transfer_cost.9", 0, FALSE),
        ("game.rules.partial", False, "transfer_cost needs partial losses"),
        ("result.allocation.6", 1e-300, "max_sites is 2"),
        ("result.budget", 5.9, "above the budget"),
        ("result.value", ABSENT, "result.value is missing"),
        ("result.value", 5.333333333333333, "value is 5.33"),
        ("result.lower_bound", 11.34, "above its value"),
        ("result.certificate.bound", 11.34, FALSE),
        ("result.certificate.step", 1, "has a step"),
        ("result.certificate.tree.0.site", 5, FALSE),
        ("result.certificate.tree.0.units", 0, "no split and no leaf"),
        ("result.certificate.tree.2.levels", ABSENT, FALSE),
        ("result.certificate.tree.2.levels", [0] * 14, FALSE),
        ("result.certificate.tree.2.levels", [9] * 7, "must have 14 numbers"),
        ("result.certificate.tree.2.budget_price", 1e-300, FALSE),
    ],
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_field_is_named_and_the_checker_refuses_it_too(refusal, name):
    for place, change, message in WRONG[name]:
        said = refusal(edited(KEPT[name], {place: change}))
        assert "is damaged" in said and message in said, place


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("game.network.nodes", lambda old: [old[1], *old[1:]], "a list of distinct labels"),
        ("game.network.nodes.1", {"class": "x"}, "game.network.nodes, entry 1 cannot be read"),
        ("game.attacks.1.name", "flood", "attacks with distinct names"),
        ("game.attacks.1.name", [1], "in game.attacks[1].name"),
    ],
)
def test_a_wrong_label_is_named(load, place, change, message):
    with pytest.raises(dca.InputError, match="is damaged") as caught:
        load(edited(KEPT["v1-budget"], {place: change}))
    assert message in str(caught.value)


def places(value, above=""):
    """The place of every field, and of the first and the last entry of every list."""
    if isinstance(value, (dict, list)):
        ends = {0, len(value) - 1} if value else ()
        for key in value if isinstance(value, dict) else ends:
            yield f"{above}{key}"
            yield from places(value[key], f"{above}{key}.")


@pytest.mark.parametrize("name", [name for name in KEPT if name.startswith("v1")])
def test_every_field_is_required_and_checked(load, name):
    for place in places(json.loads(KEPT[name])):
        for value in [{"?": 1}] + [ABSENT] * (not place[-1].isdigit()):
            with pytest.raises(dca.InputError, match=r"plan\.json"):
                load(edited(KEPT[name], {place: value}))


@pytest.mark.parametrize(
    "junk",
    [
        *(-1, 10**400),
        *(pytest.param(x, marks=pytest.mark.slow) for x in (None, True, "1", "", [[0]], {"?": 1})),
    ],
    ids=lambda junk: repr(junk)[:8],
)
@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("v2-result", ("result.certificate.",)),
        ("v2-rules", ("game.rules",)),
        ("v3-result", ("result.certificate.", "result.risk", "result.max_", "result.objective")),
        ("v3-result", ("game.rules.partial",)),
        ("v4-result", ("game.rules", "result.value", "result.certificate.tree")),
    ],
)
def test_every_field_of_the_later_versions_is_checked(refusal, name, parts, junk):
    for place in places(json.loads(KEPT[name])):
        valid = junk is None if "capacity." in place else junk is True and "partial" in place
        valid = valid or (junk == 10**400 and "max_sites" in place)
        if place.startswith(parts) and not valid:
            assert ".".join(place.split(".")[:2]) in refusal(edited(KEPT[name], {place: junk}))


def test_unknown_fields_and_an_editors_formatting_are_harmless(load):
    document = json.loads(edited(PLAIN, {"result.note": "checked"}))
    loaded = load(json.dumps(document, indent=2, sort_keys=True).encode("utf-8-sig"))
    assert loaded.strategy.allocation == load(PLAIN).strategy.allocation


@pytest.mark.parametrize(
    ("place", "entry", "message"),
    [
        ("game.attacks.70.hits.0", 40, "game.attacks[70].hits must be a list of whole numbers"),
        ("game.attacks.70.hits.0", True, "game.attacks[70].hits, expected a list of whole"),
        ("game.attacks.70.hits", 3, "game.attacks[70].hits, expected a list of whole"),
        ("result.transfers.70.amounts.0", -1, "result.transfers[70].amounts, expected a list"),
        ("result.transfers.70.senders", [], "result.transfers[70].senders has length 0, not 2"),
        ("result.transfers.70.amounts.1", 1, "in the response to 70, 1 sends 1.5 in all"),
        ("result.transfers.70", moves([1, 1], [0, 0], [0, 0]), "response to 70, a transfer is"),
    ],
)
def test_a_fault_among_many_attacks_is_named(path, refusal, place, entry, message, monkeypatch):
    monkeypatch.setattr("dca.proof.verify._CELLS", 100)
    network = dca.Network.from_networkx(nx.path_graph(3), threshold=0.5)
    game = dca.Game(network, attacks=[{0, 2}] * 100, partial=True)
    dca.save(dca.evaluate(game, {1: 1}), path)
    assert message in refusal(edited(path.read_bytes(), {place: entry}))
