"""Plans on chosen sites."""

import numpy as np

from dca.engine import loop
from dca.engine.allocating import Question, allocation_problem
from dca.engine.monitor import Monitor
from dca.engine.plan import Plan, partial_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.problem import Problem
from dca.engine.risk.measure import RiskMeasure
from dca.engine.risk.relaxed_risk import value_of
from dca.engine.settings import Settings
from dca.engine.sites.bundle import SiteBundle

_MOST_STEPS = 150  # of the relaxation on one set of sites
_ROUGH_GAP = 2e-3  # at which that ends, if whole amounts or whole nodes must still be found
_LEAST_EFFORT, _EFFORT_PER_ARC = 1e6, 30  # for finding those


class SiteSearch:
    """It tries a set of sites by the relaxation, and gives only a promising one a plan.

    `best` is the best plan that it has found or heard of, and `upper` its value. Each set is worked
    out to a share of the `gap`. Work on it ends once it reaches any `goal`. For one thread.
    """

    def __init__(
        self,
        game: PresolvedGame,
        settings: Settings,
        monitor: Monitor,
        budget: float,
        risk: RiskMeasure,
    ) -> None:
        self.game, self._monitor, self._budget, self._risk = game, monitor, budget, risk
        self._settings = settings._replace(method="auto", trusting=False, threads=1)
        self.cuts = SiteBundle(game, monitor, risk)
        self.best: Plan | None = None
        self.upper, self.gap = np.inf, settings.gap
        self.goal: float | None = None
        self._tried: dict[bytes, float] = {}  # sets of sites, and how closely each is known

    @property
    def work(self) -> int:
        """The effort so far."""
        return self.cuts.recourse.work

    def offer(self, plan: Plan) -> None:
        """Keep a plan if it is the best."""
        if (value := value_of(self.game, self._risk, plan)) < self.upper:
            self.best, self.upper = plan, value

    def has_tried(self, sites: np.ndarray) -> bool:
        """Whether these sites have had an attempt."""
        return np.packbits(sites).tobytes() in self._tried

    def visit(self, sites: np.ndarray, resource: np.ndarray) -> None:
        """Turn the cuts to some sites, from an allocation."""
        budget, allocations = self.game.budget_in(self._budget), self.game.allocations
        self.cuts.begin(budget, allocations.with_sites(sites), np.append(resource * sites, sites))

    def attempt(self, sites: np.ndarray, resource: np.ndarray, cutoff: float = 0.0) -> float:
        """Seek a plan on some sites, from an allocation. Returns the relaxation's value there.

        That is infinite if it is known already, or cannot go below `cutoff` or the best plan.
        """
        game, cuts, key = self.game, self.cuts, np.packbits(sites).tobytes()
        gap = self.gap / 4 if game.is_convex else max(self.gap / 4, _ROUGH_GAP)
        if self._tried.get(key, np.inf) <= 2 * gap:
            return np.inf
        cutoff = max(cutoff, self.upper) * (1 - gap)
        self.visit(sites, resource)
        for _ in range(_MOST_STEPS):
            value = cuts.centre.value
            if cuts.lower >= cutoff or cuts.gap <= gap * value or value <= (self.goal or 0.0):
                break
            cuts.step()
        self._tried[key], point = gap * (cuts.lower < self.upper), cuts.feasible()
        if game.is_convex and point is not None:
            self.offer(partial_plan(point.resource[: game.node_count], point.losses))
        elif self._risk.round_up(cuts.lower) < self.upper * (1 - gap):
            self.allocate(sites)
        return np.inf if cuts.lower >= cutoff else cuts.lower + cuts.gap

    def allocate(self, sites: np.ndarray, turn: int = 1) -> None:
        """Give the problem on these sites a while, which is longer at each later `turn`."""
        game, risk, best = self.game.on_sites(sites), self._risk, self.best
        problem = self._problem(game, Question(risk.objective, risk.max_loss), turn)
        opening = float(self.game.allocations.opening_costs @ sites)
        problem.cutoff = (self.upper - opening) * risk.unit / problem.unit
        problem.goal = self.goal and self.goal * risk.unit / problem.unit
        if best is not None and not best.resource[~sites].any():
            problem.offer(best)
        if problem.upper == np.inf:  # it needs a first plan that keeps to the ceiling
            worst = self._problem(game, Question(), turn)
            worst.goal = risk.allowed * game.value_unit / worst.unit
            self._close(worst)
            problem.offer(worst.incumbent)
        if problem.upper < np.inf:
            self._close(problem)

    def without_limit(self) -> Problem:
        """The worst loss with every node open, after a short while. Its bound holds here too."""
        problem = self._problem(self.game.on_sites(self.game.allocations.high > 0), Question(), 1)
        loop.close(problem)
        return problem

    def _problem(self, game: PresolvedGame, question: Question, turn: int) -> Problem:
        settings = self._settings._replace(seed=self._settings.seed + turn - 1)
        problem = allocation_problem(game, question, settings, self._monitor, self._budget)
        effort = max(_LEAST_EFFORT, _EFFORT_PER_ARC * (game.transfers + game.sizes).sum())
        problem.quiet, problem.most_effort = True, effort * turn
        return problem

    def _close(self, problem: Problem) -> None:
        try:
            loop.close(problem)
        finally:
            self.offer(problem.incumbent)
            self.cuts.recourse.charge(problem.most_effort + problem.effort)
