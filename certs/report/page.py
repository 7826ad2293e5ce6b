"""A report as one HTML page that loads nothing, and its shorter form for Jupyter."""

import base64
from decimal import ROUND_FLOOR, Context, Decimal
from html import escape

from steadycert.certs import __version__
from steadycert.certs.entries import Proved
from steadycert.certs.report.mathml import paragraph
from steadycert.certs.report.parts import Parts, parts_of
from steadycert.certs.report.plots import panels
from steadycert.certs.style import page_head
from steadycert.verifier.ledger import Inequality

_DOWNWARDS = Context(prec=2, rounding=ROUND_FLOOR, Emin=-(10**9), Emax=10**9)


def _figures(theorem: Proved, parts: Parts) -> str:
    images = "".join(
        f'<img alt="{escape(name)}" style="flex:1 1 17rem;min-width:0;max-width:28rem;align-self:start" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">\n'
        for name, svg in panels(theorem, parts.drawings).items()
    )
    return f'<div style="display:flex;flex-wrap:wrap;justify-content:center;gap:0.5rem">\n{images}</div>\n'


def _inequality(inequality: Inequality) -> str:
    left, right = Decimal(inequality.left), Decimal(inequality.right)
    margin = _DOWNWARDS.subtract(right, left)
    share = f"{_DOWNWARDS.divide(margin, abs(right)) * 100:.2g}" if right and margin > 0 else ""
    relation = {"<": "<", "<=": "≤"}[inequality.relation]
    numbers = (
        inequality.left,
        inequality.right,
        f"{margin:.2g}" if margin > 0 else "below the digits shown",
        share and f"{float(share):g}%",
    )
    claim = f"{inequality.left_name} {relation} {inequality.right_name}"
    cells = "".join(f'<td class="number">{escape(cell)}</td>' for cell in numbers)
    return f"<tr><td><code>{escape(inequality.rule)}</code></td><td>{escape(claim)}</td>{cells}</tr>\n"


def _unverified(theorem: Proved) -> str:
    said = ([("title", theorem.title)] if theorem.title else []) + list(theorem.provenance.items())
    rows = "".join(f"<tr><td>{escape(key)}</td><td>{escape(value)}</td></tr>\n" for key, value in said)
    return f'<h2>Unverified text in the certificate</h2>\n<table class="aside">\n{rows}</table>\n' if said else ""


def page(theorem: Proved) -> bytes:
    parts, title = parts_of(theorem), f"steadycert {theorem.id[:19]}"
    headers = "".join(f'<th class="number">{name}</th>' for name in ("left", "right", "margin", "relative"))
    return f"""{page_head(title)}
<body>
<h1>Verified: {parts.subject}</h1>
<p class="aside">Certificate <code>{theorem.id}</code></p>
<h2>Theorem</h2>
<div class="theorem">
{"".join(map(paragraph, parts.statement))}</div>
{paragraph(parts.norm)}<h2>Pictures</h2>
{_figures(theorem, parts)}<p class="aside">{escape(parts.caption)}</p>
<h2>Inequalities</h2>
<p class="aside">The verifier tested each of these. Left sides are rounded up, and right sides and margins down.
The relative margin is a share of the right side. A rule that holds for many columns shows the worst.{parts.route}</p>
<div class="scroll"><table>
<tr><th>rule</th><th>inequality</th>{headers}</tr>
{"".join(map(_inequality, theorem.inequalities))}</table></div>
{_unverified(theorem)}<p class="aside">Written by steadycert {__version__}. This page is no proof:
check the certificate with <code>steadycert verify</code>, and compare its id.</p>
</body>
</html>
""".encode()


def notebook_view(theorem: Proved) -> str:
    """A fragment with inline styles only, which leaves the notebook's own alone."""
    parts = parts_of(theorem)
    return (
        '<div style="border-left:4px solid #1a7f37;padding-left:1em;max-width:60rem">\n'
        f"<p><b>Verified</b> <code>{theorem.id}</code></p>\n"
        f"{''.join(map(paragraph, parts.statement))}{_figures(theorem, parts)}"
        f"<details><summary>The norm</summary>{paragraph(parts.norm)}</details></div>"
    )
