"""MILP(R) of a game as it was given, under all its rules."""

import math
from typing import Any

import numpy as np

from dca.common import checks
from dca.engine.bounds.loss_relaxation import pruning_bound
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.model import whole_units
from dca.model.allocation_set import AllocationSet
from dca.model.game import Game, check_budget, check_game, variant, view
from dca.model.objectives import WORST, Objective
from dca.model.view import GameView
from dca.programs.allocation import Built, Instance, least_loss
from dca.solvers import Program, get_solver

_SMALL, _LARGE = 0.1, 1e4  # numbers between these suit a solver's tolerances as they are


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


class GameProgram:
    """The columns r and t count in `step`s of resource, and Loss in `value_step`s.

    With a `unit`, that is the step. Otherwise both are 1, unless `rescale` finds numbers so large
    or small that a solver's absolute tolerances would decide the answer.
    """

    def __init__(self, given: GameView, rescale: bool = False) -> None:
        self.given, (self.thresholds, self.values) = given, given.hit_numbers()
        self.step = given.unit or (_step(self.thresholds) if rescale else 1.0)
        self.value_step = _step(self.values) if rescale else 1.0
        if given.unit:
            self.needs = whole_units.needed(self.thresholds, given.unit, given.partial)
            least = whole_units.reaching(given.minimum, given.unit)
        else:
            self.needs, least = self.thresholds / self.step, given.minimum / self.step
        self.allocations = AllocationSet(least, self.steps_within(given.capacity), given.unit > 0)

    def steps_within(self, limit: Any) -> Any:
        """A budget or capacity in steps."""
        return whole_units.within(limit, self.step) if self.given.unit else limit / self.step

    def build(
        self, budget: float, attacks: np.ndarray, prune: bool = False, objective: Objective = WORST
    ) -> Built:
        """The program over some attacks, in rising order. `prune` drops dominated constraints.

        Whatever the objective, Loss is at least the loss of every attack.
        """
        given, chosen = self.given, np.zeros(len(self.given.attacks), bool)
        chosen[attacks] = True
        pairs = np.repeat(chosen, np.diff(given.hits.indptr))
        needs, values = self.needs[pairs], self.values[pairs] / self.value_step
        hits = given.hits[attacks].sorted_indices()
        return least_loss(
            Instance(given.arcs, hits, needs, values, self.allocations, given.partial),
            float(self.steps_within(budget)),
            objective.weighting(given.probabilities).on(attacks),
            prune=prune,
            watched=True,
        )

    def most_useful(self, built: Built) -> np.ndarray:
        """For each node, an allowed amount that can deliver whatever any greater one can use.

        It covers the needs of all the nodes that it reaches in an attack, and each through its arc.
        """
        layout, useful = built.layout, np.zeros(built.nodes)
        full = np.ceil(self.needs) if self.given.unit else self.needs
        needs = np.where(layout.t_weight > 0, full[layout.t_into], 0.0)
        shared = np.bincount(layout.t_source, needs)[layout.t_source]
        own = np.where(layout.t_out_of >= 0, full[layout.t_out_of], 0.0)
        through = np.divide(needs, layout.t_weight, out=np.zeros(len(needs)), where=needs > 0)
        np.maximum.at(useful, layout.x_node, full)
        np.maximum.at(useful, layout.t_sender, np.maximum(shared + own, through))
        return self.allocations.clip(np.ceil(useful) if self.given.unit else useful) * self.step


def _step(numbers: np.ndarray) -> float:
    """1 for numbers that suit a solver, or else a power of two near their middle.

    A power of two scales without rounding.
    """
    positive = numbers[numbers > 0]
    if len(positive) == 0 or (positive.min() >= _SMALL and positive.max() <= _LARGE):
        return 1.0
    return 2.0 ** round((math.log2(positive.min()) + math.log2(positive.max())) / 2)
