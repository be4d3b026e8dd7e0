"""Sweeps of partial losses, of tails, and under a ceiling."""

import json
from dataclasses import replace

import networkx as nx
import pytest
import reference

import dca
from dca.studies.sweeps.identity import digest

TAIL = dca.CVaR(tail=0.9)
VALUES, ODDS = {"a": 4, "b": 3, "c": 1}, {"a": 1, "b": 4, "c": 15}
# The budget defends one node. The tail would choose b or c, but a ceiling of 3 asks for a.
CASE = reference.Case(
    dict.fromkeys(VALUES, 1), VALUES, {}, {v: [v] for v in VALUES}, {"probabilities": ODDS}, 1
)


def run_of(answer, **options):
    return dca.sweep(CASE.game, 1, algorithms={"mine": lambda game, budget: answer}, **options)[0]


def test_every_question_has_its_own_run_and_value(tmp_path):
    questions = [
        (case, {"objective": objective, **ceiling})
        for case in (CASE, reference.partial(CASE))
        for objective in ("worst", "expected", TAIL, dca.CVaR(tail=0.9, weight=0.5))
        for ceiling in ({}, {"max_loss": 3})
    ]
    for reused in (False, True):
        for case, options in questions:
            (run,) = dca.sweep(case.game, 1, folder=tmp_path, **options)
            assert (run.reused, run.status) == (reused, "optimal")
            assert (run.objective, run.max_loss) == (options["objective"], options.get("max_loss"))
            assert run.value == pytest.approx(reference.least_risk(case, 1, **options), rel=2e-4)
            assert (run.value, run.gap) == pytest.approx((run.result.value, run.result.gap))
    same = {"objective": dca.CVaR(tail=0.9, weight=1), "max_loss": 3.0}
    assert dca.sweep(CASE.game, 1, folder=tmp_path, **same)[0].reused


def test_a_tails_identity_is_part_of_the_folders_format():
    assert digest(TAIL) == "1074025adce20b36276f1bc2a69af2ba"


def test_tables_hold_plain_values():
    table = dca.sweep(CASE.game, 1, algorithms=["solve", "greedy"], objective=TAIL, max_loss=3)
    assert "max_loss expected_loss objective value" in " ".join(repr(table).split())
    exact, greedy = json.loads(json.dumps(table.to_dicts()))
    assert (exact["objective"], exact["value"]) == (repr(TAIL), table[0].result.value)
    assert (greedy["objective"], greedy["value"], greedy["max_loss"]) == ("worst", 3, None)
    assert table[1].risk(TAIL) == pytest.approx(
        reference.risk(CASE, {"a": 0, "b": 3, "c": 1}, TAIL)
    )


def test_an_answer_without_a_bound_is_measured_by_the_objective_that_it_was_given():
    def allocation(game, budget, objective):
        return {"c": 1}

    def strategy(game, budget, objective):
        return dca.Strategy(game, {"c": 1})

    value = reference.risk(CASE, {"a": 4, "b": 3, "c": 0}, TAIL)
    for run in dca.sweep(CASE.game, 1, algorithms=[allocation, strategy], objective=TAIL):
        assert (run.objective, run.status, run.lower_bound) == (TAIL, "heuristic", 0)
        assert run.value == pytest.approx(value)
    (run,) = dca.sweep(CASE.game, 1, algorithms=allocation, objective="a word of my own")
    assert (run.objective, run.value) == ("worst", 4)


def test_a_bound_under_a_ceiling_does_not_pass_for_one_without():
    free, held = (dca.solve(CASE.game, 1, objective=TAIL, max_loss=most) for most in (None, 3))
    run = run_of(held)
    assert (run.status, run.max_loss) == ("optimal", 3)
    with pytest.warns(UserWarning):
        run = run_of(replace(held, max_loss=None))
    assert run.status == "heuristic" and run.lower_bound <= free.value < held.value
    with pytest.warns(UserWarning, match="has a max_loss of 3.0, but loses 4.0"):
        assert run_of(replace(free, max_loss=3)).status == "failed"


def test_what_cannot_be_run_is_refused_or_a_failed_row():
    with pytest.raises(dca.InputError, match="for the algorithm 'solve', max_loss is -1"):
        dca.sweep(CASE.game, 1, max_loss=-1)
    with pytest.warns(UserWarning, match="had an error"):
        assert dca.sweep(CASE.game, 1, objective=TAIL, max_loss=2)[0].value is None
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(2)), k=1, partial=True)
    with pytest.warns(UserWarning, match="greedy cannot honour the game's partial="):
        table = dca.sweep(game, 0.5, algorithms=["solve", "relax", "greedy"])
    assert [run.value for run in table] == [pytest.approx(1.5), pytest.approx(1.5), None]


def test_a_record_holds_a_tail_as_its_two_numbers(tmp_path):
    dca.sweep(CASE.game, 1, objective=TAIL, folder=tmp_path)
    (path,) = (tmp_path / "runs").iterdir()
    assert json.loads(path.read_text())["objective"] == {"tail": 0.9, "weight": 1}
