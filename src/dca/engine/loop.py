"""Closing a problem's gap: the search lowers the incumbent while the proof raises the bound.

The two work in rounds, and hear of each other only between rounds. A round's length is counted
in work, never in seconds, so the result is the same with one thread or two.
"""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context

from dca.engine.bounds.dual_function import Bound
from dca.engine.monitor import Stopped
from dca.engine.plan import Plan
from dca.engine.problem import Finding, Problem, Search, Task
from dca.model.result import Status

# The search's head start, since a proof is aimed by the incumbent: this many times the work of
# its first attempt, and so much for each pair, up to a limit.
_HEAD_START, _HEAD_START_PER_PAIR, _MOST_HEAD_START = 4, 1500, 3e7
_POLL_SECONDS = 0.05  # how soon a waiting thread hears of the clock or Ctrl-C


def close(problem: Problem) -> None:
    """Work until the gap is closed. Raises `Stopped` if the monitor ends the run first."""
    if problem.closed and problem.monitor.should_stop():
        return  # loading the kernels can use up a short limit
    if problem.settings.method != "auto":
        # This leaves a gap only if the solver fails, or its answer leans on its tolerances.
        problem.bound = Bound()  # the program is to stand on its own
        problem.report()
        with problem.monitor.dispensable():
            problem.solve_whole()
        problem.prove(problem.priced)
    search = problem.begin()
    if search is not None:
        head_start = min(_HEAD_START_PER_PAIR * len(problem.game.nodes), _MOST_HEAD_START)
        _search(
            problem, search, _HEAD_START * min(search.flows.work, problem.most_effort) + head_start
        )
    if problem.closed:
        return

    # Each task of the proof, first the relaxation and then branch and bound, runs beside a
    # stretch of search. One thread serves them all, since Gurobi takes a licence for each.
    with ThreadPoolExecutor(1, "dca-proof") as pool:
        for task in problem.tasks():
            problem.monitor.check()
            if problem.effort > problem.most_effort:
                return
            problem.effort += task.work
            problem.note_work(task.work)
            with problem.monitor.dispensable():
                if problem.settings.threads > 1:
                    _side_by_side(problem, search, task, pool)
                else:
                    _in_turn(problem, search, task)
            if problem.closed:
                return
    problem.relent()
    if problem.settings.trusting or problem.quiet:  # else only the bound is wanted
        _search(problem, search, problem.most_effort - problem.effort)


def _search(
    problem: Problem, search: Search | None, work: float, rival: Future[Finding] | None = None
) -> None:
    """Search for some work, or until that is of no more use."""
    if search is None:
        return
    until = search.flows.work + work
    while search.flows.work < until and not problem.closed:
        answered = rival is not None and rival.done() and rival.exception() is None
        if answered and rival is not None and rival.result().bound.value >= problem.upper:
            return
        problem.monitor.check()
        before = search.flows.work
        problem.offer(next(search.passes))
        problem.note_work(search.flows.work - before)


def _in_turn(problem: Problem, search: Search | None, task: Task) -> None:
    _search(problem, search, task.work)
    if not problem.closed:
        problem.take(task.run())


def _side_by_side(
    problem: Problem, search: Search | None, task: Task, pool: ThreadPoolExecutor
) -> None:
    monitor, rival = problem.monitor, pool.submit(copy_context().run, task.run)
    # Beside an endless task the search goes on. How far it gets depends on the clock, so what it
    # finds counts only if the task leaves a gap.
    overtime: Plan | None = None
    try:
        _search(problem, search, task.work, rival)
        busy = search if task.endless else None
        while not problem.closed and not wait([rival], 0 if busy else _POLL_SECONDS).done:
            monitor.check()
            if busy:
                found = next(busy.passes)
                if found and (not overtime or problem.measure(found) <= problem.measure(overtime)):
                    overtime = found
    except BaseException as error:
        monitor.stopped = monitor.stopped or Status.INTERRUPTED
        if isinstance(error, Stopped | KeyboardInterrupt) and rival.exception() is None:
            problem.take(rival.result())
            problem.offer(overtime)
        raise
    if problem.closed:
        monitor.cancelled = True
        wait([rival])
        monitor.cancelled = False
        return
    try:
        problem.take(rival.result())
    finally:
        if not problem.closed:
            problem.offer(overtime)
