"""Every plot at the width of a journal's column, with and without a layout engine."""

from functools import cache

import networkx as nx
import numpy as np
import pytest

import dca
from dca import plotting

TAIL = dca.CVaR(tail=0.1)


@cache
def arguments():
    network = dca.datasets.randomize(nx.grid_2d_graph(4, 4), seed=1, values="independent")
    game = dca.Game(network, k=1)
    outbreaks = dca.Game(
        network, attacks=dca.cascades(network, 200, chance=0.3, seed=0), partial=True
    )
    cautious = dca.solve(outbreaks, 20, objective=TAIL)
    rules = {rule: dca.baseline(outbreaks, 20, rule) for rule in ("even", "degree", "exposure")}
    comparison = dca.compare(outbreaks, {"the cautious plan": cautious.allocation, **rules})
    algorithms = ["solve", "greedy", "greedy-r", "even", "degree"]
    return {
        **dict.fromkeys(["plot_allocation", "plot_attack", "plot_shortfall"], cautious),
        **dict.fromkeys(["plot_losses", "plot_progress"], cautious),
        **dict.fromkeys(["plot_comparison", "plot_exceedance", "plot_tradeoff"], comparison),
        "plot_frontier": dca.frontier(game, [10, 20, 30], time_limit=0),
        "plot_sweep": dca.sweep(game, [10, 20, 30], algorithms=algorithms, time_limit=0.01),
    }


@pytest.mark.parametrize("layout", ["constrained", "tight", None])
@pytest.mark.parametrize("name", plotting.__all__)
def test_the_legend_hides_no_data_and_the_texts_stay_on_the_page(name, layout, plt):
    figure, ax = plt.subplots(figsize=(3.4, 3), layout=layout)
    getattr(plotting, name)(arguments()[name], ax=ax)
    figure.canvas.draw()
    legend, title = ax.get_legend().get_window_extent(), ax.title.get_window_extent()
    if ax.axison:
        assert legend.y0 >= ax.bbox.y1
    else:
        points = [each.get_offsets() for each in ax.collections if each.get_label()[0] != "_"]
        assert legend.y1 < ax.transData.transform(np.vstack(points))[:, 1].min()
    assert not legend.overlaps(title)
    for box in legend, title:
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.get_points())
