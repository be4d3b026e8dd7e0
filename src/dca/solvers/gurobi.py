"""Gurobi, through gurobipy."""

import math
import re
from collections.abc import Mapping
from contextlib import nullcontext
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import hint, shown
from dca.errors import InputError, SolverError
from dca.solvers.adapter import Adapter, DoubtfulAnswer
from dca.solvers.configuration import Log, as_call, checked_log, named_values, warn_overruled
from dca.solvers.gurobi_env import BEFORE_START, Borrowed, for_this_thread, library
from dca.solvers.program import Program, one_sided, whole_bounds
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.running import in_thread
from dca.solvers.watch import Listener

_STATUS = {
    2: SolverStatus.OPTIMAL,
    3: SolverStatus.INFEASIBLE,
    4: SolverStatus.UNBOUNDED,  # or infeasible
    5: SolverStatus.UNBOUNDED,
    9: SolverStatus.TIME_LIMIT,
    11: SolverStatus.INTERRUPTED,
    # The limits on iterations, nodes, solutions, the objective, work and memory.
    **dict.fromkeys((7, 8, 10, 15, 16, 17), SolverStatus.NODE_LIMIT),
}
_NO_MEMORY, _NO_LICENCE, _PAST_LICENCE, _NUMERIC = 10001, 10009, 10010, 10014
_OVERRULED = ("MIPGap", "MIPGapAbs", "Cutoff")
_LOOSEST = {"IntFeasTol": 1e-7, "FeasibilityTol": 1e-7, "OptimalityTol": 1e-6, "BarConvTol": 1e-8}
_SECRET = re.compile("secret|password|token$|accessid|isvkey", re.IGNORECASE)


class _GurobiBasis(NamedTuple):
    columns: list[int]
    constraints: list[int]


class Gurobi(Adapter):
    """Gurobi, with your own parameters, environment and a log.

    Parameters
    ----------
    params : dict, optional
        Gurobi's parameters by name, those of a licence or server included. Those that could make a
        bound false are overruled, with a warning.
    env : gurobipy.Env, optional
        A started environment to use, which is neither changed nor closed. Without it, each thread
        opens one and keeps it.
    log : bool or path, optional
        True prints the solver's log, and a path appends it to that file.
    """

    name = "Gurobi"
    params: Mapping[str, Any] = MappingProxyType({})
    _borrowed: Borrowed | None = None

    def __init__(
        self, params: Mapping[str, Any] | None = None, *, env: Any = None, log: Log = False
    ) -> None:
        gp = library()
        # Defaults stay on the class, since a sweep's folder knows a solver by its attributes.
        if given := named_values(params, "params"):
            self.params = checked(given)
            warn_overruled("Gurobi", [n for n, value in self.params.items() if overruled(n, value)])
        if env is not None:
            if not isinstance(env, gp.Env):
                raise InputError(f"env is {shown(env)}; pass a gurobipy.Env or None")
            if late := [name for name in self.params if BEFORE_START.match(name)]:
                raise InputError(f"params has {late[0]!a}, which belongs to env; set it there")
            self._borrowed, self._env_params = Borrowed(env), _changed_in(env)
        if log := checked_log(log):
            self.log = log

    @property
    def env(self) -> Any:
        """The user's environment, or None."""
        return self._borrowed and self._borrowed.env

    def __repr__(self) -> str:
        params = {name: "***" if _SECRET.search(name) else v for name, v in self.params.items()}
        env = self._borrowed and f"Env({self._env_params or ''})"
        return as_call("Gurobi", params, env=env, log=self.log)

    def attempt(
        self, program: Program, options: Options, listener: Listener, careful: bool
    ) -> Solution:
        gp = library()
        try:
            borrowed = self._borrowed
            with (
                borrowed.turn(listener) if borrowed else nullcontext(for_this_thread(self.params))
            ) as env:
                if env is None:
                    return Solution(status=listener.stopped or SolverStatus.INTERRUPTED)
                with gp.Model(env=env) as model:
                    return _run(model, program, options, listener, careful, self._prepare(model))
        except gp.GurobiError as error:
            raise refusal(error, program) from error

    def _prepare(self, model: Any) -> dict[str, Any]:
        """Set the user's parameters. Those of the output are returned, to be set last."""
        output = {"LogToConsole": 0, "OutputFlag": 0}
        if self.log or self.params.get("LogFile") or model.Params.LogFile:
            output["OutputFlag"] = 1
        elif self.params.get("OutputFlag"):
            output["LogToConsole"] = 1
        output |= {name: self.params[name] for name in output if name in self.params}
        model.setParam("OutputFlag", 0)
        model.setParam("Threads", model.Params.Threads or 1)
        for name, value in self.params.items():
            if name not in output and not BEFORE_START.match(name):
                model.setParam(name, value)
        return output


def checked(params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters in Gurobi's own spelling and types. This takes no licence."""
    gp, known, found = library(), _names(), {}
    with gp.Env(empty=True) as env:
        env.setParam("OutputFlag", 0)
        env.setParam("LogToConsole", 0)
        for raw, value in params.items():
            if raw.upper().startswith("GURO_PAR_"):  # unlisted, and given out by Gurobi's support
                found[raw] = value
                continue
            name = known.get(raw.lower().replace("_", ""))
            if name is None:
                raise InputError(
                    f"Gurobi has no parameter {raw!a}{hint(raw, known.values())}; correct it or "
                    "leave it out"
                )
            found[name] = _accepted(env, name, value)
    return dict(sorted(found.items()))


def _accepted(env: Any, name: str, value: Any) -> Any:
    kind = type(env.getParam(name))
    try:
        typed = value if kind is str else float(value)
        if kind is int:
            typed = min(typed, 2_000_000_000)  # Gurobi's "no limit"
        if kind(typed) == typed:
            env.setParam(name, kind(typed))
            return kind(typed)
        reason = "it takes text" if kind is str else "it takes a whole number"
    except (ValueError, OverflowError):
        reason = "it takes a number"
    except library().GurobiError as error:
        reason = str(error)
    given = "that value" if _SECRET.search(name) else ascii(value)
    raise InputError(
        f"Gurobi does not take {given} for the parameter {name!a} ({reason}); correct it or leave "
        "it out"
    )


def overruled(name: str, value: Any) -> bool:
    """Whether the parameter could make a claim false."""
    return name in _OVERRULED or (name in _LOOSEST and value > _LOOSEST[name])


def _names() -> dict[str, str]:
    return {name.lower(): name for name in dir(library().GRB.Param) if name[0].isupper()}


def _changed_in(env: Any) -> dict[str, Any]:
    """The environment's own settings, which tell one solver from another."""
    try:
        with library().Model(env=env) as model:
            infos = [model.getParamInfo(n) for n in _names().values() if not BEFORE_START.match(n)]
    except library().GurobiError as error:
        raise InputError(f"env cannot be used ({error}); pass a started gurobipy.Env") from error
    return {info[0]: info[2] for info in infos if info and info[2] != info[-1]}


def refusal(error: Any, program: Program) -> SolverError:
    """A GurobiError, whose own text may be empty, with its remedy."""
    if error.errno == _PAST_LICENCE:
        return SolverError(
            f"{program!r} is too large for this Gurobi licence; install a full one, or pass "
            "solver='highs', which has no size limit"
        )
    fault = f"Gurobi failed with error {error.errno} {error}".strip()
    if error.errno == _NO_LICENCE:
        return SolverError(f"{fault}; set GRB_LICENSE_FILE to a licence, or pass solver='highs'")
    kind = DoubtfulAnswer if error.errno in (_NO_MEMORY, _NUMERIC) else SolverError
    return kind(f"{fault}; try another solver")


def _run(
    model: Any,
    program: Program,
    options: Options,
    listener: Listener,
    careful: bool,
    output: Mapping[str, Any],
) -> Solution:
    mixed = bool(program.integer.any())
    lower, upper = whole_bounds(program)
    kinds = np.where(program.integer, "I", "C")
    x = model.addMVar(len(lower), lb=lower, ub=upper, obj=program.cost, vtype=kinds)
    rows, senses, limits = one_sided(program)
    if rows.size:
        model.addMConstr(program.matrix[rows], x, senses, limits)
    model.update()
    for name, value in _settings(model.Params, mixed, options, careful).items():
        model.setParam(name, value)
    if options.start is not None:
        x.Start = options.start
    known = options.basis
    if isinstance(known, _GurobiBasis) and len(known.columns) == len(lower):
        added = len(rows) - len(known.constraints)
        if added >= 0:
            model.setAttr("VBasis", model.getVars(), known.columns)
            model.setAttr("CBasis", model.getConstrs(), known.constraints + [0] * added)

    events = library().GRB.Callback

    def hear(model: Any, where: int) -> None:
        if where == events.MESSAGE:
            listener.logged(model.cbGet(events.MSG_STRING))
        elif where == events.MIPSOL:
            listener.found(np.array(model.cbGetSolution(x)))
        elif where == events.MIP:
            listener.proved(_bound(model.cbGet(events.MIP_OBJBND)))

    seconds, own_seconds = listener.remaining(), model.Params.TimeLimit
    model.setParam("TimeLimit", min(seconds, own_seconds))
    for name, value in output.items():
        model.setParam(name, value)
    heard = mixed or output["OutputFlag"]
    in_thread(lambda: model.optimize(hear if heard else None), listener, model.terminate)

    if model.Status not in _STATUS:
        raise DoubtfulAnswer(f"Gurobi ended with status {model.Status}; try another solver")
    status = _STATUS[model.Status]
    if status is SolverStatus.TIME_LIMIT and own_seconds < seconds:
        status = SolverStatus.NODE_LIMIT
    values = np.array(x.X) if model.SolCount else None
    if mixed:
        bound = _bound(getattr(model, "ObjBound", -math.inf))
        return Solution(status=status, values=values, bound=bound)
    if status is not SolverStatus.OPTIMAL:
        return Solution(status=status, values=values)
    constraints = model.getConstrs()
    duals = np.bincount(rows, model.getAttr("Pi", constraints), len(program.row_lower))
    try:
        basis = _GurobiBasis(
            model.getAttr("VBasis", model.getVars()), model.getAttr("CBasis", constraints)
        )
    except library().GurobiError:  # the barrier method without crossover leaves none
        basis = None
    return Solution(status=status, values=values, duals=duals.astype(float), basis=basis)


def _settings(own: Any, mixed: bool, options: Options, careful: bool) -> dict[str, object]:
    """What this call insists on. `own` holds the user's parameters, from wherever they came."""
    settings: dict[str, object] = {"Seed": own.Seed or options.seed}
    settings |= {"MIPGap": options.gap, "MIPGapAbs": 0.0, "Cutoff": math.inf}
    if options.threads is not None:
        settings["Threads"] = options.threads
    if options.node_limit is not None:
        settings["NodeLimit"] = min(options.node_limit, own.NodeLimit)
    if not options.presolve:
        settings |= {"Presolve": 0, "DualReductions": 0}
    if careful:
        settings["NumericFocus"] = max(2, own.NumericFocus)
    loosest = dict(_LOOSEST)
    if not mixed:
        loosest |= dict.fromkeys(("FeasibilityTol", "OptimalityTol"), 1e-6 if careful else 1e-9)
    return settings | {name: min(most, getattr(own, name)) for name, most in loosest.items()}


def _bound(number: float) -> float:
    """Gurobi writes 1e100 for infinity, and neither sign says anything that we can use."""
    return number if abs(number) < 1e99 else -math.inf
