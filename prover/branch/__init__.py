"""From a traced diagram to one certificate for each connected arc. Not rigorous: it only chooses witnesses."""

from steadycert.prover.branch.certificates import assemble
from steadycert.prover.branch.pieces import prove_piece
from steadycert.prover.branch.planning import plan
from steadycert.prover.branch.records import Arc, Assembly, Curve, Gap, Judge, Outcome, Plan, Request, Sample

__all__ = [
    "Arc",
    "Assembly",
    "Curve",
    "Gap",
    "Judge",
    "Outcome",
    "Plan",
    "Request",
    "Sample",
    "assemble",
    "plan",
    "prove_piece",
]
