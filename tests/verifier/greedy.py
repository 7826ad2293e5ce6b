"""Small files that each aim at one computation, to make it cost more than the budget is charged for it."""

import msgpack

from tests.corpus.forgeries import edited
from tests.corpus.format2 import proofs
from tests.corpus.notation import expression, problem
from tests.corpus.verdicts import document
from tests.samples import FOLDER
from tests.verifier.statement.notation import Notation
from tests.verifier.statement.notation import problem as general_problem

GREEDY = {}
PRECISE = {"arithmetic.precision": 16_384}


def greedy(make):
    GREEDY[make.__name__] = lambda: msgpack.packb(make())


def sample(name):
    return msgpack.unpackb((FOLDER / "greedy" / f"{name}.cert").read_bytes())


def symmetric(reaction, **parameters):
    """The normal form is computed first of all."""
    changes = {"problem.parameters": [[name, expression(text)] for name, text in parameters.items()]}
    return edited(sample("slow-normal-form"), changes | {"problem.reaction.0": reaction, "arithmetic.precision": 64})


def ones(size, width=1, rows=0, columns=0):
    """A matrix whose first row and column are smaller than the others by these powers of two."""
    exponents = {"row_exponents": [-rows] + [0] * (size - 1), "column_exponents": [-columns] + [0] * (size - 1)}
    return exponents | {"width": width, "real": b"\x55" * (size * size * width), "imag": None}


def convective(changes):
    """Every column has some work to do."""
    return edited(document("heat"), {"problem.reaction.0": expression("u_x/3 + u/3", ["u"])} | changes)


@greedy
def constants_in_a_normal_form():
    return sample("slow-normal-form")


@greedy
def sums_that_cancel():
    terms = ["add", *[["call", "sin", ["add", ["param", "P"], ["param", "Q"]]]] * 1500]
    return symmetric(terms, a="cos(1)", b="sin(1)", P="(1 + a)^120*(1 + b)^120", Q="-P")


@greedy
def one_long_argument_many_times():
    terms = ["add", *[["call", "log", ["param", "P"]]] * 1500]
    return symmetric(terms, a="cos(1)", b="sin(1)", P="(1 + a)^120*(1 + b)^120")


@greedy
def monomials_of_one_hash():
    """Python gives -1 and -2 the same hash."""
    return symmetric(["mul", *(expression(f"1/log({k}) + 1/log({k})^2") for k in range(2, 19))])


@greedy
def products_with_a_wide_witness():
    return sample("memory-witness")


@greedy
def long_entries_times_long_vectors():
    matrix = ones(5, width=4000, columns=65_536)
    return convective({"existence.modes": 2, "existence.A": matrix, "existence.tail_cut": 30_000})


@greedy
def long_results_of_a_small_witness():
    matrix = ones(3, rows=65_536, columns=65_536)
    return convective({"existence.modes": 0, "existence.A": matrix, "existence.tail_cut": 4000})


@greedy
def coarse_columns_at_a_high_precision():
    return convective(PRECISE | {"existence.nu": "4/3", "existence.tail_cut": 3500})


@greedy
def coarse_balls_at_a_high_precision():
    changes = {"arithmetic.column_precision": 16_384, "arithmetic.length": 4000, "existence.nu": "1001/1000"}
    long = {"exponent": -20, "width": 1, "data": b"\1" * 4000}
    power = ["mul", *[["var", 0, 0]] * 200]
    return edited(document("heat"), changes | {"solution.state.0.1": long, "problem.reaction.0": power})


@greedy
def a_block_of_high_derivatives():
    changes = {"problem": problem({"u": (-1, 0)}, ", ".join(["u = 0"] * 16), order=32)}
    changes |= {"solution.condition_exponents": [0] * 32, "existence.modes": 0, "existence.A": ones(33)}
    changes |= {"arithmetic.column_precision": 16_384, "existence.tail_cut": 224}
    # Zeros in a series that is never reached buy the work.
    return edited(document("heat"), changes | {"stability.gauge.data": bytes(7 * 60_000), "stability.P": ones(700)})


@greedy
def point_values_at_a_high_precision():
    long = {"exponent": -200, "width": 1, "data": b"\1" * 1500}
    value = {"unknown": 0, "order": 0, "point": ["num", "0.3"], "mid": "1", "radius": "1"}
    return edited(document("heat"), PRECISE | {"solution.state.0.1": long, "values": [value] * 100})


@greedy
def numbers_with_long_decimals():
    value = {"unknown": 0, "order": 0, "mid": "1p-65000", "radius": "1p65000"}
    return edited(document("heat"), {"values": [value | {"point": ["num", f"0.{k}"]} for k in range(2000)]})


@greedy
def radii_with_huge_exponents():
    return edited(document("heat"), {"problem.reaction.0": expression("(" * 12 + "u" + ")^16383" * 12, ["u"])})


@greedy
def exponentials_that_are_kept():
    terms = ["add", *(expression(f"exp(x/{k})") for k in range(1, 400))]
    return edited(document("heat"), {"problem.reaction.0": terms, "arithmetic.length": 4000})


@greedy
def many_interpolants():
    terms = ["add", *[expression("log(3 + x)")] * 50]
    return edited(document("heat"), PRECISE | {"problem.reaction.0": terms, "arithmetic.length": 100})


@greedy
def many_constant_functions():
    terms = ["add", *[expression("tan(exp(100))")] * 3000]
    return edited(document("heat"), PRECISE | {"problem.diffusion.0": terms})


@greedy
def many_long_constants():
    parameters = [[f"a{k}", ["num", "7e65000"]] for k in range(20_000)]
    return edited(document("heat"), {"problem.parameters": parameters})


@greedy
def a_product_of_many_terms():
    sums = (" + ".join(f"log({first + k})" for k in range(30)) for first in (2, 100, 200, 300))
    return symmetric(["mul", *map(expression, sums)])


@greedy
def a_long_form_times_zero():
    terms = ["add", *[["mul", ["param", "P"], ["num", "0"]]] * 3000]
    return symmetric(terms, a="cos(1)", b="sin(1)", P="(1 + a)^120*(1 + b)^120")


@greedy
def an_eigenvector_with_parts_far_apart():
    empty = {"exponent": 0, "width": 1, "data": b""}
    real, imag = empty | {"data": b"\1" * 60_000}, empty | {"exponent": -65_000, "data": b"\1"}
    changes = {"stability.sharp": [[[[empty, real]], [[empty, imag]]]], "stability.P": first_column_dropped}
    return edited(document("heat"), PRECISE | changes)


def first_column_dropped(matrix):
    size = len(matrix["row_exponents"]) * matrix["width"]
    return matrix | {"column_exponents": matrix["column_exponents"][1:], "real": matrix["real"][size:], "imag": None}


def general(name, changes):
    return edited(proofs.document(name), changes)


def extremum(text, count=1):
    value = {"kind": "max", "expression": Notation(["u"])(text), "point": None, "label": "", "accuracy": "0"}
    return {"values": [value] * count, "stability": None}


@greedy
def an_extremum_at_a_high_precision():
    return general("stationary", PRECISE | extremum("u^2*x"))


@greedy
def an_extremum_with_many_peaks():
    return general("stationary", extremum("sin(3000*x)") | {"arithmetic.length": 2000})


@greedy
def many_extrema():
    return general("rod", extremum("-u^2*(x - 0.3)^2", 3000))


@greedy
def a_long_tail_at_a_centre():
    return general("disk", {"existence.segments.0.tail_cut": 65_000})


@greedy
def a_centre_of_a_long_dimension():
    m = "1" + "0" * 5000 + "1e-4990"
    posed = general_problem(f"u_t = u_xx + {m}*u_x/x", "u(1) = 0", centres={"u": m})
    return general("disk", {"problem": posed, "values": []})


@greedy
def many_segments_with_long_equations():
    count = 400
    changes = {"solution.joints": [[f"{k}/{count}" for k in range(1, count)]], "stability": None}
    changes |= {"solution.conditions": [[k, 0] for k in range(2 * count)]}
    changes |= {"problem.equations.0.1": ["add", *(Notation(["u"])(f"u_xx*(x + {k})*u") for k in range(2000))]}
    empty = {"exponent": 0, "width": 1, "data": b""}
    segment = {"exponents": [0], "state": [[empty, empty]], "w": [[empty | {"data": b"\1"}]]}
    inverse = {"modes": [0], "cut": 0, "tail_cut": 0, "M": ones(3), "touched": [], "Z": None}
    return general(
        "stationary", changes | {"solution.segments": [segment] * count, "existence.segments": [inverse] * count}
    )


@greedy
def many_segments_with_no_C():
    certificate = msgpack.unpackb(GREEDY["many_segments_with_long_equations"]())
    inverses = [own | {"tail_cut": 500} for own in certificate["existence"]["segments"]]
    return edited(certificate, {"problem.equations.0.1": ["var", 0, 2], "existence.segments": inverses})


@greedy
def scales_far_apart():
    changes = {"stability.segments.0.shifts": [-65_000], "stability.segments.1.shifts": [65_000]}
    return general("rod", changes | {"stability.segments.0.tail_cut": 20_000, "stability.shift": "1p-60000"})


@greedy
def a_long_gauge():
    gauge = {"exponent": -300, "width": 1, "data": b"\1" * 60_000}
    return general(
        "stationary", {"stability.gauge": gauge, "arithmetic.length": 65_000, "stability.segments.0.cut": 65_000}
    )
