"""What a problem says, as numbers, so that two spellings can be compared."""

from flint import arb, fmpq

from steadycert.prover.evaluate import Dual, Evaluator, RealBalls
from steadycert.prover.precision import precision
from steadycert.prover.system import lowered
from steadycert.prover.system.nodes import subtrees


def _at_a_point(system, exprs):
    """Each leaf gets its own value, whatever the problem."""
    leaves = [leaf for leaf in subtrees(exprs) if leaf[0] in ("y", "var", "end")]
    point = {leaf: Dual(fmpq(31 + sum(3**k * n for k, n in enumerate(leaf[1:])) % 97, 131)) for leaf in leaves}
    evaluate = Evaluator(system.parameters, RealBalls(), point)
    with precision(200):
        return [round(float(arb(evaluate(expr).value)), 11) for expr in exprs]


def meaning(problem):
    """The orders and the places, G and the masses on each stretch, and the conditions."""
    system = lowered(problem)
    inside = [
        (_at_a_point(system, one.G), dict(zip(one.mass, _at_a_point(system, list(one.mass.values())), strict=True)))
        for one in system.interiors
    ]
    joints = [_at_a_point(system, system.joint(k, k + 1)) for k in range(len(problem.points))]
    orders = [unknown.order for unknown in problem.unknowns]
    return orders, _at_a_point(system, system.places), inside, _at_a_point(system, system.conditions), joints


def rates(problem):
    """u_t for each unknown, of equations with one time derivative each."""
    ((residuals, masses),) = meaning(problem)[2]
    return [round(residuals[a] / mass, 8) for (a, _), mass in masses.items()]
