"""A bundle's CITATION.cff, in the Citation File Format 1.2.0."""

import json
from collections.abc import Sequence

from steadycert.certs import __version__
from steadycert.certs.errors import RequestError

METHOD = (
    "Constructive existence proofs and stability of stationary solutions to parabolic PDEs using Gegenbauer polynomials"
)
METHOD_AUTHORS = ("Breden, Maxime", "Cadiot, Matthieu", "Zurek, Antoine")


def tidy(text: str, what: str) -> str:
    """`text` on one line. Raises RequestError if it is empty or has control characters."""
    line = " ".join(text.split())
    if not line or not line.isprintable():
        raise RequestError(f"{what} must be printable text, not {text!a}")
    return line


def _quoted(text: str) -> str:
    """On printable text, a JSON string is a YAML string."""
    return json.dumps(text, ensure_ascii=False)


def _authors(names: Sequence[str], indent: str) -> list[str]:
    """ "Family, Given" is a person. Any other name stays whole, since no rule splits all names correctly."""
    entries = []
    for name in names:
        parts = [part.strip() for part in name.split(",")]
        if len(parts) == 2 and all(parts):
            entries.append(f"family-names: {_quoted(parts[0])}\n{indent}    given-names: {_quoted(parts[1])}")
        else:
            entries.append(f"name: {_quoted(name)}")
    return [f"{indent}authors:", *(f"{indent}  - {entry}" for entry in dict.fromkeys(entries))]


def citation(title: str, authors: Sequence[str]) -> str:
    """`title` and `authors` have been through `tidy`."""
    lines = [
        "cff-version: 1.2.0",
        'message: "If you use these proofs, please cite them as below."',
        "type: dataset",
        f"title: {_quoted(title)}",
        *_authors(authors or ["anonymous"], ""),
        "references:",
        "  - type: software",
        "    title: steadycert",
        f"    version: {_quoted(__version__)}",
        *_authors(["The steadycert developers"], "    "),
        "  - type: article",
        f"    title: {_quoted(METHOD)}",
        *_authors(METHOD_AUTHORS, "    "),
    ]
    return "\n".join(lines) + "\n"
