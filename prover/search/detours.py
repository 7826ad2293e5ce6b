"""Ways to a solution when Newton's method fails: along a curve of easier problems, or along the PDE's own flow."""

from collections.abc import Callable
from contextlib import suppress
from itertools import islice

import numpy as np

from steadycert.prover.search.budget import Budget, Exhausted, Stuck, Unresolved
from steadycert.prover.search.continuation import Curve, Node, Vector
from steadycert.prover.search.equations import Equations, Linearization
from steadycert.prover.search.linear import Solver
from steadycert.prover.search.model import Model
from steadycert.prover.search.newton import (
    CONVERGED,
    contraction,
    distance,
    linearize,
    newton,
    resolved_step,
    yardsticks,
)
from steadycert.prover.search.resolution import coarsened, segmented
from steadycert.prover.search.starts import meeting_conditions
from steadycert.prover.search.states import State

MAX_NODES = 600
MAX_TIME_STEPS = 1500
FLOW_RESOLUTION = 1e-5
SHORT_SEGMENTS = 64


class FellShort(Stuck):
    """A curve did not reach q = 1. It came as far as `furthest`, and turned back there if `turned`."""

    def __init__(self, furthest: float, turned: bool, cause: str) -> None:
        super().__init__("its path turns back at a fold" if turned else cause)
        self.furthest, self.turned = furthest, turned


def walk(curve: Curve, state: State) -> tuple[State, int]:
    """From a solution at q = 0 to one at q = 1, with the number of folds on the way. The way may first lead back."""
    node, reserve = curve.start(Vector(state, 0.0)), curve.budget.left / 4
    curve.budget.left -= reserve
    try:
        return _walk_one_way(curve, node)
    except FellShort:
        curve.budget.left = reserve
        with suppress(FellShort):
            return _walk_one_way(curve, node.reversed())
        raise


def _walk_one_way(curve: Curve, node: Node) -> tuple[State, int]:
    folds, furthest, cause = 0, 0.0, "its path does not end"
    try:
        for following in islice(curve.follow(node, longest=0.25, turn=0.3), MAX_NODES):
            if node.tangent.q > 0 > following.tangent.q:  # the tip of a fold may reach further than its neighbours
                tip = curve.tip(node, following)
                furthest = max(furthest, tip.point.q)
                following = tip if tip.point.q >= 1 else following
            if following.point.q >= 1:
                return curve.crossing(node, following, 1.0), folds
            folds += int(node.tangent.q * following.tangent.q < 0)
            node, furthest = following, max(furthest, following.point.q)
            if node.point.q < -3:
                break
    except (Stuck, Exhausted) as error:
        cause = str(error)
    raise FellShort(furthest, folds > 0, cause)


def newton_homotopy(model: Model, state: State, budget: Budget) -> State:
    """Follow F(X) = (1 - q) F(start). Damped Newton follows the same curve, but stops at its first fold."""
    return walk(Curve(lambda q: Equations(model, remainder=1 - q, anchor=state), budget), state)[0]


def _names_a_derivative(at: Linearization, b: int) -> bool:
    """Whether a function's equation is like u' = v, as when one of higher order is written as a system."""
    slopes = [values for (a, _, _), values in at.slopes.items() if a == at.model.own_equations[b]]
    return (
        at.layout.orders[b] == 1
        and len(slopes) == 2
        and all(np.all(np.abs(own) == abs(slopes[0][0, 0])) for own in slopes)
    )


def diffusion_homotopy(model: Model, state: State, budget: Budget) -> State:
    """Start with so much diffusion that the problem is nearly linear, and take it away."""
    at, unknowns = linearize(Equations(model), state, budget), range(model.system.unknowns)
    boosted = np.array([model.orders[b] > 0 and not _names_a_derivative(at, b) for b in unknowns])
    boosts = 100 * np.float64(max(1.0, at.wavenumber)) ** np.array(model.orders)[unknowns]

    def family(q: float) -> Equations:
        return Equations(model, boosts=tuple(boosts ** ((1 - q) * boosted)))

    for _ in range(2):  # a flat start may hide how stiff the problem is
        try:
            state = newton(family(0), state, budget).state
            break
        except Stuck:
            boosts *= 1000
    return walk(Curve(family, budget), newton(family(0), state, budget).state)[0]


def pseudo_time(model: Model, state: State, budget: Budget) -> State:
    """Linearly implicit Euler steps, as long as the nonlinearity allows. They end as Newton steps."""
    steady = Equations(model)
    with suppress(Stuck):  # otherwise the first steps would make thin layers at the ends
        state = linearize(steady, meeting_conditions(model, state), budget).state
    at = linearize(steady, state, budget)
    if not at.mass:
        raise Stuck("the equations have no flow")
    slowest, rate = at.rates[0], 2 * at.rates[1]
    calmest, rejected = np.inf, 0
    for _ in range(MAX_TIME_STEPS):
        equations = Equations(model, rate=rate, anchor=state)
        try:
            solver, step = resolved_step(equations, linearize(equations, state, budget), budget, FLOW_RESOLUTION)
            following = solver.at.state + step
            length = distance(step, yardsticks(solver.at, following))
            ratio = contraction(equations, solver, step)[0] if length > 1e-9 else 0.0
        except (Unresolved, Exhausted):
            if rate > 1e3 * calmest:
                raise Stuck("the evolution seems to blow up") from None
            raise
        except Stuck:
            ratio = np.inf
        if not ratio <= 0.4:
            rate, rejected = 4 * rate, rejected + 1
            if rejected > 60:
                raise Stuck("the evolution cannot be continued")
            continue
        state, rejected = coarsened(solver.at, following, FLOW_RESOLUTION), 0
        if rate < slowest and (length < 1e-3 or rate < 1e-6 * slowest):
            with suppress(Stuck):
                return newton(steady, state, budget).state
            if length < 1e-13:  # at rest, though DF is singular
                return state
            if rate < 1e-11 * slowest:  # soon the drift would be lost in rounding, and pass for rest
                raise Stuck("the evolution drifts without end")
        calmest = min(calmest, rate)
        rate /= 3 if ratio < 0.03 else 1.5 if ratio < 0.15 else 1
    raise Stuck("the evolution does not settle")


def undamped_newton(model: Model, state: State, budget: Budget) -> State:
    """Full steps may leap over the singular Jacobian at which damped ones stop."""
    start = linearize(Equations(model), state, budget)
    found = newton(Equations(model), state, budget, damped=False).state
    if found.sizes.max() > 1e12 * np.maximum(state.sizes, start.natural_sizes).max():
        raise Stuck("it runs off to where the residual is lost in rounding")
    return found


def newton_on_segments(model: Model, state: State, budget: Budget) -> State:
    """Short segments keep the digits of tiny values, on which a solution depends if convection balances growth."""
    layout, equations = segmented(state.layout), Equations(model)
    while layout.count < SHORT_SEGMENTS:
        layout = layout.halved()
    state, lengths = state.on(layout), [np.inf, np.inf]
    while True:
        at = linearize(equations, state, budget)
        step = Solver(at, budget).solve(-at.residual)
        state += step
        if distance(step, yardsticks(at, state)) <= CONVERGED:
            return state
        # A linear problem gains many digits with each step. Any other must not leap to a far solution.
        if not step.sizes.max() < 1e-6 * lengths[-2]:
            raise Stuck("it did not converge")
        lengths.append(step.sizes.max())


def damped_newton(model: Model, state: State, budget: Budget) -> State:
    return newton(Equations(model), state, budget).state


Method = Callable[[Model, State, Budget], State]
