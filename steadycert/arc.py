"""The certificate of an arc of steady states together with its theorem, and the states on it."""

from decimal import Decimal
from typing import Any, NamedTuple

from flint import arb

from steadycert import verifier
from steadycert.certs.entries import Proved
from steadycert.certs.guesses import guess
from steadycert.certs.numbers import with_unknown_parameter
from steadycert.result import Certified, Enclosure, Number, Result, chosen_unknown, number


class Event(NamedTuple):
    """`kind` is "fold", "Hopf", "branch point", "crossing" or "undecided"."""

    kind: str
    parameter: Enclosure


def _enclosure(ball: dict[str, str]) -> Enclosure:
    return Enclosure(Decimal(ball["mid"]), Decimal(ball["radius"]))


def _number(x: Number, theorem: verifier.BranchTheorem, constants: dict[str, arb]) -> Any:
    """The value that the certificate's problem has for the parameter means nothing, so text must not read it."""
    value = number(x, with_unknown_parameter(theorem.problem, theorem.parameter), constants, theorem.precision)
    if isinstance(value, float | arb) and not arb(value).is_finite():
        raise ValueError(f"{x} is not a finite number")
    return arb(value) if isinstance(value, str) else value


class State:
    """A true steady state on an arc. It can be the `guess` of `prove`."""

    def __init__(self, theorem: verifier.BranchTheorem, state: verifier.State) -> None:
        self._theorem, self._state = theorem, state

    @property
    def parameter(self) -> arb:
        return self._state.parameter

    @property
    def morse_index(self) -> int | None:
        """None if only existence is proved, and at an event or too near one."""
        return self._state.morse_index

    @property
    def constants(self) -> dict[str, arb]:
        """The unknown constants."""
        return {name: self._state.constant(name) for name in self._theorem.problem.constants}

    def evaluate(self, x: Number, derivative: int = 0, unknown: str | None = None) -> arb:
        """As `Result.evaluate`: a ball that contains this x-derivative of the true steady state at `x`."""
        theorem = self._theorem
        point = _number(x, theorem, self.constants | {theorem.parameter: self.parameter})
        return self._state.enclose(chosen_unknown(theorem.unknowns, unknown), point, derivative)

    def _guess(self) -> dict[str, Any]:
        constants = {name: float(ball) for name, ball in self.constants.items()}
        return {name: guess(self._state, name) for name in self._theorem.unknowns} | constants

    def __repr__(self) -> str:
        index = "" if self.morse_index is None else f", Morse index {self.morse_index}"
        return f"<State at {self._theorem.parameter} = {float(self.parameter):.12g}{index}>"


class Arc(Certified[verifier.BranchTheorem]):
    """What `verify` returns for the certificate of a branch. Each Decimal is rounded so that its claim is true."""

    @property
    def parameter(self) -> str:
        """The name of the parameter that varies."""
        return self._theorem.parameter

    @property
    def ends(self) -> tuple[Enclosure, Enclosure]:
        """The parameter's values where the arc starts and ends."""
        first, last = map(_enclosure, self._theorem.to_json()["ends"])
        return first, last

    @property
    def closed(self) -> bool:
        return self._theorem.closed

    @property
    def events(self) -> list[Event]:
        """In order along the arc."""
        return [Event(event["kind"], _enclosure(event["parameter"])) for event in self._theorem.to_json()["events"]]

    @property
    def morse_indices(self) -> list[int | None] | None:
        """On each stretch between the events, so one more than those. None if only existence is proved."""
        return self._theorem.morse_indices and list(self._theorem.morse_indices)

    def solutions_at(self, value: Number) -> list[State]:
        """The arc's states at this value of the parameter, in order along it; none if it does not get there.

        The float 0.1 is not 1/10: write "0.1", or a constant such as "pi/4".
        """
        theorem = self._theorem
        return [State(theorem, state) for state in theorem.solutions_at(_number(value, theorem, {}))]

    def __repr__(self) -> str:
        first, last = (f"{float(end.mid):.8g}" for end in self.ends)
        indices = self.morse_indices
        index = "existence only" if indices is None else f"Morse indices {', '.join(map(str, indices))}"
        within = " in its symmetry class" if self.perturbations == "class" else ""
        return f"<Arc {self.id[:19]}: {self.parameter} from {first} to {last}, {index}{within}>"


def certified(
    data: bytes, theorem: Proved, uncompared: tuple[str, ...] = (), limits: verifier.Limits | None = None
) -> Result | Arc:
    if isinstance(theorem, verifier.BranchTheorem):
        return Arc(data, theorem, uncompared, limits)
    return Result(data, theorem, uncompared, limits)
