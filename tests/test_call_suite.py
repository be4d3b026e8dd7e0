"""The benchmark of calls leaves out no public function."""

import inspect
import sys
from pathlib import Path

import pytest

import dca

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))

from call_suite import every_call


def test_it_names_every_public_function(tmp_path):
    pytest.importorskip("matplotlib")
    timed = {
        name.partition(",")[0].rpartition(".")[2]
        for name, *_ in every_call(None, 0, 20, 20, tmp_path)
    }
    for module in dca, dca.plotting, dca.datasets:
        functions = {name for name in module.__all__ if inspect.isfunction(getattr(module, name))}
        assert functions <= timed
