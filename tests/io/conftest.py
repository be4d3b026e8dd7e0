import warnings

import pytest


@pytest.fixture(autouse=True)
def no_warnings():
    """Input is read rightly or refused, and never read with a warning."""
    with warnings.catch_warnings(action="error"):
        yield
