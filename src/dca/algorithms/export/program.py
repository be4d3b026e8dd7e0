"""MILP(R) of a game as it was given, under all its rules."""

import math
from typing import Any

import numpy as np

from dca.common import checks
from dca.engine.bounds.loss_relaxation import pruning_bound
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.model import whole_units
from dca.model.allocation_set import AllocationSet, SiteRules
from dca.model.game import Game, check_budget, check_game, on_sites, variant, view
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
    losses, x is a share from 0 to 1. With `max_sites` or opening costs, the binary ``y_node``
    follows, which opens the node, and the objective is Loss plus the opening costs.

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
        presolved = PresolvedGame(_easier(game))
        bound = pruning_bound(presolved, presolved.budget_in(budget), backend, monitor).value
        attacks = np.sort(presolved.origins[presolved.above(bound)])
        floor = bound * presolved.value_unit
    built = GameProgram(view(game)).build(budget, attacks, prune)
    built.program.lower[built.nodes] = floor
    return built.named(attacks)


def _easier(game: Game) -> Game:
    """A game of all-or-nothing losses whose LP(R) is no more than this one's worst loss."""
    free = on_sites(game, np.ones(len(game.network), bool))
    # Needs that are rounded up to whole units would overstate a partial loss.
    return variant(free, unit=0.0, partial=False, transfer_cost=None) if game.partial else free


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
        most, sites = self.steps_within(given.capacity), None
        # Even a site that is free and unlimited may be closed, since a user may constrain it.
        if given.max_sites is not None or given.opening_cost.any():
            # A row for the limit gives each y a place in the program, and so a value.
            limit = len(given.nodes) if given.max_sites is None else given.max_sites
            costs = given.opening_cost / self.value_step
            sites = SiteRules(limit, costs, np.zeros(len(costs), bool))
        self.allocations = AllocationSet(least, most, given.unit > 0, sites)

    def steps_within(self, limit: Any) -> Any:
        """A budget or capacity in steps."""
        return whole_units.within(limit, self.step) if self.given.unit else limit / self.step

    def build(
        self, budget: float, attacks: np.ndarray, prune: bool = False, objective: Objective = WORST
    ) -> Built:
        """The program over some attacks, in rising order. `prune` drops dominated constraints.

        Whatever the objective, Loss is at least the loss of every attack.
        """
        return least_loss(
            self.instance(attacks),
            float(self.steps_within(budget)),
            objective.weighting(self.given.probabilities).on(attacks),
            prune=prune,
            watched=True,
        )

    def instance(self, attacks: np.ndarray) -> Instance:
        """The game in steps, with some attacks in rising order."""
        given, chosen = self.given, np.zeros(len(self.given.attacks), bool)
        chosen[attacks] = True
        pairs = np.repeat(chosen, np.diff(given.hits.indptr))
        needs, values = self.needs[pairs], self.values[pairs] / self.value_step
        hits, costs = given.hits[attacks].sorted_indices(), given.transfer_cost
        costs = None if costs is None else costs * (self.step / self.value_step)
        return Instance(given.arcs, hits, needs, values, self.allocations, given.partial, costs)

    def carriage(self, built: Built) -> np.ndarray:
        """What a step of each t costs, in the game's units."""
        layout = built.layout
        return self.given.costs_of(layout.t_sender, layout.x_node[layout.t_into]) * self.step


def _step(numbers: np.ndarray) -> float:
    """1 for numbers that suit a solver, or else a power of two near their middle.

    A power of two scales without rounding.
    """
    positive = numbers[numbers > 0]
    if len(positive) == 0 or (positive.min() >= _SMALL and positive.max() <= _LARGE):
        return 1.0
    return 2.0 ** round((math.log2(positive.min()) + math.log2(positive.max())) / 2)
