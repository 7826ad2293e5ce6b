import math

import msgpack
import numpy as np
import pytest

from steadycert.prover.errors import ProblemError
from steadycert.prover.job import Guess
from steadycert.prover.language import load_job
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner

SYSTEM = ["u_t = u_xx + v", "v_t = v_xx - u"]
SAMPLES = Guess(samples=((0.0, 1.5), (0.5, -2.25), (1.0, 3.0)))


@pytest.fixture
def from_file(tmp_path, job):
    def read(text, encoding="utf-8", **source):
        (tmp_path / "u.csv").write_bytes(text.encode(encoding))
        return job(guess={"u": {"samples": str(tmp_path / "u.csv"), **source}}).guesses[0]

    return read


def test_expressions_numbers_and_none(job):
    assert job().guesses == job(guess={}).guesses == (None,)
    assert job(guess="x").guesses == job(guess={" U ": "x"}).guesses == (Guess(expression=("x",)),)
    assert job(equation=SYSTEM, guess={"v": 0.5}).guesses == (None, Guess(expression=("num", "0.5")))
    assert job(guess={"u": {"chebyshev": [1, "0.5"]}}).guesses == (Guess(coefficients=(1.0, 0.5)),)


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n0.5,-2.25\n1,3",
        "0, 1.5\n0.5, -2.25\n1, 3\n",
        "# x u\n0.0e+00 1.5e+00\n5.0e-01 -2.25e+00\n1.0e+00 3.0e+00\n",
        "   0.0000000e+00   1.5000000e+00\n   5.0000000e-01  -2.2500000e+00\n   1.0D+00   3.0D+00\n",
        "0,0.5,1\n1.5,-2.25,3\n",
        "x;u\r\n0;1,5\r\n;\r\n0,5;-2,25\r\n\r\n1;3\r\n",
        "sep=;\nRun 3 (25 °C)\n\nx;u\nm;K\n0;1,5;;\n0,5;−2,25;;\n1;3;;\n",
        'x,u\n0,"1,5"\n"0,5","-2,25"\n1,3\n',
        "x\tu\n0\t1,5\n0,5\t-2,25\n1\t3\n",
        "0 1,5\n0,5 -2,25\n1 3\n",
        ",x,u\n0,0,1.5\n1,0.5,-2.25\n2,1,3\n",
        ",position,value\n0,0,1.5\n1,0.5,-2.25\n2,1,3\n",
        ",x,u\n,0,1.5\n,0.5,-2.25\n,1,3\n",
        "du, U(x) ,X [m]\n9,3,1\n9,-2.25,0.5\n9,1.5,0\n",
        "note,x,u\nfirst,０,1.5\nsecond,0.5,-2.25\n,1,3\n",
        "0,1.5\n0.5,-2.25\n0.5,-2.25\n1,3\n% end\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sample_files(from_file, text, encoding):
    assert from_file(text, encoding) == SAMPLES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "two rows"),
        ("x,u\n#N/A,1\n0.1,2\n1,3\n", "line 2: .*N/A"),
        ("0,1,5\n0,5,-2,25\n1,3\n", "decimal commas"),
        ("0;1,500\n1;2,250\n", "line 1: the comma in `1,500`"),
        ("0;1.500,5\n1;2\n", "thousands"),
        ("0,1\n0.5,NaN\n1,3\n", "line 2: `NaN`"),
        ("0,1\n0.5,1e999\n1,3\n", "line 2: `1e999`"),
        ("0,1\n0.5,\n1,3\n", "line 2 has 1 cell"),
        ("0,1\n0.5,2\n0.5,3\n1,3\n", "two different values at x = 0.5"),
        ("0,1\n0.1,2\n0.2,3\n", "do not cover"),
        ("0,1\n50,2\n100,3\n", "do not cover"),
        ("0,1,9\n0.5,2,9\n1,3,9\n", "column = 2"),
        ("PK\3\4", "not a text file"),
    ],
)
def test_bad_sample_files(from_file, text, cause):
    with pytest.raises(ProblemError, match=f"guess for u: .*u.csv: .*{cause}"):
        from_file(text)


def test_a_column_by_number_or_heading(from_file):
    text = "x,a,b\n0,9,1.5\n0.5,9,-2.25\n1,9,3\n"
    assert from_file(text, column=3) == from_file(text, column="b") == SAMPLES


def test_one_file_beside_the_problem_serves_a_system(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "uv.csv").write_text("x,v,u\n0,1,2\n1,3,4\n")
    path = tmp_path / "problem.toml"
    path.write_text(f"domain = [0, 1]\nequations = {SYSTEM}\nboundary = 'neumann'\nguess = 'data\\uv.csv'")
    assert [guess.samples for guess in load_job(path).guesses] == [((0, 2), (1, 4)), ((0, 1), (1, 3))]
    (tmp_path / "data" / "uv.csv").unlink()
    assert load_job(path, guess=0).guesses == (Guess(expression=("num", "0")),) * 2


def test_arrays(job):
    x, u = np.array(SAMPLES.samples).T
    for guess in (u, list(u), (x, u), np.c_[x, u], {"u": u}):
        assert job(guess=guess).guesses == (SAMPLES,)
    assert (
        job(equation=SYSTEM, guess=[-u, u]).guesses[1] == job(equation=SYSTEM, guess=[x, -u, u]).guesses[1] == SAMPLES
    )


def test_x_with_a_matrix_of_values(job):
    x, u = np.array(SAMPLES.samples).T
    for values in (np.array([2 * u, u]), np.c_[2 * u, u]):
        assert job(equation=SYSTEM, guess=(x, values)).guesses[1] == SAMPLES


def test_callables(job):
    for guess in (math.sin, np.sin, {"u": math.sin}):
        x, u = np.array(job(guess=guess).guesses[0].samples).T
        assert (x[0], x[-1]) == (0, 1)
        assert np.allclose(u, np.sin(x))
    assert job(equation=SYSTEM, guess=lambda x: (1, 2 * x)).guesses[1].samples[-1] == (1, 2)


@pytest.mark.parametrize(
    ("guess", "cause"),
    [
        ({"w": 1}, "not an unknown"),
        ("u + 1", "not of the unknowns"),
        ("missing.csv", "cannot read"),
        ({"chebyshev": []}, "finite numbers"),
        ({"u": {"chebychev": [1]}}, "Did you mean `chebyshev`"),
        ({"chebyshev": [1], "samples": "a.csv"}, "exactly one"),
        ([1, float("nan")], "finite real"),
        ([[1, 2], [3]], "equal length"),
        (np.ones((5, 5)), "shape"),
        (lambda x: 1j, "finite real"),
        (lambda x: (x, x), "1 value at each x"),
        (lambda: 1, "function failed"),
        (b"junk", "not a certificate"),
        (msgpack.packb({"format": "steadycert", "version": 3}), "upgrade"),
    ],
)
def test_bad_guesses(refusal, guess, cause):
    assert cause in refusal(guess=guess)[0]


def test_an_earlier_certificate(job, tmp_path):
    def series(exponent, *integers):
        data = b"".join(integer.to_bytes(200, "little", signed=True) for integer in integers)
        return {"exponent": exponent, "width": 200, "data": data}

    # v = 2 (3 - T_1 + J^2 8), and J^2 T_0 = T_2 / 4.
    solution = {"unknown_exponents": [1], "state": [[series(-1500, 3 << 1500, -1 << 1500), series(1, 4)]]}
    document = {"format": "steadycert", "version": 1, "problem": {"unknowns": ["v"], "order": 2}, "solution": solution}
    path = tmp_path / "old.cert"
    path.write_bytes(msgpack.packb(document))
    for guess in (path, str(path), path.read_bytes(), {"u": {"certificate": str(path)}}):
        assert job(guess=guess).guesses == (Guess(coefficients=(6.0, -2.0, 4.0)),)
    with pytest.raises(ProblemError, match="damaged"):
        job(guess=path.read_bytes()[:-1])


def test_a_certificate_with_a_centre_a_jump_and_a_free_boundary(job):
    keys = {
        "domain": [0, "R"],
        "equation": "(r^2*(1 + step(r - 1))*u_r)_r = 6*r^2",
        "boundary": ["u(0) = 0", "u(R) = 2.5"],
        "solve_for": {"R": 1.7},
    }
    earlier = job(**keys, guess=msgpack.packb(prove(job(**keys), Runner()).document))
    r, u = np.array(earlier.guesses[0].samples).T
    assert float(earlier.starts[0][1]) == pytest.approx(2) == r[-1]
    assert np.allclose(u, np.where(r < 1, r**2, (1 + r**2) / 2))


def test_a_guess_may_use_names_and_switches_that_the_problem_lacks(job):
    found = job(parameters={"hat": "1 - abs(4*x - 2)"}, guess="max(hat, 0)")
    x, u = np.array(found.guesses[0].samples).T
    assert np.allclose(u, np.maximum(1 - abs(4 * x - 2), 0))
    assert found.problem == job().problem


def test_a_guess_for_an_unknown_constant(job):
    keys = {"equation": "u'' + c*u = 0", "constraints": "u'(0) = 1", "solve_for": ["c"]}
    assert job(**keys).starts == (("num", "1"),)
    found = job(**keys, guess={"u": "c", "c": 9})
    assert found.starts == (found.guesses[0].expression,) == (("num", "9"),)
