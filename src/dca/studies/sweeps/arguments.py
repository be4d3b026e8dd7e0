"""The games, budgets and algorithms of a sweep, checked before any run."""

import inspect
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from dca.algorithms.bicriteria import bicriteria, check_rounding
from dca.algorithms.greedy import greedy
from dca.algorithms.relax import relax
from dca.algorithms.solve import solve
from dca.common import checks
from dca.engine.monitor import DEFAULT_LIMIT
from dca.engine.settings import checked_polish
from dca.errors import InputError
from dca.model.game import Game
from dca.model.network import Network
from dca.model.objectives import NAMED, CVaR, as_given, objective_of
from dca.solvers import get_solver
from dca.studies.baseline import RULES, baseline

_NAMED: dict[str, Callable[..., Any]] = {
    "solve": solve,
    "milp": partial(solve, method="milp"),
    "bicriteria": bicriteria,
    "greedy": partial(greedy, reallocation=False),
    "greedy-r": partial(greedy, reallocation=True),
    "relax": relax,
    **{rule: partial(baseline, rule=rule) for rule in RULES},
}
# These may be given although no algorithm takes them, so that the list of algorithms can shrink.
_COMMON = ("time_limit", "gap", "solver", "threads")


class GameAtBudget(NamedTuple):
    """A game at a budget."""

    name: Hashable
    game: Game
    budget: float
    share: float | None


def games_at_budgets(games: Any, budgets: Any, shares: Any) -> list[GameAtBudget]:
    """Each game at each of its budgets."""
    named = _named_games(games)
    if (budgets is None) == (shares is None):
        raise InputError(
            "pass either budgets, or shares of each game's total threshold such as "
            f"shares=[0.25, 0.5]{'' if budgets is None else ', but not both'}"
        )
    argument, raw = ("budgets", budgets) if shares is None else ("shares", shares)
    found = []
    for name, amounts in _by_game(raw, argument, named).items():
        game = named[name]
        total = game.network.total_threshold
        for amount in amounts:
            if shares is None:
                share = amount / total if total and amount < math.inf else None
                found.append(GameAtBudget(name, game, amount, share))
            elif amount <= 1:
                found.append(GameAtBudget(name, game, amount * total, amount))
            else:
                raise InputError(
                    f"shares holds {amount:g}, but a share is at most 1; pass 0.5 for 50%, or "
                    "pass budgets instead"
                )
    return found


def listed(raw: Any, argument: str) -> list[Any]:
    """One thing or several, as a list that is not empty."""
    raw = raw.tolist() if isinstance(raw, np.ndarray) else raw
    several = isinstance(raw, Iterable) and not isinstance(raw, (str, bytes))
    entries = list(raw) if several else [raw]
    if isinstance(raw, (set, frozenset)):  # whose order may differ from process to process
        entries.sort(key=repr)
        with suppress(TypeError):
            entries.sort()
    if not entries:
        raise InputError(f"{argument} is empty; pass at least one")
    return entries


def _named_games(games: Any) -> dict[Hashable, Game]:
    if isinstance(games, (set, frozenset)):
        raise InputError("games is a set, which has no order; pass a list, or {name: game}")
    if isinstance(games, (nx.Graph, Network)):
        checks.instance(games, "games", Game, "build one with Game(network, k=2)")
    if isinstance(games, Mapping):
        named = dict(listed(games.items(), "games"))
    else:
        named = dict(enumerate(listed(games, "games")))
    for name, game in named.items():
        place = f"games[{checks.shown(name)}]"
        checks.instance(game, place, Game, "build one with Game(network, k=2)")
    return named


def _by_game(raw: Any, argument: str, names: Mapping[Hashable, Game]) -> dict[Any, list[float]]:
    if not isinstance(raw, Mapping):
        return dict.fromkeys(names, _amounts(raw, argument))
    for name in raw:
        if name not in names:
            raise InputError(
                f"{argument} names {checks.shown(name)}, which is not among the games"
                f"{checks.hint(name, names)}; use the keys of games, or positions in a list"
            )
    for name in names:
        if name not in raw:
            raise InputError(f"{argument} has no entry for the game {checks.shown(name)}; add one")
    return {name: _amounts(raw[name], f"{argument}[{checks.shown(name)}]") for name in names}


def _amounts(raw: Any, argument: str) -> list[float]:
    return [checks.budget(entry, f"an entry of {argument}") for entry in listed(raw, argument)]


class Algorithm(NamedTuple):
    """A function of a game and a budget, and the keywords to call it with."""

    name: str
    function: Callable[..., Any]
    options: dict[str, Any]
    parameters: frozenset[str]  # the keywords that it names
    open_ended: bool  # whether it takes any keyword
    common: dict[str, Any]  # the sweep's `_COMMON` options, whether it takes them or not

    @property
    def built_in(self) -> bool:
        """Whether the function is one of ours, so that its keywords' meanings are known."""
        return any(self.function is ours for ours in (solve, bicriteria, greedy, relax))

    @property
    def objective(self) -> str | CVaR:
        """The one that it is given. A user's function may mean something else by that keyword."""
        given = self.options.get("objective")
        known = isinstance(given, CVaR) or (isinstance(given, str) and given in NAMED)
        return as_given(objective_of(given)) if known else "worst"

    @property
    def time_limit(self) -> float | None:
        """The limit on a run with its checks, or None if a user's function was given none."""
        given = self.common
        if self.built_in:
            given = {"time_limit": DEFAULT_LIMIT} | given | self.options
        if "time_limit" not in given:
            return None
        return math.inf if given["time_limit"] is None else given["time_limit"]

    def takes(self, keyword: str) -> bool:
        """Whether the function accepts a keyword."""
        return self.open_ended or keyword in self.parameters

    def keywords(self, seed: int) -> dict[str, Any]:
        """The keywords of one run."""
        if self.function is baseline:  # its objective is for the scoring alone
            return {name: raw for name, raw in self.options.items() if name != "objective"}
        return self.options | ({"seed": seed} if self.takes("seed") else {})


def checked_algorithms(algorithms: Any, options: Mapping[str, Any]) -> list[Algorithm]:
    """The user's algorithms, checked as far as they can be without a run."""
    if "seed" in options:
        raise InputError("seed is not an option of a sweep; pass seeds=[...] instead")
    options = {
        name: _checked(name, raw) if name in _COMMON else raw for name, raw in options.items()
    }
    found = [_algorithm(name, raw, options) for name, raw in _named_algorithms(algorithms).items()]
    for option in options:
        if option not in _COMMON and not any(algorithm.takes(option) for algorithm in found):
            known = {"algorithms", "seeds", "shares", "budgets", "executor", "folder", *_COMMON}
            known = known.union(*(algorithm.parameters for algorithm in found)) - {"seed"}
            raise InputError(
                f"none of the algorithms takes the option {option!r}"
                f"{checks.hint(option, sorted(known))}; correct it or leave it out"
            )
    for algorithm in found:
        _check_call(algorithm)
    return found


def _named_algorithms(algorithms: Any) -> dict[str, Any]:
    if isinstance(algorithms, Mapping):
        for name in listed(algorithms.keys(), "algorithms"):
            checks.instance(name, f"the name {checks.shown(name)} in algorithms", str, "pass text")
        return dict(algorithms)
    named: dict[str, Any] = {}
    for raw in listed(algorithms, "algorithms"):
        name = raw if isinstance(raw, str) else getattr(raw, "__name__", "<lambda>")
        if name == "<lambda>":
            raise InputError(
                f"algorithms holds {checks.shown(raw)}, which has no name; pass a mapping, "
                "such as {'mine': function, 'exact': 'solve'}"
            )
        if name in named:
            raise InputError(f"algorithms holds {name!r} twice; give each its own name")
        named[name] = raw
    return named


def _algorithm(name: str, raw: Any, options: Mapping[str, Any]) -> Algorithm:
    function = raw if callable(raw) else _NAMED[checks.choice(raw, "an algorithm", _NAMED)]
    fixed: dict[str, Any] = {}
    while type(function) is partial:
        fixed = function.keywords | fixed
        if function.args:
            break
        function = function.func
    if "seed" in fixed:
        raise InputError(f"the algorithm {name!r} fixes seed; pass seeds=[...] to sweep instead")
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(
            f"the parameters of the algorithm {name!r} cannot be read; wrap it in a function "
            "f(game, budget)"
        ) from None
    positional = [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    by_name = [*positional[2:], *(p for p in parameters if p.kind is p.KEYWORD_ONLY)]
    open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters)
    common = {option: value for option, value in options.items() if option in _COMMON}
    names = frozenset(p.name for p in by_name) | ({"objective"} if function is baseline else set())
    bare = Algorithm(str(name), function, {}, names, open_ended, common)
    taken = {option: value for option, value in options.items() if bare.takes(option)}
    return bare._replace(options=taken | fixed)


def _check_call(algorithm: Algorithm) -> None:
    name, function, options = algorithm.name, algorithm.function, algorithm.options
    try:
        inspect.signature(function).bind(None, None, **algorithm.keywords(0))
    except TypeError as error:
        raise InputError(
            f"the algorithm {name!r} cannot be called with a game, a budget and its options "
            f"({error}); pass a function f(game, budget), and give any other argument by keyword"
        ) from None
    if not (algorithm.built_in or function is baseline):
        return
    try:
        options.update({option: _checked(option, raw) for option, raw in options.items()})
        methods = ["auto", "milp"] if function is solve else ["auto", "lp", "milp"]
        checks.choice(options.get("method", "auto"), "method", methods)
        check_rounding(options.get("epsilon"), options.get("tau"))
    except InputError as error:
        raise InputError(f"for the algorithm {name!r}, {error}") from None


def _checked(option: str, raw: Any) -> Any:
    """An option in one form, so that a folder takes 10 and 10.0 for the same."""
    if option in ("time_limit", "max_loss"):
        unlimited = raw is None or checks.as_float(raw) == math.inf
        return None if unlimited else checks.amount(raw, option)
    if option == "gap":
        return checks.gap(raw)
    if option == "threads" and raw is not None:
        return checks.count(raw, option, least=1)
    if option == "polish":
        return checked_polish(raw)
    if option in ("prune", "reallocation"):
        return checks.flag(raw, option)
    if option == "objective":
        return as_given(objective_of(raw))
    if option == "callback" and raw is not None and not callable(raw):
        raise InputError(f"callback is {checks.shown(raw)}; pass a function or None")
    if option == "solver":
        get_solver(raw)
    return raw
