"""From an allocation that is good for LP(R) to plans, where attacks are huge."""

import numpy as np

from dca.common.tolerances import ROUNDING
from dca.engine.plan import Plan, make_plan
from dca.engine.recourse.separator import Separator

_FULL = 1 - 10 * ROUNDING  # a relaxed share that counts as whole, well within the model's tolerance
_OMEGA = 1.9  # the sets are fixed, so a long overshoot soon lands inside what they allow
_PATIENCE, _HEADWAY = 12, 0.8  # so many passes must cut the shortfall to this share


class LevelRounding:
    """Rounds the relaxed responses of the `tight` attacks under the separator's allocation.

    A greedy fill holds each other attack to `floor`, or else that attack becomes tight too.
    """

    def __init__(self, separator: Separator, tight: np.ndarray, floor: float) -> None:
        self._separator, self._floor = separator, floor
        self._tight, self._shares = tight[:0], np.zeros(len(separator.kept))
        separator.kept[:] = False
        self._tighten(tight)

    def down(self) -> Plan:
        """The plan that keeps only the nodes which are filled, and moves no resource."""
        separator = self._separator
        self._fill_the_others()
        for pairs in map(separator.game.attacks.of, self._tight):
            separator.kept[pairs] = self._shares[pairs] >= _FULL
        return make_plan(separator.game, separator.resource, separator.kept)

    def to(self, target: float, budget: float) -> Plan | None:
        """Give up the emptiest nodes that the target allows, and move resource to the rest."""
        separator, game = self._separator, self._separator.game
        while True:
            for attack in self._tight:
                pairs = game.attacks.of(attack)
                shares = self._shares[pairs]
                order = len(shares) - 1 - np.argsort(shares[::-1], kind="stable")
                lost = np.cumsum(game.alpha[pairs][order])
                separator.kept[pairs][order] = lost > target
            least, waited = np.inf, 0
            while separator.integral(self._tight, omega=_OMEGA, budget=budget):
                separator.spend(budget)
                short, waited = separator.shortfalls[self._tight].sum(), waited + 1
                if short < _HEADWAY * least:
                    least, waited = short, 0
                if waited == _PATIENCE:
                    return None
            if self._fill_the_others():
                return make_plan(game, separator.resource, separator.kept)

    def _fill_the_others(self) -> bool:
        separator = self._separator
        others = np.setdiff1d(separator.game.above(self._floor), self._tight)
        for pairs in map(separator.game.attacks.of, others):
            separator.kept[pairs] = False
        separator.integral(others, target=self._floor, swaps=1)
        short = others[separator.shortfalls[others] > 0]
        self._tighten(short)
        return not len(short)

    def _tighten(self, attacks: np.ndarray) -> None:
        self._separator.relaxed(attacks, shares=self._shares)
        self._tight = np.append(self._tight, attacks)
