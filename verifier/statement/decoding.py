"""From MessagePack to records, with every type and size checked on the way."""

import io
import re
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, get_args, get_origin

import msgpack
from flint import fmpq, fmpz

from ..rules import Budget, Rejected, require
from .records import Count, Disk, Exponent, Expr, Matrix, Row, Series

NUMBER = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*)|p(-?[0-9]+))?")
WORK_PER_BIT = 100  # for a number's decimals, in the ledger or the theorem
MAP_HEADS = {*range(0x80, 0x90), 0xDE, 0xDF}
ARRAY_HEADS = {*range(0x90, 0xA0), 0xDC, 0xDD}
STORED_AS = {Count: int, Exponent: int, fmpq: str, Disk: list, Row: list, tuple: list}


def unpack(data: bytes, budget: Budget) -> Any:
    """One MessagePack object. Containers are walked here, as msgpack neither counts them nor sees repeated keys."""
    budget.limits.check("file bytes", len(data))
    stream = msgpack.Unpacker(io.BytesIO(data), max_buffer_size=len(data) + 1)

    def items(count: int, depth: int) -> list[Any]:
        budget.count("items", count)
        found: list[Any] = []
        for _ in range(count):
            budget.limits.check("nesting", depth)
            head = data[stream.tell()]
            if head in ARRAY_HEADS:
                found.append(items(stream.read_array_header(), depth + 1))
            elif head in MAP_HEADS:
                found.append(as_map(items(2 * stream.read_map_header(), depth + 1)))
            else:
                found.append(stream.unpack())
        return found

    try:
        (document,) = items(1, 0)
    except (ValueError, IndexError, OverflowError, msgpack.UnpackException):
        raise Rejected("[msgpack] not a certificate: the file is not MessagePack, or is cut short") from None
    require(stream.tell() == len(data), "trailing-data", "not a certificate: bytes follow the first object")
    return document


def as_map(items: list[Any]) -> dict[str, Any]:
    keys, values = items[::2], items[1::2]
    require(all(type(key) is str for key in keys), "key-type", "a key is not a string")
    require(len(set(keys)) == len(keys), "duplicate-key", "a map has the same key twice")
    return dict(zip(keys, values, strict=True))


def read(kind: Any, value: Any, where: str, budget: Budget, in_s: bool = False) -> Any:
    """`value` as the type `kind`, which is an annotation as in records.py. An Expr is left to syntax.py.

    With `in_s`, as in a branch, a Series or a Matrix may have the key `higher`.
    """
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if type(None) in parts:
        return None if value is None else read(parts[0], value, where, budget, in_s)

    encoding = dict if is_dataclass(kind) else STORED_AS.get(origin, origin)
    require(type(value) is encoding, "type", f"{where} must be of type {encoding.__name__}")
    if kind is Count:
        require(value >= 0, "negative", f"{where} must not be negative")
    elif kind is Exponent:
        budget.limits.check("exponent", abs(value))
    elif kind is fmpq:
        return read_number(value, where, budget)
    elif kind in (Disk, Row):
        return kind(*read_entries(list(kind.__annotations__.values()), value, where, budget, in_s))
    elif origin is tuple:
        return tuple(read_entries(list(parts), value, where, budget, in_s))
    elif origin is list and kind != Expr:
        return read_entries([parts[0]] * len(value), value, where, budget, in_s)
    elif origin is dict:
        return {key: read(parts[1], entry, f"each entry of {where}", budget) for key, entry in value.items()}
    elif is_dataclass(kind):
        return read_record(kind, value, where, budget, in_s)
    return value


def read_entries(kinds: list[Any], entries: list[Any], where: str, budget: Budget, in_s: bool) -> list[Any]:
    require(len(entries) == len(kinds), "entries", f"{where} must have {len(kinds)} entries")
    return [read(kind, entries[k], f"{where}[{k}]", budget, in_s) for k, kind in enumerate(kinds)]


def read_record(kind: Any, value: dict[str, Any], where: str, budget: Budget, in_s: bool) -> Any:
    optional = {"higher"}.intersection(value) if in_s else set()
    stored = {field.name: field.type for field in fields(kind) if field.default is MISSING or field.name in optional}
    wrong = sorted(stored.keys() ^ value.keys())
    require(not wrong, "keys", f"{where} has missing or unknown keys: {wrong!a:.100}")
    record = kind(**{key: read(stored[key], value[key], f"{where}.{key}", budget, in_s) for key in stored})
    if isinstance(record, Series | Matrix):
        check_data(record, where, budget)
    return record


def read_number(text: str, where: str, budget: Budget) -> fmpq:
    budget.limits.check("digits", len(text))
    match: Any = NUMBER.fullmatch(text)
    require(match is not None, "number", f"{where} must be written M, M/D or MpE")
    mantissa, denominator, exponent = fmpz(match[1]), fmpz(match[2] or "1"), fmpz(match[3] or "0")
    budget.limits.check("exponent", abs(exponent))
    budget.count("bits of all numbers", int(abs(exponent)))
    budget.spend(WORK_PER_BIT * int(abs(exponent)))
    return fmpq(mantissa, denominator) * fmpq(2) ** int(exponent)


def check_data(block: Series | Matrix, where: str, budget: Budget) -> None:
    budget.limits.check("degree in s", len(block.higher or []))
    for width, *parts in block.layers:
        require(width >= 1, "width", f"{where} has width 0")
        budget.limits.check("bits of a rational", 8 * width)
        lengths = [len(data) for data in parts if data is not None]
        if isinstance(block, Series):
            require(lengths[0] % width == 0, "series-size", f"{where} ends within a coefficient")
            budget.limits.check("length", lengths[0] // width)
        else:
            size = len(block.row_exponents) * len(block.column_exponents) * width
            require(set(lengths) == {size}, "matrix-size", f"{where} must have {size} bytes in each part")
