"""Laws in one variable: the binder at one age, or the age of one mix."""

import numpy as np

from pipelines.aliases import Floats
from pipelines.models.forms import HYPERBOLA, Linear, LogLinear, Separable
from pipelines.models.law import ATMOSPHERE_KPA, Law, Parameter
from pipelines.models.water_binder import IN_KU_TABLE_1


def lorenzo2004(cured_void_ratio: Floats, binder_pct: Floats, A: Floats, B: Floats) -> Floats:
    """Strength in kPa by Lorenzo & Bergado (2004), from Ku & Subramanian (2025), Table 1.

    Takes the void ratio after curing and binder over dry soil (%). A has no unit; B is in %. The
    table prints pa in the exponent, where the void ratio belongs.
    """
    return A * ATMOSPHERE_KPA * np.exp(B * cured_void_ratio / binder_pct)


def consoli2007(binder_pct: Floats, A: Floats, B: Floats) -> Floats:
    """Strength in kPa by Consoli et al. (2007), from Ku & Subramanian (2025), Table 1.

    Takes binder over dry soil (%). A is in kPa/% and B in kPa.
    """
    return A * binder_pct + B


def consoli2010(binder_pct: Floats, A: Floats, B: Floats) -> Floats:
    """Strength in kPa by Consoli et al. (2010), from Ku & Subramanian (2025), Table 1.

    Takes binder over dry soil (%). A is in kPa; B has no unit.
    """
    return A * binder_pct**B


def nagaraj1998(q14_kpa: Floats, curing_days: Floats, a: Floats, b: Floats) -> Floats:
    """Strength in kPa by Nagaraj et al. (1998), from Ku & Subramanian (2025), Table 1.

    Takes the same mix's 14-day strength (kPa) and age (days). a and b have no unit.
    """
    return q14_kpa * (a + b * np.log(curing_days))


def mitchell1974(curing_days: Floats, q28: Floats, K: Floats) -> Floats:
    """Strength in kPa by Mitchell et al. (1974), from Ku & Subramanian (2025), Table 1.

    Takes age (days). q28 is the 28-day strength and K the gain for ten times the age, both in kPa.
    """
    return q28 + K * np.log10(curing_days / 28)


def kaniraj1999(curing_days: Floats, q0: Floats, m: Floats, c: Floats) -> Floats:
    """Strength in kPa by Kaniraj & Havanagi (1999), from Ku & Subramanian (2025), Table 1.

    Takes age (days). q0 is in kPa, m in 1/kPa and c in days/kPa. The table misplaces the bracket.
    """
    return q0 + curing_days / (m * curing_days + c)


def ahnberg2006(curing_days: Floats, R: Floats) -> Floats:
    """Strength in kPa by Åhnberg (2006), from Ku & Subramanian (2025), Table 1.

    Takes age (days). R is in kPa.
    """
    return R * np.log(curing_days)


def _printed_kaniraj(level: Floats, rise: Floats, bend: Floats, days: float) -> tuple[Floats, ...]:
    scale = (1 - bend) / (level * (rise - bend))
    return level * (1 - rise) / (1 - bend), bend * scale, days * (1 - bend) * scale


LAWS = (
    Law(
        model_id="lorenzo2004",
        function=lorenzo2004,
        equation="q = A pa exp(B e_ot / C)",
        citation=f"Lorenzo & Bergado (2004), {IN_KU_TABLE_1}",
        parameters=(Parameter("A", positive=True), Parameter("B", "%")),
        form=LogLinear(),
        scope="age",
        note="e_ot is the void ratio after curing, which must be measured.",
    ),
    Law(
        model_id="consoli2007",
        function=consoli2007,
        equation="q = A C + B",
        citation=f"Consoli et al. (2007), {IN_KU_TABLE_1}",
        parameters=(Parameter("A", "kPa/%"), Parameter("B", "kPa")),
        form=Linear(),
        scope="age",
        may_be_zero=("binder_pct",),
    ),
    Law(
        model_id="consoli2010",
        function=consoli2010,
        equation="q = A C^B",
        citation=f"Consoli et al. (2010), {IN_KU_TABLE_1}",
        parameters=(Parameter("A", "kPa", positive=True), Parameter("B")),
        form=LogLinear(),
        scope="age",
    ),
    Law(
        model_id="nagaraj1998",
        function=nagaraj1998,
        equation="q = q14 (a + b ln t)",
        citation=f"Nagaraj et al. (1998), {IN_KU_TABLE_1}",
        parameters=(Parameter("a"), Parameter("b")),
        form=Linear(),
        scope="dataset",
        reference="own_mix_14_days",
        note="q14 is the mix's own measured 14-day strength.",
    ),
    Law(
        model_id="mitchell1974",
        function=mitchell1974,
        equation="q = q28 + K log10(t/28)",
        citation=f"Mitchell et al. (1974), {IN_KU_TABLE_1}",
        parameters=(Parameter("q28", "kPa"), Parameter("K", "kPa")),
        form=Linear(),
        scope="mix",
    ),
    Law(
        model_id="kaniraj1999",
        function=kaniraj1999,
        equation="q = q0 + t / (m t + c)",
        citation=f"Kaniraj & Havanagi (1999), {IN_KU_TABLE_1}",
        parameters=(
            Parameter("q0", "kPa"),
            Parameter("m", "1/kPa", positive=True),
            Parameter("c", "d/kPa", positive=True),
        ),
        form=Separable(gain=HYPERBOLA, printed=_printed_kaniraj),
        scope="mix",
        may_be_zero=("curing_days",),
    ),
    Law(
        model_id="ahnberg2006",
        function=ahnberg2006,
        equation="q = R ln t",
        citation=f"Åhnberg (2006), {IN_KU_TABLE_1}",
        parameters=(Parameter("R", "kPa", positive=True),),
        form=Separable(factor=lambda x: np.log(x["curing_days"]), printed=lambda level: (level,)),
        scope="mix",
        note="The law gives no strength at ages of one day or less.",
    ),
)
