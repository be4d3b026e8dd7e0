"""The order of the bounds, from the cheapest to the strongest."""

from dataclasses import dataclass

from dca.engine.bounds import chambolle_pock
from dca.engine.bounds.dual_function import DualFunction
from dca.engine.parameters import Parameters
from dca.engine.tasks import Tasks
from dca.engine.worst_case import benders
from dca.engine.worst_case.ascent import Ascent
from dca.engine.worst_case.branching import branching
from dca.engine.worst_case.cutoff import CutoffProblem


@dataclass(frozen=True)
class ScheduleParameters(Parameters):
    """Which bounds are tried before branching."""

    zero_loss: bool = True
    benders: bool = True
    lagrangian: bool = True
    decomposition: bool = True
    small: int = 50_000  # transfers; in a smaller game the ascent beats cuts, and is stronger


def tasks(problem: CutoffProblem) -> Tasks:
    """The tasks that raise a problem's bound."""
    game, dual = problem.game, DualFunction(problem.game)
    target, budget = problem.question(problem.upper)
    parameters, local = ScheduleParameters.get(), game.is_local(budget)
    ascends = parameters.lagrangian and chambolle_pock.suits(game, target)
    if parameters.zero_loss and not ascends:
        yield from benders.perfection(problem)
    if parameters.benders and not (ascends and (local or game.transfers.sum() <= parameters.small)):
        yield from benders.relaxation(problem)
    prices = None
    if ascends:
        ascent = Ascent(problem, dual)
        yield from ascent.tasks()
        if parameters.decomposition and local and game.allocations.plain:
            yield from ascent.by_regions()
        prices = ascent.prices
    yield from branching(problem, dual, prices)
