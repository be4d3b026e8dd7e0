"""Loss against budget."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from dca.algorithms import solve
from dca.common import checks
from dca.common.display import number
from dca.engine.monitor import DEFAULT_LIMIT, Callback, Monitor
from dca.engine.questions import answer, checked_question, presolved_for, problem_for
from dca.engine.settings import DEFAULT_GAP, checked_settings
from dca.errors import InputError
from dca.model.frontier import Frontier
from dca.model.game import Game, check_budget, check_game
from dca.model.objectives import CVaR
from dca.model.result import Result, Status
from dca.model.whole_units import room
from dca.proof.verify import checked_allocation


def frontier(
    game: Game,
    budgets: Iterable[float],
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
) -> Frontier:
    """Solve a game for several budgets. The results come in rising order of budget.

    Each budget starts from the strategy of the one below it, so the value never rises. The other
    parameters are those of `solve`. `time_limit` and `max_loss` apply to each budget, and `start`
    serves from the first budget that covers it. After an interrupt the remaining budgets get the
    best strategy found so far.

    Examples
    --------
    >>> import dca
    >>> frontier(dca.Game(dca.datasets.paper("rand"), k=2), [500, 550, 600]).losses
    (87.0, 37.0, 0.0)
    """
    monitor = Monitor(time_limit, callback, progress)
    check_game(game)
    if isinstance(budgets, (str, bytes)) or not isinstance(budgets, Iterable):
        raise InputError(f"budgets is {checks.shown(budgets)}; pass a list of numbers")
    rising = sorted(checks.budget(budget, f"budgets[{i}]") for i, budget in enumerate(budgets))
    if not rising:
        raise InputError("budgets is empty; pass a list of at least one number")
    check_budget(game, rising[0])
    settings = checked_settings(method, solver, prune, gap, seed, threads, polish=polish)
    question = checked_question(objective, max_loss)
    unused = None if start is None else checked_allocation(game, start, "start", rising[-1])
    monitor.prepare(game)
    presolved = presolved_for(game, question.objective, settings)

    results: list[Result] = []
    before = None
    for budget in rising:
        problem = problem_for(presolved, question, settings, monitor, budget)
        covered = unused is not None and unused.sum() <= budget + room(budget, game.unit or 0.0)
        answer(problem, question, budget, unused if covered else None, before)
        result, unused = solve.result_of(problem, question, budget), None if covered else unused
        if results and result.value > results[-1].value:
            result = _with_strategy_of(results[-1], result, settings.gap)
        results.append(result)
        before, monitor = problem.incumbent, monitor.again()
        monitor.prepare(game)
    return Frontier(_sharing_bounds(results, settings.gap))


def _with_strategy_of(cheaper: Result, result: Result, gap: float) -> Result:
    """Responses may do better than their plan, so a cheaper strategy can be the better one."""
    closed = cheaper.value * (1 - gap) <= result.lower_bound
    return replace(
        result,
        strategy=cheaper.strategy,
        loss=cheaper.loss,
        worst_attack=cheaper.worst_attack,
        status=Status.OPTIMAL if closed else result.status,
    )


def _sharing_bounds(results: list[Result], gap: float) -> list[Result]:
    """A bound for one budget holds for every smaller one."""
    for i in reversed(range(len(results) - 1)):
        low, high = results[i : i + 2]
        if high.lower_bound > low.lower_bound:
            closed = low.value - high.lower_bound <= gap * low.value
            results[i] = replace(
                low,
                lower_bound=min(high.lower_bound, low.value),
                status=Status.OPTIMAL if closed else low.status,
                proof=f"The bound holds even for a budget of {number(high.budget)}. {high.proof}",
                certificate=high.certificate if high.certified else low.certificate,
            )
    return results
