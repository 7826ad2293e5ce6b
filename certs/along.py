"""States along a proved arc, and the numbers of each that need no problem file."""

from collections.abc import Callable

from flint import arb, ctx

from steadycert.verifier import BranchTheorem, State
from steadycert.verifier.precision import PRECISION_LOCK

FEWEST = 8  # states in a piece


def stretches(theorem: BranchTheorem, count: int) -> list[list[State]]:
    """About `count` states, in a run for each stretch. The state at an event ends one run and starts the next."""
    steps = max(count // len(theorem.pieces), FEWEST)
    runs = [[theorem.state(0, theorem.pieces[0].start)]]
    for k, piece in enumerate(theorem.pieces):
        start, stop = float(piece.start), float(piece.stop)
        marks = [(arb(start + (stop - start) * (step + 0.5) / steps), False) for step in range(steps)]
        marks += [(event.s, True) for event in theorem.events if event.piece == k]
        for s, is_event in sorted(marks, key=lambda mark: float(mark[0])):
            runs[-1].append(theorem.state(k, s))
            if is_event:
                runs.append(runs[-1][-1:])
    runs[-1].append(theorem.state(len(theorem.pieces) - 1, theorem.pieces[-1].stop))
    return runs


def evenly(theorem: BranchTheorem, count: int) -> list[State]:
    """Exactly `count` states from end to end, with the same share for each piece."""
    pieces = theorem.pieces
    states = [theorem.state(0, pieces[0].start)]
    for step in range(1, count - 1):
        k, rest = divmod(step * len(pieces), count - 1)
        start, stop = float(pieces[k].start), float(pieces[k].stop)
        s = arb(start + (stop - start) * rest / (count - 1)) if rest else pieces[k].start
        states.append(theorem.state(k, s))
    return [*states, theorem.state(len(pieces) - 1, pieces[-1].stop)]


def landmarks(theorem: BranchTheorem) -> dict[str, Callable[[State], arb]]:
    """The unknown constants, each unknown at the middle and at the ends, and its slope at the left end."""

    def value(name: str, place: str, derivative: int = 0) -> Callable[[State], arb]:
        def enclose(state: State) -> arb:
            left, right = state.ends[0], state.ends[-1]
            with PRECISION_LOCK, ctx.workprec(theorem.precision):
                x = {"left": left, "middle": (left + right) / 2, "right": right}[place]
            return state.enclose(name, x, derivative)

        return enclose

    def constant(name: str) -> Callable[[State], arb]:
        return lambda state: state.constant(name)

    problem = theorem.problem
    found = {name: constant(name) for name in problem.constants}
    for unknown in problem.unknowns:
        found |= {f"{unknown.name}({place})": value(unknown.name, place) for place in ("middle", "right", "left")}
        if unknown.order:
            found[f"{unknown.name}_{problem.variable}(left)"] = value(unknown.name, "left", 1)
    return found
