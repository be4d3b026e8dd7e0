"""The level method: a quick way to a near-optimum of LP(R) when a few huge attacks decide it.

Each step moves to the allocation nearest the best one that obeys the recent cuts at a lower loss,
the *level*. Nearness is relative entropy, so a step multiplies what each node holds. A hub can
then gain hundreds of thresholds in the step that gives a leaf a fraction of one, which takes
Euclidean projections hundreds of passes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dca.common.tolerances import TINY
from dca.engine.parameters import Parameters
from dca.engine.presolve import PresolvedGame
from dca.engine.recourse.separator import Separator
from dca.flow.state import CutLog
from dca.model.allocation_set import in_turn

_FIRST_ACTIVE = 4  # attacks; the others join when a screening finds them above the level
_DEPTH = 0.5  # of the gap: how far the level lies below the best loss, while steps succeed
_SHALLOWER, _DEEPER = 0.7, 1.3  # the depth's change after a step that fails, and one that gains
_SCREENING_GAP = 0.25  # the other attacks are screened when the gap has shrunk to this share
_SCREENING_STEPS = 12  # or after this many steps
_MOST_IDLE_STEPS = 6  # keeping unused cuts longer slows each step, but spares finding them again
_DUAL_ITERATIONS = 40  # of one projection, which need not be exact
_MOST_EXPONENT = 50.0  # of one cut's factor; it is reached only if the level is out of reach
_HUB_POWER = 2  # how strongly the start favours hubs; far more leaves the fringe with nothing


@dataclass(frozen=True)
class LevelParameters(Parameters):
    """When the level method is used."""

    on: bool = True
    huge: int = 1000  # nodes in an attack; with fewer, Euclidean projections are as quick


def suits(game: PresolvedGame) -> bool:
    """Whether the method applies to a game, and is likely to pay."""
    return LevelParameters.get().on and is_huge(game) and game.allocations.plain


def is_huge(game: PresolvedGame, attack: int = 0) -> bool:
    """Whether an attack, by default the most valuable, has very many nodes."""
    return bool(game.sizes[attack] > LevelParameters.get().huge)


def hub_allocation(game: PresolvedGame, budget: float) -> np.ndarray:
    """What the largest attacks would each defend alone, held at neighbours that serve many."""
    wanted = np.zeros(game.node_count)
    for attack in game.above(0)[:_FIRST_ACTIVE]:
        nodes, costs, _ = game.pairs(attack)
        wanted[nodes] += in_turn(costs, budget)
    wanted /= wanted.sum()
    reach = game.arcs @ wanted + wanted
    appeal = (reach / reach.max()) ** _HUB_POWER
    offered = appeal @ game.arcs + appeal
    shares = np.divide(wanted, offered, out=np.zeros(len(wanted)), where=offered > 0)
    return budget * appeal * (game.arcs @ shares + shares)


class LevelMethod:
    """`centre` holds the `active` attacks to a relaxed loss of `upper`, and none beats `lower`.

    That bound only steers. A caller that wants a proof gives `keep`, which receives every cut.
    The level then stays deep even when steps fail, since those are the cuts that raise a bound.
    """

    def __init__(
        self,
        separator: Separator,
        budget: float,
        lower: float,
        keep: Callable[[CutLog], object] | None = None,
    ) -> None:
        self._keep = keep
        self._separator, self._budget, self._log = separator, budget, separator.new_log()
        self.centre = hub_allocation(separator.game, budget)
        self.active = separator.game.above(lower)[:_FIRST_ACTIVE]
        self.lower, self.upper = lower, np.inf
        self._depth = _DEPTH
        self._cuts = sparse.csr_array((0, len(self.centre)))
        self._constants, self._idle = np.empty(0), np.empty(0, int)

    def stages(self) -> Iterator[None]:
        """Pause whenever `upper` is known to hold for all attacks."""
        self._try(self.centre, self.lower)
        while True:
            while not self._screen():
                self._step()
            yield
            enough = _SCREENING_GAP * (self.upper - self.lower)
            for _ in range(_SCREENING_STEPS):
                self._step()
                if self.upper - self.lower <= enough:
                    break

    @property
    def _level(self) -> float:
        return self.upper - self._depth * (self.upper - self.lower)

    def _step(self) -> None:
        level = self._level
        point = self._projection(level)
        if self.lower < level:
            gained = self._try(point, level)
            if self._keep is None:
                self._depth = min(_DEPTH, self._depth * (_DEEPER if gained else _SHALLOWER))

    def _try(self, point: np.ndarray, level: float) -> bool:
        self._separator.resource[:] = point
        loss = self._losses(self.active, level).max(initial=level)
        if loss >= self.upper:
            return False
        self.centre, self.upper = point, float(loss)
        return True

    def _screen(self) -> bool:
        """Activate the attacks above the level. False if so many were that some went unseen."""
        self._separator.resource[:] = self.centre
        level, most = self._level, 2 * len(self.active)
        others = np.setdiff1d(self._separator.game.above(level), self.active)
        done = 0
        while done < len(others) and len(self.active) < most:
            block = others[done : 2 * done + _FIRST_ACTIVE]
            losses = self._losses(block, level)
            self.active = np.append(self.active, block[losses > level])
            self.upper = max(self.upper, float(losses.max()))
            done += len(block)
        return done == len(others)

    def _losses(self, attacks: np.ndarray, level: float) -> np.ndarray:
        """The relaxed losses, exact above the level, where their cuts are kept."""
        self._separator.relaxed(attacks, allowed=level, log=self._log)
        self._take(self._log)
        return self._separator.losses[attacks]

    def _take(self, log: CutLog) -> None:
        rows = log.rows[: log.rows[0]["attack"] + 1]
        size = rows["end"][-1]
        entries = (log.coefficients[:size], log.senders[:size], rows["end"].astype(np.int32))
        new = sparse.csr_array(entries, shape=(len(rows) - 1, len(self.centre)))
        self._cuts = sparse.vstack([self._cuts, new], format="csr")
        self._constants = np.append(self._constants, rows["constant"][1:])
        self._idle = np.append(self._idle, np.zeros(len(rows) - 1, int))
        if self._keep is not None and len(rows) > 1:
            self._keep(log)
        log.rows[0]["attack"] = 0

    def _projection(self, level: float) -> np.ndarray:
        """The next allocation, from the projection's dual. Its multipliers also raise `lower`."""
        from scipy.optimize import minimize

        if not len(self._constants):
            return self.centre
        # In these units the budget is 1 and so is the largest coefficient.
        scale = self._cuts.data.max()
        cuts, needs = self._cuts / scale, (self._constants - level) / (self._budget * scale)
        columns, logarithms = cuts.T, np.log(np.maximum(self.centre / self._budget, TINY))

        def shares(weights: np.ndarray) -> tuple[np.ndarray, float]:
            exponents = logarithms + columns @ weights
            powers = np.exp(exponents - exponents.max())
            return powers / powers.sum(), exponents.max() + np.log(powers.sum())

        def dual(weights: np.ndarray) -> tuple[float, np.ndarray]:
            self._separator.charge(cuts.nnz // 2 + 2 * len(logarithms))
            point, normaliser = shares(weights)
            return normaliser - weights @ needs, cuts @ point - needs

        weights = minimize(
            dual,
            np.zeros(len(needs)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, _MOST_EXPONENT)] * len(needs),
            options={"maxiter": _DUAL_ITERATIONS, "gtol": 1e-8, "ftol": 1e-14},
        ).x
        if weights.any():
            excess = (weights @ needs - (columns @ weights).max()) / weights.sum()
            self.lower = max(self.lower, level + excess * self._budget * scale)
        self._idle = (self._idle + 1) * (weights == 0)
        stay = self._idle <= _MOST_IDLE_STEPS
        self._cuts, self._constants = self._cuts[stay], self._constants[stay]
        self._idle = self._idle[stay]
        return self._budget * shares(weights)[0]
