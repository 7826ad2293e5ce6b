import pytest

NEUMANN = {"boundary": "neumann", "domain": [-1, 1]}


def parities(problem):
    return tuple(unknown.parity for unknown in problem.unknowns)


@pytest.mark.parametrize(
    ("domain", "symmetry", "reaction"),
    [
        ([-1, 1], "odd", "u*u_x - u^3 + x + sin(u) + tanh(x)*cosh(u) + u/(2 + x^2) + 1/sinh(u)"),
        ([-1, 1], "even", "exp(u) + x*u_x + sqrt(1 + x^2) + u^1.5 + cos(x + 1) + cos(x - 1)"),
        ([-1, 1], "odd", "(u + 1)^2 - u^2 - 1"),
        ([0, 1], "even", "x*(1 - x) + sin(pi*x) + cos(2*pi*x)"),
        ([0, 1], "odd", "cos(pi*x) + (2x - 1)^3 + sin(2*pi*x)"),
        ([0, "pi"], "even", "sin(x)*u + sin(3x)"),
        ([0, "L"], "even", "sin(pi*x/L)"),
        ([0, "sqrt(2)"], "even", "sin(pi*x/sqrt(2))"),
        ([-1, 1], "odd", "tan(x + pi)"),
    ],
)
def test_symmetries_that_hold(job, domain, symmetry, reaction):
    problem = job(equation=f"u_t = u_xx + {reaction}", domain=domain, symmetry=symmetry, parameters={"L": 3}).problem
    assert parities(problem) == problem.reflection.equations == ({"even": 1, "odd": -1}[symmetry],)


@pytest.mark.parametrize(
    ("domain", "symmetry", "term"),
    [
        ([-1, 1], "odd", "u^2"),
        ([-1, 1], "odd", "1e-200"),
        ([-1, 1], "odd", "exp(u)"),
        ([-1, 1], "even", "u_x"),
        ([-1, 1], "even", "cos(x + 1)"),
        ([-1, 1], "even", "sin(x + pi/4)"),
        ([0, 1], "even", "x^2"),
        ([0, 1], "even", "cos(pi*x)"),
        ([0, 1], "odd", "sin(pi*x)"),
        ([0, 1], "even", "sin(3.14159265358979323846*x)"),
    ],
)
def test_symmetries_that_fail(refusal, domain, symmetry, term):
    message, marked = refusal(equation=f"u_t = u_xx + u + {term} - u^3", domain=domain, symmetry=symmetry)
    assert "lacks the symmetry" in message
    assert marked == term


@pytest.mark.parametrize(
    ("boundary", "holds"),
    [
        (["u(0) = -1", "2 = 2*u(1)"], "odd"),
        (["u_x(0) = u(0)^4", "u_x(1) + u(1)^4 = 0"], "even"),
        (["u(0) = 1", "u(1) = 1"], "even"),
    ],
)
def test_conditions_must_mirror(job, refusal, boundary, holds):
    keys = {"equation": "u_t = u_xx", "boundary": boundary}
    assert job(**keys, symmetry=holds).problem.reflection.kept == (1,)
    assert "conditions lack" in refusal(**keys, symmetry="even" if holds == "odd" else "odd")[0]


def test_systems(job, refusal):
    keys = {"equation": ["u_t = u_xx + u*v", "v_t = v_xx + u^2"], **NEUMANN}
    assert parities(job(**keys, symmetry="Even").problem) == (1, 1)
    assert parities(job(**keys, symmetry={"v": "even", "u": "odd"}).problem) == (-1, 1)
    assert refusal(**keys, symmetry="odd")[1] == "u*v"
    assert "v has none" in refusal(**keys, symmetry={"u": "odd"})[0]
    assert "Did you mean `even`" in refusal(**keys, symmetry="evn")[0]


@pytest.mark.parametrize(("symmetry", "kept"), [("odd", (0,)), ("even", (1,))])
def test_on_a_ring_each_class_keeps_its_own_condition(job, symmetry, kept):
    assert job(equation="u_t = u_xx + u^3", boundary="periodic", symmetry=symmetry).problem.reflection.kept == kept


def test_first_order_equations_and_integrands_have_parities(job):
    keys = {"equation": ["u' = v", "v' = u*integral(u^2) + x*integral(v)"], "boundary": "u(-1) = u(1) = 0"}
    reflection = job(**keys, domain=[-1, 1], symmetry={"u": "even", "v": "odd"}).problem.reflection
    assert (reflection.equations, reflection.integrands, reflection.kept) == ((-1, 1), (1, -1), (1,))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"equation": "(1 + x/2)*u_t = u_xx"}, "equation lacks"),
        ({"equation": "u_t = u_xx + integral(u + x)"}, "integrand lacks"),
        ({"equation": "u_t = u_xx + abs(x)"}, "no jump"),
        ({"equation": "u_t = u_xx + u_x/x", "domain": [0, 1]}, "about its centre"),
        ({"equation": "u_t = u_xx + c*u", "solve_for": {"c": 1}, "constraints": "integral(x*u) = 0"}, "different"),
    ],
)
def test_removing_a_refused_symmetry_helps(job, refusal, keys, cause):
    message, _ = refusal(**{**NEUMANN, **keys}, symmetry="even")
    assert cause in message and "Remove `symmetry`" in message
    assert job(**{**NEUMANN, **keys}).problem.reflection is None


def test_a_huge_expansion_is_refused(refusal):
    assert "too large" in refusal(equation="u_t = u_xx + (1 + u + u_x^2 + x^2)^1000", symmetry="even", **NEUMANN)[0]
