"""A bound that anyone can check, for a result that lacks one."""

from dataclasses import replace

from dca.common import checks
from dca.engine import loop
from dca.engine.bounds.proofs import of_no_budget
from dca.engine.monitor import DEFAULT_LIMIT, Monitor
from dca.engine.plan import plan_of
from dca.engine.questions import (
    budget_problem_for,
    checked_question,
    presolved_for,
    problem_for,
)
from dca.engine.risk.no_loss import certificate_of_some_loss, is_all_or_nothing
from dca.engine.settings import checked_settings
from dca.errors import InputError
from dca.model.certificate import Certificate
from dca.model.game import variant
from dca.model.objectives import WORST
from dca.model.result import BudgetResult, Result
from dca.model.strategy import allocation_array
from dca.proof.verify_bound import verify_bound


def certify(
    result: Result | BudgetResult, *, time_limit: float | None = DEFAULT_LIMIT
) -> Certificate:
    """A certificate for the best bound that can be reached in time, up to the result's value.

    It speaks of the result's game, budget, objective and `max_loss`, and rests on no solver's word.
    For a `BudgetResult` it shows that the greatest budget it can, `certificate.budget`, misses the
    target. A time limit or Ctrl-C returns the best so far, so look at `certificate.bound`.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.cycle_graph(7), weight=0.2), k=1)
    >>> certificate = certify(dca.solve(game, 3, method="milp"))
    >>> dca.verify_bound(game, certificate, 3)
    2.0
    """
    monitor = Monitor(time_limit, progress=None)
    if not isinstance(result, (Result, BudgetResult)):
        raise InputError(
            f"result is {checks.shown(result)}; pass what solve or min_budget returned, or one "
            "result of a frontier"
        )
    game, known = result.game, result.certificate
    if known is not None:
        verify_bound(game, known, known.budget)
        if result.certified and result.gap == 0:
            return known
    monitor.prepare(game)
    objective, max_loss = result.objective, getattr(result, "max_loss", None)
    played, question = game, checked_question(objective, max_loss)
    asked = question.objective
    if isinstance(result, BudgetResult) and is_all_or_nothing(game, asked, result.target):
        played, question = variant(game, partial=False), question._replace(objective=WORST)
    settings = checked_settings("auto", "highs", True, 0, 0, None)._replace(trusting=False)
    presolved = presolved_for(played, question.objective, settings)
    if isinstance(result, BudgetResult):
        problem = budget_problem_for(
            presolved, question.objective, settings, monitor, result.target
        )
    else:
        problem = problem_for(presolved, question, settings, monitor, result.budget)
    # Only the level of this plan matters: it tells the proof where to aim, and is never played.
    if question.objective == WORST and not (played.partial or presolved.allocations.sites):
        resource = presolved.resource_in(allocation_array(game.network, result.allocation))
        loss = presolved.target_in(result.loss)
        problem.offer(problem.incumbent._replace(resource=resource, loss=loss))
    else:
        problem.offer(plan_of(presolved, result.strategy))
    with monitor.running():
        if problem.upper < float("inf"):
            loop.close(problem)
    monitor.warn_of_failure()

    new = problem.certificate()
    if new is not None and played is not game:
        new = certificate_of_some_loss(game, asked, new)
    found = [c for c in (new, known) if c and c.objective == objective and c.admits(max_loss)]
    if isinstance(result, BudgetResult):
        found = [each for each in found if each.bound > result.target]
        nothing = replace(of_no_budget(presolved), objective=objective)
        return max(found, key=lambda each: each.budget, default=nothing)
    found = [each for each in found if each.budget >= result.budget]
    nothing = Certificate(0.0, result.budget, objective=objective)
    return max(found, key=lambda each: each.bound, default=nothing)
