"""A PDE with its conditions, as the exact expression trees of docs/format.md."""

from dataclasses import asdict, dataclass, replace
from typing import Any

Expr = tuple[Any, ...]
Condition = tuple[Expr, Expr]
Document = dict[str, Any]

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")


def frozen(value: Any) -> Any:
    """Nested lists as nested tuples, which can be hashed."""
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Problem:
    """d/dt v_a = diffusion[a] * D^order v_a + reaction[a], with `left` and `right` conditions."""

    unknowns: tuple[str, ...]
    order: int
    parameters: tuple[tuple[str, Expr], ...]
    domain: tuple[Expr, Expr]
    diffusion: tuple[Expr, ...]
    reaction: tuple[Expr, ...]
    left: tuple[Condition, ...]
    right: tuple[Condition, ...]
    parity: tuple[int, ...] | None = None

    def with_parameter(self, name: str, value: Expr) -> "Problem":
        return replace(self, parameters=tuple((key, value if key == name else old) for key, old in self.parameters))

    def to_document(self) -> Document:
        return asdict(self)

    @classmethod
    def from_document(cls, document: Document) -> "Problem":
        return cls(**{key: frozen(value) for key, value in document.items()})
