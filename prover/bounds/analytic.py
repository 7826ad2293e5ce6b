"""Analytic functions of function balls: enclose at the midpoint, then pay for the radius (docs/format.md)."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from math import isqrt

from flint import acb, arb, fmpq

from steadycert.prover.bounds.exact import magnitude
from steadycert.prover.bounds.series import Polynomial, Series, Space
from steadycert.prover.evaluate import DomainError
from steadycert.prover.precision import precision

MAX_NODES = 1 << 15
MAX_ARGUMENT = 1 << 14


class PrecisionLoss(DomainError):
    """The function may be defined here, but this precision cannot show it."""


def _cosine_sums(values: list[arb]) -> list[arb]:
    """sum_k w_k values[k] cos(pi j k / M) for j = 0..M, where w is 1 at both ends and 2 between."""
    return [entry.real for entry in acb.dft(values + values[-2:0:-1])[: len(values)]]


def node_values(y: Series, nodes: int) -> list[arb]:
    """The midpoint at cos(pi j / nodes), for j = 0..nodes. Its degree must be below `nodes`."""
    halves = [arb((mantissa, y.exponent - (k > 0))) for k, mantissa in enumerate(y.mantissas)]
    return _cosine_sums(halves + [arb(0)] * (nodes + 1 - len(y)))


def _approx_composition(function: Callable[[arb], arb], y: Series) -> Series:
    """Interpolates function(y), for y of one sign, on as many nodes as resolve it."""
    nodes = 2 << len(y).bit_length()
    while nodes <= MAX_NODES:
        with precision(2 * y.space.bits):  # y may be far smaller at some nodes than its coefficients
            values = node_values(y, nodes)
        if any(value > 0 for value in values) and any(value < 0 for value in values):
            raise DomainError("a divisor, or the argument of a logarithm or root, changes sign")
        images = [function(value.mid()) for value in values]
        if not all(image.is_finite() for image in images):
            raise DomainError("a divisor is zero, or the argument of a logarithm or root is not positive")
        sums = _cosine_sums(images)
        result = y.space.near([sums[0] / (2 * nodes), *(entry / nodes for entry in sums[1:-1])])
        # The modes of f(T_k) are k apart, so a shorter run of zeros at the end shows nothing.
        if len(result) + min(len(y), 256) < 0.9 * nodes:
            return result
        nodes *= 2
    raise DomainError(f"a quotient, logarithm or root is too close to its singularity for {MAX_NODES} modes")


def _taylor_halves(y: Series, sign: int) -> tuple[Series, Series, int]:
    """cosh and sinh (sign 1), or cos and sin (sign -1), of y / 2^halvings."""
    size = y.norm()
    if not size < MAX_ARGUMENT:
        raise DomainError("the argument of an exponential or trigonometric function is too large")
    halvings = max(0, magnitude(size) + 2 + isqrt(y.space.bits) // 2) if len(y) else 0
    small = y.scaled(-halvings)
    sums, term, bound = [y.space.constant(1), y.space.constant(0)], y.space.constant(1), arb(1)
    power, small_size = 0, small.norm()
    while not bound < arb((1, -y.space.bits)):
        power += 1
        term = term * small * fmpq(sign if power % 2 == 0 else 1, power)
        # Later terms need fewer bits, and so fewer modes.
        term = y.space.rounded(term.mantissas, term.exponent, term.radius, max(8, y.space.bits + term.top()))
        sums[power % 2] += term
        bound *= small_size / power
    # The norm of `small` is below 1/2, so the remaining terms sum to less than the last one's bound.
    return sums[0].widened(bound), sums[1].widened(bound), halvings


def _exp(y: Series) -> Series:
    mean = arb((y.mantissas[0], y.exponent)) if len(y) else arb(0)
    if not abs(mean) < MAX_ARGUMENT:
        raise DomainError("the argument of an exponential is too large")
    even, odd, halvings = _taylor_halves(y - y.space.constant(mean), 1)
    result = even + odd
    for _ in range(halvings):
        result *= result
    return result * mean.exp()


def _cos_sin(y: Series) -> tuple[Series, Series]:
    cosine, sine, halvings = _taylor_halves(y, -1)
    for _ in range(halvings):
        cosine, sine = (cosine + sine) * (cosine - sine), (cosine * sine).scaled(1)
    return cosine, sine


def _below_one(size: arb) -> arb:
    if not size < 1:
        raise PrecisionLoss("a divisor, or the argument of a logarithm or root, cannot be kept away from zero")
    return size


def _inverse(y: Series) -> Series:
    guess = _approx_composition(lambda value: 1 / value, y)
    defect = _below_one((y.space.constant(1) - guess * y).norm())
    return guess.widened(guess.norm() * defect / (1 - defect))


def _log(y: Series) -> Series:
    guess = _approx_composition(arb.log, y)
    defect = _below_one((y * _exp(-guess) - y.space.constant(1)).norm())
    return guess.widened(defect / (1 - defect))


_AT_MIDPOINT: dict[str, Callable[[Series], Series | tuple[Series, Series]]] = {
    "exp": _exp,
    "cos_sin": _cos_sin,
    "inverse": _inverse,
    "log": _log,
}


@lru_cache(maxsize=4096)
def _of_line(name: str, line: Polynomial, bits: int, nu: fmpq) -> tuple[Series, ...]:
    """Functions of x alone, such as cos(pi*x), recur on each segment at every state."""
    return _at_midpoint(name, Space(bits, nu).from_polynomial(line))


def _at_midpoint(name: str, y: Series) -> tuple[Series, ...]:
    result = _AT_MIDPOINT[name](y)
    return result if isinstance(result, tuple) else (result,)


class FunctionBalls:
    """The arithmetic of `prover.evaluate` on function balls. Midpoints are shared between radii."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self._known: dict[tuple[object, ...], tuple[Series, ...]] = {}

    def constant(self, value: fmpq | arb) -> Series:
        return self.space.constant(value)

    def _at_midpoint(self, name: str, y: Series) -> tuple[Series, ...]:
        if len(y) <= 2:
            results = _of_line(name, y.polynomial(), self.space.bits, self.space.nu)
            self.space.longest = max(self.space.longest, results[0].space.longest)
            return tuple(replace(result, space=self.space) for result in results)
        key = (name, y.exponent, *y.mantissas)
        if key not in self._known:
            self._known[key] = _at_midpoint(name, y.middle())
        return self._known[key]

    def apply(self, name: str, value: Series) -> Series:
        rho = value.radius
        if name in ("inverse", "log"):
            (inverse,) = self._at_midpoint("inverse", value)
            reach = _below_one(inverse.norm() * rho)
            if name == "log":
                return self._at_midpoint("log", value)[0].widened(-(-reach).log1p())
            return inverse.widened(inverse.norm() * reach / (1 - reach))
        if not rho < MAX_ARGUMENT:
            raise PrecisionLoss(f"the argument of {name} is known too roughly")
        if name == "exp":
            (result,) = self._at_midpoint("exp", value)
            return result.widened(result.norm() * rho.expm1())
        if name in ("cos", "sin"):
            even, odd = self._at_midpoint("cos_sin", value)
        else:
            (growing,), (decaying,) = self._at_midpoint("exp", value), self._at_midpoint("exp", -value)
            even, odd = (growing + decaying).scaled(-1), (growing - decaying).scaled(-1)
        result, slope = (even, odd) if name.startswith("cos") else (odd, even)
        return result.widened(result.norm() * 2 * (rho / 2).sinh() ** 2 + slope.norm() * rho.sinh())
