"""Handing the whole program of a weighted loss to the user's solver."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from dca.common.tolerances import MARGIN, SOLVER_TOLERANCE
from dca.engine.bounds.dual_function import Prices
from dca.engine.bounds.milp import Answer, Milp
from dca.engine.monitor import Monitor
from dca.engine.plan import Candidate, Plan
from dca.engine.recourse.separator import Separator, alone
from dca.engine.risk.weighted_dual import WeightedDual, WeightedPrices
from dca.flow.state import ASK
from dca.programs.allocation import Built, least_loss
from dca.solvers import Solver

_LEVEL = 1e5  # the known value in the solver's units, so that its tolerances are a small share
_SLACK = 100 * SOLVER_TOLERANCE  # in those units, by which its bound is lowered


class WholeProgram:
    """Every attack that counts, with all its transfers."""

    def __init__(self, dual: WeightedDual, solver: Solver, prune: bool, monitor: Monitor) -> None:
        self._dual, self._solver, self._prune, self._monitor = dual, solver, prune, monitor
        self._game, self._risk = dual.game, dual.risk
        self._milp, self._hits = Milp(dual.game, monitor), dual.game.hits(dual.risk.attacks)
        self.is_linear = dual.game.is_convex and dual.game.allocations.sites is None

    def least_risk(
        self, known: float, start: Plan | None, **options: Any
    ) -> tuple[Answer, WeightedPrices | None]:
        """`known` is a positive value that some strategy reaches. A linear program gives prices."""
        margin = 1.0 if self._game.in_units or self.is_linear else MARGIN
        built, scale = self._built(known, self._dual.budget * margin, margin)
        point = None if start is None or self._game.partial else self._point(built, start, scale)
        answer = self._milp.solve(self._solver, built, self._hits, start=point, **options)
        answer = answer._replace(bound=max(0.0, answer.bound / MARGIN - _SLACK) / scale)
        if not self.is_linear or answer.duals is None:
            return answer, None
        (pairs, amounts), extra, _ = self._dual.from_duals(built, answer.duals, self._hits.data - 1)
        return answer, WeightedPrices(Prices(pairs, amounts / scale), extra * self._risk.mass)

    def least_budget(self, target: float, **options: Any) -> Answer:
        """The program with its value held to a target that some strategy meets."""
        margin = 1.0 if self._game.in_units or self.is_linear else MARGIN
        built, scale = self._built(target, np.inf, margin)
        program = built.program
        limit = target * scale * (1.0 if self.is_linear else MARGIN)
        program = replace(
            program,
            cost=(np.arange(len(program.cost)) < built.nodes).astype(float),
            matrix=sparse.vstack([program.matrix, sparse.csr_array([program.cost])], format="csr"),
            row_lower=np.append(program.row_lower, -np.inf),
            row_upper=np.append(program.row_upper, limit),
        )
        answer = self._milp.solve(
            self._solver, built._replace(program=program), self._hits, **options
        )
        return answer._replace(bound=answer.bound / MARGIN * (answer.bound > _SLACK))

    def exclude(self, candidate: Candidate) -> bool:
        """Forbid what a candidate owes to the solver's tolerance. False if that cannot be found."""
        milp, kept, risk = self._milp, candidate.kept, self._risk
        return not self._game.partial and (
            milp.exclude_losses(kept, risk.attacks, risk.weighting.ceiling)
            or milp.exclude_cost(kept, self._dual.budget, self._solver)
        )

    def _built(self, known: float, budget: float, margin: float) -> tuple[Built, float]:
        """The program, and how many of its units of cost make one of the value."""
        game, risk = self._game, self._risk
        instance, weighting = game.instance(self._hits), risk.weighting.on(risk.attacks)
        scale = 1.0 if not known or (risk.whole and known <= _LEVEL) else _LEVEL / known
        # A pair worth more than the known value is never lost, and its cost would only mislead.
        stakes = np.repeat(weighting.base + weighting.room, np.diff(self._hits.indptr))
        vital = (stakes * instance.alpha > known * MARGIN) | (instance.alpha > weighting.ceiling)
        vital &= not (game.partial and known)
        roomier = replace(instance.allocations, high=instance.allocations.high * margin)
        instance = instance._replace(alpha=instance.alpha * ~vital, allocations=roomier)
        instance = instance.scaled(scale * risk.mass, scale)
        weighting = weighting.scaled(1 / risk.mass, scale * risk.mass)
        if not self.is_linear:
            weighting = weighting._replace(ceiling=weighting.ceiling * MARGIN)
        built = least_loss(instance, budget, weighting, prune=self._prune, lost=True)
        built.program.upper[built.x] = ~vital
        return built, scale

    def _point(self, built: Built, plan: Plan, scale: float) -> np.ndarray:
        """A plan as a point of the program."""
        game, risk, layout, n = self._game, self._risk, built.layout, built.nodes
        stretch = 1.0 if game.in_units else 1 / ASK  # the flows ask for a hair less
        point, kept = np.zeros(len(built.program.cost)), plan.kept.copy()
        flow = Separator(game, self._monitor)
        flow.resource[:] = plan.resource
        keys = (layout.x_attack[layout.t_into] * n + layout.x_node[layout.t_into]) * n
        keys += layout.t_sender
        order = np.argsort(keys)
        keys = keys[order]
        for row, attack in enumerate(risk.attacks.tolist()):
            self._monitor.check()
            _, arcs, amounts = flow.respond(
                alone(game.pairs(attack)), kept[game.attacks.of(attack)]
            )
            used = (row * n + arcs["receiver"].astype(np.int64)) * n + arcs["sender"]
            point[built.t.start + order[np.searchsorted(keys, used)]] = amounts * stretch
        point[:n], point[built.x] = plan.resource * stretch, ~kept[self._hits.data - 1]
        point[built.y] = game.allocations.best_sites(plan.resource)[: built.y.stop - built.y.start]
        losses = game.losses(kept)[risk.attacks] * (scale * risk.mass)
        point[n] = losses.max()
        if built.blocks["tail"]:
            edge = risk.weighting.on(risk.attacks).edge(losses)
            point[built.tail] = np.append(edge, np.maximum(losses - edge, 0))
        return point
