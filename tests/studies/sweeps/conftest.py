import networkx as nx
import pytest

import dca


@pytest.fixture
def path():
    return dca.Game(dca.Network.from_networkx(nx.path_graph(5), threshold=2, weight=0.5), k=1)


@pytest.fixture
def star():
    return dca.Game(dca.Network.from_networkx(nx.star_graph(3)), k=1)
