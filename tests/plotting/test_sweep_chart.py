"""The chart of a sweep, read back from its Axes."""

from dataclasses import replace

import networkx as nx
import pytest

import dca
from dca.plotting import plot_sweep


def first_nodes(game, budget, seed):
    """Saves one node for each unit of budget, less the seed."""
    return dict.fromkeys(game.network.nodes[: int(budget) - seed], 1)


def nothing(game, budget):
    return {}


@pytest.fixture(scope="module")
def table():
    """One attack hits all nodes, so the loss is the number of those that hold nothing."""
    games = {
        f"{n} nodes": dca.Game(
            dca.Network.from_networkx(nx.empty_graph(n)), attacks={"x": range(n)}
        )
        for n in (4, 8)
    }
    algorithms = {"first": first_nodes, "_idle": nothing}
    return dca.sweep(games, shares=[0.75, 0.5], algorithms=algorithms, seeds=[0, 1])


def curves(ax):
    return [line.get_xydata().tolist() for line in ax.lines if len(line.get_xdata())]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_curve_for_each_algorithm_and_game(plt, table):
    ax = plot_sweep(table)
    assert curves(ax) == [
        [[0.5, 2.5], [0.75, 1.5]],
        [[0.5, 4.5], [0.75, 2.5]],
        [[0.5, 4], [0.75, 4]],
        [[0.5, 8], [0.75, 8]],
    ]
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines[:4]}) == 4
    assert ax.collections[0].get_segments()[0].tolist() == [[0.5, 2], [0.5, 3]]
    assert [*map(str.strip, legend(ax))] == [
        *("first", "_idle", "4 nodes", "8 nodes", "range over seeds")
    ]


def test_one_game_and_another_column(plt, table):
    ax = plot_sweep(table, game="8 nodes", y="spent")
    assert curves(ax) == [[[4, 3.5], [6, 5.5]], [[4, 0], [6, 0]]]
    assert (ax.get_title(), ax.get_xlabel()) == ("Spent by budget: 8 nodes", "budget")


def test_games_with_one_budget_stand_side_by_side(plt, table):
    ax = plot_sweep([run for run in table if (run.share, run.seed) == (0.5, 0)])
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["4 nodes", "8 nodes"]
    assert [[(round(x), y) for x, y in curve] for curve in curves(ax)] == [
        [(0, 2), (1, 4)],
        [(0, 4), (1, 8)],
    ]


def test_failed_and_stopped_runs_show(plt, table):
    runs = [replace(table[0], status="failed", loss=None), replace(table[1], status="time_limit")]
    ax = plot_sweep([*runs, table[4]])
    assert ax.get_title() == "Worst loss by budget (1 run of 3 left out)"
    assert curves(ax) == [[[2, 2], [3, 2]], [[3, 2]]]
    assert legend(ax) == ["first", "stopped early"]


def test_the_expected_loss_is_drawn_if_it_was_minimised(plt, table):
    ax = plot_sweep([replace(table[0], objective="expected", expected_loss=0.25)])
    assert (ax.get_ylabel(), curves(ax)) == ("expected loss", [[[0, 0.25]]])


def test_a_bad_argument_is_named_and_leaves_no_figure(plt, table):
    for runs, options, message in [
        (table[0], {}, "sweep is a Run"),
        ([], {}, "the sweep is empty"),
        (table, {"game": "5 nodes"}, "it has the games '4 nodes' and '8 nodes'"),
        (table, {"y": "time"}, "y is 'time'"),
        (table, {"x": "game"}, "several budgets"),
        ([replace(table[0], share=None)], {"x": "share"}, "pass x='budget'"),
        ([replace(table[0], loss=None)], {}, "no run has a loss"),
    ]:
        with pytest.raises(dca.InputError, match=message):
            plot_sweep(runs, **options)
    assert plt.get_fignums() == []


def test_every_run_is_measured_by_the_tail_that_one_was_given(plt):
    def told(game, budget, objective):
        return {0: 1}

    game, tail = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), k=1), dca.CVaR(tail=0.75)
    table = dca.sweep(game, 1, algorithms=[told, nothing], objective=tail)
    ax = plot_sweep(table)
    assert (ax.get_ylabel(), ax.get_title()) == ("CVaR (worst 75%)", "CVaR (worst 75%) by game")
    assert [points[0][1] for points in curves(ax)] == pytest.approx([2, 8 / 3])
    assert plot_sweep(table, y=dca.CVaR(tail=0.25)).get_ylabel() == "CVaR (worst 25%)"


def bounds_of(ax):
    return [line.get_xydata().tolist() for line in ax.lines if line.get_gid() == "bound"]


def test_the_best_bound_is_shown_where_the_optimum_is_unproven():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(4)), k=1)
    table = dca.sweep(game, [1, 2], algorithms=["solve", "greedy"])
    assert bounds_of(plot_sweep(table)) == []
    stopped = replace(table[0], status="time_limit", lower_bound=1.5)
    runs = [stopped, replace(table[1], lower_bound=1.0), *table[2:]]
    ax = plot_sweep(runs)
    assert bounds_of(ax) == [[[1, 1.5]]]
    assert "lower bound" in ax.get_legend_handles_labels()[1]
    # A bound on the worst loss is none on anything else.
    for y in "expected_loss", "runtime", dca.CVaR(tail=0.5):
        assert bounds_of(plot_sweep(runs, y=y)) == []


def test_a_solved_relaxation_gives_a_bound_and_proves_no_optimum():
    game = dca.Game(dca.Network.from_networkx(nx.path_graph(3)), k=1)
    table = dca.sweep(game, 2.5, algorithms=["even", "relax"])
    assert bounds_of(plot_sweep(table)) == [[[0, pytest.approx(0.5)]]]
