"""Error messages that point into the user's text, and echo it safely on a terminal."""

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from steadycert.prover.errors import ProblemError

CONTEXT = 60  # characters shown on each side of the place


def printable(text: str) -> str:
    """`text` on one line, with control and direction characters as visible escapes."""
    return "".join(c if c.isprintable() else " " if c in "\t\n\r\xa0" else ascii(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    text = "a huge number" if isinstance(value, int) and value.bit_length() > 1000 else str(value)
    return f"`{printable(text[:CONTEXT])}{'...' if len(text) > CONTEXT else ''}`"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, with a space before it; empty if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word[:CONTEXT].casefold(), folded, n=1)
    return f" Did you mean {quoted(folded[nearest[0]])}?" if nearest else ""


def not_among(word: object, what: str, choices: Iterable[str]) -> ProblemError:
    choices = list(choices)
    listing = f"The choices are {printable(', '.join(choices))}." if choices else "There are none."
    return ProblemError(f"{quoted(word)} is not {what}.{suggestion(str(word), choices)} {listing}")


def _columns(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


@dataclass(frozen=True)
class Place:
    """The characters `start` to `end` of `text`, which the user knows as `label`."""

    label: str
    text: str
    start: int
    end: int

    @property
    def excerpt(self) -> str:
        return self.text[self.start : self.end]

    def to(self, other: "Place") -> "Place":
        if other.text is not self.text:
            return self
        return replace(self, start=min(self.start, other.start), end=max(self.end, other.end))

    def error(self, message: str) -> ProblemError:
        end = min(self.end, self.start + CONTEXT)
        before = ("..." if self.start > CONTEXT else "") + self.text[max(0, self.start - CONTEXT) : self.start]
        after = self.text[end : end + CONTEXT] + ("..." if len(self.text) > end + CONTEXT else "")
        before, marked, after = map(printable, (before, self.text[self.start : end], after))
        carets = " " * _columns(before) + "^" * max(1, _columns(marked))
        return ProblemError(f"{printable(self.label)}: {message}\n    {before}{marked}{after}\n    {carets}")
