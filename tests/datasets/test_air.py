"""The air network."""

import pandas as pd
import pytest

import dca
from dca.datasets import air_network

FLIGHTS = [("A", "B", 200), ("B", "A", 100), ("B", "C", 50), ("C", "D", 49)]
PEOPLE = {"A": 8.2, "B": 0.7, "C": 1.5}
WEIGHTS = {("A", "B"): 1, ("B", "A"): 0.5, ("B", "C"): 0.25}


def test_routes_of_25_flights_a_week_become_arcs():
    network = air_network(FLIGHTS, PEOPLE | {"Z": 3}, weeks=2)
    assert network.directed
    assert network.weights == WEIGHTS
    assert network.thresholds == network.values == PEOPLE
    assert network.to_networkx().edges["B", "C"]["flights_per_week"] == 25


def test_repeated_routes_add_up_and_local_flights_do_not_count():
    flights = [("A", "B", 20), ("A", "A", 900), ("B", "A", 30), ("A", "B", 20)]
    assert air_network(flights, PEOPLE, weeks=1).weights == {("A", "B"): 1, ("B", "A"): 0.75}


def test_a_route_without_flights_is_never_an_arc():
    network = air_network([("A", "B", 1), ("B", "C", 0)], PEOPLE, weeks=52, min_per_week=0)
    assert network.nodes == ("A", "B")


def test_a_mapping_and_a_generator_serve_as_flights():
    for flights in ({(u, v): count for u, v, count in FLIGHTS}, iter(FLIGHTS)):
        assert air_network(flights, PEOPLE, weeks=2).weights == WEIGHTS


def test_pandas_objects_serve():
    frame = pd.DataFrame(FLIGHTS, columns=["origin", "destination", "count"])
    for flights in (frame, frame.groupby(["origin", "destination"])["count"].sum()):
        network = air_network(flights, pd.Series(PEOPLE), weeks=2)
        assert (network.weights, network.thresholds) == (WEIGHTS, PEOPLE)


def test_faults_of_pandas_objects_are_named():
    with pytest.raises(dca.InputError, match="lists 'A' more than once"):
        air_network(FLIGHTS, pd.Series([1, 2, 3, 4], index=[*"ABCA"]), weeks=2)
    with pytest.raises(dca.InputError, match="populations is a DataFrame"):
        air_network(FLIGHTS, pd.DataFrame({"people": PEOPLE}), weeks=2)
    with pytest.raises(dca.InputError, match="lack a city"):
        air_network([("A", pd.NA, 90)], PEOPLE, weeks=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weeks": 0}, "weeks is 0"),
        ({"weeks": "52"}, "weeks is '52'"),
        ({"weeks": 52}, "no route has 25 flights a week; the busiest has 3.846154"),
        ({"min_per_week": -1}, "min_per_week is -1"),
        ({"flights": "flights.csv"}, "flights is 'flights.csv'; pass rows"),
        ({"flights": []}, "no route has"),
        ({"flights": [("A", "B")]}, r"flights has the row \('A', 'B'\)"),
        ({"flights": [("A", "B", -1)]}, "the count of flights from 'A' to 'B' is -1"),
        ({"flights": [("A", float("nan"), 90)]}, "from 'A' to nan lack a city"),
        ({"flights": [("A", " ", 90)]}, "from 'A' to ' ' lack a city"),
        ({"populations": [8.2, 0.7]}, "populations is a list"),
        ({"populations": {"A": 1, "b": 1}}, r"for 'B' \(did you mean 'b'\?\), and lacks 2 of 3"),
        ({"populations": PEOPLE | {"C": float("nan")}}, "the population of 'C' is nan"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(dca.InputError, match=message):
        air_network(**{"flights": FLIGHTS, "populations": PEOPLE, "weeks": 2} | options)
