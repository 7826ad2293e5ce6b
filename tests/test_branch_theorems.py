"""Whole branches with known events, and proofs of single points on them, which must agree."""

import random
import tomllib
from decimal import Decimal
from itertools import zip_longest

import pytest
from flint import arb, ctx

import steadycert
from tests.samples import KS_1, KS_100, ROOT, result

pytestmark = pytest.mark.slow

KS_ARC = ROOT / "certificates" / "ks-arc.cert"
PI = arb("3.14159265358979323846264338327950288 +/- 1e-35")


def example(name, **changes):
    return tomllib.loads((ROOT / "examples" / f"{name}.toml").read_text()) | changes


def proved(folder, problem, parameter, low, high, switch=False, **options):
    branch = steadycert.branch(problem, folder, parameter=parameter, range=(low, high), switch=switch, **options)
    assert branch.gaps == []
    for arc in branch.arcs:
        assert arc.limits.factor == 1 and {end.mid for end in arc.ends} <= {Decimal(low), Decimal(high)}
        check_a_point(problem, arc, **options)
    return branch.arcs


def check_a_point(problem, arc, **options):
    values = [float(ball.mid) for ball in (*arc.ends, *(event.parameter for event in arc.events))]
    value = f"{random.Random(len(arc.events)).uniform(min(values), max(values)):.6g}"
    states = arc.solutions_at(value)
    assert states
    for state in states:
        point = steadycert.prove(problem, parameters={arc.parameter: value}, guess=state, quiet=True, **options)
        assert point.morse_index == state.morse_index
        for unknown in arc.unknowns:
            ball = state.evaluate("0.3", 0, unknown)
            assert ball.overlaps(point.evaluate("0.3", 0, unknown)) and ball.rad() < 1e-8


def check_events(arc, *expected):
    assert [event.kind for event in arc.events] == [kind for kind, _ in expected]
    for (_, (mid, radius)), (_, value) in zip(arc.events, expected, strict=True):
        assert radius <= Decimal("1e-10") and arb(f"{mid} +/- {radius}").overlaps(arb(value))


def test_bratu(tmp_path):
    (arc,) = proved(tmp_path, example("bratu"), "lambda", "0.5", 4)
    check_events(arc, ("fold", "3.513830719125161206 +/- 1e-18"))
    assert sorted(arc.morse_indices) == [0, 1]


def test_gelfand_in_a_disk(tmp_path):
    problem = example("gelfand-disk", equation="u_t = u_rr + u_r/r + lambda*exp(u)", parameters={"lambda": 1})
    (arc,) = proved(tmp_path, problem, "lambda", "0.5", 3)
    check_events(arc, ("fold", 2))


def test_brusselator(tmp_path):
    (arc,) = proved(tmp_path, example("brusselator"), "L", "0.3", "1.3")
    with ctx.workprec(120):
        check_events(arc, *(("Hopf", k * PI * (arb(12) / 450).sqrt()) for k in (1, 2)))
    assert arc.morse_indices == [0, 2, 4]


def test_chafee_infante(tmp_path):
    zero, *others = proved(tmp_path, example("chafee-infante"), "lambda", 0, 20, switch=True)
    check_events(zero, *(("branch point", k * k) for k in (1, 2, 3, 4)))
    for k, arc in zip((1, 2, 3, 4), others, strict=True):
        check_events(arc, ("branch point", k * k))
        assert arc.morse_indices == [k - 1] * 2 and "exact branch u = 0" in arc.to_json()["events"][0]["proved"]


def test_cross_diffusion(tmp_path):
    (arc,) = proved(tmp_path, example("cross-diffusion"), "d", "0.02", "0.03")
    assert arc.morse_indices == [0]


def test_an_index_outside_the_class(tmp_path):
    problem = {
        "domain": [0, 1],
        "equation": "u_t = u_xx + lambda*(u - u^3)",
        "boundary": "neumann",
        "symmetry": "odd",
        "parameters": {"lambda": 20},
        "guess": {"u": "cos(pi*x)"},
    }
    (arc,) = proved(tmp_path, problem, "lambda", 12, 40, perturbations="all")
    assert (arc.morse_indices, arc.perturbations) == ([1], "all")


def test_the_shipped_arc_joins_the_papers_two_states():
    arc = steadycert.verify(KS_ARC, problem=example("ks-100"), jobs=2)
    with ctx.workprec(120):
        first, second, third = (("branch point", (k * PI) ** 2 / 4) for k in (1, 3, 5))
        folds = [("fold", f"{value} +/- 1e-5") for value in (23.48898, 21.24367)]
        check_events(arc, first, folds[0], second, folds[1], ("Hopf", "58.74412 +/- 1e-5"), third)
    assert arc.morse_indices == [1, 0, 1, 2, 1, 3, 2] and arc.ends == ((1, 0), (100, 0))
    check_a_point(example("ks-100"), arc)
    for value, point in ((1, result(KS_1)), (100, result(KS_100))):
        (state,) = arc.solutions_at(value)
        # With v = c + J^4 w and ||J|| <= 1, the norm ||c|| + ||w|| is at most ||v|| + 2 ||w||.
        v, w = ((state._state.derivative("v", i), point._theorem.derivative("v", i)) for i in (0, 4))
        assert point.nu == arc.nu == 1 and distance(*v) + 2 * distance(*w) < arb(str(point.uniqueness_radius))


def distance(first, second):
    pairs = zip_longest(first.coefficients(), second.coefficients(), fillvalue=0)
    return sum(abs(a - b) for a, b in pairs) + first.radius + second.radius
