"""What the tree of a law shows: its factors, and the coefficients in which it is linear."""

from collections.abc import Callable, Iterable, Iterator, Set
from functools import reduce

from pipelines.models.expressions.terms import Term

# Each part of a product, with 1 if it multiplies and -1 if it divides.
Factors = list[tuple[Term, int]]


def factors(term: Term, power: int = 1) -> Factors:
    if not term.parts or term.head not in ("multiply", "divide"):
        return [(term, power)]
    left, right = term.parts
    return factors(left, power) + factors(right, power if term.head == "multiply" else -power)


def product(parts: Factors) -> Term:
    def times(left: Term, factor: tuple[Term, int]) -> Term:
        return Term("multiply" if factor[1] > 0 else "divide", (left, factor[0]))

    if parts and parts[0][1] > 0:
        return reduce(times, parts[1:], parts[0][0])
    return reduce(times, parts, Term("1"))


def split(term: Term, coefficients: Set[str]) -> tuple[Term, Term]:
    """The product of the factors without a coefficient, and that of the others."""
    parts = factors(term)
    return (
        product([one for one in parts if not one[0].leaves & coefficients]),
        product([one for one in parts if one[0].leaves & coefficients]),
    )


def is_linear(term: Term, names: Set[str], logged: Set[str] = frozenset()) -> bool:
    """Whether the term is linear in `names`, of which those in `logged` count as logarithms."""
    acting = [part for part in term.parts if part.leaves & names]
    if not acting:
        return term.head not in names & logged
    if term.head in ("log", "log10"):
        return is_log_linear(acting[0], names, logged)
    is_scaled = len(acting) == 1 and (
        term.head == "multiply" or (term.head == "divide" and acting[0] is term.parts[0])
    )
    is_sum = term.head in ("add", "subtract", "negative")
    return (is_sum or is_scaled) and all(is_linear(part, names, logged) for part in acting)


def is_log_linear(term: Term, names: Set[str], logged: Set[str]) -> bool:
    """As `is_linear`, for the term's logarithm."""
    acting = [part for part in term.parts if part.leaves & names]
    if not acting:
        return term.head not in names - logged
    if term.head == "exp" or (term.head == "power" and not term.parts[0].leaves & names):
        return is_linear(acting[0], names, logged)
    is_product = term.head in ("multiply", "divide", "sqrt") or (
        term.head == "power" and len(acting) == 1
    )
    return is_product and all(is_log_linear(part, names, logged) for part in acting)


def most(names: Iterable[str], holds: Callable[[frozenset[str]], bool]) -> frozenset[str]:
    """Take each name in turn, as long as the rule `holds` for all that were taken."""
    taken = frozenset[str]()
    for name in names:
        taken |= {name} if holds(taken | {name}) else set()
    return taken


def positive_parts(term: Term) -> Iterator[Term]:
    """The parts that must be above zero: what a logarithm, a root or a free power is taken of."""
    for node in term.nodes():
        if node.parts and (node.head in ("log", "log10", "sqrt") or _is_free_power(node)):
            yield node.parts[0]


def scales(term: Term, coefficients: Set[str]) -> frozenset[str]:
    """The coefficients that multiply the whole law, or a part that must be above zero. They can
    be of any size, and never pass through zero."""
    found = (one for part in (term, *positive_parts(term)) for one, _ in factors(part))
    return frozenset(one.head for one in found if not one.parts and one.head in coefficients)


def must_be_positive(
    term: Term, coefficients: Set[str], is_usually_positive: Callable[[Term], bool]
) -> frozenset[str]:
    """The coefficients without whose positive sign the law gives no strength."""
    found: set[str] = set()

    def is_positive(part: Term) -> bool:
        if not part.leaves & coefficients:
            return is_usually_positive(part)
        if not part.parts:
            return part.head in found
        if part.head in ("exp", "ndtr", "cosh", "sqrt", "absolute") or _is_free_power(part):
            return True
        keeps_sign = ("add", "multiply", "divide", "tanh", "sinh", "erf", "arctan", "minimum")
        if part.head == "power":
            return is_positive(part.parts[0])
        return part.head in keeps_sign and all(map(is_positive, part.parts))

    for _ in coefficients:
        for part in (term, *positive_parts(term)):
            doubtful = [one for one, _ in factors(part) if not is_positive(one)]
            if len(doubtful) == 1 and not doubtful[0].parts:
                found |= doubtful[0].leaves & coefficients
    return frozenset(found)


def fixed_parts(term: Term, coefficients: Set[str]) -> Iterator[Term]:
    """The largest parts that hold inputs but no coefficient."""
    if term.leaves & coefficients:
        for part in term.parts:
            yield from fixed_parts(part, coefficients)
    elif term.names:
        yield term


def guarded_parts(term: Term, coefficients: Set[str]) -> Iterator[tuple[Term, bool]]:
    """The parts without a coefficient that the law cannot take at zero, whatever the coefficients.
    With each comes whether it cannot be negative either."""
    for node in term.nodes():
        if not node.parts or not node.leaves & coefficients:
            continue
        is_divisor = node.head == "divide"
        if is_divisor or node.head in ("log", "log10") or _is_free_power(node):
            part = node.parts[is_divisor]
            yield split(part, coefficients)[0], not (is_divisor or part.leaves & coefficients)


def _is_free_power(term: Term) -> bool:
    """A power whose exponent is not a fixed whole number."""
    if not term.parts or term.head != "power":
        return False
    exponent = term.parts[1]
    return bool(exponent.names) or not float(exponent.value({})).is_integer()
