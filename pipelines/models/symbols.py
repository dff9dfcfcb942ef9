"""What a law can take as an input, and the symbols of its typeset equation."""

from collections.abc import Mapping, Sequence

from pipelines.models.expressions.terms import Term, term_of
from pipelines.models.expressions.typesetting import (
    Equation,
    Math,
    Symbol,
    equation,
    symbol,
    typeset,
    whole,
)
from schemas.quantities import DECLARED, Role

# A fit takes these from its reference mix. Each has a symbol, a meaning and a unit.
REFERENCE_INPUTS = {
    "reference_kpa": ("q_ref", "The measured 28-day strength of the reference mix", "kPa"),
    "reference_water_binder_ratio": ("R_ref", "The water/binder ratio of that mix", "-"),
}
LAW_INPUTS = (
    *(name for name, one in DECLARED.items() if one.limits and one.role is not Role.RESULT),
    "q14_kpa",
    *REFERENCE_INPUTS,
)


def described(name: str) -> tuple[str, str, str]:
    """An input's symbol, meaning and unit. Without a symbol of its own, it is shown by name."""
    if name in REFERENCE_INPUTS:
        return REFERENCE_INPUTS[name]
    one = DECLARED[name]
    text = one.symbol or name.replace("_", " ")
    if text[1:].isalpha() and text[1:].islower():
        text = f"{text[0]}_{text[1:]}" if one.symbol else text
    return text, one.description.split(". ")[0].removesuffix("."), one.unit or "-"


def equation_of(
    term: Term, inputs: Sequence[str], units: Mapping[str, str], pressures: Mapping[float, str]
) -> Equation:
    """`units` is by coefficient. `pressures` names the numbers that are shown as pa."""
    pieces = {name: symbol(name) for name in units}
    taken = {piece.latex for piece in pieces.values()}
    result = symbol("q" if "q" not in taken else "strength")
    listed = [_symbol("q", result, "Strength", "kPa")]
    for name in inputs:
        text, meaning, unit = described(name)
        # A coefficient may have the same letter as an input.
        piece = symbol(text if symbol(text).latex not in taken else name.replace("_", " "))
        pieces[name] = piece
        listed.append(_symbol(name, piece, meaning, unit))
    numbers = {node.head for node in term.nodes()}
    for kpa, meaning in pressures.items():
        if (head := term_of(kpa).head) in numbers and symbol("p_a").latex not in taken:
            pieces[head] = symbol("p_a")
            listed.append(_symbol("pa", pieces[head], f"{meaning}, {head} kPa", "kPa"))
    listed += [_symbol(name, pieces[name], "A fitted coefficient", units[name]) for name in units]
    both = equation(result, typeset(term, pieces))
    return Equation(both.latex, whole(both), tuple(listed))


def _symbol(name: str, piece: Math, meaning: str, unit: str) -> Symbol:
    return Symbol(name, piece.latex, whole(piece), meaning, unit)
