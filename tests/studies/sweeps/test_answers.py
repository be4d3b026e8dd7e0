"""A row says only what is true of its own game and budget, whatever the algorithm returns."""

import math
import re
import time
from dataclasses import replace

import networkx as nx
import pandas as pd
import pytest
from certificates import leaf

import dca
from dca.engine.recourse import best_response

BUDGET, OPTIMUM = 5, 5  # without transfers, the best is to hold the values 4 and 3


def build(values=(1, 2, 3, 4, 2), order=range(5)):
    graph = nx.Graph()
    graph.add_nodes_from((v, {"threshold": 2, "value": values[v]}) for v in order)
    return dca.Game(dca.Network.from_networkx(graph), attacks={"all": range(5)})


def cheap():
    return build(values=[1] * 5)


def boast(result):
    return replace(result, lower_bound=result.loss, status=dca.Status.OPTIMAL)


def by_hand(game, allocation, bound=None):
    strategy = dca.Strategy(game, allocation)
    loss = strategy.losses["all"]
    return dca.Result(
        strategy=strategy,
        budget=BUDGET,
        loss=loss,
        lower_bound=loss if bound is None else bound,
        status=dca.Status.OPTIMAL,
        runtime=0.0,
        method="mine",
        worst_attack="all",
        proof="Trust me.",
    )


def priced(game, bound):
    proof = dca.Certificate(bound, BUDGET, root=leaf({(0, node): 1 for node in range(5)}))
    return replace(by_hand(game, {2: 2, 3: 2}), certificate=proof)


BROKEN = {
    "allocation": (lambda g, b: {0: b + 0.001}, "above the budget"),
    "strategy": (lambda g, b: dca.Strategy(g, {0: b + 1}), "above the budget"),
    "scored": (lambda g, b: dca.evaluate(g, g.network.thresholds), "above the budget"),
    "solved": (lambda g, b: dca.solve(g, 2 * b), "above the budget"),
    "least budget": (lambda g, b: dca.min_budget(g), "above the budget"),
    "relaxed": (lambda g, b: dca.relax(g, 2 * b), "above the budget"),
    "stranger": (lambda g, b: {"nowhere": 1}, "nowhere"),
    "other result": (lambda g, b: dca.solve(cheap(), b), "another game"),
    "other strategy": (lambda g, b: dca.Strategy(cheap(), {}), "another game"),
    "other relaxation": (lambda g, b: dca.relax(cheap(), b), "another game|a loss of 2.5"),
    "low loss": (lambda g, b: replace(dca.solve(g, b), loss=1.0), "reports a loss of 1"),
    "no loss": (lambda g, b: replace(dca.solve(g, b), loss=math.nan), "reports a loss of nan"),
    "relaxed loss": (lambda g, b: replace(dca.relax(g, b), loss=1.0), "reports a loss of 1"),
}
UNBOUNDED = {
    "allocation": (lambda g, b: {3: 2}, 8, 2),
    "strategy": (lambda g, b: dca.Strategy(g, {3: 2}), 8, 2),
    "scored": (lambda g, b: dca.evaluate(g, {0: b}), 11, 5),
    "smaller budget": (lambda g, b: dca.solve(g, 2), 8, 2),
    "least budget": (lambda g, b: dca.min_budget(g, 8), 8, 2),
    "smaller relaxation": (lambda g, b: dca.relax(g, 2), 8, 2),
}
UNPROVEN = {
    "by hand": lambda g, b: by_hand(g, {}),
    "above the loss": lambda g, b: by_hand(g, {3: 2}, 99),
    "not a number": lambda g, b: by_hand(g, {3: 2}, math.nan),
    "edited": lambda g, b: boast(replace(dca.greedy(g, 2), budget=b)),
    "relabelled": lambda g, b: replace(dca.solve(g, 2), budget=b),
    "below 0": lambda g, b: by_hand(g, {3: 2}, -1),
    "true but unproven": lambda g, b: by_hand(g, {2: 2, 3: 2}),
    "relaxation": lambda g, b: dca.relax(g, b),
}
PROVEN = {
    "wrapped": lambda g, b: dca.solve(g, b),
    "equal game": lambda g, b: dca.solve(build(order=range(4, -1, -1)), b),
    "by hand": lambda g, b: priced(g, OPTIMUM),
    "larger budget": lambda g, b: dca.solve(g, 5.5),
}


@pytest.fixture
def row(tmp_path):
    """Runs a function. Its result has been through a file, unless it failed."""
    return lambda f: dca.sweep(build(), BUDGET, algorithms={"mine": f}, folder=tmp_path)[0]


@pytest.mark.parametrize("case", BROKEN)
def test_an_answer_that_breaks_a_rule_is_a_failed_row(row, case):
    function, reason = BROKEN[case]
    with pytest.warns(UserWarning, match="had an error"):
        run = row(function)
    assert (run.status, run.loss, run.spent, run.result) == ("failed", None, None, None)
    assert re.search(reason, run.error)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", UNBOUNDED)
def test_a_bound_on_another_question_is_dropped(row, case):
    function, loss, spent = UNBOUNDED[case]
    run = row(function)
    assert (run.loss, run.spent) == pytest.approx((loss, spent))
    for shown in (run, run.result):
        assert (shown.status, shown.lower_bound, shown.budget) == ("heuristic", 0, BUDGET)
    assert all(step.lower_bound <= OPTIMUM for step in getattr(run.result, "history", ()))


@pytest.mark.filterwarnings("ignore:an algorithm's certificate was dropped")
@pytest.mark.parametrize("case", UNPROVEN)
def test_a_bound_that_no_certificate_covers_is_replaced(row, case):
    with pytest.warns(UserWarning, match="no certificate"):
        run = row(UNPROVEN[case])
    assert run.status == run.result.status == "heuristic"
    assert run.lower_bound == run.result.lower_bound <= OPTIMUM
    assert "Trust me" not in getattr(run.result, "proof", "")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", PROVEN)
def test_a_true_proof_stands(row, case):
    run = row(PROVEN[case])
    assert (run.status, run.loss, run.lower_bound) == ("optimal", OPTIMUM, OPTIMUM)
    assert run.result.budget == BUDGET
    assert run.certified and run.result.certified


def test_a_misnamed_worst_attack_is_a_failed_row(path):
    def muddled(game, budget):
        return replace(dca.greedy(game, 0), budget=budget, worst_attack=0)

    with pytest.warns(UserWarning, match="names 0 as the worst attack"):
        assert dca.sweep(path, 5, algorithms=muddled)[0].status == "failed"


def test_optimal_needs_a_bound_near_the_loss(row):
    run = row(lambda g, b: replace(priced(g, OPTIMUM), lower_bound=1))
    assert (run.status, run.lower_bound) == ("heuristic", 1)


def test_a_bound_falls_to_what_its_certificate_proves(row):
    with pytest.warns(UserWarning, match="no certificate covers"):
        run = row(lambda g, b: priced(g, OPTIMUM - 1))
    assert (run.status, run.lower_bound, run.certified) == ("heuristic", OPTIMUM - 1, True)


def test_an_allocation_may_be_a_series_and_gets_the_best_responses(path):
    allocation = {1: 2.0, 3: 3.0}
    (run,) = dca.sweep(path, 5, algorithms={"mine": lambda g, b: pd.Series(allocation)})
    assert (run.loss, run.spent) == (dca.evaluate(path, allocation).loss, 5)
    assert dca.verify(path, run.result.strategy, 5) == run.loss


def test_a_scoring_cut_short_is_not_kept(path, tmp_path):
    algorithms = {"mine": lambda g, b: {1: 2, 3: 3}}
    with pytest.warns(UserWarning, match="cut short the scoring"):
        (cut,) = dca.sweep(path, 5, algorithms=algorithms, time_limit=0, folder=tmp_path)
    assert cut.status == "heuristic"
    assert not dca.sweep(path, 5, algorithms=algorithms, folder=tmp_path)[0].reused


def test_the_whole_function_is_timed(path):
    def slow(game, budget):
        time.sleep(0.06)
        return dca.greedy(game, budget)

    assert dca.sweep(path, 5, algorithms=slow)[0].runtime >= 0.05


def test_a_false_certificate_is_dropped(row):
    with pytest.warns(UserWarning) as caught:
        run = row(lambda g, b: priced(g, OPTIMUM + 1))
    assert "certificate was dropped" in str(caught[0].message)
    assert (run.lower_bound, run.certified, run.result.certificate) == (0, False, None)


def test_a_dropped_bound_loses_its_certificate(row):
    run = row(lambda g, b: replace(priced(g, OPTIMUM), budget=4))
    assert (run.lower_bound, run.certified, run.result.certificate) == (0, False, None)


def test_a_folder_remembers_what_was_certified(tmp_path):
    algorithms = {"mine": lambda g, b: priced(g, OPTIMUM)}
    for reused in (False, True):
        (run,) = dca.sweep(build(), BUDGET, algorithms=algorithms, folder=tmp_path)
        assert (run.reused, run.certified) == (reused, True)


def even(game, budget):
    return dict.fromkeys(game.network.nodes, budget / len(game.network))


def evaluated(game, budget):
    return dca.evaluate(game, even(game, budget))


@pytest.mark.parametrize("algorithm", ["even", even, evaluated])
def test_scoring_searches_for_no_lesser_response(algorithm, tmp_path, monkeypatch):
    """Each such search has a time limit of its own, so together they would have none."""
    ring = dca.Game(dca.Network.from_networkx(nx.cycle_graph(60), weight=0.5), k=1)
    truth = evaluated(ring, 30).loss
    monkeypatch.setattr(best_response, "best_moves", None)
    (run,) = dca.sweep(ring, 30, algorithms=algorithm, folder=tmp_path)
    assert run.loss == dca.verify(ring, run.result.strategy, 30) == truth
    assert run.expected_loss == run.result.expected_loss


@pytest.mark.filterwarnings("error")
def test_certify_gives_a_users_bound_the_certificate_that_it_lacks(row):
    def proven(game, budget):
        result = by_hand(game, {2: 2, 3: 2})
        return replace(result, certificate=dca.certify(result))

    run = row(proven)
    assert (run.status, run.lower_bound, run.certified) == ("optimal", OPTIMUM, True)


def test_the_table_says_whose_responses_a_row_had():
    game = dca.Game(dca.datasets.paper("rand"), k=2)
    algorithms = {"as is": "greedy-r", "scored": lambda *run: dca.greedy(*run).allocation}
    table = dca.sweep(game, shares=0.5, algorithms=algorithms)
    assert table[0].result.allocation == table[1].result.allocation
    assert [(run.loss, run.responses) for run in table] == [(193, "own"), (108, "best")]
    assert table.to_pandas().responses.tolist() == ["own", "best"]
    assert "responses" in repr(table)
    assert "responses" not in repr(dca.Sweep(table[:1]))
