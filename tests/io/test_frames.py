"""Networks from data frames, and back."""

import pandas as pd
import pytest

from dca import InputError, Network


@pytest.fixture
def roads():
    return pd.DataFrame({"From": ["a", "b"], "To": ["b", "c"], "Weight": ["50%", "0,25"]})


@pytest.fixture
def towns():
    return pd.DataFrame({"town": ["c", "b", "a", "far"], "people": [1, 2, 3, 4]})


@pytest.mark.parametrize(
    "arrange",
    [
        lambda towns: towns,
        lambda towns: towns.set_index("town"),
        lambda towns: towns.set_index("town").rename_axis(None),
    ],
)
def test_labels_may_be_a_column_or_the_index(roads, towns, arrange):
    network = Network.from_pandas(roads, arrange(towns), threshold="people")
    assert list(network.thresholds.items()) == [("c", 1), ("b", 2), ("a", 3), ("far", 4)]
    assert network.weights == {("a", "b"): 0.5, ("b", "c"): 0.25}


def test_the_frames_are_not_changed(roads, towns):
    before = roads.copy(), towns.copy()
    Network.from_pandas(roads, towns, threshold="people", normalize=True)
    assert roads.equals(before[0]) and towns.equals(before[1])


def test_a_series_is_matched_by_label(roads):
    network = Network.from_pandas(roads, value=pd.Series({"c": 3, "b": 2, "a": 1}))
    assert network.values == {"a": 1, "b": 2, "c": 3}


@pytest.mark.parametrize(
    ("sources", "targets", "nodes"),
    [
        ([1, 2], [2.0, 3.0], (1, 2, 3)),
        ([1, 2], ["2", "x"], ("1", "2", "x")),
        (["1", "2"], ["2", "007"], ("1", "2", "007")),
        ([(0, 0), (0, 1)], [(0, 1), (1, 1)], ((0, 0), (0, 1), (1, 1))),
    ],
)
def test_labels_join_across_column_types(sources, targets, nodes):
    network = Network.from_pandas(pd.DataFrame({"source": sources, "target": targets}))
    assert repr(network.nodes) == repr(nodes)


def test_its_own_frames_give_the_network_back(roads, towns):
    network = Network.from_pandas(roads, towns, value="people", directed=True)
    twin = Network.from_pandas(network.edges_frame(), network.nodes_frame(), directed=True)
    assert (twin.nodes, twin.values) == (network.nodes, network.values)
    assert twin.weights == network.weights


def test_unusual_columns_are_named_by_the_caller():
    frame = pd.DataFrame([[5, 6]])
    with pytest.raises(InputError, match="pass source= and target="):
        Network.from_pandas(frame)
    assert Network.from_pandas(frame, source=1, target=0).weights == {(6, 5): 1}


def test_a_missing_label_points_to_na(roads):
    roads.loc[1, "To"] = None
    with pytest.raises(InputError, match=r"row 1: column 'To' is empty.*keep_default_na"):
        Network.from_pandas(roads)


def test_a_missing_number_names_its_node(roads, towns):
    towns["value"] = pd.array([1, None, 3, 4], dtype="Int64")
    with pytest.raises(InputError, match="row 1: node 'b' has no number under 'value'"):
        Network.from_pandas(roads, towns)


@pytest.mark.parametrize("in_index", [False, True])
def test_a_node_that_the_node_frame_lacks_is_named(roads, towns, in_index):
    towns = towns.set_index("town").rename_axis(None) if in_index else towns
    with pytest.raises(InputError, match="node 'c' is not in the nodes frame"):
        Network.from_pandas(roads, towns[1:])


def test_a_path_points_to_read_network():
    with pytest.raises(InputError, match="read_network"):
        Network.from_pandas("roads.csv")


def test_repeated_names_of_index_levels():
    edges = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"]})
    assert Network.from_pandas(edges.set_index(["from", "from"], drop=False)).nodes == tuple("abc")
    with pytest.raises(InputError, match="cannot tell which"):
        Network.from_pandas(edges.set_index(["from", "to"]).rename_axis(["end", "end"]))
