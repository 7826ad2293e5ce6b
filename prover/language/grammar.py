"""Operators and brackets, by recursive descent. Where notations disagree about a reading, it refuses to choose."""

from abc import ABC, abstractmethod

from steadycert.prover.errors import ProblemError
from steadycert.prover.language.calls import TIME, Call, varies
from steadycert.prover.language.limits import MAX_DEPTH
from steadycert.prover.language.messages import Place, quoted
from steadycert.prover.language.names import Scope
from steadycert.prover.language.tokens import Token, tokenize
from steadycert.prover.language.trees import ONE, difference, negative, node, placed, product
from steadycert.prover.problem import Expr

CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Grammar(ABC):
    def __init__(self, text: str, label: str, scope: Scope) -> None:
        self.tokens = tokenize(text, label, scope)
        self.scope = scope
        self.index = 0
        self.nesting = 0
        self.closers, self.lists = _brackets(self.tokens)

    @abstractmethod
    def atom(self) -> Expr: ...

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    @property
    def last(self) -> Token:
        return self.tokens[self.index - 1]

    def ahead(self, distance: int) -> Token:
        return self.tokens[min(self.index + distance, len(self.tokens) - 1)]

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
            sides = self.equated() or [self.sum()]
            while self.take("="):
                sides.append(self.sum())
            if len(sides) == 1 or self.at_decimal_comma() or self.next.kind not in (",", "end"):
                raise self.unexpected("`=` and another side" if len(sides) == 1 else "an operator or the end")
            found.append(sides)
        return found

    def equated(self) -> list[Expr]:
        """The sides of SymPy's Eq(a, b), if that comes next."""
        return (
            self.arguments() if self.next.text == "Eq" and not self.scope.declares("Eq") and self.take("name") else []
        )

    def comparison(self) -> Expr:
        """A sum, or 1 where inequalities such as `a < x < b` or `x > a & x < b` hold and 0 elsewhere."""
        first, left = self.next, self.sum()
        if self.next.kind not in ("<", ">", "&"):
            return left
        factors = [left] if self.next.kind == "&" else []
        while sign := self.take("<", ">", "&"):
            right = self.sum()
            if sign.kind != "&":
                step = Call("step", (), self.since(first), self.scope).step
                factors.append(step(difference(left, right), 1 if sign.kind == ">" else -1))
            elif self.next.kind not in ("<", ">"):
                factors.append(right)
            left = right
        return placed(product(factors), self.since(first))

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
            elif self.next.kind in ("name", "(", "prefix"):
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
        if first.text in ("e", "E") and self.ahead(1).kind == "^" and not self.scope.declares(first.text):
            self.index += 1
            exponent = self.exponent(of_e=True)
            if first.text == "E" and not varies(exponent, self.scope):  # E^2 may be a forgotten parameter's square
                raise first.place.error(self.scope.undefined("E", called=False))
            return node("call", "exp", exponent, place=self.since(first))
        base = self.atom()
        if self.next.kind not in ("^", "superscript"):
            return base
        return node("pow", base, self.exponent(of_e=False), place=self.since(first))

    def exponent(self, of_e: bool) -> Expr:
        first = self.next
        if self.take("superscript"):
            result = superscript(first)
        else:
            self.take("^")
            negated = self.minus_signs()
            result = self.atom()
            result = node("neg", result) if negated else result
            # A space ends the exponent of u^2 v and e^u v, but e^-2 x may well mean exp(-2 x).
            apart = self.last.place.end < self.next.place.start and not (of_e and not varies(result, self.scope))
            if self.next.kind in ("name", "(") and self.last.kind != ")" and not apart:
                raise first.place.to(self.next.place).error(
                    "a product without `*` after a power is ambiguous: write a^b*c or a^(b*c)."
                )
        if self.next.kind in ("^", "superscript"):
            raise self.next.place.error("a^b^c is ambiguous: write (a^b)^c or a^(b^c).")
        return result

    def deeper(self) -> None:
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            raise self.last.place.error(f"brackets are nested too deeply; the limit is {MAX_DEPTH} levels.")

    def open(self) -> Token:
        if not self.take("("):
            raise self.unexpected("a bracket")
        self.deeper()
        return self.last

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise opening.place.error("this bracket is never closed.")
        if self.next.text != CLOSERS[opening.text]:
            raise self.unexpected(f"`{CLOSERS[opening.text]}`")
        self.index += 1
        self.nesting -= 1

    def bracketed(self) -> Expr:
        opening = self.open()
        result = self.comparison()
        self.close(opening)
        return placed(result, self.since(opening)) if result[0] in ("add", "neg") else result

    def arguments(self, *separators: str) -> list[Expr]:
        """What a bracket lists, with inner lists flattened. `separators` serve as commas."""
        opening = self.open()
        found: list[Expr] = []
        while not found or self.take(",", *separators):
            is_alone = self.ahead(1).kind in (",", ")", *separators) and not self.scope.declares(self.next.text)
            if self.index in self.lists:
                found += self.arguments(*separators)
            elif is_alone and (self.scope.is_time(self.next.text) or self.next.text in ("True", "true")):
                found.append(placed(TIME if self.next.text == "t" else ONE, self.next.place))
                self.index += 1
            else:
                found.append(self.comparison())
        self.close(opening)
        return found


def superscript(token: Token) -> Expr:
    size = node("num", token.text.lstrip("−").lstrip("0") or "0")
    return placed(negative(size) if token.text[0] == "−" else size, token.place)


def _brackets(tokens: list[Token]) -> tuple[dict[int, int], set[int]]:
    """Where each bracket closes, and those that are lists: they hold a separator, or nothing but a list."""
    closers, lists, opened = {}, set(), []
    for index, token in enumerate(tokens):
        if token.kind == "(":
            opened.append(index)
        elif token.kind in (",", "$") and opened:
            lists.add(opened[-1])
        elif token.kind == ")" and opened:
            start = opened.pop()
            closers[start] = index
            if start + 1 in lists and closers[start + 1] == index - 1:
                lists.add(start)
    return closers, lists
