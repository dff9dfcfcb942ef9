"""An equation as plain text, as LaTeX and as MathML, all from its tree."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from pipelines.models.expressions.structure import Factors, factors
from pipelines.models.expressions.terms import OPERATIONS, Term, term_of

SUM, PRODUCT, POWER, ATOM = range(4)
_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {name.capitalize(): one.upper() for name, one in _GREEK.items() if one in "γδθλξπσφψω"}
_COMMANDS = {letter: f"\\{name} " for name, letter in _GREEK.items()} | {"∞": r"\infty "}
# LaTeX has no command for the Greek letters that look like Latin ones.
_COMMANDS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧος", [*"ABEZHIKMNOPTYXo", r"\varsigma "], strict=True))
_IN_LATEX = {"ln", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan", "min", "max"}
_TEXT_SIGNS = {"add": " + ", "subtract": " - ", "multiply": " * ", "divide": " / ", "power": "^"}
_BINDING = {"add": SUM, "subtract": SUM, "multiply": PRODUCT, "divide": PRODUCT, "power": POWER}


@dataclass(frozen=True)
class Math:
    """One piece in both notations. `mathml` is one element, without the `<math>` around it."""

    latex: str
    mathml: str
    binding: int = ATOM


@dataclass(frozen=True)
class Symbol:
    """`name` is the column or the coefficient. `latex` and `mathml` are as in `Equation`."""

    name: str
    latex: str
    mathml: str
    meaning: str
    unit: str


@dataclass(frozen=True)
class Equation:
    """`latex` has no dollar signs and needs no package. `mathml` is a whole `<math>` element, in
    which all text is escaped. `symbols` lists the result, the inputs and the coefficients."""

    latex: str
    mathml: str
    symbols: tuple[Symbol, ...]


def as_text(term: Term, at_least: float = SUM) -> str:
    """A formula that the parser reads back to the same numbers."""
    if not term.parts:
        return f"({term.head})" if term.head[0] == "-" and at_least > SUM else term.head
    if term.head == "negative":
        own, text = PRODUCT - 0.5, f"-{as_text(term.parts[0], POWER)}"
    elif term.head in _BINDING:
        own, (left, right) = _BINDING[term.head], term.parts
        on_left = own + 0.5 if term.head == "power" else own - 0.5 * (own == PRODUCT)
        text = as_text(left, on_left) + _TEXT_SIGNS[term.head] + as_text(right, own + 0.75)
    else:
        return f"{_typed(term)}({', '.join(map(as_text, term.parts))})"
    return f"({text})" if own < at_least else text


def whole(math: Math) -> str:
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{math.mathml}</math>'


def symbol(name: str) -> Math:
    """`beta0` is β with a subscript 0, `q_inf` is q with ∞, and `w/c` stays on one line."""
    if "/" in name:
        above, below = map(symbol, name.split("/", 1))
        return _row(above, sign("/"), below, binding=PRODUCT)
    found = re.fullmatch(r"([^\W\d_]+?)(?:_(\w+)|(\d\w*))?", name)
    letters, below_it = (found[1], found[2] or found[3]) if found else (name, None)
    letters = _GREEK.get(letters, letters)
    base = _word(letters)
    if not below_it:
        return base
    low = _word({"inf": "∞", **_GREEK}.get(below_it, below_it))
    return Math(f"{base.latex}_{{{low.latex}}}", f"<msub>{base.mathml}{low.mathml}</msub>")


def sign(text: str, latex: str | None = None) -> Math:
    return Math(latex or text, f"<mo>{text}</mo>")


def equation(left: Math, right: Math) -> Math:
    return _row(left, sign("=", " = "), right)


def typeset(term: Term, symbols: Mapping[str, Math]) -> Math:
    """`symbols` gives the piece for each name, and for any number that has a symbol."""

    def of(part: Term) -> Math:
        return typeset(part, symbols)

    if not term.parts:
        return symbols.get(term.head) or _number(float(term.head))
    if term.head in ("multiply", "divide"):
        return _fraction(factors(term), symbols, of)
    parts = [of(part) for part in term.parts]
    first, last = parts[0], parts[-1]
    if term.head in ("add", "subtract"):
        between = sign("+", " + ") if term.head == "add" else sign("−", " - ")
        is_safe = term.head == "add" and not last.latex.startswith("-")
        return _row(first, between, last if is_safe else _within(last, PRODUCT), binding=SUM)
    if term.head == "negative":
        return _row(sign("−", "-"), _within(first, PRODUCT), binding=SUM)
    if term.head == "power":
        return _raised(_within(first, ATOM), last)
    if term.head == "sqrt":
        return Math(f"\\sqrt{{{first.latex}}}", f"<msqrt>{first.mathml}</msqrt>", POWER)
    if term.head == "absolute":
        return _row(sign("|", r"\left|"), first, sign("|", r"\right|"))
    listed = [one for part in parts for one in (sign(",", ", "), part)][1:]
    return _row(_function(term), _bracketed(_row(*listed)), binding=POWER)


def _typed(term: Term) -> str:
    return term.head if term.opaque else str(OPERATIONS[term.head].typed)


def _function(term: Term) -> Math:
    name = "arctan" if term.head == "arctan" else _typed(term)
    if name == "log10":
        return Math(r"\log_{10}", "<msub><mi>log</mi><mn>10</mn></msub>")
    if name in _IN_LATEX:
        return Math(f"\\{name}", f"<mi>{name}</mi>")
    return _word("Φ" if term.head == "ndtr" else name)


def _fraction(parts: Factors, symbols: Mapping[str, Math], of: Callable[[Term], Math]) -> Math:
    """What follows the last divisor stands beside the fraction, as it was written."""
    last = max((at for at, (_, power) in enumerate(parts) if power < 0), default=-1)

    def side(chosen: Sequence[Term]) -> list[Math]:
        numbers = [one for one in chosen if one.number is not None and one.head not in symbols]
        others = [one for one in chosen if not any(one is number for number in numbers)]
        number = math.prod(float(one.head) for one in numbers)
        merged = [term_of(number)] if number != 1 or (numbers and not others) else []
        return [of(one) for one in (*merged, *others)]

    beside = side([one for one, _ in parts[last + 1 :]])
    if last < 0:
        return _product(beside)
    above, below = (
        _product(side([one for one, power in parts[: last + 1] if power == wanted]))
        for wanted in (1, -1)
    )
    latex = f"\\frac{{{above.latex}}}{{{below.latex}}}"
    fraction = Math(latex, f"<mfrac>{above.mathml}{below.mathml}</mfrac>", POWER)
    return _product([fraction, *beside])


def _product(parts: Sequence[Math]) -> Math:
    if len(parts) == 1:
        return parts[0]
    is_negative = parts[0].latex.startswith("-") and " + " not in parts[0].latex
    is_negative &= " - " not in parts[0].latex
    row = [parts[0] if is_negative else _within(parts[0], POWER)]
    for part in (_within(one, POWER) for one in parts[1:]):
        is_number = part.latex[0].isdigit() or part.latex.startswith(r"\frac")
        gap = Math(r"\,", '<mspace width="0.17em"/>')
        row += [sign("·", r" \cdot ") if is_number else gap, part]
    return _row(*row, binding=SUM if is_negative else PRODUCT)


def _number(value: float) -> Math:
    if value < 0:
        return _row(sign("−", "-"), _number(-value), binding=SUM)
    if value == math.pi:
        return _word("π")
    digits, _, exponent = (f"{value:.12g}" if value < 1e6 else f"{value:.11e}").partition("e")
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    plain = Math(digits, f"<mn>{digits}</mn>")
    if not exponent:
        return plain
    power = _raised(_number(10), _number(int(exponent)))
    return power if digits == "1" else _row(plain, sign("×", r" \times "), power, binding=POWER)


def _word(text: str) -> Math:
    latex = "".join(_COMMANDS.get(letter, letter) for letter in text.replace("_", r"\_"))
    latex = latex if " " not in text else latex.replace(" ", r"\ ")
    if text.isdigit():
        return Math(text, f"<mn>{text}</mn>")
    latex = latex if len(text) == 1 else f"\\mathrm{{{latex}}}"
    return Math(f"{{{latex.strip()}}}" if latex[-1] == " " else latex, f"<mi>{escape(text)}</mi>")


def _raised(base: Math, exponent: Math) -> Math:
    mathml = f"<msup>{base.mathml}{exponent.mathml}</msup>"
    return Math(f"{base.latex}^{{{exponent.latex}}}", mathml, POWER)


def _row(*parts: Math, binding: int = ATOM) -> Math:
    mathml = f"<mrow>{''.join(part.mathml for part in parts)}</mrow>"
    return Math("".join(part.latex for part in parts), mathml, binding)


def _bracketed(part: Math) -> Math:
    return _row(sign("(", r"\left("), part, sign(")", r"\right)"))


def _within(part: Math, binding: int) -> Math:
    return part if part.binding >= binding else _bracketed(part)
