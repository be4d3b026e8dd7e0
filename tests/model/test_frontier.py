"""A frontier shows each bound beside the number that it bounds."""

import networkx as nx
import pytest

import dca

# One unit guards the node worth 6. The attacks then lose 0, 2 and 1.
GAME = dca.Game(dca.Network.from_networkx(nx.empty_graph(3), value=[6, 2, 1]), k=0)


@pytest.mark.parametrize(
    ("objective", "column", "value"), [("worst", "loss", 2), ("expected", "value", 1)]
)
def test_the_bound_follows_what_it_bounds(objective, column, value):
    curve = dca.frontier(GAME, [1], objective=objective)
    frame = curve.to_pandas()
    assert list(frame)[1:3] == [column, "lower_bound"]
    assert frame.loc[0, [column, "lower_bound", "loss"]].tolist() == pytest.approx(
        [value, value, 2]
    )
    assert f"<td>{value}</td><td>{value}</td>" in "".join(curve._repr_html_().split())


def test_mixed_objectives_are_not_named_after_one_of_them():
    curve = dca.Frontier(dca.solve(GAME, 1, objective=name) for name in ("worst", "expected"))
    assert repr(curve) == "<Frontier, budget -> value: 1 -> 2, 1 -> 1>"
