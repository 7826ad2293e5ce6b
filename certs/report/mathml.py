"""Formulas and paragraphs as HTML with MathML, which browsers typeset with no script and no download."""

from html import escape

from steadycert.certs.report.formula import Atom, Row, one, width
from steadycert.certs.report.statement import Display, Paragraph

_ELEMENTS = {"sub": "msub", "sup": "msup", "fraction": "mfrac", "root": "msqrt"}
_TIGHT = 'lspace="0" rspace="0"'
_CENTRED = "display:block;text-align:center;margin:0.5em 0;line-height:2;overflow:auto hidden"
PIECE_WIDTH = 24  # characters


def _atom(atom: Atom) -> str:
    text = escape(atom.text)
    match atom.kind:
        case "letter":
            return (
                f'<mi mathvariant="normal">{text}</mi>'
                if atom.text.isupper() and not text.isascii()
                else f"<mi>{text}</mi>"
            )
        case "word":
            return "<mrow>" + "".join(f"<mn>{c}</mn>" if c.isdigit() else f"<mi>{c}</mi>" for c in text) + "</mrow>"
        case "verbatim":
            return f'<mtext style="font-family:monospace">{text}</mtext>'
        case "upright" | "function":
            return f'<mi mathvariant="normal">{text}</mi>'
        case "prose":
            return f"<mtext>{text.replace(' ', '&#160;')}</mtext>"
        case "digits":
            return f"<mn>{text}</mn>"
        case "gap":
            return '<mspace width="0.17em"></mspace>'
        case "operator" | "relation":
            return f'<mo form="infix">{text}</mo>'
        case "mark" if text == ",":
            return '<mo lspace="0" rspace="0.17em">,</mo>'
        case "open" | "close" if atom.tall:
            return f'<mo stretchy="true" symmetric="true" minsize="1.8em" maxsize="1.8em" {_TIGHT}>{text}</mo>'
        case "sign" | "mark" | "open" | "close":
            return f'<mo stretchy="false" {_TIGHT}>{text}</mo>'
    element = _ELEMENTS[atom.kind]
    return f"<{element}>{''.join(map(_row, atom.parts))}</{element}>"


def _row(row: Row) -> str:
    return f"<mrow>{''.join(map(_atom, row))}</mrow>"


def math(row: Row) -> str:
    """In pieces, because browsers break lines between <math> elements and never inside one."""
    pieces: list[Row] = [()]
    for atom in row:
        last = pieces[-1][-1].kind if pieces[-1] else None
        breakable = last in ("operator", "relation", "gap", "prose", "mark") or last == atom.kind == "digits"
        if breakable and width((*pieces[-1], atom)) > PIECE_WIDTH:
            pieces.append(())
        pieces[-1] += (atom,)
    return "".join(f'<math displaystyle="true" style="padding:0.15em 0">{_row(piece)}</math>' for piece in pieces)


def _display(display: Display) -> str:
    style = "display:inline-block;margin:0 0.8em" if display.short else "display:block"
    ends = [","] * (len(display.rows) - 1) + [display.end]
    lines = "".join(
        f'<span style="{style}">{math(row + one("mark", end) if end else row)}</span>\n'
        for row, end in zip(display.rows, ends, strict=True)
    )
    return f'<span style="{_CENTRED}">{lines}</span>'


def paragraph(items: Paragraph) -> str:
    pieces = (
        escape(item) if isinstance(item, str) else _display(item) if isinstance(item, Display) else math(item)
        for item in items
    )
    return f"<p>{''.join(pieces)}</p>\n"
