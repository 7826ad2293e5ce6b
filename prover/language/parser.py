"""Parse expressions: what a name means, with the subscripts and the brackets that follow it."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.calls import (
    ANALYTIC,
    INTEGRALS,
    TIME,
    Call,
    differentiated,
    is_built_in,
    is_derivative,
    varies,
)
from steadycert.prover.language.grammar import Grammar, superscript
from steadycert.prover.language.limits import MAX_DIGITS, MAX_ORDER
from steadycert.prover.language.messages import counted, printable, quoted
from steadycert.prover.language.names import Scope, lookup
from steadycert.prover.language.tokens import Token
from steadycert.prover.language.trees import X, find, node, refusal, walk
from steadycert.prover.problem import Expr

NONLOCAL = (
    "a value at a shifted point, such as a delay, makes the equation nonlocal, which is not supported: a point must "
    "be a constant. Write `*` if this is a product."
)


class Parser(Grammar):
    def __init__(self, text: str, label: str, scope: Scope, *, at_points: bool = False) -> None:
        """`at_points` says that unknowns must be taken at points, so that (k*u_x)(1) is no product."""
        super().__init__(text, label, scope)
        self.at_points = at_points

    def atom(self) -> Expr:
        first = self.next
        if self.take("number"):
            return node("num", first.text, place=first.place)
        if self.take("name"):
            return self.named(first)
        if self.take("prefix"):
            return self.prefixed(first)
        if first.kind != "(":
            raise self.unexpected("a number, a name or a bracket")
        if [self.ahead(1).text, self.ahead(2).kind] == ["D", "@@"]:
            return self.maple(first)
        if self.wraps_maple():
            wrapper = self.open()
            return self.maple(self.take("name") or self.next, wrapper)
        result = self.subscripted(self.bracketed(), first)
        is_function = self.at_points and find(result, "var") and not find(result, "at", "integral", "mean")
        return self.applied(result, first) if is_function and not self.nesting else result

    def leaf(self, name: str, token: Token) -> Expr | None:
        scope = self.scope
        declared = lookup(name, scope.arguments) or lookup(name, scope.declared)
        if declared in scope.arguments:
            return node("arg", scope.arguments.index(declared), place=token.place)
        if declared in scope.unknowns:
            return node("var", declared, 0, place=token.place)
        if declared in scope.constants:
            return node("const", scope.constants.index(declared), place=token.place)
        if declared:
            return node("param", declared, place=token.place)
        return node("x", place=token.place) if scope.is_variable(name) else None

    def named(self, token: Token) -> Expr:
        name, leaf = token.text, self.leaf(token.text, token)
        if leaf is None or (name == "D" and leaf[0] == "param" and self.is_mathematica_derivative()):
            if name.lower() == "pi" or name == "π":
                return node("pi", place=token.place)
            if name.lower() in ANALYTIC or (is_built_in(name, self.scope) and self.next.kind == "("):
                return self.call(token)
            typed = token.place.excerpt if token.place.excerpt.startswith(f"{name}_") else name
            raise token.place.error(self.scope.undefined(typed, called=self.next.kind == "("))
        if leaf[0] == "param" and leaf[1] in self.scope.signatures:
            return self.function(leaf[1], token)
        if leaf[0] == "var":
            return self.applied(self.subscripted(leaf, token), token)
        if leaf[0] == "arg" or (leaf[0] == "param" and leaf[1] in self.scope.varying):
            result = self.subscripted(leaf, token)
            if self.holds_unknown():
                return self.factor(result)
            return self.applied(result, token)
        if self.next.kind == "subscript":
            kind = "the space variable" if leaf == X else "a parameter"
            raise token.place.error(f"{quoted(name)} is {kind}, so it cannot also be an unknown.")
        return self.factor(leaf)

    def is_mathematica_derivative(self) -> bool:
        """Whether D[u, x] follows, which no product with a parameter D can be."""
        return self.index in self.lists and "D" not in self.scope.signatures

    def factor(self, leaf: Expr) -> Expr:
        """A bracket after it multiplies, unless it looks like the argument of a function."""
        inside = self.tokens[self.index + 1 : self.closers.get(self.index, 0)]
        if inside and inside[0].kind in ("name", "number") and all(one.place == inside[0].place for one in inside):
            name, closer = self.last.text, self.tokens[self.closers[self.index]]
            raise self.last.place.to(closer.place).error(
                f"{quoted(name)} is not a function; write `*` for a product, or {quoted(name)} alone for its value."
            )
        return leaf

    def function(self, name: str, token: Token) -> Expr:
        """One of the file's. Without a bracket, it takes the names that its definition lists."""
        signature, marks = self.scope.signatures[name], []
        while mark := self.take("subscript"):
            marks.append(mark.text)
        if self.next.kind == "(":
            arguments = self.arguments()
        else:
            arguments = [leaf for own in signature if (leaf := self.leaf(own, token))]
        if len(arguments) != len(signature) or TIME in arguments:
            wanted = f"{counted(len(signature), 'argument')}, as in {name}({', '.join(signature)})"
            raise self.since(token).error(f"{name} takes {wanted}.")
        result: Expr = node("apply", name, *arguments, place=self.since(token))
        for letters in marks:
            if "'" in letters and arguments != [X]:
                raise self.since(token).error(
                    f"a prime differentiates in {self.scope.variable}. Define the derivative of {name} in its "
                    "argument as a function of its own."
                )
            result = differentiated(result, letters, self.since(token), self.scope)
        return self.subscripted(result, token)

    def call(self, token: Token) -> Expr:
        name, power = token.text, None
        if name.lower() in ANALYTIC and (self.next.kind == "superscript" or self.take("^")):
            power = self.take("superscript", "number")
            if power is None or not power.text.isdigit():
                raise self.since(token).error("this is ambiguous: put the power after the argument, as in sin(x)^2.")
        if self.next.kind != "(":
            raise token.place.error(f"the argument of {name} needs brackets, as in {name}(u), to show where it ends.")
        lists_numbers = self.ahead(1).kind == "number" and self.ahead(2).kind in (",", ")")
        if name == "D" and (lists_numbers or self.index not in self.lists):
            return self.maple(token)
        if name == "Derivative" and lists_numbers:
            return self.mathematica(token)
        takes_variable = is_derivative(name, self.scope) or name.lower() in INTEGRALS
        arguments = self.arguments("$", "=", "..") if takes_variable else self.arguments()
        if name == "Differential":  # Julia's Differential(x)(u)
            arguments = [self.bracketed(), *arguments]
        result = Call(name, arguments, self.since(token), self.scope).meaning()
        if power is not None:
            return node("pow", result, superscript(power), place=self.since(token))
        result = self.subscripted(result, token)
        return self.applied(result, token) if result[0] == "var" else result

    def wraps_maple(self) -> bool:
        """Whether (D(u))(0) or ((D@@2)(u))(0) follows, which is how Maple prints them."""
        is_plain = self.ahead(1).text == "D" and not self.scope.declares("D")
        if not (is_plain or [self.ahead(2).text, self.ahead(3).kind] == ["D", "@@"]):
            return False
        operand = end = self.index + 1 + is_plain
        while end in self.closers:
            operand, end = end, self.closers[end] + 1
        is_whole = operand < end == self.closers.get(self.index) and operand not in self.lists
        return is_whole and self.tokens[end + 1].kind == "("

    def maple(self, first: Token, wrapper: Token | None = None) -> Expr:
        """D(u)(0), D(D(u))(x), (D@@2)(u)(0) or D[1, 1](u)(0, t). The point tells D from a forgotten diffusivity."""
        is_inner = first.kind == "name" and [one.text for one in self.tokens[: self.index - 1][-2:]] == ["D", "("]
        slots = [1]
        if first.kind == "(":
            opening = self.open()
            self.index += 2
            slots *= self.whole_numbers([self.atom()], first)[0]
            self.close(opening)
        elif self.next.text == "[" and self.ahead(1).kind == "number":
            slots = self.whole_numbers(self.arguments(), first)
        operand = self.bracketed()
        if wrapper:
            self.close(wrapper)
        if self.next.kind != "(" and not is_inner:
            raise first.place.error(
                'undefined name `D`. Define a function under [parameters], as in "D(s)" = "1 + s^2", or write a '
                "derivative as u_x or D(u)(x)."
            )
        return self.by_slots(operand, slots, first)

    def mathematica(self, first: Token) -> Expr:
        """Derivative[2][u][x] or Derivative[1, 0][u][0, t]."""
        orders = self.whole_numbers(self.arguments(), first)
        slots = [slot + 1 for slot, order in enumerate(orders) for _ in range(order)]
        return self.by_slots(self.bracketed(), slots, first)

    def whole_numbers(self, arguments: list[Expr], first: Token) -> list[int]:
        if not all(argument[0] == "num" and argument[1].isdigit() for argument in arguments):
            raise self.since(first).error("the orders of a derivative are whole numbers.")
        return [min(int(argument[1]), MAX_ORDER + 1) for argument in arguments]

    def by_slots(self, operand: Expr, slots: list[int], first: Token) -> Expr:
        """Differentiates in the listed arguments, counted from 1, of the bracket that comes next."""
        letters = {1: "'"}
        if self.index in self.lists:
            letters = {1: "t", 2: "'"} if self.scope.is_time(self.ahead(1).text) else {1: "'", 2: "t"}
        if not letters.keys() >= set(slots):
            raise self.since(first).error("this differentiates in an argument that the function does not have.")
        result = differentiated(operand, "".join(letters[slot] for slot in slots), self.since(first), self.scope)
        return self.applied(result, first)

    def prefixed(self, prefix: Token) -> Expr:
        """d/dx, ∂_x, ∇ or Δ, and what it applies to. That is a bracket or one name."""
        self.deeper()
        is_bracket, operand = self.next.kind == "(", self.atom()
        self.nesting -= 1
        doubtful = ["^", "superscript"]
        if operand[0] != "var" or not {"Δ", "∇"} & set(prefix.text):
            doubtful += ["name", "(", "prefix"] if is_bracket else ["name", "(", "prefix", "*", "/"]
        if self.next.kind in doubtful:
            raise prefix.place.to(self.next.place).error(
                "it is ambiguous how far this derivative reaches: write (a*b)_x or (a)_x*b."
            )
        return differentiated(operand, prefix.text, self.since(prefix), self.scope)

    def subscripted(self, expr: Expr, first: Token) -> Expr:
        while mark := self.take("subscript", ".diff"):
            if mark.kind == ".diff":
                arguments = self.arguments()
                expr = Call("diff", [expr, *arguments], self.since(first), self.scope).meaning()
            else:
                expr = differentiated(expr, mark.text, self.since(first), self.scope)
        return expr

    def applied(self, function: Expr, first: Token) -> Expr:
        """A function of x and the bracket after it: u(x), u(x, t), u(0), or a product such as u(1 - u)."""
        if self.next.kind != "(" or self.holds_unknown():
            return function
        opening = self.open()
        if self.scope.is_time(self.next.text) and self.ahead(1).kind == ",":
            self.index += 2
        point = self.sum()
        if self.next.kind == "," and self.scope.is_time(self.ahead(1).text):
            self.index += 2
        self.close(opening)
        if point == X:
            return self.subscripted(node(*function, place=self.since(first)), first)
        if varies(point, self.scope):
            raise self.since(first).error(NONLOCAL)
        return self.subscripted(node("at", function, point, place=self.since(first)), first)

    def holds_unknown(self) -> bool:
        """Whether a bracket comes next that holds an unknown, or an argument that stands for one."""
        names = [name for name in (*self.scope.unknowns, *self.scope.arguments) if not self.scope.is_variable(name)]
        inside = self.tokens[self.index : self.closers.get(self.index, 0)]
        return any(token.kind == "name" and lookup(token.text, names) for token in inside)


def as_text(value: object, label: str) -> str:
    """A string, or a number as the text that denotes it: the float 0.1 is 1/10."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ProblemError(f"{printable(label)}: expected a number or an expression in quotes, not {quoted(value)}.")
    if isinstance(value, numbers.Rational):
        exact = Fraction(int(value.numerator), int(value.denominator))
        if max(abs(exact.numerator), exact.denominator) >= 10**MAX_DIGITS:
            raise ProblemError(f"{printable(label)}: the number has too many digits; the limit is {MAX_DIGITS}.")
        return str(exact)
    if isinstance(value, float) and math.isnan(value):
        raise ProblemError(f"{printable(label)}: NaN is not a number.")
    return str(value)


def parse_expression(value: object, label: str, scope: Scope) -> Expr:
    return Parser(as_text(value, label), label, scope).whole()


def parse_constant(value: object, label: str, scope: Scope) -> Expr:
    """It may hold the unknown constants of `scope`."""
    expr = parse_expression(value, label, scope)
    for part in walk(expr):
        if part[0] in ("integral", "mean", "min", "max") or varies(part, scope):
            raise refusal(part, "this must be a constant; a term that varies belongs in the equation itself.")
    return expr
