"""Small statements that each aim at one step of lowering or printing, to make it cost more than it is charged."""

from tests.verifier.statement.notation import document, problem

GREEDY = {}
X = ["x"]
JUMP = "u; u_x"


def greedy(make):
    GREEDY[make.__name__] = make


def with_right_side(e, **options):
    posed = problem(**options)
    posed["equations"][0][1] = e
    return posed


@greedy
def functions_that_double():
    parameters = {"f0(s)": "sin(s)"} | {f"f{k}(s)": f"f{k - 1}(f{k - 1}(s))" for k in range(1, 40)}
    return document(problem("u_t = f39(u)", parameters=parameters))


@greedy
def derivatives_that_double():
    return document(problem("u_t = dx(dx(dx(exp(sin(x)*cos(x))/(2 + x), 32), 32), 32)"))


@greedy
def one_large_term_differentiated_many_times():
    parameters = {"a0": "u"} | {f"a{k}": f"a{k - 1}*x" for k in range(1, 2000)}
    e = ["add", *(["dx", ["mul", ["param", "a1999"], ["num", str(k)]], 1] for k in range(2000))]
    return document(with_right_side(e, parameters=parameters))


@greedy
def one_large_term_on_many_stretches():
    e = ["add", *(["call", "log", ["add", X, ["num", str(k)]]] for k in range(3000))]
    return document(with_right_side(e, points={f"{k}/999": JUMP for k in range(1, 999)}))


@greedy
def one_large_term_at_many_points():
    parameters = {"a0": "u"} | {f"a{k}": f"log(a{k - 1})" for k in range(1, 2000)}
    posed = problem(parameters=parameters)
    posed["conditions"][0][0] = ["add", *(["at", ["mul", ["param", "a1999"], ["num", str(k)]], 0] for k in range(2000))]
    return document(posed)


@greedy
def a_large_place_with_many_points():
    parameters = {"a0": "pi"} | {f"a{k}": f"log(a{k - 1})" for k in range(1, 2000)}
    return document(problem(parameters=parameters, points={f"a1999 + {k}": None for k in range(2000)}))


@greedy
def a_high_power_at_the_centre():
    return document(problem("u_t = u_xx + u_x/x + (u + x + 1/x)^16000", "u(1) = 0", centres={"u": 1}))


@greedy
def fractional_powers_at_the_centre():
    factors = "*".join(f"(1 + x^(1/{2**k}))" for k in range(1, 40))
    return document(problem(f"u_t = {factors}", "u(1) = 0", centres={"u": 1}))


@greedy
def powers_of_one_hash_at_the_centre():
    factors = "*".join(f"(1 + x^({2**k * (2**61 - 1)}/3))" for k in range(3))
    return document(problem(f"u_t = ({factors})^200", "u(1) = 0", centres={"u": 1}))


@greedy
def a_sum_of_powers_of_one_hash_at_the_centre():
    """Python hashes p/q as the quotient modulo this prime."""
    prime = 2**61 - 1
    exponents = (["div", ["num", str(q * 3**38 % prime)], ["num", str(q)]] for q in range(1000, 2000))
    e = ["add", *(["pow", X, exponent] for exponent in exponents)]
    return document(with_right_side(e, conditions="u(1) = 0", centres={"u": 1}))


@greedy
def text_repeated_three_times_over():
    place = ["add", *[["num", "0." + "0" * 1000]] * 30]
    posed = problem(points={"1/2": JUMP}, integrals=["u"])
    posed["points"][0]["place"] = place
    posed["integrals"][0] = ["add", *[["step", 1, 1]] * 1000]
    posed["equations"][0][1] = ["add", *[["integral", 0]] * 1000]
    return document(posed)


@greedy
def long_names_repeated():
    name = "c" * 40
    posed = problem(constants=[name], constraints="u(0) = 0", integrals=["u"])
    posed["integrals"][0] = ["add", *[["const", 0]] * 3000]
    posed["equations"][0][1] = ["add", *[["integral", 0]] * 3000]
    return document(posed)


@greedy
def a_place_that_prints_itself():
    return document(problem(parameters={"g(s)": "1/2"}, points={"g(step(1, 1) + step(1, 1))": JUMP}))


@greedy
def many_conditions_in_a_class():
    orders = {f"u{b}": 32 for b in range(64)}
    conditions = ";".join(f"at(dx(u{b}, {i}), {end}) = 0" for b in range(64) for i in range(1, 17) for end in (0, 1))
    posed = problem(";".join(["0 = 0"] * 64), conditions, orders, parities=dict.fromkeys(orders, 1))
    return document(posed)


@greedy
def many_conditions_under_a_law():
    orders = {f"u{b}": 32 for b in range(64)}
    conditions = ";".join(f"at(dx(u{b}, {i}), {end}) = 0" for b in range(64) for i in range(1, 17) for end in (0, 1))
    return document(problem(";".join(["0 = 0"] * 64), conditions, orders), laws=[(["1"] * 64, "0", None)] * 64)


@greedy
def many_labels():
    values = [("max", "u", None, "max(" + "(" * 90 + "u" + ")" * 91)] * 2000
    return document(problem(parameters={f"a{k}": "1" for k in range(3000)}), values=values)


@greedy
def many_functions_with_many_arguments():
    arguments = ", ".join(f"a{k}" for k in range(1, 2000))
    parameters = {f"s{k}": "1" for k in range(1, 4000)} | {f"g{k}(x)": ["x"] for k in range(4000)}
    return document(problem(parameters=parameters | {f"h({arguments})": "1"}))


@greedy
def many_segments_with_many_conditions():
    orders = {f"u{b}": 32 for b in range(4)}
    posed = problem("0 = 0;" * 4, "0 = 0;" * 128, orders)
    return document(posed, joints=[[f"{k}/2000" for k in range(1, 2000)]], rows=[0])
