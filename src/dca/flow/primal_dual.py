"""Prices for a whole network, by Chambolle and Pock's primal-dual method.

The program is the least budget for a target, with each attack's demand anywhere in the convex
hull of its allowed sets, which is stronger than LP(R). An iteration takes linear time. Nothing
here need converge or be right: whatever prices come out are evaluated afterwards.
"""

import numpy as np

from dca.common.tolerances import TINY
from dca.flow.jit import helper, kernel

# Each variable has a `step`. A name that ends in `_price` is the dual of a constraint.
HOLDER = np.dtype(
    [(name, "f8") for name in ("resource", "low", "high", "ahead", "earning", "step")]
)
PAIR = np.dtype(
    [
        ("theta", "f8"),
        ("value", "i8"),  # in the steps of the knapsack's table
        ("demand", "f8"),
        ("move", "f8"),
        ("surplus", "f8"),
        ("price", "f8"),
        ("price_sum", "f8"),
        ("price_step", "f8"),
    ]
)
SENDER = np.dtype([("node", "i8"), ("sent", "f8"), ("total_price", "f8"), ("step", "f8")])
TRANSFER = np.dtype(
    [
        ("pair", "i4"),
        ("sender", "i4"),
        ("node", "i4"),
        ("weight", "f4"),
        ("amount", "f4"),
        ("step", "f4"),
        ("limit_price", "f4"),
        ("limit_step", "f4"),
    ]
)


@helper
def _move_demand(pairs: np.ndarray, first: int, end: int, pace: float, table: np.ndarray) -> None:
    """One Frank-Wolfe step towards the set that is cheapest at the present prices."""
    allowance = table.shape[1] - 1
    for lost in range(allowance + 1):
        table[0, lost] = 0.0
    for i in range(first, end):
        saving, value, row = pairs[i].price * pairs[i].theta, pairs[i].value, i - first
        for lost in range(allowance + 1):
            table[row + 1, lost] = table[row, lost]
        if saving > 0:
            for lost in range(value, allowance + 1):
                table[row + 1, lost] = max(table[row, lost], table[row, lost - value] + saving)
    lost, gain, length = allowance, 0.0, TINY
    for i in range(end - 1, first - 1, -1):
        pair = pairs[i]
        pair.move = pair.theta - pair.demand
        if table[i - first + 1, lost] > table[i - first, lost]:
            pair.move, lost = -pair.demand, lost - pair.value
        gain -= pair.price * pair.move
        length += pair.move * pair.move / pair.theta
    share = min(1.0, max(0.0, pace * gain / length))
    for i in range(first, end):
        pair = pairs[i]
        pair.surplus = -(pair.demand + 2 * share * pair.move)
        pair.demand += share * pair.move


@kernel
def iterate(
    holders: np.ndarray,
    starts: np.ndarray,
    pairs: np.ndarray,
    senders: np.ndarray,
    transfers: np.ndarray,
    table: np.ndarray,
    pace: float,
    iterations: int,
) -> None:
    """Step the allocation, demands and transfers down, and the prices up.

    `table` has a row for each pair of the largest attack and one more, and a column for each
    loss from 0 to the target. `pace` is the step of a demand, in thresholds per unit of price.
    """
    for _ in range(iterations):
        for z in range(len(holders)):
            holder = holders[z]
            resource = holder.resource + holder.step * (holder.earning - 1)
            resource = min(max(holder.low, resource), holder.high)
            holder.ahead, holder.resource = 2 * resource - holder.resource, resource
            holder.earning = 0.0
        for attack in range(len(starts) - 1):
            _move_demand(pairs, starts[attack], starts[attack + 1], pace, table)
        for j in range(len(transfers)):
            arc = transfers[j]
            pair, sender, holder = pairs[arc.pair], senders[arc.sender], holders[arc.node]
            profit = pair.price - sender.total_price - arc.limit_price
            amount = max(0.0, arc.amount + arc.step * profit)
            ahead, arc.amount = 2 * amount - arc.amount, amount
            pair.surplus += ahead
            sender.sent += ahead
            excess = ahead - arc.weight * holder.ahead
            arc.limit_price = max(0.0, arc.limit_price + arc.limit_step * excess)
            holder.earning += arc.weight * arc.limit_price
        for j in range(len(senders)):
            sender = senders[j]
            excess, sender.sent = sender.sent - holders[sender.node].ahead, 0.0
            sender.total_price = max(0.0, sender.total_price + sender.step * excess)
            holders[sender.node].earning += sender.total_price
        for i in range(len(pairs)):
            pair = pairs[i]
            pair.price = max(0.0, pair.price - pair.price_step * pair.surplus)
            pair.price_sum += pair.price
