"""A damaged file is read or refused, and never raises an error of another kind."""

import pytest
from fuzzing import Trials


@pytest.mark.parametrize("share", [0.25, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("kind", "most"), [("network", 600), ("scenarios", 100), ("result", 300)])
def test_damaged_files_raise_only_our_errors(tmp_path, kind, most, share):
    trials, count = Trials(tmp_path), int(share * most)
    passed = sum(trials.passes(kind, seed) for seed in range(count))
    assert 0.03 * count < passed < 0.8 * count  # the damage is neither always fatal nor idle
