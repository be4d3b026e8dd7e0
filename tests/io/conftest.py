import warnings

import pytest

from dca import read_network


@pytest.fixture(autouse=True)
def no_warnings():
    """Input is read rightly or refused, and never read with a warning."""
    with warnings.catch_warnings(action="error"):
        yield


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads a network from text or bytes, with a node table of the same or a frame, if any.

    The files are in the working directory, so that messages give their bare names. By default
    the network's has no extension, so that its content must tell the format.
    """
    monkeypatch.chdir(tmp_path)

    def saved(content, name):
        if not isinstance(content, (str, bytes)):
            return content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def read(content, nodes=None, name="roads", **options):
        return read_network(saved(content, name), saved(nodes, "towns.csv"), **options)

    return read
