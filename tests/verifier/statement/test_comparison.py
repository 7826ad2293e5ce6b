"""Whether a certificate is about the referee's problem."""

import pytest

from steadycert.verifier.rules import Budget, Limits, Rejected
from steadycert.verifier.statement.comparison import check_same
from tests.corpus import notation as format1
from tests.verifier.statement.notation import problem, record


def compare(proved, wanted):
    check_same(record(proved), record(wanted), Budget(Limits(), 0))


def toy(reaction="alpha*(v^2 + 1)", left="v = 0", diffusion=1, **options):
    return format1.problem({"v": (diffusion, reaction)}, left, **({"alpha": 1} | options))


@pytest.mark.parametrize(
    "wanted",
    [
        toy(),
        toy("1 + v*v", "0 = -2*pi*v", "3/3", domain=("-1.0", "2 - 1"), beta=7),
        format1.problem({"w": (1, "w^2 + 1")}, "w = 0"),
        problem("(1 + pi)*(w_t - 1) = (1 + pi)*(dx(w_r) + w^2)", "w(1) = 0; w(0) = 0", {"w": 2}, (-1, 1), variable="r"),
    ],
)
def test_the_same_problem_in_other_words(wanted):
    compare(toy(), wanted)


@pytest.mark.parametrize(
    "wanted, what",
    [
        (toy(alpha="1 + 1e-100"), "equation or parameters"),
        (toy(diffusion=2), "equation or parameters"),
        (toy(domain=(-1, 2)), "ends"),
        (toy(domain=(0, 1)), "ends"),
        (toy(left="v_x = 0", right="v = 0"), "conditions"),
        (toy(right="v = 1"), "conditions"),
        (toy(parity=[1]), "symmetry"),
        (toy(left="v = 0, v_x = 0", order=4), "order is 2"),
        (format1.problem({"u": (1, 0), "v": (1, 0)}, "u = 0, v = 0"), "unknowns are v"),
        (problem("2*u_t = u_xx + u^2 + 1", domain=(-1, 1)), "equation"),
        (problem("-u_t = u_xx + u^2 + 1", domain=(-1, 1)), "equation"),
        (problem("0 = u_xx + u^2 + 1", domain=(-1, 1)), "equation"),
        (problem("u_t = u_xx + u^2 + 1", "u(0) = 0; u(0) = 0", domain=(-1, 1)), "conditions"),
    ],
)
def test_another_problem(wanted, what):
    for pair in ((toy(), wanted), (wanted, toy())):
        with pytest.raises(Rejected, match=rf"\[other-problem\].*{what if pair[1] is wanted else ''}"):
            compare(*pair)


def test_unknowns_and_conditions_may_come_in_any_order():
    proved = format1.problem({"u": (1, "4*u"), "v": (1, "4*v + u*v^2")}, "u = 0, v = 0", parity=[1, -1])
    compare(proved, format1.problem({"v": (1, "4*v + u*v^2"), "u": (1, "4*u")}, "v = 0, u = 0", parity=[-1, 1]))
    for wanted in (
        format1.problem({"v": (1, "4*v"), "u": (1, "4*u + v*u^2")}, "v = 0, u = 0", parity=[-1, 1]),
        format1.problem({"v": (1, "4*v + u*v^2"), "u": (1, "4*u")}, "v = 0, u = 0", parity=[1, -1]),
    ):
        with pytest.raises(Rejected, match="other-problem"):
            compare(proved, wanted)


def test_a_shared_name_must_mean_the_same():
    """Otherwise a value such as v(alpha) would be true in the certificate's names, and false in the referee's."""
    proved = format1.problem({"v": (1, "1 - v"), "w": (1, "2 - w")}, "v = 1, w = 2", a=0, λ=1)
    compare(proved, format1.problem({"v": (1, "1 - v"), "z": (1, "2 - z")}, "v = 1, z = 2", a="1 - 1"))
    for wanted, name in (
        (format1.problem({"u": (1, "1 - u"), "v": (1, "2 - v")}, "u = 1, v = 2"), "v"),
        (format1.problem({"v": (1, "1 - v"), "w": (1, "2 - w")}, "v = 1, w = 2", a=1), "a"),
        (format1.problem({"v": (1, "1 - v"), "w": (1, "2 - w")}, "v = 1, w = 2", **{"lambda": 2}), "λ"),
        (format1.problem({"v": (1, "1 - v"), "a": (1, "2 - a")}, "v = 1, a = 2"), "a"),
        (format1.problem({"v": (1, "1 - v"), "z": (1, "w - z")}, "v = 1, z = 2", w=2), "w"),
    ):
        with pytest.raises(Rejected, match=rf"\[other-problem\].*: {name} means something else"):
            compare(proved, wanted)


def test_a_malformed_problem_is_refused():
    with pytest.raises(Rejected, match="scope"):
        compare(toy(), toy("gamma"))


GENERAL = {
    "equations": "u_t = dx(k*u_x) + a*g(u)*integral(0) + b*integral(1)",
    "conditions": "u(0) = 0; u(2) = a",
    "parameters": {"k": "1 + step(1, 1)", "g(s)": "s^2", "q": "u_x^2"},
    "points": {"1/2": "u; k*u_x"},
    "integrals": ["u", "k*u"],
    "constants": ["a", "b"],
    "constraints": "integral(0) = 1; u(1) = b",
}


def test_integrals_constants_and_jumps_may_come_in_any_order():
    reordered = {
        "equations": "u_t - k*u_xx = a*u^2*integral(1) + b*integral(0)",
        "integrals": ["u + u*step(1, 1)", "u"],
        "constants": ["b", "a"],
        "points": {"0.5": "-2*k*u_x; u"},
        "constraints": "b = u(1); integral(1) = 1",
    }
    compare(problem(**GENERAL), problem(**GENERAL | reordered))


@pytest.mark.parametrize(
    "changes, what",
    [
        ({"integrals": ["k*u", "u"]}, "equation"),
        ({"parameters": GENERAL["parameters"] | {"k": "1 + step(1, -1)"}}, "equation"),
        ({"equations": "k*u_t = k*(dx(k*u_x) + a*g(u)*integral(0) + b*integral(1))"}, "equation"),
        ({"points": {"1/2": "u; u_x"}}, "continuous"),
        ({"points": {"1/3": "u; k*u_x"}}, "jumps"),
        ({"constraints": "integral(0) = 2; u(1) = b"}, "constraints"),
        ({"conditions": "u(0) = 0; u(1) = b", "constraints": "integral(0) = 1; u(2) = a"}, "conditions"),
        ({"constants": ["a"], "parameters": GENERAL["parameters"] | {"b": "1"}}, "solves for a, b"),
        ({"parameters": GENERAL["parameters"] | {"q": "u_x^2*k"}}, "q means"),
        ({"parameters": {"k": "1 + step(1, 1)", "g(s)": "s*u", "q": "u_x^2"}}, "g means"),
        ({"parameters": {"k": "1 + step(1, 1)", "g(s)": "s^2", "q(s)": "u_x^2"}}, "q means"),
    ],
)
def test_another_general_problem(changes, what):
    with pytest.raises(Rejected, match=rf"\[other-problem\].*{what}"):
        compare(problem(**GENERAL), problem(**GENERAL | changes))


def test_the_variable_is_a_name_too():
    wanted = problem("u_t = u_rr", variable="r")
    compare(problem(), wanted)
    for name in ("r", "u_r"):
        with pytest.raises(Rejected, match=f"{name} means something else"):
            compare(problem(parameters={name: "1/2"}), wanted)


@pytest.mark.parametrize("name", ["abs", "heaviside", "ln", "Exp"])
def test_a_usual_function_may_not_be_redefined(name):
    """Otherwise the key integral(abs(x - 1/2)) could stand for any number."""
    proved = problem(parameters={f"{name}(s)": "7"})
    with pytest.raises(Rejected, match=f"{name} means something else"):
        compare(proved, problem())
    compare(proved, proved)
    compare(problem(parameters={name: "7", "D(s)": "7"}), problem())


def test_a_jump_is_no_plain_point_even_if_nothing_is_continuous():
    plain, jump = (problem("0 = v^2 - 1", "", {"v": 0}, points={"1/2": own}) for own in (None, []))
    with pytest.raises(Rejected, match="jumps"):
        compare(jump, plain)


def test_the_dimension_is_compared():
    disk, ball = (problem(f"u_t = u_xx + {m}*u_x/x", "u(1) = 0", centres={"u": m}) for m in (1, 2))
    compare(disk, problem("u_t = dx(x*u_x)/x", "u(1) = 0", centres={"u": "2/2"}))
    with pytest.raises(Rejected, match="centre"):
        compare(disk, ball)
