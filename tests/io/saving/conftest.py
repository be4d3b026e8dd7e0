import pytest

import dca
from dca import check_result


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.json"


@pytest.fixture
def load(path):
    """Loads a file of this content."""

    def load(content):
        path.write_bytes(content)
        return dca.load(path)

    return load


@pytest.fixture
def refusal(load, path, capsys):
    """What `load` says of some content. The standalone checker must refuse it too, in one line."""

    def refusal(content):
        with pytest.raises(dca.InputError, match=r"plan\.json") as caught:
            load(content)
        capsys.readouterr()
        assert check_result.main([str(path)]) == 1
        out, err = capsys.readouterr()
        assert (out, err[:9], err.count("\n")) == ("", "REFUSED: ", 1)
        return str(caught.value)

    return refusal
