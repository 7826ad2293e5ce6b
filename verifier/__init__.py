"""Checks a steadycert certificate, believing nothing in it. docs/trust.md gives an order for reading the files."""

from .proof import same_problem, verify
from .rules import Limits, NewerFormat, Rejected
from .theorem import Theorem

__all__ = ["Limits", "NewerFormat", "Rejected", "Theorem", "same_problem", "verify"]
