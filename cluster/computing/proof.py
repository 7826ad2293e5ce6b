"""A proof as a function from a document and a runner to files."""

from dataclasses import dataclass

from steadycert.certs.files import pack_certificate
from steadycert.prover.errors import Inconclusive
from steadycert.prover.job import Job
from steadycert.prover.problem import Document
from steadycert.prover.runner import Runner

PROOF = "proof"
CERTIFICATE = "certificate.cert"  # the one file of a proof


@dataclass(frozen=True)
class Product:
    files: dict[str, bytes]  # by relative path
    note: str = ""  # for the user
    failure: Inconclusive | None = None  # why the files fall short of what was asked


def run_proof(document: Document, runner: Runner) -> Product:
    from steadycert.prover.prove import prove

    outcome = prove(Job.from_document(document), runner)
    return Product({CERTIFICATE: pack_certificate(outcome.document)}, outcome.origin, outcome.failure)
