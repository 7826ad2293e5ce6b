"""The names that an expression may use, and what to say about one that it may not."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from steadycert.prover.language.limits import MAX_NAME
from steadycert.prover.language.messages import quoted, suggestion
from steadycert.prover.problem import FUNCTIONS

RESERVED = ("t", "pi", "π", *FUNCTIONS)
GREEK = "αβγδεζηθικλμνξρστυφχψω"
NOT_SMOOTH = ("floor", "ceil", "mod", "round")
SUPPORTED = f"The functions are {', '.join(FUNCTIONS)}."
DERIVATIVES = "Write derivatives as u_t, u_x, u_xx, u'', du/dx or diff(u, 2)."
AT_A_POINT = "Write a value at a point as u(0) or u_x(0)."
T_AS_VARIABLE = 'If t is the variable of the interval, add the line variable = "t".'
UNBOUNDED = (
    "infinity is not supported: every number, and so the interval, must be finite. Truncate an unbounded one, "
    "as in domain = [0, 10], and put its conditions at that end."
)
POINT_SOURCE = "For a point source at c, write the derivative of a step, as in (step(x - c))_x."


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


def name_fault(name: str, variable: str = "") -> str | None:
    """Why `name` cannot name an unknown or a parameter."""
    if name in RESERVED:
        return f"{quoted(name)} is reserved: t is time, and pi and the functions are built in."
    if lookup(name, [variable]):
        return f'{quoted(name)} is reserved for the space variable; variable = "NAME" chooses another.'
    if not name.isidentifier() or not re.fullmatch(r"\w+", name):
        return f"{quoted(name)} is not a name: use letters, digits and underscores, and begin with a letter."
    if len(name) > MAX_NAME:
        return f"{quoted(name)} is too long for a name; the limit is {MAX_NAME} characters."
    return None


def part_name(typed: str) -> str:
    """y[1] and y(1), the parts of a system, are called y1."""
    return re.sub(r"\s*[\[(]\s*(\d+)\s*[\])]$", r"\1", typed)


@dataclass(frozen=True)
class Scope:
    """What the names mean. A name that the file declares hides any notation that is spelled the same."""

    parameters: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ()
    variable: str = "x"
    constants: tuple[str, ...] = ()  # the unknown ones
    signatures: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of the parameters that are functions
    varying: frozenset[str] = frozenset()  # the parameters that hold the variable or an unknown
    families: frozenset[str] = frozenset()  # y, if the unknowns are y[1] and y[2]
    arguments: tuple[str, ...] = ()  # within a function's body

    @cached_property
    def declared(self) -> tuple[str, ...]:
        return (*self.arguments, *self.unknowns, *self.parameters, *self.constants)

    def declares(self, name: str) -> bool:
        return lookup(name, self.declared) is not None

    def is_variable(self, name: str) -> bool:
        return lookup(name, [self.variable]) is not None

    def is_time(self, name: str) -> bool:
        return name == "t" != self.variable

    @cached_property
    def letter(self) -> str:
        """A pattern for one letter of a subscript: the variable, in Greek or in words, or t."""
        twins = [letter for letter in GREEK if self.is_variable(letter)]
        spellings = sorted({self.variable, spelled_out(self.variable), *twins, "t"}, key=len, reverse=True)
        return f"(?:{'|'.join(spellings)})"

    def orders(self, letters: str) -> tuple[int, int] | None:
        """How many derivatives in space and in time a subscript takes. Primes, ∇ and Δ are in space."""
        found = re.findall(f"{self.letter}|.", letters)
        time = sum(map(self.is_time, found))
        space = [2 if one == "Δ" else 1 for one in found if one in "'∇Δ" or self.is_variable(one)]
        return (sum(space), time) if len(space) + time == len(found) else None

    def split_derivative(self, name: str) -> tuple[str, str]:
        """u_xx as ("u", "xx"); any other name with no letters."""
        match = re.fullmatch(rf"(.+)_({self.letter}+)", name)
        return (match[1], match[2]) if match else (name, "")

    def product_hint(self, name: str) -> str:
        """Offers u*u_x for uu_x."""
        known = {*self.declared, self.variable, "pi", *FUNCTIONS}
        for cut in range(1, min(len(name), MAX_NAME)):
            head, tail = name[:cut], name[cut:]
            if head in known and (tail in known or self.split_derivative(tail)[0] in self.unknowns):
                meant = f"{head}({tail})" if head in FUNCTIONS else f"{head}*{tail}"
                return f" Did you mean {quoted(meant)}?"
        return ""

    def undefined(self, name: str, called: bool) -> str:
        folded = name.lower()
        if name == "t":
            return f"`t` is time, and a steady problem cannot depend on it. {T_AS_VARIABLE}"
        if folded in ("inf", "infinity", "infty", "oo"):
            return UNBOUNDED
        if folded in NOT_SMOOTH:
            return f"{quoted(name)} is not analytic, and the proof needs analytic terms. {SUPPORTED}"
        return f"undefined name {quoted(name)}.{self._advice(name, called)}"

    def _advice(self, name: str, called: bool) -> str:
        if name == "e":
            return " Write exp(1) for Euler's number, or give `e` a value under [parameters]."
        if called and name.lower() in ("dirac", "diracdelta", "delta", "δ"):
            return f" {POINT_SOURCE}"
        if called and name in ("eval", "subs"):
            return f" {AT_A_POINT}"
        if name[:-1] in self.families and name[-1] in "ab":
            return f" Write the first part's value at the point 0 as {name[:-1]}[1](0)."
        for unknown in self.unknowns:
            if re.fullmatch(rf"{unknown}{self.letter}+|[dD]\d?{unknown}", name):
                return f" {DERIVATIVES}"
            if re.fullmatch(rf"{unknown}_[xyzrs]+", name):
                return f" There is one space variable, and here it is {self.variable}."
        if near := self.product_hint(name) or suggestion(name, [*self.declared, self.variable, "pi"]):
            return near
        if called:
            return f' {SUPPORTED} Define another under [parameters], as in "{name[:MAX_NAME]}(s)" = "1 + s^2".'
        return (
            f' If it is the space variable, add the line variable = "{name[:MAX_NAME]}". If it is a constant, give it '
            "a value under [parameters], or a first value under [solve_for]; if it is an unknown, add its equation."
        )
