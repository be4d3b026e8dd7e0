"""Incremental passes: the point moves after every few batches of attacks, not once in a pass.

Any prices are valid, so the batches' cuts add up to one valid cut, although each was made at
another point. `flow.incremental` mixes each batch's cuts so that the sum is nearly level, and such
a cut proves what would take dozens of ordinary ones.

A tail is the least, over an *edge* t, of ``spare × t + Σ room × max(loss − t, 0)``, as Rockafellar
and Uryasev showed. That too is a sum over the attacks, and t moves with the allocation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dca.engine.parameters import Parameters
from dca.engine.recourse import Recourse
from dca.engine.risk.cuts import Cut, Mix
from dca.engine.risk.measure import RiskMeasure
from dca.flow.state import NewCuts, Region, Weights

RunBlocks = Callable[[np.ndarray, np.ndarray, Weights, list[slice]], np.ndarray]

_MOST_ENTRIES, _MOST_BYTES = 4e7, 2e8  # of all the batches' earnings, and of their prices
_LEAST_NOISE = 1e-3  # of the earnings' square, should the batches be all alike
_BALANCING, _CHANGES = 0.2, (0.1, 1.5)  # the step changes by this power of a ratio, within these
# An entry that earns over this share of the greatest excess moves more freely, up to a limit.
_TOP, _LOOSER, _STIFFER, _LOOSEST = 0.5, 1.5, 0.95, 100


@dataclass(frozen=True)
class IncrementalParameters(Parameters):
    """How the attacks are dealt, and how the point moves. No step depends on the game's units."""

    on: bool = True
    batches: tuple[int, int] = 32, 320  # the fewest that are of use, and the most
    least_arcs: int = 80_000  # in all; with fewer, a whole pass costs no more than the steps
    batch_arcs: int = 1000  # a batch has at least so many
    batch_attacks: int = 4  # and so many attacks that count
    per_entry: float = 0.5  # arcs too, for each entry of a point, since a step looks at all
    few_sites: int = 40  # among so many that may open, the bundle is as quick
    rounds: int = 40  # points in a pass, at most
    least_round: int = 4  # batches that are answered at one point, side by side
    slots: tuple[int, int] = 6, 24  # cuts that a batch keeps, as memory allows
    steps: tuple[float, float] = 0.2, 0.06  # in the first pass, and in the others
    edge_step: float = 10
    paces: tuple[float, float] = 2, 0.3  # of the centre, in a pass and in a replay
    replays: tuple[int, int] = 4, 12  # after a pass: steps on every batch, with the cuts in hand
    levelling: bool = True  # the entries that earn most move further
    damping: bool = True  # and those whose earnings are noisy move less
    balancing: bool = True  # the step follows what keeps the gap open
    patience: int = 12  # passes in which the gap must shrink
    headway: float = 0.7  # to this share


def batch_count(recourse: Recourse, risk: RiskMeasure, width: int) -> int:
    """How many batches suit a game. It is 0 if the game is too small, or one attack decides."""
    parameters, game = IncrementalParameters.get(), recourse.game
    (fewest, most), arcs = parameters.batches, (game.transfers + game.sizes)[risk.attacks].sum()
    by_work = arcs / max(parameters.batch_arcs, parameters.per_entry * width)
    counting = np.count_nonzero(risk.weighting.best(game.totals) * game.totals)  # as in a tail
    by_memory = _MOST_ENTRIES / parameters.slots[1] / width
    count = int(min(most, by_work, counting / parameters.batch_attacks, by_memory))
    large = count >= fewest and arcs >= parameters.least_arcs
    return count if parameters.on and large and not risk.weighting.is_worst else 0


class IncrementalPasses:
    """After a pass, `point` is the mean of its points, and `value` a guess at what that is worth.

    A value is the risk plus ``costs @ point``. The cuts hold for every budget, and are kept.
    """

    point: np.ndarray
    value: float
    count: int  # of the passes since `begin`

    def __init__(
        self, recourse: Recourse, risk: RiskMeasure, costs: np.ndarray, count: int
    ) -> None:
        from dca.flow.incremental import new_model

        self._recourse, self._weighting = recourse, risk.weighting
        self._parameters = IncrementalParameters.get()
        # The attacks are in falling order of value, so these batches are much alike.
        self._batches = [risk.attacks[i::count].copy() for i in range(count)]
        self._costs = costs / count  # each batch's part
        slots = _MOST_BYTES / (
            recourse.price_bytes * len(recourse.game.nodes) + 16 * len(risk.attacks)
        )
        self._model = new_model(count, int(np.clip(slots, *self._parameters.slots)), len(costs) + 1)
        self._cuts: dict[tuple[int, int], Cut] = {}  # by batch and slot
        self._random, self._step = np.random.default_rng(0), 0.0

    def begin(self, start: np.ndarray, losses: np.ndarray) -> None:
        """Go on from a point, near which the attacks lose about so much."""
        (_, room, spare, _), model = self._weighting, self._model
        self.point, self.value, self.count = start, np.inf, 0
        self._centre, (self._looseness, self._damping) = start.copy(), np.ones((2, len(start)))
        self._mark, self._waited, model.point[:-1] = np.inf, 0, start
        if spare:
            model.point[-1] = model.edge[0] = edge = self._weighting.edge(losses)
            excess = float(room @ np.maximum(losses - edge, 0)) / spare
            model.edge[1] = self._parameters.edge_step * max(excess, edge / 10) / spare

    def run(self, answer: RunBlocks, region: Region, scale: np.ndarray) -> None:
        """Make a pass within a region. An entry moves further the larger its `scale`."""
        parameters, count = self._parameters, len(self._batches)
        first, begun = not self._cuts, self._recourse.work
        region = region._replace(centre=self._centre, scale=scale * self._damping)
        rounds = max(1, min(parameters.rounds, count // parameters.least_round))
        (mean, sums, squares), value = np.zeros((3, len(scale))), 0.0
        for batches in np.array_split(self._random.permutation(count), rounds):
            earnings, constants, cuts = self._cuts_at(
                answer, at := self._model.point.copy(), batches
            )
            value += float((constants - np.einsum("bv,v->b", earnings, at)).sum())
            point, slopes = at[:-1], earnings[:, :-1]
            mean += point * (len(batches) / count)
            sums, squares = sums + slopes.sum(axis=0), squares + (slopes**2).sum(axis=0)
            self._step = self._step or _step_for(slopes, self._costs, region)
            new = NewCuts(earnings, constants, np.empty(len(batches), np.int64))
            self._ascend(region, batches, new, parameters.steps[not first], parameters.paces[0])
            for batch, slot, cut in zip(batches.tolist(), new.slots.tolist(), cuts, strict=True):
                self._cuts[batch, slot] = cut
            if first:  # should the pass be cut short
                self.point = point
        self.point, self.value, self.count = mean, value, self.count + 1
        if first:
            self._centre[:] = mean
        if parameters.damping:
            self._damp(np.sqrt(np.maximum(squares - sums**2 / count, 0))[: region.nodes])
        self._replay(region, (self._recourse.work - begun) / 2)

    def cut(self) -> tuple[float, np.ndarray, Mix]:
        """The mix as a cut on the risk: its constant, its earnings, and what stands behind it."""
        model, spare = self._model, self._weighting.spare
        used, answered = model.shares > 0, float(model.shares.sum())
        weight = model.mixed[-1] + spare * answered / len(self._batches)  # of the tail
        factor = spare / weight if weight > spare else 1.0
        mix = [(cut, factor * model.shares[at]) for at, cut in self._cuts.items() if used[at]]
        constant = float((model.shares[used] * model.constants[used]).sum())
        return factor * constant, factor * (model.mixed[:-1] + self._costs * answered), mix

    def balance(self, at_point: float, bound: float) -> None:
        """Hear the mix's value at `point`, and its least anywhere. Then even out the gap's parts.

        Long steps level the mix, and short ones make it exact.
        """
        if self._parameters.balancing and at_point < self.value:
            ratio = max(0.0, at_point - bound) / (self.value - at_point)
            self._step *= float(np.clip(ratio**_BALANCING, *_CHANGES))

    def stalls(self, gap: float) -> bool:
        """Hear of the gap after a pass, and say whether the passes have stopped narrowing it."""
        if 0 < gap < self._parameters.headway * self._mark:
            self._mark, self._waited = gap, 0
        self._waited += 1
        return self._waited > self._parameters.patience or not self._step

    @property
    def _step_work(self) -> float:
        return len(self._centre) * (1 + len(self._cuts) / len(self._batches) / 6)

    def _ascend(
        self, region: Region, batches: np.ndarray, cuts: NewCuts, step: float, pace: float
    ) -> None:
        from dca.flow.incremental import ascend

        region = region._replace(scale=region.scale * self._looseness * (step * (self._step or 1)))
        ascend(self._model, region, batches, cuts, min(1.0, pace / len(self._batches)))
        self._recourse.charge(len(batches) * self._step_work)

    def _replay(self, region: Region, work: float) -> None:
        """Step with the cuts in hand, for about so much work. Too few cuts would mislead."""
        parameters, count = self._parameters, len(self._batches)
        affordable = int(np.clip(work / self._step_work / count, *parameters.replays))
        none = NewCuts(np.empty((0, 0)), np.empty(0), np.empty(0, np.int64))
        for _ in range(min(affordable, len(self._cuts) // count - 1)):
            self._recourse.monitor.check()
            if parameters.levelling:
                self._loosen(region)
            order = self._random.permutation(count)
            self._ascend(region, order, none, parameters.steps[1], parameters.paces[1])

    def _damp(self, noise: np.ndarray) -> None:
        """A node whose earnings differ among the batches more than most holders' moves less."""
        held = self.point[: len(noise)]
        if usual := (noise * held).sum() / (held.sum() or 1.0):
            self._damping[: len(noise)] = usual / np.maximum(noise, usual)

    def _loosen(self, region: Region) -> None:
        """The few entries that earn most set the bound, and only wait for a long, flat move."""
        model, nodes = self._model, region.nodes
        prices = np.repeat(model.shifts, [nodes, len(region.low) - nodes])
        excess = (model.mixed[:-1] - prices) * (model.point[:-1] < region.high)
        factors = np.where(excess > _TOP * excess.max(), _LOOSER, _STIFFER)
        self._looseness = np.clip(self._looseness * factors, 1, _LOOSEST)

    def _cuts_at(
        self, answer: RunBlocks, point: np.ndarray, batches: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[Cut]]:
        """Each batch's earnings, in the edge too, its constant, and what stands behind them."""
        recourse, (base, room, spare, _), edge = self._recourse, self._weighting, point[-1]
        members = [self._batches[batch] for batch in batches.tolist()]
        attacks = np.concatenate(members)
        owners = np.repeat(np.arange(len(batches)), list(map(len, members)))
        if spare:
            counts = (base[attacks] > 0) | (recourse.game.totals[attacks] > edge)
            attacks, owners = attacks[counts], owners[counts]
        ends = owners.searchsorted(np.arange(len(batches) + 1)).tolist()
        blocks = [slice(*each) for each in pairwise(ends)]
        weights = Weights(base[attacks], room[attacks], edge)
        slopes = answer(point[:-1], attacks, weights, blocks)
        q = weights.at(losses := recourse.latest[attacks])
        in_tail = np.bincount(owners, q - weights.least, len(batches))
        constants = np.bincount(owners, q * losses, len(batches))
        constants = constants + np.einsum("bv,v->b", slopes, point[:-1])
        earnings = np.column_stack([slopes - self._costs, in_tail - spare / len(self._batches)])
        counted = [(attacks[block][q[block] > 0], q[block][q[block] > 0]) for block in blocks]
        return earnings, constants, [Cut(*x, recourse.packed_prices(x[0])) for x in counted]


def _step_for(earnings: np.ndarray, costs: np.ndarray, region: Region) -> float:
    """The distance to go over the noise of a batch's earnings, as for any stochastic gradient."""
    noise = earnings.var(axis=0) + _LEAST_NOISE * earnings.mean(axis=0) ** 2 + costs**2
    total = (noise * region.scale)[region.low < region.high].sum()
    distance = region.scale[: region.nodes][region.high[: region.nodes] > 0].sum()
    return float(np.sqrt(distance / total)) if total else 0.0
