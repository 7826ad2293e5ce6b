"""The names that an expression may use, and what to say about one that it may not."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from steadycert.prover.language.limits import MAX_NAME
from steadycert.prover.language.messages import quoted, suggestion
from steadycert.prover.problem import FUNCTIONS

RESERVED = ("x", "t", "pi", "π", *FUNCTIONS)
RECIPROCALS = {"sec": "cos", "csc": "sin", "sech": "cosh", "csch": "sinh"}
QUOTIENTS = {"cot": ("cos", "sin"), "coth": ("cosh", "sinh")}
CALLABLE = (*FUNCTIONS, *RECIPROCALS, *QUOTIENTS, "ln", "log10")
NOT_SMOOTH = ("abs", "fabs", "sign", "sgn", "min", "max", "heaviside", "floor", "ceil", "mod", "piecewise", "dirac")
SUPPORTED = f"The functions are {', '.join(FUNCTIONS)}."
DERIVATIVES = "Write derivatives as u_t, u_x, u_xx, u'' or diff(u, 2)."
UNBOUNDED = "infinity is not supported: every number, and so the interval, must be finite. Truncate an unbounded one."


def normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name.strip())


def spelled_out(name: str) -> str:
    """`name` with Greek letters in words, so that λ and lambda can be matched."""

    def word(letter: re.Match[str]) -> str:
        text = unicodedata.name(letter[0], letter[0]).split()[-1].lower().replace("lamda", "lambda")
        return text.title() if letter[0].isupper() else text

    return re.sub("[Α-Ωα-ω]", word, name)


def lookup(name: str, names: Collection[str]) -> str | None:
    """`name` itself, or else the one of `names` that is the same in Greek or in words."""
    if name in names:
        return name
    alike = [other for other in names if other.isascii() != name.isascii() and spelled_out(other) == spelled_out(name)]
    return alike[0] if len(alike) == 1 else None


def split_derivative(name: str) -> tuple[str, str]:
    """u_xx as ("u", "xx"); any other name with no letters."""
    match = re.fullmatch(r"(.+)_([xt]+)", name)
    return (match[1], match[2]) if match else (name, "")


def name_fault(name: str) -> str | None:
    """Why `name` cannot name an unknown or a parameter."""
    if name in RESERVED:
        return f"{quoted(name)} is reserved: x is space, t is time, and pi and the functions are built in."
    if not name.isidentifier() or not re.fullmatch(r"\w+", name):
        return f"{quoted(name)} is not a name: use letters, digits and underscores, and begin with a letter."
    if len(name) > MAX_NAME:
        return f"{quoted(name)} is too long for a name; the limit is {MAX_NAME} characters."
    return None


@dataclass(frozen=True)
class Scope:
    parameters: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ()
    at_points: bool = False  # in conditions and values, u(a) is a value at the point a

    def product_hint(self, name: str) -> str:
        """Offers u*u_x for uu_x."""
        known = {*self.parameters, *self.unknowns, "x", "pi", *FUNCTIONS}
        for cut in range(1, min(len(name), MAX_NAME)):
            head, tail = name[:cut], name[cut:]
            if head in known and (tail in known or split_derivative(tail)[0] in self.unknowns):
                meant = f"{head}({tail})" if head in FUNCTIONS else f"{head}*{tail}"
                return f" Did you mean {quoted(meant)}?"
        return ""

    def undefined(self, name: str, called: bool) -> str:
        folded = name.lower()
        if name == "t":
            return "`t` is time, and a steady problem cannot depend on it. The space variable is x."
        if folded in ("inf", "infinity", "infty", "oo"):
            return UNBOUNDED
        if folded in NOT_SMOOTH:
            return f"{quoted(name)} is not analytic, and the proof needs analytic terms. {SUPPORTED}"
        if folded in ("int", "integral", "integrate", "sum", "mean") and called:
            return "nonlocal terms and conditions, such as integrals, are not supported; only values and derivatives."
        undefined = f"undefined name {quoted(name)}."
        if name == "e":
            return f"{undefined} Write exp(1) for Euler's number, or give `e` a value under [parameters]."
        for unknown in self.unknowns:
            if re.fullmatch(rf"{unknown}(x+|t)|d\d?{unknown}(d[xt]\d?)?|[DΔ]\d?{unknown}", name):
                return f"{undefined} {DERIVATIVES}"
            if re.fullmatch(rf"{unknown}_[xyzrs]+", name):
                return f"{undefined} There is one space variable, and it is called x."
        if called and len(name) > 1 and not self.product_hint(name):
            near = suggestion(name, [*self.parameters, *self.unknowns])
            return f"{undefined}{near} {SUPPORTED}"
        near = self.product_hint(name) or suggestion(name, [*self.parameters, *self.unknowns, "x", "pi"])
        return undefined + (near or " Give it a value under [parameters].")
