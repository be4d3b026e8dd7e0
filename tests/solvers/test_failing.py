"""A solver that errs or crashes proves nothing, and a failed clean-up costs nothing."""

import os
import sys
import tempfile

import numpy as np
import pulp
import pytest
from solvers.samples import knapsack, least_cost

from dca import InputError, SolverError
from dca.solvers import Options, Solution, cbc, get_solver
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.watch import Watch

PROGRAM = knapsack(10, 2)


class BadPresolve:
    def __init__(self):
        self.seen = []

    def solve(self, program, options):
        self.seen.append(options.presolve)
        if options.presolve:
            return Solution(status="infeasible")
        return get_solver("highs").solve(program, options)


@pytest.mark.parametrize(("presolve", "runs"), [(True, [True, False]), (False, [False])])
def test_infeasible_needs_a_run_without_presolve(presolve, runs):
    solver = BadPresolve()
    solution = get_solver(solver).solve(PROGRAM, Options(presolve=presolve))
    assert (solution.objective, solver.seen) == (least_cost(PROGRAM), runs)


class Says(pulp.LpSolver):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def available(self):
        return True


def saying(code, monkeypatch):
    monkeypatch.setattr(pulp.LpProblem, "solve", lambda problem, solver: solver.code)
    return get_solver(Says(code))


@pytest.mark.parametrize("code", [0, -2, -3, -12])
def test_an_undefined_status_is_no_proof(code, monkeypatch):
    with pytest.raises(DoubtfulAnswer):
        saying(code, monkeypatch).solve(PROGRAM, Options(time_limit=60))


@pytest.mark.parametrize("code", [-5, -6, -7, -8, -9, -11])
def test_a_limit_or_target_is_no_proof(code, monkeypatch):
    solution = saying(code, monkeypatch).solve(PROGRAM, Options(time_limit=60))
    assert solution.status == "node_limit" and solution.bound <= least_cost(PROGRAM)


@pytest.mark.skipif(sys.platform == "win32", reason="uses a shell script")
def test_a_crash_is_tried_once_more_and_keeps_the_known_point(tmp_path):
    script = tmp_path / "cbc"
    script.write_text(f'#!/bin/sh\necho run >> "{tmp_path}/runs"\nkill -KILL $$\n')
    script.chmod(0o755)
    watch = Watch(PROGRAM, Options(start=np.zeros(10)))
    with pytest.raises(DoubtfulAnswer, match="code -9"):
        get_solver(pulp.COIN_CMD(path=str(script))).solve_watched(watch)
    assert (tmp_path / "runs").read_text() == "run\nrun\n"
    assert watch.best[1].tolist() == [0] * 10


def test_a_failed_clean_up_costs_no_answer(monkeypatch, tmp_path):
    def refuse(*arguments, **keywords):
        raise OSError("in use by another process")

    cbc.executable()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "rmdir", refuse)
    assert get_solver("cbc").solve(PROGRAM, Options()).objective == least_cost(PROGRAM)


def test_no_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(SolverError, match="set TMPDIR"):
        get_solver("cbc").solve(PROGRAM, Options())
    with pytest.raises(InputError, match="set TMPDIR"):
        PROGRAM.write(tmp_path / "program.lp")
