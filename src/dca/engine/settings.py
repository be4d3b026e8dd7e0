"""The options that `solve`, `frontier` and `min_budget` share."""

from typing import NamedTuple

from dca.common import checks
from dca.common.cores import usable_cores
from dca.errors import InputError
from dca.solvers import Solver, get_solver

DEFAULT_GAP = 1e-4


class Settings(NamedTuple):
    """How a problem is to be closed. `solve` documents each field."""

    method: str
    solver: Solver
    prune: bool
    gap: float
    seed: int
    threads: int
    polish: bool | str = False
    trusting: bool = True  # whether a solver's word may count as a bound

    def no_finer_than(self, gap: float) -> "Settings":
        """The same, for a problem whose prices cannot prove a finer gap."""
        return self._replace(gap=max(self.gap, gap))


def checked_settings(
    method: str,
    solver: object,
    prune: bool,
    gap: float,
    seed: int,
    threads: int | None,
    *more: str,
    polish: bool | str = False,
) -> Settings:
    """The user's arguments, checked. `more` are other names that the call takes for "milp"."""
    return Settings(
        method=checks.choice(method, "method", ["auto", *more, "milp"]),
        prune=checks.flag(prune, "prune"),
        gap=checks.gap(gap),
        seed=checks.count(seed, "seed"),
        threads=usable_cores() if threads is None else checks.count(threads, "threads", 1),
        solver=get_solver(solver),
        polish=checked_polish(polish),
    )


def first_aim(gap: float) -> float:
    """The gap to aim at while that is cheap: none, unless the user has asked for a rough answer."""
    return gap if gap > DEFAULT_GAP else 0.0


def checked_polish(polish: object) -> bool | str:
    """A user's `polish`."""
    if isinstance(polish, str) and polish == "thorough":
        return polish
    try:
        return checks.flag(polish, "polish")
    except InputError:
        shown = checks.shown(polish)
        raise InputError(f"polish is {shown}; pass True, False or 'thorough'") from None
