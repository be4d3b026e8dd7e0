"""A damaged file is read or refused, and never raises an error of another kind."""

import pytest
from fuzzing import Trials


@pytest.mark.parametrize(("kind", "count"), [("network", 600), ("scenarios", 100), ("result", 300)])
def test_damaged_files_raise_only_our_errors(tmp_path, kind, count):
    trials = Trials(tmp_path)
    passed = sum(trials.passes(kind, seed) for seed in range(count))
    assert 0.03 * count < passed < 0.8 * count  # the damage is neither always fatal nor idle
