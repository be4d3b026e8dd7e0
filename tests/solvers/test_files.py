"""Written programs, as three other readers see them."""

import os
import re
import subprocess
from dataclasses import replace

import highspy
import numpy as np
import pytest
from solvers.samples import INF, knapsack, least_cost, small

from dca import InputError
from dca.solvers import Program, cbc

SUFFIXES = pytest.mark.parametrize("suffix", [".mps", ".lp"])
EVERY_KIND = Program(
    cost=[1 / 3, -1, 0, 2, 0, 1e-7, -2, 1],
    matrix=[
        [1 / 7, 1, 0, 1, 0, 0, 1, 1],
        [1, 0, 1e6 / 3, 0, 0, -1, 0, 0],
        [0, 1, 0, 1, 0, 1, 0, 0],
    ],
    row_lower=[-2 / 3, -INF, 0],
    row_upper=[INF, 5, 0],
    lower=[0, -INF, -INF, -3, 1, 2, -5, 0],
    upper=[INF, -1, INF, INF, INF, 2, -2, INF],
    integer=[0, 1, 0, 1, 0, 0, 0, 1],
    column_names=["r(0)", "x(1,2)", "Loss", "t_3", "unused", "e1", "a.b", "x" * 100],
    row_names=["threshold(1,2)", "allocation", "value_0"],
)


@SUFFIXES
def test_gurobi_reads_back_every_number_and_name(tmp_path, suffix):
    gp = pytest.importorskip("gurobipy")
    EVERY_KIND.write(path := tmp_path / f"program{suffix}")
    with gp.Env(params={"OutputFlag": 0}) as env, gp.read(str(path), env) as model:
        # An LP file gives the columns in no particular order.
        columns = [model.getVarByName(name) for name in EVERY_KIND.column_names]
        rows = model.getConstrs()
        assert [column.Obj for column in columns] == EVERY_KIND.cost.tolist()
        assert model.getAttr("LB", columns) == EVERY_KIND.lower.tolist()
        assert model.getAttr("UB", columns) == EVERY_KIND.upper.tolist()
        assert [column.VType != "C" for column in columns] == EVERY_KIND.integer.tolist()
        assert [row.ConstrName for row in rows] == EVERY_KIND.row_names
        assert [(row.Sense, row.RHS) for row in rows] == [(">", -2 / 3), ("<", 5), ("=", 0)]
        matrix = model.getA().toarray()[:, [column.index for column in columns]]
        assert np.array_equal(matrix, EVERY_KIND.matrix.toarray())


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()


def by_cbc(path):
    command = [cbc.executable(), path.name, "-solve"]
    log = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, timeout=60)
    return float(re.search(r"Objective value: +(\S+)", log.stdout)[1])


@SUFFIXES
@pytest.mark.parametrize("solve", [by_highs, by_cbc])
@pytest.mark.parametrize("seed", range(3))
def test_another_solver_finds_the_optimum(tmp_path, suffix, solve, seed):
    program = small(seed)
    program = replace(  # with an empty row and a free one
        program,
        matrix=np.vstack([program.matrix.toarray(), np.zeros(5), np.ones(5)]),
        row_lower=[*program.row_lower, -1, -INF],
        row_upper=[*program.row_upper, INF, INF],
    )
    program.write(path := tmp_path / f"program{suffix}")
    assert solve(path) == pytest.approx(least_cost(program))


@SUFFIXES
@pytest.mark.parametrize("solve", [by_highs, by_cbc])
def test_binary_columns_stay_whole(tmp_path, suffix, solve):
    knapsack(10, 2).write(path := tmp_path / f"program{suffix}")
    assert solve(path) == pytest.approx(least_cost(knapsack(10, 2)))


def test_huge_numbers_are_kept_and_tiny_ones_are_named(tmp_path):
    program = replace(knapsack(2, 1), matrix=[[1e-13, 2.0**70]], cost=2.0**71, row_upper=2.0**72)
    with pytest.warns(UserWarning, match="lacks 1 coefficient"):
        program.write(path := tmp_path / "program.mps")
    numbers = set(map(float, re.findall(r"\S+e\+\d+", path.read_text())))
    assert numbers == {2.0**70, 2.0**71, 2.0**72}


@pytest.mark.parametrize("name", ["two words", "", "1st", "θ", "End", "inflow", "r(0)", 7])
def test_bad_names(tmp_path, name):
    program = replace(EVERY_KIND, column_names=[*EVERY_KIND.column_names[:-1], name])
    with pytest.raises(InputError, match=r"column_names\[7\] is"):
        program.write(tmp_path / "program.lp")


@pytest.mark.parametrize(
    ("name", "message"), [("a.txt", "ends in .mps or .lp"), ("absent/a.lp", "its folder exists")]
)
def test_bad_paths(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        EVERY_KIND.write(tmp_path / name)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "program.mps").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        EVERY_KIND.write(path)
    assert (os.listdir(tmp_path), path.read_text()) == (["program.mps"], "old")
