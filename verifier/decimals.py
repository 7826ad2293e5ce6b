"""Decimal text for exact rationals, rounded in a stated direction."""

from decimal import Decimal

from flint import fmpq

TEN = fmpq(10)


def leading_place(value: fmpq) -> int:
    """The power of ten of a nonzero number's first digit."""
    place = len(str(abs(value.p))) - len(str(value.q))
    return place - (abs(value) < TEN**place)


def round_up(value: fmpq, digits: int) -> fmpq:
    unit = TEN ** (leading_place(value) - digits + 1)
    return (value / unit).ceil() * unit


def text(value: fmpq) -> str:
    """The exact value: as a decimal if it has one, otherwise as a fraction."""
    scaled = value * TEN ** (places := int(value.q.bit_length()))
    if scaled.q != 1 or value == 0:
        return str(value)
    digits = str(scaled).rstrip("0")
    exponent = len(str(scaled)) - len(digits) - places
    return format(Decimal(f"{digits}e{exponent}"), "f" if 0 <= exponent < 7 else "g")


def rounded_up(value: fmpq, digits: int) -> str:
    return text(round_up(value, digits))


def rounded_down(value: fmpq, digits: int) -> str:
    return text(-round_up(-value, digits))


def round_ball(centre: list[fmpq], radius: fmpq, digits: int) -> tuple[list[fmpq], fmpq]:
    """A decimal centre and a radius of so many digits, for a ball that contains the given one."""
    unit = TEN ** (leading_place(radius or (max(map(abs, centre)) or 1) * TEN**-30) - digits)
    nearest = [(x / unit + fmpq(1, 2)).floor() * unit for x in centre]
    return nearest, round_up(radius + sum(abs(x - y) for x, y in zip(centre, nearest, strict=True)), digits)
