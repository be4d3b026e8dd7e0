"""What the benchmarks measure against: the check time, peak memory and the whole program."""

import math
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from plain_program import reference
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

import dca


def check_time(game: dca.Game) -> float:
    """Seconds inside SciPy's `maximum_flow`, called once for each attack on the allocation θ/2.

    Each graph holds only the hit nodes and their senders, which is the quickest way to ask.
    """
    network = game.network
    place = {node: i for i, node in enumerate(network.nodes)}
    theta = np.array(list(network.thresholds.values()))
    theta *= 1e9 / theta.sum()
    senders, receivers = np.array([(place[u], place[v]) for u, v in network.weights]).T
    shape = (len(theta), len(theta))
    weights = sparse.csc_array((list(network.weights.values()), (senders, receivers)), shape=shape)
    weights = weights if network.directed else weights + weights.T
    weights = (weights + sparse.eye_array(len(theta))).tocsc()

    seconds = 0.0
    for nodes in game.attacks.values():
        hit = np.sort([place[node] for node in nodes])
        arcs = weights[:, hit].tocoo()
        sources, source = np.unique(arcs.row, return_inverse=True)
        left, right = 2 + np.arange(len(sources)), 2 + len(sources) + np.arange(len(hit))
        tails = np.concatenate([np.zeros_like(left), left[source], right])
        heads = np.concatenate([left, right[arcs.col], np.ones_like(right)])
        room = np.concatenate([theta[sources] / 2, arcs.data * theta[arcs.row] / 2, theta[hit]])
        ends = (tails.astype(np.int32), heads.astype(np.int32))
        graph = sparse.csr_array((room.astype(np.int32), ends), shape=(right[-1] + 1,) * 2)
        started = time.perf_counter()
        maximum_flow(graph, 0, 1)
        seconds += time.perf_counter() - started
    return seconds


def peak_memory() -> float:
    """The most MiB that this process and its largest child have held. Unknown on Windows."""
    if sys.platform == "win32":
        return math.nan
    import resource

    held = sum(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return held / 2 ** (20 if sys.platform == "darwin" else 10)


def own_peak() -> float:
    """The most MiB that this process has held. On Linux, `getrusage` starts at the parent's."""
    status = Path("/proc/self/status")
    if not status.exists():
        return peak_memory()
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10


class Rival(NamedTuple):
    loss: float  # by the objective, and infinite if it found no plan
    bound: float
    seconds: float
    proven: bool


def whole_program(
    game: dca.Game,
    budget: float,
    time_limit: float,
    objective: str | dca.CVaR = "worst",
    max_loss: float = math.inf,
    whole_transfers: bool = True,
    **options: object,
) -> Rival:
    """The plain LP or MILP with every attack in it, on HiGHS with its defaults and `options`.

    With rules on sites, each arc carries at most its receiver's threshold times whether its sender
    is open, which makes the relaxation tight.

    Only the time inside HiGHS counts. Where weights are 1 and thresholds are whole, a game with a
    unit has the same optimum without `whole_transfers`, and HiGHS may find it sooner.
    """
    program = reference.Program(_as_plain_data(game), rescaled=False)
    if not whole_transfers:
        program.relax_transfers()
    program.spend(budget)
    program.limit("worst", max_loss)
    highs = program.minimize(program.value(objective), time_limit=float(time_limit), **options)
    info, scale = highs.getInfo(), program.scale(objective)
    proven = highs.getModelStatus().name == "kOptimal"
    loss = math.inf if program.point is None else round(info.objective_function_value * scale, 9)
    if game.partial and not game.unit and not program.open:
        return Rival(loss, loss if proven else 0.0, highs.getRunTime(), proven)
    bound = max(0.0, info.mip_dual_bound * scale)
    values = (value for each in game.values.values() for value in each.values())
    whole = all(value.is_integer() for value in (*values, *game.opening_cost.values()))
    if objective == "worst" and not game.partial and whole:
        loss, bound = round(loss, 4), math.ceil(bound - 1e-6)
    return Rival(loss, bound, highs.getRunTime(), proven)


def whole_lp(game: dca.Game, budget: float, time_limit: float, objective: str | dca.CVaR) -> Rival:
    """The faster of interior point, which needs no vertex, and simplex."""
    inner = whole_program(game, budget, time_limit, objective, solver="ipm", run_crossover="off")
    limit = inner.seconds if inner.proven else time_limit
    simplex = whole_program(game, budget, limit, objective, solver="simplex")
    return min(inner, simplex, key=lambda rival: (not rival.proven, rival.seconds))


def _as_plain_data(game: dca.Game) -> reference.Case:
    network, arcs, costs = game.network, dict(game.network.weights), dict(game.transfer_cost)
    if not network.directed:
        arcs, costs = ({(v, u): x for (u, v), x in each.items()} | each for each in (arcs, costs))
    rules = {name: dict(getattr(game, name)) for name in reference.RULES if name != "unit"}
    rules |= {name: rule for name in ("unit", "partial") if (rule := getattr(game, name))}
    rules |= {"max_sites": game.max_sites, "opening_cost": dict(game.opening_cost)}
    rules["transfer_cost"] = costs
    attacks = {attack: list(hit) for attack, hit in rules["values"].items()}
    return reference.Case(dict(network.thresholds), dict(network.values), arcs, attacks, rules)
