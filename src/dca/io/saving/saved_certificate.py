"""The `certificate` of a saved result. Its tree is a flat list, so that any depth can be read."""

from typing import Any

import numpy as np

from dca.common import checks
from dca.errors import InputError, TooLargeError, VerificationError
from dca.io.saving import saved_objective
from dca.io.saving.fields import Fields
from dca.model.certificate import (
    MAX_STEPS,
    AmountSplit,
    Certificate,
    Leaf,
    Row,
    Split,
    as_stored,
    assemble,
)
from dca.model.game import Game, view
from dca.proof.verify_bound import verify_bound

_NUMBERS = ("bound", "budget", "step")


def encode(certificate: Certificate | None, game: Game) -> dict[str, Any] | None:
    """A well-formed certificate as JSON's types, and NumPy arrays. It may still be false."""
    if certificate is None:
        return None
    checks.instance(certificate, "certificate", Certificate, "pass dca.certify(result), or None")
    return as_stored(certificate, checks.amount(certificate.budget, "the certificate's budget"))


def decode(stored: Fields, game: Game) -> Certificate:
    """A certificate that holds for this game, at its own budget."""
    bound, budget, step = map(stored.amount, _NUMBERS)
    if isinstance(listed := stored.raw("tree"), list) and len(listed) > MAX_STEPS:
        raise TooLargeError(
            f"{stored.name('tree')} has {len(listed):,} steps, and the limit is {MAX_STEPS:,}"
        )
    question = saved_objective.objective(stored), saved_objective.max_loss(stored)
    shape = view(game).hits.shape
    rows = [_row(entry, *shape) for entry in stored.parts("tree")]
    try:
        certificate = Certificate(bound, budget, step, assemble(rows), *question)
        verify_bound(game, certificate, budget)
    except VerificationError as error:
        raise InputError(f"{stored.place} does not hold: {error}") from error
    return certificate


def _row(entry: Fields, attacks: int, nodes: int) -> Row:
    if entry.has("units") and not (entry.has("attack") or entry.has("prices")):
        return Row(AmountSplit, {"node": entry.whole("node", nodes), "units": entry.whole("units")})
    if entry.one_of("attack", "prices") == "attack":
        pair = {"attack": entry.whole("attack", attacks), "node": entry.whole("node", nodes)}
        return Row(Split, pair)
    prices = entry.amounts("prices")
    fields = {
        "attacks": entry.indices("attacks", attacks, len(prices)),
        "nodes": entry.indices("nodes", nodes, len(prices)),
        "prices": prices,
        "extra": entry.amounts("extra", attacks) if entry.has("extra") else np.empty(0),
    }
    return Row(Leaf, fields, entry.whole("parts"))
