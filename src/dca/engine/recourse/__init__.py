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
    """The recourse that suits a game's rules. This is the only place that chooses one."""
    in_part = divisible and game.allocations.sites is not None  # then nodes may be open in part
    kind = MinCostRecourse if in_part or game.transfer_cost is not None else GreedyRecourse
    return kind(game, monitor, threads, divisible)
