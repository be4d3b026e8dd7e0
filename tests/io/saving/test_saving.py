"""What `save` writes, `load` gives back."""

import dataclasses
import datetime as dt
import gzip
import json
import math
import os
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import games
import networkx as nx
import numpy as np
import pytest
from reference import RULES, generate
from saved_files import KEPT, SAVED, edited, report
from seeds import seeds

import dca
from dca.model.certificate import flatten
from dca.model.game import rules_of, view


def points(saved):
    return list(saved) if isinstance(saved, dca.Frontier) else [saved]


def contents(result):
    """All that a user can read from a result, as text, in which 1 and 1.0 differ."""
    game, strategy = result.game, result.strategy
    graph = game.network.to_networkx()
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    responses = [strategy.response(attack) for attack in game.attacks]
    if proof := result.certificate:
        rows = [
            (row.kind, row.under, [np.asarray(field).tolist() for field in row.fields.values()])
            for row in flatten(proof.root)
        ]
        fields["certificate"] = (proof.bound, proof.budget, proof.step, rows)
    return {
        "fields": (type(result), fields | {"strategy": None}),
        "network": repr((type(graph), graph.graph, game.network.weights)),
        "attributes": repr((graph.nodes(data=True), graph.edges(data=True))),
        "attacks": (game.k, repr(list(game.attacks)), dict(game.attacks)),
        "strategy": repr((strategy.allocation, [(r.transfers, r.power) for r in responses])),
    }


def undefended(graph):
    """The result of spending nothing."""
    network = graph if isinstance(graph, dca.Network) else dca.Network.from_networkx(graph)
    strategy = dca.Strategy(dca.Game(network, k=0), {})
    return dca.Result(
        strategy=strategy,
        budget=0.0,
        loss=1.0,
        lower_bound=1.0,
        status=dca.Status.OPTIMAL,
        runtime=0.0,
        method="none",
        worst_attack=network.nodes[0],
        proof="",
    )


def copied(result, path):
    dca.save(result, path)
    return dca.load(path)


@pytest.fixture(scope="module", params=["within hops", "listed, directed"])
def game(request):
    directed = request.param != "within hops"
    graph = nx.gnp_random_graph(8, 0.4, seed=1, directed=directed)
    network = dca.datasets.randomize(graph, values="independent")
    if directed:
        return dca.Game(network, attacks={"west": range(5), (1, "east"): range(3, 8), None: []})
    return dca.Game(network, k=1)


RUNS = {
    "solve": lambda game: dca.solve(game, 12.5),
    "evaluate": lambda game: dca.evaluate(game, {0: 0.1, 1: 7, 4: 1 / 3}),
    "greedy": lambda game: dca.greedy(game, 12.5, reallocation=True),
    "bicriteria": lambda game: dca.bicriteria(game, 12.5),
    "min_budget": lambda game: dca.min_budget(game, loss=5),
    "frontier": lambda game: dca.frontier(game, [0, 12.5, 100]),
}


@pytest.mark.parametrize("run", RUNS)
def test_every_kind_of_result_comes_back_whole(game, run, path):
    result = RUNS[run](game)
    loaded = copied(result, path)
    assert type(loaded) is type(result)
    assert [*map(contents, points(loaded))] == [*map(contents, points(result))]


@pytest.mark.parametrize("game", ["listed, directed"], indirect=True)
def test_a_new_process_gives_every_response_and_verifies(game, path):
    result = dca.solve(game, 12.5)
    dca.save(result, path)
    code = (
        "import sys, dca; r = dca.load(sys.argv[1]);"
        "print([r.strategy.response(attack).transfers for attack in r.game.attacks]);"
        "print(dca.verify(r.game, r.strategy, r.budget), 'numba' in sys.modules)"
    )
    lines = subprocess.check_output([sys.executable, "-c", code, path], text=True).splitlines()
    transfers = [result.strategy.response(attack).transfers for attack in game.attacks]
    assert any(transfers)
    assert lines == [repr(transfers), f"{float(result.loss)} False"]


@pytest.mark.parametrize("seed", seeds(64, 16))
def test_every_mix_of_rules_comes_back_bit_for_bit(seed, path):
    case = generate(seed)
    objective = "expected" if seed % 3 == 0 else "worst"
    result = dca.solve(case.game, case.budget, objective=objective)
    dca.save(result, path)
    loaded = dca.load(path)
    for name in ("minimum", "capacity", "unit", "hit_thresholds", "hit_values", "probabilities"):
        assert np.array_equal(getattr(view(loaded.game), name), getattr(view(case.game), name))
    for name in ("objective", "loss", "expected_loss", "lower_bound", "gap", "certified"):
        assert getattr(loaded, name) == getattr(result, name)
    for attack in case.attacks:
        ours, theirs = (r.strategy.response(attack) for r in (loaded, result))
        assert (ours.transfers, ours.lost) == (theirs.transfers, theirs.lost)
    said = report(path)
    assert f"expected loss is {result.expected_loss}." in said
    assert ("Bound proven" in said) == (result.certified or result.lower_bound == 0)


@pytest.mark.parametrize("seed", seeds(30, 6))
def test_shared_transfers_come_back_bit_for_bit(seed, path):
    case = games.small(seed)
    for result in dca.solve(case.game, case.budget), dca.min_budget(case.game):
        loaded = copied(result, path).strategy
        for attack in case.game.attacks:
            saved = result.strategy.response(attack).transfers
            assert list(loaded.response(attack).transfers.items()) == list(saved.items())


def test_an_attack_that_is_like_another_takes_its_transfers_to_the_nodes_hit(path, load, refusal):
    network = dca.Network.from_networkx(nx.star_graph(3), threshold=1, weight=0.5)
    game = dca.Game(network, attacks={"one": [1], "all": [1, 2, 3], "again": [3, 2, 1], "two": [2]})
    dca.save(dca.evaluate(game, {0: 3}), path)
    content = path.read_bytes()
    assert json.loads(content)["result"]["transfers"][2] == {"like": 1}

    def like(source):
        return edited(content, {"result.transfers.0": {"like": source}})

    assert load(like(1)).strategy.response("one").transfers == {(0, 1): pytest.approx(1)}
    assert "the transfers give 1.0" in refusal(like(3))
    for source in (0, 2, 4, -1, True, 1.0, "1", None):
        assert "transfers[0].like" in refusal(like(source))


def test_a_shared_response_is_judged_by_each_attacks_own_numbers(path, refusal):
    network = dca.Network.from_networkx(nx.path_graph(2))
    attacks = {"mild": [1], "harsh": [1]}
    own = {"thresholds": {"harsh": {1: 2}}, "values": {"harsh": {1: 7}}}
    dca.save(dca.evaluate(dca.Game(network, attacks=attacks, **own), {0: 2}), path)
    assert dca.load(path).strategy.losses == {"mild": 0, "harsh": 0}
    shared = edited(path.read_bytes(), {"result.transfers.1": {"like": 0}})
    assert "the transfers give 7.0" in refusal(shared)


def test_a_frontier_of_expected_losses_may_have_a_rising_worst_loss(path):
    network = dca.Network.from_networkx(nx.empty_graph(2), threshold=[1, 2], value=[5, 4])
    game = dca.Game(network, k=0, probabilities={0: 1, 1: 9})
    points = [dca.solve(game, budget, objective="expected") for budget in (1, 2)]
    dca.save(dca.Frontier(points), path)
    assert dca.load(path).losses == (4, 5)
    with pytest.raises(dca.InputError, match="the same objective"):
        dca.save(dca.Frontier([points[0], dca.solve(game, 2)]), path)


def test_labels_keep_their_types(path):
    labels = [7, "7", "007", 7.5, True, -(2**70), "", "Zürich 東京 \udc80\n", (0, (1, "a")), ()]
    labels += [b"\xff", math.inf, frozenset({1}), dt.date(2020, 9, 4), UUID(int=1), Decimal("0.10")]
    result = dataclasses.replace(undefended(nx.path_graph(labels)), proof="By \udc80.")
    assert contents(copied(result, path)) == contents(result)


def test_attributes_keep_their_types(path):
    kept = [None, False, 2**53 + 1, -0.0, math.nan, 1j, Fraction(1, 3), [1, (2,)], {3}, {1: "a"}]
    kept += [
        {"tuple": [1]},
        dt.datetime(2020, 9, 4, 12, tzinfo=dt.UTC),
        dt.time(1),
        dt.timedelta(2),
    ]
    kept += [np.eye(2, dtype=np.float32), np.array(["a"]), np.datetime64("2020-09")]
    graph = nx.Graph([(0, 1, {"kept": kept}), (1, 2)], name="roads")
    graph.nodes[1].update(enumerate(kept))
    result = undefended(dca.Network.from_networkx(graph, threshold=1))
    assert contents(copied(result, path)) == contents(result)


def test_numpy_numbers_come_back_as_python_numbers(path):
    graph = nx.path_graph([(np.int64(1), np.str_("a"))])
    graph.graph["scale"] = np.float32(0.5)
    loaded = copied(undefended(graph), path).to_networkx()
    assert repr((list(loaded), loaded.graph)) == "([(1, 'a')], {'scale': 0.5})"


def test_edges_keep_the_order_and_direction_in_which_they_were_listed(path, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,weight\na,b,0.1\nc,d,0.2\nc,a,0.3\n")
    network = dca.read_network(tmp_path / "roads.csv")
    loaded = copied(undefended(network), path).game.network
    assert list(loaded.weights.items()) == list(network.weights.items())


def test_an_infinite_loss_in_the_history_is_still_valid_json(path):
    history = (dca.Progress(0.0, math.inf, 0.0), dca.Progress(0.5, 1.0, 1.0))
    result = dataclasses.replace(undefended(nx.path_graph(2)), history=history)
    assert copied(result, path).history == history
    assert "Infinity" not in path.read_text()


def test_an_attribute_without_a_form_is_left_out_with_a_warning(path):
    graph = nx.path_graph(2)
    graph.nodes[0].update(shape=object(), name="Ayr")
    with pytest.warns(UserWarning, match="the node attribute 'shape' where it has the type object"):
        loaded = copied(undefended(graph), path)
    assert set(loaded.game.network.to_networkx().nodes[0]) == {"name", "threshold", "value"}


@pytest.mark.parametrize("label", [object(), (1, math.nan)], ids=["object", "nan"])
def test_a_label_without_a_form_is_refused(path, label):
    with pytest.raises(dca.InputError, match="no form for the label of node"):
        dca.save(undefended(nx.path_graph([0, label])), path)
    assert not path.exists()


def test_what_would_not_load_is_not_saved(path):
    result, other = undefended(nx.path_graph(2)), undefended(nx.path_graph(3))
    for wrong, message in [
        (result.strategy, "result is a Strategy; pass a Result"),
        (dataclasses.replace(result, loss=2.0), r"loss is 2\.0, but the transfers give 1\.0"),
        (dca.Frontier([]), "the frontier is empty"),
        (dca.Frontier([result, other]), "play different games"),
    ]:
        with pytest.raises(dca.InputError, match=f"cannot save .*{message}"):
            dca.save(wrong, path)
    assert not path.exists()


def test_gzip_is_chosen_by_name_and_found_by_content(path):
    result = undefended(nx.path_graph(2))
    packed = path.with_suffix(".json.gz")
    dca.save(result, packed)
    dca.save(result, path)
    assert gzip.decompress(packed.read_bytes()) == path.read_bytes()
    assert contents(dca.load(packed.replace(path))) == contents(result)


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space left"), dca.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_save_leaves_the_earlier_file_and_no_other(monkeypatch, path, step, fault, raised):
    def fail(*args):
        raise fault

    path.write_text("earlier")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(raised):
        dca.save(undefended(nx.path_graph(2)), path)
    assert (path.read_text(), os.listdir(path.parent)) == ("earlier", [path.name])


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_saving_again_keeps_links_and_permissions(path):
    path.write_text("earlier")
    path.chmod(0o640)
    link = path.with_name("latest.json")
    link.symlink_to(path)
    dca.save(undefended(nx.path_graph(2)), link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777, dca.load(path).loss) == (True, 0o640, 1)


def test_a_bad_path_is_named(tmp_path):
    result = undefended(nx.path_graph(2))
    for path, message in [
        (tmp_path, "not a writable file"),
        (tmp_path / "absent" / "plan.json", "check that its folder exists"),
        (None, "path is None"),
    ]:
        with pytest.raises(dca.InputError, match=message):
            dca.save(result, path)
    with pytest.raises(dca.InputError, match=r"cannot load .*absent\.json.*check the path"):
        dca.load(tmp_path / "absent.json")


VERSION_1 = {
    "v1-result.json": (dca.Result, [(6, 5)]),
    "v1-bicriteria.json": (dca.BicriteriaResult, [(6, 5)]),
    "v1-budget.json": (dca.BudgetResult, [(4, 1)]),
    "v1-frontier.json": (dca.Frontier, [(0, 7), (3, 3), (6, 0)]),
}


@pytest.mark.parametrize("name", VERSION_1)
def test_version_1_files_load(name):
    kind, figures = VERSION_1[name]
    loaded = dca.load(SAVED / name)
    assert type(loaded) is kind
    assert [(r.budget, dca.verify(r.game, r.strategy, r.budget)) for r in points(loaded)] == figures


def test_later_versions_load_with_their_rules_and_certificates():
    plain, ruled, tail = (
        dca.load(SAVED / f"{name}.json") for name in ("v2-result", "v2-rules", "v3-result")
    )
    assert plain.certified and ruled.certified and tail.certified
    assert (plain.loss, plain.lower_bound) == (5, 5)
    game = ruled.game
    assert rules_of(game) == RULES
    assert (game.minimum["Ayr"], game.capacity["Bath"], game.unit) == (1, 2, 1)
    assert (game.thresholds["west"]["Ayr"], game.values["east"]["Cork"]) == (3, 6)
    assert game.probabilities == {"west": 0.25, "east": 0.75}
    assert (ruled.objective, ruled.loss, ruled.expected_loss) == ("expected", 2, 1.25)
    assert tail.objective == dca.CVaR(tail=0.75, weight=0.5)
    assert (tail.game.partial, tail.status) == (True, "optimal")


@pytest.mark.parametrize("name", KEPT)
def test_an_earlier_file_is_saved_again_whole_in_the_present_version(name, load, path):
    loaded, expected = load(KEPT[name]), json.loads(KEPT[name])
    if expected["version"] == 1:
        assert not any(result.certified for result in points(loaded))
        for result in expected.get("frontier") or [expected["result"]]:
            result["certificate"] = None
    dca.save(loaded, path)
    assert json.loads(path.read_bytes()) == expected | {"version": 4}
