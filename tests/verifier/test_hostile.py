"""Files that ask for too much are refused under a memory cap, and honest extremes are not."""

import resource
import subprocess
import sys

import msgpack
import pytest

from steadycert.verifier import Limits, Rejected, rules, verify
from tests.corpus.forgeries import edited, plus
from tests.corpus.notation import expression, problem
from tests.corpus.verdicts import FOLDER, POLICY, document, failed_rule, manifest, stored

CHECK_ALL = """
import sys, verifier
for path in sys.argv[1:]:
    try:
        print(verifier.verify(open(path, "rb").read()).id)
    except verifier.Rejected as error:
        print(str(error).split()[0])
"""


def greedy():
    toy = document("toy")
    long = {"exponent": -20, "width": 1, "data": b"\1" * 60_000}
    exponentials = ["add", *(expression(f"exp(x + {k})") for k in range(200))]
    yield b"\xdd" + (2 * 10**6).to_bytes(4, "big") + b"\x90" * 2 * 10**6
    yield edited(toy, {"stability.mu": [["1p65000", "1p-65000"]] * 40_000})
    yield edited(toy, {"problem.reaction.0": exponentials, "arithmetic.precision": 16_000, "arithmetic.length": 60_000})
    yield edited(
        toy, {"problem.reaction.0": plus("(1 + x)^16000"), "arithmetic.precision": 16_000, "arithmetic.length": 60_000}
    )
    yield edited(toy, {"solution.state.0.1": long, "existence.cut": 60_000, "existence.tail_cut": 60_000})
    yield edited(toy, {"solution.state.0.1": long, "existence.nu": "1p60000"})
    yield edited(toy, {"stability.tail_cut": 65_000})
    # No one polynomial is too large here, but all of them are; zeros in an unused series buy the work.
    high = problem({"u": (-1, 0)}, ", ".join(["u = 0"] * 16), order=32)
    changes = {"problem": high, "solution.condition_exponents": [0] * 32, "existence.nu": "1p64"}
    changes |= {"solution.state.0.1": long | {"data": b"\1" * 1400}, "stability.gauge.data": bytes(7 * 60_000)}
    yield edited(toy, changes)


def test_refused_within_a_gigabyte(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (120, 120))  # a guard against hangs, not a measure of speed

    paths = [FOLDER / entry["file"] for entry in manifest() if entry.get("rule") in POLICY]
    for k, hostile in enumerate(greedy()):
        paths.append(tmp_path / f"{k}.cert")
        paths[-1].write_bytes(hostile if isinstance(hostile, bytes) else msgpack.packb(hostile))
    result = subprocess.run(
        [sys.executable, "-c", CHECK_ALL, *paths], capture_output=True, text=True, preexec_fn=cap, cwd=FOLDER.parents[1]
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert len(result.stdout.split()) == len(paths) and set(result.stdout.split()) == {f"[{rule}]" for rule in POLICY}


def test_every_truncation_is_refused():
    data = stored("existence-only")
    assert {failed_rule(data[:size]) for size in range(0, len(data), 7)} == {"msgpack"}


def nested(depth):
    reaction = document("toy")["problem"]["reaction"][0]
    for _ in range(depth // 2):
        reaction = ["add", ["mul", reaction, ["num", "1"]], ["num", "0"]]
    return edited(document("toy"), {"problem.reaction.0": reaction})


def test_deep_expressions():
    assert "v_t = v_xx + " in str(verify(msgpack.packb(nested(200))))
    assert failed_rule(nested(300)) == "limit" and failed_rule(nested(300), limits=Limits(2)) is None
    with pytest.raises(Rejected, match="recursion limit"):
        verify(b"\x91" * 5000, limits=Limits(100))


@pytest.mark.parametrize("name", rules.LIMITS)
def test_every_limit_is_enforced_and_documented(name, monkeypatch):
    page = (FOLDER.parents[1] / "docs" / "format.md").read_text()
    assert f"| {name} | {rules.LIMITS[name]:,} |" in page
    monkeypatch.setitem(rules.LIMITS, name, -1)
    with pytest.raises(Rejected, match=rf"\[limit\] {name}:"):
        verify(msgpack.packb(edited(document("even"), {"problem.reaction.0": plus("0*exp(u)")})))


def test_a_verified_theorem_can_be_evaluated_without_limit():
    theorem = verify(stored("heat"))
    rules.pay(10**30)
    assert theorem.evaluate("u", 0, 0).contains(1)


def test_long_ends_cannot_multiply_the_theorems_text():
    end = ["add", ["num", "1"], *[["num", "0." + "0" * 11_000]] * 10]
    condition = ["add", ["var", 0, 0], *[["mul", ["num", "0"], ["var", 0, 0]]] * 2000]
    assert failed_rule(edited(document("heat"), {"problem.domain.1": end, "problem.right.0.0": condition})) == "limit"


def test_a_series_too_long():
    long = {"exponent": 0, "width": 1, "data": bytes(70_000)}
    assert failed_rule(edited(document("heat"), {"solution.state.0.1": long})) == "limit"


def test_allowances_grow_with_the_file_and_the_factor():
    budget = rules.Budget(Limits(3), 1000)
    assert (budget.work, budget.bits) == (3 * (4 * 10**9 + 10**8), 3 * 8 * (128 * 2**20 + 128_000))


def test_memory_is_counted_until_its_scope_ends():
    with rules.Budget(Limits(), 0).in_force():
        with rules.temporarily():
            rules.keep(2**29)
            rules.pay(0, 2**27)
            with pytest.raises(Rejected, match="memory"):
                rules.pay(0, 2**27 + 1)
        rules.pay(0, 2**28)


def test_the_cache_is_bounded_and_what_it_forgot_is_paid_for_again():
    class Large:
        def __init__(self):
            rules.pay(1000)

        def stored_bits(self):
            return 2**28

    budget = rules.Budget(Limits(), 0)
    with budget.in_force():
        for key in "ababca":
            rules.remembered(key, Large)
    assert list(budget.cache) == ["c", "a"] and budget.work == rules.BASE_WORK - 4000


def test_a_title_buys_no_work():
    assert failed_rule(edited(document("heat"), {"existence.tail_cut": 30_000, "title": " " * 10**6})) == "work"
