"""A name in a law that is nearly a column's. Fitted as a coefficient, it would hide the slip."""

from difflib import get_close_matches

from pipelines.models.symbols import LAW_INPUTS
from schemas.responses import RESPONSES

# Short names that a person may write for a column. Single letters but t are usual coefficients.
SHORT_NAMES = {
    **dict.fromkeys(("t", "age", "time", "day", "age_days", "age_group_days"), "curing_days"),
    **dict.fromkeys(("wc", "w_c", "wb", "w_b", "wcr", "wc_ratio"), "water_binder_ratio"),
    **dict.fromkeys(("T", "temp", "temp_c"), "curing_temperature_c"),
    **dict.fromkeys(("rho", "rho_d", "ρd", "ρ_d"), "dry_density_g_cm3"),
    **dict.fromkeys(("η",), "porosity_pct"),
    **{"civ": "binder_volume_pct", "q14": "q14_kpa", "cement": "cement_pct or binder_pct"},
    **{"LL": "liquid_limit_pct", "PI": "plasticity_index_pct"},
}
COLUMNS = (*LAW_INPUTS, *(one.column for one in RESPONSES.values()))
# Each word of the columns' names, with the first column that has it.
WORDS = {word: one for one in reversed(LAW_INPUTS) for word in one.split("_") if len(word) > 3}


def column_meant(name: str) -> str | None:
    """`density` and `cement_content` are near misses, but `k_cement` is a coefficient."""
    lowered = name.lower()
    if short := SHORT_NAMES.get(name) or (len(name) > 1 and SHORT_NAMES.get(lowered)):
        return short
    if len(name) < 4:
        return None
    first, _, rest = lowered.partition("_")
    if rest in COLUMNS and len(first) <= 2:
        return None
    starting = [one for one in LAW_INPUTS if one.startswith(f"{lowered}_")]
    close = get_close_matches(lowered, COLUMNS, n=1, cutoff=0.8)
    by_word = [WORDS[word] for word in get_close_matches(first, WORDS, n=1, cutoff=0.85)]
    return next(iter([*starting, *close, *by_word]), None)
