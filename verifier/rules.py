"""How a certificate is refused: named rules, and the limits on size, work and memory."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

LIMITS = {
    "file bytes": 2**30,
    "items": 2**19,
    "nesting": 210,
    "order": 32,
    "unknowns": 64,
    "digits": 12_000,
    "exponent": 2**16,
    "bits of all numbers": 2**28,
    "bits of a rational": 2**18,
    "bits of an exponent": 64,
    "integer power": 2**14,
    "precision": 2**14,
    "length": 2**16,
    "finite size": 2**13,
    "argument of exp": 2**20,
    "terms": 2**18,
    "printed characters": 2**23,
    "normal form steps": 2**20,
}
# A file may ask for work (a unit is about a nanosecond) and for memory (in bits) in proportion to its size.
BASE_WORK, WORK_PER_BYTE = 4 * 10**9, 10**5
BASE_BITS, BITS_PER_BYTE = 2**30, 1024
RAISE = "--raise-limits FACTOR allows more"


class Rejected(Exception):
    """The certificate proves nothing. The message starts with the failed rule's name in brackets."""


class NewerFormat(Rejected):
    """The certificate may be valid, but only a newer verifier can tell."""


def require(holds: bool, rule: str, message: str) -> None:
    # Callers state what must hold, never its negation: Arb's comparisons are false when undecided or NaN.
    if not holds:
        raise Rejected(f"[{rule}] {message}")


@dataclass(frozen=True)
class Limits:
    """`factor` multiplies every limit, and the work and memory that a file may ask for."""

    factor: int = 1

    def check(self, name: str, value: Any) -> None:
        most = LIMITS[name] * self.factor
        require(value <= most, "limit", f"{name}: above the limit of {most}; {RAISE}")


class Budget:
    """What a file of `size` bytes may still ask for. It is spent before the work, alike on every machine."""

    def __init__(self, limits: Limits, size: float) -> None:
        self.limits, self.totals, self.held = limits, Counter[str](), 0  # `held` counts the bits of live balls
        self.work = limits.factor * (BASE_WORK + WORK_PER_BYTE * size)
        self.bits = limits.factor * (BASE_BITS + BITS_PER_BYTE * size)

    def spend(self, work: int, bits: int = 0) -> None:
        """`bits` is the size of the result; making it takes a few times as much."""
        self.work -= work
        require(self.held + 4 * bits <= self.bits, "memory", f"too much memory for a file of this size; {RAISE}")
        require(self.work >= 0, "work", f"too much work for a file of this size; {RAISE}")

    def count(self, name: str, amount: int) -> None:
        self.totals[name] += amount
        self.limits.check(name, self.totals[name])
