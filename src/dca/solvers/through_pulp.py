"""Any PuLP solver object, under PuLP 3.3 or 4."""

import copy
import functools
import math
import os
import pickle
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
import pulp

from dca.common.warning import warn
from dca.errors import InputError, MissingDependencyError, SolverError
from dca.solvers import cbc, gurobi, gurobi_env, highs, pulp_settings
from dca.solvers.adapter import Adapter, DoubtfulAnswer, promised_bound
from dca.solvers.configuration import checked_log
from dca.solvers.program import Program, one_sided, size, whole_bounds
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.running import after_trial, in_child, in_thread
from dca.solvers.watch import Listener, box_bound, slack

_QUICK_TO_BUILD = 100_000
# PuLP's status codes. Those below -3 are new in PuLP 4.
_OPTIMAL, _INFEASIBLE, _UNBOUNDED, _TIME, _AT_GAP, _STOPPED = 1, -1, -2, -4, -7, -11
_LIMITS = (_TIME, _AT_GAP, _STOPPED, -5, -6, -8, -9)  # and memory, nodes, iterations, solutions
_CBC_NUMBERS = ("threads", "strong", "maxNodes", "randomSeed")


def adapt(solver: Any) -> Adapter:
    """The adapter for a PuLP solver object.

    Plain objects for HiGHS, Gurobi and CBC run as those solvers do, which keeps their points, true
    statuses and bounds.

    Any other ignores the call's node limits, bases and seeds. After 0.8 s it starts afresh in a
    child process, whose points an interrupt loses. A subclass, or an object with a callback or a
    Gurobi environment, stays in this process, and only its time limit ends it.
    """
    if isinstance(solver, pulp.GUROBI):
        gurobi_env.library()  # PuLP's own test would take a licence
    elif not solver.available():
        raise MissingDependencyError(
            f"solver is PuLP's {solver.name}, which is not available; install it, give its "
            "path, or pass solver='highs'"
        )
    replaced = any(map(callable, vars(solver).values()))  # a method set on the object itself
    if type(solver) in (pulp.COIN_CMD, getattr(pulp, "PULP_CBC_CMD", None)):
        return _as_cbc(solver)
    if type(solver) is pulp.HiGHS and not solver.callbackTuple and not replaced:
        return _as_highs(solver)
    if type(solver) is pulp.GUROBI and not replaced:
        return _as_gurobi(solver)
    if names := ", ".join(map(ascii, pulp_settings.doubtful(solver))):
        warn(
            f"dca cannot tell that {names} leaves the proofs of PuLP's {solver.name} true, so it "
            "takes only its points; leave that out, and pass any gap or time_limit to the call"
        )
    return PulpObject(solver)


def _as_cbc(solver: Any) -> cbc.Cbc:
    native = cbc.Cbc.__new__(cbc.Cbc)  # PuLP's path needs no other CBC to be installed
    native.path, native.log = os.path.abspath(solver.available()), _log(solver, False)
    settings, listed = solver.optionsDict, cbc.from_commands(solver.options)
    numbers = {name: settings[name] for name in _CBC_NUMBERS if settings.get(name) is not None}
    for name, value in (listed | numbers).items():
        cbc.check(native.path, name, value)
    switches = {name: bool(settings[name]) for name in ("presolve", "cuts") if name in settings}
    native.options = switches | listed | numbers  # in PuLP's order
    return native


def _as_highs(solver: Any) -> highs.Highs:
    if solver.options:
        warn(
            f"PuLP's HiGHS ignores options={solver.options!a}; pass each as a keyword, as in "
            "pulp.HiGHS(presolve='off')"
        )
    options = {}
    for name, value in ({"threads": solver.threads} | solver.optionsDict).items():
        if value is not None and name not in ("gapRel", "gapAbs", "logPath", "warmStart"):
            try:
                options[name] = highs.checked(name, value)
            except InputError as error:  # PuLP goes on without it too
                warn(str(error))
    kept = {name: value for name, value in options.items() if not highs.overruled(name, value)}
    return highs.Highs(kept, log=_log(solver, solver.msg))


def _as_gurobi(solver: Any) -> gurobi.Gurobi:
    env = None if solver.manage_env else solver.env
    given = (solver.env_options if env is None else {}) | solver.solver_params
    given = {name: value for name, value in given.items() if name != "OutputFlag"}
    params = gurobi.checked(given) if given else {}
    kept = {name: value for name, value in params.items() if not gurobi.overruled(name, value)}
    return gurobi.Gurobi(kept, env=env, log=_log(solver, solver.msg))


def _log(solver: Any, printed: object) -> bool | str:
    return checked_log(solver.optionsDict.get("logPath") or bool(printed))


class PulpObject(Adapter):
    """PuLP has no way to stop a solver, so a run that is not quick moves to a child process."""

    def __init__(self, solver: Any) -> None:
        self.solver, self.name = solver, f"PuLP's {solver.name}"

    def attempt(
        self, program: Program, options: Options, listener: Listener, careful: bool
    ) -> Solution:
        solver = copy.copy(self.solver)
        if isinstance(solver, pulp.GUROBI):  # share no model with the user or another thread
            solver.model, solver.init_gurobi = None, False
        if isinstance(solver, pulp.GUROBI) and (solver.manage_env or solver.env is None):
            try:
                solver.env = gurobi_env.for_this_thread(solver.env_options)
            except gurobi_env.library().GurobiError as error:
                raise gurobi.refusal(error, program) from error
            solver.solver_params = {
                name: value
                for name, value in (solver.env_options | solver.solver_params).items()
                if not gurobi_env.BEFORE_START.match(name)
            }
            solver.manage_env = False
        run = functools.partial(_run, solver)
        if not _travels(solver):
            return run(program, options, listener, careful)
        place = after_trial if size(program) < _QUICK_TO_BUILD else in_child
        return place(run, program, options, listener, careful)


def _travels(solver: Any) -> bool:
    """Whether a child can rebuild the object from PuLP alone, without the user's modules."""
    settings = [*vars(solver).values(), *solver.optionsDict.values()]
    if not type(solver).__module__.startswith("pulp.") or any(map(callable, settings)):
        return False
    try:
        return b"__main__" not in pickle.dumps(solver)
    except Exception:  # each library refuses in its own way
        return False


def _run(
    solver: Any, program: Program, options: Options, listener: Listener, careful: bool
) -> Solution:
    began = time.monotonic()
    problem = pulp.LpProblem("dca", pulp.LpMinimize)
    columns = fill(problem, program, listener)
    if stopped := listener.poll():
        return Solution(status=stopped)
    if options.start is not None:
        for column, value in zip(columns, options.start.tolist(), strict=True):
            column.varValue = value
    # The solver's clock starts once PuLP has built its model, and PuLP must read the point back.
    seconds, building = listener.remaining(), time.monotonic() - began
    seconds -= min(seconds / 2, 4 * building + min(0.05 * seconds, 1.0))
    believed = not pulp_settings.doubtful(solver)
    solver = pulp_settings.configured(solver, options, seconds)
    reports = []

    def work() -> None:
        try:
            reports.append(problem.solve(solver))
        except Exception as error:  # PuLP passes on whatever the solver's library raises
            if type(error).__name__ == "GurobiError":
                raise gurobi.refusal(error, program) from error
            if listener.stopped is None:
                kind = SolverError if "licen" in str(error).lower() else DoubtfulAnswer
                raise kind(
                    f"PuLP's {solver.name} failed on {program!r}: {error}; check its installation "
                    "and licence, or pass solver='highs'"
                ) from error

    began = time.monotonic()
    try:
        in_thread(work, listener)
        if not reports:
            return Solution(status=listener.stopped or SolverStatus.INTERRUPTED)
        late = time.monotonic() - began >= (solver.timeLimit or math.inf)
        # Some solvers drop a column that is in no row and costs nothing.
        values = np.array([column.varValue for column in columns], dtype=float)
        values = np.where(np.isnan(values), np.clip(0.0, *whole_bounds(program)), values)
        status = SolverStatus.TIME_LIMIT if late else SolverStatus.NODE_LIMIT
        point = Solution(status=status, values=values)
        if not believed:
            return point
        needed = promised_bound(program, values, options.gap)
        return _with_claim(point, solver, problem, reports[0], program, needed)
    finally:
        if isinstance(solver, pulp.GUROBI) and solver.model is not None:
            with suppress(Exception):
                solver.close()


def _with_claim(
    point: Solution, solver: Any, problem: Any, report: Any, program: Program, needed: float
) -> Solution:
    """The run's point, and what PuLP's report shows of it. A bound of `needed` closes the gap.

    At the time limit only a stated bound counts, since for several commands PuLP then calls any
    point optimal and the lack of one infeasible.
    """
    code, mixed = int(getattr(report, "status", report)), program.integer.any()
    if code == _OPTIMAL and getattr(problem, "sol_status", _OPTIMAL) != _OPTIMAL:
        code = _STOPPED  # PuLP 3 calls a stopped run optimal if it has a point
    if code == _TIME and solver.timeLimit is not None:
        point = replace(point, status=SolverStatus.TIME_LIMIT)
    if mixed and code in (_OPTIMAL, *_LIMITS):
        bound = _stated_bound(solver, problem, report)
        if abs(bound) < 1e20:
            closed = code in (_OPTIMAL, _AT_GAP) and bound >= needed - slack(needed) / 2
            return replace(
                point, status=SolverStatus.OPTIMAL if closed else point.status, bound=bound
            )
    if point.status is SolverStatus.TIME_LIMIT:
        return point
    if code == _OPTIMAL and not mixed:
        return replace(point, status=SolverStatus.OPTIMAL, duals=_duals(problem, program))
    at_our_gap = code == _AT_GAP and mixed and pulp_settings.ours(solver)[0]
    if code == _OPTIMAL or at_our_gap:
        return replace(point, status=SolverStatus.OPTIMAL, bound=needed)
    if code == _INFEASIBLE and box_bound(program) > -math.inf:
        return Solution(status=SolverStatus.INFEASIBLE)
    if code in (_INFEASIBLE, _UNBOUNDED):  # the adapter tells them apart
        return Solution(status=SolverStatus.UNBOUNDED)
    if code in _LIMITS:
        return point
    raise DoubtfulAnswer(
        f"PuLP's {solver.name} ended with the undefined status {code}; check its options or try "
        "another solver"
    )


def _stated_bound(solver: Any, problem: Any, report: Any) -> float:
    """The solver's own bound on a MILP. One that PuLP read from a command's log is rounded."""
    model, bound = getattr(problem, "solverModel", None), None
    if isinstance(solver, pulp.HiGHS) and model is not None:
        bound = highs.mip_bound(model)
    elif isinstance(solver, pulp.GUROBI):
        bound = getattr(model, "ObjBound", None)
    elif not isinstance(solver, pulp.LpSolver_CMD):
        bound = getattr(report, "best_bound", None)
    return -math.inf if bound is None else bound


def _duals(problem: Any, program: Program) -> np.ndarray | None:
    prices = np.array([constraint.pi for constraint in problem.constraints()], dtype=float)
    if np.isnan(prices).any():
        return None
    return np.bincount(one_sided(program)[0], prices, len(program.row_lower)).astype(float)


def expression(terms: Iterable[tuple[Any, float]]) -> Any:
    """The sum of variables times coefficients."""
    return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(list(terms))


def fill(problem: Any, program: Program, listener: Listener, named: bool = False) -> list[Any]:
    """Put the program into an empty problem, until the listener says stop, and give its variables.

    With `named`, they take the program's names.
    """

    def heeding(items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        return takewhile(lambda item: item[0] % 256 or not listener.poll(), enumerate(items))

    lower, upper = (
        [bound if math.isfinite(bound) else None for bound in side.tolist()]
        for side in whole_bounds(program)
    )
    column_names, row_names = (program.column_names, program.row_names) if named else (None, None)
    columns = [
        problem.add_variable(
            column_names[at] if column_names else f"c{at}",
            lower[at],
            upper[at],
            "Integer" if whole else "Continuous",
        )
        for at, whole in heeding(program.integer.tolist())
    ]
    if listener.stopped:
        return columns
    problem.setObjective(expression(zip(columns, program.cost.tolist(), strict=True)))
    matrix = program.matrix
    for at, (row, sense, limit) in heeding(zip(*one_sided(program), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        total = expression([(columns[j], entry) for j, entry in terms] or [(columns[0], 0.0)])
        limit = float(limit)
        problem.addConstraint(
            total <= limit if sense == "<" else total >= limit if sense == ">" else total == limit,
            row_names[row] if row_names else f"r{at}",
        )
    return columns
