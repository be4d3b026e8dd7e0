"""The exact method: decide one cutoff after another, by column-and-constraint generation.

Refuting a cutoff raises the bound past it, and meeting it lowers the incumbent. A cutoff that is
not decided in time gives way to an easier one below it. Later it is tried again, for longer.
"""

from collections.abc import Callable, Generator
from functools import partial

from dca.engine import reasons
from dca.engine.bounds.dual_function import Bound, DualFunction, Prices
from dca.engine.plan import Plan
from dca.engine.tasks import Ending, Finding, Task, Tasks, in_stretches
from dca.engine.worst_case.column_and_constraint import FEW, ColumnAndConstraint, Verdict
from dca.engine.worst_case.cutoff import CutoffProblem
from dca.model.certificate import Leaf

_PATIENCE, _MORE_PATIENCE = 1e8, 3  # work on a cutoff before a lower one is tried, and its growth
_ROUNDING_SHARE = 0.25  # of the patience, for branching on amounts, which is slow
# Transfers of the master. A program that is not small is seldom settled near its root, and past the
# largest even the root takes minutes.
_SMALL, _LARGE, _LARGEST = 2500, 30_000, 100_000
_ROOT_WORK = 400  # fitted to HiGHS
_NEARLY_CLOSED = 0.97  # from this share of the incumbent, one refutation should end the run
_WORTH_HALVING = 1 / 3  # of the gap: less room than this below a hard cutoff gains too little
_NEAR_ENOUGH = 1e-3  # a bound this near to a cutoff at which the search is stuck is final
_CHOOSING_WORK = 1000  # for each pair

Brancher = Callable[[float, float, float], Verdict]  # from a target, a budget and some work


def branching(problem: CutoffProblem, dual: DualFunction, prices: Prices | None) -> Tasks:
    """Tasks that close the gap, given time. Each tree starts from the `prices`."""
    master = ColumnAndConstraint(dual, problem.solver, problem.monitor, problem.settings.seed)
    master.prices = prices or master.prices
    target, _ = problem.question(problem.highest_open())
    choose = partial(_choose_attacks, master, problem.incumbent, target)
    yield Task(choose, _CHOOSING_WORK * len(problem.game.nodes))

    patience, stuck = _PATIENCE, False
    hard: float | None = None  # the last cutoff that was left undecided
    while master.size <= _LARGEST:
        problem.monitor.check()
        if hard is None or not problem.lower <= hard <= problem.highest_open():
            cutoff = _promising(problem, master)
        elif _has_room_below(problem, hard, stuck):
            cutoff = problem.rounded((problem.lower + hard) / 2)
        else:
            cutoff, hard, patience = hard, None, patience * _MORE_PATIENCE

        ending = yield from _decide(problem, master, master.branch, cutoff, patience)
        stuck = ending is Ending.STUCK
        if stuck and problem.game.in_units:  # only whole units can rule this cutoff out
            work = _ROUNDING_SHARE * patience
            ending = yield from _decide(problem, master, master.branch_on_amounts, cutoff, work)

        if ending is Ending.STUCK and cutoff <= problem.lowest_open() * (1 + _NEAR_ENOUGH):
            return
        if ending is not Ending.DONE:
            hard = cutoff


def _choose_attacks(master: ColumnAndConstraint, plan: Plan, target: float) -> Finding:
    master.choose_attacks(plan, target)
    return Finding()


def _promising(problem: CutoffProblem, master: ColumnAndConstraint) -> float:
    """The cutoff to try while none is known to be hard."""
    lowest, highest = problem.lowest_open(), problem.highest_open()
    # The best plan of a small game is usually optimal, and one refutation ends the run.
    small = len(master.attacks) < FEW and master.size <= _SMALL
    if small or problem.lower > _NEARLY_CLOSED * highest:
        return highest
    return min(highest, max(lowest, problem.rounded(problem.lower + (highest - problem.lower) / 4)))


def _has_room_below(problem: CutoffProblem, hard: float, stuck: bool) -> bool:
    """Whether an easier cutoff is worth its time. Where the search is stuck, nothing else helps."""
    share = _NEAR_ENOUGH / 2 if stuck else _WORTH_HALVING
    return hard - problem.lower >= max(problem.whole, (problem.upper - problem.lower) * share)


def _decide(
    problem: CutoffProblem,
    master: ColumnAndConstraint,
    branch: Brancher,
    cutoff: float,
    patience: float,
) -> Generator[Task, Finding, Ending]:
    """Work on one cutoff until it is decided, by the tree or by the search, or patience ends."""
    target, budget = problem.question(cutoff)

    def run(work: float) -> Finding:
        ending, plan, least_budget, proof = branch(target, budget, work)
        if proof is None:
            return Finding(plan=plan and problem.refined(plan), ending=ending)
        bound, branched = problem.proven(target, least_budget), not isinstance(proof, Leaf)
        reason = reasons.priced(bound * problem.unit, len(master.attacks), branched)
        return Finding(Bound(bound, reason, proof))

    def goes_on(done: float) -> bool:
        return done < patience and cutoff < problem.upper

    # The root of a large master cannot pause, so the search gets as long a turn beside it.
    root = _ROOT_WORK * master.size**1.5 if master.size > _LARGE else 0.0
    ending = yield from in_stretches(lambda work: partial(run, work), goes_on, root)
    return ending if cutoff < problem.upper else Ending.DONE
