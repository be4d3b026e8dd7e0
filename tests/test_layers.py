"""Imports go one way, those inside functions and under TYPE_CHECKING too."""

import ast
from pathlib import Path

import networkx as nx
import pytest

SOURCE = Path(__file__).parents[1] / "src"

# A folder may import from the rows above its own, and not from those beside it.
LAYERS = [
    {"errors", "check_result"},
    {"common"},
    {"solvers", "model.arguments", "flow"},
    {"model"},
    {"proof", "programs"},
    {"engine.progress_bar", "engine.scaling", "engine.parameters"},
    {"engine.monitor"},
    {"engine.settings"},
    {"engine.presolve"},
    {"engine.plan", "engine.reasons"},
    {"engine.recourse"},
    {"engine.bounds"},
    {"engine.heuristics"},
    {"engine.tasks"},
    {"engine.problem"},
    {"engine.loop", "engine.finishing"},
    {"engine.worst_case", "engine.risk"},
    {"engine.allocating"},
    {"engine.sites"},
    {"engine.questions", "engine"},
    {"algorithms", "algorithms.export"},
    {"io", "io.saving", "datasets"},
    {"io.supply"},
    {"studies"},
    {"studies.sweeps"},
    {"plotting"},
    {"dca"},
]
LEVEL = {folder: level for level, row in enumerate(LAYERS) for folder in row}

# What `view(game)` and `parts_of(network)` give to code outside the model.
ARRAYS = {"_theta", "_alpha", "_arcs", "_ends", "_weights", "_hits"}
ARRAYS |= {"_node_data", "_edge_data", "_graph_data", "_names", "_nodes", "_index"}

PATHS = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(SOURCE.rglob("*.py"))
}
NODES = {name: list(ast.walk(ast.parse(path.read_bytes()))) for name, path in PATHS.items()}


def folder(module):
    name = ".".join(PATHS[module].relative_to(SOURCE).parts[1:-1]) or module.removeprefix("dca.")
    return module.removeprefix("dca.") if name == "engine" else name.removesuffix(".graphs")


def imports(module):
    """Each module of the package that this one imports, with the name that it takes from it."""
    for node in NODES[module]:
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name in PATHS)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for alias in node.names:
                if (inner := f"{node.module}.{alias.name}") in PATHS:
                    yield inner, ""
                elif node.module in PATHS:
                    yield node.module, alias.name


def foreign_attributes(module):
    """The owner, as written, and the name of each attribute that is not one of `self`."""
    found = [(ast.unparse(n.value), n.attr) for n in NODES[module] if isinstance(n, ast.Attribute)]
    return [(owner, name) for owner, name in found if owner != "self"]


IMPORTS = nx.DiGraph((module, other) for module in PATHS for other, _ in imports(module))
# `Network.from_pandas` and `Game.from_tables` are readers, but users find them on the classes.
# They import when called.
IMPORTS.remove_edge("dca.model.network", "dca.io.networks")
IMPORTS.remove_edge("dca.model.game", "dca.io.supply.game")


def test_no_cycle_among_files():
    assert next(nx.simple_cycles(IMPORTS), None) is None


def test_every_folder_has_a_layer():
    assert {folder(module) for module in PATHS} == set(LEVEL)


def test_folders_import_only_from_earlier_layers():
    crossing = [(a, b) for a, b in IMPORTS.edges if folder(a) != folder(b)]
    assert crossing
    assert [(a, b) for a, b in crossing if LEVEL[folder(a)] <= LEVEL[folder(b)]] == []


def test_only_the_model_touches_the_arrays_of_a_game():
    touched = [
        f"{module}: {owner}.{name}"
        for module in PATHS
        if folder(module) != "model"
        for owner, name in foreign_attributes(module)
        if name in ARRAYS or (name == "_hit" and owner.endswith("game"))
    ]
    assert touched == []


@pytest.mark.parametrize("home", ["model.arguments", "io", "io.saving"])
def test_private_names_stay_in_their_folder(home):
    used = []
    for module in (module for module in PATHS if folder(module) != home):
        taken = [(other, name) for other, name in imports(module) if folder(other) == home]
        files = {other.rpartition(".")[2] for other, name in taken if not name}
        taken += [(owner, name) for owner, name in foreign_attributes(module) if owner in files]
        used += [f"{module}: {owner}.{name}" for owner, name in taken if name.startswith("_")]
    assert used == []
