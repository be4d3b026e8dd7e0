"""MILP(R) of a game as it was given, under all its rules. It owes nothing to the engine."""

import math
from typing import Any

import numpy as np

from dca.model import whole_units
from dca.model.allocation_set import AllocationSet
from dca.model.objectives import WORST, Objective
from dca.model.view import GameView
from dca.programs.allocation import Built, Instance, least_loss

_SMALL, _LARGE = 0.1, 1e4  # numbers between these suit a solver's tolerances as they are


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
            self.least = whole_units.reaching(given.minimum, given.unit)
        else:
            self.needs, self.least = self.thresholds / self.step, given.minimum / self.step
        self.most = self.steps_within(given.capacity)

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
        allocations = AllocationSet(self.least, self.most, given.unit > 0)
        return least_loss(
            Instance(given.arcs, hits, needs, values, allocations, given.partial),
            float(self.steps_within(budget)),
            objective.weighting(given.probabilities).on(attacks),
            prune=prune,
            watched=True,
        )

    def most_useful(self, built: Built) -> np.ndarray:
        """For each node, an allowed amount that can deliver whatever any greater one can use.

        It covers the needs of all the nodes that it reaches in an attack, and each through its arc.
        """
        layout, useful = built.layout, self.least.copy()
        full = np.ceil(self.needs) if self.given.unit else self.needs
        needs = np.where(layout.t_weight > 0, full[layout.t_into], 0.0)
        shared = np.bincount(layout.t_source, needs)[layout.t_source]
        own = np.where(layout.t_out_of >= 0, full[layout.t_out_of], 0.0)
        through = np.divide(needs, layout.t_weight, out=np.zeros(len(needs)), where=needs > 0)
        np.maximum.at(useful, layout.x_node, full)
        np.maximum.at(useful, layout.t_sender, np.maximum(shared + own, through))
        return np.minimum(np.ceil(useful) if self.given.unit else useful, self.most) * self.step


def _step(numbers: np.ndarray) -> float:
    """1 for numbers that suit a solver, or else a power of two near their middle.

    A power of two scales without rounding.
    """
    positive = numbers[numbers > 0]
    if len(positive) == 0 or (positive.min() >= _SMALL and positive.max() <= _LARGE):
        return 1.0
    return 2.0 ** round((math.log2(positive.min()) + math.log2(positive.max())) / 2)
