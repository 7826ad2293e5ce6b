import pytest
from flint import ctx


@pytest.fixture
def high_precision():
    with ctx.workprec(600):
        yield
