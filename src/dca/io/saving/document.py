"""Save a result with its game, and load it again. docs/formats.md specifies the format."""

import os
from typing import Any, cast

from msgspec import UNSET

from dca import check_result
from dca.common import checks
from dca.common.collector import collector_paused
from dca.common.warning import warn
from dca.errors import InputError, TooLargeError
from dca.io.saving import files, games, results, schema, text
from dca.model.frontier import Frontier
from dca.model.result import BudgetResult, Result

FORMAT = "dca-result"
VERSION = 4
_OPENING = f'{{"format":"{FORMAT}"'.encode()


def save(result: Result | BudgetResult | Frontier, path: str | os.PathLike[str]) -> None:
    """Write a result to a JSON file, with its game and rules, transfers and certificate.

    The file is complete or absent: a save that fails leaves an earlier file as it was.

    Parameters
    ----------
    result : Result, BicriteriaResult, BudgetResult or Frontier
    path : str or path
        A name that ends in ``.gz`` is compressed.

    Raises
    ------
    InputError
        If a label cannot be stored, the result contradicts itself, or its certificate is false.
        An attribute that cannot be stored is left out, with a warning that names it.

    Examples
    --------
    >>> import dca, networkx as nx, tempfile
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(dca.solve(game, budget=2), f"{folder}/plan.json")
    ...     load(f"{folder}/plan.json").loss
    1.0
    """
    name = files.path_name(path)
    try:
        content, left_out = to_bytes(result)
    except InputError as error:
        kind = TooLargeError if isinstance(error, TooLargeError) else InputError
        raise kind(f"cannot save {name!r}: {error}") from error
    if left_out:
        more = f", and {len(left_out) - 5} more" if len(left_out) > 5 else ""
        warn(
            f"{name!r} leaves out {', '.join(left_out[:5])}{more}; to keep an attribute, "
            "convert it to numbers, strings or lists",
        )
    files.write(name, content)


@collector_paused()
def load(path: str | os.PathLike[str]) -> Any:
    """Read a file that `save` wrote, in this release or an earlier one.

    No algorithm runs, and no code from the file. The strategy is checked against the rules of
    the game, the loss against the transfers, and a certificate by `verify_bound`.

    Returns
    -------
    Result, BicriteriaResult, BudgetResult or Frontier
        Whichever was saved. The game is ``result.game``.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another format, or from a newer release.

    Examples
    --------
    >>> import dca, networkx as nx, tempfile
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(dca.solve(game, budget=2), f"{folder}/plan.json.gz")
    ...     result = load(f"{folder}/plan.json.gz")
    >>> dca.verify(result.game, result.strategy, result.budget)
    1.0
    """
    name = files.path_name(path)
    content = files.read(name)
    foreign = f"{name!r} is not a file that dca.save wrote; for a network, use dca.read_network"
    try:
        document = text.parsed(content)
    except InputError as error:
        if FORMAT.encode() in content[:200] or _OPENING.startswith(content):
            raise _damaged(name, error) from error
        raise InputError(foreign) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(foreign)
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{name!r} has format version {checks.shown(version)}, and this release reads up to "
            f"version {VERSION}; upgrade dca"
        )
    try:
        return _decode(document)
    except InputError as error:
        raise _damaged(name, error) from error


@collector_paused()
def to_bytes(result: object) -> tuple[bytes, list[str]]:
    """The content of a saved file, and the attributes that it leaves out."""
    document, left_out = _encode(result)
    content = text.written(document)
    # Decoding it now is what guarantees that every saved file opens. JSON keeps each bit of it.
    _decode(document)
    return content, left_out


@collector_paused()
def from_bytes(content: bytes) -> Result | BudgetResult | Frontier:
    """The result in what `to_bytes` returned."""
    return _decode(text.parsed(content))


def _encode(result: object) -> tuple[dict[str, Any], list[str]]:
    points: list[Any] = list(result) if isinstance(result, Frontier) else [result]
    stored = [results.encode(point) for point in points]
    body = {"frontier": stored} if isinstance(result, Frontier) else {"result": stored[0]}
    played = list(dict.fromkeys(point.game for point in points))
    if not played:
        raise InputError("the frontier is empty; pass one with at least one result")
    game, left_out = games.encode(played[0])
    if any(games.encode(other)[0] != game for other in played[1:]):
        raise InputError("the frontier's results play different games; save each on its own")
    return {"format": FORMAT, "version": VERSION, "game": game, **body}, left_out


def _decode(document: Any) -> Result | BudgetResult | Frontier:
    stored = schema.checked(document, schema.DocumentFields)
    if (stored.result is UNSET) == (stored.frontier is UNSET):
        raise InputError("it must have either result or frontier")
    game = games.decode(stored.game)
    try:
        points = [
            results.decode(check_result.upgraded(content, stored.version), place, game)
            for place, content in check_result.results_of(document).items()
        ]
        check_result.check_version(document)
        if stored.frontier is UNSET:
            return points[0][0]
        results.warn_of(check_result.doubts_of_frontier([claims for _, claims in points]))
    except check_result.Refusal as refusal:
        raise InputError(str(refusal)) from None
    return Frontier([cast(Result, result) for result, _ in points])


def _damaged(name: str, error: InputError) -> InputError:
    if isinstance(error, TooLargeError):
        return TooLargeError(f"cannot load {name!r}: {error}")
    return InputError(f"{name!r} is damaged: {error}; restore it from a copy, or save it again")
