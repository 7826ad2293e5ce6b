"""Blocks of Chebyshev series at any precision, split without error into planes of small integers.

The integers are held as floats, so whole blocks go through numpy and the FFT, with no Python object for a coefficient
and without the GIL. A method that takes an `accuracy` is within 2^accuracy of the exact result in the l1 norm of
each column. The others are exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log2, sqrt

import numpy as np
from flint import fmpq
from scipy import fft

from steadycert.prover.bounds.exact import power_of_two
from steadycert.prover.bounds.layout import Indices
from steadycert.prover.bounds.rounding import ULP, Array, up
from steadycert.prover.bounds.series import Polynomial
from steadycert.prover.operators import Floats, polynomial_derivative

BITS = 12  # so two planes fill three bytes
BASE = 2.0**BITS
NO_TOP = -(10**6)  # the top of a column of zeros
FLOAT_ERROR = 3 * ULP
FFT_ULPS = 4  # the relative l2 error of a transform, for each doubling of its length
MOST_PAIRS = 16  # of planes whose products are transformed back together


@dataclass(frozen=True)
class Digits:
    """The sum of planes[l] BASE^(low + l). Real and imaginary parts are integers of modulus at most BASE / 2."""

    planes: Array  # by plane, column and mode
    low: int = 0

    @classmethod
    def carried(cls, planes: Array, low: int) -> "Digits":
        """From integers below 2^48."""
        result = np.zeros((len(planes) + 4, *planes.shape[1:]), planes.dtype)
        result[: len(planes)] = planes
        parts, count = result.view(float), 0
        while count < len(planes) or parts[count].any():
            carry = np.rint(parts[count] / BASE)
            parts[count + 1] += carry
            carry *= BASE
            parts[count] -= carry
            count += 1
        while count and not parts[count - 1].any():
            count -= 1
        return cls(result[:count], low)

    @classmethod
    def near(cls, values: Array, exponents: Indices) -> "Digits":
        """About values[j] times 2^exponents[j] as column j."""
        shifts = 60 - np.frexp(np.abs(values).max(axis=1, initial=0))[1].clip(-900)
        integers, units = np.rint(values * np.exp2(shifts)[:, None]), exponents - shifts
        present = units[integers.any(axis=1)]
        if not len(present):
            return cls(integers[None][:0])
        levels = np.arange(present.min() // BITS, (present.max() + 61) // BITS + 1)
        scaled = integers * np.exp2((units - BITS * levels[:, None]).clip(-200, BITS))[..., None]
        return cls.carried(np.rint(scaled) - BASE * np.rint(scaled / BASE), int(levels[0]))

    @classmethod
    def of_polynomial(cls, polynomial: Polynomial) -> "Digits":
        """As one column."""
        octets = np.frombuffer(polynomial.data, np.uint8).reshape(-1, polynomial.width).T
        negative = octets[-1] >= 128
        triples = np.vstack([octets, np.tile(255 * negative, (-len(octets) % 3, 1))])
        pairs = triples[::3] + (triples[1::3] << 8) + (triples[2::3] << 16)
        planes = np.zeros((2 * len(pairs) + 1, 1, len(negative)))
        planes[1::2, 0], planes[:-1:2, 0] = np.divmod(pairs, 1 << BITS)
        planes[-1] -= negative
        low, shift = divmod(polynomial.exponent, BITS)
        return cls.carried(planes * 2.0**shift, low)

    @classmethod
    def of_dyadics(cls, values: Sequence[fmpq]) -> "Digits":
        """As the modes of one column."""
        denominator = max(value.q for value in values)
        integers = [int(value.p * (denominator // value.q)) for value in values]
        width = max(map(int.bit_length, integers)) // 8 + 1
        data = b"".join(integer.to_bytes(width, "little", signed=True) for integer in integers)
        return cls.of_polynomial(Polynomial(1 - denominator.bit_length(), width, data))

    @property
    def modes(self) -> int:
        return int(self.planes.shape[2])

    @property
    def is_zero(self) -> bool:
        return not self.planes.size

    def _exponents(self) -> Indices:
        return BITS * (self.low + np.arange(len(self.planes)))

    def columns(self, chosen: Array) -> "Digits":
        return Digits(self.planes[:, chosen], self.low)

    def __neg__(self) -> "Digits":
        return Digits(-self.planes, self.low)

    def tops(self) -> Indices:
        """For each column, an exponent above all its coefficients and within BITS + 2 of the largest."""
        tops = np.where(self.planes.any(axis=2), self._exponents()[:, None] + BITS, NO_TOP)
        return np.max(tops, axis=0, initial=NO_TOP)

    def floats(self, exponents: Indices | int = 0) -> Array:
        """Each column over 2^exponent, by column and mode: within FLOAT_ERROR of each entry, or 2^-900."""
        shifts = self._exponents()[:, None] - exponents
        weights = np.where(shifts > -950, np.exp2(shifts.clip(-950, 900)), 0)
        result = np.zeros(self.planes.shape[1:], self.planes.dtype)
        # From the lowest plane up, the sum so far is at most about as large as the result.
        for plane, weight in zip(self.planes, weights, strict=True):
            result += plane * weight[:, None]
        return result

    def norms(self) -> Floats:
        return up(np.abs(self.floats()).sum(axis=1) + self.modes * 2.0**-900)

    def shortened(self, units: Indices, tails: Indices) -> "Digits":
        """Each column rounded to multiples of 2^unit, without the last modes that sum to less than 2^tail."""
        steps = np.exp2((units - self._exponents()[:, None]).clip(0, BITS + 2))[..., None]
        kept = np.cumsum(np.abs(self.floats(tails))[:, ::-1], axis=1)[:, ::-1] >= 1
        modes, first = int(kept.sum(axis=1).max()), max(0, int(units.min()) // BITS - self.low)
        planes = np.rint(self.planes[first:, :, :modes] / steps[first:]) * steps[first:]
        return Digits.carried(planes * kept[:, :modes], self.low + first)

    def polynomials(self, imaginary: bool = False) -> list[Polynomial]:
        """The real or the imaginary part of each column."""
        digits = self.planes.imag if imaginary else self.planes.real
        below = self.low % 2
        padded = np.pad(digits.astype(np.int32), [(below, 2 - (len(digits) + below) % 2), (0, 0), (0, 0)])
        pairs = padded[::2] + (padded[1::2] << BITS)
        for lower, upper in zip(pairs, pairs[1:], strict=False):  # to two's complement
            upper += lower >> 2 * BITS
        octets = np.ascontiguousarray(pairs.transpose(1, 2, 0), "<i4")[..., None].view(np.uint8)[..., :3]
        exponent = BITS * (self.low - below)
        return [_packed(own.reshape(self.modes, 3 * len(pairs)), exponent) for own in octets]

    def constants(self) -> list[tuple[fmpq, fmpq]]:
        """The real and imaginary parts of each column's only mode."""
        parts = zip(self.polynomials(), self.polynomials(imaginary=True), strict=True)
        return [(_constant(real), _constant(imaginary)) for real, imaginary in parts]

    def at_end(self, side: int) -> "Digits":
        even, odd = (self.planes[..., first::2].sum(axis=2, keepdims=True) for first in (0, 1))
        return Digits.carried(even + side * odd, self.low)

    def derivative(self) -> "Digits":
        """Of a short polynomial."""
        if self.modes < 2:
            return Digits(self.planes[:0])
        return Digits.carried(self.planes @ polynomial_derivative(1, self.modes)[:-1].T, self.low)

    def antiderivative(self, accuracy: int) -> "Digits":
        """J. Its mode k >= 1 is (y_(k-1) - y_(k+1)) / 2k, with y_0 doubled."""
        if self.is_zero:
            return self
        # Long division. Its remainder, with the planes below `low`, is worth less than two units in each mode.
        high = self.low + len(self.planes)
        low = min((accuracy - self.modes.bit_length() - 1) // BITS, high - 1)
        divisors = 2.0 * np.arange(1, self.modes + 1)
        result = np.zeros((high - low, self.planes.shape[1], self.modes + 1), self.planes.dtype)
        rest = np.zeros(self.planes.shape[1:], self.planes.dtype)
        for level in reversed(range(low, high)):
            rest *= BASE
            if level >= self.low:
                plane = self.planes[level - self.low]
                rest += plane
                rest[:, 0] += plane[:, 0]
                rest[:, :-2] -= plane[:, 2:]
            result[level - low, :, 1:] = quotient = np.rint(rest / divisors)
            rest -= quotient * divisors
        return Digits.carried(result, low)

    def scaled(self, factors: "Digits", accuracy: int) -> "Digits":
        """Entry by entry. One of the two has a single mode, and `factors` may have a single column."""
        x, v, cut = _relevant(self, factors, accuracy)
        if x.is_zero:
            return x
        return Digits.carried(_products(x.planes, v.planes, cut), x.low + v.low + cut)

    def times(self, series: "Digits", accuracy: int) -> "Digits":
        """Each column times one real series."""
        if series.modes == 1:
            return self.scaled(series, accuracy)
        # 2 T_j T_k = T_(j+k) + T_|j-k|, so twice the product with half the series is whole.
        x, v, cut = _relevant(self, Digits.carried(series.planes * (BASE / 2), series.low - 1), accuracy - 1)
        if x.is_zero:
            return x
        half = v.planes[..., : np.flatnonzero(v.planes.any(axis=(0, 1))).max(initial=0) + 1]
        return Digits.carried(_doubled_products(x.planes, half, cut), x.low + v.low + cut)


def total(terms: Sequence[Digits]) -> Digits:
    """Of one or more blocks with the same columns."""
    present = [term for term in terms if not term.is_zero]
    if len(present) < 2:
        return (present or terms)[0]
    low, high = min(term.low for term in present), max(term.low + len(term.planes) for term in present)
    shape = high - low, present[0].planes.shape[1], max(term.modes for term in present)
    planes = np.zeros(shape, np.result_type(*(term.planes.dtype for term in present)))
    for term in present:
        planes[term.low - low : term.low - low + len(term.planes), :, : term.modes] += term.planes
    return Digits.carried(planes, low)


def by_column(change: Callable[[Polynomial], Polynomial], block: Digits) -> Digits:
    """A real linear map that is given for one polynomial."""
    width, terms = block.planes.shape[1], [Digits(block.planes[:0])]
    for unit in (1, 1j) if np.iscomplexobj(block.planes) else (1,):
        for chosen, polynomial in zip(np.eye(width), block.polynomials(unit == 1j), strict=True):
            column = Digits.of_polynomial(change(polynomial))
            terms.append(Digits(column.planes * (unit * chosen[:, None]), column.low))
    return total(terms)


def _packed(octets: Array, exponent: int) -> Polynomial:
    """From the bytes of each mode, without those that say nothing."""
    if not octets.any():
        return Polynomial()
    octets = octets[: np.flatnonzero(octets.any(axis=1))[-1] + 1]
    first = int(np.argmax(octets.any(axis=0)))
    needed = (octets[:, 1:] != 255 * (octets[:, :-1] >> 7)).any(axis=0)
    stop = max(first + 1, int(np.flatnonzero(needed).max(initial=-1)) + 2)
    return Polynomial(exponent + 8 * first, stop - first, octets[:, first:stop].tobytes())


def _constant(polynomial: Polynomial) -> fmpq:
    return int.from_bytes(polynomial.data, "little", signed=True) * power_of_two(polynomial.exponent)


def _relevant(x: Digits, v: Digits, accuracy: int) -> tuple[Digits, Digits, int]:
    """The planes that matter to a product, and the least l + m for which planes l and m do."""
    if not x.is_zero and not v.is_zero:
        sizes = np.convolve(*(np.abs(own.planes).sum(axis=2).max(axis=1) for own in (x, v)))
        shifts = BITS * (x.low + v.low + np.arange(len(sizes))) - accuracy
        cut = int(np.searchsorted(up(np.cumsum(sizes * np.exp2(shifts.clip(-200, 200)))), 1))
        if cut < len(sizes):
            i, j = max(0, cut + 1 - len(v.planes)), max(0, cut + 1 - len(x.planes))
            return Digits(x.planes[i:], x.low + i), Digits(v.planes[j:], v.low + j), cut - i - j
    return Digits(x.planes[:0]), v, 0


def _products(x: Array, v: Array, cut: int) -> Array:
    """For each level from `cut` on, the sum of x[l] v[m] over l + m = level."""
    shape = np.broadcast_shapes(x.shape[1:], v.shape[1:])
    result = np.zeros((len(x) + len(v) - 1 - cut, *shape), np.result_type(x, v))
    for level, plane in enumerate(result, cut):
        first, stop = max(0, level + 1 - len(v)), min(len(x), level + 1)
        np.einsum("l...,l...->...", x[first:stop], v[level + 1 - stop : level + 1 - first][::-1], out=plane)
    return result


def _doubled_products(x: Array, v: Array, cut: int) -> Array:
    """Like `_products`, for twice the products of series. Their rounding errors stay below 1/2, so they are exact."""
    modes = x.shape[2] + v.shape[2] - 1
    nodes = fft.next_fast_len(modes, real=True)
    transform = FFT_ULPS * log2(2 * nodes) * ULP
    # By Cauchy and Schwarz, errors of relative size e at the nodes move a mode by at most 4 e |x|_2 |v|_2.
    per_pair = (2 * transform + (MOST_PAIRS + 4) * ULP) * BASE**2 * sqrt(x.shape[2] * v.shape[2])
    pairs = int(np.clip(0.25 / per_pair, 1, MOST_PAIRS))

    def doubled_values(planes: Array) -> Array:
        padded = np.zeros((*planes.shape[:2], nodes), planes.dtype)
        padded[..., : planes.shape[2]] = planes
        padded[..., 0] *= 2
        return fft.dct(padded, 3, overwrite_x=True)

    X, V = doubled_values(x), doubled_values(v) / (2 * nodes)
    result = np.zeros((len(x) + len(v) - 1 - cut, x.shape[1], modes), x.dtype)
    for m in range(0, len(v), pairs):
        series = fft.dct(_products(X, V[m : m + pairs], max(0, cut - m)), 2, overwrite_x=True)
        largest = sqrt(np.einsum("lck,lck->lc", *[series.view(float)] * 2).max(initial=0))
        if not pairs * per_pair + transform * largest < 0.45:
            raise OverflowError("an eigenfunction is too long for an exact product")
        series[..., 0] /= 2
        first = max(0, m - cut)
        result[first : first + len(series)] += np.rint(series[..., :modes])
    return result
