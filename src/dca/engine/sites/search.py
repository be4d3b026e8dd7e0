"""Plans on chosen sites, and a walk that swaps one site at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dca.engine import loop
from dca.engine.allocating import Question, allocation_problem
from dca.engine.monitor import Monitor
from dca.engine.parameters import Parameters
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
_SWAP_WORK = 1e5  # of choosing one
_MOST_WORSENING = 1.5  # of the value, by a swap that is taken anyway
_CANDIDATES = 60  # closed nodes whose swaps are weighed


@dataclass(frozen=True)
class SwapParameters(Parameters):
    """The walk over sets of sites."""

    on: bool = True
    patience: int = 30  # swaps that fail, after which the best of them is taken anyway


class SiteSearch:
    """It tries each set of sites once, by the relaxation. Only a promising one gets a plan.

    `best` is the best plan that it has found or heard of, and `upper` its value. For one thread.
    """

    def __init__(
        self,
        game: PresolvedGame,
        settings: Settings,
        monitor: Monitor,
        budget: float,
        risk: RiskMeasure,
    ) -> None:
        self._game, self._monitor, self._budget, self._risk = game, monitor, budget, risk
        self._settings = settings._replace(method="auto", trusting=False, threads=1)
        self.cuts = SiteBundle(game, monitor, risk)
        self.best: Plan | None = None
        self.upper, self.gap = np.inf, settings.gap
        self._exact = game.partial and not game.in_units  # whether the relaxation is the game
        self._tried: dict[bytes, float] = {}  # sets of sites, and how close their bounds came

    @property
    def work(self) -> int:
        """The effort so far."""
        return self.cuts.recourse.work

    def offer(self, plan: Plan) -> None:
        """Keep a plan if it is the best."""
        if (value := value_of(self._game, self._risk, plan)) < self.upper:
            self.best, self.upper = plan, value

    def attempt(self, sites: np.ndarray, resource: np.ndarray, cutoff: float = 0.0) -> float:
        """Seek a plan on some sites, from an allocation. Returns the relaxation's value there.

        That is infinite if they were tried before, or cannot go below `cutoff` or the best plan.
        """
        game, cuts, key = self._game, self.cuts, np.packbits(sites).tobytes()
        gap = self.gap / 4 if self._exact else max(self.gap / 4, _ROUGH_GAP)
        if self._tried.get(key, np.inf) <= 2 * gap:
            return np.inf
        cutoff, allocations = max(cutoff, self.upper), game.allocations.with_sites(sites)
        cuts.begin(game.budget_in(self._budget), allocations, np.append(resource * sites, sites))
        for _ in range(_MOST_STEPS):
            if cuts.lower >= cutoff * (1 - gap) or cuts.gap <= gap * cuts.centre.value:
                break
            cuts.step()
        self._tried[key], point = gap * (cuts.lower < self.upper), cuts.feasible()
        if self._exact and point is not None:
            resource = point.resource[: game.node_count]
            self.offer(partial_plan(resource, point.losses))
        elif self._risk.round_up(cuts.lower) < self.upper * (1 - gap):
            self._allocate(sites)
        return np.inf if cuts.lower >= cutoff * (1 - gap) else cuts.lower + cuts.gap

    def walk(self) -> Iterator[Plan | None]:
        """From the best plan's sites. It pauses after each swap, with any new best plan."""
        parameters = SwapParameters.get()
        while (start := self.best) is not None:
            value, failures = self.upper, 0
            point = np.append(start.resource, self._game.allocations.best_sites(start.resource))
            least = np.inf, point
            while self.best is start:
                self._monitor.check()
                self.cuts.recourse.charge(_SWAP_WORK)
                if (swapped := self._swap(point) if parameters.on else None) is not None:
                    r, y = swapped.reshape(2, -1)
                    found = self.attempt(y > 0, r, min(least[0], _MOST_WORSENING * value))
                    least = (found, self.cuts.centre.resource) if found < least[0] else least
                failures += 1
                if least[0] < value or (failures > parameters.patience and least[0] < np.inf):
                    (value, point), least, failures = least, (np.inf, point), 0
                yield None if self.best is start else self.best

    def _swap(self, point: np.ndarray) -> np.ndarray | None:
        """The untried point that the cuts think best, where one site opens, closes or moves."""
        allocations, n, (r, y) = self._game.allocations, self._game.node_count, point.reshape(2, -1)
        constants, earnings = self.cuts.model()
        heights, (slopes, intercepts) = constants - earnings @ point, np.split(earnings, 2, axis=1)
        if not len(heights):
            self.cuts.begin(
                self._game.budget_in(self._budget), allocations.with_sites(y > 0), point
            )
            return None
        usual = r.sum() / max(1.0, y.sum())
        leaving, closed = (np.flatnonzero(allocations.optional & side) for side in (y > 0, y == 0))
        tight = heights.argsort()[-5:]
        gains = (slopes[tight] * np.minimum(usual, allocations.high) + intercepts[tight]).mean(
            axis=0
        )
        coming = closed[np.argsort(-gains[closed], kind="stable")[:_CANDIDATES]]
        # The last of each kind is no node at all.
        freed = slopes[:, leaving] * r[leaving] + intercepts[:, leaving]
        freed = np.column_stack([heights[:, None] + freed, heights])
        stocks = np.minimum(np.append(r[leaving], usual)[:, None], allocations.high[coming])
        gained = slopes[:, None, coming] * stocks + intercepts[:, None, coming]
        guesses = np.column_stack([(freed[:, :, None] - gained).max(axis=0), freed.max(axis=0)])
        guesses[-1, :] += np.inf if len(leaving) >= allocations.sites_left else 0.0
        self.cuts.recourse.charge(gained.size + earnings.size)
        for flat in np.argsort(guesses, axis=None, kind="stable")[: np.isfinite(guesses).sum()]:
            (i, j), swapped = divmod(int(flat), guesses.shape[1]), point.copy()
            swapped[leaving[i : i + 1]] = swapped[n + leaving[i : i + 1]] = 0.0
            swapped[coming[j : j + 1]], swapped[n + coming[j : j + 1]] = stocks[i, j : j + 1], 1.0
            if np.packbits(swapped[n:] > 0).tobytes() not in self._tried:
                return swapped
        return None

    def _allocate(self, sites: np.ndarray) -> None:
        """Give the problem on these sites a short while, from a plan that keeps to any ceiling."""
        game, risk = self._game.on_sites(sites), self._risk
        problem = self._problem(game, Question(risk.objective, risk.max_loss))
        opening = float(self._game.allocations.opening_costs @ sites)
        problem.cutoff = (self.upper - opening) * risk.unit / problem.unit
        if problem.upper == np.inf:
            worst = self._problem(game, Question())
            worst.goal = risk.allowed * game.value_unit / worst.unit
            self._close(worst)
            problem.offer(worst.incumbent)
        if problem.upper < np.inf:
            self._close(problem)

    def without_limit(self) -> Problem:
        """The problem with every node open, after a short while. Its bound holds here too."""
        game = self._game.on_sites(self._game.allocations.high > 0)
        problem = self._problem(game, Question())
        loop.close(problem)
        return problem

    def _problem(self, game: PresolvedGame, question: Question) -> Problem:
        problem = allocation_problem(game, question, self._settings, self._monitor, self._budget)
        arcs = (game.transfers + game.sizes).sum()
        problem.quiet, problem.most_effort = True, max(_LEAST_EFFORT, _EFFORT_PER_ARC * arcs)
        return problem

    def _close(self, problem: Problem) -> None:
        try:
            loop.close(problem)
        finally:
            self.offer(problem.incumbent)
            self.cuts.recourse.charge(problem.most_effort + problem.effort)
