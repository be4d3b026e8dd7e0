"""Allocations, scores and transfers, from mappings by label to arrays by position."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from dca.common import checks
from dca.common.checks import shown
from dca.errors import InputError
from dca.model.arguments.parameters import refuse_row_numbers
from dca.model.arguments.records import Positions


def allocation_array(positions: Positions, allocation: Any, name: str) -> np.ndarray:
    """The allocation that a user passed as the argument `name`, checked, in node order."""
    form = "a mapping from nodes to amounts, such as result.strategy.allocation"
    if not hasattr(allocation, "items"):
        raise InputError(f"{name} is a {type(allocation).__name__}; pass {form}")
    refuse_row_numbers(name, allocation, "node", positions)
    amounts: dict[int, float] = {}
    for node, raw in entries(allocation, f"the {name}", form):
        position = node_position(positions, node, f"the {name}")
        amounts[position] = checks.amount(raw, f"the {name} of node {shown(node)}")
    if sum(amounts.values()) == math.inf:
        raise InputError(f"the {name} adds up to more than a float holds; use a larger unit")
    resources = np.zeros(len(positions))
    resources[list(amounts)] = list(amounts.values())
    return resources


def score_array(positions: Positions, scores: Any, rules: Iterable[str]) -> np.ndarray:
    """The scores that stand in for one of the named `rules`. A node left out has minus infinity."""
    form = f"{', '.join(map(repr, rules))} or a mapping {{node: score}}"
    refuse_row_numbers("rule", scores, "node", positions)
    numbers = np.full(len(positions), -math.inf)
    for node, raw in entries(scores, "rule", form):
        if math.isnan(score := checks.as_float(raw)):
            raise InputError(f"rule gives node {shown(node)} the score {shown(raw)}; give a number")
        numbers[node_position(positions, node, "rule")] = score
    return numbers


def transfer_arrays(positions: Positions, attack: Hashable, listed: Any) -> tuple[np.ndarray, ...]:
    """The senders, receivers and amounts of the transfers that answer one attack."""
    place = f"the response to {shown(attack)}"
    checks.instance(listed, place, Mapping, "pass {(sender, receiver): amount}")
    for pair in listed:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"{place} has the key {shown(pair)}; use (sender, receiver)")
    return (
        np.array([node_position(positions, u, place) for u, _ in listed], np.int32),
        np.array([node_position(positions, v, place) for _, v in listed], np.int32),
        np.array([checks.amount(t, f"transfer {p} in {place}") for p, t in listed.items()], float),
    )


def node_position(positions: Positions, node: Any, place: str) -> int:
    """The position of a node that the user named in `place`."""
    try:
        return positions[node]
    except (KeyError, TypeError):
        raise InputError(
            f"{place} names {shown(node)}, which is not a node of the network"
            f"{checks.hint(node, tuple(positions))}; use a label from network.nodes"
        ) from None


def entries(given: Any, name: str, form: str) -> Iterator[tuple[Any, Any]]:
    """The items of a mapping, or of a pandas Series, which can repeat a key."""
    if not hasattr(given, "items"):
        raise InputError(f"{name} is {shown(given)}; pass {form}")
    seen = set()
    for key, raw in given.items():
        if key in seen:
            raise InputError(f"{name} names {shown(key)} twice; keep one entry")
        seen.add(key)
        yield key, raw
