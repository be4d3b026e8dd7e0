"""Merging parallel edges, and turning their numbers into shares between 0 and 1."""

import math
import re
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.checks import exact, shown
from dca.errors import InputError
from dca.model.arguments import naming
from dca.model.arguments.parameters import Edge, Parameter
from dca.model.arguments.records import Records

_PARALLEL_RULES: dict[str, Callable[[list[float]], float]] = {
    "max": max,
    "min": min,
    "sum": math.fsum,
    "mean": lambda weights: math.fsum(weights) / len(weights),
}
# Names of attributes that grow as a link gets worse, unless they say that they are derived.
_DISTANCE = re.compile(
    r"(?!.*(inv|recip|decay|weight|share|contact|\bper\b)).*"
    r"\b(dist|distances?|length|km|kilomet(er|re)s|miles|met(er|re)s|costs?|impedance"
    r"|minutes|hours|(travel|drive|driving|flow)?time)\b"
)
_MORE = "a larger weight means MORE transfer"
_FALLING = "pass weight= a function that falls as they grow"


def merged(
    edges: Records, weights: np.ndarray, directed: bool, rule: str | None
) -> tuple[Records, np.ndarray, dict[Any, Edge]]:
    """The first edge between each two nodes, and the weights after merging.

    The mapping has each attribute in which some merged edges differ, with one such edge.
    """
    if rule is not None:
        checks.choice(rule, "parallel", _PARALLEL_RULES)
    pairs = edges.items
    keys = (pairs.ends if directed else np.sort(pairs.ends, axis=1)) @ [len(pairs.labels), 1]
    if np.diff(np.sort(keys)).all():
        return edges, weights, {}
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(firsts[group] != np.arange(len(keys)))
    leaders = firsts[group[repeats]]
    if rule is None:
        for i in np.flatnonzero(weights[repeats] != weights[leaders])[:1]:
            raise _unequal(edges, weights, leaders[i], repeats[i])
    else:
        found: dict[int, list[float]] = {}
        for leader, weight in zip(leaders.tolist(), weights[repeats].tolist(), strict=True):
            found.setdefault(leader, [weights[leader]]).append(weight)
        weights = weights.copy()
        weights[list(found)] = [*map(_PARALLEL_RULES[rule], found.values())]
    disputed = {}
    for name in edges.names:
        cells = edges.column(name)
        differing = (a for a, b in zip(leaders, repeats, strict=True) if _differ(*cells[[a, b]]))
        if (row := next(differing, None)) is not None:
            disputed[name] = pairs[row]
    firsts.sort()
    return edges.take(firsts), weights[firsts], disputed


def as_shares(edges: Records, weights: np.ndarray, normalize: bool, given: Parameter) -> np.ndarray:
    """Weights between 0 and 1. `given` is the parameter that they came from."""
    if checks.flag(normalize, "normalize") and weights.any():
        return weights / weights.max()
    for row in np.flatnonzero(weights > 1)[:1].tolist():
        remedy = (
            "pass a number in that range"
            if isinstance(given, Real)
            else f"{_for_distances(given, weights)}; for flows or capacities, pass normalize=True "
            "to divide by the largest"
            + "; if they are ids, times or the like, pass weight=1"
            * (given is None)
        )
        raise InputError(
            f"{edges.subject(row)} has weight {exact(weights[row])}, but a weight is a share "
            f"between 0 and 1, and {_MORE}; {remedy}"
        )
    return weights


def is_distance(name: Any) -> bool:
    """Whether an attribute's name says that more is further."""
    return "/" not in str(name) and bool(_DISTANCE.match(" ".join(naming.words(name))))


def refuse_distances(edges: Records, weights: np.ndarray, name: Any) -> None:
    """The numbers of an attribute that sounds like a distance cannot be weights as they stand."""
    if is_distance(name) and weights.any():
        raise InputError(
            f"{edges.origin.place()}{shown(name)} sounds like a distance, but {_MORE}, so the "
            f"longest link would carry the most; {_for_distances(name, weights)}"
        )


def _differ(one: Any, other: Any) -> bool:
    if isinstance(one, (str, Real)) and isinstance(other, (str, Real)):
        return one != other and (one == one or other == other)  # NaN is like NaN
    return one is not other and repr(one) != repr(other)  # arrays have no plain equality


def _unequal(edges: Records, weights: np.ndarray, first: int, other: int) -> InputError:
    turned = edges.items[other] != edges.items[first] and edges.origin.name
    return InputError(
        f"{edges.origin.place(other)}edge {shown(edges.items[first])} is repeated with weights "
        f"{exact(weights[first])} and {exact(weights[other])}; pass parallel='max', 'min', "
        "'mean' or 'sum' to merge them"
        + (", or directed=True if each way has its own weight" if turned else "")
        + f"; but {_MORE}, so for distances {_FALLING}, with parallel='max'"
        * bool(weights[[first, other]].max() > 1)
    )


def _for_distances(given: Parameter, weights: np.ndarray) -> str:
    """A recipe that gives a link of about the median length the weight 0.5."""
    median = np.quantile(weights[weights > 0], 0.5, method="higher")
    scale = exact(float(f"{median:.2g}"))
    recipe = f"1 / (1 + distance / {scale})"
    if given is None or isinstance(given, str):
        key = "weight" if given is None else given
        recipe = f"weight=lambda u, v, data: 1 / (1 + data[{key!r}] / {scale})"
    return f"for distances or costs, {_FALLING}, such as {recipe}"
