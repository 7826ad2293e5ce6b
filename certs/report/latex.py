"""A theorem environment for pdflatex, in ASCII, that needs only amsmath."""

import re

from steadycert.certs import __version__
from steadycert.certs.entries import Proved
from steadycert.certs.report.formula import GREEK, Atom, Row, width
from steadycert.certs.report.parts import parts_of
from steadycert.certs.report.statement import Display, Paragraph
from steadycert.verifier import BranchTheorem

_SYMBOLS = {letter: f"\\{name} " for name, letter in GREEK.items()} | {
    "ε": r"\varepsilon ",
    "φ": r"\varphi ",
    "−": "-",
    "×": r"\times ",
    "·": r"\cdot ",
    "±": r"\pm ",
    "≤": r"\le ",
    "∫": r"\int ",
    "^": r"\mathbin{\hat{}}",
}

# \@nodocument is \relax once a document has begun, so the file can be both \input and compiled.
TEMPLATE = r"""% Written by steadycert <version> from a verified certificate. Constants are rounded outwards.
% Paste the part between the lines, \input this file, or compile it as it is.
% It needs amsmath and a theorem environment.<title>
\expandafter\ifx\csname @nodocument\endcsname\relax
  \let\steadycertend\relax
\else
  \documentclass{article}
  \usepackage{amsmath,amsthm}
  \newtheorem{theorem}{Theorem}
  \def\steadycertend{\end{document}}
  \begin{document}
\fi
% ------------------------------------------------------------------------
\begin{theorem}
<statement>
\end{theorem}

\noindent <norm>
The proof is computer-assisted: it is the steadycert certificate with the id
\begin{center}\footnotesize\texttt{<id>}\end{center}
% ------------------------------------------------------------------------
\steadycertend
"""


def _spelt(text: str) -> str:
    """Whatever TeX might act on becomes its code point."""
    return re.sub(r"[^A-Za-z0-9 ,.:;=+()/'-]", lambda match: f"[U+{ord(match[0]):04X}]", text)


def _bracket(atom: Atom) -> str:
    side = "l" if atom.kind == "open" else "r"
    if atom.text == "|":
        return rf"\{side}vert "
    return rf"\Big{side}{atom.text}" if atom.tall else atom.text


def _atom(atom: Atom) -> str:
    parts = [_math(part) for part in atom.parts]
    match atom.kind:
        case "word":
            return rf"\mathit{{{atom.text}}}"
        case "verbatim":
            characters = (f"${_SYMBOLS[c]}$" if c in _SYMBOLS else c for c in atom.text)
            return r"\text{\normalfont\ttfamily " + "".join(characters).replace("_", r"\char95 ") + "}"
        case "upright":
            return rf"\mathrm{{{atom.text}}}"
        case "prose":
            return rf"\text{{{atom.text}}}\allowbreak "
        case "function":
            return rf"\operatorname{{{atom.text}}}" if atom.text in ("sqrt", "step") else f"\\{atom.text}"
        case "gap":
            return r"\,"
        case "open" | "close":
            return _bracket(atom)
        case "sub" | "sup":
            return f"{parts[0]}{'_' if atom.kind == 'sub' else '^'}{{{parts[1]}}}"
        case "fraction":
            return rf"\dfrac{{{parts[0]}}}{{{parts[1]}}}"
        case "root":
            return rf"\sqrt{{{parts[0]}}}"
    return _SYMBOLS.get(atom.text, atom.text)


def _math(row: Row) -> str:
    """TeX breaks lines after operators by itself, and must be told that it may within long numbers and products."""
    text, unbroken = "", 0
    for before, atom in zip((None, *row), row, strict=False):
        unbroken = 0 if atom.kind in ("operator", "relation") else unbroken + 1
        if before and (before.kind == atom.kind == "digits" or (before.kind in ("gap", "mark") and unbroken > 10)):
            text += "\\allowbreak\n"
        if before and before.kind == "prose" and atom.kind == "sign":
            text += r"\mathopen{}"  # or the sign is spaced as a subtraction
        text += _atom(atom) + ("\n" if atom.kind == "operator" and len(text.rpartition("\n")[2]) > 80 else "")
    return text.strip()


def _display(display: Display) -> str:
    """Centred inline formulas, because TeX breaks no displayed one."""
    separator = ",\\hskip 2em plus 1em\\relax\n" if display.short else ",\\\\[0.4ex]\n"
    formulas = [f"${_math(row)}$" for row in display.rows]
    if display.short:
        formulas = [
            rf"\mbox{{{text}}}" if width(row) < 50 else text for text, row in zip(formulas, display.rows, strict=True)
        ]
    tall = any(atom.kind == "fraction" for row in display.rows for atom in row)
    opening = "\n\\begin{center}" + ("\\lineskiplimit=4pt \\lineskip=4pt\n" if tall else "\n")
    return opening + separator.join(formulas) + display.end + "\n\\end{center}\n"


def _paragraph(paragraph: Paragraph) -> str:
    pieces = (
        item if isinstance(item, str) else _display(item) if isinstance(item, Display) else f"${_math(item)}$"
        for item in paragraph
    )
    return "".join(pieces).strip()


def latex(theorem: Proved) -> bytes:
    parts = parts_of(theorem)
    separator = "\n\n" if isinstance(theorem, BranchTheorem) else "\n"  # each stretch and event starts a line
    fields = {
        "version": __version__,
        "title": "\n% Unverified title: " + _spelt(theorem.title) if theorem.title else "",
        "statement": separator.join(map(_paragraph, parts.statement)),
        "norm": _paragraph(parts.norm),
        "id": theorem.id,
    }
    return re.sub(r"<(\w+)>", lambda match: fields[match[1]], TEMPLATE).encode("ascii")
