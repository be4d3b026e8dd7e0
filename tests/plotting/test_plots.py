"""What each picture shows, read back from its Axes."""

import io
import math
import pickle
import sys
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from seeds import seeds

import dca
from dca import plotting

PLOTS = [getattr(plotting, name) for name in plotting.__all__]
ON_A_LINE = {node: (x, 0) for x, node in enumerate("abcde")}


def result_of(strategy, **changes):
    worst = max(strategy.losses, key=strategy.losses.get)
    result = dca.Result(
        strategy=strategy,
        budget=strategy.spent,
        loss=strategy.losses[worst],
        lower_bound=0.0,
        status=dca.Status.HEURISTIC,
        runtime=2.0,
        method="test",
        worst_attack=worst,
        proof="",
    )
    return replace(result, **changes)


def draw(plot, result, **options):
    if plot is plotting.plot_sweep:
        return plot(dca.sweep(result.game, [0, 1], algorithms="greedy"), **options)
    if plot is plotting.plot_comparison:
        return plot(
            dca.compare(result.game, {"plan": result.allocation}, objective="worst"), **options
        )
    return plot(dca.Frontier([result]) if plot is plotting.plot_frontier else result, **options)


@pytest.fixture
def result():
    """The attack on b is the worst: d saves c, and b falls."""
    network = dca.Network.from_networkx(nx.path_graph("abcde"), threshold=2, value=[1, 5, 2, 1, 1])
    transfers = {attack: {("d", "c"): 2} for attack in "bcd"}
    transfers["a"] = {("a", "b"): 1}
    strategy = dca.Strategy(dca.Game(network, 1), {"a": 2, "b": 1, "d": 4}, transfers)
    return result_of(strategy, lower_bound=3.0, worst_attack="b")


def markers(ax):
    """The x and the area of each marker, by its entry in the legend."""
    found = defaultdict(dict)
    for dots in ax.collections:
        if not dots.get_label().startswith("_"):
            found[dots.get_label()].update(
                zip(dots.get_offsets()[:, 0], dots.get_sizes(), strict=True)
            )
    return found


def places(ax):
    return {name: set(dots) for name, dots in markers(ax).items()}


def curves(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def names(ax):
    return [text.get_text() for text in ax.texts]


def test_allocation(plt, result):
    ax = plotting.plot_allocation(result, pos=ON_A_LINE)
    assert ax.get_title() == "Allocation of 7 to 3 of 5 nodes: worst loss 5"
    assert places(ax) == {"threshold met": {0, 3}, "below threshold": {1}, "no resource": {2, 4}}
    areas = markers(ax)["threshold met"]
    assert areas[3] == 2 * areas[0]
    assert "area: allocation 4" in legend(ax)


def test_attack(plt, result):
    ax = plotting.plot_attack(result, pos=ON_A_LINE)
    assert ax.get_title() == "Attack on b: 3 nodes hit, loss 5"
    assert places(ax) == {
        "hit, defended": {0, 2},
        "hit, lost": {1},
        "not hit, sends": {3},
        "not hit": {4},
    }
    assert {"attacked", "area: value 5", "transfers (1), up to 2"} <= set(legend(ax))
    (arrow,) = ax.patches
    tail, *_, head = arrow.get_path().vertices[:3, 0]
    assert 2 < head < tail < 3


def test_an_attack_by_name_or_by_its_response(plt, result):
    by_name = plotting.plot_attack(result.strategy, "e")
    by_response = plotting.plot_attack(result.strategy.response("e"))
    assert by_name.get_title() == by_response.get_title() == "Attack on e: 2 nodes hit, loss 1"


@pytest.mark.parametrize("plot", [plotting.plot_allocation, plotting.plot_attack])
def test_kinds_of_node_differ_in_shape_as_well_as_colour(plt, result, plot):
    ax = plot(result)
    kinds = [*map({dots.get_label(): dots for dots in ax.collections}.get, markers(ax))]
    assert len({dots.get_paths()[0].vertices.tobytes() for dots in kinds}) == len(kinds) >= 3
    assert len({dots.get_facecolor().tobytes() for dots in kinds}) == len(kinds)


@pytest.fixture
def crowd():
    """A hub that saves 80 equal leaves."""
    game = dca.Game(dca.Network.from_networkx(nx.star_graph(80)), 1)
    return dca.Strategy(game, {0: 81, 7: 0.5}, {0: {(0, leaf): 1 for leaf in range(1, 81)}})


def test_many_transfers_are_all_drawn_but_not_all_as_arrows(plt, crowd):
    ax = plotting.plot_attack(crowd, 0)
    assert (len(ax.patches), len(ax.collections[-1].get_segments())) == (60, 20)
    assert "smaller transfers (20)" in legend(ax)


def test_a_large_network_names_only_the_nodes_that_stand_out(plt, crowd):
    assert names(plotting.plot_allocation(crowd)) == ["0", "7"]
    assert names(plotting.plot_attack(crowd, 0)) == ["0"]
    assert names(plotting.plot_attack(crowd, 0, labels=False)) == []
    assert len(names(plotting.plot_allocation(crowd, labels=True))) == 81


def test_labels_from_a_list_or_a_mapping(plt, result):
    assert names(plotting.plot_allocation(result, labels=("d", "c"))) == ["d", "c"]
    assert names(plotting.plot_attack(result, labels=[])) == []
    texts = {"b": "The name of b, which is long and whole", "e": 7, "a": None}
    ax = plotting.plot_attack(result, labels=texts)
    assert names(ax) == [texts["b"], "7"]
    assert ax.get_title().startswith(f"Attack on {texts['b']}:")
    series = pd.Series({"a": "Ayr"})
    assert names(plotting.plot_allocation(result, labels=series)) == ["Ayr"]


@pytest.mark.parametrize(
    ("labels", "written"),
    [
        (None, {"a: 2", "b: 1", "c", "d: 4", "e"}),
        (False, {"2", "1", "4"}),
        ({"d": "Depot", "e": "End"}, {"Depot: 4", "End", "2", "1"}),
    ],
)
def test_amounts(plt, result, labels, written):
    assert set(names(plotting.plot_allocation(result, labels=labels, amounts=True))) == written


def test_of_many_amounts_the_largest_and_the_named_are_written(plt, crowd):
    strategy = dca.Strategy(crowd.game, {node: node + 0.5 for node in range(81)})
    ax = plotting.plot_allocation(strategy, labels=[3], amounts=True)
    assert names(ax) == ["3: 3.5", *(f"{node}.5" for node in range(80, 65, -1))]


@pytest.fixture
def grid():
    """On 225 nodes, the attack on (10, 9) hits five, and one more helps."""
    game = dca.Game(dca.Network.from_networkx(nx.grid_2d_graph(15, 15)), 1)
    strategy = dca.Strategy(game, {(12, 9): 1}, {(10, 9): {((12, 9), (11, 9)): 1}})
    return strategy.response((10, 9))


@pytest.mark.parametrize("mapped", [True, False])
def test_an_attack_on_a_large_network_is_framed(plt, grid, mapped):
    pos = {(x, y): (x, y) for x in range(15) for y in range(15)} if mapped else None
    for zoom, least, most in ((None, 0.4, 1), (False, 0, 0.25)):
        ax = plotting.plot_attack(grid, pos=pos, zoom=zoom)
        kinds = [
            dots for dots in ax.collections if dots.get_label().startswith(("hit", "not hit,"))
        ]
        xy = np.vstack([dots.get_offsets() for dots in kinds])
        inside = ax.transLimits.transform(xy)
        assert len(xy) == 6 and inside.min() > 0 and inside.max() < 1
        assert least < np.ptp(inside, axis=0).max() < most
        assert any(text.endswith("of 225 nodes shown") for text in legend(ax)) == (zoom is None)
        assert not mapped or [12, 9] in xy.tolist()


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("hit", [[], [5], [5, 150]])
@pytest.mark.parametrize("mapped", [True, False])
def test_framing_few_nodes_with_no_edges(plt, hit, mapped):
    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(200)), attacks={"x": hit})
    pos = {node: (1e-4 * node, 0) for node in range(200)} if mapped else None
    ax = plotting.plot_attack(dca.Strategy(game, {}), pos=pos, labels=[5, 199])
    ax.figure.draw_without_rendering()
    assert names(ax) == (["5"] if hit else ["5", "199"])


@pytest.mark.parametrize("seed", seeds(2, 1))
def test_no_label_hides_an_arrowhead_at_any_size(plt, seed):
    graph = nx.relabel_nodes(nx.random_geometric_graph(24, 0.3, seed=seed), "Town {}".format)
    game = dca.Game(dca.Network.from_networkx(graph), attacks={"all": list(graph)})
    moves = {"all": {edge: 1 + i % 3 for i, edge in enumerate(list(graph.edges)[::2])}}
    ax = plotting.plot_attack(dca.Strategy(game, dict.fromkeys(graph, 50), moves))
    for size in ((7, 7), (4.5, 5)):
        ax.figure.set_size_inches(size)
        ax.figure.draw_without_rendering()
        # An arrow's path ends with the three corners of its head, and a code that closes it.
        heads = [ax.transData.transform(arrow.get_path().vertices[-4:-1]) for arrow in ax.patches]
        points = np.vstack([*heads, *(head.mean(axis=0) for head in heads)])
        assert len(heads) > 15 and len(ax.texts) == 24
        assert not any(text.get_window_extent().count_contains(points) for text in ax.texts)


def test_a_label_that_the_user_moved_stays(plt, result):
    ax = plotting.plot_allocation(result)
    ax.texts[0].xyann = (40, 40)
    ax.texts[1].remove()
    pickle.loads(pickle.dumps(ax.figure)).savefig(io.BytesIO(), format="pdf")
    ax.figure.savefig(io.BytesIO(), format="svg", bbox_inches="tight")
    assert ax.texts[0].xyann == (40, 40)


def test_crowded_labels_step_aside(plt):
    pos = {f"Town {i}": (0.01 * (i % 3), 0.01 * (i // 3)) for i in range(6)}
    pos |= {"West": (-1, -0.5), "East": (1, 0.5)}
    game = dca.Game(dca.Network.from_networkx(nx.empty_graph(pos)), 0)
    ax = plotting.plot_allocation(dca.Strategy(game, {}), pos=pos)
    ax.figure.canvas.draw()
    boxes = [plt.Text.get_window_extent(text).padded(-1) for text in ax.texts]
    assert len(boxes) == 8
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("size", [None, (12, 4), (8, 3.5)])
@pytest.mark.parametrize("graph", [nx.path_graph(5), nx.cycle_graph(9)], ids=["flat", "round"])
def test_the_title_and_legend_fit_and_hide_no_node(plt, graph, size):
    strategy = dca.Strategy(dca.Game(dca.Network.from_networkx(graph), 1), {0: 2}, {2: {(0, 1): 1}})
    given = size and plt.subplots(1, 2, figsize=size, layout="constrained")[1][0]
    ax = plotting.plot_attack(strategy, 2, ax=given)
    ax.figure.draw_without_rendering()
    title, key = ax.title.get_window_extent(), ax.get_legend().get_window_extent()
    assert all(ax.figure.bbox.padded(1).count_contains(box.corners()) == 4 for box in (title, key))
    nodes = np.vstack([dots.get_offsets() for dots in ax.collections[1:]])
    assert ax.transData.transform(nodes)[:, 1].min() > key.y1


def test_losses(plt, result):
    ax = plotting.plot_losses(result)
    ticks = [tick.get_text() for tick in ax.get_xticklabels()]
    bars = [bar.get_height() for bar in ax.patches]
    assert dict(zip(ticks, bars, strict=True)) == result.strategy.losses
    assert bars == sorted(bars, reverse=True)
    assert curves(ax) == {"lower bound on the worst loss: 3": [[0, 3], [1, 3]]}


def test_losses_of_a_budget_result_show_its_target_and_not_its_bound(plt, result):
    facts = {
        name: fact for name, fact in vars(result).items() if name not in ("history", "max_loss")
    }
    assert list(curves(plotting.plot_losses(dca.BudgetResult(**facts, target=6)))) == ["target: 6"]


def test_losses_of_many_attacks(plt, crowd):
    (steps,) = plotting.plot_losses(crowd).patches
    assert steps.get_data().values.tolist() == [1] * 80 + [0]


def test_frontier_tells_proven_points_from_open_ones(plt, result):
    proven = replace(result, budget=9.0, loss=2.0, lower_bound=2.0, status=dca.Status.OPTIMAL)
    shown = curves(plotting.plot_frontier(dca.Frontier([result, proven])))
    assert shown["best found"] == [[7, 5]]
    assert shown["proven optimal"] == [[9, 2]]
    assert shown["lower bound"] == [[7, 3], [9, 2]]
    assert legend(plotting.plot_frontier(dca.Frontier([proven]))) == ["proven optimal"]


def test_frontiers_on_one_axes_differ_and_all_fit(plt, result):
    high = dca.Frontier([replace(result, loss=50.0, lower_bound=50.0, status=dca.Status.OPTIMAL)])
    ax = plotting.plot_frontier(high)
    plotting.plot_frontier(dca.Frontier([result]), label="with $roads$", ax=ax)
    plotting.plot_frontier(dca.Frontier([replace(result, objective="expected")]), color="k", ax=ax)
    named = ["frontier 1", "with $roads$", "frontier 3"]
    assert legend(ax) == [*named, "not proven optimal", "lower bound"]
    lines = [line for line in ax.lines if line.get_label() in named]
    assert [line.get_ydata()[0] for line in lines] == [50, 5, result.expected_loss]
    assert len({line.get_color() for line in lines}) == 3 and lines[2].get_color() == "k"
    assert len({line.get_marker() for line in lines}) == 3
    assert ax.get_ylim()[1] > 50
    assert ax.get_title() == "Worst and expected loss by budget"


def test_progress_runs_to_the_end_of_the_run(plt, result):
    history = (dca.Progress(0.5, math.inf, 1), dca.Progress(1, 8, 3))
    shown = curves(plotting.plot_progress(replace(result, history=history)))
    np.testing.assert_equal(shown["best loss"], [[0.5, math.nan], [1, 8], [2, 5]])
    assert shown["lower bound"] == [[0.5, 1], [1, 3], [2, 3]]


@pytest.mark.parametrize(("first", "scale"), [(0, "linear"), (0.001, "log"), (0.5, "linear")])
def test_a_long_run_has_a_log_scale(plt, result, first, scale):
    ax = plotting.plot_progress(replace(result, history=(dca.Progress(first, 8, 1),)))
    assert ax.get_xscale() == scale


@pytest.mark.parametrize(
    "plot", [plotting.plot_allocation, plotting.plot_attack, plotting.plot_losses]
)
def test_labels_stay_text(plt, plot):
    label = r"$\nonsense{ and $5"  # as mathematics, this would fail to draw
    network = dca.Network.from_networkx(nx.path_graph([label, "two\nlines"]))
    ax = plot(dca.Strategy(dca.Game(network, 1), {}))
    ax.figure.canvas.draw()
    assert {label, "two lines"} <= {text.get_text() for text in ax.findobj(plt.Text)}


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("plot", PLOTS)
def test_a_game_with_nothing_in_it_draws_on_the_given_axes(plt, plot):
    network = dca.Network.from_networkx(nx.empty_graph(1), threshold=0, value=0)
    nothing = result_of(dca.Strategy(dca.Game(network, attacks={"calm": []}), {}), runtime=0.0)
    settings = dict(plt.rcParams)
    figure, ax = plt.subplots()
    assert draw(plot, nothing, ax=ax) is ax
    figure.canvas.draw()
    assert (plt.get_fignums(), dict(plt.rcParams)) == ([figure.number], settings)


@pytest.mark.parametrize("plot", PLOTS)
def test_without_matplotlib_a_plot_names_the_extra(monkeypatch, result, plot):
    for module in ("matplotlib", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(dca.MissingDependencyError, match=r"dca-defense\[plot\]"):
        draw(plot, result)


def test_a_bad_argument_is_named_and_leaves_no_figure(plt, result):
    for call, message in [
        (lambda: plotting.plot_allocation(result.game), "result is a Game; pass a result"),
        (lambda: plotting.plot_allocation(result, labels="all"), "labels is 'all'"),
        (lambda: plotting.plot_allocation(result, labels=["z"]), "no node 'z'"),
        (lambda: plotting.plot_attack(result, labels={"z": "Z"}), "no node 'z'"),
        (lambda: plotting.plot_allocation(result, amounts="yes"), "amounts is 'yes'"),
        (lambda: plotting.plot_attack(result, zoom=2), "zoom is 2"),
        (lambda: plotting.plot_frontier(dca.Frontier([result]), color="?"), "color is"),
        (lambda: plotting.plot_allocation(result, pos={}), "pos has no entry"),
        (lambda: plotting.plot_losses(result, ax=[]), "ax is a list"),
        (lambda: plotting.plot_attack(result, "z"), "no attack 'z'"),
        (lambda: plotting.plot_attack(result.strategy.response("a"), "b"), "leave attack out"),
        (lambda: plotting.plot_frontier(result), r"dca\.frontier"),
        (lambda: plotting.plot_frontier(dca.Frontier([])), "the frontier is empty"),
        (lambda: plotting.plot_progress(result.strategy), "result is a Strategy"),
    ]:
        with pytest.raises(dca.InputError, match=message):
            call()
    assert plt.get_fignums() == []


def test_pictures_use_an_attacks_own_numbers():
    network = dca.Network.from_networkx(nx.path_graph("abcde"), threshold=2)
    own = {"thresholds": {"x": {"a": 1, "b": 3}}, "values": {"x": {"b": 9}}}
    game = dca.Game(network, attacks={"x": ["a", "b", "c"], "y": ["b"]}, **own)
    strategy = dca.Strategy(game, {"a": 1, "b": 2, "e": 1})
    found = places(plotting.plot_allocation(strategy, pos=ON_A_LINE))
    assert (found["threshold met"], found["below threshold"]) == ({0}, {1, 4})
    lost = markers(plotting.plot_attack(strategy, "x", pos=ON_A_LINE))["hit, lost"]
    assert set(lost) == {1, 2} and lost[1] > 2 * lost[2]


def test_charts_name_the_loss_that_a_bound_is_of(result):
    mean = replace(result, objective="expected", lower_bound=1.0)
    assert "lower bound on the expected loss: 1" in legend(plotting.plot_losses(mean))
    ax = draw(plotting.plot_frontier, mean)
    assert ax.get_title() == "Expected loss by budget"
    assert curves(ax)["best found"] == [[7, mean.expected_loss]]
    assert curves(plotting.plot_progress(mean))["best expected loss"] == [[2, mean.expected_loss]]


def test_charts_of_a_tail_draw_its_value_and_name_it(result):
    tail, name = dca.CVaR(tail=0.8), "CVaR (worst 80%)"
    result = replace(result, objective=tail, lower_bound=1.0, max_loss=6.0)
    value = result.strategy.risk(tail)
    assert result.expected_loss < value < result.loss
    ax = draw(plotting.plot_frontier, result)
    assert (ax.get_title(), ax.get_ylabel()) == (f"{name} by budget", name)
    assert curves(ax)["best found"] == [[7, value]]
    draw(plotting.plot_frontier, replace(result, objective="worst"), ax=ax)
    assert (ax.get_title(), ax.get_ylabel()) == ("Worst and tail loss by budget", "loss")
    ax = plotting.plot_progress(result)
    assert (ax.get_ylabel(), curves(ax)[f"best {name}"]) == (name, [[2, value]])
    lines = {text: points[0][1] for text, points in curves(plotting.plot_losses(result)).items()}
    assert lines == {f"{name}: {value:g}": value, "lower bound on that: 1": 1, "most allowed: 6": 6}
    assert plotting.plot_allocation(result).get_title().endswith(f"{name} {value:g}")


@pytest.mark.parametrize("partial", [False, True])
def test_a_node_that_is_partly_short_looks_so(partial):
    network = dca.Network.from_networkx(nx.path_graph("abcde"), threshold=4)
    game = dca.Game(network, attacks={"x": ["a", "b", "c"]}, partial=partial)
    ax = plotting.plot_attack(dca.Strategy(game, {"a": 4, "b": 1}), pos=ON_A_LINE)
    found = places(ax)
    assert found["hit, lost"] == ({2} if partial else {1, 2})
    assert found.get("hit, partly short") == ({1} if partial else None)
    if partial:  # a quarter is filled: the upper right one
        (pie,) = (dots for dots in ax.collections if dots.get_gid() == "shares")
        assert pie.get_paths()[0].get_extents().bounds == pytest.approx((0, 0, 0.5, 0.5), abs=1e-6)
