"""All that the symmetrizer needs to know of the eigenvalue problem."""

from dataclasses import dataclass

from flint import fmpq

from ...arithmetic.evaluator import Dual, Gradient, bits_of, combination, power, product, reciprocal
from ...arithmetic.space import Space
from ...rules import keep, temporarily
from ...statement.system import Component, EigenvalueProblem, System
from ...statement.terms import Jet
from ..approximation import Neighbourhood, OnSegment
from ..pencil import Pencil
from ..solution import Solution


@dataclass(frozen=True)
class Linearised:
    """On the whole space, with the solution's scales and no gauge. Each value holds on the ball of radius r."""

    space: Space
    components: dict[int, Component]  # those that vary in the eigenvalue problem
    V: list[dict[int, Gradient]]  # [segment][a][Jet(b, i)], with V_top at i = n_b
    mass: list[dict[int, Gradient]]  # [segment][a][Jet(b, 0)]: w m 2^e
    B: dict[int, Gradient]  # [l][End]
    integrands: dict[int, Gradient]  # with a centre, [y][Jet(b, i)]: the row N with y' = xi^m N on the first segment

    @property
    def slots(self) -> list[Jet]:
        """The entries of Y."""
        return [Jet(b, i) for b, component in self.components.items() for i in range(component.order)]

    @property
    def centres(self) -> dict[int, fmpq]:
        return {b: component.centre for b, component in self.components.items() if component.centre is not None}


def linearised(system: System, problem: EigenvalueProblem, solution: Solution, pencil: Pencil) -> Linearised:
    components = {b: system.components[b] for b in problem.components}
    integrands = {}
    for y in problem.reduced_integrands:
        with temporarily():
            integrands[y] = integrand_row(system, problem, solution, y)
        keep(sum(map(bits_of, integrands[y].values())))
    return Linearised(solution.space, components, pencil.V, pencil.mass, pencil.B, integrands)


def integrand_row(system: System, problem: EigenvalueProblem, solution: Solution, y: int) -> Gradient:
    """The x-derivative of y is x^m g, and x = 2 h xi. So N is 2^-e_y h (2h)^m times the linearisation of g."""
    on = OnSegment(Neighbourhood(solution.ball.approximation, solution.ball.radius, solution.space), 0)
    m = max(component.centre or fmpq(0) for component in system.components)
    width = Dual(product(fmpq(2), on.h().value), {})
    factor = product(power(width, m).value, reciprocal(on.unit(Jet(y, 1)).value))
    gradient = on(problem.reduced_integrands[y]).gradient
    jets = [jet for jet in gradient if jet.component in problem.components]
    return combination((factor, {jet: product(gradient[jet], on.unit(jet).value) for jet in jets}))
