"""The settings of a solver that runs through PuLP, and when its claims are believed.

The user's settings pass through, and ours come last. PuLP may say "optimal" or "infeasible" of a
run that a gap, a cutoff or a limit has ended, and each solver has its own names for those. So the
rule lists what is safe: a claim is believed only if every setting of the user's is one that we set
after it, or one that only steers the search or the log.
"""

import copy
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pulp

from dca.solvers.gurobi_env import BEFORE_START
from dca.solvers.protocol import Options

_HARMLESS = re.compile(
    r"cuts|gomory|separating/|heur|branch|strong|method|focus|emphasis|symmetry|seed|thread"
    r"|parallel|(?<!--)presol|^-*log|output|display|verb"  # a flag --presolve would outrank ours
    r"|^(gaprel|gapabs|warmstart|timemode|duals|on|off|true|false|[-+]?[.\d]+(e[-+]?\d+)?)$"
)
_TABLES = ("optionsDict", "options", "solver_params", "solverParams", "solverparams", "env_options")
_READ_UNASKED = {"GUROBI_CMD": "gurobi.env", "SCIP_CMD": "scip.set"}


def is_a(solver: Any, *names: str) -> bool:
    """Whether the object is of one of these classes, which this PuLP may lack."""
    return isinstance(solver, tuple(getattr(pulp, name) for name in names if hasattr(pulp, name)))


def ours(solver: Any, gap: float = 0.0) -> tuple[Any, Any]:
    """In the solver's own words, the settings for this gap and those that switch presolve off."""
    gurobi = {"MIPGap": gap, "MIPGapAbs": 0.0, "Cutoff": 1e100}
    scip = [f"limits/gap={gap}", "limits/absgap=0"], ["presolving/maxrounds=0"]
    known: dict[str, tuple[Any, Any]] = {
        "HiGHS": ({"mip_rel_gap": gap, "mip_abs_gap": 0.0}, {"presolve": "off"}),
        "HiGHS_CMD": ([f"mip_rel_gap={gap}", "mip_abs_gap=0"], ["presolve=off"]),
        "GUROBI": (gurobi, {"Presolve": 0, "DualReductions": 0}),
        "GUROBI_CMD": (list(gurobi.items()), [("Presolve", 0)]),
        "COIN_CMD": ([f"ratio {gap}", "allow 0"], ["presolve off", "preprocess off"]),
        "GLPK_CMD": (["--mipgap", "0"], ["--nopresol", "--nointopt"]),
        "SCIP_CMD": scip,
        "FSCIP_CMD": scip,
        "SCIP_PY": (["limits/gap", gap, "limits/absgap", 0.0], ["presolving/maxrounds", 0]),
        "CPLEX_CMD": (
            [f"set mip tolerances mipgap {gap}", "set mip tolerances absmipgap 0"],
            ["set preprocessing presolve n"],
        ),
        "CPLEX_PY": ({}, {"preprocessing.presolve": 0}),
    }
    return next((pair for name, pair in known.items() if is_a(solver, name)), ([], []))


def doubtful(solver: Any) -> list[str]:
    """The user's settings that keep the solver's claims from being believed."""
    tables = [getattr(solver, table, None) or () for table in _TABLES]
    for name, file in _READ_UNASKED.items():
        if is_a(solver, name) and Path(file).is_file():
            tables.append(re.sub("#.*", "", Path(file).read_text("ascii", "ignore")).splitlines())
    set_last = {word.lower() for table in ours(solver) for word in _words(table)}
    return [
        word
        for table in tables
        for word in _words(table)
        if not (word.lower() in set_last or _HARMLESS.search(word.lower()) or _is_licence(word))
    ]


def configured(solver: Any, options: Options, seconds: float) -> Any:
    """A copy with the call's time limit, gap, presolve, threads and start."""
    solver = copy.copy(solver)
    solver.mip, solver.optionsDict = True, dict(solver.optionsDict)
    command = isinstance(solver, pulp.LpSolver_CMD)
    if command:
        solver.setTmpDir()  # in a child, the folder that is cleared even after a kill
    if seconds == math.inf:
        solver.timeLimit = None
    else:  # some commands take only whole seconds
        solver.timeLimit = max(1, int(seconds)) if command else max(seconds, 1e-3)

    gap = max(options.gap, 1e-9)  # PuLP takes 0 for "not given"
    if is_a(solver, "COIN_CMD"):  # which divides by the larger of objective and bound
        gap /= 1 + gap
    keywords = vars(solver) if hasattr(solver, "gapRel") else solver.optionsDict
    keywords["gapRel"] = gap
    if "gapAbs" in keywords:
        keywords["gapAbs"] = 0.0
    if options.threads is not None and is_a(solver, "GUROBI"):
        _set_last(solver, {"Threads": options.threads})
    elif options.threads is not None:
        keywords["threads"] = options.threads
    if "warmStart" in solver.optionsDict:
        solver.optionsDict["warmStart"] = options.start is not None

    gaps, no_presolve = ours(solver, gap)
    _set_last(solver, gaps)
    if not options.presolve:
        _set_last(solver, no_presolve)
    return solver


def _set_last(solver: Any, settings: Any) -> None:
    """Add settings to a new table, so that the user's stays as it was."""
    if isinstance(settings, dict):
        table = "solver_params" if hasattr(solver, "solver_params") else "optionsDict"
        kept = {name: v for name, v in getattr(solver, table).items() if name not in settings}
        setattr(solver, table, kept | settings)
    elif settings:
        solver.options = [*solver.options, *settings]


def _words(table: Any) -> Iterator[str]:
    """The name of each setting, or all its words where names and values share one string."""
    for entry in table:
        if not isinstance(table, dict) or table[entry] is not None:
            name = entry[0] if isinstance(entry, (tuple, list)) else entry
            yield from re.findall(r"[^\s=]+", str(name))


def _is_licence(word: str) -> bool:
    return bool(BEFORE_START.match(word)) and "limit" not in word.lower()
