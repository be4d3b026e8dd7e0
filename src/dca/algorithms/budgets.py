"""The least budget for a given loss, and perfect strategies."""

import numpy as np

from dca.common import checks
from dca.common.tolerances import LENIENCE, NOISE, PRECISION, ROUNDING, TOLERANCE
from dca.engine import loop
from dca.engine.allocating import Question
from dca.engine.bounds.budget_program import BudgetProgram, from_the_whole_program
from dca.engine.finishing import finish, first_pass
from dca.engine.monitor import DEFAULT_LIMIT, Callback, Monitor, Stopped
from dca.engine.plan import Plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.questions import budget_problem_for, presolved_for, problem_for
from dca.engine.recourse.realizing import realize
from dca.engine.risk.no_loss import certificate_of_some_loss, is_all_or_nothing
from dca.engine.settings import DEFAULT_GAP, checked_settings
from dca.errors import InputError, SolverError
from dca.model.game import Game, check_budget, check_game, variant, view
from dca.model.objectives import WORST, CVaR, as_given, objective_of
from dca.model.result import BudgetResult, Status
from dca.model.strategy import Strategy
from dca.solvers import Solver, get_solver

_METHODS = ("auto", "lp", "milp")
_ROOMS = (
    NOISE,
    10 * ROUNDING,
    TOLERANCE,
)  # shares by which a plan that misses its target is enlarged


def perfect_strategy(
    game: Game, budget: float, *, method: str = "auto", solver: object = "highs"
) -> Strategy | None:
    """A strategy that loses nothing in any attack, or None if the budget allows none.

    It always runs to its answer. Without a `unit` or `max_sites` it is a linear program. A node of
    value 0 needs no defence. Opening costs are no loss, but transfer costs are.

    Parameters
    ----------
    game : Game
    budget : float
    method : {"auto", "lp", "milp"}
        "lp" and "milp" both hand the paper's linear program whole to the solver.
    solver : str or solver
        As in `solve`.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.star_graph(3)), k=1)
    >>> perfect_strategy(game, 4).spent, perfect_strategy(game, 3.99)
    (4.0, None)
    """
    check_game(game)
    budget, method = check_budget(game, budget), checks.choice(method, "method", _METHODS)
    backend, monitor = get_solver(solver), Monitor(None)
    monitor.prepare(game)
    presolved = PresolvedGame(_without_costs(game))
    try:
        plan = _perfect_plan(presolved, budget, method, backend, monitor)
    except Stopped:
        if monitor.stopped is Status.INTERRUPTED:
            raise KeyboardInterrupt from None  # there is no partial answer to return
        raise SolverError(f"{backend!r} reached its own time limit; raise or remove it") from None
    monitor.warn_of_failure()
    return None if plan is None else _in(game, realize(presolved, plan, budget).strategy)


def _without_costs(game: Game) -> Game:
    """An all-or-nothing game in which the same strategies lose nothing: it has the free arcs."""
    arcs, costs = view(game).arcs, view(game).transfer_cost
    free = arcs if costs is None else arcs - arcs * (costs > 0)
    opening = np.zeros(len(game.network))
    return variant(game, arcs=free, transfer_cost=None, partial=False, opening_cost=opening)


def _in(game: Game, strategy: Strategy) -> Strategy:
    """The same allocation and transfers, in a game that differs only in what is lost."""
    return Strategy._of(game, strategy._resources, strategy._responder)


def _perfect_plan(
    presolved: PresolvedGame, budget: float, method: str, solver: Solver, monitor: Monitor
) -> Plan | None:
    if presolved.in_units or presolved.view.limits_sites:
        settings = checked_settings(method, solver, True, 0, 0, None, "lp")
        problem = problem_for(presolved, Question(), settings, monitor, budget)
        problem.goal = 0.0
        loop.close(problem)
        if problem.upper and problem.bound.proof is None and method != "auto":
            # A None cannot say that it is only a solver's word, so our own method must agree.
            return _perfect_plan(presolved, budget, "auto", solver, monitor)
        return problem.incumbent if problem.upper == 0 else None
    everyone = presolved.alpha > 0
    exact = (BudgetProgram if method == "auto" else from_the_whole_program)(
        presolved, everyone, solver, monitor
    )
    enough = exact.within(presolved.budget_in(budget))
    return make_plan(presolved, exact.resource, everyone) if enough else None


def min_budget(
    game: Game,
    loss: float = 0,
    *,
    objective: str | CVaR = "worst",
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
) -> BudgetResult:
    """Find the least budget that holds the worst loss, or another `objective`, to `loss`.

    For a loss of 0, with no `unit`, `max_sites` or transfer costs, this is one linear program,
    which runs to its optimum whatever the `gap`. Otherwise the gap, which speaks of the budget,
    cannot go below 3e-6. If the capacities put the loss out of reach, an `InputError` names the
    nodes. A game with opening costs is refused.

    The other parameters are those of `solve`; "lp" is another name for the method "milp". The
    `Progress` that a callback receives holds the budget in place of the loss.

    Examples
    --------
    >>> import dca
    >>> min_budget(dca.Game(dca.datasets.paper("rand"), k=2)).budget
    587.0
    """
    monitor = Monitor(time_limit, callback, progress, "budget")
    check_game(game)
    if view(game).opening_cost.any():
        raise InputError(
            "min_budget cannot weigh the game's opening_cost, which is in the unit of the loss and "
            "not of the budget; limit the sites with max_sites, or see what each budget is worth "
            "with frontier"
        )
    target = checks.amount(loss, "loss")
    settings = checked_settings(method, solver, prune, gap, seed, threads, "lp", polish=polish)
    asked = objective_of(objective)
    monitor.prepare(game)
    played, minimised = game, asked
    if is_all_or_nothing(game, asked, target):
        played, minimised = variant(game, partial=False), WORST
    presolved = presolved_for(played, minimised, settings)
    problem = budget_problem_for(presolved, minimised, settings, monitor, target)
    problem.aim_high()
    with first_pass(problem):
        loop.close(problem)

    # The plan may lean on the tolerance, so the second pass gets room to make its amounts exact.
    need = problem.upper * problem.unit
    budget = (_round_above(need) or need * LENIENCE) if polish else _plain(need)
    strategy, worst, worst_attack = finish(problem, budget)
    # A partial loss is a difference of large amounts, so rounding can take it past the target.
    for room in _ROOMS if played.partial and not played.unit else ():
        if (worst if minimised == WORST else strategy.risk(objective)) <= target * (1 + ROUNDING):
            break
        resource = presolved.allocations.clip(problem.incumbent.resource * (1 + room))
        budget = max(budget, float(resource.sum()) * problem.unit)
        plan = problem.incumbent._replace(resource=resource, moves=None)
        strategy, worst, worst_attack = realize(presolved, plan, budget, None, settings.threads)
    if polish:
        spent = strategy.spent
        budget = max(_round_above(spent) or _plain(spent), spent)
        problem.confront(budget / problem.unit * LENIENCE)
    certificate = problem.certificate()
    bound = problem.lower * problem.unit
    problem.relent()
    if certificate is not None and played is not game:
        certificate = certificate_of_some_loss(game, asked, certificate)
    return BudgetResult(
        strategy=_in(game, strategy),
        budget=budget,
        loss=worst,
        lower_bound=budget if bound >= budget * (1 - PRECISION) else bound,
        status=monitor.status(problem.closed or bound >= budget * (1 - problem.gap)),
        runtime=monitor.elapsed,
        method=method,
        worst_attack=worst_attack,
        proof=monitor.explained(problem.bound.reason),
        certificate=certificate,
        target=target,
        objective=as_given(asked),
    )


def _plain(total: float) -> float:
    """A total without the noise in its last digits. The responses can spare that much."""
    short = float(f"{total:.9g}")
    return short if abs(short - total) <= 10 * ROUNDING * total else total


def _round_above(total: float) -> float | None:
    """A round number that the total reaches, or misses only by the tolerance."""
    short = float(f"{total:.7g}")
    return short if total * (1 - NOISE) <= short <= total * LENIENCE else None
