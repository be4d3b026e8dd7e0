"""The rules of thumb that a plan is held against."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.tolerances import ROUNDING
from dca.engine.heuristics.filling import exposures, filled
from dca.engine.presolve import PresolvedGame
from dca.model import whole_units
from dca.model.allocation_set import AllocationSet
from dca.model.arguments.mappings import score_array
from dca.model.game import Game, check_budget, check_game
from dca.model.network import parts_of

RULES = ("even", "degree", "exposure")


def baseline(game: Game, budget: float, rule: str | Mapping[Any, float]) -> Mapping[Any, float]:
    """An allocation by rule of thumb, within the game's minimums, capacities and unit.

    Parameters
    ----------
    game : Game
    budget : float
        It includes the minimums.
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
    if not isinstance(rule, str):
        scores = score_array(parts_of(game.network).positions, rule, RULES)
    elif checks.choice(rule, "rule", RULES) == "even":
        return game.network._by_label(_even(presolved, budget))
    else:
        scores = np.diff(given.arcs.indptr) if rule == "degree" else exposures(presolved)
    resources = filled(presolved, presolved.budget_in(budget), scores) * unit
    if not given.unit:  # the way back from internal units changes last digits
        full = np.isclose(resources, given.thresholds, rtol=ROUNDING, atol=0)
        resources = np.where(full, given.thresholds, resources)
        resources = np.clip(resources, given.minimum, given.capacity)
    return game.network._by_label(resources)


def _even(game: PresolvedGame, budget: float) -> np.ndarray:
    given = game.view
    if not given.unit:
        return AllocationSet(given.minimum, given.capacity, False).levelled(budget)
    units = min(float(whole_units.within(budget, given.unit)), whole_units.MOST_UNITS)
    return game.allocations.levelled(units) * given.unit
