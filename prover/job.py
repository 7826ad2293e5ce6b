"""Everything that determines a certificate, as plain data that refers to no file."""

from dataclasses import asdict, dataclass, field

from steadycert.prover.problem import Document, Expr, Problem, frozen


@dataclass(frozen=True)
class Options:
    digits: int = 15
    method: str = "auto"
    eigenvalues: int = 0
    modes: int | None = None
    nu: str = "1"  # an exact rational, as `fractions.Fraction` prints it
    existence_only: bool = False


@dataclass(frozen=True)
class Guess:
    """A starting point for one unknown: an expression in x, samples, or Chebyshev coefficients on the interval."""

    expression: Expr | None = None
    samples: tuple[tuple[float, float], ...] | None = None  # (x, value), by increasing x
    coefficients: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Continuation:
    """Solve with `parameter` at `start` first, then follow that solution to the problem's own value."""

    parameter: str
    start: Expr


@dataclass(frozen=True)
class PointValue:
    unknown: int
    order: int
    point: Expr


@dataclass(frozen=True)
class Job:
    problem: Problem
    guesses: tuple[Guess | None, ...]  # one per unknown
    title: str = ""
    values: tuple[PointValue, ...] = ()
    continuation: Continuation | None = None
    options: Options = field(default_factory=Options)

    def to_document(self) -> Document:
        return asdict(self)

    @classmethod
    def from_document(cls, document: Document) -> "Job":
        def fields(part: Document) -> Document:
            return {key: frozen(value) for key, value in part.items()}

        continuation = document["continuation"]
        return cls(
            problem=Problem.from_document(document["problem"]),
            guesses=tuple(guess and Guess(**fields(guess)) for guess in document["guesses"]),
            title=document["title"],
            values=tuple(PointValue(**fields(value)) for value in document["values"]),
            continuation=continuation and Continuation(**fields(continuation)),
            options=Options(**document["options"]),
        )
