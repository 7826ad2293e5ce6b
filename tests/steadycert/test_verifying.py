"""What `--problem` vouches for, when the sender chooses the names."""

import json

import pytest

import steadycert
from steadycert.prover.language.names import spelled_out
from steadycert.verifier.statement.names import spelt_out
from tests.samples import FOLDER, ROOT, SWEEP, TOY, result, run

MISLEADING, BRATU = FOLDER / "misleading", ROOT / "examples" / "bratu.toml"


def rods(first="u", second="v", **parameters):
    return {
        "domain": [0, 1],
        "equations": [f"{name}_t = {name}_xx" for name in (first, second)],
        "boundary": [f"{first}(0) = 0", f"{first}(1) = 1", f"{second}(0) = 0", f"{second}(1) = 7"],
        "parameters": parameters,
    }


def bratu(name, **parameters):
    equation = f"u_t = u_xx + {name}*exp(u)"
    return {"domain": [0, 1], "equation": equation, "boundary": "dirichlet", "parameters": parameters}


def proved(problem):
    return steadycert.prove(problem, existence_only=True, quiet=True)


@pytest.mark.parametrize(
    "sent, problem, reason",
    [
        ("decoy-names.cert", MISLEADING / "decoy.toml", "λ means something else than lambda"),
        ("swap-names.cert", MISLEADING / "swap.toml", "conditions differ"),
        ("decoy-sweep", BRATU, "equation or parameters differ"),
    ],
)
def test_true_theorems_under_misleading_names(sent, problem, reason):
    assert run("verify", MISLEADING / sent).exit_code == 0
    shown = run("verify", MISLEADING / sent, "--problem", problem)
    assert shown.exit_code == 1 and reason in shown.stderr


def test_the_verifier_spells_as_the_problem_language_does():
    for name in (f"{chr(code)}_1" for code in range(0x80, 0x2200)):
        assert spelt_out(name) == spelled_out(name)


@pytest.mark.parametrize(
    "sent, wanted",
    [
        (rods(Γ_1=1), rods(Gamma_1=2)),
        (rods(ς=1), rods(σ=2)),
        (rods(λ=1, **{"lambda": 2}), rods(**{"lambda": 2})),
        (rods(Alpha=1), rods(alpha=2)),
        (rods(θ=1), rods("theta")),
        (rods("V", "U"), rods()),
        (rods("φ", "w"), rods("theta", "phi")),
        (rods(πL=1), rods(L=2)),
        (rods(κL=1), rods(kappa=1, L=2)),
        (rods("a", "b", θ_x=1), rods("theta")),
    ],
)
def test_a_name_may_not_read_as_something_else(sent, wanted):
    with pytest.raises(steadycert.Rejected, match="other-problem"):
        steadycert.verify(proved(sent), problem=wanted)


def test_honest_spellings_agree():
    sent = proved(rods("θ", "φ", λ=1, L=3, γ=4, Γ=5, **{"lambda": 2}))
    reordered = rods("theta", "phi", l=9, gamma=4, λ=1, **{"lambda": 2})
    reordered["equations"].reverse()
    for wanted in (reordered, rods("a", "b", Gamma=5, gamma=4)):
        assert steadycert.verify(sent, problem=wanted).uncompared == ()


def test_the_swept_parameter_must_be_the_referee_s(tmp_path):
    steadycert.bundle(MISLEADING / "decoy-sweep", tmp_path / "decoy.zip")
    for sent in (MISLEADING / "decoy-sweep", tmp_path / "decoy.zip"):
        with pytest.raises(steadycert.Rejected, match="varies λ, which is no parameter"):
            steadycert.verify_all(sent, problem=bratu("mu", mu=1))


def test_the_parameter_that_was_not_compared_shows():
    lines = run("verify", SWEEP, "--json", "--problem", BRATU).stdout.splitlines()
    assert [json.loads(line)["uncompared"] for line in lines] == [["lambda"]] * 3
    for found in steadycert.verify_all(SWEEP, problem=bratu("λ", λ=1)).values():
        assert found.uncompared == ("λ",) and "λ not compared" in repr(found)
    assert not any(found.uncompared for found in steadycert.verify_all(SWEEP).values())


def test_the_json_states_the_problem():
    statement = json.loads(run("verify", TOY, "--json").stdout)["statement"]
    assert statement == result(TOY).statement and statement["parameters"] == {"alpha": "1"}
    keys = {"domain": "interval", "equations": "equations", "boundary": "conditions", "parameters": "parameters"}
    assert steadycert.verify(TOY, problem={key: statement[name] for key, name in keys.items()}).verified


def test_a_sweep_is_compared_with_the_problem_as_it_reads_at_each_value(tmp_path):
    """At the referee's own value the step lies outside the interval, and the sender's points leave it out too."""
    problem = {"domain": [0, 1], "boundary": "dirichlet", "parameters": {"c": 2}}
    result = steadycert.prove(problem | {"equation": "u_t = u_xx"}, tmp_path / "a.cert", parameters={"c": "0.5"})
    (tmp_path / "sweep.json").write_text(json.dumps({"format": "steadycert-sweep", "version": 1, "parameter": "c"}))
    point = {"parameter": "0.5", "certificate": "a.cert", "morse_index": result.morse_index}
    (tmp_path / "index.json").write_text(json.dumps([point]))
    assert steadycert.verify_all(tmp_path, problem=problem | {"equation": "u_t = u_xx"})["a.cert"].uncompared == ("c",)
    with pytest.raises(steadycert.Rejected, match="other-problem"):
        steadycert.verify_all(tmp_path, problem=problem | {"equation": "u_t = u_xx + step(x - c)"})
