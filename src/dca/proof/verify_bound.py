"""The check of a lower bound: the standalone checker's `Proof`, run on a game's arrays."""

from dca import check_result
from dca.common import checks
from dca.errors import VerificationError
from dca.model.certificate import Certificate, as_stored
from dca.model.game import Game, check_budget, check_game, view
from dca.model.view import least_spent
from dca.proof.array_game import ArrayGame
from dca.proof.array_leaves import ArrayLeaves

# A saved plan may pass its budget by ROOM, and fall short of its minimums by as much.
_LEAST_COVERED = 1 - 3 * check_result.ROOM


def verify_bound(game: Game, certificate: Certificate, budget: float) -> float:
    """Check a certificate, and return the value that no strategy within `budget` can go below.

    A strategy's value is its loss, measured by `certificate.objective`, plus any opening costs.
    If the certificate has a `max_loss`, only the strategies that keep to it count. The budget may
    be infinite. The verdict is that of exact arithmetic. It trusts no field of the certificate,
    calls no solver, and shares no code with the search for the bound. It does share its logic with
    the standalone checker.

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
    check_game(game)
    budget = checks.budget(budget)
    if budget < least_spent(view(game)) * _LEAST_COVERED:
        check_budget(game, budget)
    if not isinstance(certificate, Certificate):
        raise VerificationError(
            f"certificate is a {type(certificate).__name__}; pass a Certificate, such as "
            "dca.certify(result)"
        )
    stored = as_stored(certificate, budget)
    try:
        check_result.Proof(ArrayGame(view(game)), stored, ArrayLeaves).check()
    except check_result.Refusal as refusal:
        raise VerificationError(str(refusal)) from None
    return stored["bound"]
