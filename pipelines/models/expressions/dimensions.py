"""The size and the unit of each coefficient, by dimensional analysis of the tree.

The terms of a sum are alike, and the argument of a function is a pure number. So in
`A * (1 - exp(-k * t))`, A is like the strength and k is like 1/t.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Array
from pipelines.models.expressions.structure import factors
from pipelines.models.expressions.terms import Term

# Where the rules disagree, an earlier kind decides.
IN_SUM, IN_FUNCTION, IS_RESULT, IN_BASE = range(4)
_ALIKE = ("add", "subtract", "minimum", "maximum")


@dataclass(frozen=True)
class Dimensions:
    """Each coefficient is like a product of powers: of the result, and then of the `parts` that
    hold no coefficient. `powers` is (coefficients, 1 + parts)."""

    parts: tuple[Term, ...]
    powers: Array

    def units(self, result_unit: str, input_units: Mapping[str, str]) -> list[str]:
        """A part that is not a plain product of inputs counts as a number, as is usual."""
        found = []
        for row in self.powers.round(6):
            powers = Counter({result_unit: row[0]})
            for part, power in zip(self.parts, row[1:], strict=True):
                for name, own in _input_powers(part).items():
                    powers[input_units.get(name, "-")] += power * own
            found.append(_unit(powers))
        return found


def dimensions_of(term: Term, coefficients: Sequence[str]) -> Dimensions:
    size, nodes = len(coefficients), list(term.nodes())
    unit_vectors = np.eye(size + 1 + len(nodes))
    parts: list[Term] = []
    rules: list[tuple[int, Array]] = []

    def like(node: Term) -> Array:
        if node.leaves.isdisjoint(coefficients):
            parts.append(node)
            return np.asarray(unit_vectors[size + len(parts)])
        if not node.parts:
            return np.asarray(unit_vectors[coefficients.index(node.head)])
        if node.head == "power" and not node.parts[1].names:
            return np.asarray(like(node.parts[0]) * node.parts[1].value({}))
        own, new_rules = _combined(node.head, [like(part) for part in node.parts])
        rules.extend(new_rules)
        return own

    whole = like(term)
    rules.append((IS_RESULT, whole - unit_vectors[size]))
    ordered = [rule for _, rule in sorted(rules, key=lambda rule: rule[0])]
    chosen = np.empty((0, len(unit_vectors)))
    for rule in (*ordered, *unit_vectors[:size]):
        more = np.vstack([chosen, rule])
        if np.isfinite(rule).all() and np.linalg.matrix_rank(more[:, :size]) > len(chosen):
            chosen = more
    powers = -np.linalg.solve(chosen[:, :size], chosen[:, size : size + 1 + len(parts)])
    return Dimensions(tuple(parts), powers)


def _combined(head: str, parts: Sequence[Array]) -> tuple[Array, list[tuple[int, Array]]]:
    """What an operation's result is like, and what must be a pure number for it."""
    first, last = parts[0], parts[-1]
    if head in _ALIKE:
        return first, [(IN_SUM, first - last)]
    plain = {"multiply": first + last, "divide": first - last, "sqrt": first / 2}
    if head in (*plain, "negative", "absolute"):
        return plain.get(head, first), []
    if head == "power":
        return 0 * first, [(IN_BASE, first), (IN_FUNCTION, last)]
    kind = IN_BASE if head in ("log", "log10") else IN_FUNCTION
    return 0 * first, [(kind, part) for part in parts]


def _input_powers(term: Term) -> dict[str, float]:
    powers: dict[str, float] = {}
    for part, power in factors(term):
        if part.parts and part.head == "power" and not part.parts[1].names:
            inner, times = _input_powers(part.parts[0]), float(part.parts[1].value({}))
        elif part.parts and part.head in ("sqrt", "negative", *_ALIKE):
            alike = [_input_powers(one) for one in part.parts if one.names or not part.names]
            inner = alike[0] if alike and all(one == alike[0] for one in alike) else {}
            times = 0.5 if part.head == "sqrt" else 1
        else:
            inner, times = ({} if part.parts else {part.head: 1.0}), 1
        for name, own in inner.items():
            powers[name] = powers.get(name, 0) + power * times * own
    return powers


def _unit(powers: Mapping[str, float]) -> str:
    def side(sign: int) -> list[str]:
        own = {unit: sign * power for unit, power in powers.items() if unit != "-"}
        return [
            (f"({unit})" if "/" in unit else unit) + ("" if power == 1 else f"^{power:g}")
            for unit, power in own.items()
            if power > 1e-6
        ]

    above, below = " ".join(side(1)), side(-1)
    if not below:
        return above or "-"
    return f"{above or 1}/{below[0] if len(below) == 1 else '(' + ' '.join(below) + ')'}"
