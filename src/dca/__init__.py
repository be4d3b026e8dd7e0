"""Defend a network against contagious attacks, and prove how good the defence is."""

from dca import datasets, plotting, solvers
from dca.algorithms.bicriteria import bicriteria
from dca.algorithms.budgets import min_budget, perfect_strategy
from dca.algorithms.certify import certify
from dca.algorithms.draws import draws
from dca.algorithms.evaluate import evaluate, reallocate
from dca.algorithms.export.program import build_program
from dca.algorithms.export.pulp_model import PulpModel, to_pulp
from dca.algorithms.frontier import frontier
from dca.algorithms.greedy import greedy
from dca.algorithms.relax import relax
from dca.algorithms.solve import solve
from dca.common.release import __version__ as __version__
from dca.errors import (
    DcaError,
    InputError,
    MissingDependencyError,
    SampleWarning,
    SolverError,
    SolverWarning,
    TimeLimitWarning,
    TooLargeError,
    VerificationError,
)
from dca.io.networks import read_network
from dca.io.saving.document import load, save
from dca.io.scenarios import read_scenarios
from dca.model.briefing import Briefing
from dca.model.certificate import Certificate
from dca.model.frontier import Frontier
from dca.model.game import Game
from dca.model.network import Network
from dca.model.objectives import CVaR
from dca.model.response import Response
from dca.model.result import BicriteriaResult, BudgetResult, Progress, Relaxation, Result, Status
from dca.model.strategy import Strategy
from dca.proof.verify import verify
from dca.proof.verify_bound import verify_bound
from dca.studies.baseline import baseline
from dca.studies.cascades import cascades
from dca.studies.compare import compare
from dca.studies.comparison import Comparison, CrossValidation
from dca.studies.cross_validate import cross_validate
from dca.studies.failures import failures
from dca.studies.sweeps.rows import Run, Sweep
from dca.studies.sweeps.study import sweep
from dca.studies.validate import Validation, validate

__all__ = [
    "BicriteriaResult",
    "Briefing",
    "BudgetResult",
    "CVaR",
    "Certificate",
    "Comparison",
    "CrossValidation",
    "DcaError",
    "Frontier",
    "Game",
    "InputError",
    "MissingDependencyError",
    "Network",
    "Progress",
    "PulpModel",
    "Relaxation",
    "Response",
    "Result",
    "Run",
    "SampleWarning",
    "SolverError",
    "SolverWarning",
    "Status",
    "Strategy",
    "Sweep",
    "TimeLimitWarning",
    "TooLargeError",
    "Validation",
    "VerificationError",
    "baseline",
    "bicriteria",
    "build_program",
    "cascades",
    "certify",
    "compare",
    "cross_validate",
    "datasets",
    "draws",
    "evaluate",
    "failures",
    "frontier",
    "greedy",
    "load",
    "min_budget",
    "perfect_strategy",
    "plotting",
    "read_network",
    "read_scenarios",
    "reallocate",
    "relax",
    "save",
    "solve",
    "solvers",
    "sweep",
    "to_pulp",
    "validate",
    "verify",
    "verify_bound",
]
