"""The pieces of work that a problem hands to the loop.

A method of proof is a generator. It yields a `Task`, and gets back that task's `Finding`:

    finding = yield Task(run, work)

The generator runs in the caller's thread, and may read the problem. `run` may run in another, so it
gets what it needs as arguments, and says what it learnt only through its finding.
"""

from collections.abc import Callable, Generator, Iterator
from enum import Enum, auto
from typing import NamedTuple, Protocol

from dca.engine.bounds.dual_function import Bound
from dca.engine.plan import Plan

MOST_WORK = 7e7  # of a task that can pause, about a second: the two sides talk only between tasks
_FIRST_STRETCH = 7e5  # stretches double from here, so the search never waits long for an easy proof


class Ending(Enum):
    """Why a task ended."""

    DONE = auto()  # it has answered its question
    PAUSED = auto()  # its work ran out, and another task may go on from there
    STUCK = auto()  # more work would not help


class Finding(NamedTuple):
    """What a task learnt."""

    bound: Bound = Bound()
    plan: Plan | None = None
    ending: Ending = Ending.DONE


class Task(NamedTuple):
    """A piece of proof, and a guess at its `work`. The search gets as much beside it.

    A poor guess only leaves a thread idle. An `endless` task may well take all the time that is
    left.
    """

    run: Callable[[], Finding]
    work: float
    endless: bool = False


Tasks = Generator[Task, Finding, None]


class Worker(Protocol):
    """Anything that counts its work."""

    @property
    def work(self) -> int: ...


class Search(NamedTuple):
    """`passes` pause after each, perhaps with a plan to offer. `flows` counts their work."""

    flows: Worker
    passes: Iterator[Plan | None]


def in_stretches(
    run_for: Callable[[float], Callable[[], Finding]],
    goes_on: Callable[[float], bool],
    least: float = 0.0,
) -> Generator[Task, Finding, Ending]:
    """Resume one method in longer and longer tasks, until it ends or is given up.

    `run_for` makes the task for so much work, which is at least `least`. `goes_on` is told the
    work so far.
    """
    stretch, done, ending = max(least, _FIRST_STRETCH), 0.0, Ending.PAUSED
    while ending is Ending.PAUSED and goes_on(done):
        ending = (yield Task(run_for(stretch), stretch)).ending
        stretch, done = max(least, min(2 * stretch, MOST_WORK)), done + stretch
    return ending
