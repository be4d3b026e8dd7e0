"""The paper's air network, from a user's own flight counts and populations."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import networkx as nx

from dca.common import checks, display
from dca.common.checks import shown
from dca.errors import InputError
from dca.model.arguments.parameters import Edge
from dca.model.network import Network

_FORMS = "pass rows of (origin, destination, count), or {(origin, destination): count}"


def air_network(
    flights: Iterable[Any],
    populations: Mapping[Any, float],
    *,
    weeks: float,
    min_per_week: float = 25,
) -> Network:
    """A directed network of cities, by the recipe of the paper's USAir.

    A route with at least `min_per_week` flights a week is an arc, whose weight is its share
    of the busiest route's flights. A city's threshold and value are its population. Cities on
    no such route are left out.

    Parameters
    ----------
    flights : iterable, mapping or DataFrame
        Rows of ``(origin, destination, count)``, a DataFrame of those three columns, or a
        mapping from ``(origin, destination)`` to a count. Repeated routes add up, and flights
        within one city are ignored.
    populations : mapping
        The population of each city, in the unit of the budget. The paper uses millions.
    weeks : float
        The period that the counts cover: 52 for a year.
    min_per_week : float

    Examples
    --------
    >>> flights = [("A", "B", 5200), ("B", "A", 2600), ("A", "C", 52)]
    >>> air_network(flights, {"A": 8.2, "B": 0.7}, weeks=52).weights
    {('A', 'B'): 1.0, ('B', 'A'): 0.5}
    """
    if not 0 < checks.as_float(weeks) < float("inf") or isinstance(weeks, bool):
        raise InputError(f"weeks is {shown(weeks)}; pass the weeks that the counts cover, above 0")
    min_per_week = checks.amount(min_per_week, "min_per_week")
    if not hasattr(populations, "items") or hasattr(populations, "columns"):
        raise InputError(f"populations is a {type(populations).__name__}; pass {{city: people}}")

    weekly = {route: total / float(weeks) for route, total in _totals(flights).items() if total}
    graph = nx.DiGraph()
    graph.add_edges_from(
        (*route, {"flights_per_week": rate})
        for route, rate in weekly.items()
        if rate >= min_per_week
    )
    if not graph:
        raise InputError(
            f"no route has {display.number(min_per_week)} flights a week; the busiest has "
            f"{display.number(max(weekly.values(), default=0))}; check weeks, or lower min_per_week"
        )
    people = _people(list(graph), populations)
    return Network.from_networkx(
        graph, threshold=people, value=people, weight="flights_per_week", normalize=True
    )


def _rows(flights: Any) -> Iterator[Any]:
    if hasattr(flights, "itertuples"):
        return flights.itertuples(index=False, name=None)
    if hasattr(flights, "items"):
        return ((*key, n) if isinstance(key, tuple) else (key, n) for key, n in flights.items())
    if isinstance(flights, (str, bytes)) or not isinstance(flights, Iterable):
        raise InputError(f"flights is {shown(flights)}; {_FORMS}")
    return iter(flights)


def _totals(flights: Any) -> dict[Edge, float]:
    totals: dict[Edge, float] = defaultdict(float)
    for row in _rows(flights):
        try:
            origin, destination, count = row
            hash((origin, destination))
        except (TypeError, ValueError):
            raise InputError(f"flights has the row {shown(row)}; {_FORMS}") from None
        route = f"from {shown(origin)} to {shown(destination)}"
        if _is_blank(origin) or _is_blank(destination):
            raise InputError(f"the flights {route} lack a city; name it, or remove the row")
        count = checks.amount(count, f"the count of flights {route}")
        if origin != destination:
            totals[origin, destination] += count
    return totals


def _is_blank(city: Any) -> bool:
    if isinstance(city, str):
        return not city.strip()
    try:
        return city is None or bool(city != city)
    except TypeError:  # pandas.NA is neither true nor false
        return True


def _people(cities: list[Hashable], populations: Any) -> list[float]:
    known: dict[Hashable, list[Any]] = defaultdict(list)  # a Series can repeat a key
    for city, people in populations.items():
        known[city].append(people)
    missing = [city for city in cities if city not in known]
    if missing:
        raise InputError(
            f"populations has no entry for {shown(missing[0])}{checks.hint(missing[0], known)}, "
            f"and lacks {len(missing)} of {len(cities)} cities; add them, or remove their flights"
        )
    for city in cities:
        if len(known[city]) > 1:
            raise InputError(f"populations lists {shown(city)} more than once; keep one entry")
    return [checks.amount(known[city][0], f"the population of {shown(city)}") for city in cities]
