"""Input that could be read as another game is refused, and the remedy gives the right one."""

import io
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dca
from dca import Game, InputError, Network, read_network, read_scenarios

TOWNS = ["Oban", "Perth", "Troon", "Wick"]
LINE = Network.from_networkx(nx.path_graph(TOWNS), threshold=30)
FIVE = Network.from_networkx(nx.path_graph(5))
ROADS = "from,to\nOban,Perth\nPerth,Troon\nTroon,Wick\n"


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (path := tmp_path / f"{len([*tmp_path.iterdir()])}.csv").write_text(text, "utf-8")
        return path

    return saved


@pytest.fixture(params=["graph", "frames", "tables", "graph file"])
def build(request, tmp_path):
    """Builds a path of three nodes, each node and edge with the given attributes."""

    def build(of_nodes=(), of_edges=(), **options):
        graph = nx.Graph()
        graph.add_nodes_from("abc", **dict(of_nodes))
        graph.add_edges_from(["ab", "bc"], **dict(of_edges))
        edges, nodes = (
            nx.to_pandas_edgelist(graph),
            pd.DataFrame({"id": [*"abc"], **dict(of_nodes)}),
        )
        if request.param == "graph":
            return Network.from_networkx(graph, **options)
        if request.param == "frames":
            return Network.from_pandas(edges, nodes, **options)
        if request.param == "tables":
            edges.to_csv(tmp_path / "edges")
            nodes.to_csv(tmp_path / "nodes")
            return read_network(tmp_path / "edges", tmp_path / "nodes", **options)
        nx.write_graphml(graph, tmp_path / "graph")
        return read_network(tmp_path / "graph", **options)

    return build


@pytest.mark.parametrize("name", ["need", "treshold", "Threshold (t)"])
@pytest.mark.parametrize("number", [4, 4.0, "4"])
def test_unread_numbers_of_nodes(build, name, number):
    with pytest.raises(InputError, match=r"not read.*pass threshold='.*threshold=1"):
        build({name: number})
    assert build({name: number}, threshold=name).total_threshold == 12
    assert build({name: number}, threshold=1).total_threshold == 3


def test_the_value_is_asked_about_too(build):
    town = {"Threshold": 2, "people": 50}
    with pytest.raises(InputError, match="pass value='people' to use them, or value=1"):
        build(town)
    assert build(town, value=1).total_threshold == 6
    assert build(town, threshold=lambda _, data: data["people"], value=3).total_threshold == 150
    assert build({"people": 50}, threshold=lambda _, data: data["people"] / 10).total_value == 3
    with pytest.raises(InputError, match="'people' are not read"):
        build({"people": 50}, value=1)
    with pytest.raises(InputError, match="'Values' comes close"):
        build({"Values": 50}, threshold=1)


def test_amounts_with_units_are_numbers_too(build):
    with pytest.raises(InputError, match="'need' are not read"):
        build({"need": "40 kg"})


def test_ids_coordinates_words_and_flags_are_no_missing_numbers(build):
    town = {"Lat": 5.5, "x": 2, "CountyId": 7, "zip code": 9, "ward": "007", "coast": True}
    assert build(town, {"osmid": 3, "road": "A9"}).total_threshold == 3


@pytest.mark.parametrize(
    "graph",
    [
        nx.complete_bipartite_graph(2, 3),
        nx.complete_multipartite_graph(2, 2, 1),
        nx.stochastic_block_model([2, 3], [[1, 1], [1, 1]], seed=0),
        nx.random_geometric_graph(5, 1, seed=0),
    ],
)
def test_the_generators_of_networkx_need_no_keywords(graph):
    assert dca.Network.from_networkx(graph).total_threshold == 5


def test_unread_numbers_of_edges(build):
    with pytest.raises(InputError, match="pass weight='share' to use them, or weight=1"):
        build((), {"share": 0.2})
    assert [*build((), {"share": 0.2}, weight="share").weights.values()] == [0.2, 0.2]
    assert [*build((), {"share": 0.2}, weight=1).weights.values()] == [1, 1]
    assert [*build((), {"share": 0.2, "WEIGHT": 0.5}).weights.values()] == [0.5, 0.5]


@pytest.mark.parametrize("name", ["km", "Length (m)", "road_dist", "TravelTime", "cost"])
def test_a_distance_is_no_weight(build, name):
    with pytest.raises(InputError, match="function that falls") as refusal:
        build((), {name: 4})
    assert f"weight={name!r}" not in str(refusal.value)
    with pytest.raises(InputError, match="longest link would carry the most"):
        build((), {name: 4}, weight=name, normalize=True)
    assert build((), {name: 4}, weight=lambda u, v, data: 1 / data[name]).weights["a", "b"] == 0.25


@pytest.mark.parametrize(
    ("role", "name", "free"),
    [
        ("capacity", "capacity", math.inf),
        ("capacity", "Max capacity", math.inf),
        ("minimum", "Minimum", 0),
    ],
)
def test_a_limit_that_the_game_would_ignore(build, role, name, free):
    network = build({"threshold": 4, "value": 4, name: 1})
    with pytest.raises(InputError, match=f"would have no {role}; pass {role}='{name}'"):
        Game(network, k=1)
    assert getattr(Game(network, k=1, **{role: name}), role)["a"] == 1
    assert getattr(Game(network, k=1, **{role: free}), role)["a"] == free
    assert Game(build({name: 2}, threshold=name), k=1).network.total_threshold == 6


def test_a_saved_game_opens_though_it_ignored_such_numbers(build, tmp_path):
    network = build({"need": 4, "capacity": 1}, {"share": 0.2}, threshold=1, weight=1)
    dca.save(dca.solve(Game(network, k=1, capacity=math.inf), 3), tmp_path / "plan.json")
    game = dca.load(tmp_path / "plan.json").game
    assert (game.capacity["a"], game.network.to_networkx().nodes["a"]["capacity"]) == (math.inf, 1)


@pytest.mark.parametrize(
    ("odds", "advice"),
    [
        ([0.05, 0.002], "'calm': .* 0.948"),
        ([0.9, 0.09], "probability 0.01"),
        ([0.7, 0.7], "correct"),
    ],
)
def test_probabilities_that_miss_1(odds, advice):
    with pytest.raises(InputError, match=advice):
        Game(FIVE, attacks=[{0}, {1}], probabilities=odds)


@pytest.mark.parametrize(
    "odds", [[0.33] * 3, [0.17] * 6, [0.333, 0.667], [np.float32(0.1)] * 10, [3, 1], [1, 0.5]]
)
def test_rounded_probabilities_and_counts_are_scaled(odds):
    game = Game(FIVE, attacks=[{0}] * len(odds), probabilities=odds)
    assert game.probabilities[0] == pytest.approx(odds[0] / sum(odds))


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_an_attack_with_numbers_needs_a_use_for_them(form):
    storms = {"gale": form({"Oban": 5, "Wick": 7})}
    with pytest.raises(InputError, match="numbers would be dropped"):
        Game(LINE, attacks=storms)
    assert Game(LINE, attacks=storms, values=storms).values["gale"] == {"Oban": 5, "Wick": 7}


@pytest.mark.parametrize("states", [{0: "R", 1: "S"}, {0: True, 1: False}])
def test_states_of_a_simulator_are_no_attack(states):
    with pytest.raises(InputError, match="gives each node a state"):
        Game(FIVE, attacks=[states], thresholds=lambda attack, node: 2)


MARKS = np.array([[0, 0, 1, 1, 0], [0, 0, 0, 0, 1]])


@pytest.mark.parametrize(
    "attacks",
    [MARKS, MARKS[:1], 3 * MARKS, MARKS.tolist(), (MARKS > 0).tolist(), pd.DataFrame(MARKS > 0)],
)
def test_a_matrix_is_no_list_of_attacks(attacks):
    with pytest.raises(InputError, match="read_scenarios"):
        Game(FIVE, attacks=attacks)
    game = read_scenarios(FIVE, pd.DataFrame(attacks, columns=FIVE.nodes))
    assert game.attacks[0] == {2, 3}


def test_row_numbers_are_no_labels():
    frame, graph = pd.DataFrame({"id": [1, 2, 0], "room": [4, 5, 6]}), nx.path_graph([1, 2, 0])
    game = Game(Network.from_networkx(graph), k=0)
    for call in (
        lambda room: Network.from_networkx(graph, threshold=room).thresholds,
        lambda room: Game(game.network, k=0, capacity=room).capacity,
        lambda room: dca.evaluate(game, room).strategy.allocation,
    ):
        with pytest.raises(InputError, match="Series with pandas's default index"):
            call(frame["room"])
        assert call(frame.set_index("id")["room"])[0] == 6
    assert Game(FIVE, k=0, capacity=frame["room"]).capacity[0] == 4


@pytest.mark.parametrize("chance", ["risk", lambda u, v, data: data["risk"]])
def test_merged_edges_have_no_one_chance(saved, chance):
    path = saved("from,to,place,risk\n1,2,bus,0\n2,1,home,1\n2,3,home,1\n")
    with pytest.raises(InputError, match=r"edge \(1, 2\) was merged .* differ in 'risk'"):
        dca.cascades(read_network(path, weight=0.5), 1, chance=chance)
    network = read_network(path, weight="risk", parallel="max")
    assert dca.cascades(network, 1, chance="weight") == [{1, 2, 3}]
    alike = read_network(saved("from,to,place,risk\n1,2,bus,1\n2,1,home,1\n"), weight=0.5)
    assert dca.cascades(alike, 1, chance=chance) == [{1, 2}]


@pytest.mark.parametrize(
    "text",
    ["from_bus,to_bus,in_service\n1,2,True\n2,3,False\n", "F_BUS,T_BUS,BR_STATUS\n1,2,1\n2,3,0\n"],
)
def test_a_branch_out_of_service(saved, text):
    for read in (
        lambda **options: read_network(saved(text), **options),
        lambda **options: Network.from_pandas(pd.read_csv(io.StringIO(text)), **options),
    ):
        with pytest.raises(InputError, match=r"out of service.*idle='drop'"):
            read(weight=0.5)
        assert (read(idle="drop").nodes, [*read(idle="drop").weights]) == ((1, 2, 3), [(1, 2)])
        assert len(read(idle="keep").weights) == 2


def test_a_column_that_marks_the_idle_edges(saved):
    path = saved("from,to,Out of service\na,b,no\nb,c,yes\n")
    with pytest.raises(InputError, match=r"line 3: .* out of service"):
        read_network(path)
    assert [*read_network(path, idle="drop").weights] == [("a", "b")]


@pytest.mark.parametrize("column", [("status", "open", "closed"), ("closed", 0, 1)])
def test_states_of_edges_that_could_mean_either(saved, column):
    path = saved("from,to,weight,{}\na,b,1,{}\nb,c,1,{}\n".format(*column))
    for idle in None, "drop":
        with pytest.raises(InputError, match="remove their rows, or pass idle='keep'"):
            read_network(path, idle=idle)
    assert len(read_network(path, idle="keep").weights) == 2


def test_labels_that_differ_by_an_accent(saved):
    roads = saved("from,to\nZürich,Bern\nBern,Zurich\n")
    with pytest.raises(InputError, match="'Zurich' is spelt nearly as 'Zürich'"):
        read_network(roads)
    assert len(read_network(roads, saved("id\nBern\nZürich\nZurich\n"))) == 3


def test_an_attribute_of_whole_numbers_and_fractions_can_be_written(saved):
    towns = saved("id,area\nOban,3\nPerth,4.5\nTroon,2\nWick,1\n")
    graph = read_network(saved(ROADS), towns, threshold=1).to_networkx()
    assert {type(area) for _, area in graph.nodes(data="area")} == {float}
    assert "4.5" in "".join(nx.generate_gexf(graph))


def long_of_states(hit, spared):
    rows = (
        f"{run},{town},{hit if i == run else spared}\n"
        for run in (1, 2)
        for i, town in enumerate(TOWNS)
    )
    return "".join(rows)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("event,node,outcome\n" + long_of_states("R", "S"), {}, "every attack lists every node"),
        ("event,node,ill\n" + long_of_states(1, 0), {"threshold": False}, "'ill' is not read"),
        ("event,node,hit\n1,Oban,yes\n1,Wick,no\n2,Oban,no\n", {}, "may say which nodes are hit"),
        ("event,node,claim id,value\n1,Oban,7,20\n1,Oban,8,20\n", {}, "line 3: .*groupby.*sum"),
        ("event,node,value\n1,Oban,20\n1,Oban,20\n", {}, "line 3: .*if one is a copy"),
        ("event,node,need\n1,Oban,20\n", {}, "pass threshold='need'"),
        (
            "event,node,threshold,rate\n1,Oban,2,3\n1,Wick,4,3\n",
            {"value": False},
            "probability='rate'",
        ),
        ("event,node,threshold,Return period\n1,Oban,2,50\n", {}, "1 / its period"),
        ("event,node,ARI\n1,Oban,50\n", {"probability": "ARI"}, "longer one is less likely"),
        ("event,node,probability\n1,Oban,0.1\n2,Wick,0.2\n", {}, "calm scenario.* 0.7,"),
        ("event,event id,node\nwind,1,Oban\nwind,2,Wick\n", {}, "group the rows differently"),
        ("event,node\nwest,Oban\nWest,Wick\n", {}, "line 3: attack 'West' is spelt nearly as"),
        ("event,Oban,Wick\na,1,\nb,2,5\nBoth,3,5\n", {}, "line 4: 'Both' looks like the sum"),
        (
            "event,Oban,Wick\nAll,1.5,5\na,1,\nb,2,5\n",
            {},
            "line 2: 'All' looks like the sum or mean",
        ),
        ("event,Oban,Wick\na,1,0\nb,2,5\nc,2,2\nUsual,1.667,2.333\n", {}, "'Usual' looks like"),
        ("event,node,value\na,Oban,1\nb,Wick,2\nAll,Oban,1\nAll,Wick,2\n", {}, "'All' looks like"),
        ("event,Oban,Wick\na,10,20\nb,30,5\nc,3,3\nMittel,14.3,9.3\n", {}, "'Mittel' looks"),
        ("event,Oban,Wick\na,10,20\nAverage,14,9\nb,30,5\nc,3,3\n", {}, "'Average' looks"),
        ("event,Oban,Wick\na,10,20\nb,30,5\nbis,43,28\nc,3,3\n", {}, "'bis' looks like"),
        ("event,Oban,Wick\na,10,20\nb,30,6\nc,2,1\nS,42,27\nM,14,9\n", {}, "'S' looks like"),
        ("event,Oban,Wick,probability\na,1,2,.5\nb,3,5,.5\nS,4,7,1\n", {}, "'S' looks like"),
        ("event,node,Probability (%)\na,Oban,2\nb,Wick,1\n", {}, "sum to 0.03, not 1"),
        ("event,Oban,Wick\na,1,4\nFigures as of last May,,\n", {}, "looks like a note"),
        ("event,Oban,Perth,Trooon\na,1,2,9\n", {"probability": False}, "did you mean 'Troon'"),
        ("event,Oban,Perth,Trooon\na,x,,x\n", {}, "did you mean 'Troon'"),
        ("event,Oban,Perth,Total\na,1,2,3\n", {}, "remove the column of totals"),
        ("event,Oban,Wick\na,1,0\nb,1,1\n", {}, "pass threshold=False .* or threshold=True"),
        ("event,Oban,Wick\na,4,0\nb,NA,2\n", {}, "line 3: node 'Oban' has no number"),
        ("event,Oban,Wick\na,x,\n", {"value": True}, "only mark the hits"),
        ("town,a,b\nOban,1,\nWick,,5\n", {}, "transpose"),
        (",need,need\ntown,Oban,Wick\nstorm,,\na,1,5\n", {}, "two header rows"),
    ],
)
def test_scenarios_that_would_be_another_game(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        read_scenarios(LINE, saved(text), **options)


def test_real_scenarios_that_are_the_sum_or_mean_of_others(saved):
    graded = saved("event,Oban,Wick\nlow,10,20\nmedium,25,35\nhigh,40,50\n")
    assert len(read_scenarios(LINE, graded).attacks) == 3
    odds = {"flood": 0.25, "fire": 0.25, "both": 0.5}
    table = pd.DataFrame({"event": [*odds], "Oban": [4, 0, 4], "Wick": [0, 7, 7]})
    assert read_scenarios(LINE, table, probabilities=odds).probabilities == odds
    for column in {"probability": [*odds.values()]}, {"probability %": [25, 25, 50]}:
        assert read_scenarios(LINE, table.assign(**column)).probabilities == odds


def test_numbered_nodes_that_do_not_fit_the_columns(saved):
    demand = pd.DataFrame(np.arange(2, 17).reshape(3, 5) ** 2)
    for table in (demand.T, saved(demand.T.to_csv())):
        with pytest.raises(InputError, match="the rows are the nodes, and the columns are not"):
            read_scenarios(FIVE, table)
    assert len(read_scenarios(FIVE, demand.T.rename_axis("attack")).attacks) == 5
    for table in (demand, saved(demand.to_csv())):
        with pytest.raises(InputError, match=r"'?0'? is no node"):
            read_scenarios(Network.from_networkx(nx.path_graph(range(1, 6))), table)


def test_a_pivot_table_in_a_frame():
    long = pd.DataFrame({"storm": [*"aabc"], "town": TOWNS, "need": [4, 2, 7, 1]})
    with pytest.raises(InputError, match="two header rows"):
        read_scenarios(LINE, long.pivot_table(index="storm", columns="town"))
    with pytest.raises(InputError, match="'All'"):
        read_scenarios(LINE, long.pivot_table("need", "storm", "town", margins=True))
    assert read_scenarios(LINE, long.pivot_table("need", "storm", "town")).thresholds["b"] == {
        "Troon": 7
    }


@pytest.mark.parametrize(
    ("hit", "spared"),
    [("True", "False"), ("x", ""), ("X", "0"), ("Yes", "no"), ("1", ""), ("*", "-")],
)
def test_the_ways_to_mark_a_hit(saved, hit, spared):
    path = saved(f"event,Oban,Perth,Wick\na,{hit},{hit},{spared}\nb,{spared},{spared},{hit}\n")
    game = read_scenarios(LINE, path, threshold=False)
    assert dict(game.thresholds) == {"a": {"Oban": 30, "Perth": 30}, "b": {"Wick": 30}}
