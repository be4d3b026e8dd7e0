"""A run's result as the content of a file, and back.

Packing can take longer than the run, so the worker does it. Only the caller writes, so workers
need no access to the folder.
"""

import gzip
import json
from dataclasses import replace
from typing import NamedTuple, cast

from dca.algorithms.relax import Shares
from dca.engine.presolve import PresolvedGame
from dca.errors import InputError
from dca.io.saving import document, saved_file, saved_game
from dca.io.saving.fields import Fields
from dca.model.game import Game
from dca.model.result import Relaxation, Result, Status
from dca.studies.sweeps.allowance import Allowance

KINDS = ("result", "relaxation")
_NUMBERS = ("budget", "loss", "lower_bound", "runtime")


class Packed(NamedTuple):
    """Compressed JSON, and which of `KINDS` it holds."""

    kind: str
    content: bytes


def pack(result: Result | Relaxation, game: Game, allowance: Allowance) -> Packed:
    """A result as `dca.save` writes it, or a relaxation as its game, numbers and allocation."""
    if isinstance(result, Result):
        allowance.admit(result.certificate, result.game)
        timed = replace(result, strategy=allowance.timed(result.strategy, to_write=True))
        kind, content = "result", document.to_bytes(timed)[0]
    else:
        stored = {name: float(getattr(result, name)) for name in _NUMBERS}
        # A user's function may have relaxed another game, such as the one without transfers.
        game = result.x.game if isinstance(result.x, Shares) else game
        allocation = [float(result.allocation.get(node, 0.0)) for node in game.network.nodes]
        record = {**stored, "status": str(result.status), "allocation": allocation}
        record["game"] = saved_game.encode(game)[0]
        kind, content = "relaxation", json.dumps(record, allow_nan=False).encode()
    return Packed(kind, gzip.compress(content, compresslevel=4, mtime=0))


def unpack(kind: str, path: str) -> Result | Relaxation:
    """The result in a file."""
    if kind == "result":
        return document.load(path)
    content = saved_file.read(path)
    try:
        return _relaxation(content)
    except ValueError as error:
        raise InputError(f"{path!r} is damaged: {error}; delete it and sweep again") from error


def restore(packed: Packed) -> Result | Relaxation:
    """The result that never reached its file."""
    content = gzip.decompress(packed.content)
    if packed.kind == "result":
        return cast(Result, document.from_bytes(content))
    return _relaxation(content)


def _relaxation(content: bytes) -> Relaxation:
    stored = Fields(json.loads(content), "the relaxation")
    game = saved_game.decode(stored.part("game"))
    resources = stored.amounts("allocation", len(game.network))
    numbers = {name: stored.amount(name) for name in _NUMBERS}
    status = Status(stored.word("status", Status))
    presolved = PresolvedGame(game)
    return Relaxation(
        **numbers,
        status=status,
        allocation=game.network._by_label(resources),
        x=Shares(presolved, resources / presolved.resource_unit),
    )
