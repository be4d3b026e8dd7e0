"""The library's own words are ASCII, so they survive a pipe in any encoding."""

import ast
from pathlib import Path

import networkx as nx

import dca

SOURCE = Path(dca.__file__).parent
EXAMPLES = Path(__file__).parents[1] / "examples"
SPELLINGS = ("numerals.py", "vocabulary.py")  # which list what users write in cells


def reachable(thing, seen):
    """An object, and every object of ours that its public attributes lead to."""
    if id(thing) in seen:
        return
    seen[id(thing)] = thing
    if isinstance(thing, (tuple, list)):
        for part in thing:
            reachable(part, seen)
    if type(thing).__module__.startswith("dca.") and not isinstance(thing, str):
        for name in dir(thing):
            if not name.startswith("_") and not callable(part := getattr(thing, name)):
                reachable(part, seen)


def test_every_public_object_prints_as_ascii():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(5), threshold=2, weight=0.5), k=1)
    result = dca.solve(game, 5)
    made = [
        result,
        result.strategy.response(0),
        dca.sweep(game, 5, algorithms=["milp", "bicriteria", "greedy", "greedy-r", "relax"]),
        dca.evaluate(game, {1: 3}),
        dca.min_budget(game, 1),
        dca.frontier(game, [2, 5]),
        dca.build_program(game, 5),
        dca.solvers.get_solver("highs"),
    ]
    modules = (dca, dca.solvers, dca.datasets, dca.plotting)
    named = [getattr(module, name) for module in modules for name in module.__all__]
    seen = {}
    reachable([made, named], seen)
    kinds = {type(thing).__name__ for thing in seen.values()}
    assert {"Network", "Run", "BicriteriaResult", "Relaxation", "Guarantee", "Progress"} <= kinds
    for thing in seen.values():
        explained = hasattr(thing, "explain") and not isinstance(thing, type)
        text = f"{thing!s} {thing!r} {thing.explain() if explained else ''}"
        assert text.isascii(), text


def calls(node, *names):
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith(names)


def words(node, drawing):
    """The strings that may reach a user. In code that is `drawing`, only its messages do."""
    docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    card = isinstance(node, ast.FunctionDef) and "html" in node.name
    if docstring or card or calls(node, "re.compile", "re.sub"):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str) and not drawing:
        yield node
    drawing = drawing and not (isinstance(node, ast.Raise) or calls(node, "warn"))
    sought = node.args[:1] if calls(node, ".replace") else []
    for child in ast.iter_child_nodes(node):
        if child not in sought:
            yield from words(child, drawing)


def test_every_message_in_the_source_is_ascii():
    files = [*SOURCE.rglob("*.py"), *EXAMPLES.glob("*.py")]
    files = [file for file in files if file.name not in SPELLINGS]
    found = [
        (file.name, string.lineno, string.value)
        for file in files
        for string in words(ast.parse(file.read_bytes()), file.parent.name == "plotting")
    ]
    assert len(found) > 1000
    assert [place for place in found if not place[2].isascii()] == []
    # A script's docstring is its --help.
    assert all(file.read_bytes().isascii() for file in EXAMPLES.glob("*.py"))
