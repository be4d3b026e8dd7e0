"""The recipes of docs/extending.md compute what the page says that they do."""

import re
from pathlib import Path

import networkx as nx
import pytest

import dca

PAGE = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")
_, MIXED, LOSSY, BLOCKED = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def run(*blocks):
    names = {"dca": dca, "nx": nx}
    exec("\n".join(blocks), names)
    return names


@pytest.mark.slow
def test_the_mix_is_of_verified_plans_and_lies_between_the_bound_and_the_best_plan():
    names = run(MIXED)
    game, mix, plans = names["game"], names["mix"], names["plans"][:-1]
    assert mix.min() >= -1e-9
    assert mix.sum() == pytest.approx(1)
    assert all(dca.verify(game, plan, 60) == max(plan.losses.values()) for plan in plans)
    worst = max(
        sum(p * plan.losses[u] for p, plan in zip(mix, plans, strict=True)) for u in game.attacks
    )
    assert dca.relax(game, 60).lower_bound <= worst < 0.9 * names["pure"].lower_bound


def test_the_lossy_optimum_is_what_its_transfers_lose():
    names = run(LOSSY)
    model, network, losses = names["model"], names["small"], []
    for attack, hit in names["game"].attacks.items():
        power = {node: amount.value() for node, amount in model.allocation.items()}
        for (sender, receiver), amount in model.transfers[attack].items():
            power[sender] -= amount.value()
            power[receiver] += 0.8 * amount.value()
        losses.append(
            sum(network.values[v] for v in hit if power[v] < network.thresholds[v] - 1e-5)
        )
    assert max(losses) == pytest.approx(names["lossy"].objective)


def test_with_no_leak_the_recipe_gives_the_paper_s_optimum():
    names = run(LOSSY.replace("0.8 *", "1 *"))
    assert names["lossy"].objective == pytest.approx(dca.solve(names["game"], 14).loss)


def test_the_blocked_optimum_is_what_a_spread_through_undefended_nodes_takes():
    names = run(LOSSY, BLOCKED)
    graph, values, losses = names["graph"], names["small"].values, [0]
    for start, defended in names["model"].defended.items():
        exposed = graph.subgraph(node for node, flag in defended.items() if flag.value() < 0.5)
        if start in exposed:
            losses.append(sum(values[v] for v in nx.ego_graph(exposed, start, radius=2)))
    assert max(losses) == pytest.approx(names["blocked"].objective)
