"""The certificate format (docs/format.md): its types, and a reader that checks every type and shape."""

import io
import re
import unicodedata
from dataclasses import dataclass, is_dataclass
from typing import Any, NamedTuple, NewType, dataclass_transform, get_args, get_origin

import msgpack
from flint import fmpq, fmpz

from .rules import Budget, NewerFormat, Rejected, require

VERSION = 1
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
NUMBER = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*)|p(-?[0-9]+))?")
DECIMAL = re.compile(r"([0-9]+)(?:\.([0-9]+))?(?:e(-?[0-9]+))?")
# Characters that an identifier may hold but that do not show.
INVISIBLE = re.compile("[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200c\u200d\ufe00-\ufe0f\U000e0100-\U000e01ef]")

Expr = list[Any]
Count = NewType("Count", int)  # not negative
Exponent = NewType("Exponent", int)  # of limited size


@dataclass_transform()
class Record:
    """A dataclass, stored as a map with exactly its fields as keys."""

    def __init_subclass__(cls) -> None:
        dataclass(cls)


class Series(Record):
    exponent: Exponent
    width: Count
    data: bytes


State = list[tuple[Series, Series]]


class Matrix(Record):
    row_exponents: list[Exponent]
    column_exponents: list[Exponent]
    width: Count
    real: bytes
    imag: bytes | None


class Disk(NamedTuple):
    re: fmpq
    im: fmpq
    radius: fmpq


class Problem(Record):
    unknowns: list[str]
    order: Count
    parameters: list[tuple[str, Expr]]
    domain: tuple[Expr, Expr]
    diffusion: list[Expr]
    reaction: list[Expr]
    left: list[tuple[Expr, Expr]]
    right: list[tuple[Expr, Expr]]
    parity: list[int] | None


class Solution(Record):
    unknown_exponents: list[Exponent]
    condition_exponents: list[Exponent]
    state: State


class Arithmetic(Record):
    precision: Count
    length: Count
    column_precision: Count


class Sizes(Record):
    modes: Count
    cut: Count
    tail_cut: Count


class Existence(Sizes):
    nu: fmpq
    A: Matrix
    r: fmpq
    R: fmpq
    Y: fmpq
    Z1: fmpq
    Z2: fmpq
    Z2_at_R: fmpq


class Value(Record):
    unknown: Count
    order: Count
    point: Expr
    mid: fmpq
    radius: fmpq


class Group(Record):
    disk: Disk
    count: Count


class Stability(Sizes):
    method: str
    gauge: Series
    Lambda: fmpq
    theta_over_pi: fmpq
    pivots: tuple[list[tuple[Count, Count, Count]], list[tuple[Count, Count, Count]]]
    W: Matrix
    sharp: list[tuple[State, State | None]]
    P: Matrix
    mu: list[tuple[fmpq, fmpq]]
    GF_tail: fmpq
    GT_tail: fmpq
    HF_tail: fmpq
    HT_tail: fmpq
    disks: list[Disk | None]
    gap: fmpq
    eigenvalues: list[Group]
    morse_index: Count


class Certificate(Record):
    format: str
    version: int
    title: str
    provenance: dict[str, str]
    problem: Problem
    solution: Solution
    arithmetic: Arithmetic
    existence: Existence
    values: list[Value]
    stability: Stability | None


STORED_AS = {Count: int, Exponent: int, fmpq: str, Disk: list, tuple: list}


def integers(data: bytes, width: int) -> list[int]:
    return [int.from_bytes(data[k : k + width], "little", signed=True) for k in range(0, len(data), width)]


def unpack(data: bytes, budget: Budget) -> Any:
    """One MessagePack object. Containers are walked here, as msgpack neither counts them nor sees repeated keys."""
    budget.limits.check("file bytes", len(data))
    stream = msgpack.Unpacker(io.BytesIO(data), max_buffer_size=len(data) + 1)

    def item(depth: int) -> Any:
        budget.limits.check("nesting", depth)
        head = data[stream.tell()]
        is_map, is_array = head >> 4 == 0x8 or head in (0xDE, 0xDF), head >> 4 == 0x9 or head in (0xDC, 0xDD)
        if not (is_map or is_array):
            return stream.unpack()
        size = 2 * stream.read_map_header() if is_map else stream.read_array_header()
        budget.count("items", size)
        items = [item(depth + 1) for _ in range(size)]
        keys = items[::2] if is_map else []
        require(all(type(key) is str for key in keys), "key-type", "a key is not a string")
        require(len(set(keys)) == len(keys), "duplicate-key", "a map has the same key twice")
        return dict(zip(keys, items[1::2], strict=True)) if is_map else items

    try:
        document = item(0)
    except (ValueError, IndexError, OverflowError, msgpack.UnpackException):
        raise Rejected("[msgpack] not a certificate: the file is not MessagePack, or is cut short") from None
    require(stream.tell() == len(data), "trailing-data", "not a certificate: bytes follow the first object")
    return document


def read(kind: Any, value: Any, where: str, budget: Budget) -> Any:
    """`value` as the type `kind`, which is one of the annotations above."""
    origin, parts = get_origin(kind), get_args(kind)
    if type(None) in parts:
        return None if value is None else read(parts[0], value, where, budget)
    encoding = dict if is_dataclass(kind) else STORED_AS.get(origin or kind, origin or kind)
    require(type(value) is encoding, "type", f"{where} must be of type {encoding.__name__}")
    require(kind is not Count or value >= 0, "negative", f"{where} must not be negative")
    if kind is Exponent:
        budget.limits.check("exponent", abs(value))
    if kind is fmpq:
        return read_number(value, where, budget)
    if kind is Disk:
        return Disk(*read(tuple[fmpq, fmpq, fmpq], value, where, budget))
    if origin is dict:
        return {key: read(str, text, f"each entry of {where}", budget) for key, text in value.items()}
    if origin in (list, tuple) and kind != Expr:
        kinds = parts if origin is tuple else parts * len(value)
        require(len(value) == len(kinds), "entries", f"{where} must have {len(kinds)} entries")
        return origin(read(part, value[k], f"{where}[{k}]", budget) for k, part in enumerate(kinds))
    if encoding is dict:
        wrong = sorted((fields := kind.__dataclass_fields__).keys() ^ value.keys())
        require(not wrong, "keys", f"{where} has missing or unknown keys: {wrong!a:.100}")
        value = kind(**{key: read(fields[key].type, value[key], f"{where}.{key}", budget) for key in fields})
    return checked_data(value, where, budget) if kind in (Series, Matrix) else value


def read_number(text: str, where: str, budget: Budget) -> fmpq:
    budget.limits.check("digits", len(text))
    match: Any = NUMBER.fullmatch(text)
    require(match is not None, "number", f"{where} must be written M, M/D or MpE")
    mantissa, denominator, exponent = map(fmpz, (match[1], match[2] or "1", match[3] or "0"))
    budget.limits.check("exponent", abs(exponent))
    budget.count("bits of all numbers", int(abs(exponent)))
    budget.spend(100 * int(abs(exponent)))  # for its decimals, in the ledger or the theorem
    return fmpq(mantissa, denominator) * fmpq(2) ** int(exponent)


def checked_data(block: Series | Matrix, where: str, budget: Budget) -> Series | Matrix:
    require(block.width >= 1, "width", f"{where} has width 0")
    budget.limits.check("bits of a rational", 8 * block.width)
    if isinstance(block, Series):
        require(len(block.data) % block.width == 0, "series-size", f"{where} ends within a coefficient")
        budget.limits.check("length", len(block.data) // block.width)
    else:
        size = len(block.row_exponents) * len(block.column_exponents) * block.width
        fits = all(len(data) == size for data in (block.real, block.imag) if data is not None)
        require(fits, "matrix-size", f"{where} must have {size} bytes in each part")
    return block


def check_expression(e: Any, where: str, leaves: set[tuple[Any, ...]]) -> None:
    """`leaves` are the x, parameters and derivatives that may appear here."""
    match e if type(e) is list and not any(type(part) is bool for part in e) else None:
        case ["num", str(text)] if DECIMAL.fullmatch(text):
            return
        case ["pi"] | ["x"] | ["param", str()] | ["var", int(), int()]:
            return require(e == ["pi"] or tuple(e) in leaves, "scope", f"{where} may not use {e!a:.60}")
        case ["call", name, argument] if name in FUNCTIONS:
            return check_expression(argument, where, leaves)
        case ["neg", _] | ["div" | "pow", _, _] | ["add" | "mul", _, _, *_]:
            for operand in e[1:]:
                check_expression(operand, where, leaves)
        case _:
            raise Rejected(f"[expression] {where} is not a well-formed expression")


def check_problem(problem: Problem, points: list[Expr], budget: Budget) -> None:
    p, n = len(problem.unknowns), problem.order
    require(p >= 1, "unknowns", "there is no unknown")
    require(n >= 2 and n % 2 == 0, "order", "the order must be even and at least 2")
    budget.limits.check("unknowns", p)
    budget.limits.check("order", n)
    require(len(problem.diffusion) == len(problem.reaction) == p, "equation-count", "each unknown needs one equation")
    require(len(problem.left) == len(problem.right) == p * n // 2, "condition-count", f"each end needs {p * n // 2}")
    signs = problem.parity is None or (len(problem.parity) == p and set(problem.parity) <= {1, -1})
    require(signs, "class", "each unknown needs a parity of 1 or -1")

    # No name may make the printed theorem read as another one.
    taken = {"x", "t", "pi", "π", *FUNCTIONS}
    for name in problem.unknowns + [name for name, _ in problem.parameters]:
        plain = len(name) <= 40 and name.isidentifier() and unicodedata.is_normalized("NFKC", name)
        shows = plain and not INVISIBLE.search(name) and not {"R", "AL", "AN"} & {*map(unicodedata.bidirectional, name)}
        stem, _, suffix = name.rpartition("_")
        is_derivative = stem in problem.unknowns and re.fullmatch("x+|t", suffix)
        require(shows and name not in taken and not is_derivative, "name", f"{name!a:.60} cannot be a name here")
        taken.add(name)

    leaves: set[tuple[Any, ...]] = set()
    for name, e in problem.parameters:
        check_expression(e, f"parameter {name}", leaves)
        leaves.add(("param", name))
    for e in (*problem.domain, *problem.diffusion, *points):
        check_expression(e, "a constant", leaves)
    leaves |= {("var", b, i) for b in range(p) for i in range(n)}
    for sides in problem.left + problem.right:
        check_expression(["add", *sides], "a condition", leaves)
    for e in problem.reaction:
        check_expression(e, "a reaction term", leaves | {("x",)})


def read_certificate(data: bytes, budget: Budget) -> Certificate:
    document = unpack(data, budget)
    require(type(document) is dict and document.get("format") == "steadycert", "format", "not a steadycert certificate")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise NewerFormat(f"[newer-version] this certificate has format version {version}: upgrade steadycert")
    require(version == VERSION, "version", f"the format version must be {VERSION}")
    cert = read(Certificate, document, "certificate", budget)
    check_problem(cert.problem, [value.point for value in cert.values], budget)
    return cert
