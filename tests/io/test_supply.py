"""`Game.from_tables`: links, demand, depots and places, from frames and files."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

from dca import Game, InputError, Strategy, verify
from dca.model.game import rules_of

LINKS = pd.DataFrame(
    [("Bern", "Thun", 1.5), ("Bern", "Sion", 9), ("Brig", "Thun", 4), ("Brig", "Sion", 0)],
    columns=["depot", "place", "cost"],
)
DEMAND = pd.DataFrame(
    [("flood", "Thun", 30), ("flood", "Sion", 5), ("quake", "Sion", 20), ("quake", "Thun", 0)],
    columns=["scenario", "place", "demand"],
)
DEPOTS = pd.DataFrame({"depot": ["Bern", "Brig"], "capacity": [40, None], "opening_cost": [7, 3]})
MATRIX = LINKS.pivot(index="depot", columns="place", values="cost")[["Thun", "Sion"]]
WIDE = DEMAND.pivot(index="scenario", columns="place", values="demand")


def built(links=LINKS, demand=DEMAND, depots=DEPOTS, **options):
    return Game.from_tables(links, demand, depots, **{"shortage_cost": 10} | options)


def facts(game):
    by_attack = dict(game.thresholds), dict(game.values), game.probabilities
    return game.transfer_cost, game.capacity, game.minimum, game.opening_cost, *by_attack


def test_the_model():
    game = built(max_sites=1, unit=1)
    assert game.network.nodes == ("Bern", "Brig", "Thun", "Sion")
    assert (game.partial, game.network.directed, game.max_sites, game.unit) == (True, True, 1, 1)
    assert set(game.network.weights.values()) == {1}
    assert facts(game) == (
        {(depot, place): cost for depot, place, cost in LINKS.values},
        {"Bern": 40, "Brig": math.inf, "Thun": 0, "Sion": 0},
        dict.fromkeys(game.network.nodes, 0),
        {"Bern": 7, "Brig": 3, "Thun": 0, "Sion": 0},
        {"flood": {"Thun": 30, "Sion": 5}, "quake": {"Sion": 20}},
        {"flood": {"Thun": 300, "Sion": 50}, "quake": {"Sion": 200}},
        {"flood": 0.5, "quake": 0.5},
    )
    plan = Strategy(game, {"Bern": 30}, {"flood": {("Bern", "Thun"): 30}})
    assert (plan.losses["flood"], verify(game, plan, 30)) == (45 + 50, 200)
    assert facts(pickle.loads(pickle.dumps(game))) == facts(game)


def test_every_sample_of_demand_has_the_same_network():
    one, other = built().network, built(demand=DEMAND[2:3]).network
    assert (one.nodes, one.thresholds, one.values) == (other.nodes, other.thresholds, other.values)


@pytest.mark.parametrize(
    "tables",
    [
        {"links": MATRIX},
        {"links": MATRIX.T},
        {"links": MATRIX.reset_index().iloc[:, [1, 2, 0]].assign(**{"": None})},
        {"links": MATRIX.rename_axis(index=None, columns=None)},
        {"links": pd.concat([LINKS, LINKS[:1]])},
        {"links": LINKS.set_axis(["Warehouse", "Town", "Hours"], axis=1)},
        {"links": LINKS.set_axis(["from", "to", "km"], axis=1).assign(toll=1), "cost": "km"},
        {"links": LINKS.set_axis(["a", "b", "c"], axis=1), "depot": "a", "place": "b"},
        {"links": LINKS.set_index(["depot", "place"])},
        {"demand": WIDE},
        {"demand": WIDE.replace(0, np.nan).reset_index()},
        {"demand": DEMAND.set_axis(["attack", "node", "threshold"], axis=1)},
        {"demand": DEMAND.set_axis(["storm", "town", "buckets"], axis=1)},
        {"demand": DEMAND.rename(columns={"demand": "value"})},
        {"demand": DEMAND.assign(value=DEMAND["demand"])},
        {"demand": DEMAND.astype({"place": "category"})},
        {"demand": DEMAND.rename(columns={"scenario": "year"}), "scenario": "year"},
        {"depots": DEPOTS.set_index("depot").rename_axis(None)},
        {"depots": DEPOTS.set_axis(["Name", "Capacity", "Opening cost"], axis=1)},
        {"depots": DEPOTS.rename(columns={"opening_cost": "rent"}), "opening_cost": "rent"},
        {"depots": None, "capacity": {"Bern": 40}, "opening_cost": [7, 3]},
        {"places": pd.DataFrame({"place": ["Thun", "Sion"], "fine": 10}), "shortage_cost": "fine"},
        {"shortage_cost": {"Thun": 10, "Sion": 10}},
    ],
    ids=lambda tables: "-".join(tables),
)
def test_other_forms_of_the_same_tables(tables):
    assert facts(built(**tables)) == facts(built())


@pytest.mark.parametrize("links", [LINKS, MATRIX.reset_index()], ids=["rows", "matrix"])
@pytest.mark.parametrize("demand", [DEMAND, WIDE.reset_index()], ids=["long", "wide"])
def test_files(tmp_path, links, demand):
    tables = {"Hours": links, "Needs": demand, "Stores": DEPOTS}
    for name, table in tables.items():
        text = table.to_csv(index=False, sep=";", decimal=",")
        (tmp_path / name).write_text(f"\ufeff{name} of 2031\n\n{text}", encoding="utf-8")
    assert facts(built(*(tmp_path / name for name in tables))) == facts(built())
    with pd.ExcelWriter(path := tmp_path / "plan.xlsx") as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name, index=False, startrow=1)
    sheets = {"links": "Hours", "demand": "Needs", "depots": "Stores"}
    assert facts(built(path, path, path, sheets=sheets)) == facts(built())
    if links is LINKS:
        assert facts(built(path, path, path)) == facts(built())
    else:
        with pytest.raises(InputError, match=r"several sheets may hold .* pass sheets\["):
            built(path, path, path)


def test_places_that_share_names_with_depots_stay_apart():
    links = pd.DataFrame([[0, 2], [3, np.nan]])
    game = built(links, pd.DataFrame([[5, 6]]), None, opening_cost=1)
    assert game.transfer_cost == {(0, "place 0"): 0, (0, "place 1"): 2, (1, "place 0"): 3}
    assert game.thresholds[0] == {"place 0": 5, "place 1": 6}
    assert game.opening_cost == {0: 1, 1: 1, "place 0": 0, "place 1": 0}


def test_two_columns_are_one_scenario(tmp_path):
    (tmp_path / "needs.csv").write_text("town,people\nThun,3\nSion,4\n")
    assert dict(built(demand=tmp_path / "needs.csv").thresholds) == {
        "demand": {"Thun": 3, "Sion": 4}
    }


def test_a_deadline_leaves_links_out_and_keeps_their_ends():
    game = built(deadline=0)
    assert (len(game.network), game.transfer_cost) == (4, {("Brig", "Sion"): 0})
    assert list(built(LINKS.replace(9, math.inf)).transfer_cost) == list(
        built(deadline=4).transfer_cost
    )


def test_a_cost_that_is_only_for_the_deadline():
    assert "transfer_cost" not in rules_of(built(deadline=4, transfer_cost=0))
    every = {(depot, place): 2 * cost for depot, place, cost in LINKS.values}
    for rate in "fuel", every, lambda depot, place, row: 2 * row["cost"]:
        game = built(LINKS.assign(fuel=2 * LINKS["cost"]), deadline=2, transfer_cost=rate)
        assert game.transfer_cost == {("Bern", "Thun"): 3, ("Brig", "Sion"): 0}


def test_probabilities():
    chances = {"flood": 0.75, "quake": 0.25}
    assert built(probabilities=chances).probabilities == chances
    column = DEMAND["scenario"].map(chances)
    assert built(demand=DEMAND.assign(probability=column)).probabilities == chances
    assert built(demand=WIDE.assign(odds=[3, 1]), probability="odds").probabilities == chances


def test_a_listed_place_needs_no_link_and_keeps_its_coordinates():
    places = pd.DataFrame({"place": ["Saas", "Sion", "Thun"], "lon": [7.9, 7.4, 7.6]})
    game = built(demand=DEMAND.replace("Sion", "Saas"), places=places)
    assert game.thresholds["quake"] == {"Saas": 20}
    assert game.transfer_cost == built().transfer_cost
    assert game.network.to_networkx().nodes["Sion"]["lon"] == 7.4


def test_a_warning_when_nothing_would_be_delivered():
    with pytest.warns(UserWarning, match="to place 'Thun': the cheapest link .* 1.5 .* is 1;"):
        built(shortage_cost=1)
    with pytest.warns(UserWarning, match="deadline is 1, but the cheapest link costs 1.5"):
        built(LINKS[:3], deadline=1)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"demand": DEMAND.replace("Sion", "Siion")},
            r"row 1: place 'Siion' has no link \(did you mean 'Sion'",
        ),
        (
            {"demand": WIDE.assign(Saas=[1, 2])},
            "place 'Saas' has no link; correct the name, add a link",
        ),
        ({"demand": DEMAND.replace(5, -5)}, "row 1: .* 'Sion' has amount -5"),
        ({"demand": DEMAND.replace(5, np.nan)}, "row 1: .* no number .* write 0"),
        ({"demand": pd.concat([DEMAND, DEMAND[:1]])}, "'Thun' is in attack 'flood' on row 0 too"),
        (
            {"demand": DEMAND.rename(columns={"scenario": "year"})},
            "'year' holds the scenarios; pass scenario=",
        ),
        (
            {"demand": DEMAND.rename(columns={"place": "where"})},
            "holds the places; call it 'place'",
        ),
        ({"demand": DEMAND.drop(columns="demand")}, "holds the amounts; add one"),
        ({"demand": DEMAND.assign(value=1)}, "'value' is not read"),
        ({"demand": DEMAND[:0]}, "no rows"),
        ({"demand": {"flood": {"Thun": 1}}}, "demand is a dict, not a DataFrame"),
        (
            {"links": pd.concat([LINKS, LINKS[:1].assign(cost=2)], ignore_index=True)},
            r"row 4: link \('Bern', 'Thun'\) has cost 2, but 1.5 on row 0; keep one",
        ),
        ({"links": LINKS.replace(9, -9)}, r"row 1: link \('Bern', 'Sion'\) has cost -9"),
        ({"links": LINKS.replace(9, np.nan)}, "row 1: .* no number under 'cost'; .* write inf"),
        ({"links": LINKS.replace(9, "far")}, "row 1: .* 'far', which is not a number"),
        (
            {"links": LINKS.replace("Brig", "Brigg")},
            r"row 2: depot 'Brigg' is not in the depots frame \(did",
        ),
        (
            {"links": LINKS.assign(place=["Thun", "Sion", "thun", "Sion"])},
            "'thun' is spelt nearly as 'Thun'",
        ),
        (
            {"links": LINKS.rename(columns={"cost": "km"}).assign(hours=1)},
            "pass cost='km' or cost='hours'",
        ),
        ({"links": LINKS.rename(columns={"place": "b"})}, "holds the places; pass place="),
        ({"links": LINKS.assign(capacity=5)}, "a link carries any amount"),
        ({"links": LINKS[:0]}, "no rows of links"),
        (
            {"links": MATRIX.assign(Total=MATRIX.sum(axis=1))},
            "'Total' looks like a column of totals",
        ),
        ({"depots": pd.concat([DEPOTS, DEPOTS[:1]])}, "depot 'Bern' is already on row 0"),
        (
            {"depots": DEPOTS.rename(columns={"opening_cost": "Fixed cost"})},
            "pass opening_cost='Fixed cost' .* opening_cost=0",
        ),
        (
            {"depots": DEPOTS.rename(columns={"capacity": "Platz"})},
            "pass capacity='Platz' .* capacity=math.inf",
        ),
        ({"depots": DEPOTS.replace(3, -3)}, "row 1: depot 'Brig' has opening_cost -3"),
        ({"capacity": {"Thun": 1}}, "'Thun', but the network has no such depot"),
        ({"minimum": 1, "max_sites": 1}, "raise max_sites to 2"),
        ({"shortage_cost": math.inf}, "shortage_cost is inf; pass a finite number"),
        ({"shortage_cost": None}, "shortage_cost is None"),
        ({"shortage_cost": {"Thun": 1}}, "no entry for place 'Sion'"),
        ({"deadline": -1}, "deadline is -1"),
        ({"cost": "hours"}, "cost='hours', but no column has that name"),
        ({"sheets": {"links": "Hours"}}, "that is no file"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(tables, message):
    with pytest.raises(InputError, match=message):
        built(**tables)
