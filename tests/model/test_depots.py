"""Sites, opening costs and transfer costs, as games, strategies and `verify` treat them."""

import math
import pickle
import random

import networkx as nx
import numpy as np
import pytest
from seeds import seeds

from dca import (
    CVaR,
    Frontier,
    Game,
    InputError,
    Network,
    Result,
    Status,
    Strategy,
    VerificationError,
    read_network,
    verify,
)
from dca.model.game import rules_of, variant, view
from dca.proof.verify import checked_allocation

ROADS = nx.Graph([("a", "b", {"hours": 2}), ("b", "c", {"hours": 0.5})])
nx.set_node_attributes(ROADS, {"a": 7, "c": 3}, "rent")
LINE = Network.from_networkx(ROADS, threshold=4, value=40, weight=1)
STORMS = {"west": ["a", "b"], "east": ["c"]}
RULES = {"partial": True, "max_sites": 2, "opening_cost": "rent", "transfer_cost": "hours"}
GAME = Game(LINE, attacks=STORMS, **RULES)
PLAN = Strategy(GAME, {"a": 5, "b": 2}, {"west": {("a", "b"): 1}, "east": {("b", "c"): 2}})


def result_of(strategy, objective="worst", budget=math.inf):
    worst = max(strategy.losses, key=strategy.losses.get)
    told = {"status": Status.HEURISTIC, "runtime": 0.0, "method": "hand", "proof": ""}
    loss = strategy.losses[worst]
    return Result(
        strategy=strategy,
        budget=budget,
        loss=loss,
        lower_bound=14.0,
        worst_attack=worst,
        objective=objective,
        **told,
    )


@pytest.mark.parametrize(
    "rent", ["rent", {"a": 7, "c": 3}, [7, 0, 3], lambda node, data: data.get("rent", 0)]
)
def test_forms_of_an_opening_cost(rent):
    assert Game(LINE, k=1, opening_cost=rent).opening_cost == {"a": 7, "b": 0, "c": 3}


@pytest.mark.parametrize(
    "hours",
    [
        "hours",
        {("b", "a"): 2, ("b", "c"): 0.5},
        lambda u, v, data: data["hours"],
        lambda u, v: ROADS[u][v]["hours"],
    ],
)
def test_forms_of_a_transfer_cost(hours):
    game = Game(LINE, k=1, partial=True, transfer_cost=hours)
    assert game.transfer_cost == {("a", "b"): 2, ("b", "c"): 0.5}
    assert game.transfer_cost["c", "b"] == 0.5
    assert view(game).transfer_cost.toarray().tolist() == [[0, 2, 0], [2, 0, 0.5], [0, 0.5, 0]]


def test_each_way_of_a_directed_network_has_its_own_cost():
    network = Network.from_networkx(nx.DiGraph([(0, 1), (1, 0)]))
    game = Game(network, k=0, partial=True, transfer_cost={(0, 1): 1, (1, 0): 3})
    assert view(game).transfer_cost.toarray().tolist() == [[0, 1], [3, 0]]


def test_an_attribute_called_weight_is_read_as_it_was_given():
    network = Network.from_networkx(nx.Graph([(0, 1, {"weight": 12})]), weight=1)
    assert Game(network, k=0, partial=True, transfer_cost="weight").transfer_cost == {(0, 1): 12}


def test_costs_from_a_file_with_decimal_commas(tmp_path):
    (tmp_path / "roads.csv").write_text("from;to;hours\na;b;1,5\nb;c;2,250\n")
    network = read_network(tmp_path / "roads.csv", weight=1)
    game = Game(network, k=0, partial=True, transfer_cost="hours")
    assert game.transfer_cost == {("a", "b"): 1.5, ("b", "c"): 2.25}


def test_parallel_edges_must_agree_on_their_cost():
    roads = nx.MultiGraph([(0, 1, {"hours": 1, "toll": 2}), (0, 1, {"hours": 3, "toll": 2})])
    network = Network.from_networkx(roads, weight=1)
    assert Game(network, k=0, partial=True, transfer_cost="toll").transfer_cost == {(0, 1): 2}
    for hours in "hours", lambda u, v, data: data["hours"]:
        with pytest.raises(InputError, match=r"edge \(0, 1\) was merged .* 'hours'.* cheapest"):
            Game(network, k=0, partial=True, transfer_cost=hours)


def test_rules_that_change_nothing_are_not_in_force():
    game = Game(LINE, k=1, max_sites=3, opening_cost=0, transfer_cost=0)
    assert (rules_of(game), game.max_sites, view(game).transfer_cost) == ((), 3, None)
    assert game.transfer_cost == {("a", "b"): 0, ("b", "c"): 0}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        *(
            ({"max_sites": bad}, "max_sites is .* whole number.* None")
            for bad in (-1, 1.5, True, "2", math.inf)
        ),
        *(
            ({name: bad}, f"{name} is .* finite")
            for name in ("opening_cost", "transfer_cost")
            for bad in (-1, math.nan, math.inf, True)
        ),
        ({"opening_cost": {"b": -1}}, "node 'b' has opening_cost -1; an opening_cost must"),
        ({"opening_cost": {"z": 1}}, "no such node"),
        ({"transfer_cost": lambda u, v: math.inf}, r"edge \('a', 'b'\) has transfer_cost inf"),
        ({"transfer_cost": {("a", "b"): 1}}, r"no entry for edge \('b', 'c'\)"),
        ({"transfer_cost": "hour"}, "did you mean 'hours'"),
        ({"transfer_cost": 1}, "pass partial=True"),
        ({"max_sites": 1, "minimum": {"a": 1, "c": 1}}, "nodes 'a' and 'c'; raise max_sites to 2"),
    ],
)
def test_bad_rules(rules, message):
    with pytest.raises(InputError, match=message):
        Game(LINE, k=1, **rules)


def test_a_variant_is_checked_too():
    with pytest.raises(InputError, match="raise max_sites to 3"):
        variant(GAME, minimum=np.ones(3))
    with pytest.raises(InputError, match="partial=True"):
        variant(GAME, partial=False)


def test_copies_keep_the_rules():
    for copy in GAME.subset(["east"]), variant(GAME, unit=1.0), pickle.loads(pickle.dumps(GAME)):
        assert (copy.max_sites, copy.opening_cost) == (2, GAME.opening_cost)
        assert copy.transfer_cost == GAME.transfer_cost
        assert repr(copy).endswith("partial, max_sites, opening_cost, transfer_cost>")


def test_losses_include_carriage_and_no_opening_cost():
    assert (PLAN.sites, PLAN.opening_cost) == ({"a", "b"}, 7)
    assert PLAN.losses == {"west": 12, "east": 21}
    assert (PLAN.response("west").loss, PLAN.response("west").transfer_cost) == (12, 2)
    assert verify(GAME, PLAN, math.inf) == 21
    assert PLAN.attacks_frame()[["loss", "transfer_cost"]].values.tolist() == [[12, 2], [21, 1]]
    assert PLAN.hits_frame()["loss"].tolist() == [0, 10, 20]
    assert PLAN.nodes_frame()["opening_cost"].tolist() == [7, 0, 3]
    rows = [["west", "a", "b", 1, 2, 2], ["east", "b", "c", 2, 0.5, 1]]
    assert PLAN.transfers_frame().values.tolist() == rows
    assert PLAN.response("east").transfers_frame().values.tolist() == [rows[1][1:]]


@pytest.mark.parametrize("seed", seeds(20, 3))
def test_every_account_of_a_loss_agrees(seed, monkeypatch):
    monkeypatch.setattr("dca.model.moves._BLOCK", 7)
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(8, 0.4, seed, directed=True)
    costs = {edge: rng.choice([0, rng.random()]) for edge in graph.edges}
    attacks = [rng.sample(range(8), rng.randrange(5)) for _ in range(12)]
    game = Game(Network.from_networkx(graph), attacks=attacks, partial=True, transfer_cost=costs)
    sent = [{(u, v): rng.random() / 16 for u, v in costs if v in hit} for hit in attacks]
    plan = Strategy(game, dict.fromkeys(graph, 0.5), dict(enumerate(sent)))
    for attack, hit in enumerate(attacks):
        loss = 0.5 * len(hit)
        for (u, v), amount in sent[attack].items():
            loss += amount * (costs[u, v] - 1 + (u in hit))
        assert plan.losses[attack] == plan.response(attack).loss == pytest.approx(loss)
    assert verify(game, plan, 4) == plan.risk("worst")


def test_too_many_sites_are_refused():
    held = {"a": 1, "b": 1e-12, "c": 1}
    message = r"3 nodes hold something, but max_sites is 2 \(node 'b' holds the least, 1e-12\)"
    with pytest.raises(VerificationError, match=message):
        verify(GAME, Strategy(GAME, held), 3)
    with pytest.raises(InputError, match=message):
        checked_allocation(GAME, held, "start")


def test_the_value_includes_the_opening_costs():
    worst, mean = result_of(PLAN), result_of(PLAN, "expected")
    assert (worst.value, worst.loss, worst.gap, mean.value) == (28, 21, 0.5, 23.5)
    assert "value 28, lower bound 14, gap 50%, opening cost 7, loss 21, budget inf" in repr(worst)
    assert (
        "The value is 23.5, of which 7 is for opening 2 sites. The expected loss is 16.5."
        in mean.explain()
    )
    assert "at a loss of 21, of which 1 is carriage." in worst.explain()
    assert "unspent" not in worst.explain() + worst._repr_html_()
    table = Frontier([worst]).to_pandas()
    assert table[["value", "loss", "opening_cost"]].values.tolist() == [[28, 21, 7]]


def test_the_briefing_splits_the_value_as_the_objective_weighs_it():
    assert PLAN.briefing().costs == {"opening": 7, "carriage": 1.5, "shortage": 15}
    assert result_of(PLAN).briefing().costs == {"opening": 7, "carriage": 1, "shortage": 20}
    result = result_of(PLAN, CVaR(tail=0.75))
    assert result.briefing().costs["carriage"] == pytest.approx(4 / 3)
    assert sum(result.briefing().costs.values()) == pytest.approx(result.value)


def test_what_a_delivered_unit_costs():
    # Of nine units, six are a node's own, two travel half an hour, and one travels two hours.
    briefing = PLAN.briefing()
    assert briefing.delivery_cost == pytest.approx(3 / 9)
    assert briefing.delivery_percentiles == {50: 0, 90: 2, 95: 2, 99: 2}
    likely = Game(LINE, attacks=STORMS, probabilities={"west": 1, "east": 9}, **RULES)
    sent = {name: PLAN.response(name).transfers for name in STORMS}
    briefing = Strategy(likely, PLAN.allocation, sent).briefing()
    assert briefing.delivery_cost == pytest.approx(11 / 25)
    assert briefing.delivery_percentiles == {50: 0.5, 90: 0.5, 95: 0.5, 99: 2}
    empty = Strategy(GAME, {}).briefing()
    assert (empty.delivery_cost, empty.delivery_percentiles, empty.sites) == (None, {}, {})
    assert "delivered" not in repr(empty)


def test_the_briefing_names_the_sites():
    assert list(PLAN.briefing().sites.items()) == [("a", 5), ("b", 2)]
    printed = " ".join(repr(PLAN.briefing()).split())
    assert "2 sites: site stock opening cost a 5 7 b 2 0" in printed
    assert "opening 7 carriage 1.5 shortage 15 in all 23.5" in printed
    game = Game(Network.from_networkx(nx.path_graph(["<b>", "c"])), k=0, max_sites=1)
    page = Strategy(game, {"<b>": 1}).briefing()._repr_html_()
    assert "1 site:" in page and "<b>" not in page


def test_carriage_is_a_loss_that_more_stock_could_lower():
    plan = Strategy(GAME, {"b": 8}, {"west": {("b", "a"): 4}, "east": {("b", "c"): 4}})
    assert "solve may find one" in result_of(plan, budget=9).briefing().why_unspent
