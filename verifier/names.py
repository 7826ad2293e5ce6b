"""How a referee, who has a problem file in mind, would read the names of a certificate."""

import re
import unicodedata

from .certificate import Problem


def spelt_out(name: str) -> str:
    """With Greek letters in words: λ_1 is lambda_1, and Γ is Gamma. All names are in NFKC, so ϑ is θ already."""

    def word(letter: re.Match[str]) -> str:
        text = unicodedata.name(letter[0], letter[0]).split()[-1].lower().replace("lamda", "lambda")
        return text.title() if letter[0].isupper() else text

    return re.sub("[Α-Ωα-ω]", word, name)


class Names:
    """The names of the referee's problem, under each spelling that the problem language accepts for them."""

    def __init__(self, unknowns: list[str], parameters: list[str]) -> None:
        self.unknowns, self.parameters = unknowns, set(parameters)
        self.spellings: dict[tuple[str, str], list[str]] = {}
        for name in (*unknowns, *parameters):
            for key in self.keys(name, name in unknowns):
                self.spellings.setdefault(key, []).append(name)

    @classmethod
    def of(cls, problem: Problem) -> "Names":
        return cls(problem.unknowns, [name for name, _ in problem.parameters])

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
        derivative = re.fullmatch("[xt]+", suffix) and set(self.meant(stem)) & set(self.unknowns)
        glued = name[1:2].isalpha() and not name[0].isascii()
        return bool(derivative or glued and (name[0] == "π" or self.parameters.intersection(self.meant(name[0]))))
