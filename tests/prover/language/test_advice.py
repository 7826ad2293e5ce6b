"""Advice works when it is followed: each refused problem is changed as its message says, and then proved."""

import re
import tomllib

import msgpack
import pytest

from steadycert import verifier
from steadycert.prover.errors import Inconclusive
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner

EXISTENCE = {"prove": {"existence_only": True}}


def assert_proved(found):
    verifier.verify(msgpack.packb(prove(found, Runner()).document))


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ({"equation": "u'' + u'/r + exp(u) = 0"}, r'variable = "\w+"'),
        ({"equation": "u_tt + t*u = 1"}, r'variable = "\w+"'),
        ({"equation": "du/dt = u", "boundary": "u(0) = 1"}, r'variable = "\w+"'),
        ({"equation": "x'' + x = 1"}, r'variable = "\w+"'),
        ({"equation": "u'' = u", "domain": [0, "inf"]}, r"domain = \[.*?\]"),
        ({"equation": "u'' = c*u + 1", "solve_for": {"c": 1}, "boundary": "neumann"}, r"constraints = \[.*?\]"),
        ({"equation": "u'' = c*u + 1", "solve_for": {"c": 1}}, r"constraints = \[.*?\]"),
    ],
)
def test_a_line_to_paste(job, refusal, keys, line):
    assert_proved(job(**keys | tomllib.loads(re.search(line, refusal(**keys)[0])[0]), **EXISTENCE))


@pytest.mark.parametrize(
    ("keys", "advice", "followed"),
    [
        ({"equation": "u'' = abs(u) - 1"}, "u for abs(u)", {"equation": "u'' = u - 1"}),
        ({"equation": "u'' = abs(u) - 1"}, "sqrt(u^2 + 0.0001)", {"equation": "u'' = sqrt(u^2 + 0.0001) - 1"}),
        ({"equation": "u'' = u/sqrt(x) + 1"}, "stops short", {"domain": [0.01, 1]}),
        (
            {"equation": "u'' + u'/x - u/x^2 = u", "boundary": "u(1) = 1"},
            "u = x^n*w",
            {"equation": "(x*w)'' + (x*w)'/x - x*w/x^2 = x*w", "boundary": "w(1) = 1"},
        ),
        (
            {"equation": "(x*((x*u')'/x)')'/x = 1", "boundary": "u(1) = u'(1) = 0"},
            "as a system",
            {"equation": ["(x*u')'/x = w", "(x*w')'/x = 1"]},
        ),
        (
            {"equation": "u'' = u(0.5) + 1"},
            'constraints = ["c = u(0)"]',
            {"equation": "u'' = c + 1", "solve_for": {"c": 1}, "constraints": ["c = u(0.5)"]},
        ),
        (
            {"equation": "u'' = integral(u, 0, x) + 1"},
            "w_x = (the integrand)",
            {"equation": ["u'' = w + 1", "w_x = u"], "boundary": "u(0) = u(1) = w(0) = 0"},
        ),
        (
            {"parameters": {"k(x)": "1 + step(x - 0.5)"}, "boundary": "u(0) = 0, k(0.5)*u_x(0.5) = 0.1"},
            "write k alone",
            {"boundary": "u(0) = 0, k*u_x(0.5) = 0.1"},
        ),
        ({"equation": "u'' = Dirac(x - 0.5)"}, "(step(x - c))_x", {"equation": "u'' = (step(x - 0.5))_x"}),
        ({"equation": "u'' = q(u)"}, '"q(s)" = "1 + s^2"', {"parameters": {"q(s)": "1 + s^2"}}),
        ({"equation": "Δu = 1", "variable": "r"}, "u_rr + u_r/r", {"equation": "u_rr + u_r/r = 1"}),
        ({"equation": "u_tt = u_xx + 1"}, "leave the time derivatives out", {"equation": "0 = u_xx + 1"}),
        (
            {"equation": "u_t = u_xx", "boundary": ["neumann", "integral(u) = 1"]},
            "goes under `constraints`",
            {"boundary": "neumann", "constraints": ["integral(u) = 1"]},
        ),
        (
            {"equation": ["u'' = w' + 1", "w = u"], "boundary": "u(0) = u(1) = 0"},
            "differentiate it and add it as a condition",
            {"equation": ["u'' = w' + 1", "w' = u'"], "boundary": "u(0) = u(1) = 0, w(0) = u(0)"},
        ),
        (
            {"equation": "u'' + m*u'/x = 1", "parameters": {"m": 0}, "boundary": "u'(0) = u(1) = 0"},
            "m = 0, leave that term out",
            {"equation": "u'' = 1"},
        ),
    ],
)
def test_a_change_to_make(job, refusal, keys, advice, followed):
    assert advice in refusal(**keys)[0]
    assert_proved(job(**keys | followed, **EXISTENCE))


@pytest.mark.parametrize(
    ("equation", "conserved"),
    [
        ("u_t = u_xx", "integral(u)"),
        ("(1 + x)*u_t = u_xx", "integral(u + x*u)"),
        ("u_t = u_rr + u_r/r", "integral(r*u)"),
        (["a_t = a_xx - 2*a + 2*b", "b_t = b_xx + a - b"], "integral(a + 2*b)"),
    ],
)
def test_a_conserved_quantity_is_named(job, equation, conserved):
    with pytest.raises(Inconclusive, match=re.escape(conserved)) as caught:
        prove(job(equation=equation, boundary="neumann"), Runner())
    line = re.search(r"constraints = \[.*\]", caught.value.advice)[0]
    assert_proved(job(equation=equation, boundary="neumann", **tomllib.loads(line), **EXISTENCE))
