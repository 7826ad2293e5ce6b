"""How a certificate is refused: named rules, and the limits on size, work and memory."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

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
    "degree in s": 2**8,
    "finite size": 2**13,
    "argument of exp": 2**20,
    "terms": 2**18,
    "printed characters": 2**23,
    "normal form steps": 2**20,
}
# A file may ask for work (a unit is about a nanosecond) and for memory (in bits) in proportion to its size.
BASE_WORK, WORK_PER_BYTE = 4 * 10**9, 10**5
BASE_BITS, BITS_PER_BYTE = 2**30, 1024
BRANCH_WORK, BRANCH_BITS = 10, 4  # a branch gets so many times as much
RAISE = "--raise-limits FACTOR allows more"
TOO_MUCH_WORK = f"too much work for a file of this size; {RAISE}"
TOO_MUCH_MEMORY = f"too much memory for a file of this size; {RAISE}"


Checked = TypeVar("Checked")


class Rejected(Exception):
    """The certificate proves nothing. The message starts with the failed rule's name in brackets."""


class NewerFormat(Rejected):
    """The certificate may be valid, but only a newer verifier can tell."""


def require(holds: bool, rule: str, message: str) -> None:
    # Callers state what must hold, never its negation: Arb's comparisons are false when undecided or NaN.
    if not holds:
        raise Rejected(f"[{rule}] {message}")


def attempt(check: Callable[[], Checked]) -> Checked | Rejected:
    """The result of a check, or why it failed, for a caller that has more to try. Limits end the trying."""
    with temporarily():
        try:
            return check()
        except Rejected as error:
            if RAISE in str(error):
                raise
            return error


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
        self.limits = limits
        self.totals = Counter[str]()
        self.work = limits.factor * (BASE_WORK + WORK_PER_BYTE * size)
        self.bits = limits.factor * (BASE_BITS + BITS_PER_BYTE * size)
        self.held = 0  # the bits of what is kept
        self.cache = Cache(self.bits / 2)
        self.paid: set[Hashable] = set()  # the entries of the cache that this budget has paid for

    def spend(self, work: float, bits: int = 0) -> None:
        """`bits` is the size of the result; making it takes a few times as much."""
        self.work -= work
        require(self.held + 4 * bits <= self.bits, "memory", TOO_MUCH_MEMORY)
        require(self.work >= 0, "work", TOO_MUCH_WORK)

    def count(self, name: str, amount: int) -> None:
        self.totals[name] += amount
        self.limits.check(name, self.totals[name])

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Makes this the budget that the functions below charge."""
        token = IN_FORCE.set(self)
        try:
            yield
        finally:
            IN_FORCE.reset(token)

    def allow_for_a_branch(self) -> None:
        """A few bytes of it stand for series in two variables, whose products cost far more than those in one."""
        self.work *= BRANCH_WORK
        self.bits *= BRANCH_BITS
        self.cache = Cache(self.bits / 2)

    def start_afresh(self) -> None:
        """For a piece of a branch, whose witnesses have the same keys in the cache as those of the others."""
        self.totals = Counter()
        self.cache = Cache(self.cache.capacity)
        self.paid = set()

    def twin(self) -> Budget:
        """A copy that has paid for nothing in the cache."""
        twin = copy(self)
        twin.paid = set()
        twin.work = min(self.work, 2**62)
        return twin

    def trial(self, compute: Callable[[], Any]) -> tuple[Any, float]:
        """The result and its cost, on a copy of this budget. The cost is the same in whichever process it runs."""
        twin = self.twin()
        start = twin.work
        with twin.in_force():
            return compute(), start - twin.work


class Stored(Protocol):
    def stored_bits(self) -> int: ...


Result = TypeVar("Result", bound=Stored)


class Entry(NamedTuple):
    result: Any
    work: float


class Cache(dict[Hashable, Entry]):
    """Results that may be needed again. It forgets all when it is full, and never travels to another process."""

    def __init__(self, capacity: float) -> None:
        self.capacity = capacity
        self.bits = 0

    def __reduce__(self) -> Any:
        return Cache, (self.capacity,)

    def add(self, key: Hashable, result: Stored, work: float) -> None:
        if self.bits + result.stored_bits() > self.capacity:
            self.clear()
            self.bits = 0
        self[key] = Entry(result, work)
        self.bits += result.stored_bits()


# The arithmetic and the inequalities do their accounting through the functions below, and in no other way.
# While no budget is in force, as when a verified theorem is evaluated, everything is free.

IN_FORCE = ContextVar[Budget | None]("budget", default=None)


def budget_in_force() -> Budget:
    return IN_FORCE.get() or Budget(Limits(), math.inf)


def stored_bits(count: int, bits: int) -> int:
    """What so many integers of this size take in FLINT: a word each, and a record more beyond 62 bits."""
    return count * (64 if bits <= 62 else 256 + bits)


def pay(work: float, bits: int = 0) -> None:
    """For the next computation, whose result has so many bits."""
    if budget := IN_FORCE.get():
        budget.spend(work, bits)


def keep(bits: int) -> None:
    """For something that stays in memory, until the task or the innermost `temporarily` ends."""
    if budget := IN_FORCE.get():
        budget.held += bits
        budget.spend(0)


@contextmanager
def temporarily() -> Iterator[None]:
    """What is kept within is let go at the end."""
    budget = budget_in_force()
    held = budget.held
    yield
    budget.held = held


def check_limit(name: str, value: Any) -> None:
    if budget := IN_FORCE.get():
        budget.limits.check(name, value)


def remembered(key: Hashable, compute: Callable[[], Result]) -> Result:
    """compute(), which the key must determine. Each task pays for it once, even if an earlier task has left it here."""
    budget = budget_in_force()
    if key not in budget.cache:
        budget.paid.discard(key)
        budget.cache.add(key, *budget.trial(compute))
    if key not in budget.paid:
        budget.paid.add(key)
        budget.spend(budget.cache[key].work)
    return budget.cache[key].result
