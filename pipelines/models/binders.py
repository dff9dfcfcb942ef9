"""Kinds of binder, and the typical values that are used where none is reported."""

import re
from functools import cache

TYPICAL_SOIL_GS = 2.65
# The 13 clays in Soltani's Table A1 have 52 to 100 % of fines, and 81 % on average.
TYPICAL_CLAY_FINES_PCT = 80
# The Portland cements in Soltani's Table A1 have 0.38 to 0.51 m²/g.
TYPICAL_BINDER_SSA_M2_G = 0.4
TYPICAL_GS = {
    "cement": 3.15,
    "lime": 2.35,
    "fly_ash": 2.3,
    "slag": 2.9,
    "silica_fume": 2.2,
    "kiln_dust": 2.7,
    "gypsum": 2.3,
}

_NAMES = {
    "kiln_dust": r"kiln|\b[cl]kd\b",
    "cement": r"cement|portland|\b(opc|pcc?|csa|sac|cem)\b",
    "lime": r"lime(?!stone)|\bcao\b",
    "fly_ash": r"fly.?ash|\bp?fa\b",
    "slag": r"slag|\bggbf?s\b",
    "silica_fume": r"silica",
    "gypsum": r"gypsum",
}


@cache
def kind_of(binder_type: str | None) -> str | None:
    """The material that a binder's name means. It is cement by default, and None for a blend.

    "Slag cement" is a cement, but "slag and cement" is a blend.
    """
    kinds = kinds_in(binder_type)
    return None if len(kinds) > 1 else next(iter(kinds), "cement")


def kinds_in(binder_type: str | None) -> set[str]:
    """The known materials that a binder's name mentions."""
    kinds = set()
    for piece in re.split(
        r"\band\b|\bwith\b|[+&,/:-]", (binder_type or "").lower().replace("fly-", "fly ")
    ):
        kinds.update([kind for kind, name in _NAMES.items() if re.search(name, piece)][:1])
    return kinds


def is_material(name: str) -> bool:
    """Whether the name means a material in general, as "GGBS" does, and not one product of it."""
    plain = name.lower().replace("_", " ").strip()
    return any(re.fullmatch(words, plain) for words in _NAMES.values())
