import os
import tempfile
import threading
import warnings

import psutil
import pulp
import pytest
from solvers import samples

from dca.solvers import get_solver


def build(name):
    if "gurobi" in name.lower():
        pytest.importorskip("gurobipy")
    if not name.startswith("pulp."):
        return get_solver(name)
    if name == "pulp.CBC":
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return get_solver(getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)(msg=False))
    kind = getattr(pulp, name.split(".")[1])
    if name.endswith(".subclass"):  # which goes through PuLP
        kind = getattr(samples, f"Own{kind.__name__}")
    return get_solver(kind(msg=False))


@pytest.fixture(params=["highs", "cbc", "gurobi", "pulp.HiGHS.subclass", "pulp.GUROBI.subclass"])
def solver(request):
    return build(request.param)


@pytest.fixture(autouse=True)
def nothing_left_behind(tmp_path_factory, monkeypatch):
    """No test leaves a thread, process or file, and all run with a space in the temp folder."""
    folder = tmp_path_factory.mktemp("scratch") / "with space"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    yield
    assert set(threading.enumerate()) <= threads
    assert set(psutil.Process().children()) <= children
    assert os.listdir(folder) == []
