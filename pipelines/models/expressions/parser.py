"""From the text of a formula to its tree. The text is never run as code."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NoReturn

from pipelines.errors import StrengthdbError
from pipelines.models.expressions.terms import OPERATIONS, Term, term_of

MAX_LENGTH = 1000
MAX_DEPTH = 40
FUNCTIONS = {one.typed: name for name, one in OPERATIONS.items() if one.typed}
_ALSO = {"arctan": "arctan", "Φ": "ndtr", "Phi": "ndtr", "ndtr": "ndtr", "lg": "log10"}
_CALLED = {name.lower(): head for name, head in (FUNCTIONS | _ALSO).items()}
_SIGNS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}
_CLOSING = {"(": ")", "[": "]"}
# What a word processor puts in place of the plain signs.
_PLAIN = str.maketrans("−–×·⋅∗÷", "--****/")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-zΑ-Ωα-ω][A-Za-zΑ-Ωα-ω0-9_]*)|(?P<sign>\*\*|[-+*/^()\[\],=])|(?P<other>\S)"
)


class FormulaError(StrengthdbError):
    """`position` counts the characters of the formula from 1."""

    def __init__(self, text: str, position: int, problem: str) -> None:
        super().__init__(text, position, problem)
        self.text, self.position, self.problem = text, position, problem

    @property
    def reason(self) -> str:
        return f"at character {self.position} of the formula, {self.problem}"

    def __str__(self) -> str:
        first = max(self.position - 60, 0)
        shown = "".join(c if c.isprintable() else " " for c in self.text[first : first + 90])
        return f"{self.reason}\n  {shown}\n  {' ' * (self.position - 1 - first)}^"


@dataclass(frozen=True)
class Formula:
    """`result` is the name before `=`, if there is one. `places` says where each name is first."""

    text: str
    term: Term
    result: str | None
    places: dict[str, int]

    def refuse(self, name: str, problem: str) -> NoReturn:
        raise FormulaError(self.text, self.places[name], problem)


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


def parse(text: str) -> Formula:
    """Read `expression`, `q = expression` or `ln(q) = expression`."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(text, MAX_LENGTH + 1, f"the limit of {MAX_LENGTH} characters is passed.")
    parser = _Parser(text)
    term, result = parser.sum(), None
    if parser.take("="):
        left, term = term, parser.sum()
        if left.parts and left.head in ("log", "log10"):
            term = Term("exp", (term,)) if left.head == "log" else 10**term
            left = left.parts[0]
        if left.parts or not left.names:
            raise FormulaError(text, 1, "only q, ln(q) or log10(q) can stand before '='.")
        result = left.head
    parser.expect("", "the end of the formula")
    return Formula(text, term, result, parser.places)


class _Parser:
    """Recursive descent. A power binds tighter than a minus sign, so -x^2 is -(x^2)."""

    def __init__(self, text: str) -> None:
        found = _TOKEN.finditer(text.translate(_PLAIN))
        self.text, self.at, self.nesting = text, 0, 0
        self.tokens = [_Token(str(one.lastgroup), one[0], one.start() + 1) for one in found]
        self.tokens.append(_Token("end", "", len(text.rstrip()) + 1))
        self.places: dict[str, int] = {}

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self, *texts: str) -> _Token | None:
        if self.next.text not in texts:
            return None
        self.at += 1
        return self.tokens[self.at - 1]

    def fail(self, token: _Token, problem: str) -> NoReturn:
        raise FormulaError(self.text, token.position, problem)

    def expect(self, text: str, wanted: str) -> None:
        token = self.next
        if self.take(text):
            return
        if token.kind in ("name", "number") or token.text in _CLOSING:
            self.fail(token, f"a sign is missing before '{token.text}'. Write * for a product.")
        self.unexpected(wanted)

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.next
        found = repr(token.text) if token.text else "the end of the formula"
        hint = {",": " Write decimals with a point.", "²": " Write ^2.", "√": " Write sqrt(...)."}
        self.fail(token, f"{wanted} is expected, but there is {found}.{hint.get(token.text, '')}")

    def node(self, token: _Token, head: str, *parts: Term) -> Term:
        term = Term(head, parts)
        if _depth(term) > MAX_DEPTH:
            self.fail(token, f"more than {MAX_DEPTH} operations are inside one another.")
        return term

    def sum(self) -> Term:
        term = self.product()
        while sign := self.take("+", "-"):
            term = self.node(sign, _SIGNS[sign.text], term, self.product())
        return term

    def product(self) -> Term:
        term = self.signed()
        while sign := self.take("*", "/"):
            term = self.node(sign, _SIGNS[sign.text], term, self.signed())
        return term

    def signed(self) -> Term:
        """Every recursion passes through here, so this is where its depth is limited."""
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            self.fail(self.next, f"more than {MAX_DEPTH} operations are inside one another.")
        if sign := self.take("-", "+"):
            term = self.node(sign, "negative", self.signed()) if sign.text == "-" else self.signed()
        else:
            term = self.operand()
            if sign := self.take("^", "**"):
                term = self.node(sign, "power", term, self.signed())
        self.nesting -= 1
        return term

    def operand(self) -> Term:
        token = self.next
        if self.take(*_CLOSING):
            term = self.sum()
            self.close(token)
            return term
        if token.kind not in ("number", "name"):
            self.unexpected("a number, a name or '('")
        self.at += 1
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self.fail(token, f"the number {token.text} is too large.")
            return term_of(float(token.text))
        if opening := self.take("(", "["):
            return self.call(token, opening)
        if token.text in FUNCTIONS or token.text == "log":
            self.fail(token, f"{token.text} is a function, so brackets must follow it.")
        if token.text in ("pi", "π"):
            return term_of(math.pi)
        self.places.setdefault(token.text, token.position)
        return Term(token.text)

    def call(self, name: _Token, opening: _Token) -> Term:
        if name.text.lower() == "log":
            self.fail(name, "log has two meanings. Write ln for base e, or log10 for base 10.")
        if not (head := _CALLED.get(name.text.lower())):
            close = get_close_matches(name.text.lower(), FUNCTIONS, n=1)
            hint = f"Did you mean {close[0]}?" if close else "Write * for a product."
            known = f"The functions are {', '.join(FUNCTIONS)}."
            self.fail(name, f"'{name.text}' is not a function. {hint} {known}")
        parts = [self.sum()]
        if len(OPERATIONS[head].slopes) == 2:
            self.expect(",", f"a comma before the second argument of {name.text}")
            parts.append(self.sum())
        self.close(opening)
        return self.node(name, head, *parts)

    def close(self, opening: _Token) -> None:
        if self.next.kind == "end":
            self.fail(opening, f"this '{opening.text}' is never closed.")
        self.expect(_CLOSING[opening.text], f"'{_CLOSING[opening.text]}'")


def _depth(term: Term) -> int:
    return 1 + max(map(_depth, term.parts)) if term.parts else 0
