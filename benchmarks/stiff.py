"""Existence on segments: its growth with the stiffness, a second worker, and a floating-point peer."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.integrate import solve_bvp
from scipy.special import erf

from benchmarks.commands import EXAMPLES, Proof, Row, ratio, seconds
from steadycert.cluster.computing.runner import ProofRunner
from steadycert.cluster.placement import connect
from steadycert.prover.language import load_job
from steadycert.prover.operators import Floats
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner
from steadycert.prover.search import find_steady_state

LAM = 1e-4


@cache
def _existence(example: str, setting: str) -> Proof:
    return Proof(example, "--set", setting, "--existence-only")


def stiffness_rows() -> Iterator[Row]:
    hard, mild = _existence("cash-l02", f"lam={LAM}"), _existence("cash-l02", f"lam={10 * LAM}")
    measure = "existence of cash-l02, proved and verified: lam = 1e-4 against 1e-3"
    yield measure, "<= 12x", ratio(hard.seconds, mild.seconds)
    sizes = f"{hard.size / mild.size:.1f}x ({hard.size / 1e6:.1f} MB / {mild.size / 1e6:.2f} MB)"
    yield "the sizes of those certificates", "<= 12x", sizes


def layers_rows() -> Iterator[Row]:
    measured = ratio(_existence("layers", "z=256").seconds, _existence("layers", "z=64").seconds)
    yield "existence of layers, proved and verified: z = 256 against z = 64", "<= 6x", measured


def worker_rows() -> Iterator[Row]:
    job = load_job(EXAMPLES / "cash-l02.toml", existence_only=True)
    with np.errstate(all="ignore"):
        start = find_steady_state(job, Runner())

    def proving(workers: int) -> float:
        with connect(workers) as client:
            return seconds(lambda: prove(job, ProofRunner(client), start), 2)

    measure = "existence of cash-l02 from the end of the search: one worker against two"
    yield measure, ">= 1.7x", ratio(proving(1), proving(2))


def _peer_row(example: str, left: float, second: Callable[[Floats, Floats], Floats], exact: Callable) -> Row:
    """For u'' = second(x, u') on [left, 1], from a straight line on 11 nodes."""
    nodes, ends = np.linspace(left, 1, 11), exact(np.array([left, 1]))
    line, results = np.array([np.linspace(*ends, 11), np.full(11, (ends[1] - ends[0]) / (1 - left))]), []

    def slopes(x: Floats, y: Floats) -> Floats:
        return np.array([y[1], second(x, y[1])])

    def conditions(first: Floats, last: Floats) -> Floats:
        return np.array([first[0], last[0]]) - ends

    time = seconds(lambda: results.append(solve_bvp(slopes, conditions, nodes, line, tol=1e-9, max_nodes=200_000)), 3)
    found = results[0]
    outcome = f"its error is {np.abs(found.y[0] - exact(found.x)).max():.0e}" + ", unconverged" * (not found.success)
    measured = f"{ratio(_existence(example, f'lam={LAM}').seconds, time)}; {outcome}"
    return f"existence of {example}, proved and verified, against `solve_bvp`", "", measured


def peer_rows() -> Iterator[Row]:
    pi, width = np.pi, np.sqrt(2 * LAM)
    yield _peer_row("cash-l02", 0, lambda x, slope: slope / LAM, lambda x: np.expm1((x - 1) / LAM) / np.expm1(-1 / LAM))
    yield _peer_row(
        "cash-l06",
        -1,
        lambda x, slope: -x * (slope + pi * np.sin(pi * x)) / LAM - pi**2 * np.cos(pi * x),
        lambda x: np.cos(pi * x) + erf(x / width) / erf(1 / width),
    )
