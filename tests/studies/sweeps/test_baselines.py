"""The rules of thumb as algorithms of a sweep."""

from functools import partial

import networkx as nx
import pytest

import dca

# With no edges, a budget of 1 defends the one node that gets it all.
NETWORK = dca.Network.from_networkx(nx.empty_graph("ab"), value={"a": 4, "b": 2})
GAME = dca.Game(NETWORK, attacks=[{"a"}, {"b"}], probabilities=[1, 3])
RULES = {rule: rule for rule in ("even", "degree", "exposure")}
RULES["mine"] = partial(dca.baseline, rule={"b": 1})


def test_rules_are_scored_by_the_objective_and_kept_apart_in_a_folder(tmp_path):
    values = {"worst": [4, 2, 4, 4], "expected": [2.5, 1.5, 1, 1], dca.CVaR(tail=0.5): [3, 2, 2, 2]}
    for reused in (False, True):
        for objective, expected in values.items():
            table = dca.sweep(GAME, 1, algorithms=RULES, objective=objective, folder=tmp_path)
            assert [run.value for run in table] == pytest.approx(expected)
            rows = {(run.objective, run.status, run.lower_bound, run.reused) for run in table}
            assert rows == {(objective, "heuristic", 0, reused)}


def test_a_rule_gets_the_best_responses(star):
    (run,) = dca.sweep(star, 2, algorithms="even", objective="expected")
    # The hub's attack hits all four, and half a unit each defends two. A leaf's is defended.
    assert run.value == pytest.approx(0.5)


def test_a_bad_objective_is_refused_before_any_run():
    with pytest.raises(dca.InputError, match="did you mean 'expected'"):
        dca.sweep(GAME, 1, algorithms="even", objective="expectde")
