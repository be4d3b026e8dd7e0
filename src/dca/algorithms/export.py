"""The paper's program, for users who want to read it or solve it elsewhere."""

import numpy as np

from dca.algorithms.game_program import GameProgram
from dca.common import checks
from dca.engine.bounds.loss_relaxation import pruning_bound
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.model.game import Game, check_budget, check_game, variant, view
from dca.solvers import Program, get_solver


def build_program(
    game: Game, budget: float, *, prune: bool = True, solver: object = "highs"
) -> Program:
    """The paper's MILP(R), under the game's rules. Its `relaxed()` is LP(R).

    Nodes and attacks appear by their positions in the network and the game: the columns are
    ``r_node``, ``Loss``, ``x_attack_node`` and ``t_attack_sender_receiver``. Amounts are the
    game's own, except that with a `unit`, r and t count whole units. With partial
    losses, x is a share from 0 to 1.

    With `prune`, the program lacks dominated attacks and constraints, and the attacks worth no
    more than the LP bound, which `solver` helps to find. Loss may not fall below that bound, so
    the optimum is still the game's.

    **The pruned program is right only as it stands.** Its bound is that of this budget, so it gives
    a wrong value once the row ``allocation_0`` is edited, and its dropped attacks can matter to
    another objective or constraint. To change the program, use `to_pulp` or ``prune=False``.

    Examples
    --------
    >>> import dca
    >>> build_program(dca.Game(dca.datasets.paper("rand"), k=2), 518.5, prune=False)
    <Program: 120,336 columns (12,372 integer), 156,302 rows, 556,066 nonzeros>
    """
    check_game(game)
    budget, prune = check_budget(game, budget), checks.flag(prune, "prune")
    backend, monitor = get_solver(solver), Monitor(None)
    monitor.prepare(game)
    floor, attacks = 0.0, np.arange(len(game.attacks))
    if prune:
        # Needs that are rounded up to whole units would overstate a partial loss.
        presolved = PresolvedGame(variant(game, unit=0.0, partial=False) if game.partial else game)
        bound = pruning_bound(presolved, presolved.budget_in(budget), backend, monitor).value
        attacks = np.sort(presolved.origins[presolved.above(bound)])
        floor = bound * presolved.value_unit
    built = GameProgram(view(game)).build(budget, attacks, prune)
    built.program.lower[built.nodes] = floor
    return built.named(attacks)
