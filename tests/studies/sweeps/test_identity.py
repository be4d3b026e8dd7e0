"""A folder must notice a change in a user's function, and nothing else."""

import os
import subprocess
import sys
from types import ModuleType

import pytest

import dca
from dca.studies.sweeps.identity import digest

# Each defines `f`, and has one place for a setting.
SOURCES = [
    "def f(g, b): return b * SETTING",
    "def f(g, b, scale=SETTING): return b * scale",
    "def f(g, b, *, scale=SETTING): return b * scale",
    "SCALE = SETTING\ndef f(g, b): return [b * SCALE for _ in g]",
    "CONFIG = {'scales': [SETTING]}\ndef f(g, b): return CONFIG['scales']",
    "SCALES = [SETTING]\ndef f(g, b): SCALES.append(b); return SCALES[0]",
    "def inner(n): return inner(n - 1) if n else SETTING\ndef f(g, b): return inner(b)",
    "def make(scale): return lambda g, b: [scale for _ in g]\nf = make([SETTING])",
    "def f(g, b): return f.scale\nf.scale = SETTING",
    "import functools\n@functools.cache\ndef inner(): return SETTING\ndef f(g, b): return inner()",
    "import functools\nf = functools.partial(max, {'a', 'b', SETTING})",
    "import numpy as np\nA = np.arange(5000); A[2500] = SETTING\ndef f(g, b): return A",
    "import networkx as nx\nG = nx.path_graph(SETTING)\ndef f(g, b): return G",
    "import dca, networkx as nx\nN = dca.Network.from_networkx(nx.path_graph(3), value=SETTING)\n"
    "G = dca.Game(N, k=1)\ndef f(g, b): return G",
    "class F:\n def __call__(self, g, b): return SETTING\nf = F()",
    "class F:\n scale = SETTING\n def run(self, g, b): return self.scale\nf = F().run",
    "import dataclasses\n@dataclasses.dataclass\nclass F:\n scale: int\nf = F(SETTING)",
    "import enum\nclass E(enum.Enum):\n A = SETTING\ndef f(g, b): return E.A",
    "import types\nsettings = types.ModuleType('settings'); settings.scale = SETTING\n"
    "def f(g, b): return settings.scale",
    "import threading\nlock = threading.Lock()\ndef f(g, b):\n with lock: return SETTING",
]


@pytest.fixture
def define(monkeypatch):
    def run(source):
        module = ModuleType("study")
        monkeypatch.setitem(sys.modules, "study", module)
        exec(source, vars(module))
        return module

    return run


@pytest.mark.parametrize("source", SOURCES)
def test_a_setting_counts_wherever_it_is(define, source):
    def with_setting(number, above=""):
        return digest(define(above + source.replace("SETTING", str(number))).f)

    assert with_setting(2) == with_setting(2, above="# a comment\nunrelated = 5\n")
    assert with_setting(2) != with_setting(3)


def test_logs_and_caches_do_not_count(define):
    study = define(
        "import networkx as nx\nG = nx.path_graph(3)\nlog = []\n"
        "def f(g, b): log.append(b); return len(G.edges)\n"
        "def make(log): return lambda g, b: log.append(b)\nh = make([])"
    )
    before = digest((study.f, study.h))
    study.f(None, 1), study.h(None, 1)
    assert digest((study.f, study.h)) == before


# Each solver's name, its digest in version 1 folders, and a setting.
SOLVERS = [
    ("highs", "a87e743a314ce89d7edcfe25813ded63", "mip_pscost_minreliable"),
    ("cbc", "8eee6d9795c43e885764e994411912a9", "strongBranching"),
    ("gurobi", "5e535c71f47d1a89b0f55eca5976866e", "MIPFocus"),
]


@pytest.mark.parametrize(("name", "released", "setting"), SOLVERS)
def test_a_solver_counts_by_its_settings_alone(path, tmp_path, name, released, setting):
    try:
        named = dca.solvers.get_solver(name)
    except dca.MissingDependencyError:
        pytest.skip(f"needs {name}")
    kind = type(named)
    assert digest(named) == digest(kind(log=True)) == released
    used = kind({setting: 1}, log=tmp_path / "log")
    dca.solve(path, 5, method="milp", solver=used)
    assert digest(used) == digest(kind({setting: 1}))
    assert len({released, digest(used), digest(kind({setting: 2}))}) == 3


def test_a_gurobi_environment_counts_by_its_parameters():
    gp = pytest.importorskip("gurobipy")

    def with_focus(focus):
        with gp.Env(params={"OutputFlag": 0, "MIPFocus": focus}) as env:
            return digest(dca.solvers.Gurobi(env=env))

    assert with_focus(1) == with_focus(1) != with_focus(2)


def test_a_solver_is_the_same_in_another_process():
    options = {"mip_heuristic_effort": 0.2, "mip_detect_symmetry": False}
    code = f"import dca; print(dca.studies.sweeps.identity.digest(dca.solvers.Highs({options})))"
    other = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=other)
    assert printed.strip() == digest(dca.solvers.Highs(dict(reversed(options.items()))))
