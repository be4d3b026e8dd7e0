"""The game's MILP as a PuLP problem, for users who add constraints of their own."""

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from dca.algorithms.export.program import GameProgram
from dca.algorithms.export.solver_point import exact_strategy, points_of
from dca.common import checks
from dca.common.collector import collector_paused
from dca.common.frozen import FrozenDict
from dca.errors import InputError, SolverError
from dca.model.game import Game, check_budget, check_game, view
from dca.model.objectives import CVaR, Objective, objective_of
from dca.model.strategy import Strategy
from dca.programs.allocation import most_useful
from dca.solvers import Options, Solution, get_solver
from dca.solvers.watch import Listener


@collector_paused()
def to_pulp(game: Game, budget: float | None, *, objective: str | CVaR = "worst") -> "PulpModel":
    """The game's whole MILP as a PuLP problem that minimises `objective`, which is as in `solve`.

    Nothing is pruned and no bound is built in, so it stays right under any further constraint,
    objective or budget. A `budget` of None or ``math.inf`` sets no limit.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph("abc")), k=1)
    >>> model = to_pulp(game, 3)
    >>> model.problem += model.allocation["b"] >= 3
    >>> print(model.solve().status)
    optimal
    >>> dca.verify(game, model.strategy(), 3), model.strategy().allocation["b"]
    (0.0, 3.0)
    """
    return PulpModel(game, budget, objective=objective)


class PulpModel:
    """What `to_pulp` returns. Every amount and loss is in the game's own units.

    Where the game's numbers run to millions, `allocation` and `loss` hold expressions, since
    solvers mishandle variables so large. Read either kind with ``.value()``.

    Attributes
    ----------
    problem : pulp.LpProblem
    allocation : mapping
        The variable of each node.
    upper : mapping
        For each node, an amount within its capacity past which it can defend no more, whatever
        the budget. It is the M of ``allocation[node] <= M * is_open``.
    opened : mapping
        In a game with `max_sites` or opening costs, a binary variable for each node. At 0 the node
        holds nothing. At 1 it counts as a site and pays its cost, and may hold up to its capacity,
        or without one up to `upper`. The strategy's sites are those that do hold something.
    defended : mapping
        ``defended[attack][node]`` is binary. 1 forces the node's defence, but 0 does not force
        its loss. So a loss here can be held down, and never up: the strategy may lose less.
        With partial losses it runs from 0 to 1, and forces that share of the threshold.
    transfers : mapping
        ``transfers[attack][sender, receiver]``, for each arc into a hit node, as an expression.
    loss : pulp.LpVariable
        At least the loss of every attack, and the worst of them when it is minimised.
    risk : pulp.LpAffineExpression
        What the problem was built to minimise: the objective, plus any opening costs. It is at
        least the strategy's value, and equals it when minimised.
    losses, expected_loss, opening_cost, spent
        Expressions: each attack's loss by name, with its carriage; their weighted mean; the cost
        of the open nodes; and the total allocated.
    """

    # A misspelt `model.budget = ...` must not pass in silence.
    __slots__ = (
        *("_budget", "_built", "_columns", "_game", "_spent", "_whole", "allocation", "defended"),
        *("expected_loss", "loss", "losses", "opening_cost", "problem", "risk", "spent"),
        *("transfers", "upper"),
    )

    def __init__(
        self, game: Game, budget: float | None, *, objective: str | CVaR = "worst"
    ) -> None:
        # PuLP is slow to import.
        from dca.algorithms.export.pulp_problem import SafeProblem, multiple
        from dca.solvers.through_pulp import expression, fill

        check_game(game)
        self._game, given, minimised = game, view(game), objective_of(objective)
        self._whole = whole = GameProgram(given, rescale=True)
        attacks = np.arange(len(given.attacks))
        self._built = built = whole.build(math.inf, attacks, objective=minimised)
        nodes, step = built.nodes, whole.step
        built.program.lower[built.x] = whole.needs == 0
        self.problem: Any = SafeProblem("dca")
        program = built.named(attacks)
        self._columns = fill(self.problem, program, Listener(None), named=True)
        self.allocation: Mapping[Any, Any] = FrozenDict(
            (node, multiple(self.problem, f"allocation_{v}", self._columns[v], step))
            for v, node in enumerate(given.nodes)
        )
        upper = most_useful(whole.instance(attacks), built.layout) * step
        self.upper: Mapping[Any, float] = FrozenDict(zip(given.nodes, upper.tolist(), strict=True))
        costs = zip(self._columns[built.y], given.opening_cost.tolist(), strict=False)
        self.opening_cost = expression(costs)
        self.loss = multiple(self.problem, "worst_loss", self._columns[nodes], whole.value_step)
        self.risk = self._risk(minimised)
        self.problem.setObjective(self.risk.copy())  # PuLP may add to its objective in place
        self._spent = self.problem.add_variable("spent_steps", 0, None)
        total = expression((column, 1.0) for column in self._columns[:nodes])
        self.problem.addConstraint(total == self._spent, "allocation")
        self.spent = step * self._spent
        self.budget = budget
        self._label_responses()

    def _risk(self, objective: Objective) -> Any:
        """The program's cost in the game's units, with the constant that a program cannot hold."""
        from dca.solvers.through_pulp import expression

        whole, cost = self._whole, self._built.program.cost * self._whole.value_step
        base = objective.weighting(whole.given.probabilities).base
        at_stake = math.fsum(base[self._built.layout.x_attack] * whole.values)
        terms = ((self._columns[j], float(cost[j])) for j in np.flatnonzero(cost))
        return expression(terms) + at_stake

    def _label_responses(self) -> None:
        from dca.solvers.through_pulp import expression

        whole, built = self._whole, self._built
        given, layout = whole.given, built.layout
        x, t = self._columns[built.x], self._columns[built.t]
        defended: list[dict[Hashable, Any]] = [{} for _ in given.attacks]
        transfers: list[dict[Hashable, Any]] = [{} for _ in given.attacks]
        for attack, v, column in zip(layout.x_attack, layout.x_node, x, strict=True):
            defended[attack][given.nodes[v]] = column
        for into, sender, column in zip(layout.t_into, layout.t_sender, t, strict=True):
            arc = given.nodes[sender], given.nodes[layout.x_node[into]]
            transfers[layout.x_attack[into]][arc] = whole.step * column

        def lost(columns: Any, values: np.ndarray) -> Any:
            saved = expression(zip(columns, (-values).tolist(), strict=True))
            return saved + math.fsum(values)

        def by_attack(items: Any) -> Mapping[Any, Any]:
            return FrozenDict(zip(given.attacks, items, strict=True))

        self.defended = by_attack(map(FrozenDict, defended))
        self.transfers = by_attack(map(FrozenDict, transfers))
        losses = [lost(each.values(), given.values_in(a)) for a, each in enumerate(defended)]
        self.expected_loss = lost(x, whole.values * given.probabilities[layout.x_attack])
        carriage, t_attack = whole.carriage(built), layout.x_attack[layout.t_into]
        for j in np.flatnonzero(carriage).tolist():
            losses[t_attack[j]] += float(carriage[j]) * t[j]
            self.expected_loss += float(carriage[j] * given.probabilities[t_attack[j]]) * t[j]
        self.losses = by_attack(losses)

    @property
    def opened(self) -> Mapping[Any, Any]:
        """The binary variable of each node, without which it holds nothing."""
        if not (columns := self._columns[self._built.y]):
            raise InputError(
                "the game has neither max_sites nor opening costs, so its model opens no sites; "
                "build the Game with max_sites=len(network) to get the variables without a limit"
            )
        return FrozenDict(zip(self._whole.given.nodes, columns, strict=True))

    @property
    def budget(self) -> float | None:
        """The limit on `spent`, or None. Assign to it, and solve again."""
        return self._budget

    @budget.setter
    def budget(self, budget: float | None) -> None:
        self._budget = budget = None if budget is None else check_budget(self._game, budget)
        unlimited = budget in (None, math.inf)
        self._spent.upBound = None if unlimited else float(self._whole.steps_within(budget))

    def solve(
        self, solver: object = "highs", *, time_limit: float | None = None, gap: float = 0.0
    ) -> Solution:
        """Solve `problem` as it now stands, without presolve, and check the solver's answer.

        A solver overlooks a node worth 1 beside one worth a billion. So where coefficients differ
        by a factor of over 10,000, it runs again on the program rescaled around the best point.
        Special ordered sets are refused.

        Parameters
        ----------
        solver : str or object
            Anything that `dca.solve` takes as its solver.
        time_limit : float, optional
            Seconds. By default there is no limit.
        gap : float
            The relative gap at which an answer counts as optimal.

        Returns
        -------
        dca.solvers.Solution
            Its `status`, and the problem's own `objective` and `bound`. When maximising, the bound
            is an upper one. The best point is left in the variables, for `strategy` to read.
            The status is "node_limit" if the solver's precision leaves the gap open.
        """
        from dca.algorithms.export.pulp_problem import solve

        if time_limit is not None and checks.as_float(time_limit) != math.inf:
            time_limit = checks.amount(time_limit, "time_limit")
        options = Options(time_limit=time_limit, gap=checks.gap(gap), presolve=False)
        return solve(self.problem, get_solver(solver), options, self._restate)

    def _restate(self, named: dict[str, float]) -> Iterator[dict[str, float]]:
        """A solver's point without what its strategy does not defend, and then with all it does."""
        names = [column.name for column in self._columns]
        point = np.array([named.get(name, 0.0) for name in names])
        try:
            strategy = self._strategy_at(point)
        except SolverError:  # which `strategy` will raise
            yield {}
            return
        for each in points_of(strategy, self._whole, self._built, point):
            loss = each[self._built.nodes] * self._whole.value_step
            alias = {self.loss.name: loss} if self.loss.name in named else {}
            yield {n: x for n, x in zip(names, each.tolist(), strict=True) if n in named} | alias

    def _strategy_at(self, point: np.ndarray) -> Strategy:
        budget = math.inf if self.budget is None else self.budget
        return exact_strategy(self._game, self._whole, self._built, point, budget)

    def strategy(self) -> Strategy:
        """The solver's point as a strategy that passes `verify` at the present budget.

        It defends every node that the solver defended, and leaves empty every node that the
        solver left empty. Amounts move only as far as the solver's tolerances make necessary.
        With partial losses, a node may fall short of its share by as much as those tolerances.

        Raises
        ------
        SolverError
            If the problem is unsolved or infeasible, has changed so that the point no longer fits,
            or was solved only by leaning on the solver's tolerances.
        """
        from dca.algorithms.export.pulp_problem import checked_point

        scales = {variable.name: self._whole.step for variable in self.allocation.values()}
        scales[self.loss.name] = self._whole.value_step
        return self._strategy_at(checked_point(self.problem, self._columns, scales))

    def __repr__(self) -> str:
        return (
            f"<PulpModel: {self.problem.numVariables():,} variables, "
            f"{self.problem.numConstraints():,} constraints>"
        )
