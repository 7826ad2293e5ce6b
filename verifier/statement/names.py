"""How a referee, who has a problem file in mind, would read the names of a certificate."""

import re
import unicodedata

from .records import Problem
from .syntax import FUNCTIONS, OPERATORS

# A referee takes these for the usual functions, in whichever case they are written.
USUAL_FUNCTIONS = {
    *FUNCTIONS,
    *OPERATORS,
    *("abs", "sign", "heaviside", "unitstep", "ln", "log10", "log2", "log1p", "expm1", "asinh"),
    *("sec", "csc", "cot", "sech", "csch", "coth", "dx", "dxx", "dt", "diff", "laplace"),
}


def spelt_out(name: str) -> str:
    """With Greek letters in words: λ_1 is lambda_1, and Γ is Gamma. All names are in NFKC, so ϑ is θ already."""

    def word(letter: re.Match[str]) -> str:
        text = unicodedata.name(letter[0], letter[0]).split()[-1].lower().replace("lamda", "lambda")
        return text.title() if letter[0].isupper() else text

    return re.sub("[Α-Ωα-ω]", word, name)


class Names:
    """The names of the referee's problem, under each spelling that the problem language accepts for them."""

    def __init__(self, unknowns: list[str], parameters: list[str], variable: str = "x") -> None:
        """Unknown constants and the variable count as parameters."""
        self.unknowns = unknowns
        self.parameters = set(parameters)
        self.variable = variable
        self.spellings: dict[tuple[str, str], list[str]] = {}
        for name in (*unknowns, *parameters):
            for key in self.keys(name, name in unknowns):
                self.spellings.setdefault(key, []).append(name)

    @classmethod
    def of(cls, problem: Problem) -> "Names":
        others = [problem.variable, *problem.constants, *(parameter.name for parameter in problem.parameters)]
        return cls([unknown.name for unknown in problem.unknowns], others, problem.variable)

    @staticmethod
    def keys(name: str, unknown: bool) -> list[tuple[str, str]]:
        """The closest likeness first. Parameters of one letter, such as L and l, differ by their case."""
        caseless = [("caseless", name.casefold())] if unknown or len(name) > 1 else []
        return [("exact", name), ("spelt out", spelt_out(name)), *caseless]

    def meant(self, name: str, unknown: bool = False) -> list[str]:
        """Those that the certificate's parameter, or unknown, `name` would be taken for."""
        return next((self.spellings[key] for key in self.keys(name, unknown) if key in self.spellings), [])

    def reads_as_formula(self, name: str) -> bool:
        """Whether a name that is none of these reads as a derivative, like u_x, or as a product, like πL."""
        stem, _, suffix = name.rpartition("_")
        is_suffix = re.fullmatch(f"({re.escape(self.variable)}|t)+", suffix)
        if is_suffix and not set(self.meant(stem)).isdisjoint(self.unknowns):
            return True
        first, is_glued = name[0], name[1:2].isalpha() and not name[0].isascii()
        return is_glued and (first == "π" or not self.parameters.isdisjoint(self.meant(first)))
