"""Minimums and capacities from node tables and graph files, and numbers that nothing reads."""

import math
import pickle

import networkx as nx
import pytest

import dca
from dca import Game, InputError, Network, read_network

ROOM = {"p": 7, "q": math.inf, "r": 2.5}


@pytest.fixture
def read(tmp_path):
    def read(nodes, edges="from,to,weight\np,q,0.25\nq,r,1\n", **options):
        (tmp_path / "roads.csv").write_text(edges)
        (tmp_path / "towns.csv").write_text(nodes, encoding="utf-8")
        return read_network(tmp_path / "roads.csv", tmp_path / "towns.csv", **options)

    return read


def towns(cell):
    return f"id,threshold,Room\np,1,7\nq,1,{cell}\nr,1,2.500\n"


@pytest.mark.parametrize("cell", ["inf", "Inf", "Infinity", "+INF", "", "NA"])
def test_no_limit(read, cell, tmp_path):
    network = pickle.loads(pickle.dumps(read(towns(cell))))
    game = Game(network, k=0, capacity="room")
    assert game.capacity == ROOM
    dca.save(dca.solve(game, 2), tmp_path / "plan.json")
    assert dca.load(tmp_path / "plan.json").strategy.game.capacity == ROOM


def test_an_empty_minimum_is_0(read):
    assert Game(read(towns("")), k=0, minimum="Room").minimum == ROOM | {"q": 0}
    empty = read("id,threshold,minimum\np,1,\nq,1,\nr,1,\n")
    assert not any(Game(empty, k=0, minimum="minimum").minimum.values())


@pytest.mark.parametrize(
    ("keyword", "cell"), [("capacity", "ask"), ("capacity", "-2"), ("minimum", "inf")]
)
def test_a_faulty_limit_is_named(read, keyword, cell):
    with pytest.raises(InputError, match=f"towns.csv, line 3: node 'q' has {keyword} '?{cell}"):
        Game(read(towns(cell)), k=0, **{keyword: "Room"})


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_gexf, nx.write_graphml])
def test_no_limit_in_a_graph_file(tmp_path, write):
    graph = nx.path_graph("pqr")
    nx.set_node_attributes(graph, {node: float(room) for node, room in ROOM.items()}, "room")
    write(graph, tmp_path / "graph")
    assert Game(read_network(tmp_path / "graph"), k=0, capacity="room").capacity == ROOM


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_the_frame_of_a_result_reads_back(read, tmp_path, kind):
    pytest.importorskip("pandas")
    pytest.importorskip("openpyxl")
    frame = dca.solve(Game(read(towns("")), k=0, capacity="Room"), 2).nodes_frame()
    (frame.to_csv if kind == "csv" else frame.to_excel)(tmp_path / f"n.{kind}", index=False)
    network = read_network(tmp_path / "roads.csv", tmp_path / f"n.{kind}")
    assert Game(network, k=0, capacity="capacity", minimum=0).capacity == ROOM


def test_one_decimal_mark_serves_two_files(read):
    network = read("id;threshold;room\np;2.400;1.000\nq;30;inf\nr;5;8\n", decimal=",")
    assert (network.thresholds["p"], network.weights["p", "q"]) == (2400, 0.25)
    assert Game(network, k=0, capacity="room").capacity["p"] == 1000
    with pytest.raises(InputError, match=r"line 3: .*one mark"):
        read("id;threshold\np;2.400\nq;0.5\nr;5\n", decimal=",")


def test_the_game_warns_of_numbers_that_nothing_has_read(read):
    text = "id,threshold,lat,lon,shelf\np,1,5,6,3\nq,1,5,7,inf\nr,1,6,6,inf\n"
    with pytest.warns(UserWarning, match="under 'shelf' are not used.*capacity=") as caught:
        Game(read(text), k=0)
    assert caught[0].filename == __file__
    assert Game(read(text), k=0, capacity="shelf").capacity["p"] == 3
    assert Game(read(text), k=0, minimum=0).capacity["p"] == math.inf
    assert Game(read(text, value=lambda node, data: data["lon"]), k=0).network.total_value == 19


def test_a_column_with_the_name_of_a_limit_needs_its_own_keyword(read):
    network = read("id,Minimum,capacity\np,1,2\nq,0,2\nr,0,2\n")
    with pytest.warns(UserWarning, match="pass minimum='Minimum', or minimum=0"):
        Game(network, k=0, capacity=5)
    assert Game(network, k=0, minimum=0, capacity="capacity").minimum["p"] == 0


def test_row_numbers_that_pass_for_labels():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"id": [1, 2, 0], "room": [4, 5, 6]})
    graph = nx.path_graph([1, 2, 0])
    network = Network.from_networkx(graph)
    with pytest.warns(UserWarning, match="capacity is a Series with pandas's default index"):
        Game(network, k=0, capacity=frame["room"])
    with pytest.warns(UserWarning, match="threshold is a Series"):
        Network.from_networkx(graph, threshold=frame["room"])
    assert Game(network, k=0, capacity=frame.set_index("id")["room"]).capacity[0] == 6
    in_order = Network.from_networkx(nx.path_graph(3))
    assert Game(in_order, k=0, capacity=frame["room"]).capacity[0] == 4
