"""HiGHS, through highspy, which is slow to import and so is imported where it is used."""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from dca.common.checks import hint
from dca.errors import InputError
from dca.solvers.adapter import Adapter, DoubtfulAnswer
from dca.solvers.configuration import Log, as_call, checked_log, named_values, warn_overruled
from dca.solvers.program import Program, pass_to_highs, size
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.running import after_trial, in_child, in_thread
from dca.solvers.watch import Listener

_STATUS = {
    "kOptimal": SolverStatus.OPTIMAL,
    "kInfeasible": SolverStatus.INFEASIBLE,
    "kObjectiveBound": SolverStatus.INFEASIBLE,
    "kUnbounded": SolverStatus.UNBOUNDED,
    "kUnboundedOrInfeasible": SolverStatus.UNBOUNDED,
    "kTimeLimit": SolverStatus.TIME_LIMIT,
    "kSolutionLimit": SolverStatus.NODE_LIMIT,
    "kIterationLimit": SolverStatus.NODE_LIMIT,
    "kMemoryLimit": SolverStatus.NODE_LIMIT,
    "kObjectiveTarget": SolverStatus.NODE_LIMIT,
    "kInterrupt": SolverStatus.INTERRUPTED,
}
# Heuristics, strong branching and restarts took most of the time of a refutation.
_REFUTING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}
# These change the program, or what "optimal" and "infeasible" mean.
_OVERRULED = (
    *("mip_rel_gap", "mip_abs_gap", "objective_bound", "solve_relaxation"),
    *("infinite_bound", "infinite_cost", "small_matrix_value"),
    *("user_bound_scale", "user_cost_scale", "user_objective_scale"),
)
_LOOSEST_TOLERANCE = 1e-7
# HiGHS hears no request to stop in presolve or in a MILP's root LP. Below the first size those are
# short. Below the second it still keeps a short time limit.
_MIXED_SIZES = (20_000, 300_000)
_LINEAR_SIZES = (500_000, 500_000)


class _HighsBasis(NamedTuple):
    """Status codes as plain integers, which can travel to a child process."""

    columns: list[int]
    rows: list[int]


class Highs(Adapter):
    """HiGHS, with your own options and a log.

    Parameters
    ----------
    options : dict, optional
        HiGHS's options by name. Those that could make a bound false are overruled, with a warning.
    log : bool or path, optional
        True prints the solver's log, and a path appends it to that file.

    Examples
    --------
    >>> Highs({"mip_heuristic_effort": 0.2})
    Highs({'mip_heuristic_effort': 0.2})
    """

    name = "HiGHS"
    options: Mapping[str, Any] = MappingProxyType({})

    def __init__(self, options: Mapping[str, Any] | None = None, *, log: Log = False) -> None:
        # Defaults stay on the class, since a sweep's folder knows a solver by its attributes.
        if given := named_values(options, "options"):
            self.options = {name: checked(name, value) for name, value in given.items()}
            warn_overruled("HiGHS", [name for name in given if overruled(name, given[name])])
        if log := checked_log(log):
            self.log = log

    def __repr__(self) -> str:
        return as_call("Highs", self.options, log=self.log)

    def attempt(
        self, program: Program, options: Options, listener: Listener, careful: bool
    ) -> Solution:
        own = {name: value for name, value in self.options.items() if not overruled(name, value)}
        work = functools.partial(_run, own, bool(self.log))
        heedful, brief = _MIXED_SIZES if program.integer.any() else _LINEAR_SIZES
        if size(program) < heedful:
            return work(program, options, listener, careful)
        place = after_trial if size(program) < brief else in_child
        return place(work, program, options, listener, careful)


def _silent() -> Any:
    import highspy

    highs = highspy._Highs()  # type: ignore[attr-defined]
    highs.setOptionValue("output_flag", False)
    return highs


def checked(name: str, value: Any) -> Any:
    """The value in the type that HiGHS wants for this option, once HiGHS has accepted it."""
    import highspy

    highs = _silent()
    status, default = highs.getOptionValue(name)
    if status != highspy.HighsStatus.kOk:
        known = [word for word in dir(highspy.HighsOptions) if not word.startswith("_")]
        raise InputError(
            f"HiGHS has no option {name!a}{hint(name, known)}; correct it or leave it out"
        )
    kind = type(default)
    try:
        typed = value
        if kind is str and isinstance(value, bool):
            typed = "on" if value else "off"
        elif kind is not str and not (kind is bool and isinstance(value, str)):
            typed = kind(value)
        exact = isinstance(value, str) or isinstance(typed, str) or typed == value
        highs.setOptionValue("log_to_console", False)
        if exact and highs.setOptionValue(name, typed) == highspy.HighsStatus.kOk:
            return typed
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"HiGHS does not take {value!a} for the option {name!a}; pass a value in its range, such "
        f"as the default, {default!a}"
    )


def overruled(name: str, value: Any) -> bool:
    """Whether the option could make a claim false."""
    return name in _OVERRULED or (name.endswith("tolerance") and float(value) > _LOOSEST_TOLERANCE)


def load(program: Program) -> Any:
    """A silent HiGHS instance that holds the program."""
    if not pass_to_highs(program, highs := _silent()):
        raise DoubtfulAnswer(f"HiGHS refused {program!r}; scale its numbers nearer to 1")
    return highs


def _run(
    own: dict[str, Any],
    log: bool,
    program: Program,
    options: Options,
    listener: Listener,
    careful: bool,
) -> Solution:
    """Solve in this process, with the user's `own` options."""
    import highspy

    highs = load(program)
    mixed = bool(program.integer.any())
    _listen(highs, listener, mixed, log)
    if log or own.get("log_file"):
        own = {"log_to_console": False, "output_flag": True} | own
    for name, value in _settings(program, options, careful, own).items():
        highs.setOptionValue(name, value)
    if options.start is not None:
        start = highspy.HighsSolution()
        start.col_value = options.start
        highs.setSolution(start)
    if isinstance(options.basis, _HighsBasis):
        _set_basis(highs, program, options.basis)
    seconds, own_seconds = listener.remaining(), own.get("time_limit", math.inf)
    highs.setOptionValue("time_limit", min(seconds, own_seconds))
    # HiGHS fixes its thread count for each calling thread, so a new thread also keeps our count
    # apart from the user's own use of highspy.
    in_thread(highs.run, listener)
    answer = _answer(highs, mixed)
    if answer.status is SolverStatus.TIME_LIMIT and own_seconds < seconds:
        return replace(answer, status=SolverStatus.NODE_LIMIT)
    return answer


def _settings(
    program: Program, options: Options, careful: bool, own: Mapping[str, Any]
) -> dict[str, Any]:
    """Our defaults, then the user's options, then what this call insists on."""
    defaults: dict[str, Any] = {"threads": 1, "random_seed": options.seed}
    firm: dict[str, Any] = {}
    if options.threads is not None:
        firm["threads"] = options.threads
    if not options.presolve:
        firm["presolve"] = "off"
    if program.integer.any():
        firm |= {"mip_rel_gap": options.gap, "mip_abs_gap": 0.0}
        defaults["mip_feasibility_tolerance"] = 1e-7
        if options.refute:
            defaults |= _REFUTING
        if options.node_limit is not None:
            firm["mip_max_nodes"] = min(options.node_limit, own.get("mip_max_nodes", 2**31 - 1))
    elif not careful:
        for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
            firm[name] = min(1e-9, own.get(name, 1e-9))
    return defaults | dict(own) | firm


def _set_basis(highs: Any, program: Program, known: _HighsBasis) -> None:
    import highspy

    statuses = [highspy.HighsBasisStatus(code) for code in range(5)]
    rows, columns = program.matrix.shape
    if len(known.columns) == columns and len(known.rows) <= rows:
        added = [highspy.HighsBasisStatus.kBasic] * (rows - len(known.rows))
        basis = highspy.HighsBasis()
        basis.col_status = [statuses[code] for code in known.columns]
        basis.row_status = [statuses[code] for code in known.rows] + added
        highs.setBasis(basis)


def _listen(highs: Any, listener: Listener, mixed: bool, log: bool) -> None:
    import highspy

    events = highspy.cb.HighsCallbackType
    improving, logging = int(events.kCallbackMipImprovingSolution), int(events.kCallbackLogging)

    def hear(event: int, message: str, news: Any, reply: Any, data: object) -> None:
        if int(event) == logging:
            listener.logged(message)
            return
        if int(event) == improving:
            listener.found(np.array(news.mip_solution))
            return
        if mixed:
            listener.proved(news.mip_dual_bound)
        if listener.stopped is not None:
            reply.user_interrupt = True

    highs.setCallback(hear, None)
    if log:
        highs.startCallback(events.kCallbackLogging)
    if mixed:
        highs.startCallback(events.kCallbackMipImprovingSolution)
        highs.startCallback(events.kCallbackMipInterrupt)
    else:
        highs.startCallback(events.kCallbackSimplexInterrupt)
        highs.startCallback(events.kCallbackIpmInterrupt)


def _answer(highs: Any, mixed: bool) -> Solution:
    ending = highs.getModelStatus()
    if ending.name not in _STATUS:
        raise DoubtfulAnswer(
            f"HiGHS ended with {highs.modelStatusToString(ending)!r}; try another solver"
        )
    status = _STATUS[ending.name]
    found = highs.getSolution()
    values = np.array(found.col_value) if found.value_valid else None
    if mixed:
        return Solution(status=status, values=values, bound=mip_bound(highs))
    if status is not SolverStatus.OPTIMAL:
        return Solution(status=status, values=values)
    basis = highs.getBasis()
    return Solution(
        status=status,
        values=values,
        duals=np.array(found.row_dual),
        basis=_HighsBasis(list(map(int, basis.col_status)), list(map(int, basis.row_status)))
        if basis.valid
        else None,
    )


def mip_bound(highs: Any) -> float:
    """The bound of a finished run. HiGHS's is a leftover 0 if the search never began."""
    info = highs.getInfo()
    return info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
