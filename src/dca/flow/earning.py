"""What a site earns at given prices, as a concave function of its stock.

In each attack a site with stock r serves the nodes that gain most, price less cost. It sends each
at most w × r and at most its need, and r in all. The tangent at a *level* of stock comes from this
fractional knapsack. Its last item's gain is the *rent*, which is part of the slope. Each better arc
adds its excess over the rent: times w to the slope, or times the need to the intercept, whichever
limit binds.
"""

from typing import NamedTuple

import numpy as np

from dca.flow.cells import pointers
from dca.flow.jit import helper, index, kernel
from dca.flow.state import Attacks, Priced, Routes

_END = -1

OFFER = np.dtype([("gain", "f8"), ("weight", "f8"), ("need", "f8"), ("next", "i8")])
SITE = np.dtype([("per_level", "f8"), ("shares", "f8"), ("first", "i8")])


class Ledger(NamedTuple):
    """One thread's scratch. Between attacks every site's list of offers is empty."""

    offers: np.ndarray
    sites: np.ndarray
    touched: np.ndarray


def new_ledger(nodes: int, arcs: int) -> Ledger:
    """Room for the offers along so many arcs."""
    sites = np.zeros(nodes, SITE)
    sites["first"] = _END
    return Ledger(np.zeros(arcs, OFFER), sites, np.zeros(nodes, np.int64))


@helper
def _rent(ledger: Ledger, z: int) -> float:
    """The gain at which the site's offers, best first, take all its stock."""
    site, left, rent = ledger.sites[z], 1.0, np.inf
    while left > 0 and rent > 0:
        best, share, at = 0.0, 0.0, site.first
        while at != _END:
            offer = ledger.offers[at]
            if best <= offer.gain < rent:
                share = share if offer.gain == best else 0.0
                best, share = offer.gain, share + min(offer.weight, offer.need * site.per_level)
            at = offer.next
        rent, left = best, left - share
    return rent


@kernel
def tangent_pass(
    state: Ledger,
    routes: Routes,
    attacks: Attacks,
    order: np.ndarray,
    priced: Priced,
    levels: np.ndarray,
    tangents: np.ndarray,
) -> int:
    """Add the slopes to row 0 of `tangents`, and the intercepts to row 1. Returns the work."""
    ledger, (nodes, theta, _), work = pointers(state), attacks.pairs, 0
    starts, senders, weights, costs = routes
    for z in range(len(levels)):
        ledger.sites[z].per_level = 1 / levels[z]
    for turn in range(len(order)):
        count, listed, factor = 0, 0, priced.cost_weights[turn]
        if priced.weights[turn] == 0:
            continue
        for i in range(attacks.starts[order[turn]], attacks.starts[order[turn] + 1]):
            need = np.ceil(theta[i]) if priced.whole else theta[i]
            for a in range(starts[nodes[i]], starts[nodes[i] + 1]):
                gain = priced.prices[i] - factor * costs[a]
                if gain <= 0:
                    break
                site, offer = ledger.sites[senders[a]], ledger.offers[listed]
                if site.first == _END:
                    ledger.touched[count], site.shares, count = senders[a], 0.0, count + 1
                offer.gain, offer.weight, offer.need = gain, weights[a], need
                offer.next, site.first, listed = site.first, listed, listed + 1
                site.shares += min(weights[a], need * site.per_level)
        for j in range(count):
            z = index(ledger.touched[j])
            site = ledger.sites[z]
            rent = _rent(ledger, z) if site.shares >= 1 else 0.0
            slope, intercept, at = rent, 0.0, site.first
            while at != _END:
                offer = ledger.offers[at]
                if offer.weight <= offer.need * site.per_level:
                    slope += max(0.0, offer.gain - rent) * offer.weight
                else:
                    intercept += max(0.0, offer.gain - rent) * offer.need
                at = offer.next
            tangents[0, z] += priced.weights[turn] * slope
            tangents[1, z] += priced.weights[turn] * intercept
            site.first = _END
        work += 3 * listed
    return work


@kernel
def add_prices(
    starts: np.ndarray,
    attacks: np.ndarray,
    weights: np.ndarray,
    packed: np.ndarray,
    prices: np.ndarray,
) -> None:
    """Add some attacks' prices, which stand one after another, to those of all pairs."""
    at = 0
    for turn in range(len(attacks)):
        for i in range(starts[attacks[turn]], starts[attacks[turn] + 1]):
            prices[i] += weights[turn] * packed[at]
            at += 1
