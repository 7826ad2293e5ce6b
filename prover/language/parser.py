"""Parse expressions by recursive descent. Where notations disagree about a reading, it refuses to choose."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.calculus import x_derivative
from steadycert.prover.language.limits import MAX_DEPTH, MAX_DIGITS, MAX_ORDER
from steadycert.prover.language.messages import Place, printable, quoted
from steadycert.prover.language.names import (
    CALLABLE,
    DERIVATIVES,
    QUOTIENTS,
    RECIPROCALS,
    Scope,
    lookup,
    split_derivative,
)
from steadycert.prover.language.tokens import Token, tokenize
from steadycert.prover.language.trees import ONE, X, find, is_constant, node, refusal
from steadycert.prover.problem import Expr

CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Parser:
    def __init__(self, text: str, label: str, scope: Scope) -> None:
        self.tokens = tokenize(text, label, scope.parameters)
        self.scope = scope
        self.index = 0
        self.nesting = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    @property
    def last(self) -> Token:
        return self.tokens[self.index - 1]

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        self.index += 1
        return self.last

    def since(self, first: Token) -> Place:
        return first.place.to(self.last.place)

    def at_decimal_comma(self) -> bool:
        if self.next.text != "," or self.last.kind != "number":
            return False
        return self.next.place.text[self.next.place.end :][:1].isdigit()

    def unexpected(self, wanted: str) -> ProblemError:
        token = self.next
        if self.at_decimal_comma():
            return token.place.error("a comma in a number is ambiguous: use a decimal point, and no separators.")
        found = "the expression ends" if token.kind == "end" else f"unexpected {quoted(token.place.excerpt)}"
        return token.place.error(f"{found} where {wanted} should be.")

    def whole(self) -> Expr:
        result = self.sum()
        if self.next.kind != "end":
            raise self.unexpected("an operator or the end")
        return result

    def relations(self) -> list[list[Expr]]:
        """The sides of each of `a = b, c = d = e`."""
        found: list[list[Expr]] = []
        while not found or (self.take(",") and self.next.kind != "end"):
            sides = [self.sum()]
            while self.take("="):
                sides.append(self.sum())
            if len(sides) == 1 or self.at_decimal_comma() or self.next.kind not in (",", "end"):
                raise self.unexpected("`=` and another side" if len(sides) == 1 else "an operator or the end")
            found.append(sides)
        return found

    def sum(self) -> Expr:
        first = self.next
        summands = [self.signed_product()]
        while self.next.kind in ("+", "-"):
            summands.append(self.signed_product())
        return node("add", *summands, place=self.since(first)) if len(summands) > 1 else summands[0]

    def minus_signs(self) -> bool:
        negated = False
        while sign := self.take("+", "-"):
            negated ^= sign.kind == "-"
        return negated

    def signed_product(self) -> Expr:
        first, negated = self.next, self.minus_signs()
        result = self.product()
        return node("neg", result, place=self.since(first)) if negated else result

    def product(self) -> Expr:
        first = self.next
        factors = [self.power()]

        def so_far() -> Expr:
            return node("mul", *factors) if len(factors) > 1 else factors[0]

        while True:
            if self.take("*"):
                factors.append(self.signed_power())
            elif slash := self.take("/"):
                factors = [node("div", so_far(), self.signed_power(), place=self.since(first))]
                if self.next.kind in ("name", "("):
                    raise slash.place.to(self.next.place).error(
                        "a product without `*` after `/` is ambiguous: write (a/b)*c or a/(b*c)."
                    )
            elif self.next.kind in ("name", "("):
                factors.append(self.power())
            elif self.next.kind == "number":
                raise self.next.place.error("an operator is missing before this number; write 2*u, u*2 or u^2.")
            else:
                return so_far()

    def signed_power(self) -> Expr:
        first, negated = self.next, self.minus_signs()
        result = self.power()
        return node("neg", result, place=self.since(first)) if negated else result

    def power(self) -> Expr:
        first = self.next
        euler = first.text == "e" and self.tokens[self.index + 1].kind == "^" and not self.declares("e")
        if euler:
            self.index += 1
            return node("call", "exp", self.exponent(of_e=True), place=self.since(first))
        base = self.atom()
        if self.next.kind not in ("^", "superscript"):
            return base
        return node("pow", base, self.exponent(of_e=False), place=self.since(first))

    def exponent(self, of_e: bool) -> Expr:
        first = self.next
        if self.take("superscript"):
            result = Parser(first.text, first.place.label, Scope()).whole()
            result = node(*result, place=first.place)
        else:
            self.take("^")
            negated = self.minus_signs()
            result = self.atom()
            result = node("neg", result) if negated else result
            # A space ends the exponent of u^2 v and e^u v, but e^-2 x may well mean exp(-2 x).
            apart = self.last.place.end < self.next.place.start and not (of_e and is_constant(result))
            if self.next.kind in ("name", "(") and self.last.kind != ")" and not apart:
                raise first.place.to(self.next.place).error(
                    "a product without `*` after a power is ambiguous: write a^b*c or a^(b*c)."
                )
        if self.next.kind in ("^", "superscript"):
            raise self.next.place.error("a^b^c is ambiguous: write (a^b)^c or a^(b^c).")
        return result

    def atom(self) -> Expr:
        first = self.next
        if self.take("number"):
            return node("num", first.text, place=first.place)
        if self.take("name"):
            return self.named(first)
        if first.kind != "(":
            raise self.unexpected("a number, a name or a bracket")
        return self.differentiated(self.bracketed(), first)

    def open(self) -> Token:
        if not self.take("("):
            raise self.unexpected("a bracket")
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            raise self.last.place.error(f"brackets are nested too deeply; the limit is {MAX_DEPTH} levels.")
        return self.last

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise opening.place.error("this bracket is never closed.")
        if self.next.text != CLOSERS[opening.text]:
            raise self.unexpected(f"`{CLOSERS[opening.text]}`")
        self.index += 1
        self.nesting -= 1

    def bracketed(self, then_time: bool = False) -> Expr:
        opening = self.open()
        result = self.sum()
        if then_time and self.next.kind == "," and self.tokens[self.index + 1].text == "t":
            self.index += 2
        self.close(opening)
        return node(*result, place=self.since(opening)) if result[0] in ("add", "neg") else result

    def declares(self, name: str) -> bool:
        return name in self.scope.parameters or name in self.scope.unknowns

    def named(self, token: Token) -> Expr:
        name, place = token.text, token.place
        stem, letters = split_derivative(name)
        if name not in self.scope.unknowns and (parameter := lookup(name, self.scope.parameters)):
            return self.factor(node("param", parameter, place=place))
        if unknown := lookup(stem, self.scope.unknowns):
            variable = self.derivative(node("var", unknown, 0, place=place), letters, place)
            return self.applied(self.differentiated(variable, token), token)
        if name == "x":
            return self.factor(node("x", place=place))
        if name.lower() == "pi" or name == "π":
            return node("pi", place=place)
        if name.lower() in CALLABLE:
            return self.call(token)
        if name.lower() == "diff":
            return self.diff(token)
        raise place.error(self.scope.undefined(name, called=self.next.kind == "("))

    def factor(self, leaf: Expr) -> Expr:
        """A constant or x. A bracket after it multiplies, unless it looks like the argument of a function."""
        ahead = self.tokens[self.index : self.index + 3]
        if [token.kind for token in ahead] in (["(", "name", ")"], ["(", "number", ")"]):
            name = quoted(self.last.text)
            raise self.last.place.to(ahead[2].place).error(f"{name} is not a function; write `*` for a product.")
        return leaf

    def call(self, token: Token) -> Expr:
        name, power = token.text.lower(), None
        if self.next.kind == "superscript" or self.take("^"):
            power = self.take("superscript", "number")
            if power is None or not power.text.isdigit():
                raise self.since(token).error("this is ambiguous: put the power after the argument, as in sin(x)^2.")
        if self.next.kind != "(":
            raise token.place.error(f"the argument of {name} needs brackets, as in {name}(u), to show where it ends.")
        operand = self.bracketed()
        result = node(*_function(name, operand), place=self.since(token))
        if power is None:
            return self.differentiated(result, token)
        return node("pow", result, Parser(power.text, power.place.label, Scope()).whole(), place=self.since(token))

    def diff(self, token: Token) -> Expr:
        """diff(f), diff(f, 2), diff(f, x), diff(f, x, 2), diff(f, x, x) or diff(u, t)."""
        opening = self.open()
        operand, letters, countable = self.sum(), "", True
        while self.take(","):
            argument = self.take("name", "number")
            if argument and argument.text in ("x", "t"):
                letters, countable = letters + argument.text, True
            elif argument and argument.text.isdigit() and int(argument.text) > 0 and countable:
                letters = letters[:-1] + (letters[-1:] or "x") * min(int(argument.text), MAX_ORDER + 1)
                countable = False
            else:
                raise self.last.place.error("diff takes x or t and an order, as in diff(u, 2) or diff(u, x, 2).")
        self.close(opening)
        result = self.derivative(operand, letters or "x", self.since(token))
        return self.applied(result, token) if result[0] == "var" else result

    def differentiated(self, expr: Expr, first: Token) -> Expr:
        while mark := self.take("subscript"):
            expr = self.derivative(expr, mark.text, self.since(first))
        return expr

    def derivative(self, expr: Expr, letters: str, place: Place) -> Expr:
        if "t" in letters:
            if letters != "t" or expr[0] != "var" or expr[2] != 0:
                raise place.error("only a first time derivative of an unknown, such as u_t, is supported.")
            return node("rate", expr[1], place=place)
        if letters and is_constant(expr):
            raise place.error(f"this is the derivative of a constant. {DERIVATIVES}")
        if len(letters) > MAX_ORDER:
            raise place.error(f"the order of this derivative is too high; the limit is {MAX_ORDER}.")
        for _ in letters:
            expr = x_derivative(expr)
        return node(*expr, place=place)

    def applied(self, variable: Expr, first: Token) -> Expr:
        """An unknown and the bracket after it: u(x), u(0) in a condition, or a product such as u(1 - u)."""
        if self.next.kind != "(":
            return variable
        if self.bracket_holds_unknown():
            return variable
        point = self.bracketed(then_time=True)
        place = self.since(first)
        if point == X and not self.scope.at_points:
            return self.differentiated(variable, first)
        if not self.scope.at_points:
            raise place.error(
                "a value at another point makes the equation nonlocal, which is not supported; "
                "write `*` if this is a product."
            )
        if varying := find(point, "x"):
            raise refusal(varying, "the point must be a constant, as in u(0) or u(pi/2).")
        return self.differentiated(node("at", variable, point, place=place), first)

    def bracket_holds_unknown(self) -> bool:
        level = 0
        for index in range(self.index, len(self.tokens)):
            token = self.tokens[index]
            level += (token.kind == "(") - (token.kind == ")")
            if level == 0:
                break
            if token.kind == "name" and lookup(split_derivative(token.text)[0], self.scope.unknowns):
                return True
        return False


def _function(name: str, operand: Expr) -> Expr:
    def call(function: str) -> Expr:
        return node("call", function, operand)

    if name in RECIPROCALS:
        return ("div", ONE, call(RECIPROCALS[name]))
    if name in QUOTIENTS:
        return ("div", *map(call, QUOTIENTS[name]))
    if name == "log10":
        return ("div", call("log"), node("call", "log", ("num", "10")))
    return call("log" if name == "ln" else name)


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
    expr = parse_expression(value, label, scope)
    if varying := find(expr, "x", "var", "rate"):
        raise refusal(varying, "this must be a constant; a term that varies belongs in the equation itself.")
    return expr
