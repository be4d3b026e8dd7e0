"""Lowering the expected loss of a plan: which move comes next, and when to stop."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count

from dca.engine.heuristics.penalty_search import PenaltySearch
from dca.engine.heuristics.reheating import glance, reheat, warm
from dca.engine.monitor import Stopped
from dca.engine.plan import Plan

# An anneal's passes double from the fewest to the usual, and then grow slowly, for so many turns.
_FEWEST_PASSES, _USUAL_PASSES, _GROWTH, _GROWING_TURNS = 6, 24, 1.04, 100
# A game of few pairs can be annealed hundreds of times in seconds, which comes close to the least
# mean. Its work is this quadratic in their number. A larger one gets what its first pass took.
_FEW_PAIRS, _WORK_PER_SQUARE, _WORK_PER_PAIR = 2000, 1500, 8e4
_MOST_WORK, _MOST_PER_PAIR = 4e8, 500  # whichever is more
_QUICK_WORK = 6e6  # the most of that by default, since small games are solved in loops
_PATIENCE = 0.6  # of the effort; so long without a gain ends the pass


def plans(search: PenaltySearch) -> Iterator[Plan]:
    """The best plan so far, after each short step from the relaxation's. It never ends."""
    return (search.best for _ in _steps(search))


def second_pass(search: PenaltySearch, first_pass: float, thorough: bool) -> Plan:
    """The best plan that a fitting effort finds, or that was found when the monitor ended it."""
    pairs = len(search.kept)
    small = (_WORK_PER_SQUARE * pairs + _WORK_PER_PAIR) * pairs * (pairs <= _FEW_PAIRS)
    effort = max(first_pass, small if thorough else min(small, _QUICK_WORK))
    effort = min(effort, max(_MOST_WORK, _MOST_PER_PAIR * pairs))
    with suppress(Stopped):
        for _ in glance(search, effort):
            pass
        steps = _anneals(search, reheat)
        while search.value > 0 and search.work < min(effort, search.gained_at + _PATIENCE * effort):
            next(steps)
    return search.best


def _steps(search: PenaltySearch) -> Iterator[None]:
    while not len(search.every):
        search.charge(0)
        yield
    yield from _anneals(search, warm)


def _anneals(
    search: PenaltySearch, anneal: Callable[[PenaltySearch, int], Iterator[None]]
) -> Iterator[None]:
    for turn in count():
        grown = min(turn, _GROWING_TURNS)
        yield from anneal(search, int(min(_FEWEST_PASSES << grown, _USUAL_PASSES * _GROWTH**grown)))
