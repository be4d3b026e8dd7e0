"""The paper's bi-criteria approximation: solve LP(εR), and round it."""

from typing import NamedTuple

import numpy as np

from dca.algorithms.greedy import first_bound
from dca.algorithms.refusal import refuse_depot_rules, refuse_rules
from dca.common import checks
from dca.common.display import number
from dca.common.tolerances import PRECISION, ROUNDING, SOLVER_TOLERANCE
from dca.engine.bounds.budget_program import BudgetProgram, from_the_whole_program
from dca.engine.bounds.loss_relaxation import LossRelaxation
from dca.engine.monitor import DEFAULT_LIMIT, Callback, Monitor
from dca.engine.plan import home_plan, make_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.realizing import Realized, realize
from dca.engine.recourse.separator import Separator
from dca.errors import InputError
from dca.model.game import Game, check_game
from dca.model.result import BicriteriaResult, Guarantee, Trial
from dca.solvers import Solver, get_solver

_EPSILONS = (0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
_TAU_STEPS = 10  # finer steps cost a linear program for each halving
_LP_GAP = SOLVER_TOLERANCE  # rounding cannot use more digits
# Time kept back to round an unfinished LP: so much for each pair, up to a share of the limit.
_SECONDS_PER_PAIR, _MOST_OF_LIMIT = 4e-6, 0.3


def bicriteria(
    game: Game,
    budget: float,
    *,
    epsilon: float | None = None,
    tau: float | str | None = None,
    method: str = "auto",
    solver: object = "highs",
    time_limit: float | None = DEFAULT_LIMIT,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> BicriteriaResult:
    """Solve LP(εR), and defend in each attack the nodes whose x is at least τ.

    The loss is at most LP(εR) / (1 − τ), and so at most 1 / (1 − τ) times the optimum for the
    budget εR. With τ = ε the LP's allocation divided by ε always affords that. A smaller τ
    needs a second linear program, which may find the budget too small. As in every strategy, a
    response also saves any other node that it can; there is no search among sets of nodes.

    The search ends as "optimal" once a loss meets the lower bound.

    Parameters
    ----------
    game : Game
    budget : float
    epsilon : float, optional
        Between 0 and 1. None tries 0.1, 0.2, ..., 0.9, 0.95 and 0.99.
    tau : float or "epsilon", optional
        Above 0 and at most ε. "epsilon" is the paper's BA(ε). None is BA(ε,τ): it bisects on
        the tenths of ε for the least τ that the budget affords.
    method : {"auto", "lp", "milp"}
        "lp" and "milp" both hand the paper's linear programs whole to the solver.
    solver, time_limit, callback, progress
        As in `solve`. If the run is stopped before any pair is finished, a feasible point of the
        LP is rounded at τ = ε, and the guarantee's `loss_factor` is infinite.

    Raises
    ------
    InputError
        If a fixed τ needs more than the budget, or the game has a `minimum`, `capacity`, `unit`,
        `max_sites`, opening costs or partial losses.

    Examples
    --------
    >>> import dca
    >>> game = dca.Game(dca.datasets.paper("rand"), k=2)
    >>> result = bicriteria(game, 518.5, epsilon=0.5, tau="epsilon")
    >>> result.guarantee.loss_factor, result.loss <= result.guarantee.loss_bound
    (2.0, True)
    """
    monitor = Monitor(time_limit, callback, progress)
    check_game(game)
    refuse_depot_rules(game, "bicriteria")
    refuse_rules(
        game,
        "bicriteria",
        ("minimum", "capacity", "unit"),
        "its guarantee rests on dividing an allocation by epsilon",
    )
    refuse_rules(game, "bicriteria", ("partial",), "it rounds each node to defended or lost")
    budget = checks.budget(budget)
    epsilons, tau = check_rounding(epsilon, tau)
    method, backend = checks.choice(method, "method", ["auto", "lp", "milp"]), get_solver(solver)
    monitor.prepare(game)
    presolved = PresolvedGame(game)
    rounding = _Rounding(presolved, budget, method != "auto", backend, monitor)
    with monitor.running():
        for each in epsilons:
            rounding.try_epsilon(each, each if tau == "epsilon" else tau)
            if rounding.closed:
                break
    if unfinished := rounding.best is None and monitor.stopped:
        rounding.round_unfinished()
    if rounding.best is None:
        raise InputError(
            f"tau is {tau}, but a budget of {number(budget)} cannot defend every node with an x "
            f"that high, for {'any epsilon tried' if epsilon is None else f'epsilon={epsilon}'}; "
            "raise tau, or pass tau='epsilon', which always fits, or tau=None to search"
        )
    trial, realized = rounding.best
    return BicriteriaResult(
        strategy=realized.strategy,
        budget=budget,
        loss=realized.loss,
        lower_bound=min(rounding.lower, realized.loss),
        status=monitor.status(rounding.closed),
        runtime=monitor.elapsed,
        method="bicriteria",
        worst_attack=realized.worst_attack,
        proof=monitor.explained(rounding.bound.reason),
        certificate=rounding.certificate,
        history=tuple(monitor.history),
        epsilon=trial.epsilon,
        tau=trial.tau,
        guarantee=Guarantee(
            np.inf if unfinished else 1 / (1 - trial.tau),
            1 / trial.epsilon,
            trial.relaxed_loss / (1 - trial.tau),
        ),
        trials=tuple(rounding.trials),
    )


def check_rounding(epsilon: object, tau: object) -> tuple[list[float], float | str | None]:
    """The values of ε to try, and τ."""
    if epsilon is not None and not 0 < checks.as_float(epsilon) < 1:
        raise InputError(
            f"epsilon is {checks.shown(epsilon)}; pass a number between 0 and 1, or None to search"
        )
    epsilons = list(_EPSILONS) if epsilon is None else [checks.as_float(epsilon)]
    if tau is None or (isinstance(tau, str) and tau == "epsilon"):
        return epsilons, tau
    share = checks.as_float(tau)
    if not 0 < share < 1 or (epsilon is not None and share > epsilons[0]):
        raise InputError(
            f"tau is {checks.shown(tau)}; pass a number above 0 and at most epsilon"
            f"{'' if epsilon is None else f' ({epsilon})'}, 'epsilon', or None to search"
        )
    return ([e for e in epsilons if e > share] + [share] if epsilon is None else epsilons), share


class _Fractional(NamedTuple):
    """A solution of LP(εR)."""

    epsilon: float
    loss: float
    resource: np.ndarray
    x: np.ndarray


class _Rounding:
    """Tries pairs (ε, τ), and keeps the best."""

    def __init__(
        self,
        presolved: PresolvedGame,
        budget: float,
        whole_lp: bool,
        solver: Solver,
        monitor: Monitor,
    ) -> None:
        self._presolved, self._solver, self._monitor = presolved, solver, monitor
        self._budget, self._inner_budget = budget, budget / presolved.resource_unit
        self._whole_lp = whole_lp
        self._relaxation = LossRelaxation(presolved, solver, monitor, _LP_GAP)
        self._relaxation.resource = presolved.home_needs
        self._epsilon = 1.0
        self.bound, self.certificate = first_bound(presolved, budget, monitor)
        self.lower = self.bound.value * presolved.value_unit
        self.trials: list[Trial] = []
        self.best: tuple[Trial, Realized] | None = None

    @property
    def closed(self) -> bool:
        """Whether the best loss meets the lower bound."""
        return self.best is not None and self.best[1].loss <= self.lower * (1 + ROUNDING)

    def try_epsilon(self, epsilon: float, tau: float | str | None) -> None:
        """Round LP(εR) at one τ, or at the least that fits."""
        fractional = self._relax(epsilon)
        if isinstance(tau, float):
            self._round(fractional, tau)
            return
        self._round(fractional, epsilon)
        fails, fits = 0, _TAU_STEPS
        while fits - fails > 1 and not self.closed:
            middle = (fails + fits) // 2
            if self._round(fractional, round(epsilon * middle / _TAU_STEPS, 15)):
                fits = middle
            else:
                fails = middle

    def round_unfinished(self) -> None:
        """Round what the LP had reached or, if that takes too long, a point without transfers."""
        presolved, monitor, epsilon = self._presolved, self._monitor, self._epsilon
        with monitor.resumed(), monitor.unhurried(), monitor.running():
            self._round(self._fractional(self._relaxation.resource), epsilon)
        if self.best is None:
            resource = home_plan(presolved, presolved.budget_in(epsilon * self._budget)).resource
            x = presolved.at_home(resource)
            loss = presolved.losses(x).max() * presolved.value_unit
            self._round(_Fractional(epsilon, loss, resource, x), epsilon)

    def _relax(self, epsilon: float) -> _Fractional:
        presolved, relaxation, self._epsilon = self._presolved, self._relaxation, epsilon
        monitor = self._monitor
        relaxation.begin(presolved.budget_in(epsilon * self._budget), relaxation.resource)
        seconds = min(_SECONDS_PER_PAIR * len(presolved.nodes), _MOST_OF_LIMIT * monitor.limit)
        with monitor.keeping_back(seconds if self.best is None else 0.0):
            if self._whole_lp:
                relaxation.solve_whole(self._solver, prune=True)
                monitor.check()
            else:
                for _ in relaxation.steps():
                    pass
        return self._fractional(relaxation.resource)

    def _fractional(self, resource: np.ndarray) -> _Fractional:
        """The x that fills nodes one at a time. It has few fractions, and so rounds well."""
        separator = Separator(self._presolved, self._monitor)
        separator.resource[:] = resource
        x = np.empty(len(separator.kept))
        # The worst responses come next. They cannot be stopped, and may take as long as this pass.
        with self._monitor.keeping_back(self._monitor.left / 2):
            separator.relaxed(self._presolved.above(0), shares=x)
        return _Fractional(
            self._epsilon, separator.losses.max() * self._presolved.value_unit, resource, x
        )

    def _round(self, fractional: _Fractional, tau: float) -> bool:
        presolved, epsilon = self._presolved, fractional.epsilon
        kept = fractional.x >= tau * (1 - PRECISION)
        resource = fractional.resource / epsilon
        trial = Trial(epsilon, tau, float(fractional.loss), None)
        if (kept & (fractional.x < epsilon * (1 - PRECISION))).any():
            if self._whole_lp:
                exact = from_the_whole_program(presolved, kept, self._solver, self._monitor)
            else:
                exact = BudgetProgram(presolved, kept, self._solver, self._monitor, resource)
            if not exact.within(self._inner_budget):
                self.trials.append(trial)
                return False
            resource = exact.resource
        realized = realize(presolved, make_plan(presolved, resource, kept), self._budget)
        self.trials.append(trial := trial._replace(loss=realized.loss))
        if self.best is None or (realized.loss, tau) < (self.best[1].loss, self.best[0].tau):
            self.best = trial, realized
            self._monitor.report(realized.loss, min(self.lower, realized.loss))
        return True
