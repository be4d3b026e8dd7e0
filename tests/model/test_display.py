"""Results as text, HTML and DataFrames."""

import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import pytest

import dca
from dca.model.result import Guarantee, Trial

MARKUP = "<b>A & $B$</b>"


def outcomes(first="a", second="b", third="c"):
    """One object of each kind that can be shown, by the name of its class."""
    network = dca.Network.from_networkx(nx.path_graph([first, second, third]), value=[1, 2, 4])
    game = dca.Game(network, attacks={first: [first, second, third], "calm": [second]})
    strategy = dca.Strategy(game, {first: 2}, {first: {(first, second): 1}})
    run = {"budget": 2.0, "loss": 4.0, "status": dca.Status.HEURISTIC, "runtime": 0.25}
    facts = run | {"strategy": strategy, "method": "test", "worst_attack": first, "proof": "So."}
    result = dca.Result(**facts, lower_bound=3.0)
    trials = (Trial(0.5, 0.25, 3.5, None), Trial(0.5, 0.5, 3.5, 4.0))
    shown = [
        game,
        strategy,
        strategy.response(first),
        result,
        dca.BudgetResult(**facts, lower_bound=1.5, target=4.0),
        dca.BicriteriaResult(
            **facts,
            lower_bound=3.0,
            epsilon=0.5,
            tau=0.5,
            guarantee=Guarantee(2, 2, 7),
            trials=trials,
        ),
        dca.Relaxation(**run, lower_bound=3.0, allocation={}, x={}),
        dca.Frontier([result, replace(result, budget=2.5)]),
    ]
    return {type(thing).__name__: thing for thing in shown}


def page_text(thing):
    """What a reader sees. Parsing fails if a tag is left open."""
    return "|".join(filter(str.strip, ElementTree.fromstring(thing._repr_html_()).itertext()))


def test_each_object_prints_in_one_line():
    assert [repr(thing) for thing in outcomes().values()] == [
        "<Game: 3 nodes, 2 attacks, the largest hits 3>",
        "<Strategy: 2 on 1 of 3 nodes>",
        "<Response to 'a': loss 4, 2 of 3 hit nodes defended, 1 transfer>",
        "<Result: heuristic, loss 4, lower bound 3, gap 25%, budget 2, 0.25 s>",
        "<BudgetResult: heuristic, budget 2, lower bound 1.5, loss 4, 0.25 s>",
        "<BicriteriaResult: heuristic, loss 4, lower bound 3, gap 25%, budget 2, "
        "epsilon 0.5, tau 0.5, "
        "0.25 s>",
        "<Relaxation: heuristic, loss 4, budget 2, 0.25 s>",
        "<Frontier, budget -> loss: 2 -> 4, 2.5 -> 4>",
    ]


def test_a_long_run_prints_its_seconds_in_full():
    result = replace(outcomes()["Result"], runtime=123.4)
    assert repr(result).endswith(", 123 s>")
    assert "runtime|123 s" in page_text(result)


def test_a_long_frontier_prints_its_ends():
    result = outcomes()["Result"]
    text = repr(dca.Frontier(replace(result, budget=float(budget)) for budget in range(2, 99)))
    assert text.endswith("5 -> 4, ..., 96 -> 4, 97 -> 4, 98 -> 4>")


def test_explain_names_the_worst_attack_then_gives_the_proof():
    result = outcomes()["Result"]
    told = "The worst attack is 'a': it hits 3 nodes and takes 1 of them, worth 4. So."
    unchecked = " The lower bound was not checked in exact arithmetic."
    assert result.explain() == told + unchecked
    assert replace(result, loss=0.0, proof="").explain() == "No attack causes any loss." + unchecked


def test_gaps():
    shown = outcomes()
    assert shown["Result"].gap == shown["BudgetResult"].gap == dca.Progress(0, 4, 3).gap == 0.25
    assert dca.Progress(0, 0, 0).gap == 0
    assert dca.Progress(0, float("inf"), 3).gap == 1


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("Game", "nodes hit|1 to 3, mean 2.0"),
        ("Strategy", "node|allocation|threshold|value|a|2|1|1"),
        ("Response", "loss|4|nodes defended|2|nodes lost|1"),
        ("Result", "status|heuristic|loss|4|lower bound|3"),
        ("BudgetResult", "budget|2|lower bound|1.5"),
        ("BicriteriaResult", "epsilon|0.5"),
        ("Relaxation", "fractional loss|4"),
        ("Frontier", "2.5|4|3|heuristic"),
    ],
)
def test_html_shows_the_figures(kind, text):
    assert text in page_text(outcomes()[kind])


@pytest.mark.parametrize("kind", ["Strategy", "Response", "Result", "BudgetResult"])
def test_labels_stay_text_in_html(kind):
    thing = outcomes(MARKUP)[kind]
    page = ElementTree.fromstring(thing._repr_html_())
    assert MARKUP in page_text(thing)
    assert page.find(".//b") is None
    assert {"tex2jax_ignore", "mathjax_ignore"} <= set(page.get("class").split())


FRAMES = {
    ("Result", "nodes_frame"): {
        "node": ["a", "b", "c"],
        "threshold": [1, 1, 1],
        "value": [1, 2, 4],
        "allocation": [2, 0, 0],
    },
    ("Result", "attacks_frame"): {
        "attack": ["a", "calm"],
        "hit": [3, 1],
        "defended": [2, 0],
        "lost": [1, 1],
        "loss": [4, 2],
    },
    ("Result", "transfers_frame"): {
        "attack": ["a"],
        "sender": ["a"],
        "receiver": ["b"],
        "amount": [1],
    },
    ("Response", "nodes_frame"): {
        "node": ["a", "b", "c"],
        "threshold": [1, 1, 1],
        "value": [1, 2, 4],
        "allocation": [2, 0, 0],
        "power": [1, 1, 0],
        "defended": [True, True, False],
    },
    ("Response", "transfers_frame"): {"sender": ["a"], "receiver": ["b"], "amount": [1]},
    ("BicriteriaResult", "trials_frame"): {
        "epsilon": [0.5, 0.5],
        "tau": [0.25, 0.5],
        "relaxed_loss": [3.5, 3.5],
        "loss": pytest.approx([float("nan"), 4], nan_ok=True),
    },
    ("Frontier", "to_pandas"): {
        "budget": [2, 2.5],
        "loss": [4, 4],
        "lower_bound": [3, 3],
        "gap": [0.25, 0.25],
        "status": ["heuristic", "heuristic"],
        "runtime": [0.25, 0.25],
        "certified": [False, False],
    },
}


@pytest.mark.parametrize(("kind", "method"), FRAMES)
def test_frames_hold_the_figures_and_are_copies(kind, method):
    make = getattr(outcomes()[kind], method)
    edited = make()
    edited.iloc[0] = edited.iloc[-1]
    assert list(make().to_dict("list").items()) == list(FRAMES[kind, method].items())


@pytest.mark.parametrize("labels", [(1, 2.5, "1"), (1, 2.5, 3), ((0, 0), (0, 1), (1, 1))])
def test_frames_keep_the_types_of_labels(labels):
    assert repr(outcomes(*labels)["Result"].nodes_frame()["node"].tolist()) == repr(list(labels))


def test_empty_frames_keep_their_columns():
    shown = outcomes()
    transfers = dca.Strategy(shown["Game"], {}).transfers_frame()
    trials = replace(shown["BicriteriaResult"], trials=()).trials_frame()
    assert transfers.to_dict("list") == {"attack": [], "sender": [], "receiver": [], "amount": []}
    assert trials.to_dict("list") == {"epsilon": [], "tau": [], "relaxed_loss": [], "loss": []}


def test_importing_dca_loads_no_extra():
    code = "import sys, dca; print({'matplotlib', 'pandas', 'clevercsv'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_printed_result_says_how_far_it_can_be_trusted():
    game = dca.Game(dca.Network.from_networkx(nx.cycle_graph(7), weight=0.2), k=1)
    result = dca.solve(game, 3)
    assert repr(result).startswith("<Result: optimal, loss 2, lower bound 2, gap 0%,")
    assert "gap 0.00015%" in repr(replace(result, lower_bound=2 - 3e-6))

    on_trust = dca.solve(game, 3, method="milp", prune=False)
    assert not on_trust.certified
    assert "optimal on a solver's word" in repr(on_trust)
    assert "optimal on a solver" in on_trust._repr_html_()
    assert "optimal but unchecked" in repr(replace(result, certificate=None))

    unproven = replace(result, lower_bound=0.0, status=dca.Status.TIME_LIMIT)
    assert "certified" not in unproven._repr_html_()
    assert unproven.explain().endswith("No lower bound above 0 was proven.")
