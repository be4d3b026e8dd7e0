"""From a problem's incumbent to the strategy that the user gets."""

from collections.abc import Iterator
from contextlib import contextmanager

from dca.engine.plan import passes_a_limit
from dca.engine.problem import Problem
from dca.engine.recourse.realizing import Realized, realize
from dca.model.result import Status

MOST_HITS = 10_000_000  # past this, one look at every attack would outlast the first pass
# Time kept back for the second pass: so much and so much for each hit, up to a share of the limit.
_SECONDS, _SECONDS_PER_HIT, _MOST_OF_LIMIT = 1.5, 1e-5, 0.1


@contextmanager
def first_pass(problem: Problem) -> Iterator[None]:
    """A block that a limit or an interrupt may end, and that leaves time for `finish`."""
    monitor, hits = problem.monitor, problem.game.view.hits.nnz
    seconds = min(_SECONDS + _SECONDS_PER_HIT * hits, _MOST_OF_LIMIT * monitor.limit)
    with monitor.keeping_back(seconds * _polishes(problem)), monitor.running():
        yield


def finish(problem: Problem, budget: float) -> Realized:
    """The incumbent as a strategy within a user's budget, after the second pass if that is on."""
    game, plan, resources, monitor = problem.game, problem.incumbent, None, problem.monitor
    has_room = not passes_a_limit(game, plan, budget)
    if _polishes(problem) and has_room and monitor.stopped is not Status.INTERRUPTED:
        with monitor.resumed(), monitor.running():
            monitor.check()
            game, plan, resources = problem.polished(budget)
    return realize(game, plan, budget, resources, problem.settings.threads)


def _polishes(problem: Problem) -> bool:
    return bool(problem.settings.polish) and problem.game.view.hits.nnz <= MOST_HITS
