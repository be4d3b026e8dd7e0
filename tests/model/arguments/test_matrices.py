"""Networks from adjacency matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from dca import InputError, Network

SYMMETRIC = [[0, 0.5], [0.5, 0]]


@pytest.mark.parametrize("form", [list, np.array, sparse.csr_array, sparse.lil_matrix])
def test_a_symmetric_matrix_is_undirected(form):
    network = Network.from_scipy(form(SYMMETRIC), parallel="sum")
    assert (network.directed, network.weights) == (False, {(0, 1): 0.5})


def test_a_row_sends_to_a_column():
    network = Network.from_scipy([[9, 0], [0.5, 0]], nodes="ab", threshold=[1, 2])
    assert (network.directed, network.weights) == (True, {("b", "a"): 0.5})
    assert network.thresholds == {"a": 1, "b": 2}


def test_directed_overrules_the_shape():
    assert Network.from_scipy(SYMMETRIC, directed=True).weights == {(0, 1): 0.5, (1, 0): 0.5}
    network = Network.from_scipy(np.triu(SYMMETRIC), directed=False)
    assert (network.directed, network.weights) == (False, {(0, 1): 0.5})


def test_a_stored_zero_is_an_edge():
    assert Network.from_scipy(sparse.coo_array(([0.0], ([0], [1])), (2, 2))).weights == {(0, 1): 0}


def test_the_matrix_is_not_changed():
    matrix = sparse.coo_array(([2.0, 2.0, 8.0], ([0, 0, 1], [1, 1, 0])))
    network = Network.from_scipy(matrix, normalize=True, parallel="sum")
    assert network.weights == {(0, 1): 0.5, (1, 0): 1}
    assert matrix.data.tolist() == [2, 2, 8]


def test_a_data_frame_gives_its_labels():
    frame = pd.DataFrame(SYMMETRIC, index=["a", "b"], columns=["a", "b"])
    assert Network.from_scipy(frame).weights == {("a", "b"): 0.5}
    with pytest.raises(InputError, match="rows and columns have different labels"):
        Network.from_scipy(frame[["b", "a"]])


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[0, 1, 0], [1, 0, 0]], {}, r"shape \(2, 3\)"),
        ([[0, 1], [1]], {}, "square array of numbers"),
        (5, {}, "square"),
        ([[0, -1], [0, 0]], {}, r"edge \(0, 1\) has weight -1"),
        ([[0, np.nan], [0, 0]], {}, r"edge \(0, 1\) has weight nan"),
        ([[0, 1], [0.5, 0]], {"directed": False}, "repeated with weights"),
        (SYMMETRIC, {"nodes": "aa"}, "2 distinct labels"),
        (SYMMETRIC, {"nodes": "abc"}, "2 distinct labels"),
        (SYMMETRIC, {"directed": "no"}, "directed is 'no'"),
    ],
)
def test_bad_input_is_named(matrix, options, message):
    with pytest.raises(InputError, match=message):
        Network.from_scipy(matrix, **options)
