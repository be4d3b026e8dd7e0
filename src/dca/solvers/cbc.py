"""CBC: the executable that PuLP provides, run directly.

PuLP's own call cannot be stopped, reads 8 digits of each value, and drops the bound.
"""

import functools
import math
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from dca.errors import InputError, MissingDependencyError, SolverError
from dca.solvers import files
from dca.solvers.adapter import Adapter, DoubtfulAnswer, promised_bound
from dca.solvers.configuration import Log, as_call, checked_log, named_values, warn_overruled
from dca.solvers.program import Program, pass_to_highs, size
from dca.solvers.protocol import Options, Solution, SolverStatus
from dca.solvers.running import in_child, last_words, run_command, scratch_folder
from dca.solvers.watch import Listener

_QUICK_TO_WRITE = 400_000  # a larger program is written in a child, which can be killed
# As CBC's help writes them: the part in brackets may be left out.
_OVERRULED = (
    *("ratio(gap)", "allow(ablegap)", "cuto(ff)", "inc(rement)", "preprocess", "fix(ondj)"),
    *("direction", "objective(scale)", "rhs(scale)", "maxit(erations)", "import"),
    *("primalt(olerance)", "dualt(olerance)", "integert(olerance)"),
)
_COMPLAINT = re.compile(
    "no match|short match|multiple matches|unrecognized|illegal|possible options|valid range",
    re.IGNORECASE,
)
_NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"
# Each line that states a bound, with the relative error of its rounding.
_BOUNDS = (
    (re.compile(rf"Continuous objective value is {_NUMBER}"), 5e-6),
    (re.compile(rf"Cbc00(?:05|10)I .*best possible {_NUMBER}"), 5e-8),
)


@functools.cache
def executable() -> str:
    """Where PuLP's CBC is: inside PuLP 3, in a package beside PuLP 4, or else on the path."""
    import pulp

    bundled = getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", "")
    found = shutil.which(bundled) or shutil.which(pulp.COIN_CMD().path)
    if found is None:
        raise MissingDependencyError(
            "solver='cbc' needs the CBC executable, which comes with the extra dca-defense[cbc]; "
            'run pip install "pulp[cbc]", or put cbc on the PATH'
        )
    return os.path.abspath(found)


class Cbc(Adapter):
    """The CBC that PuLP finds, with your own options and a log.

    Parameters
    ----------
    options : dict or list, optional
        CBC's options, as ``{"cuts": "off"}`` or ``["cuts off"]``. Those that could make a bound
        false are overruled, with a warning.
    log : bool or path, optional
        True prints the solver's log, and a path appends it to that file.
    """

    name = "CBC"
    options: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self, options: Mapping[str, Any] | Sequence[str] | None = None, *, log: Log = False
    ) -> None:
        # A sweep's folder knows a solver by its attributes, so a plain one keeps exactly these.
        self.path: str | None = None
        self.arguments = ()
        found = executable()
        if isinstance(options, (list, tuple)) and all(isinstance(text, str) for text in options):
            options = from_commands(options)
        if given := named_values(options, "options"):
            for name, value in given.items():
                check(found, name, value)
            warn_overruled("CBC", [name for name in given if _spells(name, *_OVERRULED)])
            self.options = given
        if log := checked_log(log):
            self.log = log

    def __repr__(self) -> str:
        return as_call("Cbc", self.options, log=self.log)

    def attempt(
        self, program: Program, options: Options, listener: Listener, careful: bool
    ) -> Solution:
        with scratch_folder() as folder:
            write = functools.partial(_write, folder)
            if size(program) < _QUICK_TO_WRITE:
                write(program, options, listener, careful)
            else:
                in_child(write, program, options, listener, careful)
            if stopped := listener.poll():
                return Solution(status=stopped)
            seconds, began = listener.remaining(), time.monotonic()
            command = [self.path or executable(), "program.mps"]
            command += _arguments(program, options, seconds, careful, self.options)
            code, log = run_command(command, folder, listener, cwd=folder)
            ending, values, duals = _read(folder, program)
        listener.proved(logged_bound := _bound(log))

        # Cut short, CBC may call anything optimal or infeasible.
        if stopped := listener.poll():
            return Solution(status=stopped, values=values)
        if code < 0:  # what it wrote before it crashed is no proof
            ending = ""
            if values is not None:
                listener.found(values)
        # Its own clock can cut it short too.
        own_seconds = _own(self.options, "sec(onds)")
        late = time.monotonic() - began >= own_seconds or ending.startswith("Stopped on time")
        if late and own_seconds < seconds and code >= 0:
            return Solution(status=SolverStatus.NODE_LIMIT, values=values)
        endless = values is not None and np.abs(values).max() >= 1e20
        unbounded = any(line.startswith("Result - Linear relaxation unbounded") for line in log)
        if ending.startswith("Unbounded") or unbounded or (endless and "Optimal" in ending):
            return Solution(status=SolverStatus.UNBOUNDED)
        if ending.startswith("Optimal") and values is not None:
            if not program.integer.any():
                return Solution(status=SolverStatus.OPTIMAL, values=values, duals=duals)
            bound = float(program.cost @ values)
            # The user's options may have silenced the line that tells of a gap.
            if "gap" in ending or self.options or any(line.startswith("Cbc0011I") for line in log):
                bound = max(logged_bound, promised_bound(program, values, options.gap))
            return Solution(status=SolverStatus.OPTIMAL, values=values, bound=bound)
        if ending.startswith(("Infeasible", "Integer infeasible")):
            return Solution(status=SolverStatus.INFEASIBLE)
        if ending.startswith("Stopped on time"):
            return Solution(status=SolverStatus.TIME_LIMIT, values=values)
        if ending.startswith(("Stopped on iterations", "Stopped on solution", "Stopped on node")):
            return Solution(status=SolverStatus.NODE_LIMIT, values=values)
        raise DoubtfulAnswer(
            f"CBC ended with code {code} and no answer ({ending or last_words(log)}); "
            "check its options or try another solver"
        )


def _bound(log: list[str]) -> float:
    """The best bound that the log states. It is nowhere else."""
    best = -math.inf
    for line in log:
        for pattern, rounding in _BOUNDS:
            # 1e50 stands for "no number". A kill may cut the last line short.
            match = pattern.match(line)
            if match and line.endswith("\n") and abs(bound := float(match[1])) < 1e49:
                best = max(best, bound - rounding * abs(bound))
    return best


def _write(folder: Path, program: Program, options: Options, *_: object) -> Solution:
    """Write the input files. This has the form of a solver's run, so that a child can do it."""
    pass_to_highs(program, highs := files.writer())
    highs.writeModel(str(folder / "program.mps"))
    if options.start is not None:  # HiGHS names the columns c0, c1, ...
        lines = (f"{at} c{at} {value!r}\n" for at, value in enumerate(options.start.tolist()))
        (folder / "start.txt").write_text("Feasible - objective value 0\n" + "".join(lines))
    return Solution(status=SolverStatus.INTERRUPTED)


def _own(own: Mapping[str, Any], pattern: str) -> float:
    """The user's limit of this name, or infinity."""
    limit = math.inf
    for name, value in own.items():
        if _spells(name, pattern):
            with suppress(ValueError):
                limit = min(limit, float(value) if float(value) >= 0 else math.inf)
    return limit


def _arguments(
    program: Program, options: Options, seconds: float, careful: bool, own: Mapping[str, Any]
) -> list[str]:
    """Our defaults, then the user's options, then what this call insists on. The last one wins."""
    mixed = program.integer.any()
    # A seed of 0 would mean the time of day.
    defaults: dict[str, object] = {"randomSeed": options.seed + 1}
    firm: dict[str, object] = {"timeMode": "elapsed"}
    if (seconds := min(seconds, _own(own, "sec(onds)"))) < 1e8:
        firm["seconds"] = seconds + 0.01
    if not options.presolve:
        firm["presolve"] = "off"
    if careful:
        firm |= {"scaling": "off", "cuts": "off"}
    if options.threads is not None:
        own = {name: v for name, v in own.items() if not _spells(name, "thread(s)")}
    if mixed:
        # With its preprocessing, CBC proves false optima and false infeasibility.
        firm["preprocess"] = "off"
        # CBC divides the gap by the larger of objective and bound.
        firm |= {"ratioGap": options.gap / (1 + options.gap), "allowableGap": 0}
        firm |= {"increment": 1e-7, "integerTolerance": 1e-7}
        defaults["randomCbcSeed"] = options.seed + 1
        if options.threads is not None and options.threads > 1 and not careful:
            firm["threads"] = min(options.threads, 99)  # the hundreds select a mode
        if options.node_limit is not None:
            # Newer versions take 0 for no limit.
            firm["maxNodes"] = max(min(options.node_limit, _own(own, "maxn(odes)"), 2**31 - 1), 1)
        if options.start is not None:
            firm["mipStart"] = os.path.join(os.curdir, "start.txt")
    elif not careful:
        firm |= {"primalTolerance": 1e-9, "dualTolerance": 1e-9}
    kept = [(name, value) for name, value in own.items() if not _spells(name, *_OVERRULED)]
    # An option that sets a whole family would undo one of them that came before.
    kept.sort(key=lambda setting: not _spells(setting[0], "cuts(onoff)", "heur(isticsonoff)"))
    settings = [*defaults.items(), *kept, *firm.items()]
    words = [word for setting in settings for word in _words(*setting)]
    words.append("-solve" if mixed else "-initialSolve")
    return [*words, "-saveSolution", "answer.bin", "-solution", "answer.txt"]


def _read(folder: Path, program: Program) -> tuple[str, np.ndarray | None, np.ndarray | None]:
    """The status line, the values and the duals, as far as CBC got to write them.

    The binary file has two 32-bit counts, then doubles: the objective, the rows' activities and
    duals, and the columns' values and reduced costs.
    """
    try:
        with open(folder / "answer.txt", encoding="ascii", errors="replace") as file:
            ending = file.readline().strip()
        content = (folder / "answer.bin").read_bytes()
    except FileNotFoundError:
        return "", None, None
    kept = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    rows, columns = int.from_bytes(content[:4], sys.byteorder), len(program.cost)
    if rows != kept.sum() or len(content) != 16 * (1 + rows + columns):
        return ending, None, None
    numbers = np.frombuffer(content, offset=16)
    duals = np.zeros(len(kept))
    duals[kept] = numbers[rows : 2 * rows]
    return ending, numbers[2 * rows : 2 * rows + columns].copy(), duals


def _spells(name: str, *patterns: str) -> bool:
    """Whether CBC, which takes any abbreviation, would take `name` for one of these options."""
    name = name.lower().lstrip("-")
    return any(
        name.startswith(pattern.partition("(")[0]) and re.sub("[()]", "", pattern).startswith(name)
        for pattern in patterns
    )


def from_commands(commands: Iterable[str]) -> dict[str, str]:
    """Options in PuLP's form, such as "cuts off gomory on". An action has the value ""."""
    options: dict[str, str] = {}
    for command in commands:
        for part in re.split(r"\s+-+(?=[A-Za-z])", command.strip()):
            parts = re.findall(r"[^\s=]+", part.lstrip("-"))
            for name, value in zip_longest(parts[::2], parts[1::2], fillvalue=""):
                options.pop(name, None)  # the last mention decides the order too
                options[name] = value
    return options


def _words(name: str, value: object) -> list[str]:
    """An option as command-line arguments."""
    if isinstance(value, bool):
        value = "on" if value else "off"
    elif isinstance(value, float) and value.is_integer() and abs(value) < 2**31:
        value = int(value)
    return [f"-{name.lstrip('-')}", str(value)]


def check(executable: str, name: str, value: object) -> None:
    """Let CBC read the option, since it would go on after a wrong one."""
    fault = f"CBC does not take the option {name!a} with the value {value!a}"
    if value == "" or _spells(name, "quit", "exit", "stop", "end"):
        raise InputError(f"{fault}; pass settings with their values, such as {{'cuts': 'off'}}")
    command = [executable, *_words(name, value), "-quit"]
    try:
        said = subprocess.run(command, input=b"", capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SolverError(f"CBC failed on the option {name!a} ({error}); leave it out") from error
    for line in (said.stdout + said.stderr).decode("ascii", errors="ignore").splitlines():
        if _COMPLAINT.search(line) or line.startswith(("Unable to open", "**")):
            raise InputError(f"{fault} ({line.strip()}); correct it or leave it out")
