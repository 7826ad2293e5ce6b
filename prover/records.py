"""Typed records as plain documents, for checkpoints and certificates, and back."""

from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from flint import fmpq

from steadycert.prover.bounds.exact import from_number, number
from steadycert.prover.problem import frozen

Record = TypeVar("Record")
PLAIN = (int, float, str, bytes)
_hints = cache(get_type_hints)


def to_document(value: Any) -> Any:
    """Dataclasses and named tuples become maps, and rationals Numbers of docs/format.md. Arrays stay."""
    if isinstance(value, PLAIN):
        return value
    if is_dataclass(value):
        return {field.name: to_document(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict) or hasattr(value, "_asdict"):
        return {
            key: to_document(entry) for key, entry in (value if isinstance(value, dict) else value._asdict()).items()
        }
    if isinstance(value, list | tuple):
        return list(map(to_document, value))
    return number(value) if isinstance(value, fmpq) else value


def from_document(kind: type[Record], document: Any) -> Record:
    return _decoded(kind, document)


def _decoded(kind: Any, document: Any) -> Any:
    if document is None or kind in PLAIN:
        return document
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (UnionType, Union):
        return _decoded(next(part for part in parts if part is not NoneType), document)
    if origin is list or (origin is tuple and parts[-1] is ...):
        return frozen(document) if parts[0] is Any else origin(_decoded(parts[0], entry) for entry in document)
    if origin is tuple:
        return tuple(map(_decoded, parts, document))
    if is_dataclass(kind) or hasattr(kind, "_fields"):
        return kind(**{key: _decoded(_hints(kind)[key], entry) for key, entry in document.items()})
    return from_number(document) if kind is fmpq else document
