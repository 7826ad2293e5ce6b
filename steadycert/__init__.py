"""Computer-assisted proofs of steady states of 1D parabolic PDEs, and of their Morse index.

The public API is what `__all__` names. Each name is imported on first use, so that verifying loads no prover.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

# A wheel has prover/, verifier/, certs/ and cluster/ inside this package. A checkout has them beside it.
if not Path(__file__).with_name("verifier").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

from steadycert.certs import __version__ as __version__

if TYPE_CHECKING:
    from steadycert.arc import Arc as Arc
    from steadycert.archiving import bundle as bundle
    from steadycert.archiving import report as report
    from steadycert.branching import Branch as Branch
    from steadycert.branching import branch as branch
    from steadycert.branching import submit_branch as submit_branch
    from steadycert.cluster.errors import ClusterError as ClusterError
    from steadycert.cluster.jobs.status import JobStatus as JobStatus
    from steadycert.jobs import cancel as cancel
    from steadycert.jobs import delete as delete
    from steadycert.jobs import fetch as fetch
    from steadycert.jobs import prune as prune
    from steadycert.jobs import status as status
    from steadycert.jobs import submit as submit
    from steadycert.prover.errors import Inconclusive as Inconclusive
    from steadycert.prover.errors import ProblemError as ProblemError
    from steadycert.proving import prove as prove
    from steadycert.result import Result as Result
    from steadycert.sweeping import Sweep as Sweep
    from steadycert.sweeping import submit_sweep as submit_sweep
    from steadycert.sweeping import sweep as sweep
    from steadycert.verifier import Limits as Limits
    from steadycert.verifier import NewerFormat as NewerFormat
    from steadycert.verifier import Rejected as Rejected
    from steadycert.verifying import verify as verify
    from steadycert.verifying import verify_all as verify_all

# Each name here also has a line above, for type checkers; a test compares the two.
_HOMES = {
    "Arc": "steadycert.arc",
    "Branch": "steadycert.branching",
    "ClusterError": "steadycert.cluster.errors",
    "Inconclusive": "steadycert.prover.errors",
    "JobStatus": "steadycert.cluster.jobs.status",
    "Limits": "steadycert.verifier",
    "NewerFormat": "steadycert.verifier",
    "ProblemError": "steadycert.prover.errors",
    "Rejected": "steadycert.verifier",
    "Result": "steadycert.result",
    "Sweep": "steadycert.sweeping",
    "branch": "steadycert.branching",
    "bundle": "steadycert.archiving",
    "cancel": "steadycert.jobs",
    "delete": "steadycert.jobs",
    "fetch": "steadycert.jobs",
    "prove": "steadycert.proving",
    "prune": "steadycert.jobs",
    "report": "steadycert.archiving",
    "status": "steadycert.jobs",
    "submit": "steadycert.jobs",
    "submit_branch": "steadycert.branching",
    "submit_sweep": "steadycert.sweeping",
    "sweep": "steadycert.sweeping",
    "verify": "steadycert.verifying",
    "verify_all": "steadycert.verifying",
}

if not TYPE_CHECKING:  # a type checker that saw these would accept any misspelt name
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'steadycert' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
