"""Anneals of the expected loss: a quick one for any game, and thorough ones to repeat."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from dca.engine.heuristics.penalty_search import PenaltySearch
from dca.engine.parameters import Parameters

# A temperature below is multiplied by the root of the mean number of pairs, if it is a hot one.
_GLANCE_HOT, _GLANCE_WARM, _GLANCE_COLD = 1.2, 0.2, 0.03
_GLANCE_PASSES = 3, 2  # down to warm, and from there to cold
# Work on one visit to each attack of the glance's sample: so much for each attack of the game, and
# for each transfer. A larger sample gives a better plan, and a slower `solve`.
_SAMPLE_PER_ATTACK, _SAMPLE_PER_TRANSFER = 5e3, 1.5
_VISITS = 16  # such visits that the whole glance is worth
# Attacks outside the sample that could pass the ceiling are *held*: an anneal must visit them all
# at its end. It is left out if they are so many times the sample, and one in so many steers it.
_MOST_HELD, _WATCHED = 3, 16
_BLOCK = 200_000  # transfers between two pauses

_HOT, _COLD, _FROZEN = (0.12, 1.0), 0.08, 0.0024  # a hotter start strays further from the best plan
_FEW, _BOLDER = 24, 2  # a game of few attacks cools quickly, so it starts hotter
_QUENCH_PASSES = 8
_WARM, _BOLD_TURNS = (0.01, 0.05), 0.1  # a gentle anneal's start, and how often a hot one stands in
_FIRST_RESERVE = 2e-3


@dataclass(frozen=True)
class ReheatingParameters(Parameters):
    """Which anneals are tried."""

    glance: bool = True  # the quick one comes first
    gentle: bool = True  # those that follow the relaxation stay near it
    reserve: bool = True  # and leave a little of the budget to make their sets fit


def glance(search: PenaltySearch, spare: float = 0.0) -> Iterator[None]:
    """Anneal a sample of the attacks briefly. It costs a few passes, and about `spare` work."""
    game, weights, every = search.game, search.weights, search.every
    ranked = every[np.argsort(-weights[every] / search.random.exponential(size=len(every)))]
    search.resume()
    allowance = _SAMPLE_PER_ATTACK * len(game.view.attacks)
    allowance += _SAMPLE_PER_TRANSFER * game.transfers.sum()
    size, short, until = 0, 0, search.work + allowance + spare / _VISITS
    while size < len(ranked) and search.work < until:
        more = 8 + size // 4
        short += search.fit(ranked[size : size + more])
        size += more
        yield
    sample, others = np.sort(ranked[:size]), np.sort(ranked[size:])
    if not short:
        search.offer_own()
    held = others[game.totals[others] > search.ceiling]
    few_held = game.transfers[held].sum() <= _MOST_HELD * game.transfers[sample].sum()
    if few_held and ReheatingParameters.get().glance:
        before = weights[sample] @ game.losses(search.kept)[sample]
        search.to_the_anchor(others)
        fits = yield from _anneal_briefly(search, sample, held)
        if not fits or weights[sample] @ game.losses(search.kept)[sample] > before:
            search.resume()
    blocks = np.cumsum(game.transfers[others]) // _BLOCK
    for block in np.split(others, np.flatnonzero(np.diff(blocks)) + 1):
        if search.fit(block):
            return
        yield
    search.offer_own()


def _anneal_briefly(
    search: PenaltySearch, sample: np.ndarray, held: np.ndarray
) -> Generator[None, None, bool]:
    hot, warm = _GLANCE_HOT * search.breadth, _GLANCE_WARM * search.breadth
    watched, (first, second) = held[: 1 + len(held) // _WATCHED], _GLANCE_PASSES
    yield from search.cool(sample, search.worths, (hot, warm), first, held=watched)
    yield from search.cool(
        sample, search.worths, (warm, _GLANCE_COLD), second, held=watched, last=True
    )
    return (yield from search.quench(np.union1d(sample, held), 1))


def reheat(search: PenaltySearch, passes: int) -> Iterator[None]:
    """Anneal from the best plan."""
    bold = _BOLDER if len(search.every) <= _FEW else 1
    yield from _anneal(search, passes, _HOT, bold)
    yield from _finish(search, False)


def warm(search: PenaltySearch, passes: int) -> Iterator[None]:
    """The same, gently, for a plan that came from the relaxation and is nearly right."""
    parameters = ReheatingParameters.get()
    if not parameters.gentle or len(search.every) <= _FEW or search.random.random() < _BOLD_TURNS:
        yield from reheat(search, passes)
        return
    reserving = parameters.reserve and not search.game.in_units
    search.reserve = search.reserve or _FIRST_RESERVE * reserving
    with search.holding_back():
        yield from _anneal(search, passes, _WARM, 1)
    yield from _finish(search, reserving and search.pay_up())


def _anneal(
    search: PenaltySearch, passes: int, heats: tuple[float, float], bold: int
) -> Iterator[None]:
    random, every = search.random, search.every
    search.resume()
    search.reweigh()
    hot = float(np.exp(random.uniform(*np.log(heats)))) * search.breadth * bold
    cold = min(_COLD, hot / 5) if heats is _WARM else _COLD
    worths = search.worths
    yield from search.cool(every, worths, (hot, cold), passes, trials=1)
    yield from search.cool(every, worths, (cold, _FROZEN), passes // 3, trials=1, last=True)


def _finish(search: PenaltySearch, afforded: bool) -> Iterator[None]:
    every = search.every
    if (afforded or (yield from search.quench(every, _QUENCH_PASSES))) and not search.fit(every):
        search.offer_own()
    yield
