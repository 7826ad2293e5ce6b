"""Checks a steadycert certificate, believing nothing in it. docs/trust.md gives an order for reading the files."""

from .branches.states import State
from .branches.theorem import BranchTheorem
from .proof import same_problem, verify
from .rules import Limits, NewerFormat, Rejected
from .theorem import Theorem

__all__ = ["BranchTheorem", "Limits", "NewerFormat", "Rejected", "State", "Theorem", "same_problem", "verify"]
