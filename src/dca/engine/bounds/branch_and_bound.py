"""A branch and bound whose every leaf is closed by prices, so that no solver is trusted.

Its linear programs run on HiGHS. Only their duals are used, as prices, and their solutions as
hints, so a wrong answer can cost time but prove nothing false.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from dca.common.tolerances import PRECISION, TINY
from dca.engine.bounds.node_program import NodeRelaxation, Solved
from dca.engine.monitor import Monitor
from dca.engine.plan import Candidate
from dca.model.certificate import Step
from dca.solvers.adapter import DoubtfulAnswer

_FIRST_PSEUDOCOST = 0.1  # the share of a fraction's price that branching should gain


@dataclass(slots=True, eq=False)
class _Node:
    decisions: dict[int, Any]  # by variable, and only those that were branched on
    bound: float
    prices: Any
    earnings: np.ndarray  # of the nodes near the attacks
    solved: Solved | None = None  # dropped once it has served
    join: Callable[[Step, Step], Step] | None = None
    children: tuple[_Node, ...] = ()


class BranchAndBound:
    """Bounds what a program minimises. `build` makes that program for some attacks."""

    def __init__(
        self,
        build: Callable[[np.ndarray], NodeRelaxation],
        monitor: Monitor,
        attacks: np.ndarray,
        start: Any,
    ) -> None:
        self._build, self._monitor, self._start, self._earlier_work = build, monitor, start, 0.0
        self._pseudocosts: dict[int, np.ndarray] = {}  # by variable: gain up, down, and tries
        self._mean = np.array([_FIRST_PSEUDOCOST, _FIRST_PSEUDOCOST, 1.0])
        self._program = build(attacks)
        self._root = _Node({}, *self._program.seed(start))
        self._leaves = {self._root: None}  # as a set, in a fixed order

    @property
    def bound(self) -> float:
        """The least of the leaves' bounds."""
        return min(node.bound for node in self._leaves)

    @property
    def leaves(self) -> int:
        """How many cases the proof has."""
        return len(self._leaves)

    @property
    def work(self) -> float:
        """The effort so far."""
        return self._earlier_work + self._program.work

    def earnings(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes near the attacks, and the most that a unit at each earns in any leaf."""
        return self._program.near, np.max([node.earnings for node in self._leaves], axis=0)

    def cover(self, attacks: np.ndarray) -> None:
        """Go on with more attacks. What the tree has proven stays true."""
        if len(attacks) > len(self._program.attacks):
            self._earlier_work = self.work
            on_amounts, self._program = self._program.on_amounts, self._build(attacks)
            self._program.on_amounts = on_amounts
            self._program.seed(self._start)
            for node in self._leaves:
                node.solved = None

    def round_amounts(self) -> None:
        """From now on, also branch on the whole amounts that nodes hold."""
        if not self._program.on_amounts:
            self._program.on_amounts = True
            for node in self._leaves:
                node.solved = None

    def run(self, enough: float, work: float, depth_first: bool) -> Candidate | None:
        """Branch until every leaf is above `enough`, the work is done, or a leaf is whole."""
        until, serial, self._program.cutoff = self.work + work, count(), enough
        queue: list[tuple[float, int, _Node]] = []

        def enqueue(node: _Node) -> None:
            if node.bound <= enough:
                turn = next(serial)
                heapq.heappush(queue, (-turn if depth_first else node.bound, turn, node))
            else:
                node.solved = None

        for node in self._leaves:
            enqueue(node)
        while queue and self.work < until:
            self._monitor.check()
            node = heapq.heappop(queue)[2]
            solved = node.solved or self._solve(node)
            if node.bound <= enough and not solved.branchable.any():
                solved = self._solve(node, refine=True)
            if node.bound > enough:
                node.solved = None
            elif solved.branchable.any() and not self._program.reaches(solved, enough):
                for child in self._branch(node, solved, enough):
                    enqueue(child)
            else:
                return Candidate(*self._program.plan(solved))
        return None

    def proof(self) -> Step:
        """The tree, in the game's own numbering."""
        order = [self._root]
        for node in order:
            order.extend(node.children)
        steps: dict[_Node, Step] = {}
        for node in reversed(order):
            if node.join is not None and node not in self._leaves:
                steps[node] = node.join(*map(steps.pop, node.children))
            else:
                steps[node] = self._program.leaf(node.prices)
        return steps[self._root]

    def _solve(self, node: _Node, refine: bool = False) -> Solved:
        self._program.monitor, self._program.floor = self._monitor, node.bound
        try:
            node.solved = solved = self._program.solve(node.decisions, refine)
        except DoubtfulAnswer:
            self._monitor.check()
            raise
        if solved.bound > node.bound:  # else the prices that it inherited are better
            node.bound, node.prices, node.earnings = solved[:3]
        return solved

    def _branch(self, node: _Node, solved: Solved, enough: float) -> list[_Node]:
        """Split on the variable that promises most on both sides. The likelier side comes last."""
        columns = np.flatnonzero(solved.branchable)
        variables = self._program.variables[columns].tolist()
        x, worth = solved.x[columns], solved.worth[columns] + 1e-3 * solved.worth.mean() + TINY
        stakes = worth[:, None] * (np.column_stack([1 - x, x]) + PRECISION)
        prior = self._mean / self._mean[2]
        history = np.array([self._pseudocosts.get(each, 0 * prior) for each in variables]) + prior
        best = int(np.argmax((stakes * history[:, :2] / history[:, 2:]).prod(axis=1)))

        node.join, *sides = self._program.branch(node.decisions, solved, int(columns[best]))
        inherited, node.solved = (node.bound, node.prices, node.earnings), None
        node.children = tuple(_Node(side, *inherited) for side in sides)
        objectives = np.array([self._solve(child).objective for child in node.children])
        gains = np.minimum(objectives, 1.02 * enough) - solved.objective
        outcome = np.append(np.clip(gains, 0, stakes[best]) / stakes[best], 1.0)
        self._pseudocosts[variables[best]] = self._pseudocosts.get(variables[best], 0.0) + outcome
        self._mean += outcome
        del self._leaves[node]
        node.prices = None
        children = [node.children[i] for i in np.argsort(-objectives, kind="stable")]
        self._leaves |= dict.fromkeys(children)
        return children
