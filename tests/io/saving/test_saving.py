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
from pathlib import Path
from uuid import UUID

import networkx as nx
import numpy as np
import pytest

import dca
from dca.model.certificate import flatten

SAVED = Path(__file__).parent / "saved"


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


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.json"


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


def test_labels_keep_their_types(path):
    labels = [7, "7", "007", 7.5, True, -(2**70), "", "Zürich 東京 \udc80\n", (0, (1, "a")), ()]
    labels += [b"\xff", math.inf, frozenset({1}), dt.date(2020, 9, 4), UUID(int=1), Decimal("0.10")]
    result = undefended(nx.path_graph(labels))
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


# Users hold files like these, so they must load for ever. Never write them again.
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


@pytest.mark.parametrize("name", VERSION_1)
def test_a_version_1_file_is_saved_again_whole(name, path):
    loaded = dca.load(SAVED / name)
    assert not any(result.certified for result in points(loaded))
    dca.save(loaded, path)
    expected = json.loads((SAVED / name).read_bytes()) | {"version": 3}
    for result in expected.get("frontier") or [expected["result"]]:
        result["certificate"] = None
    assert json.loads(path.read_bytes()) == expected
