"""Minimums and capacities from node tables and graph files."""

import math
import pickle

import networkx as nx
import pytest

import dca
from dca import Game, InputError, read_network

ROADS = "from,to,weight\np,q,0.25\nq,r,1\n"
ROOM = {"p": 7, "q": math.inf, "r": 2.5}


def towns(cell):
    return f"id,threshold,Room\np,1,7\nq,1,{cell}\nr,1,2.500\n"


@pytest.mark.parametrize("cell", ["inf", "Inf", "Infinity", "+INF", "", "NA"])
def test_no_limit(read, cell, tmp_path):
    network = pickle.loads(pickle.dumps(read(ROADS, towns(cell), value=1)))
    game = Game(network, k=0, capacity="room")
    assert game.capacity == ROOM
    dca.save(dca.solve(game, 2), tmp_path / "plan.json")
    assert dca.load(tmp_path / "plan.json").strategy.game.capacity == ROOM


def test_an_empty_minimum_is_0(read):
    assert Game(read(ROADS, towns(""), value=1), k=0, minimum="Room").minimum == ROOM | {"q": 0}
    empty = read(ROADS, "id,threshold,minimum\np,1,\nq,1,\nr,1,\n")
    assert not any(Game(empty, k=0, minimum="minimum").minimum.values())


@pytest.mark.parametrize(
    ("keyword", "cell"), [("capacity", "ask"), ("capacity", "-2"), ("minimum", "inf")]
)
def test_a_faulty_limit_is_named(read, keyword, cell):
    with pytest.raises(InputError, match=f"towns.csv, line 3: node 'q' has {keyword} '?{cell}"):
        Game(read(ROADS, towns(cell), value=1), k=0, **{keyword: "Room"})


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_gexf, nx.write_graphml])
def test_no_limit_in_a_graph_file(tmp_path, write):
    graph = nx.path_graph("pqr")
    nx.set_node_attributes(graph, {node: float(room) for node, room in ROOM.items()}, "room")
    write(graph, tmp_path / "graph")
    assert (
        Game(read_network(tmp_path / "graph", threshold=1), k=0, capacity="room").capacity == ROOM
    )


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_the_frame_of_a_result_reads_back(read, tmp_path, kind):
    frame = dca.solve(Game(read(ROADS, towns(""), value=1), k=0, capacity="Room"), 2).nodes_frame()
    (frame.to_csv if kind == "csv" else frame.to_excel)(tmp_path / f"n.{kind}", index=False)
    network = read(ROADS, tmp_path / f"n.{kind}")
    assert Game(network, k=0, capacity="capacity", minimum=0).capacity == ROOM


def test_one_decimal_mark_serves_two_files(read):
    network = read(
        ROADS, "id;threshold;room\np;2.400;1.000\nq;30;inf\nr;5;8\n", value=1, decimal=","
    )
    assert (network.thresholds["p"], network.weights["p", "q"]) == (2400, 0.25)
    assert Game(network, k=0, capacity="room").capacity["p"] == 1000
    with pytest.raises(InputError, match=r"line 3: .*one mark"):
        read(ROADS, "id;threshold\np;2.400\nq;0.5\nr;5\n", value=1, decimal=",")
