"""From a problem to arcs that the verifier accepts, for each kind of piece and of gap."""

import pickle
from dataclasses import replace
from fractions import Fraction
from math import e, pi

import msgpack
import pytest
from flint import fmpq

from steadycert import verifier
from steadycert.prover.branch import Outcome, Plan, assemble, plan, prove_piece
from steadycert.prover.errors import Inconclusive
from steadycert.prover.language import load_job
from steadycert.prover.records import from_document, to_document
from steadycert.prover.runner import Runner


def problem(equation, boundary="dirichlet", p=1, **keys):
    return {"domain": [0, 1], "equation": equation, "boundary": boundary, "parameters": {"p": p}, **keys}


ROBIN = problem("u_t = u_xx", ["u(0) = 0", "u_x(1) = p*exp(u(1))"], p=0.3)


def planned(source, low, high, switch=False, **options):
    job, ends = load_job(source, **options), tuple(fmpq(*Fraction(end).as_integer_ratio()) for end in (low, high))
    return job, plan(job, "p", ends, switch, Runner())


def assembled(*arguments, **options):
    job, work = planned(*arguments, **options)
    return assemble(job, "p", work, [prove_piece(job, "p", request) for request in work.requests])


def theorems(assembly):
    return [verifier.verify(msgpack.packb(arc.document)) for arc in assembly.arcs]


def check(theorem, events, indices):
    assert [event.kind for event in theorem.events] == [kind for kind, _ in events]
    for event, (_, value) in zip(theorem.events, events, strict=True):
        assert event.parameter.rad() < 1e-10
        assert value is None or abs(float(event.parameter) - value) < 1e-10
    assert theorem.morse_indices == indices
    assert float(theorem.radius) < 1e-12


@pytest.fixture(scope="module")
def robin():
    job, work = planned(ROBIN, "0.25", "1")
    return job, work, [prove_piece(job, "p", request) for request in work.requests]


def test_a_fold(robin):
    job, work, outcomes = robin
    found = assemble(job, "p", work, outcomes)
    (theorem,) = theorems(found)
    check(theorem, [("fold", 1 / e)], [0, 1])
    assert not found.gaps
    assert [float(end) for end in theorem.ends] == [0.25, 0.25]


def test_records_survive_a_checkpoint_and_a_worker(robin):
    job, work, outcomes = robin
    stored = from_document(Plan, to_document(work))
    again = prove_piece(job, "p", pickle.loads(pickle.dumps(stored.requests[0])))
    assert msgpack.packb(to_document(again)) == msgpack.packb(to_document(outcomes[0]))
    assert from_document(Outcome, to_document(again)).pieces[0].stop == again.pieces[0].stop


def test_a_piece_that_the_judge_rejects_becomes_a_gap_and_splits_the_arc(robin):
    job, work, outcomes = robin
    short = replace(work.requests[1], stop=work.requests[1].start + 0.003)
    refused = prove_piece(job, "p", short, lambda _: "[Z1] too large")
    assert not refused.pieces
    found = assemble(job, "p", work, [outcomes[0], refused, *outcomes[2:]])
    assert [arc.document["branch"]["ends"] for arc in found.arcs] == [["1p-2", None], [None, "1p-2"]]
    assert [(gap.inside, "[Z1]" in gap.reason) for gap in found.gaps] == [(True, True)]


def test_a_junction_that_the_judge_rejects_is_not_bridged(robin):
    job, work, outcomes = robin
    found = assemble(job, "p", work, outcomes, lambda _: "[junction] too far")
    assert len(found.gaps) == len(found.arcs) - 1 == sum(len(own.pieces) for own in outcomes) - 1


def test_exact_branches_with_formulas_and_a_pitchfork_through_one():
    source = problem("u_t = u_xx + u*(p - u)", "neumann", p=9.5, guess={"u": 0})
    found = assembled(source, "9.5", "10.2", switch=True)
    zero, bent = theorems(found)
    check(zero, [("branch point", pi**2)], [1, 2])
    check(bent, [("branch point", pi**2)], [1, 1])
    assert (zero.exact is None, bent.exact is None, found.gaps) == (False, True, [])


@pytest.mark.slow
def test_a_hopf_point_on_a_formula_in_the_parameter():
    source = {
        "domain": [0, 1],
        "equations": ["u_t = u_xx + 1 - (p + 1)*u + u^2*v", "v_t = v_xx + p*u - u^2*v"],
        "boundary": "neumann",
        "parameters": {"p": 1.9},
        "guess": {"u": 1, "v": "p"},
    }
    (theorem,) = theorems(assembled(source, "1.9", "2.15"))
    check(theorem, [("Hopf", 2)], [0, 2])


def test_existence_only_keeps_the_fold():
    (theorem,) = theorems(assembled(ROBIN, "0.3", "1", existence_only=True))
    check(theorem, [("fold", 1 / e)], None)


def test_a_problem_that_is_not_parabolic_leaves_gaps_with_advice():
    found = assembled(problem("u_t = -u_xx + p - u"), "1", "2")
    assert not found.arcs
    assert [("backwards" in gap.reason, "--existence-only" in gap.reason) for gap in found.gaps] == [(True, True)]


def test_the_dimension_cannot_vary():
    source = problem("u_t = u_xx + p*u_x/x + 1 - u", ["u_x(0) = 0", "u(1) = 0"])
    with pytest.raises(Inconclusive, match="dimension"):
        planned(source, "1", "2")


KINDS = {
    "a moving end, through an exact branch": (
        problem("u_t = u_xx + u*(1 - u)", p=4, domain=[0, "p"], guess={"u": "sin(pi*x/p)/2"}),
        ("2.9", "4"),
        [("branch point", pi)],
        [1, 0],
    ),
    "a jump": (problem("u_t = ((1 + step(x - 0.4))*u_x)_x + p*exp(u)", p=4.5), ("4.5", "8"), [("fold", None)], [0, 1]),
    "an integral": (problem("u_t = u_xx + p*exp(u)/integral(exp(u))^2"), ("1", "2"), [], [0]),
    "convection": (problem("u_t = p*u_xx + u_x - u^3 + 1", p=0.02), ("0.015", "0.02"), [], [0]),
    "a double eigenvalue": (
        problem("u_t = u_xx + p*u - u^3", "periodic", p=3, domain=[0, "2*pi"], guess={"u": 0}),
        ("3", "4.7"),
        [("crossing", 4)],
        [3, 5],
    ),
    "a closed loop": (
        problem("u_t = u_xx + 1 - (u - 2)^2 - p^2 + cos(pi*x)/10", "neumann", p=0, guess={"u": 3}),
        ("-2", "2"),
        [("fold", None), ("fold", None)],
        [0, 1, 0],
    ),
    "a symmetrizer": (problem("u_t = ((1 + u^2)*u_x)_x + p"), ("1", "3"), [], [0]),
    "an unknown constant, without time": (
        problem(
            "u_xx + mu*u - p*u^3 = 0", constraints=["integral(u^2) = 1"], solve_for={"mu": 10}, guess={"u": "sin(pi*x)"}
        ),
        ("0", "2"),
        [],
        None,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_one_arc_covers(kind):
    source, ends, events, indices = KINDS[kind]
    found = assembled(source, *ends)
    (theorem,) = theorems(found)
    check(theorem, events, indices)
    assert not found.gaps


@pytest.mark.slow
def test_a_branch_point_without_a_formula_splits_the_arc():
    source = problem("u_t = u_xx + p*(x^2 + 0.01)*exp(u)", p=4, domain=[-1, 1], guess={"u": "3*(1 - x^4)"})
    found = assembled(source, "2.8", "4")
    assert [theorem.morse_indices for theorem in theorems(found)] == [[2], [1]]
    (gap,) = found.gaps
    assert gap.inside
    assert gap.parameters[0] < 3.0621282685 < gap.parameters[1] < gap.parameters[0] + 0.02
