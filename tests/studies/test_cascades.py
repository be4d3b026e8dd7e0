"""Cascades, against probabilities that come from listing every outcome of the edges' coins."""

import _thread
import math
import re
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import dca

EDGES = {("a", "b"): 0.7, ("b", 3): 0.4, (3, "a"): 0.2, (3, (0, 1)): 0.5, ("b", (0, 1)): 0}
EDGES |= {((0, 1), "z"): 1}


def graph_of(kind=nx.Graph):
    graph = kind([(u, v, {"p": p, "text": f" {p}"}) for (u, v), p in EDGES.items()])
    graph.add_node("alone")
    return graph


NETWORK = dca.Network.from_networkx(graph_of(), weight="p")


def exact(graph, odds, hops):
    """A cascade hits what its start reaches along the edges whose coins came up."""
    chances = Counter()
    for coins in product((False, True), repeat=len(EDGES)):
        live = nx.create_empty_copy(graph)
        live.add_edges_from(edge for edge, up in zip(EDGES, coins, strict=True) if up)
        chance = math.prod(p if up else 1 - p for p, up in zip(EDGES.values(), coins, strict=True))
        for start, weight in odds.items():
            hit = frozenset(nx.single_source_shortest_path_length(live, start, hops))
            chances[hit] += chance * weight / sum(odds.values())
    return +chances


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("hops", [None, 0, 1, 2])
@pytest.mark.parametrize("starts", [None, ["a", 3, 3], {"z": 0, "b": 0.5, (0, 1): 2, "alone": 0}])
def test_each_set_comes_as_often_as_it_should(kind, hops, starts):
    graph, count = graph_of(kind), 10_000
    chances = exact(graph, Counter(starts or list(graph)), hops)
    network = dca.Network.from_networkx(graph, weight=1)
    seen = Counter(dca.cascades(network, count, chance="p", starts=starts, hops=hops, seed=5))
    assert set(seen) <= set(chances)
    expected = [count * chance for chance in chances.values()]
    assert stats.chisquare([seen[hit] for hit in chances], expected).pvalue > 1e-3


def test_neighbouring_cascades_and_seeds_are_independent():
    first, second = ([*map(len, dca.cascades(NETWORK, 10_000, chance=0.5, seed=s))] for s in (0, 1))
    for pair in ((first, second), (first[1:], first[:-1]), (first[1:], second[:-1])):
        assert stats.pearsonr(*pair).pvalue > 1e-3


@pytest.mark.parametrize(
    "chance",
    [
        "text",
        "weight",
        EDGES,
        {(v, u): p for (u, v), p in EDGES.items()},
        lambda u, v: EDGES.get((u, v), EDGES.get((v, u))),
        lambda u, v, data: data["p"],
    ],
)
def test_every_form_of_chance_gives_the_same_list(chance):
    sample = dca.cascades(NETWORK, 50, chance=chance, seed=0)
    assert sample == dca.cascades(NETWORK, 50, chance="p", seed=0)


@pytest.mark.parametrize(
    "chance", [lambda u, v: float(u < v), lambda u, v, data: data["open"] * (u < v)]
)
def test_a_function_is_asked_for_each_direction(chance):
    graph = nx.Graph([(2, 3), (1, 2), (0, 1)])
    nx.set_edge_attributes(graph, 1, "open")
    network = dca.Network.from_networkx(graph, weight=1)
    for start in graph:
        assert dca.cascades(network, 1, chance=chance, starts=[start]) == [set(range(start, 4))]


def test_without_a_seed_each_sample_is_fresh():
    assert dca.cascades(NETWORK, 200, chance=0.5) != dca.cascades(NETWORK, 200, chance=0.5)


def test_chance_may_be_a_column_of_a_file(tmp_path):
    (path := tmp_path / "edges.csv").write_text("source;target;Risk\na;b;1,0\nb;c;0,0\nc;d;0,5\n")
    assert (
        dca.cascades(dca.read_network(path, weight=1), 2, chance="risk", starts=["a"])
        == [{"a", "b"}] * 2
    )


def test_the_nodes_of_a_graph_are_a_list_of_starts():
    sample = dca.cascades(NETWORK, 50, chance=0.5, starts=graph_of().nodes, seed=0)
    assert sample == dca.cascades(NETWORK, 50, chance=0.5, seed=0)


def test_no_cascades_and_no_edges():
    assert dca.cascades(NETWORK, 0, chance=1) == []
    assert dca.cascades(dca.Network.from_networkx(nx.empty_graph(1)), 2, chance=1) == [{0}, {0}]


def test_a_seed_means_the_same_on_any_machine():
    """SplitMix64 in Python's integers, checked by its known first output for the seed 0."""

    def bits(key, position):
        z = (key + (position + 1) * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    assert bits(0, 0) == 0xE220A8397B1DCDAF
    key, leaves = 16920295385781661272, range(8)  # NumPy's SeedSequence makes this of 7
    star = dca.Network.from_networkx(nx.DiGraph(("hub", leaf) for leaf in leaves))
    expected = [{"hub", *(v for v in leaves if bits(bits(key, i), v) < 2**63)} for i in range(20)]
    assert dca.cascades(star, 20, chance=0.5, starts=["hub"], seed=7) == expected


def test_neither_count_nor_batches_nor_threads_change_a_cascade(monkeypatch):
    def sample(count):
        return dca.cascades(NETWORK, count, chance="p", seed=2**70)

    whole = sample(400)
    monkeypatch.setattr(import_module("dca.studies.cascades"), "_BATCH", 3)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(sample, (1, 77, 400))) == [whole[:1], whole[:77], whole]


@pytest.mark.usefixtures("no_finalizers")
def test_ctrl_c_ends_an_endless_sample():
    network = dca.Network.from_networkx(nx.star_graph(5000))
    dca.cascades(network, 1, chance=0)
    # If the first press were lost, the second would end the sample before it fills the memory.
    first, second = (threading.Timer(delay, _thread.interrupt_main) for delay in (0.05, 30))
    second.start()
    with pytest.raises(KeyboardInterrupt):
        first.start()
        dca.cascades(network, 10**12, chance=0, starts=[0])
    second.cancel()
    first.join()
    second.join()


def test_the_mean_size_is_cynetdiffs():
    graph, rng, sizes = nx.karate_club_graph(), np.random.default_rng(0), []
    utils = pytest.importorskip("cynetdiff.utils")
    model, _ = utils.networkx_to_ic_model(graph, activation_prob=0.2, rng=rng)
    for start in rng.integers(len(graph), size=10_000).tolist():
        model.set_seeds([start])
        model.advance_until_completion()
        sizes.append(model.get_num_activated_nodes())
    ours = dca.cascades(dca.Network.from_networkx(graph, weight=1), 10_000, chance=0.2, seed=0)
    assert stats.ttest_ind(sizes, [*map(len, ours)]).pvalue > 1e-3


@pytest.mark.slow
def test_the_manuals_recipe_for_eon_leaves_out_the_immune():
    pytest.importorskip("EoN")
    page = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    names = {"dca": dca, "graph": nx.path_graph(5)}
    names["network"] = dca.Network.from_networkx(names["graph"])
    exec(re.search(r"```python\n(import EoN.*?)```", page, re.DOTALL)[1], names)
    hit = [names["sir"](initial_infecteds=[0], initial_recovereds=[2, 4]) for _ in range(50)]
    assert set(map(frozenset, hit)) == {frozenset({0}), frozenset({0, 1})}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": nx.path_graph(2)}, r"Network\.from_networkx"),
        ({"count": -1}, "count is -1"),
        ({"hops": 1.5}, "hops is 1.5"),
        ({"seed": -1}, "seed is -1"),
        ({"chance": 30}, "chance is 30; pass a number from 0 to 1"),
        ({"chance": math.nan}, "chance is nan"),
        ({"chance": [0.5] * 6}, "a mapping from"),
        ({"chance": "q"}, "no edge has that attribute"),
        ({"chance": lambda u, v: 2}, r"edge \('a', 'b'\) has chance 2"),
        ({"chance": lambda u, v: -1}, r"edge \('a', 'b'\) has chance -1"),
        ({"chance": {("a", "b"): 1}}, "chance has no entry for edge"),
        ({"chance": EDGES | {("b", "a"): 0.1}}, "has chance 0.7 one way"),
        ({"starts": "a"}, "pass a list of nodes"),
        ({"starts": 3}, "pass a list of nodes"),
        ({"starts": ["A"]}, "starts names 'A'.*did you mean 'a'"),
        ({"starts": []}, "no node a chance"),
        ({"starts": {"a": 0}}, "no node a chance"),
        ({"starts": {"a": -1}}, "starts for node 'a' is -1"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(dca.InputError, match=message):
        dca.cascades(**{"network": NETWORK, "count": 1, "chance": 0.5} | options)
