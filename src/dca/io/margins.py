"""Rows that sum up a table of scenarios, and would pass for attacks."""

import math
import re
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from dca.common.checks import shown
from dca.errors import InputError
from dca.io import totals
from dca.io.scenario_columns import Chances
from dca.model.arguments.attacks import ListedAttacks
from dca.model.arguments.records import Records

_SUMMARY = re.compile(r"(?i)all|mean|average|avg|sum|total")
_MOST_NAMED = 5


@np.errstate(over="ignore", invalid="ignore")
def refuse(
    attacks: Records,
    found: ListedAttacks,
    amounts: np.ndarray | None,
    chances: Chances,
    weighed: bool,
) -> None:
    """Refuse a note, or the sum or mean of other attacks, unless it has its own probability."""
    names, sizes = found.names, np.diff(found.hits.indptr)
    for i in {0, len(names) - 1} if len(names) > 1 else ():
        place = attacks.origin.place(i)
        if totals.is_total(names[i]):
            raise totals.refusal(place, names[i], "a row of totals", "an attack")
        if i and not sizes[i] and totals.is_note(names[i]) and not totals.is_note(names[0]):
            raise totals.refusal(place, names[i], "a note", "an attack")
    if chances is not None:  # a row of sums has the sum of the probabilities too
        most, total = max(chances.values()), sum(chances.values())
        weighed = most not in (1, 100) or not math.isclose(total, 2 * most, rel_tol=0.01)
    if amounts is None or weighed or np.count_nonzero(sizes) < 3:
        return
    table = sparse.csr_array((amounts, found.hits.indices, found.hits.indptr), found.hits.shape)
    named = [i for i, name in enumerate(names) if _SUMMARY.fullmatch(str(name))][:_MOST_NAMED]
    for i, end in _suspects(table, named):
        if sizes[i] > 1 and _sums_up(table[:end], i, i in named):
            raise InputError(
                f"{attacks.origin.place(i)}{shown(names[i])} looks like the sum or mean of the "
                "other rows; remove it, or give every attack a probability if it is one"
            )


def _suspects(table: sparse.csr_array, named: list[int]) -> Iterator[tuple[int, int]]:
    """Each row to test, and the end of the rows that it may sum up.

    A mean is not looked for in the middle, where it is usually the "medium" scenario.
    """
    count, weights = table.shape[0], table.sum(axis=1)
    halves = np.flatnonzero(np.isclose(2 * weights, weights.sum(), rtol=0.002, atol=0))
    yield from ((i, count) for i in sorted({0, count - 1, *named, *halves.tolist()}))
    yield from ((i, i + 1) for i in range(max(count - 3, 3), count - 1))  # a sum above a mean


def _sums_up(table: sparse.csr_array, i: int, is_named: bool) -> bool:
    others = table[np.delete(np.arange(table.shape[0]), i)]
    row, sums = table[[i]].toarray().ravel(), others.sum(axis=0)
    hits = np.bincount(others.indices, minlength=len(row))
    means = [sums / others.shape[0], sums / np.maximum(hits, 1)]
    if not any(totals.adds_up(row, each, 0.5) for each in (sums, *means)):
        return False  # however it was rounded, which saves two slow passes
    # Rows that are all alike are each other's mean.
    varied = (others.max(axis=0).toarray().ravel() > row) | ((hits < others.shape[0]) & (row > 0))
    means, rounding = means if varied.any() else [], 0.0
    if is_named or ((row % 1).any() and not (others.data % 1).any()):
        rounding = next((0.5 * 10.0**-d for d in range(4) if (row.round(d) == row).all()), 0.0)
    return any(totals.adds_up(row, each, rounding) for each in (sums, *means))
