"""The checks on a program and its options."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from solvers.samples import INF, small

from dca import InputError
from dca.solvers import Options, get_solver


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1, 2]}, r"cost has shape \(2,\), but the matrix has 5 columns"),
        ({"cost": np.nan}, r"cost\[0\] is nan"),
        ({"lower": INF}, r"lower\[0\] is inf"),
        ({"integer": [0, 1, 2, 3, 4]}, "pass a mask"),
        ({"matrix": np.full((4, 5), INF)}, r"matrix\[0, 0\] is inf"),
        ({"row_names": ["a"]}, "row_names has 1 entries"),
    ],
)
def test_bad_programs(change, message):
    with pytest.raises(InputError, match=message):
        replace(small(0), **change)


@pytest.mark.parametrize(
    "change",
    [
        {"gap": -1},
        {"time_limit": "1"},
        {"time_limit": np.nan},
        {"seed": 0.5},
        {"should_stop": True},
    ],
)
def test_bad_options(change):
    with pytest.raises(InputError, match=f"{next(iter(change))} is"):
        Options(**change)


def test_a_start_of_the_wrong_size():
    with pytest.raises(InputError, match=r"start has shape \(1,\)"):
        get_solver("highs").solve(small(0), Options(start=[0]))


def test_duplicate_entries_are_summed_in_a_copy():
    matrix = sparse.csr_array(([1.0, 2.0], [3, 3], [0, 2, 2, 2, 2]), shape=(4, 5))
    assert replace(small(0), matrix=matrix).matrix.data.tolist() == [3]
    assert matrix.data.tolist() == [1, 2]


@pytest.mark.parametrize(("limit", "objective"), [(0, -7), (1, INF)])
def test_a_program_of_empty_rows(limit, objective):
    program = replace(
        small(0), cost=[1, -3, 0, 0, 0], matrix=np.zeros((4, 5)), row_lower=limit, row_upper=INF
    )
    assert get_solver("highs").solve(program, Options()).objective == objective
