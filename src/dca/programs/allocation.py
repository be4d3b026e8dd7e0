"""MILP(R): the allocation and every response in one program, for any objective.

The columns are r (one for each node), Loss, x and t, in that order. Loss is the worst loss. Under
rules for sites, y follows, which is 1 where a node is open. For a tail, the loss at its edge comes
last, and then each attack's loss s beyond that (Rockafellar and Uryasev's form).
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dca.model.allocation_set import AllocationSet
from dca.model.objectives import WORST, Weighting
from dca.model.view import entries_at
from dca.programs.layout import Layout, Rows, lay_out
from dca.solvers import Program


class Instance(NamedTuple):
    """The numbers of a program. `theta` and `alpha` have an entry for each of `hits.indices`."""

    arcs: sparse.csr_array
    hits: sparse.csr_array
    theta: np.ndarray
    alpha: np.ndarray
    allocations: AllocationSet  # if its amounts are whole, so are the transfers
    partial: bool = False  # whether x may be a fraction
    transfer_cost: sparse.csr_array | None = None  # by (sender, receiver)
    unit: float = 0.0  # that a need takes whole, although the amounts are divisible

    @property
    def needs(self) -> np.ndarray:
        """The thresholds, with any last fraction as a whole unit."""
        unit = 1.0 if self.allocations.whole else self.unit
        return np.ceil(self.theta / unit) * unit if unit else self.theta

    def scaled(self, losses: float, objective: float) -> "Instance":
        """The same with its losses, and its opening costs, so many times as large."""
        allocations, costs = self.allocations, self.transfer_cost
        if (sites := allocations.sites) is not None:
            allocations = replace(allocations, sites=sites._replace(costs=sites.costs * objective))
        costs = None if costs is None else costs * losses
        return self._replace(
            alpha=self.alpha * losses, allocations=allocations, transfer_cost=costs
        )


class Built(NamedTuple):
    """A program, with the meaning of its columns and the sizes of its blocks of rows."""

    program: Program
    layout: Layout
    nodes: int
    blocks: dict[str, int]
    lost: bool  # whether the columns `x` hold 1 − x
    limited: np.ndarray  # the t that have a row "transfer"
    broken: np.ndarray  # the x that have a row "last_unit"
    served: np.ndarray  # the x that have a row "own_stock"

    @property
    def x(self) -> slice:
        """The columns of x."""
        return slice(self.nodes + 1, self.nodes + 1 + len(self.layout.x_node))

    @property
    def t(self) -> slice:
        """The columns of t."""
        return slice(self.x.stop, self.x.stop + len(self.layout.t_into))

    @property
    def y(self) -> slice:
        """The columns of y. There are none without rules for sites."""
        return slice(self.t.stop, self.t.stop + self.nodes * ("open" in self.blocks))

    @property
    def tail(self) -> slice:
        """The columns of the tail's edge and of s, if the objective has a tail."""
        return slice(self.y.stop, self.y.stop + self.blocks["tail"] + bool(self.blocks["tail"]))

    def rows(self, block: str) -> slice:
        """The rows of one kind of constraint."""
        start = sum(list(self.blocks.values())[: list(self.blocks).index(block)])
        return slice(start, start + self.blocks[block])

    def named(self, attacks: np.ndarray) -> Program:
        """The program with names. `attacks` gives the number to show for each attack."""
        layout = self.layout
        x_attack = attacks[layout.x_attack]
        t_ends = (x_attack[layout.t_into], layout.t_sender, layout.x_node[layout.t_into])
        columns = [
            *(f"r_{v}" for v in range(self.nodes)),
            "Loss",
            *map("x_{}_{}".format, x_attack.tolist(), layout.x_node.tolist()),
            *map("t_{}_{}_{}".format, *(ends.tolist() for ends in t_ends)),
            *(f"y_{v}" for v in range(self.y.stop - self.y.start)),
            *(["Edge", *map("s_{}".format, attacks.tolist())] if self.blocks["tail"] else []),
        ]
        rows = [f"{name}_{i}" for name, count in self.blocks.items() for i in range(count)]
        return replace(self.program, column_names=columns, row_names=rows)


def least_loss(
    instance: Instance,
    budget: float,
    weighting: Weighting | None = None,
    *,
    prune: bool = True,
    lost: bool = False,
    watched: bool = False,
) -> Built:
    """The paper's MILP(R), or with a `weighting` the same for its objective.

    `prune` leaves out the paper's two kinds of dominated constraint: a sender's total where its
    weights sum to at most 1, and an arc's limit where its weight is 1. With `lost`, the columns x
    hold 1 − x, so that a small loss is no difference of large sums, and the cost needs no constant.
    `watched` ties Loss to the attacks even if the objective has no need of it.
    """
    layout, theta, alpha = lay_out(instance.hits, instance.arcs), instance.theta, instance.alpha
    allocations = instance.allocations
    weighting = weighting or WORST.weighting(np.ones(layout.attacks))
    base, room, spare, ceiling = weighting
    worst, sign = weighting.is_worst, -1.0 if lost else 1.0
    tails = layout.attacks * bool(spare and not worst)
    n, xs, ts = len(allocations.low), len(layout.x_node), len(layout.t_into)
    sizes = np.cumsum([xs, ts, n * (allocations.sites is not None), bool(tails), tails])
    rows, loss = Rows(n + 1 + sizes[-1]), n
    x, t, y, edge, s = np.split(n + 1 + np.arange(sizes[-1]), sizes[:-1])
    carriage = entries_at(instance.transfer_cost, layout.t_sender, layout.x_node[layout.t_into])
    t_attack, paying = layout.x_attack[layout.t_into], np.flatnonzero(carriage)

    for name, coefficients, limit in allocations.rows(budget):
        rows.add(name, 1, (0, np.arange(n), coefficients), upper=limit)
    rows.add(
        "threshold",
        xs,
        *_powers(layout, t, np.arange(xs), np.ones(xs)),
        (np.arange(xs), x, -sign * theta),
        lower=theta * lost,
    )
    # Where the last whole unit saves less than the others, the loss has a second slope.
    unit, needs = 1.0 if allocations.whole else instance.unit, instance.needs
    broken = np.flatnonzero((needs > theta) & instance.partial)
    slopes = theta[broken] % (unit or 1.0) / theta[broken]
    rows.add(
        "last_unit",
        len(broken),
        *_powers(layout, t, broken, slopes),
        (np.arange(len(broken)), x[broken], -sign * unit),
        lower=slopes * needs[broken] - unit * (not lost),
    )
    capped = np.flatnonzero((layout.t_weight < 1) | (not prune))
    rows.add(
        "transfer",
        len(capped),
        (np.arange(len(capped)), t[capped], 1.0),
        (np.arange(len(capped)), layout.t_sender[capped], -layout.t_weight[capped]),
        upper=0.0,
    )
    # A sum of exactly 1 may be a single arc of weight 1, which has no limit of its own.
    shared = (np.bincount(layout.t_source, layout.t_weight) >= 1) | (not prune)
    row_of, counted = np.cumsum(shared) - 1, shared[layout.t_source]
    rows.add(
        "total",
        int(shared.sum()),
        (row_of[layout.t_source[counted]], t[counted], 1.0),
        (row_of[shared], layout.source_node[shared], -1.0),
        upper=0.0,
    )
    served = _add_sites(rows, instance, budget, layout, (x, t, y), lost) if len(y) else y
    totals = np.bincount(layout.x_attack, alpha * (not lost), layout.attacks)
    for name, wanted, levels in (
        ("value", worst or watched or ceiling < np.inf, [loss]),
        ("tail", tails, [edge, s]),
    ):
        above: list[Any] = [(np.arange(layout.attacks), level, 1.0) for level in levels]
        above.append((t_attack[paying], t[paying], -carriage[paying]))
        if wanted:
            rows.add(name, layout.attacks, *above, (layout.x_attack, x, sign * alpha), lower=totals)
        else:
            rows.counts[name] = 0

    matrix, row_lower, row_upper = rows.matrix()
    cost, lower, upper = np.zeros((3, matrix.shape[1]))
    cost[loss], cost[x] = spare * worst, -sign * base[layout.x_attack] * alpha
    cost[t], cost[edge], cost[s] = base[t_attack] * carriage, spare, room[:tails]
    lower[:n], upper[:n], upper[n:], upper[x] = allocations.low, allocations.high, np.inf, 1.0
    upper[loss], integer = ceiling, np.zeros(len(cost), bool)
    integer[x], integer[:n], integer[t] = not instance.partial, allocations.whole, allocations.whole
    if len(y):
        cost[y], integer[y] = allocations.opening_costs, True
        lower[y], upper[y] = allocations.forced, allocations.high > 0
    program = Program(
        cost=cost + 0.0,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=integer,
    )
    return Built(program, layout, n, rows.counts, lost, capped, broken, served)


def _add_sites(
    rows: Rows,
    instance: Instance,
    budget: float,
    layout: Layout,
    columns: tuple[np.ndarray, np.ndarray, np.ndarray],
    lost: bool,
) -> np.ndarray:
    """Let only open nodes hold and send. Returns the x of the hit nodes that may be closed.

    The limit on r would be enough, but a node is sent at most y times its need, by each neighbour
    and from its own stock. That is what makes the relaxation tight.
    """
    allocations, theta, (x, t, y) = instance.allocations, instance.theta, columns
    needs, optional = instance.needs, allocations.optional
    if allocations.sites is not None and allocations.sites.most < np.inf:
        rows.add("sites", 1, (0, y, 1.0), upper=allocations.sites.most)
    most = np.minimum(allocations.high, budget)
    most = np.where(most < np.inf, most, most_useful(instance, layout))
    nodes = np.flatnonzero(optional)
    each = np.arange(len(nodes))
    rows.add("open", len(nodes), (each, nodes, 1.0), (each, y[nodes], -most[nodes]), upper=0.0)
    sent = np.flatnonzero(optional[layout.t_sender])
    each = np.arange(len(sent))
    limits = each, y[layout.t_sender[sent]], -needs[layout.t_into[sent]]
    rows.add("open_arc", len(sent), (each, t[sent], 1.0), limits, upper=0.0)
    served = np.flatnonzero(optional[layout.x_node])
    each = np.arange(len(served))
    rows.add(
        "own_stock",
        len(served),
        _powers(layout, t, served, np.ones(len(served)))[-1],
        (each, y[layout.x_node[served]], needs[served]),
        (each, x[served], theta[served] * (1 if lost else -1)),
        lower=theta[served] * lost,
    )
    return served


def most_useful(instance: Instance, layout: Layout) -> np.ndarray:
    """For each node, an allowed amount that can deliver whatever any greater one can use.

    It covers the needs of all the nodes that it reaches in an attack, and each through its arc.
    """
    allocations, full = instance.allocations, instance.needs
    needs = np.where(layout.t_weight > 0, full[layout.t_into], 0.0)
    shared = np.bincount(layout.t_source, needs)[layout.t_source]
    own = np.where(layout.t_out_of >= 0, full[layout.t_out_of], 0.0)
    through = np.divide(needs, layout.t_weight, out=np.zeros(len(needs)), where=needs > 0)
    useful = np.zeros(len(allocations.low))
    np.maximum.at(useful, layout.x_node, full)
    np.maximum.at(useful, layout.t_sender, np.maximum(shared + own, through))
    return allocations.clip(np.ceil(useful) if allocations.whole else useful)


def _powers(layout: Layout, t: np.ndarray, chosen: np.ndarray, factors: np.ndarray) -> list[Any]:
    """The terms of a row for each `chosen` x: a factor times what it holds, sends and receives."""
    row_of = np.full(len(layout.x_node) + 1, -1)
    row_of[chosen] = np.arange(len(chosen))
    terms = [(row_of[chosen], layout.x_node[chosen], factors)]
    for rows, sign in ((row_of[layout.t_out_of], -1.0), (row_of[layout.t_into], 1.0)):
        terms.append((rows[rows >= 0], t[rows >= 0], sign * factors[rows[rows >= 0]]))
    return terms


def least_budget(instance: Instance, target: float, *, prune: bool = True) -> Built:
    """MILP(R) with Loss fixed at `target`, and the total resource to be minimised.

    A node worth more than the target has x = 1, so a target of 0 leaves no x to choose.
    """
    built = least_loss(instance, np.inf, prune=prune)
    program, lower, upper = built.program, built.program.lower, built.program.upper
    lower[built.nodes] = upper[built.nodes] = target
    lower[built.x] = instance.alpha > target
    cost = (np.arange(len(lower)) < built.nodes).astype(float)
    integer = program.integer & (lower < upper)
    return built._replace(program=replace(program, cost=cost, integer=integer))
