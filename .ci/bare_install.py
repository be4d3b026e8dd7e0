"""Check an installation that has no extras: it solves and reads, and names what it lacks."""

import sys
from pathlib import Path

import dca

assert "site-packages" in dca.__file__
game = dca.Game(dca.datasets.paper("rand"), k=2)
result = dca.solve(game, 518.5)
assert (result.status, dca.verify(game, result.strategy, 518.5)) == ("optimal", 69)

Path("roads.csv").write_text("1;2;0,5\n2;3;1\n")
assert dca.read_network("roads.csv").edges_frame()["weight"].tolist() == [0.5, 1]

for extra, call in {
    "plot": lambda: dca.plotting.plot_losses(result),
    "gurobi": lambda: dca.solve(game, 518.5, solver="gurobi"),
}.items():
    try:
        call()
    except dca.MissingDependencyError as error:
        assert f"[{extra}]" in str(error), error
    else:
        sys.exit(f"a call that needs the extra {extra} ran without it")
print(sys.version.split()[0], result)
