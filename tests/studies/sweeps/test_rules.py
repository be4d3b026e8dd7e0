"""Sweeps of games with rules, and of the expected loss."""

import pickle
from dataclasses import replace
from functools import partial

import networkx as nx
import pytest
import reference

import dca
from dca.model.game import rules_of
from dca.studies.sweeps.identity import game_digest

NETWORK = dca.Network.from_networkx(nx.path_graph(4), threshold=2, value=[1, 2, 3, 4], weight=0.5)
RULES = {
    "minimum": {0: 1},
    "capacity": {3: 1},
    "unit": 1,
    "thresholds": {0: {1: 1}},
    "values": {3: {3: 9}},
    "probabilities": {0: 5, 1: 1, 2: 1, 3: 1},
}
PLAIN, RULED = dca.Game(NETWORK, k=1), dca.Game(NETWORK, k=1, **RULES)


def test_each_rule_changes_a_games_identity_unless_it_changes_nothing():
    games = [PLAIN, RULED, *(dca.Game(NETWORK, k=1, **{r: RULES[r]}) for r in RULES)]
    assert len({game_digest(game)[0] for game in games}) == len(games)
    idle = {"minimum": 0, "values": {0: {1: 2}}, "probabilities": dict.fromkeys(range(4), 3)}
    assert game_digest(dca.Game(NETWORK, k=1, **idle)) == game_digest(PLAIN)
    assert game_digest(pickle.loads(pickle.dumps(RULED))) == game_digest(RULED)


@pytest.mark.parametrize(
    "seed", [5, 26, *(pytest.param(s, marks=pytest.mark.slow) for s in (47, 63))]
)
def test_a_folder_keeps_the_rules_and_the_objective(seed, tmp_path):
    case = reference.generate(seed)
    both = {"worst": "solve", "expected": partial(dca.solve, objective="expected")}
    first, second = (
        dca.sweep(case.game, case.budget, algorithms=both, folder=tmp_path) for _ in "12"
    )
    assert first == second and all(run.reused for run in second)
    worst, mean = second
    assert worst.loss == pytest.approx(reference.least_worst(case, case.budget))
    assert mean.expected_loss == pytest.approx(reference.least_expected(case, case.budget))
    for run in second:
        assert (run.objective, run.status) == (run.algorithm, "optimal")
        assert (run.gap, run.expected_loss) == (run.result.gap, run.result.expected_loss)
        assert rules_of(run.result.game) == rules_of(case.game)


def test_options_reach_solve_and_tell_runs_apart(tmp_path):
    plans = [{0: 1, 2: 2}, {0: 2, 2: 1}]
    options = [{}, {"polish": False}, {"objective": "expected"}, *({"start": p} for p in plans)]
    for reused in (False, True):
        runs = [dca.sweep(RULED, 3, folder=tmp_path, **each)[0] for each in options]
        assert [(run.reused, run.status) for run in runs] == [(reused, "optimal")] * 5
    for wrong in ({"objective": "mean"}, {"polish": "no"}):
        with pytest.raises(dca.InputError, match="for the algorithm 'solve'"):
            dca.sweep(RULED, 3, **wrong)


def test_the_printed_table_says_which_loss_a_bound_is_of():
    table = dca.sweep(PLAIN, 3, algorithms=["solve", "greedy"], objective="expected")
    assert [run.objective for run in table] == ["expected", "worst"]
    assert table[0].lower_bound < table[0].loss and table[0].gap < 1e-4
    assert "loss  expected_loss  objective  lower_bound" in repr(table)
    assert "objective" not in repr(dca.sweep(PLAIN, 3))


def run_of(function):
    return dca.sweep(RULED, 3, algorithms={"mine": function})[0]


def test_a_users_claim_is_tested_for_its_own_objective():
    mean, worst = (dca.solve(RULED, 3, objective=name) for name in ("expected", "worst"))
    assert mean.expected_loss < worst.loss
    run = run_of(lambda game, budget: mean)
    assert (run.objective, run.status) == ("expected", "optimal")
    assert run.lower_bound == pytest.approx(mean.expected_loss, rel=1e-4)

    with pytest.warns(UserWarning) as caught:
        run = run_of(lambda game, budget: replace(worst, objective="expected"))
    said = " ".join(str(warning.message) for warning in caught)
    assert "claimed a lower bound" in said and "it bounds the worst loss" in said
    assert run.lower_bound <= mean.expected_loss


@pytest.mark.parametrize("rule", RULES)
def test_a_bound_for_the_game_without_a_rule_is_not_shown(rule, recwarn):
    other = dca.Game(NETWORK, k=1, **{name: RULES[name] for name in RULES if name != rule})
    run = run_of(lambda game, budget: dca.solve(other, budget))
    assert (run.status, run.lower_bound) in [("heuristic", 0), ("failed", None)]
    assert run.expected_loss is None


def test_a_broken_rule_is_a_failed_row():
    with pytest.warns(UserWarning, match="had an error"):
        assert "above its capacity" in run_of(lambda game, budget: {0: 1, 3: 2}).error
    with pytest.warns(UserWarning, match="minimums"):
        assert [run.status for run in dca.sweep(RULED, [0, 3])] == ["failed", "optimal"]
