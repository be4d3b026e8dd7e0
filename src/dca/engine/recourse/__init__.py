"""The responses to a given allocation. `interface.py` says what a recourse must provide."""

from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.greedy import GreedyRecourse
from dca.engine.recourse.interface import Recourse
from dca.engine.recourse.min_cost import MinCostRecourse

__all__ = ["Recourse", "recourse_for"]


def recourse_for(
    game: PresolvedGame, monitor: Monitor, threads: int = 1, divisible: bool = False
) -> Recourse:
    """The recourse that answers an allocation under a game's rules."""
    kind = GreedyRecourse if game.transfer_cost is None else MinCostRecourse
    return kind(game, monitor, threads, divisible)
