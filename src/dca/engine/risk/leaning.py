"""Closing the gap that the model's tolerance leaves when losses are partial.

A node that is defended needs a hair less than its threshold, but one that is short loses by all of
it. A bound must grant that hair to every node. This matters where the loss is tiny, or a tight
ceiling makes each hair dear. Plans then *lean* on the tolerance too, and the proof splits on
whether a node is defended.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.tolerances import LAST_DIGITS, LENIENCE, PRECISION, TOLERANCE
from dca.engine.bounds.dual_function import FREE, KEPT, LOST
from dca.engine.bounds.node_program import Solved
from dca.engine.plan import LEANING_ROOM, Candidate, Plan, plan_of, resources_of
from dca.engine.recourse.moves import to_moves
from dca.engine.recourse.realizing import strategy_of
from dca.engine.risk.node_programs import LinearNode
from dca.engine.risk.relaxed_risk import value_of
from dca.engine.risk.weighted_dual import WeightedDual
from dca.flow.state import ARC
from dca.model.allocation_set import AllocationSet
from dca.programs.allocation import Built
from dca.solvers import Program
from dca.solvers.adapter import DoubtfulAnswer
from dca.solvers.warm import Vertex, WarmProgram

# The share of the tolerance and of the ceiling's room that a plan uses, and how far it may pass the
# budget. The plainest that is good enough is taken. Rounding errors may spoil a bold one.
_LEANINGS = (0.0, 0.0), (0.9, 0.0), (0.99, 0.0), (0.9995, 0.0), (0.9995, LEANING_ROOM)
_PARTS = 100  # of the known value, in the program's units
_TRIES = 3  # for a plan that keeps to the ceiling
_LEAST_ENTRY = PRECISION  # of the matrix; the solver ignores what is much smaller


class LeaningNode(LinearNode):
    """The whole program, in which a `LOST` node is one that is short.

    It counts in small parts of a `known` value. A node that is worth far more can lack only a tiny
    share, so its column counts in smaller steps, or the solver's tolerance would decide the loss.
    """

    def __init__(self, dual: WeightedDual, known: float) -> None:
        super().__init__(dual, lambda _: np.inf)
        ceiling, self._scale = dual.risk.weighting.ceiling, known / _PARTS
        self._value_scale = (ceiling if 0 < ceiling < np.inf else known / dual.risk.mass) / _PARTS
        self._q_scale = self._scale / self._value_scale
        steps = np.maximum(_PARTS * self._value_scale / self._alpha, _LEAST_ENTRY / self._theta)
        self._steps = np.minimum(steps, 1.0)
        self._pivots = 0
        self._solved: dict[tuple[int, int], WarmProgram] = {}  # the last of each shape

    @property
    def work(self) -> float:
        return self._work(self._pivots, builds=self._solves)

    def solve(self, decisions: dict[int, Any], refine: bool) -> Solved:
        decided, allocations = self._decided(decisions), self._narrowed(decisions)
        if allocations.is_empty(self._dual.budget):
            return self._beyond_budget()
        theta = self._theta / np.where(decided == LOST, 1.0, LENIENCE)
        built = self._build(theta, self._dual.risk.charged, self._dual.budget)
        built.program.upper[built.x] = decided != KEPT
        narrower = self._open(built, allocations)
        answer, precise = self._optimum(built.program)
        found = [self._dual(self._prices(answer.duals), narrower, decided)] if answer else []
        if not precise:  # there may be no plan, if only by less than the solver's tolerance
            built.program.cost[:] = 0.0
            if nearest := self._optimum(self._elastic(built))[0]:
                found.append(self._dual.refuting(self._prices(nearest.duals), narrower, decided))
            answer = answer or nearest
        if answer is None:
            raise DoubtfulAnswer("HiGHS could not solve a linear program of the search")
        proven = max(found, key=lambda each: each.bound)
        lacks, none = answer.values[built.x], np.zeros(len(self.near))
        short = (lacks > LAST_DIGITS) & (decided != KEPT) | (decided == LOST)
        weights = self._dual.risk.weighting.base + proven.prices.extra
        granted = weights[self.game.attack_of(self.pairs)] * self._alpha * (1 - lacks) * TOLERANCE
        split = np.append(short & (decided == FREE) & (granted > 0), none > 0)
        y, optional = np.clip(answer.values[built.y], 0, 1), allocations.optional[self._sites]
        ajar = optional & (np.minimum(y, 1 - y) > LAST_DIGITS)
        ajar = ajar if ajar.any() or split.any() else optional
        return Solved(
            *proven,
            objective=proven.bound,
            resource=answer.values[: built.nodes],
            x=np.concatenate([np.where(short, 0.5, 1.0), none, y]),
            worth=np.concatenate([np.maximum(granted, 0), none, np.full(len(y), self._scale)]),
            branchable=np.append(split & ~ajar.any(), ajar),
        )

    def reaches(self, solved: Solved, enough: float) -> bool:
        plan = self.plan_near(Candidate(*self.plan(solved)))
        return plan is not None and self._value(plan) <= enough

    def plan_near(self, candidate: Candidate) -> Plan | None:
        """The best plan whose kept nodes lean, or a plainer one that is below the `cutoff`."""
        best, allocations = None, self.game.allocations
        allocations = allocations.with_sites(allocations.best_sites(candidate.resource))
        for share, room in _LEANINGS:
            kept = candidate.kept[self.pairs] & (share > 0)
            plan = self._leaning(kept, allocations, share, room)
            if plan is not None and (best is None or self._value(plan) < self._value(best)):
                best = plan
                if self._value(best) <= self.cutoff:
                    break
        return best

    def _open(self, built: Built, allocations: AllocationSet) -> AllocationSet | None:
        """Hold a program to the sites that are decided. Returns the set, if there are any."""
        built.program.lower[built.y] = allocations.forced[self._sites]
        built.program.upper[built.y] = allocations.high[self._sites] > 0
        return allocations if len(self._sites) else None

    def _leaning(
        self, kept: np.ndarray, allocations: AllocationSet, share: float, room: float
    ) -> Plan | None:
        """If rounding takes a plan past the ceiling, the next try aims that much lower."""
        risk, budget = self._dual.risk, self._dual.budget * (1 + room)
        ceiling = risk.weighting.ceiling
        ceiling += share * (risk.allowed - ceiling) if ceiling < np.inf else 0.0
        for _ in range(_TRIES):
            built = self._build(self._theta * (1 - share * TOLERANCE * kept), ceiling, budget)
            built.program.upper[built.x] = ~kept
            self._open(built, allocations)
            if (answer := self._optimum(built.program)[0]) is None:
                break
            if (plan := self._plan_at(answer.values, allocations, budget)).loss <= risk.allowed:
                return plan
            ceiling -= 2 * (plan.loss - risk.allowed)
        return None

    def _value(self, plan: Plan) -> float:
        return value_of(self.game, self._dual.risk, plan)

    def _optimum(self, program: Program) -> tuple[Vertex | None, bool]:
        """The optimum, and whether it could be refined to all its digits."""
        shape, steps = program.matrix.shape, np.ones(len(program.cost))
        steps[self._built.x] = self._steps
        matrix = sparse.csr_array(program.matrix * steps)
        cost, upper = program.cost * steps, program.upper / steps
        warm = WarmProgram(replace(program, cost=cost, matrix=matrix, upper=upper))
        warm.stop_when(self.monitor.should_stop)
        if shape in self._solved:
            warm.start_as(self._solved[shape])
        answer = rough = warm.solve(slice(0, 0), np.empty(0), np.empty(0))
        if rough is not None:
            answer, self._solved[shape] = warm.refined(rough), warm
        self._solves, self._pivots = self._solves + 1, self._pivots + warm.pivots
        self.monitor.check()
        return answer and answer._replace(values=answer.values * steps), answer is not rough

    def _plan_at(self, values: np.ndarray, allocations: AllocationSet, budget: float) -> Plan:
        """A solution with its own transfers, and the losses that they really leave."""
        game, built, layout = self.game, self._built, self._built.layout
        resource = game.allocations.low.copy()
        resource[self.near] = values[: built.nodes]
        resource = allocations.within(resource, budget)
        resources = resources_of(game, resource, budget * game.resource_unit)
        arcs = np.zeros(len(layout.t_into), ARC)
        arcs["sender"], arcs["weight"] = self.near[layout.t_sender], layout.t_weight
        arcs["receiver"] = self.near[layout.x_node[layout.t_into]]
        amounts = np.maximum(values[built.t], 0)
        ends = np.searchsorted(layout.x_attack[layout.t_into], np.arange(len(self.attacks) + 1))
        moves = {
            attack: to_moves(game, resources, arcs[start:end], amounts[start:end])
            for attack, start, end in zip(self.attacks.tolist(), ends, ends[1:], strict=False)
        }
        plan = Plan(resource, np.empty(0, bool), np.inf, None, moves)
        real = plan_of(game, strategy_of(game, plan, resources))
        return real._replace(resource=resource, moves=moves)
