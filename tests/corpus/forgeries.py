"""Certificates that must be rejected. Each generator yields (name, rule, document or bytes)."""

import copy
from fractions import Fraction

import msgpack
import numpy as np

from .forge import conclude, fit, witnesses
from .honest import TOY, honest
from .notation import entries, expression, fraction, matrix, problem, series

DELETE = object()
SMALL = "existence-only"
ZERO_ONLY = {"method": None, "modes": 16}
# The zero solution is unstable, but the potential cut to degree 0 is the heat equation's.
WELL = problem({"u": (1, "8*(1 - 2*x^2)*u")}, "u = 0", parity=[1])


def edited(document, changes):
    """A copy in which each dotted path has a new value, or a function of its old one."""
    document = copy.deepcopy(honest(document) if isinstance(document, str) else document)
    for path, change in changes.items():
        *steps, last = (int(step) if step.lstrip("-").isdigit() else step for step in path.split("."))
        parent = document
        for step in steps:
            parent = parent[step]
        if change is DELETE:
            del parent[last]
        else:
            parent[last] = change(parent[last]) if callable(change) else change
    return document


def times(factor):
    return lambda text: str(fraction(text) * Fraction(factor))


def plus(text):
    return lambda e: ["add", e, expression(text, ["u"])]


def rewritten(change):
    def rewrite(encoded):
        values = entries(encoded)
        change(values)
        return matrix(values, encoded["width"])

    return rewrite


def stable(document):
    """Claims that every column is dropped."""
    changes = {"disks": lambda disks: [None] * len(disks), "eigenvalues": [], "morse_index": 0}
    return edited(document, {f"stability.{key}": change for key, change in changes.items()})


def files():
    data = msgpack.packb(honest(SMALL))
    yield "empty-file", "msgpack", b""
    yield "truncated", "msgpack", data[:-1]
    yield "truncated-in-a-matrix", "msgpack", data[: len(data) // 2]
    yield "invalid-utf8", "msgpack", data.replace(b"alpha", b"alph\xff")
    yield "huge-binary-header", "msgpack", b"\xc6\xff\xff\xff\xff"
    yield "trailing-nil", "trailing-data", data + b"\xc0"
    yield "two-certificates", "trailing-data", data + data
    yield "repeated-key", "duplicate-key", bytes([data[0] + 1]) + data[1:] + msgpack.packb("title") + msgpack.packb("")
    yield "integer-key", "key-type", edited(SMALL, {"provenance": {1: "one"}})
    yield "an-array", "format", [1, 2]
    yield "empty-map", "format", {}
    for name, rule, changes in [
        ("another-format", "format", {"format": "other"}),
        ("version-0", "version", {"version": 0}),
        ("version-3", "newer-version", {"version": 3, "existence": 0.5, "novel": msgpack.ExtType(1, b"")}),
        ("version-true", "type", {"version": True}),
        ("unknown-key", "keys", {"existence.verified": "1"}),
        ("no-stability-key", "keys", {"stability": DELETE}),
        ("no-existence", "type", {"existence": None}),
        ("float-nan", "type", {"existence.Y": float("nan")}),
        ("extension", "type", {"title": msgpack.ExtType(1, b"")}),
        ("provenance-not-text", "type", {"provenance": {"steps": 3}}),
        ("text-nan", "number", {"existence.Y": "nan"}),
        ("zero-denominator", "number", {"existence.Y": "1/0"}),
        ("number-with-newline", "number", {"existence.nu": "1\n"}),
        ("three-ends", "entries", {"problem.domain": lambda ends: ends + ends[:1]}),
        ("negative-modes", "negative", {"existence.modes": -1}),
        ("negative-value-order", "negative", {"values.0.order": -3}),
        ("width-0", "width", {"existence.A.width": 0}),
        ("ragged-series", "series-size", {"solution.state.0.1.data": lambda data: data + b"\0"}),
        ("short-matrix", "matrix-size", {"existence.A.real": lambda data: data[:-4]}),
        ("short-imaginary-part", "matrix-size", {"existence.A.imag": b""}),
    ]:
        yield name, rule, edited(SMALL, changes)
    # The zero polynomial's degree, -1, would make N2 one too small.
    yield "tail-cut-of-the-zero-polynomial", "negative", edited("heat", {"existence.tail_cut": -1})


def hostile():
    tower, nest, parameters = ["num", "9"], ["x"], [["p0", ["pi"]]]
    for k in range(100):
        tower, parameters = ["pow", tower, ["num", "9"]], [*parameters, [f"p{k + 1}", expression(f"p{k}*p{k}")]]
    for _ in range(300):
        nest = ["neg", nest]
    yield "huge-array-header", "limit", b"\xdd\xff\xff\xff\xff"
    yield "deep-arrays", "limit", b"\x91" * 5000
    big = {"arithmetic.precision": 16000, "arithmetic.length": 60000}
    for name, rule, changes in [
        ("deep-expression", "limit", {"problem.reaction.0": nest}),
        ("huge-order", "limit", {"problem.order": 2**40}),
        ("many-unknowns", "limit", {"problem.unknowns": [f"u{k}" for k in range(65)]}),
        ("huge-modes", "limit", {"existence.modes": 2**63}),
        ("large-modes", "limit", {"existence.modes": 60000}),
        ("huge-cut", "limit", {"existence.cut": 2**40}),
        ("huge-tail-cut", "limit", {"existence.tail_cut": 2**40}),
        ("huge-precision", "limit", {"arithmetic.precision": 2**40}),
        ("huge-column-precision", "limit", {"arithmetic.column_precision": 2**40}),
        ("huge-length", "limit", {"arithmetic.length": 2**40}),
        ("huge-series-exponent", "limit", {"solution.state.0.1.exponent": 2**38}),
        ("huge-row-exponent", "limit", {"existence.A.row_exponents.0": -(2**38)}),
        ("huge-width", "limit", {"solution.state.0.0": {"exponent": 0, "width": 2**40, "data": b""}}),
        ("huge-number", "limit", {"existence.Y": "1p-99999999999999999999"}),
        ("tiny-number", "limit", {"existence.Y": "1p-70000"}),
        ("tiny-decimal", "limit", {"problem.reaction.0": ["num", "1e-999999999"]}),
        ("huge-negative-power", "limit", {"problem.reaction.0": plus("(2 + u)^(-20000)")}),
        ("wide-series", "limit", {"solution.state.0.0": {"exponent": 0, "width": 40000, "data": b""}}),
        ("long-number", "limit", {"existence.Y": "0" * 12_001}),
        ("long-decimal", "limit", {"problem.reaction.0": plus("0")(["num", "0" * 12_001])}),
        ("huge-decimal", "limit", {"problem.reaction.0": ["num", "1e999999999"]}),
        ("huge-power", "limit", {"problem.reaction.0": plus("u^1000000000")}),
        ("tower-of-rationals", "limit", {"problem.reaction.0": tower}),
        ("repeated-squares", "limit", {"problem.parameters": lambda own: own + parameters}),
        ("huge-exponential", "limit", {"problem.reaction.0": plus("exp(1e30*x)")}),
        ("many-tail-columns", "work", {"existence.tail_cut": 60000}),
        (
            "huge-nu",
            "memory",
            {"existence.nu": "1p65000", "arithmetic.length": 60000, "problem.reaction.0": plus("1/(2 + x)")},
        ),
        ("long-and-precise", "memory", big | {"problem.reaction.0": plus("1/(2 + x)")}),
    ]:
        yield name, rule, edited(SMALL, changes)
    yield "normal-form-blows-up", "limit", edited("odd", {"problem.reaction.0": plus("(1 + pi + x + u + u_x)^1000")})


def problems():
    for name, rule, changes in [
        ("unknown-function", "expression", {"problem.reaction.0": plus("abs(u)")}),
        ("signed-decimal", "expression", {"problem.reaction.0": ["num", "-1"]}),
        ("empty-sum", "expression", {"problem.reaction.0": ["add"]}),
        ("sum-of-one", "expression", {"problem.reaction.0": lambda e: ["add", e]}),
        ("boolean-index", "expression", {"problem.left.0.0": ["var", False, 0]}),
        ("text-operand", "expression", {"problem.reaction.0": ["neg", "x"]}),
        ("highest-derivative-in-reaction", "scope", {"problem.reaction.0": plus("0*u_xx")}),
        ("negative-derivative", "scope", {"problem.reaction.0": ["var", 0, -1]}),
        ("x-in-condition", "scope", {"problem.left.0.1": ["x"]}),
        ("x-in-right-condition", "scope", {"problem.right.0.1": ["x"]}),
        ("unknown-named-x", "name", {"problem.unknowns": ["x"]}),
        ("x-in-diffusion", "scope", {"problem.diffusion.0": plus("x")}),
        ("unknown-in-point", "scope", {"values.0.point": ["var", 0, 0]}),
        ("parameter-uses-itself", "scope", {"problem.parameters.0.1": ["param", "alpha"]}),
        (
            "no-unknown",
            "unknowns",
            {f"problem.{key}": [] for key in ("unknowns", "diffusion", "reaction", "left", "right")},
        ),
        ("odd-order", "order", {"problem.order": 3}),
        ("order-0", "order", {"problem.order": 0}),
        ("spare-reaction", "equation-count", {"problem.reaction": lambda own: own * 2}),
        ("spare-diffusion", "equation-count", {"problem.diffusion": lambda own: own * 2}),
        ("both-conditions-at-one-end", "condition-count", {"problem.left": [], "problem.right": lambda own: own * 2}),
        (
            "spare-condition-at-each-end",
            "condition-count",
            {f"problem.{end}": lambda own: own * 2 for end in ("left", "right")},
        ),
        ("parity-0", "class", {"problem.parity": [0]}),
        ("no-parities", "class", {"problem.parity": []}),
        ("missing-scale", "scale-count", {"solution.condition_exponents": [0]}),
        ("spare-scale", "scale-count", {"solution.unknown_exponents": [0, 0]}),
        ("empty-interval", "interval", {"problem.domain": [["num", "1"]] * 2}),
        ("reversed-interval", "interval", {"problem.domain": lambda ends: ends[::-1], "values": []}),
        ("zero-diffusion", "parabolic", {"problem.diffusion.0": ["num", "0"]}),
        ("undecided-diffusion", "parabolic", {"problem.diffusion.0": expression("pi - pi")}),
        (
            "backward-diffusion",
            "parabolic",
            {f"problem.{key}.0": lambda e: ["neg", e] for key in ("diffusion", "reaction")},
        ),
        ("no-state", "state-size", {"solution.state": []}),
        ("c-of-degree-n", "state-degree", {"solution.state.0.0.data": lambda data: data.ljust(21, b"\0")}),
    ]:
        yield name, rule, edited(SMALL, changes)
    yield (
        "one-backward-diffusion",
        "parabolic",
        edited(
            "double",
            {"stability": None} | {f"problem.{key}.1": lambda e: ["neg", e] for key in ("diffusion", "reaction")},
        ),
    )
    yield "one-c-of-degree-n", "state-degree", edited("double", {"solution.state.1.0.data": bytes(21)})
    names = {"pi": "pi", "greek-pi": "π", "function": "exp", "twice": "alpha", "derivative": "v_xx", "time": "v_t"}
    names |= {"text": "a = 1", "long": "a" * 41, "not-nfkc": "ｖ", "invisible": "v\ufe00", "right-to-left": "א"}
    for label, name in names.items():
        parameters = [*honest(SMALL)["problem"]["parameters"], [name, ["num", "1"]]]
        yield f"name-{label}", "name", edited(SMALL, {"problem.parameters": parameters})

    # Terms that vanish when simplified, but are undefined on the interval or on the ball.
    wide = fit(witnesses(problem({"u": (1, "-u")}, "u = 0"), R=2, **ZERO_ONLY))
    terms = {"log-of-negative": "log(u - 5)", "pole": "1/(x - 0.3)", "zeroth-power": "(1/(x - 0.3))^0"}
    terms |= {"log-on-the-ball": "log(1 + u)", "pole-on-the-ball": "(1 + u)^(-1)", "root": "sqrt(x^2)"}
    terms |= {"rational-pole": "1/0", "constant": "sin(log(-1))", "undecided-pole": "1/(pi - pi)"}
    for label, term in terms.items():
        yield f"undefined-{label}", "undefined", edited(wide, {"problem.reaction.0": plus(f"0*({term})")})
    yield "undefined-condition", "undefined", edited(wide, {"problem.left.0.1": plus("0*(1/(1 + u))")})
    yield "undefined-unused-condition", "undefined", edited("odd", {"problem.left.0.1": plus("0*log(u - 1)")})
    yield "undefined-normal-form", "undefined", edited("odd", {"problem.reaction.0": plus("1/(x - x)")})


def classes():
    for label, term in {"square": "u^2", "convection": "u*u_x^2*x", "shifted-sine": "u^3*sin(x + pi/3)"}.items():
        yield f"asymmetric-{label}", "symmetric-equation", fit(edited("odd", {"problem.reaction.0": plus(term)}))
    for label, left in {
        "neumann": "u_x",
        "shifted": "u - 1",
        "nil": "0*u",
        "hidden-nil": "(exp(log(2)) - 2)*u",
    }.items():
        yield (
            f"asymmetric-{label}",
            "symmetric-conditions",
            edited("odd", {"problem.left.0.0": expression(left, ["u"])}),
        )
    yield "asymmetric-repeat", "symmetric-conditions", edited("double", {"problem.left.1.0": ["var", 0, 0]})
    yield "asymmetric-extra", "symmetric-conditions", edited("double", {"problem.right.1.0": ["var", 0, 0]})
    yield "even-mode-in-odd-c", "parity", edited("odd", {"solution.state.0.0": series([1e-30])})
    yield "even-mode-in-odd-u", "parity", edited("odd", {"solution.state.0.1": series([0, 0, 1e-30])})
    yield "even-gauge", "parity", edited("odd", {"stability.gauge": series([1e-30])})
    long = fit(witnesses(honest("odd")["problem"], modes=15, sharp=1))
    yield (
        "even-mode-in-odd-eigenvector",
        "parity",
        edited(long, {"stability.sharp.0.1": [[series([]), series([1e-30])]]}),
    )
    # The odd class has index 1, the even class 1 with another eigenvalue, and the whole space 2.
    yield "class-left-out", "matrix-shape", edited("odd", {"problem.parity": None})
    yield "class-added", "matrix-shape", edited("no-class", {"problem.parity": [-1]})
    yield "other-class", "Z1", edited("odd", {"problem.parity": [1]})


def existence():
    claim = {key: fraction(text) for key, text in honest(SMALL)["existence"].items() if isinstance(text, str)}
    y, z1, z2, r, big = (claim[key] for key in ("Y", "Z1", "Z2", "r", "R"))
    last_column = rewritten(lambda a: a[:, -1].fill(0))
    for name, rule, changes in [
        ("zero-radius", "radius", {"existence.r": "0"}),
        ("negative-radius", "radius", {"existence.r": "-1", "existence.Z1": "2", "existence.Z2": "0"}),
        ("uniqueness-below-existence", "radii", {"existence.R": str(r / 2)}),
        ("complex-A", "real", {"existence.A.imag": bytes(len(honest(SMALL)["existence"]["A"]["real"]))}),
        ("contraction-with-equality", "contraction", {"existence.Y": str(r - (z1 + z2 * r) * r)}),
        ("uniqueness-with-equality", "uniqueness", {"existence.Z2_at_R": str((1 - y / big - z1) / big)}),
        ("empty-A", "matrix-shape", {"existence.A": matrix(np.zeros((0, 0)))}),
        ("A-of-another-size", "matrix-shape", {"existence.modes": 9}),
        ("zero-A", "Z1", {"existence.A": rewritten(lambda a: a.fill(0))}),
        ("last-column-of-A-dropped", "Z1", {"existence.A": last_column, "existence.Y": times(2)}),
        ("other-equation", "Y", {"problem.reaction.0": plus("1e-3*x")}),
        ("other-parameter", "Y", {"problem.parameters.0.1": ["num", "1.001"]}),
        ("other-interval", "Y", {"problem.domain.1": ["num", "1.001"]}),
        ("other-condition", "Y", {"problem.right.0.1": ["num", "1e-3"]}),
        ("other-scale", "Y", {"solution.unknown_exponents": [1]}),
        *((f"understated-{key}", key, {f"existence.{key}": times("0.99")}) for key in ("Y", "Z1", "Z2", "Z2_at_R")),
        ("negative-Z2", "Z2", {"existence.Z2": "-1"}),
        ("wrong-value", "value", {"values.0.mid": times("1.0001")}),
        ("wrong-value-below", "value", {"values.0.mid": times("0.9999")}),
        ("understated-value-radius", "value", {"values.0.radius": times("0.99")}),
        ("value-of-another-derivative", "value", {"values.0.order": 1}),
        ("wrong-last-value", "value", {"values": lambda own: [*own, own[0] | {"mid": "0"}]}),
        ("value-of-order-3", "value-index", {"values.0.order": 3}),
        ("value-of-no-unknown", "value-index", {"values.0.unknown": 1}),
    ]:
        yield name, rule, edited(SMALL, changes)
    for label, point in {"right": "1 + 1e-40", "left": "-1 - pi*1e-40"}.items():
        yield f"value-outside-{label}", "value-point", fit(edited(SMALL, {"values.0.point": expression(point)}))
    yield "nu-below-1", "nu", fit(edited(SMALL, {"existence.nu": "99/100"}))
    yield "radius-too-small", "contraction", fit(edited(SMALL, {"existence.r": "1p-40"}))
    yield "radii-before-scaling", "radii", fit(edited("system", {"existence.R": "3/2000000", "stability": None}))
    # A second steady state lies within 100.
    yield "uniqueness-too-far", "uniqueness", fit(edited(SMALL, {"existence.R": "100"}))
    yield "omega-not-evaluated-at-R", "Z2_at_R", fit(edited(SMALL, {"existence.R": "100"}), "omega-at-r")
    cut_to_heat = {"problem.reaction.0": WELL["reaction"][0], "existence.cut": 0, "existence.tail_cut": 0}
    heat = witnesses(problem({"u": (1, 0)}, "u = 0"), **ZERO_ONLY)
    yield "existence-with-a-free-cut", "Z1", fit(edited(heat, cut_to_heat), "free-cut")
    yield "existence-without-explicit-tail", "Z1", fit(honest(SMALL), "no-explicit-tail")
    pair = problem({"u": (1, "u"), "v": (1, "-20*v")}, "u = 0, v = 0", parity=[1, 1])
    yield "existence-with-one-unknowns-tail", "Z1", fit(witnesses(pair, **ZERO_ONLY), "first-unknown")
    # u_t = u_xx with Neumann ends has a line of steady states, so no A can serve.
    line = edited(
        "heat", {"stability": None} | {f"problem.{end}.0": [["var", 0, 1], ["num", "0"]] for end in ("left", "right")}
    )
    yield "not-isolated", "contraction", fit(line)


def sector():
    for name, rule, base, changes in [
        ("Lambda-0", "Lambda", "odd", {"Lambda": "0"}),
        ("theta-half-pi", "theta", "odd", {"theta_over_pi": "1/2"}),
        ("theta-pi", "theta", "odd", {"theta_over_pi": "1"}),
        ("theta-negative", "theta", "odd", {"theta_over_pi": "-5/8"}),
        ("gap-beyond-the-sector", "gap-in-sector", "heat", {"gap": "-100"}),
        ("pivot-on-zero", "pivot", "toy", {"pivots": [[], [[0, 0, 1]]]}),
        ("pivot-twice", "pivot", "toy", {"pivots": [[[0, 0, 0]] * 2, []]}),
        ("conditions-not-reduced", "sector-matrix", "beam", {"pivots": [[], []]}),
        ("gauge-left-out", "sector", "gauge", {"gauge": series([])}),
    ]:
        yield name, rule, edited(base, {f"stability.{key}": change for key, change in changes.items()})
    yield (
        "pivot-undecided",
        "pivot",
        edited("toy", {"problem.left.0.0": plus("(pi - pi)*u_x"), "stability.pivots.0": [[0, 0, 1]]}),
    )
    # The eigenvalue 9.53 lies above this Lambda, and the index would be 1.
    yield "Lambda-too-small", "sector", fit(edited("no-class", {"stability.Lambda": "5"}))
    # u(1) = beta u_x(1) has an eigenvalue near 1 / beta^2, however small beta is.
    dirichlet = witnesses(problem({"u": (1, "-u")}, "u = 0"))
    for beta in ("1e-6", "1e-400"):
        yield (
            f"robin-{beta}-as-dirichlet",
            "sector-layers",
            fit(edited(dirichlet, {"problem.right.0.1": plus(f"{beta}*u_x")})),
        )
    # Here the coefficient of u_x is a ball about zero.
    yield "order-from-a-midpoint", "sector-matrix", fit(edited(dirichlet, {"problem.right.0.1": plus("u_x^2")}))


def tails():
    for key in ("GF_tail", "GT_tail", "HF_tail", "HT_tail"):
        yield f"understated-{key}", key, edited("toy", {f"stability.{key}": times("0.99")})
    yield "no-explicit-tail", "GF_tail", with_stability("toy", fit(honest("toy"), "no-explicit-tail"))
    short = edited("no-class", {"stability.tail_cut": 0})
    yield "no-far-tail", "GT_tail", with_stability("no-class", fit(short, "no-far-tail"))
    pair = witnesses(problem({"u": (1, "u"), "v": (1, "-8*v")}, "u = 0, v = 0", parity=[1, 1]), modes=16)
    yield "one-unknowns-tail", "GF_tail", with_stability(fit(pair), fit(pair, "first-unknown"))
    wide = edited("toy", {"existence.r": "1/100"})
    yield "spectrum-of-the-approximation", "GF_tail", fit(wide, "no-ball")
    clamped = problem({"u": (-1, "u*u_xxx")}, "u = 0, u_x = 0", order=4)
    yield "norms-kept-from-nu-2", "GT_tail", fit(witnesses(clamped, nu="2", modes=14, r=1e-7, R=1e-7), "norms-from-nu")

    well = fit(witnesses(WELL, modes=20))
    heat = witnesses(problem({"u": (1, 0)}, "u = 0", parity=[1]), modes=20, size=int(well["stability"]["Lambda"]))
    for name, rule, tail_cut in (("free-cut", "GF_tail", 0), ("free-cut-of-finite-columns", "disk", 4)):
        forged = edited(with_stability(well, heat), {"stability.cut": 0, "stability.tail_cut": tail_cut})
        yield name, rule, with_stability(well, fit(forged, "free-cut"))

    # A negative denominator lets every column be dropped.
    size, ht = (fraction(honest("odd")["stability"][key]) for key in ("Lambda", "HT_tail"))
    yield "pencil-tail-with-equality", "pencil-tail", edited("odd", {"stability.GT_tail": str(1 - size * ht)})
    yield (
        "negative-kappa",
        "pencil-tail",
        stable(edited("odd", {"stability.GT_tail": str(1 - size * ht + Fraction(1, 10**30))})),
    )
    gt = fraction(honest("odd-gershgorin")["stability"]["GT_tail"])
    yield "z-with-equality", "gershgorin-z", edited("odd-gershgorin", {"stability.GF_tail": str(1 - gt)})
    yield (
        "negative-1-minus-z",
        "gershgorin-z",
        stable(edited("odd-gershgorin", {"stability.GF_tail": str(1 - gt + Fraction(1, 10**15))})),
    )
    yield (
        "z-of-a-finite-column",
        "gershgorin-z",
        edited("odd-gershgorin", {"stability.P.column_exponents.-1": lambda e: e + 2}),
    )
    yield "tail-disk-too-large", "gershgorin-tail", edited("odd-gershgorin", {"stability.HT_tail": "1/33"})


def with_stability(document, donor):
    return edited(document, {"stability": copy.deepcopy(donor["stability"])})


def columns():
    def swap(p):
        p[:, [0, 1]] = p[:, [1, 0]]

    def repeat(p):
        p[:, -1] = p[:, -2]

    for name, rule, changes in [
        ("unknown-method", "method", {"method": "trust"}),
        ("no-disks", "column-count", {"disks": lambda own: own[:2], "mu": lambda own: own[:2]}),
        ("spare-mu", "column-count", {"mu": lambda own: own + own[-1:]}),
        ("spare-disk", "column-count", {"disks": lambda own: [*own, None]}),
        ("column-of-P-dropped", "matrix-shape", {"P": lambda p: matrix(entries(p)[:, :-1])}),
        ("columns-of-P-reordered", "dominance", {"P": rewritten(swap)}),
        ("column-of-P-repeated", "dropped", {"P": rewritten(repeat)}),
        ("last-row-of-W-dropped", "dropped", {"W": rewritten(lambda w: w[-1].fill(0))}),
        ("disks-reordered", "disk", {"disks": lambda own: [own[1], own[0], *own[2:]]}),
        ("understated-disk", "disk", {"disks.0.2": times("0.99")}),
        ("understated-stable-disk", "disk", {"disks.1.2": times("0.99")}),
        ("disk-moved-up", "disk", {"disks.1.1": lambda _: honest("odd")["stability"]["disks"][1][2]}),
    ]:
        yield (
            name,
            rule,
            edited("odd-gershgorin" if rule == "method" else "odd", {f"stability.{k}": v for k, v in changes.items()}),
        )
    yield "understated-gershgorin-disk", "disk", edited("odd-gershgorin", {"stability.disks.0.2": times("0.99")})
    yield "unstable-column-dropped", "dropped", stable("odd")
    yield "unstable-gershgorin-column-dropped", "dropped", stable("odd-gershgorin")

    def mirrored(document):
        """Claims that the unstable eigenvalue has the other sign."""
        document = edited(document, {"stability.mu.0.0": times(-1), "stability.disks.0.0": times(-1)})
        conclude(document["stability"])
        return document

    yield "wrong-sign-of-mu", "dominance", mirrored("odd")
    long = fit(witnesses(honest("odd")["problem"], modes=15, sharp=1))
    yield "zero-eigenvector", "dominance", mirrored(edited(long, {"stability.sharp.0.0": [[series([]), series([])]]}))
    upper = fit(witnesses(TOY, guess=[2], degree=30, modes=16, cut=16, tail_cut=10, r=1e-3, R=1e-3))
    lower = fit(witnesses(TOY, modes=16, size=int(upper["stability"]["Lambda"])))
    lenient = {f"stability.{key}": times(40) for key in ("GF_tail", "GT_tail")}
    yield "spectrum-of-another-solution", "sector", with_stability(upper, honest("toy"))
    yield "spectrum-of-another-solution-refitted", "disk", edited(with_stability(upper, lower), lenient)


def conclusions():
    first, second = honest("no-class")["stability"]["eigenvalues"]
    stable_disk = honest("no-class")["stability"]["disks"]
    edge = max(fraction(re) + fraction(radius) for re, _, radius in filter(None, stable_disk) if fraction(re) < 0)

    def group(re, radius, count=1, im=0):
        return {"disk": [str(re), str(im), str(radius)], "count": count}

    for name, rule, changes in [
        ("index-too-low", "morse-index", {"morse_index": 1}),
        ("index-too-high", "morse-index", {"morse_index": 3}),
        ("gap-0", "gap", {"gap": "0"}),
        ("positive-gap", "gap", {"gap": "3", "eigenvalues": [first], "morse_index": 1}),
        ("gap-touches-a-disk", "unlisted", {"gap": str(edge)}),
        ("eigenvalue-left-out", "unlisted", {"eigenvalues": [first], "morse_index": 1}),
        ("no-eigenvalue-listed", "unlisted", {"eigenvalues": [], "morse_index": 0}),
        ("wrong-eigenvalue", "unlisted", {"eigenvalues.0.disk.0": times("1.001")}),
        ("wrong-imaginary-part", "unlisted", {"eigenvalues.0.disk.1": "1/1000"}),
        ("understated-eigenvalue-radius", "unlisted", {"eigenvalues.0.disk.2": times("0.99")}),
        ("eigenvalue-listed-twice", "disjoint", {"eigenvalues": [first, second, first], "morse_index": 3}),
        ("tangent-disks", "disjoint", {"eigenvalues": [group(2, 1), group(8, 5)]}),
        ("disk-touches-the-axis", "imaginary-axis", {"eigenvalues.1": group(2, 2)}),
        ("disk-across-the-axis", "imaginary-axis", {"eigenvalues.1": group(-1, 4), "morse_index": 1}),
        ("disk-touches-Lambda", "within-Lambda", {"eigenvalues.0": group(20, 13)}),
        ("complex-disk-touches-Lambda", "within-Lambda", {"eigenvalues.0": group(16, 15, im=12)}),
        ("invented-eigenvalue", "count", {"eigenvalues": [first, second, group(20, 1)], "morse_index": 3}),
        ("empty-disk", "count", {"eigenvalues": [first, second, group(20, 1, 0)]}),
        ("group-counted-once", "count", {"eigenvalues": [group(6, 5)], "morse_index": 1}),
    ]:
        yield name, rule, edited("no-class", {f"stability.{key}": change for key, change in changes.items()})
    re = fraction(honest("sharp")["stability"]["eigenvalues"][0]["disk"][0])
    gap = fraction(honest("sharp")["stability"]["gap"])
    yield "disk-touches-the-gap", "right-of-gap", edited("sharp", {"stability.eigenvalues.0.disk.2": str(re - gap)})
    yield "stable-counted-as-unstable", "morse-index", edited("sharp", {"stability.morse_index": 1})
    # The listed disk is as large as the column's, and holds its centre, but not all of it.
    re, _, radius = map(fraction, first["disk"])
    yield (
        "eigenvalue-moved-slightly",
        "unlisted",
        edited("no-class", {"stability.eigenvalues.0": group(re + radius / 2, radius)}),
    )
    # A disk in a group may hold no eigenvalue.
    halves = [{"disk": disk, "count": 1} for disk in honest("double")["stability"]["disks"][:2]]
    yield "double-eigenvalue-split", "disjoint", edited("double", {"stability.eigenvalues": halves})
    yield "gap-of-a-stable-state-overstated", "unlisted", edited("gershgorin", {"stability.gap": "-3/2"})


GENERATORS = (files, hostile, problems, classes, existence, sector, tails, columns, conclusions)
