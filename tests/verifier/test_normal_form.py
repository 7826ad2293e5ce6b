"""Symmetry classes and `same_problem`, both decided on normal forms."""

import random

import msgpack
import pytest
from flint import arb

from steadycert.verifier import Rejected, same_problem, verify
from steadycert.verifier.certificate import Problem
from steadycert.verifier.normal_form import Atoms, Forms, check_symmetry, same_conditions
from tests.corpus.forge import fit, witnesses
from tests.corpus.forgeries import edited
from tests.corpus.notation import expression, problem
from tests.corpus.verdicts import document, stored
from tests.verifier import exact
from tests.verifier.test_expressions import evaluate, random_tree


def is_symmetric(reaction, parity, domain=(-1, 1), left="u = 0", right=None):
    posed = Problem(**problem({"u": (1, reaction)}, left, right, domain=domain, parity=[parity], L="sqrt(2)"))
    try:
        check_symmetry(posed, [parity], exact.unlimited())
    except Rejected as error:
        assert "symmetric-" in str(error)
        return False
    return True


@pytest.mark.parametrize(
    "reaction, domain, parity",
    [
        ("u*u_x + u^3 + x", (-1, 1), -1),
        ("sin(u) + sinh(u) + tan(u) + tanh(x) + u*cos(u) + u*cosh(u_x*x)", (-1, 1), -1),
        ("1/(u + x) + u/(1 + u^2)", (-1, 1), -1),
        ("exp(u) + log(2 + x^2) + sqrt(u) + u_x^2 + x*u_x", (-1, 1), 1),
        ("x*(1 - x)", (0, 1), 1),
        ("sin(pi*x) + cos(2*pi*x) + sin(3*pi*x)", (0, 1), 1),
        ("cos(x/4) + sin(x)", (0, "4*pi"), -1),
        ("sin(pi*x/L)", (0, "L"), 1),
        ("sin(x + pi/4) + sin(pi/4 - x)", (-1, 1), 1),
        ("exp(x) - exp(-x)", (-1, 1), -1),
    ],
)
def test_a_symmetry_is_found_and_the_opposite_one_is_not(reaction, domain, parity):
    assert is_symmetric(reaction, parity, domain) and not is_symmetric(reaction, -parity, domain)


@pytest.mark.parametrize("reaction", ["exp(x)", "u_x", "sin(x + 1)", "cos(x + pi/3)", "1/(2 + x)", "log(2 + x)", "2^x"])
def test_no_symmetry(reaction):
    assert not is_symmetric(reaction, 1) and not is_symmetric(reaction, -1)


def test_conditions_mirror_up_to_constant_factors():
    assert is_symmetric("u", 1, left="u_x = 2*u - 1", right="(1 + pi)*(u_x + 2*u) = 1 + pi")
    assert is_symmetric("u", -1, left="u = -1", right="exp(1)*u/(1 + L) = exp(1)/(1 + L)")
    assert not is_symmetric("u", 1, left="u_x = 2*u", right="u_x = 2*u")
    assert not is_symmetric("u", 1, left="u = 0", right="u*u_x = 0")
    for nil in ("sin(1)^2 + cos(1)^2 - 1", "log(1)", "2*exp(1) - 2*exp(1/2)^2", "1/(1 + L) - L + 1"):
        assert not is_symmetric("u", 1, left=f"({nil})*u = 0", right="u = 0")
        assert not is_symmetric("u", 1, left="u = 0", right=f"({nil})*u = 0")


@pytest.mark.usefixtures("high_precision")
def test_normal_forms_keep_the_value():
    """With the symbols given numbers, the normal form encloses what the tree evaluates to."""
    posed, checked = Problem(**problem({"u": (1, 0)}, "u = 0", domain=(0, "pi"), e="3/2")), 0
    shifts = [
        expression(f"{f}({s}u + {k}*pi/6)", ["u"])
        for f in ("sin", "cos")
        for s in ("", "-", "0*")
        for k in range(-4, 13)
    ]
    for tree in shifts + [random_tree(random.Random(seed), 3) for seed in range(200)]:
        atoms = Atoms(exact.unlimited())
        for key, value in (("y", 2 - arb.pi() / 2), (("u", 0), arb(0.75)), (("u", 1), arb(0.5))):
            atoms.atom(key, value)
        try:
            expected = arb(evaluate(tree).value)
        except Rejected:
            continue
        found = Forms(posed, atoms, ["u"]).of(tree).enclosure()
        assert found.overlaps(expected)
        checked += found.rad() < 1e-50
    assert checked > 180


def toy(reaction="alpha*(v^2 + 1)", left="v = 0", diffusion=1, **options):
    return problem({"v": (diffusion, reaction)}, left, **({"alpha": 1} | options))


@pytest.mark.parametrize(
    "wanted",
    [
        toy(),
        toy("1 + v*v", "0 = -2*pi*v", "3/3", domain=("-1.0", "2 - 1"), beta=7),
        problem({"w": (1, "w^2 + 1")}, "w = 0"),
    ],
)
def test_the_same_problem_in_other_words(wanted):
    same_problem(verify(stored("existence-only")), wanted)


@pytest.mark.parametrize(
    "wanted, what",
    [
        (toy(alpha="1 + 1e-100"), "equation or parameters"),
        (toy(diffusion=2), "equation or parameters"),
        (toy(domain=(-1, 2)), "ends"),
        (toy(domain=(0, 1)), "ends"),
        (toy(left="v_x = 0", right="v = 0"), "left end"),
        (toy(right="v = 1"), "right end"),
        (toy(parity=[1]), "symmetry"),
        (toy(left="v = 0, v_x = 0", order=4), "order is 2"),
        (document("system")["problem"], "unknowns are v"),
    ],
)
def test_another_problem(wanted, what):
    with pytest.raises(Rejected, match=rf"\[other-problem\].*{what}"):
        same_problem(verify(stored("existence-only")), wanted)


def test_unknowns_and_conditions_may_come_in_any_order():
    existence = edited(document("double"), {"stability": None, "problem.reaction.1": expression("4*v + u*v^2", "uv")})
    theorem = verify(msgpack.packb(edited(existence, {"existence.Z2": "1", "existence.Z2_at_R": "1"})))
    same_problem(theorem, problem({"v": (1, "4*v + u*v^2"), "u": (1, "4*u")}, "v = 0, u = 0", parity=[1, 1]))
    for wanted in (
        problem({"v": (1, "4*v"), "u": (1, "4*u + v*u^2")}, "v = 0, u = 0", parity=[1, 1]),
        problem({"v": (1, "4*v + u*v^2"), "u": (1, "4*u")}, "v = 0, u = 0", parity=[1, -1]),
    ):
        with pytest.raises(Rejected, match="other-problem"):
            same_problem(theorem, wanted)


def test_a_shared_name_must_mean_the_same():
    """Otherwise a value such as v(alpha) would be true in the certificate's names, and false in the referee's."""
    theorem = verify(msgpack.packb(fit(witnesses(problem({"v": (1, "1 - v"), "w": (1, "2 - w")}, "v=1, w=2", a=0)))))
    same_problem(theorem, problem({"v": (1, "1 - v"), "z": (1, "2 - z")}, "v = 1, z = 2", a="1 - 1"))
    for wanted, name in (
        (problem({"u": (1, "1 - u"), "v": (1, "2 - v")}, "u = 1, v = 2"), "v"),
        (problem({"v": (1, "1 - v"), "w": (1, "2 - w")}, "v = 1, w = 2", a=1), "a"),
        (problem({"v": (1, "1 - v"), "a": (1, "2 - a")}, "v = 1, a = 2"), "a"),
        (problem({"v": (1, "1 - v"), "z": (1, "w - z")}, "v = 1, z = 2", w=2), "w"),
    ):
        with pytest.raises(Rejected, match=rf"\[other-problem\].*: {name} means something else"):
            same_problem(theorem, wanted)


def test_a_malformed_problem_is_refused():
    with pytest.raises(Rejected, match="scope"):
        same_problem(verify(stored("heat")), toy("gamma"))


def test_each_condition_needs_a_partner_both_ways():
    forms = Forms(Problem(**document("system")["problem"]), Atoms(exact.unlimited()), ["u", "v"])
    u, v = (forms.of(["var", b, 0]) for b in (0, 1))
    assert same_conditions([u, v], [v, u * 2]) and (6 / (u * 2) * u).terms == {(): 3}
    assert not same_conditions([u, v], [u, u]) and not same_conditions([u, u], [u, v])


def test_the_other_class_is_another_problem():
    with pytest.raises(Rejected, match="symmetry class"):
        same_problem(verify(stored("odd")), document("odd")["problem"] | {"parity": [1]})
