"""Closing a problem's gap: the search lowers the incumbent while the proof raises the bound.

The two work in rounds, and hear of each other only between rounds. A round's length is counted
in work, never in seconds, so the result is the same with one thread or two.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context

from dca.engine.bounds.dual_function import Bound
from dca.engine.monitor import Monitor, Stopped
from dca.engine.plan import Plan
from dca.engine.problem import Problem
from dca.engine.tasks import Ending, Finding, Search, Task, Tasks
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
        _by_the_solver(problem)
    search = problem.begin()
    _search(problem, search, _head_start(problem, search))

    # One thread serves every task, since Gurobi takes a licence for each.
    with ThreadPoolExecutor(1) as thread:
        tasks, finding = problem.tasks(), None
        while not problem.closed and (task := _next(tasks, finding)):
            problem.monitor.check()
            if problem.effort > problem.most_effort:
                return
            problem.effort += task.work
            problem.note_work(task.work)
            if problem.settings.threads > 1:
                finding = _side_by_side(problem, search, task, thread)
            else:
                finding = _in_turn(problem, search, task)

    # The proof has done all that it can.
    problem.relent()
    if problem.settings.trusting or problem.quiet:  # else only the bound is wanted
        _search(problem, search, problem.most_effort - problem.effort)


def _by_the_solver(problem: Problem) -> None:
    """This leaves a gap only if the solver fails, or its answer leans on its tolerances."""
    problem.bound = Bound()  # the program is to stand on its own
    problem.report()
    with problem.monitor.dispensable():
        problem.solve_whole()
    problem.prove(problem.priced)
    if problem.bound.proof is None and problem.lower > 0:
        with problem.monitor.dispensable():
            problem.challenge()


def _head_start(problem: Problem, search: Search | None) -> float:
    first_attempt = min(search.flows.work, problem.most_effort) if search else 0.0
    by_size = min(_HEAD_START_PER_PAIR * len(problem.game.nodes), _MOST_HEAD_START)
    return _HEAD_START * first_attempt + by_size


def _next(tasks: Tasks, finding: Finding | None) -> Task | None:
    """The task that follows from the last one's finding."""
    try:
        return next(tasks) if finding is None else tasks.send(finding)
    except StopIteration:
        return None


def _search(
    problem: Problem, search: Search | None, work: float, needless: Callable[[], bool] = bool
) -> None:
    """Search for some work, or until that is of no more use."""
    if search is None:
        return
    until = search.flows.work + work
    while search.flows.work < until and not problem.closed and not needless():
        problem.monitor.check()
        before = search.flows.work
        problem.offer(next(search.passes))
        problem.note_work(search.flows.work - before)


def _run(task: Task, monitor: Monitor) -> Finding:
    """A task whose solver fails is stuck. The run goes on."""
    with monitor.dispensable():
        return task.run()
    return Finding(ending=Ending.STUCK)


def _in_turn(problem: Problem, search: Search | None, task: Task) -> Finding:
    """A round on one thread."""
    _search(problem, search, task.work)
    if problem.closed:
        return Finding()
    finding = _run(task, problem.monitor)
    problem.take(finding)
    return finding


def _side_by_side(
    problem: Problem, search: Search | None, task: Task, thread: ThreadPoolExecutor
) -> Finding:
    """The same round on two."""
    monitor = problem.monitor
    proof = thread.submit(copy_context().run, _run, task, monitor)

    def proven() -> bool:
        return _has_ended(proof) and proof.result().bound.value >= problem.upper

    # Beside an endless task the search goes on. How far it gets depends on the clock, so what it
    # finds counts only if the task leaves a gap.
    overtime: Plan | None = None
    try:
        _search(problem, search, task.work, proven)
        busy = search if task.endless else None
        while not problem.closed and not wait([proof], 0 if busy else _POLL_SECONDS).done:
            monitor.check()
            if busy and (found := next(busy.passes)):
                overtime = min(found, overtime or found, key=problem.measure)
    except BaseException as error:
        monitor.stopped = monitor.stopped or Status.INTERRUPTED
        wait([proof])
        if isinstance(error, Stopped | KeyboardInterrupt):  # what both have found still counts
            if _has_ended(proof):
                problem.take(proof.result())
            problem.offer(overtime)
        raise
    if problem.closed:
        with monitor.cancelling():
            wait([proof])
        return Finding()
    try:
        problem.take(proof.result())
    finally:
        if not problem.closed:
            problem.offer(overtime)
    return proof.result()


def _has_ended(proof: Future[Finding]) -> bool:
    return proof.done() and proof.exception() is None
