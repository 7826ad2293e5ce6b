"""The kinds of job, each a function from a document and a runner to files."""

from importlib import import_module

from steadycert.cluster.computing.proof import PROOF, Product
from steadycert.prover.problem import Document
from steadycert.prover.runner import Runner

# By name, so that the scheduler does not load the code that only workers run.
KINDS = {
    PROOF: ("steadycert.cluster.computing.proof", "run_proof"),
    "sweep": ("steadycert.cluster.sweep", "run_job"),
    "branch": ("steadycert.cluster.branch", "run_job"),
}


def run_job(kind: str, document: Document, runner: Runner) -> Product:
    module, function = KINDS[kind]
    return getattr(import_module(module), function)(document, runner)
