"""The two ways in which proving ends without a theorem."""

from typing import Any


class ProblemError(ValueError):
    """The problem or an option is malformed or unsupported. The message points at the cause."""


class Inconclusive(RuntimeError):
    """No proof was found. This says nothing about whether the statement is true."""

    result: Any = None  # set by `steadycert.prove` when existence alone was proved

    def __init__(self, stage: str, reason: str, advice: str) -> None:
        super().__init__(stage, reason, advice)
        self.stage, self.reason, self.advice = stage, reason, advice

    def __str__(self) -> str:
        return f"no proof found in the {self.stage} stage: {self.reason}. Try: {self.advice}."


def undecided_index(count: int) -> Inconclusive:
    subject = "an eigenvalue lies" if count == 1 else f"{count} eigenvalues lie"
    reason = f"{subject} on the imaginary axis, or too near it to tell the side, so the Morse index is only bounded"
    return Inconclusive("stability", reason, "a parameter further from the bifurcation, or more --digits")
