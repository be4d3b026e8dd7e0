"""The rules of a game, from the forms in which users give them to arrays by position."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np
from scipy import sparse

from dca.common import checks
from dca.common.checks import shown
from dca.common.display import counted
from dca.errors import InputError
from dca.model.arguments import naming, parameters, unread
from dca.model.arguments.mappings import entries, node_position
from dca.model.arguments.parameters import Edge, Parameter
from dca.model.arguments.records import Positions, Records

FREE = {"minimum": 0.0, "capacity": math.inf}  # the limits that limit nothing
_MOST_ROUNDING = 0.0201  # as in six probabilities of 17%


def limits(nodes: Records, left: Sequence[Any], **given: Parameter) -> dict[str, np.ndarray]:
    """Each node's minimum and capacity, if given. `left` has the attributes that are unread."""
    found = {
        name: by_node(name, given[name], nodes, free)
        for name, free in FREE.items()
        if given[name] is not None
    }
    left = [name for name in left if not any(name in each.read for each in found.values())]
    for role, free in ("minimum", "0"), ("capacity", "math.inf"):
        if role not in found and (names := [n for n in left if naming.resembles(n, role)]):
            effect = f"the game would have no {role}"
            unread.refuse(nodes.origin.place(), names, [role], free, effect)
    return {name: numbers.each for name, numbers in found.items()}


def opening_costs(given: Parameter, nodes: Records) -> np.ndarray:
    """Each node's opening cost."""
    return by_node("opening_cost", given, nodes, 0.0).each


def transfer_costs(
    given: Parameter, edges: Records, directed: bool, disputed: Mapping[Any, Edge]
) -> np.ndarray:
    """Each edge's cost for a unit. `disputed` has the attributes in which merged edges differ."""
    costs, read = parameters.numbers("transfer_cost", given, edges, directed)
    for name in (name for name in disputed if name in read):
        raise InputError(
            f"edge {shown(disputed[name])} was merged from several that differ in {shown(name)}, "
            "so it has no one transfer_cost; keep one of them, such as the cheapest, before you "
            "build the network"
            + ("" if directed else ", or direct it if each way has its own cost")
        )
    return costs


def max_sites(given: object) -> int:
    """The most nodes that may hold anything."""
    try:
        return checks.count(given, "max_sites")
    except InputError as error:
        raise InputError(f"{error}, or None for no limit") from None


def by_node(name: str, given: Parameter, nodes: Records, free: float) -> parameters.Numbers:
    """A number for each node. One that is left out gets `free`."""
    if hasattr(given, "keys"):
        parameters.refuse_row_numbers(name, given, "node", nodes.items)
        given = dict.fromkeys(nodes.items, free) | dict(entries(given, name, "{node: number}"))
    elif checks.as_float(given) == free == math.inf:
        return parameters.Numbers(np.full(len(nodes.items), free))
    return parameters.numbers(name, given, nodes, blank=free)


def unit(given: object) -> float:
    """The unit, which must be positive."""
    if isinstance(given, (bool, np.bool_)) or not 0 < checks.as_float(given) < math.inf:
        raise InputError(
            f"unit is {shown(given)}; pass a finite number above 0, or None to allow any amount"
        )
    return checks.as_float(given)


def hit_numbers(
    name: str,
    given: Any,
    usual: np.ndarray,
    nodes: Positions,
    attacks: Positions,
    hits: sparse.csr_array,
) -> np.ndarray:
    """A threshold or a value for each entry of `hits`. What is not given is the `usual` one."""
    numbers = usual[hits.indices]
    if callable(given) and not hasattr(given, "keys"):
        parameters.fitting_form(given, name, "attack, node")
        hit = np.split(np.fromiter(nodes, dtype=object)[hits.indices], hits.indptr[1:-1])
        given = {each: {node: given(each, node) for node in hit[i]} for each, i in attacks.items()}
    form = "{attack: {node: number}}, or a function of (attack, node)"
    for attack, listed in _by_attack(name, given, attacks, form):
        i = _attack_position(name, attack, attacks)
        start, end = hits.indptr[i : i + 2].tolist()
        places = {node: place for place, node in enumerate(hits.indices[start:end].tolist(), start)}
        owner = f"{name}[{shown(attack)}]"
        for node, raw in entries(listed, owner, "{node: number}"):
            if (place := places.get(node_position(nodes, node, owner))) is None:
                raise InputError(
                    f"{owner} names node {shown(node)}, which that attack does not hit; "
                    "remove the entry, or add the node to the attack"
                )
            numbers[place] = number = checks.as_float(raw)
            if not 0 <= number < math.inf:
                raise InputError(
                    f"{name} gives {shown(raw)} for node {shown(node)} in attack {shown(attack)}; "
                    "give a finite number, 0 or more"
                )
    with np.errstate(over="ignore"):
        if not np.isfinite(numbers.sum()):
            raise InputError(f"the {name} add up to more than a float holds; use a larger unit")
    return numbers


def probabilities(given: Any, attacks: Positions) -> np.ndarray:
    """The probability of each attack. Counts are scaled to sum to 1."""
    parameters.refuse_row_numbers("probabilities", given, "attack", attacks)
    weights = np.full(len(attacks), math.nan)
    for attack, raw in _by_attack("probabilities", given, attacks, "{attack: number}"):
        position = _attack_position("probabilities", attack, attacks)
        weights[position] = checks.amount(raw, f"the probability of attack {shown(attack)}")
    if missing := [attack for attack, i in attacks.items() if math.isnan(weights[i])]:
        raise InputError(
            f"probabilities has no entry for {checks.named('attack', missing)}; give every "
            "attack one, with 0 for an attack that counts toward the worst loss only"
        )
    check_total(weights, "", "an attack that hits nothing, such as 'calm': [],")
    return scaled_to_one(weights)


def check_total(weights: np.ndarray, place: str, calm: str) -> None:
    """Refuse probabilities that miss 1. `calm` says how to add a scenario without hits."""
    if not weights.any():
        raise InputError(f"{place}the probabilities are all 0; make at least one positive")
    if weights.max() >= 1:  # counts
        return
    rounding = np.zeros(len(weights))  # half a unit of each number's last digit
    for digits in range(6, 1, -1):
        rounding[(weights > 0) & (weights.round(digits) == weights)] = 0.5 * 10**-digits
    total = math.fsum(weights.tolist())
    if abs(total - 1) > np.clip(0.999 * rounding.sum(), 1e-6, _MOST_ROUNDING):
        remedy = f"if nothing happens otherwise, add {calm} with the probability {1 - total:.6g}"
        raise InputError(
            f"{place}the probabilities sum to {total:.6g}, not 1; "
            f"{remedy if total < 1 else 'correct them'}, or divide them by their sum if they are "
            "only relative"
        )


def scaled_to_one(weights: np.ndarray) -> np.ndarray:
    """Probabilities in proportion to weights that are not all 0."""
    if weights.min() == weights.max():
        return np.full(len(weights), 1 / len(weights))
    # Scaling by a power of two is exact, and keeps the sum finite.
    weights = np.ldexp(weights, -math.frexp(weights.max())[1])
    return weights / math.fsum(weights.tolist())


def _by_attack(name: str, given: Any, attacks: Positions, form: str) -> Iterator[tuple[Any, Any]]:
    """The items of a mapping. A list will do where names and positions cannot be confused."""
    listed = np.iterable(given) and not (
        hasattr(given, "items") or isinstance(given, (str, bytes, Set))
    )
    if not (listed and all(attack == i for attack, i in attacks.items())):
        return entries(given, name, form)
    if len(given := list(given)) != len(attacks):
        raise InputError(
            f"{name} lists {len(given):,} for {counted(len(attacks), 'attack')}; "
            "give one entry for each attack, in their order"
        )
    return enumerate(given)


def _attack_position(name: str, attack: Hashable, attacks: Positions) -> int:
    if attack not in attacks:
        raise InputError(
            f"{name} names {shown(attack)}, which is not an attack of the game"
            f"{checks.hint(attack, attacks)}; remove or correct that entry"
        )
    return attacks[attack]
