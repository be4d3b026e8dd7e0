"""Each claim in a saved file is compared closely, and the checker passes only what is proven."""

import json

import networkx as nx
import pytest
import saved_files
from saved_files import KEPT

import dca
from dca import check_result

LOSS = 5_000_004


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Two lone nodes that need 1 each. A budget of 1 saves the dearer, and loses the other."""
    network = dca.Network.from_networkx(nx.empty_graph(2), value={0: LOSS, 1: 9_000_001})
    attacks = {"both": [0, 1]}
    game = dca.Game(network, attacks=attacks)
    results = {
        "loss": dca.solve(game, 1),
        "expected": dca.solve(game, 1, objective="expected"),
        "budget": dca.min_budget(game, loss=LOSS),
        "minimums": dca.min_budget(dca.Game(network, attacks=attacks, minimum=1)),
        "frontier": dca.frontier(game, [0, 1]),
        "bicriteria": dca.bicriteria(game, 1, epsilon=0.5, tau="epsilon"),
        "evaluate": dca.evaluate(game, {1: 1}),
    }
    folder = tmp_path_factory.mktemp("claims")
    for name, result in results.items():
        dca.save(result, folder / name)
    return KEPT | {name: (folder / name).read_bytes() for name in results}


@pytest.fixture
def edited(files, path):
    """The path of one of those files, with some changes."""

    def edited(name, changes=()):
        path.write_bytes(saved_files.edited(files[name], dict(changes)))
        return str(path)

    return edited


def statuses(path):
    """The checker's exit status, with `--no-strict` and by default."""
    return check_result.main(["--no-strict", path]), check_result.main([path])


@pytest.mark.parametrize(
    "name",
    [
        *("loss", "expected", "budget", "minimums", "frontier"),
        *(name for name in KEPT if name >= "v2" and "bicriteria" not in name),
    ],
)
def test_a_certified_file_passes_strictly(edited, name):
    assert statuses(edited(name)) == (0, 0)


@pytest.mark.parametrize(
    "name", ["bicriteria", "evaluate", "v1-result", "v1-budget", "v1-frontier", "v1-bicriteria"]
)
def test_an_honest_file_without_a_whole_proof_fails_only_strictly(edited, name):
    assert statuses(edited(name)) == (0, 2)
    assert dca.load(edited(name))


@pytest.mark.parametrize(
    ("name", "place", "change", "message"),
    [
        ("budget", "result.target", 5_000_000, "above its target"),
        ("budget", "result.target", LOSS - 0.02, "above its target"),
        ("budget", "result.lower_bound", 1 + 1e-8, "above its budget"),
        ("loss", "result.lower_bound", LOSS + 1, "above its loss"),
        ("loss", "result.status", "proven", "result.status"),
        ("expected", "result.lower_bound", LOSS + 1, "above its expected_loss"),
        ("frontier", "frontier.1.lower_bound", LOSS + 1, "above its loss"),
        ("frontier", "frontier", lambda points: points[::-1], "budgets must rise"),
        ("frontier", "frontier", lambda p: [p[1], p[0] | {"budget": 2}], "its loss not"),
        ("bicriteria", "result.guarantee.loss_bound", LOSS - 1, "loss_bound"),
        ("bicriteria", "result.guarantee.loss_factor", 1.9, "loss_factor"),
        ("bicriteria", "result.guarantee.budget_factor", 1.9, "budget_factor"),
        ("bicriteria", "result.tau", 0.6, "at most epsilon"),
        ("bicriteria", "result.trials.0.loss", LOSS - 1, "below the best loss"),
    ],
)
def test_a_false_claim_is_refused(edited, name, place, change, message):
    path = edited(name, {place: change})
    assert statuses(path) == (1, 1)
    with pytest.raises(dca.InputError, match=message):
        dca.load(path)


@pytest.mark.parametrize("other", ["budget", "expected"])
def test_a_frontier_answers_one_question(edited, files, other):
    path = edited("frontier", {"frontier.1": json.loads(files[other])["result"]})
    assert statuses(path) == (1, 1)


@pytest.mark.parametrize(
    ("name", "place", "change", "message"),
    [
        ("budget", "result.target", LOSS - 0.001, "above its target"),
        ("loss", "result.loss", LOSS + 0.001, "the transfers give"),
        ("expected", "result.expected_loss", LOSS + 0.001, "the transfers give"),
        ("loss", "result.history.0.lower_bound", LOSS + 1, "do not rely on the history"),
    ],
)
def test_a_doubtful_figure_opens_with_a_warning_and_is_not_proven(
    edited, name, place, change, message
):
    path = edited(name, {place: change})
    assert statuses(path) == (0, 2)
    with pytest.warns(UserWarning, match=message):
        dca.load(path)


def test_a_loss_in_the_history_needs_a_strategy(edited):
    assert statuses(edited("loss", {"result.history.0.loss": LOSS - 1})) == (0, 2)


def test_a_target_may_be_missed_by_the_rounding_of_a_sum(tmp_path):
    network = dca.Network.from_networkx(nx.empty_graph(2), value={0: 0.1, 1: 0.2})
    result = dca.min_budget(dca.Game(network, attacks={"both": [0, 1]}), loss=0.3)
    assert result.loss > 0.3
    dca.save(result, tmp_path / "plan.json")
    assert statuses(str(tmp_path / "plan.json")) == (0, 0)


def test_the_status_is_held_against_the_proven_gap(edited, capsys):
    weaker = {"result.history": [], "result.lower_bound": 0.96 * LOSS}
    weaker["result.certificate.bound"] = 0.96 * LOSS
    path = edited("loss", weaker)
    assert statuses(path) == (0, 2)
    assert "optimal is claimed, but the proven gap is 0.04" in capsys.readouterr().out
    gaps = {"0.03": 2, "0.05": 0, "1": 1, "nan": 1, "wide": 1}
    assert {gap: check_result.main(["--strict", "--gap", gap, path]) for gap in gaps} == gaps
    assert statuses(edited("loss", weaker | {"result.status": "time_limit"})) == (0, 0)
    assert statuses(edited("loss", {"result.lower_bound": 0})) == (1, 1)


@pytest.mark.parametrize(
    "place", ["game", "game.network", "game.attacks.1", "game.rules.thresholds"]
)
def test_an_unknown_field_of_the_game_may_be_a_rule(edited, place):
    path = edited("v2-rules", {f"{place}.costs": [1, 2, 3]})
    assert statuses(path) == (1, 1)
    with pytest.raises(dca.InputError, match=f"in {place[:12]}.* unknown field `costs`"):
        dca.load(path)


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("loss", "capacity"),
        ("loss", "result.target"),
        ("loss", "result.expected_loss"),
        ("loss", "result.history.0.note"),
        ("loss", "result.transfers.0.note"),
        ("loss", "result.certificate.note"),
        ("loss", "result.certificate.tree.0.note"),
        ("frontier", "frontier.1.note"),
    ],
)
def test_any_other_unknown_field_is_named_and_not_proven(edited, capsys, name, place):
    assert statuses(edited(name, {place: 1})) == (0, 2)
    assert f"{place.split('.')[-1]}' is not part of the format" in capsys.readouterr().out
