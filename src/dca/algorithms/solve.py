"""The strategy with the least loss, by the measure of an objective."""

from collections.abc import Mapping
from typing import Any

from dca.common.tolerances import ROUNDING
from dca.engine.allocating import Question
from dca.engine.finishing import finish
from dca.engine.monitor import DEFAULT_LIMIT, Callback, Monitor
from dca.engine.problem import Problem
from dca.engine.questions import (
    answer,
    checked_question,
    presolved_for,
    problem_for,
    too_close,
)
from dca.engine.settings import DEFAULT_GAP, checked_settings
from dca.model.game import Game, check_budget, check_game
from dca.model.objectives import CEILING_ROOM, WORST, CVaR, as_given
from dca.model.result import Result
from dca.proof.verify import checked_allocation


def solve(
    game: Game,
    budget: float,
    *,
    objective: str | CVaR = "worst",
    max_loss: float | None = None,
    start: Mapping[Any, float] | None = None,
    polish: bool | str = True,
    method: str = "auto",
    solver: object = "highs",
    prune: bool = True,
    time_limit: float | None = DEFAULT_LIMIT,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the strategy with the least worst, expected or tail loss, and prove it.

    Parameters
    ----------
    game : Game
    budget : float
        The most resource that may be allocated, or ``math.inf`` for no limit.
    objective : "worst", "expected" or CVaR
        What to minimise: the worst attack's loss, the loss weighted by the game's probabilities,
        or its tail. The result's `value`, `lower_bound`, `gap` and `status` speak of it, plus any
        opening costs.
    max_loss : float, optional
        No attack may lose more. An `InputError` says if no strategy can keep to it, or if the time
        ends before one is found.
    start : mapping, optional
        An allocation within the budget to begin from. The result is never worse, if it keeps
        to `max_loss`.
    polish : bool or "thorough"
        Whether a second pass holds the worst loss, lowers the expected loss, and takes back what
        no response needs. False gives the optimum's value soonest. "thorough" gives a small
        game up to a few seconds, for a somewhat lower expected loss.
    method : {"auto", "milp"}
        "auto" works on flows and cuts, and calls the solver only for what they leave open.
        "milp" hands the paper's MILP(R) whole to the solver.
    solver : str or solver
        "highs", "cbc", "gurobi", a PuLP solver object, or a `dca.solvers.Solver`.
    prune : bool
        For "milp": whether to leave out the attacks and constraints that cannot matter.
    time_limit : float or None
        Seconds, after which the best strategy so far is returned with a valid bound. None
        runs to the proof.
    gap : float
        The status is "optimal" once (value − lower_bound) / value is at most this. At the default
        or below, the run goes on to the exact optimum if that is cheap. With partial losses,
        `max_sites` or opening costs, the gap cannot go below 1e-6.
    seed : int
        The same seed gives the same result, unless a limit cuts the run.
    threads : int, optional
        The most threads to use, by default one for each core that the process may use. The default
        method has the same result for any number. "milp" passes it on to the solver.
    callback : function, optional
        Receives a `Progress` at each improvement, and about once a second. If it returns True,
        the run ends as Ctrl-C would end it: with the best strategy, as "interrupted".
    progress : bool, optional
        Whether to show a progress bar. By default, runs longer than 2 s show one in terminals
        and notebooks.

    Returns
    -------
    Result

    Examples
    --------
    >>> import dca
    >>> game = dca.Game(dca.datasets.paper("rand"), k=2)
    >>> result = dca.solve(game, budget=518.5)
    >>> result.loss, result.status
    (69.0, 'optimal')
    """
    monitor = Monitor(time_limit, callback, progress)
    check_game(game)
    budget = check_budget(game, budget)
    settings = checked_settings(method, solver, prune, gap, seed, threads, polish=polish)
    question = checked_question(objective, max_loss)
    resources = None if start is None else checked_allocation(game, start, "start", budget)
    monitor.prepare(game)
    presolved = presolved_for(game, question.objective, settings)
    problem = problem_for(presolved, question, settings, monitor, budget)
    answer(problem, question, budget, resources)
    return result_of(problem, question, budget)


def result_of(problem: Problem, question: Question, budget: float) -> Result:
    """What a problem has come to, for the user."""
    monitor = problem.monitor
    strategy, loss, worst_attack = finish(problem, budget)
    if question.max_loss is not None and loss > question.max_loss * CEILING_ROOM:
        raise too_close(question.max_loss, loss)
    objective = as_given(question.objective)
    found = loss if question.objective == WORST else strategy.risk(objective)
    found += strategy.opening_cost
    problem.confront(found / problem.unit)
    certificate = problem.certificate()
    bound = problem.lower * problem.unit
    bound = found if bound >= found * (1 - 2 * ROUNDING) else bound
    status = monitor.status(found - bound <= problem.gap * found)
    monitor.withdraw(bound)
    monitor.report(found, bound)
    return Result(
        strategy=strategy,
        budget=budget,
        loss=loss,
        lower_bound=bound,
        status=status,
        runtime=monitor.elapsed,
        method=problem.settings.method,
        worst_attack=worst_attack,
        proof=monitor.explained(problem.bound.reason),
        certificate=certificate,
        history=tuple(monitor.history),
        objective=objective,
        max_loss=question.max_loss,
    )
