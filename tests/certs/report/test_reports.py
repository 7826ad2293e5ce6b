import base64
import csv
import re
import shutil
import subprocess
from decimal import Decimal, localcontext
from fractions import Fraction
from html.parser import HTMLParser
from xml.etree import ElementTree

import msgpack
import numpy as np
import pytest

import steadycert
from steadycert.certs.report.formats import picture
from steadycert.certs.report.formula import number
from steadycert.certs.report.latex import latex
from steadycert.certs.report.page import page
from steadycert.certs.report.plots import profiles
from steadycert.certs.report.table import table
from steadycert.verifier import verify
from tests.corpus.forge import fit, witnesses
from tests.corpus.format2 import proofs
from tests.corpus.notation import expression, problem
from tests.samples import AWKWARD, DOUBLE, KS_100, PARABOLA, TOY, result, run, theorem

SAMPLES = (KS_100, AWKWARD, PARABOLA, DOUBLE)
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def compile_cleanly(path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
    assert path.with_suffix(".pdf").exists()


@needs_pdflatex
def test_tex_compiles_alone_and_within_a_paper(tmp_path):
    for path in SAMPLES:
        (tmp_path / f"{path.stem}.tex").write_bytes(latex(theorem(path)))
    compile_cleanly(tmp_path / "awkward.tex")
    inputs = "".join(rf"\input{{{path.stem}}}" for path in SAMPLES)
    preamble = r"\documentclass{article}\usepackage{amsmath}\newtheorem{theorem}{Theorem}"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\typeout{{THE END}}\end{{document}}")
    compile_cleanly(tmp_path / "paper.tex")
    assert "THE END" in (tmp_path / "paper.log").read_text(errors="replace")


def test_tex_states_the_verified_constants():
    proved = theorem(KS_100)
    text = "".join(latex(proved).decode().split())
    mantissa, exponent = proved.radius.split("e")
    expected = [proved.id, rf"{mantissa}\times10^{{{exponent}}}", proved.gap, proved.eigenvalues[1].im, "$v$isodd"]
    expected += [r"v_{t}=-v_{xxxx}-\alpha\,v_{xx}-\alpha\,v\,v_{x}", r"\alpha=100", "v_{xxx}(-1)=0", "thisclassis2"]
    expected += [f"v(1)-{proved.values['v(1)'].mid}"]
    assert [piece for piece in expected if piece not in text] == []
    assert b"Nothing is claimed about its stability" in latex(theorem(PARABOLA))
    assert "unstableinthisclass" in text and b"class" not in latex(theorem(TOY)).partition(b"On the")[2]
    assert b"2 eigenvalues within" in latex(theorem(DOUBLE))


def test_title_stays_text_in_tex():
    assert r"\input{/x}" in theorem(AWKWARD).title
    text = latex(theorem(AWKWARD)).decode("ascii")
    assert r"\input{" not in text and "^^" not in text and text.count(r"\end{theorem}") == 1


class Page(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.open, self.tags, self.text, self.addresses = [], [], "", []
        self.feed(data.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.open += [] if tag in ("meta", "img") else [tag]
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(("path", "pictures"), [(AWKWARD, 3), (PARABOLA, 2)], ids=["system", "existence"])
def test_html_is_whole_self_contained_and_inert(path, pictures):
    proved = theorem(path)
    html = Page(page(proved))
    assert not html.open and "math" in html.tags and not {"script", "link", "iframe"} & set(html.tags)
    assert proved.id in html.text and proved.title in html.text and "url(" not in html.text
    assert len(html.addresses) == pictures
    for address in html.addresses:
        ElementTree.fromstring(base64.b64decode(address.removeprefix("data:image/svg+xml;base64,"), validate=True))
    assert proved.inequalities
    for inequality in proved.inequalities:
        assert f"{inequality.right_name}{inequality.left}{inequality.right}" in html.text


def test_margins_are_rounded_down():
    rows = re.findall(
        r'number">([-\d.e+]+)</td>' + r'<td class="number">([-\d.e+]+)</td>' * 2, page(theorem(TOY)).decode()
    )
    assert len(rows) > 5
    for left, right, margin in rows:
        assert Decimal("0.9") * (Decimal(right) - Decimal(left)) <= Decimal(margin) <= Decimal(right) - Decimal(left)


@pytest.mark.parametrize(("kind", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_pictures_name_their_certificate_and_are_reproducible(kind, start):
    data = picture(theorem(PARABOLA), kind)
    assert data.startswith(start) and theorem(PARABOLA).id.encode() in data
    assert data == picture(theorem(PARABOLA), kind)


def test_picture_shows_the_gap_and_multiplicities():
    labels = re.findall(r"<!-- (.*?) -->", picture(theorem(DOUBLE), "svg").decode())
    assert {"Steady state", "all are zero", "×2", "unstable", f"gap −{theorem(DOUBLE).gap[1:]}"} <= set(labels)


def test_csv_rows_are_true_as_printed_and_inside_the_interval():
    header, *rows = csv.reader(table(theorem(PARABOLA)).decode().splitlines())
    assert header == ["x", "u", "error(u)"] and len(rows) == 201
    rows = [[Fraction(cell) for cell in row] for row in rows]
    assert all(abs(u - x * (1 - x)) <= error <= Fraction("1e-39") for x, u, error in rows)
    assert 0 <= rows[0][0] + Fraction(1, 3) < 1e-14
    assert 0 <= Fraction("0.78539816339744830961566") - rows[-1][0] < 1e-14


def constant_state(**changes):
    """u = 1, at the least precision, for a problem with these changes."""
    document = fit(witnesses(problem({"u": (1, 0)}, "u = 1"), modes=4, cut=0, tail_cut=0, method=None))
    document["arithmetic"] = {"precision": 0, "length": 8, "column_precision": 0}
    document["existence"] |= {"Y": "1/100000", "Z1": "1/2", "Z2": "1/1000", "Z2_at_R": "1/1000"}
    document["problem"] |= changes
    return verify(msgpack.packb(document))


@pytest.mark.parametrize(
    "end, least", [("0.95", "0.95"), ("0.95 - 2e16*pi + 2e16*pi", "0.95"), ("0.95 - 2e16*pi + 2e16*pi*exp(log(1))", 0)]
)
def test_csv_stays_inside_an_end_whose_ball_is_wide(end, least):
    last = table(constant_state(domain=[expression("-1"), expression(end)])).decode().splitlines()[-1]
    assert Fraction(least) <= Fraction(last.split(",")[0]) <= Fraction("0.95")


def test_an_exponent_of_many_zeros_is_typeset():
    assert b"10^{0}" in latex(constant_state(diffusion=[["num", "1e" + "0" * 5000]]))


def test_an_exponent_is_not_rounded_by_the_callers_decimal_context():
    with localcontext(prec=2):
        assert number("1e123") == number("1e+0123") != number("1e120")


def test_csv_error_covers_the_whole_ball():
    header, *rows = csv.reader(table(theorem(AWKWARD), 9).decode().splitlines())
    assert header == ["x", "θ", "error(θ)", "u_1", "error(u_1)"] and len(rows) == 9
    for x, _, _, printed, error in rows:
        ball = result(AWKWARD).evaluate(Fraction(x), unknown="u_1")
        mid, radius = (int(m) * Fraction(2) ** int(e) for m, e in (ball.mid().man_exp(), ball.rad().man_exp()))
        assert abs(mid - Fraction(printed)) + radius <= Fraction(error)


def test_command_writes_only_what_it_verified(tmp_path):
    assert run("report", TOY, "-o", tmp_path / "toy.CSV", "--points", 3).exit_code == 0
    assert [line.split(",")[0] for line in (tmp_path / "toy.CSV").read_text().splitlines()] == ["x", "-1", "0", "1"]
    (tmp_path / "bad.cert").write_bytes(TOY.read_bytes().replace(b"\xa3num\xa11", b"\xa3num\xa12"))
    assert run("report", tmp_path / "bad.cert", "-o", tmp_path / "bad.tex").exit_code == 1
    with pytest.raises(steadycert.Rejected):
        steadycert.report(steadycert.Result((tmp_path / "bad.cert").read_bytes()), tmp_path / "bad.tex")
    assert run("report", TOY, "-o", tmp_path / "toy.docx").exit_code == 2
    assert run("report", TOY, "-o", tmp_path / "toy.tex", "--points", 3).exit_code == 2
    assert run("report", TOY, "-o", tmp_path / "one.csv", "--points", 1).exit_code == 2
    assert run("report", TOY, "-o", tmp_path / "lost" / "toy.tex").exit_code == 4
    assert run("report", tmp_path / "toy.CSV", "-o", tmp_path / "toy.CSV").exit_code == 2
    assert {path.name for path in tmp_path.iterdir()} == {"toy.CSV", "bad.cert"}


def general(name):
    return verify(proofs.stored(name))


@pytest.mark.parametrize(
    "name, pieces",
    [
        ("rod", ["and a jump at $x=0.5$", r"\int u^{2}\,\mathrm{d}x-3.83", "limit from the left", "2 segments"]),
        ("disk", ["For $r$ in", "u_{r}(0)=0", "Only radial perturbations"]),
        ("mass", ["and the constraint", "eigenvalue equal to", "1 conservation law"]),
        ("source", ["and the unknown constant", r"\lvert c+4\rvert", "held fixed"]),
        ("whole-ring", ["Its Morse index is 3", "no other in this class"]),
        ("algebraic", ["J^{n}"]),
        ("stationary", ["a time derivative was assumed"]),
        ("first-order", ["There is a solution within"]),
    ],
)
def test_reports_of_the_whole_class(name, pieces):
    text = latex(general(name)).decode("ascii")
    assert [piece for piece in pieces if piece not in text] == []


@needs_pdflatex
def test_tex_of_the_whole_class_compiles(tmp_path):
    for name in ("rod", "disk", "mass"):
        (tmp_path / f"{name}.tex").write_bytes(latex(general(name)))
        compile_cleanly(tmp_path / f"{name}.tex")


def test_a_table_and_a_curve_run_over_all_segments():
    proved = general("rod")
    rows = list(csv.reader(table(proved, 5).decode().splitlines()))[1:]
    for (x, mid, radius), expected in zip(rows, (0, 1, 2, Fraction(5, 2), 3), strict=True):
        assert abs(Fraction(mid) - expected) <= Fraction(radius) < 1e-5, x
    x, (curve,) = profiles(proved, proved.unknowns)
    assert (x[0], x[-1]) == (0, 1) and abs(curve - np.minimum(4 * x, 2 * x + 1)).max() < 1e-6
    assert table(general("disk"), 2).startswith(b"r,u,error(u)\n")


def test_a_zero_eigenvalue_is_drawn_as_neither_stable_nor_unstable():
    html = Page(page(general("mass")))
    spectrum = base64.b64decode(html.addresses[-1].partition(",")[2]).decode()
    assert not html.open and "<!-- zero -->" in spectrum and "stable -->" not in spectrum
