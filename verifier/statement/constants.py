"""Terms that are plain numbers, and real balls that contain them."""

from flint import arb, ctx

from .terms import Term, Terms

LARGEST_ARGUMENT = 2**64  # Arb needs as many more bits as an argument of exp or sin has


def is_constant(term: Term, terms: Terms) -> bool:
    return all(part.operands or part.op in ("number", "pi") for part in terms.walk([term]))


def enclose(term: Term, terms: Terms, leaves: dict[Term, arb] | None = None) -> arb:
    """Contains the value of a term that is constant but for `leaves`. It is finite only if it is proved defined."""

    def rule(part: Term, operands: list[arb]) -> arb:
        terms.budget.spend(ctx.prec**2 // 50)
        if not all(operand.is_finite() for operand in operands):
            return arb.nan()
        match part.op, operands:
            case "number", []:
                return arb(part.data)
            case "pi", []:
                return arb.pi()
            case "add", [a, b]:
                return a + b
            case "mul", [a, b]:
                return a * b
            case "power", [a] if part.data.q == 1:
                return a ** int(part.data.p)
            case "power", [a]:
                return bounded(part.data * a.log()).exp()
            case "log", [a]:
                return a.log()
        return getattr(bounded(operands[0]), part.op)()

    def checked(part: Term, operands: list[arb]) -> arb:
        value = rule(part, operands)
        if value.is_finite():
            terms.budget.limits.check("bits of an exponent", value.abs_upper().man_exp()[1].bit_length())
        return value

    return terms.fold(term, checked, dict(leaves or {}))


def bounded(argument: arb) -> arb:
    return argument if abs(argument) < LARGEST_ARGUMENT else arb.nan()


def is_nonzero_constant(term: Term, terms: Terms) -> bool:
    # For a ball, != holds only if it is proved.
    return is_constant(term, terms) and enclose(term, terms) != 0
