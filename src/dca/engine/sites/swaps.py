"""A walk over sets of sites, in which one site opens, closes or moves at a time.

Every set that is tried leaves Benders cuts. The next is the untried neighbour that they think best,
so few need trying.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dca.engine.parameters import Parameters
from dca.engine.plan import Plan
from dca.engine.sites.search import SiteSearch

_PATIENCE = 30  # swaps that fail, after which the best of them is taken anyway
_MOST_WORSENING = 1.5  # of the value, by such a swap
_CANDIDATES, _TIGHT_CUTS = 60, 5  # closed nodes that are weighed, and the cuts that choose them
_SWAP_WORK = 1e5  # of choosing one


@dataclass(frozen=True)
class SwapParameters(Parameters):
    """The walk over sets of sites."""

    on: bool = True


def walk(search: SiteSearch) -> Iterator[Plan | None]:
    """From the best plan's sites. It pauses after each swap, with any new best plan."""
    game, cuts, turn = search.game, search.cuts, 1
    while (start := search.best) is not None:
        sites = game.allocations.best_sites(start.resource)
        value, point, failures = search.upper, np.append(start.resource, sites), 0
        least = np.inf, point
        if not search.has_tried(sites):
            search.visit(sites, start.resource)
        while search.best is start:
            cuts.recourse.charge(_SWAP_WORK)
            if SwapParameters.get().on and (swapped := _best_swap(search, point)) is not None:
                r, y = swapped.reshape(2, -1)
                found = search.attempt(y > 0, r, min(least[0], _MOST_WORSENING * value))
                least = (found, cuts.centre.resource) if found < least[0] else least
            failures += 1
            if failures > _PATIENCE and not game.is_convex:  # the amounts may be what is lacking
                search.allocate(sites, turn := turn + 1)
            if least[0] < value or failures > _PATIENCE:
                value, point = least if least[0] < np.inf else (value, point)
                least, failures = (np.inf, point), 0
            yield None if search.best is start else search.best


def _best_swap(search: SiteSearch, point: np.ndarray) -> np.ndarray | None:
    """The untried neighbour at which the cuts are lowest. A site that moves takes its stock."""
    allocations, (r, y) = search.game.allocations, point.reshape(2, -1)
    constants, earnings = search.cuts.model()
    heights, (slopes, intercepts) = constants - earnings @ point, np.split(earnings, 2, axis=1)
    leaving, closed = (np.flatnonzero(allocations.optional & side) for side in (y > 0, y == 0))
    usual, tight = r.sum() / max(1.0, y.sum()), heights.argsort()[-_TIGHT_CUTS:]
    gains = slopes[tight] * np.minimum(usual, allocations.high) + intercepts[tight]
    coming = closed[np.argsort(-gains.sum(axis=0)[closed], kind="stable")[:_CANDIDATES]]

    # By site that leaves and site that comes. The last of each kind is no site at all.
    without = heights[:, None] + slopes[:, leaving] * r[leaving] + intercepts[:, leaving]
    without = np.column_stack([without, heights])
    stocks = np.minimum(np.append(r[leaving], usual)[:, None], allocations.high[coming])
    gained = slopes[:, None, coming] * stocks + intercepts[:, None, coming]
    guesses = np.column_stack([(without[:, :, None] - gained).max(axis=0), without.max(axis=0)])
    if len(leaving) >= allocations.sites_left:
        guesses[-1] = np.inf
    search.cuts.recourse.charge(gained.size + earnings.size)

    for flat in np.argsort(guesses, axis=None, kind="stable")[: np.isfinite(guesses).sum()]:
        (i, j), swapped = divmod(int(flat), guesses.shape[1]), point.reshape(2, -1).copy()
        swapped[:, leaving[i : i + 1]] = 0.0
        swapped[0, coming[j : j + 1]], swapped[1, coming[j : j + 1]] = stocks[i, j : j + 1], 1.0
        if not search.has_tried(swapped[1] > 0):
            return swapped.ravel()
    return None
