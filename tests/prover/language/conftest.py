import pytest

from steadycert.prover.errors import ProblemError
from steadycert.prover.language import load_job

BASE = {"domain": [0, 1], "equation": "u_t = u_xx + u^2", "boundary": "dirichlet"}


@pytest.fixture
def job():
    """The job of a small problem with some keys replaced."""
    return lambda **keys: load_job({**BASE, **keys})


@pytest.fixture
def refusal(job):
    """The message that refuses a problem, and the text above its carets."""

    def refuse(**keys):
        with pytest.raises(ProblemError) as caught:
            job(**keys)
        message, *place = str(caught.value).split("\n")
        marked = "".join(c for c, mark in zip(*place, strict=False) if mark == "^") if place else None
        return message, marked

    return refuse
