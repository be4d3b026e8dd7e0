"""Maps and charts of games with depots, opening costs and no limit on the stock."""

import math

import networkx as nx
import pandas as pd
import pytest

import dca
from dca import plotting

HOURS = pd.DataFrame([[1, 5], [4, 2]], index=["A", "B"], columns=["x", "y"])
DEMAND = pd.DataFrame({"x": [3, 0], "y": [1, 2]})
GAME = dca.Game.from_tables(HOURS, DEMAND, shortage_cost=10, opening_cost={"A": 1, "B": 50})


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_maps_show_depots_as_depots(plt):
    result = dca.solve(GAME, math.inf, objective="expected")
    ax = plotting.plot_allocation(result)
    assert legend(ax)[:3] == ["depot (1)", "empty depot (1)", "place (2)"]
    assert ax.get_title() == "Allocation of 4 to 1 of 2 depots: value 10"
    assert len(ax.collections[0].get_segments()) == 2  # the links of A alone
    for plot in plotting.plot_shortfall, plotting.plot_attack:
        assert {"depot (1)", "empty depot (1)"} <= {*legend(plot(result))}


@pytest.mark.parametrize(
    ("threshold", "rules", "kinds"),
    [
        ([1, 0, 1], {}, ["depot (1)", "threshold met (1)", "no resource (1)"]),
        (1, {"max_sites": 2}, ["depot (2)", "no resource (1)"]),
        (1, {}, ["threshold met (2)", "no resource (1)"]),
    ],
)
def test_depots_in_any_network(plt, threshold, rules, kinds):
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(3), threshold=threshold), 1, **rules)
    assert legend(plotting.plot_allocation(dca.Strategy(game, {0: 1, 1: 2})))[:-1] == kinds


def test_charts_count_opening_costs_and_take_an_infinite_budget(plt):
    curve = dca.frontier(GAME, [0, 2, math.inf], objective="expected")
    ax = plotting.plot_frontier(curve)
    assert (ax.get_ylabel(), ax.lines[0].get_xdata().tolist()) == ("value", [0, 2])
    assert "no limit on the budget" in legend(ax) and ax.get_xlim()[1] < 3
    assert not any("bound" in text for text in legend(plotting.plot_losses(curve[-1])))
    assert "value 10," in plotting.plot_progress(curve[-1]).get_title()
    ax = plotting.plot_sweep(dca.sweep(GAME, [0, 2, math.inf], objective="expected"))
    assert ax.get_title() == "Opening + expected loss by budget (1 run of 3 left out)"
    assert ax.lines[0].get_ydata() == pytest.approx(curve.values[:2])
