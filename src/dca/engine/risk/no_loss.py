"""Losing nothing is the same question for every loss and objective, and the paper's is quickest."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from dca.common.tolerances import NOISE
from dca.engine.bounds import proofs
from dca.model import whole_units
from dca.model.certificate import Certificate, Leaf, Step, assemble, flatten, preorder
from dca.model.game import Game, view
from dca.model.objectives import WORST, Objective, as_given
from dca.model.view import GameView


def is_all_or_nothing(game: Game, objective: Objective, target: float) -> bool:
    """Whether another question has the least budget of the worst all-or-nothing loss."""
    if target or view(game).has_depot_rules or (objective == WORST and not game.partial):
        return False
    return objective == WORST or bool(view(game).probabilities.all())


def certificate_of_some_loss(
    game: Game, objective: Objective, worst: Certificate
) -> Certificate | None:
    """From a certificate that some node is lost, one that this objective is above 0.

    Every attack gets a weight, and the prices are scaled down until each node would rather pay its
    price than lose anything. Each leaf then proves a little more than 0.
    """
    if not worst.bound or worst.root is None:
        return replace(worst, objective=as_given(objective))
    given, rows = view(game), flatten(_without_parts(worst.root))
    base, room, spare, _ = objective.weighting(given.probabilities)
    extra = np.minimum(room, spare / len(room)) / 2
    dearest, needs = _dearest_prices(given, base + extra)
    paid = []
    for fields in (row.fields for row in rows if row.kind is Leaf):
        if (priced := fields["prices"] > 0).any():
            pairs = fields["attacks"][priced], fields["nodes"][priced]
            factor = (dearest[pairs].ravel() / fields["prices"][priced]).min()
            fields["prices"] = fields["prices"] * 2 ** np.floor(np.log2(factor) - 1)
            fields["extra"] = extra if spare else extra[:0]
            paid.append(fields["prices"][priced] @ needs[pairs].ravel())
    # Each leaf's need exceeds the budget's reach by more than noise.
    bound = min(paid, default=1.0) * NOISE
    found = Certificate(float(bound), worst.budget, 0.0, assemble(rows), as_given(objective))
    return proofs.if_true(game, found)


def _without_parts(root: Step) -> Step:
    """The root with the prices of its parts added to its own, if they are all leaves."""
    if not (isinstance(root, Leaf) and root.parts):
        return root
    leaves = [step for step in preorder(root) if isinstance(step, Leaf)]
    attacks, nodes, prices = (
        np.concatenate([getattr(leaf, name) for leaf in leaves])
        for name in ("attacks", "nodes", "prices")
    )
    summed = sparse.csr_array((prices, (attacks, nodes))).tocoo()
    return Leaf(summed.row, summed.col, summed.data)


def _dearest_prices(given: GameView, q: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
    """By attack and node: the highest price that it would pay in full, and what it needs."""
    (needs, values), hits, unit = given.hit_numbers(), given.hits, given.unit
    stakes = np.repeat(q, np.diff(hits.indptr)) * values
    if unit:
        exact = whole_units.needed(needs, unit, given.partial)
        stakes, needs = stakes * (exact + 1 - np.ceil(exact)), np.ceil(exact) * unit
    dearest = np.divide(stakes, needs, out=np.zeros(len(needs)), where=needs > 0)
    dearest, needs = (
        sparse.csr_array((x, hits.indices, hits.indptr), hits.shape) for x in (dearest, needs)
    )
    return dearest, needs
