"""Everything that determines a certificate, as plain data that refers to no file."""

from dataclasses import asdict, dataclass, field

from steadycert.prover.problem import Document, Expr, Problem, frozen, frozen_fields


@dataclass(frozen=True)
class Options:
    digits: int = 15
    method: str = "auto"
    eigenvalues: int = 0
    modes: int | None = None
    nu: str = "1"  # an exact rational, as `fractions.Fraction` prints it
    existence_only: bool = False
    perturbations: str = "class"  # or "all"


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
class Value:
    """Something for the theorem to enclose: `expression` at a `point`, or its integral, min or max, or a constant."""

    kind: str
    expression: Expr
    point: Expr | None = None
    label: str = ""

    @classmethod
    def from_document(cls, document: Document) -> "Value":
        fields = frozen_fields(document)
        if "kind" not in fields:  # old job stores have point values only
            return cls("point", ("var", fields["unknown"], fields["order"]), fields["point"])
        return cls(**fields)


@dataclass(frozen=True)
class Job:
    problem: Problem
    guesses: tuple[Guess | None, ...]  # one per unknown
    title: str = ""
    values: tuple[Value, ...] = ()
    continuation: Continuation | None = None
    options: Options = field(default_factory=Options)
    starts: tuple[Expr, ...] = ()  # a first value for each unknown constant
    unconstrained: tuple[str, ...] = ()  # conserved quantities, such as "integral(u)", that no constraint fixes
    curved: tuple[str, ...] = ()  # parameters that a switch outside the interval, or a switch's slope, is not linear in

    def to_document(self) -> Document:
        return asdict(self)

    @classmethod
    def from_document(cls, document: Document) -> "Job":
        continuation = document["continuation"]
        return cls(
            problem=Problem.from_document(document["problem"]),
            guesses=tuple(guess and Guess(**frozen_fields(guess)) for guess in document["guesses"]),
            title=document["title"],
            values=tuple(map(Value.from_document, document["values"])),
            continuation=continuation and Continuation(**frozen_fields(continuation)),
            options=Options(**document["options"]),
            starts=frozen(document.get("starts", ())),
            unconstrained=frozen(document.get("unconstrained", ())),
            curved=frozen(document.get("curved", ())),
        )
