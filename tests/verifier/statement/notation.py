"""Write statements of format 2 as text in Python's grammar, and lower them with blank witnesses."""

import ast

import msgpack

from steadycert.verifier.rules import Budget, Limits, Rejected
from steadycert.verifier.statement.lowering import lower
from steadycert.verifier.statement.reader import read_certificate, read_problem

OPERATORS = {ast.Add: "add", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
EMPTY = {"exponent": 0, "width": 1, "data": b""}
NO_MATRIX = {"row_exponents": [], "column_exponents": [], "width": 1, "real": b"", "imag": None}


class Notation:
    """dx(e, k), dt(e), at(e, k), step(k, side) and integral(j) are the nodes of those names; u(k) is at(u, k)."""

    def __init__(self, unknowns, variable="x", constants=(), functions=(), arguments=()):
        self.unknowns, self.variable, self.constants = list(unknowns), variable, list(constants)
        self.functions, self.arguments = functions, list(arguments)

    def __call__(self, text):
        if isinstance(text, list):
            return text
        self.text = str(text).strip().replace("^", "**")
        return self.tree(ast.parse(self.text, mode="eval").body)

    def sides(self, text):
        return [self(side) for side in text.split("=")]

    def tree(self, node):
        match node:
            case ast.Constant():
                return ["num", ast.get_source_segment(self.text, node)]
            case ast.UnaryOp(ast.USub(), operand):
                return ["neg", self.tree(operand)]
            case ast.BinOp(left, ast.Sub(), right):
                return ["add", self.tree(left), ["neg", self.tree(right)]]
            case ast.BinOp(left, operator, right):
                return [OPERATORS[type(operator)], self.tree(left), self.tree(right)]
            case ast.Call(ast.Name(name), operands) if name in self.functions:
                return ["apply", name, *map(self.tree, operands)]
            case ast.Call(ast.Name(name), [place]) if self.name(name)[0] == "var":
                return ["at", self.name(name), ast.literal_eval(place)]
            case ast.Call(ast.Name("step" | "integral" as kind), numbers):
                return [kind, *map(ast.literal_eval, numbers)]
            case ast.Call(ast.Name("dx"), [operand]):
                return ["dx", self.tree(operand), 1]
            case ast.Call(ast.Name("dx" | "dt" | "at" as kind), [operand, *numbers]):
                return [kind, self.tree(operand), *map(ast.literal_eval, numbers)]
            case ast.Call(ast.Name(name), [operand]):
                return ["call", name, self.tree(operand)]
        return self.name(node.id)

    def name(self, name):
        stem, _, suffix = name.partition("_")
        if name in self.arguments:
            return ["arg", self.arguments.index(name)]
        if name in (self.variable, "pi"):
            return ["pi" if name == "pi" else "x"]
        if name in self.constants:
            return ["const", self.constants.index(name)]
        if stem not in self.unknowns:
            return ["param", name]
        b = self.unknowns.index(stem)
        return (
            ["var", b, suffix.count(self.variable)] if suffix != "t" or self.variable == "t" else ["dt", ["var", b, 0]]
        )


def notation_of(problem):
    functions = [entry["name"] for entry in problem["parameters"] if entry["arguments"]]
    return Notation([v["name"] for v in problem["unknowns"]], problem["variable"], problem["constants"], functions)


def problem(
    equations="u_t = u_xx",
    conditions="u(0) = 0; u(1) = 0",
    orders=None,
    domain=(0, 1),
    parameters=None,
    points=None,
    integrals=(),
    constants=(),
    constraints="",
    centres=None,
    parities=None,
    variable="x",
    time=None,
):
    """Lists are separated by semicolons. `points` maps each place to what is continuous there, or None."""
    orders, centres, parities = orders or {"u": 2}, centres or {}, parities or {}
    heads = {head: head.replace("(", " ").replace(",", " ").replace(")", "").split() for head in parameters or {}}
    functions = [name for name, *arguments in heads.values() if arguments]
    read = Notation(orders, variable, constants, functions)

    def listed(text, each=read.sides):
        return [each(part) for part in text.split(";") if part.strip()]

    def parameter(head, body):
        name, *arguments = heads[head]
        body = Notation(orders, variable, constants, functions, arguments)(body)
        return {"name": name, "arguments": arguments, "body": body}

    def unknown(name):
        centre = read(centres[name]) if name in centres else None
        return {"name": name, "order": orders[name], "centre": centre, "parity": parities.get(name)}

    return {
        "variable": variable,
        "unknowns": [unknown(name) for name in orders],
        "constants": list(constants),
        "parameters": [parameter(*entry) for entry in (parameters or {}).items()],
        "domain": [read(end) for end in domain],
        "points": [
            {"place": read(at), "continuous": text and listed(text, read)} for at, text in (points or {}).items()
        ],
        "integrals": [read(e) for e in integrals],
        "equations": listed(equations),
        "conditions": listed(conditions),
        "constraints": listed(constraints),
        "time": time or ("given" if "'dt'" in str(listed(equations)) else "none"),
    }


def document(problem, laws=(), values=(), joints=None, rows=None, spectral_rows=None, perturbations="class"):
    """`laws` are (weights, flux, equation), and `values` (kind, expression, point, label)."""
    read = notation_of(problem)
    joints = joints or [[] for _ in range(len(problem["points"]) + 1)]
    count = sum(len(own) + 1 for own in joints)
    integrals, orders = len(problem["integrals"]), sum(v["order"] for v in problem["unknowns"])
    q = len(problem["unknowns"]) + integrals
    others = len(problem["constants"]) + integrals + sum(law[2] is not None for law in laws)
    conditions = len(problem["conditions"] + problem["constraints"]) + 2 * integrals
    conditions += (count - 1) * (orders + integrals + others)
    segment = {"exponents": [0] * (q + others), "state": [[EMPTY, EMPTY]] * (q + others), "w": [[EMPTY] * q] * q}
    stability = spectral_rows and {
        **{"method": "pencil", "perturbations": perturbations, "conditions": [[k, 0] for k in spectral_rows]},
        **{"segments": [], "gauge": EMPTY, "sector": None, "symmetrizer": None, "W": NO_MATRIX, "P": NO_MATRIX},
        **dict.fromkeys(["shift", "Lambda", "theta_over_pi", "GF_tail", "GT_tail", "HF_tail", "HT_tail", "gap"], "0"),
        **{"sharp": [], "mu": [], "disks": [], "eigenvalues": [], "morse_index": 0},
    }
    return {
        **{"format": "steadycert", "version": 2, "title": "", "provenance": {}, "problem": problem},
        "laws": [{"weights": [*map(read, weights)], "flux": read(flux), "equation": a} for weights, flux, a in laws],
        "solution": {
            "joints": joints,
            "segments": [segment] * count,
            "conditions": [[k, 0] for k in (range(conditions) if rows is None else rows)],
        },
        "arithmetic": {"precision": 64, "length": 64, "column_precision": 64},
        "existence": {"segments": [], "C": None} | dict.fromkeys(["nu", "r", "R", "Y", "Z1", "Z2", "Z2_at_R"], "1"),
        "values": [
            {"kind": kind, "expression": read(e), "point": point and read(point), "label": label, "accuracy": "0"}
            for kind, e, point, label in values
        ],
        "stability": stability,
    }


def lowered_document(whole, free=None):
    budget = Budget(Limits(), 0)
    return lower(read_certificate(msgpack.packb(whole), budget), budget, free)


def lowered(problem, free=None, **options):
    return lowered_document(document(problem, **options), free)


def failed_rule(problem, **options):
    try:
        lowered(problem, **options)
    except Rejected as error:
        return str(error)[1:].partition("]")[0]
    return None


def record(problem):
    return read_problem(problem, Budget(Limits(), 0))
