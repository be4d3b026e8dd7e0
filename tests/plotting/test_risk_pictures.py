"""The pictures of plans under chance draw the right numbers."""

import networkx as nx
import numpy as np
import pytest

import dca
from dca.plotting import (
    plot_comparison,
    plot_exceedance,
    plot_frontier,
    plot_shortfall,
    plot_tradeoff,
)

pytestmark = pytest.mark.usefixtures("plt")

# With nothing allocated, the attacks lose 5, 4, 6 and 2.
NETWORK = dca.Network.from_networkx(nx.empty_graph("abcd"), value=[5, 4, 6, 2])
GAME = dca.Game(NETWORK, k=0, probabilities={"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.4}, partial=True)
LONG = dca.Game(dca.Network.from_networkx(nx.path_graph(200)), k=1, partial=True)
PLANS = {"half": dict.fromkeys(range(100), 1), "none": {}, "all": dict.fromkeys(range(200), 1)}


def holding(nodes):
    return dca.Strategy(GAME, dict.fromkeys(nodes, 1))


def entries(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


def labelled(ax, label):
    return next(artist for artist in ax.get_children() if artist.get_label() == label)


@pytest.fixture(scope="module")
def comparison():
    return dca.compare(LONG.subset(LONG.attacks), PLANS)


def test_exceedance_steps_down_by_each_probability():
    ax = plot_exceedance(holding(""), tail=0.5)
    (curve,) = ax.lines
    assert curve.get_xdata().tolist() == [0, 2, 2, 4, 4, 4, 5, 5, 6, 6]
    assert curve.get_ydata() == pytest.approx([1, 1, 0.6, 0.6, 0.5, 0.4, 0.4, 0.3, 0.3, 0])
    assert curve.get_xydata()[curve.get_markevery()].tolist() == [[4, 0.5]]
    assert entries(ax) == ["worst 50%: mean loss", "plan: 5.4"]
    assert ax.get_yscale() == "linear"


def test_exceedance_leaves_out_what_cannot_happen():
    game = dca.Game(NETWORK, k=0, probabilities={"a": 0, "b": 1, "c": 0, "d": 1})
    assert plot_exceedance(dca.Strategy(game, {})).lines[0].get_xdata().max() == 4


def test_rare_attacks_get_a_log_scale(comparison):
    ax = plot_exceedance(comparison)
    assert ax.get_yscale() == "log"
    assert ax.get_ylim()[0] < 1 / 200
    assert entries(ax) == ["worst 5%: mean loss", "half: 3", "none: 3", "all: 0"]


def test_the_trade_joins_only_the_unbeaten():
    ax = plot_tradeoff({nodes: holding(nodes) for nodes in ("c", "bcd", "ac", "d")}, tail=0.1)
    points = np.vstack([line.get_xydata() for line in ax.lines[:4]])
    assert points == pytest.approx(np.array([[2.1, 5], [0.5, 5], [1.6, 4], [3.1, 6]]))
    assert labelled(ax, "not beaten on both").get_xydata() == pytest.approx(points[[1, 2]])


def test_a_list_is_named_by_what_tells_it_apart():
    blends = [dca.solve(GAME, 1, objective=dca.CVaR(tail=0.2, weight=w)) for w in (0, 1)]
    ax = plot_tradeoff(blends)
    assert entries(ax)[:2] == ["weight 0 on the tail", "weight 1 on the tail"]
    assert ax.get_ylabel() == "mean loss of the worst 20%"
    for plans, first in (
        ([dca.solve(GAME, 1), blends[0]], "for worst loss"),
        (dca.frontier(GAME, [1, 2]), "budget 1"),
        ([blends[0], holding("a")], "plan 1"),
    ):
        assert entries(plot_tradeoff(plans))[0] == first


@pytest.mark.parametrize("plot", [plot_exceedance, plot_tradeoff])
def test_awkward_names_stay_apart_and_plain(plot):
    names = ["_hidden", "$\\nonsense$", *(f"{'long ' * 30}{end}" for end in "12")]
    ax = plot(dict.fromkeys(names, holding("a")))
    ax.figure.canvas.draw()
    shown = [entry for entry in entries(ax) if not entry.startswith("worst")]
    assert len(set(shown)) == 4
    assert max(map(len, shown)) < 40


def test_a_comparison_measures_differences_from_the_first_value(comparison):
    ax = plot_comparison(comparison)
    scores = list(comparison.values())
    assert [text.get_text() for text in ax.get_yticklabels()] == list(PLANS)
    assert list(labelled(ax, "value").get_xdata()) == [score.value for score in scores]
    own, paired = (
        np.array(labelled(ax, name).get_segments())[:, :, 0]
        for name in ("its interval", "paired difference")
    )
    assert own == pytest.approx(np.array([score.interval for score in scores]))
    differences = np.array([score.difference_interval for score in scores[1:]])
    assert paired - scores[0].value == pytest.approx(differences)
    assert ax.get_title() == "Expected loss on 200 attacks, with 95% intervals"


def test_a_comparison_without_intervals_is_points():
    ax = plot_comparison(dca.compare(GAME, {"none": {}, "c": {"c": 1}}))
    assert ax.get_title() == "Expected loss on 4 attacks, with no intervals"
    assert not ax.collections
    assert ax.child_axes[0].get_yticklabels()[-1].get_text() == "\N{MINUS SIGN}1.8"


def test_a_game_with_k_is_drawn_without_intervals():
    assert not plot_comparison(dca.compare(LONG, PLANS)).collections


def test_shortfall_marks_and_labels_each_kind_of_node():
    attacks = {"x": ["a", "b"], "y": ["b", "c"], "z": ["a"], "calm": []}
    game = dca.Game(NETWORK, attacks=attacks, thresholds={"y": {"b": 2}})
    plan = dca.Strategy(game, {"b": 1, "c": 1})
    ax = plot_shortfall(plan, pos={node: (x, x % 2) for x, node in enumerate("abcd")})
    kinds = ["gets nothing", "need met in part", "never short", "never hit"]
    assert [labelled(ax, kind).get_offsets()[0, 0] for kind in kinds] == [0, 1, 2, 3]
    assert [text.get_text() for text in ax.texts] == ["a: 0%", "b: 33%", "c", "d"]
    assert "area: expected loss 2.5" in entries(ax)
    assert ax.get_title() == "2 of 4 nodes can go short: 33.3% of the need is met"
    assert not plot_shortfall(plan, labels=False).texts


def test_shortfall_tells_a_node_that_gets_nothing_from_one_that_gets_nearly_all():
    ax = plot_shortfall(dca.Strategy(GAME, {"a": 0.95, "c": 1, "d": 1}))
    assert {"gets nothing (1)", "need met in part (1)", "never short (2)"} <= set(entries(ax))
    assert {"a: 95%", "b: 0%"} <= {text.get_text() for text in ax.texts}


def test_a_cross_validation_is_drawn_as_a_comparison():
    history = dca.Game(NETWORK, attacks=[["a"], ["b"], ["a"], ["c"]] * 5, partial=True)
    table = dca.cross_validate(history, 2, folds=2, against={"none": {}})
    ax = plot_comparison(table)
    assert "20 held-out attacks" in ax.get_title()
    assert labelled(ax, "value").get_xdata().tolist() == [each.value for each in table.values()]


@pytest.mark.parametrize("plot", [plot_exceedance, plot_tradeoff, plot_comparison, plot_shortfall])
@pytest.mark.filterwarnings("error")
def test_no_loss_is_drawn_on_the_given_axes_without_a_warning(plot, plt):
    given, ax = holding("abcd"), plt.subplots()[1]
    if plot is plot_comparison:
        given = dca.compare(GAME, dict.fromkeys(["one", "two"], given.allocation))
    assert plot(given, ax=ax) is ax
    ax.figure.canvas.draw()


def test_a_frontier_of_the_worst_loss_says_so_on_its_axis():
    assert plot_frontier(dca.frontier(GAME, [1])).get_ylabel() == "worst loss"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot_exceedance({}), "plans is empty"),
        (lambda: plot_tradeoff([]), "plans is empty"),
        (lambda: plot_exceedance(GAME), "plans is a Game"),
        (lambda: plot_tradeoff({"rule": {"a": 1}}), "plan 'rule' is a dict.*dca.compare"),
        (lambda: plot_exceedance(holding(""), tail=5), "tail is 5"),
        (lambda: plot_tradeoff(holding(""), tail=True), "tail is True"),
        (lambda: plot_comparison({"a": holding("")}), "not a Comparison"),
        (lambda: plot_shortfall({"a": 1}), "result is a dict"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_figure(call, message, plt):
    with pytest.raises(dca.InputError, match=message):
        call()
    assert plt.get_fignums() == []
