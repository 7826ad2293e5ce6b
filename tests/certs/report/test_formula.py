"""A formula, read as a mathematician reads it, must mean its tree."""

import cmath

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from steadycert.certs.report import formula
from steadycert.certs.report.formula import Formulas
from steadycert.certs.report.latex import _math as tex
from steadycert.certs.report.mathml import math as mathml
from tests.verifier.statement.notation import lowered, problem
from tests.verifier.statement.test_printing import RICH

PLAIN = Formulas(lowered(problem(parameters={"a": "1"})).printer)
VALUES = {"x": 0.7, "a": 1.3, "u": 0.4, "π": cmath.pi}
LEAVES = st.sampled_from([["x"], ["pi"], ["param", "a"], ["var", 0, 0], ["num", "2"], ["num", "1.5"], ["num", "3e-1"]])
TREES = st.recursive(
    LEAVES,
    lambda tree: st.one_of(
        st.tuples(st.just("neg"), tree),
        st.tuples(st.sampled_from(["add", "mul", "div"]), tree, tree),
        st.tuples(st.sampled_from(["add", "mul"]), tree, tree, tree),
        st.tuples(st.just("pow"), tree, st.one_of(tree, st.just(["num", "2"]))),
        st.tuples(st.just("call"), st.sampled_from(["sin", "sqrt"]), tree),
    ),
    max_leaves=10,
)


def power(base, exponent):
    assume(exponent == 2 or base > 0)
    return base**exponent


def value(tree):
    kind, *parts = tree
    if kind in ("x", "pi", "param", "var", "num"):
        return float(parts[0]) if kind == "num" else VALUES[{"x": "x", "pi": "π", "param": "a", "var": "u"}[kind]]
    if kind == "call":
        return cmath.sin(value(parts[1])).real if parts[0] == "sin" else power(value(parts[1]), 0.5)
    first, *rest = map(value, parts)
    if kind == "pow":
        return power(first, rest[0])
    for other in rest:
        first = first + other if kind == "add" else first * other if kind == "mul" else first / other
    return -first if kind == "neg" else first


def as_python(row):

    text = ""
    for atom in row:
        parts = [as_python(part) for part in atom.parts]
        if atom.kind == "sup":
            text += f"{parts[0]}**({parts[1]})"
        elif atom.kind == "fraction":
            text += f"(({parts[0]})/({parts[1]}))"
        elif atom.kind == "root":
            text += f"sqrt({parts[0]})"
        else:
            text += {"−": "-", "×": "*", "·": "*", "^": "**", "": "*"}.get(atom.text, atom.text)
    return text


def has_factor_after_slash(row):
    """a/b c reads as a/(b c) to some and as (a/b) c to others."""
    divided = [False]
    for atom in row:
        while atom.kind in ("sub", "sup"):
            if has_factor_after_slash(atom.parts[1]):
                return True
            atom = atom.parts[0][0]
        if any(map(has_factor_after_slash, atom.parts)) or (divided[-1] and atom.text in "·×/" and not atom.parts):
            return True
        if atom.kind in ("open", "close"):
            divided = [*divided, False] if atom.kind == "open" else divided[:-1]
        elif atom.text in ("/", "+", "−"):
            divided[-1] = atom.text == "/"
    return False


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(TREES, st.sampled_from([2, formula.WIDEST_UNBROKEN]))
def test_formula_means_its_tree(tree, widest):
    try:
        expected = value(tree)
    except (ZeroDivisionError, OverflowError):
        assume(False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formula, "WIDEST_UNBROKEN", widest)
        row = PLAIN.expression(tree)
    read = eval(as_python(row), {"sin": cmath.sin, "sqrt": cmath.sqrt, **VALUES})
    assert read == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert not has_factor_after_slash(row)


def test_different_names_never_look_alike():
    unknowns = ["alpha", "u"]
    parameters = ["α_x", "α_t", "k1", "k_1", "beta", "β", "β_a_b", "beta_a_b", "Ж", "Ф", "pi_", "_u", "Gamma", "ab"]
    posed = problem("0 = 0; 0 = 0", "0 = 0;" * 4, dict.fromkeys(unknowns, 2), parameters=dict.fromkeys(parameters, "1"))
    formulas = Formulas(lowered(posed).printer)
    derivatives = [e for b in (0, 1) for e in (["dt", ["var", b, 0]], ["var", b, 1], ["var", b, 2])]
    rows = [*formulas.symbols.values(), *map(formulas.expression, derivatives)]
    for notation in (tex, mathml):
        assert len(set(map(notation, rows))) == len(rows)
    assert "U+0416" in mathml(formulas.symbols["Ж"])
    assert tex(formulas.symbols["Gamma"]) == r"\Gamma"


def test_the_whole_class_is_typeset():
    formulas = Formulas(lowered(RICH).printer)
    posed = formulas.problem
    rows = [formulas.sides(sides) for sides in posed.equations + posed.conditions + posed.constraints]
    rows += [formulas.definition(parameter) for parameter in posed.parameters[1:]]
    assert ["".join(tex(row).replace(r"\allowbreak", "").replace(r"\,", "").split()) for row in rows] == [
        r"u_{t}=(ku_{r})_{r}+\dfrac{cg(u)}{\int\exp(-u)\mathrm{d}r}",
        r"k(-1)u_{r}(-1)=2Lg(u(2L))",
        r"[\operatorname{step}(r-(L-1))u+f(u)]_{r=L-1}=0",
        r"(ku)_{r}(2L)=1",
        r"k=1+\operatorname{step}(L-1-r)",
        r"g(r)=r^{2}",
        r"f(s_{1})=s_{1}r",
    ]


def test_a_variable_of_several_letters_is_one_symbol():
    posed = problem("u_t = u_etaeta", variable="eta", parameters={"u_ηη": "1"})
    formulas = Formulas(lowered(posed).printer)
    second = tex(formulas.expression(["var", 0, 2]))
    assert second == r"u_{\eta \eta}" and tex(formulas.symbols["u_ηη"]).startswith(r"\text")
