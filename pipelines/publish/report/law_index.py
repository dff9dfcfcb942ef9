"""A law's index: the smallest part of its equation through which the mix acts, such as w/c."""

from dataclasses import dataclass
from functools import reduce

from pipelines.fitting.fitted import REFERENCE_COLUMNS
from pipelines.models.law import Law
from pipelines.publish.report.tracing import Term, traced
from schemas.specimens import Specimens
from schemas.table import columns_of

AGE = "curing_days"
# As in the laws' equations. Any other column goes by its own name.
SYMBOLS = {
    "binder_pct": ("C", "Binder content"),
    "water_binder_ratio": ("w/c", "Water/binder ratio"),
    "soil_binder_ratio": ("s/c", "Soil/binder ratio"),
    "water_pct": ("w", "Water content"),
    "porosity_pct": ("η", "Porosity"),
    "binder_volume_pct": ("Civ", "Binder volume"),
    "cement_volume_pct": ("Cv", "Cement volume"),
    "cured_void_ratio": ("e_ot", "Void ratio after curing"),
    "dry_density_g_cm3": ("ρd", "Dry density"),
    "mix_ssa_m2_g": ("Sa", "Specific surface area"),
    "q14_kpa": ("q14", "Strength at 14 days"),
    AGE: ("t", "Age"),
}
UNITS = {"q14_kpa": "kPa"} | {column.name: column.unit for column in columns_of(Specimens)}
SIGNS = {"add": " + ", "subtract": " − ", "multiply": " ", "divide": " / ", "power": "^"}
BINDING = {"add": 1, "subtract": 1, "multiply": 2, "divide": 2, "power": 3}


@dataclass(frozen=True)
class Index:
    term: Term
    title: list[str]

    @property
    def holds_age(self) -> bool:
        return AGE in self.term.leaves


def index_of(law: Law) -> Index | None:
    """None for a law of age alone."""
    of_mix = set(law.inputs) - {AGE, *REFERENCE_COLUMNS}
    if not of_mix:
        return None
    term = _narrowed(traced(law), of_mix)
    return Index(term, _title(term, [name for name in law.inputs if name in term.leaves]))


def _narrowed(term: Term, of_mix: set[str]) -> Term:
    acting = [part for part in term.parts if part.leaves & of_mix]
    if len(acting) == 1:
        return _narrowed(acting[0], of_mix)
    return _without_factors(term, of_mix)


def _without_factors(term: Term, needed: set[str]) -> Term:
    """Drop the factors that hold no `needed` input: they only scale the index."""
    if term.head in ("power", "sqrt") and not any(p.leaves & needed for p in term.parts[1:]):
        base = _without_factors(term.parts[0], needed | {AGE})
        return Term(term.head, (base, *term.parts[1:]))
    if term.head not in ("multiply", "divide"):
        return term
    kept = [_without_factors(part, needed) for part in term.parts if part.leaves & needed]
    if term.head == "divide" and not term.parts[0].leaves & needed:
        kept.insert(0, Term("1"))
    return reduce(lambda left, right: Term(term.head, (left, right)), kept)


def _title(term: Term, inputs: list[str]) -> list[str]:
    if not term.parts:
        symbol, words = SYMBOLS.get(term.head, (term.head, ""))
        return [f"{words} {symbol} ({UNITS.get(term.head) or '-'})".strip()]
    with_unit = [name for name in inputs if UNITS.get(name) not in (None, "-")]
    units = ", ".join(f"{_symbol(name)} in {UNITS[name]}" for name in with_unit)
    return [_written(term), f"({units})"] if units else [f"{_written(term)} (-)"]


def _symbol(name: str) -> str:
    return SYMBOLS.get(name, (name,))[0]


def _written(term: Term, binding: float = 0) -> str:
    """In brackets where it binds less tightly than its place demands."""
    if not term.parts:
        symbol = _symbol(term.head)
        return f"({symbol})" if "/" in symbol and binding > BINDING["divide"] + 0.25 else symbol
    if term.head not in SIGNS:
        name = {"sqrt": "√", "log": "ln", "negative": "−"}.get(term.head, term.head)
        return f"{name}({', '.join(map(_written, term.parts))})"
    own, (left, right) = BINDING[term.head], term.parts
    on_left = own + 0.5 if term.head == "power" else own
    on_right = own if term.head in ("add", "multiply") else own + 0.5
    text = _written(left, on_left) + SIGNS[term.head] + _written(right, on_right)
    return f"({text})" if own < binding else text
