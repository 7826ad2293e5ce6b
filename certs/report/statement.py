"""The words and formulas of a theorem, once for LaTeX, HTML and Jupyter."""

from dataclasses import dataclass, replace

from steadycert.certs.entries import Proved
from steadycert.certs.report.formula import EQUALS, GAP, Formulas, Row, bracket, commas, number, one, script
from steadycert.verifier import BranchTheorem, Theorem, wording
from steadycert.verifier.statement.printing import centre_conditions
from steadycert.verifier.theorem import Eigenvalue


@dataclass(frozen=True)
class Display:
    """Formulas on lines of their own, or side by side if they are `short`."""

    rows: list[Row]
    short: bool = False
    end: str = ""  # punctuation


Paragraph = list[str | Row | Display]  # the strings are our own words, never a certificate's

AT_MOST = one("relation", "≤")


def sentences(own: list[str]) -> str:
    return "".join(f"{sentence} " for sentence in own)


def problem_words(theorem: Proved, formulas: Formulas) -> Paragraph:
    problem = theorem.problem
    count = len(problem.unknowns)
    interval = bracket(commas(map(formulas.expression, problem.domain)), "[]")
    words: Paragraph = ["On the interval "] if problem.variable == "x" else ["For ", formulas.variable, " in "]
    words += [interval, f", consider the {'system' if count > 1 else 'equation'}"]
    words.append(Display([formulas.sides(sides) for sides in problem.equations]))

    def add(lead: str, noun: str, rows: list[Row]) -> None:
        if rows:
            words.extend([f"{lead} the {noun}{'s' * (len(rows) > 1)}", Display(rows, short=True)])

    add("with", "boundary condition", [*map(formulas.sides, centre_conditions(problem) + problem.conditions)])
    add("and", "unknown constant", [formulas.symbols[name] for name in problem.constants])
    add("and", "constraint", [*map(formulas.sides, problem.constraints)])
    for point in problem.points:
        if point.continuous is not None:
            words += ["and a jump at ", formulas.variable + EQUALS + formulas.expression(point.place)]
            words += [", where these are continuous:", Display([*map(formulas.expression, point.continuous)], True)]
    varying = theorem.parameter if isinstance(theorem, BranchTheorem) else None
    add("and", "parameter", [formulas.definition(own) for own in problem.parameters if own.name != varying])

    if theorem.symmetry:
        words.append("in the class of functions for which ")
        for index, (name, parity) in enumerate(theorem.symmetry.items()):
            words += ["" if not index else " and " if index == count - 1 else ", ", formulas.symbols[name]]
            words.append(f" is {parity}")
        words.append(" about the midpoint. ")
    elif isinstance(words[-1], Display):
        words[-1] = replace(words[-1], end=".")
    remarks = [wording.AT_JUMPS] if theorem.statement.jumps else []
    return [*words, sentences(remarks + wording.time_sentences(theorem))]


def _existence(theorem: Theorem, formulas: Formulas) -> Paragraph:
    within = " in this class" if theorem.symmetry else ""
    words: Paragraph = [f"There is a {wording.solution_noun(theorem)} within ", number(theorem.radius)]
    words += [f" of the approximate solution in the certificate, and no other{within} within "]
    words += [number(theorem.uniqueness_radius), "."]
    bounds = []
    for key, (mid, radius) in theorem.values.items():
        value = formulas.value(theorem.requests[key])
        if mid != "0":
            value += one("operator", "+" if mid[0] == "-" else "−") + number(mid.removeprefix("-"))
        bounds.append(bracket(value, "||") + AT_MOST + number(radius))
    return words + ([" It satisfies", Display(bounds, end=".")] if bounds else [])


def _disk(disk: Eigenvalue) -> Row:
    counted = wording.plural(disk.count, "eigenvalue")
    if disk.is_zero:
        return one("prose", f"{counted} equal to ") + number("0")
    row = one("prose", f"{counted} within ") + number(disk.radius) + one("prose", " of ") + number(disk.re)
    if disk.im == "0":
        return row
    imaginary = number(disk.im.removeprefix("-")) + GAP + one("upright", "i")
    return row + one("operator", "−" if disk.im[0] == "-" else "+") + imaginary


def _stability(theorem: Theorem) -> Paragraph:
    words: Paragraph = [sentences(wording.index_sentences(theorem) + wording.coverage_sentences(theorem))]
    if theorem.gap is None:
        return words
    within = wording.spectral_scope(theorem)
    if not theorem.eigenvalues:
        return [*words, f"Every eigenvalue of its linearisation{within} has real part below ", number(theorem.gap), "."]
    disks = Display([_disk(disk) for disk in theorem.eigenvalues], end=",")
    words += [f"Counted with algebraic multiplicity, its linearisation{within} has exactly", disks]
    return [*words, f"and every other eigenvalue{within} has real part below ", number(theorem.gap), "."]


def statement(theorem: Theorem) -> list[Paragraph]:
    formulas = Formulas(theorem.printer)
    return [problem_words(theorem, formulas) + _existence(theorem, formulas), _stability(theorem)]


def norm(theorem: Proved) -> Paragraph:
    """The definition of the distance in the statement."""
    c, w, k, n = (one("letter", letter) for letter in "cwkn")
    order, *other_orders = {unknown.order for unknown in theorem.problem.unknowns}
    is_uniform = not other_orders and not theorem.problem.integrals
    power = number(str(order)) if is_uniform else n
    split = c + one("operator", "+") + script("sup", one("letter", "J"), power) + GAP + w
    weight = () if theorem.nu == "1" else GAP + script("sup", bracket(number(theorem.nu)), k)
    moduli = bracket(script("sub", c, k), "||") + one("operator", "+") + bracket(script("sub", w, k), "||")
    degree: Paragraph = [str(order)] if is_uniform else [n, ", the unknown's order"]
    return [
        "Distances are in the following norm. Map the interval to ",
        bracket(commas([number("-1"), number("1")]), "[]"),
        " and write each unknown as ", split, ", where ", one("letter", "J"),
        " is the antiderivative with no constant Chebyshev term and ", c,
        " is a polynomial of degree below ", *degree, ". The norm is the sum of ",
        bracket(moduli) + weight if weight else moduli,
        " over all unknowns and all Chebyshev coefficients. " + " ".join(wording.norm_sentences(theorem)),
    ]  # fmt: skip
