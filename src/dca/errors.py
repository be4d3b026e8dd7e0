"""The errors and warnings that `dca` raises."""

import importlib
from types import ModuleType


class DcaError(Exception):
    """The base of every error that `dca` raises on purpose."""


class InputError(DcaError, ValueError):
    """An argument or a file is wrong. The message names the fault and the remedy."""


class TooLargeError(InputError):
    """A game, program or file would not fit in memory, so it was not built."""


class VerificationError(InputError):
    """A strategy breaks a rule of the game."""


class SolverError(DcaError, RuntimeError):
    """A solver failed, or its licence does not cover the program."""


class MissingDependencyError(DcaError, ImportError):
    """A call needs an optional package that is not installed."""


class TimeLimitWarning(UserWarning):
    """The default time limit ended a run before its proof."""


class SolverWarning(UserWarning):
    """A solver crashed or contradicted itself, and the run went on by another way."""


class SampleWarning(UserWarning):
    """The attacks are not fresh, so there are no intervals, or so few that they are wide."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingDependencyError(
            f"{purpose} needs {package}, which comes with the extra dca-defense[{extra}]; "
            f'run pip install ".[{extra}]" in a clone of dca, or pip install {package}'
        ) from error
