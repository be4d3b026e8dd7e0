import gc
import signal
from contextlib import ExitStack

import pytest

from dca.engine.parameters import using


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("slow"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell's background job inherits SIGINT as ignored, and so would the tests' children."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited or signal.SIG_DFL)


@pytest.fixture
def no_finalizers():
    """For a Ctrl-C from another thread. Python drops one that lands in a finalizer of garbage."""
    gc.disable()
    yield
    gc.enable()


@pytest.fixture(params=["highs", "cbc", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.fixture
def choose():
    """Puts some of the engine's parameters in force for the rest of the test."""
    with ExitStack() as stack:
        yield lambda *parameters: stack.enter_context(using(*parameters))
