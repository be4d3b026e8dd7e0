"""The paper's baselines, Greedy and Greedy-R."""

import numpy as np

from dca.algorithms.refusal import refuse_depot_rules, refuse_rules
from dca.common import checks
from dca.common.tolerances import NOISE, TOLERANCE
from dca.engine.bounds.dual_function import Bound
from dca.engine.monitor import Monitor
from dca.engine.presolve import PresolvedGame
from dca.engine.settings import checked_settings
from dca.engine.worst_case.problems import LeastLoss
from dca.model import whole_units
from dca.model.allocation_set import in_turn, within_budget
from dca.model.certificate import Certificate
from dca.model.game import Game, check_budget, check_game, view
from dca.model.moves import ListedMoves, Moves
from dca.model.result import Result, Status
from dca.model.strategy import Strategy
from dca.model.view import GameView


def greedy(game: Game, budget: float, *, reallocation: bool = False) -> Result:
    """Give nodes their thresholds in falling order of value, while the budget lasts.

    Among nodes of equal value, the one that comes first in the network goes first. A node that
    no longer fits is passed over, and a node of value 0 gets nothing.

    Every node starts from its `minimum`, and one whose `capacity` is below its threshold is passed
    over. With a `unit`, needs round up and offers round down. It refuses a game with partial
    losses, `max_sites` or opening costs, or whose attacks have their own `thresholds` or `values`.

    Parameters
    ----------
    game : Game
    budget : float
    reallocation : bool
        False is Greedy, which makes no transfers. True is Greedy-R: the hit nodes that fall
        short, in the same order, draw on their neighbours outside the attack, in network
        order. A node that they cannot bring to its threshold draws nothing.

    Examples
    --------
    >>> import dca, networkx as nx
    >>> game = dca.Game(dca.Network.from_networkx(nx.path_graph(2)), k=0)
    >>> greedy(game, 1).loss, greedy(game, 1, reallocation=True).loss
    (1.0, 0.0)
    """
    monitor = Monitor(None)
    check_game(game)
    refuse_depot_rules(game, "greedy")
    refuse_rules(
        game, "greedy", ("thresholds", "values"), "it needs one threshold and value for each node"
    )
    refuse_rules(game, "greedy", ("partial",), "it gives a node its whole threshold or nothing")
    budget, reallocation = check_budget(game, budget), checks.flag(reallocation, "reallocation")
    given = view(game)
    held, short = _allocate(given, budget)
    responder = _Borrowing(given, held, short) if reallocation else ListedMoves()
    strategy = Strategy._of(game, held * (given.unit or 1.0), responder)

    unaided = given.hits @ (given.values * (short > 0))
    order = np.argsort(-unaided, kind="stable")
    worst = strategy._response(order[0])
    for attack in order[1:]:
        if unaided[attack] * (1 + NOISE) <= worst.loss:
            break
        worst = max(worst, strategy._response(attack), key=lambda response: response.loss)
    monitor.prepare(game)
    presolved = PresolvedGame(game)
    bound, certificate = first_bound(presolved, budget, monitor)
    return Result(
        strategy=strategy,
        budget=budget,
        loss=worst.loss,
        lower_bound=min(bound.value * presolved.value_unit, worst.loss),
        status=Status.HEURISTIC,
        runtime=monitor.elapsed,
        method="greedy-r" if reallocation else "greedy",
        worst_attack=worst.attack,
        proof=bound.reason,
        certificate=certificate,
    )


def first_bound(
    game: PresolvedGame, budget: float, monitor: Monitor
) -> tuple[Bound, Certificate | None]:
    """The bound with which `solve` begins, from one attack alone, and its certificate."""
    problem = LeastLoss(game, checked_settings("auto", "highs", True, 0, 0, 1), monitor, budget)
    certificate = problem.certificate()
    return problem.bound, certificate


def _allocate(given: GameView, budget: float) -> tuple[np.ndarray, np.ndarray]:
    """What each node holds, and what it still lacks. Both count units, if the game has one."""
    theta, least, most = given.thresholds, given.minimum, given.capacity
    if unit := given.unit:
        theta, least = whole_units.defending(theta, unit), whole_units.reaching(least, unit)
        most, budget = whole_units.within(most, unit), whole_units.within(budget, unit)
    held, left = least.copy(), budget * (1 + NOISE) - least.sum()
    for v in np.argsort(-given.values, kind="stable")[: np.count_nonzero(given.values)]:
        if 0 < theta[v] - least[v] <= left and theta[v] <= most[v]:
            held[v], left = theta[v], left - (theta[v] - least[v])
    if unit:
        return held, np.maximum(theta - held, 0.0)
    held = within_budget(held, budget, least)
    return held, np.where(held < theta * (1 - TOLERANCE), theta - held, 0.0)


class _Borrowing:
    """Greedy-R's responder."""

    def __init__(self, given: GameView, resources: np.ndarray, short: np.ndarray) -> None:
        self._given, self._resources, self._short = given, resources, short
        self._inward = given.arcs.tocsc().sorted_indices()

    def __call__(self, attack: int) -> Moves:
        short, alpha, unit = self._short, self._given.values, self._given.unit
        hit, inward = self._given.hit(attack), self._inward
        spare = self._resources.copy()
        spare[hit] = 0
        bare = hit[short[hit] > 0]
        made = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
        hopeful = bare[inward[:, bare].T @ spare >= short[bare] * (1 - NOISE)]
        for v in hopeful[np.argsort(-alpha[hopeful], kind="stable")]:
            arcs = slice(inward.indptr[v], inward.indptr[v + 1])
            senders = inward.indices[arcs]
            offers = np.minimum(spare[senders], inward.data[arcs] * self._resources[senders])
            offers = whole_units.within(offers, 1.0) if unit else offers
            if offers.sum() >= short[v] * (1 - NOISE):
                amounts = in_turn(offers, short[v])
                spare[senders] -= amounts
                used = amounts > 0
                made.append((senders[used], np.full(used.sum(), v), amounts[used] * (unit or 1.0)))
        return Moves(*map(np.concatenate, zip(*made, strict=True)))
