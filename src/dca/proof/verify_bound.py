"""An independent check of a lower bound, in exact arithmetic. See docs/certificates.md."""

import math

import numpy as np

from dca.common import checks
from dca.errors import InputError, VerificationError
from dca.model.certificate import Certificate
from dca.model.game import Game, check_budget, check_game, view
from dca.model.objectives import WORST, CVaR, objective_of
from dca.model.view import least_spent
from dca.proof.certificate_steps import checked_steps
from dca.proof.earnings import EarningsParams
from dca.proof.knapsack_proof import KnapsackProof
from dca.proof.proof_walk import Claim
from dca.proof.weighted_proof import WeightedProof


def verify_bound(game: Game, certificate: Certificate, budget: float) -> float:
    """Check a certificate, and return the loss that no strategy within `budget` can go below.

    That loss is measured by `certificate.objective`, and among the strategies that keep to
    `certificate.max_loss`, if it has one. The verdict is that of exact arithmetic. It trusts no
    field of the certificate, calls no solver, and shares no code with the algorithms.

    Raises
    ------
    VerificationError
        If the certificate is malformed, or does not hold for this game and budget.
    InputError
        If the budget does not cover the game's minimums.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> verify_bound(game, dca.Certificate(bound=0, budget=2), budget=2)
    0.0
    """
    return checked_bound(game, certificate, budget, EarningsParams())


def checked_bound(
    game: Game,
    certificate: Certificate,
    budget: float,
    params: EarningsParams,
    whole_arcs: bool = True,
) -> float:
    """`verify_bound`, with a choice of how leaves are worked out and of what they may use."""
    check_game(game)
    budget = checks.amount(budget, "budget")
    if budget < least_spent(view(game)) * (1 - 3e-9):  # a saved budget can lack that much
        check_budget(game, budget)
    if not isinstance(certificate, Certificate):
        raise VerificationError(
            f"certificate is a {type(certificate).__name__}; pass a Certificate, such as "
            "dca.certify(result)"
        )
    claim = checked_claim(certificate, budget)._replace(whole_arcs=whole_arcs)
    steps = checked_steps(certificate.root, view(game))
    if claim.bound > 0:
        if not steps.content:
            raise VerificationError(f"the certificate has no root, so no proof of {claim.bound!r}")
        kind = KnapsackProof if claim.objective == WORST and not game.partial else WeightedProof
        kind(view(game), steps, claim, params).check()
    return claim.bound


def checked_claim(certificate: Certificate, budget: float) -> Claim:
    """What the certificate says."""
    bound, step = _amount(certificate, "bound"), _amount(certificate, "step")
    max_loss = None if certificate.max_loss is None else _amount(certificate, "max_loss")
    try:
        objective = objective_of(certificate.objective)
        if isinstance(objective, CVaR):  # a pickled one has not been through its own check
            objective = CVaR(tail=objective.tail, weight=objective.weight)
    except InputError as error:
        raise VerificationError(f"the certificate's {error}") from None
    return Claim(bound, step, budget, objective, max_loss)


def _amount(certificate: Certificate, name: str) -> float:
    raw = getattr(certificate, name)
    number = math.nan if isinstance(raw, (bool, np.bool_)) else checks.as_float(raw)
    if not 0 <= number < math.inf:
        raise VerificationError(
            f"the certificate's {name} is {checks.shown(raw)}, not a finite number, 0 or more"
        )
    return number
