"""What a fixed allocation loses in each attack, for any kind of loss and any objective."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dca.engine.monitor import Monitor
from dca.engine.plan import Plan, losses_of, partial_plan
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse import recourse_for
from dca.engine.recourse.best_response import ANY_SLACK, NO_SLACK, BestResponses, Slack
from dca.engine.recourse.reallocation import Reallocator
from dca.engine.settings import Settings
from dca.errors import InputError
from dca.model.objectives import EXPECTED, Objective
from dca.model.result import Status


class Scores(NamedTuple):
    """The arrays have an entry for each of the game's attacks, in the user's units."""

    plan: Plan
    losses: np.ndarray  # the plan's responses lose no more
    lower: np.ndarray  # no response loses less
    searched: bool  # whether the objective's bound rests on a solver's search


class Scorer:
    """The responses to one allocation, which can be improved in several turns.

    The `game` must be presolved for every objective asked, and serves any number of allocations.
    """

    def __init__(self, game: PresolvedGame, resources: np.ndarray, settings: Settings) -> None:
        self._game, self._threads = game, settings.threads
        self._resource = game.resource_in(resources)
        if game.partial:
            self._losses, self._exact = game.totals.copy(), np.zeros(len(game.totals), bool)
        else:
            how = settings.method, settings.solver, settings.gap
            self.best = BestResponses(Reallocator(game, self._resource, *how))
        self._weighting = EXPECTED.weighting(game.weights)  # that of the last turn

    def improve(self, objective: Objective, monitor: Monitor, slack: Slack = NO_SLACK) -> None:
        """Go on until the objective's gap is closed or within `slack`, or the monitor stops it.

        An attack that cannot move the objective may stay open.
        """
        game = self._game
        if not game.partial:
            with monitor.running():
                self._weighting = objective.weighting(game.weights)
                self.best.find(self._weighting, monitor, slack)
        elif len(waiting := np.flatnonzero(~self._exact)):
            recourse = recourse_for(game, monitor, self._threads)
            recourse.latest[:] = np.inf  # which marks what a stopped pass did not reach
            with monitor.running():
                recourse.run(self._resource, waiting)
            reached = recourse.latest < np.inf
            self._losses[reached], self._exact[reached] = recourse.latest[reached], True

    def scores(self) -> Scores:
        """What is known so far."""
        game = self._game
        if game.partial:
            plan = partial_plan(self._resource, self._losses)
            bounds, searched = self._losses * self._exact, False
        else:
            plan = self.best.plan()
            bounds, searched = self.best.bounds, self.best.searched(self._weighting)
        losses, unit = losses_of(game, plan), game.value_unit
        lower = np.minimum(bounds, losses)[game.cover]
        if game.drop == "dominated":  # an attack may lose less than the one that covers it
            lower *= game.origins[game.cover] == np.arange(len(lower))
        return Scores(plan, losses[game.cover] * unit, lower * unit, searched)


def score(
    game: PresolvedGame,
    resources: np.ndarray,
    objective: Objective,
    settings: Settings,
    monitor: Monitor,
) -> Scores:
    """The scores after one turn of a `Scorer`. They hold even if the monitor stops the run."""
    scorer = Scorer(game, resources, settings)
    scorer.improve(objective, monitor)
    return scorer.scores()


def in_turns(slacks: Mapping[Scorer, Slack], objective: Objective, monitor: Monitor) -> None:
    """Improve each scorer to its slack. They share the time, and pass on what they leave."""
    waiting = list(slacks)
    while waiting and monitor.left and monitor.stopped is not Status.INTERRUPTED:
        turns, waiting = waiting, []
        for done, scorer in enumerate(turns):
            for_others = monitor.left * (1 - 1 / (len(turns) - done))
            with monitor.resumed(), monitor.keeping_back(for_others):
                scorer.improve(objective, monitor, slacks[scorer])
                if monitor.stopped:
                    waiting.append(scorer)
    if monitor.stopped is Status.INTERRUPTED:
        raise KeyboardInterrupt  # scores have no status in which to say so


def answered(
    game: PresolvedGame, resources: np.ndarray, settings: Settings, monitor: Monitor
) -> Scorer:
    """A scorer with a good response to every attack, or an error if the time ends first.

    An attack that has had no turn would count with its loss without transfers.
    """
    scorer = Scorer(game, resources, settings)
    scorer.improve(EXPECTED, monitor, ANY_SLACK)
    insist_on_time(monitor)
    return scorer


def insist_on_time(monitor: Monitor) -> None:
    """End a call that has no answer yet, if its time is up."""
    if not monitor.should_stop():
        return
    if monitor.stopped is Status.INTERRUPTED:
        raise KeyboardInterrupt
    raise InputError(
        f"time_limit={monitor.limit:g} ended the call before every attack had a response, so "
        "there is no value to report; pass a larger time_limit, or None, or fewer attacks"
    )
