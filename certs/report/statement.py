"""The words and formulas of a theorem, once for LaTeX, HTML and Jupyter."""

from dataclasses import dataclass, replace

from steadycert.certs.report.formula import EQUALS, GAP, Expr, Formulas, Row, bracket, number, one, script
from steadycert.verifier import Theorem
from steadycert.verifier.certificate import Problem
from steadycert.verifier.printing import NIL, ONE, show
from steadycert.verifier.theorem import Eigenvalue


@dataclass(frozen=True)
class Display:
    """Formulas on lines of their own, or side by side if they are `short`."""

    rows: list[Row]
    short: bool = False
    end: str = ""  # punctuation


Paragraph = list[str | Row | Display]  # the strings are our own words, never a certificate's

AT_MOST = one("relation", "≤")


def _right_side(problem: Problem, a: int) -> Expr:
    factor, highest, reaction = problem.diffusion[a], ["var", a, problem.order], problem.reaction[a]
    leading = highest if factor == ONE else ["neg", highest] if factor == ["neg", ONE] else ["mul", factor, highest]
    return leading if reaction == NIL else ["add", leading, reaction]


def _problem(theorem: Theorem, formulas: Formulas) -> Paragraph:
    problem = theorem.problem
    count = len(problem.unknowns)
    left, right = map(formulas.expression, problem.domain)
    equations = [formulas.unknown(a, "t") + EQUALS + formulas.expression(_right_side(problem, a)) for a in range(count)]
    conditions = [
        formulas.expression(first, end) + EQUALS + formulas.expression(second, end)
        for end, pairs in zip(problem.domain, (problem.left, problem.right), strict=True)
        for first, second in pairs
    ]
    interval = bracket(left + one("mark", ",") + right, "[]")
    words: Paragraph = ["On the interval ", interval, f", consider the {'system' if count > 1 else 'equation'}"]
    words += [Display(equations), "with the boundary conditions", Display(conditions, short=True)]
    if problem.parameters:
        values = [formulas.symbols[name] + EQUALS + formulas.expression(e) for name, e in problem.parameters]
        words += [f"and the parameter{'s' * (len(values) > 1)}", Display(values, short=True)]
    if theorem.symmetry:
        words.append("in the class of functions for which ")
        for index, parity in enumerate(theorem.symmetry.values()):
            words += ["" if not index else " and " if index == count - 1 else ", ", formulas.unknown(index)]
            words.append(f" is {parity}")
        words.append(" about the midpoint. ")
    elif isinstance(words[-1], Display):
        words[-1] = replace(words[-1], end=".")
    return words


def _existence(theorem: Theorem, formulas: Formulas, within: str) -> Paragraph:
    names = theorem.problem.unknowns
    words: Paragraph = ["There is a steady state within ", number(theorem.radius)]
    words += [f" of the approximate solution in the certificate, and no other{within} within "]
    words += [number(theorem.uniqueness_radius), "."]
    bounds = {}
    for claim in theorem.value_claims:
        key = show(["var", claim.unknown, claim.order], names, f"({show(claim.point, [])})")
        mid, radius = theorem.values[key]
        value = formulas.unknown(claim.unknown, "x" * claim.order) + formulas.argument(claim.point)
        if mid != "0":
            value += one("operator", "+" if mid[0] == "-" else "−") + number(mid.removeprefix("-"))
        bounds[key] = bracket(value, "||") + AT_MOST + number(radius)
    return words + ([" It satisfies", Display(list(bounds.values()), end=".")] if bounds else [])


def _centre(disk: Eigenvalue) -> Row:
    if disk.im == "0":
        return number(disk.re)
    imaginary = number(disk.im.removeprefix("-")) + GAP + one("upright", "i")
    return number(disk.re) + one("operator", "−" if disk.im[0] == "-" else "+") + imaginary


def _stability(theorem: Theorem, within: str) -> Paragraph:
    if theorem.morse_index is None or theorem.gap is None:
        return ["Nothing is claimed about its stability."]
    verdict = "unstable" if theorem.morse_index else "stable"
    words: Paragraph = [f"Its Morse index{within} is {theorem.morse_index}: it is linearly {verdict}"]
    words.append(" to perturbations in this class, and nothing is claimed about others. " if within else ". ")
    if not theorem.eigenvalues:
        return [*words, f"Every eigenvalue of its linearisation{within} has real part below ", number(theorem.gap), "."]
    disks = [
        one("prose", f"{disk.count} eigenvalue{'s' * (disk.count > 1)} within ")
        + number(disk.radius)
        + one("prose", " of ")
        + _centre(disk)
        for disk in theorem.eigenvalues
    ]
    words += [f"Counted with algebraic multiplicity, its linearisation{within} has exactly", Display(disks, end=",")]
    return [*words, f"and every other eigenvalue{within} has real part below ", number(theorem.gap), "."]


def statement(theorem: Theorem) -> list[Paragraph]:
    problem = theorem.problem
    formulas = Formulas(problem.unknowns, [name for name, _ in problem.parameters], problem.order)
    within = " in this class" if theorem.symmetry else ""
    return [_problem(theorem, formulas) + _existence(theorem, formulas, within), _stability(theorem, within)]


def norm(theorem: Theorem) -> Paragraph:
    """The definition of the distance in the statement."""
    c, w, k = (one("letter", letter) for letter in "cwk")
    order = str(theorem.problem.order)
    split = c + one("operator", "+") + script("sup", one("letter", "J"), number(order)) + GAP + w
    weight = () if theorem.nu == "1" else GAP + script("sup", bracket(number(theorem.nu)), k)
    moduli = bracket(script("sub", c, k), "||") + one("operator", "+") + bracket(script("sub", w, k), "||")
    return [
        "Distances are in the following norm. Map the interval to ",
        bracket(number("-1") + one("mark", ",") + number("1"), "[]"),
        " and write each unknown as ", split, ", where ", one("letter", "J"),
        " is the antiderivative with no constant Chebyshev term and ", c,
        f" is a polynomial of degree below {order}. The norm is the sum of ",
        bracket(moduli) + weight if weight else moduli,
        " over all unknowns and all Chebyshev coefficients. It is at least the maximum of each unknown's modulus.",
    ]  # fmt: skip
