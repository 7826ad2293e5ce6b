"""Whether a certificate is about the referee's problem. Both are lowered into one graph of terms to tell."""

from functools import cached_property

from ..rules import Budget, require
from .expansion import Expansion
from .names import USUAL_FUNCTIONS, Names
from .normal_form import NormalForms
from .records import Problem, Sides
from .stretches import FUNCTION, NUMBER, Stretches
from .terms import Term, Terms


class Meaning:
    """A problem's parts as terms whose leaves do not depend on how the problem numbers its components."""

    def __init__(
        self, problem: Problem, forms: NormalForms, unknowns: list[int], constants: list[int], free: str | None
    ) -> None:
        """`unknowns` and `constants` give each one its number in the certificate's problem. `free` has no value."""
        self.problem = problem
        self.forms = forms
        self.terms = forms.terms
        self.stretches = Stretches(problem, self.terms, free=free)
        self.unknowns = unknowns
        self.constants = constants

    def neutral(self, root: Term) -> Term:
        terms, stretches = self.terms, self.stretches

        def renamed(leaf: Term) -> Term:
            match leaf.op, leaf.data:
                case "rate", b:
                    return terms.make("rate", data=self.unknowns[b])
                case "end", (stretch, side, b, i):
                    return terms.end(stretch, side, self.unknowns[b], i)
                case "jet", (b, _) if b == stretches.free:
                    return terms.make("free")
                case "jet", (b, _) if b >= stretches.first_integral:
                    return self.integrals[b - stretches.first_integral]
                case "jet", (b, _) if b >= stretches.first_constant:
                    return terms.make("constant", data=self.constants[b - stretches.first_constant])
                case "jet", (b, i):
                    return terms.jet(self.unknowns[b], i)
            return leaf

        return terms.substitute(stretches.with_shared_constants(root), renamed)

    @cached_property
    def integrals(self) -> list[Term]:
        """An integral is known by the normal form of its integrand."""
        found = []
        for e in self.problem.integrals:
            pieces = self.stretches.everywhere(e, FUNCTION, "an integrand")
            integrand = tuple(self.forms.simplified(self.neutral(piece.term)) for piece in pieces)
            found.append(self.terms.make("integral of", data=integrand))
        return found

    def places(self) -> list[Term]:
        return [self.neutral(place.term) for place in self.stretches.places]

    def unknown(self, number: int) -> tuple[int, int | None, Term | None]:
        """The order, parity and m of the unknown that has this number in the certificate."""
        unknown = self.problem.unknowns[self.unknowns.index(number)]
        centre = None if unknown.centre is None else self.stretches.constant(unknown.centre, "a centre").term
        return unknown.order, unknown.parity, centre

    def equations(self) -> list[Term]:
        """Each as one term, in which a leaf marks each stretch."""
        terms = self.terms
        marks = [terms.make("on stretch", data=stretch) for stretch in range(self.stretches.count)]
        pieces = [self.stretches.equation(sides) for sides in self.problem.equations]
        return [terms.sum(map(terms.mul, marks, [self.neutral(piece.term) for piece in own])) for own in pieces]

    def conditions(self, listed: list[Sides]) -> list[Term]:
        return [self.neutral(self.stretches.condition(sides).term) for sides in listed]

    def jump(self, place: int) -> list[Term]:
        continuous = self.problem.points[place - 1].continuous or []
        return [self.neutral(self.stretches.jump(e, place).term) for e in continuous]

    @cached_property
    def names(self) -> dict[str, tuple[int, Term]]:
        """For each name, how many arguments it takes and what it expands to."""
        problem, expansion = self.problem, self.stretches.expansion
        found = {problem.variable: (0, expansion.of(["x"]))}
        found |= {unknown.name: (0, expansion.of(["var", b, 0])) for b, unknown in enumerate(problem.unknowns)}
        found |= {name: (0, expansion.of(["const", j])) for j, name in enumerate(problem.constants)}
        return found | {
            entry.name: (len(entry.arguments), expansion.bodies[entry.name]) for entry in problem.parameters
        }

    def named(self, name: str) -> list[Term]:
        """The number of its arguments, and then its term on each stretch."""
        arity, node = self.names[name]
        pieces = [self.stretches.resolve(node, stretch).term for stretch in range(self.stretches.count)]
        return [self.terms.number(arity), *map(self.neutral, pieces)]


def partners(proved: list[str], wanted: list[str], known: Names, are_unknowns: bool) -> list[int]:
    """The number of each wanted name's partner: by name if both use the same names, and otherwise by position."""
    by_name = {meant: number for number, name in enumerate(proved) for meant in known.meant(name, are_unknowns)[:1]}
    return [by_name[name] for name in wanted] if set(by_name) == set(wanted) else list(range(len(wanted)))


def check_is_number(wanted: Problem, name: str, budget: Budget) -> None:
    """A branch puts numbers in the place of its parameter, so that must not be a named function of x or unknowns."""
    expansion = Expansion(wanted.parameters, Terms(budget))
    message = f"the certificate is not about this problem: it varies {name} as a number, which it is not here"
    require(expansion.kinds_in(expansion.bodies[name]) <= NUMBER, "other-problem", message)


def check_same(proved: Problem, wanted: Problem, budget: Budget, free: str | None = None) -> None:
    """The problems must agree for every value of the parameter `free`, if one is named."""
    forms = NormalForms(Terms(budget))

    def same(holds: bool, what: str) -> None:
        require(holds, "other-problem", f"the certificate is not about this problem: {what}")

    def are_equal(first: list[Term], second: list[Term]) -> bool:
        return len(first) == len(second) and all(map(forms.are_equal, first, second))

    def is_among(row: Term, rows: list[Term]) -> bool:
        return row in rows or any(forms.is_multiple(row, other) for other in rows)

    def are_equivalent(first: list[Term], second: list[Term]) -> bool:
        """Whether they agree up to order and nonzero constant factors."""
        return all(is_among(row, second) for row in first) and all(is_among(row, first) for row in second)

    unknowns = [unknown.name for unknown in proved.unknowns]
    same(len(unknowns) == len(wanted.unknowns), f"its unknowns are {', '.join(unknowns)}")
    same(
        len(proved.constants) == len(wanted.constants), f"it solves for {', '.join(proved.constants) or 'no constant'}"
    )
    known = Names.of(wanted)
    plain = [parameter.name for parameter in wanted.parameters if not parameter.arguments]
    wanted_free = next((name for name in known.meant(free) if name in plain), None) if free else None
    same(free is None or wanted_free is not None, f"it varies a parameter {free}, which this problem lacks")
    if wanted_free:
        check_is_number(wanted, wanted_free, budget)
    ours = Meaning(proved, forms, list(range(len(unknowns))), list(range(len(proved.constants))), free)
    theirs = Meaning(
        wanted,
        forms,
        partners(unknowns, [unknown.name for unknown in wanted.unknowns], known, are_unknowns=True),
        partners(proved.constants, wanted.constants, known, are_unknowns=False),
        wanted_free,
    )

    for b, name in enumerate(unknowns):
        (order, parity, centre), (wanted_order, wanted_parity, wanted_centre) = ours.unknown(b), theirs.unknown(b)
        same(order == wanted_order, f"its order is {order}, not {wanted_order}, in {name}")
        same(parity == wanted_parity, "the symmetry class differs")
        same(centre is wanted_centre, f"{name}'s equation or parameters differ at the centre")
    places, wanted_places = ours.places(), theirs.places()
    same(are_equal([places[0], places[-1]], [wanted_places[0], wanted_places[-1]]), "its ends differ")
    jumps, wanted_jumps = ([point.continuous is not None for point in own.points] for own in (proved, wanted))
    same(are_equal(places, wanted_places) and jumps == wanted_jumps, "its jumps or interior points differ")

    equations, wanted_equations = ours.equations(), theirs.equations()
    for name, equation in zip(unknowns, equations, strict=True):
        same(is_among(equation, wanted_equations), f"{name}'s equation or parameters differ")
    same(all(is_among(equation, equations) for equation in wanted_equations), "it lacks an equation")
    conditions = ours.conditions(proved.conditions), theirs.conditions(wanted.conditions)
    same(are_equivalent(*conditions), "the conditions differ")
    constraints = ours.conditions(proved.constraints), theirs.conditions(wanted.constraints)
    same(are_equivalent(*constraints), "the constraints differ")
    for place in range(1, len(places) - 1):
        same(are_equivalent(ours.jump(place), theirs.jump(place)), "other quantities are continuous at a jump")

    # Results are reported under the certificate's names, as in "v(L)", so a shared name must mean the same.
    for name, (arity, _) in ours.names.items():
        meant = known.meant(name, name in unknowns)
        spelling = f" than {' or '.join(meant):.100}" if meant and meant != [name] else ""
        agrees = all(are_equal(ours.named(name), theirs.named(other)) for other in meant)
        is_misread = known.reads_as_formula(name) or (arity > 0 and name.casefold() in USUAL_FUNCTIONS)
        same(agrees and (bool(meant) or not is_misread), f"{name} means something else{spelling}")
