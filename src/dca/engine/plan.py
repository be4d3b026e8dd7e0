"""A strategy as the algorithms hold it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dca.common.tolerances import ROUNDING
from dca.engine import scaling
from dca.engine.presolve import PresolvedGame
from dca.model.allocation_set import within_budget
from dca.model.moves import Moves
from dca.model.response import stands
from dca.model.strategy import Strategy

LEANING_ROOM = 3 * ROUNDING  # the share by which a plan with its own `moves` may pass the budget


class Plan(NamedTuple):
    """An allocation, and for each attack the pairs that it can defend at once: the `kept`.

    In a partial game the allocation decides every response, and the plan has their `losses`.
    """

    resource: np.ndarray
    kept: np.ndarray
    loss: float
    losses: np.ndarray | None = None
    moves: Mapping[int, Moves] | None = None  # by attack, where these beat the greedy response

    @property
    def spent(self) -> float:
        """The total allocated."""
        return float(self.resource.sum())


class Candidate(NamedTuple):
    """An allocation and sets that a program could not rule out. Nothing has checked them."""

    resource: np.ndarray
    kept: np.ndarray


def make_plan(game: PresolvedGame, resource: np.ndarray, kept: np.ndarray) -> Plan:
    """A plan that owns its arrays."""
    return Plan(resource.copy(), kept.copy(), float(game.losses(kept).max()))


def partial_plan(resource: np.ndarray, losses: np.ndarray) -> Plan:
    """The same for a partial game."""
    return Plan(resource.copy(), np.empty(0, bool), float(losses.max()), losses.copy())


def losses_of(game: PresolvedGame, plan: Plan) -> np.ndarray:
    """The most that a plan loses in each attack."""
    return game.losses(plan.kept) if plan.losses is None else plan.losses


def plan_of(game: PresolvedGame, strategy: Strategy) -> Plan:
    """A strategy as a plan. Equal attacks get the response of the first."""
    given, resource = game.view, game.resource_in(strategy._resources)
    if game.partial:
        return partial_plan(resource, strategy._losses[game.origins] / game.value_unit)
    marks = 1 + stands(strategy._powers(), given.hit_numbers()[0])
    table = sparse.csr_array((marks, given.hits.indices, given.hits.indptr), given.hits.shape)
    kept = np.zeros(len(game.nodes), bool)
    if len(kept):
        kept[:] = table[np.repeat(game.origins, game.sizes), game.nodes].ravel() > 1
    return make_plan(game, resource, kept)


def plan_at_home(game: PresolvedGame, resource: np.ndarray) -> Plan:
    """The plan with this allocation and no transfers."""
    if not game.partial:
        return make_plan(game, resource, game.at_home(resource))
    losses = game.sums_of(lambda x: x.alpha * np.maximum(1 - resource[x.nodes] / x.theta, 0))
    return partial_plan(resource, losses)


def home_plan(game: PresolvedGame, budget: float) -> Plan:
    """A plan with no transfers: whole thresholds, in falling order of value per unit."""
    needs = game.home_needs * (game.home_needs <= game.allocations.high)
    resource = game.allocations.filled(game.by_ratio, needs, budget)
    return make_plan(game, resource, game.at_home(resource))


def passes_a_limit(game: PresolvedGame, plan: Plan, budget: float) -> bool:
    """Whether a plan needs a `HAIR` more than a user's budget or a capacity allows."""
    if game.partial or game.in_units:
        return False
    resource = plan.resource / (1 + ROUNDING)
    return bool(resource.sum() > game.budget_in(budget) or (resource > game.allocations.high).any())


def resources_of(game: PresolvedGame, resource: np.ndarray, budget: float) -> np.ndarray:
    """An allocation in the user's units."""
    given, resources = game.view, resource * game.resource_unit
    if game.in_units:
        return scaling.rounded(resources, 15)
    return within_budget(np.minimum(resources, given.capacity), budget, given.minimum)
