import re
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Continuation, Job, Options
from steadycert.prover.language import load_job, load_run_settings, parse_job
from steadycert.prover.problem import Parameter

EXAMPLES = Path(__file__).parents[3] / "examples"
CLEAN = """\
title = "Carrier’s équation"  # µ
domain = [0, "2*pi"]
equation = "u_t = eps*u'' + u^2"
boundary = "dirichlet"
[parameters]
eps = 0.01
[prove]
existence_only = true
"""


@pytest.fixture
def saved(tmp_path):
    def save(data):
        path = tmp_path / "problem.toml"
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    return save


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_examples_load_as_plain_data(path):
    job = load_job(path)
    assert job.title
    assert Job.from_document(msgpack.unpackb(msgpack.packb(job.to_document(), strict_types=False))) == job


def test_loading_needs_no_numpy():
    code = "import sys, steadycert.prover.language as m; m.load_job(sys.argv[1]); sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, EXAMPLES / "pendulum.toml"], check=True, cwd=EXAMPLES.parent)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(saved, encoding, newline):
    assert load_job(saved(CLEAN.replace("\n", newline).encode(encoding))) == parse_job(CLEAN)


def test_a_code_page_that_matters_is_refused(saved):
    text = CLEAN.replace("Carrier’s équation", "")
    assert load_job(saved(text.replace("^2", "²").encode("cp1253"))) == parse_job(text)
    with pytest.raises(ProblemError, match="code page"):
        load_job(saved(text.replace("eps", "ε").encode("cp1253")))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("domain", '" Domain "'),
        ("[parameters]", "[ PARAMETERS ]"),
        ("existence_only", "Existence-Only"),
        ("existence_only = true", "existence only = True"),
        ("eps = 0.01", "EPS = 0.01"),
        ("eps = 0.01", "eps = .01 # small"),
        ("eps = 0.01", "eps\xa0= 0.01;"),
        ("eps = 0.01", "eps = +0.0_1"),
        ('"2*pi"', "2π"),
        ("u''", 'u"'),
        ('"dirichlet"', "“dirichlet”"),
        ("\"u_t = eps*u'' + u^2\"", "'u_t = eps*u'' + u^2'"),
    ],
)
def test_loose_toml(clean, typed):
    assert parse_job(CLEAN.replace(clean, typed)) == parse_job(CLEAN)


def test_toml_floats_are_exact_and_keys_may_be_greek():
    digits = "0.1000000000000000000000000000000000000001"
    problem = parse_job(CLEAN.replace("0.01", digits).replace("eps", "ε")).problem
    assert problem.parameters == (Parameter("ε", ("num", digits)),)


def test_the_key_of_a_function_needs_no_quotes():
    text = CLEAN.replace("u^2", "g(u, 2)").replace("eps = 0.01", "eps = 0.01\nKEY = 'a^b'")
    assert parse_job(text.replace("KEY", "g(a, b)")) == parse_job(text.replace("KEY", '"g(a, b)"'))


@pytest.mark.parametrize(
    ("clean", "typed", "cause"),
    [
        ("0.01", "0,01", "comma"),
        ("0.01", "1 000", "operator is missing"),
        ("0.01", "1e999999999", "exponent is too large"),
        ("0.01", "1" * 5000, "too many digits"),
        ("0.01", "[" * 10_000, "nested too deeply"),
        ("eps =", "a." * 10_000 + "eps =", "nested too deeply"),
        ("0.01", "nan", "nan"),
        ("0.01", "2020-01-01", "expected a number"),
        ("eps = 0.01", "eps = 0.01\neps = 0.02", "line 7: .*twice"),
        ('"dirichlet"', '"dirichlet', "line 4"),
        ("true", "true\ndigit = 3", "Did you mean `digits`"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_toml(saved, clean, typed, cause):
    with pytest.raises(ProblemError, match=f"problem.toml: .*{cause}"):
        load_job(saved(CLEAN.replace(clean, typed)))


def test_files_that_are_no_problem_files(saved, tmp_path):
    for path, cause in [(tmp_path / "none", "cannot read"), (tmp_path, "cannot read"), (3, "path of a file")]:
        with pytest.raises(ProblemError, match=cause):
            load_job(path)
    for data, cause in [(bytes(1000), "not a text file"), (b"", "missing"), (b"#" * (1 << 21), "too large")]:
        with pytest.raises(ProblemError, match=cause):
            load_job(saved(data))


def test_options_override_the_file(saved):
    path = saved(CLEAN + "digits = 30\nnu = 1.25\nmethod = 'Pencil'\n")
    assert load_job(path, digits=None).options == Options(digits=30, nu="5/4", method="pencil", existence_only=True)
    assert load_job(path, digits=20, nu=3.5, existence_only=False).options == Options(20, "pencil", nu="7/2")
    assert load_job(path, perturbations="All").options.perturbations == "all"
    assert parse_job(CLEAN + "perturbations = 'all'").options.perturbations == "all"


@pytest.mark.parametrize(
    "option",
    [
        {"digits": 0},
        {"digits": 1001},
        {"digits": 2.5},
        {"modes": True},
        {"eigenvalues": -1},
        {"nu": 0.9},
        {"nu": "pi"},
        {"method": "newton"},
        {"perturbations": "some"},
        {"existence_only": "maybe"},
        {"digist": 3},
    ],
)
def test_bad_options(saved, option):
    with pytest.raises(ProblemError, match=next(iter(option))):
        load_job(saved(CLEAN), **option)


def test_run_settings(saved):
    path = saved(CLEAN + "workers = 2\nno-verify = true\noutput = 'a.cert'")
    assert load_run_settings(path) == {"workers": 2, "no_verify": True, "output": "a.cert"}
    assert load_job(path) == parse_job(CLEAN)
    for line in ["workers = 0", "output = '../a.cert'", "scheduler = 'tcp://example.invalid:1'"]:
        with pytest.raises(ProblemError, match=line.split()[0]):
            load_run_settings(saved(CLEAN + line))


def test_set():
    path = EXAMPLES / "bratu.toml"
    assert load_job(path, parameters={"λ": "pi"}).problem.parameters == (Parameter("lambda", ("pi",)),)
    with pytest.raises(ProblemError, match="Did you mean `lambda`"):
        load_job(path, parameters={"lamda": 1})
    with pytest.raises(ProblemError, match="value set for lambda"):
        load_job(path, parameters={"lambda": "1,5"})


def test_continuation():
    text = CLEAN + "[continuation]\nparameter = 'eps'\n"
    assert parse_job(text + "start = 1").continuation == Continuation("eps", ("num", "1"))
    for rest, cause in [("start = 0", "diffusion is zero"), ("", "needs both"), ("start = 'x'", "constant")]:
        with pytest.raises(ProblemError, match=cause):
            parse_job(text + rest)


def test_text_opens_no_file(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    with pytest.raises(ProblemError, match="cannot refer to a file"):
        parse_job((EXAMPLES / "pendulum.toml").read_text())


def test_the_gallery_lists_every_example():
    listed = re.findall(r"\.\./examples/(\S+?\.toml)", (EXAMPLES.parent / "docs" / "gallery.md").read_text())
    assert sorted(listed) == sorted(path.name for path in EXAMPLES.glob("*.toml"))
