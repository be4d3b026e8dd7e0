"""Presolve: a game as the kernels see it."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from scipy import sparse

from dca.common.stretches import stretches
from dca.common.tolerances import NOISE, PRECISION
from dca.engine import scaling
from dca.flow.state import Attacks, Pairs, new_flow
from dca.model import whole_units
from dca.model.allocation_set import AllocationSet, SiteRules
from dca.model.game import Game, on_sites, view
from dca.model.view import GameView, entries_at
from dca.programs.allocation import Instance

_THRESHOLD_STEPS = 100  # thresholds count as whole only on a step this coarse, which solvers like
_CHEAP_SHARE = 0.25  # of the arcs into a node: about so many are cheap enough to be looked at
_LOCAL_SHARE = 0.2  # below this share of the budget for each attack, annealing beats projection
# With more units than this, solvers cannot tell whole numbers apart, and prove false bounds. Their
# programs keep amounts continuous, and their word does not count.
_MOST_UNITS = 1e6


class PresolvedGame:
    """A game in internal units, with only the attacks and nodes that can decide the loss.

    A *pair* is an attack and a node that has a positive threshold and value in it. `nodes`, `theta`
    and `alpha` have an entry for each pair. The attacks come in falling order of value. `origins`
    gives their positions in the game, and `cover` maps each of the game's attacks to the one whose
    response it can copy.

    `kinds` has the hits of all the game's attacks, with a column for each of the `distinct`
    combinations of node, threshold and value.

    `drop` says which attacks go: those whose pairs lie inside another's, which cannot be the worst;
    those that equal another; or none. With `only`, the game's other attacks are ignored.

    With a unit, `theta` is in whole units, but a `partial` game keeps a threshold's last fraction.
    A game is `countless` if a threshold has more units than a solver can count.
    """

    def __init__(
        self,
        game: Game,
        drop: Literal["dominated", "equal", "none"] = "dominated",
        only: int | None = None,
    ) -> None:
        self.original, self.view, self.drop = game, view(game), drop
        self.arcs, self.node_count = self.view.arcs, len(game.network)
        self.partial = self.view.partial
        self.in_units = self.view.unit > 0  # whether every amount is a whole number
        self.is_convex = self.partial and not self.in_units  # once its sites are chosen
        self.kinds, distinct = _distinct_numbers(self.view)
        self._scale(distinct)
        nodes, theta, alpha = self.distinct
        self.lenience, costs = self.allocations.lenience, self.view.transfer_cost
        rate = self.resource_unit / self.value_unit
        self.share_scanned = 1.0 if costs is None else _CHEAP_SHARE  # of the arcs, in a pass
        self.transfer_cost = None if costs is None else costs * rate
        self.flow = new_flow(self.arcs, np.bincount(nodes, theta, self.node_count) > 0)
        self.flow.limit(self.allocations.low, self.allocations.high, self.in_units)

        counts = alpha > 0
        self.mean_threshold = float(theta[counts].mean()) if counts.any() else 1.0
        ratio = np.divide(alpha, theta, out=np.zeros(len(nodes)), where=counts)
        # Among equals the large go first, which leaves the small to fill the gaps.
        by_ratio = np.lexsort((-theta, -scaling.tidy(ratio)))
        self._rank, by_ratio = np.argsort(by_ratio), by_ratio[: counts.sum()]

        considered = self.kinds if only is None else self.kinds[[only]].sorted_indices()
        covers = _COVERS[drop](considered if counts.all() else considered[:, counts])
        origins = np.flatnonzero(covers == np.arange(len(covers)))
        ranked = considered[origins][:, by_ratio].tocsc()
        totals = ranked @ alpha[by_ratio]
        order = np.argsort(-totals, kind="stable")
        ranked = ranked.tocsr()[order]
        self.origins, self.totals = origins[order], totals[order]
        pairs = self.distinct.take(by_ratio).take(ranked.indices)
        self.attacks = Attacks(ranked.indptr.astype(np.int64), pairs)
        self.nodes, self.theta, self.alpha = pairs
        self.sizes = np.diff(self.attacks.starts)
        numbering = np.empty(len(covers), np.int64)
        numbering[self.origins] = np.arange(len(order))
        self.cover = numbering[covers]
        self.weights = np.bincount(self.cover, self.view.probabilities if only is None else None)

    def _scale(self, distinct: Pairs) -> None:
        given, (nodes, theta, alpha) = self.view, distinct
        values = alpha * (theta > 0)
        alpha, self.value_unit, whole = scaling.scaled(values)
        self.whole = whole and not self.partial  # whether every loss is a whole number
        self.exact_values = not np.fmod(values, self.value_unit).any()  # decimals are not
        if unit := given.unit:
            theta = whole_units.needed(theta, unit, self.partial)
            self.resource_unit, self.whole_thresholds = unit, not (theta % 1).any()
        else:
            tidied, self.resource_unit, self.whole_thresholds = scaling.scaled(
                theta, _THRESHOLD_STEPS
            )
            theta = theta / self.resource_unit if self.partial else tidied
        self.allocations = self._allocations()
        self.distinct = Pairs(nodes, theta, alpha)
        self.countless = self.in_units and theta.max(initial=0) > _MOST_UNITS

    def _allocations(self) -> AllocationSet:
        given, unit = self.view, self.resource_unit
        if self.in_units:
            low = whole_units.reaching(given.minimum, unit)
            high = whole_units.within(given.capacity, unit)
        else:
            low, high = (self._tidy(limit / unit) for limit in (given.minimum, given.capacity))
        return AllocationSet(low, high, self.in_units, SiteRules.of(given, self.value_unit))

    def limited_as(self, game: Game) -> "PresolvedGame":
        """The same pairs, for a variant that differs only in what may be held. Plans suit both."""
        twin = copy(self)
        vars(twin).pop("ample", None)
        twin.original, twin.view, twin.flow = game, view(game), self.flow.fork()
        twin.allocations = allocations = twin._allocations()
        twin.flow.limit(allocations.low, allocations.high, self.in_units)
        return twin

    def on_sites(self, sites: np.ndarray) -> "PresolvedGame":
        """The game once these sites are chosen. One without rules for sites stays as it is."""
        if self.allocations.sites is None:
            return self
        return self.limited_as(on_sites(self.original, sites))

    def _tidy(self, amounts: np.ndarray) -> np.ndarray:
        """A small partial loss is a difference of large amounts, so it needs all their digits."""
        return amounts if self.partial else scaling.tidy(amounts)

    def pairs(self, attack: int) -> Pairs:
        """The pairs of one attack."""
        return self.attacks.pairs.take(self.attacks.of(attack))

    def attack_of(self, pairs: Any) -> Any:
        """The attack of each of these pairs, which are given by their indices."""
        return np.searchsorted(self.attacks.starts, pairs, side="right") - 1

    def needy(self, attack: int) -> Pairs:
        """All nodes with a threshold in one of the game's attacks, in the order of its pairs."""
        kinds = self.kinds.indices[self.kinds.indptr[attack] : self.kinds.indptr[attack + 1]]
        kinds = kinds[self.distinct.theta[kinds] > 0]
        return self.distinct.take(kinds[np.argsort(self._rank[kinds])])

    def all_needy(self, attacks: np.ndarray) -> Attacks:
        """`needy`, for several of the game's attacks."""
        starts = self.kinds.indptr
        sizes = starts[attacks + 1] - starts[attacks]
        kinds = self.kinds.indices[ranges(starts[attacks], sizes)]
        needy = self.distinct.theta[kinds] > 0
        kinds, owners = kinds[needy], np.repeat(np.arange(len(attacks)), sizes)[needy]
        kinds = kinds[np.argsort(owners * len(self._rank) + self._rank[kinds])]
        return Attacks(owners.searchsorted(np.arange(len(attacks) + 1)), self.distinct.take(kinds))

    @cached_property
    def first_equal(self) -> np.ndarray:
        """For each of the game's attacks, the first on the same nodes with the same numbers."""
        return _first_equal(self.kinds)

    def pairs_of(self, attacks: np.ndarray) -> np.ndarray:
        """The indices of these attacks' pairs."""
        return ranges(self.attacks.starts[attacks], self.sizes[attacks])

    def hits(self, attacks: np.ndarray, chosen: np.ndarray | None = None) -> sparse.csr_array:
        """The pairs of some attacks, or the `chosen` among them, as a matrix with sorted rows.

        Each entry is one more than the pair's index.
        """
        entries = np.arange(1, len(self.nodes) + 1) * (True if chosen is None else chosen)
        shape = len(self.totals), self.node_count
        matrix = sparse.csr_array((entries, self.nodes, self.attacks.starts), shape)[attacks]
        matrix.eliminate_zeros()
        return matrix.sorted_indices()

    def instance(self, hits: sparse.csr_array) -> Instance:
        """The numbers of a program over some `hits`."""
        theta = self.theta[hits.data - 1]
        alpha = self.alpha[hits.data - 1]
        allocations = self.allocations
        whole = bool(allocations.whole and theta.max(initial=0) <= _MOST_UNITS)
        allocations = replace(allocations, whole=whole)
        return Instance(
            self.arcs, hits, theta, alpha, allocations, self.partial, self.transfer_cost
        )

    def above(self, target: float) -> np.ndarray:
        """The attacks that are worth more than `target`."""
        return np.arange(np.count_nonzero(self.totals > target))

    def sums(self, numbers: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """For each attack, the sum of the pairs' `numbers`, or of the `chosen` pairs'."""
        sums, filled = np.zeros(len(self.sizes)), self.sizes > 0
        numbers = numbers if chosen is None else numbers * chosen
        sums[filled] = np.add.reduceat(numbers, self.attacks.starts[:-1][filled], dtype=float)
        return sums

    def sums_of(self, numbers: Callable[[Pairs], np.ndarray]) -> np.ndarray:
        """`sums` of a function of the pairs, which gets a few at a time to spare memory."""
        sums, starts = np.zeros(len(self.sizes)), self.attacks.starts
        for block in stretches(starts):
            filled, first = block.start + np.flatnonzero(self.sizes[block]), starts[block.start]
            found = numbers(self.attacks.pairs.take(slice(first, starts[block.stop])))
            sums[filled] = np.add.reduceat(found, starts[filled] - first, dtype=float)
        return sums

    def losses(self, kept: np.ndarray) -> np.ndarray:
        """For each attack, the value of the pairs that are not `kept`."""
        return self.sums(self.alpha, ~kept)

    @cached_property
    def costs(self) -> np.ndarray:
        """The total threshold of each attack."""
        return self.sums(self.theta)

    @cached_property
    def weighted_values(self) -> np.ndarray:
        """Each pair's value times its attack's probability."""
        return np.repeat(self.weights, self.sizes) * self.alpha

    @cached_property
    def degrees(self) -> np.ndarray:
        """How many arcs lead into each node."""
        return np.bincount(self.arcs.indices, minlength=self.node_count).astype(np.int32)

    @cached_property
    def transfers(self) -> np.ndarray:
        """How many transfer variables each attack has in the paper's program."""
        return self.sums_of(lambda pairs: self.degrees[pairs.nodes])

    @cached_property
    def inward(self) -> sparse.csc_array:
        """The arcs, by receiver."""
        return self.arcs.tocsc()

    @property
    def arcs_in_turn(self) -> np.ndarray:
        """The flow's arcs, with the senders that few others want first, which spares rerouting."""
        return self.flow.arcs[self._turns]

    @cached_property
    def _turns(self) -> np.ndarray:
        arcs = self.flow.arcs
        wanted = np.bincount(arcs["sender"], arcs["weight"])[arcs["sender"]]
        return np.lexsort((wanted, arcs["sender"] != arcs["receiver"], arcs["receiver"]))

    @cached_property
    def arcs_by_cost(self) -> tuple[np.ndarray, np.ndarray]:
        """The same with the cheapest into each node first, and what a unit costs on each."""
        arcs = self.arcs_in_turn
        costs = entries_at(self.transfer_cost, arcs["sender"], arcs["receiver"])
        costs = costs * (arcs["sender"] != arcs["receiver"])
        order = np.lexsort((costs, arcs["receiver"]))
        return arcs[order], costs[order]

    def is_local(self, budget: float) -> bool:
        """Whether every attack is too small to use much of a budget."""
        return bool(self.costs.max() < _LOCAL_SHARE * budget)

    @cached_property
    def home_needs(self) -> np.ndarray:
        """What each node must hold to need no transfer in any attack."""
        (nodes, theta, alpha), needs = self.distinct, np.zeros(self.node_count)
        np.maximum.at(needs, nodes, theta * (alpha > 0))
        return np.ceil(needs) if self.in_units else needs

    @cached_property
    def by_ratio(self) -> np.ndarray:
        """The nodes, in falling order of their best value per unit of threshold."""
        best = np.full(self.node_count, len(self._rank))
        np.minimum.at(best, self.distinct.nodes, self._rank)
        return np.argsort(best, kind="stable")

    @cached_property
    def ample(self) -> np.ndarray:
        """An allocation that defends every set which any allocation on the same sites can."""
        allocations, ample = self.allocations, self.home_needs
        # Otherwise no node needs another's help.
        if self.view.has_depot_rules or (ample > allocations.high).any():
            arcs, wanted = self.arcs.tocoo(), self.home_needs
            useful = (wanted[arcs.col] > 0) & (arcs.data > 0)
            senders, asked = arcs.row[useful], wanted[arcs.col[useful]]
            ample = ample + np.bincount(senders, asked, len(ample))
            np.maximum.at(ample, senders, asked / arcs.data[useful])
        return allocations.clip(np.ceil(ample) if allocations.whole else ample)

    def at_home(self, resource: np.ndarray) -> np.ndarray:
        """The pairs that an allocation defends with no transfer."""
        return resource[self.nodes] >= self.theta

    def resource_in(self, resources: np.ndarray) -> np.ndarray:
        """A user's allocation in internal units."""
        resource = resources / self.resource_unit
        return np.round(resource) if self.in_units else resource

    def budget_in(self, budget: float) -> float:
        """A user's budget in internal units. More than an ample allocation is of no use."""
        most = max(self.distinct.theta.sum(), self.ample.sum())
        if self.in_units:
            return float(min(whole_units.within(budget, self.resource_unit), math.ceil(most)))
        internal = self._tidy(np.array(min(budget / self.resource_unit, most)))
        return max(float(internal), self.allocations.least_cost)

    def target_in(self, loss: float) -> float:
        """A user's loss in internal units."""
        target = min(loss / self.value_unit, self.totals[0]) * (1 + NOISE)
        return self.round_down(target)

    def round_up(self, bound: float) -> float:
        """The least loss that a strategy can have if it is not below `bound`."""
        return max(
            0.0, float(math.ceil(bound - PRECISION * (1 + abs(bound)))) if self.whole else bound
        )

    def round_down(self, target: float) -> float:
        """The greatest loss that a strategy can have if it is not above `target`."""
        return float(math.floor(target + PRECISION)) if self.whole else target


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """So many numbers from each start, one range after another."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def _distinct_numbers(given: GameView) -> tuple[sparse.csr_array, Pairs]:
    """The hits, with a column for each distinct node, threshold and value; and those columns."""
    hits, hit = given.hits, given.hits.indices
    if given.hit_thresholds is None and given.hit_values is None:
        nodes = np.arange(len(given.nodes), dtype=np.int32)
        return hits, Pairs(nodes, given.thresholds, given.values)
    pairs = Pairs(hit.astype(np.int32), *given.hit_numbers())
    order = np.lexsort(pairs[::-1])
    first = np.any([np.diff(column, prepend=-1) != 0 for column in pairs.take(order)], axis=0)
    columns = np.empty_like(hit)
    columns[order] = np.cumsum(first) - 1
    shape = hits.shape[0], int(first.sum())
    return sparse.csr_array((hits.data, columns, hits.indptr), shape), pairs.take(order[first])


def _dominating(hits: sparse.csr_array) -> np.ndarray:
    """For each row, an undominated one that contains it."""
    from dca.flow.dominance import find_covers

    starts, hit = hits.indptr.astype(np.int64), hits.indices.astype(np.int32, copy=False)
    slots = np.append(0, np.cumsum(hits.T @ np.ones(hits.shape[0], np.int32)))
    covers = np.empty(hits.shape[0], np.int64)
    find_covers(
        starts,
        hit,
        np.argsort(-np.diff(starts), kind="stable"),
        slots,
        slots.copy(),
        np.empty(len(hit), np.int32),
        covers,
    )
    return covers


def _first_equal(hits: sparse.csr_array) -> np.ndarray:
    """For each row, the first that equals it."""
    seen: dict[bytes, int] = {}
    rows = (hits.indices[start:end].tobytes() for start, end in pairwise(hits.indptr.tolist()))
    return np.array([seen.setdefault(row, i) for i, row in enumerate(rows)])


_COVERS = {
    "dominated": _dominating,
    "equal": _first_equal,
    "none": lambda hits: np.arange(hits.shape[0]),
}
