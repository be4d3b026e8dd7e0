"""Plans fitted to parts of a history, within one time limit."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dca.algorithms.solve import result_of
from dca.engine.allocating import Question
from dca.engine.monitor import Monitor
from dca.engine.questions import answer, presolved_for, problem_for
from dca.engine.recourse.scoring import answered
from dca.engine.settings import Settings
from dca.errors import InputError
from dca.model.game import Game, view
from dca.model.result import Result, Status

_FITTING_SHARE = 0.85  # of the time that is left; the rest is for the held-out responses
_START_RUNS = 10  # a start serves many folds, so it gets at least one part in so many of the time
_GRACE, _GRACE_SHARE = 1.0, 0.1  # past the limit, in which the last fits get a first plan


def dealt(count: int, folds: int, seed: int) -> list[np.ndarray]:
    """The positions of the attacks in each fold. Their sizes differ by 1 at most."""
    hands = np.array_split(np.random.default_rng(seed).permutation(count), folds)
    return sorted(map(np.sort, hands), key=lambda hand: hand[0])


def part(game: Game, positions: np.ndarray) -> Game:
    """The game of the attacks at these positions."""
    return game.subset(map(view(game).attacks.__getitem__, positions.tolist()))


def without(game: Game, folds: Sequence[np.ndarray]) -> np.ndarray:
    """The positions of the attacks that are in none of these folds."""
    return np.delete(np.arange(len(game.attacks)), np.concatenate(folds))


class Fitter(NamedTuple):
    """Solves for one budget and question. Each run takes a share of the time that is left."""

    budget: float
    question: Question
    settings: Settings
    monitor: Monitor

    def fit(self, game: Game, runs: float, start: Result | None = None) -> Result:
        """`solve`, with so many `runs` still to share the time.

        A start gets only quick responses, since proving them could take the whole share.
        """
        limit = self.monitor.limit
        if time.monotonic() > self.monitor.deadline + max(_GRACE, _GRACE_SHARE * limit):
            raise InputError(
                f"time_limit={limit:g} ended the call before every fold had a plan; pass a larger "
                "time_limit, or None, or fewer folds"
            )
        monitor = Monitor(_FITTING_SHARE * self.monitor.left / runs)
        monitor.prepare(game)
        presolved = presolved_for(game, self.question.objective, self.settings)
        problem = problem_for(presolved, self.question, self.settings, monitor, self.budget)
        plan = None
        if start is not None:
            scorer = answered(presolved, start.strategy._resources, self.settings, Monitor(None))
            plan = scorer.scores().plan
        answer(problem, self.question, self.budget, None, plan)
        result = result_of(problem, self.question, self.budget)
        if monitor.stopped is Status.INTERRUPTED:
            raise KeyboardInterrupt  # some of the folds would be a biased choice
        return result

    def for_folds(self, game: Game, folds: list[np.ndarray], warm: bool) -> Iterator[Result]:
        """For each fold, the plan fitted to the others.

        A run keeps its start unless it finds a better plan. So a start that had seen the fold would
        let the fold choose among equal plans. That rules out the plan of the whole history, and
        that of the fold before. The folds of each half start from the plan of the other half.
        """
        left = len(folds)
        for half in folds[: left // 2], folds[left // 2 :]:
            start, others = None, without(game, half)
            if warm and len(half) > 1 and view(game).probabilities[others].any():
                start = self.fit(part(game, others), min(left + 1, _START_RUNS))
            for fold in half:
                yield self.fit(part(game, without(game, [fold])), left, start)
                left -= 1
