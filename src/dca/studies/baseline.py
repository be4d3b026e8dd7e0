"""The rules of thumb that a plan is held against."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.tolerances import ROUNDING
from dca.engine import scaling
from dca.engine.heuristics.filling import exposures, filled
from dca.engine.presolve import PresolvedGame
from dca.model import whole_units
from dca.model.allocation_set import AllocationSet
from dca.model.arguments.mappings import score_array
from dca.model.game import Game, check_budget, check_game, on_sites
from dca.model.network import parts_of

RULES = ("even", "degree", "exposure")


def baseline(game: Game, budget: float, rule: str | Mapping[Any, float]) -> Mapping[Any, float]:
    """An allocation by rule of thumb, within the game's minimums, capacities, unit and sites.

    Parameters
    ----------
    game : Game
    budget : float
        It includes the minimums. If it is infinite, "even" gives the level that fills every node.
    rule : {"even", "degree", "exposure"} or mapping
        "even" gives every node the same, as far as its limits allow. The others fill thresholds
        in falling order of a score, with ties in node order: the number of arcs that leave a
        node, its expected value at stake per unit of threshold, or ``{node: score}``. A node that
        the mapping leaves out gets only its minimum.

    Notes
    -----
    Where attacks have their own thresholds, a node is filled to its largest. What a node has no
    capacity for is asked of the neighbours that can send to it, in proportion to their weights,
    and they take on that part of its exposure. What remains once all are filled is not spent.

    Under `max_sites`, the sites are the nodes with a minimum and then those with the best scores,
    which for "even" are the exposures. Among equal scores the cheaper comes first, by its opening
    cost and the expected carriage of all that it could serve. The rule then deals the budget among
    the sites. Costs play no other part, so a rule may open a site that does not pay for itself.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.star_graph(3)), k=1)
    >>> baseline(game, 2, "even")
    {0: 0.5, 1: 0.5, 2: 0.5, 3: 0.5}
    >>> baseline(game, 2, "degree")
    {0: 1.0, 1: 1.0, 2: 0.0, 3: 0.0}
    """
    check_game(game)
    budget, presolved = check_budget(game, budget), PresolvedGame(game, "none")
    given, unit = presolved.view, presolved.resource_unit
    even = isinstance(rule, str) and checks.choice(rule, "rule", RULES) == "even"
    if given.limits_sites:
        return baseline(on_sites(game, _sites(presolved, _scores(presolved, rule))), budget, rule)
    if even:
        return game.network._by_label(_even(presolved, budget))
    resources = filled(presolved, presolved.budget_in(budget), _scores(presolved, rule)) * unit
    if not given.unit:  # the way back from internal units changes last digits
        full = np.isclose(resources, given.thresholds, rtol=ROUNDING, atol=0)
        resources = np.where(full, given.thresholds, resources)
        resources = np.clip(resources, given.minimum, given.capacity)
    return game.network._by_label(resources)


def _scores(game: PresolvedGame, rule: str | Mapping[Any, float]) -> np.ndarray:
    if not isinstance(rule, str):
        return score_array(parts_of(game.original.network).positions, rule, RULES)
    return np.diff(game.view.arcs.indptr) if rule == "degree" else exposures(game)


def _sites(game: PresolvedGame, scores: np.ndarray) -> np.ndarray:
    """Whether each node is among the best that `max_sites` allows."""
    given, costs = game.view, game.view.opening_cost
    if given.transfer_cost is not None:
        chances = np.repeat(given.probabilities, np.diff(given.hits.indptr))
        demand = np.bincount(given.hits.indices, chances * given.hit_numbers()[0], len(costs))
        costs = costs + given.transfer_cost @ demand
    ranks = np.where(given.minimum > 0, np.inf, scores)
    order = np.lexsort((scaling.tidy(costs), -ranks))
    room = whole_units.within(given.capacity, given.unit) if given.unit else given.capacity
    sites = np.zeros(len(order), bool)
    sites[order[((room > 0) & (ranks > -np.inf))[order]][: given.max_sites]] = True
    return sites


def _even(game: PresolvedGame, budget: float) -> np.ndarray:
    given = game.view
    if budget == math.inf:
        level = filled(game, budget, np.zeros(game.node_count)).max() * game.resource_unit
        budget = float(np.minimum(level, given.capacity).sum())
    if not given.unit:
        return AllocationSet(given.minimum, given.capacity, False).levelled(budget)
    units = min(float(whole_units.within(budget, given.unit)), whole_units.MOST_UNITS)
    return game.allocations.levelled(units) * given.unit
