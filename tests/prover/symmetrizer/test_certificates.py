"""The verifier accepts what the finder writes, on kinds of problems that the examples lack."""

import msgpack
import pytest

from steadycert import verifier
from steadycert.prover.language import load_job
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner

PROBLEMS = {
    "chemotaxis": {
        "equations": ["u_t = (u_x - 14*u*c_x)_x", "0 = c_xx + u - c"],
        "boundary": "neumann",
        "constraints": ["integral(u) = 1"],
        "guess": {"u": "1 + cos(pi*x)", "c": "1 + 0.1*cos(pi*x)"},
    },
    "pellet": {
        "equations": ["c_t = (x^2*c_x)_x/x^2 - 4*c*T^3", "2*T_t = (x^2*T_x)_x/x^2 + c*T^3"],
        "boundary": ["c_x(0) = 0", "T_x(0) = 0", "c_x(1) = 100*(1 - c(1))", "T_x(1) = 5*(1 - T(1))"],
        "guess": {"c": 1, "T": 1},
    },
    "centre, jump and integral": {
        "equation": "u_t = (x*(1 + 20*step(x - 0.5))*u_x)_x/x + exp(u) - integral(x*u)",
        "boundary": ["u_x(0) = 0", "u(1) = 0"],
    },
    "interior point": {"equation": "u_t = u_xx + exp(u)", "boundary": ["u(0) = 0", "u_x(1) = -3*u(0.3)"]},
    "integral in a condition": {"equation": "u_t = u_xx + 1 - u^3", "boundary": ["u(0) = 0", "u(1) = integral(u)"]},
    "Kirchhoff": {
        "equation": "u_t = (1 + integral(u_x^2))*u_xx + 5",
        "boundary": ["u(0) = 0", "u(1) = 0"],
        "guess": {"u": "1.5*x*(1 - x)"},
    },
    "order zero": {"equations": ["u_t = u_xx + 1 - w", "0 = u - 3*w - w^3"], "boundary": ["u(0) = 0", "u(1) = 0"]},
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_stable_state_is_verified_through_a_symmetrizer(name):
    document = prove(load_job({"domain": [0, 1], **PROBLEMS[name]}), Runner()).document
    assert document["stability"]["symmetrizer"]
    assert verifier.verify(msgpack.packb(document)).morse_index == 0
