"""Arb's precision is global to the process, and must reach neither a certificate nor the caller."""

from concurrent.futures import ThreadPoolExecutor, wait

from flint import ctx

import steadycert
from steadycert.prover.precision import precision
from tests.samples import TOY

BRATU = {"domain": [0, 1], "equation": "u_t = u_xx + 2*exp(u)", "boundary": "dirichlet"}


def certificate(digits):
    return steadycert.prove(BRATU, digits=digits, quiet=True).id


def test_the_callers_precision_does_not_matter():
    usual = certificate(15)
    for bits in (8, 500):
        with ctx.workprec(bits):
            assert certificate(15) == usual and ctx.prec == bits


def test_the_verifier_waits_while_the_prover_uses_arb():
    with ThreadPoolExecutor(1) as thread:
        with precision(99):
            verifying = thread.submit(steadycert.verify, TOY)
            assert not wait([verifying], timeout=0.5).done and ctx.prec == 99
        assert verifying.result().verified


def test_proofs_in_threads_are_those_made_in_turn():
    digits, before = (10, 30, 60, 100), ctx.prec
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(certificate, digits))
    assert ctx.prec == before and together == list(map(certificate, digits))
