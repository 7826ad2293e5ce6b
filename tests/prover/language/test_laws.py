"""Conservation laws. The verifier, which shares no code with the reader, judges each one that is found."""

import msgpack
import pytest

from steadycert import verifier
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner
from steadycert.prover.system import lowered

MASS = {"boundary": "neumann", "constraints": "integral(u) = 1", "guess": 1, "prove": {"existence_only": True}}


@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "u_t = (exp(u)*u_x + sin(pi*x))_x"},
        {"equation": "u_t = exp(u)*u_xx + exp(u)*u_x^2 + cos(pi*x)"},
        {"equation": "u_t = -u_xxxx + 3*u^2*u_xx + 6*u*u_x^2 + x - 1/2"},
        {"equation": "u_t = u_xx - u*u_x + cos(2*pi*x)", "boundary": "periodic"},
        {"equation": "u_t = u_xx - 2*u_x", "boundary": {"left": "u_x = 2*u", "right": "u_x/2 = u"}},
        {"equation": "u_t = ((1 + u^2)*u_x)_x", "boundary": ["(1 + u(0)^2)*u_x(0) = 1", "(1 + u(1)^2)*u_x(1) = 1"]},
        {"equation": "u_t = u_rr + 2*u_r/r + 1", "boundary": "u_r(1) = -1/3"},
        {"equation": "u_t = u_rr + u_r/r", "domain": [1, 2]},
        {"equation": "u_t = ((1 + step(x - 0.5))*u_x)_x + sign(x - 0.5)"},
        {"equation": ["u_t = u_xx - 2*(u^2 - v)", "v_t = v_xx/3 + u^2 - v"]},
        {"equation": ["u_t = -J_x", "J = -u_x + x*u"], "boundary": "J(0) = J(1) = 0"},
        {"equation": "u'' = cos(pi*x)", "boundary": ["u(0) = 0", "u'(0) = u'(1) = 0"], "constraints": []},
    ],
    ids=lambda keys: str(keys["equation"]),
)
def test_a_law_that_is_found_is_verified(job, keys):
    found = job(**MASS | keys)
    assert [law.equation for law in found.problem.laws] == [0]
    verifier.verify(msgpack.packb(prove(found, Runner()).document))


@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "u_t = u_xx - u_x"},
        {"equation": "u_t = u_xx + 1"},
        {"equation": "u_t = (1 + x)*u_xx"},
        {"equation": "u_t = u_xx - step(x - 0.5)*u_x", "boundary": "periodic"},
        {"equation": "u_t = (1 + step(x - 0.5))*u_xx"},
        {"equation": "u_t = u_xx", "boundary": ["u_x(0) = 0", "u_x(1) = 1"]},
        {"equation": ["u_t = u_xx - u*v", "v_t = v_xx + u*v + v^2"]},
    ],
    ids=lambda keys: str(keys["equation"]),
)
def test_what_leaks_takes_no_constraint(job, refusal, keys):
    assert "needs 0 constraints" in refusal(**MASS | keys)[0]
    assert job(**MASS | keys | {"constraints": []}).unconstrained == ()


def test_each_law_has_an_equation_of_its_own(job, refusal):
    equations = ["a_t = a_xx - a*b + c", "b_t = b_xx - a*b + c", "c_t = c_xx + a*b - c"]
    keys = {"equation": equations, "boundary": "neumann"}
    laws = job(**keys, constraints=["integral(a + c) = 1", "integral(b + c) = 2"]).problem.laws
    assert len({law.equation for law in laws} - {None}) == 2
    assert "needs 2 constraints" in refusal(**keys, constraints="integral(a + c) = 1")[0]


def test_a_flux_follows_its_parameters(job):
    problem = job(**MASS, equation="u_t = D*u_xx", parameters={"D": 2}).problem
    assert lowered(problem).expand(problem.laws[0].flux) == ("mul", ("param", "D"), ("var", 0, 1))


def test_a_class_may_fix_the_mass_by_itself(job, refusal):
    keys = {"equation": "u_t = (u^3 - u - u_xx)_xx", "boundary": "neumann"}
    odd = job(**keys, symmetry="odd")
    assert ([law.equation for law in odd.problem.laws], odd.unconstrained) == ([None], ())
    assert job(**keys, symmetry="even").unconstrained == ("integral(u)",)
    assert "symmetry does not fix it" in refusal(**keys, symmetry="odd", constraints="integral(u) = 0")[0]
